"""Value a mine when the metal price is uncertain.

After Caldentey, Epstein and Sauré, "Optimal Exploitation of a Mineral Resource under Stochastic
Market Prices", World Scientific, 2017. Equation, section and table numbers are that chapter's.
"""

from mineopt import datasets
from mineopt._version import __version__
from mineopt.errors import ConvergenceError, InputError
from mineopt.model.markets import GBM, MeanReverting
from mineopt.model.mine import Mine
from mineopt.model.terms import Terms
from mineopt.valuation.exact import follow, solve
from mineopt.valuation.expansion import solve_expansion
from mineopt.valuation.paths import price_paths
from mineopt.valuation.simulation import simulate

__all__ = [
    "GBM",
    "ConvergenceError",
    "InputError",
    "MeanReverting",
    "Mine",
    "Terms",
    "__version__",
    "datasets",
    "follow",
    "price_paths",
    "simulate",
    "solve",
    "solve_expansion",
]
