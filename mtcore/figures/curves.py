"""Charts of apparent resistivity and phase."""

from collections.abc import Sequence

import numpy as np

from mtcore.figures.chart import Axis, Chart, Colour, Panel, Series
from mtcore.transfer import ELEMENTS, TransferFunction

PERIOD = Axis("period (s)", log=True)
STYLES: dict[str, tuple[Colour, str]] = {
    "xy": ("red", "o"),
    "yx": ("blue", "x"),
    "xx": ("green", "+"),
    "yy": ("magenta", "*"),
}
"""The colour and marker of each element, wherever it is drawn."""


def folded_phase(phase: np.ndarray, element: str) -> np.ndarray:
    """Degrees as they are drawn: yx with 180 added, and the off-diagonals between -135 and 225."""
    return (phase + 180 * (element == "yx") + 135) % 360 - 135 if element in ("xy", "yx") else phase


def curves_chart(
    tf: TransferFunction,
    other: TransferFunction | None = None,
    elements: Sequence[str] = ("xy", "yx"),
    other_label: str = "",
) -> Chart:
    """Points with error bars; `other` is drawn behind them as lines."""
    rho, phase = [], []
    for name in elements if other is not None else ():
        at, colour = (slice(None), *ELEMENTS[name]), STYLES[name][0]
        assert other is not None
        rho.append(Series(other.periods, other.rho[at], f"{other_label or other.station} {name}", colour))
        phase.append(Series(other.periods, folded_phase(other.phase[at], name), "", colour))
    for name in elements:
        at, (colour, marker) = (slice(None), *ELEMENTS[name]), STYLES[name]
        value, error = tf.rho[at], tf.rho_err[at]
        rho.append(Series(tf.periods, value, name, colour, marker, value - error, value + error))
        value, error, label = (folded_phase(tf.phase[at], name), tf.phase_err[at], name + "+180°" * (name == "yx"))
        phase.append(Series(tf.periods, value, label, colour, marker, value - error, value + error))
    shown = np.concatenate([series.y for series in phase])
    shown = shown[np.isfinite(shown)]
    low, high = 45 * np.floor(shown.min(initial=0) / 45), 45 * np.ceil(shown.max(initial=90) / 45)
    ticks = {float(t): f"{t:.0f}" for t in np.arange(low, high + 1, 45 if high - low <= 180 else 90)}
    return Chart.of(
        tf.station,
        Panel(PERIOD, Axis("apparent resistivity (Ω·m)", log=True), rho, weight=3),
        Panel(PERIOD, Axis("phase (°)", limits=(low, high), ticks=ticks), phase, weight=2),
    )
