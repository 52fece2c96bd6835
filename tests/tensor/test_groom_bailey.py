import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import least_squares

from mtcore.formats.registry import read_transfer_function
from mtcore.tensor.groom_bailey import band_distortion, free_distortion, regional, regional_strike
from mtcore.tensor.weights import tensor_error
from tests.tensors import TE, TM, apart, planted


@settings(max_examples=20)
@given(strike=st.floats(-90, 90), twist=st.floats(-59, 59), shear=st.floats(-43, 43), axes=st.floats(-180, 180))
def test_twist_shear_and_the_regional_curves_come_back(strike, twist, shear, axes):
    tf = planted(strike, twist, shear, (2, 0.5), axes=axes)
    for fit in (band_distortion(tf, strike), free_distortion(tf, strike + 20)):
        found = np.array([fit.strike, fit.twist, fit.shear])[:, 8:]  # the shortest periods see only the top layer
        assert np.abs(found.T - [strike, twist, shear]).max() < 0.01
        assert np.nanmax(fit.rms) < 0.001
    np.testing.assert_allclose(regional(tf, strike).z, np.moveaxis([[0 * TE, 2 * TE], [-TM / 2, 0 * TM]], -1, 0))


def test_the_other_strike_reverses_the_shear():
    fit = band_distortion(planted(30, 12, 20), 120)
    assert (fit.twist[0], fit.shear[0]) == pytest.approx((12, -20))


def test_the_misfit_is_that_of_the_noise():
    """The errors are of complex values, so each real part is 1/sqrt(2) errors off."""
    fit = band_distortion(planted(30, 12, 20, noise=0.05), 30)
    assert np.sqrt(np.mean(fit.rms**2)) == pytest.approx(np.sqrt(0.5), rel=0.15)


def test_a_distorted_layered_earth_has_no_strike():
    tf = planted(30, 12, 20, tm=TE)
    assert np.isnan(regional_strike([tf])).all() and np.isnan(free_distortion(tf).strike).all()


def test_real_tensors_fit_as_a_general_optimiser_fits_the_published_equations(data):
    tf = read_transfer_function(data / "edi/other_formats/NMX20.xml")
    fit, errors = free_distortion(tf), tensor_error(tf)

    def residuals(p, z):
        (c, s), (t, e) = (np.cos(p[0]), np.sin(p[0])), np.tan(p[1:3])
        turn, regional = np.array([[c, -s], [s, c]]), np.array([[0, p[3] + 1j * p[4]], [p[5] + 1j * p[6], 0]])
        return (
            (turn @ np.array([[1, -t], [t, 1]]) @ np.array([[1, e], [e, 1]]) @ regional @ turn.T - z)
            .ravel()
            .view(float)
        )

    for at in (2, 9, 20):
        z = tf.z[at] / errors[at]
        start = [0, 0, z[0, 1].real, z[0, 1].imag, z[1, 0].real, z[1, 0].imag]
        best = min(
            (least_squares(residuals, [a, *start], args=(z,), xtol=1e-14, ftol=1e-14) for a in (-0.5, 0.5)),
            key=lambda r: r.cost,
        )
        strike, twist, shear = np.degrees(best.x[:3])
        assert apart(fit.strike[at], strike, 90) < 0.01
        assert (fit.twist[at], abs(fit.shear[at])) == pytest.approx((twist, abs(shear)), abs=0.01)
        assert fit.rms[at] == pytest.approx(np.sqrt(2 * best.cost), rel=1e-4)
