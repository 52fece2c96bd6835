"""Pseudosections: resistivity and phase against distance along the line and period."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mtcore.figures.chart import Axis, Chart, Image, Mark, Panel, Series
from mtcore.figures.curves import RHO_LABEL
from mtcore.figures.fitting import bulk_range
from mtcore.figures.place import Trace
from mtcore.tensor.profile import MODES, Profile, at_periods, common_periods, mode_name, station_places

MODE_NAMES = {mode: mode_name(mode, at_strike=True) for mode in MODES}
DISTANCE = Axis("distance (km)")
_WIDEST = 2.0  # how far a station's column may reach into a gap, in usual spacings
_LABELS = 16
_NONE = np.empty(0)
_COLOURED = (0.01, 0.99)  # the quantiles that the colours span
_NAME_STRIP = 0.11  # of a pseudosection's height, above it


def colour_limits(values: np.ndarray, given: Sequence[float] = ()) -> tuple[float, float]:
    """Round ends of a log scale that hold all but the wildest values, unless they are `given`."""
    values = values[np.isfinite(values) & (values > 0)]
    if given or not len(values):
        return (given[0], given[1]) if given else (1.0, 1000.0)
    low, high = np.power(10, bulk_range(np.log10(values)))
    if len(values) > 100:
        low, high = np.clip(np.quantile(values, _COLOURED), low, high)
    steps = np.outer(10.0 ** np.arange(np.floor(np.log10(low)) - 1, np.log10(high) + 2), [1, 2, 3, 5]).ravel()
    return float(steps[steps < low][-1]), float(steps[steps > high][0])


def column_places(profile: Profile) -> np.ndarray:
    """Each station's distance in km. Stations at one distance are set side by side."""
    places = profile.line.distance / 1000
    least = (np.ptp(places) or 1.0) / len(places) / 10
    ranks = least * np.arange(len(places))
    return np.maximum.accumulate(places - ranks) + ranks


def profile_trace(profile: Profile, subject: str = "pseudosection") -> Trace | None:
    return Trace.of(subject, station_places(profile.stations), profile.line.distance)


def _column_edges(places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The edges, and the column of each station. A wide gap between stations is a column of its own."""
    gaps = np.diff(places)
    usual = float(np.median(gaps)) if len(gaps) else 1.0
    reach = max(_WIDEST * usual, np.ptp(places) / 10)
    edges, columns = [places[0] - usual / 2], [0]
    for left, gap in zip(places, gaps, strict=False):
        edges += [left + gap / 2] if gap <= 2 * reach else [left + reach, left + gap - reach]
        columns.append(len(edges) - 1)
    return np.array([*edges, places[-1] + usual / 2]), np.array(columns)


def _section(profile: Profile, periods: np.ndarray, values: np.ndarray, like: Image, title: str, named: bool) -> Panel:
    """`values` is (period, station). A row above the data is left for the stations."""
    places, logs = column_places(profile), np.log10(periods)
    x, columns = _column_edges(places)
    half = np.median(np.diff(logs)) / 2 if len(logs) > 1 else 0.1
    y = 10 ** np.r_[logs[0] - half, (logs[1:] + logs[:-1]) / 2, logs[-1] + half]
    cells = np.full((len(periods), len(x) - 1), np.nan)
    cells[:, columns] = values
    top = y[0] * (y[0] / y[-1]) ** (_NAME_STRIP * named)
    level, apart, marks = float(top * (y[0] / top) ** 0.7), (x[-1] - x[0]) / _LABELS, list[Mark]()
    for place, name in zip(places.tolist(), profile.names, strict=True):
        if named and (not marks or place - (marks[-1].x or 0) >= apart * max(len(name), 4) / 4.5):
            marks.append(Mark(place, level, name))
    stations = [Series(places, np.full(len(places), level), marker="v")] if named else []
    period = Axis("period (s)", log=True, limits=(top, y[-1]), reverse=True)
    image, trace = (
        replace(like, x=x, y=y, values=cells),
        profile_trace(profile, "pseudosection" if like.log else "phase"),
    )
    return Panel(DISTANCE, period, stations, image, marks, title=title, weight=1 + _NAME_STRIP * named, place=trace)


def _resistivity(limits: tuple[float, float]) -> Image:
    return Image(_NONE, _NONE, _NONE, label=RHO_LABEL, log=True, limits=limits, palette="resistivity")


def _described(profile: Profile) -> str:
    count, line = len(profile.stations), f"line {profile.name}," if profile.name else "a line"
    where = "over an area, projected on" if profile.areal else "on"
    return f"{count} stations {where} {line} bearing {profile.line.azimuth:.0f}°"


def pseudosection_chart(profile: Profile, mode: str, limits: Sequence[float] = ()) -> Chart:
    """Resistivity above phase. Red is conductive in both, and the colour scale is the same for every mode."""
    periods, name = common_periods(profile.stations), mode_name(mode, profile.at_strike)
    rho, phase = at_periods(profile.stations, mode, periods)
    both = np.array([at_periods(profile.stations, each, periods)[0] for each in ("te", "tm")])
    angles = Image(_NONE, _NONE, _NONE, label="phase (°)", limits=(0.0, 90.0))
    return Chart.of(
        f"Pseudosection, {name}: {_described(profile)}",
        _section(profile, periods, rho, _resistivity(colour_limits(both, limits)), f"{name} {RHO_LABEL}", True),
        _section(profile, periods, phase, angles, f"{name} phase{' + 180' if mode == 'tm' else ''} (°)", False),
    )


def before_and_after_chart(
    before: Profile, after: Profile, modes: Sequence[str], limits: Sequence[float] = (), how: str = "corrected"
) -> Chart:
    """Resistivity as measured above resistivity without its shifts, on one colour scale. A column for each mode."""
    periods = common_periods(before.stations)
    rho = np.array([[at_periods(each.stations, mode, periods)[0] for each in (before, after)] for mode in modes])
    like = _resistivity(colour_limits(rho, limits))
    columns = [
        [
            _section(before, periods, measured, like, f"{mode_name(mode, before.at_strike)} as measured", True),
            _section(after, periods, corrected, like, f"{mode_name(mode, before.at_strike)} {how}", False),
        ]
        for mode, (measured, corrected) in zip(modes, rho, strict=True)
    ]
    return Chart(f"Static shift: {_described(before)}", columns)
