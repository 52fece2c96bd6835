"""One traverse: its filters and its 2.5D polygons, against prisms and closed forms."""

from dataclasses import replace

import numpy as np
import pytest

from mtcore.errors import SfericError
from mtcore.grid import Readings
from mtcore.magnetics import MapFilter, Polygon, Prism, filter_grid, gravity, polygon_field, total_field
from mtcore.magnetics.polygon_fit import refine_polygons
from mtcore.magnetics.polygons import Ambient
from mtcore.magnetics.single_line import is_one_line, line_profile, strip
from mtcore.magnetics.traverse import model_traverse

FIELD = Ambient(-32, 7, 45000)
INDUCED = 45000e-9 / (4e-7 * np.pi)  # A/m for 1 SI
ALONG = np.linspace(0, 2000, 101)
HILLS = 30 + 25 * np.sin(ALONG / 200)
BOX = Polygon(distance=(900, 1100, 1100, 900), elevation=(-50, -50, -300, -300), susceptibility=0.05, density=300)


def placed(bearing, along=ALONG, left=0):
    sin, cos = np.sin(np.radians(bearing)), np.cos(np.radians(bearing))
    return along * sin - left * cos, along * cos + left * sin


def prism(bearing, left=5e6, right=5e6, **more):
    x, y = placed(bearing, 1000, (left - right) / 2)
    return Prism(x=x, y=y, top=50, bottom=300, width=left + right, length=200, strike=bearing, density=300, **more)


def readings(bearing, values, **columns):
    return Readings(*placed(bearing), values, ALONG * np.nan, "local", columns=columns)


@pytest.mark.parametrize(("bearing", "left", "right"), [(0, 400, 400), (125, 700, 100), (250, 500, -80)])
def test_polygons_agree_with_prisms_over_hills(bearing, left, right):
    box = replace(BOX, left=left, right=right, remanence=1.5, rem_inc=50, rem_dec=200)
    # Two triangles, wound opposite ways, try the sloping faces.
    halves = [
        replace(box, distance=(900, 1100, 1100), elevation=(-50, -50, -300)),
        replace(box, distance=(900, 900, 1100), elevation=(-50, -300, -300)),
    ]
    prisms = [
        prism(bearing, left, right, magnetisation=0.05 * INDUCED),
        prism(bearing, left, right, magnetisation=1.5, mag_inc=50, mag_dec=200),
    ]
    # Off the planes of the faces, where the prisms' own formula nudges a station.
    stations, place = np.c_[ALONG + 1, 0 * ALONG, HILLS], placed(bearing, ALONG + 1)
    for model in ([box], halves):
        exact = total_field(prisms, *place, -32, 7, HILLS)
        assert polygon_field(model, stations, bearing, FIELD) == pytest.approx(exact, abs=1e-6)
        assert polygon_field(model, stations, bearing, None) == pytest.approx(
            gravity(prisms[:1], *place, HILLS), abs=1e-8
        )


def test_an_endless_round_body_is_a_line_of_dipoles():
    turn = np.linspace(0, 2 * np.pi, 24, endpoint=False)
    body = Polygon(distance=tuple(1000 + 50 * np.cos(turn)), elevation=tuple(50 * np.sin(turn) - 200))
    moment, x = 0.01 * INDUCED * 12 * 50**2 * np.sin(turn[1]), ALONG - 1000
    exact = 200 * moment * (200**2 - x**2) / (200**2 + x**2) ** 2
    found = polygon_field([body], np.c_[ALONG, 0 * ALONG, 0 * ALONG], 0, Ambient(90, 0, 45000))
    assert found == pytest.approx(exact, abs=1e-6)


def test_least_squares_finds_a_prism_under_hills():
    values = total_field([prism(20, magnetisation=0.05 * INDUCED)], *placed(20), -32, 7, HILLS) + 40
    profile = line_profile(readings(20, values, height=HILLS))[0]
    start = Polygon(distance=(800, 1050, 1050, 800), elevation=(-100, -100, -400, -400))
    (found,) = refine_polygons(profile, [start], FIELD)
    assert model_traverse(profile, (), (-32, 7), [found], FIELD).rms < 0.003 * np.ptp(values)
    assert found.susceptibility == pytest.approx(0.05, rel=0.1)
    assert found.corners[:2] == pytest.approx(BOX.corners[:2], abs=10)


@pytest.mark.parametrize("bearing", [20, 215])
def test_a_traverse_is_filtered_as_a_long_body_would_be(bearing):
    body, place = [prism(bearing)], placed(bearing)
    line = strip(line_profile(readings(bearing, total_field(body, *place, -32, 7)))[0])
    for step, exact, share in (
        ("upward:height=60", total_field(body, *place, -32, 7, 60), 0.01),
        ("rtp:inc=-32,dec=7", total_field(body, *place, 90, 0), 0.03),
    ):
        found = np.interp(ALONG, line.x, filter_grid(line, [MapFilter.parse(step)]).values[0])
        assert np.std(found - exact) < share * np.ptp(exact)


def test_a_bent_road_is_one_line_and_a_corridor_is_not():
    assert is_one_line(Readings(ALONG, 60 * np.sin(ALONG / 300), ALONG, ALONG))
    x, y = np.meshgrid(ALONG, [0.0, 20, 40])
    assert not is_one_line(Readings(x.ravel(), y.ravel(), x.ravel(), x.ravel()))


def test_a_polygon_that_crosses_itself_is_refused():
    with pytest.raises(SfericError, match="cross"):
        replace(BOX, distance=(900, 1100, 800, 1100))
