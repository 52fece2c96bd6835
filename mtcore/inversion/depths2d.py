"""How deep a section can be trusted: an estimate from the sensitivities, and a check by changing the model."""

import functools
from collections.abc import Callable

import numpy as np

from mtcore.inversion.mesh import Mesh, middles
from mtcore.inversion.observations import Observations
from mtcore.inversion.robust import robust_rms, robust_weights
from mtcore.inversion.search import SEEN
from mtcore.inversion.section_mesh import usual_spacing
from mtcore.inversion.trials import CHANGE, DepthCheck

_LINE_LENGTHS = 2  # a depth of investigation of over so many is warned of
_DEEPEST, _SHALLOWEST = 4, -2  # how far the check may move the estimate, in steps of √2


def _beyond(data: Observations, mesh: Mesh) -> np.ndarray:
    """How far each column lies beyond the line and a margin of half a spacing, in spacings."""
    y, ends = middles(mesh.y), data.distances[[0, -1]]
    return np.maximum(np.abs(y - np.clip(y, *ends)) / usual_spacing(data.distances) - 0.5, 0)


def estimated_depths(
    data: Observations, mesh: Mesh, by_cell: np.ndarray, spline: np.ndarray, wanted: list[int], predicted: np.ndarray
) -> np.ndarray:
    """For each station, the depth in metres below which its own data would miss a change of the earth under the line.

    The change is by a factor of e, and it is missed if it moves them by under `SEEN` errors as a root sum of squares.
    Errors are raised where the model does not fit. What lies beyond the ends is left alone, since a line cannot
    place it. `by_cell` is `Simulation.jacobian`, of the `wanted` components, and `spline` takes it to the periods.
    """
    residuals, under = data.residuals(predicted)[..., wanted], _beyond(data, mesh) == 0
    errors, depths = data.part_errors[:, :, wanted], np.full(len(data.names), np.nan)
    for station in range(len(depths)):
        known = data.known[:, station, wanted]
        if not known.any():
            continue
        cells = by_cell[:, station].reshape(len(by_cell), len(wanted), 2, *mesh.shape)
        by_layer = np.tensordot(spline, cells[..., under, :].sum(axis=-2, dtype=float), 1)[known]
        own = residuals[:, station][known].view(float)
        trust = robust_weights(own, len(own)) / max(robust_rms(own), 1) / errors[:, station][known].ravel()
        from_bottom = np.cumsum(trust[:, None] * by_layer.reshape(len(own), -1)[:, ::-1], axis=1)
        felt = np.maximum.accumulate(np.linalg.norm(from_bottom, axis=0))
        depths[station] = np.interp(SEEN, felt, mesh.depth[-2::-1])
    return depths


def under_columns(data: Observations, mesh: Mesh, depths: np.ndarray) -> np.ndarray:
    """From the stations' depths: straight between them, and fading beyond the ends."""
    known = np.isfinite(depths)
    return np.interp(middles(mesh.y), data.distances[known], depths[known]) / (1 + _beyond(data, mesh) ** 2)


def checked_depths(
    data: Observations,
    mesh: Mesh,
    resistivity: np.ndarray,
    predicted: np.ndarray,
    depths: np.ndarray,
    predict: Callable[[np.ndarray], np.ndarray],
) -> tuple[np.ndarray, DepthCheck]:
    """Each column's depth of investigation, and what changing the earth under the line below it does to the fit.

    The estimated `depths` are lowered until that change goes unnoticed. They are raised if it would go unnoticed from
    half as deep too.
    """
    under = _beyond(data, mesh) == 0

    def rms(values: np.ndarray) -> float:
        return float(np.sqrt(np.nanmean(np.abs(data.residuals(values)) ** 2) / 2))

    def doi(steps: int) -> np.ndarray:
        return under_columns(data, mesh, depths * 2 ** (steps / 2))

    @functools.cache
    def changed(steps: int) -> tuple[float, float]:
        below = under[:, None] & (middles(mesh.depth) > doi(steps)[:, None])
        lower, higher = (np.where(below, factor * resistivity, resistivity) for factor in (1 / CHANGE, CHANGE))
        return rms(predict(lower)), rms(predict(higher))

    def passes(steps: int) -> bool:
        return DepthCheck(rms(predicted), *changed(steps)).passed

    def check(steps: int) -> DepthCheck:
        return DepthCheck(rms(predicted), *changed(steps), max(changed(steps - 2)))

    steps = 0
    while steps < _DEEPEST and not passes(steps):
        steps += 1
    while _SHALLOWEST < steps <= 0 and not check(steps).seen_above:
        steps -= 2
    return doi(steps), check(steps)


def depth_notes(data: Observations, mesh: Mesh, doi: np.ndarray, check: DepthCheck) -> list[str]:
    """Where the depth of investigation is not to be taken at its word."""
    notes = []
    if not check.passed:
        notes.append("the data still feel the earth below the depth of investigation, so keep it in any forward model")
    if not check.seen_above:
        notes.append(
            "the fit hardly changes with the earth even from half the depth of investigation, so trust only the top"
        )
    depth, length = np.median(np.interp(data.distances, middles(mesh.y), doi)), np.ptp(data.distances)
    if depth > _LINE_LENGTHS * length:
        notes.append(
            f"the data sense {depth / 1000:.1f} km down, but the line is {length / 1000:.1f} km long; below about "
            "that, read the section as an average of the ground around it"
        )
    return notes
