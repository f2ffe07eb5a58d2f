"""Run a notebook at every point of a grid, doing only what the folder lacks."""

import logging
import os
import time
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import pandas as pd

from mineopt import _version
from mineopt.errors import InputError
from mineopt.files.writing import write_csv
from mineopt.model import checks
from mineopt.sweeps import backends
from mineopt.sweeps.folder import RESULTS, SUMMARY, Entry, Folder, claimed
from mineopt.sweeps.in_process import prepared
from mineopt.sweeps.inputs import Inputs, digest
from mineopt.sweeps.plan import Plan, Source, read_plan, seconds
from mineopt.sweeps.point import Outcome, Task, versions
from mineopt.sweeps.summary import write_summary
from mineopt.sweeps.table import PENDING, Row, described, tabulate

_MOST_JOBS = 1000
_TABLE_EVERY = 2.0  # seconds

log = logging.getLogger("mineopt.sweeps")


def sweep(
    source: Source,
    out: str | os.PathLike[str] = "runs",
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    time_limit: float | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Run a notebook with papermill at every point of a grid, and tabulate what it records.

    A point is reused while its parameters, its input files' contents, the notebook's cells and
    mineopt's version are unchanged. So after an interruption, call this again.

    Parameters
    ----------
    source : path-like or dict
        A sweep file of at most 10,000 points, or a dict with its keys: notebook, parameters and
        grid. Paths start from the file's folder, or for a dict from the current one.
    out : path-like
        The folder for results.csv, summary.html and the executed notebooks.
    jobs : int, optional
        Notebooks to run at once. By default one for each core, up to four, or with a scheduler
        as many as its workers take.
    scheduler : str, optional
        The address of a Dask scheduler. Its workers need mineopt, but none of your files.
    time_limit : float, optional
        Seconds for each point, in place of the sweep file's; by default 600.
    progress : bool
        Whether to show a progress bar.

    Returns
    -------
    pandas.DataFrame
        As in results.csv: the grid's parameters, `status` ("ok", "failed" or "timeout"), `value`,
        the other results, the `cause` of a failure, and the `notebook` within `out`.

    Raises
    ------
    InputError
        If the sweep or the folder is refused. A point that fails raises nothing.
    """
    if jobs is None:
        jobs = min(os.cpu_count() or 1, 4) if scheduler is None else _MOST_JOBS
    jobs = checks.whole("jobs", jobs, 1, _MOST_JOBS)
    plan = read_plan(source)
    limit = plan.time_limit if time_limit is None else seconds(time_limit)
    run = _Run(plan, Path(out).expanduser().absolute(), limit)
    if plan.values_a_mine and not all(run.stored(Folder(run.out))):
        prepared(plan, run.points)
    with claimed(run.out) as folder:
        run.complete(folder, jobs, scheduler, progress)
    if changed := run.inputs.changed():
        log.warning(
            f"{checks.listing(changed)} changed during the sweep. Every row is from the contents "
            "at its start. Run it again for the new ones."
        )
    return run.table()


class _Run:
    """The points of one sweep, and how far each has come."""

    def __init__(self, plan: Plan, out: Path, time_limit: float) -> None:
        assert plan.notebook is not None
        self.plan, self.notebook, self.out = plan, plan.notebook, out
        self.points, self.inputs = plan.points(), Inputs(plan, plan.notebook, out)
        self.rows: list[Row] = []
        self._rows_written: list[Row] = []
        self._table_due = 0.0
        self.tasks: list[tuple[Task, list[str]]] = []
        self.entries: list[Entry] = []
        self.shared = {"mineopt": _version.__version__, "notebook": digest(self.notebook.cells)}
        for point in self.points:
            parameters, names = self.inputs.of(point)
            depends_on = self.shared | {"inputs": {n: self.inputs.digests[n] for n in names}}
            self.tasks.append((Task(parameters, time_limit, _version.__version__), names))
            self.entries.append(
                Entry(self.notebook.name, point, depends_on, described(plan, point))
            )

    def stored(self, folder: Folder) -> Iterator[Row | None]:
        return map(folder.reusable, self.entries)

    def table(self) -> pd.DataFrame:
        return tabulate(self.plan, self.points, self.rows)

    def complete(self, folder: Folder, jobs: int, scheduler: str | None, progress: bool) -> None:
        """Run the missing points. However this ends, the table and the page tell the truth."""
        self.rows = [row or Row(PENDING, {}) for row in self.stored(folder)]
        missing = [index for index, row in enumerate(self.rows) if row.status == PENDING]
        text, contents, facts = self.notebook.text, self.inputs.contents, self._facts()
        with ExitStack() as stack:
            if missing:  # connect first, so that a wrong address leaves the folder as it was
                submit = stack.enter_context(
                    backends.local(text, contents, jobs)
                    if scheduler is None
                    else backends.cluster(text, contents, scheduler)
                )
            folder.describe(facts)
            try:
                if missing:
                    (self.out / SUMMARY).unlink(missing_ok=True)
                    self._write_table()
                    self._run(missing, submit, folder, jobs, progress)
            finally:
                stack.close()
                write_summary(self.out / SUMMARY, self.plan, self.table(), facts)
                self._write_table()

    def _run(
        self, missing: list[int], submit: backends.Submit, folder: Folder, jobs: int, progress: bool
    ) -> None:
        from tqdm import tqdm

        total = len(self.rows)
        with tqdm(
            total=total, initial=total - len(missing), unit="point", disable=not progress
        ) as bar:

            def keep(index: int, outcome: Outcome) -> None:
                self.rows[index] = folder.store(self.entries[index], outcome)
                self.inputs.note_written(outcome.written)
                bar.update()

            backends.drain(
                missing, lambda index: submit(*self.tasks[index]), keep, self._refresh_table, jobs
            )

    def _refresh_table(self) -> None:
        if self.rows != self._rows_written and time.monotonic() > self._table_due:
            with suppress(InputError):  # open in a spreadsheet, perhaps only for now
                self._write_table()

    def _write_table(self) -> None:
        self._table_due = time.monotonic() + _TABLE_EVERY
        write_csv(self.table(), self.out / RESULTS, index=False)
        self._rows_written = list(self.rows)

    def _facts(self) -> dict[str, Any]:
        return {
            "notebook": self.notebook.name,
            "notebook_sha256": self.shared["notebook"],
            "parameters": self.plan.parameters,
            "grid": self.plan.grid,
            "inputs": dict(sorted(self.inputs.digests.items())),
            "versions": versions(),
        }
