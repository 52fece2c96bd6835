from dataclasses import replace

import numpy as np
import pytest
from scipy.interpolate import RBFInterpolator

from mtcore.errors import SfericError
from mtcore.formats.magnetic import read_readings
from mtcore.grid import Readings
from mtcore.magnetics import Gridding, grid_readings
from mtcore.magnetics.gridding import METHODS, choose_gridding


def points(x, y, values=None):
    x, y = np.array(x, float), np.array(y, float)
    return Readings(x, y, x + y if values is None else np.array(values, float), np.full(len(x), np.nan))


def smooth(x, y):
    return 100 * np.sin(x / 220) * np.cos(y / 170) + 0.05 * x


@pytest.fixture(scope="module")
def stations():
    x, y = np.reshape(np.meshgrid(*[np.arange(13) * 80.0] * 2), (2, -1)) + np.random.default_rng(1).uniform(
        0, 30, (2, 169)
    )
    return points(x, y, smooth(x, y))


@pytest.mark.parametrize(("method", "limit"), [("spline", 0.5), ("curvature", 0.5), ("kriging", 0.5), ("linear", 3)])
def test_a_smooth_field_is_recovered(stations, method, limit):
    grid = grid_readings(stations, Gridding(method=method, cell=20))
    error = (grid.values - smooth(*np.meshgrid(grid.x, grid.y)))[3:-3, 3:-3]
    assert (grid.x0, grid.y0, grid.dx) == (0, 0, 20)
    assert np.sqrt(np.mean(error**2)) < limit


def test_the_spline_is_scipys_thin_plate(stations):
    grid = grid_readings(stations, Gridding(method="spline", cell=10))
    wanted = RBFInterpolator(np.c_[stations.x, stations.y], stations.values)(np.c_[grid.nodes().x, grid.nodes().y])
    assert np.abs(grid.nodes().values - wanted).max() < 0.01


@pytest.mark.parametrize(
    ("model", "nugget", "wanted"),
    [("spherical", 0, [1.5085, 1.02037, 3.55097]), ("exponential", 0.2, [1.74213, 1.58934, 2.69557])],
)
def test_kriging_is_that_of_gstools(model, nugget, wanted):
    few = points([0, 100, 30, 80, 60, 10], [0, 10, 90, 70, 30, 50], [1, 5, -2, 4, 0.5, 3])
    grid = grid_readings(few, Gridding(method="kriging", cell=10, variogram=model, range=80, nugget=nugget))
    np.testing.assert_allclose(grid.sample([20, 50, 90], [20, 60, 40]), wanted, atol=2e-5)


@pytest.mark.parametrize("tension", [0, 0.25, 1])
def test_curvature_solves_its_equation_between_the_data(stations, tension):
    def laplacian(z):
        return z[2:, 1:-1] + z[:-2, 1:-1] + z[1:-1, 2:] + z[1:-1, :-2] - 4 * z[1:-1, 1:-1]

    on_nodes = replace(stations, x=stations.x.round(-1), y=stations.y.round(-1))
    grid = grid_readings(on_nodes, Gridding(method="curvature", cell=10, tension=tension))
    force = np.pad((1 - tension) * laplacian(laplacian(grid.values)) - tension * laplacian(grid.values)[1:-1, 1:-1], 2)
    at = tuple(np.rint(grid.index(on_nodes.x, on_nodes.y)).astype(int))
    largest = np.abs(force[at]).max()
    force[at] = 0
    assert np.abs(force).max() < 0.01 * largest
    np.testing.assert_allclose(grid.values[at], stations.values, atol=0.1)


@pytest.fixture(scope="module")
def survey(data):
    return read_readings(data / "magnetics/airborne/osborne_lightning_creek.csv")


# The limits are the figures of GMT and SciPy with the like method on the same points, and 1 % more.
@pytest.mark.parametrize(
    ("every", "method", "tension", "point", "line"),
    [
        (20, "spline", 0, 36.2, 70.3),
        (20, "linear", 0, 44.9, 92.6),
        (20, "curvature", 0, 37.1, 78.2),
        (20, "curvature", 0.25, 46.3, 91.9),
        (1, "auto", 0, 3.40, 82.0),
        (1, "linear", 0, 5.57, 96.8),
    ],
)
def test_withheld_airborne_readings(survey, every, method, tension, point, line):
    x, y, values = (each[::every] for each in (survey.x, survey.y, survey.values))
    lines = survey.columns["line"][::every].astype(int) % 10 == 5
    held = ~lines & (np.arange(len(x)) % 10 == 0)
    used = ~lines & ~held
    assert used.sum() == {20: 5143, 1: 102862}[every]
    grid = grid_readings(points(x[used], y[used], values[used]), Gridding(method=method, cell=25, tension=tension))
    error = grid.sample(x, y) - values
    assert np.isnan(error).mean() < (0.01 if method == "linear" else 0.001)  # linear stops at the hull
    assert np.sqrt(np.nanmean(error[held] ** 2)) < 1.01 * point
    assert np.sqrt(np.nanmean(error[lines] ** 2)) < 1.01 * line


def test_defaults_follow_the_line_spacing():
    x, y = np.reshape(np.meshgrid(np.arange(0, 8000, 10), np.arange(0, 6000, 200)), (2, -1))
    chosen = choose_gridding(points(x, y + np.random.default_rng(0).normal(0, 2, len(y))), Gridding())
    assert (chosen.cell, chosen.method) == (50, "curvature")
    assert chosen.blank == pytest.approx(300, rel=0.05)


def test_nodes_far_from_the_data_are_blank(stations):
    far = points([*stations.x, 3000], [*stations.y, 500])
    grid = grid_readings(far)
    assert np.isfinite(grid.sample(far.x, far.y)).all()
    assert np.isnan(grid.sample([1120, 2000], [500, 500])).all()
    nodes = grid_readings(far, Gridding(cell=20, blank=300)).nodes()
    assert np.hypot(nodes.x[:, None] - far.x, nodes.y[:, None] - far.y).min(axis=1).max() == pytest.approx(300, abs=1)
    assert np.isfinite(grid_readings(far, Gridding(blank=0)).values).all()


@pytest.mark.parametrize("method", METHODS)
def test_repeated_positions_are_averaged_and_missing_ones_ignored(method):
    x, y = [0, 100, 0, 100, 50, 50, 20, np.nan], [0, 0, 100, 100, 50, 50, 70, 5]
    grid = grid_readings(points(x, y, [0, 0, 0, 0, 8, 12, np.nan, 99]), Gridding(method=method, cell=10, nugget=0))
    assert grid.sample(50, 50) == pytest.approx(10, abs=0.05)


@pytest.mark.parametrize(
    ("readings", "cell", "message"),
    [
        (points([0, 10, 0], [0, 0, 10]), None, "too few points"),
        (points([5] * 9, [7] * 9), None, "too few points"),
        (points(np.arange(30) * 10, np.arange(30) * 7), 5, "collinear"),
        (points(np.arange(30) * 50, np.random.default_rng(0).normal(0, 3, 30)), None, "collinear"),
        (points([110.1, 110.2, 110.1, 110.2], [-7.1, -7.1, -7.2, -7.2]), 25, "look like degrees"),
        (points([0, 9000, 0, 9000], [0, 0, 9000, 9000]), 0.5, "100 million"),
        (points([0, 90, 0, 90], [0, 0, 90, 90]), 5000, "too large"),
    ],
)
def test_refusals(readings, cell, message):
    with pytest.raises(SfericError, match=message):
        grid_readings(readings, Gridding(cell=cell))
