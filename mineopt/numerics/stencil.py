"""Local polynomials through 13 evenly spaced nodes: all that happens between nodes.

Positions are in nodes, so position 7.5 lies halfway between nodes 7 and 8.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import NDArray

from mineopt.model.checks import Array

REACH = 6
OFFSETS = np.arange(-REACH, REACH + 1)


def _cardinal(node: int) -> Array:
    others = OFFSETS[node != OFFSETS].astype(float)
    return polynomial.polyfromroots(others) / np.prod(node - others)


#: Turns the 13 values around a node into coefficients, constant first.
FIT = np.array([_cardinal(node) for node in OFFSETS.tolist()]).T

# The integral of each node's cardinal function up to a point in the central cell, as a
# polynomial in that point. Earlier cells see the same node at larger offsets.
_STEP = polynomial.polyint(FIT, lbnd=-0.5)
_WHOLE_CELL = 0.5 ** np.arange(len(_STEP)) @ _STEP
_STEP[0] += _WHOLE_CELL[::-1].cumsum()[::-1] - _WHOLE_CELL
_POWERS = np.arange(len(_STEP))


def around(node: int) -> slice:
    """Select the 13 nodes centred on `node`."""
    return slice(node - REACH, node + REACH + 1)


def interpolate(values: Array, positions: Array) -> Array:
    """Evaluate a smooth function between its nodes."""
    nodes = np.rint(positions).astype(int).clip(REACH, len(values) - 1 - REACH)
    coefficients = FIT @ values[nodes + OFFSETS[:, None]]
    return polynomial.polyval(positions - nodes, coefficients, tensor=False)


def step_weights(offset: float) -> Array:
    """Return a step down from 1 to 0 at `offset`, spread over the 13 nodes around it.

    Summing a smooth function against it gives the integral up to `offset` to high order,
    where a sharp step would give first order.
    """
    return offset**_POWERS @ _STEP


def evaluate(coefficients: Any, offset: Any) -> tuple[Any, Any, Any]:
    """Return a polynomial's value and its first two derivatives."""
    value = slope = bend = 0.0
    for coefficient in reversed(coefficients):
        bend = bend * offset + slope
        slope = slope * offset + value
        value = value * offset + coefficient
    return value, slope, 2 * bend


def peak(coefficients: Sequence[float], limit: float = 1.5) -> tuple[float, float]:
    """Return the offset and height of the maximum that lies within `limit` of the centre."""
    offset, value, slope, bend = 0.0, coefficients[0], coefficients[1], 2 * coefficients[2]
    for _ in range(12):
        step = -slope / bend if bend < 0 else 0.25 * ((slope > 0) - (slope < 0))
        moved = min(max(offset + step, -limit), limit)
        if abs(moved - offset) < 3e-5:  # Newton's next step would be the square of this one
            return moved, value + slope * (moved - offset) / 2
        offset = moved
        value, slope, bend = evaluate(coefficients, offset)
    return offset, value


def column_peaks(table: Array) -> tuple[NDArray[np.intp], Array, Array]:
    """Return the column, position and height of every local maximum down a table's columns.

    The table is taken to continue past its last row as its own mirror image.
    """
    padded = np.pad(table, ((1, 1), (0, 0)), constant_values=-np.inf)
    rows, columns = np.nonzero((table >= padded[:-2]) & (table > padded[2:]))
    last = len(table) - 1
    centres = np.maximum(rows, REACH)
    coefficients = FIT @ table[last - np.abs(last - centres - OFFSETS[:, None]), columns]
    low, high = np.maximum(rows - 1, 0), np.minimum(rows + 1, last)
    positions = np.minimum(rows, last - 0.5)  # the slope at the mirror is 0, peak or not
    for _ in range(6):
        _, slope, bend = evaluate(coefficients, positions - centres)
        step = np.divide(-slope, bend, out=np.sign(slope) / 4, where=bend < 0)
        positions = np.clip(positions + step, low, high)
    heights = evaluate(coefficients, positions - centres)[0]
    improved = heights > table[rows, columns]
    return columns, np.where(improved, positions, rows), np.maximum(heights, table[rows, columns])


def crossing(values: Array, low: float, high: float) -> float:
    """Return where a smooth function turns positive between two positions a node apart at most."""
    node = min(max(round((low + high) / 2), REACH), len(values) - 1 - REACH)
    return node + root((FIT @ values[around(node)]).tolist(), low - node, high - node)


def root(coefficients: Sequence[float], low: float, high: float) -> float:
    """Return the offset between `low` and `high` at which a polynomial turns positive."""
    offset = (low + high) / 2
    for _ in range(40):
        value, slope, _ = evaluate(coefficients, offset)
        low, high = (low, offset) if value > 0 else (offset, high)
        newton = offset - value / slope if slope > 0 else math.nan
        moved = newton if low <= newton <= high else (low + high) / 2
        if abs(moved - offset) < 1e-9:
            return moved
        offset = moved
    return offset
