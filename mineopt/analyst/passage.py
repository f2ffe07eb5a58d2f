"""Words and a table that read alike in a terminal and a page. Users' text stays text."""

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape

import pandas as pd

from mineopt.model.display import without_math


def printable(text: str) -> str:
    """Return `text` without the control characters that a terminal would obey."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in text)


def short(name: str, most: int = 60) -> str:
    """Return a name on one line, cut in the middle if it is long."""
    name = " ".join(printable(name).split())
    return name if len(name) <= most else f"{name[: most // 2]}…{name[1 - (most + 1) // 2 :]}"


def scale(amount: float, unit: str = "US$") -> tuple[float, str]:
    """Return the divisor and the unit in which amounts of this size read best."""
    return (1e6, f"M {unit}" if unit == "US$" else f"M{unit}") if abs(amount) >= 1e6 else (1, unit)


def quantity(amount: float, unit: str = "US$") -> str:
    """Round money or tonnes for reading: "2,345 M US$", "7.3 Mt"."""
    divisor, unit = scale(amount, unit)
    scaled = (
        round(amount / divisor, -2 if 1e5 <= abs(amount) < 1e6 else 2) + 0.0
    )  # adding 0 turns -0 into 0
    return f"{scaled:,.0f} {unit}" if abs(scaled) >= 100 else f"{scaled:.3g} {unit}"


def percent(fraction: float, digits: int = 3) -> str:
    """Round a share for reading: "4.25%", "1,200%"."""
    rounded = float(f"{100 * fraction:.{digits}g}")
    return f"{rounded:,.15g}%"


def joined(items: Sequence[str]) -> str:
    """Return "a, b and c"."""
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


@dataclass(frozen=True, repr=False)
class Passage:
    """Paragraphs, under a heading and a lead in bold, above a table of text. Any may be absent."""

    paragraphs: Sequence[str] = ()
    lead: str = ""
    table: pd.DataFrame | None = None
    heading: str = ""

    def __repr__(self) -> str:
        table = "" if self.table is None else self.table.to_string(index=False)
        parts = [self.heading, self.lead, *self.paragraphs, table]
        return printable("\n\n".join(filter(None, parts)))

    def _repr_html_(self) -> str:
        parts = [f"<p>{escape(paragraph)}</p>" for paragraph in self.paragraphs]
        if self.lead:
            parts.insert(0, f'<p style="font-size:1.2em"><b>{escape(self.lead)}</b></p>')
        if self.heading:
            parts.insert(0, f"<h2>{escape(self.heading)}</h2>")
        if self.table is not None:
            parts.append(self.table.to_html(index=False, border=0))
        return without_math("".join(parts))
