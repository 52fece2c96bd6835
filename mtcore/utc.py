"""Times are seconds since 1970 in UTC; spans of time are rows of (start, end)."""

from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike

Utc = Annotated[float, "utc"]
"""A time in a settings class. The project file stores it as a TOML date-time."""

Span = tuple[float, float]

DAY = 86400.0  # s
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def to_datetime(seconds: float) -> datetime:
    return _EPOCH + timedelta(seconds=float(seconds))


def from_datetime(moment: datetime) -> float:
    """A moment without a zone is taken as UTC."""
    return ((moment if moment.tzinfo else moment.replace(tzinfo=UTC)) - _EPOCH).total_seconds()


def parse_time(text: str) -> float:
    """Read an ISO 8601 time; raises ValueError."""
    return from_datetime(datetime.fromisoformat(text.strip()))


def format_time(seconds: float) -> str:
    """`2024-05-01 03:00:00`, with a fraction only where there is one."""
    text = to_datetime(seconds).replace(tzinfo=None).isoformat(" ")
    return text.rstrip("0") if "." in text else text


def format_duration(seconds: float) -> str:
    for unit, size in (("d", 86400), ("h", 3600), ("min", 60), ("s", 1)):
        if seconds >= 2 * size or (size == 1 and seconds >= 1):
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds * 1000:.3g} ms"


def merge_spans(spans: Iterable[Span] | np.ndarray, gap: float = 0.0) -> np.ndarray:
    """Sorted, disjoint spans, shape (n, 2). Spans at most `gap` apart are joined."""
    rows = np.array(list(spans), float).reshape(-1, 2)
    if len(rows) == 0:
        return rows
    rows = rows[np.argsort(rows[:, 0])]
    ends = np.maximum.accumulate(rows[:, 1])
    first = np.r_[True, rows[1:, 0] > ends[:-1] + gap]
    return np.column_stack([rows[first, 0], ends[np.r_[first[1:], True]]])


def seconds_covered(spans: np.ndarray, start: np.ndarray | float, end: np.ndarray | float) -> np.ndarray:
    """Seconds of each (start, end) that lie inside the merged `spans`."""
    if len(spans) == 0:
        return np.zeros(np.shape(start))
    lengths = spans[:, 1] - spans[:, 0]
    total = np.cumsum(lengths)
    knots = np.column_stack([total - lengths, total]).ravel()
    return np.interp(end, spans.ravel(), knots) - np.interp(start, spans.ravel(), knots)


def without(spans: np.ndarray, holes: np.ndarray) -> np.ndarray:
    """The parts of disjoint `spans` that lie outside the merged `holes`."""
    edges = np.unique(np.r_[spans.ravel(), holes.ravel()])
    start, end = edges[:-1], edges[1:]
    middle = start / 2 + end / 2
    keep = inside(spans, middle) & ~inside(holes, middle)
    return np.column_stack([start[keep], end[keep]])


def inside(spans: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Which `times` lie in the sorted, disjoint `spans`."""
    return np.searchsorted(spans.ravel(), times, side="right") % 2 == 1


def true_runs(flags: ArrayLike) -> np.ndarray:
    """Index ranges [first, last + 1) over which `flags` holds, shape (n, 2)."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
