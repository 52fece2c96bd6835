"""What a chart holds at one period, for the status line."""

import numpy as np

from mtcore.figures.chart import Panel, Series
from mtcore.figures.ticks import short


def _value(series: Series, period: float) -> float:
    found = series.y[np.isclose(series.x, period, 1e-3, 0)]
    return float(found[0]) if len(found) else np.nan


def _pairs(panel: Panel, period: float) -> list[tuple[str, str]]:
    """Each named curve's value. A line of its colour is its model, whose value follows in brackets."""
    found = []
    for points in (each for each in panel.series if each.marker and each.colour != "grey"):
        lines = [each for each in panel.series if not each.marker and each.colour == points.colour]
        seen, model = _value(points, period), _value(lines[0], period) if lines else np.nan
        text = "" if np.isnan(seen) else short(seen) + ("" if np.isnan(model) else f" ({short(model)})")
        found.append((points.label, text))
    return found


def at_period(first: Panel, second: Panel, period: float, units: tuple[str, str] = (" Ω·m", "°")) -> str:
    """Such as `1 s  xy 15.5 (15.1) Ω·m 25.5 (26)°`, from two panels of the same curves."""
    pairs = zip(_pairs(first, period), _pairs(second, period), strict=False)
    values = [f"{name} {one}{units[0]} {other}{units[1]}" for (name, one), (_, other) in pairs if one and other]
    return "  ".join([f"{short(period)} s", *(values or ["missing"])])
