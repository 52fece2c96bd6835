"""Maps of grids, with survey points, overlays, and a scale bar and north arrow for print."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mtcore import crs
from mtcore.figures.chart import Axis, Chart, Colour, Image, Mark, Panel, Series
from mtcore.figures.place import Plan
from mtcore.figures.ticks import linear_ticks, short
from mtcore.grid import Bounds, Grid, Readings
from mtcore.magnetics.euler import Solutions
from mtcore.magnetics.prisms import Prism

_MOST_NODES, _MOST_POINTS = 1200, 20_000  # along a side, and in all; no figure shows more
_PRINTED_PIXELS, _MOST_NAMES = 400, 150
_MOST_INK = 0.4  # of the map's area
_OVERLAY_COLOURS: tuple[Colour, ...] = ("plain", "magenta", "grey")
_DEPTH_STYLES: tuple[tuple[Colour, str], ...] = (("plain", "o"), ("magenta", "x"), ("blue", "v"))
_BREAK_STEPS, _CLOSE = 3, 0.02  # usual steps that break a track; the longest step of one, over the map's side
_STRIP, _LONGEST_BAR = 0.11, 0.4  # of the map's height; of its width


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
    return Panel(*axes, series, image, title=title, equal=True, place=Plan("map", grid.crs, grid=grid))


def point_series(readings: Readings) -> Series:
    used = np.flatnonzero(readings.usable)
    used = used[:: 1 + len(used) // _MOST_POINTS]
    if len(used) < _MOST_POINTS // 20:
        return Series(readings.x[used], readings.y[used], marker=".")
    # Close readings are drawn as their tracks.
    x, y = readings.x[used], readings.y[used]
    steps = np.hypot(np.diff(x), np.diff(y))
    breaks = np.flatnonzero(steps > _BREAK_STEPS * np.median(steps)) + 1
    if np.median(steps) > _CLOSE * max(np.ptp(x), np.ptp(y)):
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
    faint = None if image.faint is None else image.faint.repeat(times, 0).repeat(times, 1)
    return replace(image, x=x, y=y, values=values, faint=faint)


def with_furniture(panel: Panel, north: float = 0.0) -> Panel:
    """With a strip below the map for a scale bar and a north arrow. `north` is its bearing on the map."""
    (west, east), (south, top) = panel.extent("x"), panel.extent("y")
    width, strip = east - west, _STRIP * max(top - south, 0.6 * (east - west))
    power = 10.0 ** np.floor(np.log10(_LONGEST_BAR * width))
    length = max(step * power for step in (1, 2, 5) if step * power <= (_LONGEST_BAR + 1e-4) * width)
    left, foot, rise = west + 0.05 * width, south - 0.75 * strip, 0.15 * strip
    along, up = np.array([[0.5, 0.5, 0, 0, 1, 1, 0.5, np.nan, 0, 0.5], [0, 1, 1, 0, 0, 1, 1, np.nan, 0.5, 0.5]])
    size, unit = (length / 1000, "km") if length >= 1000 else (length, "m")
    marks = [Mark(left, foot + 1.3 * rise, "0"), Mark(left + length, foot + 1.3 * rise, f"{size:g} {unit}")]
    arrow = 0.36 * strip * np.array([-0.4j, 1j, 0.45 - 1j, -0.4j, -0.45 - 1j, 1j]) * np.exp(-1j * np.radians(north))
    middle = east - max(0.07 * width, 0.6 * strip), south - 0.5 * strip
    marks.append(Mark(middle[0] + 0.28 * strip, middle[1], "N"))
    lines = [Series(left + length * along, foot + rise * up), Series(middle[0] + arrow.real, middle[1] + arrow.imag)]
    lines.append(Series(np.array([west, east]), np.array([south, south]), width=0.8))
    place = replace(panel.place, foot=south) if isinstance(panel.place, Plan) else panel.place
    return replace(
        panel,
        x=replace(panel.x, ticks=linear_ticks(west, east, int(np.clip(6 * width / (top - south), 2, 6)))),
        y=replace(panel.y, limits=(south - strip, top), ticks=linear_ticks(south, top, 7)),
        series=[*(_inside(series, panel) for series in panel.series), *lines],
        marks=[*marks, *(mark for mark in panel.marks if mark.y is None or mark.y >= south)],
        place=place,
        image=panel.image and _smooth(panel.image),
    )


def _resampled(image: Image, plan: Plan, box: Bounds) -> Image:
    """On square cells of the map's own CRS, which are a round number of metres."""
    cell = float(f"{1000 * (image.x[1] - image.x[0]):.1g}")
    x, y = (cell * np.arange(np.floor(low / cell), np.ceil(high / cell) + 1) for low, high in (box[:2], box[2:]))
    dx, dy = image.x[1] - image.x[0], image.y[1] - image.y[0]
    own = Grid(image.values, image.x[0] + dx / 2, image.y[0] + dy / 2, dx, dy)
    places = plan.to_panel(*np.meshgrid(x[:-1] + cell / 2, y[:-1] + cell / 2))
    faint = None if image.faint is None else replace(own, values=image.faint.astype(float)).sample(*places) > 0.5
    return replace(image, x=x, y=y, values=own.sample(*places), faint=faint, contours=True)


def in_map_axes(panel: Panel) -> Panel:
    """A map in km from the survey's middle, in UTM metres instead. Any other panel is as it was."""
    plan = panel.place
    if not isinstance(plan, Plan) or plan.origin is None:
        return panel

    def moved(points: np.ndarray) -> np.ndarray:
        return np.stack(plan.to_map(points[..., 0], points[..., 1]), axis=-1)

    corners = moved(np.stack(np.meshgrid(panel.extent("x"), panel.extent("y")), axis=-1))
    (west, east), (south, north) = corners[..., 0].mean(axis=0).tolist(), corners[..., 1].mean(axis=1).tolist()
    series = [replace(each, x=x, y=y) for each in panel.series for x, y in [plan.to_map(each.x, each.y)]]
    places = moved(np.reshape([(mark.x, mark.y) for mark in panel.marks], (-1, 2)).astype(float)).tolist()
    layers = [layer.with_points(moved(layer.points)) for layer in plan.layers]
    return replace(
        panel,
        x=Axis("easting (m)", limits=(west, east)),
        y=Axis("northing (m)", limits=(south, north)),
        series=series,
        image=panel.image and _resampled(panel.image, plan, (west, east, south, north)),
        marks=[replace(mark, x=x, y=y) for mark, (x, y) in zip(panel.marks, places, strict=True)],
        shapes=panel.shapes and replace(panel.shapes, rings=moved(panel.shapes.rings)),
        place=replace(plan, origin=None, layers=layers),
    )


def _all_named(panel: Panel, plan: Plan) -> Panel:
    """Paper has room for the names of stations that the terminal leaves out."""
    stations = [each for layer in plan.layers if layer.name == "stations" for each in layer.features]
    named = {mark.label for mark in panel.marks}
    more = [Mark(each.points[0, 0], each.points[0, 1], each.name) for each in stations if each.name not in named]
    return replace(panel, marks=[*panel.marks, *more]) if len(stations) <= _MOST_NAMES else panel


def for_print(panel: Panel) -> Panel:
    """The one style of every printed map: the axes of its CRS, which is named, a scale bar and a north arrow."""
    plan = panel.place
    if not isinstance(plan, Plan) or plan.foot is not None:
        return panel
    panel = with_furniture(in_map_axes(_all_named(panel, plan)), plan.north)
    system = f"\n{crs.title(plan.crs)}" if crs.is_placed(plan.crs) else ""
    return replace(panel, x=replace(panel.x, label=panel.x.label + system))


def add_map_furniture(chart: Chart, north: float = 0.0) -> Chart:
    """The chart with a scale bar and a north arrow on each of its maps."""
    columns = [[with_furniture(p, north) if "easting" in p.x.label else p for p in column] for column in chart.columns]
    return replace(chart, columns=columns)
