"""What can be shown of a profile, as a chart and as the stations' numbers."""

from typing import Any

import numpy as np

from mtcore.errors import SfericError
from mtcore.figures import profile_maps as maps
from mtcore.figures.chart import Chart
from mtcore.figures.ellipses import ellipses_map, ellipses_section
from mtcore.figures.profile import pseudosection_chart
from mtcore.project.schema.profile import ProfileSettings
from mtcore.tensor.profile import (
    Profile,
    arrows_at,
    at_periods,
    common_periods,
    conductance,
    phase_tensors_at,
    usual_depth,
)
from mtcore.words import period_span


def _period(profile: Profile, period: float | None) -> float:
    periods = common_periods(profile.stations)
    if period and not periods[0] / 1.02 <= period <= periods[-1] * 1.02:
        raise SfericError(
            f"no station has data at {period:g} s; give a period from {period_span(periods[0], periods[-1])}"
        )
    return period or float(periods[len(periods) // 2])


def depth_of(profile: Profile, settings: ProfileSettings, mode: str) -> float:
    """How far down conductance is summed, in metres."""
    return settings.depth or usual_depth(profile.stations, mode)


def profile_chart(
    profile: Profile,
    settings: ProfileSettings,
    show: str,
    mode: str = "det",
    period: float | None = None,
    aspect: float | None = None,
) -> Chart:
    """`show` is `pseudosection` or `ellipse-section`, or a map: `line`, `resistivity`, `conductance`, `arrows` or
    `ellipses`. With no `aspect`, a map has the shape of its ground.
    """
    if aspect is None:
        aspect = maps.ASPECT if show == "ellipse-section" else maps.ground_aspect(profile.points)
    if show == "ellipse-section":
        return ellipses_section(profile, settings.ellipses, aspect)
    if show == "ellipses":
        return ellipses_map(profile, _period(profile, period), settings.ellipses, aspect)
    if show == "pseudosection":
        return pseudosection_chart(profile, mode, settings.resistivity)
    if show == "line":
        return maps.line_chart(profile, profile.points, profile.names, aspect)
    if show == "conductance":
        return maps.conductance_map(profile, mode, depth_of(profile, settings, mode), aspect)
    if show == "arrows":
        return maps.arrows_map(profile, _period(profile, period), settings.arrows == "parkinson", aspect)
    return maps.resistivity_map(profile, mode, _period(profile, period), settings.resistivity, aspect)


def profile_columns(
    profile: Profile, settings: ProfileSettings, show: str, mode: str = "det", period: float | None = None
) -> dict[str, Any]:
    """A row for each station; for a pseudosection, for each station and period."""
    stations, values = profile.stations, dict[str, Any]()
    periods = common_periods(stations) if show.endswith("section") else np.array([_period(profile, period)])
    if show == "conductance":
        depth = depth_of(profile, settings, mode)
        values = {"depth_m": [depth] * len(stations), "conductance_s": conductance(stations, mode, depth)}
    elif show == "arrows":
        arrows = arrows_at(stations, periods[0], settings.arrows == "parkinson")
        names = ("real_north", "real_east", "imaginary_north", "imaginary_east")
        values = {
            "period_s": periods.repeat(len(stations)),
            **dict(zip(names, np.c_[arrows.real, arrows.imag].T, strict=True)),
        }
    elif show.startswith("ellipse"):
        values = {"period_s": np.tile(periods, len(stations))}
        values |= {f"pt_{name}": each.T.ravel() for name, each in phase_tensors_at(stations, periods).items()}
    elif show != "line":
        rho, phase = at_periods(stations, mode, periods)
        values = {"period_s": np.tile(periods, len(stations)), "rho_ohm_m": rho.T.ravel(), "phase_deg": phase.T.ravel()}
    places: dict[str, Any] = {
        "station": profile.names,
        "latitude": [tf.latitude for tf in stations],
        "longitude": [tf.longitude for tf in stations],
        "distance_m": profile.line.distance.round(1),
        "offset_m": profile.line.offset.round(1) + 0.0,
    }
    return {name: [value for value in column for _ in periods] for name, column in places.items()} | values
