from dataclasses import replace

import numpy as np

from mtcore.tensor.dimensionality import dimensionality
from mtcore.tensor.phase_tensor import phase_tensor, phase_tensor_errors
from tests.tensors import PERIODS, TE, TM, planted


def with_skew(tf, beta):
    """Turns Im Z, so that the phase tensor is no longer symmetric."""
    cos, sin = np.cos(np.radians(2 * beta)), np.sin(np.radians(2 * beta))
    return replace(tf, z=tf.z.real + 1j * tf.z.imag @ np.moveaxis([[cos, sin], [-sin, cos]], -1, 0))


def test_each_range_of_periods_gets_its_verdict():
    split = np.where(PERIODS > 0.11, TE * np.exp(-0.3j), TE)
    found = dimensionality(with_skew(planted(25, tipper=0, tm=split), np.where(PERIODS > 11, 8, 0)))
    assert found.verdicts.tolist() == ["1D"] * 13 + ["2D"] * 12 + ["3D"] * 12
    np.testing.assert_allclose(found.beta[-12:], 8)
    assert found.summary() == "1D to 0.1 s, 2D to 10 s, 3D beyond"


def test_a_tipper_alone_rules_out_1d():
    assert dimensionality(planted(25, tm=TE)).summary() == "2D throughout"


def test_distortion_is_not_taken_for_3d():
    found = dimensionality(planted(25, twist=30, tipper=0, tm=TE))
    np.testing.assert_allclose(found.skew, np.tan(np.radians(30)))
    assert found.summary() == "1D throughout; galvanic distortion is likely"


def test_noise_is_not_taken_for_structure():
    assert dimensionality(planted(25, tipper=0, tm=TE, noise=0.03)).summary() == "1D throughout"
    assert (dimensionality(planted(25, noise=0.5)).verdicts == "").mean() > 0.8


def test_without_the_diagonal_there_is_no_verdict():
    tf = planted(0)
    assert dimensionality(replace(tf, z=np.where(np.eye(2), np.nan, tf.z))).summary().startswith("no verdict")


def test_the_principal_phases_are_those_of_te_and_tm():
    found, phases = phase_tensor(planted(25, 15, 20).z), np.degrees(np.angle([TE, TM]))
    np.testing.assert_allclose([found.phase_min, found.phase_max], np.sort(phases, axis=0))


def test_phase_tensor_errors_are_the_scatter_of_noisy_copies():
    tf = planted(25, 10, 15).take(np.array([8, 12]))
    noise = np.random.default_rng(0).normal(size=(4000, 2, 2, 2, 2)) @ [1, 1j] / np.sqrt(2)
    scattered, stated = phase_tensor(tf.z + noise * tf.z_err), phase_tensor_errors(tf.z, tf.z_err)
    for name, errors in vars(stated).items():
        np.testing.assert_allclose(getattr(scattered, name).std(axis=0), errors, rtol=0.06)
