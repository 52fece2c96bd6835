"""Zonge ZEN recordings: one `.z3d` file for each channel and schedule. Samples are read as counts."""

import re
import struct
from dataclasses import dataclass
from math import degrees, nan
from pathlib import Path

import numpy as np

from mtcore.errors import SfericError
from mtcore.formats.base import Format, ReadOptions
from mtcore.formats.files import read_block, read_bytes
from mtcore.formats.loggers import sites, zen_coils
from mtcore.formats.loggers.gps_time import GPS_EPOCH, WEEK, leap_seconds
from mtcore.formats.loggers.pieces import Piece, Reader
from mtcore.formats.loggers.sites import Site, number
from mtcore.formats.response_table import describe_responses
from mtcore.geography import FOOT
from mtcore.recording import COMPONENTS, Channel, Recording
from mtcore.response import Response
from mtcore.utc import parse_time, true_runs

NAME = "Zonge Z3D"
VOLTS_PER_COUNT = 9.5367431640625e-10
_FLAG, _STAMP, _TICKS = bytes.fromhex("ffffff7f00000080"), 64, 1024
_SETTLING = 2  # seconds at the start of a file that are not data
_TEXT_BYTES, _SCAN_BYTES = 1 << 17, 1 << 24
_TITLE = re.compile(r"\s*GPS Brd[^\n]*\n")
_KEY = re.compile(r"(?:^|\|)[ \t]*([A-Za-z][\w./ ]*?)[ \t]*[=,]([^|\n]*)", re.MULTILINE)
_SAME_SITE_M = 30


@dataclass(frozen=True)
class _Header:
    """`keys` are in lower case. `records` is the text with its blocks joined, and `first` the first stamp's place."""

    keys: dict[str, str]
    records: str
    first: int

    @property
    def coil(self) -> str:
        return self.keys.get("ch.antsn") or self.keys.get("ch.number", "")

    @property
    def site(self) -> Site:
        keys = self.keys
        point = keys.get("rx.xyz0", "").partition(":")[0]
        name = keys.get("line.name", "") + point if point else keys.get("rx.stn") or keys.get("ch.stn", "")
        latitude, longitude = (degrees(number(keys.get(key))) for key in ("lat", "long"))
        return Site.at(name, keys.get("box number", ""), latitude, longitude, number(keys.get("alt")))


def _detect(path: Path, head: bytes) -> bool:
    return b"GPS Brd" in head[:64] and b"A/D Rate" in head[:1024]


@sites.per_file(1024)
def _header(path: Path) -> _Header:
    data = read_bytes(path, _TEXT_BYTES)
    if not _detect(path, data):
        raise SfericError("has no Z3D header; copy it again", path)
    if (first := data.find(_FLAG)) < 0:
        old = b"\xff\xff\xff\xff" in data
        cause = "Z3D of old firmware, with 36-byte stamps, is not read" if old else "the file ends before its data"
        raise SfericError(f"{cause}; {'export it as MTH5' if old else 'copy it again'}", path)
    blocks = [data[at : min(at + 512, first)].partition(b"\0")[0].decode("latin-1") for at in range(0, first, 512)]
    bodies = [_TITLE.sub("", block, 1).strip() for block in blocks]
    keys = {key.lower(): value.strip() for key, value in reversed(_KEY.findall("\n".join(bodies)))}
    return _Header(keys, "".join(bodies), first)


def _stamps(path: Path, first: int) -> tuple[np.ndarray, np.ndarray]:
    """Each whole stamp's place, and its second of the GPS week."""
    size, places, ticks = path.stat().st_size, [], []
    for start in range(first, size, _SCAN_BYTES):
        data = read_block(path, start, min(_SCAN_BYTES + _STAMP - 1, size - start)).tobytes()
        at = data.find(_FLAG)
        while 0 <= at <= len(data) - _STAMP:
            places.append(start + at)
            ticks.append(struct.unpack_from("<i", data, at + 8)[0])
            at = data.find(_FLAG, at + _STAMP)
    return np.array(places, np.int64), np.round(np.array(ticks) / _TICKS)


def _gps_times(seconds: np.ndarray, keys: dict[str, str], path: Path) -> np.ndarray:
    """The week may turn during the file, or between its header and its first stamp."""
    week = number(keys.get("gpsweek"))
    if not 1024 < week < 6000:
        raise SfericError("the header has no GPS week, so the time is unknown; record again with a GPS lock", path)
    times = GPS_EPOCH + week * WEEK + np.unwrap(seconds, period=WEEK)
    try:
        planned = parse_time(f"{keys['schedule.date']} {keys['schedule.time']}")
    except (KeyError, ValueError):
        return times
    return times + next((shift for shift in (WEEK, -WEEK) if abs(times[0] + shift - planned) < 3600), 0)


@dataclass(frozen=True)
class _Coils:
    """Where a station's coil tables are: in `files`, and in the `headers` of the channels that named each coil."""

    options: ReadOptions
    files: list[Path]
    headers: list[_Header]
    used: list[Path]

    def find(self, name: str, header: _Header, notes: list[str]) -> tuple[str, Response | None]:
        """The serial of the coil on this channel, and its response."""
        serial = self.options.coil(name, header.coil)
        records = next((each.records for each in (header, *self.headers) if each.coil == serial), "")
        response, source = zen_coils.find_response(serial, records, self.files, notes)
        self.used.extend([source] if source else [])
        return serial, response


def _channel(header: _Header, path: Path, coils: _Coils, notes: list[str]) -> Channel:
    keys = header.keys
    name = keys.get("ch.cmp", "").lower()
    if name not in COMPONENTS:
        raise SfericError(f"CH.CMP is {name!r:.20}, which is not read; give one of {', '.join(COMPONENTS)}", path)
    azimuth = 0.0 if name == "hz" else number(keys.get("ch.azimuth"))
    mask, place = (
        re.fullmatch(r"0x([0-9a-f]+)", keys.get("attenchannelsmask", ""), re.I),
        number(keys.get("channel"), 1),
    )
    attenuated = bool(mask and 1 <= place <= 32 and int(mask[1], 16) >> int(place - 1) & 1)
    millivolts = 1000 * number(keys.get("channelfactor"), VOLTS_PER_COUNT)
    if number(keys.get("a/d gain")) != 1 or attenuated or not 1e-12 < millivolts < 1:
        cause = "with the attenuator on" if attenuated else f"with an A/D gain of {keys.get('a/d gain')}"
        notes.append(f"{path}: Z3D {cause} is read as counts only; give a response table as its calibration")
        return Channel(name, 1.0, None, azimuth, unit="counts")
    if name[0] == "h":
        serial, response = coils.find(name, header, notes)
        return Channel(name, millivolts, response and response.scaled(1 / millivolts), azimuth, nan, serial, "mV")
    dipole = number(keys.get("ch.length", keys.get("ch.varasp")))
    dipole *= FOOT if keys.get("unit.length", "").lower() in ("ft", "feet") else 1
    if not 0.01 < dipole < 1e6:
        return Channel(name, millivolts, None, azimuth, unit="mV")
    scale = millivolts * 1000 / dipole
    return Channel(name, scale, Response(gain=1 / scale), azimuth, dipole)


def _reader(path: Path, offset: int, rate: int) -> Reader:
    """Of seconds that are each a stamp and `rate` samples."""
    words = _STAMP // 4 + rate

    def reader(first: int, stop: int) -> np.ndarray:
        index = np.arange(first, stop)
        index += (index // rate + 1) * (words - rate)
        low = int(index[0])
        return read_block(path, offset + 4 * low, 4 * (int(index[-1]) + 1 - low)).view("<i4")[index - low]

    return reader


def _pieces(path: Path, header: _Header, channel: Channel, notes: list[str]) -> list[Piece]:
    rate = int(number(header.keys.get("a/d rate"), 0))
    places, seconds = (each[_SETTLING:] for each in _stamps(path, header.first))
    if not 0 < rate < 1e6 or len(places) == 0:
        raise SfericError("holds no rate, or no data after its first two seconds; copy it again", path)
    times = _gps_times(seconds, header.keys, path)
    counts = (np.diff(places, append=path.stat().st_size) - _STAMP) // 4
    follows = np.diff(times) == 1
    whole = np.r_[np.diff(places) == _STAMP + 4 * rate, counts[-1] <= rate]
    # A stamp that agrees with neither neighbour is damaged.
    good = whole & (np.r_[follows, len(places) == 1] | np.r_[False, follows])
    if lost := np.count_nonzero(~good):
        notes.append(f"{path}: {lost} s with a wrong stamp or number of samples are left out; check the GPS lock")
    pieces = []
    for first, stop in true_runs(good).tolist():
        breaks = (first + 1 + np.flatnonzero(~follows[first : stop - 1])).tolist()
        for a, b in zip([first, *breaks], [*breaks, stop], strict=True):
            start, reader = float(times[a] - leap_seconds(times[a])), _reader(path, int(places[a]), rate)
            pieces.append(Piece(channel, start, float(rate), int(counts[a:b].sum()), reader, path))
    return pieces


def _site(path: Path) -> Site:
    return _header(path).site


def _read(path: Path, options: ReadOptions) -> Recording:
    notes: list[str] = []
    paths = sites.station_files(path, _site, _SAME_SITE_M, notes)
    calibrations, used, pieces = sites.calibration_files(path, options, (".cal",)), list(paths), []
    coils = _Coils(options, calibrations, [_header(file) for file in paths], used)
    for file in paths:
        try:
            pieces += _pieces(file, _header(file), _channel(_header(file), file, coils, notes), notes)
        except SfericError as error:
            if len(paths) == 1:
                raise
            notes.append(error.left_out)
    missing = ["AMTANT.CAL" for piece in pieces if piece.channel.sensor and not piece.channel.response]
    voltages = [piece for piece in pieces if piece.channel.name[0] == "e" and piece.channel.unit == "mV"]
    recording = sites.recording_of(NAME, list(map(_site, paths)), pieces, used, notes, missing)
    return recording.with_findings(*(sites.no_dipole(piece.path, piece.channel.name) for piece in voltages))


FORMATS = (
    Format(NAME, "recording", _detect, _read, sites.anchor_by(_site, _SAME_SITE_M), sites.describe),
    Format("Zonge coil calibration", "calibration", zen_coils.detect, zen_coils.read_file, describe=describe_responses),
)
