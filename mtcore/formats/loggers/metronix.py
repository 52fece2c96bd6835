"""Metronix ADU recordings: `.ats`, and `.atss` with its `.json`. E is read in mV/km, and H in mV."""

import re
import struct
from collections.abc import Callable
from dataclasses import dataclass, replace
from math import atan2, degrees, hypot, isfinite, nan
from pathlib import Path

from mtcore.errors import SfericError
from mtcore.findings import Finding
from mtcore.formats.base import Format, ReadOptions
from mtcore.formats.files import decode, find_file, read_bytes
from mtcore.formats.loggers import metronix_coils as coils
from mtcore.formats.loggers import sites
from mtcore.formats.loggers.metronix_coils import Coil
from mtcore.formats.loggers.pieces import Piece, sample_reader
from mtcore.formats.loggers.sites import Site, number
from mtcore.recording import COMPONENTS, Channel, Recording
from mtcore.response import Response
from mtcore.utc import parse_time

_HEADER, _SLICED_HEADER = 1024, 33760
_VERSIONS = range(73, 82)
_SAME_SITE_M = 30
_BOARD_MATTERS_HZ = 512  # the slowest rate that reaches 140 Hz, where a pole at 4 kHz costs 2 degrees
_MILLISECONDS_OF_ARC = 3_600_000
_ATSS_NAME = re.compile(r"(?:(\d+)_)?(?:.*_)?T([a-z]+)_(?:.*_)?(\d+(?:\.\d+)?)(hz|s)", re.IGNORECASE)


@dataclass(frozen=True)
class _File:
    """`coil` is set where the piece is a coil's output, which still needs its calibration."""

    site: Site
    piece: Piece
    coil: Coil | None = None
    sidecar: Path | None = None
    warnings: tuple[str, ...] = ()
    findings: tuple[Finding, ...] = ()


def _text(field: bytes) -> str:
    return decode(field.partition(b"\0")[0]).strip()


def _component(name: str, path: Path) -> str:
    if name.lower() not in COMPONENTS:
        raise SfericError(f"the component {name!r} is not read; give one of {', '.join(COMPONENTS)}", path)
    return name.lower()


def _bearing(name: str, north: float, east: float, angle: float) -> float:
    """Crews enter the two ends in either order, so they give a line, of which the usual direction is taken."""
    usual = 90.0 if name[1] == "y" else 0.0
    if name == "hz" or not isfinite(north + east + angle):
        return usual
    return usual + (degrees(atan2(east, north)) - usual + 90) % 180 - 90 if north or east else angle or usual


def _detect_ats(path: Path, head: bytes) -> bool:
    if len(head) < 48:
        return False
    length, version, _, rate = struct.unpack_from("<HhIf", head)
    return length in (_HEADER, _SLICED_HEADER) and 0 < version < 2000 and rate > 0 and head[38:40].isalpha()


def _ats_samples(path: Path, head: bytes, version: int) -> tuple[str, int, tuple[str, ...]]:
    """Their type and number, and warnings."""
    stated, size = struct.unpack_from("<I", head, 4)[0], path.stat().st_size - _HEADER
    kind = "<i8" if version >= 80 and struct.unpack_from("<h", head, 170)[0] == 1 else "<i4"
    if (kind == "<i8") != (size == 8 * stated) and (kind == "<i8" or stated):
        raise SfericError("this variant of ATS with 64-bit samples is not read; export it as ATSS", path)
    count = size // int(kind[2])
    if stated in (count, 0, 2**32 - 1):
        return kind, count, ()
    note = f"{path}: holds {count} samples where its header says {stated}, and {min(count, stated)} are read"
    return kind, min(count, stated), (f"{note}; copy it again",)


@sites.per_file(4096)
def _ats(path: Path) -> _File:
    head = read_bytes(path, _HEADER)
    if len(head) < _HEADER or not _detect_ats(path, head):
        raise SfericError("has no whole ATS header; copy it again", path)
    length, version, _, rate, start, millivolts = struct.unpack_from("<HhIfId", head)
    if length != _HEADER or version not in _VERSIONS:
        name = "sliced ATS" if version > 1000 or length != _HEADER else "ATS"
        raise SfericError(f"{name} of header version {version} is not read; export it as version 80 or ATSS", path)
    if not 1e-15 < abs(millivolts) < 1e6:
        raise SfericError(f"the header gives {millivolts:g} mV for a count; copy it again", path)
    name, model, serial = (
        _component(_text(head[38:40]), path),
        _text(head[40:46]),
        struct.unpack_from("<h", head, 46)[0],
    )
    x1, y1, z1, x2, y2, z2, old_length, angle = struct.unpack_from("<8f", head, 48)
    dipole, azimuth = hypot(x2 - x1, y2 - y1, z2 - z1) or old_length, _bearing(name, x2 - x1, y2 - y1, angle)
    coil = Coil(model, serial, head[37] == 1) if name[0] == "h" else None
    kind, count, notes = _ats_samples(path, head, version)
    channel = Channel(name, 1.0, None, azimuth, sensor=str(coil or ""), unit="mV")
    if name[0] == "e" and 0.01 < dipole < 1e6:
        channel, millivolts = Channel(name, azimuth=azimuth, dipole_m=dipole), millivolts * 1000 / dipole
    findings = (sites.no_dipole(path, name),) if name[0] == "e" and not channel.response else ()
    latitude, longitude, centimetres = struct.unpack_from("<3i", head, 96)
    position = latitude / _MILLISECONDS_OF_ARC, longitude / _MILLISECONDS_OF_ARC, centimetres / 100
    site = Site.at(_text(head[336:448]), str(struct.unpack_from("<H", head, 32)[0]), *position)
    piece = Piece(channel, float(start), rate, count, sample_reader(path, _HEADER, kind, millivolts), path)
    return _File(site, piece, coil, warnings=notes, findings=findings)


def _detect_atss(path: Path, head: bytes) -> bool:
    """Bare doubles have no signature."""
    return path.suffix.lower() == ".atss"


def _atss(path: Path) -> _File:
    sidecar, named = path.with_suffix(".json"), _ATSS_NAME.fullmatch(path.stem)
    sidecar = sidecar if sidecar.is_file() else find_file(path.parent, sidecar.name) or sidecar
    if not sidecar.is_file():
        raise SfericError(f"{sidecar.name} is missing, and it holds the time; copy it beside this file", path)
    if named is None or not float(named[3]):
        raise SfericError("only the name has the component and rate; restore one like 084_ADU_C0_TEx_128Hz.atss", path)
    header, name = sites.read_json(sidecar), _component(named[2], path)
    try:
        start = parse_time(str(header.get("datetime") or f"{header['date']} {header['time']}"))
    except (KeyError, ValueError, OverflowError):
        raise SfericError("has no start time that can be read; copy it again", sidecar) from None
    unit = header.get("units")
    if unit not in ("mV", "mV/km" if name[0] == "e" else "nT"):
        raise SfericError(f"{name} in units of {unit!r:.20} is not read; export it in mV/km or mV", sidecar)
    coil = coils.coil_in_json(header) if name[0] == "h" and unit == "mV" else None
    azimuth = 0.0 if name == "hz" else number(header.get("azimuth", header.get("angle")))
    dipole = (number(header.get("dipole_length")) or nan) if unit == "mV/km" else nan
    channel = Channel(name, 1.0, None if unit == "mV" else Response(), azimuth, dipole, str(coil or ""), unit)
    rate = float(named[3]) if named[4].lower() == "hz" else 1 / float(named[3])
    position = (number(header.get(key)) for key in ("latitude", "longitude", "elevation"))
    site = Site.at(str(header.get("site") or "").strip(), (named[1] or "").lstrip("0"), *position)
    start += number(header.get("fracs"), 0)
    piece = Piece(channel, start, rate, path.stat().st_size // 8, sample_reader(path, 0, "<f8"), path)
    return _File(site, piece, coil, sidecar)


def _with_true_coil(file: _File, options: ReadOptions) -> _File:
    if file.coil is None:
        return file
    coil = file.coil.corrected(options.coil(file.piece.channel.name, ""))
    return replace(file, coil=coil, piece=replace(file.piece, channel=replace(file.piece.channel, sensor=str(coil))))


def _board_warnings(path: Path, pieces: list[Piece]) -> list[str]:
    """The boards' own low-passes differ between E and H, by settings whose place in the header is unconfirmed."""
    if max(piece.rate for piece in pieces) < _BOARD_MATTERS_HZ:
        return []
    return [
        f"{path}: the response of the ADU's boards is not removed, which can turn the phase by 2 degrees at 140 Hz "
        "and 7 at 500 Hz; above 100 Hz, compare with the maker's result"
    ]


def _read(name: str, decode_file: Callable[[Path], _File], path: Path, options: ReadOptions) -> Recording:
    warnings: list[str] = []
    paths = sites.station_files(path, lambda file: decode_file(file).site, _SAME_SITE_M, warnings)
    files = [_with_true_coil(decode_file(each), options) for each in paths]
    sidecars = [file.sidecar for file in files if file.sidecar]
    candidates = sites.calibration_files(path, options, coils.SUFFIXES)
    candidates = [*candidates, *sidecars] if options.calibration else [*sidecars, *candidates]
    wanted = dict.fromkeys(file.coil for file in files if file.coil)
    found = {coil: coils.find_calibration(coil, candidates, warnings) for coil in wanted}
    pieces = []
    for file in files:
        warnings += file.warnings
        calibration = found[file.coil] if file.coil else None
        channel = replace(file.piece.channel, response=calibration.response) if calibration else file.piece.channel
        pieces.append(replace(file.piece, channel=channel))
    warnings += _board_warnings(path, pieces)
    bearings = {piece.channel.name: piece.channel.azimuth for piece in pieces}
    if bearings.get("hx") == 0 and abs(bearings.get("ex", 0)) > 5:
        cause = f"ex points to {bearings['ex']:.0f} degrees, and the coils are taken to point north and east"
        warnings.append(f"{path}: {cause}; if they do not, set hx_azimuth and hy_azimuth in the project")
    used = [*paths, *sidecars, *(each.path for each in found.values() if each)]
    missing = [coil.file_name for coil, each in found.items() if each is None]
    recording = sites.recording_of(name, [file.site for file in files], pieces, used, warnings, missing)
    return recording.with_findings(*(finding for file in files for finding in file.findings))


def _format(name: str, detect: Callable[[Path, bytes], bool], decode_file: Callable[[Path], _File]) -> Format:
    anchor = sites.anchor_by(lambda path: decode_file(path).site, _SAME_SITE_M)
    return Format(
        name, "recording", detect, lambda path, options: _read(name, decode_file, path, options), anchor, sites.describe
    )


FORMATS = (
    _format("Metronix ATS", _detect_ats, _ats),
    _format("Metronix ATSS", _detect_atss, _atss),
    Format("Metronix coil calibration", "calibration", coils.detect_text, coils.read_text_file, Path, coils.describe),
    Format("Metronix JSON", "calibration", coils.detect_json, coils.read_json_file, Path, coils.describe),
    Format("Metronix run XML", "calibration", coils.detect_xml, coils.read_run_xml, Path, coils.describe),
)
