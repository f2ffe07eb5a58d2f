"""Tell blocks from the notes and totals around them. A doubtful row is refused, not dropped."""

import re
from collections.abc import Mapping
from functools import cache

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mineopt.files.numbers import is_number
from mineopt.files.table import HEAD, Mask, Table, fold, has_no_value, shape, text
from mineopt.model.checks import Array

_SUM = r"(?:sub ?-? ?)?total(?:s|es)?|sum|suma|average|avg|mean|promedio|lom|overall|all"
_QUALIFIER = r"grand|gran|general|weighted|ponderado|mine|mina|blocks|life of mine"
_MENTIONS_TOTAL = re.compile(rf"(?<![a-z])(?:{_SUM})(?![a-z])", re.I)
_ONLY_TOTAL = re.compile(rf"(?:[\W_]*(?:{_SUM}|{_QUALIFIER}))+\W*")
_NOTE = re.compile(r"[*#†¹²³]|//|\(\w\)|(notes?|notas?|sources?|fuentes?)\b|.*:( |$)", re.I)

#: A sum of rounded figures may miss its printed total by this share.
_ROUNDING = 0.005


def notes(table: Table, figures: NDArray[np.int64], name: int | None) -> Mask:
    """Mark the headings and footnotes, given how many needed numbers each row has."""
    blocks = np.flatnonzero(figures == 3)
    found = np.zeros(len(table), dtype=bool)

    @cache
    def shapes(column: int) -> set[str]:
        return set(map(shape, pd.unique(table.cells[blocks[:HEAD], column])))

    for row in np.flatnonzero(figures < 2) if len(blocks) else ():
        column, *others = np.flatnonzero(table.cells[row] != "")
        cell = text(table.cells[row, column])
        if has_no_value(cell) or shape(cell) in shapes(column) or _MENTIONS_TOTAL.fullmatch(cell):
            continue
        if _NOTE.match(cell):
            found[row] = True
        elif not figures[row] and not is_number(cell):
            below = row > blocks[-1]
            apart = below and (found[row - 1] or _gap_above(table, row))
            longest = max(len(known.split()) for known in shapes(column))
            prose = len(cell.split()) > longest + 1
            could_be_name = column == name and shapes(column) != {"9"}
            if others:
                filled = table.cells[row, others]
                found[row] = below and (prose or apart) and not any(map(has_no_value, filled))
            else:
                found[row] = prose or apart or not could_be_name
    return found


def _gap_above(table: Table, row: np.intp) -> bool:
    numbered = table.rows.dtype.kind == "i"
    after_total = any(_MENTIONS_TOTAL.match(text(cell)) for cell in table.cells[row - 1])
    return after_total or (numbered and table.rows[row] > table.rows[row - 1] + 1)


def totals(
    table: Table, figures: Mapping[str, Array], labels: list[int], settled: bool
) -> dict[int, str]:
    """Return the position of each total row, and a remark on it.

    `labels` are the columns that identify a block. Once the user has `settled` which rows to
    skip, a doubtful row is a block.
    """
    tonnes, grade = figures["tonnes"], figures["grade"]
    said = _mentions(table, labels)
    if labels:
        unnamed = (table.cells[:, labels] == "").any(axis=1)
    else:
        unnamed = np.isnan(grade) | np.isnan(figures["cost"])
    suspect = unnamed.copy()
    suspect[list(said)] = True
    sums = _Sums(tonnes, grade, suspect)
    found = {}
    for row in map(int, np.flatnonzero(suspect)):
        if row not in said:
            nothing_else = labels or (np.isnan(grade[row]) and np.isnan(figures["cost"][row]))
            if sums.add_up(row, least=2, by_grade=True) and nothing_else:
                found[row] = "adds up other rows"
                continue
            break  # a block with a missing cell, which the caller refuses
        label = text(table.cells[row, said[row]])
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


def _doubt(table: Table, row: int, reason: str) -> Exception:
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
        hits = np.array([isinstance(c, str) and bool(_MENTIONS_TOTAL.search(c)) for c in distinct])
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
        if named and not np.ptp(self.grade):  # equal grades prove nothing
            return False
        return self._matches(row, self.running[:, [-1]] - own, least=2, by_grade=True)

    def _matches(self, row: int, runs: Array, least: int, by_grade: bool) -> bool:
        count, tonnes, metal, grades = runs[:, (runs[0] >= least) & (runs[1] > 0)]
        match = np.isclose(tonnes, self.tonnes[row], rtol=_ROUNDING, atol=0)
        if by_grade and not np.isnan(self.grade[row]):
            summaries = [metal / tonnes, grades / count, grades]  # people use all three
            match &= np.isclose(summaries, self.grade[row], rtol=0.06, atol=0).any(axis=0)
        return bool(match.any())
