"""The classic spike eliminator."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mtcore.errors import SfericError
from mtcore.settings import setting
from mtcore.timeseries.filters.base import ChannelFilter


@dataclass(frozen=True, kw_only=True)
class RunningMedian(ChannelFilter):
    """Replace each sample by the median of its neighbours.

    It changes every sample, which biases the shortest periods; `despike` does not.
    """

    name = "median"
    points: int = setting(5, low=3, high=1001, help="Samples in the median; an odd number")

    def validate(self) -> None:
        if self.points % 2 == 0:
            raise SfericError(f"points is {self.points}, but must be odd")

    def margin(self, rate: float) -> int:
        return self.points // 2

    def transform(self, samples: np.ndarray, rate: float, names: Sequence[str]) -> np.ndarray:
        from scipy.ndimage import median_filter

        for row in self.rows(names):
            samples[row] = median_filter(samples[row], self.points, mode="mirror")
        return samples
