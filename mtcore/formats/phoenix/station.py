"""A TBL, its TSn files and their calibrations as one recording."""

import re
from dataclasses import replace
from math import isfinite, nan
from pathlib import Path
from typing import Any

import numpy as np

from mtcore.errors import SfericError
from mtcore.formats.base import ReadOptions
from mtcore.formats.files import find_file, list_files, read_bytes
from mtcore.formats.phoenix import calibration
from mtcore.formats.phoenix.calibration import Calibration, read_calibration
from mtcore.formats.phoenix.tbl import decode_position, read_tbl
from mtcore.formats.phoenix.tsn import FULL_SCALE, read_tsn
from mtcore.recording import COMPONENTS, Channel, Recording, Run
from mtcore.response import Response

NAME = "Phoenix MTU-5/5A"
_SERIES = re.compile(r"\.ts[2-5hl]", re.IGNORECASE)
_SUFFIXES = (".clb", ".clc", ".cts", ".csv", ".asc", ".txt")


def anchor(path: Path) -> Path:
    return find_file(path.parent, path.stem + ".tbl") or path


def describe(recording: Recording) -> dict[str, Any]:
    return dict(recording.details)


def _positive(table: dict[str, Any], key: str, path: Path) -> float:
    value = table.get(key)
    if not isinstance(value, int | float) or not 1e-9 < value < 1e9:
        raise SfericError(f"{key} is {value}, so counts cannot be scaled; copy the table again", path)
    return float(value)


def _number(table: dict[str, Any], key: str, default: float) -> float:
    value = table.get(key)
    return float(value) if isinstance(value, int | float) and isfinite(value) else default


def _candidates(tbl: Path, options: ReadOptions) -> list[Path]:
    """Files that may be calibrations: where the user says, or else beside and just above the data."""
    given = Path(options.calibration)
    if options.calibration and given.is_file():
        is_cts = calibration.is_cts(read_bytes(given, 400))
        return [given] if is_cts else [f for f in list_files(given.parent) if f.suffix.lower() != ".cts"]
    folders = []
    for folder in [given] if options.calibration else [tbl.parent, tbl.resolve().parent.parent]:
        below = (folder / name for name in ("cal", "CAL", "Cal", "calibration", "Calibration", "calibrations"))
        folders += [folder, *below]
    return [f for folder in folders for f in list_files(folder) if f.suffix.lower() in _SUFFIXES]


def _find(files: list[Path], name: str, suffix: str) -> Calibration | None:
    """The calibration of a box or coil: `1690.CLB`, or an export such as `MTU-1690_CLB.csv`."""
    word = re.compile(rf"(?<![a-z0-9])(mtu)?{re.escape(name)}(?![a-z0-9])", re.IGNORECASE)
    fitting = [f for f in files if name and word.search(f.stem) and suffix in f.name.lower()]
    fitting.sort(key=lambda f: f.name.lower() != f"{name.lower()}.{suffix}")
    return next((read_calibration(f) for f in fitting), None)


def _find_cts(files: list[Path], tbl: Path, table: dict[str, Any], named: bool) -> Calibration | None:
    """A CTS has dipoles, gains and coils inside it, so it must be this recording's own."""
    stems = (tbl.stem.lower(), str(table.get("FILE", "")).lower())
    tables = [f for f in files if f.suffix.lower() == ".cts" or files == [f]]
    own = [f for f in tables if f.stem.lower() in stems] or (tables if named and len(tables) == 1 else [])
    for file in own:
        if calibration.is_cts(read_bytes(file, 400)) and (found := read_calibration(file)).whole_system:
            if found.serial != table.get("SNUM"):
                raise SfericError(f"is for box {found.serial}, not {table.get('SNUM')}; use that box's file", file)
            return found
    return None


def _column(found: Calibration, position: int) -> np.ndarray:
    if position >= found.values.shape[1]:
        raise SfericError(f"has no channel {position + 1}; use the calibration of this box", found.path)
    return found.values[:, position]


def _nominal(name: str, table: dict[str, Any], coil: Calibration | None, tbl: Path) -> Channel:
    """The channel with its nominal scale and no response."""
    counts_per_volt = FULL_SCALE / _positive(table, "FSCV", tbl)
    azimuth = _number(table, f"{name[0].upper()}AZM", 0.0) + (90 if name[1] == "y" else 0)
    if name[0] == "e":
        dipole = _positive(table, f"{name.upper()}LN", tbl)
        scale = 1e6 / (counts_per_volt * _positive(table, "EGN", tbl) * dipole)
        return Channel(name, scale, None, azimuth, dipole)
    # The coil's own factor outranks the table's, which can be ten times off.
    millivolts = coil.nominal if coil and coil.nominal else _positive(table, "HNOM", tbl)
    gain = _positive(table, "HGN", tbl) * _positive(table, "HATT", tbl) * millivolts / 1000
    return Channel(name, 1 / (counts_per_volt * gain), None, azimuth, sensor=str(table.get(f"{name.upper()}SN", "")))


def _from_cts(cts: Calibration, channel: Channel, position: int) -> Response:
    """The digital filters turn the phase too fast to interpolate; they cancel in ratios to one channel."""
    first = _column(cts, 0)
    values = _column(cts, position) / first * np.median(np.abs(first))
    return Response(
        cts.frequencies, values, FULL_SCALE * (1e-6 if channel.name[0] == "e" else 1e-9), source=cts.path.name
    )


def _from_parts(box: Calibration, coil: Calibration | None, channel: Channel, position: int, ac: bool) -> Response:
    f, shape = box.frequencies, Response(box.frequencies, _column(box, position), hold_low=True)
    if coil is None:
        corner = box.corner if ac else 0.0
        return replace(shape, gain=1 / channel.scale, corner=corner, source=box.path.name)
    smooth = Response(coil.frequencies, coil.values[:, 0], hold_low=coil.corner > 0)
    f = np.union1d(f, coil.frequencies)
    f = np.union1d(f, np.geomspace(1e-6, f[0], 30)) if ac else f
    values = shape(f) * smooth(f) * Response(corner=box.corner if ac else 0.0)(f)
    known = np.isfinite(values)
    if not known.any():
        raise SfericError(f"shares no frequency with {box.path.name}; use the right files", coil.path)
    source = f"{box.path.name} + {coil.path.name}"
    return Response(f[known], values[known], 1 / channel.scale, coil.corner, smooth.hold_low, source)


def _with_contact(response: Response, name: str, table: dict[str, Any], box: Calibration, position: int) -> Response:
    """The electrodes' resistance loads the input as the box's own two input resistors do, in proportion."""
    contact, resistor = _number(table, f"{name.upper()}R", 0.0), 2 * _number(table, "INPR", 0.0)
    if box.loading is None or table.get("LPFR") != box.low_pass or not (contact > 0 and resistor > 0):
        return response
    f = np.union1d(box.frequencies, box.loading.frequencies[1:])
    share = np.interp(f, box.loading.frequencies, box.loading.values[:, position])
    shape = replace(response, gain=1.0, corner=0.0)(f)
    return replace(response, frequencies=f, values=shape / (1 + contact / resistor * share))


def _channels(
    tbl: Path, table: dict[str, Any], positions: dict[str, int], options: ReadOptions
) -> tuple[list[Channel], list[Path], list[str]]:
    files, serial = _candidates(tbl, options), str(table.get("SNUM", ""))
    cts = _find_cts(files, tbl, table, bool(options.calibration))
    box = None if cts else _find(files, serial, "clb")
    channels, used, absent = [], [cts, box], [] if cts or box else [f"{serial}.CLB"]
    for name, position in positions.items():
        coil_name = str(table.get(f"{name.upper()}SN", "")) if name[0] == "h" else ""
        coil = _find(files, coil_name, "clc")
        channel = _nominal(name, table, coil, tbl)
        used.append(coil)
        if cts:
            channel = replace(channel, response=_from_cts(cts, channel, position))
        elif name[0] == "h" and coil is None:
            absent.append(f"{coil_name or name + ' coil'}.CLC")
        elif box:
            ac = bool(table.get("ACDC" if name[0] == "e" else "ACDH"))
            response = _from_parts(box, coil, channel, position, ac)
            response = _with_contact(response, name, table, box, position) if name[0] == "e" else response
            channel = replace(channel, response=response)
        channels.append(channel.times(-1) if name[0] == "e" and options.phoenix_flip else channel)
    return channels, list(dict.fromkeys(found.path for found in used if found)), list(dict.fromkeys(absent))


def read(path: Path, options: ReadOptions) -> Recording:
    tbl = anchor(path) if _SERIES.fullmatch(path.suffix) else path
    if _SERIES.fullmatch(tbl.suffix):
        raise SfericError(f"{path.stem}.TBL is missing, and it holds the gains; copy it beside this file", path)
    table = read_tbl(tbl)
    series = [f for f in list_files(tbl.parent) if f.stem.lower() == tbl.stem.lower() and _SERIES.fullmatch(f.suffix)]
    runs: list[Run] = []
    warnings, widths = [], set()
    for file in series:
        if file.stat().st_size == 0:
            warnings.append(f"{file}: the file is empty and left out; copy it again")
            continue
        found, width, notes = read_tsn(file)
        runs, warnings = runs + found, warnings + notes
        widths |= {width} if found else set()
    if len(widths) > 1:
        raise SfericError("its TSn files hold different numbers of channels; remove the stray one", tbl)
    width = widths.pop() if widths else len(COMPONENTS)
    positions = {n: int(_number(table, f"CH{n.upper()}", i + 1)) - 1 for i, n in enumerate(COMPONENTS)}
    positions = {name: position for name, position in positions.items() if 0 <= position < width}
    if len(set(positions.values())) < max(len(positions), 1):
        raise SfericError("CHEX to CHHZ do not give each component its own channel; copy the table again", tbl)
    channels, calibrations, absent = _channels(tbl, table, positions, options)
    if list(positions.values()) != list(range(width)):
        runs = [run.rows(list(positions.values())) for run in runs]
    keys = {"serial": "SNUM", "model": "HW", "mains_hz": "LFRQ", "declination": "DECL", "survey": "SRVY"}
    return Recording(
        str(table.get("SITE") or tbl.stem),
        tuple(channels),
        tuple(runs),
        NAME,
        decode_position(table.get("LATG")),
        decode_position(table.get("LNGG")),
        _number(table, "ELEV", nan),
        files=(tbl, *series, *calibrations),
        details={name: table[key] for name, key in keys.items() if key in table}
        | ({"missing_calibrations": absent} if absent else {}),
        warnings=tuple(warnings),
    )
