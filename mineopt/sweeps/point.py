"""Run one point from what it is handed, so that it needs nothing from the client's disk."""

import platform
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

from mineopt import _version
from mineopt.execute import Failure, execute
from mineopt.sweeps.plan import Point
from mineopt.sweeps.recording import results_in
from mineopt.sweeps.table import OK, PENDING, TIMEOUT, Row, failed

_LIBRARIES = ("numpy", "scipy", "pandas", "papermill")
_GRACE = 120  # seconds, for a kernel that hangs outside any cell


class Task(NamedTuple):
    """A point to run, apart from the notebook's text and the files, which points share."""

    parameters: Point
    time_limit: float
    version: str


class Outcome(NamedTuple):
    """What comes back: the row, the executed notebook, and the files that it wrote."""

    row: Row
    notebook: bytes = b""
    written: Mapping[str, bytes] = {}
    versions: Mapping[str, str] = {}


def versions() -> dict[str, str]:
    """Return the versions of what computes a result here."""
    return {"mineopt": _version.__version__, "python": platform.python_version()} | _libraries()


@cache
def _libraries() -> dict[str, str]:
    return {name: metadata.version(name) for name in _LIBRARIES}


def run_point(
    task: Task, notebook: str, files: Mapping[str, bytes], cancelled: Callable[[], bool]
) -> Outcome:
    """Run the notebook in a scratch folder that holds `files`, and stop if it is cancelled."""
    import nbformat

    if task.version != _version.__version__:  # a worker that joined after the first check
        problem = f"The worker has mineopt {_version.__version__}, not {task.version}."
        return Outcome(failed("VersionMismatch", problem))
    deadline = time.monotonic() + task.time_limit + _GRACE
    with _scratch(lambda: cancelled() or time.monotonic() > deadline) as scratch:
        # Deep enough for "../data/blocks.csv" to stay inside.
        depth = max((name.split("/").count("..") for name in files), default=0)
        folder = scratch.joinpath(*["_"] * depth)
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)
        if cancelled():  # while copying, so the janitor may have left already
            return Outcome(Row(PENDING, {}))
        executed, failure = execute(
            notebook, task.parameters, cwd=folder, time_limit=task.time_limit
        )
        written = {
            name: content
            for path in folder.rglob("*")
            if path.is_file() and "__pycache__" not in path.parts
            if (content := path.read_bytes()) != files.get(name := _within(folder, path))
        }
    row = Row(OK, results_in(executed)) if failure is None else _explained(failure)
    return Outcome(row, nbformat.writes(executed).encode(errors="replace"), written, versions())


def _within(folder: Path, path: Path) -> str:
    return path.relative_to(folder).as_posix()


def _explained(failure: Failure) -> Row:
    if failure.kind == "Timeout":
        return Row(TIMEOUT, {}, f"{failure.message} Raise time_limit if it needs longer.")
    message = failure.message[:2000]
    if failure.kind == "FileNotFoundError":
        message += ". If the notebook reads this file, list it under inputs in the sweep file."
    return failed(failure.kind, message)


@contextmanager
def _scratch(cancelled: Callable[[], bool]) -> Iterator[Path]:
    """Give a temporary folder that, like any kernel started in it, cannot outlive this block."""
    folder = Path(tempfile.mkdtemp(prefix="mineopt-point-")).resolve()
    janitor = subprocess.Popen(
        [sys.executable, "-P", Path(__file__).with_name("janitor.py"), folder],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        # Out of reach of the Ctrl-C that it is to clean up after.
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )
    finished = threading.Event()

    def dismiss() -> None:
        with janitor:  # leaving closes its input and waits for it
            while not (finished.wait(0.1) or cancelled()):
                pass

    watcher = threading.Thread(target=dismiss)
    watcher.start()
    try:
        yield folder
    finally:
        finished.set()
        watcher.join()
