"""Impedance and tipper against period."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from math import nan
from typing import Any

import numpy as np

from mtcore.findings import Code, Finding

MU0 = 4e-7 * np.pi
OHM = 1000 * MU0
"""Z in (mV/km)/nT times this is Z in ohms."""
EARTHLY_RHO = (0.05, 1e6)
"""The range of a station's median apparent resistivity, in ohm m, beyond which its units are doubted.

Ohms taken for field units make 30,000 ohm m look like 0.05, which is a fifth of sea water's.
"""
ELEMENTS = {"xx": (0, 0), "xy": (0, 1), "yx": (1, 0), "yy": (1, 1)}
_PER_PERIOD = ("periods", "z", "z_err", "tipper", "tipper_err", "rotation", "tipper_rotation", "coherence")


@dataclass(frozen=True, eq=False)
class TransferFunction:
    """One station's response, by rising period, for exp(+iwt) with x north and y east. Missing is NaN.

    periods (n,): s. z (n, 2, 2): (mV/km)/nT. tipper (n, 2). An error is the square root of the
    variance of the complex element. rotation and tipper_rotation (n,): the bearing in degrees of
    the x axis that the numbers refer to. coherence (n, 3): squared multiple coherence of Ex, Ey, Hz.
    Position is in degrees and metres. `info` is free text, and `header` the other keys of a source file.
    `skewed_axes` is empty unless the numbers refer to sensors that are not at right angles: it then holds the
    directions of Ex, Ey, Hx and Hy in degrees from `rotation`. Any rotation squares them.
    `findings` are what processing and reading found, as data; `info` and `warnings` say the same for people.
    """

    station: str
    periods: np.ndarray
    z: np.ndarray
    z_err: np.ndarray
    tipper: np.ndarray
    tipper_err: np.ndarray
    rotation: np.ndarray
    tipper_rotation: np.ndarray
    coherence: np.ndarray
    latitude: float = nan
    longitude: float = nan
    elevation: float = nan
    info: str = ""
    header: Mapping[str, str] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    skewed_axes: tuple[float, ...] = ()
    findings: tuple[Finding, ...] = ()

    @classmethod
    def create(cls, station: str, periods: Any, z: Any = None, **values: Any) -> "TransferFunction":
        """Build from periods in any order. Arrays that are left out are missing; rotations are 0."""
        periods = np.asarray(periods, float)
        order, gone = np.argsort(periods, kind="stable"), complex(nan, nan)
        values["z"] = z
        values.setdefault("tipper_rotation", values.get("rotation"))
        layout: dict[str, tuple[tuple[int, ...], Any]] = {
            "z": ((2, 2), gone),
            "z_err": ((2, 2), nan),
            "tipper": ((2,), gone),
            "tipper_err": ((2,), nan),
            "rotation": ((), 0.0),
            "tipper_rotation": ((), 0.0),
            "coherence": ((3,), nan),
        }
        for name, (shape, fill) in layout.items():
            given = np.asarray(fill if values.get(name) is None else values[name], type(fill))
            array = np.broadcast_to(given, (len(periods), *shape))[order]
            values[name] = np.where(np.isfinite(array), array, fill)
        return cls(station, periods[order], **values)

    @property
    def frequencies(self) -> np.ndarray:
        return 1 / self.periods

    @property
    def rho(self) -> np.ndarray:
        """Apparent resistivity in ohm m, shape (n, 2, 2)."""
        return 0.2 * self.periods[:, None, None] * np.abs(self.z) ** 2

    @property
    def rho_err(self) -> np.ndarray:
        return 0.4 * self.periods[:, None, None] * np.abs(self.z) * self.z_err

    @property
    def phase(self) -> np.ndarray:
        """Degrees in the true quadrant: over a half-space xy is 45 and yx is -135."""
        return np.degrees(np.angle(self.z))

    @property
    def relative_err(self) -> np.ndarray:
        """The error of Z over its magnitude."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return self.z_err / np.abs(self.z)

    @property
    def phase_err(self) -> np.ndarray:
        return np.minimum(np.degrees(self.relative_err), 180.0)

    @property
    def has_tipper(self) -> bool:
        return bool(np.isfinite(self.tipper).any())

    def warned(self, *notes: str) -> "TransferFunction":
        """With more warnings."""
        return replace(self, warnings=(*self.warnings, *notes)) if notes else self

    def outdated(self, text: str) -> "TransferFunction":
        """Marked as out of date, in its findings, its warnings and the free text that goes into files."""
        findings = (*self.findings, Finding("file", text, True, Code.OUT_OF_DATE))
        return replace(self.warned(text), findings=findings, info=f"{self.info}\nWARNING: {text}".lstrip("\n"))

    @property
    def stale(self) -> tuple[str, ...]:
        """Why it is out of date; empty if it is not."""
        return tuple(finding.text for finding in self.findings if finding.code == Code.OUT_OF_DATE)

    def take(self, which: np.ndarray) -> "TransferFunction":
        """Only the periods picked by a mask or by indices."""
        arrays: dict[str, Any] = {name: getattr(self, name)[which] for name in _PER_PERIOD}
        return replace(self, **arrays)

    def at(self, periods: Any) -> "TransferFunction":
        """Interpolate in log period. Outside the data, or across more than half a decade, is missing."""
        periods = np.sort(np.atleast_1d(np.asarray(periods, float)))
        root, new_root = np.sqrt(self.periods)[:, None, None], np.sqrt(periods)[:, None, None]

        def resample(values: np.ndarray) -> np.ndarray:
            columns = [interpolate(self.periods, c, periods) for c in values.reshape(len(values), -1).T]
            return np.stack(columns, axis=1).reshape(len(periods), *values.shape[1:])

        nearest = np.abs(np.log(periods[:, None] / self.periods)).argmin(axis=1)
        return replace(
            self.take(nearest),
            periods=periods,
            z=resample(self.z * root) / new_root,
            z_err=resample(self.z_err * root) / new_root,
            tipper=resample(self.tipper),
            tipper_err=resample(self.tipper_err),
            coherence=resample(self.coherence),
        )


def stale_note(stations: Iterable[TransferFunction]) -> str:
    """A few words for a title or a header, if any station is out of date."""
    names = list(dict.fromkeys(tf.station for tf in stations if tf.stale))
    if not names:
        return ""
    return f"{', '.join(names) if len(names) <= 3 else f'{len(names)} stations'} out of date"


def interpolate(periods: np.ndarray, values: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Finite `values`, linear in log period; NaN outside them and across more than half a decade."""
    known = np.isfinite(values)
    gone = complex(nan, nan) if np.iscomplexobj(values) else nan
    if not known.any():
        return np.full(len(wanted), gone)
    x, at = np.log10(periods[known]), np.log10(wanted)
    padded = np.concatenate(([-np.inf], x, [np.inf]))
    right = np.searchsorted(x, at) + 1
    exact = np.minimum(padded[right] - at, at - padded[right - 1]) < 1e-5
    bridged = padded[right] - padded[right - 1] <= 0.501
    return np.where(exact | bridged, np.interp(at, x, values[known]), gone)
