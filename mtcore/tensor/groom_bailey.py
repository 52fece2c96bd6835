"""Groom-Bailey decomposition: a regional 2D impedance, seen through a twist and a shear of the electric field.

Along strike, each column of Z is one complex number times a real direction. The best direction is an
eigenvector, so only the strike needs a search, and that search is global.

The model is Groom and Bailey's (1989). With R the rotation to strike, t = tan(twist) and e = tan(shear),

    R Z Rᵀ = [[1, -t], [t, 1]] · [[1, e], [e, 1]] · [[0, a], [-b, 0]]

where a and b are the regional impedances times unknown real gains. The misfit is Σ |Z - model|² / error². The
solution by eigenvectors, and the weights against wild periods, are our own.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from math import nan

import numpy as np

from mtcore.tensor.rotation import rotate, rotation_matrices, wrap_angle
from mtcore.tensor.weights import ALL_PERIODS, Band, in_band, tensor_error
from mtcore.transfer import TransferFunction

_FLAT = 1e-12  # of the power in Z: a misfit that varies less than this prefers no angle
_SEARCHES = ((45, 91), (1, 21), (0.1, 21), (0.01, 21), (0.001, 21))  # degrees either way, and trials: ever finer
_REWEIGHTINGS = 4
_OUTLIER = 4.0  # times the median misfit


@dataclass(frozen=True, eq=False)
class Distortion:
    """In degrees, one value for each period. `strike` is from north. `rms` is the misfit in errors."""

    strike: np.ndarray
    twist: np.ndarray
    shear: np.ndarray
    rms: np.ndarray


def _moments(tf: TransferFunction) -> np.ndarray:
    """Re(Z_ij conj Z_kl) / error² for each period, with x north; zero where the tensor is not whole."""
    z = np.nan_to_num(rotate(tf, 0).z * (1 / tensor_error(tf))[:, None, None])
    return np.einsum("nij,nkl->nijkl", z, z.conj()).real


def _columns(moments: np.ndarray, strikes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For strikes (group, trial): the misfit, and the bearings (group, trial, 2) of the E that Hx and Hy induce."""
    h = rotation_matrices(strikes)
    pairs = (h[..., :, None] * h[..., None, :]).reshape(len(strikes), -1, 4)
    power = pairs @ moments.transpose(0, 2, 4, 1, 3).reshape(-1, 4, 4)
    xx, xy, _, yy = np.moveaxis(power.reshape(*h.shape[:-1], 4), -1, 0)
    misfit = ((xx + yy) / 2 - np.hypot((xx - yy) / 2, xy)).sum(axis=-1)
    return np.maximum(misfit, 0), np.degrees(np.arctan2(2 * xy, xx - yy)) / 2


def _least(misfit: Callable[[np.ndarray], np.ndarray], power: np.ndarray) -> np.ndarray:
    """The angle in -45 to 45 at which each row of `misfit(angles)` is least; NaN where all fit alike."""
    best, rows = np.zeros(len(power)), np.arange(len(power))
    for half_width, count in _SEARCHES:
        trials = best[:, None] + np.linspace(-half_width, half_width, count)
        values = misfit(trials)
        best = trials[rows, values.argmin(axis=1)]
        power = np.where(half_width == 45 and np.ptp(values, axis=1) <= _FLAT * power, 0, power)
    return np.where(power > 0, wrap_angle(best, 90), nan)


def _power(moments: np.ndarray) -> np.ndarray:
    return np.einsum("nijij->n", moments)


def _residuals(moments: np.ndarray, strike: float, bearings: np.ndarray) -> np.ndarray:
    """Each period's misfit when the two electric fields must lie along `bearings`."""
    across, h = rotation_matrices(bearings)[:, 1], rotation_matrices(strike)
    return np.maximum(np.einsum("nijkl,ci,cj,ck,cl->n", moments, across, h, across, h, optimize=False), 0)


def _bearings(moments: np.ndarray, weights: np.ndarray, strike: float) -> np.ndarray:
    return _columns(np.tensordot(weights, moments, 1)[None], np.array([[strike]]))[1][0, 0]


def _reweighted(moments: np.ndarray, weights: np.ndarray, strike: float) -> np.ndarray:
    """Weights that keep a wild period from steering the fit."""
    residuals = _residuals(moments, strike, _bearings(moments, weights, strike))
    limit = _OUTLIER * max(float(np.median(residuals)), 1.0)
    return limit / np.maximum(residuals, limit)


def _band_moments(tf: TransferFunction, band: Band) -> np.ndarray:
    moments = _moments(tf)
    return moments[in_band(tf.periods, band) & (_power(moments) > 0)]


def _strike_error(sums: np.ndarray, strike: float, freedom: int) -> float:
    """From the misfit and its curvature, or from how hard the stations pull apart if that gives more."""
    before, least, after = _columns(sums, np.tile(strike + np.array([-1.0, 0.0, 1.0]), (len(sums), 1)))[0].T
    curvature = max((before + after - 2 * least).sum(), 1e-100)
    from_misfit = np.sqrt(2 * least.sum() / freedom / curvature)
    from_stations = np.linalg.norm((after - before) / 2) / curvature
    return float(min(max(from_misfit, from_stations), 45))


def regional_strike(stations: Sequence[TransferFunction], band: Band = ALL_PERIODS) -> tuple[float, float]:
    """The one strike, in -45 to 45 degrees, that fits when each station has its own twist and shear, and its error.

    Both are NaN where the earth is 1D under its distortion.
    """
    sites = [moments for tf in stations if len(moments := _band_moments(tf, band))]
    if not sites:
        return nan, nan
    weights = [np.ones(len(moments)) for moments in sites]
    for _ in range(_REWEIGHTINGS):
        sums = np.array([np.tensordot(w, moments, 1) for w, moments in zip(weights, sites, strict=True)])

        def misfit(trials: np.ndarray, sums: np.ndarray = sums) -> np.ndarray:
            return _columns(sums, trials.repeat(len(sums), axis=0))[0].sum(axis=0, keepdims=True)

        strike = float(_least(misfit, _power(sums).sum(keepdims=True))[0])
        if np.isnan(strike):
            return nan, nan
        weights = [_reweighted(moments, w, strike) for w, moments in zip(weights, sites, strict=True)]
    # A period has 8 real data and 4 unknowns. Each station has a twist and a shear, and all have one strike.
    freedom = sum(4 * len(moments) - 2 for moments in sites) - 1
    return strike, _strike_error(sums, strike, freedom)


def _twist_and_shear(strike: np.ndarray, bearings: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The E of Hy is turned from the strike by twist + shear, and that of Hx from across it by twist - shear."""
    minus, plus = wrap_angle(bearings[..., 0] - strike - 90, 180), wrap_angle(bearings[..., 1] - strike, 180)
    # Of a direction and its opposite, the one that keeps the shear within 45 degrees.
    shear = wrap_angle((plus - minus) / 2, 90)
    return wrap_angle(plus - shear, 180), shear


def free_distortion(tf: TransferFunction, near: float = 0.0) -> Distortion:
    """Each period fitted alone. Of the two strikes that fit alike, the one within 45 degrees of `near` is given."""
    moments = _moments(tf)
    strike = wrap_angle(_least(lambda trials: _columns(moments, trials)[0], _power(moments)), 90, near)
    misfit, bearings = _columns(moments, strike[:, None])
    return Distortion(strike, *_twist_and_shear(strike, bearings[:, 0]), np.sqrt(misfit[:, 0]))


def band_distortion(tf: TransferFunction, strike: float, band: Band = ALL_PERIODS) -> Distortion:
    """One twist and one shear, fitted to the band at a given strike. `rms` is given at every period."""
    moments, bearings = _band_moments(tf, band), np.full(2, nan)
    if len(moments):
        weights = np.ones(len(moments))
        for _ in range(_REWEIGHTINGS):
            weights = _reweighted(moments, weights, strike)
        bearings = _bearings(moments, weights, strike)
    every = _moments(tf)
    rms = np.where(_power(every) > 0, np.sqrt(_residuals(every, strike, bearings) / 4), nan)
    twist, shear = _twist_and_shear(np.array(strike), bearings)
    return Distortion(np.full(len(rms), strike), np.full(len(rms), twist), np.full(len(rms), shear), rms)


def regional(tf: TransferFunction, strike: float, band: Band = ALL_PERIODS) -> TransferFunction:
    """Along strike, without twist and shear, and so with a diagonal of zeros. Each mode keeps its static shift."""
    found, turned = band_distortion(tf, strike, band), rotate(tf, strike)
    twist, shear = found.twist[0], found.shear[0]
    along = rotation_matrices(np.array([90 + twist - shear, twist + shear]))[:, 0].T  # (component of E, column)
    z = (along * turned.z).sum(axis=1)[:, None, :] * (1 - np.eye(2))
    error = np.sqrt(((along * turned.z_err) ** 2).sum(axis=1))[:, None, :].repeat(2, axis=1)
    return replace(turned, z=z, z_err=error)
