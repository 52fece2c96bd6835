import csv

import numpy as np
import pytest

from mtcore.timeseries.selection import Interval
from tests import burst_survey
from tests.burst_survey import SLOW, SPIKE, START, recording, rejected
from tests.driver import running
from tests.small_surveys import imported


@pytest.fixture
def folder(tmp_path, monkeypatch):
    return burst_survey.make(tmp_path / "survey", monkeypatch)


@pytest.fixture
def user(folder):
    with running(folder) as user:
        user.press("2")
        yield user


def go(user, time):
    user.press("g")
    user.type(time)
    return user.press("enter")


def strip(user):
    return user.screen.split("\n")[-3].removeprefix("overview ")


def test_space_rejects_a_segment_and_restores_it(user, folder):
    go(user, "12:00:31")
    assert "Rejected 12:00:30 to 12:00:32" in user.press("space")
    user.press("right", "space")
    assert rejected(folder) == [(30, 34)]
    user.press("left")
    assert user.status.startswith("12:00:31") and "rejected" in user.status
    user.press("space")
    assert rejected(folder) == [(32, 34)]
    user.press("u", "u", "u")
    assert rejected(folder) == []


def test_a_range_is_rejected_and_restored_with_one_key(user, folder):
    go(user, "21s")
    assert "[===" in user.press("m", "right", "right", "right")
    user.press("space")
    assert rejected(folder) == [(20, 28)]
    user.press("end", "M", "enter", "space")
    assert rejected(folder) == []


def test_an_interval_that_ends_within_segments_is_restored_whole(tmp_path, monkeypatch):
    noisy = Interval(start=START + 100.7, end=START + 159.2, reason="noisy span")
    with running(burst_survey.make(tmp_path, monkeypatch, rejected=[noisy])) as user:
        assert "noisy span" in user.press("2", "M")
        assert "Rejected 1 of 1, 58.5 s: noisy span. space restores it." in user.press("enter")
        assert "Restored 12:01:40 to 12:02:40" in user.press("space")
    assert rejected(tmp_path) == []


def test_the_overview_shows_every_kind_of_time(user):
    """70 cells for 600 s: the gap is 400 to 440 s, and saturation 560 to 563 s."""
    user.press("space")
    cells = strip(user)
    assert (cells[0], cells[5], cells[15], cells[46:52], cells[65]) == ("x", "━", "?", "─····─", "!")
    assert "missing 6.7%" in user.screen and "rejected 0.4%" in user.screen and "saturated 0.5%" in user.screen


def test_suspects_are_stepped_through_and_rejected(user, folder):
    assert "Suspect 1 of 2, 60 s" in user.press("n")
    assert "Suspect 2 of 2, 2 s: ey" in user.press("n")
    user.press("N", "space")
    assert rejected(folder) == [(100, 160)]
    user.press("A")
    assert rejected(folder) == [(100, 160), (300, 302)]
    assert "Nothing that is kept at 16 Hz looks suspect" in user.press("n")


def test_a_spike_is_read_from_the_whole_recording_down_to_its_sample(user):
    go(user, f"{SPIKE:g}")
    assert "to 400 mV/km" in user.press("down", "0")
    user.press("z", "z")
    assert "1.5 s from" in user.screen and user.status.startswith("12:05:01.00 ") and "ey 400 mV/km" in user.status
    after = recording("A").physical(recording("A").runs[0].read())[2, int(SPIKE * SLOW) + 1]
    user.press("right", "down")
    assert user.status.startswith("12:05:01.06") and f"hx {after:.2f} nT" in user.status


def test_rates_and_bursts(user):
    assert "one unbroken run" not in user.press("S")
    assert "[512] 16 Hz" in user.screen
    assert "Burst 1 of 4: 12:00:20 to 12:00:24" in user.press("b")
    assert "4 s from 2024-05-01 12:02:00" in user.press("b")
    assert "4 s from 2024-05-01 12:03:40" in user.press("pagedown")
    assert "Burst 4 of 4" in user.press("B", "B", "B")
    assert "512 [16] Hz" in user.press("S") and "from 2024-05-01 12:08:40" in user.screen


def test_panning_and_the_cursor_step_over_a_gap(user):
    go(user, "12:06:39")
    user.press("right")
    assert user.status.startswith("12:07:20")
    assert "64 s from 2024-05-01 12:00:00" in user.press("home")
    assert "64 s from 2024-05-01 12:01:04" in user.press("pagedown")
    assert "32 s from" in user.press("+") and "2.13 min from" in user.press("-", "-")


def test_a_time_that_is_wrong_is_refused_in_the_form(user):
    assert "'noon' is not a time" in go(user, "noon")
    user.press("ctrl+u")
    user.type("13:00")
    assert "outside the recording" in user.press("enter")


def test_raw_against_filtered_with_the_remote_is_exported(tmp_path, monkeypatch):
    folder = burst_survey.make(tmp_path, monkeypatch, filters=["average:points=3"])
    with running(folder) as user:
        screen = user.press("2", "f", "f", "r")
        assert "raw | filtered, with FAR" in screen and screen.count("rem.hx") == screen.count("rem.hy") == 2
        user.press("x", "ctrl+u")
        user.type("series.csv")
        user.press("enter")
    with (folder / "series.csv").open(encoding="utf-8-sig") as file:
        rows = [row for row in csv.DictReader(file) if row["panel"].startswith("ey") and row["high"]]
    peaks = [max(float(row["high"]) for row in rows if row["series"] == stage) for stage in ("raw", "filtered")]
    around = recording("A").physical(recording("A").runs[0].read())[1, int(SPIKE * SLOW) + np.arange(-2, 3)]
    assert peaks == pytest.approx([400, np.convolve(around, np.ones(3) / 3, "valid").max()])


def test_an_amplitude_limit_shows_as_rejected(user, folder):
    user.press("e", "down", "down", "down")
    user.type("300")
    user.press("enter")
    go(user, "301")
    assert "rejected (over the amplitude limit)" in user.status and strip(user).count("x") == 1
    assert "e_limit = 300" in (folder / "sferic.toml").read_text()


def test_another_station_keeps_the_times_and_says_what_it_lacks(user):
    go(user, "200")
    screen = user.press("S", "b", "]")
    assert "16 Hz UNCALIBRATED" in screen and "from 2024-05-01 12:03:40" in screen
    assert "recorded at 16 Hz only" in user.press("S")
    assert "FAR has no remote" in user.press("]", "r")


def test_an_imported_station_says_that_it_has_no_series(tmp_path):
    with running(imported(tmp_path)) as user:
        assert "E1 was imported as curves and has no time series" in user.press("2")


def test_the_app_reopens_at_the_same_place(folder):
    with running(folder) as user:
        before = user.press("2", "S", "b", "b", "f", "down", "right")
    with running(folder) as user:
        assert user.screen == before


def test_a_stretch_that_the_diagnosis_rejected_is_no_longer_suspect(survey):
    with running(survey) as user:
        user.press("]", "]", "]", "2")
        assert "Suspect 1 of 3" in user.press("n")
        user.press("p")
        assert "Nothing that is kept at 15 Hz looks suspect" in user.press("n")
