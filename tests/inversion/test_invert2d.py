from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

from mtcore.errors import SfericError
from mtcore.inversion.cross_section import of_section
from mtcore.inversion.invert2d import Inversion2D, invert2d
from mtcore.inversion.options import Options2D
from mtcore.inversion.problem2d import Problem2D
from mtcore.inversion.search import LIMIT, REACHED, STALLED
from mtcore.tensor.rotation import rotate
from tests.earths import QUICK, coprod2, small_line


def options(**values):
    return Options2D(**QUICK | values)


def assert_finds_the_conductor(section):
    inside, beside = of_section(section).resistivity(np.array([1050, 2700]), np.array([400, 400]))
    assert (section.state.stopped_because, section.shortfall) == (REACHED, "")
    assert inside < 15 < 50 < beside < 250


@pytest.mark.parametrize("settings", [{}, {"method": "nlcg"}, {"mode": "tm"}, {"mode": "te", "tipper": True}], ids=str)
def test_a_conductor_is_recovered(settings):
    section = invert2d(small_line(), options(strike=0, **settings))
    assert_finds_the_conductor(section)
    assert section.data.components == list(options(**settings).components)
    assert section.rms == pytest.approx(section.rms_over((0, 1, 2))) == pytest.approx(0.9, abs=0.1)
    under, far = of_section(section).doi(np.array([1400, -15_000]))
    assert 1000 < under < 15_000
    assert far < under / 2


@pytest.mark.parametrize("kind", ["linearise", "factorise"])
def test_the_gradient_of_the_whole_misfit_matches_finite_differences(kind):
    """With interpolated periods, topography, the tipper and static shifts."""
    settings = options(strike=0, tipper=True, static_shifts=True, per_decade=2)
    stations = [
        replace(tf, periods=tf.periods * (1 + index / 9), elevation=60.0 * index)
        for index, tf in enumerate(small_line())
    ]
    run = Inversion2D(stations, settings)
    problem = Problem2D(run.data, run.mesh, settings)
    model, step = np.random.default_rng(0).standard_normal((2, *run.mesh.shape)) / 2
    linear, (up, down) = getattr(problem, kind)(model), (problem.residual(model + h * step) for h in (1e-4, -1e-4))
    assert linear.times(step) == pytest.approx((down - up) / 2e-4, abs=1e-4)
    assert linear.transposed(linear.residual) @ step.ravel() == pytest.approx((down @ down - up @ up) / 4e-4, rel=1e-4)


def test_an_oblique_strike_is_found_and_the_predictions_come_back_in_the_inputs_axes():
    stations = [rotate(tf, 0) for tf in small_line(strike=210, elevations=(0, 40, 90, 120, 100))][::-1]
    run = Inversion2D(stations, options(tipper=True))
    section = list(run.iterations())[-1]
    assert section.strike == pytest.approx(30, abs=1)
    assert section.data.names == ("S05", "S04", "S03", "S02", "S01")
    assert section.data.distances == pytest.approx(700 * np.arange(5), abs=2)
    assert of_section(section).ground(section.data.distances) == pytest.approx([100, 120, 90, 40, 0], abs=0.1)
    assert section.rms <= 1
    for seen, predicted in zip(stations, run.responses(section), strict=True):
        assert predicted.station == seen.station
        assert np.abs(predicted.z - seen.z).max(axis=(1, 2)) / np.abs(seen.z).max(axis=(1, 2)) == pytest.approx(
            0, abs=0.25
        )
        assert predicted.tipper == pytest.approx(seen.tipper, abs=0.1)


def test_stations_may_have_gaps_and_periods_of_their_own():
    other = small_line(periods=(0.007, 0.02, 0.1, 0.5, 1))
    stations = [(other if index % 2 else small_line())[index].take(slice(None)) for index in range(5)]
    stations[0] = replace(stations[0], z=np.where([[0, 1], [0, 0]], np.nan, stations[0].z))
    stations[3] = stations[3].take([0, 1, 4])
    section = invert2d(stations, options(strike=0))
    assert_finds_the_conductor(section)
    assert section.data.known.sum(axis=(0, 2)).tolist() == [4, 10, 8, 6, 8]


def test_static_shifts_are_solved_for():
    planted = np.array([[0, 0], [0.4, 0], [0, 0], [0, -0.4], [0, 0]])
    gains = 10 ** (planted[:, :, None] / 2)
    stations = [replace(tf, z=tf.z * g, z_err=tf.z_err * g) for tf, g in zip(small_line(), gains, strict=True)]
    section = invert2d(stations, options(strike=0, static_shifts=True, error_floor=2.5))
    assert_finds_the_conductor(section)
    assert section.shifts == pytest.approx(planted, abs=0.13)
    assert section.shifts.mean() == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("method", ["gauss-newton", "nlcg"])
def test_a_resumed_run_ends_where_an_unbroken_one_does(method):
    settings = options(strike=0, method=method, max_iterations=3, error_floor=2)
    whole = list(Inversion2D(small_line(), settings).iterations())
    second = next(islice(Inversion2D(small_line(), settings).iterations(), 2, None))
    rest = list(Inversion2D(small_line(), settings).iterations(second))
    assert [section.state.iterations for section in rest] == [2, 3]
    assert rest[-1].resistivity == pytest.approx(whole[-1].resistivity, rel=1e-6)
    assert (whole[-1].state.stopped_because, "raise max_iterations" in whole[-1].shortfall) == (LIMIT, True)
    assert next(Inversion2D(small_line(), replace(settings, mode="te")).iterations(second)).state.iterations == 0


def test_a_run_stops_when_its_misfit_does():
    section = invert2d(small_line(), options(strike=0, tradeoff=300))
    assert section.state.stopped_because == STALLED
    assert abs(section.state.history[-2, 0] / section.rms - 1) < 1e-4
    assert "not reached" in section.shortfall


def changed(index, **values):
    return [replace(tf, **values) if place == index else tf for place, tf in enumerate(small_line())]


@pytest.mark.parametrize(
    ("make", "settings", "message"),
    [
        (lambda: small_line()[:2], {}, "at least three stations"),
        (lambda: changed(1, latitude=np.nan), {}, "no position for S02"),
        (lambda: changed(1, longitude=0.0), {}, "S01 and S02 have the same position"),
        (lambda: changed(1, elevation=1500.0), {}, "between S01 and S02 would change by 1500 m"),
        (lambda: [replace(tf, z=tf.z.conj()) for tf in small_line()], {}, "20 of 20 TE phases are out of quadrant"),
        (small_line, {"strike": 80}, "runs along strike"),
        (small_line, {"max_cells": 100}, "over the limit of 100"),
        (small_line, {"shortest": 50}, "0 stations have impedances"),
    ],
)
def test_bad_input_is_refused_before_the_long_work(make, settings, message):
    with pytest.raises(SfericError, match=message):
        Inversion2D(make(), options(**settings))


def test_a_reversed_dipole_is_left_out_with_a_note():
    data = Inversion2D(changed(2, z=small_line()[2].z * [[-1], [1]]), options(strike=0)).data
    assert "most phases of S03 TE are out of quadrant" in data.notes[0]
    assert data.known[:, 2].sum(axis=0).tolist() == [0, 4, 0]


def test_stations_far_from_the_line_get_a_note():
    def notes(stations):
        return " ".join(Inversion2D(stations, options(strike=0)).data.notes)

    assert notes(small_line()) == ""
    assert "S05 is 12.0 km from the rest" in notes(changed(4, latitude=0.06, longitude=0.1087))
    assert "up to 0.9 km from S03" in notes(changed(2, latitude=0.01))


def test_coprod2_needs_no_diagonal_and_keeps_all_its_values(data):
    found = Inversion2D(coprod2(data), Options2D()).data
    assert (found.strike, found.known.sum()) == (0, 470)
    assert found.distances[-1] == pytest.approx(230_800, abs=1)
