"""From a magnetometer's readings to anomalies: despiking, the diurnal correction and IGRF removal."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from mtcore.findings import Code
from mtcore.grid import Readings
from mtcore.magnetics import checks
from mtcore.magnetics.diurnal_correction import less_diurnal
from mtcore.magnetics.main_field import igrf
from mtcore.magnetics.occupations import base_visits, repeats
from mtcore.magnetics.reduced import VISIT, Reduced, Reduction
from mtcore.magnetics.screening import flag, jumps, screen_readings

_IGRF_HEIGHTS_M = -12e3, 1e6


def field_times(readings: Readings) -> np.ndarray:
    """For IGRF: the column `day` if there is one, or else the readings' own times if they hold dates."""
    own = readings.time if readings.calendar == "date" else np.full(len(readings), np.nan)
    return readings.columns.get("day", own)


def _less_igrf(reduced: Reduced) -> Reduced:
    readings = reduced.observed
    longitude, latitude, height = (readings.column(name) for name in ("longitude", "latitude", "height"))
    time, lacking = field_times(readings), []
    if not np.isfinite(longitude + latitude).any():
        lacking.append("place (give the CRS, or the latitude and longitude)")
    if not np.isfinite(time).any():
        lacking.append("date (give the survey's date)")
    if lacking:
        note = f"IGRF is not removed, since the readings have no {' and no '.join(lacking)}"
        cure = "site.date" if np.isfinite(longitude + latitude).any() else "read.crs"
        return reduced.having([checks.warning(Code.NO_IGRF, note, cure)])
    height = np.where(np.isfinite(height), height, np.nanmedian(height) if np.isfinite(height).any() else 0)
    time = np.where(np.isfinite(time), time, np.nanmedian(time))
    return replace(reduced, main=igrf(longitude, latitude, height.clip(*_IGRF_HEIGHTS_M), time).intensity)


def reduce_readings(
    readings: Readings,
    base: Readings | None = None,
    reduction: Reduction | None = None,
    dropped: Collection[int] = (),
    base_dropped: Collection[int] = (),
) -> Reduced:
    """Screen the readings, take away the base's variation about one datum, and then IGRF.

    With no `base`, the visits among the readings are the base. Repeats of a station are combined by their median.
    `dropped` numbers readings from 1. IGRF needs dates, and the columns `longitude` and `latitude`.

      anomaly = reading − (base(t) − datum) − |IGRF(place, t)|, all in nT
    """
    reduction = reduction or Reduction()
    flags = screen_readings(readings, dropped)
    if base is not None or readings.is_total_field:
        flag(flags, base_visits(readings) & (readings.column("base") != 1).any(), "base visit")
    if reduction.despike:
        good = np.where(flags == 0, readings.values, np.nan)
        flag(flags, jumps(good, reduction.window) > reduction.despike, "spike")
    reduced = Reduced(readings, flags)
    visited = readings.time[(flags == VISIT) & np.isfinite(readings.time)]
    between = len(visited) and ((readings.time > visited.min()) & (readings.time < visited.max()) & (flags == 0)).any()
    if base is not None or between:
        reduced = less_diurnal(reduced, base, reduction, base_dropped)
    if reduction.igrf and readings.is_total_field:
        reduced = _less_igrf(reduced)
    if reduced.base is None and reduction.igrf and readings.is_total_field and not readings.is_base:
        cause = "no station lies between two timed visits to the base" if VISIT in flags else "there is no base"
        text = f"the diurnal is not removed, since {cause}; give the base's file, or the name of its visits"
        reduced = reduced.having([checks.warning(Code.NO_DIURNAL, text, "base")])
    flag(reduced.flags, ~np.isfinite(readings.x + readings.y), "no position")
    return _checked(replace(reduced, repeats=repeats(readings, reduced.flags == 0)))


def _checked(reduced: Reduced) -> Reduced:
    observed, kept = reduced.observed, reduced.readings.values
    findings = checks.of_repeats(observed, reduced.station_spreads)
    if reduced.main is not None:
        findings += checks.against_igrf(observed, kept, float(np.nanmedian(field_times(observed))))
    if not any(finding.code == Code.BASE_MOVED for finding in reduced.findings):
        findings += checks.between_days(observed, kept)
    return reduced.having(findings)
