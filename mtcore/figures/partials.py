"""One period's partial estimates against time."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from mtcore.estimation.editing import partial_curves
from mtcore.figures.chart import Axis, Mark, Panel
from mtcore.figures.curves import as_masked, coherence_panel, decade_axis, element_series, phase_axis
from mtcore.figures.ticks import short
from mtcore.transfer import TransferFunction

if TYPE_CHECKING:
    from mtcore.estimation.stacking import Partials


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
