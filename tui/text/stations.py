"""A station in words."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from math import isnan

from mtcore.estimation.quality import GRADES
from mtcore.figures.ticks import short
from mtcore.project.file import Project
from mtcore.project.stamps import remotes_in_words, why_remote
from mtcore.utc import format_duration, format_time
from mtcore.words import plural
from mtcore.workflows.stations.decisions import corrections_of
from mtcore.workflows.stations.overview import Candidate, Facts, Standing
from tui.widgets.cures import with_key
from tui.widgets.frames import Styled

STYLES = {
    **{"out of date": "yellow", "unreadable": "bold red", "accepted": "green", "missing": "bold red"},
    "to repeat": "bold red",
    **{"A": "green", "B": "green", "C": "yellow", "D": "bold red"},
}
"""For states, grades and a missing calibration."""
_MOST_FILES = 6
_READ_CORRECTIONS = ("declination", "calibration", "hx_coil", "hy_coil", "hz_coil")


def position(facts: Facts) -> str:
    if isnan(facts.latitude + facts.longitude):
        return "no position"
    height = "" if isnan(facts.elevation) else f", {facts.elevation:.0f} m"
    north, east = "SN"[facts.latitude >= 0], "WE"[facts.longitude >= 0]
    return f"{abs(facts.latitude):.5f}°{north} {abs(facts.longitude):.5f}°{east}{height}"


def times(facts: Facts) -> str:
    if not facts.timed:
        return f"{format_duration(facts.seconds)}, no clock"
    start, end = (format_time(time)[:16] for time in (facts.spans[0][0], facts.spans[-1][1]))
    return f"{start} to {end.removeprefix(start[:11])} UTC"


def rates(facts: Facts) -> str:
    return " ".join(f"{rate:g}" for rate in facts.rates) + " Hz"


def channels(facts: Facts) -> str:
    return ", ".join(
        name + ("" if isnan(length) else f" {length:g} m") + (f" {azimuth:g}°" if name != "hz" else "")
        for name, azimuth, length in zip(facts.channels, facts.azimuths, facts.dipoles, strict=True)
    ) + (f"; H from {facts.h_from}" if facts.h_from else "")


RUN_COLUMNS = ("run", "", "start (UTC)", "length", "dipoles", "x", "Hz", "remote")


def run_row(project: Project, name: str, facts: Facts) -> list[str]:
    """By `RUN_COLUMNS`, for a run or a whole station. A site of several runs has no layout of its own."""
    own, (site, run) = project.station(name), project.site_and_run(name)
    label, state = f" {run}" if run else site, ("on" if own.enabled else "off") * bool(run)
    if not facts.rates:
        return [label, state, "unreadable" if facts.error else "imported", "", "", "", "", ""]
    start = format_time(facts.spans[0][0])[:16] if facts.timed else "no clock"
    lengths = "/".join(f"{length:g}" for length in facts.dipoles if not isnan(length))
    layout = [lengths and f"{lengths} m", f"{facts.azimuths[0]:g}°", "yes" if "hz" in facts.channels else "no"]
    remote = remotes_in_words(project, name) or "none"
    return [label, state, start, format_duration(facts.seconds), *(["", "", ""] if own.runs else layout), remote]


def _run_in_words(project: Project, run: str) -> str:
    label = project.site_and_run(run)[1] + ("" if project.station(run).enabled else " (off)")
    return f"{label}, remote {why_remote(project, run) or remotes_in_words(project, run) or 'none'}"


def sensors(facts: Facts) -> list[str]:
    """A line for each channel that has a serial or a calibration to name."""
    return [
        f"{name} {serial}".strip() + (f": {source}" if source else "")
        for name, (serial, source) in zip(facts.channels, facts.sensors, strict=False)
        if serial or source
    ]


def candidate(each: Candidate, standings: Mapping[str, Standing]) -> str:
    parts = [f"shares {each.share:.0%}"]
    parts += [] if isnan(each.distance_m) else [f"{short(each.distance_m / 1000, 2)} km away"]
    parts += [f"grade {standing.grade}"] if (standing := standings.get(each.name)) and standing.grade else []
    parts += [f"lacks {' '.join(f'{rate:g}' for rate in each.lacking)} Hz"] if each.lacking else []
    return ", ".join(parts)


def verdict(standing: Standing | None, error: str = "") -> Styled:
    """The grade and its reason, or what to do next."""
    if standing is None:
        return "Reading…", "grey"
    if error or standing.state == "unreadable":
        return f"! {error or standing.reason}", "bold red"
    if standing.state == "new":
        return "Not processed yet: p processes it (P does all), and 5 shows its curves."
    graded = f"Grade {standing.grade}, {GRADES[standing.grade]}: {standing.reason}." if standing.grade else ""
    if standing.state == "out of date":
        return f"Out of date: p processes it again. {graded}", "yellow"
    return graded, STYLES.get(standing.grade, "")


def _findings(standing: Standing | None, with_cure: Callable[[str, str], str] = with_key) -> list[Styled]:
    found = sorted(standing.found if standing else (), key=lambda finding: not finding.warning)
    texts = [with_cure(finding.text, finding.setting) for finding in found]
    return [(f"! {text}", "red") if each.warning else f"- {text}" for each, text in zip(found, texts, strict=True)]


def summary(project: Project, name: str, facts: Facts | None, standing: Standing | None) -> list[Styled]:
    """A few lines, the weightiest first."""
    if facts is None or facts.error:
        return [verdict(Standing("unreadable", reason=with_key(facts.error, facts.setting)) if facts else None)]
    lines: list[Styled] = [position(facts) + (f" · {times(facts)}" if facts.rates else "")]
    if facts.calibrated is False:
        lines.append(("! The calibration is missing; c names its folder or corrects a coil.", "bold red"))
    if facts.rates and not {"hx", "hy"} & set(facts.channels):
        lines.append(("! It has only E: H takes hx and hy from another station.", "yellow"))
    lines += [verdict(standing), *_findings(standing)]
    lines += [f"Note: {note}"] if (note := project.station(name).note) else []
    return lines + ([(f"{rates(facts)} · {channels(facts)}", "grey")] if facts.rates else [])


def details(
    project: Project,
    name: str,
    facts: Facts,
    standing: Standing | None,
    with_cure: Callable[[str, str], str] = with_key,
) -> list[Styled]:
    """`with_cure(text, setting)` words a finding's cure: as a key, unless a command gives its own."""
    station = project.station(name)
    files = facts.files or (station.path,)
    many = len(files) > _MOST_FILES  # they then come last, where they hide nothing
    rows = {"Files": f"{files[0]} and {len(files) - 1} more" if many else ", ".join(files), "Position": position(facts)}
    if facts.rates:
        rows |= {
            "Time": times(facts),
            "Rates": rates(facts),
            "Channels": channels(facts),
            "Calibration": "found"
            if facts.calibrated
            else "MISSING: put its files beside the data, or name their folder",
            "Sensors": "; ".join(sensors(facts)),
            "Remote": why_remote(project, name) * (not station.runs) or remotes_in_words(project, name) or "none",
            "Runs": "; ".join(_run_in_words(project, run) for run in project.runs(name, True) if run != name),
            "Filters": "; ".join(map(str, station.filters)) or "none",
            "Rejected": f"{len(station.rejected)} intervals",
            "Weighting": station.estimation.weighting,
        }
    changed = corrections_of(project, name)
    keys = [key for key in changed.to_table() if key in station.overrides.fields() or key in _READ_CORRECTIONS]
    corrected = ", ".join(f"{key} {changed.fields()[key].show(getattr(changed, key))}" for key in keys)
    rows |= {"Masks": str(len(station.masks)), "Corrected": corrected or "nothing", "Note": station.note}
    rows["Other files"] = ", ".join(files[1:]) if many else ""
    lines = [f"{label:<13}{text}" for label, text in rows.items() if text]
    return [*_findings(standing, with_cure), "", *lines]


def tally(names: Sequence[str], facts: Mapping[str, Facts], standings: Mapping[str, Standing], marked: int) -> str:
    """Such as `3 marked · 14 stations: 2 new, 12 processed`."""
    counts = Counter(
        "being read"
        if name not in facts or name not in standings
        else "unreadable"
        if facts[name].error
        else standings[name].state
        for name in names
    )
    states = ", ".join(f"{count} {state}" for state, count in sorted(counts.items()))
    return (f"{marked} marked · " if marked else "") + f"{plural(len(names), 'station')}: {states}"
