"""The evening's review, and the list for tomorrow."""

import functools
import textwrap
from collections.abc import Sequence
from typing import Any

from mtcore.errors import SfericError
from mtcore.estimation.dplus import dplus
from mtcore.figures.chart import Chart
from mtcore.figures.review import review_chart
from mtcore.project import stamps
from mtcore.project.file import Keys
from mtcore.project.schema.grade import GradeSettings
from mtcore.workflows.stations import curing, decisions, grading, overview, review
from mtcore.workflows.stations.advice import finding_advice
from mtcore.workflows.stations.overlays import in_axes_of
from tui.screens.stations.keys import StationsView
from tui.session.period_cursor import ReadsPeriods
from tui.session.view import View, action
from tui.text import review as review_text
from tui.text import stations as stations_text
from tui.text.readings import at_period
from tui.widgets.frames import Frame, Styled, Text, rows, unstyled

_TONIGHT, _ALL = "tonight", "all"
_LEAST_CHART, _GOOD_CHART = 9, 14  # rows: what warnings leave of the chart, and what other findings leave
_ROOM_FOR_TIPPER = 140  # columns
_SIGNS = {"accepted": ("+", "green"), "again": ("@", "bold red"), "": ("·", "grey")}


class Review(ReadsPeriods, StationsView):
    """Tonight's stations one by one, each in front of its two nearest neighbours, which are grey.

    Below the curves stand the advice for the crew, the findings and the logger's health. a accepts the station and @
    marks it for measuring again; both go on to the next that has no verdict. A applies a finding's correction, once the
    crew has confirmed it, and processes the station again. Earlier stations without a verdict follow tonight's.
    """

    title, group = "Review", "Review"
    remember = ("layered",)
    hints = "a accept  @ again  ] next  n finding  A correct  enter all  ←→ period"
    layered, night = False, _TONIGHT
    _walked: Sequence[str] = ()

    @property
    def chosen(self) -> list[str]:
        return [self.session.name]

    def _of_night(self) -> list[str]:
        project, (facts, standings) = self.session.project, self.all_known()
        names = project.names
        if self.night == _TONIGHT:
            names = review.to_review(project, facts, standings)
        elif self.night != _ALL:
            names = review.nights({name: facts[name] for name in names}).get(self.night, names)
        return names

    def listed_names(self) -> list[str]:
        """Those that were listed stay so, and a verdict moves no other."""
        project, names = self.session.project, self._of_night()
        if names and not self._walked and self.session.name == project.names[0]:  # nobody has chosen one yet
            self.session.name = names[0]
        if not {*names, self.session.name} <= set(self._walked) or not set(self._walked) <= set(project.names):
            self._walked = list(dict.fromkeys([*names, self.session.name]))
        return list(self._walked)

    def _verdicts(self) -> dict[str, str]:
        standings = self.all_known()[1]
        return {name: review.verdict_of(self.session.project, name, standings[name]) for name in self.listed_names()}

    def _review(self) -> review.Review:
        project, name = self.session.project.snapshot(), self.session.name
        key = name, stamps.recording(project, name), overview.standing_stamp(project, name)
        return self.session.fetch(f"Reviewing {name}", key, lambda _: review.review_of(project, name))

    def _following(self, wanted: Sequence[str], step: int = 1) -> str | None:
        """The next of `wanted` after the current station, round the end of the list."""
        names = self.listed_names()[::step]
        at = names.index(self.session.name)
        return next((name for name in [*names[at + 1 :], *names[:at]] if name in wanted), None)

    def _go_on(self, said: str, following: str | None) -> None:
        self.session.name = following or self.session.name
        self.session.say(said + ("" if following else " Every station has its verdict; t shows the list for tomorrow."))

    def _next_open(self) -> str | None:
        return self._following([name for name, verdict in self._verdicts().items() if not verdict])

    @action("pagedown", "Next station", 1)
    @action("pageup", "Previous station", -1)
    @action("end", "Last station", 1_000_000)
    @action("home", "First station", -1_000_000)
    def move(self, step: int) -> None:
        names = self.listed_names()
        self.session.name = names[min(max(names.index(self.session.name) + step, 0), len(names) - 1)]

    def accept(self) -> None:
        project, name, following = self.session.project, self.session.name, self._next_open()
        changes: dict[Keys, Any] = decisions.acceptance(project, [name])
        project.edit(changes, f"accept {name}")
        self._go_on(f"Accepted {name}.", following)

    @action("@", "Mark the station for measuring again, or take that back")
    def measure_again(self) -> None:
        project, name, following = self.session.project, self.session.name, self._next_open()
        review.mark_again(project, [name], again := not project.station(name).again)
        if again:
            self._go_on(f"{name} is on the list for tomorrow.", following)
        else:
            self.session.say(f"{name} is off the list for tomorrow.")

    @action("n", "Next station with a finding or a poor grade", 1)
    @action("N", "Previous station with a finding or a poor grade", -1)
    def next_finding(self, step: int) -> None:
        standings = self.all_known()[1].items()
        doubted = [name for name, own in standings if own.grade in ("C", "D") or any(f.warning for f in own.found)]
        if following := self._following(doubted, step):
            self.session.name = following
        else:
            self.session.say("No other station has a warning or a poor grade.")

    @action("A", "Apply a finding's correction, and process the station again")
    def apply_correction(self) -> None:
        session, name = self.session, self.session.name
        cures = curing.cures_of(self._review().standing.found)

        def apply(index: int) -> None:
            curing.apply_corrections(session.project, name, cures[index : index + 1] or None)
            session.say(f"{name}: {_in_words(cures[index])}. u undoes it.")
            if self._own_facts().rates:
                session.process([name])

        if len(cures) > 1:
            session.pick(f"Correct {name}", [_in_words(cure) for cure in cures], apply)
        else:
            apply(0)

    @action("backspace", "Drop the doubt on a layout that the crew confirms, or bring it back")
    def confirm_layout(self) -> None:
        project, name = self.session.project, self.session.name
        confirmed = name in grading.grade_settings(project).confirmed
        if not confirmed and not any(each.subject.against for each in self._review().standing.found):
            raise SfericError(f"the layout of {name} is not in doubt against its remote's")
        curing.confirm_layout(project, name, not confirmed)
        self.session.say(f"The layout of {name} is {'in doubt again' if confirmed else 'confirmed as its files say'}.")

    @action("s", "Choose the night, or the periods that the survey needs")
    def choose(self) -> None:
        session, facts = self.session, self.all_known()[0]
        nights = review.nights({name: facts[name] for name in session.project.names})
        choices = {_TONIGHT: ("tonight", "and earlier stations with no verdict"), _ALL: ("all stations", "")}
        choices |= {end: (f"until {end} UTC", " ".join(names)) for end, names in nights.items()}
        old = grading.grade_settings(session.project)

        def save(new: GradeSettings) -> None:
            session.project.update(("grade",), old, new, "target band")

        def picked(index: int) -> None:
            if index == len(choices):
                session.form("Periods that the survey needs", old, save, ["shortest", "longest"])
                return
            self.night = list(choices)[index]
            self._walked = self._of_night() or [session.name]
            session.name = self._walked[0]

        session.pick("Review", [*choices.values(), ("the target band…", "for the grades and the advice")], picked)

    @action("o", "Overlay the neighbours, or D+: the nearest curves of a layered earth")
    def toggle_overlay(self) -> None:
        self.layered = not self.layered

    @action("enter", "Show all findings, advice and health")
    def details(self) -> None:
        own = self._review()
        more = stations_text.details(self.session.project, own.name, self._own_facts(), own.standing)
        lines = [stations_text.verdict(own.standing), *_advice(own), *_health(own), "", *more]
        self.session.show(own.name, [self.session.shortened_line(line) for line in lines])

    def _chart(self, own: review.Review, tipper: bool) -> Chart:
        if (tf := own.tf) is None:
            raise SfericError(f"{own.name} is not processed yet; press p")
        if self.layered:
            key = stamps.curves(self.session.project, own.name)
            return review_chart(tf, [self.session.fetch("Fitting D+", key, lambda _: dplus(tf), keep=4)], "D+", tipper)
        label = " ".join(other.station for other in own.neighbours)
        return review_chart(tf, [in_axes_of(other, tf) for other in own.neighbours], label, tipper)

    def _lines(self, own: review.Review) -> list[Styled]:
        """The weightiest first, since a small terminal cuts the last."""
        worded = functools.partial(review_text.finding_line, self.session.project, own.name)
        found = sorted(own.standing.found, key=lambda each: not finding_advice(each))
        cures = curing.cures_of(found)
        lines = [*_advice(own), *((worded(each), "red") for each in found if each.warning)]
        if cures and own.standing.state != "out of date":
            offer = _in_words(cures[0]) if len(cures) == 1 else f"choose one of {len(cures)} corrections"
            doubted = "; backspace if it lay as its files say" if any(f.subject.against for f, _ in cures) else ""
            lines.insert(len(own.advice), (f"A: {offer}{doubted}", "bold cyan"))
        return [*lines, *(worded(each) for each in found if not each.warning)]

    def _strip(self, verdicts: dict[str, str], width: int) -> list[Styled]:
        """A sign for each station around the current one."""
        names, room = list(verdicts), max(width // 3, 1)
        first = names.index(self.session.name) // room * room
        signs = [(name, *_SIGNS[verdicts[name]]) for name in names[first : first + room]]
        return [(sign, "reverse" if name == self.session.name else style) for name, sign, style in signs]

    def draw(self, width: int, height: int) -> Frame:
        session, verdicts = self.session, self._verdicts()
        own = self._review()
        session.listed = list(verdicts)
        session.note_stale([own.tf] if own.tf else [])
        verdict = verdicts[own.name]
        heading = [(f" {own.name}", "bold"), (f" {review_text.VERDICTS[verdict]}  ", _SIGNS[verdict][1])]
        top = Text([[*heading, *self._strip(verdicts, width)], stations_text.verdict(own.standing)])
        self.readout = review_text.progress(list(verdicts.values()))
        lines, health = [session.shortened_line(line) for line in self._lines(own)], _health(own)
        above = 1 + _height([stations_text.verdict(own.standing)], width)
        below = min(_height(health, width), max(2, height // 6))
        rest, grave = height - above - below, _height([line for line in lines if not isinstance(line, str)], width)
        room = max(min(grave, rest - _LEAST_CHART), rest - max(_GOOD_CHART, height // 2), 1)
        if own.tf is None:
            return rows((top, above), (Text([*lines, "", *health]), 1.0))
        chart, period = self.read(self._chart(own, width >= _ROOM_FOR_TIPPER))
        self.readout += f" · {at_period(chart.panels[0], chart.panels[1], period)}"
        return rows((top, above), (chart, 1.0), (Text(lines), min(_height(lines, width), room)), (Text(health), below))

    def exported(self) -> Chart:
        return self._chart(self._review(), True)


def _height(lines: Sequence[Styled], width: int) -> int:
    return sum(len(textwrap.wrap(unstyled(line), max(width - 2, 8), subsequent_indent="  ")) for line in lines)


def _in_words(cure: curing.Cure) -> str:
    return f"{cure[1]}{' at the remote' if curing.at_remote(cure[0]) else ''}"


def _advice(own: review.Review) -> list[Styled]:
    return [(f"• {line}.", "bold yellow") for line in own.advice]


def _health(own: review.Review) -> list[Styled]:
    return [(text, "yellow" if amiss else "grey") for text, amiss in review_text.health_lines(own.health)]


class Tomorrow(View):
    """The stations that are marked for measuring again, with their places and the advice for the crew.

    x exports the list as CSV or Excel, and the report holds it too. A station leaves it when its new run is added.
    """

    title, group = "Tomorrow", "Review"
    export_suffix = ".csv"
    _first = 0

    def exported(self) -> dict[str, list[Any]]:
        project = self.session.project.snapshot()
        marked = tuple((name, own.note) for name in project.names if (own := project.station(name)).again)
        if not marked:
            raise SfericError("no station is marked for measuring again; press t for the review, and @ there")
        key = marked, grading.survey_stamp(project)
        return self.session.fetch("Listing", key, lambda _: review.tomorrow(project), keep=1)

    @action("down", "Further down the list", 1, footer="↑↓ scroll")
    @action("up", "Back up the list", -1)
    def scroll(self, step: int) -> None:
        self._first = min(max(self._first + step, 0), len(self.exported()["station"]) - 1)

    def draw(self, width: int, height: int) -> Frame:
        listed = list(zip(*self.exported().values(), strict=True))
        lines: list[Styled] = []
        for name, latitude, longitude, _, grade, reason, advice, note in listed[min(self._first, len(listed) - 1) :]:
            place = "no position" if latitude is None or longitude is None else f"{latitude:.5f} {longitude:.5f}"
            lines.append((" · ".join(filter(None, (name, place, grade and f"grade {grade}", reason))), "bold"))
            lines += [*([(f"• {advice}.", "yellow")] if advice else []), *([f"Note: {note}"] if note else []), ""]
        self.readout = f"{len(listed)} to measure again · x exports the list"
        return Text([self.session.shortened_line(line) for line in lines])
