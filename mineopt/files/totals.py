"""Find total rows by their labels and their sums. A doubtful row is refused, not dropped."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from mineopt.errors import InputError
from mineopt.files.table import Mask, Table, fold, text
from mineopt.model.checks import Array

_SUM = r"(?:sub ?-? ?)?total(?:s|es)?|sum|suma|average|avg|mean|promedio"
_QUALIFIER = r"grand|gran|general|weighted|ponderado|mine|mina|all|blocks|lom"
MENTIONS_TOTAL = re.compile(rf"(?<![a-z])(?:{_SUM}|^(?:lom|all|overall)$)(?![a-z])", re.I)
_ONLY_TOTAL = re.compile(rf"(?=.*(?:{_SUM}))(?:[\W_]*(?:{_SUM}|{_QUALIFIER}))+\W*")

#: A sum of rounded figures may miss its printed total by this share.
_ROUNDING = 0.005


def find_totals(
    table: Table, figures: Mapping[str, Array], labels: list[int], settled: bool
) -> dict[int, str]:
    """Return the position of each total row, and a remark on it.

    `labels` are the columns that every block must fill in. Once the user has `settled` which rows
    to skip, a doubtful row is a block.
    """
    tonnes, grade = figures["tonnes"], figures["grade"]
    said = _mentions(table, labels)
    if labels:
        unnamed = (table.cells[:, labels] == "").any(axis=1)
    else:
        unnamed = np.isnan(grade) & np.isnan(figures["cost"])
    suspect = unnamed.copy()
    suspect[list(said)] = True
    sums = _Sums(tonnes, grade, suspect)
    found = {}
    for row in (row for row in np.flatnonzero(unnamed).tolist() if row not in said):
        if not sums.add_up(row, least=2, by_grade=True):
            break  # a block with an empty cell, which is refused later
        found[row] = "adds up other rows"
    for row, column in sorted(said.items()):
        label = text(table.cells[row, column])
        plain = _ONLY_TOTAL.fullmatch(fold(label))
        outside = suspect[:row].all() or suspect[row:].all()
        if sums.add_up(row, least=1, by_grade=not plain) or (plain and np.isnan(tonnes[row])):
            found[row] = repr(label)
        elif plain and (outside or "sub" in fold(label)):
            differs = "total" in fold(label)
            found[row] = repr(label) + (", whose tonnes differ from the blocks'" if differs else "")
        elif not settled:
            raise _doubt(table, row, f"{label!r} reads like a total, but its tonnes add up nothing")
    for row in () if settled else {0, len(table) - 1}:
        if not suspect[row] and sums.is_sum_of_all(row, named=bool(labels)):
            raise _doubt(table, row, "its tonnes and grade are those of all other rows together")
    return found


def _doubt(table: Table, row: int, reason: str) -> InputError:
    return table.error(
        f"this row may be a block or a total: {reason}. Pass "
        f"skip_rows={table.rows[[row]].tolist()} if it is a total, or skip_rows=[] if a block.",
        row,
    )


def _mentions(table: Table, labels: list[int]) -> dict[int, int]:
    """Find the rows that speak of a total in a label, or in their first filled cell."""
    first = (table.cells != "").argmax(axis=1)
    said: dict[int, int] = {}
    for column in {*labels, *np.unique(first).tolist()}:
        codes, distinct = pd.factorize(table.cells[:, column])
        hits = np.array([isinstance(c, str) and bool(MENTIONS_TOTAL.search(c)) for c in distinct])
        rows = hits[codes] & ((first == column) | (column in labels))
        said |= dict.fromkeys(np.flatnonzero(rows).tolist(), column)
    return said


class _Sums:
    """Compares a row with the runs of blocks that it could be the total of."""

    def __init__(self, tonnes: Array, grade: Array, suspect: Mask) -> None:
        self.tonnes, self.grade, self.breaks = tonnes, grade, np.flatnonzero(suspect)
        terms = np.nan_to_num([np.ones(len(tonnes)), tonnes, tonnes * grade, grade]) * ~suspect
        self.running = np.pad(terms.cumsum(axis=1), [(0, 0), (1, 0)])

    def add_up(self, row: int, least: int, by_grade: bool) -> bool:
        """Say whether `row` totals a run of `least` blocks or more, just above or below it."""
        starts = np.append(0, self.breaks[self.breaks < row] + 1)
        ends = np.append(self.breaks[self.breaks > row], len(self.tonnes))
        above = self.running[:, [row]] - self.running[:, starts]
        below = self.running[:, ends] - self.running[:, [row + 1]]
        return self._matches(row, np.hstack([above, below]), least, by_grade)

    def is_sum_of_all(self, row: int, named: bool) -> bool:
        """Say whether a row that looks like any other block has the whole mine's figures."""
        own = self.running[:, [row + 1]] - self.running[:, [row]]
        if named and not np.ptp(self.grade) > 0:  # equal or missing grades prove nothing
            return False
        return self._matches(row, self.running[:, [-1]] - own, least=2, by_grade=True)

    def _matches(self, row: int, runs: Array, least: int, by_grade: bool) -> bool:
        count, tonnes, metal, grades = runs[:, (runs[0] >= least) & (runs[1] > 0)]
        match = np.isclose(tonnes, self.tonnes[row], rtol=_ROUNDING, atol=0)
        if by_grade and not np.isnan(self.grade[row]):
            summaries = [metal / tonnes, grades / count, grades]  # people use all three
            match &= np.isclose(summaries, self.grade[row], rtol=0.06, atol=0).any(axis=0)
        return bool(match.any())
