"""What the tests of sweeps share: a small notebook that they can watch and hold up."""

import os
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import nbformat
import pandas as pd
import psutil
import pytest

BLOCKS = "tonnes,cu_pct,cost_usd_per_t\n12e6,1.1,24\n9e6,0.5,26\n15e6,0.9,30\n"
SETTINGS = {"mine_file": "blocks.csv", "recovery": 0.85, "price_unit": "USD/lb", "capacity": 5e6}

# It signs in, waits while it is held, and records x times the number in a file.
PROBE = """
import os, time
from pathlib import Path
control = Path(os.environ["SWEEP_TEST_CONTROL"])
(control / f"started-{x}-{os.getpid()}").touch()
while (control / f"hold-{x}").exists():
    time.sleep(0.02)
import mineopt
mineopt.record(value=x * float(Path(factor_file).read_text()))
"""


def write_notebook(path, parameters, *cells):
    first = nbformat.v4.new_code_cell(parameters, metadata={"tags": ["parameters"]})
    rest = [nbformat.v4.new_code_cell(cell) for cell in cells]
    nbformat.write(nbformat.v4.new_notebook(cells=[first, *rest]), path)


class Study:
    """A folder with the probe notebook and a sweep file, and a second one to control its points."""

    def __init__(self, root, control, values):
        self.root, self.control = root, control
        self.file, self.out, self.factor = root / "sweep.yaml", root / "runs", root / "factor.txt"
        self.factor.write_text("10")
        write_notebook(root / "probe.ipynb", "x = 1\nfactor_file = 'factor.txt'", PROBE)
        self.file.write_text(f"notebook: probe.ipynb\ngrid: {{x: {list(values)}}}\n")
        self.command = ["-m", "mineopt", "sweep", self.file, "--out", self.out]

    def hold(self, *values):
        for x in values:
            (self.control / f"hold-{x}").touch()

    def release(self):
        for path in self.control.glob("hold-*"):
            path.unlink()

    def starts(self):
        """The x of every kernel that has started, with repeats."""
        return sorted(int(path.name.split("-")[1]) for path in self.control.glob("started-*"))

    def kernel(self, x):
        """Wait for the held point x to start, and return its kernel."""
        path = until(lambda: next(self.control.glob(f"started-{x}-*"), None))
        return psutil.Process(int(path.name.split("-")[2]))

    def table(self):
        return pd.read_csv(self.out / "results.csv")


def until(condition, seconds=180):
    """Return the condition's first true value. The limit only ends a test that has failed."""
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        if time.monotonic() > deadline:
            pytest.fail(f"Gave up waiting at line {condition.__code__.co_firstlineno}.")
        time.sleep(0.02)
    return found


def gone(process):
    with suppress(psutil.NoSuchProcess):
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    return True


@contextmanager
def python(*arguments, **options):
    """Start Python in a process group of its own, as a shell would, and end it afterwards."""
    command = [sys.executable, *map(os.fspath, arguments)]
    with subprocess.Popen(command, start_new_session=True, text=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()
