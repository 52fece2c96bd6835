"""Which stations can take part in a variogram."""

from collections.abc import Sequence

import numpy as np

from mtcore.errors import SfericError
from mtcore.geography import distances
from mtcore.statics.likelihood import usual_spacing
from mtcore.statics.shift import Note
from mtcore.tensor.profile import positions
from mtcore.transfer import TransferFunction

FEWEST = 8
"""Stations."""
_ISOLATED = 10  # times the usual spacing
_SAME_PLACE = 5.0  # m
_SPARSE = 20_000.0  # m


def usable_positions(stations: Sequence[TransferFunction]) -> tuple[np.ndarray, list[str]]:
    """Positions, NaN for the stations that cannot take part, and a note on each of those."""
    points, names = positions(stations), np.array([tf.station for tf in stations])
    known = np.isfinite(points).all(axis=1)
    notes: list[str] = [
        Note(f"{name} has no position, so no shift is found for it; give it one", name) for name in names[~known]
    ]
    if known.sum() > 2:
        apart = distances(points[known], points[known])
        nearest = np.where(apart > 0, apart, np.inf).min(axis=1)
        far = np.flatnonzero(known)[nearest > max(_ISOLATED * usual_spacing(apart), np.median(apart))]
        notes += [
            Note(f"{name} is too far from the others to be compared, so no shift is found for it", name)
            for name in names[far]
        ]
        points[far] = np.nan
        if _SPARSE < (spacing := usual_spacing(apart)) < np.inf:
            notes.append(f"stations are about {spacing / 1000:.0f} km apart, so much geology will pass for shift")
    return points, notes


def distinct(points: np.ndarray, used: np.ndarray) -> np.ndarray:
    """The mask `used` without repeats of one place. Those share a shift, which a fit would take for geology."""
    return used & ~np.tril((distances(points, points) < _SAME_PLACE) & used, -1).any(axis=1)


def too_few(count: int, outliers: Sequence[str] = ()) -> SfericError:
    besides = f" besides the outlying {', '.join(outliers)}" if outliers else ""
    return SfericError(
        f"too few stations for a variogram: it needs {FEWEST} with sound curves at different positions, and there "
        f"{'is' if count == 1 else 'are'} {count}{besides}; "
        "use the method average or tdem instead, or shift the curves by hand",
        setting="statics.method",
    )
