"""Turn a mine's arguments into one clean entry for each block, or name the block at fault."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sized
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from mineopt.errors import InputError
from mineopt.model import checks
from mineopt.model.checks import Array

MAX_BLOCKS = 200_000

Predecessors = Mapping[Any, Any] | Iterable[Any]


def block_count(tonnes: Any) -> int:
    if not _is_list(tonnes):
        raise InputError(f"tonnes must list one number for each block, not {tonnes!r}.")
    if not len(tonnes):
        raise InputError("tonnes is empty: a mine needs at least one block.")
    if len(tonnes) > MAX_BLOCKS:
        raise InputError(
            f"tonnes has {len(tonnes):,} blocks and the limit is {MAX_BLOCKS:,}. "
            "Merge blocks into periods or phases, as read_mine's group_by does."
        )
    return len(tonnes)


def _is_list(values: Any) -> bool:
    if isinstance(values, str) or getattr(values, "ndim", 1) == 0:
        return False
    return isinstance(values, Sized)


def _one_for_each(name: str, values: Any, count: int) -> None:
    if not _is_list(values):
        raise InputError(f"{name} must list one entry for each block, not {values!r}.")
    if len(values) != count:
        raise InputError(
            f"{name} has length {len(values):,} but tonnes has length {count:,}. "
            "Give one entry for each block."
        )


def distinct_names(argument: str, names: Any) -> tuple[str, ...]:
    if isinstance(names, str) or not isinstance(names, Iterable):
        raise InputError(f"{argument} must be a list of block names, not {names!r}.")
    result = tuple(map(str, names))
    if len(set(result)) < len(result):
        repeated = [name for name, times in Counter(result).items() if times > 1]
        raise InputError(f"{argument} repeats {checks.listing(repeated)}. Name each block once.")
    return result


def block_names(names: Iterable[Any] | None, count: int) -> tuple[str, ...]:
    result = distinct_names("names", range(1, count + 1) if names is None else names)
    _one_for_each("names", result, count)
    return result


def require(
    name: str, values: Array, valid: NDArray[np.bool_], rule: str, blocks: tuple[str, ...]
) -> None:
    if not valid.all():
        where = tuple(np.argwhere(~valid)[0])
        raise InputError(
            f"{name} must be {rule}, but block {blocks[where[0]]!r} has {values[where]:g}."
        )


def require_aligned(blocks: tuple[str, ...], tonnes: Any, **others: Any) -> None:
    """Refuse pandas labels that list the blocks in another order, as entries pair by position."""
    expected = tuple(map(str, tonnes.index)) if isinstance(tonnes, pd.Series) else blocks
    for name, values in others.items():
        for axis in values.axes if isinstance(values, pd.Series | pd.DataFrame) else ():
            labels = tuple(map(str, axis))
            if labels != expected and sorted(labels) == sorted(expected):
                raise InputError(
                    f"{name} is labelled {checks.listing(labels)}, but the blocks run "
                    f"{checks.listing(expected)}. Reindex it, or pass {name}.to_numpy() to pair "
                    "them by position."
                )


def _table(name: str, values: Any, blocks: tuple[str, ...]) -> Array:
    """Return finite numbers with one row for each block."""
    _one_for_each(name, values, len(blocks))
    try:
        result = checks.floats(name, values)
    except InputError:
        for block, row in zip(blocks, values, strict=True):
            checks.floats(f"{name} of block {block!r}", row)
        raise
    require(name, result, np.isfinite(result), "a finite number", blocks)
    return result


def column(name: str, values: Any, blocks: tuple[str, ...]) -> Array:
    result = _table(name, values, blocks)
    if result.ndim != 1:
        raise InputError(f"{name} must be a flat list with one number for each block.")
    return result


def distances(values: ArrayLike, blocks: tuple[str, ...]) -> Array:
    metres = _table("distances", values, blocks)
    if metres.shape != (len(blocks), len(blocks)):
        raise InputError(f"distances must be a {len(blocks)} by {len(blocks)} matrix of metres.")
    own = metres.diagonal()
    require("distances", metres, metres >= 0, "0 or more", blocks)
    require("distances", own, own == 0, "0 from a block to itself", blocks)
    if (uneven := np.argwhere(~np.isclose(metres, metres.T))).size:
        a, b = uneven[0]
        raise InputError(
            f"distances must be the same both ways, but block {blocks[a]!r} has {metres[a, b]:g} "
            f"to block {blocks[b]!r}, which has {metres[b, a]:g} back."
        )
    return metres


def coordinates(values: ArrayLike, blocks: tuple[str, ...]) -> Array:
    points = _table("coordinates", values, blocks).reshape(len(blocks), -1)
    if not 1 <= points.shape[1] <= 3:
        raise InputError("coordinates must have one to three numbers for each block, in metres.")
    return points


def predecessors(given: Predecessors, blocks: tuple[str, ...]) -> tuple[tuple[str, ...], ...]:
    if isinstance(given, Mapping):
        by_name = {str(name): before for name, before in given.items()}
        if unknown := sorted(by_name.keys() - set(blocks)):
            raise InputError(f"predecessors names unknown blocks {checks.listing(unknown)}.")
        given = [by_name.get(name) for name in blocks]
    _one_for_each("predecessors", given, len(blocks))
    lists = (() if entry is None else entry if _is_list(entry) else [entry] for entry in given)
    return tuple(tuple(dict.fromkeys(map(str, before))) for before in lists)
