import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mtcore.errors import SfericError
from mtcore.formats.registry import read_transfer_function
from mtcore.inversion.forward2d import Block, Layer, Model, forward2d
from mtcore.tensor.arrows import induction_arrows, tipper_angle, tipper_magnitude
from mtcore.tensor.strike import METHODS, best_strike, rotate_to_swift
from mtcore.tensor.swift import swift_angle, swift_skew
from tests.tensors import PERIODS, TE, TM, apart, planted

strikes = st.floats(-180, 180)


@settings(max_examples=20)
@given(strike=strikes, axes=strikes)
def test_planted_strikes_come_back_by_every_method(strike, axes):
    for method in METHODS:
        found = best_strike([planted(strike, axes=axes)], method=method)
        assert apart(found.angle, strike, 180) < 0.001 and found.settled


@settings(max_examples=20)
@given(strike=strikes, twist=st.floats(-55, 55), shear=st.floats(-40, 40), gain=st.floats(0.3, 3))
def test_and_under_distortion_by_the_phase_tensor_and_groom_bailey(strike, twist, shear, gain):
    for method in ("phase-tensor", "groom-bailey"):
        assert apart(best_strike([planted(strike, twist, shear, (gain, 1))], method=method).angle, strike, 180) < 0.001


def test_distortion_misleads_swift():
    assert apart(best_strike([planted(30, 20, 25)], method="swift").angle, 30, 90) > 5


@pytest.mark.parametrize("method", ["phase-tensor", "groom-bailey"])
def test_a_noisy_group_gives_its_strike_with_an_honest_error(method):
    rng, misses, errors = np.random.default_rng(0), [], []
    for _ in range(20):
        group = [planted(-62, *rng.uniform(-25, 25, 2), noise=0.03, seed=rng.integers(1e9)) for _ in range(4)]
        found = best_strike(group, method=method)
        misses.append(found.angle + 62)
        errors.append(found.error)
    scatter = np.sqrt(np.mean(np.square(misses)))
    assert scatter < 0.5
    assert 0.6 < np.mean(errors) / scatter < 1.6


@pytest.mark.parametrize("method", ["phase-tensor", "groom-bailey"])
def test_wild_periods_with_small_errors_do_not_steer_it(method):
    tf, wild = planted(20, 10, 15), planted(55, -30, -20)
    tf.z[[12, 25]] = wild.z[[12, 25]]
    assert apart(best_strike([replace(tf, z_err=tf.z_err / 100)], method=method).angle, 20, 180) < 1


def test_each_band_has_its_own_strike():
    tf = planted(np.where(PERIODS < 1.1, 10, 70))
    for method in METHODS:
        assert best_strike([tf], (0, 1), method).angle == pytest.approx(10, abs=0.001)
        assert best_strike([tf], (1.4, 1000), method).angle == pytest.approx(70, abs=0.001)


def test_without_a_tipper_the_ambiguity_is_stated():
    found = best_strike([planted(70, tipper=0)])
    assert not found.settled
    assert str(found) == "-20.0° ± 0.0° (phase-tensor; 70.0° fits as well)"


def test_a_tipper_of_noise_settles_nothing(data):
    rng, tf = np.random.default_rng(0), planted(70)
    noisy = [replace(tf, tipper=0.01 * rng.normal(size=(37, 2, 2)) @ [1, 1j] / np.sqrt(2)) for _ in range(30)]
    assert not any(best_strike([each]).settled for each in noisy)
    assert not best_strike([read_transfer_function(data / "edi/dialects/usgs_yellowstone.edi")]).settled


@pytest.mark.parametrize("method", METHODS)
def test_a_layered_earth_has_no_strike(method):
    with pytest.raises(SfericError, match="there is no strike"):
        best_strike([planted(30, tipper=0, tm=TE)], method=method)


def test_swift_rotation_follows_a_turning_strike_and_keeps_te_on_xy():
    turning = np.linspace(20, 130, len(PERIODS))
    tf = rotate_to_swift(planted(turning))
    assert apart(tf.rotation[3:], turning[3:], 180).max() < 0.001
    np.testing.assert_allclose(tf.z[:, 0, 1], TE, rtol=1e-6)


def test_without_a_tipper_the_modes_do_not_change_places_at_45_degrees():
    tf = rotate_to_swift(planted(np.linspace(38, 50, len(PERIODS)), tipper=0))
    assert np.allclose(tf.z[:, 0, 1], TE) or np.allclose(tf.z[:, 0, 1], TM)


def test_over_a_modelled_dyke_the_arrows_point_at_it_and_settle_the_strike():
    dyke = Block(resistivity=1, left=-500, right=500, top=200, bottom=3000)
    model = Model(stations=(-2000, 2000), periods=(1,), layers=(Layer(resistivity=100),), blocks=(dyke,), refine=0.3)
    west, east = forward2d(model)
    assert induction_arrows(west).real[0, 1] > 0.1 and induction_arrows(east).real[0, 1] < -0.1
    turned = [replace(tf, rotation=tf.rotation + 70, tipper_rotation=tf.rotation + 70) for tf in (west, east)]
    assert best_strike(turned).angle == pytest.approx(70)


def winglink_block(path, name):
    """By rising period."""
    text = re.search(rf">{re.escape(name)}\s[^\n]*\n([^>]*)", path.read_text("latin-1"))[1]
    values = np.array(text.split(), float)
    return np.where(values < 1e31, values, np.nan)


@pytest.mark.parametrize("name", ["winglink_15125A_impedance", "winglink_zonge_empty"])
def test_winglinks_own_strike_skew_and_arrows(data, name):
    path = data / f"edi/dialects/{name}.edi"
    tf = read_transfer_function(path)
    assert apart(swift_angle(tf.z), winglink_block(path, "ZSTRIKE"), 90).max() < 0.001
    np.testing.assert_allclose(swift_skew(tf.z), winglink_block(path, "ZSKEW"), rtol=1e-4)
    known, arrows = np.isfinite(tf.tipper).all(axis=1), induction_arrows(tf).real
    assert known.sum() > 30
    np.testing.assert_allclose(tipper_magnitude(tf.tipper)[known], winglink_block(path, "TIPMAG")[known], rtol=1e-5)
    theirs = winglink_block(path, "INDANGR.EXP")[known]
    assert apart(np.degrees(np.arctan2(arrows[known, 1], arrows[known, 0])), theirs, 360).max() < 0.001
    assert apart(tipper_angle(tf.tipper)[known], theirs + 90, 180).max() < 0.001
