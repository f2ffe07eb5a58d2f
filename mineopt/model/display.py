"""How frozen objects show themselves: a few facts above a table."""

from abc import ABC, abstractmethod
from html import escape

import pandas as pd

_ROWS_SHOWN = 24


def readable(value: float) -> str:
    """Round a number for reading: separators when large, four digits when small."""
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def without_math(html: str) -> str:
    """Keep MathJax from reading the text between two "US$" as a formula."""
    return f'<div class="tex2jax_ignore mathjax_ignore">{html}</div>'


class Tabular(ABC):
    """Gives a class the same text and Jupyter display, from its facts and its table."""

    @abstractmethod
    def to_frame(self) -> pd.DataFrame:
        """Return the table, with units in the column names."""

    @abstractmethod
    def _facts(self) -> dict[str, str]:
        """Return the lines shown above the table."""

    def _shown(self) -> pd.DataFrame:
        return self.to_frame()

    def _headline(self) -> str:
        facts = "; ".join(f"{label}: {text}" for label, text in self._facts().items())
        return f"{type(self).__name__} ({facts})"

    def __repr__(self) -> str:
        table = self._shown().to_string(max_rows=_ROWS_SHOWN, float_format=readable)
        return f"{self._headline()}\n{table}"

    def _repr_html_(self) -> str:
        table = self._shown().to_html(max_rows=_ROWS_SHOWN, float_format=readable, border=0)
        return without_math(f"<p>{escape(self._headline())}</p>{table}")
