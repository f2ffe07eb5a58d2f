"""Controls, a sentence and a picture, kept in step."""

from collections.abc import Callable, Iterable
from html import escape
from typing import Any

import ipywidgets
import matplotlib as mpl
from matplotlib.figure import Figure

from mineopt.errors import ConvergenceError, InputError
from mineopt.plots.style import STYLE, WIDE, png

_LOOK = {"style": {"description_width": "11em"}, "layout": {"width": "28em"}}


class WhatIf(ipywidgets.VBox):
    """Calls ``answer(figure, **values)`` when a control moves, and shows the sentence it returns.

    It uses no ``Output`` widget, which would swallow exceptions. After a failure the picture is
    hidden, so that it is never taken for the answer to the new settings.
    """

    def __init__(self, answer: Callable[..., str], **controls: ipywidgets.ValueWidget) -> None:
        self.answer, self.controls = answer, controls
        self.sentence = ipywidgets.HTML()
        self.picture = ipywidgets.Image(format="png", layout={"max_width": "min(100%, 950px)"})
        panel = ipywidgets.Box(list(controls.values()), layout={"flex_flow": "row wrap"})
        super().__init__([panel, self.sentence, self.picture])
        for control in controls.values():
            control.observe(self.refresh, "value")
        self.refresh()

    def __repr__(self) -> str:
        return "Run this cell in Jupyter to use its controls."

    def refresh(self, change: Any = None) -> None:
        """Answer for the controls' present values."""
        values = {name: control.value for name, control in self.controls.items()}
        text, shown = "The calculation failed. The log has the details.", "none"
        try:
            with mpl.rc_context(STYLE):
                figure = Figure(figsize=WIDE)
                sentence = self.answer(figure, **values)
                self.picture.value = png(figure, dpi=100)
            text, shown = sentence, "block"
        except (InputError, ConvergenceError) as error:
            text = str(error)
        finally:
            self.sentence.value = f"<b>{escape(text)}</b>"
            self.picture.layout.display = shown


def slider(
    label: str, value: float, steps: Iterable[float], scale: float = 1.0
) -> ipywidgets.SelectionSlider:
    """Return a slider over `steps` and `value` itself, which shows them divided by `scale`."""
    shown = {f"{step / scale:.4g}": float(step) for step in [*steps, value]}
    options = sorted(shown.items(), key=lambda option: option[1])
    return ipywidgets.SelectionSlider(
        description=label, options=options, value=float(value), continuous_update=False, **_LOOK
    )


def menu(label: str, value: str, options: Iterable[str]) -> ipywidgets.Dropdown:
    """Return a drop-down list that lines up with the sliders."""
    return ipywidgets.Dropdown(description=label, options=list(options), value=value, **_LOOK)
