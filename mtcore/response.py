"""Instrument responses."""

from dataclasses import dataclass, replace

import numpy as np

_REACH = 1.3  # a table is trusted this factor in frequency beyond its ends


def _bulge(at: np.ndarray, knots: np.ndarray, values: np.ndarray) -> np.ndarray:
    """What a monotone cubic adds to straight lines between the knots. Their kinks would bias short windows."""
    steps = np.diff(knots)
    chords = np.diff(values) / steps
    limit = 3 * np.minimum(np.abs(chords[:-1]), np.abs(chords[1:])) * (chords[:-1] * chords[1:] > 0)
    slopes = np.r_[chords[0], np.clip(np.gradient(values, knots)[1:-1], -limit, limit), chords[-1]]
    left = np.clip(np.searchsorted(knots, at) - 1, 0, len(steps) - 1)
    t = np.clip((at - knots[left]) / steps[left], 0, 1)
    return steps[left] * t * (1 - t) * ((slopes[left] - chords[left]) * (1 - t) - (slopes[left + 1] - chords[left]) * t)


@dataclass(frozen=True, eq=False)
class Response:
    """Recorded units per physical unit (mV/km or nT), for exp(+iwt). Fourier coefficients are divided by it.

    It is `gain`, times a table interpolated in log frequency, times a one-pole high-pass at `corner` Hz.
    Beyond the table it is NaN, unless `hold_low` says that the first value holds down to zero frequency.
    """

    frequencies: np.ndarray | None = None
    values: np.ndarray | None = None
    gain: float = 1.0
    corner: float = 0.0
    hold_low: bool = False
    source: str = ""

    def __call__(self, frequencies: np.ndarray) -> np.ndarray:
        f = np.asarray(frequencies, float)
        result = np.full(f.shape, self.gain, complex)
        if self.corner:
            result *= 1j * f / (self.corner + 1j * f)
        if self.frequencies is None or self.values is None:
            return result
        known, first = np.unique(self.frequencies, return_index=True)
        values = self.values[first]
        logs = np.log(np.abs(values)) + 1j * np.unwrap(np.angle(values))
        at, knots = np.log(np.maximum(f, 1e-30)), np.log(known)
        inside = (f <= known[-1] * _REACH) & (self.hold_low | (f >= known[0] / _REACH))
        found = np.interp(at, knots, logs)
        if len(known) > 2:
            found += _bulge(at, knots, logs.real) + 1j * _bulge(at, knots, logs.imag)
        if len(known) > 1:
            reach = np.log(_REACH)
            found += np.clip(at - knots[-1], 0, reach) * (logs[-1] - logs[-2]) / (knots[-1] - knots[-2])
            if not self.hold_low:
                found += np.clip(at - knots[0], -reach, 0) * (logs[1] - logs[0]) / (knots[1] - knots[0])
        return np.where(inside, result * np.exp(found), np.nan)

    def scaled(self, factor: float) -> "Response":
        return replace(self, gain=self.gain * factor)
