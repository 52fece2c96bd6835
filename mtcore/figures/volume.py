"""Charts of a 3D inversion: slices, the misfit by station and by period, and each station's fit."""

from dataclasses import dataclass, replace

import numpy as np

from mtcore.figures.chart import Axis, Chart, Image, Mark, Panel, Series
from mtcore.figures.curves import PERIOD, STYLES, decade_axis, folded_phase, phase_axis
from mtcore.figures.inversion import RHO
from mtcore.figures.inversion_section import colour_limits
from mtcore.figures.place import Plan
from mtcore.inversion.mesh import middles
from mtcore.inversion3d.observations import COMPONENTS
from mtcore.inversion3d.result import IMPORTED, Result3D
from mtcore.inversion3d.views import cut_through, station_points, usual_depth
from mtcore.tensor.profile import between_stations

_PIXELS = 140
_MOST_NAMES = 60
_WORST = 3.0  # times the target: the least top of the misfit's colours
_ON_SCALE = 0.9  # of the stations
_FIRST_SLICE = 0.2  # of the usual depth
_STYLES = dict(zip(COMPONENTS, (STYLES[name] for name in ("xx", "xy", "yx", "yy", "xy", "yx")), strict=True))
_RHO_FACTOR = 0.2  # ρ = 0.2 T |Z|², with Z in mV/km/nT


@dataclass(frozen=True)
class Level:
    """Of a slice, in metres: below the ground, or if `elevation` above sea level."""

    metres: float
    elevation: bool = False

    @classmethod
    def usual(cls, result: Result3D) -> "Level":
        return cls(float(f"{_FIRST_SLICE * usual_depth(result):.1g}"))

    def __str__(self) -> str:
        return f"{'elevation' if self.elevation else 'depth'} {self.metres:z.0f} m"

    def depths(self, result: Result3D, east: np.ndarray, north: np.ndarray) -> np.ndarray:
        return (
            result.domain.elevation(east, north) - self.metres if self.elevation else np.full(east.shape, self.metres)
        )


def volume_title(name: str, result: Result3D, current: bool = True) -> str:
    state = result.state
    if state.stopped_because == IMPORTED:
        return f"{name}: {result.rms_text}, imported"
    ending = "unfinished" if not state.stopped_because else "target not reached" if result.shortfall else ""
    number = f"{result.iteration}" + (f" of {state.iterations}" if result.iteration < state.iterations else "")
    notes = "".join(f", {note}" for note in (ending, "" if current and not result.stale else "out of date") if note)
    return f"{name}: RMS {result.rms:.2f}, iteration {number}{notes}"


def volume_limits(result: Result3D) -> tuple[float, float]:
    """One colour scale for all the slices and sections of a model."""
    points = station_points(result)
    through = np.quantile(points, [0.1, 0.3, 0.5, 0.7, 0.9], axis=0, method="nearest")
    cuts = [cut_through(result, east, north, northward) for east, north in through for northward in (False, True)]
    seen = any((each.doi(each.distances) > 0).any() for each in cuts)
    return colour_limits(
        cuts if seen else [replace(each, doi=lambda at: np.full(np.shape(at), np.nan)) for each in cuts]
    )


def map_edges(result: Result3D) -> tuple[np.ndarray, np.ndarray]:
    """Of a map's pixels, east and north in metres: the stations, and half their spacing more."""
    points = station_points(result)
    margin = max(result.data.spacing / 2, np.ptp(points, axis=0).max() / 25)
    east, north = (np.linspace(each.min() - margin, each.max() + margin, _PIXELS + 1) for each in points.T)
    return east, north


def _map(result: Result3D, subject: str, image: Image, title: str, named: bool) -> Panel:
    points = station_points(result)
    km, names = points / 1000, result.data.names
    marks = [Mark(x, y, name) for (x, y), name in zip(km.tolist(), names, strict=True)] if named else []
    return Panel(
        Axis("east (km)"),
        Axis("north (km)"),
        [Series(km[:, 0], km[:, 1], marker=".")],
        image,
        marks if len(marks) <= _MOST_NAMES else [],
        title=title,
        equal=True,
        place=Plan.local(subject, result.data.places, points),
    )


def slice_panel(
    result: Result3D, level: Level, limits: tuple[float, float], title: str = "", named: bool = False
) -> Panel:
    """The air is blank, and what the data do not resolve is dimmed."""
    x, y = map_edges(result)
    east, north = np.meshgrid(middles(x), middles(y))
    volume, depths = result.volume, level.depths(result, east, north)
    values, faint = volume.at(east, north, depths), ~volume.resolves(east, north, depths)
    image = Image(x / 1000, y / 1000, values, "resistivity (Ω·m)", True, limits, "resistivity", faint=faint)
    return _map(result, "slice", image, title or str(level), named)


def slice_chart(result: Result3D, level: Level, title: str, named: bool = True) -> Chart:
    return Chart.of(title, slice_panel(result, level, volume_limits(result), named=named))


def misfit_map(result: Result3D, title: str = "RMS by station", named: bool = True) -> Panel:
    x, y = map_edges(result)
    by_station = result.rms_over((0, 2))
    values = between_stations(station_points(result), by_station, middles(x), middles(y))
    top = max(_WORST * result.target, float(np.ceil(np.nanquantile(by_station, _ON_SCALE))))
    image = Image(x / 1000, y / 1000, values, "RMS", limits=(0, top), palette="heat")
    return _map(result, "misfit", image, title, named)


def period_panel(result: Result3D) -> Panel:
    """The RMS of each component. Stations need not share periods, so those are pooled in fifths of a decade."""
    bands, which = np.unique(np.round(5 * np.log10(result.data.periods)), return_inverse=True)
    periods = 10 ** (np.bincount(which, np.log10(result.data.periods)) / np.bincount(which))
    squares, counts = np.nansum(np.abs(result.residuals) ** 2, axis=1), 2 * result.data.known.sum(axis=1)
    series = []
    for place, name in enumerate(COMPONENTS):
        if (count := np.bincount(which, counts[:, place], len(bands))).any():
            rms = np.sqrt(np.bincount(which, squares[:, place]) / np.where(count, count, np.nan))
            colour, marker = {"Tx": ("cyan", "s"), "Ty": ("yellow", "d")}.get(name, _STYLES[name])
            series += [Series(periods, rms, "", colour), Series(periods, rms, name, colour, marker)]  # type: ignore[arg-type]
    top = 1.1 * max(result.target, *(float(np.nanmax(each.y)) for each in series))
    return Panel(PERIOD, Axis("RMS by period", limits=(0, top)), series, marks=[Mark(y=result.target, label="target")])


def _fit_series(result: Result3D, station: int, name: str) -> tuple[list[Series], list[Series]]:
    """Of an element of Z, apparent resistivity and phase; of the tipper, the real and the imaginary part."""
    data, place, (colour, marker) = result.data, COMPONENTS.index(name), _STYLES[name]
    known = data.known[:, station, place]
    seen, predicted, error = (each[known, station, place] for each in (data.values, result.kept.predicted, data.errors))
    periods, both = data.periods[known], np.array([seen, predicted])
    if name.startswith("T"):
        parts = [(both.real, error, name), (both.imag, error, "")]
    else:
        phase_error = np.degrees(np.arctan2(error, np.abs(seen)))
        rho, phase = _RHO_FACTOR * periods * np.abs(both) ** 2, folded_phase(np.degrees(np.angle(both)), name[1:])
        parts = [(rho, 2 * _RHO_FACTOR * periods * np.abs(seen) * error, name[1:]), (phase, phase_error, "")]
    upper, lower = (
        [
            Series(periods, points, label, colour, marker, points - bar, points + bar),
            Series(periods, line, "" if label else f"{parts[0][2]} model", colour),
        ]
        for (points, line), bar, label in parts
    )
    return (upper, lower) if known.any() else ([], [])


def station_chart(result: Result3D, station: int) -> Chart:
    """What is fitted, as points with the floored errors, and what the model predicts, as lines.

    Its columns are the off-diagonal of Z, the diagonal and the tipper, as far as they are fitted.
    """
    columns = []
    for pair in (("Zxy", "Zyx"), ("Zxx", "Zyy"), ("Tx", "Ty")):
        first, second = (_fit_series(result, station, name) for name in pair)
        upper, lower = first[0] + second[0], first[1] + second[1]
        if upper and pair[0] == "Tx":
            columns.append([Panel(PERIOD, Axis("real"), upper), Panel(PERIOD, Axis("imaginary"), lower)])
        elif upper:
            rho = Panel(PERIOD, decade_axis(RHO, upper), upper, weight=3)
            columns.append([rho, Panel(PERIOD, phase_axis(lower), lower, weight=2)])
    return Chart(f"{result.data.names[station]}: RMS {result.rms_over((0, 2))[station]:.2f}", columns)
