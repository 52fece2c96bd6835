"""The report's chapters on the survey as a whole: its methods, each line, and the magnetic maps."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mtcore.errors import Progress, SfericError
from mtcore.figures.chart import Chart
from mtcore.formats.files import read_text
from mtcore.inversion.section import Section
from mtcore.inversion3d.result import IMPORTED
from mtcore.project.file import Project
from mtcore.project.schema.inversion import RunSettings
from mtcore.project.schema.inversion3d import Run3D
from mtcore.project.schema.profile import PROFILE
from mtcore.project.schema.report import CHAPTERS, ReportSettings
from mtcore.report.methods import Facts, dimension_lines, settings_text, shift_lines, strike_lines, survey_methods
from mtcore.words import significant
from mtcore.workflows import inversion, magnetics
from mtcore.workflows.conductor import conductor_settings, files
from mtcore.workflows.conductor.maps import ModelMaps
from mtcore.workflows.conductor.models import columns_of_project
from mtcore.workflows.curves import profile
from mtcore.workflows.curves.lines import extent
from mtcore.workflows.curves.station_set import StationSet
from mtcore.workflows.inversion import comparison, named, runs
from mtcore.workflows.inversion3d import pictures, store
from mtcore.workflows.inversion3d import runs as runs3d
from mtcore.workflows.inversion3d.files import all_warnings

_MOST_BYTES = 10_000_000  # of a run's summary


@dataclass
class Part:
    """A stretch of a chapter. `left_out` says what could not be made, and `text` stands under the charts.

    `stale` names the result that it shows, if that is out of date.
    """

    heading: str = ""
    facts: Facts = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    charts: list[Chart] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    text: str = ""
    stale: str = ""

    def __bool__(self) -> bool:
        return bool(self.facts or self.warnings or self.charts or self.left_out or self.text)


def _drawn(heading: str, make: Callable[[], list[Chart]]) -> Part:
    try:
        return Part(heading, charts=make())
    except SfericError as error:
        return Part(heading, left_out=[str(error)])


def _summary(folder: Path) -> dict[str, Any]:
    """A run's own, since the project's settings may have changed after it."""
    try:
        return json.loads(read_text(folder / "summary.json", _MOST_BYTES))
    except (SfericError, OSError, ValueError):
        return {}


def _volume(project: Project, name: str) -> Part:
    if (result := pictures.finished_volume(project, name)) is None:
        return Part()
    part, periods = _drawn(name, lambda: pictures.run_charts(project, name, result)), result.data.periods
    settings = _summary(store.folder_of(project, name)).get("settings", {})
    part.facts = {
        "Stations": [", ".join(result.data.names)],
        "Data": [f"{result.data.count} from {significant(periods[0])} to {periods[-1]:.4g} s"],
        "Mesh": [" x ".join(map(str, result.domain.mesh.shape)) + " cells"],
        "Fit": [f"{result.rms_text} after {result.state.iterations} iterations; {result.state.stopped_because}"],
        "Settings": [", ".join(settings.get("imported", ())) or settings_text(settings, Run3D) or "not recorded"],
    }
    if result.state.stopped_because == IMPORTED:
        part.facts["Fit"] = [f"{result.rms_text}; imported"]
    part.warnings = all_warnings(result)
    part.stale = "" if runs3d.is_current(project, name, result) else f"the 3D run {name}"
    return part


def _run_facts(project: Project, name: str, section: Section) -> tuple[Facts, list[str]]:
    summary = _summary(runs.folder_of(project, name))
    state, periods = section.state, section.data.periods
    facts = {
        "Stations": [", ".join(section.data.names)],
        "Data": [f"{2 * section.data.known.sum()} from {significant(periods[0])} to {periods[-1]:.4g} s"],
        "Strike": [f"{section.strike:g}°"],
        "Fit": [
            f"RMS {section.rms:.2f} after {state.iterations} iterations; {state.stopped_because}",
            *section.remarks,
        ],
        "Settings": [settings_text(summary.get("settings", {}), RunSettings) or "not recorded"],
    }
    warnings = [*section.data.notes, *section.warnings, *runs.shift_warnings(section), *summary.get("warnings", ())]
    return facts, list(dict.fromkeys(filter(None, warnings)))


def _run(project: Project, name: str) -> Part:
    part = _drawn(f"2D inversion {name}", lambda: inversion.run_charts(project, name))
    if part.charts and (section := runs.load_section(runs.folder_of(project, name))):
        part.facts, part.warnings = _run_facts(project, name, section)
        part.stale = "" if runs.is_current(project, name, section) else f"the 2D run {name}"
    return part


def _line(project: Project, everyone: StationSet, name: str, wanted: Sequence[str]) -> list[Part]:
    parts = []
    if "profile" in wanted:
        parts.append(_drawn(CHAPTERS["profile"], lambda: profile.report_charts(project, name)))
    if "inversion" in wanted:
        parts.append(_drawn("1D inversion", lambda: inversion.stitched_charts(project, name)))
        parts += [_run(project, run) for run in named.runs_of_line(project, name)]
    if not any(parts) and (name == PROFILE or not {"profile", "inversion"} & set(wanted)):
        return []
    found = everyone.of_profile(name)
    line = found.along_line()
    facts = {
        "Line": [extent(line)],
        "Stations": [", ".join(line.names)],
        "Strike": strike_lines(found),
        "Dimensionality": dimension_lines(found),
        "Static shift": shift_lines(project, line.names)[0],
    }
    return [Part("", facts, list(filter(None, [line.areal, *line.notes]))), *parts]


def _compared(project: Project) -> list[Chart]:
    sections = comparison.finished_sections(project)
    return [comparison.comparison_chart(sections)] if len(sections) > 1 else []


def _conductor(project: Project) -> list[Part]:
    """Once the project has a `[conductor]` table, or its maps have been written."""
    settings = conductor_settings(project)
    if not (settings.to_table() or files.folder_of(project).is_dir()):
        return []
    try:
        maps = ModelMaps(columns_of_project(project, settings.runs), settings)
        charts = list(files.map_charts(maps).values())
    except SfericError as error:
        return [Part(left_out=[str(error)])]
    method = "the run's own model; the range is that of its other iterations that fit as well"
    if not settings.runs:
        method = "the median of each station's smooth model and of sharp layers that fit as well; the range is theirs"
    facts = {
        "Models": [maps.models.title],
        "Conductor": [maps.summary],
        "Depths": [method],
        "Settings": [settings_text(settings.to_table(everything=True), type(settings))],
    }
    return [Part("", facts, maps.notes, charts, stale="the map of the conductor" if maps.models.stale else "")]


def _without_repeats(chapters: dict[str, list[Part]]) -> None:
    """A warning of the whole survey stands only under Methods, and one of a whole line only at its head."""
    general = set(chapters["Methods"][0].warnings)
    for heading, parts in chapters.items():
        said = set() if heading == "Methods" else set(general)
        for part in parts:
            part.warnings = [text for text in dict.fromkeys(part.warnings) if text not in said]
            if not part.heading:
                said.update(part.warnings)


def survey_chapters(project: Project, settings: ReportSettings, progress: Progress) -> dict[str, list[Part]]:
    """By heading. A part that cannot be made says why."""
    everyone, lines = StationSet.of_project(project), named.lines_in_use(project)
    facts, warnings = survey_methods(project, everyone)
    chapters = {"Methods": [Part("", facts, warnings)]}
    for done, name in enumerate(lines):
        heading = "Profile" if name == PROFILE else f"Line {name}"
        progress(done / (len(lines) + 1), heading.lower())
        chapters[heading] = _line(project, everyone, name, settings.chapters)
    if "inversion" in settings.chapters:
        chapters["Sections compared"] = [_drawn("", lambda: _compared(project))]
        chapters["3D inversion"] = [_volume(project, name) for name in store.all_names(project)]
    if "conductor" in settings.chapters:
        chapters[CHAPTERS["conductor"]] = _conductor(project)
    if "magnetics" in settings.chapters:
        left_out: list[str] = []
        part = _drawn("", lambda: magnetics.report_charts(project, left_out))
        part.left_out += left_out
        chapters[CHAPTERS["magnetics"]] = [part]
    _without_repeats(chapters)
    return {heading: kept for heading, parts in chapters.items() if (kept := [part for part in parts if part])}
