"""The `[tensor]` table: how stations are rotated, decomposed and smoothed."""

from dataclasses import dataclass

import numpy as np

from mtcore.errors import SfericError
from mtcore.settings import Settings, setting
from mtcore.tensor.strike import METHODS
from mtcore.tensor.weights import Band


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

    @property
    def to_strike(self) -> bool:
        """Whether x ends along a strike, so that xy is TE and yx is TM."""
        return self.angle is not None or bool(self.swift or self.decompose)

    def __str__(self) -> str:
        own = "rotated to its own strike" if self.decompose else "in the stored axes"
        turn = own if self.angle is None else f"rotated to {self.angle:zg}°"
        parts = ["rotated to Swift's angles" if self.swift else turn]
        if self.decompose:
            parts.append("without twist and shear")
        if self.smooth:
            parts.append(f"smoothed in {self.smooth:g}-decade windows")
        return ", ".join(parts)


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
