"""What the report says about each station."""

import contextlib
import os
from collections.abc import Sequence
from math import isfinite

import numpy as np

from mtcore.errors import SfericError
from mtcore.estimation.options import Mask
from mtcore.estimation.quality import GRADES
from mtcore.project.file import Project
from mtcore.project.schema.station import Station
from mtcore.project.schema.tensor import Treatment
from mtcore.project.stamps import remotes_in_words, why_remote
from mtcore.report.page import StationEntry
from mtcore.settings import Settings
from mtcore.timeseries.selection import spans_of
from mtcore.transfer import TransferFunction
from mtcore.utc import format_duration, format_time, merge_spans, seconds_covered
from mtcore.words import significant
from mtcore.workflows.curves.corrected import apply_corrections, statics_of
from mtcore.workflows.curves.treatment import settings_of
from mtcore.workflows.stations.overview import Facts, Standing
from mtcore.workflows.stations.recordings import is_remote_only
from mtcore.workflows.stations.results import transfer_function

_MOST_LINES = 12
_STALE = "These curves are out of date, as the data or the settings have changed; process the station again."


def _first(lines: Sequence[str]) -> list[str]:
    more = len(lines) - _MOST_LINES
    return [*lines[:_MOST_LINES], f"and {more} more, which the project file lists"] if more > 1 else list(lines)


def _span(start: float, end: float) -> str:
    return f"{format_time(start)[:19]} for {format_duration(end - start)}"


def _mask(mask: Mask) -> str:
    periods = " to ".join(dict.fromkeys(significant(period) for period in (mask.shortest, mask.longest))) + " s"
    periods += f" in {' and '.join(mask.components)}" if mask.components else ""
    return periods if mask.start is None or mask.end is None else f"{periods}, {_span(mask.start, mask.end)}"


def _changed_fields(settings: Settings) -> list[str]:
    """The fields that are not at their defaults, on one line."""
    fields = settings.fields()
    text = ", ".join(f"{key} = {fields[key].show(getattr(settings, key))}" for key in settings.to_table())
    return [text] if text else []


def _rejection_lines(station: Station, recorded: np.ndarray, rejected: np.ndarray) -> list[str]:
    if not len(rejected):
        return ["nothing"]
    seconds = seconds_covered(rejected, *recorded.T).sum()
    total = f"{format_duration(seconds)}, {seconds / np.diff(recorded).sum():.0%} of the recording"
    each = [", ".join(filter(None, (_span(i.start, i.end), i.why))) for i in station.rejected]
    return [total, *_first(each)]


def _treatment(project: Project, name: str) -> list[str]:
    treatment, shift = settings_of(project).of(name), statics_of(project).shifts.get(name)
    lines = [str(treatment)] if str(treatment) != str(Treatment()) else []
    if shift and (modes := [f"{mode} {v:+.2f}" for mode in ("xy", "yx") if (v := getattr(shift, mode)) is not None]):
        lines.append(f"static shift of {', '.join(modes)} decades taken out ({shift.method})")
    return lines


def _recording(project: Project, name: str, facts: Facts, rejected: np.ndarray) -> dict[str, list[str]]:
    station, rates = project.station(name), ", ".join(f"{rate:g}" for rate in facts.rates)
    start = f" from {format_time(facts.spans[0][0])[:19]} UTC" if facts.timed else ""
    return {
        "Recorded": [f"{format_duration(facts.seconds)}{start} at {rates} Hz; {' '.join(facts.channels)}"],
        "H from": [facts.h_from] if facts.h_from else [],
        "Remote": list(
            dict.fromkeys(
                why_remote(project, run) or remotes_in_words(project, run) or "none" for run in project.runs(name)
            )
        ),
        "Filters": _first([str(step) for step in station.filters if step.enabled]) or ["none"],
        "Rejected": _rejection_lines(station, np.array(facts.spans), rejected),
        "Selection": _changed_fields(station.selection),
        "Estimation": _changed_fields(station.estimation),
    }


def _curves(project: Project, name: str) -> tuple[TransferFunction | None, TransferFunction | None]:
    """As measured, and as corrected. A station that cannot be read says so in its standing."""
    tf = None
    with contextlib.suppress(SfericError):
        if (tf := transfer_function(project, name)) and _treatment(project, name):
            return tf, apply_corrections(project, tf)
    return tf, None


def station_entry(project: Project, name: str, facts: Facts, standing: Standing) -> StationEntry:
    def local(text: str) -> str:
        """The office has no use for this machine's folders."""
        return text.replace(f"{project.folder}{os.sep}", "")

    station, (tf, lines) = project.station(name), _curves(project, name)
    state = "unreadable" if facts.error else {"new": "not processed"}.get(standing.state, standing.state)
    state = "remote only" if is_remote_only(project, name, lambda: facts.channels) else state
    reason = local(facts.error or standing.reason)
    rejected = merge_spans([*spans_of(station.rejected), *station.selection.outside()])
    known = tf.periods[np.isfinite(tf.z).any(axis=(1, 2))] if tf else []
    position = {
        "Latitude": (facts.latitude, 5),
        "Longitude": (facts.longitude, 5),
        "Elevation (m)": (facts.elevation, 0),
    }
    cells = {
        "State": state,
        "Reason": reason,
        "Periods (s)": f"{significant(known[0])} to {known[-1]:.4g}" if len(known) else "",
    }
    cells["Remote"] = (remotes_in_words(project, name) or "") if facts.rates else ""
    cells |= {key: f"{value:.{digits}f}" if isfinite(value) else "" for key, (value, digits) in position.items()}
    files = [path for run in map(project.station, project.runs(name)) for path in (run.path, *run.more_paths)]
    about = {"Note": [station.note] if station.note else [], "File": files}
    about["Found"] = _first([local(finding.text) for finding in standing.found if not finding.warning])
    about |= _recording(project, name, facts, rejected) if facts.rates else {}
    about |= {
        "Masked": _first([_mask(mask) for mask in station.masks]),
        "Overrides": _changed_fields(station.overrides),
    }
    about["Read with"] = _changed_fields(station.read)
    about["Lines"] = _treatment(project, name) if lines else []
    warnings = [local(finding.text) for finding in standing.found if finding.warning]
    warnings = [text for text in (lines.stale if lines and tf else ()) if tf and text not in tf.stale] + warnings
    if state in ("out of date", "unreadable"):
        warnings.insert(0, _STALE if state == "out of date" else reason)
    verdict = f"{GRADES[standing.grade]}: {standing.reason}; {state}" if standing.grade else state
    recorded = np.reshape(facts.spans, (-1, 2))
    return StationEntry(name, standing.grade, verdict, cells, about, warnings, tf, lines, recorded, rejected)
