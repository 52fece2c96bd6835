"""Splices two transfer functions of one site, such as its AMT and its MT."""

from dataclasses import replace

import numpy as np

from mtcore.errors import SfericError
from mtcore.processing.joining import disagreements
from mtcore.tensor.invariants import ratio
from mtcore.tensor.rotation import rotate, square_axes
from mtcore.transfer import TransferFunction

_UNKNOWN_ERROR, _MISSING_ERROR = 0.05, 10.0  # of |Z|; they only place the seam
_ARRAYS = ("z", "z_err", "tipper", "tipper_err", "tipper_rotation", "rotation", "coherence")


def _in_same_axes(a: TransferFunction, b: TransferFunction) -> tuple[TransferFunction, TransferFunction]:
    """Those of the first; or of the second, if it has no diagonal to rotate with."""
    a, b = square_axes(a), square_axes(b)
    bearing = float((a if np.isfinite(b.z).all(axis=(1, 2)).any() else b).rotation[0])
    a, b = (tf if (tf.rotation == bearing).all() else rotate(tf, bearing) for tf in (a, b))
    return a, b


def _cost(tf: TransferFunction) -> np.ndarray:
    """The log of the relative errors of xy and yx, at each period."""
    errors, values = tf.relative_err[:, [0, 1], [1, 0]], tf.z[:, [0, 1], [1, 0]]
    errors = np.where(np.isfinite(errors) & (errors > 0), errors, _UNKNOWN_ERROR)
    return np.log(np.where(np.isfinite(values), errors, _MISSING_ERROR)).sum(axis=1)


def best_seam(short: TransferFunction, long: TransferFunction) -> float:
    """The period that leaves the least errors, if `short` serves below it and `long` from it on."""
    first, last = max(short.periods[0], long.periods[0]), min(short.periods[-1], long.periods[-1])
    if first >= last:
        return float(long.periods[0])
    grid = np.geomspace(first, last, 101)
    excess = np.r_[0, np.cumsum(_cost(short.at(grid)) - _cost(long.at(grid)))]
    best = np.flatnonzero(np.isclose(excess, excess.min()))
    return float(np.r_[first * 0.999, grid[1:], last * 1.001][best[len(best) // 2]])


def match_level(tf: TransferFunction, to: TransferFunction) -> tuple[TransferFunction, np.ndarray]:
    """With each row of Z scaled to the other's where they overlap, and the two factors in resistivity."""
    ratios = ratio(np.abs(to.at(tf.periods).z), np.abs(tf.z))[:, [0, 1], [1, 0]]
    if not np.isfinite(ratios).any(axis=0).all():
        raise SfericError("they share no period at which to level them; splice them as they are")
    rows = np.nanmedian(ratios, axis=0)
    return replace(tf, z=tf.z * rows[:, None], z_err=tf.z_err * rows[:, None]), rows**2


def _with_tipper_of(tf: TransferFunction, other: TransferFunction) -> TransferFunction:
    """Where it has none of its own."""
    theirs, gone = other.at(tf.periods), np.isnan(tf.tipper)
    tipper, errors = np.where(gone, theirs.tipper, tf.tipper), np.where(gone, theirs.tipper_err, tf.tipper_err)
    return replace(tf, tipper=tipper, tipper_err=errors)


def splice(
    a: TransferFunction,
    b: TransferFunction,
    seam: float | None = None,
    level: bool = False,
    names: tuple[str, str] = ("A", "B"),
) -> TransferFunction:
    """One curve, with the name and place of `a`. Each impedance is one of theirs; none is averaged.

    Where both have periods, the one that reaches shorter serves below `seam` s, and the other from there on.
    `level` first scales `b` to `a`, for a static shift between two layouts. A disagreement is among the findings.
    """
    (a, b), lines = _in_same_axes(a, b), []
    if level:
        b, factors = match_level(b, a)
        lines.append(f"The resistivity of {names[1]} is multiplied by {factors[0]:.3f} (xy) and {factors[1]:.3f} (yx).")
    found = disagreements({names[0]: a, names[1]: b})
    order = sorted((0, 1), key=lambda at: (a, b)[at].periods[0] * (a, b)[at].periods[-1])
    short, long = ((a, b)[at] for at in order)
    seam = best_seam(short, long) if seam is None else seam
    parts = [
        _with_tipper_of(own, other).take(side | (own.periods < other.periods[0]) | (own.periods > other.periods[-1]))
        for own, other, side in ((short, long, short.periods < seam), (long, short, long.periods >= seam))
    ]
    lines.append(f"Spliced from {names[order[0]]} below {seam:.4g} s and {names[order[1]]} from there on.")
    arrays = {name: np.concatenate([getattr(part, name) for part in parts]) for name in _ARRAYS}
    placed = a if np.isfinite(a.latitude) else b
    return TransferFunction.create(
        a.station,
        np.concatenate([part.periods for part in parts]),
        **arrays,
        latitude=placed.latitude,
        longitude=placed.longitude,
        elevation=placed.elevation,
        header=a.header,
        info="\n".join([*lines, *(f"WARNING: {finding.text}" for finding in found)]),
        warnings=tuple(dict.fromkeys((*a.warnings, *b.warnings, *(finding.text for finding in found)))),
        findings=tuple(dict.fromkeys((*a.findings, *b.findings, *found))),
    )
