"""The lists from which a remote and a merge are picked."""

from collections.abc import Mapping, Sequence
from math import isnan
from typing import Any

from mtcore.errors import Progress, SfericError
from mtcore.project.file import Keys
from mtcore.workflows.stations import decisions, grouping, overview, remotes, sites
from mtcore.workflows.stations.decisions import list_names
from mtcore.workflows.stations.overview import Facts
from tui.session.session import Session
from tui.text import stations as stations_text

_MOST_ROWS = 200


def _choose_best(session: Session, names: Sequence[str]) -> None:
    project = session.project.snapshot()

    def save(found: tuple[dict[Keys, Any], list[str]]) -> None:
        if not found[0]:
            raise SfericError("no station overlaps these; check their clocks on the Timeline")
        session.project.edit(found[0], f"remote of {list_names(names)}")
        for line in found[1]:
            session.say(line)
        session.say(f"Remotes are chosen for {list_names(names)}; w says why, and p processes.")

    session.run("Measuring remotes", lambda progress: remotes.best_remotes(project, names, progress), save)


def ask_remote(session: Session, names: Sequence[str], lead: str, untimed: Sequence[tuple[str, str]]) -> None:
    """Offer the remotes of `lead` for all of `names`: first those that were measured, then others that overlap."""
    project, site = session.project.snapshot(), session.project.site_and_run(lead)[0]
    facts, standings = session.facts(project.names), session.standings(project.names)

    def measure(progress: Progress) -> list[tuple[str, str]]:
        run, by_run = project.runs(lead)[0], overview.run_facts(project)
        measured = remotes.measure_remotes(project, [run], by_run, progress).get(run, [])
        rows = {each.name: str(each).removeprefix(f"{each.name}, ") for each in measured}
        for each in overview.suggest_remotes(site, {**facts, site: by_run.get(lead, facts[site])}, standings):
            rows.setdefault(each.name, stations_text.candidate(each, standings))
        return [*list(rows.items())[:_MOST_ROWS], *untimed]

    def offer(rows: list[tuple[str, str]]) -> None:
        def picked(index: int) -> None:
            if index > len(rows):
                return _choose_best(session, names)
            remote = rows[index][0] if index < len(rows) else ""
            decisions.set_remotes(session.project, dict.fromkeys(names, remote))
            return session.say(f"The remote of {list_names(names)} is now {remote or 'none'}. p processes.")

        several = len(names) > 1 or len(project.runs(lead)) > 1
        best = [("best", "each run's own, by measurement")] if several else []
        session.pick(
            f"Remote of {list_names(names)}, best first", [*rows, ("none", "single-station processing"), *best], picked
        )

    session.run("Measuring remotes", measure, offer)


def ask_merge(session: Session, facts: Mapping[str, Facts]) -> None:
    """Offer the marked stations; or else the groups that look like one site, and the stations nearest to this one."""
    name, names = session.name, session.project.names
    marked = sorted((each for each in names if each in session.marked), key=lambda each: each != name)
    options: list[tuple[list[list[str]], tuple[str, str]]] = []
    if len(marked) > 1:
        options.append(([marked], (list_names(marked), f"the marked stations, as {marked[0]}")))
    offers = grouping.merge_offers({each: facts[each] for each in names})
    if len(offers) > 1:
        options.append((offers, ("all", f"the {len(offers)} groups below")))
    options += [([group], (list_names(group), f"look like one site, {group[0]}")) for group in offers]
    apart = {each: grouping.metres_apart(facts[name], facts[each]) for each in names if each != name}
    for other in sorted(apart, key=lambda each: (isnan(apart[each]), apart[each]))[:_MOST_ROWS]:
        where = "" if isnan(apart[other]) else f"{apart[other]:.0f} m away, "
        options.append(([[name, other]], (other, f"{where}as a run of {name}")))
    if not options:
        raise SfericError("there is no other station to merge with")

    def picked(index: int) -> None:
        groups = options[index][0]
        for group in groups:
            sites.merge(session.project, group)
        session.name, session.marked = groups[0][0], set()
        session.say(f"Merged into {list_names([group[0] for group in groups])}. p processes, and Runs shows them.")

    session.pick("Merge into one site", [row for _, row in options], picked)
