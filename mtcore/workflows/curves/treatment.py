"""Rotates, decomposes and smooths stations as the project says, and the edits that say so."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mtcore.project.file import Changes, Keys, Project
from mtcore.project.schema.tensor import TensorSettings, Treatment
from mtcore.tensor.groom_bailey import regional
from mtcore.tensor.rotation import rotate
from mtcore.tensor.smoothing import smooth_curves
from mtcore.tensor.strike import Strike, rotate_to_swift, strike_or_none
from mtcore.tensor.weights import Band
from mtcore.transfer import TransferFunction

_NO_LIMIT = 1e9  # s


def settings_of(project: Project) -> TensorSettings:
    return project.section("tensor", TensorSettings)


def decomposition_strike(tf: TransferFunction, treatment: Treatment) -> float:
    """The angle in force, or else the station's own best one. A 1D earth fits at any."""
    if treatment.angle is not None:
        return treatment.angle
    best = strike_or_none([tf], treatment.band, "groom-bailey")
    return best.angle if best else 0.0


def apply_treatment(tf: TransferFunction, treatment: Treatment) -> TransferFunction:
    """Rotated or decomposed, and then smoothed. Values that the rotation loses get a warning."""
    result = tf
    if treatment.swift:
        result = rotate_to_swift(tf)
    elif treatment.decompose:
        result = regional(tf, decomposition_strike(tf, treatment), treatment.band)
    elif treatment.angle is not None:
        result = rotate(tf, treatment.angle)
    had, has = (np.isfinite(each.z).any(axis=(1, 2)) for each in (tf, result))
    if lost := int((had & ~has).sum()):
        result = result.warned(
            f"{tf.station}: {lost} of {had.sum()} periods are lost, since a rotation needs all four elements of Z; "
            f"its stored angle of {tf.rotation[0]:zg}° keeps them"
        )
    return smooth_curves(result, treatment.smooth) if treatment.smooth else result


def apply_stored_treatment(project: Project, tf: TransferFunction) -> TransferFunction:
    """The station `tf.station`, rotated, decomposed and smoothed as the project says."""
    return apply_treatment(tf, settings_of(project).of(tf.station))


def treatment_changes(project: Project, values: Mapping[str, Any], names: Sequence[str] | None = None) -> Changes:
    """The edit that gives keys of `Treatment` these values: for some stations, or for all, whose own then go."""
    settings, values = settings_of(project), dict(values)
    if values.get("swift"):
        values |= {"angle": None, "decompose": None}
    elif "angle" in values or values.get("decompose"):
        values.setdefault("swift", None)
    # What only repeats the default, or for a station the survey, is not written.
    usual = Treatment() if names is None else settings
    values = {k: None if k != "angle" and (v or None) == (getattr(usual, k) or None) else v for k, v in values.items()}
    changes: dict[Keys, Any] = {("tensor", key): value for key, value in values.items() if names is None}
    new = dict.fromkeys(values) if names is None else values
    for name in settings.stations if names is None else names:
        kept = settings.stations.get(name, Treatment()).to_table() | new
        if any(value is not None for value in kept.values()):
            changes |= {("tensor", "stations", name, key): value for key, value in new.items()}
        else:
            changes["tensor", "stations", name] = None
    return {keys: value for keys, value in changes.items() if value != project.value(keys)}


def strike_changes(project: Project, strike: Strike, band: Band, names: Sequence[str] | None = None) -> Changes:
    """The edit that rotates some stations, or all, to a strike, and records how it was found."""
    # A station needs the open ends spelt out, or it would take the survey's.
    closed = names is not None and settings_of(project).longest is not None
    shortest, longest = band[0], band[1] if band[1] < np.inf else _NO_LIMIT if closed else None
    values = {"angle": round(strike.angle, 2) + 0.0, "shortest": shortest, "longest": longest}
    return {**treatment_changes(project, values, names), ("tensor", "method"): strike.method}
