"""Readings from a table: text or Excel."""

import contextlib
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from mtcore.errors import SfericError
from mtcore.formats.arrays import channel_files
from mtcore.formats.magnetic.layout import Layout, find_columns, named_roles, named_values, note_if_swapped, words
from mtcore.formats.table import Table, peek_table, read_table
from mtcore.formats.table.times import numeric_dates, zone_seconds
from mtcore.formats.table.workbook import SIGNATURES
from mtcore.grid import Readings

DAY = 86400.0
_METRES = {"km": 1000.0, "ft": 0.3048, "feet": 0.3048}
_NANOTESLA = {"ut": 1000.0, "µt": 1000.0, "μt": 1000.0, "pt": 1e-3}
_DUMMIES = (-9999, -99999, -999999, -9999999, -99999.9, -9999.99)
_CHANNEL = re.compile(r"[ehb] ?[xyz]")


def _is_vector(table: Table, roles: dict[str, list[int]]) -> bool:
    """Whether x and y are components of the field, as an observatory's are."""
    return any("nt" in words(f"{table.labels[c]} {table.units[c]}").split() for c in roles.get("x", ()))


def _holds_readings(table: Table) -> bool:
    """By its names: magnetic values with places or times; or only x, y and one more."""
    roles = named_roles(table)
    free = [c for c in range(len(table.names)) if not any(c in columns for columns in roles.values())]
    placed = {"x", "y"} <= roles.keys() or {"longitude", "latitude"} <= roles.keys()
    timed = bool({"time", "date"} & roles.keys())
    if any(_CHANNEL.match(words(name)) for name in table.names) or _is_vector(table, roles):
        return False
    if named_values(table, free):
        return timed or placed
    return placed and len(table.names) == 3 and len(free) == 1 and table.columns[free[0]].dtype.kind == "f"


def detect(path: Path, head: bytes) -> bool:
    """With no header: total fields at times, or any one value at places like UTM or degrees."""
    if (table := peek_table(path, head)) is None:
        return False
    if table.has_header:
        return _holds_readings(table)
    with contextlib.suppress(SfericError):
        roles = find_columns(replace(table, notes=[]), Layout(), raw=True)
        if not roles.keys() & {"x", "latitude"}:
            return not channel_files.detect(path, head)
        if "latitude" in roles or head.startswith(SIGNATURES):
            return True
        x, y = (values[np.isfinite(values)] for values in (table.numbers(roles["x"]), table.numbers(roles["y"])))
        if len(x) and len(y):
            utm = 1e5 < x.min() <= x.max() < 1e6 and 0 < y.min() <= y.max() < 1.1e7
            return bool(utm or (max(np.ptp(x), np.ptp(y)) < 2 and 10 < np.abs([x[0], y[0]]).max() <= 180))
    return False


def unwrapped(clock: np.ndarray) -> np.ndarray:
    """Times of day in the order of recording, counted on through midnight."""
    known, times = np.isfinite(clock), clock.copy()
    steps = np.diff(clock[known], prepend=clock[known][:1])
    times[known] += DAY * np.cumsum((steps < -0.8 * DAY).astype(int) - (steps > 0.8 * DAY))
    return times


def _times(table: Table, roles: dict[str, int]) -> tuple[np.ndarray, str, float | None]:
    """On the instrument's clock; how much of the date they hold; and the clock's hours from UTC, if stated."""
    column = roles.get("time", roles.get("date"))
    if column is None:
        return np.full(len(table), np.nan), "date", None
    cells, first = table.columns[column], " ".join(table.text(column)[:1])
    if {"date", "time"} <= roles.keys() and not re.match(r"\d{4}-\d\d-\d\d", first):
        times = table.times(roles["date"], column)
    elif "time" in roles and cells.dtype.kind == "f" and not (np.abs(cells) > 240000).any():
        times = table.clock(column)
    elif "time" not in roles and cells.dtype.kind == "f" and (days := numeric_dates(cells)) is not None:
        times = days
    else:
        times = table.times(column)
    zone = zone_seconds(table.units[column] or table.names[column].rpartition("_")[2])
    stated = zone or "utc" in words(table.labels[column]) or re.search(r":\d\d[\d.]* ?([-+]\d\d|Z|UTC|WI)", first)
    times = np.where((times > -3e9) & (times < 1e10), times + zone, np.nan)
    dated = bool((np.abs(times) > 400 * DAY).any())
    return times if dated else unwrapped(times), "date" if dated else "clock", zone / 3600 if stated else None


def _unit(table: Table, column: int) -> str:
    return table.units[column].lower() or words(table.names[column]).rpartition(" ")[2]


def _numbers(table: Table, column: int, sizes: dict[str, float]) -> np.ndarray:
    values = table.numbers(column)
    return np.where(np.abs(values) < 1e15, values, np.nan) * sizes.get(_unit(table, column), 1)


def from_table(table: Table, layout: Layout, raw: bool = False, base: bool = False) -> Readings:
    """`raw` prefers what the instrument read to anomalies, and insists on times that can be read."""
    roles, blank = find_columns(table, layout, raw, base), np.full(len(table), np.nan)
    labels = roles.keys() & {"line", "station"}
    columns = {name: np.array(table.text(roles[name]), object) for name in labels}
    if "height" in roles:
        with contextlib.suppress(SfericError):
            columns["height"] = _numbers(table, roles["height"], _METRES)
    x = y = blank
    if {"longitude", "latitude"} <= roles.keys():
        columns |= {name: table.degrees(roles[name]) for name in ("longitude", "latitude")}
    if {"x", "y"} <= roles.keys():
        degrees = layout.crs.lower() in ("lonlat", "4326", "epsg:4326")
        x, y = (table.degrees(roles[axis]) if degrees else _numbers(table, roles[axis], _METRES) for axis in "xy")
        if not (layout.x or layout.y):
            note_if_swapped(table, roles, x, y)
    try:
        times, calendar, offset = _times(table, roles)
    except SfericError as error:
        if raw:
            raise
        times, calendar, offset = blank, "date", None
        table.notes.append(f"{error} (the times are left out)")
    label = f"{table.labels[roles['value']]} {table.units[roles['value']]}".lower()
    unit = "mGal" if re.search(r"mgal|bouguer|gravit|\b[cs]ba\b", label) else "nT"
    values = _numbers(table, roles["value"], _NANOTESLA)
    if (dummy := np.isin(values, _DUMMIES)).any():
        table.notes.append(f"{table.path}: {dummy.sum()} values of {values[dummy][0]:.10g} are taken as missing")
        values[dummy] = np.nan
    return Readings(x, y, values, times, "", unit, calendar, offset, columns, table.warnings)


def read(path: Path, layout: Layout, raw: bool = False, base: bool = False) -> Readings:
    return from_table(read_table(path, layout, _holds_readings), layout, raw, base)
