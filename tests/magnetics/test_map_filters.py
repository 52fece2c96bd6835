"""The filters against exact grids, Oasis montaj's output and closed forms."""

from dataclasses import replace

import numpy as np
import pytest

from mtcore.errors import SfericError
from mtcore.formats.magnetic import read_grid
from mtcore.grid import Grid
from mtcore.magnetics import MapFilter, Preparation, Prism, filter_grid, gravity, total_field

PLAIN = Preparation(trend="none", padding=0)
POLE = "rtp:inc=-32.08,dec=0.83"
BODY = Prism(x=2400, y=1500, top=150, bottom=600, width=500, length=700, magnetisation=2, density=300)


@pytest.fixture(scope="module")
def exact(data):
    return lambda name: read_grid(data / "magnetics/synthetic" / f"{name}.grd")


def filtered(grid, *steps, preparation=None):
    return filter_grid(grid, [MapFilter.parse(step) for step in steps], preparation)


def percent(found, wanted, level=False):
    """RMS error as a share of the exact peak to peak."""
    error = found - wanted
    return 100 * np.sqrt(np.nanmean((error - level * np.nanmean(error)) ** 2)) / np.ptp(wanted)


def modelled(field, shape=(64, 96), dx=50.0, dy=50.0, **more):
    grid = Grid(np.zeros(shape), more.pop("x0", 0), more.pop("y0", 0), dx, dy, **more)
    return replace(grid, values=field(*grid.position(*np.indices(shape))))


def wave(length):
    return modelled(lambda x, y: np.cos(2 * np.pi * x / length), (8, 80))


# Each limit is Harmonica's error with its best padding.
@pytest.mark.parametrize(
    ("source", "step", "truth", "limit"),
    [
        ("tfa_i32", POLE, "pole", 0.43),
        ("tfa_i08", "rtp:inc=-8,dec=0.83,amplitude_inc=0", "pole", 4.28),
        ("tfa_i08", "rtp:inc=-8,dec=0.83", "pole", 4.28),
        ("tfa_i08_noisy", "rtp:inc=-8,dec=0.83", "pole", 5.67),
        ("tfa_i55_d25", "rtp:inc=55,dec=-25", "pole", 0.11),
        ("tfa_i32", "upward:height=200", "tfa_i32_up200", 0.065),
        ("tfa_i08", "upward:height=200", "tfa_i08_up200", 0.079),
        ("tfa_i32", "derivative", "tfa_i32_ddown", 0.047),
        ("tfa_i32", "derivative:direction=east", "tfa_i32_deast", 0.035),
        ("tfa_i32", "derivative:direction=north", "tfa_i32_dnorth", 0.035),
        ("tfa_i32", "rte:inc=-32.08,dec=0.83", "equator", 0.14),
        ("tfa_i08", "rte:inc=-8,dec=0.83", "equator", 0.15),
    ],
)
def test_defaults_are_no_worse_than_harmonica(exact, source, step, truth, limit):
    assert percent(filtered(exact(source), step).values, exact(truth).values) < limit


def test_pseudogravity_is_the_gravity_of_the_bodies(exact):
    found = filtered(exact("tfa_i32"), "pseudogravity:inc=-32.08,dec=0.83")
    assert found.unit == "mGal"
    assert percent(found.values, exact("gravity").values, level=True) < 1.27


def padded_by_hand(grid, step, mode, cells):
    wide = replace(grid, values=np.pad(grid.values, cells, mode))
    return filtered(wide, step, preparation=PLAIN).values[cells : cells + 128, cells : cells + 128]


@pytest.mark.parametrize(
    ("mode", "cells", "errors"),
    [
        ("constant", 0, (0.85, 10.49, 0.47, 0.50, 0.48, 0.57)),
        ("constant", 42, (0.54, 5.74, 0.17, 0.24, 0.36, 0.43)),
        ("edge", 42, (0.67, 7.90, 0.15, 0.10, 0.14, 0.06)),
        ("linear_ramp", 64, (0.43, 4.25, 0.09, 0.065, 0.079, 0.047)),
        ("reflect", 64, (3.15, 11.27, 1.03, 0.38, 0.31, 0.18)),
    ],
)
def test_with_harmonicas_paddings_the_errors_are_harmonicas(exact, mode, cells, errors):
    cases = [
        ("tfa_i32", POLE, "pole"),
        ("tfa_i08", "rtp:inc=-8,dec=0.83,amplitude_inc=0", "pole"),
        ("tfa_i55_d25", "rtp:inc=55,dec=-25", "pole"),
        ("tfa_i32", "upward:height=200", "tfa_i32_up200"),
        ("tfa_i08", "upward:height=200", "tfa_i08_up200"),
        ("tfa_i32", "derivative", "tfa_i32_ddown"),
    ]
    found = [percent(padded_by_hand(exact(a), step, mode, cells), exact(b).values, b == "pole") for a, step, b in cases]
    assert found == pytest.approx(errors, abs=0.006)


@pytest.mark.parametrize(
    ("amplitude", "clean", "noisy", "peak", "gain"),
    [
        (8, 4.28, 6.71, 633.8, 16.0),
        (20, 5.51, 5.67, 500.3, 4.0),
        (45, 8.13, 8.14, 395.4, 1.5),
        (90, 9.10, 9.10, 341.9, 1.0),
    ],
)
def test_the_table_of_amplitude_inclinations(exact, amplitude, clean, noisy, peak, gain):
    step = f"rtp:inc=-8,dec=0.83,amplitude_inc={amplitude}"
    found = [padded_by_hand(exact(name), step, "linear_ramp", 64) for name in ("tfa_i08", "tfa_i08_noisy")]
    assert [percent(each, exact("pole").values) for each in found] == pytest.approx([clean, noisy], abs=0.04)
    assert found[0].max() == pytest.approx(peak, abs=1)
    assert np.std(found[1] - found[0]) / 2 == pytest.approx(gain, abs=0.15)


@pytest.mark.parametrize(
    ("mode", "cells", "errors"),
    [
        ("constant", 0, (1.59, 10.57, 1.42)),
        ("constant", 42, (1.08, 10.39, 0.47)),
        ("edge", 42, (0.70, 8.65, 0.16)),
        ("linear_ramp", 64, (0.43, 4.28, 0.11)),
        ("reflect", 64, (3.17, 11.52, 1.04)),
    ],
)
def test_and_so_they_are_with_its_mean_of_zero(exact, mode, cells, errors):
    found = []
    for name, step in (
        ("i32", POLE),
        ("i08", "rtp:inc=-8,dec=0.83,amplitude_inc=0"),
        ("i55_d25", "rtp:inc=55,dec=-25"),
    ):
        grid = exact(f"tfa_{name}")
        level = np.pad(grid.values, cells, mode).mean()
        found.append(percent(padded_by_hand(grid, step, mode, cells) - level, exact("pole").values))
    assert found == pytest.approx(errors, abs=0.006)


@pytest.mark.parametrize(
    ("source", "step", "truth", "error"),
    [
        ("tfa_i32", "rte:inc=-32.08,dec=0.83", "equator", 0.14),
        ("tfa_i08", "rte:inc=-8,dec=0.83", "equator", 0.15),
        ("tfa_i32", "pseudogravity:inc=-32.08,dec=0.83", "gravity", 1.27),
    ],
)
def test_the_equator_and_pseudogravity_with_a_ramp(exact, source, step, truth, error):
    found = padded_by_hand(exact(source), step, "linear_ramp", 64)
    assert percent(found, exact(truth).values, truth == "gravity") == pytest.approx(error, abs=0.006)


def test_low_latitudes_bring_a_warning():
    assert "low latitude" in filtered(wave(1000), "rtp:inc=-8,dec=0", preparation=PLAIN).warnings[0]
    assert not filtered(wave(1000), "rte:inc=-8,dec=0", preparation=PLAIN).warnings


@pytest.mark.parametrize("part", [np.s_[:, 16:120], np.s_[:112, :], np.s_[:, :]])
def test_oblong_grids_with_holes_and_a_level(exact, part):
    source = exact("tfa_i32")
    values = source.values[part] + 45000
    rows, columns = np.indices(values.shape)
    holes = (np.hypot(rows - 30, columns - 30) < 6) | (np.hypot(rows - 66, columns - 62) < 4) | (rows + columns < 16)
    holed = replace(source, values=np.where(holes, np.nan, values))
    for step, truth, limit in ((POLE, "pole", 0.43), ("upward:height=200", "tfa_i32_up200", 0.065)):
        found = filtered(holed, step)
        assert (np.isnan(found.values) == holes).all()
        assert not found.warnings
        assert percent(found.values - 45000, exact(truth).values[part]) < limit


@pytest.mark.parametrize("middle", [(82, 36), (90, 36), (72, 36), (48, 80), (95, 102)])
def test_a_hole_500_m_wide_over_a_body(exact, middle):
    source = exact("tfa_i32")
    hole = np.hypot(*(np.indices((128, 128)).T - middle).T) < 5
    holed = replace(source, values=np.where(hole, np.nan, source.values)[8:])
    assert percent(filtered(holed, POLE).values, exact("pole").values[8:]) < 0.43
    assert percent(filtered(holed, "upward:height=200").values, exact("tfa_i32_up200").values[8:]) < 0.065


@pytest.mark.parametrize(
    ("name", "step"),
    [
        ("lp10", "lowpass:wavelength=10,kind=gaussian"),
        ("hp10", "highpass:wavelength=10,kind=gaussian"),
        ("rtp", "rtp:inc=60,dec=45"),
    ],
)
def test_montaj_grids_are_reproduced(data, name, step):
    source, wanted = (read_grid(data / "magnetics/montaj_reference" / f"{each}.grd") for each in ("input", name))
    assert np.abs(filtered(source, step, preparation=PLAIN).values - wanted.values).max() < 1e-5


def test_montaj_pseudogravity_is_reproduced_but_for_its_unit_and_level(data):
    source, wanted = (read_grid(data / "magnetics/montaj_reference" / f"{each}.grd") for each in ("input", "pg"))
    found = filtered(source, "pseudogravity:inc=60,dec=45,density=1", preparation=PLAIN).values / 6.6743e-8
    assert np.abs(found + source.values.mean() - wanted.values).max() < 1e-4


@pytest.mark.parametrize(
    ("step", "length", "gain"),
    [
        ("lowpass:wavelength=1000", 1000, 0.5),
        ("lowpass:wavelength=1000,kind=butterworth,order=8", 500, 1 / 257),
        ("lowpass:wavelength=1000,order=2", 2000, 0.8),
        ("highpass:wavelength=1000,order=2", 2000, 0.2),
        ("lowpass:wavelength=1000,kind=gaussian", 1000, np.exp(-0.5)),
        ("lowpass:wavelength=1000,kind=ideal", 1000, 1),
        ("lowpass:wavelength=1000,kind=ideal", 800, 0),
        ("bandpass:short=500,long=1500,kind=ideal", 1000, 1),
        ("bandpass:short=500,long=1500,kind=ideal", 2000, 0),
        ("bandpass:short=500,long=1500,kind=ideal", 400, 0),
        ("bandpass:short=500,long=2000,order=2", 1000, 0.64),
        ("derivative:order=2", 1000, (2 * np.pi / 1000) ** 2),
        ("derivative:direction=up", 1000, -2 * np.pi / 1000),
        ("integral", 1000, 1000 / (2 * np.pi)),
        ("downward:height=100,gain=1e5", 1000, np.exp(0.2 * np.pi)),
    ],
)
def test_gain_on_one_wave(step, length, gain):
    found = filtered(wave(length), step, preparation=PLAIN)
    np.testing.assert_allclose(found.values, gain * wave(length).values, atol=1e-8)


def test_downward_continuation_is_bounded(exact):
    found = filtered(exact("tfa_i32_up200"), "downward:height=100", "upward:height=100")
    assert percent(found.values, exact("tfa_i32_up200").values) < 0.2
    assert np.abs(filtered(wave(200), "downward:height=1e6", preparation=PLAIN).values).max() < 20


def test_products_of_derivatives(exact):
    down, east, north = (exact(f"tfa_i32_d{way}").values for way in ("down", "east", "north"))
    flat = np.hypot(east, north)
    assert percent(filtered(exact("tfa_i32"), "thd").values, flat) < 0.1
    assert percent(filtered(exact("tfa_i32"), "analytic").values, np.hypot(flat, down)) < 0.1
    tilt, strong = filtered(exact("tfa_i32"), "tilt"), np.hypot(flat, down) > 0.1
    assert tilt.unit == "degrees"
    assert np.abs(tilt.values - np.degrees(np.arctan2(down, flat)))[strong].mean() < 0.5


def test_remanence_on_a_rotated_grid_with_unequal_cells():
    place = {"shape": (80, 72), "dx": 60.0, "dy": 45.0, "rotation": 25.0, "x0": 1200, "y0": -1000}
    source = modelled(lambda x, y: total_field([replace(BODY, mag_inc=50, mag_dec=70)], x, y, -40, 10), **place)
    found = filtered(source, "rtp:inc=-40,dec=10,mag_inc=50,mag_dec=70")
    assert percent(found.values, modelled(lambda x, y: total_field([BODY], x, y, 90, 0), **place).values) < 0.43


def test_gravity_with_a_regional_plane():
    def field(x, y, height=0):
        return gravity([BODY], x, y, height) + 30 + 0.002 * x - 0.001 * y

    source = modelled(field, unit="mGal")
    higher = modelled(lambda x, y: field(x, y, 200)).values
    assert np.abs(filtered(source, "upward:height=200").values - higher).max() < 0.01
    slope = filtered(source, "derivative:direction=east")
    assert slope.unit == "mGal/m"
    assert percent(slope.values, modelled(lambda x, y: field(x + 0.5, y) - field(x - 0.5, y)).values) < 0.2
    with pytest.raises(SfericError, match="not mGal"):
        filtered(source, POLE)


def test_a_chain_is_its_steps_in_order(exact):
    chained = filtered(exact("tfa_i32"), POLE, "tilt:enabled=no", "upward:height=200", "derivative")
    stepwise = filtered(filtered(exact("pole"), "upward:height=200"), "derivative")
    assert chained.unit == "nT/m"
    assert percent(chained.values, stepwise.values) < 0.1


@pytest.mark.parametrize("shape", [(4, 4), (5, 300), (40, 40)])
def test_flat_and_narrow_grids_pass_through(shape):
    flat = modelled(lambda x, y: 0 * x + 7, shape)
    np.testing.assert_allclose(filtered(flat, POLE, "upward:height=50").values, 7)
    np.testing.assert_allclose(filtered(flat, "analytic", preparation=Preparation(padding=1)).values, 0, atol=1e-12)


@pytest.mark.parametrize(
    ("grid", "step", "message"),
    [
        (Grid(np.ones((9, 9)), 110.6, -7.8, 0.001, 0.001), "tilt", "look like degrees"),
        (Grid(np.ones((9, 9)), 100, -9, 2, 2, "EPSG:4326"), "tilt", "in degrees"),
        (Grid(np.full((9, 9), np.nan), 0, 0, 50, 50), "tilt", "fewer than 4"),
        (Grid(np.ones((9, 9)), 0, 0, 50, 50), "rtp", "direction"),
        (Grid(np.ones((9, 9)), 0, 0, 50, 50), "rtp:inc=0,dec=0,amplitude_inc=0", "equator"),
    ],
)
def test_refusals(grid, step, message):
    with pytest.raises(SfericError, match=message):
        filtered(grid, step)
