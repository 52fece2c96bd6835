"""A small terminal shows small changes, and a large one links views to one cursor."""

import re
from types import SimpleNamespace

import numpy as np
import pytest

from mtcore.figures.chart import Axis, Chart, Image, Mark, Panel, Series
from mtcore.figures.partials import closed_gaps
from tests.driver import running
from tests.small_surveys import imported, recorded
from tui.app.keys import view_classes
from tui.app.linked import LINKED
from tui.app.page import Page
from tui.screens import SCREENS
from tui.session.jobs import Job
from tui.session.view import actions_of
from tui.widgets.cells import Cells
from tui.widgets.frames import Text, draw
from tui.widgets.look import Look

HALF_DOTS = 8  # to a row: four dots, and a tilted marker between each two


def drawn(frame, size=(80, 20)):
    cells = Cells(*size, Look())
    draw(cells, frame)
    return cells.text().split("\n")


def test_the_editor_has_the_rows_for_four_hundredths_of_a_decade_and_two_degrees(tmp_path):
    with running(recorded(tmp_path, ["A2"])) as user:
        rows = user.press("5", "tab").split("\n")
    rho, phase, ruler = (next(at for at, row in enumerate(rows) if sign in row) for sign in ("ρa", "phase┬", "└"))
    assert 3 / (HALF_DOTS * (phase - rho - 1)) <= 0.04 and 90 / (HALF_DOTS * (ruler - phase)) <= 2


def test_every_link_names_a_view():
    views = {f"{screen}/{kind.title}" for screen in SCREENS for kind in view_classes(screen)}
    assert {*LINKED, *(name for names in LINKED.values() for name in names)} <= views


def test_linked_views_follow_the_cursor_and_an_empty_one_gives_up_its_room(tmp_path):
    with running(imported(tmp_path / "imported"), (160, 48)) as user:
        assert re.search(r"5 Curves  1 s  xy 100±4 ", user.press("6"))
        assert re.search(r"5 Curves  1.78 s  xy 200±8 ", user.press("right", "down"))
    with running(recorded(tmp_path / "recorded", ["A2"]), (160, 48)) as user:
        rows = user.press("2").split("\n")
        assert "┌" not in rows[2] and max(len(row) for row in rows if "└" in row) > 150


@pytest.mark.parametrize(
    ("screen", "titles"),
    [
        ("Stations", {"Runs", "Review"}),
        ("Profile", {"Shifts", "Variograms", "Validation", "Level"}),
        ("Map", {"Readings", "Base", "Levelling", "Profile", "Polygons", "Spectrum"}),
        ("Models", {"Layers", "Iterations", "Fit", "Misfit", "Trade-off", "3D misfit", "3D fit"}),
    ],
)
def test_point_plots_take_the_vertical_keys(screen, titles):
    assert titles <= {kind.title for kind in view_classes(screen) if {"{", "}", "|"} <= actions_of(kind).keys()}


def test_the_review_reads_a_period_and_a_lock_holds_across_stations(tmp_path):
    with running(imported(tmp_path, [f"E{number}" for number in range(1, 4)])) as user:
        user.open(1, "Review")
        assert "1.78 s  xy 100 Ω·m 45°  yx 400 Ω·m 45°" in user.press("right")
        assert "┃" not in user.open(6, "Level")
        user.press("}", "}", "|")  # about the middle, so 100 and 400 ohm m are both beyond the axis
        assert "┃" in (screen := user.press("]", "]")) and "↑" in screen


def test_names_hide_neither_a_small_map_nor_a_sections_stations():
    edges, at = np.arange(21.0), np.arange(20) + 0.5
    image, names = Image(edges, edges, np.ones((20, 20))), [Mark(x, x, f"site{x:02.0f}") for x in at.tolist()]
    plan = Chart.of("", Panel(Axis(), Axis(), [Series(at, at, marker="o")], image, names, equal=True))
    assert "site" not in "".join(drawn(plan)) and "".join(drawn(plan, (160, 46))).count("site") > 15
    section = Chart.of("", Panel(Axis(), Axis(), [Series(at, at, marker="v")], image, names))
    assert drawn(section)[1].count("▼") == 20
    above, stations = drawn(section, (160, 46))[1:3]
    assert stations.count("▼") == 20 and above.count("site") == 20


def test_text_that_is_cut_says_so():
    assert drawn(Text([["a long ", "line of pieces"]]), (12, 1)) == ["a long line…"]
    assert drawn(Text(["one", "two", "three"]), (12, 2)) == [" one", " two …"]
    assert drawn(Text(["one", "two", ""]), (12, 2)) == [" one", " two"]


def test_the_gap_between_two_nights_is_closed_up_and_the_pauses_between_bursts_are_not():
    bursts = 600.0 * np.arange(10)  # 2 s in every 10 minutes

    def shown(starts):
        panel = Panel(Axis(time=True), Axis(), [Series(starts + 1, starts, marker="o")])
        return closed_gaps([panel], SimpleNamespace(start=starts, end=starts + 2))[0].series[0].x

    assert shown(bursts) == pytest.approx(bursts + 1)
    steps = np.diff(shown(np.r_[bursts, bursts + 86400]))
    assert np.delete(steps, 9) == pytest.approx(600) and steps[9] < 1200
    halves = np.sort(np.r_[bursts, bursts + 2])  # two partial estimates to a burst
    assert shown(halves) == pytest.approx(halves + 1)


def test_a_warning_does_not_hide_that_work_goes_on(tmp_path):
    with running(imported(tmp_path)) as user:
        user.session.jobs.running.append(Job("Processing", 0.5, "S07"))
        user.session.say("S06: ex is dead", True)
        rows = Page(user.app.bench).paint(80, 24).text().split("\n")
        user.session.jobs.running.clear()
    assert "! S06: ex is dead" in rows[-3] and "50% S07" in rows[-2]
