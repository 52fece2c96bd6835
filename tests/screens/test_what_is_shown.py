"""Each view opens on what matters, and keeps the scale that the user gives it."""

import re

import numpy as np
import pytest

from mtcore.figures.series import series_panels
from mtcore.findings import Code, Finding, Subject
from mtcore.project import stamps
from mtcore.recording import Channel, Run
from mtcore.timeseries.filters.linear import Detrend
from mtcore.timeseries.filters.mains import Mains
from mtcore.timeseries.filters.repair import Despike
from mtcore.timeseries.pyramid import envelope
from mtcore.workflows.series.chains import telling_rate
from mtcore.workflows.series.noise_rate import noise_rate, telling_step
from tests.driver import running
from tests.small_surveys import imported, recorded
from tui.app.keys import view_keys
from tui.app.page import Page
from tui.screens.curves.editor import Editor

RATES = (2400.0, 150.0, 15.0)
NAMES = [f"E{number:02}" for number in range(1, 15)]  # 100 ohm m in xy times the number, and four times that in yx


def limits(user):
    return user.app.bench.view.exported().panels[0].y.limits


def test_a_zoom_ends_with_its_station_and_a_lock_does_not(tmp_path):
    with running(imported(tmp_path, NAMES)) as user:
        user.press("5")
        assert limits(user) == (50, 1000)
        low, high = limits(user)
        user.press("}")  # about the cursor, at 100 ohm m
        assert limits(user) == pytest.approx(np.sqrt([100 * low, 100 * high]), rel=1e-3)
        assert "↑" in user.screen
        user.press("]", "[")
        assert limits(user) == (low, high)
        screen = user.press("|", "[")  # 1400 and 5600 ohm m
        assert limits(user) == (low, high) and "┃" in screen and screen.count("↑") == 17
        user.press("|")
        assert limits(user)[0] < 1400 < 5600 < limits(user)[1]


def test_the_sheet_pages_through_the_stations_and_opens_one(tmp_path):
    folder = imported(tmp_path, NAMES)
    (folder / "in" / "3.edi").write_text("no EDI")
    with running(folder) as user:
        screen = user.open(5, "Sheet")
        assert re.findall(r"E\d\d", "".join(screen.split("\n")[3:-2])) == NAMES[:12]
        assert ">E01" in screen and "E03 unreadable" in screen
        assert ">E06" in user.press("down", "right")
        user.press("|")
        scales = {panel.y.limits for panel in user.app.bench.view.exported().panels if panel.series}
        assert len(scales) == 1 and min(scales)[0] < 600 < 2400 < min(scales)[1]
        assert "13 to 14 of 14" in user.press("pagedown")
        user.press("enter")
        assert "xy 1400±56" in user.status


def test_a_large_terminal_links_more_panels_to_one_cursor(tmp_path):
    with running(imported(tmp_path), (160, 48)) as user:
        screen = user.press("5", "right")
        assert all(name in screen for name in ("phase", "diagonal", "tipper Tx", "tipper Ty", "coherence"))
        [ruler] = [row for row in screen.split("\n") if "▲" in row]
        assert ruler.rindex("▲") - ruler.index("▲") == 80


def test_series_are_scaled_to_the_time_that_is_kept():
    samples = np.resize([1.0, -1.0], (1, 1000))
    samples[0, 500] = 1e4
    thinned, channels = envelope([Run.from_array(samples, 1.0, 0.0)], 1, 0, 1000, 100), [Channel("ex")]
    [whole], [cleaned], [none] = (
        series_panels(thinned, channels, (0, 1000), np.array(left_out).reshape(-1, 2))
        for left_out in ([], [499.0, 502.0], [0.0, 1000.0])
    )
    assert whole.y.limits[1] > 1e4 and none.y.limits[1] > 1e4
    assert cleaned.y.limits == pytest.approx((-1.04, 1.04))
    assert np.flatnonzero(cleaned.off_scale()[0][2]).tolist() == [50]


def test_spectra_and_filters_open_at_the_rate_of_the_noise():
    aliased, hum, spikes = Mains(only_rate=15.0), Mains(only_rate=2400.0), Despike(only_rate=150.0)
    assert noise_rate([Detrend()], [], RATES, 15) == 15
    assert noise_rate([Detrend(), spikes], [], RATES, 15) == 150
    assert noise_rate([Detrend(), spikes, aliased, hum], [], RATES, 15) == 2400
    unfiltered = Finding("mains", "", code=Code.MAINS, subject=Subject(rate=2400.0))
    assert noise_rate([Detrend(), spikes], [unfiltered], RATES, 15) == 2400
    assert telling_step([Detrend(), spikes, hum]) == 2
    assert [telling_rate(step, RATES, 15) for step in (Mains(), hum)] == [150, 2400]
    assert telling_rate(aliased, RATES, 2400) == 15


def test_a_frame_of_a_map_looks_at_the_stations_files_once(tmp_path, monkeypatch):
    with running(imported(tmp_path)) as user:
        user.open(6, "Conductance")
        looks, survey = [], stamps.survey
        monkeypatch.setattr(stamps, "survey", lambda project: looks.append(1) or survey(project))
        assert "conductance (S)" in Page(user.app.bench).paint(80, 24).text()
    assert len(looks) == 1


def test_the_editors_help_starts_with_its_own_keys_and_not_with_zooming():
    keys = [key for key, _ in view_keys(Editor).keys]
    assert keys.index("space") < keys.index("d") < keys.index("+") < keys.index("}")


def test_a_station_that_cannot_be_accepted_yet_says_what_to_press(tmp_path):
    with running(recorded(tmp_path)) as user:
        user.press("a")
        assert user.status.endswith("is new; process it before accepting it (press p)")
