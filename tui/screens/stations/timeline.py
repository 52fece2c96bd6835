"""When each station recorded, and who can be whose remote."""

from collections.abc import Mapping

import numpy as np

from mtcore.errors import SfericError
from mtcore.figures.chart import Chart
from mtcore.figures.stations import timeline_chart
from mtcore.figures.ticks import time_ticks
from mtcore.project.stamps import remote_of, remotes_in_words
from mtcore.utc import format_time, seconds_covered
from mtcore.workflows.stations.overview import Facts, Standing, overlap, site_facts, suggest_remotes
from tui.screens.stations.keys import StationsView
from tui.session.view import action
from tui.text import stations as stations_text
from tui.widgets.frames import Frame, Styled, Table, Text, rows

_SUGGESTED = 3
_MOST_ZOOM = 16


def _bar(facts: Facts, edges: np.ndarray) -> str:
    share = seconds_covered(np.array(facts.spans), edges[:-1], edges[1:]) / np.diff(edges)
    return "".join(np.select([share > 0.5, share > 1e-9], ["━", "─"], " "))


def _ruler(edges: np.ndarray) -> str:
    width, text = len(edges) - 1, ""
    for time, label in time_ticks(edges[0], edges[-1], width // 11).items():
        column = max(int(np.searchsorted(edges, time, "right")) - 1, 0)
        if len(text) <= column < width - len(label):
            text = f"{text:<{column}}│{label} "
    return text.rstrip()


class Timeline(StationsView):
    """When each station recorded, and which others can be its remote.

    A thin line is time that is partly recorded. `shared` is how much of a station's time its remote covers.
    Suggestions are ranked by time and rates in common, then by grade, then by distance: a near station
    shares the noise.
    """

    title = "Timeline"
    remember = ("zoom", "middle")
    zoom = 0
    middle = 0.0
    _page, _length = 10, 0.0

    def _timed(self, facts: Mapping[str, Facts]) -> list[str]:
        names = [name for name in self.session.project.names if name in facts and facts[name].timed]
        return sorted(names, key=lambda name: facts[name].spans[0][0])

    @action("down", "Next station", 1)
    @action("up", "Previous station", -1)
    def move(self, step: int) -> None:
        if names := self._timed(self.known()[0]):
            at = names.index(self.session.name) + step if self.session.name in names else 0
            self.session.name = names[min(max(at, 0), len(names) - 1)]

    @action("pagedown", "Next page of stations", 1)
    @action("pageup", "Previous page of stations", -1)
    def turn_page(self, step: int) -> None:
        self.move(step * self._page)

    @action("+", "Zoom in on the station's start", 1, footer="+- zoom")
    @action("-", "Zoom out", -1)
    def change_zoom(self, step: int) -> None:
        facts = self.known()[0].get(self.session.name)
        if step > 0 and not self.zoom and facts and facts.timed:
            self.middle = facts.spans[0][0]
        self.zoom = min(max(self.zoom + step, 0), _MOST_ZOOM)

    @action("right", "Later, when zoomed in", 0.25)
    @action("left", "Earlier, when zoomed in", -0.25)
    def pan(self, share: float) -> None:
        self.middle += share * self._length

    def _edges(self, shown: list[Facts], width: int) -> np.ndarray:
        first, last = min(each.spans[0][0] for each in shown), max(each.spans[-1][1] for each in shown)
        self._length = max((last - first) / 2 ** min(max(self.zoom, 0), _MOST_ZOOM), 1)
        self.middle = min(max(self.middle, first + self._length / 2), last - self._length / 2)
        return self.middle + self._length * np.linspace(-0.5, 0.5, width + 1)

    def _row(self, name: str, facts: Mapping[str, Facts], edges: np.ndarray) -> list[Styled]:
        project, shared = self.session.project, ("", "")
        remote, others = remotes_in_words(project, name), (remote_of(project, run) for run in project.runs(name))
        if serving := [facts[other] for other in dict.fromkeys(others) if other and other in facts]:
            share = overlap(facts[name], site_facts(serving))
            shared = f"{'! ' if share < 0.5 else ''}{share:.0%}", "bold red" if share < 0.5 else ""
        return [("*" if name in self.session.marked else "") + name, _bar(facts[name], edges), remote or "", shared]

    def _suggestions(self, facts: Mapping[str, Facts], standings: Mapping[str, Standing]) -> Frame:
        name = self.session.name
        found = suggest_remotes(name, facts, standings) if name in facts else []
        lines = [f"{each.name:<8}  {stations_text.candidate(each, standings)}" for each in found[:_SUGGESTED]]
        heading = f"Remotes for {name}, best first; r chooses" if found else f"No station overlaps {name}."
        return Text([(heading, "bold cyan"), *lines])

    def draw(self, width: int, height: int) -> Frame:
        session, (facts, standings) = self.session, self.known()
        if not (names := self._timed(facts)):
            self.all_known()
            raise SfericError("no station is a recording with a clock, so there are no times to show")
        self._page = max(height - _SUGGESTED - 2, 1)
        at = names.index(session.name) if session.name in names else None
        first = (at or 0) // self._page * self._page
        shown, label = names[first : first + self._page], min(max(7, *(len(name) + 1 for name in names)), 14)
        edges = self._edges([facts[name] for name in shown], max(width - 2 * label - 14, 10))
        table = Table(
            ("station", _ruler(edges), "remote", "shared"),
            [self._row(name, facts, edges) for name in shown],
            None if at is None else at - first,
            right=(3,),
            widths=(label, len(edges) - 1, label, 6),
        )
        self.readout = f"{format_time(edges[0])[:16]} to {format_time(edges[-1])[:16]} UTC"
        return rows((table, min(len(names) + 2, self._page + 1)), (self._suggestions(facts, standings), 1.0))

    def exported(self) -> Chart:
        facts = self.all_known()[0]
        return timeline_chart({name: facts[name].spans for name in self._timed(facts)})
