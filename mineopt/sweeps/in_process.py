"""Value a mine over a grid without notebooks."""

import logging
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeVar

import pandas as pd

from mineopt.analyst import Appraisal, Scenario, appraise
from mineopt.errors import ConvergenceError, InputError
from mineopt.model.mine import Mine
from mineopt.sweeps.plan import Plan, Point, Source, located, read_plan
from mineopt.sweeps.table import OK, Row, described, failed, tabulate

T = TypeVar("T")
log = logging.getLogger("mineopt.sweeps")


def sweep_values(source: Source) -> pd.DataFrame:
    """Value a mine at every point of a grid, in this process, and write nothing.

    Each file is read once, and points that differ only in price share one solve.

    Parameters
    ----------
    source : path-like or dict
        A sweep of the shipped value_your_mine, as for `sweep`, of at most 1,000,000 points.

    Returns
    -------
    pandas.DataFrame
        The table that `sweep` gives, without its `notebook` column. Values are in US$.

    Raises
    ------
    InputError
        If the sweep is wrong as a whole. A point that fails alone gets its `status` and `cause`.
    """
    plan = read_plan(source, in_process=True)
    points = plan.points()
    rows: dict[int, Row] = {}
    sharing = defaultdict(list)
    for index, case in enumerate(prepared(plan, points)):
        if isinstance(case, Row):
            rows[index] = case
        else:
            sharing[case[0].solving_key].append((index, case))
    for cases in sharing.values():
        solved = _attempt(partial(appraise, *cases[0][1]))
        for index, (scenario, _) in cases:
            rows[index] = (
                solved if isinstance(solved, Row) else _attempt(partial(_row, solved, scenario))
            )
    return tabulate(plan, points, [rows[index] for index in range(len(points))])


def prepared(plan: Plan, points: Sequence[Point]) -> list[tuple[Scenario, Mine] | Row]:
    """Give each point its scenario and mine, or else its failure. Refuse if every point fails."""
    mines: dict[str, Mine | Row] = {}

    def prepare(point: Point) -> tuple[Scenario, Mine] | Row:
        if (file := point.get("mine_file")) is not None:
            point = point | {"mine_file": located(plan.base, str(file))}
        scenario = Scenario.of(point)
        if (key := scenario.reading_key) not in mines:
            mines[key] = _attempt(scenario.read)
        return mine if isinstance(mine := mines[key], Row) else (scenario, mine)

    cases = [_attempt(partial(prepare, point)) for point in points]
    bad = [(p, case) for p, case in zip(points, cases, strict=True) if isinstance(case, Row)]
    if bad:
        first = f"At {described(plan, bad[0][0])}: {bad[0][1].cause.partition(': ')[2]}"
        if len(bad) == len(points):
            raise InputError(f"No point of this sweep can be valued. {first}")
        log.warning(f"{len(bad):,} of {len(points):,} points cannot be valued. {first}")
    return cases


def _row(solved: Appraisal, scenario: Scenario) -> Row:
    return Row(OK, solved.at(scenario).results())


def _attempt(step: Callable[[], T]) -> T | Row:
    try:
        return step()
    except (InputError, ConvergenceError) as error:
        return failed(type(error).__name__, error)
