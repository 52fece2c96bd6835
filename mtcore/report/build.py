"""Gathers what the report shows, and keeps it small enough to send."""

import os
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from mtcore.errors import Progress, SfericError, no_progress, part_of
from mtcore.formats.files import write_text
from mtcore.project.file import Project
from mtcore.project.schema.report import ReportSettings
from mtcore.utc import format_time
from mtcore.version import __version__
from mtcore.words import plural

if TYPE_CHECKING:
    from mtcore.figures.chart import Chart
    from mtcore.report.chapters import Part
    from mtcore.report.markup import Content
    from mtcore.workflows.stations.overview import Facts

_BYTES_A_STATION = 100_000
_FINENESS = ((120, 128), (96, 64), (72, 32))  # dots an inch and colours, tried in turn until the report is small
_MAP_INCHES = (9.0, 5.0)
_CURES = {
    "not processed": "process first",
    "out of date": "process again first",
    "unreadable": "the report says why",
}


@dataclass(frozen=True)
class Report:
    """A report that was written. `size` is in bytes, and `warnings` say what it lacks."""

    path: Path
    stations: int
    size: int
    warnings: tuple[str, ...]

    def __str__(self) -> str:
        return f"{self.path}: {plural(self.stations, 'station')}, {self.size / 1000:.0f} kB"


def report_settings(project: Project) -> ReportSettings:
    return project.section("report", ReportSettings)


def _location_map(facts: "Mapping[str, Facts]", grades: list[str]) -> "tuple[list[Chart], str]":
    """The map, and a line on the stations that are not on it."""
    import numpy as np

    from mtcore.figures.stations import far_off, location_chart
    from mtcore.workflows.stations.overview import places, positions

    names = list(facts)
    points = positions(names, facts)
    far, unknown = far_off(points), np.isnan(points).any(axis=1)
    if unknown.all():
        return [], "No station has a position." if names else ""
    away = [f"{names[i]} ({np.hypot(*points[i]) / 1000:.3g} km away)" for i in np.flatnonzero(far)]
    away += [f"{names[i]} (no position)" for i in np.flatnonzero(unknown)]
    chart = location_chart(
        names, points, grades, points[~far], _MAP_INCHES[0] / _MAP_INCHES[1], places=places(names, facts)
    )
    return [chart], f"Not on the map: {', '.join(away)}." if away else ""


def _content(part: "Part", pictures: "list[Content]", local: Callable[[str], str]) -> "list[Content]":
    from mtcore.report.markup import tag

    facts = [(tag("dt", label), tag("dd", local("\n".join(lines)))) for label, lines in part.facts.items() if lines]
    aside = "\n".join(filter(None, [part.text, *(f"Left out: {local(text)}" for text in part.left_out)]))
    return [
        tag("h3", part.heading, kind="part") if part.heading else None,
        tag("dl", facts) if facts else None,
        [tag("p", tag("b", "Warning: "), local(text), kind="warning") for text in part.warnings],
        pictures,
        tag("p", aside, kind="aside note") if aside else None,
    ]


def write_report(
    project: Project,
    path: str | Path | None = None,
    settings: ReportSettings | None = None,
    progress: Progress = no_progress,
) -> Report:
    """Write the results as they stand, by default to `results/report.html`. Nothing is processed."""
    from mtcore.project.outputs import RESULTS
    from mtcore.report.chapters import Part, survey_chapters
    from mtcore.report.page import report_page, station_sections, tomorrow_section
    from mtcore.report.pictures import Drawing
    from mtcore.report.stations import station_entry
    from mtcore.workflows.curves.dressing import dressing_of
    from mtcore.workflows.stations import overview, review
    from mtcore.workflows.stations.decisions import list_names

    settings, path = settings or report_settings(project), Path(path or project.path.parent / RESULTS / "report.html")
    path = path / "report.html" if path.is_dir() else path
    if path.suffix.lower() not in (".html", ".htm"):
        raise SfericError(
            "a report is written as .html; use that suffix, or export the table of stations instead", path
        )

    def local(text: str) -> str:
        return text.replace(f"{project.folder}{os.sep}", "")

    stored, facts, entries = overview.stored_facts(project), {}, []
    for done, name in enumerate(project.names):
        progress(0.4 * done / len(project.names), name)
        facts[name] = overview.facts_of(project, name, stored.get(name))
        entries.append(station_entry(project, name, facts[name], overview.standing_of(project, name)))
    warnings = [
        f"{list_names(names)}: {state}; {cure}"
        for state, cure in _CURES.items()
        if (names := [entry.name for entry in entries if entry.cells["State"] == state])
    ]
    location, caption = _location_map(facts, [entry.grade for entry in entries])
    parts = survey_chapters(project, settings, part_of(progress, 0.4, 0.7))
    parts = {"Map": [Part(charts=location, text=caption)], **parts} if location or caption else parts
    warnings += [f"left out of {key}: {text}" for key, own in parts.items() for part in own for text in part.left_out]
    for part in (part for own in parts.values() for part in own if part.stale):
        warnings.append(f"{part.stale} is out of date; invert again")
        part.warnings = [warnings[-1], *part.warnings]
    dressing = dressing_of(project)
    warnings += dressing.notes
    if "Methods" in parts:
        doubted = ", ".join(entry.name for entry in entries if entry.warnings)
        parts["Methods"][0].facts["Warnings"] = [f"Under Stations, for {doubted}."] if doubted else []
    if not entries and not any(part.charts for own in parts.values() for part in own):
        empty = "there is nothing to report; add stations or magnetic files"
        raise SfericError(warnings[0]) if warnings else SfericError(empty, project.path, setting="project")
    sections, title = station_sections(entries), settings.title or dressing.settings.title or project.folder.name
    again = review.tomorrow(project)
    again["reason"] = [reason and local(reason) for reason in again["reason"]]
    sections["To measure again"] = tomorrow_section(again)
    byline = " · ".join(
        filter(None, (settings.author, f"{format_time(time.time())[:16]} UTC", f"Sferic {__version__}"))
    )
    drawings: dict[Chart, Drawing] = {}
    charts = [(heading, chart) for heading, own in parts.items() for part in own for chart in part.charts]
    for done, (heading, chart) in enumerate(charts):
        progress(0.7 + 0.3 * done / len(charts), "drawing")
        drawings[chart] = Drawing(dressing.dressed(chart), _FINENESS[0][0], _MAP_INCHES if heading == "Map" else None)
    for dpi, colours in _FINENESS:
        chapters: dict[str, list[Content]] = {
            heading: [
                _content(part, [drawings[each].picture(dpi, colours) for each in part.charts], local) for part in own
            ]
            for heading, own in parts.items()
        }
        order = ("Map", "Quality", "To measure again", *chapters, "Stations")
        page = report_page(title, byline, settings.note, {key: (chapters | sections).get(key) for key in order})
        if len(page.encode()) < _BYTES_A_STATION * len(entries) or not entries:
            break
    write_text(path, page)
    return Report(path, len(entries), len(page.encode()), tuple(warnings))
