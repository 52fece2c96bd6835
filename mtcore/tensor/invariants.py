"""What does not change with the axes, and the Niblett-Bostick transform."""

from dataclasses import dataclass

import numpy as np

from mtcore.tensor.rotation import square_axes
from mtcore.transfer import MU0, TransferFunction

MODES = ("xy", "yx", "det", "average", "ssq")


@dataclass(frozen=True, eq=False)
class Curve:
    """One impedance in (mV/km)/nT against period, signed so that a half-space has a phase of 45 degrees."""

    periods: np.ndarray
    z: np.ndarray
    z_err: np.ndarray

    @property
    def rho(self) -> np.ndarray:
        """ρa = 0.2 T |Z|², in ohm m."""
        return 0.2 * self.periods * np.abs(self.z) ** 2

    @property
    def rho_err(self) -> np.ndarray:
        """To first order, 2 ρa σ / |Z|, in ohm m."""
        return 0.4 * self.periods * np.abs(self.z) * self.z_err

    @property
    def phase(self) -> np.ndarray:
        return np.degrees(np.angle(self.z))

    @property
    def phase_err(self) -> np.ndarray:
        """σ / |Z| as an angle, in degrees."""
        return np.minimum(np.degrees(ratio(self.z_err, np.abs(self.z))), 180.0)


def ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    """NaN where `bottom` is zero."""
    with np.errstate(invalid="ignore"):
        return top / np.where(bottom == 0, np.nan, bottom)


def _root_near(square: np.ndarray, guide: np.ndarray) -> np.ndarray:
    """Of the two roots, the one on the side of `guide`."""
    root = np.sqrt(square)
    return np.where((root * guide.conj()).real < 0, -root, root)


def curve(tf: TransferFunction, mode: str) -> Curve:
    """`xy`, `yx` (negated), or an invariant: `det` is sqrt(det Z), `average` is (Zxy - Zyx)/2, and `ssq` is the
    root of half the sum of the squared elements, which galvanic distortion does not bias downward.

    Errors are first-order, from independent elements. `det` and `ssq` are missing where the diagonal is.
    """
    if mode in ("xy", "yx"):
        row, column, sign = (0, 1, 1) if mode == "xy" else (1, 0, -1)
        return Curve(tf.periods, sign * tf.z[:, row, column], tf.z_err[:, row, column])
    tf = square_axes(tf)
    z, error = tf.z, tf.z_err
    average = (z[:, 0, 1] - z[:, 1, 0]) / 2
    if mode == "average":
        return Curve(tf.periods, average, np.hypot(error[:, 0, 1], error[:, 1, 0]) / 2)
    if mode == "det":
        determinant = z[:, 0, 0] * z[:, 1, 1] - z[:, 0, 1] * z[:, 1, 0]
        value, slopes = _root_near(determinant, average), z[:, ::-1, ::-1]
    elif mode == "ssq":
        value, slopes = _root_near((z**2).sum(axis=(1, 2)) / 2, average), z
    else:
        raise ValueError(f"the mode is {mode!r}, not one of {MODES}")
    terms = np.where(slopes == 0, 0, np.abs(slopes) * error)
    return Curve(tf.periods, value, ratio(np.sqrt((terms**2).sum(axis=(1, 2))), 2 * np.abs(value)))


def niblett_bostick(sounding: Curve) -> tuple[np.ndarray, np.ndarray]:
    """Depth in m and resistivity in ohm m. The resistivity is missing where the phase is not within 0 to 90.

    depth = √(ρa / (ω μ0)) and ρ = ρa · (90° / φ - 1), each as (period,).
    """
    phase = np.where((sounding.phase > 0) & (sounding.phase < 90), sounding.phase, np.nan)
    depth = np.sqrt(sounding.rho * sounding.periods / (2 * np.pi * MU0))
    return depth, sounding.rho * (90 / phase - 1)
