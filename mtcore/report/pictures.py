"""Charts as parts of a page.

Each station's curves are written straight as SVG, which takes a hundredth of matplotlib's time and a fraction
of its bytes. Maps and sections are few, and are matplotlib's.
"""

import base64
import io
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from mtcore.figures.chart import Axis, Chart, Panel, Series, x_extent
from mtcore.figures.export import figure_bytes
from mtcore.figures.ticks import linear_ticks, log_ticks
from mtcore.report.markup import Markup, tag
from mtcore.utc import merge_spans, true_runs

Scale = Callable[[np.ndarray], np.ndarray]
_WIDTH, _HEIGHT = 440, 400
_LEFT, _RIGHT, _TOP, _BOTTOM, _BETWEEN = 54, 16, 18, 36, 22
_MARKERS = {"o": "m-3 0a3 3 0 1 0 6 0a3 3 0 1 0-6 0", "x": "m-3-3l6 6m0-6l-6 6", "+": "m-3 0h6m-3-3v6"}
_DOT = "m-1 0h2v1h-2z"
_CSS_DPI = 96


def _scale(axis: Axis, limits: tuple[float, float], first: float, last: float) -> Scale:
    """From values to pixels; NaN stays."""

    def place(values: np.ndarray) -> np.ndarray:
        low, high, at = (np.log10(np.maximum(v, 1e-300)) if axis.log else v for v in (*limits, np.asarray(values)))
        return np.round(first + np.clip((at - low) / (high - low), -1, 2) * (last - first), 1)

    return place


def _ticks(axis: Axis, limits: tuple[float, float], count: int) -> dict[float, str]:
    ticks = axis.ticks or (log_ticks if axis.log else linear_ticks)(*limits, count)
    return {value: text for value, text in ticks.items() if limits[0] - 1e-9 <= value <= limits[1] * (1 + 1e-9)}


def _drawn(series: Series, x: Scale, y: Scale) -> Markup:
    points = np.c_[x(series.x), y(series.y)]
    known = np.isfinite(points).all(axis=1)
    if series.marker:
        steps = [f"M{a:g} {b:g}{_MARKERS.get(series.marker, _DOT)}" for a, b in points[known]]
    else:
        steps = ["M" + "L".join(f"{a:g} {b:g}" for a, b in points[first:stop]) for first, stop in true_runs(known)]
    if series.low is not None and series.high is not None:
        bars = np.c_[points[:, 0], y(series.low), y(series.high)][known]
        steps += [f"M{at:g} {low:g}V{high:g}" for at, low, high in bars if abs(low - high) > 1]
    return tag("path", d="".join(steps), kind=series.colour)


def _legend(series: Sequence[Series], right: float, top: float) -> Iterator[Markup]:
    for each in reversed([each for each in series if each.label and np.isfinite(each.y).any()]):
        right -= 24 + 6.2 * len(each.label)
        shape = _MARKERS.get(each.marker, _DOT) if each.marker else "m-6 0h11"
        yield tag("path", d=f"M{right + 8:g} {top - 9:g}{shape}", kind=each.colour)
        yield tag("text", each.label, x=right + 16, y=top - 5)


def _panel(panel: Panel, x_limits: tuple[float, float], top: int, height: int, last: bool) -> Iterator[Markup]:
    width, bottom = _WIDTH - _LEFT - _RIGHT, top + height
    x, y = _scale(panel.x, x_limits, 0, width), _scale(panel.y, panel.extent("y"), height, 0)
    across = {float(x(np.array(value))): text for value, text in _ticks(panel.x, x_limits, 7).items()}
    up = {float(y(np.array(value))): text for value, text in _ticks(panel.y, panel.extent("y"), 6).items()}
    grid = [*(f"M{at:g} 0v{height}" for at in across), *(f"M0 {at:g}h{width}" for at in up)]
    data = [_drawn(series, x, y) for series in panel.series]
    # The inner picture clips what falls outside the axes.
    yield tag("svg", tag("path", d="".join(grid), kind="grid"), data, x=_LEFT, y=top, width=width, height=height)
    yield tag("rect", x=_LEFT, y=top, width=width, height=height)
    yield tag("g", (tag("text", text, x=_LEFT - 5, y=top + at + 4) for at, text in up.items()), text_anchor="end")
    centred = [tag("text", panel.y.label, transform=f"translate(12 {top + height // 2})rotate(-90)")]
    if last:
        centred += [tag("text", text, x=_LEFT + at, y=bottom + 15) for at, text in across.items()]
        centred.append(tag("text", panel.x.label, x=_LEFT + width / 2, y=bottom + 31))
    yield tag("g", centred, text_anchor="middle")
    yield from _legend(panel.series, _LEFT + width, top)


def curves_picture(panels: Sequence[Panel], description: str) -> Markup:
    """Panels of points and lines above one another, on one x axis."""
    room = (_HEIGHT - _TOP - _BOTTOM - _BETWEEN * (len(panels) - 1)) / sum(panel.weight for panel in panels)
    parts, top = list[Markup](), _TOP
    for panel in panels:
        height = round(room * panel.weight)
        parts += _panel(panel, x_extent(panels, panel), top, height, panel is panels[-1])
        top += height + _BETWEEN
    return tag("svg", parts, viewBox=f"0 0 {_WIDTH} {_HEIGHT}", role="img", aria_label=description, kind="curves")


def time_strip(recorded: np.ndarray, rejected: np.ndarray) -> Markup:
    """The recorded and the rejected spans, from the first sample to the last."""
    start, step = recorded[0, 0], (recorded[-1, 1] - recorded[0, 0]) / 500

    def bars(spans: np.ndarray, kind: str) -> Markup:
        inside = np.clip((merge_spans(spans, step / 2) - start) / step, 0, 500)
        return tag("path", d="".join(f"M{a:.1f} 1H{max(b, a + 0.5):.1f}" for a, b in inside if b > a), kind=kind)

    content = bars(recorded, "recorded"), bars(rejected, "red")
    about = {"role": "img", "aria_label": "Recorded time, with what is rejected in red"}
    return tag("svg", content, viewBox="0 0 500 2", preserveAspectRatio="none", kind="strip", **about)


class Drawing:
    """A chart that is drawn once, which is slow, at `dpi`; and can then go in a page at that fineness or less."""

    def __init__(self, chart: Chart, dpi: int, size: tuple[float, float] | None = None) -> None:
        self._title, self._dpi, self._png = chart.title, dpi, figure_bytes(chart, "png", size, dpi, packed=False)

    def picture(self, dpi: int, colours: int) -> Markup:
        """A PNG with a palette, which is a third of the size of a full one."""
        from PIL import Image

        drawn, out = Image.open(io.BytesIO(self._png)).convert("RGB"), io.BytesIO()
        width, height = (round(side * dpi / self._dpi) for side in drawn.size)
        drawn = drawn.resize((width, height), Image.Resampling.HAMMING)
        drawn.quantize(colours, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(out, "png", optimize=True)
        source = Markup(f"data:image/png;base64,{base64.b64encode(out.getvalue()).decode()}")
        return tag("img", src=source, alt=self._title, width=round(width * _CSS_DPI / dpi))


def chart_picture(chart: Chart, dpi: int, colours: int, size: tuple[float, float] | None = None) -> Markup:
    return Drawing(chart, dpi, size).picture(dpi, colours)
