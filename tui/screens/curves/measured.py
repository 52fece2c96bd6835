"""A station's result against period."""

from typing import ClassVar

import numpy as np

from mtcore.errors import SfericError
from mtcore.estimation import editing
from mtcore.figures import curves
from mtcore.figures.chart import Chart
from mtcore.figures.ticks import short
from mtcore.transfer import ELEMENTS, TransferFunction
from tui.screens.curves.editor import Editor
from tui.screens.curves.masking import MaskingView
from tui.screens.curves.sheet import Sheet
from tui.session.view import action
from tui.text import stations as stations_text
from tui.text.partials import value
from tui.widgets.cures import with_key
from tui.widgets.frames import Frame, Styled, Text, rows, unstyled

_ROOM_FOR_MORE = 150, 36  # cells


class Curves(MaskingView):
    """Apparent resistivity and phase of the station's last result, with bars of one standard error.

    xy is the thick curve and yx the thin one, with 180° added to its phase; they lose their colour where they meet.
    The axes are fitted to the good data, and an arrow at the edge stands for a value beyond them. A very long bar is
    dotted. A large terminal adds the diagonal elements, the tipper and the coherence, under the same cursor.
    A masked period is a grey dot with an x on the axis; profiles and inversions leave it out.
    """

    title, group = "Curves", "Curves"
    remember: ClassVar[tuple[str, ...]] = ("focus.period", "focus.zoom", "focus.first", "focus.overlay", "corrected")
    corrected = False
    _roomy = False

    def _result(self) -> TransferFunction:
        """Unmasked, as far as its file goes."""
        return editing.with_masked_periods(self.session.transfer_function(masked=False), self.masks)

    def periods(self) -> np.ndarray:
        return self._result().periods

    def before(self) -> TransferFunction | None:
        before, now = super().before(), self._result()
        return None if before is None or self.corrected or np.array_equal(before.z, now.z, equal_nan=True) else before

    @action("right", "Next longer period", 1, footer="←→ period")
    @action("left", "Next shorter period", -1)
    @action("end", "Longest period", 1_000_000)
    @action("home", "Shortest period", -1_000_000)
    def move(self, step: int) -> None:
        self.step_period(step)

    @action("enter", "Edit this period's partial estimates", footer="enter edit  a accept  o overlay")
    def edit(self) -> None:
        self.session.go("Curves", Editor.title)

    @action("f", "Show the curves before or after the project's rotation and static shift")
    def toggle_corrected(self) -> None:
        self.corrected = not self.corrected

    def plot(self, tf: TransferFunction, other: TransferFunction | None, label: str, masked: TransferFunction) -> Chart:
        if self._roomy:
            return curves.linked_chart(tf, other, label, masked)
        return curves.curves_chart(tf, other, other_label=label, masked=masked)

    def values(self, tf: TransferFunction, at: int) -> list[str]:
        return [
            f"{name} {value(tf.rho[at, i, j], tf.rho_err[at, i, j])} Ω·m "
            f"{tf.phase[at, i, j]:.1f}±{tf.phase_err[at, i, j]:.1f}°".replace("±nan", "")
            for name, (i, j) in ELEMENTS.items()
            if i != j and np.isfinite(tf.z[at, i, j])
        ]

    def _chart(self, wait: bool = False) -> tuple[Chart, str]:
        """Also sets the readout, and gives what is to be said of the overlay."""
        whole, period = self._result(), self.period
        shown = whole.take(self.focus.window(whole.periods))
        gone = editing.masked_periods(self.masks, shown.periods)
        tf = editing.without_masked(shown, self.masks)
        if self.corrected:
            tf = self.session.corrected()
            tf = tf.take((tf.periods > shown.periods[0] * 0.999) & (tf.periods < shown.periods[-1] * 1.001))
        if not len(tf.periods):
            raise SfericError("no corrected period is in this range; press f or -")
        other, label = self.overlay(tf, wait)
        left_out = editing.only_masked(shown, () if self.corrected else self.masks)
        chart = self.plot(tf, other, label, left_out)
        masked = editing.masked_periods(self.masks, np.array([period]))[0]
        values = ["masked"] if masked else self.values(tf, self.focus.index(tf.periods)) or ["missing"]
        self.readout = "  ".join([f"{short(period)} s", *values, *self.masking_state()])
        turned = np.unique(tf.rotation.round(1))
        axes = f"rotated to {turned[0]:g}°" if len(turned) == 1 else "rotated period by period"
        states = ([axes] if turned.any() else []) + (["with the project's corrections"] if self.corrected else [])
        title = ", ".join([self.session.name, *states])
        return self.focused(Chart(title, chart.columns), shown.periods, shown.periods[gone]), label * (other is None)

    def draw(self, width: int, height: int) -> Frame:
        self._roomy = width >= _ROOM_FOR_MORE[0] and height >= _ROOM_FOR_MORE[1]
        session, (chart, remark) = self.session, self._chart()
        standing = session.standings([session.name]).get(session.name)
        warnings = [with_key(each.text, each.setting) for each in standing.found if each.warning] if standing else []
        verdict = stations_text.verdict(standing)
        states = chart.title.removeprefix(session.name).removeprefix(", ").replace("rotated to", "x at")
        heading: list[Styled] = [(f" {states}.", "bold")] if states else []
        if remark:
            heading.append((f" {remark}", "yellow"))
        heading.append((f" {unstyled(verdict)}", "" if isinstance(verdict, str) else verdict[1]))
        more = f" (and {len(warnings) - 1} more: 1, enter)" if len(warnings) > 1 else ""
        alarm = [(session.shortened(f"! {text}{more}"), "bold red") for text in warnings[:1]]
        size = 1 + sum(min(1 + len(text) // (width - 8), 2) for text, _ in alarm)
        return rows((Text([heading, *alarm]), size), (chart, 1.0))

    def exported(self) -> Chart:
        return self._chart(wait=True)[0]


class Elements(Curves):
    """All four elements of the impedance. Over a layered earth, xx and yy are only noise."""

    title = "Elements"
    remember = ("corrected",)

    def plot(self, tf: TransferFunction, other: TransferFunction | None, label: str, masked: TransferFunction) -> Chart:
        return curves.elements_chart(tf, other, label, masked)

    def values(self, tf: TransferFunction, at: int) -> list[str]:
        known = {name: (at, *place) for name, place in ELEMENTS.items() if np.isfinite(tf.z[at][place])}
        return [f"{name} {short(tf.rho[place])} {tf.phase[place]:.0f}°" for name, place in known.items()]


class Tipper(Curves):
    """The real and imaginary parts of the tipper: Hz = Tx Hx + Ty Hy, with z down."""

    title = "Tipper"
    remember = ("corrected",)
    component = "tipper"

    def plot(self, tf: TransferFunction, other: TransferFunction | None, label: str, masked: TransferFunction) -> Chart:
        if not self._result().has_tipper:
            raise SfericError(f"{self.session.name} has no tipper, which needs a live hz; t shows the other quantities")
        return curves.tipper_chart(tf, other, label)

    def values(self, tf: TransferFunction, at: int) -> list[str]:
        return [
            f"{name} {each.real:.3f}{each.imag:+.3f}i" + (f" ±{short(error, 1)}" if np.isfinite(error) else "")
            for name, each, error in zip(("Tx", "Ty"), tf.tipper[at], tf.tipper_err[at], strict=True)
            if np.isfinite(each)
        ]


class Coherence(Curves):
    """How much of the power in Ex, Ey and Hz the horizontal magnetic field explains.

    A near source is coherent too, so high coherence alone does not make a period good.
    """

    title = "Coherence"
    remember = ()

    def plot(self, tf: TransferFunction, other: TransferFunction | None, label: str, masked: TransferFunction) -> Chart:
        if np.isnan(self._result().coherence).all():
            raise SfericError(f"the file of {self.session.name} gives no coherence; t shows the other quantities")
        return curves.coherence_chart(tf, other, label)

    def values(self, tf: TransferFunction, at: int) -> list[str]:
        pairs = zip(("Ex", "Ey", "Hz"), tf.coherence[at], strict=True)
        return [f"{name} {each:.3f}" for name, each in pairs if np.isfinite(each)]


VIEWS = (Curves, Elements, Tipper, Coherence, Editor, Sheet)
