"""Steps that die away, each at its own rate, as an electrode's do. No one shape holds their tails.

A step of height h at time t adds h·exp(−λ·(time − t)) to a series, and so to the spectrum of its changes

    h · iω / (λ + iω) · exp(−iωt)

Every h and ln λ is fitted by Gauss-Newton steps, at the low frequencies, which hold the tails. The weights are those of
the background, so a step in E is measured in the part of E that H does not explain. The method is Sferic's own.
"""

from dataclasses import dataclass, replace

import numpy as np

from mtcore.timeseries.waveforms.background import Background
from mtcore.timeseries.waveforms.events import impulses
from mtcore.timeseries.waveforms.shape import SETTLED_LAG

_FASTEST, _SLOWEST = 1 / 24, 1 / 30_000  # rates of decay, per sample
_TRIED_RATES = 10
_ROUNDS = 8
_RATE_SPREAD, _HEIGHT_SPREAD = 1.0, 0.3  # the priors: of ln λ, and of a height over the usual one
_LONGEST_STEP = 0.7  # in ln λ
_SETTLED = 0.5  # squared standard deviations for each unknown: a round that gains less is the last
_DAMPING = 1e-5  # of each unknown, over the rounding of float32
_FAINTEST = 1e-3  # of the taper; under it, a step is not seen
_GONE = 12.0  # λ·t at which a tail has ended


@dataclass(frozen=True)
class Decays:
    """Steps at `times`, in samples, which the channels see in the ratios of `pattern`.

    Each has its height and its rate of decay per sample. Lasting steps of the heights `taken` are out already.
    """

    pattern: np.ndarray
    times: np.ndarray
    taken: np.ndarray
    heights: np.ndarray
    rates: np.ndarray

    def changes(self, size: int) -> np.ndarray:
        """What they add to the changes (channel, sample) of a series, beyond the steps that were `taken`."""
        return np.outer(self.pattern.astype(np.float32), self.series(size))

    def series(self, size: int) -> np.ndarray:
        """Those changes, in a channel whose `pattern` is 1."""
        series, lags = impulses(self.times, self.heights - self.taken, size), np.arange(size, dtype=np.float32)
        for time, height, rate in zip(self.times, self.heights, self.rates, strict=True):
            first = max(round(time), 0)
            start = np.exp(-rate * (first + 0.5 - time))  # the share that is left at the first sample
            series[first : first + 1] += height * (start - 1)
            tail = series[first + 1 : first + int(_GONE / rate)]
            tail += np.float32(height * start * np.expm1(-rate)) * np.exp(np.float32(-rate) * lags[: len(tail)])
        return series


def common_rate(spectra: np.ndarray, steps: np.ndarray, size: int) -> tuple[float, float]:
    """The one rate of decay that fits best, or 0 for lasting steps; and the background's level with it.

    `spectra` (channel, frequency) are the lowest of `size` changes, less lasting `steps` with those spectra.
    """
    i_omega = (2j * np.pi / size * np.arange(spectra.shape[1])).astype(np.complex64)
    rates = np.geomspace(_SLOWEST, _FASTEST, _TRIED_RATES).tolist()
    levels = {rate: Background(spectra + steps * (rate / (rate + i_omega))).level for rate in rates}
    levels[0.0] = Background(spectra).level
    best = min(levels, key=lambda rate: levels[rate])
    return best, levels[best]


def fit_decays(
    decays: Decays,
    spectra: np.ndarray,
    size: int,
    taper: np.ndarray,
    rows: list[int],
    subtracted: bool = False,
    rounds: int = _ROUNDS,
) -> tuple[Decays, np.ndarray]:
    """Better heights and rates, and what they leave of `spectra` (channel, frequency).

    The spectra are the lowest of `size` changes, under a `taper` that is given at each step. They still hold the
    decays, unless those are `subtracted`. Only these `rows` have a say.
    """
    omega = 2 * np.pi / size * np.arange(spectra.shape[1])
    i_omega, pattern = (1j * omega).astype(np.complex64), decays.pattern.astype(np.float32)[:, None]
    turns = (np.outer(decays.times, omega) % (2 * np.pi)).astype(np.float32)
    delays = np.where(taper > _FAINTEST, taper, 0)[:, None].astype(np.float32) * (np.cos(turns) - 1j * np.sin(turns))
    count, usual = len(decays.times), np.sqrt(np.mean(decays.taken**2))
    prior = np.r_[np.repeat([(_HEIGHT_SPREAD * usual) ** -2, _RATE_SPREAD**-2], count), _HEIGHT_SPREAD**-2]
    # The steps that were taken may sag at first. That is one more unknown, though only their shape can mend it.
    ramp = np.sinc(omega * SETTLED_LAG / (2 * np.pi)) * np.exp(-i_omega * SETTLED_LAG / 2)
    lasting = decays.taken.astype(np.float32) @ delays
    by_sag, sag = (lasting * (1 - ramp)).astype(np.complex64), 0.0

    def model(each: Decays) -> tuple[np.ndarray, np.ndarray]:
        """Their spectra, and the derivatives (unknown, frequency) by each height, each ln λ, and the sag."""
        rates, heights = (values.astype(np.float32)[:, None] for values in (each.rates, each.heights))
        lost = rates / (rates + i_omega)
        by_height = delays * (1 - lost)
        total = heights[:, 0] @ by_height - lasting + sag * by_sag
        return pattern * total, np.vstack([by_height, -heights * lost * by_height, by_sag])

    explained, derivatives = model(decays)
    whole = spectra + explained if subtracted else spectra
    for _ in range(rounds):
        left = (whole - explained)[rows]
        matched = Background(left).weighted(np.broadcast_to(pattern[rows], left.shape).astype(left.dtype)).conj()
        root = np.sqrt(2 * (matched * pattern[rows]).real.sum(axis=0))
        # A complex row, viewed as real, gives the real part of each product.
        scaled = (derivatives * root).view(np.float32)
        misfit = (2 * (matched * left).sum(axis=0) / root).astype(np.complex64).view(np.float32)
        logs = np.log(decays.rates)
        pull = scaled @ misfit - prior * np.r_[decays.heights - decays.taken, logs - np.median(logs), sag]
        normal = (scaled @ scaled.T).astype(float)
        change = np.linalg.solve(normal + np.diag(prior + _DAMPING * normal.diagonal()), pull)
        logs = logs + change[count:-1].clip(-_LONGEST_STEP, _LONGEST_STEP)
        rates = np.exp(logs).clip(_SLOWEST / 10, 2 * _FASTEST)
        decays = replace(decays, heights=decays.heights + change[:count], rates=rates)
        sag += float(change[-1])
        explained, derivatives = model(decays)
        if change @ pull < _SETTLED * len(change):
            break
    return decays, whole - explained
