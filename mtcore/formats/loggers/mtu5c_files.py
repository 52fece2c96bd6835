"""The data files of a Phoenix MTU-5C or 8A: decimated continuous, decimated bursts, and native."""

import struct
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mtcore.errors import SfericError
from mtcore.formats.files import read_block, read_bytes
from mtcore.formats.loggers.gps_time import leap_seconds
from mtcore.formats.loggers.pieces import Piece, Reader, sample_reader
from mtcore.formats.loggers.sites import Site
from mtcore.recording import Channel

_HEADER, _BURST_HEADER, _FRAME, _FRAME_SAMPLES = 128, 32, 64, 20
_NATIVE, _DECIMATED = 1, 2
_VERSIONS = {_NATIVE: (3, 4), _DECIMATED: (2, 3)}
"""For each kind, the version whose stamps are a second early, and the one that put that right."""
_FASTEST_CONTINUOUS = 150
_COUNTER = 1 << 28


@dataclass(frozen=True)
class Header:
    """`began` is the start of the whole recording in GPS time, and `period` the seconds in a file."""

    path: Path
    native: bool
    began: float
    early: int
    channel: int
    sequence: int
    period: int
    rate: float
    site: Site
    battery_v: float = 0.0

    def utc(self, gps: float) -> float:
        return gps + self.early - leap_seconds(self.began)


def detect(path: Path, head: bytes) -> bool:
    if len(head) < _HEADER or head[0] not in _VERSIONS or struct.unpack_from("<H", head, 2)[0] != _HEADER:
        return False
    return head[4:7] in (b"MTU", b"RXU")


def read_header(path: Path) -> Header:
    head = read_bytes(path, _HEADER)
    if not detect(path, head):
        raise SfericError("has no whole MTU-5C header; copy it again", path)
    kind, version = head[:2]
    base, exponent, width = struct.unpack_from("<HbB", head, 59)
    if version not in _VERSIONS[kind] or width != (3 if kind == _NATIVE else 4):
        name = f"{'native' if kind == _NATIVE else 'decimated'} MTU-5C files of version {version}"
        raise SfericError(f"{name} with {width}-byte samples are not read; export them from EMpower", path)
    if not base:
        raise SfericError("the header has no sample rate; copy it again", path)
    began, channel, sequence, period = struct.unpack_from("<IBIH", head, 20)
    longitude, latitude, elevation = struct.unpack_from("<3f", head, 71)
    site = Site.at("", head[12:20].partition(b"\0")[0].decode("latin-1"), latitude, longitude, elevation)
    battery_v = struct.unpack_from("<H", head, 105)[0] / 1000
    early = int(version == _VERSIONS[kind][0])
    return Header(
        path, kind == _NATIVE, began, early, channel, sequence, period, base * 10.0**exponent, site, battery_v
    )


def _continuous(header: Header, channel: Channel, size: int) -> list[Piece]:
    """Files are counted from 1, and the first lacks the second in which the filters settle."""
    start = header.began + ((header.sequence - 1) * header.period if header.sequence > 1 else 1)
    reader = sample_reader(header.path, _HEADER, "<f4")
    return [Piece(channel, header.utc(start), header.rate, (size - _HEADER) // 4, reader, header.path)]


def _bursts(header: Header, channel: Channel, size: int, warnings: list[str]) -> list[Piece]:
    path, offset, pieces = header.path, _HEADER, []
    while offset + _BURST_HEADER <= size:
        stamp, stated = struct.unpack("<II", read_block(path, offset, 8).tobytes())
        if stated == 0 or not 0 <= stamp - header.began <= (header.sequence + 1) * header.period:
            warnings.append(f"{path}: a burst has no valid header, and the rest is left out; copy it again")
            break
        offset += _BURST_HEADER
        if (count := min(stated, (size - offset) // 4)) < stated:
            warnings.append(f"{path}: the last burst is cut off; the rest is kept")
        pieces.append(Piece(channel, header.utc(stamp), header.rate, count, sample_reader(path, offset, "<f4"), path))
        offset += 4 * stated
    return pieces


def _frames(path: Path, first: int, stop: int) -> np.ndarray:
    return read_block(path, _HEADER + first * _FRAME, (stop - first) * _FRAME).reshape(-1, _FRAME)


def _counters(frames: np.ndarray) -> np.ndarray:
    return frames[:, -4:].copy().view("<u4")[:, 0].astype(np.int64) % _COUNTER


def _frame_reader(path: Path, offset: int) -> Reader:
    def reader(first: int, stop: int) -> np.ndarray:
        low = first // _FRAME_SAMPLES
        frames = _frames(path, offset + low, offset - (-stop // _FRAME_SAMPLES))
        # Each sample is read with the byte after it, which the shift then drops.
        words = np.ndarray((len(frames), _FRAME_SAMPLES), ">i4", frames, 0, (_FRAME, 3))
        return (words >> 8).ravel()[first - low * _FRAME_SAMPLES :][: stop - first]

    return reader


def _native(header: Header, channel: Channel, size: int) -> list[Piece]:
    """Frames are counted from the start of the recording, so a lost one leaves a gap."""
    path, count, per_second = header.path, (size - _HEADER) // _FRAME, header.rate / _FRAME_SAMPLES
    if count == 0:
        return []
    first, last = (_counters(_frames(path, at, at + 1))[0] for at in (0, count - 1))
    counters = first + np.arange(count) if last - first == count - 1 else _counters(_frames(path, 0, count))
    breaks = (np.flatnonzero(np.diff(counters) % _COUNTER != 1) + 1).tolist()
    pieces = []
    for a, b in zip([0, *breaks], [*breaks, count], strict=True):
        seconds = (counters[a] - round(header.sequence * header.period * per_second) % _COUNTER) % _COUNTER / per_second
        if seconds < header.period:
            start = header.utc(header.began + header.sequence * header.period + float(seconds))
            pieces.append(Piece(channel, start, header.rate, (b - a) * _FRAME_SAMPLES, _frame_reader(path, a), path))
    return pieces


def read_pieces(header: Header, channel: Channel, warnings: list[str]) -> list[Piece]:
    """In volts; native files in counts."""
    size = header.path.stat().st_size
    if header.native:
        return _native(header, channel, size)
    if header.rate <= _FASTEST_CONTINUOUS and not _starts_with_burst(header, size):
        return _continuous(header, channel, size)
    return _bursts(header, channel, size, warnings)


def _starts_with_burst(header: Header, size: int) -> bool:
    """A stamp within the recording, read as a float, would be over 1e18 V."""
    stamp = int.from_bytes(read_bytes(header.path, _HEADER + 4)[_HEADER:], "little")
    return size >= _HEADER + _BURST_HEADER and 0 <= stamp - header.began <= (header.sequence + 1) * header.period
