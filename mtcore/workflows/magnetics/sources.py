"""Reads a survey's files, and gives the readings the place and date that IGRF needs."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from mtcore import crs
from mtcore.errors import SfericError
from mtcore.formats.magnetic import Layout, read_readings
from mtcore.formats.magnetic.joining import join_readings
from mtcore.grid import Readings
from mtcore.magnetics.clocks import assign_date
from mtcore.magnetics.main_field import MainField, igrf
from mtcore.magnetics.reduction import field_times
from mtcore.project.schema.magnetics import Site, Survey

_OWN_TO_THE_BASE = ("read.value", "read.time", "read.date", "read.sheet")


def read_base(survey: Survey, paths: Sequence[Path]) -> Readings:
    """It shares the rover's decimal mark and order of dates, unless it has its own."""
    shared = {key: value for key, value in survey.read.to_table().items() if key in ("decimal", "dates", "base_name")}
    layout = Layout.from_table(shared | survey.base_read.to_table())
    try:
        return join_readings([read_readings(path, layout, raw=True, base=True) for path in paths], paths)
    except SfericError as error:
        if error.setting in _OWN_TO_THE_BASE:
            error.setting = f"base_{error.setting}"
        raise


def on_site(readings: Readings, site: Site) -> Readings:
    """With what the settings say of the date and the place, and with degrees where the CRS gives them."""
    if site.date is not None:
        untimed = not np.isfinite(readings.time).any()
        columns = {"day": np.full(len(readings), site.date)} if untimed or readings.calendar == "date" else {}
        readings = replace(assign_date(readings, site.date), columns=readings.columns | columns)
    known = {} if site.height is None else {"height": np.full(len(readings), site.height)}
    if not np.isfinite(readings.column("longitude")).any():
        if crs.is_placed(readings.crs) and readings.is_total_field:
            degrees = crs.transform(readings.x, readings.y, readings.crs, crs.LONLAT)
            known |= dict(zip(("longitude", "latitude"), degrees, strict=True))
        elif site.longitude is not None and site.latitude is not None:
            known |= {name: np.full(len(readings), getattr(site, name)) for name in ("longitude", "latitude")}
    return replace(readings, columns=readings.columns | known)


def _median(values: np.ndarray) -> float | None:
    return float(np.nanmedian(values)) if np.isfinite(values).any() else None


def main_field_at(site: Site, middle: tuple[float, float], readings: Readings | None) -> MainField:
    """IGRF at the site, or else at the survey's `middle`. Readings that are `on_site` give the date and the height."""
    longitude, latitude = middle
    if site.longitude is not None and site.latitude is not None:
        longitude, latitude = site.longitude, site.latitude
    time, height = site.date, site.height
    if readings is not None:
        time, height = _median(field_times(readings)), _median(readings.column("height"))
    lacking = {}
    if np.isnan(longitude):
        lacking["read.crs"] = "the CRS, or the latitude and longitude"
    if time is None:
        lacking["site.date"] = "the date"
    if lacking or time is None:
        cure = f"give inc and dec, or for IGRF give {', and '.join(lacking.values())}"
        raise SfericError(f"the field's direction is unknown; {cure}", setting=list(lacking)[-1])
    return igrf(longitude, latitude, height or 0.0, time)
