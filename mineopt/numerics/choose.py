"""Choosing now, with no chance to wait: the upper envelope of smooth options."""

import math
from collections.abc import Mapping

import numpy as np

from mineopt.model.checks import Array
from mineopt.numerics import stencil
from mineopt.numerics.curve import Piece
from mineopt.numerics.grid import Grid

_ROUNDING = 1e-12


def choose(grid: Grid, options: Mapping[int, Array], start: float, end: float) -> list[Piece]:
    """Return the pieces of the best option between two positions. Ties go to the first."""
    actions, values = list(options), list(options.values())
    low, high = max(start, 0), min(end, grid.size - 1)
    inner = slice(math.floor(low) + 1, math.ceil(high))
    ends = np.array([stencil.interpolate(option, np.array([low, high])) for option in values])
    samples = np.column_stack((ends[:, 0], [option[inner] for option in values], ends[:, 1]))
    positions = np.concatenate(([low], np.arange(inner.start, inner.stop), [high]))

    top = samples.max(axis=0)
    best = (samples >= top - _ROUNDING * np.abs(samples).max(axis=0)).argmax(axis=0)

    def switches(before: int, after: int, low: float, high: float, others: set[int]) -> list[Piece]:
        shared = min(len(values[before]), len(values[after]))
        switch = stencil.crossing(values[after][:shared] - values[before][:shared], low, high)
        for other in others:  # a third option may be best where these two cross
            level, rival = (
                stencil.interpolate(values[k], np.array([switch])) for k in (after, other)
            )
            if rival - level > _ROUNDING * abs(level):
                rest = others - {other}
                first = switches(before, other, low, switch, rest)
                return first + switches(other, after, switch, high, rest)
        return [Piece(switch, actions[after], values[after])]

    pieces = [Piece(start, actions[best[0]], values[best[0]])]
    for index in np.flatnonzero(best[:-1] != best[1:]):
        before, after = best[index : index + 2].tolist()
        others = set(range(len(values))) - {before, after}
        pieces += switches(before, after, positions[index], positions[index + 1], others)
    return pieces
