"""Charts of a 1D inversion: the fit beside the layers."""

from dataclasses import replace

import numpy as np

from mtcore.figures.chart import Axis, Chart, Mark, Panel, Series, fitted_limits
from mtcore.figures.curves import PERIOD, decade_axis, phase_axis
from mtcore.figures.ticks import short
from mtcore.inversion.data1d import Fit1D

RHO = "ρa (Ω·m)"
LAYER_HEADINGS = ("ohm m", "error", "thick m", "error", "top m", "error")
_TIME_TO_PERIOD = 5  # a gate at t sees as deep as a period of about 5 t
_WIDEST_BAR = 10  # a wider one would only hide the model; the table gives it
_METHODS = {"occam": "Occam", "layers": "layers", "given": "edited layers"}
_SHALLOWEST, _MOST_SPAN = 300, 1e5  # the depth of investigation over the top of the axis: at least, and at most


def fit_title(fit: Fit1D) -> str:
    count = f"{len(fit.resistivities)} " if fit.method == "layers" else ""
    shift = f", static shift {fit.shift:+.2f} decades" if np.isfinite(fit.shift) else ""
    return f"{fit.station} {fit.curve_name}, {count}{_METHODS[fit.method]}: RMS {fit.rms:.2f}{shift}"


def layer_rows(fit: Fit1D) -> list[list[str]]:
    """Under `LAYER_HEADINGS`. An error is a percentage, or a factor where it is large."""

    def error(factor: float) -> str:
        if np.isnan(factor):
            return ""
        return f"{100 * (factor - 1):.0f}%" if factor < 1.5 else f"x{short(factor, 2)}" if factor < 100 else "free"

    factors = np.full((len(fit.tops), 3), np.nan) if fit.factors is None else fit.factors
    thicknesses = [*(short(thickness) for thickness in fit.thicknesses), ""]
    return [
        [short(rho), error(own[0]), thickness, error(own[1]), short(top), error(own[2])]
        for rho, thickness, top, own in zip(fit.resistivities, thicknesses, fit.tops, factors, strict=True)
    ]


def depth_limits(fit: Fit1D) -> tuple[float, float]:
    """From within the top layer to below the depth of investigation."""
    top = min([fit.doi / _SHALLOWEST, *fit.thicknesses[:1] / (1.5 if fit.method == "occam" else 4)])
    return max(top, fit.doi / _MOST_SPAN), max(2 * fit.doi, 0 if fit.method == "occam" else 2 * fit.tops[-1])


def _stairs(fit: Fit1D, top: float, bottom: float) -> tuple[np.ndarray, np.ndarray]:
    edges = np.r_[top, fit.tops[(fit.tops > top) & (fit.tops < bottom)], bottom]
    return np.repeat(fit.at(edges[:-1]), 2), np.repeat(edges, 2)[1:-1]


def _model_panel(fit: Fit1D, behind: Fit1D | None) -> Panel:
    top, bottom = depth_limits(fit)
    series = [Series(*_stairs(behind, top, bottom), "Occam", "cyan")] if behind else []
    series += [
        Series(*_stairs(fit, max(fit.doi, top), bottom), "", "grey"),
        Series(*_stairs(fit, top, fit.doi), "", "green"),
    ]
    x = decade_axis("resistivity (Ω·m)", [Series(each.y, each.x) for each in series])
    if fit.factors is not None:
        middle = np.sqrt(np.maximum(fit.tops, top) * np.r_[fit.tops[1:], bottom])
        ends = np.clip(fit.resistivities[:, None] * fit.factors[:, :1] ** [-1, 1, 0], *(x.limits or ()))
        ends[fit.factors[:, 0] > _WIDEST_BAR] = np.nan
        series.append(Series(ends.ravel(), (middle[:, None] * [1, 1, np.nan]).ravel(), "±1σ", "yellow"))
    marks = [Mark(y=fit.doi, label=f"DOI {short(fit.doi, 2)} m")]
    return Panel(x, Axis("depth (m)", True, (top, bottom), reverse=True), series, marks=marks)


def fit_chart(fit: Fit1D, behind: Fit1D | None = None) -> Chart:
    """Data as points and predictions as lines, beside the layers. `behind` is a smooth model to compare with."""
    seen, predicted, periods = fit.observed, fit.predicted, fit.observed.periods
    rho = [Series(periods, seen.rho, "data", "red", "o", seen.rho - seen.rho_err, seen.rho + seen.rho_err)]
    rho += [Series(periods, predicted.rho, "model", "green")]
    phase = [Series(periods, seen.phase, "", "red", "o", seen.phase - seen.phase_err, seen.phase + seen.phase_err)]
    phase += [Series(periods, predicted.phase, "", "green")]
    if gates := fit.sounding:
        at = _TIME_TO_PERIOD * gates.times
        rho.append(
            Series(at, gates.rho, "TDEM at 5t", "blue", "x", gates.rho - gates.rho_err, gates.rho + gates.rho_err)
        )
        rho.append(Series(at, fit.predicted_sounding, "", "green"))
    x = replace(PERIOD, limits=fitted_limits(np.concatenate([each.x for each in rho]), True))
    curves = [Panel(x, decade_axis(RHO, rho), rho, weight=3), Panel(x, phase_axis(phase), phase, weight=2)]
    return Chart(fit_title(fit), [curves, [_model_panel(fit, behind)]]).noted("out of date" if fit.stale else "")
