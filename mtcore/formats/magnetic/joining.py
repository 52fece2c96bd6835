"""Makes one survey of the readings of several files or sheets."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from mtcore import crs
from mtcore.errors import SfericError
from mtcore.grid import Readings


def _projected_like(part: Readings, first: Readings) -> Readings:
    """Days given in degrees may fall on either side of a zone's edge, or of the equator."""
    if part.crs == first.crs or not (crs.is_placed(part.crs) and crs.is_placed(first.crs)):
        return part
    x, y = crs.transform(part.x, part.y, part.crs, first.crs)
    return replace(part, x=x, y=y, crs=first.crs)


def join_readings(parts: Sequence[Readings], paths: Sequence[Path]) -> Readings:
    """One after the other, on the first one's clock."""
    first, times = parts[0], []
    parts = [_projected_like(part, first) for part in parts]
    for part, path in zip(parts, paths, strict=True):
        if (part.crs, part.unit) != (first.crs, first.unit) and not part.is_base:
            raise SfericError(
                f"its CRS or unit is not that of {paths[0].name}; give one CRS for them all", path, setting="read.crs"
            )
        if part.calendar != first.calendar or (part.calendar == "clock" and len(parts) > 1):
            for doubt in (each for one in parts for each in one.findings if each.setting == "read.dates"):
                raise SfericError(doubt.text.removeprefix(f"{path}: "), path, setting=doubt.setting)
            cause = "several files or sheets can be joined only if they all hold dates"
            raise SfericError(f"{cause}; add a date column, or put the date in each title", path)
        ahead = 0 if first.utc_offset is None or part.utc_offset is None else first.utc_offset - part.utc_offset
        times.append(part.time + 3600 * ahead)
    columns = {}
    for name, like in {name: column for part in parts for name, column in part.columns.items()}.items():
        none = "" if like.dtype == object else np.nan
        columns[name] = np.concatenate([part.columns.get(name, np.full(len(part), none, like.dtype)) for part in parts])
    x, y, values = (np.concatenate([getattr(part, name) for part in parts]) for name in ("x", "y", "values"))
    notes = tuple(dict.fromkeys(note for part in parts for note in part.warnings))
    findings = tuple(finding for part in parts for finding in part.findings)
    time = np.concatenate(times)
    return replace(first, x=x, y=y, values=values, time=time, columns=columns, warnings=notes, findings=findings)
