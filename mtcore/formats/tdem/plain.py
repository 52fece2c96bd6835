"""Soundings as a table of time and late-time apparent resistivity."""

import re
from math import nan
from pathlib import Path

import numpy as np

from mtcore.errors import SfericError
from mtcore.formats.base import TextOptions
from mtcore.formats.table import Table, peek_table, read_tables
from mtcore.formats.table.choice import best_column
from mtcore.formats.table.numbers import is_number
from mtcore.formats.table.thousands import ELEVATION_M, metres, smooth_numbers
from mtcore.formats.table_writer import write_table
from mtcore.formats.tdem.gates import check_sounding
from mtcore.formats.tdem.units import LOGARITHM, errors, resistivities
from mtcore.sounding import Layout, Sounding
from mtcore.transfer import EARTHLY_RHO

_SECONDS = {"s": 1.0, "sec": 1.0, "secs": 1.0, "seconds": 1.0, "ms": 1e-3, "msec": 1e-3, "milliseconds": 1e-3}
_SECONDS |= dict.fromkeys(("us", "µs", "μs", "usec", "microsec", "microseconds", "mikrodetik", "mikrosekon"), 1e-6)
_SECONDS |= {"detik": 1.0, "sekon": 1.0, "milidetik": 1e-3, "milisekon": 1e-3, "mdetik": 1e-3}
_TIME = re.compile(r"(?:gate_?)?(?:times?|t|delay|waktu(?:_(?:tunda|gate|peluruhan))?)(?:[_/](.+))?")
_RESISTIVITY = re.compile(
    r"(?:late_?time_|app(?:arent)?\.?_?)?"
    r"(?:rho|ρ|res(?:istivity|istivitas)?(?![b-z])|(?:tahanan|hambatan)_?jenis)"
)
_ERROR = re.compile(r"err|std|st_dev|sigma|uncert|galat|ralat|kesalahan|simpangan|deviasi")
_OF_OTHERS = re.compile(r"time|waktu|tegangan|volt|emf|db_?[/_]?dt|(?<![a-z])[tv](?![a-z])")
_BLOCK_NAME = re.compile(r"(?i)\W*(?:nama )?(?:titik|stasiun|station|site|sounding)\b\W+([^\s;,]+)")
_FIRST_GATE = (1e-6, 5e-3)  # s; a time with no unit is in the one that puts the first gate here
_LAST_GATE = 2.0  # s
_FEWEST_GATES = 5
_WIDEST = 2e5  # the last gate's time over the first's


def _possible_units(times: np.ndarray) -> list[str]:
    times = times[times > 0]
    if not len(times):
        return []
    return [
        unit
        for unit in ("s", "ms", "us")
        if (unit == "s" or times.min() * _SECONDS[unit] >= _FIRST_GATE[0])
        and times.min() * _SECONDS[unit] < _FIRST_GATE[1]
        and times.max() * _SECONDS[unit] <= _LAST_GATE
    ]


def _like_a_sounding(times: np.ndarray, rho: np.ndarray, error: np.ndarray | None = None) -> bool:
    """Gates come at ever longer steps. Of a voltage and its resistivity, only the first falls faster than 1/t."""
    known = (times > 0) & (rho > 0)
    times, rho = times[known], rho[known]
    if len(times) < max(_FEWEST_GATES, len(known) / 2) or len(set(np.sign(np.diff(times)))) > 1:
        return False
    if error is not None and ((error < 0).any() or (error[known] > rho).mean() > 0.5):
        return False
    times, rho = times[order := times.argsort()], rho[order]
    if not (times[-1] - times[-2] > 2 * (times[1] - times[0]) > 0 and times[-1] / _WIDEST < times[0]):
        return False
    slope = np.median((np.diff(np.log(rho)) / np.diff(np.log(times)))[len(times) // 4 :])
    return bool(_possible_units(times) and slope > -1 and EARTHLY_RHO[0] < np.median(rho) < EARTHLY_RHO[1])


def _named_by(table: Table) -> int | None:
    """The column of the soundings' names. With no header, it is the first that holds text."""
    if table.has_header:
        return table.find("station", "site", "sounding", "name", "stasiun", "titik", "nama_titik", "nama")
    return next((i for i in range(len(table.columns)) if not any(map(is_number, filter(None, table.text(i))))), None)


def _block_names(table: Table) -> list[str]:
    """For each row, the name in a line such as `Titik: MT02` above it, where such lines part the rows."""
    names = {line: found[1] for line, text in table.asides.items() if (found := _BLOCK_NAME.match(text))}
    first = [found[1] for text in table.preamble if names and (found := _BLOCK_NAME.match(text))][-1:] or [""]
    return [[*first, *names.values()][block] for block in np.searchsorted(list(names), table.lines)]


def _rows(table: Table, name: str = "") -> dict[str, np.ndarray]:
    """Those of each sounding. An empty name continues the one above."""
    column, name, rows = _named_by(table), name or table.path.stem, dict[str, list[int]]()
    for row, cell in enumerate(_block_names(table) if column is None else table.text(column)):
        name = cell or name
        rows.setdefault(name, []).append(row)
    return {name: np.array(own) for name, own in rows.items()}


def _bare_columns(table: Table) -> list[int]:
    """With no header: time, resistivity and perhaps its error, beside any names and any count of the gates."""
    if not 2 <= len(table.columns) <= 5:
        return []
    named_by, first = _named_by(table), next(iter(_rows(table).values()))
    try:
        values = {i: table.numbers(i)[first] for i in range(len(table.columns)) if i != named_by}
    except SfericError:
        return []
    columns = [i for i, own in values.items() if not (np.diff(own) == 1).all()]
    with np.errstate(all="ignore"):
        return columns if len(columns) in (2, 3) and _like_a_sounding(*(values[i] for i in columns)) else []


def _columns(table: Table) -> tuple[int | None, int | None, int | None]:
    """Those of time, resistivity and its error."""
    if not table.has_header:
        found = [*_bare_columns(table), None, None, None]
        return found[0], found[1], found[2]
    places = list(enumerate(table.names))
    times = [i for i, name in places if _TIME.fullmatch(name)]
    logs = [(i, re.sub(r"\W+", "_", LOGARITHM.sub("", text.lower())).strip("_")) for i, text in enumerate(table.labels)]
    rhos = list(dict.fromkeys(i for i, name in places + logs if _RESISTIVITY.match(name) and not _ERROR.search(name)))
    if not times or not rhos:
        return None, None, None
    time, rho = best_column(table, times, "time", ""), best_column(table, rhos, "resistivity", "")
    spreads = [i for i, name in places if _ERROR.search(name) and not _OF_OTHERS.search(name)]
    return time, rho, min(spreads, key=lambda i: abs(i - rho - 0.5), default=None)


def detect(path: Path, head: bytes) -> bool:
    return (table := peek_table(path, head)) is not None and _holds_gates(table)


def _times(table: Table, column: int) -> np.ndarray:
    named = _TIME.fullmatch(table.names[column])
    unit, times = (table.units[column] or (named and named[1]) or "").lower(), smooth_numbers(table, column)
    if unit in _SECONDS:
        return times * _SECONDS[unit]
    if len(units := [] if unit else _possible_units(times)) != 1:
        doubt = f"the times may be in {' or '.join(units)}" if units else "the unit of time is not clear"
        raise SfericError(f"{doubt}; head that column time_s, time_ms or time_us", table.path)
    if units != ["s"]:
        table.notes.append(f"{table.path}: the times have no unit, and by their size are taken as {units[0]}")
    return times * _SECONDS[units[0]]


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
    side = constant("loop_x_m", "loop_side_m", "loop_side", "loop_m", "loop", "sisi_loop")
    loop, ramp = (side, constant("loop_y_m", default=side)), constant("ramp_s", default=0.0)
    latitude, longitude = (
        constant("latitude", "lat", "lintang", "lintang_selatan", "ls", angle=True),
        constant("longitude", "lon", "long", "bujur", "bujur_timur", "bt", angle=True),
    )
    times, rho, rho_err = gates[:, rows]
    column = table.find("elevation_m", "elevation", "elevasi", "ketinggian")
    elevations = np.empty(0) if column is None else metres(table, column, ELEVATION_M)[rows]
    position = latitude, longitude, float(next(iter(elevations[np.isfinite(elevations)]), nan))
    return check_sounding(
        Sounding(name, times, rho, rho_err, loop, layout, ramp, *position, table.warnings), table.path
    )


def _soundings(table: Table, name: str) -> list[Sounding]:
    """`name` is that of rows that give none; the file's if empty."""
    path = table.path
    time, rho, error = _columns(table)
    if time is None or rho is None:
        raise SfericError("is not USF, TEM-FAST or a table of a sounding; head its columns time_s and rho", path)
    rho_err = np.full(len(table), nan) if error is None else errors(table, error, rho)
    gates = np.array([_times(table, time), resistivities(table, rho), rho_err])
    if error is not None and not table.has_header:
        table.notes.append(f"{path}: has no header, so the column after resistivity is taken as its error in Ω·m")
    groups = _rows(table, name)
    for own in groups.values():
        if (steps := np.diff(gates[0, own])).size > 2 and len(back := own[1:][steps * steps[0] < 0]):
            cure = "add a column station if another sounding starts there"
            table.advise(f"the times turn back at line {table.lines[back[0]]}; {cure}")
    filled = {name: own for name, own in groups.items() if np.isfinite(gates[:2, own]).any()}
    return [_sounding(table, name, own, gates) for name, own in (filled or groups).items()]


def _holds_gates(table: Table) -> bool:
    return None not in _columns(table)[:2]


def read_sounding_table(path: Path, options: TextOptions | None = None) -> list[Sounding]:
    """One sounding for each name in a `station` column, or else for each of several sheets, or else for the file."""
    tables = read_tables(path, options or TextOptions(), _holds_gates)
    return [each for table in tables for each in _soundings(table, table.sheet if len(tables) > 1 else "")]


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
