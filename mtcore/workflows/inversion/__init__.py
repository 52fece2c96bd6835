"""A project's inversions and forward models, in `layered`, `runs` and `forward`."""

from mtcore.figures.chart import Chart
from mtcore.project.file import Project
from mtcore.project.schema.inversion import InversionSettings


def inversion_of(project: Project) -> InversionSettings:
    return project.section("inversion", InversionSettings)


def stitched_charts(project: Project, line: str = "") -> list[Chart]:
    """The stitched 1D models of a line, once the project's 1D models have been written."""
    from mtcore.figures.inversion_section import section_chart
    from mtcore.workflows.inversion import layered

    if layered.folder_of(project).is_dir() and (found := layered.invert_profile(project, line=line)).cross_section:
        return [section_chart(found.cross_section, found.title).noted(found.stale)]
    return []


def run_charts(project: Project, name: str) -> list[Chart]:
    """The section and residuals of a 2D run, if it has ended."""
    from mtcore.figures.inversion_section import residuals_chart, section_chart, section_title
    from mtcore.inversion.cross_section import of_section
    from mtcore.workflows.inversion import runs
    from mtcore.workflows.inversion.result_file import read_result

    path = runs.checkpoint(runs.folder_of(project, name))
    if not path.exists() or not (section := read_result(path)).state.stopped_because:
        return []
    current = runs.is_current(project, name, section)
    return [
        section_chart(of_section(section), section_title(f"2D inversion {name}", section, current)),
        residuals_chart(section, f"Residuals of {name}").noted("" if current else "out of date"),
    ]


def report_charts(project: Project) -> list[Chart]:
    """Those of the profile's 1D models, and of every run."""
    from mtcore.workflows.inversion.named import all_runs

    return [*stitched_charts(project), *(chart for name in all_runs(project) for chart in run_charts(project, name))]
