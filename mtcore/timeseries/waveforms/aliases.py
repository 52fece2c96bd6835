"""What a sharp event adds where the logger's low-pass lets part of it through from above half the sample rate.

Its samples then depend on where it falls between two of them, in a way that no shifted shape gives. With t its time in
samples, what folds down from the m-th multiple of the rate goes as cos 2πmt and sin 2πmt. So what the shape leaves
around the events is regressed on those, lag by lag. The method is Sferic's own.
"""

from dataclasses import dataclass, replace

import numpy as np

_LAGS = np.arange(-24, 48)  # samples around an event
_FOLDS = 4  # multiples of the sample rate
_EVENTS_A_TERM = 12  # at least, or the fit would take the natural field too
_CLEAR = 6.0  # times what chance explains, for a lag that counts
_LOUD = 2.0  # times the median power around the events
_RIDGE = 1e-4  # of the terms' mean power; events that keep step with the logger fall at few phases


@dataclass(frozen=True)
class Aliases:
    """Events at the samples `nearest`, each with its `terms` (event, term) of `shapes` (term, channel, lag)."""

    nearest: np.ndarray
    terms: np.ndarray
    shapes: np.ndarray

    def times_units(self, units: np.ndarray) -> "Aliases":
        return replace(self, shapes=self.shapes * units)

    def changes(self, n: int) -> np.ndarray:
        """What they add to `n` changes (channel, sample)."""
        index = (self.nearest[:, None] + _LAGS).ravel()
        rows = [np.bincount(index, (self.terms @ shape).ravel(), n) for shape in self.shapes.swapaxes(0, 1)]
        return np.array(rows, np.float32)


def fit_aliases(left: np.ndarray, times: np.ndarray, sizes: np.ndarray) -> Aliases | None:
    """From the changes (channel, sample) that are `left` around events. None if their phases explain nothing."""
    nearest = np.rint(times).astype(int)
    whole = (nearest + _LAGS[0] >= 0) & (nearest + _LAGS[-1] < left.shape[1])
    nearest, offsets, sizes = nearest[whole], (times - nearest)[whole, None], sizes[whole, None]
    folds = min((len(nearest) // _EVENTS_A_TERM - 2) // 2, _FOLDS)
    if folds < 1:
        return None
    # The lags count from the nearest sample, which changes at an offset of a half: hence the term in the offset.
    phases = 2 * np.pi * offsets * np.arange(1, folds + 1)
    terms = sizes * np.hstack([np.ones_like(offsets), 2 * offsets, np.cos(phases), np.sin(phases)])
    around = left[:, nearest[:, None] + _LAGS]
    # An event that leaves far more than most, as two at once do, counts less.
    power = (around**2).sum(axis=(0, 2))[:, None]
    trust = np.sqrt(np.minimum(_LOUD * np.median(power) / (power + 1e-30), 1))
    weighted, around = terms * trust, around * trust
    normal, pull = weighted.T @ weighted, weighted.T @ around
    shapes = np.linalg.solve(normal + _RIDGE * normal.diagonal().mean() * np.eye(len(normal)), pull)
    explained = (shapes * pull).sum(axis=1)
    chance = ((around**2).sum(axis=1) - explained) * len(normal) / (len(terms) - len(normal))
    clear = np.flatnonzero((explained > _CLEAR * chance).any(axis=0))
    if len(clear) == 0:
        return None
    # Every channel keeps the same lags. What they take of the field is then the same part of E and of H.
    shapes[..., : clear[0]] = shapes[..., clear[-1] + 1 :] = 0
    kept = shapes[..., clear[0] : clear[-1] + 1]
    kept -= kept.mean(axis=-1, keepdims=True)  # changes that sum to zero leave no lasting step
    return Aliases(nearest, terms, shapes.swapaxes(0, 1))
