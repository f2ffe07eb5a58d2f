"""Time the explorer's answer to a slider on the ten-block example: solve, words and charts.

Run with `python benchmarks/explorer.py`. It exits with 1 if a median misses the target.
"""

import statistics
import sys
import time

from mineopt.widgets.explorer import Explorer

TARGET = 0.2  # seconds
MOVES = 15
SLIDERS = ("price", "volatility", "rate", "convenience_yield", "capacity")
FEES = {"close": 20, "reopen": 30, "maintenance": 5, "abandon": 10}
CASES = {
    "random walk": {},
    "mean reversion": {"reverts": True},
    "closing costs": FEES,
    "both": FEES | {"reverts": True},
}


def delays(settings: dict, name: str) -> list[float]:
    """Return the seconds that each of several moves of one slider takes."""
    page = Explorer(folder=None)
    for field, value in settings.items():
        page.form.fields[field].value = value
    slider, seconds = page.form.dials[name].slider, []
    for _ in range(0 if slider.disabled else MOVES):
        before, start = page.chart.value, time.perf_counter()
        slider.value *= 1.02
        seconds.append(time.perf_counter() - start)
        if page.appraisal is None or page.chart.value == before:
            sys.exit(f"The page did not follow the {name} slider. {page.message.value}")
    return seconds


def main() -> int:
    """Print a line for each case."""
    missed = False
    for case, settings in CASES.items():
        times = {name: seconds for name in SLIDERS if (seconds := delays(settings, name))}
        slowest = max(times, key=lambda name: statistics.median(times[name]))
        median, longest = statistics.median(times[slowest]), max(map(max, times.values()))
        missed |= median >= TARGET
        print(
            f"{case}: median {1e3 * median:.0f} ms on the slowest slider ({slowest}), "
            f"longest move {1e3 * longest:.0f} ms; target {1e3 * TARGET:.0f} ms"
        )
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
