"""Draws a chart in character cells. Panels have no frames, which would leave no room at 80x24."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mtcore.figures import ticks
from mtcore.figures.chart import Chart, Panel, x_extent
from tui.widgets.band import draw_band
from tui.widgets.cells import Cells
from tui.widgets.colour_map import draw_colour_bar, draw_image, show_through
from tui.widgets.lines import draw_line
from tui.widgets.points import draw_points, in_dots, ink, legend_sign
from tui.widgets.scale import Scale

GUTTER = 9
"""Columns left of the data, for the y labels and the axis."""
_NARROW_GUTTER = 6  # where estimates stand side by side, and need the room
_ABREAST = 64  # the least width of two panels side by side
_LOW = 8  # rows
_BAR = 11
_NAMES_COVER = 0.04  # the most of a map's colours that its names may hide
_ROOM_FOR_NAMES = 30  # rows, from which a section's names get one of their own
_CELL_ASPECT = 2.0  # height over width


def _reference_lines(cells: Cells, panel: Panel, x: Scale, y: Scale) -> None:
    width, height = cells.width, cells.height
    for mark in panel.marks:
        if mark.y is None and mark.x is not None:
            # In a low panel of lines, a whole dashed line would pass for one of them.
            brief = height < _LOW and panel.image is None and not any(series.marker for series in panel.series)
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
        panel = _uncovered(panel, int((image.visible_styles() > 0).sum()) or int((image.chars != " ").sum()))
    elif panel.equal:
        taken |= cells.chars != " "
    elif not _has_estimates(panel):  # masked estimates are grey already, and share their cells with others
        cells.styles[:, _shaded_columns(panel, x, width)] = cells.style("grey")
    if not cells.look.colours:
        _name_curves(cells, panel, x, y, taken)
    _labels(cells, panel, x, y, taken)
    if panel.image is not None:
        show_through(cells, image)
    _cursor(cells, panel, x, y, taken)


def _uncovered(panel: Panel, painted: int) -> Panel:
    """A map without the names of its points, if they would hide too many of its `painted` cells."""
    names = [mark for mark in panel.marks if mark.x is not None and mark.y is not None]
    (west, east), (south, north) = panel.extent("x"), panel.extent("y")
    letters = sum(
        len(each.label) for each in names if west <= (each.x or 0) <= east and south <= (each.y or 0) <= north
    )
    if not panel.equal or letters <= _NAMES_COVER * painted:
        return panel
    return replace(panel, marks=[mark for mark in panel.marks if mark not in names])


def _beside(taken: np.ndarray, column: int, row: int, size: int) -> tuple[int, int] | None:
    """A free place for a point's label, which is then taken."""
    middle = min(max(column - size // 2, 0), taken.shape[1] - size)
    near = (column + 1, row), (middle, row - 1), (middle, row + 1), (column - size, row)
    for left, top in (*near, (middle, row - 2), (middle, row + 2)):
        margins = (left != column + 1, left != column - size) if top == row else (True, True)
        inside = 0 <= top < len(taken) and 0 <= left <= taken.shape[1] - size
        if inside and not taken[top, max(left - margins[0], 0) : left + size + margins[1]].any():
            taken[top, left : left + size] = True
            return left, top
    return None


def _has_estimates(panel: Panel) -> bool:
    return any(series.marker and series.low is not None for series in panel.series)


def _name_curves(cells: Cells, panel: Panel, x: Scale, y: Scale, taken: np.ndarray) -> None:
    """Without colour, each curve of dots is named where it lies furthest from the others."""
    curves = [each for each in panel.series if each.label and each.colour != "grey" and in_dots(cells, panel, each)]
    for series in curves if len(curves) > 1 and panel.legend else ():
        others = [y.share(each.y) for each in curves if each is not series and each.y.shape == series.y.shape]
        apart = np.abs(np.array(others) - y.share(series.y)).min(axis=0) if others else np.zeros(len(series.y))
        columns, rows = x.cell(series.x, cells.width), y.cell(series.y, cells.height, True)
        name = cells.look.text(series.label.partition("+")[0])
        for at in np.argsort(-np.nan_to_num(apart)):
            if 0 <= rows[at] < cells.height and (place := _beside(taken, columns[at], rows[at], len(name))):
                cells.write(*place, name, "bold")
                break


def _labels(cells: Cells, panel: Panel, x: Scale, y: Scale, taken: np.ndarray) -> None:
    width, height = cells.width, cells.height
    for mark in panel.marks:
        row = 0 if mark.y is None else int(y.cell(mark.y, height, True))
        column = width if mark.x is None else int(x.cell(mark.x, width))
        if (label := cells.look.text(mark.label)) and (mark.x is None or 0 <= column < width):
            place: tuple[int, int] | None = min(column + 1, width - len(label)), row
            if mark.x is not None and mark.y is not None and 0 <= row < height:
                place = _beside(taken, column, row, len(label))
            elif mark.y is None and height < _LOW and (cells.chars[0, column + 1 :][: len(label)] >= "⠀").any():
                place = None  # a low panel cannot spare the line under it
            if place:
                cells.write(*place, label, "grey" if panel.image is None else "")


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


def _heading(cells: Cells, panel: Panel) -> None:
    if panel.chosen:
        cells.write(0, 0, f">{panel.title} ", "bold reverse")
        return
    title = panel.title or " · ".join(filter(None, [panel.image.label if panel.image else "", panel.y.label]))
    named = [series for series in panel.series if series.label and panel.legend]
    entries = [cells.look.text(f"{legend_sign(cells, panel, series)} {series.label}") for series in named]
    if len(cells.look.text(title)) + sum(len(entry) + 2 for entry in entries) >= cells.width:
        title = title.replace("apparent resistivity", "ρa")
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


def _station_rows(panel: Panel, height: int) -> int:
    """The rows that a section's stations take above it, in a chart of this height."""
    if panel.image is None or panel.equal or not any(series.marker == "v" for series in panel.series):
        return 0
    return 2 if height >= _ROOM_FOR_NAMES else 1


def _stations(cells: Cells, panel: Panel, x: Scale, width: int) -> Panel:
    """Draw a section's stations in their own rows, with the names that hide none. Gives the panel without them."""
    assert panel.image is not None
    for series in panel.series:
        if series.marker == "v":
            columns = x.cell(series.x, width)
            cells.dot(columns[columns < width], cells.height - 1, "▼", series.colour)
    names = [mark for mark in panel.marks if mark.x is not None and mark.y is not None]
    for mark in sorted(names, key=lambda mark: mark.x or 0):
        column, name = int(x.cell(mark.x or 0, width)), cells.look.text(mark.label)
        is_above = cells.height > 1
        left = max(column - len(name) // 2, 0) if is_above else column + 1
        needed = cells.chars[0, max(left - is_above, 0) : left + len(name)]
        if 0 <= column < width and left + len(name) <= cells.width and (needed == " ").all():
            cells.write(left, 0, name)
    low, high = panel.extent("y")
    limits = max(low, float(panel.image.y[0])), min(high, float(panel.image.y[-1]))
    return replace(
        panel,
        y=replace(panel.y, limits=limits),
        series=[series for series in panel.series if series.marker != "v"],
        marks=[mark for mark in panel.marks if mark not in names],
    )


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
    spare = (
        cells.height - 2 * sum(rulers) - sum(_is_headed(each) + _station_rows(each, cells.height) for each in panels)
    )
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
        if above := _station_rows(panel, cells.height):
            shown = _stations(cells.part(gutter, top, width + _BAR, above), panel, x, width)
            y, top = Scale(shown.y, *shown.extent("y")), top + above
        _data(cells.part(gutter, top, width, height), shown, x, y)
        if panel.image is not None:
            draw_colour_bar(cells.part(gutter + width, top, _BAR, height), panel.image)
        _y_axis(cells.part(0, top, gutter, height), panel, y)
        top += height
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
