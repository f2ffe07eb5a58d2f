"""The one form in which every solver hands its decisions to the simulator."""

import math
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

from mineopt.model.checks import Array
from mineopt.numerics.curve import WAIT, Regions
from mineopt.valuation.problem import Problem


class Move(NamedTuple):
    """Pay `outlay`, mine `block` of `problem` unless that is None, and go to `state`.

    A state of None ends the mine. `revenue_left` is roughly 𝓡 of what remains afterwards,
    which the control variate needs.
    """

    state: Hashable
    outlay: float = 0.0
    problem: Problem | None = None
    block: int = 0
    revenue_left: float = 0.0


class Policy(NamedTuple):
    """From `start`, take the action that a state's `regions` give for the price.

    Waiting costs `upkeep` US$ a year.
    """

    start: Hashable
    regions: Callable[[Any], Regions]
    move: Callable[[Any, int], Move]
    upkeep: float = 0.0


def mine_block(problem: Problem, block: int, state: Hashable, outlay: float = 0.0) -> Move:
    """Return the move that mines `block` in the listed order."""
    following = problem.remaining[0][block + 1 : block + 2]
    return Move(state, outlay, problem, block, float(following.sum()))


def threshold_policy(problem: Problem, thresholds: Array) -> Policy:
    """Start each block in turn once the price is at its threshold or above."""

    def regions(block: int) -> Regions:
        threshold = float(thresholds[block])
        return (
            Regions((0.0,), (WAIT,))
            if math.isinf(threshold)
            else Regions((0.0, threshold), (WAIT, 0))
        )

    def move(block: int, action: int) -> Move:
        return mine_block(problem, block, block + 1 if block + 1 < len(thresholds) else None)

    return Policy(0, regions, move)
