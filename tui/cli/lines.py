"""`sferic line` and `sections`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mtcore.errors import SfericError
from tui.cli.flags import Flag, Given
from tui.cli.options import Ascii, Figure, Overlay, Style
from tui.cli.output import print_chart, print_table, say, warn, write_figure

if TYPE_CHECKING:
    from mtcore.project.file import Project

ProjectPath = Annotated[Path, typer.Argument(metavar="PROJECT", help="A project, or its folder.")]
_PLACING = (
    Flag("--ends", "ends", "LAT,LON,LAT,LON", "Take the stations near the line between two places instead."),
    Flag("--corridor", "corridor", "METRES", "How near. [default: 500]", float),
    Flag("--strike", "strike", "DEG", "Geological strike, clockwise from north.", float),
    Flag("--azimuth", "azimuth", "DEG", "Of the line.", float),
)


def _describe(project: "Project", name: str) -> None:
    from mtcore.workflows.curves.lines import extent
    from mtcore.workflows.curves.profile import line_of, measured_profile
    from mtcore.workflows.inversion.named import runs_of_line

    profile, strike = measured_profile(project, line=name), line_of(project, name).strike
    for note in filter(None, [*profile.notes, profile.areal]):
        warn(f"{name}: {note}")
    say(f"{name}: {extent(profile)}; " + ("no strike of its own" if strike is None else f"strike {strike:zg}°"))
    say(f"  stations: {', '.join(profile.names) or 'none'}")
    say(f"  runs: {', '.join(runs_of_line(project, name)) or 'none'}")


def line(
    path: ProjectPath,
    name: Annotated[str, typer.Argument(help="The line. With no name, all are listed.")] = "",
    stations: Annotated[str, typer.Option(metavar="A,B,…", help="Its stations.")] = "",
    *,
    given: Annotated[Given, _PLACING],
    remove: Annotated[bool, typer.Option("--remove", help="Remove the line. Its results stay on disk.")] = False,
) -> None:
    """Define a named line, by its stations or by its ends; or list the lines.

    `profile`, `static-shift` and `invert2d` then take --line NAME.
    """
    from mtcore.project.file import Project
    from mtcore.project.schema.profile import PROFILE, LineSettings
    from mtcore.workflows.curves.lines import line_changes, removal_changes
    from mtcore.workflows.curves.profile import line_of, profile_of

    listed = tuple(filter(None, map(str.strip, stations.split(","))))
    if not name and (listed or given or remove):
        raise typer.BadParameter("name the line after the project, as in `sferic line survey A`")
    if listed and "ends" in given.values:
        raise typer.BadParameter("give either --stations or --ends")
    project = Project(path)
    if remove:
        with project.locked():
            project.edit(removal_changes(project, name), f"removing the line {name}")
        say(f"The line {name} is removed. Its results stay on disk.")
        return
    if listed or given:
        with project.locked():
            old = line_of(project, name) if name in (PROFILE, *profile_of(project).lines) else LineSettings()
            if listed or "ends" in given.values:
                old = replace(old, stations=listed, ends=())
            project.edit(line_changes(project, name, given.onto(old)), f"the line {name}")
    for each in [name] if name else profile_of(project).line_names:
        _describe(project, each)


def sections(
    path: ProjectPath,
    names: Annotated[list[str] | None, typer.Argument(metavar="RUN...", help="[default: all that have ended]")] = None,
    depth: Annotated[
        float | None, typer.Option(metavar="METRES", min=1, max=1e7, help="How deep the plot goes.")
    ] = None,
    figure: Figure = None,
    overlay: Overlay = None,
    style: Style = None,
    ascii: Ascii = None,
) -> None:
    """Compare a project's 2D sections on one ground: the same distances, elevations and colours."""
    from mtcore.project.file import Project
    from mtcore.settings import unknown
    from mtcore.workflows.inversion import comparison, named

    project = Project(path)
    kept = named.kept_results(project)
    known = [*named.all_runs(project), *kept]
    for name in names or ():
        if name not in known:
            raise unknown("run", name, known).at(project.path)
    found = comparison.finished_sections(project, names or (), warn)
    if not found:
        raise SfericError("no 2D inversion has ended; run `sferic invert2d` first", project.path)
    if len(found) < len(set(names or ())):
        warn("a run that has not ended is left out")
    chart = comparison.comparison_chart(found, depth)
    write_figure(figure, lambda: chart, overlay, style)
    print_chart(chart, 14 * len(chart.columns[0]), ascii)
    print_table(["run", "stations"], [[title, " ".join(each.data.names)] for title, each in found.items()])
    if kept and not names:
        say(f"Earlier results, shown when named: {', '.join(kept)}")
