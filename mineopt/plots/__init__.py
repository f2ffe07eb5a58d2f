"""The kit's figure style, and how notebooks save figures and tables."""

from mineopt.plots.style import WIDE, literal, save_figure, save_table, use_style

__all__ = ["WIDE", "literal", "save_figure", "save_table", "use_style"]
