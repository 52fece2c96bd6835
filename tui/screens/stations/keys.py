"""The keys that every view of the Stations screen has."""

from collections.abc import Sequence

from mtcore.errors import SfericError
from mtcore.processing.options import Overrides
from mtcore.project.schema.station import Corrections
from mtcore.project.stamps import lender_of
from mtcore.recording import COMPONENTS
from mtcore.words import plural
from mtcore.workflows.stations import decisions, overview
from mtcore.workflows.stations.decisions import list_names
from mtcore.workflows.stations.grouping import merge_offers
from mtcore.workflows.stations.imported import FOR_IMPORTED, ONLY_IMPORTED
from mtcore.workflows.stations.overview import Facts, Standing
from tui.screens.stations.choices import ask_merge, ask_remote
from tui.session.jobs import Pending
from tui.session.view import View, action
from tui.text import stations as stations_text
from tui.widgets.cures import with_key
from tui.widgets.frames import Frame, Text

_LAYOUT = (
    *(key for key in Overrides.fields() if key not in ONLY_IMPORTED and not key.endswith("_gain")),
    "declination",
)
_MOST_REMOTES = 200


class StationsView(View):
    """Actions take the marked stations, or the current one if none is marked."""

    @property
    def chosen(self) -> list[str]:
        session = self.session
        return [name for name in session.project.names if name in session.marked] or [session.name]

    @property
    def subject(self) -> str:
        """The station or run that a correction is for."""
        return self.session.name

    def known(self, first: Sequence[str] = ()) -> tuple[dict[str, Facts], dict[str, Standing]]:
        """What is read so far of all stations. Those on view come `first`."""
        session = self.session
        names = [session.name, *first, *session.project.names]
        return session.once_a_frame(("known", *first), lambda: (session.facts(names), session.standings(names)))

    def all_known(self) -> tuple[dict[str, Facts], dict[str, Standing]]:
        facts, standings = self.known()
        if any(name not in facts or name not in standings for name in self.session.project.names):
            raise Pending("Reading the stations")
        return facts, standings

    def tally(self, facts: dict[str, Facts], standings: dict[str, Standing]) -> str:
        project = self.session.project
        if "alike" not in project.memo and all(name in facts for name in project.names):
            project.memo["alike"] = sum(map(len, merge_offers({name: facts[name] for name in project.names})))
        offer = f" · & merges {alike} alike" if (alike := project.memo.get("alike")) else ""
        return stations_text.tally(project.names, facts, standings, len(self.session.marked)) + offer

    def _own_facts(self) -> Facts:
        if (facts := self.known()[0].get(self.session.name)) is None:
            raise Pending(f"Reading {self.session.name}")
        return facts

    def process(self) -> None:
        self.session.process(self.chosen)
        self.session.marked.clear()

    @action("space", "Mark the station, or unmark it", footer="space mark")
    def mark(self) -> None:
        self.session.marked ^= {self.session.name}

    @action("*", "Mark all listed stations, or clear the marks")
    def mark_all(self) -> None:
        self.session.marked = set() if self.session.marked else set(self.listed_names())

    def listed_names(self) -> list[str]:
        return self.session.project.names

    @action("P", "Process every station that is new or out of date", footer="p process")
    def process_due(self) -> None:
        self.session.process(self.session.project.names, force=False)

    @action("enter", "Show all that is known of the station")
    def details(self) -> None:
        session, facts = self.session, self._own_facts()
        standing = self.known()[1].get(session.name)
        lines = stations_text.details(session.project, session.name, facts, standing)
        session.show(
            session.name,
            [
                session.shortened_line(each)
                for each in (stations_text.verdict(standing, with_key(facts.error, facts.setting)), *lines)
            ],
        )

    def _correct(self, title: str, fields: Sequence[str], now: Sequence[str]) -> None:
        """A form for some of the current station's corrections, above what holds `now`."""
        session, name, facts = self.session, self.subject, self._own_facts()

        def preview(new: Corrections, width: int, height: int) -> Frame:
            decisions.check_channels(name, new, facts.channels)
            lines = [f"{'' if row else 'Now':<5}{line}" for row, line in enumerate(now)]
            return Text([*lines, ("An empty field keeps what the files say. The raw data are never changed.", "grey")])

        def save(new: Corrections) -> None:
            decisions.correct(session.project, name, new, facts.channels)
            session.say(f"{name} is corrected." + (" p processes it with the new values." if facts.rates else ""))

        session.form(title, decisions.corrections_of(session.project, name), save, fields, preview)

    @action("e", "Correct a position, dipole length, azimuth, declination, polarity, swap or clock", footer="e correct")
    def correct(self) -> None:
        facts = self._own_facts()
        fields = FOR_IMPORTED if not facts.rates and not facts.error else _LAYOUT
        self._correct(f"Correct {self.subject}", fields, [stations_text.position(facts), stations_text.channels(facts)])

    @action("C", "Correct the calibration's folder, a coil's serial or a gain")
    def calibrate(self) -> None:
        name, facts = self.subject, self._own_facts()
        if not facts.rates and not facts.error:
            raise SfericError(f"{name} was imported as curves and has no calibration; choose a recording")
        own = [each for each in facts.channels or COMPONENTS if each in COMPONENTS]
        coils = [f"{each}_coil" for each in own if each[0] == "h" and (each == "hz" or not facts.h_from)]
        fields = ["calibration", *coils, *(f"{each}_gain" for each in own)]
        self._correct(f"Calibration of {name}", fields, stations_text.sensors(facts))

    @action("E", "Take hx and hy from another station, for one that has only E")
    def choose_lender(self) -> None:
        session, (facts, standings) = self.session, self.all_known()
        names = [name for name in self.chosen if facts[name].rates or lender_of(session.project, name)]
        if not names:
            raise SfericError("only a recording that can be read takes another's H; choose another station")
        lead = session.name if session.name in names else names[0]
        found = overview.suggest_lenders(lead, facts)[:_MOST_REMOTES]
        rows = [(each.name, stations_text.candidate(each, standings)) for each in found]
        rows += self._without_clock(lead, facts)
        lenders = [*(row[0] for row in rows), ""]

        def picked(index: int) -> None:
            decisions.set_lenders(session.project, dict.fromkeys(names, lenders[index]))
            session.say(f"The H of {list_names(names)} is now from {lenders[index] or 'its own files'}. p processes.")

        session.pick(f"H of {list_names(names)}, best first", [*rows, ("none", "its own coils")], picked)

    def _without_clock(self, lead: str, facts: dict[str, Facts]) -> list[tuple[str, str]]:
        """Rows for the stations whose overlap with `lead` cannot be known."""
        return [
            (name, "no clock: taken to start at the same time")
            for name in self.session.project.names
            if name != lead and facts[name].rates and not (facts[name].timed or facts[lead].timed)
        ]

    @action("r", "Choose the remote from the stations that overlap", footer="r remote  a accept")
    def choose_remote(self) -> None:
        session, facts = self.session, self.all_known()[0]
        names = [name for name in self.chosen if facts[name].rates]
        if not names:
            raise SfericError("only a recording that can be read takes a remote; choose another station")
        lead = session.name if session.name in names else names[0]
        names = [self.subject] if names == [session.name] else names
        ask_remote(session, names, self.subject if lead == session.name else lead, self._without_clock(lead, facts))

    @action("&", "Merge stations into one site: the marked ones, or those that look alike")
    def merge(self) -> None:
        ask_merge(self.session, self.all_known()[0])

    @action("#", "Write a note on the station")
    def write_note(self) -> None:
        project, name = self.session.project, self.session.name
        self.session.ask(
            f"Note on {name}",
            "Free text, kept in the project file. Press → first to add to it",
            project.station(name).note,
            lambda text: project.change(name, f"note on {name}", note=text),
        )

    @action("i", "Add the files that are new in the survey's folder")
    def add_new(self) -> None:
        from mtcore.workflows.discover import Discovery, find_new

        session, project = self.session, self.session.project.snapshot()

        def save(found: Discovery) -> None:
            session.project.edit(found.changes, "add new files")
            for text in found.remotes:
                session.say(text)
            for text in found.warnings:
                session.say(text, True)
            more = f" w shows {plural(len(found.warnings), 'warning')}." if found.warnings else ""
            session.say(
                (f"Added {len(found.added)}: {'; '.join(found.added)}." if found.added else "No file is new.") + more
            )

        session.jobs.run("Looking for new files", lambda _: find_new(project), save).stage = "reading"

    @action("I", "Import positions from a table")
    def import_positions(self) -> None:
        from tui.screens.stations.positions import ask_positions

        ask_positions(self.session)

    @action("W", "Write the report for the office, as one HTML file")
    def report(self) -> None:
        from mtcore.project.schema.report import ReportSettings
        from mtcore.report.build import Report, report_settings, write_report

        session, old = self.session, report_settings(self.session.project)

        def written(report: Report) -> None:
            for text in report.warnings:
                session.say(text, True)
            session.say(f"Wrote {report}." + (" w shows what it lacks." if report.warnings else ""))

        def save(new: ReportSettings) -> None:
            session.project.update(("report",), old, new, "report settings")
            project = session.project.snapshot()
            session.run("Writing the report", lambda progress: write_report(project, progress=progress), written)

        session.form("Report for the office", old, save)

    @action("D", "Remove the station from the project; its files stay")
    def remove(self) -> None:
        session, names = self.session, self.chosen
        decisions.remove_stations(session.project, names)
        session.marked.clear()
        session.say(f"Removed {list_names(names)} from the project; u undoes it.")
