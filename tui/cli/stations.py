"""`sferic stations` and `station`: the Stations screen, for scripts."""

import contextlib
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mtcore.errors import SfericError
from tui.cli.flags import OutputPath, assigned
from tui.cli.output import print_table, say, write_figure
from tui.cli.running import worded

if TYPE_CHECKING:
    from mtcore.project.file import Project
    from mtcore.workflows.stations.overview import Facts, Standing

ProjectPath = Annotated[Path, typer.Argument(metavar="PROJECT", help="A project file or its folder.")]
Name = Annotated[str, typer.Argument(metavar="STATION", help="A station of the project, or a run as SITE/RUN.")]
_PRINTED = ("station", "state", "remote", "calibration", "grade", "note")


def read_stations(project: "Project") -> "tuple[dict[str, Facts], dict[str, Standing]]":
    from mtcore.workflows.stations import overview

    known = overview.stored_facts(project)
    facts = {name: overview.facts_of(project, name, known.get(name)) for name in project.names}
    overview.store_facts(project, facts)
    return facts, {name: overview.standing_of(project, name) for name in project.names}


def station_names(project: "Project", typed: str) -> list[str]:
    """One station, several between commas, or `all`."""
    if typed in project.names:
        return [typed]
    names = project.names if typed == "all" else [name.strip() for name in typed.split(",") if name.strip()]
    for name in names:
        project.station(name)  # refuses an unknown name
    return list(dict.fromkeys(project.site_and_run(name)[0] for name in names))


def stations(
    path: ProjectPath = Path(),
    find: Annotated[str, typer.Option(metavar="WORDS", help="Only rows with these words, or such as grade:c,d.")] = "",
    sort: Annotated[str, typer.Option(metavar="COLUMN", help="Such as grade, start or latitude.")] = "",
    reverse: Annotated[bool, typer.Option("--reverse", help="The last row first.")] = False,
    csv: Annotated[bool, typer.Option("--csv", help="Print all columns as CSV.")] = False,
    out: Annotated[Path | None, OutputPath("-o", "--out", help="Also write all columns as CSV or Excel.")] = None,
    map: Annotated[Path | None, OutputPath(help="Also write a map, without far remotes, as PNG, PDF or SVG.")] = None,
    timeline: Annotated[Path | None, OutputPath(help="Also write the recording times as PNG, PDF or SVG.")] = None,
) -> None:
    """List a project's stations with their states and grades."""
    from mtcore.figures.export import export_chart
    from mtcore.figures.stations import far_off, location_chart, timeline_chart
    from mtcore.formats.table_writer import check_table_suffix, csv_text, write_table
    from mtcore.project.file import Project
    from mtcore.workflows.stations import listing
    from mtcore.workflows.stations.overview import places, positions

    if out:
        check_table_suffix(out)
    project = Project(path)
    facts, standings = read_stations(project)
    records = [listing.station_record(project, name, facts[name], standings[name]) for name in project.names]
    records = listing.sort_records(listing.matching(records, find), sort, reverse)
    names = [row["station"] for row in records]
    if csv:
        print(csv_text(listing.as_columns(records)), end="")
    else:
        grades = [{"grade": ", ".join(filter(None, (row["grade"], row["reason"])))} for row in records]
        print_table(
            _PRINTED,
            [[(row | grade)[key] or "" for key in _PRINTED] for row, grade in zip(records, grades, strict=True)],
        )
    if out:
        write_table(out, listing.as_columns(records))
    if map:
        points = positions(names, facts)
        letters, near = [standings[name].grade for name in names], points[~far_off(points)]
        write_figure(map, lambda: location_chart(names, points, letters, near, places=places(names, facts)))
    if timeline:
        export_chart(timeline_chart({name: facts[name].spans for name in names if facts[name].timed}), timeline)


def _lender(project: "Project", name: str, typed: str) -> str:
    from mtcore.workflows.stations.overview import facts_of, suggest_lenders

    if typed in project.names or typed not in ("best", "none"):
        return typed
    if typed == "none":
        return ""
    alone, site = project.trial({("stations", name, "h_from"): None}), project.site_and_run(name)[0]
    if found := suggest_lenders(site, read_stations(alone)[0] | {site: facts_of(alone, name)}):
        return found[0].name
    raise SfericError(f"no station with hx and hy shares a time and rate with {name}; check the clocks", project.path)


def _set_remote(project: "Project", name: str, typed: str) -> None:
    from mtcore.workflows.stations import decisions, remotes

    if typed in project.names or typed != "best":
        decisions.set_remotes(project, {name: typed if typed in project.names or typed != "none" else ""})
    elif changes := remotes.best_remotes(project, [name])[0]:
        project.edit(changes, f"remote of {name}")
    else:
        raise SfericError(f"no station overlaps {name}; check the clocks, or use --remote none", project.path)


def station(
    path: ProjectPath,
    name: Name,
    correct: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=VALUE", help="Such as ex_length=48, flip=ey, hx_coil=1693. May be repeated."),
    ] = None,
    remote: Annotated[str | None, typer.Option(metavar="NAME|best|none", help="Set the remote.")] = None,
    note: Annotated[str | None, typer.Option(help="Set the note.")] = None,
    accept: Annotated[bool | None, typer.Option("--accept/--withdraw", help="Accept the result, or not.")] = None,
    h_from: Annotated[str | None, typer.Option(metavar="NAME|best|none", help="Use that station's hx and hy.")] = None,
) -> None:
    """Describe one station and suggest its remotes; or correct it, annotate it and accept it."""
    from mtcore.project.file import Project
    from mtcore.workflows.stations import decisions, overview
    from tui.text import stations as stations_text
    from tui.widgets.frames import unstyled

    project = Project(path)
    project.station(name)  # refuses an unknown name
    site = project.site_and_run(name)[0]
    edits = any(each is not None for each in (h_from, correct, note, remote, accept))
    read_stations(project)  # the slow first reading is kept, and so is done before the lock is taken
    with project.locked() if edits else contextlib.nullcontext():
        if h_from is not None:
            decisions.set_lenders(project, {name: _lender(project, name, h_from)})
        if correct:
            corrections = assigned(decisions.corrections_of(project, name), correct)
            decisions.correct(project, name, corrections, overview.facts_of(project, name).channels)
        if note is not None:
            project.change(name, note=note)
        if remote is not None:
            _set_remote(project, name, remote)
        if accept:
            project.edit(decisions.acceptance(project, [site]))
        elif accept is not None:
            decisions.withdraw(project, [site])
    facts, standings = read_stations(project)
    if name != site:
        facts[name] = facts[site] = overview.facts_of(project, name)
    found = overview.suggest_remotes(site, facts, standings)
    standing = overview.standing_of(project, site)
    verdict = [standing.state, standing.grade and f"grade {standing.grade}", facts[name].error or standing.reason]
    say(f"{name}: {', '.join(filter(None, verdict))}")
    for line in stations_text.details(project, name, facts[name], standing, worded):
        say(unstyled(line))
    for each in found[:3]:
        say(f"{'Suggested':<13}{each.name}: {stations_text.candidate(each, standings)}")
