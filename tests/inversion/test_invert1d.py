from dataclasses import replace

import numpy as np
import pytest

from mtcore.errors import SfericError
from mtcore.formats.tdem import read_soundings
from mtcore.inversion.forward1d import impedance_derivatives, layered_impedance
from mtcore.inversion.invert1d import fit_of, invert1d, invert_sounding
from mtcore.inversion.options import Layers, Options1D
from mtcore.inversion.search import LIMIT, REACHED, STALLED
from mtcore.sounding import Sounding
from mtcore.transfer import MU0, TransferFunction
from tests.inversion.test_tdem import EMPYMOD, TIMES

PERIODS = np.geomspace(1e-3, 100, 30)
RHO, THICK = [100, 5, 300], [300, 600]


def station(seed=0, rho=RHO, thick=THICK, periods=PERIODS, noise=0.02):
    z = layered_impedance(rho, thick, periods)
    z = z * (1 + noise * (np.random.default_rng(seed).standard_normal((len(z), 2)) @ [1, 1j]))
    return TransferFunction.create("A", periods, z[:, None, None] * np.array([[0, 1], [-1, 0]]))


def test_the_forward_model_meets_its_closed_forms():
    omega = 2 * np.pi / PERIODS
    assert 0.2 * PERIODS * np.abs(layered_impedance([30, 30], [500], PERIODS)) ** 2 == pytest.approx(30)
    over_a_conductor = layered_impedance([1e8, 1e-12], [1000], PERIODS) * 1000 * MU0
    assert over_a_conductor == pytest.approx(1j * omega * MU0 * 1000, rel=1e-4)
    a_sheet_of_10_siemens = layered_impedance([0.1, 1e14], [1], PERIODS[10:]) * 1000 * MU0
    assert a_sheet_of_10_siemens == pytest.approx(0.1, rel=1e-3)


def test_derivatives_match_finite_differences():
    def log_z(x):
        return np.log(layered_impedance(np.exp(x[:3]), np.exp(x[3:]), PERIODS))

    x = np.log(RHO + THICK)
    expected = np.transpose([(log_z(x + 1e-5 * unit) - log_z(x - 1e-5 * unit)) / 2e-5 for unit in np.eye(5)])
    assert impedance_derivatives(RHO, THICK, PERIODS) == pytest.approx(expected, abs=1e-7)


def test_occam_finds_the_conductor_and_fits_no_closer_than_asked():
    fit = invert1d(station(), Options1D(error_floor=2))
    assert (fit.stopped_because, fit.warnings) == (REACHED, ())
    assert 0.95 < fit.rms <= 1
    assert np.log10(fit.at(np.array([50, 550, 10_000])) / RHO) == pytest.approx(0, abs=0.15)
    assert np.sum((fit.thicknesses / fit.resistivities[:-1])[fit.tops[1:] < 2000]) == pytest.approx(127, rel=0.1)


def test_the_uncertainties_of_a_few_layers_match_the_scatter_over_noise():
    fits = [invert1d(station(seed), Options1D(error_floor=2, layers=3)) for seed in range(16)]
    errors = np.log([np.r_[fit.resistivities, fit.thicknesses] / np.r_[RHO, THICK] for fit in fits])
    stated = np.log([np.r_[fit.factors[:, 0], fit.factors[:2, 1]] for fit in fits])
    assert np.abs(errors).max() < 0.15
    assert np.sqrt(np.mean((errors / stated) ** 2)) == pytest.approx(1, abs=0.3)


def test_the_depth_of_investigation_follows_the_skin_depth():
    shallow, deep = (invert1d(station(rho=[100], thick=[], periods=PERIODS / scale)).doi for scale in (100, 1))
    assert deep / shallow == pytest.approx(10, rel=0.05)
    assert 0.5 < deep / (503 * np.sqrt(100 * 100)) < 1.5


def test_a_sounding_gives_the_static_shift():
    (rho, thick, loop, layout), voltages = EMPYMOD[0]
    late = MU0 / np.pi * (MU0 * 1e4 / (20 * np.array(voltages))) ** (2 / 3) * TIMES ** (-5 / 3)
    tf = station(rho=rho, thick=thick, periods=PERIODS[:18])
    fit = invert1d(replace(tf, z=tf.z * 10**0.2), Options1D(), Sounding("T", TIMES, late, late * np.nan, loop, layout))
    assert fit.stopped_because == REACHED
    assert fit.shift == pytest.approx(0.4, abs=0.03)
    assert fit.predicted.rho == pytest.approx(fit.observed.rho, rel=0.35)


def test_a_real_sounding_is_fitted(data):
    assert invert_sounding(read_soundings(data / "edi/tdem/TerraTEMStade.usf")[0]).rms <= 1


def test_each_mode_takes_its_own_curve():
    tf = station(rho=[100], thick=[], noise=0)
    tf = replace(tf, z=tf.z * np.array([[1], [2]]))
    found = [invert1d(tf, Options1D(mode=mode, layers=1)).resistivities[0] for mode in ("te", "tm", "det")]
    assert found == pytest.approx([100, 400, 200], rel=1e-3)


def test_missing_and_impossible_data_are_left_out():
    tf = station()
    tf.z[:, 0, 0] = tf.z[3] = np.nan
    tf.z[7] *= 1j
    fit = invert1d(tf)
    assert len(fit.observed.periods) == 28
    assert fit.warnings == ("1 of 29 det phases are out of quadrant, and are left out",)
    with pytest.raises(SfericError, match="out of quadrant"):
        invert1d(replace(tf, z=station().z.conj()))
    with pytest.raises(SfericError, match="2 usable periods"):
        invert1d(tf.take([0, 1]))


def test_a_fit_that_misses_its_target_says_why():
    for options, reason in ((Options1D(error_floor=0.3), STALLED), (Options1D(max_iterations=1), LIMIT)):
        fit = invert1d(station(), options)
        assert fit.stopped_because == reason
        assert "not reached" in fit.warnings[-1]
        assert 1 < fit.resistivities.min() < fit.resistivities.max() < 2000


def test_layers_can_be_edited_and_judged():
    true = Layers(resistivities=RHO, thicknesses=THICK)
    assert fit_of(station(noise=0), true.split(1).split(3)).rms < 1e-6
    assert fit_of(station(noise=0), true.scaled(1, resistivity=2)).rms > 2
    assert true.without(1) == Layers(resistivities=(100, 300), thicknesses=(900,))
    assert true.without(0) == Layers(resistivities=(5, 300), thicknesses=(900,))
    assert true.scaled(2, thickness=2).thicknesses == (300, 1200)
