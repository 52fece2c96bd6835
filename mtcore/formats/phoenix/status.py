"""What the status and clock bytes of a TSn file's records say."""

from pathlib import Path

import numpy as np

from mtcore.utc import format_duration
from mtcore.words import significant

_GOOD, _SATURATED, _NO_DATA = 0, 3, 6
_INTERNAL_ERRORS = (1, 4, 5, 7, 8)
_ON_CRYSTAL, _GPS_LOCKED = 3, 4
_LONGEST_ON_CRYSTAL_S = 3600
_MOST_DEGREES = 2.0  # of phase between two boxes, at the highest frequency that a rate serves
_HIGHEST = 0.38  # of the sample rate


def saturated_records(tags: np.ndarray) -> np.ndarray:
    """The records in which a channel clipped, or the analogue front end did."""
    return (tags["saturation"] != 0) | (tags["status"] == _SATURATED)


def failed_codes(tags: np.ndarray) -> tuple[int, ...]:
    """The status codes whose records are left out. An internal error on most of a file is left to the user."""
    mostly = np.isin(tags["status"], _INTERNAL_ERRORS).mean() > 0.5
    return (_NO_DATA,) if mostly else (_NO_DATA, *_INTERNAL_ERRORS)


def status_warnings(path: Path, tags: np.ndarray) -> list[str]:
    status, warnings = tags["status"], []
    failed = np.isin(status, failed_codes(tags))
    doubtful = ~failed & ~np.isin(status, (_GOOD, _SATURATED))
    for flagged, outcome in ((failed, "left out; have the box checked"), (doubtful, "kept; look at the series")):
        if flagged.any():
            codes = ", ".join(map(str, np.unique(status[flagged])))
            warnings.append(
                f"{path}: the box flagged {flagged.sum()} records with an error status ({codes}), which are {outcome}"
            )
    return warnings


def clock_warnings(path: Path, tags: np.ndarray, rate: float) -> list[str]:
    """A box's channels share one clock, so its error matters only against another box."""
    seconds, causes = tags["scans"] / rate, []
    if unset := seconds[~np.isin(tags["clock"], (_ON_CRYSTAL, _GPS_LOCKED))].sum():
        causes.append(f"{format_duration(unset)} were recorded before the clock had a GPS lock")
    if (drifting := seconds[tags["clock"] == _ON_CRYSTAL].sum()) > _LONGEST_ON_CRYSTAL_S:
        causes.append(f"the clock ran without GPS for {format_duration(drifting)}")
    error_s = 1e-6 * np.abs(tags["clock_error"].astype(float)).max()
    if 360 * _HIGHEST * rate * error_s > _MOST_DEGREES:
        causes.append(f"the box found its clock up to {significant(1000 * error_s)} ms out")
    if not causes:
        return []
    return [f"{path}: {', and '.join(causes)}; that matters only with a remote or another station's H, so check those"]
