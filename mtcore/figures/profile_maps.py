"""Maps of the stations: the line, resistivity at a period, conductance and induction arrows."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mtcore.errors import SfericError
from mtcore.features import Feature, Layer
from mtcore.figures.chart import Axis, Chart, Colour, Image, Mark, Palette, Panel, Series
from mtcore.figures.curves import RHO_LABEL
from mtcore.figures.place import Plan
from mtcore.figures.profile import colour_limits
from mtcore.figures.tensor_plan import arrow_strokes
from mtcore.figures.ticks import short
from mtcore.tensor.profile import (
    Profile,
    arrows_at,
    at_periods,
    between_stations,
    conductance,
    mode_name,
    station_places,
)

ASPECT = 1.6
"""Width over height of a map on paper."""
_NODES = 140
_MOST_LABELS = 60
_HALF_SIDE = 0.56  # of the stations' extent: half of it, and a margin
_USUAL = 0.7  # the quantile of the distance from the middle that is usual
_FAR = 5  # times that: a station further out is left off the map
_HELD_ARROWS = 0.95  # the share that are no longer than the key's


def ground_aspect(points: np.ndarray) -> float:
    """Width over height of a map that wastes little paper around these points."""
    width, height = np.ptp(points, axis=0) + 1
    return float(np.clip(width / height, 1 / ASPECT, ASPECT))


def _at(km: np.ndarray, label: str = "", colour: Colour = "plain", marker: str = "o") -> Series:
    return Series(km[:, 0], km[:, 1], label, colour, marker)


def _plan(points: np.ndarray, names: Sequence[str], aspect: float, margin: float = 0.0) -> Panel:
    """True to scale, in km, with a label for each station that has room for one."""
    km = points / 1000
    low, high = km.min(axis=0) - margin, km.max(axis=0) + margin
    half = _HALF_SIDE * max((high[0] - low[0]) / aspect, high[1] - low[1], 0.1) * np.array([aspect, 1])
    low, high = (low + high) / 2 - half, (low + high) / 2 + half
    marks: list[Mark] = []
    for (east, north), name in zip(km.tolist(), names, strict=True) if len(km) <= _MOST_LABELS else ():
        room = half[0] * (len(name) + 1) / 40, half[1] / 14
        if all(abs(east - (mark.x or 0)) > room[0] or abs(north - (mark.y or 0)) > room[1] for mark in marks):
            marks.append(Mark(east, north, name))
    x, y = (Axis(f"{way} (km)", limits=(low[i], high[i])) for i, way in enumerate(("east", "north")))
    return Panel(x, y, [_at(km)], marks=marks, equal=True)


def _placed(profile: Profile, subject: str, points: np.ndarray, layers: Sequence[Layer] = ()) -> Plan:
    """`points` are the profile's stations on the panel, in metres."""
    stations = [
        Feature("point", point[None] / 1000, tf.station, {"elevation": tf.elevation})
        for tf, point in zip(profile.stations, points, strict=True)
    ]
    return Plan.local(subject, station_places(profile.stations), points, [*layers, Layer("stations", stations)])


def station_plan(profile: Profile, subject: str, aspect: float, margin: float, layers: Sequence[Layer] = ()) -> Panel:
    """The named stations, with `margin` km about them, on a map that has these `layers` for a GIS."""
    panel = _plan(profile.points, profile.names, aspect, margin)
    return replace(panel, place=_placed(profile, subject, profile.points, layers))


def line_chart(profile: Profile, points: np.ndarray, names: Sequence[str], aspect: float = ASPECT) -> Chart:
    """Stations at `points`, among which are those of the profile, and the line that they are projected on."""
    known = np.isfinite(points).all(axis=1)
    if not known.any():
        raise SfericError("no station has a position; give them some as overrides")
    on, km = np.isin(names, profile.names), points / 1000
    series = [_at(km[which], label, colour, mark) for which, label, colour, mark in _kinds(on, known) if which.any()]
    if on.any():
        along = np.array([np.sin(np.radians(profile.line.azimuth)), np.cos(np.radians(profile.line.azimuth))])
        middle = km[on].mean(axis=0)
        reach = (km[on] - middle) @ along
        series.insert(0, _at(middle + np.outer([reach.min(), reach.max()], along), "", "cyan", ""))
    usual = np.quantile(np.hypot(*(points[known] - np.median(points[known], axis=0)).T), _USUAL)
    shown = known & (on | (np.hypot(*(points - np.median(points[known], axis=0)).T) <= _FAR * usual))
    panel = _plan(points[shown], np.array(names)[shown].tolist(), aspect)
    own = [list(names).index(name) for name in profile.names if name in names]
    place = _placed(profile, "line", points[own]) if own and len(own) == len(profile.names) else None
    return Chart.of(f"The line, bearing {profile.line.azimuth:.0f}°", replace(panel, series=series, place=place))


def _kinds(on: np.ndarray, known: np.ndarray) -> list[tuple[np.ndarray, str, Colour, str]]:
    return [(known & ~on, "left out", "grey", "x"), (on, "on the profile", "green", "o")]


def _coloured(
    profile: Profile,
    subject: str,
    values: np.ndarray,
    title: str,
    label: str,
    palette: Palette,
    limits: Sequence[float],
    aspect: float,
) -> Chart:
    panel = station_plan(profile, subject, aspect, np.ptp(profile.points, axis=0).max() / 25_000)
    x, y = np.linspace(*panel.extent("x"), _NODES), np.linspace(*panel.extent("y"), max(round(_NODES / aspect), 2))
    east, north = (500 * (edges[1:] + edges[:-1]) for edges in (x, y))
    grid = between_stations(profile.points, np.log10(values), east, north)
    image = Image(x, y, 10**grid, label, True, colour_limits(values, limits), palette)
    km, known = profile.points / 1000, np.isfinite(values)
    series = [_at(km[known])]
    if not known.all():
        series.append(_at(km[~known], "no data", "grey", "x"))
    return Chart.of(f"Map of {len(km)} stations", replace(panel, image=image, series=series, title=title))


def resistivity_map(
    profile: Profile, mode: str, period: float, limits: Sequence[float] = (), aspect: float = ASPECT
) -> Chart:
    rho = at_periods(profile.stations, mode, np.array([period]))[0][0]
    title = f"{mode_name(mode, profile.at_strike)} {RHO_LABEL} at {short(period)} s"
    return _coloured(profile, "resistivity", rho, title, RHO_LABEL, "resistivity", limits, aspect)


def conductance_map(profile: Profile, mode: str, depth: float, aspect: float = ASPECT) -> Chart:
    title = f"{mode_name(mode, profile.at_strike)} conductance (S) down to {short(depth)} m"
    return _coloured(
        profile,
        "total_conductance",
        conductance(profile.stations, mode, depth),
        title,
        "conductance (S)",
        "rainbow",
        (),
        aspect,
    )


def _bearing(east: float, north: float) -> float:
    return float(np.degrees(np.arctan2(east, north)) % 360)


def arrows_map(profile: Profile, period: float, parkinson: bool = True, aspect: float = ASPECT) -> Chart:
    """The arrow in the corner gives the scale."""
    if not any(np.nan_to_num(tf.tipper).any() for tf in profile.stations):
        raise SfericError("no station has a tipper, so there are no arrows; they need a recording of hz")
    arrows, km = arrows_at(profile.stations, period, parkinson), profile.points / 1000
    lengths = np.hypot(*np.r_[arrows.real, arrows.imag].T)
    longest = np.quantile(lengths[np.isfinite(lengths)], _HELD_ARROWS) if np.isfinite(lengths).any() else 1
    size = next((size for size in (0.01, 0.02, 0.05, 0.1, 0.2, 0.5) if longest <= size), 1.0)
    # The km that an arrow of that size spans: shorter among many stations, where long ones would hide each other.
    reach = max(np.ptp(km, axis=0).max(), 0.5) / max(7, np.sqrt(len(km)))
    features = [
        Feature(
            "line",
            np.array([at, at + np.array([east, north]) * reach / size]),
            name,
            {"part": part, "period_s": period, "length": np.hypot(east, north), "azimuth": _bearing(east, north)},
        )
        for part, own in (("real", arrows.real), ("imaginary", arrows.imag))
        for name, at, (north, east) in zip(profile.names, km, own, strict=True)
        if np.isfinite(arrows[profile.names.index(name)]).all()
    ]
    panel, starts = station_plan(profile, "arrows", aspect, reach, [Layer("arrows", features)]), km @ [1, 1j]
    corner = complex(*(low + (high - low) * 0.06 for low, high in (panel.extent("x"), panel.extent("y"))))
    parts: list[tuple[np.ndarray, np.ndarray, str, Colour]] = [
        (starts, arrows.imag, "imaginary", "blue"),
        (starts, arrows.real, "real", "red"),
        (np.array([corner]), np.array([[0, size]]), "", "plain"),
    ]
    strokes = [(arrow_strokes(at, part * reach / size, reach / 8), label, colour) for at, part, label, colour in parts]
    series = [*(Series(each.real, each.imag, label, colour) for each, label, colour in strokes), *panel.series]
    title = f"{'Parkinson' if parkinson else 'Wiese'} arrows at {short(period)} s"
    marks = [*panel.marks, Mark(corner.real + 1.05 * reach, corner.imag, f"{size:g}")]
    return Chart.of(f"Induction arrows of {len(km)} stations", replace(panel, series=series, marks=marks, title=title))
