"""Mines made of another mine's blocks. Each block keeps its cost, haulage included."""

from mineopt.model import checks
from mineopt.model.mine import Mine


def last_blocks(mine: Mine, count: int) -> Mine:
    """Return what is left when `count` blocks remain: the mine behind the chapter's F_j."""
    checks.instance("mine", mine, Mine)
    return _part(mine, slice(-checks.whole("count", count, 1, len(mine)), None))


def mined_backwards(mine: Mine) -> Mine:
    """Return the blocks in reverse, each with the cost it has in the listed order.

    This is the reading under which the capacities of Table 1.5 follow from (1.26). The result
    has no layout, so nothing checks that it could be mined.
    """
    checks.instance("mine", mine, Mine)
    return _part(mine, slice(None, None, -1))


def _part(mine: Mine, blocks: slice) -> Mine:
    tonnes, grade, cost, recovery = (
        each[blocks] for each in (mine.tonnes, mine.grade, mine.unit_cost, mine.recovery)
    )
    return Mine(tonnes, grade, cost, recovery, mine.price_unit, mine.grade_unit, mine.names[blocks])
