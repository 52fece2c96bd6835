"""Sites made of runs, and remotes chosen by measurement, on a campaign whose truth is known."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from mtcore.errors import SfericError
from mtcore.estimation.options import Mask
from mtcore.findings import Code
from mtcore.formats.transfer.edi_writer import write_edi
from mtcore.processing.likeness import likeness
from mtcore.processing.options import Overrides
from mtcore.processing.splicing import splice
from mtcore.project import old_stamps, stamps
from mtcore.project.file import Project
from mtcore.recording import Recording
from mtcore.synthetic.campaign import Visit, write_campaign
from mtcore.synthetic.fields import layered_earth, true_response
from mtcore.tensor.rotation import rotate
from mtcore.workflows.curves.station_set import StationSet
from mtcore.workflows.discover import init_project
from mtcore.workflows.stations import decisions, grouping, sites
from mtcore.workflows.stations.editing import unedited_result
from mtcore.workflows.stations.overview import Facts
from mtcore.workflows.stations.process import estimate_station, record_choices, run_station
from mtcore.workflows.stations.results import state_of, transfer_function
from tests.driver import running
from tests.logger_files import START, half_space, write_lemi

PLAN = {
    "S01": [Visit(0)],
    "S03": [Visit(0, hz=False), Visit(1, dipole_m=60.0, azimuth=40.0)],
    "S09": [Visit(0), Visit(1, "short dipoles")],
}


def write(folder, **more):
    return write_campaign(folder, **{"hours": 0.3, "plan": PLAN, "rates": (15,)} | more)


def process(project, name):
    outcome = run_station(project, name)
    assert not outcome.error
    record_choices(project, outcome)
    return outcome


def rho_error(tf, campaign):
    """The larger of the median errors of xy and yx, as a share."""
    true = campaign.true_at(tf.station, tf.periods)
    return np.nanmedian(np.abs(tf.rho[:, [0, 1], [1, 0]] / true.rho[:, [0, 1], [1, 0]] - 1), axis=0).max()


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("campaign")
    campaign = write(folder)
    project = init_project(folder)[0]
    return folder, campaign, {name: process(project, name) for name in PLAN}


@pytest.fixture
def project(written, tmp_path):
    return Project(shutil.copytree(written[0], tmp_path / "survey"))


def test_init_gives_one_station_a_site_and_each_run_the_far_remote(project):
    assert {name: len(project.runs(name)) for name in project.names} == {"S01": 1, "S03": 2, "S09": 2, "REM": 4}
    for run in (run for name in PLAN for run in project.runs(name)):
        assert stamps.why_remote(project, run).startswith("REM, 94% of the time, 4")  # 60 s of 1080 are lost
        assert len(stamps.remote_runs(project, run)) == 2
    assert not init_project(project.folder)[1].changes


def test_other_dipoles_and_bearings_give_one_curve_and_one_hz_gives_the_tipper(project, written):
    tf = transfer_function(project, "S03")
    assert rho_error(tf, written[1]) < 0.02
    assert np.nanmedian(np.abs(tf.tipper - written[1].true_at("S03", tf.periods).tipper)) < 0.005
    assert Code.RUNS not in {finding.code for finding in tf.findings}
    alone = estimate_station(project, project.runs("S03")[0]).tf
    assert not alone.has_tipper
    # Two like nights halve the variance.
    assert np.nanmedian((tf.at(alone.periods).z_err / alone.z_err)[:, 0, 1]) == pytest.approx(0.5**0.5, abs=0.15)


def test_runs_that_disagree_are_named_and_mended_alone(project, written):
    outcome = written[2]["S09"]
    (finding,) = [each for each in outcome.findings if each.code == Code.RUNS]
    assert "xy differs by -36%" in finding.text  # 0.8 squared
    assert outcome.quality.grade in "CD"
    first, second = project.runs("S09")
    decisions.correct(project, second, Overrides(ex_length=80, ey_length=80))
    assert project.station(first).overrides == Overrides()
    assert state_of(project, "S09") == "out of date"
    assert Code.RUNS not in {each.code for each in process(project, "S09").findings}
    assert rho_error(transfer_function(project, "S09"), written[1]) < 0.02


def test_a_run_that_is_off_does_not_count(project, written, sferic):
    first, second = project.runs("S09")
    sferic("runs", str(project.folder), "S09", "--off", second)
    project.refresh()
    assert rho_error(estimate_station(project, "S09").tf, written[1]) < 0.02
    with pytest.raises(SfericError, match="only run of S09 that is on"):
        sites.switch(project, first, False)


def test_the_editor_masks_one_night_of_a_site(project, written):
    editor, (start, end) = unedited_result(project, "S09"), stamps.times_of(project, project.runs("S09")[0])
    partials = editor.result.estimate.partials[0]
    assert (partials.start < end).sum() == (partials.start >= end).sum() > 0
    assert partials.weight.sum(axis=0) == pytest.approx(1, abs=1e-3)
    night = Mask(shortest=0, longest=1e6, start=start, end=end)
    assert rho_error(editor.result.tf, written[1]) < 0.02
    assert rho_error(editor.restack([night]).tf, written[1]) == pytest.approx(0.36, abs=0.02)  # the short dipoles


def test_tonights_remote_leaves_last_nights_acceptance(tmp_path):
    for night in (0, 1):
        write(tmp_path / "all", nights=[night], only=["S01", "S03"])
    files = sorted((tmp_path / "all").glob("2024*/*"))
    folder = shutil.copytree(tmp_path / "all/cal", tmp_path / "survey/cal").parent
    for file in files:  # all in one folder, and at first the remote is a single file
        if file.stem in ("9101501A", "9114501A"):
            shutil.copy(file, folder)
    project = init_project(folder)[0]
    decisions.set_remotes(project, {"S01": "REM"})
    process(project, "S01")
    project.edit(decisions.acceptance(project, ["S01"]))
    as_in_0_1 = old_stamps.settings_digest(project, "S01")
    for file in files:
        if "502" in file.stem:
            shutil.copy(file, folder)
    project = init_project(folder)[0]
    assert len(project.runs("REM")) == 3
    assert old_stamps.settings_digest(project, "S01") == as_in_0_1
    assert state_of(project, "S01") == "accepted"
    decisions.correct(project, project.runs("REM")[-1], Overrides(flip=("hx",)))
    assert state_of(project, "S01") == "accepted"
    decisions.correct(project, project.runs("REM")[0], Overrides(clock=1))
    assert state_of(project, "S01") == "out of date"


def test_a_remote_that_is_one_folder_may_gain_other_times(tmp_path):
    fields = half_space(1300, 1.0)

    def write_part(site, first, stop):
        write_lemi(tmp_path / site, {name: values[first:stop] for name, values in fields.items()}, START + first)

    write_part("A", 0, 1300)
    for first in range(0, 1040, 80):  # so many that they are recorded as one input
        write_part("R", first, first + 80)
    project = Project.new(tmp_path, {("stations",): {"A": {"path": "A", "remote": "R"}, "R": {"path": "R"}}})
    project.save()
    process(project, "A")
    write_lemi(tmp_path / "R", fields, START + 86400)
    assert state_of(project, "A") == "processed"
    write_part("R", 1040, 1300)
    assert state_of(project, "A") == "out of date"


def test_an_old_project_keeps_its_stations_and_is_offered_the_merge(project, written, sferic):
    paths = [project.station(run).path for run in project.all_runs]
    names = ["S01", "S03", "b", "S09", "c", "REM", "r2", "r3", "r4"]
    tables = "".join(f'[stations.{name}]\npath = "{path}"\n' for name, path in zip(names, paths, strict=True))
    text = f'format = 1\n{tables}[stations.r4.overrides]\nflip = ["hx"]\n'.replace("ns.b]\n", 'ns.b]\nremote = "r3"\n')
    project.path.write_text(text)
    said = sferic("init", str(project.folder)).out
    assert project.path.read_text() == text
    assert "REM, r2, r3, r4 look like one site" in said
    sferic("merge", str(project.folder), "--offered")
    project.refresh()
    assert project.names == ["S01", "S03", "S09", "REM"]
    assert [project.station(run).overrides.flip for run in project.runs("REM")] == [(), (), (), ("hx",)]
    assert [len(stamps.remote_runs(project, run)) for run in project.runs("S03")] == [0, 2]
    assert rho_error(estimate_station(project, "S03").tf, written[1]) < 0.02


def test_split_rename_and_undo(project):
    project.edit(decisions.acceptance(project, ["S01"]) | {("profile", "stations"): ["S01", "S03"]})
    before, (first, second) = project.text, project.runs("S09")
    sites.rename(project, first, "one")
    assert project.runs("S09") == ["S09/one", second]
    assert sites.split(project, second, "S09b") == "S09b"
    assert (project.runs("S09"), project.station("S09b").remote) == (["S09"], "REM")
    sites.rename(project, "S01", "West")
    assert (state_of(project, "West"), project.value(("profile", "stations"))) == ("accepted", ["West", "S03"])
    with pytest.raises(SfericError, match="there is a station"):
        sites.rename(project, "West", "s03")
    for _ in range(3):
        project.undo()
    assert project.text == before
    with pytest.raises(SfericError, match="same time and rate"):
        sites.merge(project, ["S01", "S03"])


def test_the_remote_stays_off_the_profile(project, written):
    write_edi(written[1].truth["REM"], project.folder / "edi/REM.edi")
    assert StationSet.of_project(project).of_profile().names == list(PLAN)


@pytest.mark.parametrize(
    ("name", "metres", "start", "joins"),
    [
        ("S03", 100, 200, True),
        ("s-3", 0, 200, True),
        ("S03b", 10, 200, True),
        ("S03b", 100, 200, False),
        ("S030", 10, 200, False),
        ("S04", 25, 200, False),
        ("S03", 900, 200, False),  # the crew forgot to change the name
        ("S03", 0, 0, False),  # a copy
    ],
)
def test_which_recordings_are_one_site(name, metres, start, joins):
    old = Facts(0, 0, spans=((0, 100),), timed=True, rates=(15,), files=("a/x.TBL",), site="S03")
    new = replace(old, latitude=metres / 111e3, spans=((start, start + 100),), site=name)
    assert grouping.site_for(new, {"S03": [old]}) == ("S03" if joins else None)


def test_the_coherence_of_h_is_the_share_that_is_not_noise():
    field, noise = np.random.default_rng(0).standard_normal((2, 2, 60000))
    here, there, turned = (Recording.from_array(h, 10, ("hx", "hy")) for h in (field + noise, field, field[::-1]))
    assert likeness(here, there).coherence == pytest.approx(0.5, abs=0.04)
    assert (likeness(there, there).aligned, likeness(there, turned).aligned) == (True, False)


def halves():
    """A half-space of 100 ohm m in two overlapping bands, each poor at its far end."""
    earth = layered_earth([100], tipper=(0.1, 0.2))
    amt, mt = (true_response(earth, np.geomspace(*ends, 21), "A") for ends in ((1e-4, 1), (1e-2, 1e3)))
    amt = replace(
        amt, z_err=np.abs(amt.z).max(axis=(1, 2), keepdims=True) * amt.periods[:, None, None] * np.ones((2, 2))
    )
    mt = replace(mt, z_err=np.abs(mt.z).max(axis=(1, 2), keepdims=True) * 0.1 * np.ones((2, 2)))
    return replace(amt, tipper=amt.tipper * np.nan), mt


def test_a_splice_turns_levels_and_cuts_where_the_errors_cross():
    amt, mt = halves()
    tf = splice(amt, rotate(replace(mt, z=2 * mt.z, z_err=2 * mt.z_err), 30), level=True)
    assert tf.periods[[0, -1]] == pytest.approx([1e-4, 1e3])
    assert tf.rho[:, 0, 1] == pytest.approx(100)
    assert tf.tipper[tf.periods > 0.011].real == pytest.approx(np.tile([0.1, 0.2], ((tf.periods > 0.011).sum(), 1)))
    assert float(tf.info.split("below ")[1].split()[0]) == pytest.approx(0.1, rel=0.1)
    assert not tf.findings
    assert [each.code for each in splice(amt, replace(mt, z=3 * mt.z)).findings] == [Code.RUNS]


def test_two_edis_are_spliced_by_command_and_in_a_project(tmp_path, sferic):
    for name, tf in zip(("amt", "mt"), halves(), strict=True):
        write_edi(replace(tf, station=name), tmp_path / "in" / f"{name}.edi")
    sferic("splice", *map(str, sorted(Path(tmp_path, "in").iterdir())), "-o", str(tmp_path / "out/both.edi"))
    project = init_project(tmp_path / "in")[0]
    sites.merge(project, ["amt", "mt"])
    for tf in (transfer_function(project, "amt"), *StationSet.of_project(init_project(tmp_path / "out")[0]).stations):
        assert tf.periods[[0, -1]] == pytest.approx([1e-4, 1e3])
        assert tf.rho[:, 1, 0] == pytest.approx(100, rel=1e-4)


def test_the_runs_view_switches_splits_and_merges(project):
    first, second = project.runs("S09")
    with running(project.folder) as user:
        user.press("down", "down", "v")
        user.type("Runs")
        assert "disagree" in user.press("enter")
        user.press("down", "down", "space")
        assert Project(project.folder).runs("S09") == [first]
        user.press("%")
        assert second.split("/")[1] in Project(project.folder).names
        assert "look like one site" in user.press("&")
        user.press("enter")
        assert Project(project.folder).runs("S09") == [first, second]
