"""A station's curves in front of its neighbours'."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mtcore.figures.chart import Chart, Panel, Series
from mtcore.figures.curves import PERIOD, decade_axis, element_series, phase_axis, tipper_chart
from mtcore.transfer import TransferFunction

_TAIL = 0.15  # the share of a neighbour's values, at each end, that may lie off the axis


def _bulk(series: Series) -> Series:
    """Without its extremes, so that a neighbour's noisy end does not flatten the station."""
    known = series.y[np.isfinite(series.y)]
    if not len(known):
        return series
    return replace(series, y=series.y.clip(*np.quantile(known, [_TAIL, 1 - _TAIL])), low=None, high=None)


def review_chart(tf: TransferFunction, behind: Sequence[TransferFunction], label: str, tipper: bool = False) -> Chart:
    """Resistivity beside phase, with the curves `behind` as grey lines, which share a `label`."""
    own = [element_series(tf, mode) for mode in ("xy", "yx")]
    others = [element_series(other, mode) for other in behind for mode in ("xy", "yx")]
    rho, phase = ([pair[part] for pair in own] for part in (0, 1))
    lines = [[Series(pair[part].x, pair[part].y, colour="grey") for pair in others] for part in (0, 1)]
    # The axis takes in the neighbours as if they were data, or a station far from them would look as good as any.
    rho_axis = decade_axis("ρa (Ω·m)", [*rho, *(_bulk(pair[0]) for pair in others)])
    if others:
        lines[0][0] = replace(lines[0][0], label=label)
    x = replace(PERIOD, limits=Panel(PERIOD, rho_axis, rho).extent("x"))
    columns = [[Panel(x, rho_axis, [*lines[0], *rho])], [Panel(x, phase_axis(phase), [*lines[1], *phase])]]
    return Chart(tf.station, [*columns, *([tipper_chart(tf).panels] if tipper and tf.has_tipper else [])])
