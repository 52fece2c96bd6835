"""Maps of grids, with survey points, overlays, and a scale bar and north arrow for print."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mtcore.figures.chart import Axis, Chart, Colour, Image, Mark, Panel, Series
from mtcore.figures.ticks import linear_ticks, short
from mtcore.grid import Bounds, Grid, Readings
from mtcore.magnetics.euler import Solutions
from mtcore.magnetics.prisms import Prism

_MOST_NODES, _MOST_POINTS = 1200, 20_000  # along a side, and in all; no figure shows more
_PRINTED_PIXELS = 400
_MOST_INK = 0.4  # of the map's area
_OVERLAY_COLOURS: tuple[Colour, ...] = ("plain", "magenta", "grey")
_DEPTH_STYLES: tuple[tuple[Colour, str], ...] = (("plain", "o"), ("magenta", "x"), ("blue", "v"))


def edges(grid: Grid) -> Bounds:
    """Of the cells around the nodes."""
    west, east, south, north = grid.bounds
    return west - grid.dx / 2, east + grid.dx / 2, south - grid.dy / 2, north + grid.dy / 2


def map_panel(
    grid: Grid, title: str, equalise: bool = True, series: Sequence[Series] = (), window: Bounds | None = None
) -> Panel:
    """In true aspect. Colours span what is inside `window`."""
    grid = grid.unrotated()
    west, east, south, north = window or edges(grid)
    spans = []
    for nodes, cell, low, high in ((grid.y, grid.dy, south, north), (grid.x, grid.dx, west, east)):
        first = min(int(np.searchsorted(nodes, low - cell / 2)), len(nodes) - 1)
        stop = max(int(np.searchsorted(nodes, high + cell / 2)), first + 1)
        used = slice(first, stop, 1 + (stop - first) // _MOST_NODES)
        spans.append((used, nodes[first] + cell * used.step * (np.arange(len(nodes[used]) + 1) - 0.5)))
    (rows, y), (columns, x) = spans
    image = Image(x, y, grid.values[rows, columns], grid.unit, equalise=equalise, contours=True)
    axes = Axis("easting (m)", limits=(west, east)), Axis("northing (m)", limits=(south, north))
    return Panel(*axes, series, image, title=title, equal=True)


def point_series(readings: Readings) -> Series:
    used = np.flatnonzero(readings.usable)
    used = used[:: 1 + len(used) // _MOST_POINTS]
    if len(used) < _MOST_POINTS // 20:
        return Series(readings.x[used], readings.y[used], marker=".")
    # Close readings are drawn as their tracks.
    x, y = readings.x[used], readings.y[used]
    steps = np.hypot(np.diff(x), np.diff(y))
    breaks = np.flatnonzero(steps > 3 * np.median(steps)) + 1
    if np.median(steps) > 0.02 * max(np.ptp(x), np.ptp(y)):
        return Series(x, y, marker=".")
    return Series(np.insert(x, breaks, np.nan), np.insert(y, breaks, np.nan), colour="grey")


def hides_map(points: Series, panel: Panel, pen: float) -> bool:
    """Whether dots or tracks `pen` metres wide would cover too much of the values that are in view."""
    assert panel.image is not None
    (west, east), (south, north) = panel.extent("x"), panel.extent("y")
    inside = (points.x >= west) & (points.x <= east) & (points.y >= south) & (points.y <= north)
    steps = np.hypot(np.diff(points.x), np.diff(points.y))[inside[1:]]
    ink = pen * (pen * inside.sum() if points.marker else np.nansum(steps))
    return bool(ink > _MOST_INK * (east - west) * (north - south) * np.isfinite(panel.image.values).mean())


def overlay_series(overlays: dict[str, tuple[np.ndarray, np.ndarray]]) -> list[Series]:
    return [
        Series(x, y, name, _OVERLAY_COLOURS[place % len(_OVERLAY_COLOURS)])
        for place, (name, (x, y)) in enumerate(overlays.items())
    ]


def outline_series(prisms: Sequence[Prism]) -> list[Series]:
    return [Series(*prism.outline(), colour="magenta") for prism in prisms]


def euler_series(solutions: Solutions) -> list[Series]:
    """In three classes of depth, with as many solutions in each."""
    series = []
    for (colour, marker), used in zip(_DEPTH_STYLES, np.array_split(np.argsort(solutions.depth), 3), strict=True):
        if len(used):
            label = "{}–{} m".format(*map(short, solutions.depth[used[[0, -1]]]))
            series.append(Series(solutions.x[used], solutions.y[used], label, colour, marker))
    return series


def _inside(series: Series, panel: Panel) -> Series:
    """Lines are cut at the foot of the map, where the scale begins."""
    south = panel.extent("y")[0]
    if series.marker or len(series.x) < 2:
        return replace(series, y=np.where(series.y >= south, series.y, np.nan))
    x, y = np.asarray(series.x, float), np.asarray(series.y, float)
    cuts = np.flatnonzero((y[:-1] - south) * (y[1:] - south) < 0)
    crossings = x[cuts] + (x[cuts + 1] - x[cuts]) * (south - y[cuts]) / (y[cuts + 1] - y[cuts])
    x, y = np.insert(x, cuts + 1, crossings), np.insert(y, cuts + 1, south)
    return replace(series, x=x, y=np.where(y >= south, y, np.nan))


def _smooth(image: Image) -> Image:
    """A coarse grid on finer pixels, bilinear between its nodes."""
    times = _PRINTED_PIXELS // max(image.values.shape)
    if times < 2 or min(image.values.shape) < 2:
        return image
    x, y = (np.linspace(each[0], each[-1], (len(each) - 1) * times + 1) for each in (image.x, image.y))
    places = [((np.arange(n * times) + 0.5) / times - 0.5).clip(0, n - 1) for n in image.values.shape[::-1]]
    values = Grid(image.values, 0, 0, 1, 1).sample(*np.meshgrid(*places))
    return replace(image, x=x, y=y, values=values)


def with_furniture(panel: Panel, north: float = 0.0) -> Panel:
    """With a strip below the map for a scale bar and a north arrow. `north` is its bearing on the map."""
    (west, east), (south, top) = panel.extent("x"), panel.extent("y")
    width, strip = east - west, 0.11 * max(top - south, 0.6 * (east - west))
    power = 10.0 ** np.floor(np.log10(0.4 * width))
    length = max(step * power for step in (1, 2, 5) if step * power <= 0.4001 * width)
    left, foot, rise = west + 0.05 * width, south - 0.75 * strip, 0.15 * strip
    along, up = np.array([[0.5, 0.5, 0, 0, 1, 1, 0.5, np.nan, 0, 0.5], [0, 1, 1, 0, 0, 1, 1, np.nan, 0.5, 0.5]])
    size, unit = (length / 1000, "km") if length >= 1000 else (length, "m")
    marks = [Mark(left, foot + 1.3 * rise, "0"), Mark(left + length, foot + 1.3 * rise, f"{size:g} {unit}")]
    arrow = 0.36 * strip * np.array([-0.4j, 1j, 0.45 - 1j, -0.4j, -0.45 - 1j, 1j]) * np.exp(-1j * np.radians(north))
    middle = east - max(0.07 * width, 0.6 * strip), south - 0.5 * strip
    marks.append(Mark(middle[0] + 0.28 * strip, middle[1], "N"))
    lines = [Series(left + length * along, foot + rise * up), Series(middle[0] + arrow.real, middle[1] + arrow.imag)]
    return replace(
        panel,
        x=replace(panel.x, ticks=linear_ticks(west, east, int(np.clip(6 * width / (top - south), 2, 6)))),
        y=replace(panel.y, limits=(south - strip, top), ticks=linear_ticks(south, top, 7)),
        series=[*(_inside(series, panel) for series in panel.series), *lines],
        marks=[*panel.marks, *marks],
        image=panel.image and _smooth(panel.image),
    )


def printed(chart: Chart, north: float = 0.0) -> Chart:
    """The chart with a scale bar and a north arrow on each of its maps."""
    columns = [[with_furniture(p, north) if "easting" in p.x.label else p for p in column] for column in chart.columns]
    return replace(chart, columns=columns)
