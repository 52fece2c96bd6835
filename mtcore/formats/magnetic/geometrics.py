"""The `.stn` dumps of Geometrics magnetometers: the G-858 rover and the G-856 base."""

import functools
import operator
import re
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np

from mtcore.crs import LOCAL
from mtcore.errors import SfericError
from mtcore.formats.files import head_text, read_text
from mtcore.formats.magnetic.clocks import unwrap_midnight
from mtcore.formats.magnetic.layout import Layout
from mtcore.grid import Readings
from mtcore.utc import DAY, from_datetime

_N = r"[-+]?\d{1,9}(?:\.\d*)?"
_WHEN = r"(\d\d?):(\d\d):(\d\d(?:\.\d*)?)\s+(\d\d/\d\d/\d\d)"
_READING = re.compile(rf"\s*0\s+({_N})\s+({_N})\s+{_WHEN}")
_MARK = re.compile(rf"\s*([36])\s+({_N})\s+({_N})\s+{_WHEN}\s+-?\d+\s+(-?\d{{1,9}})\s+\d+\s+(\d{{1,3}})")
_FIX = re.compile(rf"\s*21\s+\$(G[A-Z]GGA,[^*]*)\*([0-9A-F]{{2}})\s+{_WHEN}", re.IGNORECASE)
_SENTENCE = re.compile(
    rf"\w+,(\d\d)(\d\d)(\d\d\.?\d*),(\d\d)(\d\d\.\d*),([NS]),(\d{{3}})(\d\d\.\d*),([EW]),[1-9],[^,]*,[^,]*,({_N}),M,({_N})?",
    re.IGNORECASE,
)
_BASE = re.compile(r"[* ]? *\d+ +(\d{1,3}) +([012]?\d)([0-5]\d)([0-5]\d) *\d+([? ]) *(\d{5,7})\s*$")
_LINE_END = 5
_LONGEST_GAP_S = 10.0  # between GPS fixes that a reading is placed between


def _is_mostly(head: bytes, *patterns: re.Pattern[str]) -> bool:
    lines = [line for line in head_text(head)[:4000].split("\n")[:20] if line.strip()]
    return sum(any(pattern.match(line) for pattern in patterns) for line in lines) > len(lines) / 2


def is_g858(path: Path, head: bytes) -> bool:
    return _is_mostly(head, _READING, _MARK, _FIX)


def is_g856(path: Path, head: bytes) -> bool:
    """Plain columns of whole numbers are told from it by the `*` or `?`, or by the suffix."""
    return _is_mostly(head, _BASE) and (bool(re.search(rb"[*?]", head)) or path.suffix.lower() == ".stn")


@functools.lru_cache(64)
def _day(date: str) -> float:
    return from_datetime(datetime.strptime(date, "%m/%d/%y"))


def _moment(hours: str, minutes: str, seconds: str, date: str = "01/01/70") -> float:
    return _day(date) + 3600 * int(hours) + 60 * int(minutes) + float(seconds)


def _fix(found: re.Match[str]) -> list[float] | None:
    """The console's time, UTC after midnight, longitude, latitude and height; None if it is garbled or no fix."""
    sentence = _SENTENCE.match(found[1])
    if not sentence or functools.reduce(operator.xor, found[1].upper().encode()) != int(found[2], 16):
        return None
    parts = sentence.groups()
    latitude, longitude = (
        (int(degrees) + float(minutes) / 60) * (-1 if side.upper() in "SW" else 1)
        for degrees, minutes, side in (parts[3:6], parts[6:9])
    )
    return [
        _moment(*found.groups()[2:]),
        _moment(*parts[:3]),
        longitude,
        latitude,
        sum(float(p or 0) for p in parts[9:]),
    ]


def _unread(path: Path, numbers: list[int]) -> tuple[str, ...]:
    return (f"{path}: {len(numbers)} damaged lines are left out, from line {min(numbers)}",) if numbers else ()


def _between(times: np.ndarray, knots: np.ndarray, values: np.ndarray, bridged: np.ndarray) -> np.ndarray:
    """Each column of `values` at `times`; NaN outside the knots, and between those that are not `bridged`."""
    before = (np.searchsorted(knots, times, "right") - 1).clip(0)
    known = np.r_[bridged, False][before] | (knots[before] == times)
    return np.array([np.where(known, np.interp(times, knots, column, np.nan, np.nan), np.nan) for column in values.T])


def _by_gps(values: np.ndarray, times: np.ndarray, fixes: np.ndarray, path: Path) -> Readings:
    console, blank = fixes[:, 0], np.full(len(times), np.nan)
    placed = _between(times, console, fixes[:, 2:], np.diff(console) <= _LONGEST_GAP_S)
    columns = dict(zip(("longitude", "latitude", "height"), placed, strict=True))
    ahead = (console[0] - fixes[0, 1] + DAY / 2) % DAY - DAY / 2
    utc = times + np.interp(times, console, console[0] - ahead + unwrap_midnight(fixes[:, 1]) - fixes[0, 1] - console)
    # A console that has lost its power counts from 1 January 2000.
    if console[0] > _day("01/01/01") or console[0] < _day("01/01/00"):
        return Readings(blank, blank, values, utc, utc_offset=0.0, columns=columns)
    note = f"{path}: the console's date is in 2000, so it was never set; times are the GPS's, with no date"
    return Readings(blank, blank, values, utc - utc[0] // DAY * DAY, "", "nT", "clock", 0.0, columns, (note,))


def _by_marks(values: np.ndarray, times: np.ndarray, marks: np.ndarray) -> Readings:
    if not len(marks) or not marks[:, 1:3].any():
        return Readings(np.full(len(times), np.nan), np.full(len(times), np.nan), values, times)
    x, y = _between(times, marks[:, 0], marks[:, 1:3], marks[:-1, 4] != _LINE_END)
    line = marks[(np.searchsorted(marks[:, 0], times, "right") - 1).clip(0), 3].astype(int).astype(str).astype(object)
    return Readings(x, y, values, times, LOCAL, columns={"line": line})


def g858_records(path: Path, sensor: int = 1) -> tuple[list[np.ndarray], list[int]]:
    """The readings, marks and GPS fixes, each in rows that start with the console's time; and the damaged lines."""
    rows: dict[str, list[list[float]]] = {"readings": [], "marks": [], "fixes": []}
    unread = []
    for number, line in reversed(list(enumerate(read_text(path).split("\n"), 1))):
        try:
            if found := _READING.match(line):
                rows["readings"].append([_moment(*found.groups()[2:]), float(found[sensor]) or np.nan])
            elif found := _MARK.match(line):
                rows["marks"].append([_moment(*found.groups()[3:7]), *(float(found[i]) for i in (2, 3, 8, 9))])
            elif (found := _FIX.match(line)) and (fix := _fix(found)):
                rows["fixes"].append(fix)
            elif re.match(r"\s*[03]\s", line):
                unread.append(number)
        except ValueError:
            unread.append(number)
    if not rows["readings"]:
        raise SfericError("holds no readings; dump the instrument again", path)
    return [np.array(sorted(each, key=lambda row: row[0])) for each in rows.values()], unread


def read_g858(path: Path, layout: Layout, raw: bool = False, base: bool = False) -> Readings:
    """Oldest first, placed by GPS or between the marks."""
    sensor = layout.value.lower().removeprefix("sensor").strip() or "1"
    if sensor not in ("1", "2"):
        raise SfericError(f"has no sensor {layout.value!r}; choose 1 or 2", path, setting="read.value")
    (readings, marks, fixes), unread = g858_records(path, int(sensor))
    times, values = readings.T
    placed = _by_gps(values, times, fixes, path) if len(fixes) else _by_marks(values, times, marks)
    return replace(placed, warnings=(*placed.warnings, *_unread(path, unread)))


def read_g856(path: Path, layout: Layout, raw: bool = False, base: bool = False) -> Readings:
    """The file gives the day of the year, but not the year."""
    lines = {number: line for number, line in enumerate(read_text(path).split("\n"), 1) if line.strip(" \t\x04\x1a")}
    found = {number: _BASE.match(line.rstrip("\x04")) for number, line in lines.items()}
    rows = [(int(m[1]), _moment(m[2], m[3], m[4]), m[5] == "?", int(m[6]) / 10) for m in found.values() if m]
    if not rows:
        raise SfericError("holds no readings; dump the instrument again", path)
    day, clock, doubtful, values = np.array(rows, float).T
    day[1:] += np.cumsum(np.where(np.diff(day) < -300, np.maximum(day[:-1], 365), 0))  # into a new year
    blank, unread = np.full(len(rows), np.nan), _unread(path, [number for number, m in found.items() if not m])
    return Readings(
        blank, blank, values, (day - 1) * DAY + clock, "", "nT", "day", None, {"doubtful": doubtful}, unread
    )
