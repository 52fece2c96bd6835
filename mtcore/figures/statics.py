"""Charts of static shifts: the shifts, their variograms and cross-validation, and curves before and after."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mtcore.figures.chart import Axis, Chart, Mark, Panel, Series, fitted_limits
from mtcore.figures.curves import PERIOD, RHO_LABEL, STYLES, decade_axis, element_series, phase_axis
from mtcore.figures.ticks import short
from mtcore.statics.mode_fit import ModeFit
from mtcore.statics.shift import MODES, PLAUSIBLE
from mtcore.statics.tdem import PERIOD_PER_TIME, Equivalent
from mtcore.transfer import TransferFunction
from mtcore.variogram import Experimental, Variogram

VARIOGRAMS = (("log ρa", "decades²"), ("phase", "degrees²"), ("cross", "decade·degrees"))
_TICKS = 9
_NAMED_AT = 0.9  # of the way to the edge: where a station that is off the scale has its name
_LEAST_SHIFT = 0.12  # decades to each side of an axis of shifts


def _stations(names: Sequence[str]) -> Axis:
    step = -(-len(names) * max(max(map(len, names)), 4) // (6 * _TICKS))
    ticks = {float(index): name[:12] for index, name in enumerate(names) if index % step == 0}
    return Axis("station", limits=(-0.6, len(names) - 0.4), ticks=ticks)


def _shift_axis(shifts: np.ndarray) -> Axis:
    """About zero. A shift far beyond the usual, as from a wrong gain, is marked at the edge."""
    sizes = np.abs(shifts[np.isfinite(shifts)])
    held = sizes[sizes <= np.median(sizes) + PLAUSIBLE] if len(sizes) else sizes
    size = max(1.15 * held.max(initial=0), _LEAST_SHIFT)
    return Axis("shift (decades)", limits=(-size, size), fitted=len(held) < len(sizes))


def shifts_chart(title: str, names: Sequence[str], shifts: np.ndarray, errors: np.ndarray) -> Chart:
    """`shifts` (station, mode) with bars of one standard error."""
    x = np.arange(len(names))
    series = [
        Series(x + side, own, mode, *STYLES[mode], own - error, own + error)
        for mode, side, own, error in zip(MODES, (-0.15, 0.15), shifts.T, errors.T, strict=True)
    ]
    axis, marks = _shift_axis(shifts), [Mark(y=0)]
    edge = axis.limits[1] if axis.limits else np.inf
    for at in np.flatnonzero((np.abs(shifts) > edge).any(axis=1)).tolist():
        worst = shifts[at, np.nanargmax(np.abs(shifts[at]))]
        marks.append(Mark(float(at), _NAMED_AT * edge * np.sign(worst), f"{names[at]} {worst:+.1f}"))
    return Chart.of(title, Panel(_stations(names), axis, series, marks=marks))


def _variogram(mode: str, kind: int, found: Experimental, model: Variogram, reach: float, stated: bool) -> Panel:
    lags, (name, unit) = np.linspace(1e-6, reach, 80), VARIOGRAMS[kind]
    series = [Series(lags / 1000, model(lags), "", "green"), Series(found.lags / 1000, found.values, "", *STYLES[mode])]
    low, high = fitted_limits(np.r_[0, found.values, model(lags)])
    limits = (low if min(found.values.min(initial=0), model.sill, model.nugget) < 0 else 0, high)
    numbers = f": nugget {short(model.nugget)}, sill {short(model.sill)}, range {model.range:.0f} m"
    title = f"{mode} {name}{numbers if stated else f' ({unit})'}"
    return Panel(Axis("lag (km)", limits=(0, reach / 1000)), Axis(unit, limits=limits), series, title=title)


def variogram_chart(fits: Sequence[ModeFit], stated: bool = True) -> Chart:
    """Points are experimental and lines are the model, whose numbers may be `stated`. A column for each mode."""
    columns = []
    for fit in fits:
        reach = 1.08 * fit.experimental[0].lags.max(initial=1)
        pairs = enumerate(zip(fit.experimental, fit.models, strict=True))
        columns.append([_variogram(fit.mode, kind, *pair, reach, stated) for kind, pair in pairs])
    periods = " and ".join(f"{fit.mode} at {short(fit.period)} s" for fit in fits)
    return Chart(f"Semivariograms of {periods}, with the {fits[0].models[0].model} model", columns)


def validation_chart(fits: Sequence[ModeFit], names: Sequence[str]) -> Chart:
    """Each station's resistivity beside what the other stations and the phases predict, with one standard error."""
    panels, x = [], np.arange(float(len(names)))
    for fit in fits:
        band = 10 ** (fit.predicted + np.outer([-1, 1], fit.expected_error))
        series = [
            Series(np.r_[x, np.nan, x], np.r_[band[0], np.nan, band[1]], "±1σ", "grey"),
            Series(x, 10**fit.predicted, "predicted", "green"),
            Series(x, 10**fit.observed, "measured", *STYLES[fit.mode]),
        ]
        title = f"{fit.mode} (Ω·m) at {short(fit.period)} s"
        panels.append(Panel(_stations(names), Axis(RHO_LABEL, log=True), series, title=title))
    return Chart.of("Cross-validation: each station predicted without its own resistivity", *panels)


def _sounding_series(curve: Equivalent) -> list[Series]:
    gates = curve.sounding.take(curve.sounding.rho > 0)
    periods = PERIOD_PER_TIME * gates.times
    gates = gates.take((periods >= 0.999 * curve.periods[0]) & (periods <= 1.001 * curve.periods[-1]))
    points = Series(PERIOD_PER_TIME * gates.times, gates.rho, "TDEM", "yellow", "+")
    if not np.isfinite(curve.phase).any():
        return [points]
    return [points, Series(curve.periods, curve.rho, "as MT", "green")]


def level_chart(
    before: TransferFunction,
    after: TransferFunction,
    curve: Equivalent | None = None,
    neighbours: Sequence[TransferFunction] = (),
) -> Chart:
    """Corrected points over the measured lines, with a sounding at periods of five times its times."""
    rho, phase = map(list, zip(*(element_series(after, mode) for mode in MODES), strict=True))
    if not np.array_equal(before.z, after.z, equal_nan=True):
        measured = [element_series(before, mode)[0] for mode in MODES]
        rho += [Series(each.x, each.y, f"{each.label} before", each.colour) for each in measured]
    if curve is not None:
        rho += _sounding_series(curve)
        phase += [Series(curve.periods, curve.phase, "", "green")]
    levels = decade_axis("ρa (Ω·m)", rho, 1)
    others = [
        Series(each.x, each.y, "", "grey") for tf in neighbours for each, _ in (element_series(tf, m) for m in MODES)
    ]
    if others:
        others[-1] = replace(others[-1], label="neighbours")
    rho = [*rho[:2], *others, *rho[2:]]
    return Chart.of(
        f"{after.station}: static shift", Panel(PERIOD, levels, rho, weight=3), Panel(PERIOD, phase_axis(phase), phase)
    )
