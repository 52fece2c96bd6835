"""Where a value lies along an axis."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mtcore.figures import ticks
from mtcore.figures.chart import Axis


@dataclass(frozen=True)
class Scale:
    """Values to shares of an axis's length, and back."""

    axis: Axis
    low: float
    high: float

    def _plain(self, values: np.ndarray | float) -> np.ndarray:
        values = np.asarray(values, float)
        values = np.where(np.isfinite(values), values, np.nan)
        return np.log10(np.maximum(values, 1e-300)) if self.axis.log else values

    @cached_property
    def _ends(self) -> tuple[np.ndarray, np.ndarray]:
        return self._plain(self.low), self._plain(self.high)

    def share(self, values: np.ndarray | float) -> np.ndarray:
        low, high = self._ends
        share = ((self._plain(values) - low) / (high - low or 1)).clip(-1e6, 1e6)
        return 1 - share if self.axis.reverse else share

    def value(self, share: np.ndarray) -> np.ndarray:
        low, high = self._ends
        plain = low + (1 - share if self.axis.reverse else share) * (high - low)
        return 10**plain if self.axis.log else plain

    def cell(self, values: np.ndarray | float, count: int, downward: bool = False) -> np.ndarray:
        """-1 or `count` beyond the ends, and -1 for NaN."""
        share = 1 - self.share(values) if downward else self.share(values)
        return np.minimum(np.fmax(np.floor(share * (count - 1e-6) + 1e-7), -1), count).astype(int)

    def decades(self, count: int) -> np.ndarray:
        """The cell of each decade of a log axis, where there is room for them all."""
        if not self.axis.log or self.axis.ticks is not None or not 0 < self.low < self.high:
            return np.empty(0, int)
        powers = np.arange(np.ceil(np.log10(self.low)), np.log10(self.high))
        return self.cell(10**powers, count)[: len(powers) * (3 * len(powers) <= count)]

    def ticks(self, count: int) -> dict[float, str]:
        if self.axis.ticks is not None or self.high <= self.low:
            return dict(self.axis.ticks or {})
        make = ticks.time_ticks if self.axis.time else ticks.log_ticks if self.axis.log else ticks.linear_ticks
        found = make(self.low, self.high, count)
        return found if len(found) > 1 else make(self.low, self.high, max(count, 2) + 2)
