"""What a printed section has about it: the compass at its ends, its exaggeration, and a map of where it lies."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mtcore.features import join_lines
from mtcore.figures.chart import Panel
from mtcore.figures.place import Trace
from mtcore.figures.ticks import linear_ticks

_ROUND = np.outer(10.0 ** np.arange(-3, 4), [1, 1.5, 2, 2.5, 3, 4, 5, 7.5]).ravel()
_LEAST_FILL = 0.55  # of the room: a section that takes this much at true scale is drawn so


def exaggeration(panel: Panel, trace: Trace, room: float) -> float:
    """The user's; or else the greatest round one that fits a frame `room` times as high as it is wide, or 1."""
    fitting = room * 1000 * np.ptp(panel.extent("x")) * trace.stretch / np.ptp(panel.extent("y"))
    if trace.exaggeration or min(fitting, 1 / fitting) >= _LEAST_FILL:
        return trace.exaggeration or 1.0
    return float(_ROUND[max(np.searchsorted(_ROUND, fitting, side="right") - 1, 0)])


def finish_section(axes: Any, panel: Panel, trace: Trace, room: float) -> None:
    style = {"xycoords": "axes fraction", "textcoords": "offset points", "va": "bottom", "weight": "bold"}
    for side, (end, align) in enumerate(zip(trace.ends, ("left", "right"), strict=True)):
        axes.annotate(end, (side, 1), (0, 3), ha=align, **style)
    title = panel.title
    if trace.ground:
        times = exaggeration(panel, trace, room)
        axes.set_aspect(times / 1000 / trace.stretch)
        stated = "no vertical exaggeration" if times == 1 else f"vertical exaggeration {times:g}"
        title = "\n".join(filter(None, [title, stated]))
    axes.set_title("", loc="left")
    axes.set_title(title, fontsize=8, loc="center", pad=4)


def draw_inset(axes: Any, traces: Sequence[Trace]) -> None:
    """The lines in red, from a dot at their left ends, among what lies around the first."""
    first = traces[0]
    traces = [trace for trace in traces if trace.crs == first.crs]
    near = [layer.points for layer in first.around if layer.name == "stations"]
    points = np.concatenate([*(trace.points for trace in traces), *near]) / 1000
    middle, half = (points.min(axis=0) + points.max(axis=0)) / 2, 0.62 * np.ptp(points, axis=0).max()
    for layer in first.around:
        x, y = join_lines([each.points / 1000 for each in layer.features if each.shape != "point"])
        axes.plot(x, y, color="#555", linewidth=0.6)
        x, y = join_lines([each.points[:1] / 1000 for each in layer.features if each.shape == "point"])
        axes.plot(x, y, "." if layer.name == "stations" else "s", color="#777", markersize=2)
    for trace in traces:
        ends = trace.at(np.array([trace.distances.min(), trace.distances.max()])) / 1000
        axes.plot(*ends.T, "-o", color="#c8321e", linewidth=1.2, markersize=3.5, markevery=[0])
        axes.plot(*trace.points.T / 1000, ".", color="black", markersize=2)
    for axis, centre in zip((axes.xaxis, axes.yaxis), middle, strict=True):
        choices = (linear_ticks(centre - half, centre + half, most) for most in (3, 4, 6, 9))
        ticks = next((each for each in choices if len(each) > 1), {})  # one alone gives no scale
        axis.set_ticks(list(ticks), list(ticks.values()))
    axes.set(xlim=middle[0] + [-half, half], ylim=middle[1] + [-half, half], aspect="equal")
    axes.tick_params(labelsize=5.5, length=2, pad=1)
    axes.tick_params("y", labelrotation=90)
    axes.set_title("location (UTM, km)", fontsize=6.5, pad=3)
    arrow = {"arrowstyle": "<|-", "linewidth": 0.6, "color": "black", "shrinkA": 0, "shrinkB": 0, "mutation_scale": 6}
    axes.annotate("N", (0.9, 0.68), (0.9, 0.88), "axes fraction", ha="center", fontsize=6.5, arrowprops=arrow)
