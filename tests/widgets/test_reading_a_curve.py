"""What the eye needs of a plot: small changes that show, axes on the good data, and round numbers."""

from dataclasses import replace

import numpy as np
import pytest

from mtcore.figures.chart import Axis, Chart, Image, Mark, Panel, Series
from mtcore.figures.curves import PERIOD, decade_axis, phase_axis
from mtcore.figures.export import draw_panel
from mtcore.figures.ticks import level_ticks
from tui.widgets.cells import Cells
from tui.widgets.look import Look
from tui.widgets.plot import draw_chart

PERIODS = np.logspace(-2, 3, 21)
ROOM = (80, 17)  # what an 80x24 terminal leaves for the curves under a verdict and two rows of warning


def points(y, marker="o", error=0.0, label="xy"):
    y = np.broadcast_to(y, PERIODS.shape).astype(float)
    return Series(PERIODS, y, label, "red", marker, y - error, y + error)


def screen(*panels, look=None, size=ROOM):
    cells = Cells(*size, look or Look())
    draw_chart(cells, Chart.of("", *panels))
    return cells.text()


def curves(rho, phase, marker):
    return screen(
        Panel(PERIOD, Axis("rho", log=True, limits=(1, 1000)), [points(rho, marker)]),
        Panel(PERIOD, Axis("phase", limits=(0, 90)), [points(phase, marker)]),
    )


@pytest.mark.parametrize("marker", "ox")
def test_two_degrees_and_four_hundredths_of_a_decade_move_a_dot_anywhere_on_the_axis(marker):
    one = np.arange(21) == 10
    for share in np.linspace(0.02, 0.95, 24):
        rho, phase = 1000**share, 90 * share
        before = curves(rho, phase, marker)
        assert curves(rho * 10 ** (0.04 * one), phase, marker) != before
        assert curves(rho, phase + 2 * one, marker) != before


def test_resistivity_and_phase_stand_side_by_side_only_where_that_gives_more_room():
    panels = [Panel(PERIOD, Axis(name), [points(1.0)]) for name in ("rho", "phase")]
    assert "phase" in screen(*panels).split("\n")[0]
    assert "phase" not in screen(*panels, size=(80, 60)).split("\n")[0]


def test_without_colour_the_modes_differ_in_shape_and_are_named_on_their_curves():
    panel = Panel(PERIOD, Axis("rho", limits=(0, 4)), [points(3.0), points(1.0, "x", label="yx")])
    rows = screen(panel, look=Look(colours=0)).split("\n")[1:]
    upper, lower = "".join(rows[:7]), "".join(rows[7:])
    ink = [sum((ord(char) - 0x2800).bit_count() for char in half if "⠀" <= char <= "⣿") for half in (upper, lower)]
    assert ink == [4 * 21, 2 * 21] and "xy" in upper and "yx" in lower


def test_a_spike_a_loose_point_a_masked_one_and_an_overlay_leave_the_axis_alone():
    clean = np.geomspace(12, 180, 21)
    spoilt, errors = clean.copy(), 0.02 * clean
    spoilt[7], spoilt[-2:], errors[-2:] = 1e5, 0.01, 0.05
    others = [Series(PERIODS, clean * 1e3), Series(PERIODS[:3], np.full(3, 1e-3), "masked", "grey", ".")]
    assert decade_axis("", [points(clean)]).limits == (10, 200)
    assert decade_axis("", [points(spoilt, error=errors), *others]).limits == (10, 200)
    assert phase_axis([points(np.r_[-120, np.linspace(31, 74, 20)])]).limits == (30, 75)


def test_a_steep_curve_keeps_both_its_ends():
    assert decade_axis("", [points(40 * PERIODS)]).limits == pytest.approx((0.3, 5e4))


def test_an_outlier_is_an_arrow_at_the_edge_on_screen_and_in_a_figure():
    from matplotlib.figure import Figure

    series = [points(np.where(np.arange(21) == 7, 1e5, 50), error=1.0)]
    panel = Panel(PERIOD, decade_axis("rho", series), series)
    assert screen(panel).split("\n")[1].lstrip(" │┤0123456789") == "↑"
    axes = Figure().add_subplot()
    draw_panel(axes, panel)
    [arrow] = [line for line in axes.lines if line.get_marker() == "^"]
    assert axes.get_ylim() == (10, 200) and arrow.get_xydata().tolist() == [[PERIODS[7], 200]]


def test_one_outlier_does_not_take_over_a_colour_scale_and_its_ticks_are_round():
    values = np.linspace(3.3, 96.1, 40).reshape(5, 8)
    values[2, 2] = 1e6
    image = Image(np.arange(9.0), np.arange(6.0), values)
    assert image.levels(4)[[0, -1]] == pytest.approx([3.3, 96.1])
    bar = [row[73:] for row in screen(Panel(Axis(), Axis(), image=image)).split("\n")[1:-2]]
    assert [label for label in bar if label] == ["80", "60", "40", "20"]
    equalised = level_ticks(replace(image, equalise=True).levels(24), False, True, 4)
    assert len(equalised) == 4 and all(value % 10 == 0 for value in equalised)


def test_names_stand_above_a_section_and_hide_none_of_it():
    image = Image(np.arange(9.0), np.arange(6.0), np.arange(40.0).reshape(5, 8))
    at, top = np.array([1.0, 5.0]), np.full(2, 4.9)
    named = Panel(Axis(), Axis(), [Series(at, top, marker="v")], image, [Mark(1, 4.9, "S01"), Mark(5, 4.9, "S02")])
    rows, bare = screen(named).split("\n"), screen(Panel(Axis(), Axis(), image=image), size=(80, 16)).split("\n")
    assert rows[1].split() == ["▼S01", "▼S02"] and rows[2:] == bare[1:]


def test_a_few_long_bars_are_drawn_whole_and_a_crowd_of_them_leaves_the_points_in_sight():
    def rows_with_bars(long):
        panel = Panel(PERIOD, Axis(limits=(0, 90)), [points(47, error=200.0 * (np.arange(21) < long))])
        rows = screen(panel, look=Look(ascii=True), size=(40, 17)).split("\n")[1:-2]
        return [bars for row in rows if (bars := row[6:].count("|") + row[6:].count(":"))]

    assert rows_with_bars(8) == [8] * 13  # every row but that of the points
    assert rows_with_bars(21) == [21, 21]


def test_a_narrow_legend_names_both_lines_of_an_overlay():
    lines = [Series(PERIODS, PERIODS, f"raw {name}", colour) for name, colour in (("xy", "red"), ("yx", "blue"))]
    panel = Panel(PERIOD, Axis("apparent resistivity (Ω·m)"), [points(1), points(2, "x", label="yx"), *lines])
    assert screen(panel, size=(40, 17)).split("\n")[0].strip() == "ρa (Ω·m)  ⠶ xy  ⠒ yx  ─ raw xy  ─ yx"
    assert "─ raw xy  ─ raw yx" in screen(panel)
