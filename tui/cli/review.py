"""`sferic review`: the evening's verdicts, and the list for tomorrow."""

import os
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mtcore.errors import SfericError
from tui.cli.flags import OutputPath
from tui.cli.options import Figure
from tui.cli.output import say
from tui.cli.stations import ProjectPath, read_stations, station_names

if TYPE_CHECKING:
    from mtcore.project.file import Project
    from mtcore.workflows.stations.review import Review


def _describe(project: "Project", own: "Review", whole: bool) -> None:
    from mtcore.project.file import FILE_NAME
    from mtcore.workflows.stations import curing, review
    from tui.text.review import VERDICTS, finding_line, health_lines

    standing, verdict = own.standing, review.verdict_of(project, own.name, own.standing)
    state = standing.state if standing.state in ("new", "out of date", "unreadable") else ""
    parts = (state, standing.grade and f"grade {standing.grade}", standing.reason)
    lines = [f"{own.name} ({VERDICTS[verdict]}): {', '.join(filter(None, parts))}"]
    lines += [f"  {line}." for line in own.advice]
    lines += [f"  {finding_line(project, own.name, each)}" for each in standing.found if whole or each.warning]
    if not state:
        folder = shlex.quote(str(project.path.parent if project.path.name == FILE_NAME else project.path))
        cures = enumerate(curing.cures_of(standing.found), 1)
        lines += [f"  To {cure[1]}: sferic grade {folder} {own.name} --apply {number}" for number, cure in cures]
    lines += [f"  {text}" for text, amiss in health_lines(own.health) if whole or amiss]
    for line in lines:
        say(line.replace(f"{project.folder}{os.sep}", ""))


def review(
    path: ProjectPath = Path(),
    name: Annotated[
        str, typer.Argument(metavar="STATIONS", help="Such as S01,S02 or all, in full; tonight's if left out.")
    ] = "",
    accept: Annotated[str, typer.Option(metavar="STATIONS", help="Accept these.")] = "",
    again: Annotated[str, typer.Option(metavar="STATIONS", help="Mark these for measuring again.")] = "",
    undecide: Annotated[str, typer.Option(metavar="STATIONS", help="Take back the verdicts on these.")] = "",
    out: Annotated[Path | None, OutputPath("-o", "--out", help="Write the list for tomorrow as CSV or Excel.")] = None,
    figure: Figure = None,
) -> None:
    """Review tonight's stations, with advice for the crew, and list those to measure again."""
    from mtcore.formats.table_writer import check_table_suffix, write_table
    from mtcore.project.file import Project
    from mtcore.workflows.stations import decisions
    from mtcore.workflows.stations import review as reviewing
    from tui.text.review import progress

    if out:
        check_table_suffix(out)
    project = Project(path)
    named, accepted, marked, freed = (station_names(project, each) for each in (name, accept, again, undecide))
    if figure and len(named) != 1:
        raise typer.BadParameter("--figure goes with one station; name it")
    if both := set(accepted) & set(marked):
        raise typer.BadParameter(f"{min(both)} is under both --accept and --again; choose one")
    changes = decisions.acceptance(project, accepted)
    decisions.withdraw(project, freed)
    reviewing.mark_again(project, freed, False)
    project.edit(changes, f"accept {decisions.list_names(accepted)}")
    reviewing.mark_again(project, marked)
    facts, standings = read_stations(project)
    listed = reviewing.to_review(project, facts, standings)
    for each in named or [*accepted, *marked, *freed] or listed:
        _describe(project, own := reviewing.review_of(project, each, facts[each], standings[each]), bool(named))
    say(f"{progress([reviewing.verdict_of(project, each, standings[each]) for each in listed]) or 'None to review'}.")
    table = reviewing.tomorrow(project)
    if table["station"]:
        say(f"For tomorrow: {', '.join(table['station'])}.")
    if out:
        write_table(out, table)
    if figure:
        _draw(own, figure)


def _draw(own: "Review", path: Path) -> None:
    from mtcore.figures.export import export_chart
    from mtcore.figures.review import review_chart
    from mtcore.transfer import stale_note
    from mtcore.workflows.stations.overlays import in_axes_of

    if (tf := own.tf) is None:
        raise SfericError(f"{own.name} has no curves to draw; run `sferic process` first")
    behind, label = [in_axes_of(other, tf) for other in own.neighbours], " ".join(o.station for o in own.neighbours)
    export_chart(review_chart(tf, behind, label, True).noted(stale_note([tf])), path)
