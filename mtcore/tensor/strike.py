"""Strike: at each period, and the best single angle for a band and a group of stations."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import nan

import numpy as np

from mtcore.errors import SfericError
from mtcore.tensor.arrows import tipper_angle
from mtcore.tensor.groom_bailey import regional_strike
from mtcore.tensor.invariants import ratio
from mtcore.tensor.phase_tensor import phase_tensor, phase_tensor_errors
from mtcore.tensor.rotation import rotate, square_axes, wrap_angle
from mtcore.tensor.swift import swift_angle, swift_contrast
from mtcore.tensor.weights import ALL_PERIODS, Band, in_band, tensor_error, tensor_size
from mtcore.transfer import TransferFunction

METHODS = ("phase-tensor", "groom-bailey", "swift", "tipper")
CLEAR = 0.15
"""The weight of an angle whose cause stands about two errors from zero."""
_FULL_VOTE = 5.0  # errors: an angle that is defined more sharply than this gains little more weight
_LEAST_TIPPER_ERROR = 0.01

_LONGEST_ARROW = 2.0  # longer ones come from a faulty Hz
_WEAK_DEGREES = 10.0  # a strike with a larger error, or twice that scatter, is called poorly defined
_CHANCE = 1.4  # two deviations of cos 2θ, about √2, for arrows that point anywhere
_AGREEMENT = (0.3, 0.8)  # the least and the most that is asked of the arrows' mean cos 2θ
_GUIDING_WEIGHT, _GUIDING_DEGREES = 0.5, 30  # an arrow guides Swift's angle if it is this clear, and this close to it


@dataclass(frozen=True)
class Strike:
    """Degrees clockwise from north. Unless the tipper has `settled` it, 90 degrees more fits as well.

    `error` is the standard error, and `spread` the scatter of the `count` periods about the angle.
    """

    angle: float
    error: float
    spread: float
    settled: bool
    count: int
    method: str

    def __str__(self) -> str:
        notes = [self.method]
        if max(self.error, self.spread / 2) > _WEAK_DEGREES:
            notes.append("poorly defined")
        if self.method != "tipper":
            notes.append("the tipper settles the 90°" if self.settled else f"{self.angle + 90:.1f}° fits as well")
        return f"{self.angle:z.1f}° ± {self.error:.1f}° ({'; '.join(notes)})"


def period_strikes(tf: TransferFunction, method: str) -> tuple[np.ndarray, np.ndarray]:
    """Each period's strike from north by `swift`, `tipper` or the phase tensor, and its weight, from 0 to 1.

    Both are (period,), and the strike is in degrees. The weight is q² / (q² + 5²), where q is how many errors the
    cause of the angle stands from zero. This weighting is our own.
    """
    tf = square_axes(tf)
    if method == "tipper":
        error = np.fmax(np.sqrt((tf.tipper_err**2).mean(axis=1)), _LEAST_TIPPER_ERROR)
        length = np.hypot(*tf.tipper.real.T)
        angle, sharpness = tipper_angle(tf.tipper), np.where(length < _LONGEST_ARROW, length / error, 0)
    elif method == "swift":
        angle, sharpness = swift_angle(tf.z), swift_contrast(tf.z) * tensor_size(tf) / tensor_error(tf)
    else:
        error = phase_tensor_errors(tf.z, tensor_error(tf)[:, None, None]).azimuth
        angle, sharpness = phase_tensor(tf.z).azimuth, ratio(np.ones(len(error)), 2 * np.radians(error))
    weight = np.nan_to_num(sharpness**2 / (sharpness**2 + _FULL_VOTE**2))
    return angle + tf.rotation, np.where(np.isfinite(angle), weight, 0)


def pooled_strikes(stations: Sequence[TransferFunction], band: Band, method: str) -> tuple[np.ndarray, np.ndarray]:
    """The strikes and weights of all periods in the band that have one."""
    pooled = np.concatenate([np.array(period_strikes(tf, method))[:, in_band(tf.periods, band)] for tf in stations], 1)
    angles, weights = pooled[:, pooled[1] > 0]
    return angles, weights


def _mean(stations: Sequence[tuple[np.ndarray, np.ndarray]], span: float) -> tuple[float, float]:
    """The weighted mean of angles that repeat every `span` degrees, and its standard error.

    The error comes from the scatter of the periods, or from that of whole stations if it is larger.
    """
    votes = [weights * np.exp(2j * np.pi * angles / span) for angles, weights in stations]
    total = np.concatenate(votes).sum()
    if abs(total) == 0:
        return nan, nan
    groups = np.concatenate(votes), np.array([each.sum() for each in votes])
    scatter = max(np.linalg.norm((each * total.conj()).imag) for each in groups) / abs(total) ** 2
    return float(np.angle(total) * span / (2 * np.pi)), float(min(scatter * span / (2 * np.pi), span / 2))


def settled_by_tipper(angle: float, stations: Sequence[TransferFunction], band: Band) -> tuple[float, bool]:
    """Of a strike and its rival at 90 degrees, the one across the real arrows; and whether those could tell."""
    angles, weights = pooled_strikes(stations, band, "tipper")
    clear = weights > CLEAR
    if clear.sum() < max(min(len(clear), 3), len(clear) / 10, 1):  # so few stand out by chance
        return angle, False
    angles, weights = angles[clear], weights[clear]
    agreement = np.average(np.cos(2 * np.radians(angles - angle)), weights=weights)
    by_chance = _CHANCE * np.sqrt((weights**2).sum()) / weights.sum()
    if abs(agreement) < np.clip(by_chance, *_AGREEMENT):
        return angle, False
    if agreement < 0:
        angle += 90
    return float(wrap_angle(angle, 180)), True


def best_strike(stations: Sequence[TransferFunction], band: Band = ALL_PERIODS, method: str = METHODS[0]) -> Strike:
    """The one angle that suits these stations best over a band of periods, by one of `METHODS`.

    It is the circular mean (P / 2π) · arg Σ w exp(2πi θ / P) of `period_strikes`, with P = 90°, or 180° for the
    tipper. `groom-bailey` takes `regional_strike` instead.
    """
    if method not in METHODS:
        raise SfericError(
            f"there is no strike method {method!r}; use one of {', '.join(METHODS)}", setting="tensor.method"
        )
    span = 180 if method == "tipper" else 90
    each = [pooled_strikes([tf], band, method) for tf in stations] or [(np.empty(0), np.empty(0))]
    angles, weights = np.concatenate(each, axis=1)
    angle, error = regional_strike(stations, band) if method == "groom-bailey" else _mean(each, span)
    if np.isnan(angle) or len(angles) == 0:
        cause = "there is no tipper" if method == "tipper" else "the earth is 1D, or no tensor is whole,"
        raise SfericError(f"there is no strike, as {cause} in this band; choose another band or method, or an angle")
    spread = float(np.sqrt(np.average(wrap_angle(angles - angle, span) ** 2, weights=weights)))
    angle, settled = (angle, True) if method == "tipper" else settled_by_tipper(angle, stations, band)
    return Strike(angle, error, spread, settled, len(angles), method)


def strike_or_none(stations: Sequence[TransferFunction], band: Band, method: str) -> Strike | None:
    """`best_strike`, where there is one."""
    try:
        return best_strike(stations, band, method)
    except SfericError:
        return None


def swift_bearings(tf: TransferFunction) -> np.ndarray:
    """Swift's strike from north at each period. A period that has none keeps its axes.

    Of the two angles that fit alike, a clear real arrow chooses. Other periods follow their neighbours, so that
    xy and yx do not change places along the curve.
    """
    angles, _ = period_strikes(tf, "swift")
    known = np.isfinite(angles)
    if not known.any():
        return tf.rotation
    arrows, weights = period_strikes(tf, "tipper")
    chosen = wrap_angle(angles, 90, np.nan_to_num(arrows))
    clear = np.flatnonzero(known & (weights > _GUIDING_WEIGHT) & (np.abs(chosen - arrows) < _GUIDING_DEGREES))
    overall = best_strike([tf], method="swift").angle
    guide = np.full(len(angles), overall)
    if len(clear):
        guide = chosen[clear[np.abs(np.arange(len(angles))[:, None] - clear).argmin(axis=1)]]
    whole = np.isfinite(tf.z).all(axis=(1, 2))
    bearings = np.where(known, wrap_angle(angles, 90, guide), guide)
    return np.where(whole, wrap_angle(bearings, 180, overall), tf.rotation)


def rotate_to_swift(tf: TransferFunction) -> TransferFunction:
    """With the x axis of each period along its own Swift strike."""
    return rotate(tf, swift_bearings(tf))
