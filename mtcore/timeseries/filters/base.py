"""What every filter provides, and chains of them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mtcore.recording import COMPONENTS, Recording, Run
from mtcore.settings import Step, setting


@dataclass(frozen=True, kw_only=True)
class Filter(Step):
    """A step that cleans each run on its own, so nothing crosses a gap or the edge of a burst.

    A linear filter acts on all channels alike, and so cancels in the impedance.
    """

    only_rate: float | None = setting(None, unit="Hz", low=1e-6, help="Act only on runs at this sample rate", last=True)

    def acts_at(self, rate: float) -> bool:
        return self.enabled and (self.only_rate is None or abs(rate / self.only_rate - 1) < 1e-4)

    def margin(self, rate: float) -> int:
        """Samples on either side of a block that `transform` needs."""
        return 0

    def transform(self, samples: np.ndarray, rate: float, names: Sequence[str]) -> np.ndarray:
        """Filter (channel, sample), in place or not."""
        raise NotImplementedError

    def gain(self, frequencies: np.ndarray, rate: float) -> np.ndarray:
        """The amplitude response; 1 for a filter that is not linear."""
        return np.ones(np.shape(frequencies))

    def apply(self, run: Run, names: Sequence[str]) -> Run:
        """The filtered run. Work is done when its samples are read."""
        margin = self.margin(run.rate)

        def reader(first: int, stop: int) -> np.ndarray:
            if stop <= first:
                return run.read(first, first)
            low = max(first - margin, 0)
            return self.transform(run.read(low, stop + margin), run.rate, names)[:, first - low : stop - low]

        return replace(run, reader=reader)


@dataclass(frozen=True, kw_only=True)
class ChannelFilter(Filter):
    """A filter with no response to divide out, which may therefore act on some channels only."""

    channels: tuple[str, ...] = setting((), choices=COMPONENTS, help="Channels to act on; all if empty", last=True)

    def rows(self, names: Sequence[str]) -> list[int]:
        return [row for row, name in enumerate(names) if name in (self.channels or names)]


def apply_filters(recording: Recording, chain: Sequence[Filter]) -> Recording:
    """The recording as seen through a chain, in order."""
    runs = list(recording.runs)
    for step in chain:
        runs = [step.apply(run, recording.names) if step.acts_at(run.rate) else run for run in runs]
    return replace(recording, runs=tuple(runs))


def chain_gain(chain: Sequence[Filter], frequencies: np.ndarray, rate: float) -> np.ndarray:
    """The amplitude response of a chain at one sample rate."""
    gains = [step.gain(frequencies, rate) for step in chain if step.acts_at(rate)]
    return np.prod([np.ones(np.shape(frequencies)), *gains], axis=0)
