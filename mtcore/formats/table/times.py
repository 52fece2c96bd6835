"""Dates and times of day in their usual spellings.

Cells that differ only in their digits have one shape. Each shape is matched once, and its cells are read together.
"""

import functools
import re
from collections.abc import Callable

import numpy as np

from mtcore.formats.table.numbers import MISSING, CellError
from mtcore.utc import DAY

NO_TIME = "is not a time such as 2024-05-01 03:00:00; correct that cell"
_MONTH_NAMES = (
    *("jan ene", "feb peb fév", "mar mär mrt", "apr abr avr", "may mei mai", "jun", "jul"),
    *("aug agu agt ags ago", "sep", "oct okt", "nov nop", "dec des dez dic déc"),
)
_MONTHS = {name: number for number, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_MONTH = rf"(?P<name>{'|'.join(_MONTHS)})[a-z]*\.?"
_ZONE_HOURS = {"z": 0, "ut": 0, "utc": 0, "gmt": 0, "wib": 7, "wita": 8, "wit": 9}
_ZONE = rf"(?P<zone>{'|'.join(_ZONE_HOURS)})? ?(?:(?P<side>[-+])(?P<zone_hour>\d\d?):?(?P<zone_minute>\d\d)?)?"
_CLOCK = (
    r"(?P<hour>\d\d?)(?P<colon>[:.])(?P<minute>\d\d?)(?:(?P=colon)(?P<second>\d\d?)(?:[.,](?P<part>\d{1,12}))?)?",
    r"(?P<hour>\d\d)(?P<minute>\d\d)(?P<second>\d\d)(?:[.,](?P<part>\d{1,12}))?",
)
_DATES = (
    r"(?P<year>\d{4})(?P<mark>[-/.: ])(?P<month>\d\d?)(?P=mark)(?P<day>\d\d?)",
    r"(?P<a>\d\d?)(?P<gap> ?)(?P<mark>[-/.])(?P=gap)(?P<b>\d\d?)(?P=gap)(?P=mark)(?P=gap)(?P<year>\d{4}|\d\d)",
    rf"(?P<day>\d\d?)(?:st|nd|rd|th)?[-/. ]*{_MONTH}[-/, '’]*(?P<year>\d{{4}}|\d\d)",
    rf"{_MONTH}[-/ ]*(?P<day>\d\d?)(?:st|nd|rd|th)?[-/, ]+(?P<year>\d{{4}})",
    rf"(?P<year>\d{{4}})[-/ ]{_MONTH}[-/ ](?P<day>\d\d?)",
    r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun|sen|sel|rab|kam|jum|sab|min)[a-z']*(?:,? +| ?[,/] ?))?"
# Only in a column that is known to hold times of day: 0730, and 07-30, 07 : 30, 7h30 or 07.30'12".
_LOOSE_CLOCKS = (
    r"(?P<hour>\d\d)(?P<minute>\d\d)(?P<part>)",
    r"(?P<hour>\d\d?)(?: ?[-:.h] ?| )(?P<minute>\d\d)(?:['m]|(?:['m] ?| : )(?P<second>\d\d)(?:\"|''|s)?)?(?P<part>)",
)
_AFTER_CLOCK = rf" ?(?:(?P<half>[ap](?=\.? ?m)|pagi|siang|sore|malam)(?:\.? ?m\.?)?)? ?(?:\((?=[a-z]))?{_ZONE}\)?"
# The hour at which the twelve of each part of the day start: 11 siang is 11:00, and 1 siang 13:00.
_FIRST_HOUR = {"a": 0, "pagi": 0, "p": 12, "sore": 12, "siang": 9, "malam": 18}
_ZONE_IN_WORDS = re.compile(r"waktu indonesia (?:bagian )?(barat|tengah|timur)")
_ZONE_IN_TEXT = re.compile(r"(?<![a-z])(?:wi(?:b|ta?)|(?:utc|gmt)(?: ?[-+] ?\d\d?(?::?\d\d)?(?![\d-]))?)(?![a-z])")
_FIELDS = ("year", "month", "day", "a", "b", "hour", "minute", "second", "part", "zone_hour", "zone_minute")
_LONGEST = 48
_ROWS = 1 << 16


@functools.cache
def _patterns(clock_first: bool) -> list[re.Pattern[str]]:
    clocks = [rf"(?:(?:pukul|pkl\.?|jam) )?{clock}{_AFTER_CLOCK}" for clock in _CLOCK]
    dates = [
        rf"{_WEEKDAY}{date}(?:(?:[t_]| [-/] |,? +{'|' if date is _DATES[-1] else ''}){clock})?"
        for date in _DATES
        for clock in clocks
    ]
    dates += [rf"{_CLOCK[0]},? +{date}{_AFTER_CLOCK}" for date in _DATES[:3]]
    loose = [clock + _AFTER_CLOCK for clock in _LOOSE_CLOCKS]
    ordered = [*clocks, *dates, *loose] if clock_first else dates + clocks[:1]
    return [re.compile(pattern) for pattern in ordered]


def match_time(text: str, clock_first: bool = False) -> re.Match[str] | None:
    """`clock_first` reads 08.15.00 as a time of day, not as a date."""
    text = text.lower().replace("\u202f", " ").replace("\xa0", " ")
    return next(filter(None, (p.fullmatch(text) for p in _patterns(clock_first))), None)


def zone_seconds(text: str) -> float:
    """The offset from UTC of a zone such as WIB or UTC+7; 0 for other text."""
    found = re.fullmatch(_ZONE, text.lower())
    if not found or not found["zone"]:
        return 0.0
    minutes = 60 * int(found["zone_hour"] or 0) + int(found["zone_minute"] or 0)
    return 3600.0 * _ZONE_HOURS[found["zone"]] + 60 * (-minutes if found["side"] == "-" else minutes)


def zones_in(text: str) -> set[float]:
    """The offsets from UTC, in seconds, of the zones that a heading or a title names."""
    text = _ZONE_IN_WORDS.sub(lambda found: {"barat": "wib", "tengah": "wita", "timur": "wit"}[found[1]], text.lower())
    text = re.sub(r"\bw\.i\.(b|t\.a|t)\b", lambda found: found[0].replace(".", ""), text)
    return {zone_seconds(zone.replace(" ", "")) for zone in _ZONE_IN_TEXT.findall(text)}


def _days(year: np.ndarray, month: np.ndarray, day: np.ndarray) -> np.ndarray:
    """Days since 1970; infinite where there is no such date."""
    year = np.where(year < 100, year + np.where(year < 70, 2000, 1900), year)
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    ends = months, months + np.timedelta64(1, "M")
    first, following = (end.astype("datetime64[D]").astype(np.int64) for end in ends)
    real = (month >= 1) & (month <= 12) & (day >= 1) & (day <= following - first) & (year >= 1800) & (year < 2200)
    return np.where(real, first + day - 1, np.inf)


def _read_shape(found: re.Match[str], codes: np.ndarray, zone: float) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Days since 1970 in each order that the shape allows, and UTC seconds after that day's start."""
    named = found.groupdict()
    n = dict.fromkeys(_FIELDS, np.zeros(len(codes), np.int64))
    for key in filter(named.get, _FIELDS):
        for place in range(*found.span(key)):
            n[key] = n[key] * 10 + (codes[:, place] - 48)
    hour, twelve = n["hour"], named["half"] in ("a", "p")
    if named["half"]:
        first = _FIRST_HOUR[named["half"]]
        hour = np.where(hour > 12, hour, (first + (hour - first) % 12) % 24)
    seconds = hour * 3600 + n["minute"] * 60 + n["second"] + n["part"] / 10 ** len(named["part"] or "")
    real = (seconds < DAY + 1) & (n["minute"] < 60) & (n["second"] <= 60) & (n["hour"] <= (12 if twelve else 24))
    if named["side"] == "-" and not (named["zone"] or named.get("second") or "year" in named):
        real[:] = False  # 07:30-07:45 is a span, and not a zone
    offset = (n["zone_hour"] * 3600 + n["zone_minute"] * 60) * (-1 if named["side"] == "-" else 1)
    zone = 3600 * _ZONE_HOURS.get(named["zone"], 0) if named["zone"] or named["side"] else zone
    seconds = np.where(real, seconds - zone - offset, np.inf)
    if "a" not in named:
        month = n["month"] + _MONTHS.get(named.get("name") or "", 0)
        return {"": _days(n["year"], month, n["day"]) if "year" in named else np.zeros(len(codes))}, seconds
    days = {"dmy": _days(n["year"], n["b"], n["a"]), "mdy": _days(n["year"], n["a"], n["b"])}
    return days | ({"ymd": _days(n["a"], n["b"], n["year"])} if len(named["year"]) == 2 else {}), seconds


def split_times(cells: np.ndarray, clock_first: bool, zone: float) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Days since 1970 for each order of day, month and year that fits all cells, and seconds into the day."""
    days = {order: np.full(len(cells), np.nan) for order in ("dmy", "mdy", "ymd")}
    seconds, marks = np.full(len(cells), np.nan), set()
    for start in range(0, len(cells), _ROWS):
        block = cells[start : start + _ROWS].astype(f"U{_LONGEST}")
        longest = max(int(np.strings.str_len(block).max()), 1)
        codes = block.view(np.uint32).reshape(len(block), -1)[:, :longest]
        shapes = np.where(codes - 48 < 10, np.uint32(48), codes).view(f"U{longest}")[:, 0]
        alike = (shapes == shapes[0]).all()
        kinds, kind_of = (shapes[:1], np.zeros(len(block), int)) if alike else np.unique(shapes, return_inverse=True)
        for kind, shape in enumerate(kinds.tolist()):
            if MISSING.fullmatch(shape):
                continue
            rows = np.flatnonzero(kind_of == kind)
            if not (found := match_time(shape, clock_first)):
                raise CellError(start + int(rows[0]), NO_TIME)
            read, seconds[start + rows] = _read_shape(found, codes[rows], zone)
            marks |= set() if "" in read else {found["mark"]}
            for order, values in days.items():
                values[start + rows] = read.get(order, read.get("", np.inf))
    wrong = {order: np.isinf(values + seconds) for order, values in days.items()}
    fitting = [order for order in days if not wrong[order].any()]
    if not fitting:
        raise CellError(int(min(wrong.values(), key=np.count_nonzero).argmax()), NO_TIME)
    # Dates with points have the day first, and those with slashes have the year last, unless they cannot.
    usual = ["dmy"] if marks <= {"."} else ["dmy", "mdy"] if "-" not in marks else fitting
    likely = [order for order in usual if order in fitting] or fitting
    return {order if order in likely else f"{order}?": days[order] for order in fitting}, seconds


def choose_order(days: dict[str, np.ndarray], given: str, nearby: str, note: Callable[[str], None]) -> np.ndarray:
    """The days in the `given` order, or in the one that they, or the dates in the `nearby` text, leave."""
    if given in ("dmy", "mdy", "ymd"):
        if (found := days.get(given, days.get(f"{given}?"))) is None:
            raise CellError(
                0, f"starts a column whose dates are not all {given}; correct them or the order", "read.dates"
            )
        return found
    days = {order: values for order, values in days.items() if "?" not in order}
    first = next(iter(days.values()))
    if all(np.array_equal(first, other, equal_nan=True) for other in days.values()):
        return first
    pairs = [(int(a), int(b)) for a, b in re.findall(r"(?<![\d/-])(\d\d?)[-/](\d\d?)[-/]\d{4}", nearby)]
    shown = {"dmy" if a > 12 else "mdy" for a, b in pairs if max(a, b) > 12} & set(days)
    if len(shown) == 1:
        return days[shown.pop()]
    # Field work goes on from day to day, not from month to month.
    steps = {order: np.diff(np.unique(values[np.isfinite(values)])) for order, values in days.items()}
    daily = [order for order, step in steps.items() if len(step) and step.min() == 1]
    if len(daily) == 1:
        note(f"the dates are read as {daily[0]}, in which they follow day by day; give the order if that is wrong")
        return days[daily[0]]
    orders = " or ".join(days)
    raise CellError(int(np.isfinite(first).argmax()), f"is an ambiguous date; give the order, {orders}", "read.dates")


def carried_down(days: np.ndarray, seconds: np.ndarray, undated: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The days, with `undated` rows on the day above, or on the next after midnight; and where their clock goes back.

    A step back of over 0.8 days is midnight.
    """
    rows = np.arange(len(days))
    above = np.maximum.accumulate(np.where(undated, 0, rows))
    timed = np.maximum.accumulate(np.where(np.isfinite(seconds), rows, 0))
    steps = np.where(undated, np.diff(seconds[timed], prepend=np.nan), 0)
    midnight = steps < -0.8 * DAY
    passed = np.cumsum(midnight)
    return days[above] + passed - passed[above], np.flatnonzero((steps < 0) & ~midnight)


def serial_seconds(values: np.ndarray) -> np.ndarray:
    """From a spreadsheet's days since 1899-12-30, which are good to a millisecond."""
    return np.round((values - 25569) * DAY, 3)


def numeric_dates(values: np.ndarray) -> np.ndarray | None:
    """UTC seconds from yyyymmdd, yyyymmddhhmmss or a spreadsheet's serial numbers; None if they are none of these."""
    known = np.isfinite(values)
    if ((values[known] > 10000) & (values[known] < 80000)).all():
        return serial_seconds(values)
    for size in (1, 1e6):
        if ((values[known] > 1.9e7 * size) & (values[known] < 2.1e7 * size)).all():
            date, clock = np.divmod(np.where(known, values, 19700101 * size), size)
            date = date.astype(np.int64)
            seconds = _days(date // 10000, date // 100 % 100, date % 100) * DAY + packed_clock(clock)
            return np.where(known, seconds, np.nan) if np.isfinite(seconds).all() else None
    return None


def packed_clock(values: np.ndarray) -> np.ndarray:
    """Seconds after midnight from hhmmss; infinite where there is no such time."""
    hour, minute, second = values // 10000, values // 100 % 100, np.round(values % 100, 6)
    wrong = (values < 0) | (values > 240000) | (minute > 59) | (second >= 61)
    return np.where(wrong, np.inf, hour * 3600 + minute * 60 + second)


def numeric_clock(values: np.ndarray, padded: bool) -> np.ndarray:
    """Seconds after midnight from hhmmss, from a share of a day, or from seconds. `padded` cells have six digits."""
    top, seconds = np.nanmax(np.abs(values), initial=0), packed_clock(values)
    if top <= 1 and not padded:
        return np.round(values * DAY, 3)
    if top <= 2400 and not padded:
        raise CellError(0, "may be hours, hhmm or hhmmss; head it time (h) or time (hhmm), or write 08:15:00")
    wrong = np.isinf(seconds)
    if wrong.mean() > 0.2 and top <= DAY and not padded:
        return values
    if wrong.any():
        raise CellError(int(wrong.argmax()), "is not a time of day such as 08:15:00 or 081500; correct that cell")
    return seconds
