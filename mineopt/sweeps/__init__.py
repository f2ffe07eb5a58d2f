"""Run a notebook, or the valuation alone, over a grid of parameters."""

from mineopt.sweeps.recording import record, recorded

__all__ = ["record", "recorded"]
