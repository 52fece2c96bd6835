"""The evening's review: which stations to look at, all that bears on each verdict, and the list for tomorrow."""

import contextlib
import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from math import isnan
from typing import Any, Literal

from mtcore.errors import SfericError
from mtcore.estimation.more_time import MoreTime, more_time
from mtcore.project.file import Keys, Project
from mtcore.transfer import TransferFunction
from mtcore.utc import format_time
from mtcore.workflows.stations import advice, grading
from mtcore.workflows.stations.decisions import list_names
from mtcore.workflows.stations.health import Check, station_health
from mtcore.workflows.stations.overview import Facts, Standing, facts_of, standing_of, stored_facts

Verdict = Literal["accepted", "again", ""]
TOMORROW_COLUMNS = ("station", "latitude", "longitude", "elevation_m", "grade", "reason", "advice", "note")
_ONE_NIGHT_S = 12 * 3600  # within which a crew collects its loggers
_NEIGHBOURS = 2


@dataclass(frozen=True, eq=False)
class Review:
    """One station as the review shows it. `tf` is None until it has curves, and `health` is by run.

    `neighbours` are the nearest that are not graded D.
    """

    name: str
    standing: Standing
    tf: TransferFunction | None = None
    neighbours: Sequence[TransferFunction] = ()
    health: Mapping[str, Sequence[Check]] = field(default_factory=dict)
    advice: Sequence[str] = ()
    more_time: MoreTime | None = None


def nights(facts: Mapping[str, Facts]) -> dict[str, list[str]]:
    """The stations by the night in which they last recorded, latest first. A night is named by its UTC end."""
    ends = {name: own.spans[-1][1] for name, own in facts.items() if own.timed and own.spans}
    found = {}
    while ends:
        last = max(ends.values())
        found[format_time(last)[:16]] = [name for name, end in ends.items() if end > last - _ONE_NIGHT_S]
        ends = {name: end for name, end in ends.items() if end <= last - _ONE_NIGHT_S}
    return found


def verdict_of(project: Project, name: str, standing: Standing) -> Verdict:
    return "again" if project.station(name).again else "accepted" if standing.state == "accepted" else ""


def to_review(project: Project, facts: Mapping[str, Facts], standings: Mapping[str, Standing]) -> list[str]:
    """Tonight's stations, and then the others that have no verdict yet."""
    tonight = next(iter(nights({name: facts[name] for name in project.names}).values()), [])
    open_ = [name for name in project.names if not verdict_of(project, name, standings[name])]
    return list(dict.fromkeys([*tonight, *open_]))


def review_of(project: Project, name: str, facts: Facts | None = None, standing: Standing | None = None) -> Review:
    """A station that cannot be read gives that as its advice."""
    facts, standing = facts or facts_of(project, name), standing or standing_of(project, name)
    if facts.error:
        return Review(name, Standing("unreadable", reason=facts.error), advice=["Copy its files from the logger again"])
    survey, health = grading.survey_of(project, name), {}
    with contextlib.suppress(SfericError):
        health = station_health(project, name)
    tf, needed = survey.curves.get(name), None
    recorded = [(facts.spans[0][0], facts.spans[-1][1])] if facts.spans else []
    if len(runs := project.runs(name)) > 1 and facts.rates:
        recorded = [(own.spans[0][0], own.spans[-1][1]) for run in runs if (own := facts_of(project, run)).spans]
    lines = [advice.finding_advice(finding, recorded) for finding in standing.found]
    lines += [check.advice for checks in health.values() for check in checks]
    target = grading.grade_settings(project).target
    if tf and advice.time_helps(standing.found) and (needed := more_time(tf, facts.seconds, target)):
        lines.append(advice.time_advice(needed, facts.seconds))
    sound = (other for other in survey.neighbours.get(name, []) if standing_of(project, other.station).grade != "D")
    neighbours = list(itertools.islice(sound, _NEIGHBOURS))
    return Review(name, standing, tf, neighbours, health, [line for line in dict.fromkeys(lines) if line], needed)


def mark_again(project: Project, names: Sequence[str], again: bool = True) -> None:
    """Put stations on the list for tomorrow, which ends their acceptance; or take them off it."""
    changes: dict[Keys, Any] = {}
    for name in names:
        project.station(name)  # refuses an unknown name
        changes["stations", name, "again"] = again or None
        changes |= {("stations", name, "accepted"): None} if again else {}
    project.edit(changes, f"measure {list_names(names)} again" if again else f"take {list_names(names)} off the list")


def tomorrow(project: Project) -> dict[str, list[Any]]:
    """The stations that are marked for measuring again, by `TOMORROW_COLUMNS`, with None where nothing is known."""
    rows, known = [], stored_facts(project)
    for name in project.names:
        if project.station(name).again:
            facts = facts_of(project, name, known.get(name))
            review = review_of(project, name, facts)
            place = [None if isnan(value) else round(value, 6) for value in (facts.latitude, facts.longitude)]
            place.append(None if isnan(facts.elevation) else round(facts.elevation))
            standing = review.standing
            reason = standing.reason + (" (out of date)" if standing.state == "out of date" else "")
            texts = standing.grade, reason, ". ".join(review.advice), project.station(name).note
            rows.append([name, *place, *(text or None for text in texts)])
    return {key: [row[at] for row in rows] for at, key in enumerate(TOMORROW_COLUMNS)}
