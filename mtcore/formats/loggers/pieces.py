"""Joins the stretches that a logger wrote, channel by channel and file by file, into the runs of a recording."""

import bisect
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from math import nan
from pathlib import Path

import numpy as np

from mtcore.errors import SfericError
from mtcore.formats.files import read_block
from mtcore.recording import COMPONENTS, Channel, Run
from mtcore.response import Response
from mtcore.utc import Span, format_duration, format_time

Reader = Callable[[int, int], np.ndarray]
_LARGEST = 1e15  # no logger writes more; a damaged float may
_LAST_TIME = 2**32
_HZ_MAY_COST = 0.1  # of the time at any rate


@dataclass(frozen=True, eq=False)
class Piece:
    """`n` unbroken samples of one channel, from `start` (UTC seconds). `reader(first, stop)` gives them.

    Pieces of one channel must be in the same recorded unit, or else differ in their `channel.scale`.
    """

    channel: Channel
    start: float
    rate: float
    n: int
    reader: Reader
    path: Path
    saturated: tuple[Span, ...] = ()

    def __post_init__(self) -> None:
        if not (1e-6 <= self.rate <= 1e7 and 0 <= self.start <= self.start + self.n / self.rate < _LAST_TIME):
            raise SfericError(f"its start or its rate ({self.rate:g} Hz) is impossible; copy it again", self.path)

    @property
    def end(self) -> float:
        return self.start + self.n / self.rate


def sample_reader(path: Path, offset: int, kind: str, factor: float = 1.0) -> Reader:
    """Samples of NumPy type `kind` that lie one after another from `offset`, times `factor`."""
    size = np.dtype(kind).itemsize

    def reader(first: int, stop: int) -> np.ndarray:
        samples = read_block(path, offset + first * size, (stop - first) * size).view(kind)
        return samples if factor == 1 else sound(samples, path) * factor

    return reader


def sound(samples: np.ndarray, path: Path) -> np.ndarray:
    with np.errstate(invalid="ignore"):
        if samples.dtype.kind == "f" and not (np.abs(samples) < _LARGEST).all():
            raise SfericError("some samples are not numbers, so the file is damaged; copy it again", path)
    return samples


class _Track:
    """Pieces of one channel that follow one another without a gap."""

    def __init__(self, piece: Piece) -> None:
        self.start, self.rate, self.n = piece.start, piece.rate, 0
        self.pieces: list[Piece] = []
        self._firsts: list[int] = []
        self._skips: list[int] = []
        self.add(piece, 0)

    @property
    def end(self) -> float:
        return self.start + self.n / self.rate

    def index(self, time: float) -> int | None:
        """None if `time` falls between samples."""
        at = (time - self.start) * self.rate
        return round(at) if abs(at - round(at)) <= max(0.02, 1e-6 * self.rate) else None

    def add(self, piece: Piece, skip: int) -> None:
        self.pieces.append(piece)
        self._firsts.append(self.n)
        self._skips.append(skip)
        self.n += piece.n - skip

    def fill(self, row: np.ndarray, first: int, scale: float) -> None:
        """Read the samples from `first` into `row`, in the recorded unit of a channel with that `scale`."""
        done, place = 0, bisect.bisect_right(self._firsts, first) - 1
        while done < len(row):
            piece, at = self.pieces[place], first + done - self._firsts[place] + self._skips[place]
            count = min(len(row) - done, piece.n - at)
            row[done : done + count] = sound(piece.reader(at, at + count), piece.path)
            if piece.channel.scale != scale:
                row[done : done + count] *= piece.channel.scale / scale
            done, place = done + count, place + 1


def _tracks(pieces: Iterable[Piece], warnings: list[str]) -> list[_Track]:
    tracks: list[_Track] = []
    for piece in sorted(pieces, key=lambda piece: (piece.start, -piece.n)):
        last = tracks[-1] if tracks else None
        at = last.index(piece.start) if last else None
        if last is None or piece.start > last.end + 0.5 / piece.rate or (at is None and piece.start > last.end):
            tracks.append(_Track(piece))
            continue
        if at != last.n:
            other = last.pieces[-1].path.name
            warnings.append(f"{piece.path}: repeats times of {other}, which count once; remove it if it is a copy")
        if at is not None and at + piece.n > last.n:
            last.add(piece, last.n - at)
    return tracks


def _together(channels: Sequence[Sequence[_Track]]) -> list[tuple[float, float, list[_Track]]]:
    """The start, the end and the tracks of each time in which all the channels were recorded."""
    found, places = [], [0] * len(channels)
    while all(place < len(tracks) for place, tracks in zip(places, channels, strict=True)):
        now = [tracks[place] for place, tracks in zip(places, channels, strict=True)]
        ends = [track.end for track in now]
        start = max(track.start for track in now)
        if (min(ends) - start) * now[0].rate > 0.5:
            found.append((start, min(ends), now))
        places[ends.index(min(ends))] += 1
    return found


def _run(start: float, end: float, tracks: list[_Track], channels: Sequence[Channel]) -> Run:
    firsts = [track.index(start) for track in tracks]
    if None in firsts:
        raise SfericError(
            f"its channels are not sampled at the same moments from {format_time(start)}; resample them together",
            tracks[firsts.index(None)].pieces[0].path,
        )
    offsets = [first or 0 for first in firsts]

    def reader(first: int, stop: int) -> np.ndarray:
        samples = np.empty((len(tracks), stop - first))
        for row, track, offset, channel in zip(samples, tracks, offsets, channels, strict=True):
            track.fill(row, offset + first, channel.scale)
        return samples

    clipped = (span for track in tracks for piece in track.pieces for span in piece.saturated)
    count = min(track.n - offset for track, offset in zip(tracks, offsets, strict=True))
    return Run(start, tracks[0].rate, count, reader, tuple((a, b) for a, b in clipped if a < end and b > start))


def _setup(piece: Piece) -> tuple[object, ...]:
    """What a stack must not mix."""
    channel = piece.channel
    return channel.unit, round(channel.azimuth), channel.sensor, channel.response and channel.response.source


def _commonest(pieces: list[Piece], key: Callable[[Piece], object], warnings: list[str]) -> list[Piece]:
    seconds: Counter[object] = Counter()
    for piece in pieces:
        seconds[key(piece)] += piece.n / piece.rate  # type: ignore[assignment]
    kept = seconds.most_common(1)[0][0]
    warnings += [
        f"{piece.path}: {piece.channel.name} has another bearing, sensor or setting than in the other files, "
        "and is left out; move that run to a folder of its own"
        for piece in pieces
        if key(piece) != kept
    ]
    return [piece for piece in pieces if key(piece) == kept]


def _channel(by_rate: dict[float, list[_Track]], warnings: list[str]) -> Channel:
    """The slowest calibrated rate's channel, with the other rates' responses where they differ."""
    firsts = {rate: by_rate[rate][0].pieces[0] for rate in sorted(by_rate)}
    channels = [piece.channel for piece in firsts.values()]
    base = next((channel for channel in channels if channel.response), channels[0])
    others = {}
    for rate, piece in firsts.items() if base.response else ():
        if (response := piece.channel.response) is None:
            warnings.append(f"{piece.path}: {base.name} has no calibration at {rate:g} Hz, so that rate is not used")
            others[rate] = Response(gain=nan)
        elif base.response and response.source != base.response.source:
            others[rate] = response.scaled(piece.channel.scale / base.scale)
    return replace(base, by_rate=others)


def _squared(channels: list[Channel]) -> list[Channel]:
    """Headers that were not filled in give y the bearing of x, or 0."""
    along = {channel.name[0]: channel.azimuth for channel in channels if channel.name[1:] == "x"}
    return [
        replace(c, azimuth=c.azimuth + 90) if c.name[1:] == "y" and c.azimuth == along.get(c.name[0], 0) else c
        for c in channels
    ]


def assemble(pieces: Iterable[Piece], label: Path) -> tuple[tuple[Channel, ...], tuple[Run, ...], list[str]]:
    """The channels, the runs in which all of them were recorded, and warnings of what is left out."""
    warnings: list[str] = []
    named: dict[str, list[Piece]] = defaultdict(list)
    for piece in pieces:
        if piece.n > 0:
            named[piece.channel.name].append(piece)
    tracks: dict[str, dict[float, list[_Track]]] = {}
    for name in sorted(named, key=lambda name: ((*COMPONENTS, name).index(name), name)):
        own = _commonest(named[name], lambda piece: _setup(piece)[:2], warnings)
        tracks[name] = {
            rate: _tracks(_commonest([piece for piece in own if piece.rate == rate], _setup, warnings), warnings)
            for rate in {piece.rate for piece in own}
        }
    rates = sorted({rate for own in tracks.values() for rate in own})

    def together(rate: float, names: Iterable[str]) -> list[tuple[float, float, list[_Track]]]:
        return _together([tracks[name].get(rate, []) for name in names])

    def seconds(rate: float, names: Iterable[str]) -> float:
        return sum(end - start for start, end, _ in together(rate, names))

    rest = [name for name in tracks if name != "hz"]
    if 0 < len(rest) < len(tracks) and any(seconds(r, tracks) < (1 - _HZ_MAY_COST) * seconds(r, rest) for r in rates):
        warnings.append(f"{label}: hz is missing from some runs, so there is no tipper; copy its other files")
        del tracks["hz"]
    channels = _squared([_channel(own, warnings) for own in tracks.values()])
    runs = [_run(*each, channels) for rate in rates for each in together(rate, tracks)]
    if tracks and not runs:
        raise SfericError(f"{', '.join(tracks)} were never recorded together; copy all the files of a run", label)
    for rate in rates:
        most = max(tracks, key=lambda name: seconds(rate, [name]))
        least = min(tracks, key=lambda name: seconds(rate, [name]))
        if (lost := seconds(rate, [most]) - seconds(rate, tracks)) > 0.02 * seconds(rate, [most]):
            cause = f"{format_duration(lost)} at {rate:g} Hz are left out, as {least} or another channel is missing"
            warnings.append(f"{label}: {cause}; copy the missing files")
    return tuple(channels), tuple(runs), list(dict.fromkeys(warnings))
