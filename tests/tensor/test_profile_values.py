from dataclasses import replace

import numpy as np
import pytest

from mtcore.figures.profile import pseudosection_chart
from mtcore.formats.registry import read_transfer_function
from mtcore.tensor.profile import along_line, arrows_at, at_periods, between_stations, common_periods, conductance
from mtcore.tensor.rotation import rotate
from tests.shifted_earths import layered, shifted_by


def test_paralana_is_a_14_km_line_bearing_101(data):
    profile = along_line([read_transfer_function(p) for p in sorted((data / "edi" / "profile_paralana").iterdir())])
    assert profile.line.azimuth == pytest.approx(101, abs=0.5)
    assert profile.line.distance[[0, -1]] == pytest.approx([0, 14_000], abs=100)
    assert np.all(np.diff([tf.longitude for tf in profile.stations]) > 0)
    assert len(common_periods(profile.stations)) == 43


def test_each_mode_of_a_split_half_space():
    (tf,) = shifted_by([layered("S", [100], [])], [[1, -0.4]])
    no_diagonal = replace(tf, z=np.where(np.eye(2), np.nan, tf.z))
    for mode, rho in (("te", 1000), ("tm", 100 * 10**-0.4), ("det", 100 * 10**0.3)):
        assert np.ravel(at_periods([tf], mode, np.array([0.123]))) == pytest.approx([rho, 45])
    assert np.isfinite(at_periods([no_diagonal], "det", np.array([0.123]))).all()


def test_different_periods_share_a_pseudosection_that_is_blank_where_there_are_none():
    short, long = np.geomspace(0.001, 1, 19), np.geomspace(0.13, 900, 12)
    places = [{"latitude": 0, "longitude": east} for east in (0.01, 0)]
    stations = [layered("east", [10], [], short, **places[0]), layered("west", [200], [], long, **places[1])]
    image = pseudosection_chart(along_line(stations), "tm").panels[0].image
    periods, (west, east) = common_periods(stations), image.values.T
    assert np.allclose(west, np.where(periods >= 0.13, 200, np.nan), equal_nan=True)
    assert np.allclose(east, np.where(periods <= 1, 10, np.nan), equal_nan=True)


def test_stations_in_one_place_each_get_a_column_and_a_wide_gap_is_blank():
    stations = [
        layered(f"S{i}", [10 + i], [], latitude=0, longitude=x / 100) for i, x in enumerate((0, 1, 1, 2, 3, 30))
    ]
    image = pseudosection_chart(along_line(stations), "te").panels[0].image
    assert np.all(np.diff(image.x) > 0)
    assert np.allclose(image.values[0], [10, 11, 12, 13, 14, np.nan, 15], equal_nan=True)


def test_conductance_of_a_cover_on_an_insulator_and_of_a_half_space():
    periods = np.geomspace(1e-3, 1e3, 40)
    stations = [layered("cover", [5, 1e6], [500], periods), layered("half", [50], [], periods)]
    assert conductance(stations, "det", 5000) == pytest.approx([500 / 5, 5000 / 50], rel=0.02)
    assert np.isnan(conductance(stations, "det", 1e7)).all()


def test_arrows_point_the_same_way_whatever_the_axes():
    tf = layered("S", [100], [], tipper=[0.1, -0.3 + 0.05j])
    assert arrows_at([tf, rotate(tf, 70)], 1.234) == pytest.approx(np.tile([-0.1, 0.3 - 0.05j], (2, 1)))


def test_a_map_is_exact_at_stations_and_blank_far_from_them():
    points, values = np.array([[0.0, 0], [1000, 0], [0, 1000], [1000, 1000]]), np.array([1.0, 2, 3, np.nan])
    grid = between_stations(points, values, np.array([0, 1000, 9000.0]), np.array([0, 1000.0]))
    assert grid[[0, 0, 1], [0, 1, 0]] == pytest.approx([1, 2, 3], abs=1e-4)
    assert np.isnan(grid[:, 2]).all()
