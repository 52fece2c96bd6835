"""Which readings are left out before any correction: dropped, impossible, doubtful, or spikes."""

from collections.abc import Collection

import numpy as np

from mtcore.grid import EARTH_NT, Readings
from mtcore.magnetics.occupations import base_visits, visits
from mtcore.magnetics.reduced import FLAGS, Reduction

_BASE_SIGMAS, _BASE_LEAST_NT = 8.0, 5.0  # a spike in the base is this many usual steps, and at least this large
_BASE_STEPS = 15  # steps between readings whose median is the usual one
_BASE_SAMPLED_S = 600.0  # the diurnal itself can change by the least spike between readings farther apart


def jumps(values: np.ndarray, window: int) -> np.ndarray:
    """How far each value lies from the median of the `window` around it; 0 where it is missing.

    |v − median(v)|, for `values` (n,) in any unit. Missing values are passed over, and the ends are mirrored.
    """
    from scipy.ndimage import median_filter

    known, found = np.isfinite(values), np.zeros(len(values))
    if known.sum() > window:
        found[known] = np.abs(values[known] - median_filter(values[known], window | 1, mode="mirror"))
    return found


def _base_limit(values: np.ndarray) -> np.ndarray:
    """The least spike at each reading: well above the usual change between readings at that time."""
    from scipy.ndimage import median_filter

    steps = np.abs(np.diff(values, append=values[-2]))
    return np.maximum(_BASE_SIGMAS * median_filter(steps, min(_BASE_STEPS, len(steps)), mode="mirror"), _BASE_LEAST_NT)


def flag(flags: np.ndarray, where: np.ndarray, name: str) -> None:
    """In place. A reading keeps its first flag."""
    flags[where & (flags == 0)] = FLAGS.index(name)


def screen_readings(readings: Readings, dropped: Collection[int]) -> np.ndarray:
    """Flags for what the user dropped (by number, from 1) and for what the instrument itself got wrong."""
    flags, values = np.zeros(len(readings), np.int8), readings.values
    flag(flags, np.isin(np.arange(1, len(readings) + 1), list(dropped)), "dropped")
    impossible = readings.is_total_field & ((values < EARTH_NT[0]) | (values > EARTH_NT[1]))
    flag(flags, ~np.isfinite(values) | impossible, "no reading")
    flag(flags, readings.column("doubtful") == 1, "doubtful")
    return flags


def screen_base(base: Readings, reduction: Reduction, dropped: Collection[int] = ()) -> np.ndarray:
    """The flags of a base station's readings.

    They are (n,) indices of `FLAGS`. Unless a limit is set, it follows the base's own noise: a rule that is our own.
    """
    flags = screen_readings(base, dropped)
    flag(flags, ~np.isfinite(base.time), "no time")
    if (visited := base_visits(base)).any():
        flag(flags, ~visited, "not base")
    order = np.flatnonzero(flags == 0)
    order = order[np.argsort(base.time[order], kind="stable")]
    sampled = len(order) > 1 and np.median(np.diff(base.time[order])) <= _BASE_SAMPLED_S
    if sampled and (visit := visits(base.time[order])) is not None and visit[-1] + 1 < len(order):
        sampled = False  # each visit's median passes over a slip
    if reduction.base_despike or (reduction.base_despike is None and sampled):
        limit = reduction.base_despike or _base_limit(base.values[order])
        flags[order[jumps(base.values[order], reduction.window) > limit]] = FLAGS.index("spike")
    return flags
