"""One sample rate of a recording, seen through a chain of filters and looked up by time."""

import functools
from collections.abc import Sequence
from dataclasses import replace
from math import ceil

import numpy as np

from mtcore.recording import Recording, Run
from mtcore.timeseries.filters import Filter, apply_filters
from mtcore.utc import Span, merge_spans, seconds_covered, without

_BLOCK = 1 << 15
_MOST_PIECES = 512  # each burst is filtered on its own, at a cost that its samples do not tell


def first_at(run: Run, times: np.ndarray | float) -> np.ndarray:
    """The index of the first sample at or after each time, clipped to [0, n]."""
    return np.clip(np.ceil((times - run.start) * run.rate - 0.02), 0, run.n).astype(np.int64)


@functools.lru_cache(16)
def _block(run: Run, number: int) -> np.ndarray:
    return run.read(number * _BLOCK, (number + 1) * _BLOCK)


def _remembering(run: Run) -> Run:
    """The run with its latest blocks kept, so that a pan filters only what is new."""

    def reader(first: int, stop: int) -> np.ndarray:
        if stop <= first:
            return run.read(first, first)
        numbers = range(first // _BLOCK, ceil(stop / _BLOCK))
        return np.hstack([_block(run, n)[:, max(first - n * _BLOCK, 0) : stop - n * _BLOCK] for n in numbers])

    return replace(run, reader=reader)


def _cut(run: Run, holes: np.ndarray | None) -> list[Run]:
    """The stretches of a run outside merged holes."""
    first, stop = (0, 0) if holes is None else np.searchsorted(holes.ravel(), [run.start, run.end], "right")
    if holes is None or (first == stop and first % 2 == 0):
        return [run] if run.n else []
    kept = without(np.array([[run.start, run.end]]), holes[first // 2 : stop // 2 + 1])
    return [run.part(low, high) for low, high in first_at(run, kept).tolist() if high > low]


class Track:
    """The runs of the recording `raw` at one `rate`, in time order. `chain` holds the steps that act at that rate.

    Tracks of the same recording, rate and chain are equal.
    """

    def __init__(self, recording: Recording, rate: float, chain: Sequence[Filter] = ()) -> None:
        self.raw, self.rate = recording, rate
        self.chain = tuple(step for step in chain if step.acts_at(rate))
        self.recording = apply_filters(replace(recording, runs=tuple(recording.runs_at(rate))), self.chain)
        self.runs = self.recording.runs
        self._bounds = np.array([(run.start, run.end) for run in self.runs]).reshape(-1, 2)
        self.spans = merge_spans(self._bounds, 0.5 / rate)
        self.samples = sum(run.n for run in self.runs)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Track) and (self.raw, self.rate, self.chain) == (other.raw, other.rate, other.chain)

    def __hash__(self) -> int:
        return hash((self.raw, self.rate, self.chain))

    @property
    def extent(self) -> Span:
        return float(self.spans[0, 0]), float(self.spans[-1, 1])

    def samples_in(self, start: float, end: float) -> int:
        return round(float(seconds_covered(self.spans, start, end)) * self.rate)

    def run_near(self, time: float) -> Run:
        """The run that holds `time`, or else the nearest."""
        last = self._bounds[:, 1] - 1 / self.rate
        return self.runs[np.maximum(self._bounds[:, 0] - time, time - last).clip(0).argmin()]

    def sample_near(self, time: float) -> float:
        """The time of the nearest sample."""
        run = self.run_near(time)
        return run.start + min(run.index(time), run.n - 1) / self.rate

    def parts(self, start: float, end: float, holes: np.ndarray | None = None, remember: bool = False) -> list[Run]:
        """The unbroken stretches from `start` to `end` that lie outside the merged `holes`."""
        parts = []
        for index in np.flatnonzero((self._bounds[:, 0] < end) & (self._bounds[:, 1] > start)).tolist():
            run = _remembering(self.runs[index]) if remember and self.chain else self.runs[index]
            if start > run.start or end < run.end:
                run = run.part(*first_at(run, np.array([start, end])).tolist())
            parts += _cut(run, holes)
        return parts

    def pieces(self, span: Span, holes: np.ndarray | None, most: int, length: int, shortest: int = 1) -> list[Run]:
        """As `parts`, but from at most `most` samples, in evenly spread pieces of `shortest` to `length`.

        Short holes are cut out after filtering, which then need not start again at each.
        """
        long = None if holes is None else holes[np.diff(holes)[:, 0] * self.rate > length / 4]
        parts = [part for part in self.parts(*span, long) if part.n >= shortest]
        chosen = spread_evenly(parts, min(most, _MOST_PIECES * max((part.n for part in parts), default=0)), length)
        chosen = [_remembering(piece) if len(_cut(piece, holes)) > 1 else piece for piece in chosen]
        return [part for piece in chosen for part in _cut(piece, holes) if part.n >= shortest]


def spread_evenly(parts: Sequence[Run], most: int, length: int) -> list[Run]:
    """All of `parts` if they hold at most `most` samples; else evenly spaced pieces of up to `length` that do."""
    sizes = np.array([part.n for part in parts])
    if sizes.sum() <= most:
        return list(parts)
    pieces = -(-sizes // length)
    ends = np.cumsum(pieces)
    count = max(int(most / np.average(np.minimum(sizes, length), weights=pieces)), 1)
    chosen = []
    for number in np.unique(((np.arange(count) + 0.5) * ends[-1] / count).astype(int)):
        index = int(np.searchsorted(ends, number, side="right"))
        part = parts[index]
        stop = min(int(number - ends[index] + pieces[index] + 1) * length, part.n)
        chosen.append(part.part(max(stop - length, 0), stop))
    return chosen
