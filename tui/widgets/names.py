"""Names on a plot: of curves, of a map's points, and of the stations above a section. None may hide the data."""

from dataclasses import replace

import numpy as np

from mtcore.figures.chart import Panel
from tui.widgets.cells import Cells
from tui.widgets.points import in_dots
from tui.widgets.scale import Scale

LOW = 8  # rows
_NAMES_COVER = 0.1  # the most of a map that its names may hide
_ROOM_FOR_NAMES = 30  # rows, from which a section's names get one of their own


def uncovered(panel: Panel, painted: int) -> Panel:
    """A map without the names of its points, if they would hide too many of its `painted` cells."""
    (west, east), (south, north) = panel.extent("x"), panel.extent("y")
    points = {x for series in panel.series if series.marker for x in series.x.tolist()}
    names = [
        mark
        for mark in panel.marks
        if mark.x is not None and mark.y is not None and (mark.x in points or panel.shapes)
        if west <= mark.x <= east and south <= mark.y <= north
    ]
    if not panel.equal or sum(len(mark.label) for mark in names) <= _NAMES_COVER * painted:
        return panel
    hidden = set(names)
    return replace(panel, marks=[mark for mark in panel.marks if mark not in hidden])


def _beside(
    taken: np.ndarray, column: int, row: int, size: int, reach: int = 1, abreast: bool = True
) -> tuple[int, int] | None:
    """A free place for a point's label, at most `reach` rows from it or `abreast` of it, which is then taken."""
    middle = min(max(column - size // 2, 0), taken.shape[1] - size)
    near = (column + 1, row), (middle, row - 1), (middle, row + 1), (column - size, row)
    for left, top in (*(near if abreast else near[1:3]), (middle, row - reach), (middle, row + reach)):
        margins = (left != column + 1, left != column - size) if top == row else (True, True)
        inside = 0 <= top < len(taken) and 0 <= left <= taken.shape[1] - size
        if inside and not taken[top, max(left - margins[0], 0) : left + size + margins[1]].any():
            taken[top, left : left + size] = True
            return left, top
    return None


def name_curves(cells: Cells, panel: Panel, x: Scale, y: Scale, taken: np.ndarray) -> None:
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


def draw_labels(cells: Cells, panel: Panel, x: Scale, y: Scale, taken: np.ndarray) -> None:
    width, height = cells.width, cells.height
    for mark in panel.marks:
        row = 0 if mark.y is None else int(y.cell(mark.y, height, True))
        column = width if mark.x is None else int(x.cell(mark.x, width))
        if (label := cells.look.text(mark.label)) and (mark.x is None or 0 <= column < width):
            place: tuple[int, int] | None = min(column + 1, width - len(label)), row
            if mark.x is not None and mark.y is not None and 0 <= row < height:
                # On colours a marker and its name have one ink, and abreast they would read as one word.
                place = _beside(taken, column, row, len(label), 2 if panel.shapes else 1, panel.image is None)
            elif mark.y is None and height < LOW and (cells.chars[0, column + 1 :][: len(label)] >= "⠀").any():
                place = None  # a low panel cannot spare the line under it
            if place:
                cells.write(*place, label, "grey" if panel.image is None else "")


def station_rows(panel: Panel, height: int) -> int:
    """The rows that a section's stations take above it, in a chart of this height."""
    if panel.image is None or panel.equal or not any(series.marker == "v" for series in panel.series):
        return 0
    return 2 if height >= _ROOM_FOR_NAMES else 1


def draw_stations(cells: Cells, panel: Panel, x: Scale, width: int) -> Panel:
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
    filled = np.flatnonzero(np.isfinite(panel.image.values).any(axis=1) | panel.y.log)  # not the sky
    limits = max(low, float(panel.image.y[0])), min(high, float(panel.image.y[filled[-1] + 1 if len(filled) else -1]))
    return replace(
        panel,
        y=replace(panel.y, limits=limits),
        series=[series for series in panel.series if series.marker != "v"],
        marks=[mark for mark in panel.marks if mark not in names],
    )
