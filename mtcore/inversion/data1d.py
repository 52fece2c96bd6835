"""What a 1D inversion fits: one MT curve, a TDEM sounding, or both; and how well given layers do."""

from dataclasses import dataclass, replace
from math import nan

import numpy as np

from mtcore.errors import SfericError
from mtcore.inversion.bounds import Bounds
from mtcore.inversion.forward1d import impedance_derivatives, layered_impedance
from mtcore.inversion.mesh import skin_depth
from mtcore.inversion.options import Options1D
from mtcore.inversion.poor_fits import PoorFit, poor_fits
from mtcore.inversion.robust import robust_rms, robust_weights
from mtcore.inversion.search import REACHED, SEEN, State, rms_of
from mtcore.inversion.tdem import Transient
from mtcore.inversion.weighting import Weighting, apply_floor, out_of_quadrant
from mtcore.sounding import SOUNDINGS, Sounding
from mtcore.tensor.invariants import Curve, curve, ratio
from mtcore.transfer import TransferFunction
from mtcore.words import plural

_FEWEST = 3  # periods or gates
_NOISE = 0.3  # a gate with a larger relative error is noise, whose logarithm means little
_SHIFT_SPREAD = 1.0  # decades: next to no prior
_MOSTLY_WRONG = 0.75  # of the phases: with more out of quadrant, the fault is of sign and not of noise
_ELEMENTS = {"te": "xy", "tm": "yx"}


def curve_name(mode: str, at_strike: bool) -> str:
    """xy is TE, and yx is TM, only where x lies along a strike."""
    if mode not in _ELEMENTS:
        return mode
    return mode.upper() if at_strike else _ELEMENTS[mode]


@dataclass(frozen=True, eq=False)
class Fit1D:
    """Layers in ohm m and metres from the top down, and their fit. Errors of the data include the floors.

    `doi` is the depth of investigation in metres. `shift` is the curve's static shift in decades, which `predicted`
    includes; NaN without a sounding. `factors` are of a few-layer model, as (layer, 3): one standard error of
    resistivity, thickness and depth of the top, as a factor either way.

    A smooth model keeps its `search`, and the resistivities of each of its iterations as `earlier`. It is itself
    the iteration `chosen`. `place` is the station's longitude, latitude and elevation, and `at_strike` is whether its
    x lay along a strike.
    """

    station: str
    mode: str
    resistivities: np.ndarray
    thicknesses: np.ndarray
    rms: float
    doi: float
    observed: Curve
    predicted: Curve
    sounding: Sounding | None
    predicted_sounding: np.ndarray
    shift: float
    warnings: tuple[str, ...]
    method: str = "given"
    iterations: int = 0
    stopped_because: str = ""
    factors: np.ndarray | None = None
    stale: bool = False
    search: State | None = None
    earlier: tuple[np.ndarray, ...] = ()
    chosen: int = 0
    place: tuple[float, float, float] = (nan, nan, nan)
    at_strike: bool = False

    @property
    def curve_name(self) -> str:
        return curve_name(self.mode, self.at_strike)

    @property
    def poor_fits(self) -> list[PoorFit]:
        """The bands of the curve that the layers miss. Layers that reach their target were not asked to do better."""
        if self.stopped_because == REACHED:
            return []
        seen = self.observed
        residuals = np.log(seen.z / self.predicted.z) * np.abs(seen.z) / seen.z_err
        return poor_fits(self.station, self.curve_name, seen.periods, residuals)

    @property
    def tops(self) -> np.ndarray:
        return np.r_[0, np.cumsum(self.thicknesses)]

    def at(self, depths: np.ndarray) -> np.ndarray:
        """Resistivity at depths in metres."""
        return self.resistivities[np.searchsorted(self.tops[1:], depths, side="right")]


def _chosen_curve(tf: TransferFunction, mode: str) -> tuple[Curve, str, list[str]]:
    """The curve, the mode that it is in fact, and notes."""
    if mode != "det":
        return curve(tf, _ELEMENTS[mode]), mode, []
    present = [name for name, element in _ELEMENTS.items() if np.isfinite(curve(tf, element).z).any()]
    if len(present) == 1:
        return _chosen_curve(tf, present[0])[0], present[0], [f"only Z{_ELEMENTS[present[0]]} exists, so it is fitted"]
    absent = np.eye(2, dtype=bool) & ~np.isfinite(tf.z)
    unknown = np.eye(2, dtype=bool) & ~np.isfinite(tf.z_err)
    return curve(replace(tf, z=np.where(absent, 0, tf.z), z_err=np.where(unknown, 0, tf.z_err)), "det"), mode, []


def _usable_curve(tf: TransferFunction, options: Options1D, at_strike: bool) -> tuple[Curve, str, list[str]]:
    whole, mode, notes = _chosen_curve(tf, options.mode)
    known = np.isfinite(whole.z) & (whole.z != 0) & options.in_band(whole.periods)
    periods, z = whole.periods[known], whole.z[known]
    errors = apply_floor(ratio(whole.z_err[known], np.abs(z)), options.error_floor / 100)
    wrong = out_of_quadrant(np.log(z), errors)
    name = curve_name(mode, at_strike)
    count = f"{wrong.sum()} of {len(z)} {name} phases are out of quadrant"
    if wrong.any() and (wrong.mean() > _MOSTLY_WRONG or (~wrong).sum() < _FEWEST):
        raise SfericError(
            f"{tf.station}: {count}, which no layered earth gives; check the polarity of the channels "
            "and the sign of time, or choose another mode",
            station=tf.station,
            setting="inversion.layered.mode",
        )
    if len(z) < _FEWEST:
        raise SfericError(
            f"{tf.station}: {name} has {plural(len(z), 'usable period')}, and {_FEWEST} are needed; "
            "choose another mode, or widen the band of periods",
            station=tf.station,
            setting="inversion.layered.mode",
        )
    if wrong.any():
        notes.append(f"{count}, and are left out")
    return Curve(periods[~wrong], z[~wrong], (errors * np.abs(z))[~wrong]), mode, notes


def _usable_sounding(sounding: Sounding, options: Options1D) -> Sounding:
    """Over layers the voltage only falls, so gates before its peak belong to the transmitter."""
    floor, times = options.sounding_floor / 100, sounding.times
    errors = apply_floor(sounding.rho_err / sounding.rho, floor)
    usable = (sounding.rho > 0) & (errors <= max(_NOISE, floor))
    usable &= (times >= (options.earliest or 0)) & (times <= (options.latest or np.inf))
    voltage = sounding.rho**-1.5 * times**-2.5  # but for a constant factor
    peak = np.where(usable, voltage, 0).argmax()
    usable[:peak] = False
    if usable.sum() < _FEWEST:
        gates = plural(int(usable.sum()), "gate")
        raise SfericError(
            f"the sounding {sounding.station} has {gates} above the noise, and {_FEWEST} are needed; "
            "widen earliest and latest, or use another sounding",
            station=sounding.station,
            setting=SOUNDINGS,
        )
    return replace(sounding, rho_err=errors * sounding.rho).take(usable)


class Data1D:
    """The data are ln |Z|, the phase in radians, and the sounding's ln(apparent resistivity), in that order."""

    def __init__(
        self, tf: TransferFunction | None, sounding: Sounding | None, options: Options1D, at_strike: bool = False
    ) -> None:
        none = np.empty(0)
        self.curve, self.mode, self.notes = (
            _usable_curve(tf, options, at_strike) if tf else (Curve(none, none + 0j, none), "", [])
        )
        self._place = (tf.longitude, tf.latitude, tf.elevation) if tf else (nan, nan, nan)
        self._at_strike = at_strike
        self.sounding = sounding and _usable_sounding(sounding, options)
        self.stale = tf.stale if tf else ()
        self.station = tf.station if tf else sounding.station if sounding else ""
        self._transient = self.sounding and Transient(self.sounding)
        times, rho, error = (getattr(self.sounding, name, none) for name in ("times", "rho", "rho_err"))
        log_z, relative = np.log(self.curve.z), self.curve.z_err / np.abs(self.curve.z)
        self._observed = np.r_[log_z.real, log_z.imag, np.log(rho)]
        self.count = len(self._observed)
        groups = np.where(np.arange(self.count) < len(log_z), 0, -1) if tf and sounding else None
        self._weighting = Weighting(np.r_[relative, relative, error / rho], groups, _SHIFT_SPREAD)
        apparent = np.r_[self.curve.rho, rho]
        self.mean_resistivity = float(np.exp(np.log(apparent).mean()))
        self.bounds = Bounds.around(apparent, options.lowest, options.highest)
        self.depths = skin_depth(apparent, np.r_[self.curve.periods, 2 * np.pi * times])
        """How deep each period and gate sees, roughly, in metres."""

    def _predicted(self, resistivities: np.ndarray, thicknesses: np.ndarray) -> np.ndarray:
        log_z = np.log(layered_impedance(resistivities, thicknesses, self.curve.periods))
        rho = [self._transient.resistivity(resistivities, thicknesses)] if self._transient else []
        return np.concatenate([log_z.real, log_z.imag, *(np.log(np.nan_to_num(each, nan=1e30)) for each in rho)])

    def residual(self, resistivities: np.ndarray, thicknesses: np.ndarray) -> np.ndarray:
        """(observed - predicted) / error of each datum, for layers in ohm m and metres; then the shift's prior."""
        return self._weighting(self._observed - self._predicted(resistivities, thicknesses))

    def jacobian(self, resistivities: np.ndarray, thicknesses: np.ndarray) -> np.ndarray:
        """Of the weighted predictions, by each ln(resistivity) and then by each ln(thickness)."""
        of_z = impedance_derivatives(resistivities, thicknesses, self.curve.periods)
        of_gates = [self._transient.derivatives(resistivities, thicknesses)] if self._transient else []
        return self._weighting.columns(np.vstack([of_z.real, of_z.imag, *of_gates]))

    def _depth_of_investigation(self, resistivities: np.ndarray, thicknesses: np.ndarray) -> float:
        """Below it, a change of all resistivities by a factor of e would be lost in the errors.

        Data that the layers do not fit say less of the earth, so their errors are raised to suit.
        """
        residual = self.residual(resistivities, thicknesses)
        trust = robust_weights(residual, self.count) / max(robust_rms(residual[: self.count]), 1)
        tops = np.r_[0, np.cumsum(thicknesses)]
        fine = np.union1d(tops, np.geomspace(self.depths.min() / 4, self.depths.max() * 10, 40))
        split = resistivities[np.searchsorted(tops, fine, side="right") - 1]
        by_layer = trust[:, None] * self.jacobian(split, np.diff(fine))[:, : len(fine)]
        from_bottom = np.cumsum(by_layer[:, ::-1], axis=1)  # the change of the data when all below a depth changes
        felt = np.maximum.accumulate(np.linalg.norm(from_bottom, axis=0))
        return float(np.interp(SEEN, felt, fine[::-1]))

    def fit(self, resistivities: np.ndarray, thicknesses: np.ndarray) -> Fit1D:
        """How these layers fit."""
        predicted, periods = self._predicted(resistivities, thicknesses), self.curve.periods
        shifts, n = self._weighting.shifts(self._observed - predicted), len(periods)
        z = np.exp(predicted[:n] + 1j * predicted[n : 2 * n]) * 10 ** (shifts.sum() / 2)
        return Fit1D(
            self.station,
            self.mode,
            resistivities,
            thicknesses,
            rms_of(self._weighting(self._observed - predicted), self.count),
            self._depth_of_investigation(resistivities, thicknesses),
            self.curve,
            Curve(periods, z, np.full(n, nan)),
            self.sounding,
            np.exp(predicted[2 * n :]),
            float(shifts[0]) if len(shifts) else nan,
            (*self.stale, *self.notes),
            stale=bool(self.stale),
            place=self._place,
            at_strike=self._at_strike,
        )
