"""What stands behind the answer: the blocks, the reading of the file, and the model's limits."""

import math

import pandas as pd

from mineopt.analyst import wording
from mineopt.analyst.appraisal import Appraisal
from mineopt.analyst.passage import Passage, short
from mineopt.model.display import readable
from mineopt.valuation.result import error_bound

_MOST_ROWS, _FIRST_ROWS = 40, 10


def blocks(appraisal: Appraisal) -> Passage:
    """Tabulate each block's size and prices; of a long schedule, only the first blocks."""
    mine, frame = appraisal.solution.mine, appraisal.solution.to_frame()
    frame.insert(0, f"grade ({mine.grade_unit})", mine.grade)
    frame.insert(0, "tonnes", mine.tonnes)
    return _by_block(frame, mine.price_unit)


def expansion(appraisal: Appraisal) -> Passage:
    """Give the expansion decision, today and before each later block; nothing unless asked for."""
    if appraisal.expansion is None:
        return Passage()
    listed = _by_block(appraisal.expansion.to_frame(), appraisal.scenario.price_unit)
    guide = (
        "For a mine that reaches a block without having expanded, the table gives the price from "
        "which to start it, and the capacity to have if it starts at just that price."
    )
    paragraphs = [wording.expansion(appraisal), f"{guide} {listed.paragraphs[0]}"]
    return Passage(paragraphs, table=listed.table, heading="Whether to expand")


def reading(appraisal: Appraisal) -> Passage:
    """Show which columns and units were taken from the file, and their totals."""
    if (read := appraisal.reading) is None:
        return Passage()
    facts = "; ".join(f"{label}: {text}" for label, text in read.facts.items())
    table = read.to_frame().reset_index().map(short)
    return Passage([f"Read from “{short(read.source, 120)}” ({facts})."], table=table)


def limits(appraisal: Appraisal) -> Passage:
    """Say what this valuation takes for granted and what it leaves out."""
    scenario, solution = appraisal.scenario, appraisal.solution
    terms, longest = solution.terms, solution.mine.tonnes.max() / scenario.capacity
    if scenario.speed is None:
        price = (
            "The price follows a random walk (geometric Brownian motion). If it reverts to a mean "
            "instead, distant prices are less uncertain and the value can be very different."
        )
    else:
        price = (
            "The price reverts to a long-run level (Schwartz's one-factor model). That level is "
            "taken as known, and as already net of any risk premium."
        )
    if terms._fees:
        pauses = "Closing, upkeep, reopening and abandoning cost what is stated above."
    else:
        pauses = "Pausing is free and may last for ever, which overstates the freedom to wait."
    if terms.income_tax:
        tax = "Income tax falls on operating profit, with no offset for losses or depreciation."
    else:
        tax = "The value is before income tax" + ("." if terms.royalty else " and royalty.")
    return Passage(
        [
            f"{price} Nothing else is uncertain: tonnes, grades, recovery and costs are known, and "
            "one metal is sold.",
            f"The mine can pause only between blocks, and the longest takes {longest:.2g} years. "
            f"Smaller blocks give more chances to pause, and so a higher value. {pauses}",
            "Money is in today's US$, discounted at the real risk-free rate. Price risk is allowed "
            "for in the price's drift, not in that rate, so the NPV here is not one at a company's "
            f"hurdle rate. {tax} The cost of building today's capacity, debt and the end of a "
            "lease are left out.",
            f"The solver's relative error is {error_bound(solution.error)}, far less than the "
            "uncertainty of the inputs.",
        ]
    )


def _by_block(frame: pd.DataFrame, price_unit: str) -> Passage:
    frame = frame.rename(columns=lambda title: title.removesuffix(f" ({price_unit})"))
    note = f"Prices are in {price_unit}."
    if len(frame) > _MOST_ROWS:
        note += f" These are the first {_FIRST_ROWS} of {len(frame):,} blocks."
        frame = frame.head(_FIRST_ROWS)

    def worded(column: pd.Series) -> pd.Series:
        words = {math.inf: "waste" if column.name == "break-even price" else "never"}
        if str(column.name).startswith("abandonment"):
            words = {math.inf: "always", 0: "never"}
        return column.map(lambda number: words.get(number) or readable(number))

    table = frame.apply(worded).rename(index=lambda name: short(name, 30))
    return Passage([note], table=table.reset_index())
