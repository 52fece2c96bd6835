"""The project's `[tensor]` table: how stations are rotated, decomposed and smoothed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mtcore.errors import SfericError
from mtcore.project.file import Changes, Keys, Project
from mtcore.settings import Settings, setting
from mtcore.tensor.groom_bailey import regional
from mtcore.tensor.rotation import rotate
from mtcore.tensor.smoothing import smoothed
from mtcore.tensor.strike import METHODS, Strike, rotate_to_swift, strike_or_none
from mtcore.tensor.weights import Band
from mtcore.transfer import TransferFunction

_NO_LIMIT = 1e9  # s


@dataclass(frozen=True, kw_only=True)
class Treatment(Settings):
    """What is done to a station's curves. In a station's own table, an empty value follows the survey's."""

    angle: float | None = setting(
        None, unit="degrees", low=-360, high=360, help="Bearing of the x axis; the stored axes if empty"
    )
    swift: bool | None = setting(None, help="Rotate each period to its own Swift angle instead")
    decompose: bool | None = setting(None, help="Take out the Groom-Bailey twist and shear, at the angle or own strike")
    smooth: float | None = setting(
        None, unit="decades", low=0, high=10, help="Width of the smoothing window; 0 is none"
    )
    shortest: float | None = setting(None, unit="s", low=0, help="Shortest period used for strike, twist and shear")
    longest: float | None = setting(None, unit="s", low=0, help="Longest period used for strike, twist and shear")

    def validate(self) -> None:
        if self.swift and (self.angle is not None or self.decompose):
            raise SfericError("swift gives each period its own angle; remove either it, or angle and decompose")
        if self.band[0] > self.band[1]:
            raise SfericError("the shortest period is over the longest; exchange them")

    @property
    def band(self) -> Band:
        return self.shortest or 0.0, self.longest or np.inf

    def __str__(self) -> str:
        own = "rotated to its own strike" if self.decompose else "in the stored axes"
        turn = own if self.angle is None else f"rotated to {self.angle:zg}°"
        parts = ["rotated to Swift's angles" if self.swift else turn]
        parts += ["without twist and shear"] * bool(self.decompose)
        return ", ".join(parts + [f"smoothed in {self.smooth or 0:g}-decade windows"] * bool(self.smooth))


@dataclass(frozen=True, kw_only=True)
class ExportSettings(Settings):
    """How stations are written for other programs."""

    per_decade: int | None = setting(None, low=1, high=50, help="Interpolate to common periods, this many a decade")
    error_floor: float = setting(0.0, unit="%", low=0, high=100, help="ModEM: least error, as a share of √|Zxy Zyx|")
    tipper_floor: float = setting(0.0, low=0, high=1, help="ModEM: least error of the tipper")
    elevations: bool = setting(False, help="ModEM: give each station's depth below sea level, instead of 0")


@dataclass(frozen=True, kw_only=True)
class TensorSettings(Treatment):
    """How the stations are rotated, decomposed and smoothed."""

    method: str = setting(METHODS[0], choices=METHODS, help="How the best single strike is found")
    stations: dict[str, Treatment] = setting({}, help="Stations that are treated otherwise than the survey")
    export: ExportSettings = setting(ExportSettings(), help="How stations are written for other programs")

    def of(self, name: str) -> Treatment:
        """A station's own values on top of the survey's."""
        own = self.stations.get(name, Treatment()).to_table()
        survey = {key: getattr(self, key) for key in Treatment.fields()}
        if own.get("swift"):
            survey |= {"angle": None, "decompose": None}
        if "angle" in own or own.get("decompose"):
            survey["swift"] = None
        return Treatment(**(survey | own))


def settings_of(project: Project) -> TensorSettings:
    return project.section("tensor", TensorSettings)


def decomposition_strike(tf: TransferFunction, treatment: Treatment) -> float:
    """The angle in force, or else the station's own best one. A 1D earth fits at any."""
    if treatment.angle is not None:
        return treatment.angle
    best = strike_or_none([tf], treatment.band, "groom-bailey")
    return best.angle if best else 0.0


def treated(tf: TransferFunction, treatment: Treatment) -> TransferFunction:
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
    return smoothed(result, treatment.smooth) if treatment.smooth else result


def rotated(project: Project, tf: TransferFunction) -> TransferFunction:
    """The station `tf.station`, rotated, decomposed and smoothed as the project says."""
    return treated(tf, settings_of(project).of(tf.station))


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
