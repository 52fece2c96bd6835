from dataclasses import replace

import numpy as np
import pytest

from mtcore.tensor.invariants import MODES, curve, niblett_bostick
from tests.tensors import PERIODS, TE, TM, planted, two_layers


def test_in_1d_every_mode_is_the_one_impedance():
    for mode in MODES:
        np.testing.assert_allclose(curve(planted(40, tm=TE), mode).z, TE)


def test_in_2d_they_are_means_of_te_and_tm():
    means = {"det": np.sqrt(TE * TM), "average": (TE + TM) / 2, "ssq": np.sqrt((TE**2 + TM**2) / 2)}
    for mode, mean in means.items():
        np.testing.assert_allclose(curve(planted(40), mode).z, mean)


@pytest.mark.parametrize("mode", MODES)
def test_errors_are_the_scatter_of_noisy_copies(mode):
    tf = planted(40, 10, 20).take(np.full(4000, 15))
    noise = np.random.default_rng(0).normal(size=(4000, 2, 2, 2)) @ [1, 1j] / np.sqrt(2)
    assert curve(replace(tf, z=tf.z + noise * tf.z_err), mode).z.std() == pytest.approx(curve(tf, mode).z_err[0], 0.04)


def test_niblett_bostick_of_a_half_space():
    depth, rho = niblett_bostick(curve(planted(0, tm=two_layers(100, 1, 100)), "yx"))
    np.testing.assert_allclose(rho, 100)
    np.testing.assert_allclose(depth, 503.29 * np.sqrt(100 * PERIODS / 2), rtol=1e-5)


def test_over_a_perfect_conductor_the_depth_stops_at_it():
    depth, rho = niblett_bostick(curve(planted(0, tm=two_layers(100, 1000, 1e-12)), "yx"))
    assert depth[-10:] == pytest.approx(1000, rel=1e-3) and rho[-1] < 0.01


def test_a_phase_out_of_its_quadrant_gives_no_resistivity():
    assert np.isnan(niblett_bostick(curve(planted(0, tm=TM.conj()), "yx"))[1]).all()
