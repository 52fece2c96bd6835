"""A station's static shift, and its removal from the impedance."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mtcore.settings import Settings, setting
from mtcore.tensor.rotation import rotation_matrices, wrap_angle
from mtcore.transfer import TransferFunction

MODES = ("xy", "yx")
MANUAL = "manual"
LARGEST = 6.0
"""Decades. No near-surface body shifts a curve this far."""
PLAUSIBLE = 1.0
"""Decades. Near-surface bodies seldom shift a curve further, whereas a wrong gain, dipole length or unit does."""
_SAME_AXES = 0.05  # degrees
UNSEEN = "A shift common to all stations cannot be seen; a TDEM sounding shows it."


class Note(str):
    """A warning's text, and the `stations` that it is about; none if it is about the survey."""

    stations: tuple[str, ...]

    def __new__(cls, text: str, *stations: str) -> Self:
        note = super().__new__(cls, text)
        note.stations = tuple(map(str, stations))
        return note


def implausible(names: Sequence[str], shifts: np.ndarray) -> list[Note]:
    """A note on each station whose `shifts` (station, mode), in decades, go beyond `PLAUSIBLE`."""
    notes = []
    for name, own in zip(names, shifts, strict=True):
        if large := [f"{s:+.2f} in {mode}" for mode, s in zip(MODES, own, strict=True) if abs(s) > PLAUSIBLE]:
            cure = "check its dipole lengths, gains and units, or level it to a TDEM sounding"
            notes.append(
                Note(f"{name} has an implausible static shift, in decades {' and '.join(large)}; {cure}", name)
            )
    return notes


@dataclass(frozen=True, kw_only=True)
class Shift(Settings):
    """log10 of observed over true apparent resistivity. A mode with no value is left as it is."""

    xy: float | None = setting(None, unit="decades", low=-LARGEST, high=LARGEST, help="How far xy stands too high")
    yx: float | None = setting(None, unit="decades", low=-LARGEST, high=LARGEST, help="How far yx stands too high")
    axes: float = setting(0.0, unit="degrees", low=-360, high=360, help="Bearing of the x axis that xy and yx refer to")
    xy_error: float | None = setting(None, unit="decades", low=0, help="Standard error of the xy shift")
    yx_error: float | None = setting(None, unit="decades", low=0, help="Standard error of the yx shift")
    method: str = setting(MANUAL, help="How the shift was found")
    curves: str = setting("", help="The fingerprint of the curves that it was fitted to")


@dataclass(frozen=True, eq=False)
class ShiftEstimate:
    """`shifts` and their standard `errors` (station, mode) in decades, NaN where none was found.

    `axes` is the bearing of each station's x axis. `notes` are warnings, and `remark` says what the method cannot do.
    """

    method: str
    names: tuple[str, ...]
    shifts: np.ndarray
    errors: np.ndarray
    axes: np.ndarray
    notes: tuple[str, ...] = ()
    remark: str = ""

    @staticmethod
    def of(
        method: str,
        stations: Sequence[TransferFunction],
        shifts: np.ndarray,
        errors: np.ndarray,
        notes: Sequence[str],
        remark: str = "",
    ) -> "ShiftEstimate":
        """For stations in fixed axes. A shift beyond `LARGEST` is a fault of units, and is left out."""
        names, axes = tuple(tf.station for tf in stations), np.array([tf.rotation[0] for tf in stations])
        absurd = np.abs(shifts) > LARGEST
        faults = [
            Note(f"{names[i]} is off by over {LARGEST:g} decades; check its units", names[i])
            for i in np.flatnonzero(absurd.any(1))
        ]
        shifts, errors = np.where(absurd, np.nan, [shifts, errors])
        return ShiftEstimate(
            method, names, shifts, errors, axes, (*notes, *faults, *implausible(names, shifts)), remark
        )

    def notes_on(self, station: str) -> list[str]:
        return [note for note in self.notes if isinstance(note, Note) and station in note.stations]

    def only(self, names: Collection[str]) -> "ShiftEstimate":
        """The shifts of some stations, without the notes that are about others alone."""
        kept = [index for index, name in enumerate(self.names) if name in names]
        notes = [note for note in self.notes if set(getattr(note, "stations", ()) or names) & set(names)]
        arrays = self.shifts[kept], self.errors[kept], self.axes[kept]
        return ShiftEstimate(self.method, tuple(self.names[i] for i in kept), *arrays, tuple(notes), self.remark)

    def shift(self, index: int) -> Shift | None:
        """One station's, as it is stored; None if it has none."""
        values = (*self.shifts[index], *self.errors[index])
        xy, yx, xy_error, yx_error = (round(float(v), 4) + 0.0 if np.isfinite(v) else None for v in values)
        if xy is None and yx is None:
            return None
        axes = float(np.fmod(self.axes[index], 360))
        return Shift(xy=xy, yx=yx, axes=axes, xy_error=xy_error, yx_error=yx_error, method=self.method)


def shift_arrays(shifts: Sequence[Shift | None]) -> np.ndarray:
    """The values and their errors, as (2, station, mode); NaN where there is none."""
    rows = [[(own.xy, own.yx), (own.xy_error, own.yx_error)] for own in (shift or Shift() for shift in shifts)]
    return np.array(rows, float).swapaxes(0, 1)


def in_axes(shift: Shift, axes: float) -> Shift | None:
    """The same shift with x at another bearing; None where that would mix two unequal shifts."""
    turn, axes = abs(wrap_angle(axes - shift.axes, 180)), float(np.fmod(axes, 360))
    if turn < _SAME_AXES or (shift.xy or 0) == (shift.yx or 0):
        return replace(shift, axes=axes)
    if turn > 90 - _SAME_AXES:
        return replace(shift, xy=shift.yx, yx=shift.xy, xy_error=shift.yx_error, yx_error=shift.xy_error, axes=axes)
    return None


def remove_shift(tf: TransferFunction, shift: Shift) -> TransferFunction:
    """Scale the electric fields along the shift's axes by 10^(-s/2). The result stays in the axes of `tf`.

    Where the two sets of axes agree, that scales each row of Z and its errors. Where they do not, it mixes
    the rows, so that removing a shift and rotating give the same impedance in either order.
    """
    gain_x, gain_y = 10 ** (-np.array([shift.xy or 0.0, shift.yx or 0.0]) / 2)
    along_x = rotation_matrices(shift.axes - tf.rotation)[:, 0]
    undo = gain_y * np.eye(2) + (gain_x - gain_y) * along_x[:, :, None] * along_x[:, None, :]

    def mixed(weights: np.ndarray, values: np.ndarray) -> np.ndarray:
        """The matrix product, in which a missing value of no weight does no harm."""
        return np.where(weights[..., None] == 0, 0, weights[..., None] * values[:, None]).sum(axis=2)

    return replace(tf, z=mixed(undo, tf.z), z_err=np.sqrt(mixed(undo**2, tf.z_err**2)))
