"""A project's 3D results along its lines, and in the report."""

import numpy as np

from mtcore.errors import SfericError
from mtcore.figures import volume as charts
from mtcore.figures.chart import Chart
from mtcore.figures.inversion_section import Window, section_panel
from mtcore.inversion.cross_section import CrossSection
from mtcore.inversion3d.design import skin_depths
from mtcore.inversion3d.result import Result3D
from mtcore.inversion3d.views import cut, usual_depth
from mtcore.project.file import Project
from mtcore.workflows.curves.profile import measured_profile, profile_of
from mtcore.workflows.inversion3d import runs, store

_REPORT_SLICES = 4
_SHALLOWEST, _DEEPEST = 0.5, 4.0  # times the usual depth of a slice


def finished_volume(project: Project, name: str) -> Result3D | None:
    result = store.load_volume(store.folder_of(project, name))
    return result if result and result.state.stopped_because else None


def along_line(project: Project, result: Result3D, line: str) -> CrossSection:
    """The section under a named line, whether or not its stations were inverted."""
    profile = measured_profile(project, line=line)
    if len(profile.stations) < 2:
        raise SfericError(f"the line {line} has fewer than two stations with curves; add some", project.path)
    places = np.array([(tf.longitude, tf.latitude) for tf in profile.stations])
    picture = cut(result.volume, profile.names, places, usual_depth(result), profile.line.azimuth)
    if not picture.doi(picture.distances).any():
        raise SfericError(f"the line {line} lies outside what this model resolves; choose another", project.path)
    return picture


def _report_levels(result: Result3D) -> list[charts.Level]:
    """A wide survey sees deep, but its slices still start within the shortest skin depth, where a clay cap lies."""
    usual = charts.Level.usual(result).metres
    first = min(_SHALLOWEST * usual, skin_depths(result.data)[0])
    return [charts.Level(float(f"{depth:.2g}")) for depth in np.geomspace(first, _DEEPEST * usual, _REPORT_SLICES)]


def run_charts(project: Project, name: str, result: Result3D) -> list[Chart]:
    """Slices, a section along each named line, and the misfit."""
    title = charts.volume_title(f"3D inversion {name}", result, runs.is_current(project, name, result))
    limits = charts.volume_limits(result)
    found = [Chart.of(title, charts.slice_panel(result, level, limits, named=True)) for level in _report_levels(result)]
    for line in profile_of(project).lines:
        try:
            picture = along_line(project, result, line)
        except SfericError:  # a line elsewhere in the project
            continue
        found.append(Chart.of(title, section_panel(picture, Window.of(picture), limits, f"line {line}")))
    if result.has_fit:
        found += [Chart.of(f"Misfit of {title}", panel(result)) for panel in (charts.misfit_map, charts.period_panel)]
    return found
