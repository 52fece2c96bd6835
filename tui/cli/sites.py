"""`sferic runs`, `merge`, `rename`, `remotes` and `splice`: sites, their runs and their remotes."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mtcore.errors import SfericError
from mtcore.words import period_span
from tui.cli.flags import OutputPath
from tui.cli.options import Ascii, Figure
from tui.cli.output import print_chart, print_table, progress_line, say, warn, warn_of_finding, write_figure
from tui.cli.stations import ProjectPath

if TYPE_CHECKING:
    from mtcore.project.file import Project

Names = Annotated[list[str] | None, typer.Argument(metavar="[STATION]...", help="Stations of the project.")]


def offer_merges(project: "Project") -> None:
    """Say which stations look like one site, and how to merge them."""
    from mtcore.workflows.stations.sites import offered_merges

    for group in offered_merges(project):
        say(f"{', '.join(group)} look like one site; `sferic merge {project.path.parent} --offered` joins them.")


def _overlay(project: "Project", name: str, draw: bool, figure: Path | None, ascii: bool | None) -> None:
    from mtcore.figures.runs import runs_chart
    from mtcore.processing.joining import disagreements
    from mtcore.workflows.stations.overlays import run_curves

    with progress_line(name) as progress:
        curves = run_curves(project, name, progress)
    off = [run for run, own in project.station(name).runs.items() if not own.enabled]
    chart = runs_chart(f"{name}: its runs", curves, off)
    write_figure(figure, lambda: chart)
    if draw:
        print_chart(chart, ascii=ascii)
    for finding in disagreements(curves):
        warn_of_finding(finding, f"{name}: ")


def runs(
    path: ProjectPath = Path(),
    name: Annotated[str, typer.Argument(metavar="[STATION]", help="Only this site.")] = "",
    off: Annotated[
        list[str] | None, typer.Option(metavar="RUN", help="Leave this run out of the site's curves.")
    ] = None,
    on: Annotated[list[str] | None, typer.Option(metavar="RUN", help="Let it count again.")] = None,
    split: Annotated[list[str] | None, typer.Option(metavar="RUN", help="Make it a station of its own.")] = None,
    overlay: Annotated[bool, typer.Option("--overlay", help="Draw each run's curves, and compare them.")] = False,
    figure: Figure = None,
    ascii: Ascii = None,
) -> None:
    """List the runs of each site; overlay them, switch one off or split it off. Other commands take one as SITE/RUN."""
    from mtcore.project.file import Project
    from mtcore.project.runs import run_id
    from mtcore.workflows.stations import sites
    from mtcore.workflows.stations.overview import run_facts
    from tui.text.stations import RUN_COLUMNS, run_row

    if not name and (off or on or split or overlay or figure):
        raise typer.BadParameter("name the station whose runs are meant")
    project = Project(path)
    name = project.site_and_run(name)[0]
    for run, wanted in [*((run, True) for run in on or ()), *((run, False) for run in off or ())]:
        sites.switch(project, run_id(name, run.removeprefix(f"{name}/")), wanted)
    for run in split or ():
        say(f"{run} is now the station {sites.split(project, run_id(name, run.removeprefix(f'{name}/')))}.")
    if overlay or figure:
        _overlay(project, name, overlay, figure, ascii)
    facts, listed = run_facts(project), project.runs(name, every=True) if name else project.all_runs
    print_table(RUN_COLUMNS, [(run, *run_row(project, run, facts[run])[1:]) for run in listed])
    if not name:
        offer_merges(project)


def merge(
    path: ProjectPath,
    names: Names = None,
    offered: Annotated[bool, typer.Option("--offered", help="Merge all that look like one site.")] = False,
) -> None:
    """Make stations runs of the first that is named. Imported curves are spliced."""
    from mtcore.project.file import Project
    from mtcore.workflows.stations import sites

    if bool(names) == offered:
        raise typer.BadParameter("name the stations to merge, or give --offered")
    project = Project(path)
    groups = [names] if names else sites.offered_merges(project)
    for group in groups:
        left = sites.results_left(project, group[1:])
        sites.merge(project, group)
        say(f"{group[0]} now has the runs {', '.join(project.station(group[0]).runs)}.")
        _say_left(left)
    if not groups:
        say("No stations look like one site.")


def _say_left(files: list[str]) -> None:
    if files:
        warn(f"no longer the result of any station, and left in place: {', '.join(files)}", "note")


def rename(
    path: ProjectPath,
    name: Annotated[str, typer.Argument(metavar="NAME", help="A station, or a run as SITE/RUN.")],
    new: Annotated[str, typer.Argument(metavar="NEW", help="Its new name.")],
) -> None:
    """Rename a station or a run, wherever the project names it."""
    from mtcore.project.file import Project
    from mtcore.workflows.stations import sites

    project = Project(path)
    left = sites.results_left(project, [name]) if name.lower() != new.lower() else []
    sites.rename(project, name, new)
    say(f"{name} is now {new}.")
    _say_left(left)


def remotes(
    path: ProjectPath = Path(),
    names: Names = None,
    choose: Annotated[bool, typer.Option("--choose", help="Give each run the best, in place of its own.")] = False,
) -> None:
    """Measure each run's possible remotes, by time in common, distance and the coherence of H. A * marks its own."""
    from mtcore.project.file import Project
    from mtcore.project.stamps import remote_of
    from mtcore.workflows.stations.overview import run_facts
    from mtcore.workflows.stations.remotes import measure_remotes, remote_changes

    project = Project(path)
    wanted = [run for name in names or project.names for run in project.runs(name)]
    with progress_line("remotes") as progress:
        measured = measure_remotes(project, wanted, run_facts(project), progress)
    if not any(measured.values()):
        raise SfericError("no other station with hx and hy recorded at those times; check the clocks", project.path)
    if choose:
        project.edit(remote_changes(project, measured)[0], "choose remotes")
    rows = [
        (
            "" if place else run,
            "*" if each.name == remote_of(project, run) else "",
            f"{each}{'' if each.usable else '; unfit'}",
        )
        for run, found in measured.items()
        for place, each in enumerate(found)
    ]
    print_table(("run", "", "remotes, best first"), rows)


def splice(
    a: Annotated[Path, typer.Argument(help="A transfer function, which gives the name, the place and the axes.")],
    b: Annotated[Path, typer.Argument(help="Another of the same site.")],
    output: Annotated[Path, OutputPath("-o", "--output", help="The EDI to write.")],
    at: Annotated[float | None, typer.Option(metavar="S", min=0, help="The seam. [default: for least errors]")] = None,
    level: Annotated[
        bool, typer.Option("--level", help="First scale B's resistivity to A's where they overlap.")
    ] = False,
) -> None:
    """Splice two transfer functions of one site, such as its AMT and its MT, into one EDI."""
    from mtcore.findings import Code
    from mtcore.formats.transfer.edi_writer import write_edi
    from mtcore.processing import splicing
    from mtcore.tensor.profile import positions
    from mtcore.workflows.stations.grouping import SAME_SITE_M
    from tui.cli.curves_options import read_one

    if output.suffix.lower() != ".edi":
        raise SfericError("a splice is written as an EDI; end its name with .edi", output)
    pair = [read_one(path, "", "").stations[0] for path in (a, b)]
    try:
        tf = splicing.splice(pair[0], pair[1], at, level, (str(a), str(b)))
    except SfericError as error:
        raise error.at(f"{a} and {b}") from None
    first, second = positions(pair)
    if (apart := abs(complex(*(first - second)))) > SAME_SITE_M:
        warn(f"{a} and {b} lie {apart:.0f} m apart; check that they are of one site")
    for finding in tf.findings:
        if finding.code == Code.RUNS:
            warn(finding.text)
    write_edi(tf, output)
    for line in tf.info.splitlines():
        if not line.startswith("WARNING"):
            say(line)
    say(f"{output}: {len(tf.periods)} periods, {period_span(tf.periods[0], tf.periods[-1])}.")
