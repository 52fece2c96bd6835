"""Tensors with a planted strike, built from vectors and not by the rotation that is under test."""

import numpy as np

from mtcore.transfer import TransferFunction

PERIODS = np.geomspace(1e-3, 1e3, 37)


def two_layers(top, thickness, bottom, periods=PERIODS):
    """Wait's closed form, in (mV/km)/nT."""
    iwm = 2j * np.pi / periods * 4e-7 * np.pi
    ratio = np.sqrt(bottom / top)
    tanh = np.tanh(np.sqrt(iwm / top) * thickness)
    return np.sqrt(iwm * top) * (ratio + tanh) / (1 + ratio * tanh) / (4e-4 * np.pi)


TE, TM = two_layers(100, 300, 3), two_layers(100, 300, 1000)


def planted(strike, twist=0.0, shear=0.0, gains=(1, 1), tipper=0.3, noise=0.0, seed=0, axes=0.0, name="P", tm=TM):
    """A 2D earth seen through Groom and Bailey's twist and shear, in axes whose x points to `axes`.

    `strike` may vary with period. The real Wiese arrow points 90 degrees clockwise from it.
    """
    angle = np.radians(np.broadcast_to(strike, PERIODS.shape) - axes)
    along, across = np.c_[np.cos(angle), np.sin(angle)], np.c_[-np.sin(angle), np.cos(angle)]
    t, e = np.tan(np.radians([twist, shear]))
    distortion = np.array([[1, -t], [t, 1]]) @ np.array([[1, e], [e, 1]]) / np.sqrt((1 + t * t) * (1 + e * e)) * gains
    te_field, tm_field = (distortion[0, i] * along + distortion[1, i] * across for i in (0, 1))
    z = np.einsum("n,ni,nj->nij", TE, te_field, across) - np.einsum("n,ni,nj->nij", tm, tm_field, along)
    error = (noise or 0.01) * np.linalg.norm(z, axis=(1, 2), keepdims=True) / np.sqrt(2)
    rng = np.random.default_rng(seed)
    z = z + bool(noise) * error * (rng.normal(size=(*z.shape, 2)) @ [1, 1j]) / np.sqrt(2)
    more = {"tipper": across * tipper * (1 + 0.4j), "tipper_err": 0.01} if tipper else {}
    return TransferFunction.create(name, PERIODS, z, z_err=error, rotation=axes, **more)


def apart(a, b, span):
    """How far angles that repeat every `span` degrees are from each other."""
    return np.abs((np.asarray(a) - b + span / 2) % span - span / 2)
