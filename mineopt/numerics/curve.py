"""A value function: smooth pieces that meet between nodes, each the value of one action."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mineopt.model.checks import Array
from mineopt.numerics import stencil
from mineopt.numerics.grid import Grid
from mineopt.numerics.stencil import REACH

#: The action of doing nothing. Every other action is an index into a list of options.
WAIT = -1

#: Values that grow more than this in logs from node to node are beyond a polynomial.
TOO_STEEP = 1.5


class Piece(NamedTuple):
    """From position `start` to the next piece's, `action` is best and is worth `values`.

    `values` runs from node 0 and is smooth for a stencil's reach beyond the piece. A `formula`
    in the log price takes its place where there is one.
    """

    start: float
    action: int
    values: Array
    formula: Callable[[Array], Array] | None = None


class Regions(NamedTuple):
    """A policy: `actions[k]` is taken from price `starts[k]` up to the next start."""

    starts: tuple[float, ...]
    actions: tuple[int, ...]

    def locate(self, price: Array | float) -> NDArray[np.intp]:
        """Return the region in which each price lies."""
        return np.asarray(np.searchsorted(self.starts, price, side="right") - 1)

    def action(self, price: float) -> int:
        """Return what to do at one price."""
        return self.actions[self.locate(price)]

    def lowest(self, wanted: Callable[[int], bool]) -> float:
        """Return the lowest price at which a wanted action is taken; inf if none is."""
        pairs = zip(self.starts, self.actions, strict=True)
        return next((start for start, action in pairs if wanted(action)), math.inf)

    def highest(self, action: int) -> float:
        """Return where the last region of `action` starts; inf if there is none."""
        pairs = zip(self.starts, self.actions, strict=True)
        return max((start for start, each in pairs if each == action), default=math.inf)


@dataclass(frozen=True, eq=False)
class Curve:
    """A function of price, held as pieces in rising order. The first starts at −inf."""

    grid: Grid
    pieces: Sequence[Piece]

    @classmethod
    def constant(cls, grid: Grid, value: float, action: int = WAIT) -> "Curve":
        """Return the same value at every price."""
        values = np.full(grid.size, value)
        return cls(
            grid, [Piece(-math.inf, action, values, partial(np.full_like, fill_value=value))]
        )

    @classmethod
    def smooth(cls, grid: Grid, values: Array) -> "Curve":
        """Return the function through `values`: acting at once, whatever the price."""
        return cls(grid, [Piece(-math.inf, 0, values)])

    def __call__(self, price: Array) -> Array:
        """Evaluate at any prices of 0 or more."""
        grid, flat = self.grid, np.ravel(price)
        log_price = np.log(flat, out=np.full(flat.shape, -np.inf), where=flat > 0)
        position = grid.position(log_price)
        owner = np.searchsorted([piece.start for piece in self.pieces], position, "right") - 1
        on_grid = (position >= 0) & (position <= grid.size - 1)
        result = np.zeros(flat.shape)
        if grid.span.vanishes:
            owner[flat == 0] = -1
        for index, piece in enumerate(self.pieces):
            mine = owner == index
            if piece.formula:
                result[mine] = piece.formula(log_price[mine])
                continue
            grid.require_trusted(flat[mine])
            inside, outside = mine & on_grid, mine & ~on_grid
            result[inside] = stencil.interpolate(piece.values, position[inside])
            if outside.any():
                result[outside] = grid.extrapolate(piece.values, flat[outside])
        return result.reshape(np.shape(price))

    def nodes(self) -> Array:
        """Return node values that integrate like the function itself, joints and all."""
        grid = self.grid
        result = np.empty(grid.size)
        done = len(result)
        for piece in reversed(self.pieces):
            first = max(math.ceil(max(piece.start, -1)), 0)
            result[first:done] = piece.values[first:done]
            done = first
        for left, right in pairwise(self.pieces):
            node = round(right.start)
            if REACH <= node < grid.size - REACH and not self._too_steep(node, left, right):
                near = stencil.around(node)
                sharp = right.start - node > stencil.OFFSETS
                softening = stencil.step_weights(right.start - node) - sharp
                result[near] += softening * (left.values[near] - right.values[near])
        return result

    def regions(self) -> Regions:
        """Return the policy behind the curve, in prices."""
        starts = [self.grid.price_at(piece.start) for piece in self.pieces]
        if not self.grid.span.guard:
            return Regions(tuple(starts), tuple([piece.action for piece in self.pieces]))
        ends = [*starts[1:], math.inf]
        kept = [index for index, start in enumerate(starts) if start < math.inf and ends[index] > 0]
        return Regions(
            tuple(starts[index] for index in kept),
            tuple(self.pieces[index].action for index in kept),
        )

    def _too_steep(self, node: int, left: Piece, right: Piece) -> bool:
        rising = self.grid.log_rising
        return WAIT in (left.action, right.action) and rising[node + 1] - rising[node] > TOO_STEEP
