"""Charts of a 2D earth: the section, the misfit by iteration, each station's fit, and the residuals."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mtcore.features import join_lines
from mtcore.figures.chart import Axis, Chart, Colour, Image, Mark, Panel, Series
from mtcore.figures.curves import PERIOD, STYLES, decade_axis, phase_axis
from mtcore.figures.inversion import RHO
from mtcore.figures.place import Trace
from mtcore.inversion.cross_section import CrossSection
from mtcore.inversion.fields2d import COMPONENTS
from mtcore.inversion.mesh import middles
from mtcore.inversion.observations import apparent_resistivity
from mtcore.inversion.section import Section
from mtcore.inversion3d.result import Result3D

_COLUMNS, _ROWS = 400, 240
_SKY = 0.1  # of the height, for the stations and their names
_COLOURS: tuple[Colour, ...] = ("green", "magenta", "cyan", "yellow", "blue", "red")
_OUTLINES: dict[str, Colour] = {"fixed": "plain", "tested body": "magenta", "sea floor": "blue"}
_MOST_RESIDUAL = 4.0
_COLOURED = (0.005, 0.995)  # the quantiles that the colours span
_NEAREST = 0.6  # of the step between a station's periods: how far a value is carried to a period that it lacks


@dataclass(frozen=True)
class Window:
    """The part of a section that is shown, in metres: distances, and the depth below the lowest ground."""

    left: float
    right: float
    depth: float

    @classmethod
    def of(cls, picture: CrossSection, depth: float | None = None) -> "Window":
        return cls(*picture.span, depth or picture.usual_depth)


def section_title(name: str, section: Section, current: bool = True) -> str:
    state = section.state
    ending = "unfinished" if not state.stopped_because else "target not reached" if section.shortfall else ""
    number = f"{section.iteration}" + (f" of {state.iterations}" if section.iteration < state.iterations else "")
    axes = "Swift's angles" if section.swift else ""
    notes = "".join(f", {note}" for note in (axes, ending, "" if current else "out of date") if note)
    return f"{name}: RMS {section.rms:.2f}, iteration {number}, strike {section.strike:g}°{notes}"


def colour_limits(pictures: Sequence[CrossSection]) -> tuple[float, float]:
    """Steps of 1 and 3 that hold nearly all of what is resolved, over at least a decade and a half."""
    found = []
    for picture in pictures:
        x, z = np.meshgrid(np.linspace(*picture.span, 60), np.linspace(0, picture.usual_depth, 60))
        found.append(picture.resistivity(x, z)[~(z > picture.doi(x))])
    low, high = 2 * np.log10(np.quantile(np.concatenate(found), _COLOURED))
    low, high = int(np.floor(low)), int(np.ceil(high))
    spare = max(3 - (high - low), 0)
    low, high = low - (spare + 1) // 2, high + spare // 2
    return 10.0 ** (low // 2) * (1, 3)[low % 2], 10.0 ** (high // 2) * (1, 3)[high % 2]


def _outline_series(picture: CrossSection, window: Window) -> list[Series]:
    """Those that the window shows."""
    lines: dict[str, list[np.ndarray]] = {}
    for name, points in picture.outlines:
        distance, depth = points.T
        known = points[np.isfinite(depth), 0]
        if (known < window.right).any() and (known > window.left).any():
            lines.setdefault(name, []).append(np.c_[distance / 1000, picture.ground(distance) - depth])
    return [Series(*join_lines(own), name, _OUTLINES[name], width=1.2) for name, own in lines.items()]


def section_panel(picture: CrossSection, window: Window, limits: tuple[float, float], title: str = "") -> Panel:
    """Distances are in km. What lies below the depth of investigation is dimmed."""
    x = np.linspace(window.left, window.right, _COLUMNS + 1)
    ground = picture.ground(middles(x))
    bottom = ground.min() - window.depth
    sky = _SKY * (ground.max() - bottom)
    y = np.linspace(bottom, ground.max() + sky, _ROWS + 1)
    values, faint = picture.sampled(middles(x), middles(y))
    image = Image(x / 1000, y, values, "resistivity (Ω·m)", True, limits, "resistivity", faint=faint)
    shown = np.flatnonzero((picture.distances >= window.left) & (picture.distances <= window.right))
    at, tops = picture.distances[shown] / 1000, picture.ground(picture.distances[shown]) + sky / 6
    marks = [Mark(place, top, picture.names[index]) for place, top, index in zip(at, tops, shown, strict=True)]
    axes, stations = (Axis("distance (km)"), Axis("elevation (m)")), Series(at, tops, marker="v")
    trace = Trace.of("section", picture.places, picture.distances, picture.ground)
    return Panel(*axes, [stations, *_outline_series(picture, window)], image, marks, title=title, place=trace)


def section_chart(picture: CrossSection, title: str, depth: float | None = None) -> Chart:
    return Chart.of(title, section_panel(picture, Window.of(picture, depth), colour_limits([picture])))


def misfit_chart(sections: Mapping[str, Section | Result3D]) -> Chart:
    """The RMS of each named run by iteration, over its roughness."""
    misfit, roughness = [], []
    for index, (name, section) in enumerate(sections.items()):
        history, colour = section.state.history, _COLOURS[index % len(_COLOURS)]
        steps, marker = np.arange(len(history)), "ox+*sd"[index % len(_COLOURS)]
        misfit += [Series(steps, history[:, 0], "", colour), Series(steps, history[:, 0], name, colour, marker)]
        roughness += [Series(steps, history[:, 1], "", colour)]
    last = max(max(section.state.iterations for section in sections.values()), 5)
    x = Axis("iteration", limits=(0, last), ticks={float(i): str(i) for i in range(0, last + 1, -(-last // 10))})
    targets = sorted({section.target for section in sections.values()})
    values = np.concatenate([targets, *(each.y for each in misfit)])
    y = Axis("RMS misfit", True, (max(values.min(), 1e-3) / 1.3, values.max() * 1.3))
    marks = [Mark(y=target, label="target") for target in targets]
    return Chart.of("Misfit", Panel(x, y, misfit, marks=marks, weight=2), Panel(x, Axis("roughness"), roughness))


def station_chart(section: Section, station: int) -> Chart:
    """What is fitted of one station, as points with the floored errors, and what the section predicts, as lines."""
    data = section.data
    rho: list[Series] = []
    phase: list[Series] = []
    tipper: list[Series] = []
    for place, name in enumerate(COMPONENTS):
        known = data.known[:, station, place]
        seen, predicted = (each[known, station, place] for each in (data.values, section.predicted))
        error, phase_error = data.part_errors[known, station, place].T
        periods = data.periods[known]
        if name == "tipper":
            parts = [(tipper, np.real, error, "real", "xy"), (tipper, np.imag, error, "imaginary", "yx")]
        else:
            style, rho_err = ("xy", "yx")[place], 2 * error * apparent_resistivity(periods, seen)
            parts = [
                (rho, lambda z, periods=periods: apparent_resistivity(periods, z), rho_err, name.upper(), style),
                (phase, lambda z: np.degrees(z.imag), np.degrees(phase_error), "", style),
            ]
        for series, of, bar, label, style in parts if known.any() else ():
            series.append(Series(periods, of(seen), label, *STYLES[style], of(seen) - bar, of(seen) + bar))
            # The resistivity's legend names the points, and the phase's the lines.
            line = f"{name.upper()} model" if series is phase else ""
            series.append(Series(periods, of(predicted), line, STYLES[style][0]))
    curves = [Panel(PERIOD, decade_axis(RHO, rho), rho, weight=3), Panel(PERIOD, phase_axis(phase), phase, weight=2)]
    title = f"{data.names[station]}: RMS {section.rms_over((0, 2))[station]:.2f}"
    cards = [curves]
    if tipper:
        cards.append([Panel(PERIOD, Axis("tipper Ty"), tipper)])
    return Chart(title, cards)


def _edges(centres: np.ndarray, alone: float) -> np.ndarray:
    half = np.ptp(centres) / max(len(centres) - 1, 1) / 2 or alone
    return np.r_[centres[0] - half, middles(centres), centres[-1] + half]


def _by_period(periods: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Stations need not share periods, so a gap takes the station's nearest value within about half its own step."""
    known = np.flatnonzero(np.isfinite(values))
    if len(known) == 0:
        return values
    apart = np.abs(np.log10(periods[:, None] / periods[known]))
    own = np.diff(np.log10(periods[known]))
    return np.where(
        apart.min(axis=1) <= _NEAREST * (np.median(own) if len(own) else 0), values[known[apart.argmin(axis=1)]], np.nan
    )


def residual_panels(section: Section, component: str) -> list[Panel]:
    """Observed less predicted, in errors: of resistivity and phase, or of the tipper's two parts."""
    data, residuals = section.data, section.residuals[..., COMPONENTS.index(component)]
    x, y = _edges(data.distances, 1) / 1000, 10 ** _edges(np.log10(data.periods), 0.1)
    names = (
        ("Ty real", "Ty imaginary") if component == "tipper" else (f"{component.upper()} {n}" for n in ("ρa", "phase"))
    )
    panels = []
    for name, part in zip(names, (residuals.real, residuals.imag), strict=True):
        values = np.transpose([_by_period(data.periods, column) for column in part.T])
        image = Image(x, y, values, "errors", limits=(-_MOST_RESIDUAL, _MOST_RESIDUAL), palette="diverging")
        panels.append(
            Panel(Axis("distance (km)"), replace(PERIOD, reverse=True), image=image, title=f"{name} by period (s)")
        )
    return panels


def residuals_chart(section: Section, title: str) -> Chart:
    return Chart(title, [residual_panels(section, name) for name in section.data.components])
