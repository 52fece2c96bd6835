"""What a reduction finds when it checks itself. The limits are our own."""

import numpy as np

from mtcore import crs
from mtcore.findings import Code, Finding
from mtcore.grid import Readings
from mtcore.magnetics import ties
from mtcore.magnetics.diurnal import base_at
from mtcore.magnetics.main_field import igrf
from mtcore.magnetics.occupations import SAME_STATION_M, field_days
from mtcore.utc import format_time
from mtcore.words import plural

_FAR_FROM_IGRF_NT = 1000.0  # the crust seldom lifts a whole survey by more
_LARGE_DIURNAL_NT = 150.0  # a quiet day's range is 20 to 100 nT, and more only under the electrojet
WIDE_SPREAD_NT = 50.0
_HOURS = range(-14, 15)
_MOST_COMPARED, _FEWEST_COMPARED = 1000, 12  # readings
_APART_S = 1200.0  # readings closer in time share their diurnal
_BETTER = 0.6  # another hour must cut the misfit to this share, and by 1 nT
_NAMED = 5


def warning(code: Code, text: str, setting: str = "") -> Finding:
    return Finding("magnetics", text, True, code, setting)


def day_text(moment: float, calendar: str) -> str:
    return format_time(round(moment))[:10] if calendar == "date" else f"day {int(moment // 86400) + 1}"


def _other_places(readings: Readings, longitude: float, latitude: float) -> dict[str, tuple[float, float]]:
    """Where the survey would be, had the hemisphere been mistaken; by the words for each place."""
    if readings.crs[:8] in ("EPSG:326", "EPSG:327") and len(readings.crs) == 10:
        zone = f"{int(readings.crs[8:])}{'S' if readings.crs[7] == '6' else 'N'}"
        x, y = crs.transform(np.nanmedian(readings.x), np.nanmedian(readings.y), crs.standard_name(zone), crs.LONLAT)
        places = {f"in zone {zone}": (float(x), float(y))} if abs(y) < 80 else {}
    else:
        places = {}
    places[f"at {abs(latitude):.0f}°{'S' if latitude > 0 else 'N'}"] = longitude, -latitude
    places[f"at {abs(longitude):.0f}°{'W' if longitude > 0 else 'E'}"] = -longitude, latitude
    return places


def against_igrf(readings: Readings, anomaly: np.ndarray, moment: float) -> list[Finding]:
    """`anomaly` is NaN where a reading is left out."""
    if not np.isfinite(anomaly).any() or abs(level := np.nanmedian(anomaly)) < _FAR_FROM_IGRF_NT:
        return []
    longitude, latitude = (float(np.nanmedian(readings.column(name))) for name in ("longitude", "latitude"))
    places = _other_places(readings, longitude, latitude)
    field = np.median(readings.values[np.isfinite(anomaly)])
    misfits = {name: abs(field - igrf(*place, 0.0, moment).intensity) for name, place in places.items()}
    fitting = [name for name, misfit in misfits.items() if misfit < _FAR_FROM_IGRF_NT]
    text = f"the readings lie {abs(level):.0f} nT {'above' if level > 0 else 'below'} IGRF at their place"
    text += f", but fit IGRF {' or '.join(fitting)}" if fitting else ""
    return [warning(Code.FAR_FROM_IGRF, f"{text}; check the hemisphere and the zone", "read.crs")]


def of_diurnal(readings: Readings, diurnal: np.ndarray) -> list[Finding]:
    """`diurnal` is NaN where a reading is left out."""
    days = np.where(np.isfinite(diurnal), field_days(readings.time), -1)
    ranges = {day: np.ptp(diurnal[days == day]) for day in np.unique(days[days >= 0])}
    if not ranges or ranges[worst := max(ranges, key=ranges.__getitem__)] < _LARGE_DIURNAL_NT:
        return []
    when = day_text(readings.time[days == worst].min(), readings.calendar)
    text = f"the diurnal spans {ranges[worst]:.0f} nT on {when}, too large for a quiet day"
    return [warning(Code.LARGE_DIURNAL, f"{text}; look at the base for a storm, a disturbance or the wrong file")]


def _pairs(readings: Readings, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each reading and its nearest neighbour that was read at another time; only repeated stations, given a few."""
    from scipy.spatial.distance import cdist

    points, times = np.c_[readings.x[rows], readings.y[rows]], readings.time[rows]
    distances = np.where(np.abs(times[:, None] - times) > _APART_S, cdist(points, points), np.inf)
    nearest, gaps = distances.argmin(axis=1), distances.min(axis=1)
    names = readings.columns.get("station", np.arange(len(readings)))[rows]
    again = (gaps == 0) | ((gaps <= SAME_STATION_M) & (names == names[nearest]))
    used = again if again.sum() >= 3 else np.isfinite(gaps) & (len(rows) >= _FEWEST_COMPARED)
    return rows[used], rows[nearest[used]]


def better_hours(readings: Readings, rows: np.ndarray, times: np.ndarray, values: np.ndarray, gap: float) -> int:
    """The whole hours by which the base's clock seems ahead of the rover's; 0 if no other fits clearly better.

    The right base leaves the least difference between neighbours that were read at different times.
    """
    rows = rows[np.isfinite(readings.x + readings.y + readings.time)[rows]]
    if len(rows) < 3:
        return 0
    first, second = _pairs(readings, rows[:: 1 + len(rows) // _MOST_COMPARED])
    misfits, covered = {}, {}
    for hours in _HOURS if len(first) else ():
        one, other = (
            readings.values[r] - base_at(readings.time[r] + 3600 * hours, times, values, gap) for r in (first, second)
        )
        covered[hours] = np.isfinite(one - other).mean()
        misfits[hours] = np.nanmean(np.abs(one - other)) if covered[hours] else np.inf
    candidates = [hours for hours in misfits if covered[hours] >= max(covered[0], 0.8)]
    if not candidates:
        return 0
    best = min(candidates, key=lambda hours: (misfits[hours], abs(hours)))
    return best if misfits[best] < min(_BETTER * misfits[0], misfits[0] - 1) else 0


def hours_text(hours: int) -> str:
    side = "ahead of" if hours > 0 else "behind"
    return (
        f"the rover and base fit better if the base's clock is {plural(abs(hours), 'hour')} {side} the rover's; "
        "if so, give both clocks' UTC offsets"
    )


def between_days(readings: Readings, values: np.ndarray) -> list[Finding]:
    """Steps that are left in the reduced `values`."""
    days, found, values = field_days(readings.time), [], values.copy()
    for day in range(1, days.max(initial=0) + 1):
        today, before = days == day, (days >= 0) & (days < day)
        if len(repeated := ties.repeat_differences(readings, values, today, before)):
            size = float(np.median(repeated)) if ties.is_step(repeated) else None
        else:
            size = ties.between_neighbours(readings, values, today, before)
        if size is None:
            continue
        values[today] -= size
        when = day_text(readings.time[today].min(), readings.calendar)
        where = "at stations read again" if len(repeated) else "where they adjoin"
        text = f"the readings of {when} differ from earlier days' by a step of {size:+.0f} nT {where}"
        found.append(warning(Code.DAY_STEP, f"{text}; check that day's base and instrument"))
    return found


def of_repeats(readings: Readings, spread: np.ndarray) -> list[Finding]:
    """`spread` is NaN but on one row of each station that has repeats."""
    wide = np.flatnonzero(spread > WIDE_SPREAD_NT) if readings.unit == "nT" else np.empty(0, int)
    if not len(wide):
        return []
    names = readings.columns.get("station", np.full(len(readings), ""))
    listed = [f"{names[row] or f'reading {row + 1}'} ({spread[row]:.0f})" for row in wide[:_NAMED]]
    text = f"repeats are over {WIDE_SPREAD_NT:g} nT apart at {plural(len(wide), 'station')}: {', '.join(listed)}"
    text += " …" if len(wide) > _NAMED else ""
    return [warning(Code.REPEATS, f"{text}; the median is used, which mends a slip only among three or more")]
