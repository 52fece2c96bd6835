"""Static shifts by spatial averaging."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from mtcore.errors import SfericError
from mtcore.geography import distances
from mtcore.statics.levels import band_levels, fill_bands, in_fixed_axes
from mtcore.statics.options import Averaging
from mtcore.statics.screening import outliers, with_outliers
from mtcore.statics.shift import MODES, UNSEEN, Note, ShiftEstimate
from mtcore.tensor.profile import positions
from mtcore.transfer import TransferFunction
from mtcore.words import significant

_MEDIAN_ERROR = 1.25  # over that of the mean: √(π/2), for normal scatter


def average(stations: Sequence[TransferFunction], options: Averaging | None = None) -> ShiftEstimate:
    """How far each curve stands above the average of its neighbours' and its own, at one period.

    The error is that of the average. A station with no position is compared with all the others. `outliers`
    are in no average.

    For each mode, s = log10 ρa - mean(log10 ρa of the n neighbours) in decades, with the error std / √n.
    """
    options, stations = options or Averaging(), [in_fixed_axes(tf) for tf in stations]
    if len(stations) < 2:
        raise SfericError(
            "an average needs two stations or more; add some, use the method tdem, or shift by hand",
            setting="statics.method",
        )
    odd = outliers(stations)
    sound = list(compress(stations, ~odd))
    return with_outliers(_of_sound(sound, options), stations, odd)


def _of_sound(stations: Sequence[TransferFunction], options: Averaging) -> ShiftEstimate:
    points = positions(stations)
    levels = fill_bands(band_levels(stations, options.period), points)
    band = 0 if options.period is None else -1
    log_rho, apart = levels.log_rho[band], distances(points, points)
    shifts, errors = np.full((2, len(stations), 2), np.nan)
    lost = np.isnan(points).any(axis=1)
    notes: list[str] = [
        Note(f"{name} has no position, so it is compared with all stations", name)
        for name in compress((tf.station for tf in stations), lost)
    ]
    for index, mode in np.argwhere(np.isfinite(log_rho)):
        others = np.flatnonzero(np.isfinite(log_rho[:, mode]))
        if not lost[index]:
            away = np.nan_to_num(apart[index, others], nan=np.inf)
            radius = options.radius or np.sort(away)[: options.neighbours][-1]
            others = others[away <= radius]
        if len(values := log_rho[others, mode]) > 1:
            median = options.statistic == "median"
            shifts[index, mode] = log_rho[index, mode] - (np.median(values) if median else values.mean())
            errors[index, mode] = values.std(ddof=1) / np.sqrt(len(values)) * (_MEDIAN_ERROR if median else 1)
    for tf, own in zip(stations, shifts, strict=True):
        if lacking := [mode for mode, shift in zip(MODES, own, strict=True) if np.isnan(shift)]:
            text = f"{tf.station} has no sound data or no neighbour in {' and '.join(lacking)}, so no shift"
            notes.append(Note(text, tf.station))
    remark = f"Averaged at {significant(levels.periods[band])} s. {UNSEEN}"
    return ShiftEstimate.of("average", stations, shifts, errors, notes, remark)
