"""Filters that change only the samples at fault: spikes and steps."""

import functools
import threading
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mtcore.recording import BLOCK, Run
from mtcore.settings import setting
from mtcore.threads import spread
from mtcore.timeseries.filters.base import ChannelFilter
from mtcore.timeseries.outliers import Outliers, find_outliers, find_steps
from mtcore.timeseries.pulses import subtract_pulses

_MARGIN = 4096  # enough to fit a model to, however little is read


@dataclass(frozen=True, kw_only=True)
class Despike(ChannelFilter):
    """Replace only the samples that stand out from a prediction; sferics are kept."""

    name = "despike"
    threshold: float = setting(6.0, low=3, high=1000, help="Least size of a spike, in standard deviations")

    def margin(self, rate: float) -> int:
        return _MARGIN

    def transform(self, samples: np.ndarray, rate: float, names: Sequence[str]) -> np.ndarray:
        def find(series: np.ndarray) -> Outliers:
            found = find_outliers(series, names, self.threshold)
            return found.take(np.isin(found.row, self.rows(names)))

        found = subtract_pulses(samples, find)
        samples[found.row, found.index] -= found.excess
        return samples


@dataclass(frozen=True, kw_only=True)
class StepRepair(ChannelFilter):
    """Take out sudden lasting jumps, such as electrodes and switched loads make."""

    name = "steps"
    threshold: float = setting(6.0, low=3, high=1000, help="Least size of a jump, in standard deviations")

    def apply(self, run: Run, names: Sequence[str]) -> Run:
        lock = threading.Lock()

        def in_block(first: int) -> np.ndarray:
            low = max(first - _MARGIN, 0)
            found = find_steps(run.read(low, first + BLOCK + _MARGIN), names, self.threshold)
            at = found.index + low + 1
            return np.array([found.row, at, found.excess])[:, (at >= first) & (at < first + BLOCK)]

        @functools.cache
        def jumps() -> np.ndarray:
            """A jump shifts all that follows it, so the whole run is searched, once."""
            firsts = range(0, run.n, BLOCK)
            return np.hstack(list(spread(in_block, firsts) if len(firsts) > 1 else map(in_block, firsts)))

        def reader(first: int, stop: int) -> np.ndarray:
            with lock:
                rows, at, sizes = jumps()
            samples = run.read(first, stop).astype(float)
            for row in self.rows(names):
                edges = np.r_[first, np.clip(at[rows == row], first, stop), stop].astype(int)
                samples[row] -= np.repeat(np.r_[0, np.cumsum(sizes[rows == row])], np.diff(edges))
            return samples

        return replace(run, reader=reader)
