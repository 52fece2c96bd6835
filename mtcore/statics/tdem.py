"""Static shifts from TDEM soundings, which measure no electric field and so have none."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mtcore.errors import Progress, SfericError, no_progress
from mtcore.sounding import SOUNDINGS, Sounding
from mtcore.statics.levels import DECADES, in_fixed_axes, sound_values
from mtcore.statics.options import Levelling
from mtcore.statics.shift import MODES, Note, ShiftEstimate
from mtcore.transfer import TransferFunction
from mtcore.words import period_span

PERIOD_PER_TIME = 5.0
"""The rule of Sternberg, Washburne and Pellerin (1988): a gate at time t sees about as deep as a period of 5 t."""
_SIDES = (20.0, 100.0, 200.0, 300.0, 500.0)  # m; tried in turn where the loop is not known
_CLEARLY_WORSE = 2.0  # times the least misfit; small loops fit much alike, so a lesser rise does not end the search
_WITHOUT = "no sounding belongs to"
_TO_AGREE = 2  # soundings whose best loop, if it is the same, then serves for the rest
_ITERATIONS = 8  # of a sounding's inversion
_LISTED = 8  # names in a note
_DECADES_AN_ERROR = 3  # a curve that is followed back over so many decades of period gains a decade of error
_NOISE = 0.3  # relative error of a gate that is not used
_FURTHEST = 10.0  # times the last period that a sounding reaches
_LEAST_ERROR, _SOUNDING_ERROR = 0.01, 0.015  # decades: of one MT point, and of a sounding's level
_UNLIKE_SHAPE, _UNLIKE_PHASE, _POOR_FIT = 0.08, 8.0, 2.5  # decades, degrees, normalised RMS


@dataclass(frozen=True, eq=False)
class Equivalent:
    """The MT curve that a sounding stands for, in ohm m and degrees. `phase` is NaN without an inversion."""

    sounding: Sounding
    periods: np.ndarray
    rho: np.ndarray
    phase: np.ndarray
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Levelled:
    """The shifts of xy and yx and their errors in decades, and the curve that they are measured from."""

    curve: Equivalent
    shifts: np.ndarray
    errors: np.ndarray
    notes: tuple[str, ...]


def _by_time(sounding: Sounding) -> Equivalent:
    usable = (sounding.rho > 0) & ~(sounding.rho_err > _NOISE * sounding.rho)
    if not usable.any():
        raise SfericError(
            f"the sounding {sounding.station} has no gate above the noise; use another",
            station=sounding.station,
            setting=SOUNDINGS,
        )
    gates = sounding.take(usable)
    return Equivalent(sounding, PERIOD_PER_TIME * gates.times, gates.rho, np.full(len(gates.times), np.nan))


def _by_layers(sounding: Sounding) -> Equivalent:
    from mtcore.inversion.forward1d import layered_impedance
    from mtcore.inversion.invert1d import invert1d
    from mtcore.inversion.options import Options1D

    fit = invert1d(None, Options1D(max_iterations=_ITERATIONS), sounding)
    first, last = PERIOD_PER_TIME * (fit.sounding or sounding).times[[0, -1]]
    periods = np.geomspace(first, last, 40)
    z = layered_impedance(fit.resistivities, fit.thicknesses, periods)
    poor = f"no layered earth fits the sounding {sounding.station} well (RMS {fit.rms:.1f})"
    notes = (poor,) if fit.rms > _POOR_FIT else ()
    return Equivalent(sounding, periods, 0.2 * periods * np.abs(z) ** 2, np.degrees(np.angle(z)), notes)


def _compared(curve: Equivalent, periods: np.ndarray, values: np.ndarray) -> tuple[float, float, float, float, bool]:
    """One mode's shift, its error, the misfits of shape and phase, and whether the curves overlap.

    The shortest decade in common is used: there the earth is most nearly layered, and the sounding best resolved.
    """
    log_rho, error, phase = values
    known = np.flatnonzero(np.isfinite(log_rho) & (periods >= curve.periods[0]))
    if not len(known) or periods[known[0]] > _FURTHEST * curve.periods[-1]:
        return np.nan, np.nan, np.nan, np.nan, False
    at = known[periods[known] <= min(10 * periods[known[0]], curve.periods[-1] / 2)]
    at = at if len(at) else known[:1]
    x, along = np.log10(periods[at]), np.log10(curve.periods)
    gap = max(x[0] - along[-1], 0)
    # Beyond the sounding, the curve is followed back by its own phase.
    offsets = log_rho[at] - gap * (1 - phase[at] / 45) - np.interp(x, along, np.log10(curve.rho))
    weights = 1 / np.maximum(DECADES * error[at], _LEAST_ERROR) ** 2
    shift = np.average(offsets, weights=weights)
    shape = np.sqrt(np.average((offsets - shift) ** 2, weights=weights))
    turn = np.average(phase[at] - np.interp(x, along, curve.phase), weights=weights)
    variance = 1 / weights.sum() + shape**2 + _SOUNDING_ERROR**2 + (gap / _DECADES_AN_ERROR) ** 2
    return shift, np.sqrt(variance), shape, abs(turn), not gap


def _levelled(tf: TransferFunction, curve: Equivalent) -> tuple[float, Levelled]:
    """Also how unlike the two curves are."""
    values = sound_values(tf)
    shifts, errors, shapes, turns, overlaps = np.transpose(
        [_compared(curve, tf.periods, values[..., m]) for m in (0, 1)]
    )
    reach = period_span(curve.periods[0], curve.periods[-1], 2)
    if np.isnan(shifts).all():
        raise SfericError(
            f"the sounding {curve.sounding.station} stands for periods of {reach}, near which there are no sound MT "
            "data; check its unit of time, or use another method",
            station=tf.station,
            setting="statics.method",
        )
    notes = list(curve.notes)
    for mode, shift, shape, turn, overlap in zip(MODES, shifts, shapes, turns, overlaps, strict=True):
        if np.isnan(shift):
            notes.append(f"{mode} has no sound data near {reach}, so no shift")
        elif not overlap:
            notes.append(f"{mode} starts beyond the sounding's {reach}, so its shift is extrapolated")
        elif shape > _UNLIKE_SHAPE or turn > _UNLIKE_PHASE:
            notes.append(f"{mode} does not have the shape of the sounding, so its shift is doubtful")
    unlike = np.nansum((shapes / DECADES) ** 2) + np.nansum(np.radians(turns) ** 2)
    return float(unlike), Levelled(curve, shifts, errors, tuple(notes))


def level(tf: TransferFunction, sounding: Sounding, options: Levelling | None = None) -> Levelled:
    """How far a station's xy and yx, in its own axes, stand above the curve of its sounding.

    Where the size of the loop is not known, the one is taken that gives the curve most like the station's in shape.

    The shift is the mean of log10(ρa of MT / ρa of the sounding) over the shortest decade of period that they
    share, weighted by 1 / error². It is in decades. The error budget and the search for the loop are our own.
    """
    options, tf = options or Levelling(), in_fixed_axes(tf)
    if options.transform == "time":
        return _levelled(tf, _by_time(sounding))[1]
    if sounding.area > 0 or options.loop:
        loop = sounding.loop if sounding.area > 0 else (options.loop or 0.0, options.loop or 0.0)
        return _levelled(tf, _by_layers(replace(sounding, loop=loop)))[1]
    tries: list[tuple[float, Levelled]] = []
    for side in _SIDES:
        tries.append(_levelled(tf, _by_layers(replace(sounding, loop=(side, side)))))
        if tries[-1][0] > _CLEARLY_WORSE * min(unlike for unlike, _ in tries):
            break
    best = min(tries, key=lambda each: (bool(each[1].curve.notes), each[0]))[1]
    note = f"the sounding gives no loop size, and {best.curve.sounding.loop[0]:g} m fits best; set loop if you know it"
    return replace(best, notes=(*best.notes, note))


def level_all(
    stations: Sequence[TransferFunction],
    soundings: Sequence[Sounding | None],
    options: Levelling | None = None,
    progress: Progress = no_progress,
) -> ShiftEstimate:
    """`soundings` holds each station's own, or None."""
    options, stations, notes = options or Levelling(), [in_fixed_axes(tf) for tf in stations], list[str]()
    shifts, errors = np.full((2, len(stations), 2), np.nan)
    sides: list[float] = []
    for index, (tf, sounding) in enumerate(zip(stations, soundings, strict=True)):
        progress(index / len(stations), f"levelling {tf.station}")
        if sounding is None:
            continue
        try:
            found = level(tf, sounding, options)
        except SfericError as error:
            notes.append(Note(f"{tf.station}: {error}", tf.station))
            continue
        shifts[index], errors[index] = found.shifts, found.errors
        notes += [Note(f"{tf.station}: {note}", tf.station) for note in found.notes]
        if not (sounding.area > 0 or options.loop) and found.curve.sounding.area > 0:
            sides.append(found.curve.sounding.loop[0])
            if len(sides) == _TO_AGREE and len(set(sides)) == 1:
                options = replace(options, loop=sides[0])
                notes.append(f"a loop of {sides[0]:g} m is taken for any further sounding that gives no size")
    if np.isnan(shifts).all():
        raise SfericError(
            notes[0] if notes else "no station has a TDEM sounding; add some, or use another method",
            setting="statics.method",
        )
    if without := [tf.station for tf, sounding in zip(stations, soundings, strict=True) if not sounding]:
        names = ", ".join(without[:_LISTED])
        if len(without) > _LISTED:
            names += f" and {len(without) - _LISTED} more"
        notes.append(Note(f"{_WITHOUT} {names}, so no shift is found there", *without))
    return ShiftEstimate.of("tdem", stations, shifts, errors, notes)


def with_common_shift(relative: ShiftEstimate, absolute: ShiftEstimate) -> ShiftEstimate:
    """Shifts from co-kriging or averaging, plus the part common to all that the soundings' `absolute` shifts show.

    That part is the mean of absolute - relative, weighted by 1 / (the sum of their variances), in decades.
    """
    both = np.isfinite(relative.shifts + absolute.shifts)
    if not both.any():
        raise SfericError(
            "no station has both a sounding and a shift; add a sounding, or do not level to TDEM",
            setting="statics.level_to_tdem",
        )
    offsets = (absolute.shifts - relative.shifts)[both]
    weights = 1 / (relative.errors[both] ** 2 + absolute.errors[both] ** 2)
    common = float(np.average(offsets, weights=weights))
    error = np.sqrt(np.average(1 / weights, weights=weights) / (count := both.any(axis=1).sum()))
    measured = np.isfinite(absolute.shifts)
    return replace(
        relative,
        shifts=np.where(measured, absolute.shifts, relative.shifts + common),
        errors=np.where(measured, absolute.errors, np.hypot(relative.errors, error)),
        notes=tuple(
            dict.fromkeys([*relative.notes, *(note for note in absolute.notes if not note.startswith(_WITHOUT))])
        ),
        remark=f"The shifts include {common:+.3f} ±{error:.3f} decades in common, by TDEM at {count} of the stations.",
    )
