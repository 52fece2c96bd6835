"""How two transfer functions differ, in the same axes and at the same periods."""

from dataclasses import dataclass
from math import nan

import numpy as np

from mtcore.errors import SfericError
from mtcore.geography import local_metres
from mtcore.tensor.invariants import ratio
from mtcore.tensor.rotation import rotate, square_axes, wrap_angle
from mtcore.tensor.weights import ALL_PERIODS, Band, in_band
from mtcore.transfer import ELEMENTS, TransferFunction


@dataclass(frozen=True)
class Difference:
    """B against A for one element, over `count` periods. Resistivity is in percent of A's, and phase in degrees.

    `rho_ratio` is the median of B over A, which a static shift moves from 1. `rms` is in their joint errors.
    """

    count: int
    rho_ratio: float
    rho_median: float
    rho_largest: float
    phase_median: float
    phase_largest: float
    rms: float


@dataclass(frozen=True, eq=False)
class Comparison:
    """`a` and `b` are in the same axes, and `matched` is `b` at the periods of `a`."""

    a: TransferFunction
    b: TransferFunction
    matched: TransferFunction
    notes: tuple[str, ...]

    @property
    def rho_percent(self) -> np.ndarray:
        """(n, 2, 2)."""
        return 100 * (ratio(self.matched.rho, self.a.rho) - 1)

    @property
    def phase_degrees(self) -> np.ndarray:
        """(n, 2, 2)."""
        return wrap_angle(self.matched.phase - self.a.phase, 360)

    @property
    def tipper(self) -> np.ndarray:
        """The length of the difference at each period."""
        return np.sqrt((np.abs(self.matched.tipper - self.a.tipper) ** 2).sum(axis=1))

    @property
    def distance(self) -> float:
        """Between the two positions, in m."""
        points = local_metres([self.a.latitude, self.b.latitude], [self.a.longitude, self.b.longitude])
        return float(np.hypot(*(points[1] - points[0])))

    def columns(self) -> dict[str, np.ndarray]:
        """The differences at each period."""
        columns = {"period_s": self.a.periods}
        for name in ("xy", "yx", "xx", "yy"):
            columns[f"rho_{name}_percent"] = self.rho_percent[:, *ELEMENTS[name]]
            columns[f"phase_{name}_degrees"] = self.phase_degrees[:, *ELEMENTS[name]]
        return columns | {"tipper": self.tipper}

    def differences(self) -> dict[str, Difference]:
        """For each element that both have."""
        found = {}
        errors = np.hypot(np.nan_to_num(self.a.z_err), np.nan_to_num(self.matched.z_err))
        misfit = ratio(np.abs(self.matched.z - self.a.z), errors)
        for name in ("xy", "yx", "xx", "yy"):
            rho, phase, apart = (each[:, *ELEMENTS[name]] for each in (self.rho_percent, self.phase_degrees, misfit))
            both = np.isfinite(rho)
            if both.any():
                rho, phase, apart = rho[both], np.abs(phase[both]), apart[np.isfinite(apart)]
                figures = (1 + np.median(rho) / 100, np.median(np.abs(rho)), np.abs(rho).max())
                rms = np.sqrt(np.mean(apart**2)) if len(apart) else nan
                found[name] = Difference(len(rho), *map(float, (*figures, np.median(phase), phase.max(), rms)))
        return found


def _same_axes(a: TransferFunction, b: TransferFunction) -> bool:
    """Everywhere, or period by period."""
    if len(a.periods) == len(b.periods) and np.allclose(a.periods, b.periods, rtol=1e-5, atol=0):
        apart = a.rotation - b.rotation
    else:
        apart = np.r_[a.rotation, b.rotation] - a.rotation[0]
    return bool(np.abs(wrap_angle(apart, 360)).max() < 1e-3)


def compare(a: TransferFunction, b: TransferFunction, band: Band = ALL_PERIODS) -> Comparison:
    """If the axes differ, both are put in the first axes of `a`; or of `b`, if it has no diagonal to rotate with."""
    a, b, notes = square_axes(a), square_axes(b), []
    if not in_band(a.periods, band).any():
        raise SfericError("the first has no period in that band; choose another")
    if not _same_axes(a, b):
        bearing = float((a if np.isfinite(b.z).all(axis=(1, 2)).any() else b).rotation[0])
        a, b = rotate(a, bearing), rotate(b, bearing)
        notes.append(f"their axes differ, so both are turned to {bearing:g}°")
    a = a.take(in_band(a.periods, band))
    found = Comparison(a, b, b.at(a.periods), tuple(notes))
    if not found.differences() and not np.isfinite(found.tipper).any():
        raise SfericError("they have no element in common at any period; check that they are the right files")
    return found
