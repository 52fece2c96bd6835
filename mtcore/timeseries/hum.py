"""Finds which mains frequencies and harmonics are in a recording."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mtcore.timeseries.filters.mains import alias_frequencies

MAINS_HZ = (50.0, 60.0, 16.7)
_SECONDS = 2.0
_BACKGROUND = 0.35  # the quantile of the power around a line; below the median, which the line itself raises
_WANDER = 0.004  # of its frequency: how far from nominal a line is sought
_ALIASES = 15  # harmonics that are looked for beyond half the rate


def _spectrum(pieces: Sequence[np.ndarray], rate: float) -> tuple[np.ndarray, np.ndarray, int]:
    """Frequencies, mean power (channel, frequency), and the number of frames in the mean."""
    size = min(max(int(_SECONDS * rate), 128), max(piece.shape[1] for piece in pieces) - 1)
    window = np.sin(np.pi * (np.arange(size) + 0.5) / size) ** 4
    power, count = 0.0, 0
    for piece in pieces:
        if piece.shape[1] > size:
            frames = sliding_window_view(np.diff(piece), size, axis=1)[:, :: size // 2][:, :16]
            spectra = np.abs(np.fft.rfft(frames * window)) ** 2
            # Frames count alike, so that the chance peaks of a few loud ones do not pass for lines.
            spectra /= np.median(spectra[..., :: 1 + size // 256], axis=2, keepdims=True) + 1e-30
            power, count = power + spectra.sum(axis=1), count + frames.shape[1]
    return np.fft.rfftfreq(size, 1 / rate), np.asarray(power), count


def find_mains(
    pieces: Sequence[np.ndarray], rate: float, candidates: Sequence[float] = MAINS_HZ
) -> dict[float, dict[int, float]]:
    """Each of the `candidates` in pieces (channel, sample): its harmonics, and their power over the background."""
    if rate < 25 or not candidates or max(piece.shape[1] for piece in pieces) < 64:
        return {}
    frequencies, spectrum, count = _spectrum(pieces, rate)
    spacing = frequencies[1]
    # What chance gives in one of many bins, with a margin for natural peaks such as Schumann's.
    least = 2.5 + 30 / count + 6 / np.sqrt(count)

    def height(frequency: float) -> float:
        seen, slack = float(alias_frequencies(np.array(frequency), rate)), _WANDER * frequency + spacing
        first, stop = np.searchsorted(frequencies, seen + np.array([-1, 1]) * (slack + 13 * spacing))
        away, power = np.abs(frequencies[first:stop] - seen), spectrum[:, first:stop]
        around = power[:, (away <= slack + 12 * spacing) & (frequencies[first:stop] > 0)]
        place, top = _BACKGROUND * (around.shape[1] - 1), power[:, away <= slack].max(axis=1)
        ranked = np.sort(around, axis=1)
        background = ranked[:, int(place)] * (1 - place % 1) + ranked[:, int(np.ceil(place))] * (place % 1)
        ratio = top / (background + 1e-300)
        is_peak = top >= power[:, away <= slack + 2 * spacing].max(axis=1)
        return float((ratio * is_peak).max()) if seen > 6 * spacing else 0.0

    lines = {
        mains: {k: height(k * mains) for k in range(1, max(min(int(rate / 2 / mains), 200), _ALIASES) + 1)}
        for mains in candidates
    }
    found: dict[float, dict[int, float]] = {}
    taken = np.empty(0)

    def evidence(mains: float) -> float:
        """The highest of its first harmonics that no other mains explains. 16.7 Hz must show itself."""
        first = [k for k in ((1,) if mains < 20 else (1, 2, 3, 5)) if k == 1 or k * mains < rate / 2]
        free = [
            k for k in first if (np.abs(alias_frequencies(np.array(k * mains), rate) - taken) > 1 + 3 * spacing).all()
        ]
        return max((lines[mains][k] for k in free), default=0)

    while (best := max((m for m in candidates if m not in found), key=evidence, default=None)) and evidence(
        best
    ) > least:
        found[best] = {}
        for k, ratio in lines[best].items():
            seen = alias_frequencies(np.array(k * best), rate)
            apart = 3 * spacing
            if k * best > rate / 2:
                apart += _WANDER * k * best
            if ratio > least and (np.abs(seen - taken) > apart).all():
                found[best][k], taken = ratio, np.r_[taken, seen]
    return found
