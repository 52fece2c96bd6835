"""A made-up walking survey over a few prisms, with errors of lag, heading and level planted in it."""

import numpy as np

from mtcore.grid import Readings
from mtcore.magnetics import Prism, total_field

BODIES = (
    Prism(x=60, y=70, top=15, bottom=60, width=30, length=50, strike=30, magnetisation=0.6),
    Prism(x=140, y=130, top=12, bottom=40, width=10, length=120, strike=115, magnetisation=0.8),
    Prism(x=50, y=160, top=25, bottom=80, width=30, length=30, magnetisation=1.0),
)
INCLINATION, DECLINATION = -11.0, 1.0
_SIDE_M, _SPACING_M, _STEP_M, _SPEED = 200.0, 5.0, 0.5, 1.25  # the speed is in m/s
_OVERSHOOT_M, _STRETCH = 2, 1.02  # a line starts that far before the square, and is so many times its side
_WANDER_M, _WANDER_ALONG_M = 0.4, 17  # a walker's sway off the line, and the distance over which it turns a radian
_START, _LINE_S = 1.7e9, 200  # UTC seconds; and from the start of one line to that of the next


def true_field(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return total_field(BODIES, x, y, INCLINATION, DECLINATION)


def line_survey(
    lag: float = 0.0, heading: float = 0.0, level: float = 0.0, ties: int = 4, noise: float = 0.05, seed: int = 0
) -> Readings:
    """Lines north and south in turn, and then ties. `heading` is added going north and taken away going south.

    `lag` is in seconds; `level` is the standard deviation of the lines' levels, and `noise` that of a reading, in nT.
    """
    rng, along = np.random.default_rng(seed), np.arange(0, _SIDE_M + _STEP_M / 2, _STEP_M)
    lines = [(f"{n + 1}", False, at) for n, at in enumerate(np.arange(0, _SIDE_M + 1, _SPACING_M))]
    lines += [(f"T{n + 1}", True, at) for n, at in enumerate(np.linspace(0, _SIDE_M, ties + 2)[1:-1])]
    parts, names = [], []
    for count, (name, is_tie, at) in enumerate(lines):
        sign = -1 if count % 2 else 1
        onward = (_STRETCH * along - _OVERSHOOT_M)[::sign]
        wander = at + _WANDER_M * np.sin(onward / _WANDER_ALONG_M + rng.uniform(0, 6))
        order = slice(None, None, -1 if is_tie else 1)
        values = true_field(*(wander, onward - sign * lag * _SPEED)[order]) + rng.normal(0, noise, len(along))
        values += rng.normal(0, level) + (0 if is_tie else sign * heading)
        parts.append([*(wander, onward)[order], values, _START + _LINE_S * count + _STRETCH * along / _SPEED])
        names += [name] * len(along)
    x, y, values, time = np.concatenate(parts, axis=1)
    return Readings(x, y, values, time, "local", columns={"line": np.array(names, object)})
