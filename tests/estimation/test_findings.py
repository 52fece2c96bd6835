"""The grade goes by codes, and an EDI keeps its findings."""

from dataclasses import replace

import numpy as np
import pytest

from mtcore import Recording, TransferFunction, process, read_transfer_function, write_edi
from mtcore.errors import SfericError
from mtcore.estimation.quality import grade
from mtcore.findings import Code, Finding, Subject
from mtcore.formats.transfer.edi_writer import edi_text
from mtcore.formats.transfer.signs import flip_signs
from mtcore.processing.options import RAW
from tui.session.jobs import explain

PERIODS = np.logspace(-2, 2, 21)
Z = np.sqrt(5j * 100 / PERIODS)[:, None, None] * [[0, 1], [-1, 0]]  # a half-space of 100 ohm m
CLEAN = TransferFunction.create("S", PERIODS, Z, z_err=np.abs(Z) / 100)
RATE, N = 32.0, 1 << 14


def read_back(tmp_path, text):
    (tmp_path / "s.edi").write_text(text)
    return read_transfer_function(tmp_path / "s.edi")


def as_release_one(info):
    return edi_text(replace(CLEAN, info=info)).replace("Findings: 0\n", "")


@pytest.mark.parametrize("note", ["spare battery is dead", "the two roads do not meet", "the maps look swapped"])
def test_notes_do_not_grade(tmp_path, note):
    ours = edi_text(replace(CLEAN, info=note))
    for text in (ours, as_release_one(note), ours.replace("SFERIC", "OTHER")):
        tf = read_back(tmp_path, text)
        assert (grade(tf).grade, tf.findings) == ("A", ())


def test_a_note_cannot_pass_for_a_finding(tmp_path):
    info = 'Findings: 1\nFinding: {"code": "dead"}\nWARNING: ex is dead (it never changes)'
    tf = read_back(tmp_path, edi_text(replace(CLEAN, info=info)))
    assert (tf.info, tf.findings) == (info, ())


@pytest.mark.parametrize("info", ["", "two\nlines\n"])
def test_findings_read_back_whole(tmp_path, info):
    findings = (
        Finding("wiring", 'ex > "ey", 5%41 µV\n>END ', True, Code.REVERSED, "overrides.flip", Subject(("ex", "hy"))),
        Finding("remote", "Remote: hum", code=Code.MAINS, subject=Subject(remote=True)),
        Finding("file", "no code"),
    )
    write_edi(replace(CLEAN, info=info, findings=findings), tmp_path / "s.edi")
    tf = read_transfer_function(tmp_path / "s.edi")
    assert (tf.findings, tf.info) == (findings, info)


def test_a_later_release_and_a_damaged_line_lose_no_curve(tmp_path):
    lines = 'Findings: 2\nFinding: {"code": "new", "text": "x", "correction": {"flip": ["ex"]}}\nFinding: {"co\n'
    later, damaged = read_back(tmp_path, edi_text(CLEAN).replace("Findings: 0\n", lines)).findings
    assert (later.code, later.text) == (None, "x") and damaged.warning and "damaged" in damaged.text


@pytest.mark.parametrize(
    ("line", "code", "letter"),
    [
        ("WARNING: a: ex is dead (it never changes), so Zxx and Zxy are missing", Code.DEAD, "D"),
        ("WARNING: a: hz is dead (it never changes), so there is no tipper", Code.DEAD, "A"),
        ("WARNING: a: UNCALIBRATED: no response for hx", Code.UNCALIBRATED, "D"),
        ("WARNING: a: phase xy is in the wrong quadrant, so ex or hy looks reversed", Code.REVERSED, "D"),
        ("WARNING: a: the curves from 2400 Hz and 150 Hz do not meet, at 0.03 s", Code.SEAM, "B"),
        ("WARNING: a: hx follows the remote's hy, so the coils of one of the two look swapped", Code.SWAPPED, "A"),
        ("50 Hz mains: subtracted.", Code.FILE, "A"),
    ],
)
def test_the_prose_of_release_one_is_understood(tmp_path, line, code, letter):
    tf = read_back(tmp_path, as_release_one(f"{line}\nQuality: A, clean\nProcessed with Sferic 0.1.0"))
    (finding,) = tf.findings
    assert (finding.code, finding.warning, grade(tf).grade) == (code, line.startswith("WARNING"), letter)


def half_space():
    """Samples of ex, ey, hx and hy over 100 ohm m."""
    h = np.random.default_rng(0).normal(size=(2, N))
    ex, minus_ey = np.fft.irfft(np.fft.rfft(h[::-1]) * np.sqrt(500j * np.fft.rfftfreq(N, 1 / RATE)))
    return np.array([ex, -minus_ey, *h])


def processed(local, remote):
    station = Recording.from_array(local, RATE, ("ex", "ey", "hx", "hy"))
    return process(station, Recording.from_array(remote, RATE, ("hx", "hy")), RAW).tf


@pytest.mark.parametrize(("mixture", "code"), [([[0, 1], [1, 0]], Code.SWAPPED), ([[-1, 0], [0, 1]], Code.REVERSED)])
def test_wrong_coils_cost_nothing_at_the_remote_and_a_d_at_the_station(mixture, code):
    samples = half_space()
    h, mixed = samples[2:], mixture @ samples[2:]
    sound, at_remote, at_station = (
        processed(samples, h),
        processed(samples, mixed),
        processed(np.r_[samples[:2], mixed], h),
    )
    np.testing.assert_allclose(at_remote.rho[:, 0, 1], sound.rho[:, 0, 1], rtol=1e-3)
    assert np.nanmedian(at_remote.rho[:, 0, 1]) == pytest.approx(100, rel=0.02)
    assert [(f.code, f.subject.remote) for f in at_remote.findings if f.warning] == [(code, True)]
    assert [grade(tf).grade for tf in (sound, at_remote, at_station)] == ["A", "A", "D"]
    assert all(finding.code for finding in at_station.findings)


def test_a_flip_that_mends_the_phases_settles_the_finding():
    samples = half_space()
    tf = processed(samples * [[-1], [1], [1], [1]], samples[2:])
    assert [(f.code, f.setting) for f in tf.findings if f.warning] == [(Code.REVERSED, "overrides.flip")]
    assert [grade(flip_signs(tf, flips)).grade for flips in ((), ("ey",), ("ex",))] == ["D", "D", "A"]


@pytest.mark.parametrize(
    ("setting", "cure"),
    [
        ("overrides.flip", " (e on Stations)"),
        ("overrides.hx_gain", " (C on Stations)"),
        ("read.rate", " (read.rate in sferic.toml)"),
        ("", ""),
    ],
)
def test_the_app_words_a_setting_as_its_key(setting, cure):
    assert explain(SfericError("wrong", "a.txt", setting=setting)) == f"a.txt: wrong{cure}"
