"""Brings the times of a rover and its base to one clock and one calendar."""

from dataclasses import replace

import numpy as np

from mtcore.errors import SfericError
from mtcore.grid import Readings
from mtcore.magnetics.reduced import Reduction
from mtcore.utc import DAY, to_datetime

_CALENDARS = ("clock", "day", "date")  # from the least that a file says of its dates to the most


def assign_date(readings: Readings, moment: float) -> Readings:
    """Readings whose file gave no date, or no year, on the day or in the year of `moment`."""
    if readings.calendar == "date":
        return readings
    start = moment // DAY * DAY
    if readings.calendar == "day":
        start -= (to_datetime(moment).timetuple().tm_yday - 1) * DAY
    return replace(readings, time=readings.time + start, calendar="date")


def on_one_clock(rover: Readings, base: Readings, reduction: Reduction) -> tuple[Readings, Readings]:
    """The base on the rover's clock. A file with no date takes the other's."""
    own = rover.utc_offset if reduction.utc_offset is None else reduction.utc_offset
    other = base.utc_offset if reduction.base_utc_offset is None else reduction.base_utc_offset
    if own is None and reduction.base_utc_offset is not None:
        raise SfericError(
            "the rover's file does not state its clock's zone; give that as well", setting="reduction.utc_offset"
        )
    ahead = 0.0 if own is None or other is None else (own - other) * 3600
    known = [_CALENDARS.index(each.calendar) for each in (rover, base)]
    if known[0] != known[1]:
        full, part = (rover, base) if known[0] > known[1] else (base, rover)
        times = full.time[np.isfinite(full.time)] + (-ahead if full is rover else ahead)
        if part.calendar == "clock" and np.ptp(times) > DAY:
            who = "base" if part is base else "rover"
            raise SfericError(f"the {who}'s times have no date, and the survey spans days; add a date column")
        # Of the days around, that which brings the two records closest.
        start = np.nanmedian(assign_date(part, times.min()).time)
        days = round((np.median(times) - start) / DAY) if part.calendar == "clock" else 0
        part = replace(assign_date(part, times.min() + days * DAY), calendar=full.calendar)
        rover, base = (full, part) if full is rover else (part, full)
    return rover, replace(base, time=base.time + ahead)


def clock_notes(rover: Readings, base: Readings, reduction: Reduction) -> list[str]:
    """A warning where only one file states its zone."""
    zones = rover.utc_offset, base.utc_offset
    if zones.count(None) != 1 or reduction.base_utc_offset is not None or reduction.utc_offset is not None:
        return []
    other, hours = ("base", zones[0]) if zones[1] is None else ("rover", zones[1])
    zone = f"UTC{hours:+g}" if hours else "UTC"
    cure = f"if it does not, give the {other}'s UTC offset"
    return [f"one clock keeps {zone}, and the other is taken to keep it too; {cure}"]
