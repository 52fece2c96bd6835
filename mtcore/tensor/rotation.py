"""Rotation of the axes, clockwise from north."""

from dataclasses import replace
from typing import Any

import numpy as np

from mtcore.transfer import TransferFunction


def rotation_matrices(degrees: Any) -> np.ndarray:
    """R = [[cos, sin], [-sin, cos]] for each angle. Right angles are exact, so they mix no elements."""
    cos, sin = (f(np.radians(degrees)).round(15) for f in (np.cos, np.sin))
    return np.stack([np.stack([cos, sin], -1), np.stack([-sin, cos], -1)], -2)


def _combine(weights: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Weighted sums of (period, element); missing where a missing element has any weight."""
    terms = np.where(weights == 0, 0, weights * values.reshape(len(values), 1, weights.shape[2]))
    return terms.sum(axis=2).reshape(values.shape)


def rotate(tf: TransferFunction, degrees: Any) -> TransferFunction:
    """With the x axis at this bearing, one for all periods or one for each. Errors are taken as independent."""
    bearing = np.broadcast_to(np.asarray(degrees, float), tf.periods.shape)
    turn, tipper_turn = rotation_matrices(bearing - tf.rotation), rotation_matrices(bearing - tf.tipper_rotation)
    both = np.einsum("nij,nkl->nikjl", turn, turn).reshape(-1, 4, 4)
    return replace(
        tf,
        z=_combine(both, tf.z),
        z_err=np.sqrt(_combine(both**2, tf.z_err**2)),
        tipper=_combine(tipper_turn, tf.tipper),
        tipper_err=np.sqrt(_combine(tipper_turn**2, tf.tipper_err**2)),
        rotation=bearing.copy(),
        tipper_rotation=bearing.copy(),
    )
