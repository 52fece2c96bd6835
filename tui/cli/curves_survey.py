"""`sferic strike`, `export` and `positions`: the transfer functions of many stations."""

import json
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mtcore.errors import SfericError
from mtcore.words import plural
from tui.cli.curves_options import (
    AsJson,
    BandOption,
    Decompose,
    Flip,
    Method,
    Rotate,
    Smooth,
    Stations,
    ZUnit,
    apply_treatments,
    json_number,
    listed,
    read_all,
    treatments,
)
from tui.cli.flags import Flag, Given, OutputPath
from tui.cli.options import (
    DECIMAL,
    SHEET,
    Ascii,
    Figure,
)
from tui.cli.output import print_chart, print_table, say, warn, warn_of_finding, write_figure

if TYPE_CHECKING:
    from mtcore.formats.positions import Position

Paths = Annotated[list[Path], typer.Argument(help="Transfer functions, folders of them, or one project.")]
_POSITIONS = (
    Flag("--crs", "read.crs", "ZONE", "For eastings and northings: such as 48S, or an EPSG code."),
    Flag("--columns", "read.columns", "LIST", "What the columns hold, such as station,longitude,latitude,_,elevation."),
    DECIMAL,
    SHEET,
)
_EXPORT = (
    Flag("--per-decade", "export.per_decade", None, "Interpolate to common periods.", int, low=1, high=50),
    Flag("--error-floor", "export.error_floor", "PERCENT", "ModEM: the least error of Z.", float, low=0, high=100),
    Flag("--tipper-floor", "export.tipper_floor", None, "ModEM: the least tipper error.", float, low=0, high=1),
    Flag("--elevations", "export.elevations", None, "ModEM: give depths below sea level.", bool),
)


def strike(
    paths: Paths,
    band: BandOption = None,
    method: Method = "",
    stations: Stations = "",
    apply: Annotated[bool, typer.Option("--apply", help="Store the angle as the project's rotation.")] = False,
    flip: Flip = "",
    as_json: AsJson = False,
    figure: Figure = None,
    ascii: Ascii = None,
) -> None:
    """Find the best strike for a band and a group of stations."""
    from mtcore.figures.tensor_plan import rose_chart
    from mtcore.tensor.strike import best_strike
    from mtcore.tensor.table import station_summary
    from mtcore.tensor.weights import ALL_PERIODS
    from mtcore.transfer import stale_note
    from mtcore.workflows.curves.treatment import settings_of, strike_changes

    found = read_all(paths, listed(stations), flip)
    project, group = found.project, found.stations
    if apply and project is None:
        raise SfericError("--apply needs a project; run `sferic init`, or use `sferic export --rotate best`", paths[0])
    method = treatments(found, band=band, method=method)[1]
    periods = (min(band), max(band)) if band else settings_of(project).band if project else ALL_PERIODS
    try:
        best = best_strike(group, periods, method)
    except SfericError as error:
        raise error.at(paths[0]) from None
    rows, chart = (
        [station_summary(tf, periods, best.angle) for tf in group],
        rose_chart(group, periods).noted(stale_note(group)),
    )
    write_figure(figure, lambda: chart)
    if apply and project:
        with project.locked():
            project.edit(strike_changes(project, best, periods, listed(stations) or None), "rotate to strike")
        warn(f"{project.path} now rotates {stations or 'all stations'} to {best.angle:z.2f}°", "note")
    if as_json:
        each = [{key: json_number(value) for key, value in row.items()} for row in rows]
        print(json.dumps(vars(best) | {"stations": each}, indent=2))
        return
    say(chart.title)
    print_chart(chart, 12, ascii)
    shown = [
        ["" if v is None else v if isinstance(v, str) else f"{v:z.1f}" for v in map(json_number, r.values())]
        for r in rows
    ]
    print_table([key.replace("_", " ") for key in rows[0]], shown)
    say(f"Strike: {best}.")


def _read_positions(table: Path, read: Given) -> list["Position"]:
    from mtcore.formats.positions import PositionOptions, positions_with_findings

    found, findings = positions_with_findings(table, read.onto(PositionOptions(), "read"))
    for finding in findings:
        warn_of_finding(finding)
    return found


def export(
    paths: Paths,
    output: Annotated[
        Path, OutputPath("-o", "--output", help="A folder for EDIs; or one .edi, .csv, .xlsx or .dat (ModEM) file.")
    ],
    variant: Annotated[str, typer.Option("--format", metavar="edi|csv|modem", help="If the suffix does not say.")] = "",
    stations: Stations = "",
    rotate: Rotate = "",
    band: BandOption = None,
    method: Method = "",
    decompose: Decompose = False,
    smooth: Smooth = None,
    flip: Flip = "",
    z_unit: ZUnit = "",
    *,
    given: Annotated[Given, _EXPORT],
    positions: Annotated[Path | None, typer.Option(metavar="TABLE", help="Take the positions from a table.")] = None,
    read: Annotated[Given, _POSITIONS],
) -> None:
    """Write corrected stations as EDIs, a table or ModEM data."""
    from mtcore.formats.transfer.modem_names import names_path
    from mtcore.project.schema.tensor import ExportSettings
    from mtcore.workflows.curves.export import export_stations
    from mtcore.workflows.curves.treatment import settings_of
    from mtcore.workflows.stations.positions import place_stations

    found = read_all(paths, listed(stations), flip, z_unit)
    project = found.project
    if positions:
        group, notes = place_stations(found.stations, _read_positions(positions, read))
        found = replace(found, stations=tuple(group))
        for note in notes:
            warn(f"{positions}: {note}")
    how = treatments(found, rotate, band, method, decompose, smooth)[0]
    ready = apply_treatments(found, how, paths[0]).stations
    settings = given.onto(settings_of(project).export if project else ExportSettings(), "export")
    written = export_stations(ready, output, settings, variant, [*found.sources, *filter(None, [positions])])
    say(f"Wrote {plural(len(ready), 'station')} to {output}")
    if names_path(output) in written:
        say(f"ModEM's names have at most 12 letters; {names_path(output)} gives the station of each")


def positions(
    table: Annotated[Path, typer.Argument(help="Names and positions, as text or Excel.")],
    project: Annotated[
        Path | None, typer.Argument(help="The project to store them in; if none, they are printed.")
    ] = None,
    *,
    read: Annotated[Given, _POSITIONS],
) -> None:
    """Read station positions from a table, in degrees or UTM."""
    from mtcore.formats.table_writer import csv_text
    from mtcore.project.file import Project
    from mtcore.workflows.stations.positions import position_changes

    found = _read_positions(table, read)
    if project is None:
        print(csv_text({key: [getattr(each, key) for each in found] for key in vars(found[0])}), end="")
        return
    opened = Project(project)
    with opened.locked():
        changes, moved, notes = position_changes(opened, found)
        opened.edit(changes, "positions")
    if not moved:
        raise SfericError(
            f"none of its names, such as {found[0].station}, is a station of the project; rename them", table
        )
    for note in notes:
        warn(f"{table}: {note}")
    say(f"Stored the positions of {len(moved)} of {len(opened.names)} stations in {opened.path}")
