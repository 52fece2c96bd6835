"""The filter that subtracts repeating waveforms."""

import functools
import threading
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from mtcore.recording import BLOCK, Run
from mtcore.settings import setting
from mtcore.threads import spread
from mtcore.timeseries.filters.base import ChannelFilter
from mtcore.timeseries.waveforms.fit import Waveform, noise_of
from mtcore.timeseries.waveforms.search import SHORTEST, find_waveforms

LONGEST_SPAN = 4 * BLOCK
"""Samples that are fitted at a time, at most."""
_MARGIN = 16  # a span is fitted with one part in so many of each neighbour


@dataclass(frozen=True, kw_only=True)
class Waveforms(ChannelFilter):
    """Learn the shapes that repeat, as a fence's or a pipeline's do, and subtract each event."""

    name = "waveforms"
    shapes: int = setting(3, low=1, high=8, help="Most shapes to learn")
    threshold: float = setting(7.0, low=4, high=1000, help="Least size of an event, in standard deviations")
    span: float | None = setting(None, unit="s", low=1e-3, help="Time to learn from; if empty, 262,144 samples")

    def learn(self, pieces: Sequence[np.ndarray], names: Sequence[str]) -> list[Waveform]:
        """The waveforms in pieces (channel, sample). Times count their changes, laid end to end."""
        changes = np.hstack([np.diff(piece) for piece in pieces])
        joins = np.cumsum([piece.shape[1] - 1 for piece in pieces])[:-1].tolist()
        return find_waveforms(changes, names, self.shapes, self.threshold, joins)

    def apply(self, run: Run, names: Sequence[str]) -> Run:
        if run.n <= SHORTEST:
            return run
        span = int(np.clip(self.span * run.rate if self.span else BLOCK, 2 * SHORTEST, LONGEST_SPAN))
        edges = np.linspace(0, run.n, max(round(run.n / span), 1) + 1).astype(int).tolist()
        rows, lock = self.rows(names), threading.Lock()
        learnt: dict[int, list[Waveform]] = {}

        @functools.lru_cache(4)
        def noise(part: int) -> np.ndarray:
            """What the waveforms add in one span, from their level before it."""
            first, stop = edges[part : part + 2]
            low, high = max(first - span // _MARGIN, 0), min(stop + span // _MARGIN, run.n)
            if part not in learnt:
                learnt[part] = self.learn([run.read(low, high)], names)
            changes = np.zeros((len(rows), high - low), np.float32)
            if learnt[part]:
                changes[:, 1:] = noise_of(learnt[part], high - low - 1)[rows]
            return np.cumsum(changes[:, first - low : stop - low], axis=1, dtype=float).astype(np.float32)

        @functools.cache
        def levels() -> np.ndarray:
            """Before each span. A lasting step shifts all that follows it, so the whole run is fitted, once."""
            ends = spread(lambda part: noise(part)[:, -1:].astype(float), range(len(edges) - 1), 1 + 3 * BLOCK // span)
            return np.cumsum([np.zeros((len(rows), 1)), *ends], axis=0)

        def reader(first: int, stop: int) -> np.ndarray:
            samples = run.read(first, stop).astype(float)
            for part, (start, end) in enumerate(pairwise(edges)):
                low, high = max(first, start), min(stop, end)
                if low < high:
                    with lock:
                        level, added = levels()[part], noise(part)
                    samples[rows, low - first : high - first] -= level + added[:, low - start : high - start]
            return samples

        return replace(run, reader=reader)
