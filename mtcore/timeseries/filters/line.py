"""The line of a pump or a turbine. It is fitted as mains is, but may lie anywhere and wander much further."""

from dataclasses import dataclass

import numpy as np

from mtcore.settings import setting
from mtcore.timeseries.filters.mains import Mains, alias_frequencies

_TRACKED = 4  # harmonics, from the lowest, that give the frequency
_TRIED = 3  # frequencies to each bin of the highest of those
_HIGHEST = 0.15  # cycles a sample, to which slower lines are decimated for tracking
_FEWEST = 8  # samples in a frame that is tracked
_GLIDE = 1.5  # bins from one frame to the next; a larger change is a jump, or a line that is off


@dataclass(frozen=True, kw_only=True)
class Line(Mains):
    """Track a wandering line, such as a pump's, and subtract it and its harmonics."""

    name = "line"
    frequency: float = setting(10.0, unit="Hz", low=1e-4, high=1e6, help="The middle of the line's range")
    harmonics: tuple[int, ...] = setting((1,), low=1, high=1000, help="Such as 1 2 3")
    cycles: int = setting(24, low=10, high=2000, help="Cycles in a fit; fewer follow faster changes")
    wander: float = setting(5.0, unit="%", low=0.1, high=30, help="How far the frequency strays to either side")

    def _track(self, frames: np.ndarray, nominal: float, harmonics: np.ndarray) -> np.ndarray:
        """Each frame's frequency in cycles a sample: where the harmonics of all channels together are highest."""
        harmonics = harmonics[:_TRACKED]
        merged = max(int(_HIGHEST / (nominal * harmonics[-1])), 1)  # samples that are taken as one
        size = frames.shape[2] // merged
        if size < _FEWEST:
            return np.full(len(frames), nominal)
        changes = np.diff(frames[..., : size * merged].reshape(*frames.shape[:2], size, merged).sum(axis=3))
        # Channels count by how much of them is the line.
        changes /= changes.std(axis=(0, 2))[:, None] + 1e-30
        step = 1 / (_TRIED * size * merged * harmonics[-1])
        reach = int(self.wander / 100 * nominal / step) + 2
        tried = nominal + step * np.arange(-reach, reach + 1)
        time = np.arange(size - 1)
        window = np.sin(np.pi * (time + 0.5) / (size - 1)) ** 4
        waves = np.exp(-2j * np.pi * merged * np.outer(time, np.outer(harmonics, tried))) * window[:, None]
        parts = changes.reshape(-1, size - 1) @ waves.astype(np.complex64).view(np.float32)
        power = (parts.astype(float) ** 2).reshape(len(frames), -1, len(tried), 2).sum(axis=(1, 3))
        best = power[:, 1:-1].argmax(axis=1) + 1
        below, top, above = np.log(np.take_along_axis(power, best[:, None] + [-1, 0, 1], 1) + 1e-300).T
        return tried[best] + step * np.clip((above - below) / (2 * (2 * top - above - below) + 1e-12), -1, 1)

    def waves(self, frames: np.ndarray, nominal: float, harmonics: np.ndarray) -> np.ndarray:
        """Within a frame the frequency glides, as it does from the frame before to the one after."""
        size, cycles = frames.shape[2], self._track(frames, nominal, harmonics)
        glide = np.gradient(cycles) if len(cycles) > 1 else np.zeros(1)
        glide = np.where(np.abs(glide) * size < _GLIDE, glide, 0) / (size / 2)
        time = np.arange(size) - (size - 1) / 2
        turns = cycles[:, None] * time + glide[:, None] * time**2 / 2
        phases = (2 * np.pi * (turns % 1)).astype(np.float32)[:, None] * harmonics[:, None].astype(np.float32)
        return np.concatenate([np.cos(phases), np.sin(phases)], axis=1)

    def gain(self, frequencies: np.ndarray, rate: float) -> np.ndarray:
        """The mean over the line's range: a frequency is taken only while the line is on it."""
        lines = alias_frequencies(self._harmonics(rate, self._size(rate)) * self.frequency, rate)
        if len(lines) == 0:
            return np.ones(np.shape(frequencies))
        shares = 1 + self.wander / 100 * np.linspace(-1, 1, 5)
        return np.mean([Mains.gain(self, np.asarray(frequencies) * share, rate) for share in shares], axis=0)
