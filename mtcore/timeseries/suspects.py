"""Finds the segments that are worth a look: a channel is loud and the natural field is not, or it stands still.

Power alone is no reason, since storms and sferics raise E, H and the remote's H together. So, in each segment:

    loudness = RMS change from sample to sample / the channel's median of that
    excess   = loudness / natural

`natural` is the loudness of the other field (E for a coil, H for the rest), or of the remote's H if that is less, and
never below 1. The method is our own, and its numbers are empirical.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mtcore.timeseries.pyramid import Bins, Pyramid
from mtcore.utc import merge_spans

THRESHOLD = 3.0
"""How many times louder than the natural field explains a channel must be."""
_LINGERING = 0.6  # of the threshold: beside a suspect segment, this is enough
_FLAT = 1 / 50  # of a channel's usual change from sample to sample
_FEWEST = 16  # samples in a segment that is called flat
_BRIDGED = 2  # quiet segments inside one suspect stretch


@dataclass(frozen=True)
class Suspect:
    """Whole segments from `start` to `end`, in which `channel` is up to `excess` times too loud; 0 if it is flat."""

    start: float
    end: float
    channel: str
    excess: float

    @property
    def reason(self) -> str:
        return f"{self.channel} {self.excess:.0f} times too loud" if self.excess else f"{self.channel} is flat"


def _loudness(bins: Bins) -> np.ndarray:
    """The RMS change from sample to sample (channel, bin), over each channel's usual one; 1 for a dead channel."""
    level = np.sqrt(bins.change / bins.count.astype(np.float32))
    usual = np.median(level, axis=1, keepdims=True)
    return np.divide(level, usual, out=np.ones_like(level), where=usual > 0)


def _loudest(loudness: np.ndarray, names: Sequence[str], wanted: Sequence[str]) -> np.ndarray:
    return loudness[[name in wanted for name in names]].max(axis=0, initial=1)


def _excess(bins: Bins, names: Sequence[str], remote: Bins | None, remote_names: Sequence[str]) -> np.ndarray:
    """(channel, bin): how many times louder each channel is than the natural field explains."""
    loudness = _loudness(bins)
    electric, magnetic = (_loudest(loudness, names, pair) for pair in (("ex", "ey"), ("hx", "hy")))
    natural = np.array([electric if name in ("hx", "hy") else magnetic for name in names])
    if remote is not None:
        _, here, there = np.intersect1d(bins.number, remote.number, assume_unique=True, return_indices=True)
        far = _loudest(_loudness(remote), remote_names, ("hx", "hy"))
        natural[:, here] = np.minimum(natural[:, here], far[there])
    return loudness / natural


def find_suspects(
    pyramid: Pyramid,
    names: Sequence[str],
    segment: float,
    remote: Pyramid | None = None,
    remote_names: Sequence[str] = (),
) -> list[Suspect]:
    """In time order. Both pyramids must have been built for segments of `segment` seconds.

    Noise that raises E and H alike shows only against a remote.
    """
    step = max(segment, pyramid.base.step, remote.base.step if remote else 0)
    bins = pyramid.base.coarser(round(step / pyramid.base.step))
    far = remote.base.coarser(round(step / remote.base.step)) if remote else None
    excess = _excess(bins, names, far, remote_names)
    flat = (_loudness(bins) < _FLAT) & (bins.count >= _FEWEST)
    raised = bins.number[((excess > _LINGERING * THRESHOLD) | flat).any(axis=0)]
    suspects = []
    for first, stop in merge_spans(np.c_[raised, raised + 1], _BRIDGED):
        own, span = slice(*np.searchsorted(bins.number, [first, stop])), (float(first * step), float(stop * step))
        if flat[:, own].any():
            suspects.append(Suspect(*span, names[flat[:, own].sum(axis=1).argmax()], 0.0))
        elif (within := excess[:, own].max(axis=1)).max() > THRESHOLD:
            suspects.append(Suspect(*span, names[within.argmax()], float(within.max())))
    return suspects
