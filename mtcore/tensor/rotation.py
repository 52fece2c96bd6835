"""Rotation of the axes, clockwise from north."""

from dataclasses import replace
from typing import Any

import numpy as np

from mtcore.transfer import TransferFunction

_SMALL_TURN = 10.0  # degrees from a right angle, within which one row of Z survives without the other


def rotation_matrices(degrees: Any) -> np.ndarray:
    """R = [[cos, sin], [-sin, cos]] for each angle. Right angles are exact, so they mix no elements."""
    cos, sin = (f(np.radians(degrees)).round(15) for f in (np.cos, np.sin))
    return np.stack([cos, sin, -sin, cos], -1).reshape(*cos.shape, 2, 2)


def _combine(weights: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Weighted sums of (period, element); missing where a missing element has any weight."""
    terms = np.where(weights == 0, 0, weights * values.reshape(len(values), 1, weights.shape[2]))
    return terms.sum(axis=2).reshape(values.shape)


def _from_sensors(tf: TransferFunction) -> tuple[np.ndarray, np.ndarray]:
    """The matrices that square the electric and the magnetic side of Z."""
    if not tf.skewed_axes:
        return np.eye(2), np.eye(2)
    directions = rotation_matrices(np.array(tf.skewed_axes))[:, 0]
    return np.linalg.inv(directions[:2]), directions[2:].T


def _tipper_turn(tf: TransferFunction, degrees: Any, magnetic: np.ndarray) -> np.ndarray:
    return rotation_matrices(degrees - tf.tipper_rotation) @ magnetic


def rotated_tipper(tf: TransferFunction, degrees: Any) -> np.ndarray:
    """The (n, 2) tipper of `rotate`, without the cost of the rest."""
    return _combine(_tipper_turn(tf, degrees, _from_sensors(tf)[1]), tf.tipper)


def _with_stand_ins(tf: TransferFunction, degrees: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Z and its errors for a turn by `degrees`, and the rows (n, 2) that are missing after it.

    A turn by a small θ mixes only sin θ of one row into the other. So where one row is masked or dead, the other need
    not be lost: it stands in for it, as Zxx = −Zyy and Zxy = −Zyx, with errors as large as its own length.
    """
    whole, gone = np.isfinite(tf.z).all(axis=2), np.isnan(tf.z).all(axis=2)
    small = (np.abs(wrap_angle(degrees, 90)) <= _SMALL_TURN) & (not tf.skewed_axes)
    filled = gone & whole[:, ::-1] & small[:, None]
    if not filled.any():
        return tf.z, tf.z_err, filled
    other = -tf.z[:, ::-1, ::-1]
    z = np.where(filled[..., None], other, tf.z)
    z_err = np.where(filled[..., None], np.linalg.norm(other, axis=2, keepdims=True), tf.z_err)
    exchanged = np.abs(wrap_angle(degrees, 180)) > 45
    return z, z_err, np.where(exchanged[:, None], filled[:, ::-1], filled)


def rotate(tf: TransferFunction, degrees: Any) -> TransferFunction:
    """With the x axis at this bearing, one for all periods or one for each. Errors are taken as independent.

    That is not undone by rotating back, so always rotate the original.

    Z′ = R Z Rᵀ and T′ = T Rᵀ, with the R of `rotation_matrices` for the turn. An element Σ w Z has the variance Σ
    w² σ².
    """
    bearing = np.broadcast_to(np.asarray(degrees, float), tf.periods.shape)
    electric, magnetic = _from_sensors(tf)
    turn = rotation_matrices(bearing - tf.rotation)
    both = np.einsum("nij,nkl->nikjl", turn @ electric, turn @ magnetic).reshape(-1, 4, 4)
    tipper_turn = _tipper_turn(tf, bearing, magnetic)
    z, z_err, missing = _with_stand_ins(tf, bearing - tf.rotation)
    z, z_err = _combine(both, z), np.sqrt(_combine(both**2, z_err**2))
    z[missing], z_err[missing] = complex(np.nan, np.nan), np.nan
    return replace(
        tf,
        z=z,
        z_err=z_err,
        tipper=_combine(tipper_turn, tf.tipper),
        tipper_err=np.sqrt(_combine(tipper_turn**2, tf.tipper_err**2)),
        rotation=bearing.copy(),
        tipper_rotation=bearing.copy(),
        skewed_axes=(),
    )


def square_axes(tf: TransferFunction) -> TransferFunction:
    """In its own axes, but with those at right angles and the tipper in them too."""
    return rotate(tf, tf.rotation) if tf.skewed_axes or (tf.rotation != tf.tipper_rotation).any() else tf


def wrap_angle(degrees: Any, span: float, middle: Any = 0.0) -> Any:
    """An angle that repeats every `span` degrees, within half of that from `middle`."""
    return (degrees - middle + span / 2) % span - span / 2 + middle
