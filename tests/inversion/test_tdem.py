from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import gammainc

from mtcore.errors import SfericError
from mtcore.inversion.tdem import Transient, layered_sounding
from mtcore.sounding import Sounding
from mtcore.transfer import MU0

TIMES = np.geomspace(1e-5, 1e-2, 7)
# From empymod: four wires of 9 points each, and for the coincident loop a 6 x 6 Gauss rule over a quarter of its area.
EMPYMOD = [
    (
        ([100, 5, 300], [40, 60], (100, 100), "central"),
        [1.915411e-04, 1.768139e-05, 4.341430e-06, 9.423631e-07, 1.314950e-07, 7.171079e-09, 1.810905e-10],
    ),
    (
        ([100, 5, 300], [40, 60], (50, 80), "coincident"),
        [8.883182e-05, 7.907536e-06, 1.863587e-06, 3.889340e-07, 5.311311e-08, 2.874870e-09, 7.246403e-11],
    ),
    (
        ([3000], [], (40, 40), "central"),
        [4.875229e-07, 2.748895e-08, 1.547156e-09, 8.702675e-11, 4.894284e-12, 2.752387e-13, 1.548445e-14],
    ),
    (
        ([1, 100], [30], (300, 200), "central"),
        [1.504549e-06, 1.504530e-06, 1.504545e-06, 1.587022e-06, 1.939931e-06, 4.284503e-07, 1.507097e-08],
    ),
]


def sounding(loop=(100, 100), layout="central", times=TIMES, ramp=0.0):
    return Sounding("T", times, times * np.nan, times * np.nan, loop, layout, ramp)


@pytest.mark.parametrize(("case", "expected"), EMPYMOD)
def test_the_response_is_that_of_empymod(case, expected):
    resistivities, thicknesses, loop, layout = case
    assert Transient(sounding(loop, layout)).response(resistivities, thicknesses) == pytest.approx(expected, 1e-3, 0)


@pytest.mark.parametrize("layout", ["central", "coincident"])
def test_the_late_time_resistivity_of_a_half_space_is_its_own(layout):
    assert layered_sounding([200], [], sounding((30, 50), layout))[-3:] == pytest.approx(200, rel=1e-3)


def test_a_ramp_averages_the_closed_form_of_a_step():
    """A small loop acts as the circle of its area, whose transient on a half-space is known."""
    rho, ramp, radius = 30, 1e-4, 10 / np.sqrt(np.pi)

    def step(t):
        return 3 * rho / radius**3 * gammainc(2.5, MU0 * radius**2 / (4 * rho * t))

    expected = [quad(step, t, t + ramp, epsabs=0)[0] / ramp for t in TIMES]
    assert Transient(sounding((10, 10), ramp=ramp)).response([rho], []) == pytest.approx(expected, 2e-3, 0)


def test_derivatives_match_finite_differences():
    transient, x = Transient(sounding()), np.log([100, 5, 300, 40, 60])

    def log_rho(x):
        return np.log(transient.resistivity(np.exp(x[:3]), np.exp(x[3:])))

    expected = np.transpose([(log_rho(x + 1e-4 * unit) - log_rho(x - 1e-4 * unit)) / 2e-4 for unit in np.eye(5)])
    assert transient.derivatives(np.exp(x[:3]), np.exp(x[3:])) == pytest.approx(expected, abs=1e-5)


def test_a_loop_of_unknown_size_is_refused():
    with pytest.raises(SfericError, match="size of its loop"):
        Transient(replace(sounding(), loop=(np.nan, np.nan)))
