"""Refines the corners and the contrasts of 2.5D polygons by least squares."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from mtcore.errors import Progress, SfericError, no_progress
from mtcore.magnetics.polygons import Ambient, Polygon, is_simple, unit_fields
from mtcore.magnetics.traverse import Traverse

_MOST_STATIONS, _MOST_STEPS = 300, 25
_ROUNDS = 4  # each with the damping that the misfit of the last one gives
_DAMPING, _LEAST_DAMPING = 3.0, 0.002  # RMS misfits; and of the data's whole spread
_USUAL = {"susceptibility": 0.2, "remanence": 10.0, "density": 2000.0}  # cost as much as a move by the body's size
_IN_AIR = 30.0  # of the data's spread, for lifting a corner above the ground by its body's size
_CLEARANCE = 0.25  # station spacings; a corner nearer to the sensor could fit a single reading


def _free_contrast(polygon: Polygon, ambient: Ambient | None) -> str:
    """One profile cannot tell remanence from susceptibility, so remanence is fitted only where it stands alone."""
    if polygon.fit not in ("all", "contrast"):
        return ""
    if ambient is None:
        return "density"
    return "remanence" if polygon.remanence and not polygon.susceptibility else "susceptibility"


def refine_polygons(
    profile: Traverse, polygons: Sequence[Polygon], ambient: Ambient | None, progress: Progress = no_progress
) -> tuple[Polygon, ...]:
    """The polygons nearest to these that fit the profile, with their corners below the ground.

      minimise |data − Σ cⱼ fieldⱼ(corners) − level|² + λ² (|corners − start|² / size² + |c / usual|²)

    The contrasts c and the level are linear, and are solved for at each trial of the corners (variable projection).
    λ follows the misfit, so noisy data move the model little and make no slivers of it.
    """
    from scipy.optimize import least_squares

    used = np.flatnonzero(np.isfinite(profile.values))
    used = used[:: 1 + len(used) // _MOST_STATIONS]
    stations, data = profile.stations[used], profile.values[used]
    keys = [_free_contrast(polygon, ambient) for polygon in polygons]
    shaped = [index for index, polygon in enumerate(polygons) if polygon.fit in ("all", "shape")]
    if not shaped and not any(keys):
        raise SfericError("every polygon is held fixed; set fit to all, shape or contrast on one")
    start = np.concatenate([np.empty((0, 2)), *(polygons[index].corners for index in shaped)])
    counts = [len(polygons[index].distance) for index in shaped]
    sizes = np.repeat([np.ptp(polygons[index].corners, axis=0).max() for index in shaped], counts)[:, None]
    usual = np.array([_USUAL[key] for key in keys if key])
    spread = np.linalg.norm(data - data.mean()) or 1.0
    clearance = _CLEARANCE * np.median(np.diff(stations[:, 0]))
    ceiling = np.minimum(profile.ground[used], stations[:, 2] - clearance)

    def shapes(moves: np.ndarray) -> list[np.ndarray]:
        moved = dict(zip(shaped, np.split(start + sizes * moves.reshape(-1, 2), np.cumsum(counts)), strict=False))
        return [moved.get(index, polygon.corners) for index, polygon in enumerate(polygons)]

    @lru_cache(4 * len(polygons))
    def fields(index: int, corners: bytes) -> dict[str, np.ndarray]:
        return unit_fields(polygons[index], np.frombuffer(corners).reshape(-1, 2), stations, profile.bearing, ambient)

    def solved(corners: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """The free contrasts, and the misfit."""
        rest, columns = data.copy(), []
        for index, polygon in enumerate(polygons):
            for key, field in fields(index, corners[index].tobytes()).items():
                if key == keys[index]:
                    columns.append(field)
                else:
                    rest -= getattr(polygon, key) * field
        design = np.column_stack([*columns, np.ones(len(data))])
        found = np.linalg.lstsq(design, rest, rcond=None)[0]
        return found[:-1], rest - design @ found

    def costs(moves: np.ndarray, damping: float) -> np.ndarray:
        distance, elevation = (start + sizes * moves.reshape(-1, 2)).T
        in_air = np.maximum(elevation - np.interp(distance, stations[:, 0], ceiling), 0) / sizes[:, 0]
        corners = shapes(moves)
        contrasts, misfit = solved(corners) if all(map(is_simple, corners)) else (usual, np.full(len(data), spread))
        return np.r_[misfit / spread, damping * moves, damping * contrasts / usual, _IN_AIR * in_air]

    moves = np.zeros(start.size)
    for done in range(_ROUNDS if shaped else 0):
        progress(done / _ROUNDS, "fitting")
        damping = max(_DAMPING * solved(shapes(moves))[1].std() / spread, _LEAST_DAMPING)
        moves = least_squares(costs, moves, x_scale=0.1, max_nfev=_MOST_STEPS, ftol=1e-3, args=(damping,)).x
    corners = [each.round(2) if is_simple(each.round(2)) else each for each in shapes(moves)]
    contrasts, found = iter(solved(corners)[0]), []
    for polygon, own, key in zip(polygons, corners, keys, strict=True):
        contrast: dict[str, Any] = {key: float(f"{next(contrasts):.4g}")} if key else {}
        distance, elevation = map(tuple, own.T.tolist())
        found.append(replace(polygon, distance=distance, elevation=elevation, **contrast))
    return tuple(found)
