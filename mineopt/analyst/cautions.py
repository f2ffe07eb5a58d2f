"""Point out inputs that are valid, but so far from usual that they are probably a slip."""

from mineopt.analyst.scenario import Scenario
from mineopt.model.display import readable
from mineopt.model.mine import Mine

_SHORTEST_LIFE, _LONGEST_LIFE = 0.05, 200  # years
_WIDEST = 40  # between price and break-even; cents taken for dollars make 100
_HIGHEST_RATE = 0.25
_LEAST_FEE = 1_000  # US$
_DEAREST_CAPACITY = 1e5  # US$ for a tonne a year


def cautions(scenario: Scenario, mine: Mine) -> list[str]:
    """Return a sentence for each doubt."""
    said = []
    if not _SHORTEST_LIFE <= (life := mine.tonnes.sum() / scenario.capacity) <= _LONGEST_LIFE:
        said.append(
            f"Check the capacity and the tonnes: at {readable(scenario.capacity)} tonnes a year "
            f"the mine lasts {readable(life)} years."
        )
    revenue, cost = float(mine.tonnes @ mine.unit_revenue), float(mine.tonnes @ mine.unit_cost)
    # A price by the ounce, taken as by the pound, is only 15 times too low.
    least = 1 if mine.grade_unit == "g/t" and mine.price_unit != "USD/oz" else 1 / _WIDEST
    for name in ("price", "long_run_price"):
        price = getattr(scenario, name)
        if price and revenue and cost and not least < price * revenue / cost < _WIDEST:
            said.append(
                f"Check the units: the {name.replace('_', ' ')} is {readable(price)} "
                f"{mine.price_unit}, while the mine as a whole breaks even at "
                f"{readable(cost / revenue)} {mine.price_unit}."
            )
    for name in ("rate", "convenience_yield"):
        if (rate := getattr(scenario, name) or 0) > _HIGHEST_RATE:
            said.append(f"Check the {name.replace('_', ' ')}: {rate:g} means {rate:.0%} a year.")
    fees = (scenario.close, scenario.reopen, scenario.maintenance, scenario.abandon)
    if small := [fee for fee in fees if 0 < fee < _LEAST_FEE]:
        said.append(f"Check the closing costs: {small[0]:g} is taken as US$, not as millions.")
    if (dear := scenario.capacity_cost or 0) > _DEAREST_CAPACITY:
        said.append(
            f"Check the capacity cost: {readable(dear)} US$ is taken for each added tonne a year, "
            "not for the whole plant."
        )
    return said
