"""Points and error bars in braille dots, eight to a cell, and the arrows for what lies off the scale."""

from dataclasses import replace

import numpy as np

from mtcore.figures.chart import Panel, Series
from tui.widgets.band import braille
from tui.widgets.cells import Cells
from tui.widgets.scale import Scale

_SHAPES = {"o": (2, 2), "x": (2, 1), "+": (3, 1), "*": (1, 2), "s": (3, 2), "d": (2, 3), ".": (1, 1)}
"""The width and height of each marker in dots, which tell series apart without colour."""
_KINDRED = {"red": "yellow", "blue": "cyan"}
_FINER = {"o": "x"}  # in a small panel, where any other marker is one dot
_LONG_BAR = 0.4  # of the axis; a row of longer bars would be a wall that hides the points
_CROWD = 0.5  # long bars to a column of cells
_SIGNS = {"o": "⠶", "x": "⠒", "+": "⠒⠂", "*": "⠆", "s": "⠶⠆", "d": "⠿", ".": "⠂"}


def in_dots(cells: Cells, panel: Panel, series: Series) -> bool:
    """On a map or a section a marker is the symbol of a place, and stays a character."""
    return series.marker in _SHAPES and not (cells.look.ascii or panel.equal or panel.image is not None)


def ink(cells: Cells, panel: Panel, series: Series) -> str:
    """A line is of dots too. So behind points of its own colour it takes a kindred one, or else is faint."""
    twins = [each for each in panel.series if each.colour == series.colour and in_dots(cells, panel, each)]
    if series.marker or not twins:
        return series.colour
    return _KINDRED[series.colour] if cells.look.colours and series.colour in _KINDRED else f"dim {series.colour}"


def legend_sign(cells: Cells, panel: Panel, series: Series) -> str:
    return _SIGNS[series.marker] if in_dots(cells, panel, series) else series.marker or "─"


def _on_scale(series: Series, x: Scale, y: Scale) -> np.ndarray:
    return (np.abs(x.share(series.x) - 0.5) <= 0.5 + 1e-9) & (np.abs(y.share(series.y) - 0.5) <= 0.5 + 1e-9)


def _left_dots(series: Series, x: Scale, shown: np.ndarray, width: int) -> np.ndarray:
    """The first column of dots of each marker."""
    wide = _SHAPES[series.marker][0]
    return np.round(x.share(series.x[shown]) * width - wide / 2).clip(0, max(width - wide, 0)).astype(int)


def _marker_dots(series: Series, x: Scale, y: Scale, shape: tuple[int, int]) -> np.ndarray:
    """A value halfway between two rows of dots tilts its marker along the curve, which doubles the resolution."""
    dots, shown, (wide, tall) = np.zeros(shape, bool), _on_scale(series, x, y), _SHAPES[series.marker]
    left = _left_dots(series, x, shown, shape[1])
    top = (1 - y.share(series.y[shown])) * shape[0] - tall / 2
    falling = np.gradient(top) > -0.01 if len(top) > 1 else True  # a level curve tilts one way throughout
    tilt = np.where(falling, 0.25, -0.25)
    for column, side in enumerate(np.linspace(-1, 1, wide) if wide > 1 else [0]):
        first = np.round(top + side * tilt).astype(int)
        for row in range(tall):
            dots[(first + row).clip(0, shape[0] - 1), (left + column).clip(0, shape[1] - 1)] = True
    return dots


def _bar_lengths(series: Series, shown: np.ndarray, y: Scale) -> np.ndarray:
    """As shares of the axis."""
    if series.low is None or series.high is None:
        return np.zeros(shown.sum())
    return np.abs(y.share(series.high[shown]) - y.share(series.low[shown]))


def _is_crowded(every: list[Series], x: Scale, y: Scale, width: int) -> bool:
    """Whether long bars are so many that the points would be lost among their dots."""
    long = sum((_bar_lengths(series, _on_scale(series, x, y), y) >= _LONG_BAR).sum() for series in every)
    return bool(long > _CROWD * width)


def _bars(
    series: Series, columns: np.ndarray, shown: np.ndarray, y: Scale, shape: tuple[int, int], step: int, crowded: bool
) -> np.ndarray:
    """Which places of a grid the error bars pass. A tiny bar passes none.

    A long one passes one in every `step`, which is a cell's height. In a crowd it passes one on each side of its point.
    """
    passed = np.zeros(shape, bool)
    if series.low is None or series.high is None:
        return passed
    top, bottom = np.sort([y.cell(ends[shown], shape[0], True) for ends in (series.low, series.high)], axis=0)
    length, rows = _bar_lengths(series, shown, y), np.arange(shape[0])[:, None]
    dotted = np.abs(rows - y.cell(series.y[shown], shape[0], True)) == step if crowded else rows % step == 0
    inked = (length < _LONG_BAR) | dotted
    row, point = np.nonzero((rows >= top) & (rows <= bottom) & (length * shape[0] > 1) & inked)
    passed[row, columns[point].clip(0, shape[1] - 1)] = True
    return passed


def _draw_dots(cells: Cells, every: list[Series], x: Scale, y: Scale) -> np.ndarray:
    """A cell has one colour. So points hide the bars of other series, and points that meet are in no colour."""
    shape = (4 * cells.height, 2 * cells.width)
    markers, bars = np.zeros((2, len(every), cells.height, cells.width), int)
    crowded = _is_crowded(every, x, y, cells.width)
    for index, series in enumerate(every):
        shown = _on_scale(series, x, y)
        # The bars of two series stand in the two columns of their markers, so neither hides the other.
        columns = _left_dots(series, x, shown, shape[1]) + index % _SHAPES[series.marker][0]
        markers[index] = braille(_marker_dots(series, x, y, shape))
        bars[index] = braille(_bars(series, columns, shown, y, shape, step=4, crowded=crowded))
    grey = np.array([series.colour == "grey" for series in every])
    markers[grey] *= ~markers[~grey].any(axis=0)
    taken = markers.sum(axis=0) > 0
    inks = np.where(taken, np.where(markers > 0, markers | bars, 0), bars)
    # A model runs within the error bars, so its line hides them.
    is_line = (cells.chars > "⠀") & (cells.chars <= "⣿") & (cells.styles != cells.style("grey"))
    inks[:, is_line & ~taken] = 0
    codes, inked = np.bitwise_or.reduce(inks, axis=0), inks.any(axis=0)
    cells.chars[inked] = np.ascontiguousarray(0x2800 + codes, "<u4").view("<U1")[inked]
    colours = np.array([series.colour for series in every])
    count = np.zeros(taken.shape, int)
    for colour in dict.fromkeys(colours.tolist()):
        own = inks[colours == colour].any(axis=0)
        cells.styles[own & taken], cells.styles[own & ~taken] = cells.style(colour), cells.style(f"dim {colour}")
        count += own
    cells.styles[(count > 1) & taken], cells.styles[(count > 1) & ~taken] = cells.style("plain"), cells.style("grey")
    return taken


def _draw_characters(cells: Cells, every: list[Series], x: Scale, y: Scale, small: bool) -> np.ndarray:
    taken, estimates = np.zeros((2, cells.height, cells.width), bool)
    crowded = _is_crowded(every, x, y, cells.width)
    for series in every:
        on_scale = _on_scale(series, x, y)
        is_long = np.zeros_like(on_scale)
        is_long[on_scale] = _bar_lengths(series, on_scale, y) >= _LONG_BAR
        for shown, sign in ((is_long, ":" if crowded else "│"), (on_scale & ~is_long, "│")):
            columns = x.cell(series.x[shown], cells.width)
            row, column = np.nonzero(_bars(series, columns, shown, y, taken.shape, step=1, crowded=crowded))
            cells.dot(column, row, sign, series.colour)
    for series in every:
        shown = _on_scale(series, x, y)
        column = x.cell(series.x[shown], cells.width).clip(0, cells.width - 1)
        row = y.cell(series.y[shown], cells.height, True).clip(0, cells.height - 1)
        cells.dot(column, row, series.marker, f"bold {series.colour}")
        taken[row, column] = True
        if series.low is not None or small:
            # Where two series of estimates meet, neither may hide the other.
            met = estimates[row, column]
            cells.dot(column[met], row[met], "*" if cells.look.ascii else "●", "bold")
            estimates[row, column] = True
    return taken


def _draw_arrows(cells: Cells, panel: Panel, x: Scale, y: Scale, taken: np.ndarray) -> None:
    """An arrow stands for a value beyond the axis. One for a line or a masked value never hides a point."""
    points = taken.copy()
    for series, below, above in reversed(panel.off_scale()):
        ends = (below, above) if y.axis.reverse else (above, below)
        for beyond, row, arrow in zip(ends, (0, cells.height - 1), "↑↓", strict=True):
            column = x.cell(series.x[beyond], cells.width)
            column = column[(column >= 0) & (column < cells.width)]
            if not series.marker or series.colour == "grey":
                column = column[~points[row, column]]
            cells.dot(column, row, arrow, ink(cells, panel, series))
            taken[row, column] = True
    for series in panel.series if x.axis.fitted else ():
        column, rows = x.cell(series.x, cells.width), y.cell(series.y, cells.height, True)
        if series.marker:
            cells.dot(0, rows[(column < 0) & np.isfinite(series.x)], "◀", series.colour)
            cells.dot(cells.width - 1, rows[column >= cells.width], "▶", series.colour)


def draw_points(cells: Cells, panel: Panel, x: Scale, y: Scale) -> np.ndarray:
    """Gives the cells that hold a marker or an arrow."""
    marked = [series for series in panel.series if series.marker]
    dotted = [series for series in marked if in_dots(cells, panel, series)]
    sized = [replace(each, marker=_FINER.get(each.marker, ".")) for each in dotted] if panel.small else dotted
    taken = _draw_dots(cells, sized, x, y) if dotted else np.zeros(cells.chars.shape, bool)
    taken |= _draw_characters(cells, [series for series in marked if series not in dotted], x, y, panel.small)
    _draw_arrows(cells, panel, x, y, taken)
    return taken
