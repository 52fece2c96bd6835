"""The response of a layered earth."""

from typing import Any

import numpy as np

from mtcore.transfer import MU0


def layered_impedance(resistivities: Any, thicknesses: Any, periods: Any) -> np.ndarray:
    """Zxy in (mV/km)/nT at `periods` (s), for layers in ohm m and metres from the top down.

    The last resistivity is the half-space below, and has no thickness.
    """
    i_omega_mu = 2j * np.pi * MU0 / np.asarray(periods, float)
    z = np.sqrt(i_omega_mu * resistivities[-1])
    for rho, thickness in zip(resistivities[-2::-1], thicknesses[::-1], strict=True):
        own, tanh = np.sqrt(i_omega_mu * rho), np.tanh(np.sqrt(i_omega_mu / rho) * thickness)
        z = own * (z + own * tanh) / (own + z * tanh)
    return z / (MU0 * 1000)
