"""Lines, whose dots plotext joins. No other module knows it: the name used here is private to its version 5.

Its figures take a time that grows with the square of the dots, so these are packed into characters here.
"""

import functools

import numpy as np

from tui.widgets.band import braille
from tui.widgets.cells import Cells


def _thin(x: np.ndarray, y: np.ndarray, columns: int) -> tuple[np.ndarray, np.ndarray]:
    """The first, lowest, highest and last value in each column of dots, so that no spike is lost."""
    if len(x) <= 4 * columns or (np.diff(x[np.isfinite(x)]) < 0).any():
        return x, y
    column = np.where(np.isfinite(x + y), np.clip(np.floor(np.nan_to_num(x) * columns), -1, columns), -2)
    firsts = np.flatnonzero(np.diff(column, prepend=-3))
    lasts = np.r_[firsts[1:], len(x)] - 1
    ys = np.c_[y[firsts], np.minimum.reduceat(y, firsts), np.maximum.reduceat(y, firsts), y[lasts]]
    return np.c_[x[firsts], x[firsts], x[lasts], x[lasts]].ravel(), ys.ravel()


def _clip(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The parts inside the unit square. plotext would compute all that lies outside it too."""
    points = np.c_[x, y]
    if not ((points < 0) | (points > 1)).any():
        return x, y
    start, step = points[:-1], np.diff(points, axis=0)
    with np.errstate(all="ignore"):
        cuts = np.stack([-start / step, (1 - start) / step])
        enter, leave = (
            np.fmax(np.fmax.reduce(cuts.min(axis=0), axis=1), 0),
            np.fmin(np.fmin.reduce(cuts.max(axis=0), axis=1), 1),
        )
    keep = (enter <= leave) & np.isfinite(step).all(axis=1)
    ends = [start[keep] + step[keep] * t[keep, None] for t in (enter, leave, enter * np.nan)]
    return tuple(np.stack(ends, axis=1).reshape(-1, 2).clip(0, 1).T)


@functools.lru_cache(maxsize=64)
def _joined(points: bytes) -> np.ndarray:
    """The columns and rows of every dot on the way through these. A step of the cursor asks for the same again."""
    from plotext._utility import get_lines

    x, y = np.frombuffer(points).reshape(2, -1).tolist()
    joined = np.array(get_lines(x, y, [None] * len(x))[:2], float)
    return joined[:, np.isfinite(joined).all(axis=0)].astype(int)


def draw_line(cells: Cells, x: np.ndarray, y: np.ndarray, style: str) -> None:
    """Join points given as shares of the width and height, from the lower left. NaN breaks the line."""
    x, y = _clip(*_thin(x, y, 2 * cells.width))
    known = np.isfinite(x + y)
    if not known.any() or cells.width < 2 or cells.height < 1:
        return
    across, up = (1, 1) if cells.look.ascii else (2, 4)
    size = np.array([[cells.width * across], [cells.height * up]])
    # Whole dots, with repeats dropped: plotext's time goes by the point.
    dots = np.where(known, np.minimum(np.floor(np.array([x, y]) * size), size - 1), np.nan)
    dots = dots[:, (np.diff(np.nan_to_num(dots, nan=-1), prepend=-2) != 0).any(axis=0)]
    column, row = _joined(dots.tobytes())
    inked = np.zeros((cells.height * up, cells.width * across), bool)
    inked[-1 - row, column] = True
    if cells.look.ascii:
        upright = inked & np.roll(inked, 1, axis=0) & np.roll(inked, -1, axis=0)
        chars, drawn = np.where(upright, "|", "." if style == "grey" else "-"), inked
    else:
        codes = braille(inked)
        chars, drawn = np.ascontiguousarray(0x2800 + codes, "<u4").view("<U1"), codes > 0
    cells.chars[drawn], cells.styles[drawn] = chars[drawn], cells.style(style)
