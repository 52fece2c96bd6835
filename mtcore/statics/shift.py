"""A station's static shift, and its removal from the impedance."""

from dataclasses import dataclass, replace

import numpy as np

from mtcore.settings import Settings, setting
from mtcore.tensor.rotation import rotation_matrices
from mtcore.transfer import TransferFunction

MODES = ("xy", "yx")
LARGEST = 6.0
"""Decades. No near-surface body shifts a curve this far."""


@dataclass(frozen=True, kw_only=True)
class Shift(Settings):
    """log10 of observed over true apparent resistivity. A mode with no value is left as it is."""

    xy: float | None = setting(None, unit="decades", low=-LARGEST, high=LARGEST, help="How far xy stands too high")
    yx: float | None = setting(None, unit="decades", low=-LARGEST, high=LARGEST, help="How far yx stands too high")
    axes: float = setting(0.0, unit="degrees", low=-360, high=360, help="Bearing of the x axis that xy and yx refer to")
    xy_error: float | None = setting(None, unit="decades", low=0, help="Standard error of the xy shift")
    yx_error: float | None = setting(None, unit="decades", low=0, help="Standard error of the yx shift")
    method: str = setting("manual", help="How the shift was found")


def remove_shift(tf: TransferFunction, shift: Shift) -> TransferFunction:
    """Scale the electric fields along the shift's axes by 10^(-s/2). The result stays in the axes of `tf`.

    Where the two sets of axes agree, that scales each row of Z and its errors. Where they do not, it mixes
    the rows, so that removing a shift and rotating give the same impedance in either order.
    """
    gain_x, gain_y = 10 ** (-np.array([shift.xy or 0.0, shift.yx or 0.0]) / 2)
    along_x = rotation_matrices(shift.axes - tf.rotation)[:, 0]
    undo = gain_y * np.eye(2) + (gain_x - gain_y) * along_x[:, :, None] * along_x[:, None, :]

    def mixed(weights: np.ndarray, values: np.ndarray) -> np.ndarray:
        """The matrix product, in which a missing value of no weight does no harm."""
        return np.where(weights[..., None] == 0, 0, weights[..., None] * values[:, None]).sum(axis=2)

    return replace(tf, z=mixed(undo, tf.z), z_err=np.sqrt(mixed(undo**2, tf.z_err**2)))
