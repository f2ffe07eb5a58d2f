"""The recursion (1.5) on one grid: a maximum over capacities inside `wait`.

H(K) = W(K) + advance(F(K), T(K))                      start the block with plant K
F(K) = wait(max over K' ≥ K of H(K') − γ·(K' − K))     equations 1.23 and 1.24
"""

from dataclasses import replace

import numpy as np

from mineopt.model.checks import Array
from mineopt.numerics import stencil
from mineopt.numerics.advance import advance
from mineopt.numerics.curve import Curve
from mineopt.numerics.grid import Grid
from mineopt.numerics.wait import wait
from mineopt.valuation.problem import Problem

_CROWDING = 3  # how many levels at the top lie close together


def ladder(least: float, limit: float, count: int, rungs: Array | None = None) -> Array:
    """Return `count` capacities evenly spaced in logs, or those at fractional `rungs`.

    They crowd towards `limit` in a way that mirrors smoothly there, so that no stencil is
    one-sided where the best plant often lies.
    """
    below_top = count - 1 - (np.arange(count) if rungs is None else rungs)
    depth = np.hypot(below_top, _CROWDING) - _CROWDING
    return limit * (least / limit) ** (depth / (np.hypot(count - 1, _CROWDING) - _CROWDING))


class Offers:
    """The plants worth building before one block, at each of some prices.

    `net` holds H(K') − γ·K' with a row for each level. When capacity is continuous, the offers
    are the peaks between the levels of a `ladder`.
    """

    def __init__(self, levels: Array, net: Array, continuous: bool) -> None:
        self.net = net
        if continuous:
            columns, positions, heights = stencil.column_peaks(net)
            sizes = ladder(levels[0], levels[-1], len(levels), positions)
        else:
            rows, columns = np.indices(net.shape).reshape(2, -1)
            sizes, heights = levels[rows], net.ravel()
        order = np.argsort(-heights, kind="stable")
        self._columns, self._sizes, self._heights = columns[order], sizes[order], heights[order]

    def best(self, installed: float, staying: Array) -> tuple[Array, Array]:
        """Return the best net value and its capacity, against `staying` at `installed`."""
        better = (self._sizes > installed) & (self._heights > staying[self._columns])
        columns, first = np.unique(self._columns[better], return_index=True)
        value, size = staying.copy(), np.full(len(staying), installed)
        value[columns], size[columns] = self._heights[better][first], self._sizes[better][first]
        return value, size


class Plants:
    """Values before every block, for any installed capacity."""

    def __init__(
        self, problem: Problem, grid: Grid, levels: Array, unit_cost: float, continuous: bool
    ) -> None:
        self.problem, self.grid, self.levels = problem, grid, levels
        self.unit_cost, self.continuous = unit_cost, continuous
        self.offers: dict[int, Offers] = {}
        self._solved: dict[float, list[tuple[Curve, Array]]] = {}
        plants = [self.plant(level) for level in levels]
        values = [Curve.constant(grid, 0.0)] * len(levels)
        for block in reversed(range(len(problem.mine))):
            net = np.array([self._net(*pair, block) for pair in zip(plants, values, strict=True)])
            self.offers[block] = Offers(levels, net, continuous)
            if block:
                values = [self._wait(block, *pair) for pair in zip(levels, net, strict=True)]

    def plant(self, capacity: float) -> Problem:
        """Return the problem at another capacity."""
        return replace(self.problem, capacity=capacity)

    def solved(self, block: int, installed: float) -> tuple[Curve, Array]:
        """Return F before `block`, and H − γ·K for starting it without expanding."""
        if installed not in self._solved:
            if len(self._solved) > 256:
                self._solved.clear()
            plant, value, stages = self.plant(installed), Curve.constant(self.grid, 0.0), []
            for each in reversed(range(len(self.offers))):
                staying = self._net(plant, value, each)
                value = self._wait(each, installed, staying)
                stages.append((value, staying))
            self._solved[installed] = stages[::-1]
        return self._solved[installed][block]

    def _net(self, plant: Problem, after: Curve, block: int) -> Array:
        if not plant.capacity:
            return np.full(self.grid.size, -np.inf)
        starting = plant.earnings(block, self.grid) + advance(after, plant.years[block])
        return starting - self.unit_cost * plant.capacity

    def _wait(self, block: int, installed: float, staying: Array) -> Curve:
        offers = self.offers[block]
        if self.continuous:
            options = [offers.best(installed, staying)[0]]
        else:  # each size is its own smooth option, so `wait` sees the kinks between them
            options = [staying] * bool(installed) + list(offers.net[self.levels > installed])
        return wait(self.grid, [option + self.unit_cost * installed for option in options])
