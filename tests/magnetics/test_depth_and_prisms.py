from dataclasses import replace

import numpy as np
import pytest

from mtcore.errors import SfericError
from mtcore.formats.magnetic import read_grid
from mtcore.grid import Grid
from mtcore.magnetics import (
    Euler,
    Prism,
    SpectralFit,
    euler_solutions,
    gravity,
    radial_spectrum,
    total_field,
    transform,
)
from mtcore.magnetics.traverse import fit_prisms, model_traverse, prism_field, traverse

# The bodies under the exact grids: west, east, south, north, top, bottom and A/m.
BOXES = [
    (1500, 2100, 3700, 4500, 150, 600, 2),
    (3900, 4100, 1200, 3600, 100, 1000, 1.5),
    (4700, 5500, 4500, 5000, 250, 700, 3),
]
PRISMS = [
    Prism(
        x=458000 + (w + e) / 2,
        y=9137000 + (s + n) / 2,
        width=e - w,
        length=n - s,
        top=top,
        bottom=bottom,
        magnetisation=m,
        density=100 * m,
    )
    for w, e, s, n, top, bottom, m in BOXES
]


@pytest.fixture(scope="module")
def exact(data):
    return lambda name: read_grid(data / "magnetics/synthetic" / f"{name}.grd")


@pytest.fixture(scope="module")
def dipole(exact):
    return transform(exact("dipole_i32"))


@pytest.mark.parametrize(
    ("name", "field"),
    [("tfa_i32", (-32.08, 0.83)), ("tfa_i55_d25", (55, -25)), ("pole", (90, 0)), ("tfa_i08_up200", (-8, 0.83, 200))],
)
def test_prisms_give_the_exact_grids(exact, name, field):
    grid = exact(name)
    np.testing.assert_allclose(total_field(PRISMS, *np.meshgrid(grid.x, grid.y), *field), grid.values, atol=2e-3)


def test_remanence_gravity_and_strike_against_harmonica():
    x, y = np.array([[-300, 0, 250, 90], [100, 0, -400, 700]])
    body = Prism(
        x=50, y=-50, top=80, bottom=400, width=300, length=400, magnetisation=2.5, mag_inc=40, mag_dec=-70, density=300
    )
    wanted = [63.83594, -218.09248, 88.25568, 5.79599]
    np.testing.assert_allclose(total_field([body], x, y, -32, 12), wanted, atol=1e-4)
    np.testing.assert_allclose(gravity([body], x, y), [0.195869, 1.0044677, 0.1904246, 0.0390688], atol=1e-6)
    # The whole scene, turned 30 degrees clockwise.
    turned, middle = ((x + 1j * y) * np.exp(-1j * np.pi / 6), (50 - 50j) * np.exp(-1j * np.pi / 6))
    body = replace(body, x=middle.real, y=middle.imag, strike=30, mag_dec=-40)
    np.testing.assert_allclose(total_field([body], turned.real, turned.imag, -32, 42), wanted, atol=1e-4)


@pytest.mark.parametrize(
    ("name", "direction", "key"), [("tfa_i32", (-32.08, 0.83), "magnetisation"), ("gravity", None, "density")]
)
def test_a_profile_recovers_the_contrasts_of_the_bodies_that_it_crosses(exact, name, direction, key):
    grid, (first, aside, last) = exact(name), PRISMS
    size = np.ptp(grid.values)
    rest = grid.values - prism_field([aside], *np.meshgrid(grid.x, grid.y), direction) + size
    profile = traverse(replace(grid, values=rest), (458000, 9140750, 464300, 9142000))
    guess = [replace(prism, magnetisation=1, density=1) for prism in (first, last)]
    found = fit_prisms(profile, guess, direction)
    assert [getattr(each, key) for each in found] == pytest.approx([getattr(first, key), getattr(last, key)], rel=0.01)
    compared = model_traverse(profile, found, direction)
    assert compared.level == pytest.approx(size, rel=1e-3)
    assert compared.rms < 0.002 * size < 0.02 * size < model_traverse(profile, guess, direction).rms


def test_a_section_shows_where_the_line_crosses_a_prism(exact):
    profile = traverse(exact("pole"), (458000, 9141000, 464000, 9141000))
    assert profile.section(PRISMS[0]) == pytest.approx((1500, 2100, True))
    assert profile.section(PRISMS[2]) == pytest.approx((4700, 5500, False))
    with pytest.raises(SfericError, match="does not cross"):
        traverse(exact("pole"), (0, 0, 100, 100))


def test_euler_finds_the_dipole_with_the_right_index(dipole):
    found = euler_solutions(dipole, Euler(index=3, strongest=5))
    assert len(found.depth) > 50
    for values, wanted in ((found.x, 461000), (found.y, 9140500), (found.depth, 400), (found.base, 0)):
        assert np.abs(values - wanted).max() < 1


def test_euler_is_too_shallow_with_too_low_an_index(dipole):
    depths = [np.median(euler_solutions(dipole, Euler(index=n, strongest=1, tolerance=100)).depth) for n in (1, 2)]
    assert depths[0] < depths[1] - 50 < 300


@pytest.mark.parametrize(("index", "width", "east"), [(1, 10, 2000), (0, 1e6, 2000 + 5e5)])
def test_euler_finds_a_dyke_and_a_contact(index, width, east):
    body = Prism(x=east, y=0, top=150, bottom=1e6, width=width, length=1e7, strike=0)
    x, y = np.meshgrid(np.arange(160) * 25.0, np.arange(160) * 25.0)
    found = euler_solutions(
        transform(Grid(total_field([body], x, y, 90, 0), 0, 0, 25, 25)), Euler(index=index, strongest=8)
    )
    assert np.median(found.depth) == pytest.approx(150, rel=0.1)
    assert np.median(found.x) == pytest.approx(2000, abs=10)


@pytest.mark.parametrize(("exponent", "depth"), [(0, 295), (2, 399.8)])
def test_spectral_depth_of_the_dipole(dipole, exponent, depth):
    fit = SpectralFit(breaks=(2 * np.pi / 0.005, 2 * np.pi / 0.015), exponent=exponent)
    (line,) = radial_spectrum(dipole, fit).lines
    assert line.depth == pytest.approx(depth, rel=0.015)


def test_two_layers_and_noise_give_two_lines():
    rng, k = np.random.default_rng(3), 2 * np.pi * np.hypot(*np.meshgrid(*[np.fft.fftfreq(384, 50)] * 2))
    layers = [
        size * np.exp(-k * depth) * np.fft.fft2(rng.normal(size=k.shape))
        for size, depth in ((3e4, 900), (100, 150), (0.3, 0))
    ]
    found = radial_spectrum(transform(Grid(np.fft.ifft2(sum(layers)).real, 0, 0, 50, 50)))
    assert [line.depth for line in found.lines] == pytest.approx([900, 150], rel=0.15)
