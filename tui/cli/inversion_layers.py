"""`sferic invert1d`."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mtcore.errors import SfericError
from tui.cli import running
from tui.cli.flags import SET, Flag, Given, OutputPath
from tui.cli.options import (
    Ascii,
    Figure,
    refuse_on_project,
)
from tui.cli.output import print_chart, print_table, progress_line, say, warn, warn_of, write_figure

if TYPE_CHECKING:
    from mtcore.inversion.data1d import Fit1D
    from mtcore.inversion.options import Options1D
    from mtcore.inversion.poor_fits import PoorFit
    from mtcore.project.file import Project
    from mtcore.workflows.inversion.layered import Fits

Output = Annotated[
    Path | None, OutputPath("-o", "--output", metavar="DIR", help="The folder to write; a project's is in results/.")
]
ERROR_FLOOR = Flag("--error-floor", "error_floor", "PERCENT", "The least error, of |Z|. [default: 5]", float)
TARGET = Flag("--target", "target", "RMS", "The misfit to reach. [default: 1]", float)
_MODEL = (
    Flag("--mode", "mode", "te|tm|det", "Zxy, Zyx or the invariant. [default: det]"),
    Flag("--layers", "layers", "N", "Fit N layers. [default: Occam's smooth model]", int),
)


MaskMisfits = Annotated[
    bool,
    typer.Option("--mask-misfits", help="In a project, mask the bands that the model does not fit, for next time."),
]


def offer_masks(project: "Project", found: "Sequence[PoorFit]", accepted: bool) -> None:
    """Mask the bands that a model misses, or say how to."""
    from mtcore.words import plural
    from mtcore.workflows.inversion.masking import mask_changes, maskable

    bands = maskable(found)
    count = plural(len(bands), "band")
    if bands and accepted:
        with project.locked():
            project.edit(mask_changes(project, bands), f"masks of {count}")
        say(f"Masked {count} in {project.path}; invert again without --mask-misfits.")
    elif bands:
        warn(f"--mask-misfits masks the {count} that the model does not fit.", "")


def needed(output: Path | None) -> Path:
    if output is None:
        raise typer.BadParameter("name the folder to write with -o DIR")
    return output


def _report_one(fit: "Fit1D", folder: Path, options: "Options1D", figure: Path | None, ascii: bool | None) -> None:
    from mtcore.figures.inversion import LAYER_HEADINGS, fit_chart, layer_rows
    from mtcore.workflows.inversion.files import write_fit

    write_fit(fit, folder, options.to_table(everything=True))
    chart = fit_chart(fit)
    write_figure(figure, lambda: chart)
    say(chart.title)
    print_chart(chart, 20, ascii)
    if fit.method != "occam":
        print_table(LAYER_HEADINGS, layer_rows(fit))
    ending = f" after {fit.iterations} iterations; {fit.stopped_because}" if fit.stopped_because else ""
    say(f"{folder}: RMS {fit.rms:.3f}{ending}. Depth of investigation {fit.doi:.0f} m.")
    for note in fit.warnings:
        warn(f"{fit.station}: {note}")


def _report_many(found: "Fits", folder: Path, options: "Options1D", figure: Path | None, ascii: bool | None) -> None:
    from mtcore.figures.inversion_section import section_chart
    from mtcore.workflows.inversion.layered import write_fits

    if not found.fits:
        raise SfericError(f"no station could be inverted: {found.notes[0] if found.notes else 'there are none'}")
    write_fits(found, folder, options.to_table(everything=True))
    for note in [*found.notes, *(f"{fit.station}: {note}" for fit in found.fits for note in fit.warnings)]:
        warn(note)
    if found.cross_section:
        if found.areal:
            warn(found.areal)
        chart = section_chart(found.cross_section, found.title).noted(found.stale)
        write_figure(figure, lambda: chart)
        print_chart(chart, 20, ascii)
    else:
        warn("fewer than two stations have positions that differ, so there is no section")
    rows = [
        [f.station, f"{f.rms:.2f}", f"{f.doi:.0f}", "" if math.isnan(f.shift) else f"{f.shift:+.2f}", f.stopped_because]
        for f in found.fits
    ]
    shift = "shift" if any(row[3] for row in rows) else ""
    print_table(["station", "RMS", "DOI m", shift, "stopped because"], rows)
    say(f"{folder}: {len(found.fits)} stations.")


def invert1d(
    files: Annotated[list[Path], typer.Argument(help="A transfer function; or several, a folder or a project.")],
    output: Output = None,
    *,
    model: Annotated[Given, _MODEL],
    strike: Annotated[
        float | None, typer.Option(metavar="DEG", min=-360, max=360, help="Rotate x to this bearing first.")
    ] = None,
    misfit: Annotated[Given, ERROR_FLOOR, TARGET],
    tdem: Annotated[Path | None, typer.Option(help="A sounding to fit too, which gives the static shift.")] = None,
    others: Annotated[Given, SET],
    station: Annotated[str, typer.Option(metavar="NAME", help="In a project, only this station.")] = "",
    mask: MaskMisfits = False,
    figure: Figure = None,
    ascii: Ascii = None,
) -> None:
    """Invert a station to layers. Several stations also give a stitched section."""
    from mtcore.formats.files import safe_name
    from mtcore.inversion.invert1d import invert1d as invert
    from mtcore.inversion.options import Options1D
    from mtcore.sounding import SOUNDINGS
    from mtcore.tensor.profile import along_line
    from mtcore.tensor.rotation import rotate
    from mtcore.workflows.curves.station_set import StationSet, project_among
    from mtcore.workflows.inversion import inversion_of, layered
    from mtcore.workflows.inversion.files import check_folder

    options: Options1D
    if project := project_among(files):
        refuse_on_project(model, misfit, others, strike is not None, tdem, table="[inversion.layered]")
        running.keep_only("--station", "--mask-misfits")
        options, folder = inversion_of(project).layered, layered.folder_of(project)
        check_folder(output or folder, [project.path])
        if station:
            fit = layered.station_fit(project, StationSet.open(files, [station]).stations[0])
            _report_one(fit, output or folder / safe_name(station), options, figure, ascii)
            return offer_masks(project, fit.poor_fits, mask)
        with progress_line("inverting") as progress:
            found = layered.invert_profile(project, progress)
        _report_many(found, output or folder, options, figure, ascii)
        return offer_masks(project, [band for fit in found.fits for band in fit.poor_fits], mask)
    if mask:
        raise typer.BadParameter("--mask-misfits needs a project; make one with `sferic init`")
    if station:
        raise typer.BadParameter("--station needs a project; name the station's own file instead")
    options, output = (model | misfit | others).onto(Options1D()), needed(output)
    given = StationSet.open(files, outputs=output / "response").named_apart()
    at_strike = strike is not None
    given = given if strike is None else given.each(lambda tf: rotate(tf, strike))
    stations, sources = given.stations, given.files
    inputs = [*given.sources, *filter(None, [tdem])]
    running.spare(inputs)
    check_folder(output, inputs)
    warn_of(given)
    if len(stations) != 1:
        if tdem:
            raise typer.BadParameter("--tdem goes with one station; a project pairs many with their soundings")
        with progress_line("inverting") as progress:
            found = layered.invert_each(
                stations, along_line(stations), lambda tf: invert(tf, options, at_strike=at_strike), progress
            )
        return _report_many(found, output, options, figure, ascii)
    sounding = layered.read_sounding(tdem, stations[0].station) if tdem else None
    for note in sounding.warnings if sounding else ():
        warn(note)
    try:
        fit = invert(stations[0], options, sounding, at_strike=at_strike)
    except SfericError as error:
        raise error.at(tdem if error.setting == SOUNDINGS else sources[0]) from None
    return _report_one(fit, output, options, figure, ascii)
