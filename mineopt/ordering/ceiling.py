"""A value that no order exceeds, for mines of any size.

Let M and C be the metal and the cost of all that is mined by time t. Integrating (1.4) by parts,

    value = E ∫ e^(−rt)·(y(S)·M − r·C) dt,    y(S) = (r − growth)·S, which is ρS under GBM.

By then at most K·t tonnes are gone, and they respect the predecessors. So the integrand is at
most that of the best such pit at each time and price, as if rock could be put back. Pricing
the tonnes with a multiplier leaves a maximum closure (Picard, 1976), and any multiplier gives a
bound. Reach is ignored, and each block has the least haulage that it could have.
"""

import heapq
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from mineopt.model.checks import Array
from mineopt.valuation import flows
from mineopt.valuation.problem import Problem

_LEVELS = 24  # of y
_CLOSURES_PER_LEVEL = 20
_QUADRATURE_MARGIN = 1.001
_SCORES = np.linspace(-7, 7, 141)
_CHANCES = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()


def ceiling(problem: Problem, price: float, hurried: Callable[[], bool]) -> float:
    """Return the bound in US$. Once `hurried`, it ignores predecessors and is looser."""
    market, rules = problem.market, problem.mine._feasibility
    metal = problem.revenue_rate * problem.years
    if not metal.any():
        return 0.0
    cost_rate = np.min([replace(problem, first=b).cost_rate for b in rules.first_blocks], axis=0)
    interest = max(market.rate, 0) * cost_rate * problem.years
    links = [(block, other) for block, above in enumerate(rules.above) for other in above]
    pits = _Pits(np.array(links, dtype=int).reshape(-1, 2), problem.years, hurried)

    during = flows.time_rule(market, problem.life, 32)
    after = flows.time_rule(market, 30 / problem.convenience_yield, 16, delay=problem.life)
    times = np.append(during[0], after[0])
    weights = np.append(during[1], after[1])

    # The best pit is convex in y, so straight lines between its levels lie above it.
    break_even = interest[metal > 0] / metal[metal > 0]
    typical = interest.sum() / metal.sum() or 1.0
    lowest = max(break_even.min(), typical / 100)
    levels = np.append(0, np.geomspace(lowest, 30 * typical, _LEVELS if interest.any() else 1))
    steepest = pits.best_by(times, metal)
    best = np.array([pits.best_by(times, level * metal - interest) for level in levels])

    total = 0.0
    for time, weight, by_level, slope in zip(times, weights, best.T, steepest, strict=True):
        # Weighting by the price itself keeps what is averaged bounded.
        law = market._law(time)
        middle = law.memory * math.log(price) + law.shift + law.variance
        log_price = np.clip(middle + math.sqrt(law.variance) * _SCORES, -300, 300)
        level = (market.rate - market._growth(log_price)) * np.exp(log_price)
        pit = np.interp(level, levels, by_level) + slope * np.maximum(level - levels[-1], 0)
        total += weight * law.expected_price(math.log(price)) * _CHANCES @ (pit / np.exp(log_price))
    return _QUADRATURE_MARGIN * total


class _Pits:
    """Sets of blocks that hold all their predecessors. `links` pairs a block with one of them."""

    def __init__(self, links: NDArray[np.int_], years: Array, hurried: Callable[[], bool]) -> None:
        self.links, self.years, self.hurried = links, years, hurried

    def best_by(self, times: Array, worth: Array) -> Array:
        """Bound the worth of any pit that can be dug by each time, the last block in part."""
        bound = times * max((worth / self.years).max(), 0)

        def cut(multiplier: float) -> tuple[float, tuple[float, float]]:
            most, pit = self._richest(worth - multiplier * self.years)
            np.minimum(bound, most + multiplier * times, out=bound)
            return most, (self.years[pit].sum(), worth[pit].sum())

        # Between two pits, (years, worth), the slope is the multiplier that finds the next one.
        chords = [(0.0, (0.0, 0.0), cut(0.0)[1])]
        for _ in range(_CLOSURES_PER_LEVEL):
            if not chords:
                break
            _, small, large = heapq.heappop(chords)
            if large[0] > small[0]:
                multiplier = max((large[1] - small[1]) / (large[0] - small[0]), 0)
                most, middle = cut(multiplier)
                if small[0] < middle[0] < large[0]:
                    slack = small[1] - multiplier * small[0] - most
                    heapq.heappush(chords, (slack, small, middle))
                    heapq.heappush(chords, (slack, middle, large))
        return bound

    def _richest(self, worth: Array) -> tuple[float, NDArray[np.bool_]]:
        """Return a bound on the richest pit's worth, tight to rounding, and its blocks."""
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import breadth_first_order, maximum_flow

        gains = worth[worth > 0].sum()
        if not (gains and self.links.size) or self.hurried():
            return gains, worth > 0
        # SciPy needs 32-bit capacities. Rounding every worth up keeps the bound valid.
        unit, count = gains / 2**29, len(worth)
        whole = np.ceil(np.maximum(worth / unit, -(2**30))).astype(np.int32)
        blocks, source, sink = np.arange(count), count, count + 1
        tails = np.append(np.where(whole > 0, source, blocks), self.links[:, 0]).astype(np.int32)
        heads = np.append(np.where(whole > 0, blocks, sink), self.links[:, 1]).astype(np.int32)
        room = np.append(np.abs(whole), np.full(len(self.links), 2**30, dtype=np.int32))
        network = csr_array((room, (tails, heads)), shape=(count + 2, count + 2))
        flow = maximum_flow(network, source, sink)
        reached = breadth_first_order(network - flow.flow > 0, source, return_predecessors=False)
        return unit * (whole[whole > 0].sum() - flow.flow_value), np.isin(blocks, reached)
