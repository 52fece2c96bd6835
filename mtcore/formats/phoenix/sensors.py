"""Finds a recording's calibration files, and makes each channel's scale and response from them."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from mtcore.errors import SfericError
from mtcore.formats.base import ReadOptions
from mtcore.formats.files import list_files, read_bytes
from mtcore.formats.phoenix.calibration import Calibration, is_cts, read_calibration
from mtcore.formats.phoenix.tbl import Tbl
from mtcore.formats.phoenix.tsn import FULL_SCALE
from mtcore.recording import Channel
from mtcore.response import Response

_SUFFIXES = (".clb", ".clc", ".cts", ".csv", ".asc", ".txt")
_FOLDERS = re.compile(r"cals?|calib\w*|kalibrasi|cl[bc]", re.IGNORECASE)
_CHECKED_OHM = 400  # above this contact resistance the correction passes 5%


@dataclass
class Sensors:
    """The channels, the calibration files that were used, and the names of those that were not found."""

    channels: list[Channel] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)
    absent: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def _with_calibration_folders(folder: Path) -> list[Path]:
    try:
        return [folder, *sorted(f for f in folder.iterdir() if _FOLDERS.fullmatch(f.name) and f.is_dir())]
    except OSError:
        return [folder]


def _candidates(tbl: Path, options: ReadOptions) -> list[Path]:
    """Files that may be calibrations: where the user says, or else beside and just above the data."""
    given = Path(options.calibration)
    if options.calibration and given.is_file():
        if is_cts(read_bytes(given, 400)):
            return [given]
        return [f for f in list_files(given.parent) if f.suffix.lower() != ".cts"]
    roots = [given] if options.calibration else [tbl.parent, tbl.resolve().parent.parent]
    folders = [folder for root in roots for folder in _with_calibration_folders(root)]
    return [f for folder in folders for f in list_files(folder) if f.suffix.lower() in _SUFFIXES]


def _find(files: list[Path], name: str, suffix: str) -> Calibration | None:
    """The calibration of a box or coil: `1690.CLB`, or an export such as `MTU-1690_CLB.csv`."""
    word = re.compile(rf"(?<![a-z0-9])(mtu)?{re.escape(name)}(?![a-z0-9])", re.IGNORECASE)
    fitting = [f for f in files if name and word.search(f.stem) and suffix in f.name.lower()]
    fitting.sort(key=lambda f: f.name.lower() != f"{name.lower()}.{suffix}")
    return next((read_calibration(f) for f in fitting), None)


def _column(found: Calibration, position: int) -> np.ndarray:
    if position >= found.values.shape[1]:
        raise SfericError(f"has no channel {position + 1}; use the calibration of this box", found.path)
    return found.values[:, position]


def _nominal(name: str, table: Tbl, coil: Calibration | None) -> Channel:
    """The channel with its nominal scale and no response."""
    counts_per_volt = FULL_SCALE / table.positive("FSCV")
    azimuth = table.number(f"{name[0].upper()}AZM", 0.0) + (90 if name[1] == "y" else 0)
    if name[0] == "e":
        dipole = table.positive(f"{name.upper()}LN")
        return Channel(name, 1e6 / (counts_per_volt * table.positive("EGN") * dipole), None, azimuth, dipole)
    # The coil's own factor outranks the table's, which can be ten times off.
    millivolts = coil.nominal if coil and coil.nominal else table.positive("HNOM")
    gain = table.positive("HGN") * table.positive("HATT") * millivolts / 1000
    return Channel(name, 1 / (counts_per_volt * gain), None, azimuth, sensor=table.text(f"{name.upper()}SN"))


def _from_cts(cts: Calibration, channel: Channel, position: int) -> Response:
    """The digital filters turn the phase too fast to interpolate; they cancel in ratios to one channel."""
    first = _column(cts, 0)
    values = _column(cts, position) / first * np.median(np.abs(first))
    gain = FULL_SCALE * (1e-6 if channel.name[0] == "e" else 1e-9)
    return Response(cts.frequencies, values, gain, source=cts.path.name)


def _has_dipoles(cts: Calibration, table: Tbl, positions: dict[str, int]) -> bool:
    """Whether the E gains and dipole lengths inside a CTS are the table's."""
    for name in {"ex", "ey"} & set(positions):
        in_band = np.quantile(np.abs(_column(cts, positions[name])), 0.8) * FULL_SCALE * 1e-6
        if abs(in_band * _nominal(name, table, None).scale - 1) > 0.15:
            return False
    return True


def _find_cts(
    files: list[Path], table: Tbl, positions: dict[str, int], options: ReadOptions, needed: bool, warnings: list[str]
) -> Calibration | None:
    """A CTS has dipoles, gains and coils inside it, so another recording's is used only if it is `needed`."""
    serial, stems = table.number("SNUM", 0), (table.path.stem.lower(), table.text("FILE").lower())
    named = files == [Path(options.calibration)]
    tables = [f for f in files if (named or f.suffix.lower() == ".cts") and is_cts(read_bytes(f, 400))]
    for found in (read_calibration(f) for f in tables if named or f.stem.lower() in stems):
        if not found.whole_system:
            continue
        if found.serial != serial:
            raise SfericError(f"is for box {found.serial}, not {serial:.0f}; use that box's file", found.path)
        if not _has_dipoles(found, table, positions):
            warnings.append(f"{found.path}: its gains or dipoles differ from {table.path.name}'s, and are used")
        return found
    others = [found for found in map(read_calibration, tables if needed else []) if found.serial == serial]
    others = [found for found in others if found.whole_system and _has_dipoles(found, table, positions)]
    if len(others) != 1:
        return None
    warnings.append(
        f"{others[0].path}: is named for another recording with this box and these dipoles, and is used; "
        "that is right only if the coils and H gain were the same too"
    )
    return others[0]


def _from_parts(box: Calibration, coil: Calibration | None, channel: Channel, position: int, ac: bool) -> Response:
    f, shape = box.frequencies, Response(box.frequencies, _column(box, position), hold_low=True)
    if coil is None:
        return replace(shape, gain=1 / channel.scale, corner=box.corner if ac else 0.0, source=box.path.name)
    smooth = Response(coil.frequencies, coil.values[:, 0], hold_low=coil.corner > 0)
    f = np.union1d(f, coil.frequencies)
    f = np.union1d(f, np.geomspace(1e-6, f[0], 30)) if ac else f
    values = shape(f) * smooth(f) * Response(corner=box.corner if ac else 0.0)(f)
    known = np.isfinite(values)
    if not known.any():
        raise SfericError(f"shares no frequency with {box.path.name}; use the right files", coil.path)
    source = f"{box.path.name} + {coil.path.name}"
    return Response(f[known], values[known], 1 / channel.scale, coil.corner, smooth.hold_low, source)


def _with_contact(
    response: Response, name: str, table: Tbl, box: Calibration, position: int, warnings: list[str]
) -> Response:
    """The contact resistance is taken to load the input as the box's two input resistors do, in proportion."""
    contact, resistor = table.number(f"{name.upper()}R", 0.0), 2 * table.number("INPR", 0.0)
    if box.loading is None or table.number("LPFR", -1) != box.low_pass or not (0 < contact < 1e6 and resistor > 1):
        return response
    if contact > _CHECKED_OHM:
        warnings.append(
            f"{table.path}: {name} is corrected for {contact:.0f} ohm of contact resistance, which is checked "
            "only at 140 ohm; above 10 Hz, prefer the vendor's CTS"
        )
    f = np.union1d(box.frequencies, box.loading.frequencies[1:])
    share = np.interp(f, box.loading.frequencies, box.loading.values[:, position])
    shape = replace(response, gain=1.0, corner=0.0)(f) / (1 + contact / resistor * share)
    return replace(response, frequencies=f[np.isfinite(shape)], values=shape[np.isfinite(shape)])


def find_sensors(table: Tbl, positions: dict[str, int], options: ReadOptions) -> Sensors:
    """`positions` gives each component's place in a scan."""
    files, serial, found = _candidates(table.path, options), table.text("SNUM"), Sensors()
    names = {name: table.text(f"{name.upper()}SN") for name in positions if name[0] == "h"}
    coils = {name: _find(files, coil, "clc") for name, coil in names.items()}
    box = _find(files, serial, "clb")
    cts = _find_cts(files, table, positions, options, not (box and all(coils.values())), found.warnings)
    used = [cts or box, *coils.values()]
    found.files = list(dict.fromkeys(one.path for one in used if one))
    found.warnings += dict.fromkeys(note for one in used if one for note in one.warnings)
    if not cts:
        absent = [f"{names[name] or name + ' coil'}.CLC" for name, coil in coils.items() if not coil]
        found.absent = list(dict.fromkeys([f"{serial}.CLB"] * (box is None) + absent))
    for name, position in positions.items():
        channel, response = _nominal(name, table, coils.get(name)), None
        if cts:
            response = _from_cts(cts, channel, position)
        elif box and name[0] == "e":
            response = _from_parts(box, None, channel, position, bool(table.number("ACDC", 0)))
            if options.phoenix_contact:
                response = _with_contact(response, name, table, box, position, found.warnings)
        elif box and coils[name]:
            response = _from_parts(box, coils[name], channel, position, bool(table.number("ACDH", 0)))
        channel = replace(channel, response=response)
        found.channels.append(channel.times(-1) if name[0] == "e" and options.phoenix_flip else channel)
    return found
