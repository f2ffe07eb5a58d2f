"""Write files so that a reader never sees half of one, and users' text stays text."""

import os
import uuid
from pathlib import Path
from typing import Any

import pandas as pd

from mineopt.errors import InputError

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def at_home(path: str | os.PathLike[str]) -> Path:
    """Expand "~/", but leave alone a name such as Excel's "~$blocks.xlsx"."""
    return Path(os.path.expanduser(path))  # noqa: PTH111 (Path.expanduser raises on such a name)


def write_atomically(path: str | os.PathLike[str], content: bytes) -> None:
    """Put `content` at `path` in one step, creating its folder if need be.

    Raises
    ------
    InputError
        If the file cannot be written. Whatever was at `path` is then untouched.
    """
    target = Path(os.path.realpath(at_home(path)))  # write through a link, not over it
    if target.is_dir():
        raise InputError(f"{path} is a folder. Name a file inside it.")
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror}. Close the file if it is open elsewhere, "
            "or choose another place."
        ) from error


def write_csv(
    frame: pd.DataFrame,
    path: str | os.PathLike[str],
    *,
    index: bool = True,
    float_format: str | None = None,
) -> None:
    """Write a table as UTF-8 CSV that is safe to open in a spreadsheet.

    Text that a spreadsheet would run as a formula gets a leading apostrophe, in cells, headers
    and the index alike. Numbers are untouched.

    Parameters
    ----------
    frame : pandas.DataFrame
        The table.
    path : path-like
        Where to write it. An existing file is replaced in one step.
    index : bool
        Whether to write the row labels.
    float_format : str, optional
        Such as ``"%.4g"``; by default every digit.
    """
    safe = frame.copy()
    for position, dtype in enumerate(frame.dtypes):
        if dtype.kind == "O":
            safe.isetitem(position, frame.iloc[:, position].astype(object).map(_as_text))
    safe.index, safe.columns = _labels_as_text(frame.index), _labels_as_text(frame.columns)
    # With "\r\n" the csv module quotes a cell that holds either character.
    text = safe.to_csv(index=index, float_format=float_format, lineterminator="\r\n")
    pieces = text.split('"')
    pieces[::2] = [unquoted.replace("\r\n", "\n") for unquoted in pieces[::2]]
    text = '"'.join(pieces)
    # Excel takes a file for UTF-8 only if it starts with a byte-order mark.
    write_atomically(path, text.encode("ascii" if text.isascii() else "utf-8-sig"))


def _as_text(cell: Any) -> Any:
    if isinstance(cell, str) and cell.lstrip(" \n").startswith(_FORMULA_STARTS):
        return "'" + cell
    return cell


def _labels_as_text(labels: pd.Index) -> pd.Index:
    names = [_as_text(name) for name in labels.names]
    if isinstance(labels, pd.MultiIndex):
        return labels.set_levels([level.map(_as_text) for level in labels.levels]).set_names(names)
    return labels.map(_as_text).set_names(names)
