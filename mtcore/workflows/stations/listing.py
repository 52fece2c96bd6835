"""The table of stations as plain rows, to search, sort and export."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from mtcore.project.file import Project
from mtcore.project.stamps import remotes_in_words
from mtcore.settings import unknown
from mtcore.utc import format_time
from mtcore.workflows.stations.overview import Facts, Standing

Record = dict[str, Any]
COLUMNS = (
    *("station", "state", "grade", "reason", "remote", "latitude", "longitude", "elevation_m"),
    *("start_utc", "end_utc", "seconds", "rates_hz", "calibration", "findings", "note"),
)
_SEARCHED = ("station", "state", "reason", "start_utc", "calibration", "findings", "note")


def station_record(project: Project, name: str, facts: Facts, standing: Standing) -> Record:
    """One row by `COLUMNS`, with None where nothing is known."""
    position = {"latitude": facts.latitude, "longitude": facts.longitude, "elevation_m": facts.elevation}
    timed = facts.timed and facts.spans
    again = project.station(name).again and standing.state in ("processed", "imported")
    return {
        "station": name,
        "state": "unreadable" if facts.error else "to repeat" if again else standing.state,
        "grade": standing.grade or None,
        "reason": facts.error or standing.reason or None,
        "remote": remotes_in_words(project, name) if facts.rates else None,
        **{key: None if np.isnan(value) else value for key, value in position.items()},
        "start_utc": format_time(facts.spans[0][0]) if timed else None,
        "end_utc": format_time(facts.spans[-1][1]) if timed else None,
        "seconds": facts.seconds or None,
        "rates_hz": " ".join(f"{rate:g}" for rate in facts.rates) or None,
        "calibration": {True: "found", False: "missing", None: None}[facts.calibrated],
        "findings": " ".join(finding.text for finding in standing.found) or None,
        "note": project.station(name).note or None,
    }


def _column(start: str) -> str:
    if found := next((key for key in COLUMNS if start and key.startswith(start.lower())), None):
        return found
    raise unknown("column", start, COLUMNS)


def matching(records: Iterable[Record], search: str) -> list[Record]:
    """The rows that hold every word, in any letter case. `grade:c,d` looks at the start of one column only."""
    found = list(records)
    for word in search.lower().split():
        key, colon, wanted = word.partition(":")
        if colon and key in (column.split("_")[0] for column in COLUMNS):
            column, starts = _column(key), tuple(filter(None, wanted.split(","))) or ("",)
            found = [row for row in found if str(row[column] or "").lower().startswith(starts)]
        else:
            found = [row for row in found if any(word in (row[column] or "").lower() for column in _SEARCHED)]
    return found


def _natural(value: Any) -> Any:
    """S2 comes before S10."""
    if not isinstance(value, str):
        return value
    return [int(part) if odd % 2 else part for odd, part in enumerate(re.split(r"([0-9]{1,18})", value.lower()))]


def sort_records(records: Sequence[Record], column: str = "", reverse: bool = False) -> list[Record]:
    """Sorted by a column, or in the project's order. Rows without a value come last either way."""
    if not column:
        return list(records[::-1] if reverse else records)
    key = _column(column)
    known = sorted((r for r in records if r[key] is not None), key=lambda r: _natural(r[key]), reverse=reverse)
    return known + [row for row in records if row[key] is None]


def as_columns(records: Sequence[Record]) -> dict[str, list[Any]]:
    """For `write_table`."""
    return {key: [row[key] for row in records] for key in COLUMNS}
