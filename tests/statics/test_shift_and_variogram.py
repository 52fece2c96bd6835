from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mtcore.errors import SfericError
from mtcore.statics.shift import Shift, remove_shift
from mtcore.tensor.rotation import rotate
from mtcore.variogram import Experimental, Variogram, experimental_variogram, fit_variogram
from mtcore.workflows.statics.shifts import nudge_shift
from tests.shifted_earths import layered

HALF_SPACE = layered("S", [100], [])
angles, decades = st.floats(-180, 180), st.floats(-2, 2)


def test_a_shift_scales_resistivity_and_its_error_and_keeps_the_phase():
    tf = replace(HALF_SPACE, z_err=0.02 * np.abs(HALF_SPACE.z))
    after = remove_shift(tf, Shift(xy=1, yx=-0.30103))
    assert after.rho[:, 0, 1] == pytest.approx(10)
    assert after.rho[:, 1, 0] == pytest.approx(200)
    assert after.phase[:, 1, 0] == pytest.approx(-135)
    assert after.relative_err[:, 0, 1] == pytest.approx(0.02)


@given(decades, decades, angles, angles)
def test_a_shift_holds_under_any_rotation(xy, yx, axes, angle):
    shift = Shift(xy=xy, yx=yx, axes=axes)
    first, second = rotate(remove_shift(HALF_SPACE, shift), angle), remove_shift(rotate(HALF_SPACE, angle), shift)
    assert np.allclose(first.z, second.z, atol=1e-7)


def test_a_move_by_hand_follows_the_curve_on_view():
    stored = Shift(xy=0.2, yx=-0.1, xy_error=0.05, yx_error=0.04, method="cokriging")
    assert nudge_shift(stored, 90, ["xy"], 0.01) == Shift(xy=-0.11, yx=0.2, yx_error=0.05, axes=90)
    assert nudge_shift(stored, 30, ["xy", "yx"], 0.1) == Shift(xy=0.1, yx=-0.2)
    with pytest.raises(SfericError, match="move both curves"):
        nudge_shift(stored, 30, ["xy"], 0.01)


@pytest.mark.parametrize(
    ("model", "half_way"), [("spherical", 0.6875), ("exponential", 0.77687), ("gaussian", 0.52763)]
)
def test_the_models_at_half_their_range_and_their_fit(model, half_way):
    true = Variogram(model, 1.0, 2.0, 1000.0)
    assert true([0, 500]) == pytest.approx([0, 1 + 2 * half_way], abs=1e-4)
    lags = np.linspace(100, 1500, 12)
    fitted = fit_variogram(Experimental(lags, true(lags), np.full(12, 30)))
    assert (fitted.model, fitted.range) == (model, pytest.approx(1000, rel=1e-3))


def test_the_cross_semivariogram_by_hand():
    points = np.c_[[0, 100, 200, 300], np.zeros(4)]
    found = experimental_variogram(points, np.array([1.0, 3, 2, 5]), np.array([4.0, 1, 2, 0]), 2, 200)
    assert found.pairs.tolist() == [3, 2]
    assert found.values == pytest.approx([(-6 - 1 - 6) / 6, (-2 - 2) / 4])
