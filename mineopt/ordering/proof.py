"""Branch and bound over the start of an order.

No order that starts with some blocks beats mining those blocks and then adapting. That bound
meets the order's own value when it is complete.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mineopt.ordering.states import UNTOUCHED, State, Values

_TIE = 1 + 1e-9


class Branch(NamedTuple):
    bound: float
    blocks: tuple[int, ...]
    state: State


def prove(
    values: Values, price: float, out_of_time: Callable[[], bool]
) -> tuple[list[tuple[int, ...]], float | None]:
    """Return the best order found, if any, and a bound on the rest; None once it is proven."""

    def branch(blocks: tuple[int, ...], state: State) -> Branch:
        return Branch(float(values.committed(blocks, state)(np.array(price))), blocks, state)

    best = -np.inf
    found: list[tuple[int, ...]] = []
    branches = [branch((), UNTOUCHED)]
    while branches:
        if out_of_time():
            return found, max(best, *(each.bound for each in branches))
        bound, blocks, state = branches.pop()
        if bound <= best * _TIE:
            continue
        moves = values.graph[state]
        if not moves:
            best, found = bound, [blocks]
        elif len(moves) == 1:  # no choice is given up, so the bound stands
            branches += [Branch(bound, (*blocks, block), to) for block, to in moves.items()]
        else:
            following = [branch((*blocks, block), to) for block, to in reversed(moves.items())]
            branches += sorted(following, key=lambda each: each.bound)
    return found, None
