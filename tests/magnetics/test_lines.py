"""Lag, heading, levelling, decorrugation and one height, against planted errors and exact fields."""

from dataclasses import replace

import numpy as np
import pytest

from mtcore.errors import SfericError
from mtcore.grid import Grid, Readings
from mtcore.magnetics import Decorrugate, Levelling, level_lines, total_field
from mtcore.magnetics.levelling import crossovers, line_error_findings
from mtcore.magnetics.tracks import along_and_across, find_tracks
from mtcore.synthetic.line_survey import BODIES, line_survey, true_field

ALL = Levelling(find_lag=True, heading=True, ties=True)


def error(readings):
    return np.std(readings.values - true_field(readings.x, readings.y))


@pytest.mark.parametrize(
    ("planted", "levelling"),
    [
        ({"lag": 1.5, "ties": 0}, Levelling(find_lag=True)),
        ({"lag": -1.5}, Levelling(lag=-1.5)),
        ({"heading": 1.5, "ties": 0}, Levelling(heading=True)),
        ({"heading": 1.5}, Levelling(heading_errors=(1.5, 0, -1.5, 0))),
        ({"level": 4}, Levelling(ties=True)),
        ({"level": 4}, Levelling(ties=True, drift=True)),
        ({"lag": 1, "heading": 1.5, "level": 4}, ALL),
    ],
)
def test_planted_errors_are_cut_tenfold(planted, levelling):
    readings = line_survey(**planted)
    assert error(level_lines(readings, levelling).readings) < error(readings) / 10


def test_drift_along_lines_is_removed():
    readings = line_survey(level=4, ties=6)
    slopes = np.random.default_rng(1).normal(0, 3, 47) * (np.arange(47) < 41)
    slopes[:41] -= np.polyval(np.polyfit(np.arange(41), slopes[:41], 1), np.arange(41))  # no crossover shows a tilt
    readings = replace(readings, values=readings.values + np.repeat(slopes, 401) * (readings.y / 100 - 1))
    assert error(level_lines(readings, Levelling(ties=True, drift=True)).readings) < error(readings) / 10


def test_lines_with_no_names_or_times_are_found_at_any_bearing():
    named = line_survey(lag=1, heading=1.5, level=4)
    y, x = along_and_across(named.x, named.y, -35)
    found = level_lines(replace(named, x=x, y=y, time=named.time * np.nan, columns={}), ALL)
    assert [sum(track.is_tie == tie for track in found.tracks) for tie in (False, True)] == [41, 4]
    assert found.lag == pytest.approx(1 / 0.408, rel=0.05)  # readings
    y, x = along_and_across(found.readings.x, found.readings.y, 35)
    assert error(replace(found.readings, x=x, y=y)) < error(named) / 10


def test_only_a_survey_with_errors_is_warned_of():
    assert not line_error_findings(line_survey())
    found = line_error_findings(line_survey(lag=1, heading=1.5))
    assert [finding.setting for finding in found] == ["levelling.find_lag", "levelling.heading"]


def test_crossovers_are_line_less_tie():
    readings = line_survey(heading=2, ties=2, noise=0)
    found = crossovers(readings, level_lines(readings, Levelling(ties=True)).readings)
    assert (found.line[:3], found.tie[:3]) == (["1", "1", "2"], ["T1", "T2", "T1"])
    assert found.before[:3] == pytest.approx([2, 2, -2], abs=0.02)
    assert np.abs(found.after).max() < 0.05


def test_what_cannot_be_corrected_is_said():
    readings = line_survey(ties=0)
    assert "no tie line" in level_lines(readings, Levelling(ties=True)).findings[0].text
    northward = np.concatenate([track.rows for track in find_tracks(readings)[::2]])
    one_way = replace(readings, values=np.where(np.isin(np.arange(len(readings)), northward), readings.values, np.nan))
    assert len(level_lines(one_way, Levelling(find_lag=True, heading=True)).findings) == 2
    with pytest.raises(SfericError, match="no heights"):
        level_lines(readings, Levelling(to_height=10))


@pytest.mark.parametrize("bearing", [0, 60])
def test_decorrugation_cuts_stripes_tenfold(bearing):
    x, y = np.meshgrid(np.arange(0, 200, 1.25), np.arange(0, 200, 1.25))
    field = np.where(np.hypot(x - 150, y - 40) < 10, np.nan, true_field(x, y))
    stripes = 3 * np.cos(np.pi * along_and_across(x, y, bearing)[1] / 5)
    found = Decorrugate(bearing=bearing, spacing=5).stripes(Grid(field + stripes, 0, 0, 1.25, 1.25))
    assert np.std((found - stripes)[np.isfinite(field)]) < stripes.std() / 10


def test_readings_on_hills_come_to_the_exact_field_at_one_height():
    x, y = np.random.default_rng(0).uniform(-20, 220, (2, 600))
    height = 10 + 10 * np.sin(x / 30) * np.cos(y / 40)
    values, exact = (total_field(BODIES, x, y, -32, 1, each) for each in (height, 20))
    readings = Readings(x, y, values, x * np.nan, "local", columns={"height": height})
    assert np.std(level_lines(readings, Levelling(to_height=20)).readings.values - exact) < np.std(values - exact) / 10
