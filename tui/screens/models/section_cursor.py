"""What the views of sections share: the cursor and the zoom, and the project's 2D runs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from mtcore.errors import Progress, SfericError
from mtcore.figures.chart import Panel
from mtcore.figures.inversion_section import Window, colour_limits, section_panel, section_title
from mtcore.figures.ticks import short
from mtcore.inversion.cross_section import CrossSection
from mtcore.inversion.section import Section
from mtcore.project import stamps
from mtcore.project.schema.inversion import RunSettings
from mtcore.settings import Settings, setting
from mtcore.workflows.inversion import inversion_of, named, runs
from tui.screens.models.poor_fits import offer_masks
from tui.session.line_choice import LineChoice
from tui.session.session import Session
from tui.session.view import View, action

_STEPS_ACROSS, _STEPS_DOWN, _ZOOM_STEP = 48, 24, 1.5
_JOB = "Inverting"


@dataclass(frozen=True, kw_only=True)
class Scales(Settings):
    low: float | None = setting(None, unit="ohm m", low=1e-4, high=1e8, help="The red end; automatic if empty")
    high: float | None = setting(None, unit="ohm m", low=1e-4, high=1e8, help="The blue end; automatic if empty")
    depth: float | None = setting(None, unit="m", low=1, high=1e7, help="How deep the view goes; automatic if empty")

    def validate(self) -> None:
        if (self.low or 0) >= (self.high or np.inf):
            raise SfericError("low is not under high; exchange them")


class Sight:
    """The cursor, as shares of the line and of the depth on view; the zoom; and the scales, where 0 is automatic."""

    def __init__(self, session: Session) -> None:
        self.across, self.down, self.zoom = 0.5, 0.25, 0
        self.low, self.high, self.depth = 0.0, 0.0, 0.0
        self.first = 0.0
        self.run, self.other = "", ""
        self.iterations: dict[str, int] = {}
        """By a run's fingerprint, the iteration that is shown in place of its result."""

    @property
    def share(self) -> float:
        """Of the line that is on view."""
        return min(_ZOOM_STEP**-self.zoom, 1.0)

    def limits(self, low: float, high: float) -> tuple[float, float]:
        """These automatic ends of the colour scale, but for those that are set."""
        return self.low or min(low, (self.high or np.inf) / 10), self.high or max(high, self.low * 10)

    def window(self, picture: CrossSection) -> Window:
        """It moves only when the cursor leaves it."""
        if not self.first <= self.across <= self.first + self.share:
            self.first = self.across - self.share / 2
        self.first = min(max(self.first, 0), 1 - self.share)
        left, right = np.interp([self.first, self.first + self.share], [0, 1], picture.span)
        return Window(left, right, (self.depth or picture.usual_depth) * _ZOOM_STEP**-self.zoom)


def edit_scales(session: Session) -> None:
    sight = session.shared(Sight)

    def done(scales: Scales) -> None:
        sight.low, sight.high, sight.depth, sight.zoom = scales.low or 0.0, scales.high or 0.0, scales.depth or 0.0, 0

    session.form("Scales", Scales(low=sight.low or None, high=sight.high or None, depth=sight.depth or None), done)


class PictureView(View):
    """A section with a cursor."""

    remember: ClassVar[tuple[str, ...]] = (
        "sight.across",
        "sight.down",
        "sight.zoom",
        "sight.low",
        "sight.high",
        "sight.depth",
    )

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.sight = session.shared(Sight)
        self._drawn: CrossSection | None = None

    def _nearest(self, picture: CrossSection) -> str:
        """The station nearest the cursor."""
        return picture.names[int(np.abs(picture.distances - self.cursor(picture)[0]).argmin())]

    def cursor(self, picture: CrossSection) -> tuple[float, float]:
        """Distance, and depth below the ground."""
        return float(np.interp(self.sight.across, [0, 1], picture.span)), self.sight.down * self.sight.window(
            picture
        ).depth

    def panels(
        self, pictures: Sequence[CrossSection], titles: Sequence[str], limits: tuple[float, float] | None = None
    ) -> list[Panel]:
        """On the scales of the first. This also sets the readout."""
        sight, (distance, depth) = self.sight, self.cursor(pictures[0])
        low, high = sight.limits(*(limits or colour_limits(pictures)))
        panels, values = [], []
        for picture, title in zip(pictures, titles, strict=True):
            panel = section_panel(picture, sight.window(pictures[0]), (low, high), title)
            panels.append(replace(panel, cursor=(distance / 1000, float(picture.ground(distance)) - depth)))
            value = float(picture.resistivity(np.array([distance]), np.array([depth]))[0])
            values.append(f"{short(value)} Ω·m" + (" (unresolved)" if depth > picture.doi(distance) else ""))
        self._drawn = picture = pictures[0]
        near = self._nearest(picture)
        place = f"{distance / 1000:z.2f} km, depth {depth:.0f} m, elevation {picture.ground(distance) - depth:z.0f} m"
        self.readout = f"{' | '.join(values)} at {place}" + (f", near {near}" if near else "")
        return panels

    @action("left", "Cursor left", -1, 0)
    @action("right", "Cursor right", 1, 0)
    @action("up", "Cursor up", 0, -1)
    @action("down", "Cursor down", 0, 1)
    def move(self, across: int, down: int) -> None:
        sight = self.sight
        sight.across = min(max(sight.across + across * sight.share / _STEPS_ACROSS, 0.0), 1.0)
        sight.down = min(max(sight.down + down / _STEPS_DOWN, 0.0), 1.0)
        if across and self._drawn and (near := self._nearest(self._drawn)) in self.session.project.names:
            self.session.name = near

    @action("pageup", "Pan left by a screen", -1)
    @action("pagedown", "Pan right by a screen", 1)
    def pan(self, step: int) -> None:
        self.move(step * _STEPS_ACROSS, 0)
        self.sight.first += step * self.sight.share

    @action("+", "Zoom in", 1)
    @action("-", "Zoom out, and then deeper", -1)
    def change_zoom(self, step: int) -> None:
        self.sight.zoom = min(max(self.sight.zoom + step, -10), 10)
        self.sight.first = self.sight.across - self.sight.share / 2

    @action("Z", "The colour scale and the depth on view", footer="Z scales")
    def edit_scales(self) -> None:
        edit_scales(self.session)


class RunView(View):
    """A view of one of the project's named 2D inversions."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.sight = session.shared(Sight)

    @property
    def runs(self) -> dict[str, RunSettings]:
        return named.all_runs(self.session.project)

    @property
    def run(self) -> str:
        """The one that was chosen, or else the first of the chosen line."""
        known, line = self.runs, self.session.shared(LineChoice).name
        first = next((name for name, run in known.items() if run.line_name == line), next(iter(known)))
        return self.sight.run if self.sight.run in known else first

    @property
    def running(self) -> bool:
        return any(job.label == _JOB for job in self.session.jobs.running)

    def stored(self, name: str) -> Section | None:
        """The last iteration on disk, which may be of a command that runs beside the app."""
        folder = runs.folder_of(self.session.project, name)
        if (key := stamps.on_disk(runs.checkpoint(folder))) is None:
            return None
        return self.session.fetch(f"Reading the run {name}", key, lambda _: runs.load_section(folder), 1, keep=2)

    def section(self, name: str | None = None) -> Section:
        name = name or self.run
        if section := self.stored(name):
            number = self.sight.iterations.get(section.fingerprint, -1)
            return section.at_iteration(number) if number in section.iterates else section
        if self.running:
            raise SfericError("The inversion is starting.")
        raise SfericError(f"The 2D inversion “{name}” has not been run; press p, or e for its settings")

    def _is_current(self, name: str, section: Section) -> bool:
        project = self.session.project.snapshot()
        start = getattr(inversion_of(project).runs.get(name), "start_run", "")
        started = start and stamps.on_disk(runs.folder_of(project, start) / "summary.json")
        key = stamps.run(project, name), section.fingerprint, started
        return self.session.fetch(f"Checking the run {name}", key, lambda _: runs.is_current(project, name, section), 1)

    def heading(self, name: str, section: Section) -> str:
        return section_title(name, section, self._is_current(name, section))

    def checked_section(self) -> Section:
        """For a view with no `heading`: the page and its exports say if the run is out of date."""
        if not self._is_current(self.run, section := self.section()):
            self.session.stale[f"the run {self.run} is out of date"] = None
        return section

    def process(self, restart: bool = False) -> None:
        session, name = self.session, self.run
        if self.running:
            raise SfericError("an inversion is under way; wait for it, or cancel it with esc")
        session.project.refresh()
        project = session.project.snapshot()
        self.sight.iterations.clear()

        def work(progress: Progress) -> Section:
            run = runs.run_of_project(project, name)
            for note in run.notes:
                session.post(lambda note=note: session.say(f"{name}: {note}."))  # type: ignore[misc]
            if kept := run.set_aside():
                session.post(lambda: session.say(f"The earlier result is kept as {kept.name}."))
            return run.complete(restart, progress, lambda _: session.jobs.redraw())

        def done(section: Section) -> None:
            ending = section.shortfall or f"RMS {section.rms:.2f} after {section.state.iterations} iterations"
            ending = str(section.body_test or ending)
            grave = bool(section.shortfall or runs.shift_warnings(section))
            more = " Press ! for the notes." if grave or section.warnings else ""
            session.say(f"{name}: {ending}.{more} The results are in {runs.folder_of(project, name)}.", grave)

        session.jobs.run(_JOB, work, done).stage = "starting"

    @action("<", "An earlier iteration", -1, footer="<> iteration")
    @action(">", "A later iteration", 1)
    def step_iteration(self, step: int) -> None:
        section = self.section()
        if not section.iterates:
            raise SfericError("This run kept only its last iteration; press P to run it again")
        self.sight.iterations[section.fingerprint] = min(
            max(section.iteration + step, min(section.iterates)), max(section.iterates)
        )

    @action("space", "Mask the bands that the model does not fit")
    def mask_poor_fits(self) -> None:
        offer_masks(self.session, self.section().poor_fits)

    @action("!", "Read the notes on this run")
    def show_notes(self) -> None:
        section = self.section()
        notes = dict.fromkeys([*section.data.notes, *runs.shift_warnings(section), *section.warnings])
        warnings = [(f"! {self.session.shortened(note)}", "yellow") for note in notes]
        self.session.show(self.heading(self.run, section), [*section.remarks, "", *warnings])

    @action("P", "Run again from the start, whereas p resumes")
    def restart(self) -> None:
        self.process(restart=True)

    def _save(self, changed: dict[str, RunSettings], label: str) -> None:
        old = inversion_of(self.session.project)
        self.session.project.update(("inversion",), old, replace(old, runs=changed), label)

    @action("e", "Settings of this run", footer="p invert  e settings")
    def edit_settings(self) -> None:
        name, first = self.run, ["strike", "mode", "tipper", "static_shifts", "error_floor", "line", "swift"]
        self.session.form(
            f"2D inversion {name}",
            self.runs[name],
            lambda new: self._save(self.runs | {name: new}, f"settings of {name}"),
            first + [field for field in RunSettings.fields() if field not in first],
        )

    @action("i", "Add a run, with a copy of these settings", footer="i new run")
    def new_run(self) -> None:
        def done(text: str) -> None:
            if not (name := text.strip()) or name in self.runs:
                raise SfericError("give a name that no run has yet")
            self._save(self.runs | {name: self.runs[self.run]}, f"new run {name}")
            self.sight.other, self.sight.run = self.run, name
            self.edit_settings()

        self.session.ask(
            "New run", "Its name, which is also its folder in results/invert2d", f"run{len(self.runs) + 1}", done
        )

    def pick_run(self, title: str, attribute: str) -> None:
        names = list(self.runs)
        rows = [(n, ", ".join(f"{k} {v}" for k, v in self.runs[n].to_table().items()) or "defaults") for n in names]
        if attribute == "other":
            kept = named.kept_results(self.session.project)
            names, rows = names + kept, rows + [(name, "an earlier result") for name in kept]
        self.session.pick(title, rows, lambda at: setattr(self.sight, attribute, names[at]), names.index(self.run))

    @action("s", "Choose the line and its run")
    def choose_run(self) -> None:
        self.pick_run("Run", "run")

    @action("D", "Delete this run's settings; its results stay on disk")
    def delete_run(self) -> None:
        name = self.run
        self._save(
            {other: options for other, options in self.runs.items() if other != name}, f"deleting the run {name}"
        )
        self.session.say(f"The run {name} is deleted; u brings it back.")
