"""`sferic invert3d` and `model3d`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mtcore.errors import SfericError
from tui.cli import running
from tui.cli.flags import SET, Flag, Given, OutputPath
from tui.cli.inversion_layers import TARGET, Output, needed
from tui.cli.iterations import check_figure, inverting, print_iteration
from tui.cli.options import Ascii, Figure, Line
from tui.cli.output import print_chart, progress_line, say, warn, write_figure

if TYPE_CHECKING:
    from mtcore.figures.chart import Chart
    from mtcore.inversion3d.result import Result3D
    from mtcore.inversion3d.tasks import Pool
    from mtcore.project.file import Project
    from mtcore.workflows.inversion3d.runs import VolumeJob

_RUN = (
    Flag(
        "--error-floor",
        "error_floor",
        "PERCENT",
        "The least error, of |Z|. [default: 5, or down to 2 if the stated errors are even and smaller]",
        float,
    ),
    Flag("--impedance", "impedance", "full|off-diagonal", "[default: full]"),
    Flag("--tipper", "tipper", None, "Fit the tipper too.", bool),
    Flag("--static-shifts", "static_shifts", None, "Solve for static shifts too.", bool),
    Flag("--distortion", "distortion", None, "Solve for each station's distortion matrix too.", bool),
    Flag("--dem", "dem", "GRID", "Elevations in metres; under 0 is sea. [default: the stations']", Path),
    Flag("--cell", "cell", "METRES", "The cells' width. [default: from the stations' spacing]", float),
    TARGET,
    Flag("--max-iterations", "max_iterations", "N", "[default: 30]", int),
)
Run = Annotated[str, typer.Option("--run", metavar="NAME", help="In a project, which run. [default: the first]")]
Depth = Annotated[float | None, typer.Option(metavar="METRES", min=0, max=1e7, help="Of the slice, below the ground.")]
Elevation = Annotated[float | None, typer.Option(metavar="METRES", min=-1e7, max=1e4, help="Of a level slice.")]


def _slice(result: "Result3D", title: str, depth: float | None, elevation: float | None, named: bool) -> "Chart":
    from mtcore.figures.volume import Level, slice_chart

    level = Level.usual(result) if depth is None else Level(depth)
    return slice_chart(result, level if elevation is None else Level(elevation, True), title, named)


def _check_picture(figure: Path | None, *choices: object) -> None:
    if sum(choice not in (None, "") for choice in choices) > 1:
        raise typer.BadParameter("give one of --depth, --elevation and --line")
    check_figure(figure)


def _project_run(project: "Project", name: str, given: Given, output: Path | None, record: bool) -> "VolumeJob":
    """Flags change the run's settings in the project, and a new name adds a run."""
    from dataclasses import replace

    from mtcore.project.file import Changes
    from mtcore.project.schema.inversion3d import Run3D
    from mtcore.workflows.inversion3d import runs, store

    known = store.all_runs(project)
    name = name or next(iter(known))
    settings = given.onto(known.get(name, Run3D()))
    if "dem" in given.values:
        settings = replace(settings, dem=project.relative(Path(settings.dem).absolute()))
    changes: Changes = {("inversion3d", "runs", each): run for each, run in (known | {name: settings}).items()}
    changes = changes if known.get(name) != settings else {}
    run = runs.run_of_project(project.trial(changes), name, output)
    if record:
        project.edit(changes, f"the 3D run {name}")
    return run


def _complete(run: "VolumeJob", pool: "Pool | None", restart: bool) -> "Result3D":
    with inverting(run, restart) as progress:
        return run.complete(pool, restart, progress, print_iteration)


def invert3d(
    files: Annotated[list[Path], typer.Argument(help="The stations' files, a folder, a ModEM data file or a project.")],
    output: Output = None,
    *,
    given: Annotated[Given, _RUN, SET],
    name: Run = "",
    plan: Annotated[bool, typer.Option("--plan", help="Only say the mesh's size, memory and likely time.")] = False,
    modem: Annotated[
        Path | None, OutputPath(metavar="DIR", help="Only write the data, start and covariance for ModEM.")
    ] = None,
    restart: Annotated[bool, typer.Option("--restart", help="Ignore the checkpoint of an earlier start.")] = False,
    jobs: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Periods at a time. [default: the cores]")
    ] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Solve on this Dask cluster.")] = None,
    depth: Depth = None,
    elevation: Elevation = None,
    figure: Figure = None,
    ascii: Ascii = None,
) -> None:
    """Invert the stations of an area to a smooth resistivity volume. A run that was stopped resumes.

    In a project, flags are saved as the run's settings. An earlier result is never replaced.
    """
    from mtcore.figures.volume import volume_title
    from mtcore.project.schema.inversion3d import Run3D
    from mtcore.workflows.curves.station_set import project_among
    from mtcore.workflows.inversion3d import runs
    from mtcore.workflows.inversion3d.files import all_warnings

    _check_picture(figure, depth, elevation)
    if project := project_among(files):
        run = _project_run(project, name, given, output, record=not (plan or modem))
    elif name:
        raise typer.BadParameter("--run needs a project; make one with `sferic init`")
    else:
        run = runs.run_of_files(files, given.onto(Run3D()), modem or (Path("invert3d") if plan else needed(output)))
    for note in run.notes:
        warn(note)
    data = run.inversion.data
    with run.pool(jobs, scheduler) as (pool, cost):
        facts = f"{len(data.names)} stations, {data.count} data; {cost}"
        if plan:
            say(facts)
            return
        warn(facts, "")
        if modem:
            with progress_line("starting model") as progress:
                written = run.write_modem(modem, pool, progress)
            say(f"{modem}: {', '.join(path.name for path in written)}")
            return
        result = _complete(run, pool, restart)
    title = volume_title("3D inversion", result)
    write_figure(figure, lambda: _slice(result, title, depth, elevation, True))
    print_chart(_slice(result, title, depth, elevation, False), 22, ascii)
    state = result.state
    kept = f" Iteration {result.iteration} is kept." if result.iteration < state.iterations else ""
    say(f"{run.folder}: RMS {result.rms:.3f} after {state.iterations} iterations; {state.stopped_because}.{kept}")
    for note in all_warnings(result):
        if note not in run.notes:
            warn(note)


def _imported(paths: list[Path], output: Path | None) -> "Result3D":
    import contextlib

    from mtcore.parallel.workers import Workers
    from mtcore.threads import thread_count
    from mtcore.workflows.inversion3d import imported

    if output:
        imported.check_import(output, paths)
    with contextlib.closing(Workers(thread_count())) as pool, progress_line("checking") as progress:
        result = imported.read_modem_result(paths[0], paths[1], paths[2] if paths[2:] else None, pool, progress)
    if output:
        imported.keep(result, output, paths)
    return result


def model3d(
    paths: Annotated[
        list[Path],
        typer.Argument(help="A project or a folder of results; or ModEM's MODEL.ws DATA.dat [RESPONSES.dat]."),
    ],
    output: Annotated[
        Path | None, OutputPath("-o", "--output", metavar="DIR", help="Keep ModEM's result, as a run's folder.")
    ] = None,
    name: Run = "",
    depth: Depth = None,
    elevation: Elevation = None,
    line: Line = "",
    figure: Figure = None,
    ascii: Ascii = None,
) -> None:
    """Show a slice or a section of a 3D model, and its misfit. The model may be ModEM's."""
    from mtcore.figures.inversion_section import section_chart
    from mtcore.figures.volume import volume_title
    from mtcore.workflows.conductor.models import is_outdated
    from mtcore.workflows.curves.station_set import project_among
    from mtcore.workflows.inversion3d import pictures, runs, store
    from mtcore.workflows.inversion3d.files import all_warnings

    _check_picture(figure, depth, elevation, line)
    project, result = project_among(paths), None
    if len(paths) > 3 or (output and len(paths) == 1):
        raise typer.BadParameter("to import, give a model, its data, and perhaps its responses")
    if (name or line) and not project:
        raise typer.BadParameter(f"--{'run' if name else 'line'} needs a project; make one with `sferic init`")
    if project:
        name = name or next((each for each in store.all_names(project) if pictures.finished_volume(project, each)), "")
        result = store.load_volume(store.folder_of(project, name))
    else:
        name, result = paths[0].name, _imported(paths, output) if len(paths) > 1 else store.load_volume(paths[0])
    if result is None:
        cure = "name its data file after it" if paths[0].is_file() and not project else "run `sferic invert3d` first"
        raise SfericError(f"holds no 3D result{f' named {name}' if project and name else ''}; {cure}", paths[0])
    current = runs.is_current(project, name, result) if project else not is_outdated(paths[0], result)
    title = volume_title(name, result, current)

    def chart(named: bool) -> "Chart":
        if project and line:
            return section_chart(pictures.along_line(project, result, line), f"{title}, line {line}")
        return _slice(result, title, depth, elevation, named)

    running.spare(paths)
    write_figure(figure, lambda: chart(True))
    print_chart(chart(False), 22, ascii)
    say(f"{title}; {len(result.data.names)} stations, {result.data.count} data.")
    for note in [*all_warnings(result), *([] if current else [f"the 3D run {name} is out of date; invert again"])]:
        warn(note)
