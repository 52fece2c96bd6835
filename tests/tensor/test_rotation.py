from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mtcore.formats.registry import read_transfer_function
from mtcore.tensor.arrows import induction_arrows, tipper_magnitude
from mtcore.tensor.invariants import curve
from mtcore.tensor.phase_tensor import phase_tensor
from mtcore.tensor.rotation import rotate
from mtcore.tensor.swift import swift_angle, swift_ellipticity, swift_skew
from mtcore.transfer import TransferFunction
from tests.tensors import TE, TM, apart, planted

angles = st.floats(-360, 360)


@st.composite
def tensors(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    z, tipper = rng.normal(size=(5, 2, 2, 2)) @ [1, 1j], rng.normal(size=(5, 2, 2)) @ [1, 1j]
    errors = {"z_err": rng.random((5, 2, 2)), "tipper_err": rng.random((5, 2))}
    axes = {"rotation": rng.uniform(-180, 180, 5), "tipper_rotation": draw(angles)}
    return TransferFunction.create("R", np.arange(1, 6), z, tipper=tipper, **errors, **axes)


@given(strike=angles, axes=angles)
def test_rotating_to_the_strike_gives_te_and_tm(strike, axes):
    tf = rotate(planted(strike, axes=axes), strike)
    np.testing.assert_allclose(tf.z, np.moveaxis([[0 * TE, TE], [-TM, 0 * TM]], -1, 0), atol=1e-9)
    np.testing.assert_allclose(tf.tipper, [[0, 0.3 + 0.12j]] * len(TE), atol=1e-12)
    assert (tf.rotation == strike).all() and (tf.tipper_rotation == strike).all()


@given(tensors(), angles, angles)
def test_only_the_last_bearing_counts(tf, first, second):
    twice, once = rotate(rotate(tf, first), second), rotate(tf, second)
    np.testing.assert_allclose(twice.z, once.z, atol=1e-12)
    np.testing.assert_allclose(twice.tipper, once.tipper, atol=1e-12)
    np.testing.assert_allclose(rotate(once, tf.rotation).z, tf.z, atol=1e-12)


@given(tensors(), angles)
def test_invariants_do_not_change(tf, bearing):
    def invariants(tf):
        phases = phase_tensor(tf.z)
        curves = [curve(tf, mode).z for mode in ("det", "average", "ssq")]
        errors = [(tf.z_err**2).sum(axis=(1, 2)), (tf.tipper_err**2).sum(axis=1)]
        others = [swift_skew(tf.z), swift_ellipticity(tf.z), tipper_magnitude(tf.tipper), *induction_arrows(tf).T]
        return [*curves, *errors, *others, phases.beta, phases.phase_max, phases.phase_min]

    turned = rotate(tf, bearing)
    np.testing.assert_allclose(invariants(turned), invariants(tf), rtol=1e-6, atol=1e-8)
    assert apart(swift_angle(turned.z) + bearing, swift_angle(tf.z) + tf.rotation, 90).max() < 1e-6


@given(tensors())
def test_swifts_angle_leaves_least_on_the_diagonal(tf):
    def diagonal(turn):
        return (np.abs(rotate(tf, tf.rotation + turn).z[:, (0, 1), (0, 1)]) ** 2).sum(axis=1)

    at_swift = rotate(tf, tf.rotation + swift_angle(tf.z)).z
    assert (diagonal(swift_angle(tf.z)) <= np.min([diagonal(turn) for turn in range(0, 90, 5)], axis=0) + 1e-12).all()
    d, s = at_swift[:, 0, 0] - at_swift[:, 1, 1], at_swift[:, 0, 1] + at_swift[:, 1, 0]
    np.testing.assert_allclose(swift_ellipticity(tf.z), np.abs(d / s), atol=1e-9)


def test_errors_are_the_scatter_of_rotated_noise():
    errors, count = np.array([[1.0, 2], [3, 0.5]]), 20000
    noise = np.random.default_rng(1).normal(size=(count, 2, 2)) * errors
    tf = rotate(TransferFunction.create("N", np.arange(1, count + 1), noise, z_err=errors), 25)
    np.testing.assert_allclose(tf.z.std(axis=0), tf.z_err[0], rtol=0.02)


def test_a_missing_diagonal_is_not_taken_for_zero():
    tf = planted(0)
    tf = replace(tf, z=np.where(np.eye(2), np.nan, tf.z))
    assert np.isnan(rotate(tf, 30).z).all()
    np.testing.assert_allclose(rotate(tf, 90).z[:, 0, 1], TM)


def test_skewed_sensors_are_squared():
    true, (ex, ey, hx, hy) = planted(30), np.radians([-12, 95, 0, 80])
    electric, magnetic = (np.array([[np.cos(a), np.sin(a)] for a in pair]) for pair in ((ex, ey), (hx, hy)))
    measured = {"z": electric @ true.z @ np.linalg.inv(magnetic), "tipper": true.tipper @ np.linalg.inv(magnetic)}
    back = rotate(replace(true, **measured, skewed_axes=(-12, 95, 0, 80)), 0)
    np.testing.assert_allclose(back.z, true.z, atol=1e-9)
    np.testing.assert_allclose(back.tipper, true.tipper, atol=1e-12)


def test_a_z_file_turned_to_north_is_the_archives_edi(data):
    """The archive rotated CAS04 from magnetic to true north with its own program."""
    ours = rotate(read_transfer_function(data / "edi/other_formats/CAS04_NVR08.zmm"), 0)
    theirs = read_transfer_function(data / "edi/dialects/emtf_fcu_usarray.edi")
    assert ours.z == pytest.approx(theirs.z, abs=1e-5)
    assert ours.tipper == pytest.approx(theirs.tipper, abs=1e-5)
