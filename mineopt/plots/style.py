"""One style for every figure. Lines differ in dash as well as colour, so they read in grey."""

import io
import os
from pathlib import Path
from typing import Any

import matplotlib as mpl
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from PIL import Image

from mineopt.files.writing import write_atomically, write_csv

#: Okabe and Ito's palette for colour-blind readers: black, blue, vermilion, green, purple, orange.
COLOURS = ("#000000", "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00")
DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)))
#: For guides and backgrounds.
GREY = "#777777"
#: For regions, light to dark.
FILLS = ("#F4F4F4", "#BFDDF0", "#E39A68")
#: Inches, for a figure of several panels.
WIDE = (10, 4)

#: Settings for ``matplotlib.rc_context``, where the style must not outlast one figure.
STYLE: dict[Any, Any] = {
    "figure.figsize": (7, 4),
    "figure.dpi": 100,
    "figure.facecolor": "white",
    "figure.constrained_layout.use": True,
    "font.family": "DejaVu Sans",  # ships with matplotlib, so every machine draws the same
    "font.size": 10,
    "axes.prop_cycle": cycler(color=COLOURS, linestyle=DASHES),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#E6E6E6",
    "lines.linewidth": 1.8,
    "legend.frameon": False,
    "image.cmap": "cividis",
}

Folder = str | os.PathLike[str] | None


def use_style() -> None:
    """Give every later matplotlib figure the kit's style."""
    mpl.rcParams.update(STYLE)


def literal(text: object) -> str:
    """Return a label that matplotlib draws as written.

    Otherwise two dollar signs enclose a formula, and a legend drops a label that starts with "_".
    """
    label = str(text).replace("$", r"\$")
    return "\N{ZERO WIDTH SPACE}" + label if label.startswith("_") else label


def png(figure: Figure, dpi: int = 150) -> bytes:
    """Render a figure as a small PNG: 256 colours and no metadata, so reruns give equal bytes."""
    full, small = io.BytesIO(), io.BytesIO()
    figure.savefig(full, format="png", dpi=dpi, facecolor="white")
    with Image.open(full) as image:
        paletted = image.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE)
    paletted.save(small, format="png", optimize=True)
    return small.getvalue()


def save_figure(figure: Figure, name: str, folder: Folder) -> None:
    """Write ``folder/name.png``, or nothing if `folder` is None.

    Parameters
    ----------
    figure : matplotlib.figure.Figure
        The figure.
    name : str
        The file's name without its suffix, such as "fig_1_3".
    folder : path-like or None
        A notebook's ``figures_dir``. It is created if need be.
    """
    if folder is not None:
        write_atomically(Path(folder) / f"{name}.png", png(figure))


def save_table(table: pd.DataFrame, name: str, folder: Folder) -> None:
    """Write ``folder/name.csv``, or nothing if `folder` is None.

    Parameters
    ----------
    table : pandas.DataFrame
        Written with its index and to seven digits, which is what the solvers vouch for.
    name, folder
        As for `save_figure`.
    """
    if folder is not None:
        write_csv(table, Path(folder) / f"{name}.csv", float_format="%.7g")
