"""The phase tensor, which galvanic distortion does not change."""

from dataclasses import astuple, dataclass

import numpy as np

from mtcore.tensor.invariants import ratio
from mtcore.tensor.rotation import wrapped

_CIRCLE = 1e-9  # an ellipse this round has no direction but that of rounding


@dataclass(frozen=True, eq=False)
class PhaseTensor:
    """Angles in degrees. `azimuth` is that of the major axis, alpha - beta, from the x axis of Z, in 0 to 180."""

    beta: np.ndarray
    azimuth: np.ndarray
    phase_max: np.ndarray
    phase_min: np.ndarray
    ellipticity: np.ndarray


def phase_tensor(z: np.ndarray) -> PhaseTensor:
    """Of (..., 2, 2) impedances: inverse(Re Z) Im Z. Missing where Re Z is singular."""
    (a, b), (c, d) = np.moveaxis(z.real, (-2, -1), (0, 1))
    inverse = np.moveaxis(ratio(np.array([[d, -b], [-c, a]]), a * d - b * c), (0, 1), (-2, -1))
    (xx, xy), (yx, yy) = np.moveaxis(inverse @ z.imag, (-2, -1), (0, 1))
    split, mean = np.hypot(xx - yy, xy + yx) / 2, np.hypot(xx + yy, xy - yx) / 2
    alpha, beta = np.degrees(np.arctan2(xy + yx, xx - yy)) / 2, np.degrees(np.arctan2(xy - yx, xx + yy)) / 2
    return PhaseTensor(
        beta=beta,
        azimuth=np.where(split > _CIRCLE * mean, (alpha - beta) % 180, np.nan),
        phase_max=np.degrees(np.arctan(mean + split)),
        phase_min=np.degrees(np.arctan(mean - split)),
        ellipticity=ratio(split, mean),
    )


def phase_tensor_errors(z: np.ndarray, z_err: np.ndarray) -> PhaseTensor:
    """First-order errors, for (n, 2, 2) impedances whose real and imaginary parts share the variance z_err²."""
    step = 1e-4
    nudges = np.r_[np.eye(4), 1j * np.eye(4)].reshape(8, 1, 2, 2)
    changes = np.array(astuple(phase_tensor(z + step * nudges * z_err))) - np.array(astuple(phase_tensor(z)))[:, None]
    return PhaseTensor(*np.sqrt((wrapped(changes, 180) ** 2).sum(axis=1) / 2) / step)
