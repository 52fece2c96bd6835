"""What the tensor views share: their keys, and the cursor on a period."""

from typing import ClassVar

import numpy as np

from mtcore.errors import SfericError
from mtcore.figures.chart import Chart
from mtcore.figures.ticks import short
from mtcore.project.schema.tensor import Treatment
from mtcore.transfer import TransferFunction
from mtcore.workflows.curves.treatment import settings_of
from tui.screens.strike import dialogs as tensor_forms
from tui.session.period_cursor import PeriodView
from tui.session.view import View, action
from tui.widgets.frames import Frame, Text, rows

WIDE = 120  # columns, from which there is room for more dials


def worded(*pairs: tuple[str, float]) -> str:
    """Each format with its value, without those that are missing."""
    return "  ".join(form.format(value) for form, value in pairs if np.isfinite(value)) or "missing"


def titled(chart: Chart, width: int, warning: str = "") -> Frame:
    lines = [(chart.title, "bold")] + ([(f"! {warning}", "bold red")] if warning else [])
    return rows((Text(lines), sum(min(1 + len(text) // (width - 2), 2) for text, _ in lines)), (chart, 1.0))


class TensorView(View):
    """The keys that all these views share."""

    @property
    def treatment(self) -> Treatment:
        return settings_of(self.session.project).of(self.session.name)

    @action("e", "Settings: rotate to an angle or to Swift's angles; decompose; smooth", footer="e rotate")
    def rotate(self) -> None:
        tensor_forms.ask_rotation(self.session)

    @action(
        "A", "Find the best single strike automatically, for a band and a group of stations", footer="A best strike"
    )
    def find_strike(self) -> None:
        tensor_forms.ask_strike(self.session)

    @action("W", "Write the rotated and corrected stations as EDIs, a table or ModEM data")
    def write(self) -> None:
        tensor_forms.ask_write(self.session)


class TensorPeriodView(PeriodView, TensorView):
    """`plot` draws the periods on view, and `values` words the one under the cursor."""

    whole_tensor: ClassVar[bool] = False
    along_period: ClassVar[bool] = True

    def periods(self) -> np.ndarray:
        return self.session.transfer_function().periods

    @action("right", "Next longer period", 1, footer="←→ period")
    @action("left", "Next shorter period", -1)
    @action("end", "Longest period", 1_000_000)
    @action("home", "Shortest period", -1_000_000)
    def move(self, step: int) -> None:
        self.step_period(step)

    def plot(self, tf: TransferFunction, shown: np.ndarray, width: int) -> Chart:
        raise NotImplementedError

    def values(self, tf: TransferFunction, at: int) -> str:
        raise NotImplementedError

    def warning(self, tf: TransferFunction) -> str:
        return ""

    def _chart(self, width: int) -> Chart:
        tf = self.session.transfer_function()
        if self.whole_tensor and not np.isfinite(tf.z).all(axis=(1, 2)).any():
            raise SfericError(f"{tf.station} lacks elements of Z, which this view needs; press ] for the next station")
        shown = self.focus.window(tf.periods)
        chart = self.plot(tf, shown, width)
        self.readout = f"{short(self.period)} s  {self.values(tf, self.focus.index(tf.periods))}"
        if self.along_period:
            return self.focused(chart, tf.periods[shown], np.empty(0))
        return self.held_chart(chart)

    def draw(self, width: int, height: int) -> Frame:
        return titled(self._chart(width), width, self.warning(self.session.transfer_function()))

    def exported(self) -> Chart:
        return self._chart(WIDE)
