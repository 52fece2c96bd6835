"""Steps between field days: how they are measured, and how a base that moved is tied. The rules are our own."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from mtcore.grid import Readings
from mtcore.magnetics.occupations import SAME_STATION_M
from mtcore.utc import DAY

_SAME_SPOT_M = 1.0  # unnamed readings this close are of one station
LEAST_STEP_NT = 5.0
_MOVED_NT = 40.0  # quiet days differ by less at the same time of day
_MOST_COMPARED = 1500  # readings
_FEWEST_NEIGHBOURS = 3
_STEP_SCATTERS = 3.0  # a step is this many times the usual difference over the same distance within a day


@dataclass(frozen=True)
class Step:
    """The field day that begins at `start` reads `size` nT above the days before. `evidence` says how that is known."""

    start: float
    size: float
    evidence: str


def _points(readings: Readings, rows: np.ndarray) -> np.ndarray:
    return np.c_[readings.x[rows], readings.y[rows]]


def _names_keep_their_place(readings: Readings, new: np.ndarray, old: np.ndarray) -> bool:
    """Not where each day's stations are numbered from 1 again."""
    names = readings.columns["station"]
    earlier = dict(zip(names[old], old, strict=True))
    pairs = np.array([(row, earlier[names[row]]) for row in new if names[row] in earlier], int).reshape(-1, 2)
    apart = np.linalg.norm(_points(readings, pairs[:, 0]) - _points(readings, pairs[:, 1]), axis=1)
    return bool((apart > SAME_STATION_M).sum() <= len(pairs) / 2)


def repeat_differences(readings: Readings, values: np.ndarray, today: np.ndarray, before: np.ndarray) -> np.ndarray:
    """Today's value less the earlier one, at each station that was read on both. The last two are masks of rows."""
    from scipy.spatial import KDTree

    usable = np.isfinite(readings.x + readings.y + values)
    new, old = np.flatnonzero(today & usable), np.flatnonzero(before & usable)
    if not len(new) or not len(old):
        return np.empty(0)
    names, visit = readings.columns.get("station"), readings.column("base") == 1
    new = new[:: 1 + len(new) // _MOST_COMPARED]
    if names is not None and not _names_keep_their_place(readings, new, old):
        names = None
    reach = _SAME_SPOT_M if names is None else SAME_STATION_M
    differences = []
    for row, near in zip(
        new, KDTree(_points(readings, old)).query_ball_point(_points(readings, new), reach), strict=True
    ):
        same = old[near]
        if names is not None:
            distance = np.hypot(readings.x[same] - readings.x[row], readings.y[same] - readings.y[row])
            named = (names[same] == names[row]) & bool(names[row])
            same = same[named | (distance <= _SAME_SPOT_M) | (visit[same] & visit[row])]
        if len(same):
            differences.append(values[row] - np.median(values[same]))
    return np.array(differences)


def is_step(differences: np.ndarray) -> bool:
    """Whether their median is beyond both the least step and their own scatter."""
    size = np.median(differences)
    scatter = np.median(np.abs(differences - size)) / np.sqrt(len(differences))
    return bool(abs(size) > max(LEAST_STEP_NT, 2 * _STEP_SCATTERS * scatter))


def between_neighbours(readings: Readings, values: np.ndarray, today: np.ndarray, before: np.ndarray) -> float | None:
    """The step where today's stations adjoin earlier ones; None if the ground alone may explain it."""
    from scipy.spatial.distance import cdist, pdist

    usable = np.isfinite(readings.x + readings.y + values)
    new, old = (
        rows[:: 1 + len(rows) // _MOST_COMPARED] for rows in map(np.flatnonzero, (today & usable, before & usable))
    )
    if min(len(new), len(old)) < _FEWEST_NEIGHBOURS:
        return None
    distances = cdist(_points(readings, new), _points(readings, old))
    nearest, gaps = distances.argmin(axis=1), distances.min(axis=1)
    reach = 1.2 * np.sort(gaps)[_FEWEST_NEIGHBOURS - 1]
    across = (values[new] - values[old[nearest]])[gaps <= reach]
    within = []
    for rows in (new, old):
        apart = pdist(_points(readings, rows))
        within.extend(pdist(values[rows, None])[(apart > reach / 2) & (apart < 1.5 * reach)])
    if len(within) < _FEWEST_NEIGHBOURS or not is_step(across):
        return None
    size = float(np.median(across))
    # A few neighbours may differ by chance, so fewer of them must differ by more.
    usual = _STEP_SCATTERS * np.median(within) * (1 + _FEWEST_NEIGHBOURS / len(across) / 2)
    return size if abs(size) > usual else None


def level_change(times: np.ndarray, values: np.ndarray, today: np.ndarray, before: np.ndarray) -> float:
    """How far the base reads above an earlier day, at the times of day that both cover, or else on the whole."""
    days_apart = max(round((np.median(times[today]) - np.median(times[before])) / DAY), 1)
    earlier = np.interp(times[today] - days_apart * DAY, times[before], values[before], np.nan, np.nan)
    if np.isfinite(earlier).any():
        return float(np.nanmedian(values[today] - earlier))
    return float(np.median(values[today]) - np.median(values[before]))


def base_moves(
    rover: Readings, days: np.ndarray, relative: np.ndarray, base: Readings, base_days: np.ndarray
) -> dict[int, Step]:
    """For each field day whose base is not where it was the day before, the step in the base.

    `relative` is reading − base, and `base` is in order of time. A station that was read on both days gives the step
    itself. Without one, the two days are taken to be equally quiet.
    """
    moves, relative = {}, relative.copy()
    worked = [int(day) for day in np.unique(base_days) if day >= 0]
    for previous, day in pairwise(worked):
        today, before = base_days == day, base_days == previous
        change = level_change(base.time, base.values, today, before)
        distance = np.hypot(*(np.median(each[today]) - np.median(each[before]) for each in (base.x, base.y)))
        repeated = repeat_differences(rover, relative, days == day, (days >= 0) & (days < day))
        # The base's own step lowers the stations that are read again. A storm does not.
        tied = -float(np.median(repeated)) if len(repeated) else None
        confirmed = tied is not None and is_step(repeated) and abs(change - tied) < abs(tied) / 2
        if not (
            distance > SAME_STATION_M or confirmed or (abs(change) > _MOVED_NT and (tied is None or is_step(repeated)))
        ):
            continue
        start = float(base.time[today][0])
        if tied is None:
            moves[day] = Step(start, change, "by its level at the same time of day")
        else:
            moves[day] = Step(start, tied, "by stations read on both days")
        relative[days >= day] += moves[day].size
    return moves
