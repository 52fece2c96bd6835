"""The level and the phase of each station's curves in narrow bands of period that the stations have in common."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mtcore.errors import SfericError
from mtcore.geography import distances
from mtcore.tensor.rotation import rotate, wrap_angle
from mtcore.transfer import TransferFunction, interpolate
from mtcore.words import period_span

DECADES = 2 / np.log(10)
"""Decades of resistivity for a unit of relative change in Z."""
_WORST_ERROR = 0.3  # of |Z|; a worse point is not used
_SOUND_ERROR = 0.1  # of |Z|, at the median station
_COVERAGE = 0.75  # of the stations at the best-covered period
_BAND, _STEP = 0.26, 0.49  # decades: the width of a band, and from one band to the next
_STRAY_SLOPE, _STRAY_STEP = 0.4, 0.04  # how far a curve may stray from its phase: as a slope, and at least in decades
_STRAY_ERRORS = 3.0  # standard errors, which are allowed besides
_BINS = 12  # to a decade
_DONORS = 4  # the nearest stations, from which one that lacks a band borrows its shape


@dataclass(frozen=True, eq=False)
class Levels:
    """Arrays of (band, station, mode): log10 of resistivity, its variance from noise, and phase in degrees."""

    periods: np.ndarray
    log_rho: np.ndarray
    noise: np.ndarray
    phase: np.ndarray


def in_fixed_axes(tf: TransferFunction) -> TransferFunction:
    """A shift has one pair of axes for all periods: where they turn with period, the middle angle is taken."""
    angle = np.sort(tf.rotation)[len(tf.rotation) // 2]
    return rotate(tf, angle) if np.ptp(tf.rotation) > 0 else tf


def _strays(periods: np.ndarray, log_rho: np.ndarray, error: np.ndarray, phase: np.ndarray) -> np.ndarray:
    """A mask of the points of one curve at either end of a step that their phases do not account for.

    Amplitude and phase are nearly tied by d log ρa / d log T = 1 - φ / 45°, which no static shift changes. Bias from
    a dead band or from the end of a coil's range breaks that tie, however small the stated errors. A curve that
    breaks it at most steps has no better part to prefer, and is left whole.
    """
    width = np.diff(np.log10(periods))
    expected = (1 - (phase[1:] + phase[:-1]) / 2 / 45) * width
    noise = DECADES * np.hypot(error[1:], error[:-1])
    allowed = np.maximum(_STRAY_SLOPE * width, _STRAY_STEP) + _STRAY_ERRORS * noise
    broken = np.abs(np.diff(log_rho) - expected) > allowed
    strays = np.zeros(len(periods), bool)
    if 2 * broken.sum() < len(broken):
        strays[:-1] |= broken
        strays[1:] |= broken
    return strays


def sound_values(tf: TransferFunction) -> np.ndarray:
    """log10 of resistivity, the relative error of Z and the first-quadrant phase, as (3, period, mode).

    A point is missing where its error is over 30%, its phase is out of quadrant, or its curve `_strays` from its
    phase. An error that is not known is 0.
    """
    both = (slice(None), [0, 1], [1, 0])
    rho, error, phase = tf.rho[both], np.nan_to_num(tf.relative_err[both]), wrap_angle(tf.phase[both], 180, 45)
    sound = (rho > 0) & np.isfinite(rho) & (error <= _WORST_ERROR) & (phase > 0) & (phase < 90)
    values = np.where(sound, [np.log10(np.where(sound, rho, 1)), error, phase], np.nan)
    for mode in range(2):
        own = np.flatnonzero(sound[:, mode])
        values[:, own[_strays(tf.periods[own], *values[:, own, mode])], mode] = np.nan
    return values


def _sampled(stations: Sequence[TransferFunction]) -> tuple[np.ndarray, np.ndarray]:
    """Periods taken from the stations' own, and the sound values there as (3, period, station, mode)."""
    every, counts = np.unique(np.concatenate([tf.periods for tf in stations]), return_counts=True)
    commonest_first = every[np.lexsort((-every, -counts))]
    periods = commonest_first[np.unique(np.round(_BINS * np.log10(commonest_first)), return_index=True)[1]]
    values = [
        [[interpolate(tf.periods, mode, periods) for mode in quantity.T] for quantity in sound_values(tf)]
        for tf in stations
    ]
    return periods, np.transpose(values, (1, 3, 0, 2))


def _sound_periods(error: np.ndarray) -> np.ndarray:
    """The indices of the periods at which most stations have good data, or failing that, any data."""
    count = np.isfinite(error).sum(axis=(1, 2))
    covered = np.flatnonzero(count >= max(_COVERAGE * count.max(), 1))
    if not len(covered):
        raise SfericError(
            "no station has data with its phase in quadrant and errors under 30%; check the curves and signs"
        )
    good = covered[np.nanmedian(error[covered], axis=(1, 2)) <= _SOUND_ERROR]
    return good if len(good) else covered


def _bands(log_periods: np.ndarray, sound: np.ndarray) -> list[np.ndarray]:
    bands = []
    while len(sound):
        above = log_periods[sound] - log_periods[sound[0]]
        bands.append(sound[above <= _BAND])
        sound = sound[above >= _STEP]
    return bands


def _band_around(period: float, periods: np.ndarray, error: np.ndarray) -> np.ndarray:
    count = np.isfinite(error).sum(axis=(1, 2))
    covered = np.flatnonzero(2 * count >= count.max())
    away = np.abs(np.log10(periods[covered] / period))
    if away.min() > _BAND:
        ends = periods[covered[[0, -1]]]
        raise SfericError(
            f"too few stations have data at {period:g} s; give a period from {period_span(ends[0], ends[1])}, or none"
        )
    return covered[away <= max(_BAND / 2, away.min())]


def band_levels(stations: Sequence[TransferFunction], period: float | None = None) -> Levels:
    """A band in every half decade of sound data, the shortest first. With `period`, one more band there, last.

    Level and phase are means over a band's n periods. The variance of the level is mean((2 / ln 10 · σ / |Z|)²) /
    n.
    """
    periods, (log_rho, error, phase) = _sampled(stations)
    bands = _bands(np.log10(periods), _sound_periods(error))
    if period is not None:
        bands.append(_band_around(period, periods, error))
    return Levels(
        np.array([np.exp(np.log(periods[band]).mean()) for band in bands]),
        np.array([log_rho[band].mean(axis=0) for band in bands]),
        np.array([((DECADES * error[band]) ** 2).mean(axis=0) / len(band) for band in bands]),
        np.array([phase[band].mean(axis=0) for band in bands]),
    )


def fill_bands(levels: Levels, points: np.ndarray) -> Levels:
    """A station that lacks a band is carried there from its nearest band, along the curves of its neighbours.

    Only their shapes are borrowed, which no shift changes.

    The change of level between the two bands is the mean of theirs, weighted by 1 / (distance + 1 m)². This is our
    own rule.
    """
    log_rho, noise, phase = levels.log_rho.copy(), levels.noise.copy(), levels.phase.copy()
    known, apart = np.isfinite(levels.log_rho), np.nan_to_num(distances(points, points), nan=1e9)
    for band, station, mode in np.argwhere(~known & known.any(axis=0)):
        own = np.flatnonzero(known[:, station, mode])
        source = own[np.abs(np.log(levels.periods[own] / levels.periods[band])).argmin()]
        donors = np.flatnonzero(known[band, :, mode] & known[source, :, mode])
        if not len(donors):
            continue
        donors = donors[np.argsort(apart[station, donors], kind="stable")[:_DONORS]]
        weights = 1 / (apart[station, donors] + 1) ** 2
        rise = levels.log_rho[band, donors, mode] - levels.log_rho[source, donors, mode]
        log_rho[band, station, mode] = levels.log_rho[source, station, mode] + np.average(rise, weights=weights)
        noise[band, station, mode] = levels.noise[source, station, mode] + rise.var()
        phase[band, station, mode] = np.average(levels.phase[band, donors, mode], weights=weights)
    return replace(levels, log_rho=log_rho, noise=noise, phase=phase)


def with_the_same_stations(levels: Levels, keep_last: bool) -> Levels:
    """Only the bands that have all the stations of the first, and only the stations that are in all those bands."""
    known = np.isfinite(levels.log_rho)
    kept = (known >= known[0]).all(axis=(1, 2))
    kept[-1] |= keep_last
    log_rho = np.where(known[kept].all(axis=0), levels.log_rho[kept], np.nan)
    return Levels(levels.periods[kept], log_rho, levels.noise[kept], levels.phase[kept])
