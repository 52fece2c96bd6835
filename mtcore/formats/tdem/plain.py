"""Soundings as a table of time and late-time apparent resistivity."""

import re
from math import nan
from pathlib import Path

import numpy as np

from mtcore.errors import SfericError
from mtcore.formats.base import TextOptions
from mtcore.formats.table import Table, peek_table, read_table
from mtcore.formats.table_writer import write_table
from mtcore.formats.tdem.gates import checked
from mtcore.sounding import Layout, Sounding

_SECONDS = {"s": 1.0, "sec": 1.0, "secs": 1.0, "seconds": 1.0, "ms": 1e-3, "msec": 1e-3, "milliseconds": 1e-3}
_SECONDS |= dict.fromkeys(("us", "µs", "μs", "usec", "microsec", "microseconds"), 1e-6)
_TIME = re.compile(r"(?:gate_?)?(?:times?|t|delay)(?:[_/](.+))?")
_RESISTIVITY = re.compile(r"(?:late_?time_|app(?:arent)?\.?_?)?(?:rho|ρ|res(?:istivity)?(?![b-z]))")
_ERROR = re.compile(r"err|std|st_dev|sigma|uncert")
_OF_OTHERS = re.compile(r"time|volt|emf|db_?[/_]?dt|(?<![a-z])[tv](?![a-z])")
_FIRST_GATE, _LAST_GATE = 5e-3, 2.0  # s; times with no unit are taken as seconds only within these
_FEWEST_GATES = 5


def _columns(table: Table) -> tuple[int | None, int | None, int | None]:
    """Those of time, resistivity and its error."""
    if not table.has_header:
        count = len(table.columns)
        return (0, 1, 2 if count == 3 else None) if count in (2, 3) else (None, None, None)
    places = list(enumerate(table.names))
    time = next((i for i, name in places if _TIME.fullmatch(name)), None)
    rho = next((i for i, name in places if _RESISTIVITY.match(name) and not _ERROR.search(name)), None)
    errors = [i for i, name in places if _ERROR.search(name) and not _OF_OTHERS.search(name)]
    return time, rho, min(errors, key=lambda i: abs(i - (rho or 0) - 0.5), default=None)


def _in_seconds(times: np.ndarray) -> bool:
    return bool(0 < np.nanmin(times, initial=np.inf) < _FIRST_GATE and np.nanmax(times) <= _LAST_GATE)


def detect(path: Path, head: bytes) -> bool:
    """With no header, only two columns whose first rises by ever longer steps, as gates do."""
    if (table := peek_table(path, head)) is None:
        return False
    time, rho, error = _columns(table)
    if time is None or rho is None or table.has_header:
        return time is not None and rho is not None
    try:
        times, steps = table.numbers(time), np.diff(table.numbers(time))
    except SfericError:
        return False
    widening = len(times) >= _FEWEST_GATES and (steps > 0).all() and steps[-1] > 2 * steps[0]
    return bool(error is None and widening and _in_seconds(times))


def _times(table: Table, column: int) -> np.ndarray:
    named = _TIME.fullmatch(table.names[column])
    unit, times = (table.units[column] or (named and named[1]) or "").lower(), table.numbers(column)
    if unit in _SECONDS:
        return times * _SECONDS[unit]
    if unit or not _in_seconds(times):
        raise SfericError("the unit of time is not clear; head that column time_s, time_ms or time_us", table.path)
    return times


def _errors(table: Table, column: int | None, rho: np.ndarray) -> np.ndarray:
    if column is None:
        return np.full(len(rho), nan)
    in_percent = re.search("%|percent|pct", table.names[column] + table.units[column])
    share = 0.01 if in_percent else 1.0 if "rel" in table.names[column] else None
    return table.numbers(column) if share is None else table.numbers(column) * share * rho


def _sounding(table: Table, name: str, rows: np.ndarray, gates: np.ndarray) -> Sounding:
    def constant(*names: str, default: float = nan, angle: bool = False) -> float:
        column = table.find(*names)
        values = np.empty(0) if column is None else (table.degrees if angle else table.numbers)(column)[rows]
        return float(next(iter(values[np.isfinite(values)]), default))

    column = table.find("layout", "array")
    stated = "" if column is None else table.text(column)[rows[0]].lower()
    if stated and not stated.startswith(("central", "coincident")):
        raise SfericError(f"the layout is {stated!r:.30}; make it central or coincident", table.path)
    layout: Layout = "coincident" if stated.startswith("coincident") else "central"
    side = constant("loop_x_m", "loop_side_m", "loop_side", "loop_m", "loop")
    loop, ramp = (side, constant("loop_y_m", default=side)), constant("ramp_s", default=0.0)
    latitude, longitude = constant("latitude", "lat", angle=True), constant("longitude", "lon", "long", angle=True)
    times, rho, rho_err = gates[:, rows]
    position = latitude, longitude, constant("elevation_m", "elevation")
    return checked(Sounding(name, times, rho, rho_err, loop, layout, ramp, *position, table.warnings), table.path)


def read_sounding_table(path: Path, options: TextOptions | None = None) -> list[Sounding]:
    """One sounding, named after the file, or one for each name in a `station` column."""
    table = read_table(path, options, wanted=lambda sheet: None not in _columns(sheet)[:2])
    time, rho, error = _columns(table)
    if time is None or rho is None:
        raise SfericError("is not USF, TEM-FAST or a table of a sounding; head its columns time_s and rho", path)
    resistivity = table.numbers(rho)
    gates = np.array([_times(table, time), resistivity, _errors(table, error, resistivity)])
    column = table.find("station", "site", "sounding", "name")
    rows: dict[str, list[int]] = {}
    name = path.stem
    for row, cell in enumerate([""] * len(table) if column is None else table.text(column)):
        name = cell or name
        rows.setdefault(name, []).append(row)
    return [_sounding(table, name, np.array(own), gates) for name, own in rows.items()]


def write_sounding_table(sounding: Sounding, path: Path) -> None:
    gates = {"time_s": sounding.times, "rho_ohm_m": sounding.rho, "rho_err_ohm_m": sounding.rho_err}
    facts = {
        "station": sounding.station,
        "layout": sounding.layout,
        "loop_x_m": sounding.loop[0],
        "loop_y_m": sounding.loop[1],
        "ramp_s": sounding.ramp,
        "latitude": sounding.latitude,
        "longitude": sounding.longitude,
        "elevation_m": sounding.elevation,
    }
    write_table(path, {**gates, **{name: [value] * len(sounding.times) for name, value in facts.items()}})
