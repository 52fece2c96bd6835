from dataclasses import replace

import numpy as np
import pytest

from mtcore.errors import SfericError
from mtcore.inversion.forward1d import layered_impedance
from mtcore.inversion.forward2d import Block, Layer, Model, Polygon, forward2d
from tests.earths import COMMEMI, commemi_rows

HALF_SPACE = (Layer(resistivity=100),)


@pytest.mark.parametrize("name", COMMEMI)
def test_commemi_within_the_tolerances_of_its_readme(data, name):
    rows = list(commemi_rows(data, name, forward2d(COMMEMI[name])))
    assert len(rows) == len(COMMEMI[name].stations) * len(COMMEMI[name].periods)
    for row in rows:
        for key in ("fd_rho_te", "fd_rho_tm", "series_rho_tm", "published_rho_te", "published_rho_tm"):
            loose = key.startswith("published") or (key.startswith("fd") and row["fd_mesh_change_pct"] >= 1)
            if np.isfinite(row.get(key, np.nan)):
                assert row[key.partition("_")[2]] == pytest.approx(row[key], rel=0.05 if loose else 0.02), (key, row)
        for key in ("fd_phase_te", "fd_phase_tm", "series_phase_tm"):
            if np.isfinite(row[key]):
                assert row[key.partition("_")[2]] == pytest.approx(row[key], abs=0.5), (key, row)


def test_a_layered_earth_gives_the_recursion():
    layers = (Layer(resistivity=100), Layer(top=300, resistivity=3), Layer(top=1000, resistivity=500))
    periods = (1e-3, 0.1, 10, 1000)
    (tf,) = forward2d(Model(stations=(0,), periods=periods, layers=layers))
    expected = layered_impedance([100, 3, 500], [300, 700], periods)
    assert tf.z[:, 0, 1] == pytest.approx(expected, rel=1e-6)
    assert tf.z[:, 1, 0] == pytest.approx(-expected, rel=1e-6)
    assert np.abs(tf.tipper).max() < 1e-6


def test_a_long_slope_is_a_tilted_half_space():
    """The dipole lies on the slope and the coils are level, so only TE and the tipper see it."""
    slope = 0.3
    ground = ((-1e4, -1e4 * slope), (1e4, 1e4 * slope))
    (tf,) = forward2d(Model(stations=(0,), periods=(1e-4,), layers=HALF_SPACE, topography=ground))
    assert tf.rho[0, 1, 0] == pytest.approx(100, rel=0.005)
    assert tf.rho[0, 0, 1] == pytest.approx(100 * (1 + slope**2), rel=0.01)
    assert tf.tipper[0, 1] == pytest.approx(-slope, abs=0.005)


@pytest.mark.parametrize("height", [500, -500])
def test_a_hill_and_a_valley_shift_tm_as_a_conformal_map_says_and_te_far_less(height):
    """At long periods the current flows as at DC, along the level lines of w under y + i elevation = f(w)."""
    width, w = 2000, 2000 * np.tan(np.linspace(-1.52, 1.52, 81))
    ground, stretch = w + height * width / (w - 1j * width), 1 - height * width / (w - 1j * width) ** 2
    at = [40, 46, 54, 64]
    model = Model(
        stations=tuple(ground.real[at]),
        periods=(1e4,),
        layers=HALF_SPACE,
        topography=tuple(zip(ground.real, ground.imag, strict=True)),
    )
    rho = np.array([tf.rho[0] for tf in forward2d(model)])
    assert rho[:, 1, 0] == pytest.approx(100 / np.abs(stretch[at]) ** 2, rel=0.015)
    assert np.sign(rho[0, 1, 0] - 100) == -np.sign(height)
    assert np.abs(np.log(rho[:, 0, 1] / 100)).max() < np.abs(np.log(rho[0, 1, 0] / 100)) / 20


def test_the_real_tipper_points_away_from_a_conductor():
    model = replace(COMMEMI["2D-1"], stations=(-1500, 1500), periods=(1,))
    west, east = (tf.tipper[0, 1] for tf in forward2d(model))
    assert east.real > 0.1
    assert west == pytest.approx(-east, abs=2e-3)


def test_a_polygon_equals_the_block_that_it_outlines():
    block = replace(COMMEMI["2D-1"], stations=(0, 1000), periods=(1,))
    outline = Polygon(resistivity=0.5, points=((-500, 250), (500, 250), (500, 2250), (-500, 2250)))
    for one, other in zip(forward2d(block), forward2d(replace(block, blocks=(), polygons=(outline,))), strict=True):
        assert one.z == pytest.approx(other.z, rel=0.005)


def test_bad_models_are_refused():
    with pytest.raises(SfericError, match="over the limit of 100"):
        forward2d(replace(COMMEMI["2D-1"], max_cells=100))
    with pytest.raises(SfericError, match="block is empty"):
        Block(resistivity=1, left=5, right=0)
    with pytest.raises(SfericError, match="out of order"):
        Model(stations=(0,), periods=(1,), layers=(Layer(top=5, resistivity=1), Layer(resistivity=1)))
