"""Finds a recording's calibration files, and makes each channel's scale and response from them."""

import contextlib
import re
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from mtcore.errors import SfericError
from mtcore.formats.base import ReadOptions
from mtcore.formats.calibration_search import calibration_files
from mtcore.formats.files import read_bytes
from mtcore.formats.phoenix.calibration import Calibration, is_cts, read_calibration
from mtcore.formats.phoenix.contact import contact_warnings, with_contact
from mtcore.formats.phoenix.cts import excess, reconcile_responses
from mtcore.formats.phoenix.tbl import Tbl, earlier_tables, read_tbl
from mtcore.formats.phoenix.tsn import FULL_SCALE
from mtcore.recording import Channel
from mtcore.response import Response

_SUFFIXES = (".clb", ".clc", ".cts", ".csv", ".asc", ".txt")


@dataclass
class Sensors:
    """The channels, the calibration files that were used, and the names of those that were not found."""

    channels: list[Channel] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)
    absent: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def _candidates(tbl: Path, options: ReadOptions) -> list[Path]:
    """Files that may be calibrations. A file that the user names rules out every CTS but itself."""
    given = Path(options.calibration)
    if not given.is_file():
        return calibration_files(tbl, options, _SUFFIXES)
    if is_cts(read_bytes(given, 400)):
        return [given]
    files = dict.fromkeys([given, *calibration_files(tbl, options, _SUFFIXES)])
    return [file for file in files if file.suffix.lower() != ".cts"]


def _find(files: list[Path], name: str, suffix: str) -> Calibration | None:
    """The calibration of a box or coil: `1690.CLB`, or an export such as `MTU-1690_CLB.csv`."""
    word = re.compile(rf"(?<![a-z0-9])(mtu|coil)?{re.escape(name)}(?![a-z0-9])", re.IGNORECASE)
    fitting = [f for f in files if name and word.search(f.stem) and suffix in f.name.lower()]
    fitting.sort(key=lambda f: f.name.lower() != f"{name.lower()}.{suffix}")
    return next((read_calibration(f) for f in fitting), None)


def _nominal(name: str, table: Tbl, coil: Calibration | None) -> Channel:
    """The channel with its nominal scale and no response."""
    counts_per_volt = FULL_SCALE / table.positive("FSCV")
    azimuth = table.number(f"{name[0].upper()}AZM", 0.0) + (90 if name[1] == "y" else 0)
    if name[0] == "e":
        dipole = abs(table.dipole(name))
        return Channel(name, 1e6 / (counts_per_volt * table.positive("EGN") * dipole), None, azimuth, dipole)
    # The coil's own factor outranks the table's, which can be ten times off.
    millivolts = coil.nominal if coil and coil.nominal else table.positive("HNOM")
    gain = table.positive("HGN") * table.positive("HATT") * millivolts / 1000
    return Channel(name, 1 / (counts_per_volt * gain), None, azimuth, sensor=table.text(f"{name.upper()}SN"))


def _has_dipoles(cts: Calibration, table: Tbl, positions: dict[str, int]) -> bool:
    """Whether the E gains and dipole lengths inside a CTS are about the table's."""
    names = {"ex", "ey"} & set(positions)
    return all(abs(excess(cts, _nominal(name, table, None), positions[name]) - 1) < 0.15 for name in names)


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
    f, shape = box.frequencies, Response(box.frequencies, box.column(position), hold_low=True)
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


def _by_table(
    name: str, position: int, table: Tbl, box: Calibration | None, coil: Calibration | None, options: ReadOptions
) -> tuple[Channel, list[str]]:
    """The channel as the TBL, CLB and CLC have it, and the warnings that go with that response."""
    channel = _nominal(name, table, coil)
    if name[0] == "h":
        ac = bool(table.number("ACDH", 0))
        response = _from_parts(box, coil, channel, position, ac) if box and coil else None
        return replace(channel, response=response, sensor=options.coil(name, channel.sensor)), []
    if box is None:
        return channel, contact_warnings(name, table, False)
    response = _from_parts(box, None, channel, position, bool(table.number("ACDC", 0)))
    loaded = with_contact(response, name, table, box, position) if options.phoenix_contact else None
    return replace(channel, response=loaded or response), contact_warnings(name, table, loaded is not None)


def _corrected(table: Tbl, coils: dict[str, str], names: Collection[str]) -> set[str]:
    """The components that were changed in the vendor's editor, or whose coil the user has corrected."""
    changed = {name for name, coil in coils.items() if coil.lower() != table.text(f"{name.upper()}SN").lower()}
    for path in earlier_tables(table.path):
        with contextlib.suppress(SfericError):  # a damaged copy tells nothing
            earlier = read_tbl(path)
            changed |= {name for name in names if earlier.setup(name) != table.setup(name)}
    return changed


def _with_polarity(channel: Channel, table: Tbl, options: ReadOptions) -> Channel:
    """E is negated, and a negative dipole length turns it once more."""
    if channel.name[0] == "e" and options.phoenix_flip != (table.dipole(channel.name) < 0):
        return channel.times(-1)
    return channel


def find_sensors(table: Tbl, positions: dict[str, int], options: ReadOptions) -> Sensors:
    """`positions` gives each component's place in a scan."""
    files, serial, found = _candidates(table.path, options), table.text("SNUM"), Sensors()
    names = {name: options.coil(name, table.text(f"{name.upper()}SN")) for name in positions if name[0] == "h"}
    coils = {name: _find(files, coil, "clc") for name, coil in names.items()}
    box = _find(files, serial, "clb")
    cts = _find_cts(files, table, positions, options, not (box and all(coils.values())), found.warnings)
    made = [_by_table(name, position, table, box, coils.get(name), options) for name, position in positions.items()]
    channels, whole = [channel for channel, _ in made], None
    if cts:
        named, corrected = cts.path == Path(options.calibration), _corrected(table, names, positions)
        whole = reconcile_responses(cts, channels, positions, corrected, named, found.warnings)
    # A CTS that was set aside is an input too: making it again changes the result.
    used = [cts, None if whole else box, *coils.values()]
    found.files = list(dict.fromkeys(one.path for one in used if one))
    found.warnings += dict.fromkeys(note for one in used if one for note in one.warnings)
    if whole is None:
        found.warnings += [note for _, notes in made for note in notes]
        absent = [f"{names[name] or name + ' coil'}.CLC" for name, coil in coils.items() if not coil]
        if box is None:
            absent.insert(0, f"{serial}.CLB")
        found.absent = list(dict.fromkeys(absent))
    found.channels = [_with_polarity(channel, table, options) for channel in whole or channels]
    return found
