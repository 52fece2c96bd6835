"""`sferic invert1d`, `forward2d` and `invert2d`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tui.cli import running
from tui.cli.flags import SET, Flag, Given
from tui.cli.inversion_layers import ERROR_FLOOR, TARGET, MaskMisfits, Output, needed, offer_masks
from tui.cli.iterations import check_figure, inverting, print_iteration
from tui.cli.options import (
    Ascii,
    Figure,
    Line,
    Overlay,
    Style,
    refuse_on_project,
)
from tui.cli.output import print_chart, progress_line, say, warn, write_figure

if TYPE_CHECKING:
    from mtcore.inversion.section import Section
    from mtcore.workflows.inversion.runs import SectionJob

_RUN = (
    Flag("--strike", "strike", "DEG", "Geological strike, clockwise from north. [default: found]", float),
    Flag("--swift", "swift", None, "Fit each period at its own Swift angle.", bool),
    ERROR_FLOOR,
    Flag("--mode", "mode", "both|te|tm", "[default: both]"),
    Flag("--tipper", "tipper", None, "Fit the tipper too.", bool),
    Flag("--static-shifts", "static_shifts", None, "Solve for static shifts too.", bool),
    Flag("--method", "method", "gauss-newton|nlcg", "[default: gauss-newton]"),
    TARGET,
    Flag("--max-iterations", "max_iterations", "N", "[default: 30; 200 for nlcg]", int),
)


def forward2d(
    model: Annotated[Path, typer.Argument(help="A model's TOML file, or a project that names one.")],
    output: Output = None,
    noise: Annotated[float, typer.Option(metavar="PERCENT", min=0, max=100, help="Add Gaussian noise.")] = 0,
    seed: Annotated[int, typer.Option(min=0, help="Of the noise.")] = 0,
    figure: Figure = None,
) -> None:
    """Compute the TE, TM and tipper responses of a 2D model: one EDI for each station."""
    from mtcore.figures.inversion_section import section_chart
    from mtcore.inversion.cross_section import of_model
    from mtcore.project.file import Project, is_project
    from mtcore.workflows.inversion import forward

    if model.is_dir() or is_project(model):
        project = Project(model)
        model, output = forward.model_path(project), output or forward.folder_of(project)
    earth, output = forward.read_model(model), needed(output)
    write_figure(figure, lambda: section_chart(of_model(earth), model.name))
    with progress_line("modelling") as progress:
        stations = forward.model_responses(earth, model, progress)
    forward.write_responses(forward.with_noise(stations, noise, seed) if noise else stations, output)
    say(f"{output}: {len(stations)} stations at {len(earth.periods)} periods. Zxy is TE and Zyx is TM.")


def _complete(run: "SectionJob", restart: bool) -> "Section":
    for note in run.notes:
        warn(note)
    data, (columns, layers) = run.inversion.data, run.inversion.mesh.shape
    warn(f"{len(data.names)} stations, {2 * data.known.sum()} data, {columns} x {layers} cells", "")
    with inverting(run, restart) as progress:
        return run.complete(restart, progress, print_iteration)


def invert2d(
    files: Annotated[list[Path], typer.Argument(help="The stations' files, a folder of them, or a project.")],
    output: Output = None,
    *,
    given: Annotated[Given, _RUN, SET],
    name: Annotated[
        str, typer.Option("--run", metavar="NAME", help="In a project, which run. [default: the first]")
    ] = "",
    line: Line = "",
    restart: Annotated[bool, typer.Option("--restart", help="Ignore the checkpoint of an earlier start.")] = False,
    mask: MaskMisfits = False,
    depth: Annotated[
        float | None, typer.Option(metavar="METRES", min=1, max=1e7, help="How deep the plot goes.")
    ] = None,
    figure: Figure = None,
    overlay: Overlay = None,
    style: Style = None,
    ascii: Ascii = None,
) -> None:
    """Invert a line of stations to a smooth resistivity section. A run that was stopped resumes.

    In a project, --line with other flags makes a new run of that line. An earlier result is never replaced.
    """
    from mtcore.figures.inversion_section import section_chart, section_title
    from mtcore.inversion.cross_section import of_section
    from mtcore.project.schema.inversion import RunSettings
    from mtcore.workflows.curves.station_set import project_among
    from mtcore.workflows.inversion import named, runs

    if project := project_among(files):
        if not line:
            refuse_on_project(given, table="[inversion.runs.NAME]")
            running.keep_only("--run", "--line", "--restart", "--mask-misfits")
        name, changes = named.chosen_run(project, line, name, given.onto)
        run = runs.run_of_project(project.trial(changes), name, output)
        project.edit(changes, f"the run {name}")
    elif mask:
        raise typer.BadParameter("--mask-misfits needs a project; make one with `sferic init`")
    elif name or line:
        raise typer.BadParameter(f"--{'run' if name else 'line'} needs a project; make one with `sferic init`")
    else:
        run = runs.run_of_files(files, given.onto(RunSettings()), needed(output))
    check_figure(figure)
    section = _complete(run, restart)
    title = section_title(f"2D inversion {name}".strip(), section)
    chart = section_chart(of_section(section), title, depth).noted(section.stale)
    write_figure(figure, lambda: chart, overlay, style)
    print_chart(chart, 20, ascii)
    state = section.state
    say(f"{run.folder}: RMS {section.rms:.3f} after {state.iterations} iterations; {state.stopped_because}.")
    for remark in section.remarks:
        say(f"{remark[0].upper()}{remark[1:]}.")
    for note in [*runs.shift_warnings(section), *section.warnings]:
        warn(note)
    if project:
        offer_masks(project, section.poor_fits, mask)
