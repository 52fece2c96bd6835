"""One period's partial estimates against time."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from mtcore.estimation.editing import partial_curves
from mtcore.figures.chart import Axis, Mark, Panel
from mtcore.figures.curves import as_masked, coherence_panel, decade_axis, element_series, phase_axis
from mtcore.figures.ticks import short, time_ticks
from mtcore.transfer import TransferFunction
from mtcore.utc import format_time

if TYPE_CHECKING:
    from mtcore.estimation.stacking import Partials

_LONG_GAP = 10  # usual steps from one partial estimate to the next, and so never the pause between two bursts
_MOST_GAPS = 4  # more that are alike are the rhythm of the recording, as between bursts
_CLOSED_GAP = 0.1  # of the rest of the axis
_TICKS = 3


def closed_gaps(panels: Sequence[Panel], partials: "Partials") -> list[Panel]:
    """With each long gap closed up, as between two nights. A line marks it."""
    starts, ends = partials.start, partials.end
    steps = np.sort(np.diff(starts))
    usual = max([np.median(steps), *steps[:-_MOST_GAPS]]) if len(steps) > 0 else np.inf
    after = np.flatnonzero(starts[1:] - ends[:-1] > _LONG_GAP * usual) + 1
    if not len(after):
        return list(panels)
    stretches = np.c_[starts[np.r_[0, after]], ends[np.r_[after - 1, -1]]]
    lengths = np.diff(stretches.ravel())
    recorded = float(lengths[::2].sum())
    lengths[1::2] = _CLOSED_GAP * recorded
    places = stretches[0, 0] + np.r_[0, np.cumsum(lengths)]

    def moved(times: np.ndarray | float) -> np.ndarray:
        return np.interp(times, stretches.ravel(), places)

    ticks = {
        float(moved(time)): format_time(time)[8:16].replace("T", " ")
        for first, last in stretches.tolist()
        for time in time_ticks(first, last, round(_TICKS * (last - first) / recorded))
    }
    axis = Axis("UTC", limits=(float(places[0]), float(places[-1])), ticks=ticks)
    breaks = [Mark(x=float(middle)) for middle in (places[1:-1:2] + places[2::2]) / 2]
    return [
        replace(
            panel,
            x=axis,
            series=[replace(each, x=moved(each.x)) for each in panel.series],
            marks=[*panel.marks, *breaks],
            shaded=moved(panel.shaded),
            cursor=panel.cursor and (float(moved(panel.cursor[0])), panel.cursor[1]),
        )
        for panel in panels
    ]


def partials_panels(
    partials: "Partials", masked: np.ndarray, stacked: TransferFunction, elements: Sequence[str] = ("xy", "yx")
) -> list[Panel]:
    """Resistivity, phase and coherence. `stacked` holds this one period, whose values are drawn as level lines."""
    curves, middle = partial_curves(partials), (partials.start + partials.end) / 2
    time = Axis("UTC", time=True, limits=(float(partials.start[0]), float(partials.end[-1])))
    ruler, panels = np.c_[middle[masked], middle[masked]], []
    for part in (0, 1):
        series, left_out = (
            [element_series(curves.take(which), name, middle[which])[part] for name in elements]
            for which in (~masked, masked)
        )
        series = [*series, as_masked(left_out)] if masked.any() else series
        levels = [float(element_series(stacked, name)[part].y[0]) for name in elements]
        axis = phase_axis(series) if part else decade_axis(f"ρa (Ω·m) at {short(partials.period)} s", series, 1)
        marks = [Mark(y=level) for level in levels if np.isfinite(level)]
        panels.append(Panel(time, axis, series, marks=marks, shaded=ruler, weight=3 - part))
    coherence = coherence_panel(time, middle, partials.coherence[:, :2], 1.5)
    return [*panels, Panel(time, coherence.y, coherence.series, shaded=ruler, weight=coherence.weight)]
