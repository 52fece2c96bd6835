"""Phase-tensor ellipses, on a map and as a pseudosection."""

from dataclasses import replace

import numpy as np

from mtcore.errors import SfericError
from mtcore.features import Feature, Layer, join_lines
from mtcore.figures.chart import Axis, Chart, Colour, Image, Mark, Panel, Series, Shapes
from mtcore.figures.profile import DISTANCE, column_places, profile_trace
from mtcore.figures.profile_maps import ASPECT, station_plan
from mtcore.figures.ticks import log_ticks, short
from mtcore.geography import distances
from mtcore.tensor.profile import Profile, common_periods, phase_tensors_at

_NONE = np.empty(0)
_SCALES = {
    "phase_min": Image(_NONE, _NONE, _NONE, "least phase (°)", limits=(10.0, 80.0)),
    "beta": Image(_NONE, _NONE, _NONE, "skew β (°)", limits=(-10.0, 10.0), palette="diverging"),
}
_CLASSES: dict[str, tuple[tuple[float, str, Colour], ...]] = {
    "phase_min": ((35, "φ < 35°", "blue"), (55, "35–55°", "green"), (np.inf, "> 55°", "red")),
    "beta": ((-3, "β < -3°", "blue"), (3, "±3°", "green"), (np.inf, "> 3°", "red")),
}
"""For the terminal: the top of each class, its name and its colour."""
_AROUND = np.linspace(0, 2 * np.pi, 37) % (2 * np.pi)
_FILL = 0.9  # of the spacing, which a major axis takes
_FEWEST_ACROSS, _MOST_ACROSS = 12, 45  # ellipses that would span a plot


def ellipse_rings(centres: np.ndarray, tensors: dict[str, np.ndarray], size: float) -> np.ndarray:
    """Outlines (n, point, east or north) with major axes `size` long, on their bearings (Caldwell et al., 2004).

    The axes are in the ratio of the tensor's principal values, which are the tangents of its two phases.
    """
    minor = np.abs(np.tan(np.radians(tensors["phase_min"])) / np.tan(np.radians(tensors["phase_max"])))
    toward = 1j * np.exp(-1j * np.radians(np.nan_to_num(tensors["azimuth"])))  # as east + i north
    rings = size / 2 * toward[:, None] * (np.cos(_AROUND) + 1j * minor.clip(0, 1)[:, None] * np.sin(_AROUND))
    return centres[:, None] + np.stack([rings.real, rings.imag], axis=-1)


def _drawn(rings: np.ndarray, values: np.ndarray, colour: str) -> tuple[Shapes, list[Series]]:
    if not len(rings):
        raise SfericError("no station has all four elements of Z there, which a phase tensor needs; try another period")
    kinds = np.searchsorted([top for top, _, _ in _CLASSES[colour]], values)
    outlines = [
        Series(*join_lines(list(rings[kinds == kind, ::2])), label, shade, sketch=True)
        for kind, (_, label, shade) in enumerate(_CLASSES[colour])
    ]
    return Shapes(rings, replace(_SCALES[colour], values=values[None])), outlines


def _size(points: np.ndarray) -> float:
    apart = distances(points, points)
    span, nearest = apart.max() or 1.0, np.where(apart > 0, apart, np.inf).min(axis=1)
    return float(np.clip(_FILL * np.median(nearest), span / _MOST_ACROSS, span / _FEWEST_ACROSS))


def ellipses_map(profile: Profile, period: float, colour: str = "phase_min", aspect: float = ASPECT) -> Chart:
    """Filled by `phase_min` or by the skew `beta`."""
    tensors = {key: each[0] for key, each in phase_tensors_at(profile.stations, np.array([period])).items()}
    known, km = np.flatnonzero(np.isfinite(tensors["phase_min"])), profile.points / 1000
    tensors, size = {key: each[known] for key, each in tensors.items()}, _size(km)
    shapes, outlines = _drawn(ellipse_rings(km[known], tensors, size), tensors[colour], colour)
    features = [
        Feature("polygon", ring, profile.names[at], {"period_s": period} | {k: each[n] for k, each in tensors.items()})
        for n, (at, ring) in enumerate(zip(known, shapes.rings, strict=True))
    ]
    panel = station_plan(profile, "ellipses", aspect, size / 2, [Layer("ellipses", features)])
    absent = np.delete(km, known, axis=0)
    series = [*outlines, *([Series(absent[:, 0], absent[:, 1], "no data", "grey", "x")] if len(absent) else [])]
    marks = [replace(mark, y=(mark.y or 0) + 0.35 * size) for mark in panel.marks]
    panel = replace(panel, series=series, marks=marks, shapes=shapes, title=f"phase tensors at {short(period)} s")
    return Chart.of(f"Phase tensors of {len(km)} stations", panel)


def period_height(profile: Profile, periods: np.ndarray, aspect: float = ASPECT) -> np.ndarray:
    """Where periods stand on the y axis of `ellipses_section`, which is in km like x so that shapes are true."""
    every, places = common_periods(profile.stations), column_places(profile)
    decades = max(np.log10(every[-1] / every[0]), 1)
    return -np.log10(periods / every[0]) * (np.ptp(places) or 1.0) / aspect / decades


def ellipses_section(profile: Profile, colour: str = "phase_min", aspect: float = ASPECT) -> Chart:
    """Each ellipse is drawn as on a map, with north up. Periods are thinned so that none overlap."""
    every, places = common_periods(profile.stations), column_places(profile)
    size = min(_size(np.c_[places, 0 * places]), (np.ptp(places) or 1.0) / aspect / _FEWEST_ACROSS)
    heights = period_height(profile, every, aspect)
    periods = every[:: int(np.ceil(size / -np.median(np.diff(heights)))) if len(every) > 1 else 1]
    tensors = {key: each.ravel() for key, each in phase_tensors_at(profile.stations, periods).items()}
    centres = np.stack(np.meshgrid(places, period_height(profile, periods, aspect)), axis=-1).reshape(-1, 2)
    known = np.isfinite(tensors["phase_min"])
    tensors = {key: each[known] for key, each in tensors.items()}
    shapes, outlines = _drawn(ellipse_rings(centres[known], tensors, size), tensors[colour], colour)
    ticks = log_ticks(every[0], every[-1], 8)
    levels = period_height(profile, np.array(list(ticks)), aspect).tolist()
    x = replace(DISTANCE, limits=(places[0] - size, places[-1] + size))
    y = Axis(
        "period (s)", limits=(heights[-1] - size, 1.8 * size), ticks=dict(zip(levels, ticks.values(), strict=True))
    )
    marks = [Mark(at, size, name) for at, name in zip(places.tolist(), profile.names, strict=True)]
    series = [*outlines, Series(places, np.full(len(places), size), marker="v")]
    panel = Panel(x, y, series, None, marks, title="phase tensors, north up", equal=True, shapes=shapes)
    where = "over an area, projected on" if profile.areal else "on"
    title = f"Phase tensors: {len(places)} stations {where} a line bearing {profile.line.azimuth:.0f}°"
    return Chart.of(title, replace(panel, place=profile_trace(profile, "ellipses")))
