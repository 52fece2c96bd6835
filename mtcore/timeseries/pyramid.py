"""Thins time series to a minimum and a maximum for each column of a plot, so that no spike is lost.

The method is our own. Its numbers bound memory and time, and change no value that is drawn.
"""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from mtcore.errors import Progress, no_progress
from mtcore.recording import Run
from mtcore.timeseries.tracks import first_at

_MOST_BINS = 1 << 17  # in the finest level
_FEWEST_SAMPLES = 16  # in a bin of a pyramid
_FAN = 8  # bins of one level in a bin of the next
_BLOCK = 1 << 16  # samples that are read at once
_TOP_BINS = 4096  # at most, in the coarsest level: few enough to regroup for every frame
_BINS_A_COLUMN = 4  # at least, so that a bin that straddles two columns is a small part of either


@dataclass(frozen=True, eq=False)
class Bins:
    """The filled bins of a grid of times. Bin `number` starts `number * step` seconds after the grid's origin.

    `low`, `high` and `change` are (channel, bin). `change` sums the squared differences from each sample
    to the one before, and `count` is the number of samples.
    """

    step: float
    number: np.ndarray
    count: np.ndarray
    low: np.ndarray
    high: np.ndarray
    change: np.ndarray

    def take(self, which: slice | np.ndarray) -> "Bins":
        values = (self.number, self.count, self.low, self.high, self.change)
        return Bins(self.step, *(each[..., which] for each in values))

    def regrouped(self, number: np.ndarray, step: float) -> "Bins":
        """Joins the bins that get the same new `number`, which must not fall."""
        firsts = np.flatnonzero(np.diff(number, prepend=number[:1] - 1))
        return Bins(
            step,
            number[firsts],
            np.add.reduceat(self.count, firsts),
            np.minimum.reduceat(self.low, firsts, axis=1),
            np.maximum.reduceat(self.high, firsts, axis=1),
            np.add.reduceat(self.change, firsts, axis=1),
        )

    def coarser(self, factor: int) -> "Bins":
        return self if factor <= 1 else self.regrouped(self.number // factor, self.step * factor)


@dataclass(frozen=True, eq=False)
class Envelope:
    """The lowest and highest values (channel, time) around each of `times`. NaN is a gap.

    If `exact`, these are the samples themselves.
    """

    times: np.ndarray
    low: np.ndarray
    high: np.ndarray
    exact: bool = False


def _binned_blocks(run: Run, origin: float, step: float) -> Iterator[Bins]:
    for first in range(0, run.n, _BLOCK):
        stop, before = min(first + _BLOCK, run.n), min(first, 1)
        samples = run.read(first - before, stop)
        change = np.zeros((len(samples), stop - first), np.float32)
        np.subtract(samples[:, 1:], samples[:, :-1], out=change[:, 1 - before :], casting="same_kind")
        ends = (run.start - origin + np.array([first, stop]) / run.rate) / step
        number = np.arange(int(np.floor(ends[0])) - 1, int(np.ceil(ends[1])) + 1)
        edges = np.clip(first_at(run, origin + number * step), first, stop) - first
        count = np.diff(edges, append=stop - first)
        firsts, samples = edges[count > 0], samples[:, before:]
        yield Bins(
            step,
            number[count > 0],
            count[count > 0],
            np.minimum.reduceat(samples, firsts, axis=1),
            np.maximum.reduceat(samples, firsts, axis=1),
            np.add.reduceat(np.square(change, out=change), firsts, axis=1),
        )


def bin_runs(runs: Sequence[Run], step: float, origin: float = 0.0, progress: Progress = no_progress) -> Bins:
    """Read the runs once, block by block."""
    blocks, done, total = [], 0, sum(run.n for run in runs)
    for run in runs:
        for block in _binned_blocks(run, origin, step):
            progress(done / total, "reading")
            blocks.append(block)
            done += int(block.count.sum())
    names = ("number", "count", "low", "high", "change")
    bins = Bins(step, *(np.concatenate([getattr(block, name) for block in blocks], axis=-1) for name in names))
    blocks.clear()
    if (np.diff(bins.number) < 0).any():  # runs that overlap
        bins = bins.take(np.argsort(bins.number, kind="stable"))
    return bins.regrouped(bins.number, step)


def _dense(bins: Bins, start: float, columns: int) -> Envelope:
    bins = bins.regrouped(np.clip(bins.number, 0, columns - 1), bins.step)
    low, high = np.full((2, len(bins.low), columns), np.nan)
    low[:, bins.number], high[:, bins.number] = bins.low, bins.high
    return Envelope(start + (np.arange(columns) + 0.5) * bins.step, low, high)


@dataclass(frozen=True, eq=False)
class Pyramid:
    """Bins on the UTC grid, at ever coarser steps."""

    base: Bins

    @functools.cached_property
    def levels(self) -> list[Bins]:
        levels = [self.base]
        while len(levels[-1].number) > _TOP_BINS:
            levels.append(levels[-1].coarser(_FAN))
        return levels

    def envelope(self, start: float, end: float, columns: int) -> Envelope:
        """A value may stand one column from its place. There are fewer columns if the bins are wider."""
        columns = max(min(columns, int((end - start) / self.base.step)), 1)
        width = (end - start) / columns
        level = next((level for level in reversed(self.levels) if level.step <= width / _BINS_A_COLUMN), self.base)
        ends = np.searchsorted(level.number, [np.floor(start / level.step), np.ceil(end / level.step)])
        bins = level.take(slice(*ends))
        column = np.floor(((bins.number + 0.5) * level.step - start) / width).astype(np.int64)
        return _dense(bins.regrouped(column, width), start, columns)


def build_pyramid(runs: Sequence[Run], segment: float, progress: Progress = no_progress) -> Pyramid:
    """Of runs at one rate. Its bins and the segments of `segment` seconds nest in one another."""
    least = max(_FEWEST_SAMPLES, sum(run.n for run in runs) / _MOST_BINS) / runs[0].rate
    step = segment * 2 ** np.ceil(np.log2(least / segment))  # s; the segment doubled or halved, and at least `least`
    return Pyramid(bin_runs(runs, float(step), 0.0, progress))


def envelope(
    parts: Sequence[Run], channels: int, start: float, end: float, columns: int, progress: Progress = no_progress
) -> Envelope:
    """Of the stretches that lie from `start` to `end`, from their samples."""
    if sum(part.n for part in parts) > 2 * columns:
        return _dense(bin_runs(parts, (end - start) / columns, start, progress), start, columns)
    times, values = [np.empty(0)], [np.empty((channels, 0))]
    for part in parts:
        times.append(part.start + np.r_[np.arange(part.n), part.n - 0.5] / part.rate)
        values.append(np.c_[part.read(), np.full(channels, np.nan)])
    samples = np.hstack(values)[:, :-1]
    return Envelope(np.concatenate(times)[:-1], samples, samples, exact=True)
