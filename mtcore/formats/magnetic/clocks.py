"""The times of a table of readings, on the clock that the crew kept."""

import contextlib
import re

import numpy as np

from mtcore.errors import SfericError
from mtcore.formats.magnetic.field_book import numbered_like, row_medians
from mtcore.formats.table import Table
from mtcore.formats.table.clock_columns import (
    clock_columns,
    days_between_rows,
    spread_clock,
    spread_date,
    stated_day,
    with_afternoons,
)
from mtcore.formats.table.doubts import note_leaps
from mtcore.formats.table.times import numeric_dates
from mtcore.formats.table.written_times import mentions_dates, zone_in
from mtcore.utc import DAY

_BACK_TO_MORNING_S = 3 * 3600
_DATED_S = 400 * DAY  # a time beyond this holds a date


def unwrap_midnight(clock: np.ndarray) -> np.ndarray:
    """Times of day in the order of recording, counted on through midnight."""
    known, times = np.isfinite(clock), clock.copy()
    steps = np.diff(clock[known], prepend=clock[known][:1])
    times[known] += DAY * np.cumsum((steps < -0.8 * DAY).astype(int) - (steps > 0.8 * DAY))
    return times


def _on_their_dates(table: Table, date: int, time: int) -> np.ndarray:
    """A spreadsheet may hide the day of typing in a cell of time, so a column of dates that differs overrules it."""
    times = table.times(time)
    with contextlib.suppress(SfericError):
        days = table.times(date)
        if (np.abs(times - days) > 2 * DAY).any():
            own, used = table.labels[time], table.labels[date]
            table.advise(f"{own} holds other dates than {used}, and {used} is used; delete it if that is wrong")
            zone = table.zone(time) or 0.0
            return table.dated(date, (times + zone) % DAY - zone)
    return times


def _utc(table: Table, roles: dict[str, int], column: int) -> np.ndarray:
    cells, first = table.columns[column], next(filter(None, table.text(column)[:200]), "")
    parts = clock_columns(table, column)
    if "date" in roles and (days := spread_date(table, roles["date"])) is not None:
        return days + (spread_clock(table, parts) if parts else table.clock(column) if "time" in roles else 0)
    if parts:
        clock = spread_clock(table, parts)
        return table.dated(roles["date"], clock) if "date" in roles else clock
    if {"date", "time"} <= roles.keys() and not re.match(r"\d{4}-\d\d-\d\d", first):
        return table.times(roles["date"], column)
    if {"date", "time"} <= roles.keys():
        return _on_their_dates(table, roles["date"], column)
    if "time" in roles and cells.dtype.kind == "f" and not (np.abs(cells) > 240000).any():
        return table.clock(column)
    if "time" not in roles and cells.dtype.kind == "f" and (days := numeric_dates(cells)) is not None:
        return days - (table.zone(column) or 0)
    return table.times(column)


def _zone(table: Table, column: int) -> float | None:
    """Seconds ahead of UTC, if the cells, the heading or the title say."""
    in_cell = zone_in(next(filter(None, table.text(column)[:200]), ""))
    return table.zone(column) if in_cell is None else in_cell


def _note_night(table: Table, column: int, times: np.ndarray, zone: float | None) -> None:
    """A field book on local time whose readings are all before dawn more likely holds one afternoon."""
    hours = times[np.isfinite(times)] % DAY / 3600
    local = bool(zone) or (zone is None and bool(re.match("waktu|jam|pukul", table.names[column])))
    if local and len(hours) and hours.min() >= 1 and hours.max() < 6:
        table.advise("the times are taken as night, from 01:00 to 06:00; write 13:00 or 1:00 PM for the afternoon")
    if local and len(hours) > 1 and hours.min() > 0 and hours.max() < 24 / 60:
        table.advise("the times are all before 00:24; write 07:30:00 if 00:07:30 is half past seven")


def _note_other_days(table: Table, times: np.ndarray) -> None:
    """Where rows that share the title's date seem to be of several days."""
    rows, counter = np.flatnonzero(np.isfinite(times)), table.find("hari", "hari ke", "day", "day no")
    changes = np.diff(times[rows]) < -_BACK_TO_MORNING_S
    if counter is not None:
        days = np.array(table.text(counter))[rows]
        changes |= (days[1:] != "") & (days[1:] != days[:1])
    if changes.any():
        line = table.lines[rows[changes.argmax() + 1]]
        table.advise(f"line {line} seems to start another day, but keeps the date; add a column of dates if it does")


def reading_times(table: Table, roles: dict[str, int], filled: np.ndarray) -> tuple[np.ndarray, str, float | None]:
    """On the instrument's clock; how much of the date they hold; and the clock's hours from UTC, if stated.

    `filled` is (rows, repeats). Where each repeat has a time, a row's is the median of those that have a reading.
    """
    column = roles.get("time", roles.get("date"))
    if column is None:
        return np.full(len(table), np.nan), "date", None
    family = numbered_like(table, column)
    if len(family) == filled.shape[1] > 1:
        each = np.column_stack([_utc(table, roles, member) for member in family])
        times = row_medians(np.where(filled, each, np.nan))
        times = np.where(np.isfinite(times), times, row_medians(each))
    else:
        times = _utc(table, roles, column)
    zone = _zone(table, column)
    times = np.where((times > -3e9) & (times < 1e10), times + (zone or 0), np.nan)
    _note_night(table, column, times, zone)
    offset = None if zone is None else zone / 3600
    if (np.abs(times) > _DATED_S).any():
        note_leaps(table, times)
        return with_afternoons(table, times), "date", offset
    if table.has_header and (days := days_between_rows(table, np.isnan(times))) is not None:
        return with_afternoons(table, days + times), "date", offset
    times = unwrap_midnight(with_afternoons(table, times))
    if table.has_header and (day := stated_day(table)) is not None:
        _note_other_days(table, times)
        if table.units[column] and table.columns[column][0] == 0:
            table.advise(f"{table.labels[column]} is counted from midnight; write times of day if it starts later")
        return day + times, "date", offset
    if (
        table.has_header
        and mentions_dates(table.preamble[-100:])
        and not any(each.setting == "read.dates" for each in table.findings)
    ):
        table.advise("the title names several dates, so none is used; add a column of dates")
    return times, "clock", offset
