"""Where the stations stand, and when they recorded."""

from collections.abc import Mapping, Sequence

import numpy as np

from mtcore.errors import SfericError
from mtcore.features import Feature, Layer
from mtcore.figures.chart import Axis, Chart, Colour, Mark, Panel, Series
from mtcore.figures.place import Plan
from mtcore.utc import Span

_KINDS: tuple[tuple[str, tuple[str, ...], Colour, str], ...] = (
    ("no grade", ("",), "plain", "+"),
    ("A or B", ("A", "B"), "green", "o"),
    ("C or D", ("C", "D"), "red", "x"),
)
_MOST_LABELS = 80
_FAR = 5  # times the usual distance from the middle
_USUAL, _NEVER_FAR_M = 0.7, 100  # the quantile of that distance which is usual; and what is added to the limit
_HALF_SIDE = 0.58  # of the stations' extent: half of it, and a margin


def far_off(points: np.ndarray) -> np.ndarray:
    """Which of the (east, north) points lie far outside the survey, as a remote does."""
    known = np.isfinite(points).all(axis=1)
    if known.sum() < 4:
        return np.zeros(len(points), bool)
    distance = np.hypot(*(points - np.median(points[known], axis=0)).T)
    return distance > _FAR * np.quantile(distance[known], _USUAL) + _NEVER_FAR_M


def location_chart(
    names: Sequence[str],
    points: np.ndarray,
    grades: Sequence[str],
    shown: np.ndarray | None = None,
    aspect: float = 1.5,
    labels: bool = True,
    places: np.ndarray | None = None,
) -> Chart:
    """A map of (east, north) `points` in metres, true to scale and `aspect` times as wide as it is high.

    It takes in the `shown` points, which are all of them by default. With their `places`, as longitudes and
    latitudes, it takes overlays and is printed in UTM.
    """
    if not np.isfinite(points).any():
        raise SfericError("no station has a position to draw; give them some as overrides")
    km, around = points / 1000, (points if shown is None else shown) / 1000
    low, high = np.nanmin(around, axis=0), np.nanmax(around, axis=0)
    half = _HALF_SIDE * max((high[0] - low[0]) / aspect, high[1] - low[1], 0.1) * np.array([aspect, 1])
    low, high = (low + high) / 2 - half, (low + high) / 2 + half
    inside = np.flatnonzero(((km >= low) & (km <= high)).all(axis=1)).tolist()
    series = [
        Series(km[which, 0], km[which, 1], label, colour, marker)
        for label, letters, colour, marker in _KINDS
        if (which := [i for i in inside if grades[i] in letters])
    ]
    marks = [Mark(km[i, 0], km[i, 1], names[i]) for i in inside] if labels and len(inside) <= _MOST_LABELS else []
    east, north = (Axis(f"{way} (km)", limits=(low[i], high[i])) for i, way in enumerate(("east", "north")))
    known = np.flatnonzero(np.isfinite(km).all(axis=1)).tolist()
    stations = Layer("stations", [Feature("point", km[i : i + 1], names[i], {"grade": grades[i]}) for i in known])
    plan = None if places is None else Plan.local("stations", places, points, [stations])
    return Chart.of("Stations", Panel(east, north, series, marks=marks, equal=True, place=plan))


def timeline_chart(spans: Mapping[str, Sequence[Span]]) -> Chart:
    """A line for each station over the UTC times in which it recorded."""
    if not spans:
        raise SfericError("no station is a recording with a clock, so there are no times to draw; use the table")
    series = []
    for row, (name, own) in enumerate(spans.items()):
        times = np.c_[np.reshape(own, (-1, 2)), np.full(len(own), np.nan)].ravel()
        level = np.where(np.isnan(times), np.nan, row)
        series.append(Series(times, level, name, "blue", low=level - 0.3, high=level + 0.3, filled=True))
    ticks = {float(row): name for row, name in enumerate(spans) if row % (1 + len(spans) // 40) == 0}
    stations = Axis("station", limits=(-0.5, len(spans) - 0.5), reverse=True, ticks=ticks)
    return Chart.of("Recording times", Panel(Axis("UTC", time=True), stations, series, legend=False))
