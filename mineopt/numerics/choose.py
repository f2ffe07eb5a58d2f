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
    pieces = [Piece(start, actions[best[0]], values[best[0]])]
    for index in np.flatnonzero(best[:-1] != best[1:]):
        before, after = values[best[index]], values[best[index + 1]]
        shared = min(len(before), len(after))
        switch = stencil.crossing(after[:shared] - before[:shared], *positions[index : index + 2])
        pieces.append(Piece(switch, actions[best[index + 1]], after))
    return pieces
