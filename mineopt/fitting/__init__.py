"""Estimate the price models from a spot history or a futures curve."""

from mineopt.fitting.fits import fit_gbm, fit_mean_reverting
from mineopt.fitting.futures import convenience_yield_from_futures

__all__ = ["convenience_yield_from_futures", "fit_gbm", "fit_mean_reverting"]
