"""The evening's review, on a campaign whose faults are known and on real loggers' tables."""

import csv
import shutil
from dataclasses import replace

import numpy as np
import pytest

from mtcore.estimation.more_time import more_time
from mtcore.formats.registry import read_recording
from mtcore.processing.joining import outvoted_rows
from mtcore.project.file import Project
from mtcore.report.page import tomorrow_section
from mtcore.synthetic.campaign import Visit, write_campaign
from mtcore.timeseries.selection import Interval
from mtcore.workflows.discover import init_project
from mtcore.workflows.stations import curing, decisions, review, sites
from mtcore.workflows.stations.advice import time_advice
from mtcore.workflows.stations.health import health_of
from mtcore.workflows.stations.overview import standing_of
from mtcore.workflows.stations.process import record_choices, run_station
from mtcore.workflows.stations.results import state_of, transfer_function
from tests.driver import running
from tests.small_surveys import START, curves, imported, recorded, retable

PLAN = {
    "S04": [Visit(0, "failed electrode")],
    "S09": [Visit(0), Visit(1, "short dipoles")],
    "S11": [Visit(1, "reversed coils")],
}


def process(project, name):
    outcome = run_station(project, name)
    assert not outcome.error
    record_choices(project, outcome)


@pytest.fixture(scope="module")
def evening(tmp_path_factory):
    folder = tmp_path_factory.mktemp("evening")
    campaign = write_campaign(folder, hours=0.3, plan=PLAN, rates=(15,))
    project = init_project(folder)[0]
    project.edit({("defaults", "auto_filters"): False})
    for name in PLAN:
        process(project, name)
    return folder, campaign


@pytest.fixture
def project(evening, tmp_path):
    return Project(shutil.copytree(evening[0], tmp_path / "survey"))


def test_the_time_needed_follows_the_root_law():
    """An error of 10% after 80 minutes is 5% after four times that. Ten times the period needs ten times the time."""
    tf = curves("A")
    tf = replace(tf, z_err=0.1 * np.abs(tf.z) * np.sqrt(tf.periods / 100)[:, None, None])
    assert time_advice(more_time(tf, 4800), 4800) == "About four more hours reaches 5% at 100 s"
    assert more_time(tf, 4800, (None, 1000)).seconds == pytest.approx(39 * 4800)
    assert more_time(tf, 4800, (None, 10)) is None
    assert more_time(replace(tf, z_err=tf.z_err / 100), 4800, (None, 300)).seconds == pytest.approx(2 * 4800)


def test_health_is_what_the_real_table_says(data):
    """ModEM0.TBL has EXR 140, EYR 138, NSAT 4, and 12187 mV as its lowest battery reading."""
    health = {check.item: check for check in health_of(read_recording(data / "timeseries/phoenix-mtu5a/ModEM0.TBL"))}
    assert [health[item].value for item in ("contact", "battery", "GPS")] == ["140/138 Ω", "12.2 V", "4 sat."]


def test_time_that_the_user_rejected_is_not_rejected_again(survey):
    """The demo's S09 is noisy over 14 to 24%, 47 to 56% and 78 to 87% of its half hour."""
    project = Project(survey)
    first = Interval(start=START + 240, end=START + 445)
    project.change("S09", rejected=(first,), auto_filters=False)
    project.change("REM", auto_filters=False)
    process(project, "S09")
    by_hand, *found = project.station("S09").rejected
    assert by_hand == first and len(found) == 2 and found[0].start > START + 800


def test_poor_health_becomes_advice(tmp_path):
    project = Project(recorded(tmp_path, ("A2",)))
    retable(tmp_path / "A2/A2.TBL", EYR=9000, BAT1=10400, CLST=1)
    assert list(review.review_of(project, "A2").advice) == [
        "Water or replant the electrodes of Ey: contact is poor",
        "Charge the battery: it fell to 10.4 V",
        "Give the GPS antenna a clear sky: the clock had no lock",
    ]


def test_runs_that_disagree_are_not_averaged_and_one_can_be_switched_off(project, evening):
    tf = transfer_function(project, "S09")
    assert np.nanmedian(tf.rho[:, 0, 1] / evening[1].true_at("S09", tf.periods).rho[:, 0, 1]) == pytest.approx(1, 0.03)
    assert standing_of(project, "S09").grade == "C"
    cures = curing.cures_of(standing_of(project, "S09").found)
    curing.apply_corrections(project, "S09", cures[2:3])
    assert project.station("S09/9129502A").overrides.ey_gain == pytest.approx(0.8, abs=0.01)
    project.undo()
    curing.apply_corrections(project, "S09", cures[:1])
    assert project.runs("S09") == ["S09/9109501A"]


def test_two_runs_outvote_a_third():
    assert outvoted_rows({"a": curves("A", 64), "b": curves("A"), "c": curves("A")}) == {"a": [0, 1]}


def test_renaming_a_remote_leaves_its_users_accepted(project):
    project.edit(decisions.acceptance(project, ["S11"]))
    sites.rename(project, "REM", "Far")
    assert project.station("S11").remote == "Far" and state_of(project, "S11") == "accepted"
    project.undo()
    assert state_of(project, "S11") == "accepted"


def test_an_evening_by_keys(project):
    """The electrode of S04 fails after a third of 18 minutes, from 12:00."""
    with running(project) as user:
        assert " S09 no verdict" in user.open(1, "Review")
        assert "A: flip hx, hy" in user.press("n") and "contact " in user.screen
        assert "Grade A" in user.press("A") and project.station("S11").overrides.flip == ("hx", "hy")
        assert "Ey failed after 12:06 UTC" in user.press("a") and state_of(project, "S11") == "accepted"
        assert " S09 no verdict" in user.press("@")
        assert "S04 · -7.1" in user.press("t")
    assert review.tomorrow(project)["station"] == ["S04"]


def test_the_list_for_tomorrow_is_exported_and_reported(tmp_path, sferic):
    project = Project(imported(tmp_path))
    project.change("E2", note="<b>gate</b> is locked")
    done = sferic("review", tmp_path, "--accept", "E1", "--again", "E2", "-o", tmp_path / "tomorrow.csv")
    assert "For tomorrow: E2." in done.out
    (row,) = csv.DictReader((tmp_path / "tomorrow.csv").read_text("utf-8-sig").splitlines())
    assert (row["station"], float(row["longitude"])) == ("E2", 107.02)
    page = tomorrow_section(review.tomorrow(Project(tmp_path)))
    assert "<td>E2</td>" in page and "<td>&lt;b&gt;gate" in page
    assert "For tomorrow" not in sferic("review", tmp_path, "--accept", "E2").out
