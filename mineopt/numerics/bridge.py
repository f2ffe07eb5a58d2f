"""Waiting between two prices: the part of `wait` that spans kinks and dents in the payoff."""

import math
from collections.abc import Sequence

import numpy as np

from mineopt.model.checks import Array
from mineopt.numerics import stencil
from mineopt.numerics.curve import TOO_STEEP, WAIT, Piece
from mineopt.numerics.grid import Grid
from mineopt.numerics.stencil import REACH

_ROUNDING = 1e-11
_MARGIN = REACH + 3  # a contact moves up to two nodes, and its stencil reaches further
_POWERS = np.arange(2 * REACH + 1)


def bridges(
    grid: Grid, options: Sequence[Array], lowest: Piece, dents: Array | None
) -> list[Piece]:
    """Return the pieces that follow `lowest`, the first in which the owner acts."""
    stack = np.array(options)
    payoff = stack.max(axis=0)
    actions = (stack >= payoff - _ROUNDING * np.abs(payoff)).argmax(axis=0)  # ties: the first
    first = math.floor(max(lowest.start, 0))
    actions[first] = lowest.action

    # Cell i lies between nodes i and i + 1.
    suspect = actions[:-1] != actions[1:]
    dented = _gain_from_waiting(grid, payoff) > _ROUNDING * np.abs(payoff[1:-1])
    suspect[1:] |= dented if dents is None else dented & (_gain_from_waiting(grid, dents) > 0)
    low = max(first, math.ceil(grid.position(grid.span.low)))
    high = math.floor(grid.position(grid.span.high))

    pieces, reached = [lowest], first
    for cell in (low + np.flatnonzero(suspect[low:high])).tolist():
        if cell < reached:
            continue
        left, right = _best_exits(grid, payoff, cell, reached)
        before, after = pieces[-1], int(actions[right])
        if right > left + 1 or after != before.action:
            start, end, values = _bridge(grid, before.values, options[after], left, right)
            start = max(start, before.start)
            if end - start > 1e-4:
                pieces.append(Piece(start, WAIT, values))
            pieces.append(Piece(max(end, start), after, options[after]))
        reached = right
    return pieces[1:]


def _gain_from_waiting(grid: Grid, payoff: Array) -> Array:
    """Return what each inner node gains by waiting until the price reaches a neighbour."""
    rise, fall = np.diff(grid.log_rising), np.diff(grid.log_falling)
    apart = rise - fall
    both = np.expm1(-apart[:-1] - apart[1:])
    up = np.exp(-rise[1:]) * np.expm1(-apart[:-1]) / both
    down = np.exp(fall[:-1]) * np.expm1(-apart[1:]) / both
    return down * payoff[:-2] + up * payoff[2:] - payoff[1:-1]


def _best_exits(grid: Grid, payoff: Array, cell: int, first: int) -> tuple[int, int]:
    """Return the best pair of nodes to wait for from inside `cell`, improving each in turn."""
    rising, falling = grid.log_rising, grid.log_falling

    def best(among: slice, other: int, toward: Array, away: Array) -> int:
        # The multiple of `toward` in the harmonic function through each candidate and `other`.
        fade = away[among] - away[other]
        excess = payoff[among] - payoff[other] * np.exp(fade)
        score = np.log(excess, out=np.full(len(excess), -np.inf), where=excess > 0)
        score -= toward[among] + np.log(-np.expm1(fade - toward[among] + toward[other]))
        return among.start + int(score.argmax())

    left, right = cell, -1
    for _ in range(50):
        found = best(slice(cell + 1, grid.size - _MARGIN), left, rising, falling)
        if found == right:
            break
        right = found
        left = best(slice(max(first, _MARGIN), cell + 1), right, falling, rising)
    return left, right


def _bridge(
    grid: Grid, below: Array, above: Array, left: int, right: int
) -> tuple[float, float, Array]:
    """Return where the harmonic function tangent to two payoffs touches each, and its values."""
    part = slice(left - _MARGIN, right + _MARGIN + 1)
    logs = [grid.log_rising[part] - grid.log_rising[right]]
    logs.append(grid.log_falling[part] - grid.log_falling[left])
    basis = np.exp(np.minimum(logs, 300))
    steep = np.abs(np.diff(logs)).max(axis=0) > TOO_STEEP

    def fit(payoff: Array, node: int) -> Array:
        rows = np.vstack(
            (basis[:, stencil.around(node - part.start)], payoff[stencil.around(node)])
        )
        if steep[node - part.start]:  # beyond a polynomial, so the contact stays at its node
            return rows[:, REACH : REACH + 1] * (_POWERS == 0)
        return rows @ stencil.FIT.T

    fits = fit(below, left), fit(above, right)
    start, end = float(left), float(right)
    for _ in range(8):  # Newton's method: pass through both contacts, then move them
        psi_a, phi_a, g_a = fits[0] @ (start - left) ** _POWERS
        psi_b, phi_b, g_b = fits[1] @ (end - right) ** _POWERS
        determinant = psi_a * phi_b - psi_b * phi_a
        weights = np.array([g_a * phi_b - g_b * phi_a, g_b * psi_a - g_a * psi_b]) / determinant
        previous = start, end
        start, end = (
            node + stencil.peak((rows[2] - weights @ rows[:2]).tolist())[0]
            for node, rows in zip((left, right), fits, strict=True)
        )
        if end - start < 1e-4 or abs(start - previous[0]) + abs(end - previous[1]) < 1e-5:
            break
    values = np.zeros(part.stop)
    values[part] = weights @ basis
    if steep[_MARGIN]:  # nor may a stencil see the function explode past the contact
        values[:left] = below[:left]
    if steep[-_MARGIN]:
        values[right:] = above[right : part.stop]
    return start, end, values
