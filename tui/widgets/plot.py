"""Draws a chart in character cells. Panels have no frames, which would leave no room at 80x24."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mtcore.figures import ticks
from mtcore.figures.chart import Chart, Panel, x_extent
from tui.widgets.band import draw_band
from tui.widgets.cells import Cells
from tui.widgets.colour_map import draw_colour_bar, draw_image, show_through
from tui.widgets.lines import draw_line
from tui.widgets.names import LOW, draw_labels, draw_stations, name_curves, station_rows, uncovered
from tui.widgets.points import draw_points, ink, legend_sign
from tui.widgets.scale import Scale

GUTTER = 9
"""Columns left of the data, for the y labels and the axis."""
_NARROW_GUTTER = 6  # where estimates stand side by side, and need the room
_ABREAST = 64  # the least width of two panels side by side
_BAR = 11
_CELL_ASPECT = 2.0  # height over width


def _reference_lines(cells: Cells, panel: Panel, x: Scale, y: Scale) -> None:
    width, height = cells.width, cells.height
    for mark in panel.marks:
        if mark.y is None and mark.x is not None:
            # In a low panel of lines, a whole dashed line would pass for one of them.
            brief = height < LOW and panel.image is None and not any(series.marker for series in panel.series)
            cells.dot(x.cell(mark.x, width), np.arange(1 if brief else height), "╎", "grey")
        elif mark.x is None and mark.y is not None:
            cells.dot(np.arange(0, width, 2), y.cell(mark.y, height, True), "·", "grey")


def _data(cells: Cells, panel: Panel, x: Scale, y: Scale) -> None:
    width, height = cells.width, cells.height
    if panel.image is not None:
        across, down = (np.arange(width) + 0.5) / width, 1 - (np.arange(2 * height) + 0.5) / (2 * height)
        draw_image(cells, panel.image, x.value(across), y.value(down))
        image = cells.copy()
    _reference_lines(cells, panel, x, y)
    for series in panel.series:
        if series.filled and series.low is not None and series.high is not None:
            draw_band(cells, x.share(series.x), y.share(series.low), y.share(series.high), series.colour)
        elif not series.marker:
            draw_line(cells, x.share(series.x), y.share(series.y), ink(cells, panel, series))
    taken = draw_points(cells, panel, x, y)
    if panel.image is not None:
        panel = uncovered(panel, int((image.visible_styles() > 0).sum()) or int((image.chars != " ").sum()))
    elif panel.equal:
        panel, taken = uncovered(panel, width * height), taken | (cells.chars != " ")
    elif not _has_estimates(panel):  # masked estimates are grey already, and share their cells with others
        cells.styles[:, _shaded_columns(panel, x, width)] = cells.style("grey")
    if not cells.look.colours:
        name_curves(cells, panel, x, y, taken)
    draw_labels(cells, panel, x, y, taken)
    if panel.image is not None:
        show_through(cells, image)
    _cursor(cells, panel, x, y, taken)


def _has_estimates(panel: Panel) -> bool:
    return any(series.marker and series.low is not None for series in panel.series)


def _cursor(cells: Cells, panel: Panel, x: Scale, y: Scale, taken: np.ndarray) -> None:
    width, height = cells.width, cells.height
    if panel.cursor is not None and np.isfinite(panel.cursor).all():
        column, row = int(x.cell(panel.cursor[0], width)), int(y.cell(panel.cursor[1], height, True))
        row = min(max(row, 0), height - 1) if panel.y.fitted else row  # on the arrow of a value off the scale
        if 0 <= column < width and 0 <= row < height:
            under = cells.chars[row, column]
            cells.dot(column, row, under if taken[row, column] and panel.image is None else "+", "bold reverse")


def _shaded_columns(panel: Panel, x: Scale, width: int) -> np.ndarray:
    ends, columns = np.sort(x.cell(panel.shaded, width), axis=1), np.arange(width)[:, None]
    return ((columns >= ends[:, 0]) & (columns <= ends[:, 1])).sum(axis=1) > 0


def _is_headed(panel: Panel) -> bool:
    return bool(panel.title) if panel.small else not (panel.compact or panel.margin_title)


def _without_repeats(labels: Sequence[str]) -> list[str]:
    """After `raw xy`, the label `raw yx` is `yx`."""
    stems = [label.rpartition(" ")[0] for label in labels]
    return [
        label.rpartition(" ")[2] if stem == before else label
        for label, stem, before in zip(labels, stems, [None, *stems], strict=False)
    ]


def _heading(cells: Cells, panel: Panel) -> None:
    if panel.chosen:
        cells.write(0, 0, f">{panel.title} ", "bold reverse")
        return
    title = panel.title or " · ".join(filter(None, [panel.image.label if panel.image else "", panel.y.label]))
    named = [series for series in panel.series if series.label and panel.legend]
    signs, labels = [legend_sign(cells, panel, series) for series in named], [series.label for series in named]

    def fits(labels: Sequence[str]) -> bool:
        return len(cells.look.text("  ".join([title, *map(" ".join, zip(signs, labels, strict=True))]))) < cells.width

    if not fits(labels):
        title = title.replace("apparent resistivity", "ρa")
    if not fits(labels) and fits(_without_repeats(labels)):
        labels = _without_repeats(labels)
    entries = [cells.look.text(f"{sign} {label}") for sign, label in zip(signs, labels, strict=True)]
    column = cells.write_within(1, 0, title, "bold") + 2
    for series, entry in zip(named, entries, strict=True):
        if column + len(entry) <= cells.width:
            column = cells.write(column, 0, entry, ink(cells, panel, series)) + 2


def _y_ticks(y: Scale, height: int) -> dict[int, str]:
    """By row. Fixed ticks that crowd the rows are thinned to every second one."""
    found = y.ticks(max(height // 2 + 1, 2) if height < 12 else height // 3 + 2)
    if y.axis.fitted and y.axis.ticks and len(found) > max(height // 2 + 1, 3):
        found = dict(list(found.items())[::2])
    return {int(y.cell(value, height, True)): label for value, label in found.items()}


def _y_axis(cells: Cells, panel: Panel, y: Scale) -> None:
    room = cells.width - 1
    if panel.small and not panel.series:
        return
    line, tick, style = "│", "┤", "grey"
    if y.axis.locked:
        line, tick, style = ("#", "+", "yellow") if cells.look.ascii else ("┃", "┫", "yellow")
    cells.dot(room, np.arange(cells.height), line, style)
    if panel.compact:
        lines = [*panel.y.label.split(" ", 1), f"±{ticks.short((y.high - y.low) / 2, 2)}"]
        lines = lines[::2] if cells.height == 2 else lines
        for row, line in enumerate(lines[: cells.height]):
            cells.write(0, row, cells.look.text(line).strip("()")[:room], "" if row else "bold")
        return
    for row, label in _y_ticks(y, cells.height).items():
        # A number with digits cut off would be another number.
        label = (
            f"{float(label):.0e}".replace("+0", "").replace("-0", "-") if panel.small and len(label) > room else label
        )
        cells.write(0, row, f"{cells.look.text(label):>{room}.{room}}")
        cells.dot(room, row, tick, style)
    if panel.margin_title:
        cells.write(0, 0, f"{panel.margin_title:>{room}.{room}}", "bold")
        cells.dot(room, 0, "┬", style)


def _x_axis(cells: Cells, panel: Panel, x: Scale, gutter: int, width: int) -> None:
    """Two rows: the ruler, which carries the cursor and the shaded ranges, and its labels."""
    cells.write(gutter - 1, 0, "└" + "─" * width, "grey")
    cells.dot(gutter + x.decades(width), 0, "┬", "grey")
    free = gutter - 4
    for value, text in sorted(x.ticks(width // (6 if x.axis.log else 11)).items(), reverse=x.axis.reverse):
        label = cells.look.text(text)
        column = gutter + int(x.cell(value, width))
        start = min(column - len(label) // 2, cells.width - len(label))
        if gutter <= column < gutter + width:
            cells.dot(column, 0, "┬", "grey")
            free = cells.write(start, 1, label) + 1 if start >= free else free
    cursor = None if panel.cursor is None else int(x.cell(panel.cursor[0], width))
    label, shaded = cells.look.text(x.axis.label), np.flatnonzero(_shaded_columns(panel, x, width))
    start = max(width - len(label) - 2, 0)
    # The label gives way to the cursor and to shaded ranges.
    if label and 2 * len(label) < width and not (start <= (cursor or -1) < width or (shaded >= start).any()):
        cells.write(gutter + start, 0, f" {label} ")
    cells.dot(gutter + shaded, 0, "x", "red")
    if cursor is not None and 0 <= cursor < width:
        cells.dot(gutter + cursor, 0, "▲", "bold yellow")


def shares(total: int, weights: Sequence[float]) -> list[int]:
    """Whole sizes in proportion to `weights` that add up to `total`."""
    return np.diff(np.round(np.r_[0, np.cumsum(weights)] / sum(weights) * max(total, 0))).astype(int).tolist()


def _gutter(panels: Sequence[Panel], height: int) -> int:
    if all(panel.small for panel in panels):
        return _NARROW_GUTTER
    labels = [text for panel in panels for text in _y_ticks(Scale(panel.y, *panel.extent("y")), height).values()]
    return int(np.clip(max(map(len, labels), default=0) + 1, _NARROW_GUTTER, GUTTER))


def _column(cells: Cells, panels: Sequence[Panel], narrow: bool) -> None:
    rulers = [i + 1 == len(panels) or panels[i + 1].x != panel.x for i, panel in enumerate(panels)]
    spare = cells.height - 2 * sum(rulers) - sum(_is_headed(each) + station_rows(each, cells.height) for each in panels)
    gutter = _gutter(panels, cells.height) if narrow else GUTTER
    room, top = cells.width - gutter - (_BAR if any(panel.image for panel in panels) else 1), 0
    for panel, ruler, height in zip(panels, rulers, shares(spare, [panel.weight for panel in panels]), strict=True):
        x, y, width = Scale(panel.x, *x_extent(panels, panel)), Scale(panel.y, *panel.extent("y")), room
        if height < 1 or width < 2:
            continue
        if panel.equal:
            aspect = _CELL_ASPECT * (x.high - x.low) / (y.high - y.low)
            width, height = (
                int(np.clip(round(height * aspect), 2, room)),
                int(np.clip(round(room / aspect), 1, height)),
            )
        if _is_headed(panel):
            _heading(cells.part(0, top, cells.width, 1), panel)
            top += 1
        shown = panel
        if above := station_rows(panel, cells.height):
            shown = draw_stations(cells.part(gutter, top, width + _BAR, above), panel, x, width)
            y, top = Scale(shown.y, *shown.extent("y")), top + above
        _data(cells.part(gutter, top, width, height), shown, x, y)
        if panel.image is not None:
            draw_colour_bar(cells.part(gutter + width, top, _BAR, height), panel.image)
        _y_axis(cells.part(0, top, gutter, height), panel, y)
        top += height
        if ruler and panel.image is not None and (unit := re.search(r"\((.*)\)$", panel.image.label)):
            cells.write(gutter + width + 4, top, unit[1], "grey")
        if ruler:
            _x_axis(cells.part(0, top, cells.width, 2), panel, x, gutter, width)
            top += 2


def _arranged(chart: Chart, width: int, height: int) -> Sequence[Sequence[Panel]]:
    """A lone column of points against period becomes two where the room is wider than it is tall."""
    panels = chart.panels
    if len(chart.columns) > 1 or len(panels) < 2 or width < max(_ABREAST, 1.2 * _CELL_ASPECT * height):
        return chart.columns
    if not all(each.x.log and each.image is None and any(series.marker for series in each.series) for each in panels):
        return chart.columns
    panels = [replace(each, x=replace(each.x, limits=x_extent(panels, each))) for each in panels]
    return [panels[: len(panels) // 2], panels[len(panels) // 2 :]]


def draw_chart(cells: Cells, chart: Chart) -> None:
    columns, left = _arranged(chart, cells.width, cells.height), 0
    narrow = cells.width < _ABREAST * len(columns) and any(each.small or _has_estimates(each) for each in chart.panels)
    for panels, width in zip(columns, shares(cells.width, [1] * len(columns)), strict=True):
        _column(cells.part(left, 0, width, cells.height), panels, narrow)
        left += width
