"""Makes one reference of several remotes.

Each remote predicts the station's H through its own smooth transfer. The predictions are averaged cell by cell, each by
the inverse of what it leaves unexplained around that time. So a remote counts where and when it is good, and the others
stand in where it has a gap. Chave and Thomson (2004) regress on all remotes at once; a fit that free would take up some
of the station's own noise at long periods. The method is Sferic's own.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mtcore.estimation.bands import REMOTE, Band, H, mix_rows
from mtcore.estimation.intersite import smooth_transfers
from mtcore.estimation.robust import Regression
from mtcore.estimation.smoothing import running_mean

_ABSENT = 1e-6  # of a remote's strong cells' power: what rounding leaves of the line that bridges a gap
_SMOOTHED_WINDOWS = 12
_FEWEST_CELLS = 4


def _rows(place: int) -> slice:
    return slice(REMOTE.start + 2 * place, REMOTE.stop + 2 * place)


def _present(band: Band, place: int) -> np.ndarray:
    power = np.einsum("iic->c", band.powers[_rows(place), _rows(place)])
    return power > _ABSENT * np.quantile(power, 0.95)


def _with_one(band: Band, place: int) -> Band:
    rows = np.r_[: REMOTE.start, _rows(place)]
    return replace(band, powers=band.powers[np.ix_(rows, rows)]).take(_present(band, place))


def _averaged(band: Band, transfers: Sequence[np.ndarray]) -> Band:
    change = np.eye(len(band.powers), dtype=complex)
    for place, transfer in enumerate(transfers):
        change[_rows(place), _rows(place)] = transfer
    predicted, width = mix_rows(band, change), max(_SMOOTHED_WINDOWS // band.windows, 3)
    trust = np.zeros((len(transfers), 2, len(band)))
    for place, transfer in enumerate(transfers):
        left = Regression(predicted, H, _rows(place), _rows(place)).residuals(np.eye(2))
        there = _present(band, place) * transfer.any()
        trust[place] = [there / np.maximum(running_mean(coil, width), 1e-30) for coil in left]
    shares = (trust / np.maximum(trust.sum(axis=0), 1e-300)).astype(np.float32)
    powers = predicted.powers
    for _ in range(2):  # the rows, and then the columns
        each = powers[REMOTE.start :].reshape(len(transfers), 2, -1, len(band))
        powers = np.concatenate([powers[: REMOTE.start], (each * shares[:, :, None]).sum(axis=0)]).swapaxes(0, 1)
    return replace(band, powers=np.ascontiguousarray(powers))


def with_one_reference(bands: Sequence[Band]) -> list[Band]:
    """The bands in their order, with two rows of reference however many remotes they had."""
    several = [band for band in bands if len(band.powers) > REMOTE.stop and len(band)]
    count = max(((len(band.powers) - REMOTE.start) // 2 for band in several), default=0)
    transfers = {band.period: [np.zeros((2, 2), complex)] * count for band in several}
    for place in range(count):
        single = [one for band in several if len(one := _with_one(band, place)) >= _FEWEST_CELLS]
        for band, transfer in zip(single, smooth_transfers(single), strict=True):
            transfers[band.period][place] = np.nan_to_num(transfer.value)
    return [_averaged(band, transfers[band.period]) if band.period in transfers else band for band in bands]
