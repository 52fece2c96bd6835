"""Charts of strike, dimensionality and distortion against period."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mtcore.figures.chart import Axis, Chart, Colour, Mark, Panel, Series, fitted_limits
from mtcore.figures.curves import PERIOD, curves_chart
from mtcore.tensor import dimensionality as limits
from mtcore.tensor.groom_bailey import band_distortion, free_distortion, regional
from mtcore.tensor.rotation import rotate, wrap_angle
from mtcore.tensor.strike import CLEAR, METHODS, period_strikes, strike_or_none
from mtcore.tensor.swift import ellipticity_in_axes
from mtcore.tensor.weights import ALL_PERIODS, Band
from mtcore.transfer import TransferFunction

STRIKE_STYLES: dict[str, tuple[str, Colour, str]] = {
    "phase-tensor": ("phase tensor", "red", "o"),
    "swift": ("Swift", "blue", "x"),
    "tipper": ("tipper", "green", "+"),
}
_VERDICTS: dict[str, tuple[Colour, str]] = {
    "": ("grey", "."),
    "1D": ("green", "+"),
    "2D": ("blue", "o"),
    "3D": ("red", "x"),
}
_HELD = 0.9  # the share of the values that an axis holds


def _period_axis(tf: TransferFunction) -> Axis:
    """Also where nothing can be drawn."""
    return replace(PERIOD, limits=fitted_limits(tf.periods, log=True))


def _axis(label: str, *ticks: float) -> Axis:
    return Axis(label, limits=(ticks[0], ticks[-1]), ticks={float(tick): f"{tick:zg}" for tick in ticks})


def _band_marks(tf: TransferFunction, band: Band) -> list[Mark]:
    return [Mark(x=end) for end in band if tf.periods[0] < end < tf.periods[-1]]


def strike_chart(
    tf: TransferFunction, applied: np.ndarray | None = None, band: Band = ALL_PERIODS, method: str = METHODS[0]
) -> Chart:
    """Azimuths from north. Those that repeat every 90 degrees are drawn within 45 of the best single strike."""
    best = strike_or_none([tf], band, method)
    centre = best.angle if best else 0.0
    middle = 45 * round(centre / 45)
    applied = tf.rotation if applied is None else applied
    series, weak = [], []
    for name, (label, colour, marker) in reversed(STRIKE_STYLES.items()):
        angles, weights = period_strikes(tf, name)
        angles = wrap_angle(angles, 180, middle) if name == "tipper" else wrap_angle(angles, 90, centre)
        weak.append(np.where(weights > CLEAR, np.nan, angles))
        if np.isfinite(angles).any():
            series.append(Series(tf.periods, np.where(weights > CLEAR, angles, np.nan), label, colour, marker))
    line = Series(tf.periods, wrap_angle(applied, 180, middle), "applied", "yellow")
    dots = Series(np.tile(tf.periods, len(weak)), np.concatenate(weak), "weak", "grey", ".")
    marks = _band_marks(tf, band) + ([Mark(y=centre)] if best else [])
    axis = _axis("azimuth (°)", *np.arange(middle - 90, middle + 91, 45))
    title = f"{tf.station}: strike {best}" if best else f"{tf.station}: no strike by {method}"
    return Chart.of(title, Panel(_period_axis(tf), axis, [dots, *series, line], marks=marks))


def _top(values: np.ndarray, choices: Sequence[float]) -> float:
    """The least of some round limits that holds nine values in ten."""
    known = np.abs(values[np.isfinite(values)])
    most = np.quantile(known, _HELD) if len(known) else 0
    return next((top for top in choices if most <= top), choices[-1])


def dimensionality_chart(tf: TransferFunction, axes: np.ndarray | None = None) -> Chart:
    """The indicators with their thresholds. Values beyond an axis are drawn at its end.

    With `axes`, the bearing of x at each period, ellipticity is also shown at that rotation.
    """
    found, x = limits.dimensionality(tf), _period_axis(tf)

    def panel(label: str, tops: Sequence[float], thresholds: Sequence[float], *series: Series) -> Panel:
        top = _top(np.concatenate([each.y for each in series]), tops)
        low = -top if min(thresholds) < 0 else 0
        drawn = [replace(each, y=np.clip(each.y, low, top)) for each in series]
        marks = [Mark(y=each, label=f"{each:g}" if each > 0 else "") for each in thresholds if each < top]
        return Panel(x, _axis(label, low, (low + top) / 2, top), drawn, marks=marks)

    def points(values: np.ndarray, label: str = "", style: str = "swift") -> Series:
        return Series(tf.periods, values, label, *STRIKE_STYLES[style][1:])

    beta = [
        Series(tf.periods, np.where(found.verdicts == name, found.beta, np.nan), name, *style)
        for name, style in _VERDICTS.items()
    ]
    ellipticities = [points(found.ellipticity, "Swift"), points(found.pt_ellipticity, "PT", "phase-tensor")]
    if axes is not None and not np.ptp(axes):
        ellipticities.append(points(ellipticity_in_axes(rotate(tf, axes).z), f"at {axes[0]:z.0f}°", "tipper"))
    left = [
        panel("Swift skew", (0.8, 2), (limits.SKEW_2D, limits.SKEW_3D), points(found.skew)),
        panel("ellipticity", (0.5, 1), (limits.ELLIPTICITY_2D,), *ellipticities),
    ]
    right = [
        panel("PT skew β (°)", (10, 20, 45, 90), (-limits.BETA_3D, limits.BETA_3D), *beta),
        panel("tipper magnitude", (0.5, 1, 2), (limits.TIPPER_2D,), points(found.tipper, "", "tipper")),
    ]
    return Chart(f"{tf.station}: {found.summary()}", [left, right])


def distortion_chart(tf: TransferFunction, strike: float, band: Band = ALL_PERIODS) -> Chart:
    """Groom-Bailey fits of each period alone as points, and of the band at `strike` as lines; the regional curves."""
    free, fixed, x = free_distortion(tf, strike), band_distortion(tf, strike, band), _period_axis(tf)
    styles: dict[str, tuple[Colour, str]] = {"strike": ("red", "o"), "twist": ("blue", "x"), "shear": ("green", "+")}
    angles = [Series(tf.periods, getattr(fixed, name), "", colour) for name, (colour, _) in styles.items()]
    angles += [Series(tf.periods, getattr(free, name), name, *style) for name, style in styles.items()]
    ticks = np.arange(45 * np.floor(min(strike / 45 - 1, -1)), 45 * np.ceil(max(strike / 45 + 1, 1)) + 1, 45)
    top = _top(fixed.rms, (2, 4, 10, 20, 50))
    misfits = [
        Series(tf.periods, np.minimum(fixed.rms, top), "band", "yellow"),
        Series(tf.periods, np.minimum(free.rms, top), "alone", "plain", "o"),
    ]
    marks = _band_marks(tf, band)
    left = [
        Panel(x, _axis("angle (°)", *ticks), angles, marks=marks, weight=3),
        Panel(x, _axis("misfit (rms)", 0, top / 2, top), misfits, marks=[*marks, Mark(y=1)], weight=2),
    ]
    rho, phase = curves_chart(regional(tf, strike, band)).panels
    right = [replace(rho, x=x, y=replace(rho.y, label="regional ρa (Ω·m)")), replace(phase, x=x)]
    fit = f"strike {strike:z.1f}°, twist {fixed.twist[0]:z.1f}°, shear {fixed.shear[0]:z.1f}°"
    return Chart(f"{tf.station}: Groom-Bailey {fit}", [left, right])
