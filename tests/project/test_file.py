"""The project file: what it keeps, what it refuses, and what faults leave behind."""

import errno
import os
import subprocess
import sys
import tomllib

import pytest
import tomlkit

from mtcore.errors import SfericError
from mtcore.estimation.editing import AutoEdit
from mtcore.estimation.options import Mask
from mtcore.project.file import Project, is_project
from mtcore.timeseries.filters import Despike, Notch
from mtcore.timeseries.selection import Interval
from mtcore.workflows.stations.editing import edit_automatically
from tests.small_surveys import recorded

TEXT = """# Kamojang, day 2
format = 1

[defaults]
filters = [
    {step = "detrend"},  # always
    {step = "notch", frequency = 50},  # the village
]

[stations.A]  # beside the road
path = "A/A.TBL"
remote = "B"

[stations.B]
path = 'raw\\\\Site B\\\\B.TBL'
note = "Süd"
""".replace("\\\\", "\\")


@pytest.fixture
def project(tmp_path):
    (tmp_path / "sferic.toml").write_text(TEXT, "utf-8")
    return Project(tmp_path)


def test_edits_keep_comments_and_undo_gives_the_same_text(project):
    project.change("A", rejected=(Interval(start=1714564800.25, end=1714564802),), note='a "fence"\n[x]')
    project.edit({("defaults", "filters"): [*project.value(("defaults", "filters")), Despike()]})
    text = project.path.read_text("utf-8")
    assert all(comment in text for comment in ("# Kamojang", "# always", "# the village", "# beside the road"))
    station = tomllib.loads(text)["stations"]["A"]
    assert station["rejected"][0]["start"].isoformat() == "2024-05-01T12:00:00.250000+00:00"
    assert station["note"] == 'a "fence"\n[x]'
    project.undo(), project.undo()
    assert project.path.read_text("utf-8") == TEXT and project.undo() is None
    project.redo()
    assert len(Project(project.path).station("A").rejected) == 1


def test_a_station_stands_on_the_defaults(project):
    project.change("B", filters=(Despike(),))
    assert project.station("A").filters[1] == Notch(frequency=50) and project.station("B").filters == (Despike(),)


@pytest.mark.parametrize(
    "saved",
    [lambda t: t.encode("utf-16"), lambda t: t.replace("\n", "\r\n").encode("utf-8-sig"), lambda t: t.encode("cp1252")],
)
def test_a_project_from_windows_opens_in_another_folder(tmp_path, saved):
    folder = tmp_path / "survei panas bumi é"
    (folder / "RAW/site b").mkdir(parents=True)
    (folder / "RAW/site b/b.tbl").touch()
    (folder / "sferic.toml").write_bytes(saved(TEXT))
    project = Project(folder)
    assert project.station("B").note == "Süd"
    assert project.resolve(project.station("B").path).samefile(folder / "RAW/site b/b.tbl")


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ('remote = "B"', 'remot = "B"', "[stations.A] unknown key 'remot'; did you mean 'remote'?"),
        ('remote = "B"', 'remote = "C"', "unknown remote 'C'"),
        ("frequency = 50", "frequency = -5", "frequency is -5.0, but must be at least 1 Hz"),
        ("frequency = 50", "frequency = nan", "must be a number"),
        ('"notch"', '"nocth"', "did you mean 'notch'?"),
        ('path = "A/A.TBL"', "", "path is missing; add it"),
        ('path = "A/A.TBL"', "path = A", "line 11"),
        ("format = 1", "format = 2", "from a newer Sferic, and is left as it is; upgrade"),
        ("format = 1", "", "put `format = 1`"),
        ("format = 1", "format = 1\nignore = " + "[" * 5000, "not valid TOML"),
    ],
    ids=lambda text: text[:20],
)
def test_a_wrong_file_gets_one_line_and_is_left_alone(project, sferic, old, new, said):
    project.path.write_text(text := TEXT.replace(old, new), "utf-8")
    for command in ("process", "init"):
        done = sferic(command, project.folder)
        assert done.code == 1 and done.err.count("\n") == 1 and "sferic.toml" in done.err and said in done.err
    assert project.path.read_text("utf-8") == text


def test_two_editors_merge_or_are_told(project):
    other = Project(project.path)
    other.change("A", note="theirs")
    project.change("B", note="ours")
    other.change("A", note="again")
    with pytest.raises(SfericError, match="changed by another program"):
        project.change("A", note="clash")
    assert [Project(project.path).station(name).note for name in "AB"] == ["again", "ours"]


def test_a_full_disk_changes_nothing(project, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(SfericError, match=r"No space left.*free some space"):
        project.change("A", note="lost")
    assert project.station("A").note == "" and project.path.read_text("utf-8") == TEXT
    assert not list(project.folder.glob(".*.tmp*"))


def test_a_kill_in_the_middle_of_a_save_leaves_the_last_version(project):
    script = """
import os, pathlib, sys
from mtcore.project.file import Project, is_project
from mtcore.estimation.editing import AutoEdit
from mtcore.estimation.options import Mask
from mtcore.workflows.stations.editing import edit_automatically
from tests.small_surveys import recorded
project = Project(sys.argv[1])
project.change("A", note="finished")
def half(path, data):
    with open(path, "wb") as file:
        file.write(data[: len(data) // 2])
    os._exit(9)
pathlib.Path.write_bytes = half
project.change("A", note="cut off")
"""
    assert subprocess.run([sys.executable, "-c", script, project.path]).returncode == 9
    assert Project(project.path).station("A").note == "finished" and list(project.folder.glob(".*.tmp.toml"))
    Project(project.path).change("A", note="later")
    assert not list(project.folder.glob(".*.tmp.toml"))


def test_programs_that_save_at_once_lose_no_edit(project):
    script = """
import sys
from mtcore.project.file import Project, is_project
from mtcore.estimation.editing import AutoEdit
from mtcore.estimation.options import Mask
from mtcore.workflows.stations.editing import edit_automatically
from tests.small_surveys import recorded
project = Project(sys.argv[1])
for number in range(25):
    project.edit({("stations", f"{sys.argv[2]}{number}"): {"path": "x"}})
    with project.locked():
        project.change("A", note=project.station("A").note + sys.argv[2])
"""
    programs = [subprocess.Popen([sys.executable, "-c", script, project.path, mark]) for mark in "xyz"]
    assert [program.wait() for program in programs] == [0, 0, 0]
    project.refresh()
    assert len(project.names) == 77 and sorted(project.station("A").note) == sorted("xyz" * 25)


def test_a_folder_that_was_moved_is_not_made_again(tmp_path):
    project = Project.new(tmp_path / "here", {("stations", "A"): {"path": "a"}})
    project.save()
    project.folder.rename(tmp_path / "there")
    with pytest.raises(SfericError, match="folder was moved or deleted"):
        project.change("A", note="lost")
    assert not project.folder.exists()


def test_an_edit_leaves_the_text_of_other_stations_as_it_is(tmp_path):
    text = (
        'format = 1\n[stations."A 1"]\npath = "a"\nnote = """\n[stations.B]\n# wet"""\n\n# the next\n'
        '[stations.B]\npath = "b"\n[tensor]\nangle = 3\n[stations."A 1".overrides]  # taped\nex_length = 48\n'
    )
    (tmp_path / "sferic.toml").write_text(text)
    project = Project(tmp_path)
    project.edit({("stations", "B", "path"): "c", ("tensor", "angle"): 4})
    assert project.text == text.replace('"b"', '"c"').replace("= 3", "= 4")
    project.edit({("stations", "A 1", "overrides", "ex_length"): 50, ("stations", "C"): {"path": "c"}})
    assert project.names == ["A 1", "B", "C"] and project.station("A 1").overrides.ex_length == 50


def test_a_comment_stays_above_its_station(tmp_path):
    text = 'format = 1\n\n[stations.A]\npath = "a"\n\n# by the river\n[stations.B]\npath = "b"\n'
    (tmp_path / "sferic.toml").write_text(text)
    project = Project(tmp_path)
    for changes in (
        {("stations", "A", "note"): "wet"},
        {("stations", "A", "overrides", "ex_length"): 48},
        {("stations", "A", "overrides"): None},
        {("stations", "A"): None},
    ):
        project.edit(changes)
        assert "\n\n# by the river\n[stations.B]\n" in project.path.read_text()
    assert Project(tmp_path).names == ["B"]


def long_list(tmp_path, count=400, note=""):
    times = (f"2024-05-01T{at // 60:02}:{at % 60:02}" for at in range(count))
    lines = [f"  {{start={time}:00Z, end={time}:10Z}},\n" for time in times]
    lines[count // 2] = lines[count // 2].replace("\n", "  # a lorry\n")
    text = f'format = 1\n[stations.A]\npath = "a"\n{note}rejected = [\n{"".join(lines)}]\n'
    (tmp_path / "sferic.toml").write_text(text)
    return Project(tmp_path), lines


@pytest.mark.parametrize("dropped", [(), (0,), (399,), (7, 8, 300), range(20, 190)])
def test_an_edit_of_a_long_list_parses_only_what_changes(tmp_path, monkeypatch, dropped):
    project, lines = long_list(tmp_path)
    old, parse, parsed = project.station("A").rejected, tomlkit.parse, []
    monkeypatch.setattr(tomlkit, "parse", lambda text: parsed.append(text) or parse(text))
    wanted = (*(each for at, each in enumerate(old) if at not in dropped), Interval(start=1.8e9, end=1.9e9))
    project.change("A", rejected=wanted, note="new")
    stored = tomllib.loads(project.path.read_text())["stations"]["A"]
    assert stored == {"path": "a", "note": "new", "rejected": [each.to_table() for each in wanted]}
    assert project.station("A").rejected == wanted and project.value(("stations", "A")) == stored
    assert all((line in project.text) == (at not in dropped) for at, line in enumerate(lines))
    assert parsed[0].count("start=") < len(dropped) + 200
    project.undo()
    assert project.station("A").rejected == old


def test_a_long_list_is_not_confused_with_text_and_its_errors_keep_their_line(tmp_path):
    rows = "{a = 1},\n" * 100
    project, _ = long_list(tmp_path, note=f'note = """\n{rows}"""\n')
    project.change("A", rejected=project.station("A").rejected[1:])
    assert Project(tmp_path).station("A").note == rows
    project.path.write_text(text := project.text.replace("end=2024-05-01T05:00", "end 2024-05-01T05:00"))
    line = text[: text.index("end 2024")].count("\n") + 1
    with pytest.raises(SfericError, match=f"line {line},"):
        Project(tmp_path)


def test_a_model_is_no_project_and_a_copy_of_the_project_file_is(project, tmp_path):
    (model := tmp_path / "model.toml").write_text("periods = [1]\n[[layers]]\nresistivity = 10\n")
    (copy := tmp_path / "before.toml").write_text(project.text)
    assert [is_project(path) for path in (model, copy, project.path, tmp_path)] == [False, True, True, True]


def test_automatic_masks_join_those_that_another_program_saved_meanwhile(tmp_path):
    folder = recorded(tmp_path, ["A2"])
    ours, theirs, mask = Project(folder), Project(folder), Mask(shortest=1e3, longest=2e3)
    edit_automatically(ours, "A2", AutoEdit(deviation=1.5), lambda *_: theirs.change("A2", masks=(mask,)))
    masks = Project(folder).station("A2").masks
    assert mask in masks and len(masks) > 1
