"""Find the header of a block table, and the column that plays each role."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from mineopt.errors import InputError
from mineopt.files import vocabulary
from mineopt.files.numbers import is_number
from mineopt.files.table import HEAD, Table, fold, has_no_value, text
from mineopt.model import checks

NEEDED = ("tonnes", "grade", "cost")
AXES = ("x", "y", "z")
ROLES = (*NEEDED, "name", "recovery", "order", *AXES, "predecessors")
_IF_PARTS = {
    "cost": "If they are parts of it, add them up in one column. Otherwise choose",
    "tonnes": "If they are ore and waste, give each a row, the waste first and with grade 0. "
    "Otherwise choose",
}

Rows = Sequence[Sequence[Any]]


@dataclass(frozen=True)
class Header:
    """Knows a header by its usual words, and by the titles that the user has `chosen`."""

    chosen: Mapping[str, Any]

    def __post_init__(self) -> None:
        checks.instance("columns", self.chosen, Mapping)
        for role, title in self.chosen.items():
            checks.one_of("columns", role, ROLES)
            if title is None and role in NEEDED:
                raise InputError(f"columns cannot leave out {role!r}: every mine needs it.")

    def fit(self, rows: Rows) -> float:
        """Return the share of the needed columns that the best header among `rows` has."""
        return self._best(rows)[0]

    def split(self, sheet: Table) -> tuple[Table, Table]:
        """Return the rows down to the header, and the titled rows below it."""
        head = sheet.cells[:HEAD].tolist()
        share, top = self._best(head)
        if share < 1 and self.fit(sheet.cells[:HEAD, :2].T.tolist()) == 1:
            raise sheet.error(
                "tonnes, grade and cost are rows here. Transpose the table, so that each block or "
                "year has a row."
            )
        if top is None:
            raise sheet.error(
                f"no header was found in the first {HEAD} rows. The table needs a row that names "
                "its tonnes, grade and cost columns."
            )
        titles, start = _titles(head, top)
        sheet = sheet.titled(titles)
        return sheet.take(slice(top + 1)), sheet.take(slice(start, None))

    def columns(self, table: Table) -> dict[str, int]:
        """Return the position of the column for each role that has one."""
        found = {
            role: find(table, f"columns[{role!r}]", title)
            for role, title in self.chosen.items()
            if title is not None
        }
        roles = [vocabulary.role(title) for title in table.titles]
        taken = {column for role, column in found.items() if role not in ("name", "order")}
        for role in (role for role in ROLES if role not in self.chosen):
            options = [c for c, r in enumerate(roles) if r == role and c not in taken]
            if role not in NEEDED:
                options = [c for c in options if (table.cells[:, c] != "").any()]
            if role == "name":  # a name changes no value, so the likeliest will do
                options.sort(key=lambda c: vocabulary.rank(table.titles[c], "name"))
                del options[1:]
            if len(options) > 1:  # a lone "t" is as often a period, and "Cut" a pushback's name
                likely = (c for c in options if fold(table.titles[c]) != "t")
                options = [c for c in likely if any(map(is_number, table.cells[:, c]))] or options
            if len(options) > 1:
                raise table.error(
                    f"columns {table.named(options)} could each be the {role}. "
                    f"{_IF_PARTS.get(role, 'Choose')} one, as in "
                    f"columns={ {role: table.titles[options[0]]} }."
                )
            if options:
                found[role] = options[0]
            elif role in NEEDED:
                raise table.error(
                    f"no {role} column was found among {table.named(range(len(roles)))}. "
                    f"Name it with columns={ {role: '...'} }."
                )
        if not found.keys() >= {"x", "y"}:  # a lone elevation is not a position
            found = {r: c for r, c in found.items() if r not in AXES or r in self.chosen}
        if len({found[role] for role in NEEDED}) < len(NEEDED):
            raise table.error("columns gives two roles to one column. Give each its own.")
        return found

    def _best(self, rows: Rows) -> tuple[float, int | None]:
        wanted = {fold(title): role for role, title in self.chosen.items() if title is not None}

        def needed(titles: Iterable[str]) -> set[Any]:
            return {wanted.get(fold(t)) or vocabulary.role(t) for t in titles} & {*NEEDED}

        best: tuple[int, int] = (0, 0)
        top = None
        for position, row in enumerate(rows):
            named = [cell for cell in row if cell != "" and not is_number(cell)]
            if best[0] == len(NEEDED) and any(map(is_number, row)):
                break
            if len(named) < 2 and not wanted.keys() & set(map(text, row)):
                continue
            roles = needed(map(text, row))
            if roles:  # a row of units may say the rest, as "kt" does under "Ore"
                roles |= needed(_titles(rows, position)[0])
            rating = (len(roles), len(named))
            if best[0] < len(NEEDED):
                better = rating > best
            else:  # that was a title such as "Tonnes, grade, cost by block"
                better = rating >= best and any(map(vocabulary.names_quantity, map(text, named)))
            if better:
                best, top = rating, position
        return best[0] / len(NEEDED), top


def find(table: Table, argument: str, name: Any) -> int:
    """Return the position of the column that `name` means, with or without its unit."""
    folded = [fold(title) for title in table.titles]
    if fold(name) in folded:
        return folded.index(fold(name))
    close = [
        c for c, t in enumerate(folded) if t.startswith((f"{fold(name)} (", f"{fold(name)} #"))
    ]
    if len(close) > 1:
        raise table.error(f"{argument}={name!r} fits {table.named(close)}. Give one in full.")
    if not close:
        raise table.unknown_column(argument, name)
    return close[0]


def _titles(rows: Rows, top: int) -> tuple[list[str], int]:
    """Return the titles in row `top`, with units from a row beside it, and where data starts."""
    titles, start = [" ".join(text(cell).split()) for cell in rows[top]], top + 1
    below = next((r for r in range(top + 1, len(rows)) if any(c != "" for c in rows[r])), top)
    for position in {top - 1, below} - {-1, top}:
        cells = [text(cell) for cell in rows[position]]
        units = [cell for cell in cells if not has_no_value(cell)]
        known = sum(map(vocabulary.is_unit, units))
        lone_title = position < top and len(units) == 1 and cells[0]
        other_content = any(is_number(u) or vocabulary.names_quantity(u) for u in units)
        if not known or known < len(units) / 2 or lone_title or other_content:
            continue
        for column, unit in enumerate(cells[: len(titles)]):
            labels_only = vocabulary.role(titles[column]) in ("name", "order", "period")
            if not has_no_value(unit) and not labels_only:
                titles[column] = f"{titles[column]} ({unit.strip('()[]')})".strip()
        start = max(start, position + 1)
    return titles, start
