"""Charts of what is made from the curves: invariants, Niblett-Bostick depths and differences."""

from dataclasses import replace

import numpy as np

from mtcore.figures.chart import Axis, Chart, Colour, Mark, Panel, Series
from mtcore.figures.curves import PERIOD, RHO_LABEL, STYLES, curves_chart, decade_axis, phase_axis
from mtcore.tensor.comparison import Comparison
from mtcore.tensor.invariants import curve, niblett_bostick
from mtcore.transfer import ELEMENTS, TransferFunction

_INVARIANTS: dict[str, tuple[Colour, str]] = {"ssq": ("cyan", "*"), "average": ("magenta", "+"), "det": ("green", "d")}
_HELD = 0.9  # the share of the values that an axis holds


def invariants_chart(tf: TransferFunction) -> Chart:
    """The invariants as points, between the xy and yx curves as lines."""
    rho, phase = list[Series](), list[Series]()
    for mode in ("xy", "yx", *_INVARIANTS):
        found, (colour, marker) = curve(tf, mode), _INVARIANTS.get(mode) or (STYLES[mode][0], "")
        for series, value, error in ((rho, found.rho, found.rho_err), (phase, found.phase, found.phase_err)):
            bars = (value - error, value + error) if mode == "det" else (None, None)
            series.append(Series(tf.periods, value, mode if series is rho else "", colour, marker, *bars))
    return Chart.of(
        f"{tf.station}: invariants",
        Panel(PERIOD, decade_axis(RHO_LABEL, rho), rho, weight=3),
        Panel(PERIOD, phase_axis(phase), phase, weight=2),
    )


def depth_chart(tf: TransferFunction) -> Chart:
    """Niblett-Bostick resistivity against depth, for xy, yx and the determinant."""
    series = []
    for mode in ("xy", "yx", "det"):
        depth, resistivity = niblett_bostick(curve(tf, mode))
        depth = np.where(np.isfinite(resistivity), depth, np.nan)
        series.append(Series(resistivity, depth, mode, *(_INVARIANTS.get(mode) or STYLES[mode])))
    across = decade_axis("resistivity (Ω·m)", [replace(each, y=each.x) for each in series])
    down = replace(decade_axis("depth (m)", series), reverse=True)
    return Chart.of(f"{tf.station}: Niblett-Bostick transform", Panel(across, down, series))


def comparison_chart(found: Comparison, names: tuple[str, str] = ("A", "B")) -> Chart:
    """A as points and B as lines, beside B less A. Differences beyond an axis are drawn at its end."""

    def panel(label: str, values: np.ndarray, tops: tuple[float, ...], weight: float) -> Panel:
        modes = np.abs(values[:, (0, 1), (1, 0)])
        most = np.quantile(modes[np.isfinite(modes)], _HELD) if np.isfinite(modes).any() else 0
        top = next((top for top in tops if most <= top), tops[-1])
        series = [
            Series(found.a.periods, np.clip(values[:, *ELEMENTS[name]], -top, top), "", *STYLES[name])
            for name in ("xy", "yx")
        ]
        axis = Axis(label, limits=(-top, top), ticks={each: f"{each:g}" for each in (-top, 0, top)})
        return Panel(PERIOD, axis, series, marks=[Mark(y=0)], weight=weight)

    rho, phase = curves_chart(found.a, found.b, other_label="B").panels
    overlay = [replace(rho, y=replace(rho.y, label="ρa (Ω·m)")), phase]
    differences = [
        panel("ρa, B - A (%)", found.rho_percent, (1, 5, 10, 20, 50, 100, 500), 3),
        panel("phase, B - A (°)", found.phase_degrees, (0.5, 2, 5, 10, 45, 180), 2),
    ]
    return Chart(f"A: {names[0]} (points), B: {names[1]} (lines)", [overlay, differences])
