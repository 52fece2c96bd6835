"""The natural magnetic field: a background whose strength comes and goes, sferics, and the two dead bands.

It is a plane wave, so every station sees the same one, and `fields.field_spectra` gives the E that follows from it.
Each part is made white, with unit variance on average, and is coloured last by causal filters.

The model is our own. Its numbers are chosen to give processing a hard and plausible test, and are no measurements.
"""

import numpy as np

from mtcore.synthetic.fields import frequencies_of

DEAD_BANDS = ((1.0, 0.3), (2000.0, 0.15))
"""The middle of each in Hz, and the share of the amplitude that is left there."""
SFERICS_PER_SECOND = 25.0
_DEAD_BAND_WIDTH = 2.0  # between the half-power points of a deep one, over its middle frequency
_LIGHTNING_HZ = 1.0  # the magnetosphere drives the field below this, and lightning above
_SFERIC_HZ = 100.0  # single strokes carry more of the power than the background does above about this
_SFERIC_SHARE = 0.9  # of the power, far above that
_SFERIC_SPREAD = 1.0  # standard deviation of ln(amplitude)
_STORMS = ((20.0, 4000.0), (75.0, 1200.0), (140.0, 400.0))  # bearing of H in degrees; Hz below which the pulse lags
_BEARING_SPREAD = 25.0  # degrees, within one storm
_ACTIVITY_PERIODS_S = np.geomspace(60, 6 * 3600, 12)
_ACTIVITY_SPREAD = 0.35  # standard deviation of ln(amplitude)
_ACTIVITY_LIKENESS = 0.5  # correlation of ln(amplitude) between the magnetosphere and lightning
_ACTIVITY_STEP_S = 5.0  # it is interpolated between knots this far apart
_ROLL_OFF = 0.1  # of the sample rate: the width of the band below half the rate in which strokes fade out


def dead_bands(frequencies: np.ndarray) -> np.ndarray:
    """The complex factor by which the dead bands weaken the field; near 1 outside them.

    Each is the notch (1 - x² + i·d·w·x) / (1 - x² + i·w·x), with x = f / its middle, depth d and width w.
    """
    factor = np.ones(len(frequencies), complex)
    for middle, depth in DEAD_BANDS:
        x = frequencies / middle
        damping = 1j * _DEAD_BAND_WIDTH * x
        factor *= (1 - x**2 + depth * damping) / (1 - x**2 + damping)
    return factor


def activity(times: np.ndarray, seed: int = 0) -> np.ndarray:
    """The strength (2, time) of the magnetosphere's field and of lightning's, at rising `times` in seconds.

    It is log-normal, with a mean square of 1 over days. One seed gives one history, whatever the sample rate.
    """
    knots = np.arange(np.floor(times[0]), times[-1] + _ACTIVITY_STEP_S, _ACTIVITY_STEP_S)
    phases = np.random.default_rng(seed).random((2, len(_ACTIVITY_PERIODS_S), 1))
    waves = np.sin(2 * np.pi * (knots / _ACTIVITY_PERIODS_S[:, None] + phases))
    magnetosphere, other = waves.sum(axis=1) * np.sqrt(2 / len(_ACTIVITY_PERIODS_S))
    lightning = _ACTIVITY_LIKENESS * magnetosphere + np.sqrt(1 - _ACTIVITY_LIKENESS**2) * other
    strengths = np.exp(_ACTIVITY_SPREAD * np.array([magnetosphere, lightning]) - _ACTIVITY_SPREAD**2)
    return np.array([np.interp(times, knots, strength) for strength in strengths])


def _sferic_spectra(rng: np.random.Generator, rate: float, strength: np.ndarray) -> np.ndarray:
    """White spectra (2, frequency) of strokes at Poisson times, each with a size and a polarisation of its own."""
    n, per_storm = len(strength), SFERICS_PER_SECOND / len(_STORMS)
    frequencies = frequencies_of(n, rate)
    spectra = np.zeros((2, len(frequencies)), complex)
    for bearing, lag_hz in _STORMS:
        count = rng.poisson(per_storm * n / rate)
        at = rng.integers(0, n, count)
        sizes = rng.choice([-1, 1], count) * rng.lognormal(-(_SFERIC_SPREAD**2), _SFERIC_SPREAD, count) * strength[at]
        angles = np.radians(rng.normal(bearing, _BEARING_SPREAD, count))
        strokes = [np.bincount(at, sizes * part, n) for part in (np.cos(angles), np.sin(angles))]
        # The waveguide delays low frequencies, and more so from further away: the slow tail.
        slow_tail = (lag_hz - 1j * frequencies) / (lag_hz + 1j * frequencies)
        spectra += np.fft.rfft(strokes) * slow_tail
    return spectra * np.sqrt(2 * rate / SFERICS_PER_SECOND)


def natural_spectra(
    rng: np.random.Generator,
    n: int,
    rate: float,
    slope: float = 1.0,
    times: np.ndarray | None = None,
    activity_seed: int | None = None,
) -> np.ndarray:
    """Spectra (2, frequency) of hx and hy. Outside the dead bands they average 1 per root Hz at 1 Hz, times f^-slope.

    `times` gives each sample's time in seconds where the samples are bursts laid end to end. Give the sample rates
    of one survey the same `activity_seed`, so that they are strong at the same times.
    """
    frequencies = frequencies_of(n, rate)
    seed = int(rng.integers(1 << 32)) if activity_seed is None else activity_seed
    strengths = activity(np.arange(n) / rate if times is None else times, seed)
    magnetosphere, lightning = (np.fft.rfft(rng.standard_normal((2, n)) * strength) for strength in strengths)

    to_lightning = 1j * frequencies / (_LIGHTNING_HZ + 1j * frequencies)
    background = magnetosphere * (1 - to_lightning) + lightning * to_lightning

    # As a logger's low-pass does, this keeps a pulse from ringing at half the sample rate.
    roll_off = np.sin(np.pi / 2 * np.clip((0.5 - frequencies / rate) / _ROLL_OFF, 0, 1)) ** 2
    to_sferics = np.sqrt(_SFERIC_SHARE) * roll_off * 1j * frequencies / (_SFERIC_HZ + 1j * frequencies)
    white = background * np.sqrt(1 - np.abs(to_sferics) ** 2) + _sferic_spectra(rng, rate, strengths[1]) * to_sferics
    white[:, 0] = 0
    return white * (1j * frequencies) ** -slope * dead_bands(frequencies) * np.sqrt(rate / 2)
