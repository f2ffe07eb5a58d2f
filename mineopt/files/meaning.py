"""Notice, from the headers, that a column may not hold all that its role needs."""

from collections.abc import Mapping, Sequence

from mineopt.files.vocabulary import role, words

_WASTE = {"waste", "lastre", "esteril"}
_STRIP = {"strip", "stripping", "rem"}
_ORE = {"ore", "mineral", "milled", "processed", "feed"}
_PART = {"mining", "mina", "processing", "process", "milling", "plant", "planta", "haulage"}
_WHOLE = {"total", "all", "and", "y"}
_CAPITAL = {"capex", "capital", "inversion"}


def counts_waste(titles: Sequence[str], tonnes: int) -> bool:
    """Say whether the tonnes may be ore and waste together, as another column tells them apart."""

    def splits(title: str) -> bool:
        said = set(words(title))
        return bool(said & _STRIP or (said & (_WASTE | _ORE) and role(title) == "tonnes"))

    return _ORE.isdisjoint(words(titles[tonnes])) and any(map(splits, titles))


def cautions(titles: Sequence[str], columns: Mapping[str, int]) -> list[str]:
    """Return a sentence for each way in which these columns may overstate the mine."""
    tonnes, grade, cost = (titles[columns[name]] for name in ("tonnes", "grade", "cost"))
    unused = [title for column, title in enumerate(titles) if column not in columns.values()]
    said = []
    if counts_waste(titles, columns["tonnes"]):
        said.append(
            f"Check the grade: {grade!r} is applied to all of {tonnes!r}. If it is the ore's "
            "alone, multiply it by the ore's share of those tonnes."
        )
    named = set(words(cost))
    others = any(role(title) == "cost" for title in unused)
    if not named & _WHOLE and (len(named & _PART) == 1 or others):
        said.append(
            f"Check the cost: {cost!r} is taken as all of it. It should cover mining, processing "
            "and overheads."
        )
    if capital := [title for title in unused if not _CAPITAL.isdisjoint(words(title))]:
        said.append(f"The value leaves out the capital cost in {capital[0]!r}.")
    return said
