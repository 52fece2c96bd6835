"""`sferic conductor`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mtcore.errors import SfericError
from tui.cli import running
from tui.cli.flags import SET, Flag, Given
from tui.cli.inversion_layers import ERROR_FLOOR, Output, needed
from tui.cli.options import Ascii, Overlay, Style, refuse_on_project
from tui.cli.output import dressing, print_chart, print_table, progress_line, say, warn

if TYPE_CHECKING:
    from mtcore.inversion.columns import Columns
    from mtcore.workflows.conductor.maps import ModelMaps

_CONDUCTOR = (
    Flag("--below", "conductor.below", "OHM_M", "The conductor's greatest resistivity. [default: 10]", float),
    Flag("--run", "conductor.runs", "NAME,...", "A project's runs, in place of 1D models."),
    Flag("--depth", "conductor.depths", "M,...", "Also slice the models at these depths."),
    Flag("--elevation", "conductor.elevations", "M,...", "Also slice them at these elevations."),
    Flag(
        "--format",
        "conductor.formats",
        "KIND,...",
        "Also write the maps as pdf, svg, grd, asc, kmz, kml, shp or geojson.",
    ),
)


def _loose(paths: list[Path], fitting: Given) -> tuple["Columns", list[Path]]:
    """The models of folders of results and of transfer functions, and the files that were read."""
    from mtcore.inversion.columns import Columns
    from mtcore.inversion.options import Options1D
    from mtcore.workflows.conductor import models
    from mtcore.workflows.curves.station_set import StationSet

    found = sum((models.columns_of_result(path) for path in paths if models.is_result(path)), Columns())
    if not (curves := [path for path in paths if not models.is_result(path)]):
        return found, []
    options, stations = fitting.onto(Options1D()), StationSet.open(curves).named_apart()
    running.spare(stations.sources)
    with progress_line("inverting") as progress:
        try:
            return found + models.columns_of_files(stations, options, progress), stations.sources
        except SfericError as error:
            raise error.at(curves[0]) from None


def _print_stations(maps: "ModelMaps") -> None:
    from tui.text.conductor import with_range

    rows = [
        [
            maps.models.columns[at].station,
            *(with_range(each) for each in (found.top, found.base, found.conductance)),
            found.note,
        ]
        for at in maps.stations
        for found in [maps.conductors[at]]
    ]
    print_table(["station", "top m (range)", "base m (range)", "S (range)", "note"], rows)


def conductor(
    paths: Annotated[list[Path], typer.Argument(help="EDIs, their folder, a project, or folders of inversions.")],
    output: Output = None,
    *,
    given: Annotated[Given, _CONDUCTOR],
    fitting: Annotated[Given, ERROR_FLOOR],
    overlay: Overlay = None,
    style: Style = None,
    others: Annotated[Given, SET],
    ascii: Ascii = None,
) -> None:
    """Map the top, base, thickness and conductance of the shallow conductor, and slice the models."""
    from mtcore.project.schema.conductor import ConductorSettings
    from mtcore.workflows.conductor import conductor_settings, files, models
    from mtcore.workflows.conductor.maps import ModelMaps
    from mtcore.workflows.curves.station_set import project_among

    project, inputs = project_among(paths), list[Path]()
    settings = (given | others).onto(conductor_settings(project) if project else ConductorSettings(), "conductor")
    if project:
        refuse_on_project(fitting, table="[inversion.layered]")
        folder = output or files.folder_of(project)
        with progress_line("inverting") as progress:
            found = models.columns_of_project(project, settings.runs, progress)
    elif settings.runs:
        raise typer.BadParameter("--run needs a project; without one, give the inversion's folder as a PATH")
    else:
        folder = needed(output)
        found, inputs = _loose(paths, fitting)
    maps, look = ModelMaps(found, settings), dressing(overlay, style)
    with progress_line("drawing") as progress:
        written = files.write_conductor(maps, folder, look, [*paths, *inputs, *(overlay or ())], progress)
    chart = maps.chart("base") if maps.crs else None
    notes = [*maps.notes, *look.notes, *(look.unseen(chart) if chart else ()), files.left_over(folder, written)]
    for note in dict.fromkeys(filter(None, notes)):
        warn(note)
    if chart:
        say(chart.title)
        print_chart(look.dressed(chart), 24, ascii)
    _print_stations(maps)
    say(f"{folder}: {len(written)} files. The conductor is {maps.summary}.")
