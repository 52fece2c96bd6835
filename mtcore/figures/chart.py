"""What a plot shows, with nothing on how it is drawn. The terminal, the figures and the CSV all read this."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from mtcore.figures.fitting import bulk_range
from mtcore.figures.place import Plan, Trace

Colour = Literal["plain", "red", "blue", "green", "yellow", "magenta", "cyan", "grey"]
Palette = Literal["rainbow", "resistivity", "diverging", "heat", "viridis", "grey"]

PALETTES: dict[str, tuple[str, ...]] = {
    "rainbow": ("#0000af", "#005fff", "#00afff", "#00d7af", "#5fd700", "#d7d700", "#ffaf00", "#ff5f00", "#d70000"),
    "resistivity": ("#d70000", "#ff5f00", "#ffaf00", "#d7d700", "#5fd700", "#00d7af", "#00afff", "#005fff", "#0000af"),
    "diverging": ("#0000af", "#005fff", "#87afff", "#eeeeee", "#ffaf87", "#ff5f00", "#af0000"),
    "heat": ("#00005f", "#5f00af", "#af0087", "#ff5f00", "#ffd700", "#ffffd7"),
    "viridis": ("#440154", "#472d7b", "#3b528b", "#2c728e", "#21918c", "#28ae80", "#5ec962", "#addc30", "#fde725"),
    "grey": ("#303030", "#f0f0f0"),
}
"""Colours from low to high. In `resistivity`, red is conductive."""
_SAMPLED_SIDE = 512  # about this many cells along each side of an image set its colours
_MARGIN, _FLAT_MARGIN = 0.03, 0.05  # beyond an axis's data: of their range, or of their size if they have none
_LEAST_DECADES = 1.05  # of a log axis, so that it holds a power of ten


@dataclass(frozen=True)
class Axis:
    """`limits` are found from the data if None. A `time` axis is in UTC seconds. `ticks` replace the usual ones."""

    label: str = ""
    log: bool = False
    limits: tuple[float, float] | None = None
    time: bool = False
    reverse: bool = False
    ticks: Mapping[float, str] | None = None
    fitted: bool = False
    """The limits hold the good data only. What lies beyond them is marked at the edge."""
    locked: bool = False
    """The user holds the limits, which the terminal shows by a heavy axis."""


@dataclass(frozen=True, eq=False)
class Series:
    """A line, which NaN breaks; or points if it has a `marker`, with bars from `low` to `high`.

    Markers are o x + * s d ^ v . and tell series apart where there is no colour.
    """

    x: np.ndarray
    y: np.ndarray
    label: str = ""
    colour: Colour = "plain"
    marker: str = ""
    low: np.ndarray | None = None
    high: np.ndarray | None = None
    filled: bool = False
    """A band from `low` to `high` instead, with `x` rising: the envelope of a time series."""
    width: float = 0.9
    """Of a line in a figure, in points. There it may also be `dashed`, and a marker `solid`."""
    dashed: bool = False
    solid: bool = False
    sketch: bool = False
    """For the terminal only: it stands in for what a figure draws better, such as filled shapes."""


@dataclass(frozen=True, eq=False)
class Image:
    """`values` (y, x) between rising cell edges `x` and `y`. NaN is blank, and `faint` cells are dimmed."""

    x: np.ndarray
    y: np.ndarray
    values: np.ndarray
    label: str = ""
    log: bool = False
    limits: tuple[float, float] | None = None
    palette: Palette = "rainbow"
    equalise: bool = False
    faint: np.ndarray | None = None
    contours: bool = False

    def levels(self, count: int) -> np.ndarray:
        """The `count + 1` values that bound the colours. Outliers take the colours of the ends."""
        known = self.values[:: 1 + len(self.values) // _SAMPLED_SIDE, :: 1 + self.values.shape[1] // _SAMPLED_SIDE]
        if known.size < self.values.size:
            known = np.append(known, [extreme.reduce(self.values, None) for extreme in (np.fmin, np.fmax)])
        known = known[np.isfinite(known) & (known > 0 if self.log else True)]
        if self.equalise and len(known) and np.ptp(known) > 0:
            return np.quantile(known, np.linspace(0, 1, count + 1))
        low, high = self.limits or (1, 10)
        if len(known) and not self.limits:
            low, high = np.power(10, bulk_range(np.log10(known))) if self.log else bulk_range(known)
        if low == high:
            low, high = (low / 2, high * 2) if self.log else (low - 1, high + 1)
        return (np.geomspace if self.log else np.linspace)(low, high, count + 1)

    def beyond(self, levels: np.ndarray) -> tuple[bool, bool]:
        """Whether there are values below the `levels`, and above them."""
        slack = 1e-9 * np.abs(levels[[0, -1]])
        return bool((self.values < levels[0] - slack[0]).any()), bool((self.values > levels[-1] + slack[1]).any())


@dataclass(frozen=True, eq=False)
class Shapes:
    """Closed `rings` (shape, point, x or y). Each is filled by its value in the one row of `colours`."""

    rings: np.ndarray
    colours: Image


@dataclass(frozen=True)
class Mark:
    """A reference line at `x` or at `y`; with both, a label at that point."""

    x: float | None = None
    y: float | None = None
    label: str = ""
    beside: bool = False
    """A figure sets it to one side, clear of an upright line through the point."""


@dataclass(frozen=True, eq=False)
class Panel:
    """One pair of axes. `shaded` is (n, 2) ranges of x, such as rejected time.

    `cursor` is (x, y) with y NaN if only x matters; figures leave it out. `equal` keeps a map's true aspect.
    A `compact` panel has no title row: its y label stands in the margin. `weight` is its share of the height.
    """

    x: Axis
    y: Axis
    series: Sequence[Series] = ()
    image: Image | None = None
    marks: Sequence[Mark] = ()
    shaded: np.ndarray = field(default_factory=lambda: np.empty((0, 2)))
    title: str = ""
    cursor: tuple[float, float] | None = None
    equal: bool = False
    compact: bool = False
    weight: float = 1.0
    legend: bool = True
    small: bool = False
    """One of a sheet: with fine markers, and no title row unless it has a `title`."""
    margin_title: str = ""
    """In the terminal it stands in the margin in place of the title row, which the data then get."""
    chosen: bool = False
    """The cursor is on this panel of a sheet."""
    place: Plan | Trace | None = None
    """Makes it a map or a section, which takes overlays and is printed with its scale and bearings."""
    shapes: Shapes | None = None

    def extent(self, along: Literal["x", "y"]) -> tuple[float, float]:
        """The limits of an axis, low first. Error bars do not widen them."""
        axis: Axis = getattr(self, along)
        if axis.limits:
            return axis.limits
        if self.image is not None:
            edges = getattr(self.image, along)
            return float(edges[0]), float(edges[-1])
        return fitted_limits(
            np.concatenate([np.ravel(getattr(s, along)) for s in self.series] or [np.empty(0)]), axis.log
        )

    def off_scale(self) -> list[tuple[Series, np.ndarray, np.ndarray]]:
        """Each series that is marked where it leaves the y axis, with which values lie below it and which above."""
        if self.image is not None or self.equal:
            return []
        (low, high), found = self.extent("y"), []
        for each in self.series:
            if each.filled and self.y.fitted and each.low is not None and each.high is not None:
                found.append((each, each.low < low, each.high > high))
            elif each.marker or self.y.fitted:
                found.append((each, each.y < low, each.y > high))
        return found


def fitted_limits(values: np.ndarray, log: bool = False) -> tuple[float, float]:
    """Limits with a little room around the finite values; at least a decade on a log axis."""
    values = values[np.isfinite(values) & (values > 0 if log else True)]
    if len(values) == 0:
        return (1.0, 10.0) if log else (0.0, 1.0)
    low, high = (float(v) for v in (np.log10 if log else np.array)([values.min(), values.max()]))
    room = max(_MARGIN * (high - low), (_LEAST_DECADES - high + low) / 2 if log else 0)
    room = room or max(_FLAT_MARGIN * abs(high), 1e-12) + (high == 0)
    return (10 ** (low - room), 10 ** (high + room)) if log else (low - room, high + room)


@dataclass(frozen=True, eq=False)
class Chart:
    """Columns of panels. In a column, neighbours with equal x axes share one."""

    title: str
    columns: Sequence[Sequence[Panel]]
    heading: str = ""
    """The user's own title, which a figure has above the other."""
    size: tuple[float, float] | None = None
    """Of a figure, in inches."""
    note: str = ""
    """A warning that every file of it must carry, such as that it is out of date."""

    @classmethod
    def of(cls, title: str, *panels: Panel) -> "Chart":
        """One column."""
        return cls(title, [panels])

    def noted(self, note: str) -> "Chart":
        """With a note, if there is one, after its title."""
        return replace(self, title=f"{self.title} ({note})", note=note) if note else self

    def each(self, change: Callable[[Panel], Panel]) -> "Chart":
        return replace(self, columns=[[change(panel) for panel in column] for column in self.columns])

    @property
    def panels(self) -> list[Panel]:
        return [panel for column in self.columns for panel in column]


def x_extent(column: Sequence[Panel], panel: Panel) -> tuple[float, float]:
    """The x limits that a panel shares with those of its column that have the same axis."""
    alike = [
        other.extent("x") for other in column if other.x == panel.x and (other.series or other.image or other.x.limits)
    ]
    return (min(low for low, _ in alike), max(high for _, high in alike)) if alike else panel.extent("x")
