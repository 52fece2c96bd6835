"""What holds for every flag of every command."""

import ast
import inspect
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import typer

import mtcore
from mtcore import write_edi
from mtcore.errors import SfericError
from mtcore.formats.positions import PositionOptions
from mtcore.formats.registry import read_transfer_function
from mtcore.inversion.options import Options1D
from mtcore.project.file import Project
from mtcore.project.outputs import check_output, distinct_names
from mtcore.project.schema.conductor import ConductorSettings
from mtcore.project.schema.inversion import RunSettings
from mtcore.project.schema.inversion3d import Run3D
from mtcore.project.schema.magnetics import Survey
from mtcore.project.schema.profile import ProfileSettings
from mtcore.project.schema.statics import StaticsSettings
from mtcore.project.schema.station import Defaults
from mtcore.project.schema.tensor import ExportSettings, TensorSettings
from mtcore.timeseries.spectral import SHORTEST_WINDOW
from mtcore.workflows.curves.profile_views import profile_chart
from mtcore.workflows.demo import make_demo
from mtcore.workflows.series.charts import KINDS, spectra_chart
from mtcore.workflows.series.spectra import LONGEST_WINDOW
from tests import noise_cases as cases
from tests.manual.pages import commands
from tests.small_surveys import curves
from tui.cli import COMMANDS, app, running
from tui.cli.flags import SET, flags_of, with_flags

EVERY = {words.removeprefix("sferic "): each for words, each in commands(typer.main.get_command(app)).items()}
INPUTS = {"--calibration", "--remote", "--also", "--tdem", "--positions", "--base", "--overlay", "--dem"}
"""Any other flag that takes a path is taken for an output."""


def takes_path(words, option):
    kind = with_flags(COMMANDS[words]).__annotations__[option.name].__origin__
    return "pathlib" in repr(kind)


OUTPUTS = [
    (words, option)
    for words, command in EVERY.items()
    for option in command.params
    if option.param_type_name == "option" and takes_path(words, option) and option.opts[0] not in INPUTS
]


def spellings(option, path):
    for name in option.opts:
        yield [name, path]
        yield [f"{name}={path}" if name.startswith("--") else f"{name}{path}"]


@pytest.mark.parametrize(("words", "option"), OUTPUTS, ids=[f"{words} {each.opts[-1]}" for words, each in OUTPUTS])
def test_no_output_flag_replaces_data(sferic, tmp_path, words, option):
    (tmp_path / "sferic.toml").write_text('format = 1\n[stations.A]\npath = "raw.csv"\n')
    (raw := tmp_path / "raw.csv").write_text("kept")
    arguments = [tmp_path for each in EVERY[words].params if each.param_type_name == "argument" and each.required]
    for spelt in spellings(option, raw):
        done = sferic(*words.split(), *arguments, *spelt)
        assert done.code == 1 and "never written to" in done.err and raw.read_text() == "kept"


@pytest.mark.parametrize("name", ["raw.csv", "faults.dbf"])
def test_data_outside_the_projects_folder_are_guarded_too(sferic, tmp_path, name):
    (project := tmp_path / "project").mkdir()
    text = 'format = 1\n[stations.A]\npath = "../raw.csv"\n[figures]\noverlays = ["../faults.shp"]\n'
    (project / "sferic.toml").write_text(text)
    (raw := tmp_path / name).write_text("kept")
    for command, flag in (("stations", "--out"), ("export", "-o"), ("profile", "--figure")):
        assert "never written to" in sferic(command, project, flag, raw).err and raw.read_text() == "kept"


def test_the_walk_finds_the_outputs():
    found = {(words, option.opts[-1]) for words, option in OUTPUTS}
    assert found >= {("stations", "--out"), ("stations", "--map"), ("curves", "--figure"), ("mag grid", "--output")}


@pytest.fixture(scope="module")
def survey(tmp_path_factory):
    return make_demo(tmp_path_factory.mktemp("flags") / "survey", 1.0, ("S09",)).folder


def test_every_raw_file_of_the_demo_is_data(survey, tmp_path):
    suffixes = (".tbl", ".ts3", ".ts4", ".ts5", ".clb", ".clc", ".usf", ".toml")
    files = [file for file in survey.rglob("*") if file.suffix.lower() in suffixes and "truth" not in file.parts]
    assert {".tbl", ".clb", ".clc"} <= {file.suffix.lower() for file in files}
    (link := tmp_path / "link.csv").symlink_to(files[0])
    for file in [*files, link]:
        with pytest.raises(SfericError, match="never written to"):
            check_output(file)


def test_overlays_and_soundings_are_data_even_if_a_setting_is_wrong(tmp_path):
    text = 'format = 1\nwrong = 1\n[magnetics.surveys.a]\noverlays = ["a.csv"]\n[statics.soundings.A]\npath = "b.csv"\n'
    (tmp_path / "sferic.toml").write_text(text)
    for name in ("a.csv", "b.csv", "mine.csv"):
        (tmp_path / name).write_text("kept")
    check_output(tmp_path / "mine.csv")
    for name in ("a.csv", "b.csv"):
        with pytest.raises(SfericError, match="never written to"):
            check_output(tmp_path / name)


@pytest.mark.parametrize(
    ("data", "output"), [("map-stations.shp", "map.shp"), ("map.grd", "map.shp"), ("map.grd", "map.xyz")]
)
def test_the_files_that_come_with_an_output_replace_no_data(tmp_path, data, output):
    (tmp_path / "sferic.toml").write_text(f'format = 1\n[figures]\noverlays = ["{data}"]\n')
    for path in (tmp_path / data, (tmp_path / data).with_suffix(".prj")):
        path.write_text("kept")
    check_output(tmp_path / f"other-{output}")
    with pytest.raises(SfericError, match=f"{data}.*never written to"):
        check_output(tmp_path / output)


def test_a_doubtful_position_is_told_once_and_settled_by_a_table(sferic, tmp_path):
    write_edi(replace(curves("Z"), latitude=0.0, longitude=0.0), tmp_path / "in.edi")
    (tmp_path / "p.csv").write_text("station,latitude,longitude\nZ,-7.1,107.2\n")
    assert "give the true one (sferic positions)" in sferic("export", tmp_path / "in.edi", "-o", tmp_path / "a").err
    assert len(read_transfer_function(tmp_path / "a/Z.edi").findings) == 1
    sferic("export", tmp_path / "a", "--positions", tmp_path / "p.csv", "-o", tmp_path / "b")
    placed = read_transfer_function(tmp_path / "b/Z.edi")
    assert (placed.latitude, placed.findings, placed.warnings) == (pytest.approx(-7.1), (), ())


def test_an_input_outside_any_project_is_kept(sferic, tmp_path):
    np.save(tmp_path / "site.npy", cases.make("gaussian", 1 << 13)[0].T)
    sferic("process", tmp_path / "site.npy", "--rate", 512, "--channels", "ex,ey,hx,hy,hz", "--raw", "-o", tmp_path)
    table = tmp_path / "tables" / "site.csv"
    assert sferic("export", tmp_path / "site.edi", "-o", table).code == 0
    before = table.read_bytes()
    for source in (table, table.parent):
        assert "this is an input" in sferic("curves", source, "--figure", table).err
    assert table.read_bytes() == before


def test_distinct_names():
    assert distinct_names(["a", "A", "a_2", "b"], ["B"]) == ["a", "A_2", "a_2_2", "b_2"]


def _field(words, setting):
    roots = {"invert1d": Options1D, "invert2d": RunSettings, "line": ProfileSettings}
    roots |= {"invert3d": Run3D, "conductor": Options1D}
    kind, keys = Survey if words.startswith("mag ") else roots.get(words, Defaults), setting.split(".")
    if words in ("export", "positions", "profile"):
        kind = {"read": PositionOptions, "export": ExportSettings, "profile": ProfileSettings}[keys.pop(0)]
    if keys[0] == "conductor":
        kind, keys = ConductorSettings, keys[1:]
    for key in keys:
        field = kind.fields()[key]
        kind = field.type
    return field


@pytest.mark.parametrize("words", COMMANDS)
def test_flags_agree_with_their_settings(words):
    for flag in (flag for flags in flags_of(COMMANDS[words]).values() for flag in flags if flag is not SET):
        field = _field(words, flag.setting)
        stated = re.search(r"\[default: (.*)]", flag.help)
        if (default := flag.default or (stated and stated[1])) and field.default not in (None, (), "", "auto"):
            assert default == field.show(field.default), flag
        if flag.default:
            assert flag.default == field.default, flag
        if "|" in (flag.metavar or "") and field.choices:
            assert set(flag.metavar.lower().split("|")) <= set(field.choices), flag


def _option(words, name):
    return next(each for each in EVERY[words].params if name in each.opts)


@pytest.mark.parametrize(
    ("words", "name", "field"),
    [
        ("static-shift", "--method", StaticsSettings.fields()["method"]),
        *((words, "--method", TensorSettings.fields()["method"]) for words in ("curves", "strike", "export")),
    ],
)
def test_the_help_of_a_plain_option_agrees_with_its_setting(words, name, field):
    option = _option(words, name)
    said = f"{option.metavar} {option.help}"
    assert f"[default: {field.default}]" in said or f"{field.default} (the default)" in said
    assert all(choice in said for choice in field.choices)


@pytest.mark.parametrize(
    ("words", "name", "function", "argument"),
    [
        ("spectra", "--kind", spectra_chart, "kind"),
        ("spectra", "--window", spectra_chart, "window"),
        ("profile", "--mode", profile_chart, "mode"),
    ],
)
def test_the_default_of_a_plain_option_is_the_librarys(words, name, function, argument):
    assert _option(words, name).default == inspect.signature(function).parameters[argument].default


def test_the_choices_of_spectra_are_the_librarys():
    assert all(kind in _option("spectra", "--kind").help for kind in KINDS)
    window = with_flags(COMMANDS["spectra"]).__annotations__["window"].__metadata__[0]
    assert (window.min, window.max) == (SHORTEST_WINDOW, LONGEST_WINDOW)


def test_the_library_names_no_flag_and_no_command():
    named = []
    for path in Path(mtcore.__file__).parent.rglob("*.py"):
        if re.search(r"[ `]--[a-z]|`sferic ", source := path.read_text()):
            nodes = list(ast.walk(ast.parse(source)))
            docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
            texts = (str(node.value) for node in nodes if isinstance(node, ast.Constant) and node not in docstrings)
            named += [(path.name, text) for text in texts if re.search(r"[ `]--[a-z]|`sferic [a-z]", text)]
    assert named == []


@pytest.mark.parametrize(
    ("words", "setting", "flag"),
    [
        ("process", "read.rate", "--rate"),
        ("process", "overrides.flip", "--flip"),
        ("process", "overrides.swap", "--correct swap=VALUE"),
        ("mag reduce", "site.date", "--date"),
        ("mag reduce", "read.date", "--date-column"),
        ("invert1d", "inversion.layered.mode", "--mode"),
        ("invert2d", "inversion.runs.refine", "--set refine=VALUE"),
        ("report", "project", "sferic init"),
        ("curves", "overrides.latitude", "sferic positions"),
        ("report", "overrides.flip", "overrides.flip in sferic.toml"),
    ],
)
def test_a_setting_is_worded_as_the_running_commands_flag(sferic, tmp_path, words, setting, flag):
    assert sferic(*words.split(), tmp_path / "none.csv").code
    assert running.flag_for(setting) == flag


def test_raw_is_the_same_in_a_project_and_outside(sferic, survey, tmp_path):
    project = Project(shutil.copytree(survey, tmp_path / "survey"))
    project.change("S09", remote="")
    assert sferic("process", project.folder, "--station", "S09", "--jobs", 1).code == 0
    assert Project(project.folder).station("S09").rejected
    assert sferic("process", project.folder, "--station", "S09", "--raw", "--jobs", 1).code == 0
    source, loose = project.resolve(project.station("S09").path), tmp_path / "loose.edi"
    assert sferic("process", source, "--raw", "--calibration", project.folder / "cal", "-o", loose).code == 0
    one, other = map(read_transfer_function, (project.folder / "edi" / "S09.edi", loose))
    np.testing.assert_array_equal(one.z, other.z)


@pytest.mark.long
def test_parallel_notes_all_succeed_and_none_is_lost(tmp_path):
    names = ["A", "B", "C"]
    (tmp_path / "sferic.toml").write_text("format = 1\n" + "".join(f'[stations.{n}]\npath = "{n}"\n' for n in names))
    notes = [("A", "one"), ("A", "two"), ("A", "three"), ("B", "four"), ("C", "five")]
    started = [
        subprocess.Popen(
            [sys.executable, "-m", "tui", "station", tmp_path, name, "--note", note],
            cwd=Path(__file__).parents[2],
            stdout=subprocess.DEVNULL,
        )
        for name, note in notes
    ]
    assert [each.wait() for each in started] == [0] * len(notes)
    first, *others = (Project(tmp_path).station(name).note for name in names)
    assert first in ("one", "two", "three") and others == ["four", "five"]
