"""Takes the base's variation from a rover's readings, and says where the base does not serve."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from mtcore.errors import SfericError
from mtcore.findings import Code, Finding
from mtcore.grid import Readings
from mtcore.magnetics import checks
from mtcore.magnetics.clocks import clock_notes, on_one_clock
from mtcore.magnetics.diurnal import BaseRecord
from mtcore.magnetics.occupations import SAME_STATION_M, field_days
from mtcore.magnetics.reduced import FLAGS, VISIT, Reduced, Reduction
from mtcore.magnetics.screening import flag, screen_base
from mtcore.magnetics.ties import Step, base_moves
from mtcore.utc import DAY, format_time

_BESIDE_DAY_S = 3 * 3600.0  # the base belongs to a field day for this long before and after it
_DEGREES_AN_HOUR = 15
_NOT_BASE, _SPIKE = FLAGS.index("not base"), FLAGS.index("spike")


def _span(times: np.ndarray, calendar: str) -> str:
    return " to ".join(format_time(round(t))[0 if calendar == "date" else 11 :] for t in (times.min(), times.max()))


def _no_overlap(rover: Readings, cause: str) -> SfericError:
    """A rover that keeps UTC most likely has a base that keeps local time."""
    if rover.utc_offset == 0 and np.isfinite(longitude := rover.column("longitude")).any():
        zone = round(np.nanmedian(longitude) / _DEGREES_AN_HOUR)
        cure = f"the rover keeps UTC, so give the base clock's zone, such as {zone}"
        return SfericError(f"{cause}; {cure}", setting="reduction.base_utc_offset")
    return SfericError(f"{cause}; check the dates and the base file")


def _base_days(rover: Readings, days: np.ndarray, times: np.ndarray) -> np.ndarray:
    """The rover's field day that is nearest to each of the base's times; -1 where none is near."""
    found, least = np.full(len(times), -1), np.full(len(times), _BESIDE_DAY_S)
    for day in range(days.max() + 1):
        own = rover.time[days == day]
        distance = np.maximum(own.min() - times, times - own.max())
        found[distance < least], least = day, np.minimum(distance, least)
    return found


def _tied(
    rover: Readings, flags: np.ndarray, record: BaseRecord, reduction: Reduction, own: bool
) -> tuple[BaseRecord, list[Finding]]:
    """The record, tied if that is asked for; or else a warning for each move. `own` visits tie nothing themselves."""
    days = field_days(rover.time)
    relative = np.where(np.isin(flags, (0, VISIT)), rover.values - record.at(rover.time), np.nan)
    base_days = _base_days(rover, days, record.readings.time)
    if own and not _changes_place(record.readings):
        relative[flags == VISIT] = np.nan  # a place that was copied down says nothing of a move
    moves = tuple(base_moves(rover, days, relative, record.readings, base_days).values())
    if reduction.tie:
        return record.without(tuple(replace(move, start=_moved_at(record, move)) for move in moves)), []
    texts = [
        f"the base seems to have moved by {checks.day_text(move.start, rover.calendar)}: a step of {move.size:+.1f} nT "
        f"{move.evidence}, which is left between the days; if it did move, tie it"
        for move in moves
    ]
    return record, [checks.warning(Code.BASE_MOVED, text, "reduction.tie") for text in texts]


def _changes_place(base: Readings) -> bool:
    west, east, south, north = base.bounds
    return bool(np.hypot(east - west, north - south) > SAME_STATION_M)


def _wanders(base: Readings) -> bool:
    """Whether most readings are away from the one before, as a rover's are."""
    steps = np.hypot(np.diff(base.x), np.diff(base.y))
    return bool(len(steps) and (steps > SAME_STATION_M).mean() > 0.25)


def _moved_at(record: BaseRecord, move: Step) -> float:
    """When a base that ran through the night moved: at the jump most like the step, in the day before."""
    times, values = record.readings.time, record.readings.values
    before = np.flatnonzero((times[1:] <= move.start) & (times[1:] > move.start - DAY / 2))
    if record.visited or not len(before):
        return move.start
    return float(times[1:][before[np.argmin(np.abs(np.diff(values)[before] - move.size))]])


def _outside(rover: Readings, flags: np.ndarray, record: BaseRecord, hours: int) -> list[str]:
    """A note of the readings that the base does not cover. Raises if that is all of them."""
    if not (outside := flags == FLAGS.index("outside base")).any():
        return []
    where = f"({_span(rover.time[outside], rover.calendar)}) are outside the base record"
    where += f" ({_span(record.readings.time, record.readings.calendar)}) or in its gaps"
    if not (flags == 0).any():
        if hours and rover.utc_offset != 0:
            message = (
                f"all {outside.sum()} readings {where}; check the dates and the base file: {checks.hours_text(hours)}"
            )
            raise SfericError(message, setting="reduction.base_utc_offset")
        raise _no_overlap(rover, f"all {outside.sum()} readings {where}")
    return [f"{outside.sum()} of {len(rover)} readings {where}, and are left blank; add the base for them"]


def _with_own_visits(reduced: Reduced) -> Reduced:
    """With the rover's visits to the base as the record."""
    rover, flags = reduced.observed, reduced.flags
    visits = np.flatnonzero((flags == VISIT) & np.isfinite(rover.time))
    return replace(reduced, record=BaseRecord.of(rover, visits, True, rover.time[flags == 0]))


def _with_base(reduced: Reduced, base: Readings, reduction: Reduction, dropped: Collection[int]) -> Reduced:
    """With the base's good readings as the record, on the rover's clock."""
    base_flags = screen_base(base, reduction, dropped)
    good, looped = np.flatnonzero(base_flags == 0), _NOT_BASE in base_flags
    if not np.isfinite(reduced.observed.time).any():
        raise SfericError("the readings have no times, which a base needs; name their column", setting="read.time")
    if len(good) < 2:
        raise SfericError("the base has fewer than two good readings with times; check its file and its columns")
    rover, base = on_one_clock(reduced.observed, base, reduction)
    if not looped and _wanders(base):
        text = "the base's readings are at many places, so the ground is taken for diurnal; name its visits"
        reduced = reduced.having([checks.warning(Code.LARGE_DIURNAL, text, "read.base_name")])
    return replace(
        reduced,
        observed=rover,
        record=BaseRecord.of(base, good, looped, rover.time[reduced.flags == 0]),
        base_spikes=int((base_flags == _SPIKE).sum()),
        warnings=(*base.warnings, *clock_notes(rover, base, reduction), *reduced.warnings),
    )


def less_diurnal(reduced: Reduced, base: Readings | None, reduction: Reduction, dropped: Collection[int]) -> Reduced:
    """With the base's value at each reading, and its datum. With no `base`, the rover's own visits are the base.

    `dropped` numbers the base's readings from 1.
    """
    reduced = _with_own_visits(reduced) if base is None else _with_base(reduced, base, reduction, dropped)
    rover, flags, record = reduced.observed, reduced.flags.copy(), reduced.record
    assert record is not None
    if reduction.base_gap is not None:
        record = replace(record, gap=60 * reduction.base_gap)
    record, findings = _tied(rover, flags, record, reduction, own=base is None)
    times, values = record.readings.time, record.readings.values

    hours = 0  # by which the base's clock seems to be out
    if base is not None:
        hours = checks.better_hours(rover, np.flatnonzero(np.isin(flags, (0, VISIT))), times, values, record.gap)
    if hours:
        findings.append(checks.warning(Code.CLOCK, checks.hours_text(hours), "reduction.base_utc_offset"))

    at_rover = record.at(rover.time)
    flag(flags, ~np.isfinite(rover.time), "no time")
    flag(flags, np.isnan(at_rover), "outside base")
    warnings = (*_outside(rover, flags, record, hours), *reduced.warnings)
    findings += checks.of_diurnal(rover, np.where(flags == 0, at_rover, np.nan))
    datum = float(values.mean()) if reduction.datum is None else reduction.datum
    return replace(reduced, flags=flags, base=at_rover, datum=datum, record=record, warnings=warnings).having(findings)
