"""Charts of a transfer function against period: apparent resistivity, phase, tipper and coherence."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mtcore.figures.chart import Axis, Chart, Colour, Panel, Series
from mtcore.figures.fitting import trusted_values, widen_range
from mtcore.transfer import ELEMENTS, TransferFunction

PERIOD = Axis("period (s)", log=True)
STYLES: dict[str, tuple[Colour, str]] = {
    "xy": ("red", "o"),
    "yx": ("blue", "x"),
    "xx": ("green", "+"),
    "yy": ("magenta", "*"),
}
"""The colour and marker of each element, wherever it is drawn."""
RHO_LABEL = "apparent resistivity (Ω·m)"
_MOST_DECADES = 8
_REACH = 0.2  # of the good data's range: how far an axis stretches for anything else
_RHO_SPIKE, _RHO_LOOSE = 0.4, 0.15  # decades; a larger jump or error bar does not set the axis
_PHASE_SPIKE, _PHASE_LOOSE = 20, 10  # the same in degrees
_CLEARANCE = 0.02  # decades between the data and an end of the axis


def folded_phase(phase: np.ndarray, element: str) -> np.ndarray:
    """Degrees as they are drawn: yx with 180 added, and the off-diagonals between -135 and 225."""
    return (phase + 180 * (element == "yx") + 135) % 360 - 135 if element in ("xy", "yx") else phase


def _values(series: Sequence[Series]) -> np.ndarray:
    values = np.concatenate([np.empty(0), *(each.y for each in series)])
    return values[np.isfinite(values)]


def _good_range(
    series: Sequence[Series], log: bool, spike: float, loose: float, least: float
) -> tuple[float, float] | None:
    """That of the trusted points, in decades if `log`, and at least `least` long. None if there are no values.

    Outliers, masked points and overlays widen it only if they lie close by. Without points, it holds the lines.
    """

    def plain(values: np.ndarray) -> np.ndarray:
        return np.log10(np.where(values > 0, values, np.nan)) if log else values

    good = [np.empty(0)]
    for each in series:
        if each.marker and each.colour != "grey":
            errors = None if each.high is None else plain(each.high) - plain(each.y)
            good.append(trusted_values(plain(each.y), errors, spike, loose))
    core, every = np.concatenate(good), plain(_values(series))
    every = every[np.isfinite(every)]
    if not len(every):
        return None
    core = core if len(core) else every
    if log and np.ptp(core) > _MOST_DECADES:
        core = core[np.abs(core - np.sort(core)[len(core) // 2]) <= _MOST_DECADES / 2]
    low, high = widen_range(core.min(), core.max(), every, _REACH * max(np.ptp(core), 2 * least))
    spare = max(least - (high - low), 0) / 2
    return low - spare, high + spare


def decade_axis(label: str, series: Sequence[Series], ticks: int = 2) -> Axis:
    """Fitted to the good data, ending on 1, 2, 3 or 5 times a power of ten, and about `ticks` half decades or more."""
    low, high = _good_range(series, True, spike=_RHO_SPIKE, loose=_RHO_LOOSE, least=0.4 * ticks) or (1.05, 1.95)
    ends = np.outer(10 ** np.arange(np.floor(low) - 1, high + 2), [1, 2, 3, 5]).ravel()
    limits = float(ends[ends < 10 ** (low - _CLEARANCE)][-1]), float(ends[ends > 10 ** (high + _CLEARANCE)][0])
    return Axis(label, log=True, limits=limits, fitted=True)


def phase_ticks(low: float, high: float) -> dict[float, str]:
    step = next((step for step in (1, 2, 5, 15, 45, 90) if high - low <= 7 * step), 180)
    return {float(tick): f"{tick + 0:.0f}" for tick in np.arange(np.ceil(low / step), high // step + 1) * step}


def phase_axis(series: Sequence[Series]) -> Axis:
    """Fitted to the good data, in steps of 15 degrees."""
    low, high = _good_range(series, False, spike=_PHASE_SPIKE, loose=_PHASE_LOOSE, least=30) or (1, 89)
    low, high = 15 * float(np.floor(low / 15)), 15 * float(np.ceil(high / 15))
    return Axis("phase (°)", limits=(low, high), ticks=phase_ticks(low, high), fitted=True)


def element_series(tf: TransferFunction, name: str, x: np.ndarray | None = None) -> tuple[Series, Series]:
    """One element's resistivity and phase as points with bars of one standard error, against period or `x`."""
    at, (colour, marker), x = (slice(None), *ELEMENTS[name]), STYLES[name], tf.periods if x is None else x
    rho, phase = tf.rho[at], folded_phase(tf.phase[at], name)
    label = "yx+180°" if name == "yx" else name
    return (
        Series(x, rho, name, colour, marker, rho - tf.rho_err[at], rho + tf.rho_err[at]),
        Series(x, phase, label, colour, marker, phase - tf.phase_err[at], phase + tf.phase_err[at]),
    )


def as_masked(series: Sequence[Series]) -> Series:
    """Points that are left out, as grey dots."""
    x, y = (np.concatenate([getattr(each, along) for each in series]) for along in "xy")
    return Series(x, y, "masked", "grey", ".")


def _as_line(series: Series, label: str = "") -> Series:
    return Series(series.x, series.y, label, series.colour)


def curves_chart(
    tf: TransferFunction,
    other: TransferFunction | None = None,
    elements: Sequence[str] = ("xy", "yx"),
    other_label: str = "",
    masked: TransferFunction | None = None,
) -> Chart:
    """Points with error bars; `other` is drawn behind them as lines, and the `masked` periods as dots."""
    rho, phase = map(list, zip(*(element_series(tf, name) for name in elements), strict=True))
    if masked is not None and len(masked.periods):
        dots = zip(*(element_series(masked, name) for name in elements), strict=True)
        rho, phase = ([*kept, as_masked(left_out)] for left_out, kept in zip(dots, (rho, phase), strict=True))
    for name in elements if other is not None else ():
        assert other is not None
        lines = element_series(other, name)
        rho.append(_as_line(lines[0], f"{other_label or other.station} {name}"))
        phase.append(_as_line(lines[1]))
    return Chart.of(
        tf.station,
        Panel(PERIOD, decade_axis(RHO_LABEL, rho), rho, weight=3),
        Panel(PERIOD, phase_axis(phase), phase, weight=2),
    )


def elements_chart(
    tf: TransferFunction,
    other: TransferFunction | None = None,
    other_label: str = "",
    masked: TransferFunction | None = None,
) -> Chart:
    """The off-diagonal elements beside the diagonal ones."""
    pairs = (("xy", "yx"), ("xx", "yy"))
    columns = [curves_chart(tf, other, pair, other_label, masked).panels for pair in pairs]
    return Chart(tf.station, [[replace(rho, y=replace(rho.y, label="ρa (Ω·m)")), phase] for rho, phase in columns])


def linked_chart(
    tf: TransferFunction,
    other: TransferFunction | None = None,
    other_label: str = "",
    masked: TransferFunction | None = None,
) -> Chart:
    """The curves beside whichever the station has of the diagonal elements, the tipper and the coherence."""
    beside = []
    if (tf.rho[:, [0, 1], [0, 1]] > 0).any():
        diagonal = curves_chart(tf, other, ("xx", "yy"), other_label, masked).panels[0]
        beside.append(replace(diagonal, y=replace(diagonal.y, label="diagonal ρa (Ω·m)"), weight=1))
    if tf.has_tipper:
        beside += tipper_chart(tf, other, other_label).panels
    if np.isfinite(tf.coherence).any():
        beside += coherence_chart(tf, other, other_label).panels
    curves = curves_chart(tf, other, other_label=other_label, masked=masked).panels
    return Chart(tf.station, [curves, beside] if beside else [curves])


def _tipper_parts(tf: TransferFunction, column: int) -> list[Series]:
    value, error = tf.tipper[:, column], tf.tipper_err[:, column]
    return [
        Series(tf.periods, part, label, *STYLES[style], part - error, part + error)
        for part, label, style in ((value.real, "real", "xy"), (value.imag, "imaginary", "yx"))
    ]


def tipper_chart(tf: TransferFunction, other: TransferFunction | None = None, other_label: str = "") -> Chart:
    """The real and imaginary parts of Tx and Ty, on one scale."""
    parts = [_tipper_parts(tf, column) for column in (0, 1)]
    for column, series in enumerate(parts):
        for each in _tipper_parts(other, column) if other is not None and other.has_tipper else ():
            series.append(_as_line(each, f"{other_label} {each.label}".strip()))
    most = max(np.abs(_good_range([*parts[0], *parts[1]], False, spike=0.2, loose=0.1, least=0) or (0, 0)))
    size = next((size for size in (0.1, 0.2, 0.3, 0.4, 0.6, 0.8, 1.0) if most <= size), 2.0)
    ticks = {value: f"{value:g}" for value in (-size, -size / 2, 0.0, size / 2, size)}
    panels = [
        Panel(PERIOD, Axis(f"tipper {name}", limits=(-size, size), ticks=ticks, fitted=True), series)
        for name, series in zip(("Tx", "Ty"), parts, strict=True)
    ]
    return Chart.of(tf.station, *panels)


def coherence_panel(axis: Axis, x: np.ndarray, coherence: np.ndarray, weight: float = 1.0) -> Panel:
    """`coherence` is (n, 3) or (n, 2): of Ex, Ey and Hz."""
    series = [
        Series(x, values, name, *STYLES[style])
        for values, name, style in zip(coherence.T, ("Ex", "Ey", "Hz"), ("xy", "yx", "xx"), strict=False)
        if np.isfinite(values).any()
    ]
    ticks = {0.0: "0", 0.5: "0.5", 1.0: "1"}
    return Panel(axis, Axis("squared coherence", limits=(0, 1.03), ticks=ticks), series[::-1], weight=weight)


def coherence_chart(tf: TransferFunction, other: TransferFunction | None = None, other_label: str = "") -> Chart:
    """The squared multiple coherence of Ex, Ey and Hz with the horizontal magnetic field."""
    panel = coherence_panel(PERIOD, tf.periods, tf.coherence)
    behind = () if other is None else coherence_panel(PERIOD, other.periods, other.coherence).series
    lines = [_as_line(each, f"{other_label} {each.label}".strip()) for each in behind]
    return Chart.of(tf.station, Panel(panel.x, panel.y, [*panel.series, *lines]))
