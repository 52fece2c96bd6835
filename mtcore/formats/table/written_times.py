"""Times as people write them in a field book: without seconds, on a 12-hour clock, or with the date in the title."""

import contextlib
import re
from collections.abc import Sequence

import numpy as np

from mtcore.formats.table.numbers import CellError
from mtcore.formats.table.times import choose_order, match_time, split_times
from mtcore.utc import DAY

_HOUR = 3600.0
_FEWEST_UNPADDED = 6  # times that must all have minutes under 60, where their spelling does not tell
_LONGEST_LUNCH_S = 3 * _HOUR
_DAWN_S = 6 * _HOUR
_DAYS_IN_TEXT = re.compile(r"(?<![\d/.:-])\d\d? ?(?:[-–&]|s\.?/?d\.?|sampai|dan|to|and) ?(?=\d\d? [^\W\d_]{3,9} \d{4})")
_DATE_IN_TEXT = re.compile(
    r"(?<!\d)(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d? ?[-/.] ?\d\d? ?[-/.] ?\d{4}|\d\d?/\d\d?/\d\d|\d\d?-\d\d?-\d\d"
    r"|\d\d?[ -]?[^\W\d_]{3,9}\.?[ -]?\d{4}|\d\d?(?:-[^\W\d_]{3,9}-| [^\W\d_]{3,9} ')\d\d"
    r"|[^\W\d_]{3,9} \d\d?, \d{4}|(?:19|20)\d\d[01]\d[0-3]\d)(?!\d)"
)
_YEAR_LAST = re.compile(r"(?<![\d.,])([0-3]\d)([0-3]\d)((?:19|20)\d\d)(?!\d)")  # 14082024, whose 20 is no month
_CALIBRATED = re.compile(r"(?i)(kalibrasi|calibrat).*")
_OTHER_DATE = re.compile(r"(?i)cetak|printed|dibuat|created|exported")


def packed_dates(values: np.ndarray, written: Sequence) -> np.ndarray | None:
    """Dates such as 14082024 and 140824 with marks between their parts, as text; None for any other numbers."""
    known = np.isfinite(values)
    if not known.any() or (values[known] % 1 > 0).any() or not (1e4 < values[known].min() <= values[known].max() < 4e7):
        return None
    numbers, rows = np.unique(values[known], return_inverse=True)
    if all(re.fullmatch(r"\d{6}(\.0)?", str(cell)) for cell in written[:50] if cell != ""):
        dates = [re.sub(r"(..)(..)(..)", r"\1-\2-\3", f"{number:06.0f}") for number in numbers]
    else:
        dates = [_YEAR_LAST.sub(r"\1/\2/\3", f"{number:08.0f}") for number in numbers]
    if any(date.isdigit() for date in dates):
        return None
    cells = np.full(len(values), "", object)
    cells[known] = np.array(dates, object)[rows]
    return cells


def with_colons(cells: np.ndarray, sure: bool) -> np.ndarray:
    """07:30:12 for 07-30-12. Unless the column is `sure` to hold times of day, its seconds must be no days or years."""
    first = [cell for cell in cells[:200].tolist() if cell]
    if not first or not all(re.fullmatch(r"\d\d?-\d\d-\d\d", cell) for cell in first):
        return cells
    seconds = {int(cell[-2:]) for cell in first}
    if not sure and (len(seconds) <= 2 or not 31 < max(seconds) < 60):
        return cells
    return np.array([cell.replace("-", ":") for cell in cells.tolist()], object)


def hours_and_minutes(
    values: np.ndarray, written: Sequence, stated: bool = False, usual: bool = False
) -> np.ndarray | None:
    """Seconds after midnight from 07.30 or 0730; None if the numbers may as well be decimal hours or hhmmss.

    `stated` is true where the heading gives this form, and `usual` where its language writes 07.30 for 07:30.
    """
    known, cells = values[np.isfinite(values)], [str(cell) for cell in written if cell != ""]
    whole = bool((known % 1 == 0).all())
    scale = 1 if whole else 100
    hours, minutes = np.divmod(np.round(values * scale, 6), 100)
    if not len(known) or (minutes % 1 > 0).any() or (minutes > 59).any() or (hours > 24).any() or (known < 0).any():
        return None
    spelt = all(re.fullmatch(r"\d{4}" if whole else r"\d\d[.,]\d\d", cell) for cell in cells)
    padded = spelt and any(cell.startswith("0") for cell in cells)
    quarters = not whole and set(minutes[np.isfinite(minutes)].tolist()) <= {0, 25, 50}
    enough = len(known) >= _FEWEST_UNPADDED or (usual and not whole)
    if stated or padded or (enough and np.nanmin(hours) >= 1 and not quarters):
        return hours * _HOUR + minutes * 60
    return None


def afternoons(times: np.ndarray) -> np.ndarray:
    """Which times are 12 hours short: 01:00 follows 12:05 on one day, and no hour is beyond 12."""
    late, rows = np.zeros(len(times), bool), np.flatnonzero(np.isfinite(times))
    days, clock = np.divmod(times[rows], DAY)
    if not len(rows) or clock.min() < _HOUR or clock.max() >= 13 * _HOUR:
        return late
    for day in np.unique(days):
        steps = np.diff(clock[days == day])
        back = np.flatnonzero(steps < 0)
        if len(back) == 1:
            before, after = np.split(clock[days == day], [back[0] + 1])
            if steps[back[0]] + DAY / 2 <= _LONGEST_LUNCH_S or after.max() < _DAWN_S <= before.min():
                late[rows[days == day][back[0] + 1 :]] = True
    if late.any():  # on such a clock, a day's work that ends before dawn began after noon
        for day in np.unique(days):
            late[rows[days == day]] |= clock[days == day].max() < _DAWN_S
    return late


def mentions_dates(texts: Sequence[str]) -> bool:
    return any(match_time(date) for text in texts for date in _DATE_IN_TEXT.findall(text[:500]))


def date_in(texts: Sequence[str], order: str) -> float | None:
    """The start of the day that these titles name; None unless they name exactly one.

    Raises CellError for a date whose day and month may be swapped.
    """
    texts = [_CALIBRATED.sub("", text[:500]) for text in texts]
    days, nearby = set(), " ".join(text[:500] for text in texts).replace("_", " ")
    if len(_DATE_IN_TEXT.findall(nearby)) > 1:
        nearby = " ".join(text[:500] for text in texts if not _OTHER_DATE.search(text)).replace("_", " ")
    nearby = re.sub(r"(?i)(?<= )(bulan|tahun) ?:? ", "", _YEAR_LAST.sub(r"\1/\2/\3", nearby))
    if _DAYS_IN_TEXT.search(nearby):
        return None
    for date in filter(match_time, _DATE_IN_TEXT.findall(nearby)):
        try:
            orders = split_times(np.array([date], object), False, 0.0)[0]
        except CellError:
            continue
        try:
            days.add(float(choose_order(orders, order, nearby, lambda note: None)[0]))
        except CellError as error:
            raise CellError(0, f"{date} {error.problem}", error.setting) from None
    return days.pop() * DAY if len(days) == 1 else None


def zone_in(cell: str) -> float | None:
    """The seconds by which a cell such as 07:30 WIB is ahead of UTC; None if it names no zone."""
    found = match_time(cell, True)
    if not found or not (found["zone"] or found["side"]):
        return None
    bare = cell[: found.start("zone" if found["zone"] else "side")].strip(" (")
    with contextlib.suppress(CellError):
        local, utc = (split_times(np.array([text], object), True, 0.0)[1][0] for text in (bare, cell))
        return float(np.round(local - utc))
    return None
