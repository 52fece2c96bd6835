"""Stations along a line or over an area, and their values at common periods."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mtcore.geography import Line, local_metres, project_on_line
from mtcore.tensor.arrows import induction_arrows
from mtcore.tensor.invariants import Curve, curve, niblett_bostick
from mtcore.tensor.phase_tensor import phase_tensor
from mtcore.tensor.rotation import rotate, wrap_angle
from mtcore.transfer import TransferFunction, interpolate

MODES = ("te", "tm", "det")
_PER_DECADE = 8
_SAME_PERIOD = 0.005  # decades
_DEPTH = 3000.0  # m
_SHARED = 1.25  # stations share their periods if together they have at most this many times those of the fullest
_DEPTH_MARGIN = 1.1  # a factor that keeps a depth off the very ends of the curves
_REACH, _LEAST_REACH = 1.2, 30  # a map is filled to this many spacings from a station, or to this part of its width

_FEWEST_IN_AREA, _AREAL_SPACINGS = 4, 3
_NARROW, _WIDE = 0.05, 0.3  # of a line's length


@dataclass(frozen=True, eq=False)
class Profile:
    """Stations in order along `line`, with their east and north `points` (n, 2) in metres.

    `notes` say which stations were left out, and why. `at_strike` is whether x was rotated to a strike, which alone
    makes xy TE and yx TM. `name` is that of a named line.
    """

    stations: tuple[TransferFunction, ...]
    points: np.ndarray
    line: Line
    notes: tuple[str, ...] = ()
    at_strike: bool = False
    name: str = ""

    @property
    def names(self) -> list[str]:
        return [tf.station for tf in self.stations]

    @property
    def areal(self) -> str:
        """A warning if the stations cover an area, so that a section would set distant ones side by side.

        That is where they spread across the line by over 30% of its length, or by over three times their
        spacing along it and 5% of its length. Fewer than four stations make no area.
        """
        if len(self.stations) < _FEWEST_IN_AREA:
            return ""
        length, width = np.ptp(self.line.distance), np.ptp(self.line.offset)
        spacing = length / (len(self.stations) - 1)
        if width <= np.clip(_AREAL_SPACINGS * spacing, _NARROW * length, _WIDE * length):
            return ""
        return (
            f"the {len(self.stations)} stations cover an area of {length / 1000:.1f} by {width / 1000:.1f} km, so a "
            "section sets distant ones side by side; choose the stations of one line"
        )


def positions(stations: Sequence[TransferFunction]) -> np.ndarray:
    """East and north (n, 2) in metres; NaN for a station with no position."""
    return local_metres([tf.latitude for tf in stations], [tf.longitude for tf in stations])


def station_places(stations: Sequence[TransferFunction]) -> np.ndarray:
    """Longitude and latitude (n, 2)."""
    return np.reshape([(tf.longitude, tf.latitude) for tf in stations], (-1, 2))


def along_line(
    stations: Sequence[TransferFunction], azimuth: float | None = None, notes: Sequence[str] = ()
) -> Profile:
    """Project the stations that have positions on the best-fitting line, or on one of a given bearing."""
    known = np.isfinite(positions(stations)).all(axis=1)
    lost = [tf.station for tf, placed in zip(stations, known, strict=True) if not placed]
    notes = (*notes, *(f"{name} has no position, and is left out; give it one" for name in lost))
    stations = [tf for tf, placed in zip(stations, known, strict=True) if placed]
    points = positions(stations)
    if not stations:
        return Profile((), points, Line(90.0, np.empty(0), np.empty(0)), notes)
    line = project_on_line(points, azimuth)
    order = np.argsort(line.distance, kind="stable")
    line = Line(line.azimuth, line.distance[order], line.offset[order])
    return Profile(tuple(stations[index] for index in order), points[order], line, notes)


def in_corridor(stations: Sequence[TransferFunction], ends: Sequence[float], reach: float) -> tuple[np.ndarray, float]:
    """Which stations are within `reach` metres of the segment between two ends, and its bearing in degrees.

    `ends` is the latitude and longitude of one, and then of the other.
    """
    latitudes = [*ends[::2], *(tf.latitude for tf in stations)]
    longitudes = [*ends[1::2], *(tf.longitude for tf in stations)]
    points = local_metres(latitudes, longitudes)
    segment, from_start = points[1] - points[0], points[2:] - points[0]
    share = np.clip(from_start @ segment / (segment @ segment), 0, 1)
    away = np.linalg.norm(from_start - share[:, None] * segment, axis=1)
    return away <= reach, float(np.degrees(np.arctan2(*segment)))


def mode_name(mode: str, at_strike: bool) -> str:
    """What to call one of `MODES`. xy is TE and yx is TM only in the axes of a strike."""
    if mode == "det":
        return "invariant"
    element = {"te": "xy", "tm": "yx"}[mode]
    return f"{mode.upper()} ({element})" if at_strike else element


def mode_curve(tf: TransferFunction, mode: str) -> Curve:
    """`te` is xy and `tm` is yx. `det` is the determinant, or the mean of the two where the diagonal is missing."""
    if mode != "det":
        return curve(tf, {"te": "xy", "tm": "yx"}[mode])
    whole, mean = curve(tf, "det"), curve(tf, "average")
    return Curve(
        tf.periods, *(np.where(np.isfinite(whole.z), a, b) for a, b in ((whole.z, mean.z), (whole.z_err, mean.z_err)))
    )


def common_periods(stations: Sequence[TransferFunction]) -> np.ndarray:
    """The stations' own periods if they share them, and otherwise eight to a decade over all of theirs."""
    every = np.unique(np.concatenate([tf.periods for tf in stations]))
    every = every[np.r_[True, np.diff(np.log10(every)) > _SAME_PERIOD]]
    first, last = _PER_DECADE * np.log10(every[[0, -1]])
    if len(every) <= _SHARED * max(len(tf.periods) for tf in stations) or last - first < 2:
        return every
    return 10 ** (np.arange(np.ceil(first), last + 1e-6) / _PER_DECADE)


def at_periods(stations: Sequence[TransferFunction], mode: str, periods: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Resistivity in ohm m and first-quadrant phase, as (period, station). NaN where a station has no data near."""
    curves = [mode_curve(tf, mode) for tf in stations]
    z = np.transpose([_resampled(each.periods, each.z * np.sqrt(each.periods), periods) for each in curves])
    z[z == 0] = np.nan
    return 0.2 * np.abs(z) ** 2, wrap_angle(np.degrees(np.angle(z)), 360, 45)


def _resampled(own: np.ndarray, values: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """A period that differs from one of the station's own only by rounding is that one."""
    nearest = own[np.abs(np.log(wanted[:, None] / own)).argmin(axis=1)]
    return interpolate(own, values, np.where(np.abs(np.log10(nearest / wanted)) <= _SAME_PERIOD, nearest, wanted))


def arrows_at(stations: Sequence[TransferFunction], period: float, parkinson: bool = True) -> np.ndarray:
    """North and east components (station, 2) of the induction arrows: real and imaginary in one complex number."""
    wanted = np.array([period])
    return np.array(
        [[_resampled(tf.periods, part, wanted)[0] for part in induction_arrows(tf, parkinson).T] for tf in stations]
    )


def phase_tensors_at(stations: Sequence[TransferFunction], periods: np.ndarray) -> dict[str, np.ndarray]:
    """The fields of `PhaseTensor`, each as (period, station). The azimuth is from north."""
    z = np.empty((len(periods), len(stations), 4), complex)
    for place, tf in enumerate(stations):
        elements = rotate(tf, 0).z.reshape(-1, 4).T * np.sqrt(tf.periods)
        z[:, place] = np.transpose([_resampled(tf.periods, each, periods) for each in elements])
    return vars(phase_tensor(z.reshape(*z.shape[:2], 2, 2)))


def _depths(tf: TransferFunction, mode: str) -> tuple[np.ndarray, np.ndarray]:
    """Niblett-Bostick depths that rise, in metres, and the conductance above each in siemens."""
    own = mode_curve(tf, mode)
    known = own.rho > 0
    depth, rho = niblett_bostick(own)[0][known], own.rho[known]
    rising = depth >= np.maximum.accumulate(depth)
    return depth[rising], (depth / rho)[rising]


def conductance(stations: Sequence[TransferFunction], mode: str, depth: float) -> np.ndarray:
    """Siemens from the ground down to `depth` metres: 1/|Z| at the period whose Niblett-Bostick depth that is.

    Over a resistive basement this is the total conductance of the cover. NaN where a curve does not span the depth.
    """
    tables = [np.log(_depths(tf, mode)) for tf in stations]
    return np.exp([np.interp(np.log(depth), x, y, np.nan, np.nan) if len(x) else np.nan for x, y in tables])


def usual_depth(stations: Sequence[TransferFunction], mode: str) -> float:
    """3 km, or the nearest depth that most of the curves span."""
    ends = [depths[[0, -1]] for depths, _ in (_depths(tf, mode) for tf in stations) if len(depths)]
    if not ends:
        return _DEPTH
    first, last = np.transpose(ends)
    shallowest = _DEPTH_MARGIN * np.quantile(first, 0.8)  # four curves in five start above it
    deepest = np.quantile(last, 0.2) / _DEPTH_MARGIN
    return float(f"{min(max(_DEPTH, shallowest), deepest):.2g}")


def usual_reach(points: np.ndarray) -> float:
    """How far from stations (n, 2) a map is filled: a little over their spacing. It is 0 for one station."""
    from scipy.spatial import KDTree

    places = np.unique(points, axis=0)
    return _REACH * float(np.quantile(KDTree(places).query(places, 2)[0][:, 1], 0.75)) if len(places) > 1 else 0.0


def between_stations(
    points: np.ndarray, values: np.ndarray, east: np.ndarray, north: np.ndarray, reach: float = 0.0
) -> np.ndarray:
    """`values` at the nodes (north, east), by a linear radial basis, which is exact at the stations.

    Nodes further than `reach`, or about the stations' spacing, from all that have a value are NaN.
    """
    from scipy.interpolate import RBFInterpolator
    from scipy.spatial import KDTree

    known, nodes = np.isfinite(values), np.stack(np.meshgrid(east, north), axis=-1).reshape(-1, 2)
    grid = np.full(len(nodes), np.nan)
    if known.any():
        near = KDTree(points[known]).query(nodes)[0] <= (reach or max(usual_reach(points), np.ptp(east) / _LEAST_REACH))
        fitted = RBFInterpolator(points[known], values[known], kernel="linear", smoothing=1e-3)
        grid[near] = fitted(nodes[near]).clip(values[known].min(), values[known].max())
    return grid.reshape(len(north), len(east))
