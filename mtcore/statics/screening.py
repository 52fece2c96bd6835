"""Finds the stations whose level is far from all their neighbours', and keeps them out of the others' shifts."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mtcore.geography import distances
from mtcore.statics.levels import band_levels, fill_bands
from mtcore.statics.shift import Note, ShiftEstimate
from mtcore.tensor.profile import positions
from mtcore.transfer import TransferFunction

_NEIGHBOURS = 8
_FEWEST = 4  # stations with a level: among fewer, no one can be told to be the odd one
_LEAST_GAP = 1.0  # decades
_SPREADS = 4.0  # how many standard deviations make an outlier
_MAD_TO_DEVIATION = 1.4826  # for normal scatter


def _levels(stations: Sequence[TransferFunction]) -> tuple[np.ndarray, np.ndarray]:
    """log10 ρa (station, mode) at the shortest sound period, and the distances between the stations."""
    points = positions(stations)
    apart = np.nan_to_num(distances(points, points), nan=np.inf)
    return fill_bands(band_levels(stations), points).log_rho[0], apart


def _nearest(apart: np.ndarray, usable: np.ndarray) -> np.ndarray:
    candidates = np.flatnonzero(usable)
    return candidates[np.argsort(apart[candidates], kind="stable")[:_NEIGHBOURS]]


def _excess(level: np.ndarray, apart: np.ndarray) -> np.ndarray:
    """Each level's gap to the middle half of its neighbours', over the gap that makes an outlier.

    The middle half reaches both sides of a geological contact, so a station beside one has no gap.
    """
    known, excess = np.isfinite(level), np.zeros(len(level))
    if known.sum() < _FEWEST:
        return excess
    own, everyone = level[known], np.arange(len(level))
    around = [level[_nearest(apart[index], known & (everyone != index))] for index in everyone[known]]
    lower, median, upper = np.quantile(around, [0.25, 0.5, 0.75], axis=1, method="nearest")
    deviation = _MAD_TO_DEVIATION * np.median(np.abs(own - median))
    excess[known] = np.maximum(lower - own, own - upper) / max(_LEAST_GAP, _SPREADS * deviation)
    return excess


def outliers(stations: Sequence[TransferFunction]) -> np.ndarray:
    """A mask of the stations that stand over a decade, and four deviations, from their neighbours in either mode.

    The worst is taken out and the rest are judged again, so they fare as if it had never been there. The rule is our
    own.
    """
    found = np.zeros(len(stations), bool)
    if len(stations) < _FEWEST:
        return found
    levels, apart = _levels(stations)
    while True:
        excess = np.max([_excess(np.where(found, np.nan, level), apart) for level in levels.T], axis=0)
        if excess.max() <= 1:
            return found
        found[excess.argmax()] = True


def with_outliers(estimate: ShiftEstimate, stations: Sequence[TransferFunction], odd: np.ndarray) -> ShiftEstimate:
    """An estimate from the stations that are not `odd`, widened to all.

    An outlier's shift takes it to the median of its neighbours' corrected levels. The error is their scatter.
    """
    if not odd.any():
        return estimate
    levels, apart = _levels(stations)
    shifts, errors = np.full((2, len(stations), 2), np.nan)
    shifts[~odd], errors[~odd] = estimate.shifts, estimate.errors
    corrected = levels - shifts
    for index, mode in np.argwhere(odd[:, None] & np.isfinite(levels)):
        around = corrected[_nearest(apart[index], np.isfinite(corrected[:, mode])), mode]
        if len(around) > 1:
            shifts[index, mode], errors[index, mode] = levels[index, mode] - np.median(around), around.std(ddof=1)
    screened = [tf for tf, is_odd in zip(stations, odd, strict=True) if is_odd]
    notes = [
        Note(f"{tf.station} is an outlier: it is levelled to its neighbours, and moves no other shift", tf.station)
        for tf in screened
    ]
    whole = ShiftEstimate.of(estimate.method, stations, shifts, errors, [*notes, *estimate.notes], estimate.remark)
    return replace(whole, notes=tuple(dict.fromkeys(whole.notes)))
