"""Reads Zonge's AVG files: those of MTEdit, with a block for each component, and the older ones of AMTAVG."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import isnan, nan
from pathlib import Path

import numpy as np

from mtcore.errors import SfericError, about
from mtcore.formats.files import head_text, read_text
from mtcore.formats.transfer.checks import check_curves, only_station
from mtcore.formats.transfer.numbers import MAX_BYTES, first_number, parse_angle, parse_floats
from mtcore.formats.transfer.signs import flip_signs, suggested_flip
from mtcore.geography import FOOT
from mtcore.transfer import TransferFunction
from mtcore.words import plural

_HEADING = re.compile(r"^(?=[^\n$\\/]*\bfreq\b)[^\n$\\/]*(\bz\.phz\b|\bephz\b)", re.IGNORECASE | re.MULTILINE)
_OLD_NAMES = {"resistivity": "ares.mag", "phase": "z.phz", "%rho": "ares.%err", "sphz": "z.perr"}
_COMPONENTS = {
    name: (row, column)
    for row, output in enumerate(("ex", "ey", "hz"))
    for column, axis in enumerate("xy")
    for name in (f"{output}h{axis}", f"tz{axis}" if output == "hz" else f"z{output[1]}{axis}")
}
_RADIANS = {"mrad": 1e-3, "rad": 1.0, "deg": np.pi / 180}
_GOOD = 2  # in the column Skp; 1 is skipped and 0 is dropped


@dataclass(frozen=True)
class _Row:
    """`keys` are the `$Key=value` lines that hold at this row, in lower case."""

    station: str
    element: tuple[int, int]
    values: Mapping[str, float]
    keys: Mapping[str, str]


def detect(path: Path, head: bytes) -> bool:
    return bool(_HEADING.search(head_text(head)[:16000]))


def _cells(line: str) -> list[str]:
    return [cell.strip() for cell in line.rstrip(", \t").split(",")] if "," in line else line.split()


def _row(cells: dict[str, str], keys: Mapping[str, str]) -> _Row:
    component = cells.pop("comp", keys.get("rx.cmp", ""))
    # MTEdit adds an r to the components that had a remote.
    if (element := _COMPONENTS.get(component.lower().removesuffix("r"))) is None:
        raise ValueError(f"the component {component!r:.20} is not one such as Zxy, Tzx or ExHy")
    named = (keys[key] for key in ("rx.stn", "stn.name", "rx.gdpstn") if keys.get(key))
    station = re.sub(r"\.0*$", "", cells.pop("station", next(named, "")))
    values = {name: next(iter(parse_floats(cell)), nan) for name, cell in cells.items()}
    if not 1e-30 < values.get("freq", nan) < 1e30:
        raise ValueError("the frequency is not above zero")
    return _Row(station, element, values, keys)


def _rows(text: str) -> Iterator[_Row]:
    keys: dict[str, str] = {}
    names: list[str] = []
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if line.startswith("$"):
            key, _, value = line[1:].partition("=")
            keys = keys | {key.strip().lower(): value.strip(' ",')} if len(keys) < 500 else keys
        elif _HEADING.match(line):
            names = [_OLD_NAMES.get(name, name) for name in _cells(line.lower())]
        elif names and line.strip(", ") and line[0] not in '\\/!"#':
            try:
                if len(cells := _cells(line)) != len(names):
                    raise ValueError(f"it has {len(cells)} of {len(names)} columns")
                yield _row(dict(zip(names, cells, strict=True)), keys)
            except ValueError as error:
                raise SfericError(f"line {number}: {error}; correct it, or export the file again") from None


def _value(row: _Row) -> tuple[complex, float]:
    """The element and its error. |Z| = √(5 f ρa) holds whatever the units of E and B were."""
    values, radians = defaultdict(lambda: nan, row.values), _RADIANS.get(row.keys.get("unit.phase", "").lower(), 1e-3)
    from_rho = row.element[0] < 2 and "ares.mag" in row.values
    size = np.sqrt(5 * values["freq"] * values["ares.mag"]) if from_rho else values["z.mag"]
    relative = np.fmax(values["ares.%err"] / 200, values["z.perr"] * radians)
    return size * np.exp(1j * values["z.phz"] * radians), size * relative if relative > 0 else nan


def _axes(rows: Sequence[_Row]) -> tuple[float, bool]:
    """The bearing of x, and whether z is up: $Rx.HPR is heading, pitch and roll, and a roll of 180 puts z down."""
    heading, _, roll, *_ = map(first_number, [*rows[0].keys.get("rx.hpr", "").split(","), "", ""])
    along_x = next((row.keys.get("ch.azimuth", "") for row in rows if row.element[0] == 0), "")
    bearing = first_number(along_x.partition(",")[0], 0.0 if isnan(heading) else heading)
    return bearing, roll == 0


def _station(name: str, rows: Sequence[_Row]) -> TransferFunction:
    frequencies, keys = np.unique([row.values["freq"] for row in rows]), rows[0].keys
    values, errors = np.full((len(frequencies), 3, 2), complex(nan, nan)), np.full((len(frequencies), 3, 2), nan)
    kept = [row for row in rows if row.values.get("skp", _GOOD) >= _GOOD and row.values.get("z.mwgt") != 0]
    if len({(row.element, row.values["freq"]) for row in kept}) < len(kept):
        raise SfericError(f"station {name} has a component twice at one frequency; export one average of each")
    with np.errstate(all="ignore"):
        for row in kept:
            at = frequencies.searchsorted(row.values["freq"]), *row.element
            values[at], errors[at] = _value(row)
    notes = (
        [f"{plural(len(rows) - len(kept), 'value')} marked as skipped, and left out"] if len(kept) < len(rows) else []
    )
    if "amps" in rows[0].values or keys.get("survey.type", "").upper() == "CSAMT":
        notes.append("it had a transmitter; mask the periods in its near field before you invert it as MT")
    bearing, z_is_up = _axes(rows)
    centre = keys.get("rx.center", "").split(":")
    tf = TransferFunction.create(
        name,
        1 / frequencies,
        values[:, :2],
        z_err=errors[:, :2],
        tipper=values[:, 2],
        tipper_err=errors[:, 2],
        rotation=bearing,
        latitude=parse_angle(keys.get("gps.lat", "")),
        longitude=parse_angle(keys.get("gps.lon", "")),
        elevation=first_number(centre[2]) * (FOOT if "ft" in centre[2] else 1) if len(centre) == 3 else nan,
        info="\n".join(f"{key}: {value}" for key, value in keys.items() if not key.startswith(("rx.", "ch."))),
        header={"ACQDATE": keys["gdp.date"]} if keys.get("gdp.date") else {},
        warnings=tuple(notes),
    )
    if z_is_up and suggested_flip(tf):
        return flip_signs(tf, ("ey", "hy", "hz")).warned("y and z are reversed, because the file states that z is up")
    return tf


def stations_of_avg(path: Path) -> list[TransferFunction]:
    """In the file's order. One whose values are all skipped is left out."""
    by_station = defaultdict(list)
    with about(path):
        for row in _rows(read_text(path, MAX_BYTES).replace("\xa0", " ")):
            by_station[row.station or path.stem].append(row)
        if not by_station:
            raise SfericError("holds no rows of data; export the file again")
        stations = [_station(name, rows) for name, rows in by_station.items()]
    return [check_curves(tf, path) for tf in [tf for tf in stations if np.isfinite(tf.z).any()] or stations]


def read_avg(path: str | Path) -> TransferFunction:
    """The file's one station, in the axes of its sensors."""
    return only_station(stations_of_avg(Path(path)), Path(path))
