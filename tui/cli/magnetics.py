"""`sferic mag`: from readings to maps."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mtcore.errors import SfericError, about
from tui.cli import magnetics_depth, running
from tui.cli import magnetics_flags as flags
from tui.cli.flags import Given, OutputPath, parsed
from tui.cli.magnetics_flags import open_survey, target
from tui.cli.options import Ascii, Figure, Style
from tui.cli.output import print_chart, print_table, progress_line, say, warn, warn_of, write_figure

if TYPE_CHECKING:
    from mtcore.grid import Grid
    from mtcore.workflows.magnetics import Workflow

GridOutput = Annotated[
    Path | None, OutputPath("-o", "--output", help="The suffix chooses: .grd (Surfer), .tif, .asc, .csv or .xlsx.")
]
Variant = Annotated[str, typer.Option("--format", metavar="NAME", help="For .grd: surfer-ascii, surfer6 or surfer7.")]


def _report(grid: "Grid", path: Path) -> None:
    import numpy as np

    warn_of(grid)
    known = grid.values[np.isfinite(grid.values)]
    span = f"{known.min():.6g} to {known.max():.6g} {grid.unit}, " if len(known) else ""
    size = f"{len(grid.x)} x {len(grid.y)} nodes at {grid.dx:g} m"
    crs = f", {grid.crs}" if grid.crs.startswith("EPSG") else ""
    say(f"Wrote {path}: {size}{crs}, {span}{1 - len(known) / grid.values.size:.0%} blank.")


def _draw(
    work: "Workflow", figure: Path | None, count: int | None = None, product: str = "", style: list[str] | None = None
) -> None:
    from mtcore.workflows.magnetics.results import layers

    if figure:
        write_figure(figure, layers(work, count, product).printed, style=style)
        say(f"Wrote {figure}")


def reduce(
    path: Annotated[Path, typer.Argument(metavar="READINGS", help="A table, an instrument's dump, or a project.")],
    base: flags.Base = None,
    output: Annotated[Path | None, OutputPath("-o", "--output", help="A .csv or .xlsx file.")] = None,
    no_igrf: Annotated[bool, typer.Option("--no-igrf", help="Leave IGRF in.")] = False,
    *,
    more: flags.More = None,
    figure: Figure = None,
    crossovers: Annotated[
        Path | None, OutputPath("--crossovers", help="Write the table of crossovers, as .csv or .xlsx.")
    ] = None,
    given: Annotated[Given, flags.COLUMNS, flags.PLACE, flags.SITE, flags.REDUCTION, flags.LEVELLING],
    survey: flags.Name = "",
    others: flags.Others,
) -> None:
    """Combine repeats, take away the diurnal variation and IGRF, and check the result. The figure is of the base."""
    from mtcore.formats.magnetic.writer import write_columns
    from mtcore.workflows.magnetics.account import base_chart, describe_corrections
    from mtcore.workflows.magnetics.results import reduced_columns

    with progress_line("reduce") as progress:
        if no_igrf:
            others |= Given(assignments=["reduction.igrf=no"])
        work, project = open_survey(path, survey, given | others, progress, more, base=base)
        work, output = replace(work, raw=project is None), target(output, work, project, "readings.csv")
        reduced = work.reduced()
        write_columns(output, reduced_columns(reduced))
    flags.warn_of_survey(work, reduced.readings.warnings)
    for line in describe_corrections(work):
        say(line)
    if work.survey.reduction.igrf and not reduced.observed.is_total_field:
        warn(f"{work.path}: the values are no total fields in nT, so IGRF is not removed")
    write_figure(figure, lambda: base_chart(reduced))
    if crossovers:
        from mtcore.workflows.magnetics.crossovers import crossover_columns, crossover_summary, survey_crossovers

        write_columns(crossovers, crossover_columns(found := survey_crossovers(work), reduced.observed.unit))
        say(crossover_summary(found, reduced.observed.unit))
        say(f"Wrote {crossovers}")
    counts = reduced.flag_counts()
    say(f"Wrote {output}: {len(reduced.flags)} readings" + (f"; flagged: {', '.join(counts)}." if counts else "."))


def grid(
    path: Annotated[Path, typer.Argument(metavar="POINTS", help="A table of x, y and value, a grid, or a project.")],
    output: GridOutput = None,
    variant: Variant = "",
    figure: Figure = None,
    *,
    more: flags.More = None,
    base: flags.Base = None,
    product: flags.ProductName = "",
    given: Annotated[
        Given, flags.GRIDDING, flags.COLUMNS, flags.PLACE, flags.FIELD_BOOK, flags.LEVELLING, flags.STRIPES
    ],
    survey: flags.Name = "",
    others: flags.Others,
) -> None:
    """Grid scattered values. Longitude and latitude are projected to UTM.

    With a base or a product, total fields are reduced first.
    """
    from mtcore.formats.magnetic.writer import GRID_SUFFIXES, check_suffix, write_grid
    from mtcore.workflows.magnetics.products import product_grid, recipe

    with progress_line("grid") as progress:
        work, project = open_survey(path, survey, given | others, progress, more, base=base)
        if not (project or product or work.survey.base):
            unreduced = Given({"reduction.igrf": False}) | given | others
            work = replace(work, survey=unreduced.onto(work.survey))
        check_suffix(output := target(output, work, project, f"{product or 'grid'}.grd"), GRID_SUFFIXES, variant)
        if work.is_gridded:
            magnetics_depth.require_grid(work)
        write_grid(made := product_grid(work, product or "total"), output, variant)
    if not work.is_gridded:
        chosen, usable = work.gridding(), work.reduced().readings.usable
        left_out = f" ({(~usable).sum()} left out)" if not usable.all() else ""
        blank = f"blank beyond {chosen.blank:g} m" if chosen.blank else "no blanking"
        for line in levelled.done if (levelled := work.reduced().levelled) else ():
            say(line)
        say(f"{usable.sum()} points{left_out}, method {chosen.method}, {blank}.")
    if product:
        say(f"{product}: {recipe(work, product)}")
    flags.warn_of_survey(work, made.warnings)
    _report(replace(made, warnings=()), output)
    _draw(work, figure, 0, product)


def _filter_traverse(work: "Workflow", output: Path, figure: Path | None) -> None:
    from mtcore.formats.magnetic.writer import write_columns
    from mtcore.workflows.magnetics.modelling import section_chart
    from mtcore.workflows.magnetics.results import profile_columns

    write_columns(output, profile_columns(profile := work.profile(None)))
    flags.warn_of_survey(work, work.as_strip().filtered().warnings)
    for step in work.steps():
        say(str(step))
    say(f"Wrote {output}: {len(profile.x)} stations of one traverse, in {profile.unit}.")
    write_figure(figure, lambda: section_chart(work, profile))


def filter_(
    path: Annotated[Path, typer.Argument(metavar="GRID", help="A grid, or a project.")],
    steps: Annotated[
        list[str] | None,
        typer.Argument(metavar="STEP...", help="Such as rtp:inc=-32,dec=1 or tilt; `sferic mag steps` lists them."),
    ] = None,
    output: GridOutput = None,
    variant: Variant = "",
    figure: Figure = None,
    *,
    given: Annotated[Given, flags.PREPARATION, flags.PLACE, flags.SITE, flags.DIRECTION, flags.BEARING],
    survey: flags.Name = "",
    others: flags.Others,
) -> None:
    """Filter a grid in the wavenumber domain. Detrending, filling and padding are done for you.

    The steps are rtp, rte, pseudogravity, upward, downward, lowpass, highpass, bandpass, derivative, integral, thd,
    analytic, tilt, regional, residual and decorrugate. One traverse is filtered along its line, into a table.
    """
    from mtcore.formats.magnetic.writer import GRID_SUFFIXES, check_suffix, write_grid
    from mtcore.magnetics import MapFilter
    from mtcore.project.file import is_project

    if not steps and not is_project(path):
        raise typer.BadParameter("give at least one step; `sferic mag steps` lists them")
    with progress_line("filter") as progress:
        work, project = open_survey(path, survey, given | others, progress, filters=parsed(MapFilter.parse, steps))
        if work.is_traverse:
            _filter_traverse(work, target(output, work, project, "filtered.csv"), figure)
            return
        check_suffix(output := target(output, work, project, "filtered.grd"), GRID_SUFFIXES, variant)
        if project is None:
            magnetics_depth.require_grid(work)
        write_grid(work.filtered(), output, variant)
    for step in work.steps():
        say(str(step))
    _report(work.filtered(), output)
    _draw(work, figure)


def subtract(
    first: Annotated[Path, typer.Argument(metavar="GRID", help="The grid whose nodes the result has.")],
    second: Annotated[Path, typer.Argument(metavar="OTHER", help="The grid that is taken from it.")],
    output: GridOutput = None,
    variant: Variant = "",
    figure: Figure = None,
    *,
    given: Annotated[Given, flags.PLACE],
) -> None:
    """Take one grid from another, such as a regional from the total field."""
    from mtcore.formats.magnetic.writer import GRID_SUFFIXES, check_suffix, write_grid
    from mtcore.project.schema.magnetics import Product
    from mtcore.workflows.magnetics.products import product_grid

    with progress_line("subtract") as progress:
        products = {"difference": Product(minus=str(second.absolute()))}
        work, project = open_survey(first, "", given, progress, products=products)
        check_suffix(output := target(output, work, project, "difference.grd"), GRID_SUFFIXES, variant)
        write_grid(made := product_grid(work, "difference"), output, variant)
    _report(made, output)
    _draw(work, figure, product="difference")


def map_(
    path: Annotated[Path, typer.Argument(help="A grid, readings, or a project.")],
    output: Annotated[
        Path | None,
        OutputPath(
            "-o", "--output", help="A .png, .pdf or .svg; or .tif, .kmz, .kml, .geojson, .shp. [default: the terminal]"
        ),
    ] = None,
    overlay: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="Wells, faults, springs or topography. May be repeated.")
    ] = None,
    style: Style = None,
    ascii: Ascii = None,
    *,
    more: flags.More = None,
    base: flags.Base = None,
    product: flags.ProductName = "",
    given: Annotated[
        Given,
        flags.COLOURS,
        flags.GRIDDING,
        flags.COLUMNS,
        flags.PLACE,
        flags.FIELD_BOOK,
        flags.LEVELLING,
        flags.STRIPES,
    ],
    survey: flags.Name = "",
    others: flags.Others,
) -> None:
    """Draw a map. A figure has contours, a scale bar and a north arrow. One traverse is drawn as a profile."""
    from mtcore.figures.chart import Chart
    from mtcore.workflows.magnetics.results import layers

    with progress_line("map") as progress:
        work, _ = open_survey(path, survey, given | others, progress, more, base=base, overlays=overlay)
        shown = None if work.is_traverse else layers(work, product=product)
    if shown is None:
        magnetics_depth.show_profile(work, None, product, None, output, ascii)
        return
    flags.warn_of_survey(work, shown.notes)
    _draw(work, output, product=product, style=style)
    if output is None:
        west, east, south, north = shown.grid.bounds
        print_chart(Chart.of("", shown.panel(pen=max((east - west) / 45, (north - south) / 35))), 28, ascii)


def run(
    path: Annotated[Path, typer.Argument(metavar="PROJECT", help="A project file or its folder.")] = Path(),
    survey: Annotated[str, typer.Option(metavar="NAME", help="Only this survey.")] = "",
    *,
    given: Annotated[Given, flags.PLACE, flags.FIELD_BOOK, flags.LEVELLING, flags.STRIPES],
    others: flags.Others,
) -> None:
    """Make every map of a project as its file says, in results/magnetics."""
    from mtcore.project.file import Project
    from mtcore.workflows.magnetics import Workflow, surveys
    from mtcore.workflows.magnetics.account import describe_corrections
    from mtcore.workflows.magnetics.results import survey_notes, write_results

    project, failed = Project(path), False
    for name in [survey] if survey or not surveys(project) else surveys(project):
        try:
            with progress_line(name) as progress:
                work = Workflow.of(project, name, progress=progress)
                work = replace(work, survey=(given | others).onto(work.survey))
                written = write_results(project, work)
        except SfericError as error:
            warn(running.worded(str(error), error.setting), "error")
            failed = True
            continue
        flags.warn_of_survey(work, survey_notes(work), f"{name}: ")
        for line in [] if work.is_gridded else describe_corrections(work):
            say(f"{name}: {line}")
        for each in written:
            say(f"Wrote {project.relative(each)}")
    raise typer.Exit(int(failed))


def igrf(
    latitude: Annotated[float, typer.Option(metavar="DEG", min=-90, max=90, help="North is positive.")],
    longitude: Annotated[float, typer.Option(metavar="DEG", min=-180, max=360, help="East is positive.")],
    date: Annotated[str, typer.Option(metavar="YYYY-MM-DD", help="From 1900 to 2030.")],
    height: Annotated[float, typer.Option(metavar="M", min=-12000, max=1e6, help="Above the ellipsoid.")] = 0.0,
) -> None:
    """Print the main field at a place and date, from IGRF-14."""
    from mtcore import magnetics
    from mtcore.project.schema.magnetics import Site

    with about("--date"):
        field = magnetics.igrf(longitude, latitude, height, parsed(Site.fields()["date"].parse, [date])[0])
    parts = [(name, f"{getattr(field, name):.1f}", "nT") for name in ("intensity", "north", "east", "down")]
    angles = [(name, f"{getattr(field, name):.3f}", "degrees") for name in ("inclination", "declination")]
    print_table(["element", "value", "unit"], [parts[0], *angles, *parts[1:]])


def steps() -> None:
    """List the steps of `sferic mag filter`, with their keys."""
    from dataclasses import MISSING

    from mtcore.magnetics import MapFilter

    for name, kind in MapFilter.kinds.items():
        say(f"{name}: {kind.summary()}")
        for key, field in kind.fields().items():
            default = "required" if field.default is MISSING else field.show(field.default)
            facts = ", ".join(filter(None, ["|".join(field.choices), field.unit, default]))
            if key != "enabled":
                say(f"    {key} ({facts}): {field.help}")
