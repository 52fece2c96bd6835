"""Draws a chart in character cells. Panels have no frames, which would leave no room at 80x24."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mtcore.figures import ticks
from mtcore.figures.chart import Axis, Chart, Panel, Series, x_extent
from tui.widgets.band import draw_band
from tui.widgets.cells import Cells
from tui.widgets.colour_map import draw_colour_bar, draw_image, show_through
from tui.widgets.lines import draw_line

GUTTER = 9
"""Columns left of the data, for the y labels and the axis."""
_BAR = 11
_CELL_ASPECT = 2.0  # height over width


@dataclass(frozen=True)
class _Scale:
    """Values to shares of an axis's length, and back."""

    axis: Axis
    low: float
    high: float

    def _plain(self, values: np.ndarray | float) -> np.ndarray:
        values = np.asarray(values, float)
        values = np.where(np.isfinite(values), values, np.nan)
        return np.log10(np.maximum(values, 1e-300)) if self.axis.log else values

    def share(self, values: np.ndarray | float) -> np.ndarray:
        low, high = self._plain(self.low), self._plain(self.high)
        share = np.clip((self._plain(values) - low) / (high - low or 1), -1e6, 1e6)
        return 1 - share if self.axis.reverse else share

    def value(self, share: np.ndarray) -> np.ndarray:
        low, high = self._plain(self.low), self._plain(self.high)
        plain = low + (1 - share if self.axis.reverse else share) * (high - low)
        return 10**plain if self.axis.log else plain

    def cell(self, values: np.ndarray | float, count: int, downward: bool = False) -> np.ndarray:
        """-1 or `count` beyond the ends, and -1 for NaN."""
        share = 1 - self.share(values) if downward else self.share(values)
        return np.floor(np.nan_to_num(share * (count - 1e-6) + 1e-7, nan=-1)).clip(-1, count).astype(int)

    def decades(self, count: int) -> np.ndarray:
        """The cell of each decade of a log axis, where there is room for them all."""
        if not self.axis.log or self.axis.ticks is not None or not 0 < self.low < self.high:
            return np.empty(0, int)
        powers = np.arange(np.ceil(np.log10(self.low)), np.log10(self.high))
        return self.cell(10**powers, count)[: len(powers) * (3 * len(powers) <= count)]

    def ticks(self, count: int) -> dict[float, str]:
        if self.axis.ticks is not None or self.high <= self.low:
            return dict(self.axis.ticks or {})
        make = ticks.time_ticks if self.axis.time else ticks.log_ticks if self.axis.log else ticks.linear_ticks
        found = make(self.low, self.high, count)
        return found if len(found) > 1 else make(self.low, self.high, max(count, 2) + 2)


def _bars(cells: Cells, series: Series, x: _Scale, y: _Scale) -> None:
    if series.low is None or series.high is None or series.filled:
        return
    ends = np.sort([y.cell(series.low, cells.height, True), y.cell(series.high, cells.height, True)], axis=0)
    rows = np.arange(cells.height)[:, None]
    known = np.isfinite(series.low + series.high + series.y) & (
        np.abs(y.share(series.high) - y.share(series.low)) * cells.height > 1
    )
    row, point = np.nonzero((rows >= ends[0]) & (rows <= ends[1]) & known)
    cells.dot(x.cell(series.x, cells.width)[point], row, "│", series.colour)


def _data(cells: Cells, panel: Panel, x: _Scale, y: _Scale) -> None:
    width, height = cells.width, cells.height
    if panel.image is not None:
        across, down = (np.arange(width) + 0.5) / width, 1 - (np.arange(2 * height) + 0.5) / (2 * height)
        draw_image(cells, panel.image, x.value(across), y.value(down))
        image = cells.copy()
    for mark in panel.marks:
        if mark.y is None and mark.x is not None:
            cells.dot(x.cell(mark.x, width), np.arange(height), "╎", "grey")
        elif mark.x is None and mark.y is not None:
            cells.dot(np.arange(0, width, 2), y.cell(mark.y, height, True), "·", "grey")
    for series in panel.series:
        if series.filled and series.low is not None and series.high is not None:
            draw_band(cells, x.share(series.x), y.share(series.low), y.share(series.high), series.colour)
        elif not series.marker:
            draw_line(cells, x.share(series.x), y.share(series.y), series.colour)
    for series in panel.series:
        _bars(cells, series, x, y)
    taken = _points(cells, panel, x, y)
    if panel.image is None:
        cells.styles[:, _shaded_columns(panel, x, width)] = cells.style("grey")
    else:
        show_through(cells, image)
    _labels(cells, panel, x, y, taken)


def _points(cells: Cells, panel: Panel, x: _Scale, y: _Scale) -> np.ndarray:
    """Gives the cells that hold a marker."""
    width, height = cells.width, cells.height
    taken, estimates = np.zeros((2, height + 2, width + 2), bool)
    for series in panel.series:
        if series.marker:
            column, row = x.cell(series.x, width), y.cell(series.y, height, True)
            cells.dot(column, row, series.marker, f"bold {series.colour}")
            taken[row + 1, column + 1] = True
            if series.low is not None:
                # An estimate beyond the axis is never dropped in silence.
                cells.dot(column[(row < 0) & np.isfinite(series.y)], 0, "↑", series.colour)
                cells.dot(column[row >= height], height - 1, "↓", series.colour)
                # Where two series with errors meet, neither may hide the other.
                met = estimates[row + 1, column + 1]
                cells.dot(column[met], row[met], "*" if cells.look.ascii else "●", "bold")
                estimates[row + 1, column + 1] = True
    return taken[1:-1, 1:-1]


def _beside(taken: np.ndarray, column: int, row: int, size: int) -> tuple[int, int] | None:
    """A free place for a point's label, which is then taken."""
    middle = min(max(column - size // 2, 0), taken.shape[1] - size)
    for left, top in ((column + 1, row), (middle, row - 1), (middle, row + 1), (column - size, row)):
        margins = (left != column + 1, left != column - size) if top == row else (True, True)
        inside = 0 <= top < len(taken) and 0 <= left <= taken.shape[1] - size
        if inside and not taken[top, max(left - margins[0], 0) : left + size + margins[1]].any():
            taken[top, left : left + size] = True
            return left, top
    return None


def _labels(cells: Cells, panel: Panel, x: _Scale, y: _Scale, taken: np.ndarray) -> None:
    width, height = cells.width, cells.height
    for mark in panel.marks:
        row = 0 if mark.y is None else int(y.cell(mark.y, height, True))
        column = width if mark.x is None else int(x.cell(mark.x, width))
        if (label := cells.look.text(mark.label)) and (mark.x is None or 0 <= column < width):
            place: tuple[int, int] | None = min(column + 1, width - len(label)), row
            if mark.x is not None and mark.y is not None and 0 <= row < height:
                place = _beside(taken, column, row, len(label))
            if place:
                cells.write(*place, label, "grey" if panel.image is None else "")
    if panel.cursor is not None and np.isfinite(panel.cursor).all():
        column, row = int(x.cell(panel.cursor[0], width)), int(y.cell(panel.cursor[1], height, True))
        if 0 <= column < width and 0 <= row < height:
            under = cells.chars[row, column]
            cells.dot(column, row, under if taken[row, column] and panel.image is None else "+", "bold reverse")


def _shaded_columns(panel: Panel, x: _Scale, width: int) -> np.ndarray:
    ends, columns = np.sort(x.cell(panel.shaded, width), axis=1), np.arange(width)[:, None]
    return ((columns >= ends[:, 0]) & (columns <= ends[:, 1])).sum(axis=1) > 0


def _heading(cells: Cells, panel: Panel) -> None:
    title = panel.title or " · ".join(filter(None, [panel.image.label if panel.image else "", panel.y.label]))
    column = cells.write(1, 0, title, "bold") + 2
    for series in panel.series:
        if panel.legend and series.label and column + len(cells.look.text(series.label)) + 2 <= cells.width:
            column = cells.write(column, 0, f"{series.marker or '─'} {series.label}", series.colour) + 2


def _y_axis(cells: Cells, panel: Panel, y: _Scale) -> None:
    cells.dot(GUTTER - 1, np.arange(cells.height), "│", "grey")
    if panel.compact:
        lines = [*panel.y.label.split(" ", 1), f"±{ticks.short((y.high - y.low) / 2, 2)}"]
        lines = lines[::2] if cells.height == 2 else lines
        for row, line in enumerate(lines[: cells.height]):
            cells.write(0, row, cells.look.text(line).strip("()")[: GUTTER - 1], "" if row else "bold")
        return
    for value, label in y.ticks(max(cells.height // 2, 2) if cells.height < 12 else cells.height // 3 + 1).items():
        row = int(y.cell(value, cells.height, True))
        cells.write(0, row, f"{cells.look.text(label):>{GUTTER - 1}.{GUTTER - 1}}")
        cells.dot(GUTTER - 1, row, "┤", "grey")


def _x_axis(cells: Cells, panel: Panel, x: _Scale, width: int) -> None:
    """Two rows: the ruler, which carries the cursor and the shaded ranges, and its labels."""
    cells.write(GUTTER - 1, 0, "└" + "─" * width, "grey")
    cells.dot(GUTTER + x.decades(width), 0, "┬", "grey")
    free = GUTTER - 4
    for value, text in sorted(x.ticks(width // (7 if x.axis.log else 11)).items(), reverse=x.axis.reverse):
        label = cells.look.text(text)
        column = GUTTER + int(x.cell(value, width))
        start = min(column - len(label) // 2, cells.width - len(label))
        if GUTTER <= column < GUTTER + width:
            cells.dot(column, 0, "┬", "grey")
            free = cells.write(start, 1, label) + 1 if start >= free else free
    cursor = None if panel.cursor is None else int(x.cell(panel.cursor[0], width))
    label, shaded = cells.look.text(x.axis.label), np.flatnonzero(_shaded_columns(panel, x, width))
    start = max(width - len(label) - 2, 0)
    # The label gives way to the cursor and to shaded ranges.
    if label and not (start <= (cursor or -1) < width or (shaded >= start).any()):
        cells.write(GUTTER + start, 0, f" {label} ")
    cells.dot(GUTTER + shaded, 0, "x", "red")
    if cursor is not None and 0 <= cursor < width:
        cells.dot(GUTTER + cursor, 0, "▲", "bold yellow")


def shares(total: int, weights: Sequence[float]) -> list[int]:
    """Whole sizes in proportion to `weights` that add up to `total`."""
    return np.diff(np.round(np.r_[0, np.cumsum(weights)] / sum(weights) * max(total, 0))).astype(int).tolist()


def _column(cells: Cells, panels: Sequence[Panel]) -> None:
    rulers = [i + 1 == len(panels) or panels[i + 1].x != panel.x for i, panel in enumerate(panels)]
    spare = cells.height - 2 * sum(rulers) - sum(not panel.compact for panel in panels)
    room, top = cells.width - GUTTER - (_BAR if any(panel.image for panel in panels) else 1), 0
    for panel, ruler, height in zip(panels, rulers, shares(spare, [panel.weight for panel in panels]), strict=True):
        x, y, width = _Scale(panel.x, *x_extent(panels, panel)), _Scale(panel.y, *panel.extent("y")), room
        if height < 1 or width < 2:
            continue
        if panel.equal:
            aspect = _CELL_ASPECT * (x.high - x.low) / (y.high - y.low)
            width, height = (
                int(np.clip(round(height * aspect), 2, room)),
                int(np.clip(round(room / aspect), 1, height)),
            )
        if not panel.compact:
            _heading(cells.part(0, top, cells.width, 1), panel)
            top += 1
        data = cells.part(GUTTER, top, width, height)
        _data(data, panel, x, y)
        if panel.image is not None:
            draw_colour_bar(cells.part(GUTTER + width, top, _BAR, height), panel.image)
        _y_axis(cells.part(0, top, GUTTER, height), panel, y)
        top += height
        if ruler:
            _x_axis(cells.part(0, top, cells.width, 2), panel, x, width)
            top += 2


def draw_chart(cells: Cells, chart: Chart) -> None:
    left = 0
    for panels, width in zip(chart.columns, shares(cells.width, [1] * len(chart.columns)), strict=True):
        _column(cells.part(left, 0, width, cells.height), panels)
        left += width
