"""LEMI-424 text files: a line of 24 fields each second. H is in nT, with the main field."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mtcore.errors import SfericError
from mtcore.findings import uncalibrated_finding
from mtcore.formats.base import Format, ReadOptions
from mtcore.formats.files import decode, head_text, read_block, read_bytes, read_text, size_guard
from mtcore.formats.loggers import sites
from mtcore.formats.loggers.pieces import Piece, Reader
from mtcore.formats.loggers.sites import Site
from mtcore.formats.table import Table, parse_table
from mtcore.recording import Channel, Recording
from mtcore.response import Response
from mtcore.utc import true_runs
from mtcore.words import plural

NAME = "LEMI-424"
_COLUMNS = {"ex": 11, "ey": 12, "hx": 6, "hy": 7, "hz": 8}
_GAP, _NUMBER = r'(?:[ \t";]+|"?,[ "]*)', r"[-+]?\d+(?:[.,]\d+)?"
_LINE = re.compile(
    rf'^[ \t"]*20\d\d(?:{_GAP}\d\d?){{5}}(?:{_GAP}{_NUMBER}){{12}}{_GAP}[NS]{_GAP}{_NUMBER}{_GAP}[EW]'
    rf'(?:{_GAP}{_NUMBER}){{3}}[ \t";,]*$',
    re.MULTILINE,
)
_DATA_NAME = re.compile(r"\d{12}\.txt$", re.IGNORECASE)  # other text files are field notes
_SAME_SITE_M = 300
_HEAD_BYTES, _MOST_BYTES = 4096, 500_000_000


@dataclass(frozen=True, eq=False)
class _Lines:
    """The whole lines of some text: their `times`, their `samples` (channel, line), and how many were `damaged`."""

    times: np.ndarray
    samples: np.ndarray
    site: Site
    damaged: int
    health: tuple[float, float]
    """The battery's volts and the number of satellites, in the last line."""


def _detect(path: Path, head: bytes) -> bool:
    return bool(_LINE.search(head_text(head)[:_HEAD_BYTES]))


def _position(table: Table, column: int) -> np.ndarray:
    whole, minutes = np.divmod(table.numbers(column), 100)
    return (whole + minutes / 60) * np.where(np.isin(table.text(column + 1), ("S", "W")), -1, 1)


def _parse(text: str, path: Path) -> _Lines:
    lines = _LINE.findall(text)
    table = parse_table("\n".join(lines) + "\n", path) if lines else None
    if table is None or len(table.names) < 24:
        raise SfericError("holds no lines of a LEMI-424; copy it again", path)
    fields = np.array([table.numbers(column) for column in range(6)])
    year, month, day, hour, minute, second = np.nan_to_num(fields).astype(np.int64)
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    times = (months.astype("datetime64[D]").astype(np.int64) + day - 1) * 86400.0 + hour * 3600 + minute * 60 + second
    latitude, longitude = _position(table, 17), _position(table, 19)
    fixed = (latitude != 0) | (longitude != 0)
    position = (float(np.median(v[fixed])) if fixed.any() else 0.0 for v in (latitude, longitude, table.numbers(16)))
    samples = np.array([table.numbers(column) for column in _COLUMNS.values()])
    damaged = len(re.findall(r'^[ \t"]*\d', text, re.MULTILINE)) - len(lines)
    return _Lines(times, samples, Site.at("", "", *position), damaged, (table.numbers(15)[-1], table.numbers(21)[-1]))


@sites.per_file(64)
def _whole(path: Path) -> _Lines:
    return _parse(read_text(path, _MOST_BYTES), path)


@sites.per_file(4096)
def _ends(path: Path) -> tuple[Site, list[tuple[float, int]] | None]:
    """The site; and the start and length, if the first and last lines show that no second is missing."""
    head, size = read_bytes(path, _HEAD_BYTES), path.stat().st_size
    first = _parse(decode(head), path)
    tail = decode(read_block(path, max(size - _HEAD_BYTES, 0), min(size, _HEAD_BYTES)).tobytes())
    if not _LINE.search(tail) or not _LINE.match(head.decode("latin-1").replace("\r", "")):
        return first.site, None
    last, width = _parse(tail, path), head.find(b"\n") + 1
    count = int(last.times[-1] - first.times[0]) + 1
    regular = 0 <= count * width - size <= 2 and _LINE.match(tail.rstrip().rpartition("\n")[2])
    return first.site if np.isnan(last.site.latitude) else last.site, [(first.times[0], count)] if regular else None


def _site(path: Path) -> Site:
    return _ends(path)[0]


def _reader(path: Path, row: int, start: float, offset: int) -> Reader:
    check_size = size_guard(path)

    def reader(first: int, stop: int) -> np.ndarray:
        check_size()
        lines, wanted = _whole(path), slice(offset + first, offset + stop)
        if not np.array_equal(lines.times[wanted], start + np.arange(first, stop)):
            raise SfericError("a line is damaged or out of order; delete that line, or copy the file again", path)
        return lines.samples[row, wanted]

    return reader


def _stretches(path: Path, warnings: list[str]) -> list[tuple[float, int, int]]:
    """The start, the first line and the length of each. A regular file is parsed only when its samples are read."""
    if regular := _ends(path)[1]:
        return [(start, 0, count) for start, count in regular]
    lines = _whole(path)
    if lines.damaged > 0:
        warnings.append(
            f"{path}: {plural(lines.damaged, 'line is', 'lines are')} cut or damaged, and left out; copy it again"
        )
    return [(lines.times[a], a, b - a + 1) for a, b in true_runs(np.diff(lines.times) == 1).tolist()]


def _health(path: Path) -> dict[str, float]:
    """From the end of the last file, where the battery is lowest."""
    size = path.stat().st_size
    tail = decode(read_block(path, max(size - _HEAD_BYTES, 0), min(size, _HEAD_BYTES)).tobytes())
    noted = zip(("battery_v", "satellites"), _parse(tail, path).health, strict=True) if _LINE.search(tail) else ()
    return {key: float(value) for key, value in noted if value > 0}


def _read(path: Path, options: ReadOptions) -> Recording:
    warnings: list[str] = []
    paths = sites.station_files(path, _site, _SAME_SITE_M, warnings, lambda file: _DATA_NAME.search(file.name))
    unit = options.lemi_e_unit.replace("auto", "mv/km").replace("v", "V")
    response = Response() if unit == "mV/km" else None
    channels = [Channel(name, 1.0, response, unit=unit) if name[0] == "e" else Channel(name) for name in _COLUMNS]
    findings = []
    if options.lemi_e_unit == "auto":
        warnings.append(
            f"{paths[0]}: E is taken as mV/km, which holds only if the dipole lengths were set in the logger; "
            "set read.lemi_e_unit to mV/km if they were, or else to mV or uV with ex_length and ey_length"
        )
    elif response is None:
        text = f"{paths[0]}: UNCALIBRATED: E is in {unit}; set ex_length and ey_length in the project"
        findings.append(uncalibrated_finding(text, "ex", "ey"))
    pieces = [
        Piece(channel, float(start), 1.0, count, _reader(file, row, start, offset), file)
        for file in paths
        for start, offset, count in _stretches(file, warnings)
        for row, channel in enumerate(channels)
    ]
    recording = sites.recording_of(NAME, list(map(_site, paths)), pieces, paths, warnings)
    return replace(recording, details={**recording.details, **_health(paths[-1])}).with_findings(*findings)


FORMATS = (Format(NAME, "recording", _detect, _read, sites.anchor_by(_site, _SAME_SITE_M), sites.describe),)
