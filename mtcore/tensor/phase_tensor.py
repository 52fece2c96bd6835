"""The phase tensor, which galvanic distortion does not change."""

from dataclasses import astuple, dataclass

import numpy as np

from mtcore.tensor.invariants import ratio
from mtcore.tensor.rotation import wrap_angle

_CIRCLE = 1e-9  # an ellipse this round has no direction but that of rounding
_STEP = 1e-4  # of an error, for finite differences


@dataclass(frozen=True, eq=False)
class PhaseTensor:
    """Angles in degrees. `azimuth` is that of the major axis, alpha - beta, from the x axis of Z, in 0 to 180."""

    beta: np.ndarray
    azimuth: np.ndarray
    phase_max: np.ndarray
    phase_min: np.ndarray
    ellipticity: np.ndarray


def phase_tensor(z: np.ndarray) -> PhaseTensor:
    """Of (..., 2, 2) impedances: inverse(Re Z) Im Z. Missing where Re Z is singular.

    After Caldwell, Bibby and Brown (2004). With Φ that tensor,

        α = ½ atan2(Φxy + Φyx, Φxx - Φyy),    β = ½ atan2(Φxy - Φyx, Φxx + Φyy)

    Its principal values are mean ± split, whose arctangents are `phase_max` and `phase_min`. The ellipticity is
    split / mean. Each result has the shape (...).
    """
    (a, b), (c, d) = np.moveaxis(z.real, (-2, -1), (0, 1))
    inverse = np.moveaxis(ratio(np.array([[d, -b], [-c, a]]), a * d - b * c), (0, 1), (-2, -1))
    (xx, xy), (yx, yy) = np.moveaxis(inverse @ z.imag, (-2, -1), (0, 1))
    split = np.hypot(xx - yy, xy + yx) / 2
    mean = np.hypot(xx + yy, xy - yx) / 2
    alpha = np.degrees(np.arctan2(xy + yx, xx - yy)) / 2
    beta = np.degrees(np.arctan2(xy - yx, xx + yy)) / 2
    return PhaseTensor(
        beta=beta,
        azimuth=np.where(split > _CIRCLE * mean, (alpha - beta) % 180, np.nan),
        phase_max=np.degrees(np.arctan(mean + split)),
        phase_min=np.degrees(np.arctan(mean - split)),
        ellipticity=ratio(split, mean),
    )


def phase_tensor_errors(z: np.ndarray, z_err: np.ndarray) -> PhaseTensor:
    """First-order errors, for (n, 2, 2) impedances whose real and imaginary parts share the variance z_err².

    A quantity q has the variance Σ (∂q/∂p)² z_err² / 2, over the eight real parts p of Z.
    """
    nudges = np.r_[np.eye(4), 1j * np.eye(4)].reshape(8, 1, 2, 2)  # each element's real part, then its imaginary
    nudged = np.array(astuple(phase_tensor(z + _STEP * nudges * z_err)))
    plain = np.array(astuple(phase_tensor(z)))
    changes = wrap_angle(nudged - plain[:, None], 180)
    return PhaseTensor(*np.sqrt((changes**2).sum(axis=1) / 2) / _STEP)
