"""Recordings beside villages, pumps and pipelines: the natural field over a known earth, with each hard kind of noise.

Sizes are in units of each channel's typical change from one sample to the next, times `strength`. Times and
frequencies are drawn from the seed, and lines move down with the sample rate, so any rate and length will do.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mtcore.synthetic import fields, natural, noise
from mtcore.transfer import TransferFunction
from tests import noise_cases as cases

RATE, SAMPLES = 128.0, 1 << 20
BAND = (1 / 40, 60.0)
"""The periods that are scored, in s."""
CLOCK_ERROR = 18.0  # s; GPS time less UTC
_E_ONLY = np.array([[1], [1], [0], [0], [0]])
_COILS = np.array([[0], [0], [1], [1], [1]])


@dataclass(frozen=True)
class Site:
    """What a noise is made for: the `quiet` channels (5, n), at `rate` Hz."""

    quiet: np.ndarray
    rate: float
    rng: np.random.Generator

    @property
    def n(self) -> int:
        return self.quiet.shape[1]

    @property
    def time(self) -> np.ndarray:
        return np.arange(self.n) / self.rate

    @property
    def unit(self) -> np.ndarray:
        return np.diff(self.quiet).std(axis=1, keepdims=True)

    def coupling(self) -> np.ndarray:
        """How one source shows in each channel (5, 1)."""
        return self.unit * self.rng.uniform(0.5, 1.5, (5, 1)) * self.rng.choice([-1, 1], (5, 1))

    def wander(self, seconds: float) -> np.ndarray:
        """A smooth series of unit variance that changes in about so many `seconds`."""
        periods, phases = seconds * self.rng.uniform(1, 6, (4, 1)), self.rng.random((4, 1))
        return np.sin(2 * np.pi * (self.time / periods + phases)).sum(axis=0) / np.sqrt(2)

    def every(self, seconds: float, jitter: float) -> np.ndarray:
        """Times of events, whose intervals vary by the share `jitter`."""
        count = int(2 * self.n / self.rate / seconds) + 2
        times = np.cumsum(seconds * (1 + jitter * self.rng.uniform(-1, 1, count)))
        return times[times < (self.n - 1) / self.rate]

    def at_random(self, seconds: float) -> np.ndarray:
        return np.sort(self.rng.uniform(0, (self.n - 1) / self.rate, max(round(self.n / self.rate / seconds), 1)))

    def train(self, times: np.ndarray, sizes: np.ndarray, shape: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """One `shape` of the time since each event. Events fall between samples, and pass a logger's low-pass."""
        fine, rate = 4 * self.n, 4 * self.rate
        impulses = np.bincount((times * rate).astype(int), sizes, fine)
        kept = slice(self.n // 2 + 1)
        spectrum = np.fft.rfft(impulses)[kept] * np.fft.rfft(shape(np.arange(fine) / rate))[kept]
        low_pass = np.sin(np.pi / 2 * np.clip((0.5 - np.fft.rfftfreq(self.n)) / 0.1, 0, 1)) ** 2
        return np.fft.irfft(spectrum * low_pass, self.n) / 4


def dead_band(site: Site) -> np.ndarray:
    """Steady noise in H, a little over the mean signal in the middle of each dead band, and fading outside it."""
    frequencies, noises = fields.frequencies_of(site.n, site.rate), np.zeros((5, site.n))
    shape = sum(depth * np.exp(-(np.log(frequencies / middle) ** 2) / 2) for middle, depth in natural.DEAD_BANDS)
    noises[2:4] = np.fft.irfft(fields.random_spectra(site.rng, 2, site.n, site.rate, 1.0) * shape, site.n)
    return 1.4 * noises


def fence(site: Site) -> np.ndarray:
    times = site.every(site.rng.uniform(1.0, 1.4), 0.01)
    ringing, decay = site.rate * site.rng.uniform(0.1, 0.2), 6 / site.rate
    sizes = 1 + 0.05 * site.rng.normal(size=len(times))
    return (
        100 * site.coupling() * site.train(times, sizes, lambda t: np.exp(-t / decay) * np.cos(2 * np.pi * ringing * t))
    )


def pump(site: Site) -> np.ndarray:
    frequency = min(site.rng.uniform(6, 9), site.rate / 16)
    phase = 2 * np.pi * frequency * np.cumsum(1 + 0.01 * site.wander(60)) / site.rate
    lines = sum(site.coupling() * np.cos(k * phase + 2 * np.pi * site.rng.random((5, 1))) / k for k in range(1, 5))
    return 30 * lines * (1 + 0.1 * site.wander(40))


def decaying_steps(site: Site) -> np.ndarray:
    times, decay = site.at_random(25), site.rng.uniform(2, 5)
    sizes = site.rng.uniform(0.5, 1.5, len(times)) * site.rng.choice([-1, 1], len(times))
    return 100 * _E_ONLY * site.coupling() * site.train(times, sizes, lambda t: np.exp(-t / decay))


def charges(site: Site) -> np.ndarray:
    """A capacitor's charge, and its discharge some seconds later."""
    times, decay, held = site.at_random(20), site.rng.uniform(0.3, 0.8), site.rng.uniform(1.5, 3)

    def shape(t: np.ndarray) -> np.ndarray:
        return np.exp(-t / decay) - (t >= held) * np.exp(-np.abs(t - held) / decay)

    return 100 * site.coupling() * site.train(times, site.rng.uniform(0.5, 1.5, len(times)), shape)


def uneven_steps(site: Site) -> np.ndarray:
    """Each dipole jumps within one sample, at times of its own, and each jump has its own size and decay."""
    noises = np.zeros((5, site.n))
    for dipole in noises[:2]:
        for first in (site.at_random(30) * site.rate).astype(int):
            decay = site.rng.uniform(1, 8) * site.rate
            tail = dipole[first : first + int(12 * decay)]
            tail += site.rng.normal() * np.exp(-np.arange(len(tail)) / decay)
    return 60 * site.unit * noises


def held_charges(site: Site) -> np.ndarray:
    """A capacitor charges smoothly, and is held for a different time at each event."""
    on = site.at_random(15)
    off = np.minimum(on + site.rng.uniform(0.5, 3, len(on)), site.time[-1])
    sizes = site.rng.uniform(0.5, 1.5, len(on))
    current = site.train(np.r_[on, off], np.r_[sizes, -sizes], lambda t: np.exp(-t / 0.25) / 0.25)
    return 150 * site.coupling() * np.cumsum(current) * 4 / site.rate


def cathodic(site: Site) -> np.ndarray:
    """A rectifier that is on for four fifths of each cycle."""
    cycle, rise = site.rng.uniform(4, 15), 2 / site.rate

    def shape(t: np.ndarray) -> np.ndarray:
        return np.exp(-np.maximum(t - 0.8 * cycle, 0) / rise) - np.exp(-t / rise)

    times = site.every(cycle, 0.002)
    return 50 * site.coupling() * site.train(times, np.ones(len(times)), shape)


def mostly_on(site: Site) -> np.ndarray:
    return noise.near_source(site.quiet, ~noise.on_and_off(site.n, site.rng, 1, 0.2), site.rng, 2.5)


def always_on(site: Site) -> np.ndarray:
    return noise.near_source(site.quiet, np.ones(site.n, bool), site.rng, 0.9)


def wind(site: Site) -> np.ndarray:
    """Gusts shake each coil on its own, mostly from 0.1 to 5 Hz."""
    frequencies = fields.frequencies_of(site.n, site.rate)
    shape = np.exp(-((np.log(frequencies / 0.7) / 2) ** 2))
    shaking = np.fft.irfft(fields.random_spectra(site.rng, 5, site.n, site.rate, 1.0) * shape, site.n)
    return 0.5 * _COILS * shaking * np.exp(0.7 * site.wander(30))


def vehicles(site: Site) -> np.ndarray:
    """Magnetic dipoles that pass in a few seconds, each with its own moment and speed."""
    noises = np.zeros((5, site.n))
    for time in site.at_random(90):
        passing = site.rng.uniform(1, 3)
        near = slice(*np.clip(((time + 30 * passing * np.array([-1, 1])) * site.rate).astype(int), 0, site.n))
        x = (np.arange(near.start, near.stop) / site.rate - time) / passing
        noises[:, near] += site.rng.normal(size=(5, 3)) @ (np.array([x**0, x, x**2]) / (1 + x**2) ** 2.5)
    return 30 * _COILS * noises


def _none(site: Site) -> np.ndarray:
    return np.zeros((5, 1))


@dataclass(frozen=True)
class Kind:
    """A row of the table. `target` is the median and 90th percentile of the error in Z to reach, in percent."""

    title: str
    noise: Callable[[Site], np.ndarray]
    remote: bool
    target: tuple[float, float] = (1.2, 6)


KINDS = {
    "clean": Kind("none", _none, False),
    "dead-band": Kind("the dead band, with steady noise in H as large as the signal", dead_band, False, (2, 12)),
    "fence": Kind("an electric fence", fence, False),
    "pump": Kind("a pump's wandering line, with harmonics", pump, False),
    "decaying-steps": Kind("steps in E that decay over seconds", decaying_steps, False),
    "charges": Kind("charge and discharge pulses, on E and H", charges, False),
    "uneven-steps": Kind("sharp steps in each dipole, each with its own decay", uneven_steps, False),
    "held-charges": Kind("smooth charges, each held for its own time", held_charges, False),
    "cathodic": Kind("a pipeline's cathodic protection", cathodic, True),
    "mostly-on": Kind("a near source that is off for a fifth of the night", mostly_on, True, (2, 10)),
    "always-on": Kind("a near source that is always on", always_on, True, (12, 40)),
    "noisy-remote": Kind("a remote far noisier than the station", _none, True, (0.5, 2)),
    "clock": Kind("a remote whose clock is 18 s out", _none, True),
    "wind": Kind("wind on the coils", wind, True, (1.0, 2.8)),
    "vehicles": Kind("passing vehicles", vehicles, True, (0.3, 5.3)),
}


def make(
    kind: str, n: int = SAMPLES, rate: float = RATE, seed: int = 0, strength: float = 1.0, remote: bool | None = None
) -> tuple[np.ndarray, np.ndarray | None]:
    """The local array (5, n), and the remote's or None. `remote` gives or withholds one, whatever the kind."""
    local, far = make_with_remotes(kind, [5 * strength if kind == "noisy-remote" else 0.05], n, rate, seed, strength)
    if kind == "clock":  # the field is periodic
        far = np.roll(far, round(CLOCK_ERROR * strength * rate), axis=1)
    return local, far if (KINDS[kind].remote if remote is None else remote) else None


def make_with_remotes(
    kind: str, shares: list[float], n: int = SAMPLES, rate: float = RATE, seed: int = 0, strength: float = 1.0
) -> list[np.ndarray]:
    """The local array, then a remote for each of `shares`: the amplitude of its noise over the field's."""
    rng, frequencies = np.random.default_rng(seed), fields.frequencies_of(n, rate)
    clean = fields.field_spectra(cases.EARTH, natural.natural_spectra(rng, n, rate), frequencies)
    quiet = np.fft.irfft(fields.with_noise(clean, np.array([0.05, 0.05, 0.03, 0.03, 0.05]), rng), n)
    local = quiet + strength * KINDS[kind].noise(Site(quiet, rate, rng))
    return [local, *(np.fft.irfft(fields.with_noise(clean, share, rng), n) for share in shares)]


def score(tf: TransferFunction, band: tuple[float, float] = BAND) -> tuple[float, float, float]:
    """In percent: the median and 90th percentile of the error in Z, and the points that are sure and wrong.

    Those are over 10% off and over three stated errors off. A missing point counts as 100% off, and is not sure.
    """
    errors = cases.errors(tf.periods, tf.z, *band)
    wrong = (errors > 10) & (cases.misses(tf, *band) > 3)
    return float(np.median(errors)), float(np.percentile(errors, 90)), 100 * float(wrong.mean())
