"""The runs of the current station, with their curves laid over each other."""

from mtcore.errors import SfericError
from mtcore.figures.chart import Chart
from mtcore.figures.runs import runs_chart
from mtcore.processing.joining import disagreements
from mtcore.project import stamps
from mtcore.transfer import TransferFunction
from mtcore.workflows.stations import sites
from mtcore.workflows.stations.overlays import run_curves
from mtcore.workflows.stations.overview import Facts, facts_of
from tui.screens.stations.keys import StationsView
from tui.session.jobs import Pending
from tui.session.vertical import VerticalKeys
from tui.session.view import action
from tui.text import stations as stations_text
from tui.widgets.frames import Frame, Styled, Table, Text, rows

_MOST_ROWS = 5
_LEAST_CHART = 8  # rows of the screen


class Runs(VerticalKeys, StationsView):
    """The station's runs, each with its own layout and remote, and their curves laid over each other.

    The first row is the whole site: a correction or a remote that is set there holds for every run.
    """

    title = "Runs"
    remember = ("overlay",)
    overlay = True
    _cursor = ""

    def _listed(self) -> list[str]:
        name = self.session.name
        return list(dict.fromkeys([name, *self.session.project.runs(name, every=True)]))

    @property
    def subject(self) -> str:
        return self._cursor if self._cursor in self._listed() else self.session.name

    @property
    def chosen(self) -> list[str]:
        return [self.session.name]

    def _facts(self) -> dict[str, Facts]:
        project, names = self.session.project.snapshot(), self._listed()
        key = tuple((name, stamps.recording(project, name)) for name in names)
        return self.session.fetch("Reading the runs", key, lambda _: {name: facts_of(project, name) for name in names})

    def _own_facts(self) -> Facts:
        return self._facts()[self.subject]

    @action("down", "Next run", 1)
    @action("up", "Previous run", -1)
    def move(self, step: int) -> None:
        names = self._listed()
        self._cursor = names[min(max(names.index(self.subject) + step, 0), len(names) - 1)]

    def _run(self) -> str:
        if self.subject == self.session.name:
            several = len(self._listed()) > 1
            raise SfericError("move down to one of the runs first" if several else "it has one run; & merges others in")
        return self.subject

    @action("space", "Switch the run off, or on again", footer="space on/off")
    def mark(self) -> None:
        project, run = self.session.project, self._run()
        sites.switch(project, run, on := not project.station(run).enabled)
        self.session.say(f"{run} is {'on' if on else 'off'}. p processes.")

    @action("%", "Split the run off as a station of its own", footer="% split  & merge")
    def split(self) -> None:
        run = self._run()
        self.session.say(f"{run} is now the station {sites.split(self.session.project, run)}; u undoes it.")

    @action("enter", "Change the name of the station or run", footer="enter rename")
    def details(self) -> None:
        session, name = self.session, self.subject
        site, run = session.project.site_and_run(name)

        def save(new: str) -> None:
            sites.rename(session.project, name, new.strip())
            session.name, self._cursor = (site, f"{site}/{new.strip()}") if run else (new.strip(), "")
            session.marked.discard(name)

        session.ask(f"Name of {name}", "Its files keep their names", run or site, save)

    @action("o", "Overlay the runs' curves, or not")
    def toggle_overlay(self) -> None:
        self.overlay = not self.overlay

    def _curves(self) -> dict[str, TransferFunction]:
        project, name = self.session.project.snapshot(), self.session.name
        runs = project.runs(name, every=True)
        key = stamps.curves(project, name), tuple((run, stamps.result(project, run)) for run in runs)
        return self.session.fetch(f"Estimating the runs of {name}", key, lambda step: run_curves(project, name, step))

    def _chart(self, curves: dict[str, TransferFunction]) -> Chart:
        name = self.session.name
        off = [run for run, own in self.session.project.station(name).runs.items() if not own.enabled]
        return runs_chart(f"{name}: its runs", curves, off)

    def _below(self) -> tuple[list[Styled], Frame]:
        """A verdict on the runs, and their curves or the layout of the one under the cursor."""
        session, facts = self.session, self._own_facts()
        layout = Text(stations_text.details(session.project, self.subject, facts, None)[1:])
        standing = self.known()[1].get(session.name)
        if not self.overlay or len(self._listed()) == 1:
            return [], layout
        if standing is None or standing.state == "new":
            return ["p processes the site, and its runs' curves then show here."], layout
        try:
            curves = self._curves()
        except Pending:
            return [("Estimating each run…", "grey")], layout
        except SfericError as error:
            return [(f"! {session.shortened(str(error))}", "red")], layout
        runs = session.project.station(session.name).runs
        on = {run: tf for run, tf in curves.items() if runs[run].enabled}
        found = disagreements(on) if on else []
        agreed: list[Styled] = [("No two runs disagree.", "green")] if len(on) > 1 else []
        return [(f"! {found[0].text.partition('; check')[0]}", "red")] if found else agreed, self.held_chart(
            self._chart(curves)
        )

    def draw(self, width: int, height: int) -> Frame:
        project, names, facts = self.session.project, self._listed(), self._facts()
        listed = [stations_text.run_row(project, name, facts[name]) for name in names]
        table = Table(stations_text.RUN_COLUMNS, listed, names.index(self.subject))
        why = stamps.why_remote(project, self.subject) if not project.station(self.subject).runs else ""
        self.readout = f"Remote {why}" if why else stations_text.channels(facts[self.subject])
        lines, below = self._below()
        tall = min(len(names), max(_MOST_ROWS, height // 4)) + 1 + (len(names) > max(_MOST_ROWS, height // 4))
        wrapped = sum(-(-len(line if isinstance(line, str) else line[0]) // max(width - 8, 1)) for line in lines)
        if height - tall - wrapped < _LEAST_CHART:
            return table
        return rows((table, tall), *([(Text(lines), wrapped)] if lines else []), (below, 1.0))

    def exported(self) -> Chart:
        return self._chart(self._curves())
