"""The command as a whole."""

import os
import subprocess
import sys

import numpy as np
import pytest

from mtcore.formats.registry import read_transfer_function
from tests import noise_cases as cases


def loaded(code):
    listing = "; import sys; print(*{name.partition('.')[0] for name in sys.modules})"
    return set(subprocess.run([sys.executable, "-c", code + listing], capture_output=True, text=True).stdout.split())


def test_help_loads_nothing_heavy():
    found = loaded("from tui.cli import app; app(['--help'], standalone_mode=False)")
    assert "typer" in found and not found & {"numpy", "scipy", "textual", "matplotlib", "rich"}


def test_processing_loads_no_terminal_and_no_scipy():
    found = loaded("from mtcore import process, read_recording, write_edi")
    assert "numpy" in found and not found & {"scipy", "textual", "matplotlib", "rich", "typer", "plotext"}


def test_completion(sferic, monkeypatch):
    for name, value in {"_SFERIC_COMPLETE": "complete_bash", "COMP_WORDS": "sferic inv", "COMP_CWORD": "1"}.items():
        monkeypatch.setitem(os.environ, name, value)
    assert sferic().out.split() == ["invert1d", "invert2d", "invert3d"]


@pytest.mark.parametrize(
    ("arguments", "code"),
    [
        (["proces"], 2),
        (["process"], 2),
        (["process", "x", "--bad"], 2),
        (["process", "no/such.TBL"], 1),
        (["--version"], 0),
    ],
)
def test_exit_codes(sferic, arguments, code):
    done = sferic(*arguments)
    assert done.code == code and "Traceback" not in done.err


def test_process_says_what_it_did_and_raw_does_none_of_it(sferic, tmp_path):
    np.save(tmp_path / "site.npy", cases.make("mains", 1 << 15)[0].T)
    command = (
        "process",
        tmp_path / "site.npy",
        "--rate",
        512,
        "--channels",
        "ex,ey,hx,hy,hz",
        "-o",
        tmp_path / "a.edi",
    )
    worst = []
    for flags in ([], ["--raw"], ["--raw", "--filter", "notch:harmonics=all,width=0.05", "--reject", "0/5"]):
        done = sferic(*command, *flags)
        tf = read_transfer_function(tmp_path / "a.edi")
        assert ("50 Hz mains" in done.err) == ("50 Hz mains" in tf.info) == (not flags)
        worst.append(cases.errors(tf.periods, tf.z, longest=0.1).max())
    assert worst[0] < 1 and worst[1] > 20 and worst[2] < 3


@pytest.fixture
def array(tmp_path, monkeypatch):
    """Saves a clean recording, times a factor for each channel, and gives the words that process it."""
    monkeypatch.chdir(tmp_path)

    def save(*factors):
        np.save("site.npy", cases.make("gaussian", 1 << 14)[0].T * (factors or 1))
        return "process", "site.npy", "--rate", 512, "--channels", "ex,ey,hx,hy,hz"

    return save


def test_the_cure_for_reversed_dipoles_works(sferic, array):
    command = array(-1, -1, 1, 1, 1)
    done = sferic(*command)
    assert "flip ex and ey (--flip)" in done.err and "two channels look reversed" in done.out
    assert "Grade A" in sferic(*command, "--flip", "ex,ey").out
    tf = read_transfer_function("site.edi")
    assert np.median(cases.errors(tf.periods, tf.z)) < 2


def test_wrong_units_get_no_good_grade(sferic, array):
    done = sferic(*array(1e-3, 1e-3, 1, 1, 1))
    assert "give E in mV/km" in done.err and "Grade D" in done.out


def test_no_output_takes_the_place_of_data_or_of_another_programs_edi(sferic, array, tmp_path):
    command = array()
    assert sferic(*command).code == 0
    theirs = (tmp_path / "site.edi").read_text().replace("PROGVERS=", "OTHER=")
    (tmp_path / "site.edi").write_text(theirs)
    assert "another program's" in sferic(*command).err and (tmp_path / "site.edi").read_text() == theirs
    assert "this is a transfer function" in sferic("process", "site.edi").err

    (tmp_path / "raw.csv").write_text("kept")
    (tmp_path / "sferic.toml").write_text('format = 1\n[stations.A]\npath = "raw.csv"\n')
    done = sferic("convert", *command[1:], "-o", "raw.csv")
    assert done.code == 1 and "never written to" in done.err and (tmp_path / "raw.csv").read_text() == "kept"


def test_an_escape_in_a_windows_path_is_named(sferic, tmp_path):
    (tmp_path / "sferic.toml").write_text('format = 1\n[stations.A]\npath = "data\\t1.csv"\n')
    done = sferic("process", tmp_path)
    assert done.code == 1 and "write / instead" in done.err + done.out


_TO_FIRST_FRAME = """
import sys, tui.cli
from tui.app.main import SfericApp
from tui.app.page import Page
tui.cli.survey._has_terminal = lambda: True
SfericApp.run = lambda app, **_: print(Page(app.bench).paint(80, 24).text(), *sys.modules)
tui.cli.main(sys.argv[1:])
"""


def test_the_first_frame_loads_no_processing_and_no_other_screen(tmp_path):
    (tmp_path / "sferic.toml").write_text('format = 1\n[stations.Kamojang]\npath = "a"\n')
    words = subprocess.run([sys.executable, "-c", _TO_FIRST_FRAME, tmp_path], capture_output=True, text=True).stdout
    assert ">Kamojang" in words and "tui.screens.stations.table" in words.split()
    later = {"scipy", "matplotlib", "pyproj", "pydantic", "tomlkit", "filelock", "h5py"}
    later |= {f"mtcore.formats.{name}" for name in ("arrays", "loggers", "magnetic", "phoenix", "positions", "tdem")}
    later |= {f"mtcore.{name}" for name in ("processing.pipeline", "inversion", "inversion3d", "magnetics", "statics")}
    later |= {f"tui.screens.{name}" for name in ("recording", "curves", "profile", "map", "strike", "models")}
    assert not later & set(words.split())
