"""Several sections on one ground: the same origin of distance, the same window and the same colours."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from mtcore.figures.chart import Chart
from mtcore.figures.inversion_section import Window, colour_limits, section_panel, section_title
from mtcore.geography import local_metres
from mtcore.inversion.cross_section import CrossSection, of_section
from mtcore.inversion.section import Section
from mtcore.project.file import Project
from mtcore.workflows.inversion import named, runs

_PARALLEL = 0.7  # the cosine of 45°: lines that differ more in bearing share no axis of distance
_IN_ONE_COLUMN = 3  # sections


def _along_axis(section: Section, places: np.ndarray, axis: np.ndarray) -> tuple[float, float]:
    """The scale and the offset in metres that take a section's distances to those along `axis`, by least squares."""
    scale, offset = np.polyfit(section.data.distances, places @ axis, 1)
    return float(scale), float(offset)


def _moved(picture: CrossSection, scale: float, offset: float) -> CrossSection:
    def own(at: np.ndarray) -> np.ndarray:
        return (np.asarray(at) - offset) / scale

    order = slice(None, None, int(np.sign(scale)))
    return replace(
        picture,
        names=picture.names[order],
        places=None if picture.places is None else picture.places[order],
        distances=(scale * picture.distances + offset)[order],
        ground=lambda at: picture.ground(own(at)),
        resistivity=lambda at, depth: picture.resistivity(own(at), depth),
        doi=lambda at: picture.doi(own(at)),
        outlines=tuple((name, points * [scale, 1] + [offset, 0]) for name, points in picture.outlines),
    )


def on_one_ground(sections: Sequence[Section]) -> list[CrossSection]:
    """With distance measured along the first one's axis, so that what lies abreast on the map lies abreast here.

    A line that runs more across that axis than along it keeps its own distances.
    """
    longitudes, latitudes = np.concatenate([section.data.places for section in sections]).T
    ends = np.cumsum([len(section.data.names) for section in sections])[:-1]
    points = np.split(local_metres(latitudes, longitudes), ends)
    strike = np.radians(sections[0].data.strike)
    axis = np.array([np.cos(strike), -np.sin(strike)])
    bearings = [(own[-1] - own[0]) / np.linalg.norm(own[-1] - own[0]) for own in points]
    parallel = [abs(each @ bearings[0]) > _PARALLEL for each in bearings]
    origin = min((own @ axis).min() for own, shares in zip(points, parallel, strict=True) if shares)
    pictures = []
    for section, own, shares in zip(sections, points, parallel, strict=True):
        scale, offset = _along_axis(section, own, axis) if shares else (1.0, origin)
        pictures.append(_moved(of_section(section), scale, offset - origin))
    return pictures


def comparison_chart(sections: Mapping[str, Section], depth: float | None = None) -> Chart:
    """Sections by their titles, with the same distances, elevations and colours."""
    pictures = on_one_ground(list(sections.values()))
    left, right = min(each.span[0] for each in pictures), max(each.span[1] for each in pictures)
    window = Window(left, right, depth or max(each.usual_depth for each in pictures))
    limits = colour_limits(pictures)
    panels = [section_panel(each, window, limits, title) for title, each in zip(sections, pictures, strict=True)]
    bottoms, tops = np.transpose([panel.extent("y") for panel in panels])
    panels = [replace(panel, y=replace(panel.y, limits=(bottoms.max(), tops.max()))) for panel in panels]
    columns = [panels] if len(panels) <= _IN_ONE_COLUMN else [panels[::2], panels[1::2]]
    return Chart("Sections on one ground", columns)


def finished_sections(
    project: Project, names: Sequence[str] = (), on_stale: Callable[[str], None] | None = None
) -> dict[str, Section]:
    """By their titles: the named results, or those of every run, line by line. Unfinished ones are left out.

    `on_stale` gets the title of each that is out of date.
    """
    known = named.all_runs(project)
    lines = [run.line_name for run in known.values()]
    found = {}
    for name in names or sorted(known, key=lambda each: lines.index(known[each].line_name)):
        section = runs.load_section(runs.folder_of(project, name))
        if section and section.state.stopped_because:
            current = runs.is_current(project, name, section)
            found[title := section_title(name, section, current)] = section
            if on_stale and not current:
                on_stale(title)
    return found
