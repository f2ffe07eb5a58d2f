"""The flat parameters of a valuation, defined once for every way of asking for one."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import Any

from mineopt.analyst import parsing
from mineopt.analyst.parsing import number, text, whole
from mineopt.errors import InputError
from mineopt.files import read_mine
from mineopt.model import checks
from mineopt.model.markets import GBM, Market, MeanReverting
from mineopt.model.mine import Mine
from mineopt.model.terms import Terms
from mineopt.model.units import PRICE_UNITS
from mineopt.shipped import notebooks_folder
from mineopt.valuation.solution import STATES

EXAMPLE_FILE = "example_mine.csv"
#: What goes with the example file. No other mine inherits any of it.
EXAMPLE = {"recovery": 0.85, "price_unit": "USD/lb", "price": 4.5, "capacity": 5e6}
DEFAULT_YIELD = 0.04
_HIGHEST_PRICE = 1e12  # above any metal's in any unit, and far from overflow

# The groups of parameters, as the command line's help heads them.
MINE, MARKET, READING = "the mine", "the market", "reading the file"
TERMS, EXPANSION, ORDER, RISK = "closing costs and taxes", "expansion", "order", "distribution"


def _is(group: str, parse: Callable[[str, Any], Any], meaning: str, default: Any = None) -> Any:
    return field(default=default, metadata={"group": group, "parse": parse, "meaning": meaning})


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """One question about one mine. Numbers may arrive as text, and None means the default.

    Building one checks all that can be checked without the file. `read` reads the file, and
    `appraise` solves. Scenarios with equal `reading_key` can share the first, and those with equal
    `solving_key` the second.
    """

    mine_file: str | None = _is(MINE, text, "the blocks: CSV, TSV or a workbook")
    recovery: float | None = _is(MINE, number, "share of the metal sold, unless the file has it")
    price_unit: str = _is(MINE, text, f"unit of every price: {', '.join(PRICE_UNITS)}")
    capacity: float = _is(MINE, number, "tonnes mined a year")
    group_by: str | None = _is(MINE, text, "merge the rows that share a value in this column")
    tolerance: float | None = _is(MINE, number, "relative error allowed in the value")

    price: float = _is(MARKET, number, "today's price")
    rate: float = _is(MARKET, number, "real risk-free rate a year, not a hurdle rate", 0.05)
    convenience_yield: float | None = _is(
        MARKET, number, f"a fraction a year; {DEFAULT_YIELD} unless prices revert to a mean"
    )
    volatility: float = _is(MARKET, number, "of the price, a fraction a year", 0.25)
    speed: float | None = _is(MARKET, number, "of mean reversion, per year")
    long_run_price: float | None = _is(MARKET, number, "the level that prices revert to")

    columns: Mapping[str, Any] | None = _is(READING, parsing.headers, "a role's header: grade=CuT")
    units: Mapping[str, Any] | None = _is(READING, parsing.units, "unit for a role: tonnes=kt")
    sheet: str | int | None = _is(READING, parsing.sheet, "the workbook's sheet")
    decimal: str | None = _is(READING, text, "the decimal mark: . or ,")
    encoding: str | None = _is(READING, text, "the text's encoding, such as cp850")
    skip_rows: tuple[int, ...] | None = _is(READING, parsing.rows, "rows to leave out: 12,13")

    close: float = _is(TERMS, number, "US$ each time the mine closes", 0.0)
    reopen: float = _is(TERMS, number, "US$ each time it reopens", 0.0)
    maintenance: float = _is(TERMS, number, "US$ a year while it is closed", 0.0)
    abandon: float = _is(TERMS, number, "US$ when it ends", 0.0)
    royalty: float = _is(TERMS, number, "share of revenue", 0.0)
    income_tax: float = _is(TERMS, number, "share of operating profit", 0.0)
    state: str = _is(TERMS, text, "whether the mine is open or closed today", "open")

    max_capacity: float | None = _is(EXPANSION, number, "tonnes a year that it could grow to")
    capacity_cost: float | None = _is(EXPANSION, number, "US$ for each added tonne a year")

    order: tuple[str, ...] | None = _is(ORDER, parsing.names, "every block's name: B,A,C")
    best_order: bool = _is(ORDER, parsing.switch, "search for the best order at this price", False)
    search_seconds: float | None = _is(ORDER, number, "time limit of that search")
    reach: float | None = _is(ORDER, number, "most metres from a block to one already mined")
    haulage_cost: float = _is(ORDER, number, "US$ a tonne per metre from the first block", 0.0)

    paths: int | None = _is(RISK, whole, "price paths to simulate")
    seed: int | None = _is(RISK, whole, "seed of the simulation and the search")
    drift: float | None = _is(RISK, number, "real-world growth of the price, a fraction a year")
    risk_premium: float | None = _is(RISK, number, "or its excess over the pricing measure's")

    @classmethod
    def of(cls, parameters: Mapping[str, Any]) -> "Scenario":
        """Build a scenario from a mapping, refusing unknown names with a suggestion."""
        for name in parameters:
            if name not in PARAMETERS:
                raise InputError(
                    f"{name!r} is not a parameter.{checks.suggestion(str(name), PARAMETERS)}"
                )
        return cls(**parameters)

    @classmethod
    def of_notebook(cls, variables: Mapping[str, Any]) -> "Scenario":
        """Build a scenario from a notebook's ``globals()``.

        papermill only warns of a misspelt parameter, and would go on to value the default.
        So this refuses a name that papermill's cell sets and no earlier cell does.
        """
        given = {name: variables.get(name) for name in PARAMETERS}
        declared = {"PAPERMILL_INPUT_PATH", "PAPERMILL_OUTPUT_PATH"}
        for source in variables.get("In", ()):
            assigned = re.findall(r"(?m)^(\w+)(?::[^=\n]+)? *=", source)
            if source.startswith("# Parameters\n") and "mine_file" in declared:
                given |= {name: variables.get(name) for name in assigned if name not in declared}
            declared.update(assigned)
        return cls.of(given)

    def __post_init__(self) -> None:
        for name, about in PARAMETERS.items():
            given = getattr(self, name)
            vars(self)[name] = (
                about.default if given is None else about.metadata["parse"](name, given)
            )
        self._complete()
        checks.one_of("price_unit", self.price_unit, PRICE_UNITS)
        checks.one_of("state", self.state, STATES)
        if checks.non_negative("price", self.price) > _HIGHEST_PRICE:
            raise InputError(f"price must be at most {_HIGHEST_PRICE:g}, not {self.price:g}.")
        checks.positive("capacity", self.capacity)
        if self.search_seconds is not None:
            checks.positive("search_seconds", self.search_seconds)
        self._check_combinations()
        _ = self.market, self.terms  # they check their own arguments

    @cached_property
    def market(self) -> Market:
        """The price process."""
        if self.convenience_yield is not None:
            return GBM(self.rate, self.convenience_yield, self.volatility)
        assert self.speed is not None and self.long_run_price is not None
        return MeanReverting(self.rate, self.speed, self.long_run_price, self.volatility)

    @cached_property
    def terms(self) -> Terms:
        """The closing costs, royalty and tax."""
        return Terms(**{each.name: getattr(self, each.name) for each in fields(Terms)})

    @property
    def path(self) -> Path:
        """The mine's file, which is the example if none was named."""
        return notebooks_folder() / EXAMPLE_FILE if self.mine_file is None else Path(self.mine_file)

    @property
    def simulates(self) -> bool:
        """Whether the distribution was asked for, which adds it to the results."""
        asked = (self.paths, self.drift, self.risk_premium, None if self.best_order else self.seed)
        return any(each is not None for each in asked)

    @property
    def reading_key(self) -> str:
        """Equal for scenarios whose `read` gives the same mine."""
        return repr((self.mine_file, self._pick(_READ)))

    @property
    def solving_key(self) -> str:
        """Equal for scenarios that can share an appraisal, through `Appraisal.at`."""
        unused = _SIMULATED if self.best_order else {*_SIMULATED, "price", "seed"}
        return repr([getattr(self, name) for name in PARAMETERS if name not in unused])

    def parameters(self) -> dict[str, Any]:
        """Return the parameters in force, leaving out unused features, in JSON's types."""
        return {
            name: list(value) if isinstance(value, tuple) else value
            for name, about in PARAMETERS.items()
            if (value := getattr(self, name)) is not None
            and (value != about.default or about.metadata["group"] == MARKET)
        }

    def read(self, content: Any = None) -> Mine:
        """Read the mine in its listed order, from its file or from the open file `content`."""
        return read_mine(self.path if content is None else content, **self._pick(_READ))

    def _pick(self, names: list[str]) -> dict[str, Any]:
        return {name: getattr(self, name) for name in names}

    def _complete(self) -> None:
        if self.mine_file is None:
            if self.price is None and self.price_unit not in (None, EXAMPLE["price_unit"]):
                raise InputError(f"price_unit={self.price_unit!r} needs a price in that unit.")
            vars(self).update({k: v for k, v in EXAMPLE.items() if getattr(self, k) is None})
        if missing := [n for n in ("price", "price_unit", "capacity") if getattr(self, n) is None]:
            needs = "; ".join(f"{n}= ({PARAMETERS[n].metadata['meaning']})" for n in missing)
            raise InputError(f"Your own mine has no default for these, so give {needs}.")
        if self.convenience_yield is None and self.speed is None:
            vars(self)["convenience_yield"] = DEFAULT_YIELD

    def _check_combinations(self) -> None:
        for pair in (("speed", "long_run_price"), ("max_capacity", "capacity_cost")):
            for given, needed in (pair, pair[::-1]):
                if getattr(self, given) is not None and getattr(self, needed) is None:
                    raise InputError(f"{given}={getattr(self, given):g} needs {needed}= as well.")
        if self.speed is not None and self.convenience_yield is not None:
            raise InputError(
                "Under mean reversion speed= and long_run_price= set the price's drift, so "
                "convenience_yield= would have no effect. Leave out one or the other."
            )
        if self.search_seconds is not None and not self.best_order:
            raise InputError("search_seconds= has no effect without best_order=True.")
        if self.drift is not None and self.risk_premium is not None:
            raise InputError("Give drift= or risk_premium=, not both.")
        if self.drift is not None and self.speed is not None:
            raise InputError("drift= is unsupported under mean reversion. Use risk_premium=.")
        if (self.best_order or self.max_capacity is not None) and self.terms != Terms():
            feature = "best_order=True" if self.best_order else "max_capacity="
            term = next(each.name for each in fields(Terms) if getattr(self, each.name))
            raise InputError(
                f"{feature} is unsupported with closing costs, royalty or tax. "
                f"Leave out one or the other: here, {term}={getattr(self, term):g}."
            )


#: Every parameter's field: its default, and in its metadata its group, parser and meaning.
PARAMETERS = {each.name: each for each in fields(Scenario)}

_READ = ["recovery", "price_unit", "group_by", "reach", "haulage_cost"]
_READ += [name for name, about in PARAMETERS.items() if about.metadata["group"] == READING]
_SIMULATED = {"state", "paths", "drift", "risk_premium"}
