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
    assert sferic().out.split() == ["invert1d", "invert2d"]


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
