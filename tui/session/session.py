"""What the views share: the project, the current station, messages, dialogs and background work."""

import contextlib
import os
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from mtcore.errors import Progress, SfericError
from mtcore.estimation.editing import without_masked
from mtcore.project import stamps
from mtcore.project.file import Project
from mtcore.project.outputs import RESULTS, check_in_results
from mtcore.recording import Recording
from mtcore.settings import Settings, setting
from mtcore.transfer import TransferFunction
from mtcore.words import plural
from mtcore.workflows.stations import overview
from mtcore.workflows.stations.results import transfer_function
from tui.session.jobs import Jobs
from tui.session.station_cache import StationCache
from tui.widgets.cures import with_key
from tui.widgets.dialogs import Dialog, Form, Picker, Reader
from tui.widgets.frames import Frame, Styled, Text
from tui.widgets.look import Look

if TYPE_CHECKING:
    from mtcore.workflows.curves.station_set import StationSet
    from mtcore.workflows.stations.process import Outcome

T = TypeVar("T")
_LOGGED = 500  # messages
_TRAIL = 50  # views that esc can go back through
_REMEMBERED = 50  # stations of one batch whose last results are kept for the overlay


def _read_unmasked(project: Project, name: str) -> TransferFunction | None:
    return transfer_function(project, name, masked=False)


class Session:
    """`post(function)` runs a function on the event loop, from any thread, and then redraws."""

    def __init__(self, project: Project, look: Look, post: Callable[[Callable[[], None]], None]) -> None:
        self.project, self.look, self.post = project, look, post
        self.jobs = Jobs(post, self.say)
        self.dialogs: list[Dialog] = []
        self.marked: set[str] = set()
        self.listed: list[str] = []
        """The stations as the table last sorted and searched them."""
        self.screen = "Stations"
        self.views: dict[str, str] = {}
        """The title of the view that is open on each screen."""
        self.trail: list[tuple[str, str]] = []
        """The screens and views that led here."""
        self.messages: list[tuple[str, bool]] = []
        """What was said since the last key, and whether each is grave."""
        self.log: list[tuple[str, bool]] = []
        self.previous: dict[str, TransferFunction] = {}
        """Each station's result before it was last processed."""
        self.failures: dict[str, str] = {}
        """Why stations could not be processed when that was last tried."""
        self.stale: dict[str, None] = {}
        """Why the results that the view asked for, as it was last drawn, are out of date."""
        self.looked: dict[Hashable, Any] | None = None
        """While a frame is drawn, what `once_a_frame` has made for it."""
        self.memo: dict[Hashable, Any] = {}
        """What views have read from disk, until the user asks for the files to be read again."""
        self.opened: Path | None = None
        """The one file that the app was opened on, if any."""
        self.opening = False
        """Until the first frame is drawn, which does not wait for the stations' files."""
        self._name = ""
        self._shared: dict[Any, Any] = {}
        self._facts = StationCache(
            self.jobs,
            overview.facts_of,
            lambda error: overview.Facts(error=error),
            overview.stored_facts,
            overview.store_facts,
        )
        self._standings = StationCache(
            self.jobs, overview.standing_of, lambda error: overview.Standing("unreadable", reason=error)
        )

    @property
    def name(self) -> str:
        """The current station."""
        names = self.project.names
        if not names:
            raise SfericError(
                "there are no stations; put recordings or EDIs in the folder, then press 1 and i", self.project.folder
            )
        return self._name if self._name in names else names[0]

    @name.setter
    def name(self, name: str) -> None:
        self._name = name

    @property
    def order(self) -> list[str]:
        """The stations that [ and ] step through. The current one is among them."""
        names = self.project.names
        known = set(names)
        listed = [name for name in self.listed if name in known]
        return listed if self.name in listed else names

    def go(self, screen: str, view: str | None = None) -> None:
        """Open a screen, at the view that was last open there unless one is named. `esc` comes back."""
        here = self.screen, self.views.get(self.screen, "")
        self.screen = screen
        if view:
            self.views[screen] = view
        if here != (screen, self.views.get(screen, "")):
            self.trail = [*self.trail[-_TRAIL:], here]

    def go_back(self) -> None:
        """To the view before this one, and in the end to the Stations screen."""
        self.screen, view = self.trail.pop() if self.trail else ("Stations", self.views.get("Stations", ""))
        self.views[self.screen] = view

    def shared(self, kind: Callable[["Session"], T]) -> T:
        """The one `kind(session)`, for state that several views have in common."""
        if kind not in self._shared:
            self._shared[kind] = kind(self)
        return self._shared[kind]

    def facts(self, names: Sequence[str]) -> dict[str, overview.Facts]:
        """What the stations' files say, as far as they are read. The screen is drawn again as more come."""
        return {} if self.opening else self._facts.get(self.project, names, stamps.recording)

    def standings(self, names: Sequence[str]) -> dict[str, overview.Standing]:
        """The same for how their results stand."""
        return {} if self.opening else self._standings.get(self.project, names, overview.standing_stamp)

    def reload(self) -> None:
        """Forget all that was read from disk."""
        self.project.refresh()
        for cache in (self.jobs, self._facts, self._standings):
            cache.forget()
        self.memo = {}
        self.project.memo.clear()
        self.project.station_memo.clear()

    def shortened(self, text: str) -> str:
        """With the paths in it relative to the project."""
        folder = self.project.folder
        return text if folder == folder.parent else text.replace(f"{folder}{os.sep}", "")

    def shortened_line(self, line: Styled) -> Styled:
        return self.shortened(line) if isinstance(line, str) else (self.shortened(line[0]), line[1])

    def say(self, text: str, error: bool = False) -> None:
        """Show a message until the next key, and keep it in the log."""
        message = self.shortened(text), error
        self.messages, self.log = [*self.messages[-_LOGGED:], message], [*self.log[-_LOGGED:], message]

    def form(
        self,
        title: str,
        start: Settings | type[Settings],
        done: Callable[[Any], None],
        fields: Sequence[str] | None = None,
        preview: Callable[[Any, int, int], Frame] | None = None,
    ) -> None:
        """Edit settings. If `done` raises `SfericError`, the form shows it and stays open."""
        self.dialogs.append(Form(title, start, done, fields, preview))

    def output_path(self, text: str) -> Path:
        """Where a typed name leads, once it has passed the gate."""
        path = self.project.folder / Path(text).expanduser()
        check_in_results(self.project, path)
        return path

    def ask_output(self, title: str, help: str, name: str, done: Callable[[Path, str], None]) -> None:
        """Ask for a file to write, and offer `name` in the results. `done` gets its path, and the text as typed."""
        self.ask(title, help, f"{RESULTS}/{name}", lambda text: done(self.output_path(text), text))

    def ask(
        self,
        title: str,
        help: str,
        text: str,
        done: Callable[[str], None],
        preview: Callable[[str, int, int], Frame] | None = None,
    ) -> None:
        """Ask for one line of text."""

        @dataclass(frozen=True, kw_only=True)
        class Answer(Settings):
            _: str = setting(text, help=help)  # a field with no label

        def shown(answer: Answer, width: int, height: int) -> Frame:
            return preview(answer._, width, height) if preview else Text([])

        self.form(title, Answer(), lambda answer: done(answer._), preview=shown)

    def pick(
        self, title: str, options: Sequence[str | Sequence[str]], done: Callable[[int], None], start: int = 0
    ) -> None:
        self.dialogs.append(Picker(title, options, done, start))

    def show(self, title: str, lines: Sequence[Styled | list[Styled]]) -> None:
        self.dialogs.append(Reader(title, lines))

    def run(self, label: str, work: Callable[[Progress], T], done: Callable[[T], None] | None = None) -> None:
        """Do slow work in a thread, with progress and cancel. Give it `project.snapshot()`, and edit in `done`."""
        self.jobs.run(label, work, done)

    def fetch(self, label: str, key: Hashable, work: Callable[[Progress], T], wait: float = 0.15, keep: int = 24) -> T:
        """A value that is slow to make, cached by `key`. At most `keep` with this label stay in memory.

        Until it is ready this raises `Pending`: the screen then says so, and is drawn again when it is.
        """
        return self.jobs.fetch(label, key, work, wait, keep)

    def recording(self, name: str | None = None) -> Recording:
        """A station's raw recording with its overrides; the current one's by default."""
        from mtcore.workflows.stations.recordings import open_recording

        name, project = name or self.name, self.project.snapshot()
        return self.fetch(f"Reading {name}", stamps.recording(project, name), lambda _: open_recording(project, name))

    def transfer_function(self, name: str | None = None, masked: bool = True) -> TransferFunction:
        """A station's last result or imported file, unrotated and unshifted, and without its `masked` periods."""
        name, project = name or self.name, self.project.snapshot()
        key = stamps.curves(project, name)
        if (tf := self.fetch(f"Reading the curves of {name}", key, lambda _: _read_unmasked(project, name))) is None:
            raise SfericError(f"{name} is not processed yet; press p")
        self.note_stale([tf])
        return without_masked(tf, project.station(name).masks) if masked else tf

    def corrected(self, name: str | None = None) -> TransferFunction:
        """The same with the project's rotation and static shift."""
        from mtcore.workflows.curves.corrected import apply_corrections

        project, tf = self.project.snapshot(), self.transfer_function(name)
        key = stamps.corrected(project, tf.station)
        found = self.fetch("Rotating and shifting", key, lambda _: apply_corrections(project, tf), keep=2)
        self.note_stale([found])
        return found

    def once_a_frame(self, key: Hashable, make: Callable[[], T]) -> T:
        """For what takes a look at every station, and is asked for many times while one frame is drawn.

        Outside a frame, as in a key's action, what `make` itself asks for is still made only once.
        """
        if (looked := self.looked) is None:
            self.looked = {}
            try:
                return make()
            finally:
                self.looked = None
        if key not in looked:
            looked[key] = make()
        return looked[key]

    def survey_stamp(self) -> Hashable:
        return self.once_a_frame("survey", lambda: stamps.survey(self.project))

    def rotated_stamp(self) -> Hashable:
        return stamps.rotated(self.project, self.survey_stamp())

    def profile_stamp(self) -> Hashable:
        return stamps.profile(self.project, self.survey_stamp())

    def stations(self) -> "StationSet":
        """Every station that has curves, as stored."""
        from mtcore.workflows.curves.station_set import StationSet

        project = self.project.snapshot()
        key = self.survey_stamp()
        return self.fetch("Reading the stations", key, lambda step: StationSet.of_project(project, (), step), keep=1)

    def rotated_stations(self) -> "StationSet":
        """The same in the project's axes, and not yet shifted."""
        found = replace(self.stations(), project=self.project.snapshot())
        key = self.survey_stamp(), stamps.table(self.project, "tensor")
        turned = self.fetch("Rotating the stations", key, lambda step: found.rotated(progress=step), keep=1)
        return replace(turned, project=found.project)

    def note_stale(self, shown: Iterable[TransferFunction]) -> None:
        """Have the page say so if any of these is out of date."""
        self.stale.update(dict.fromkeys(text for tf in shown for text in tf.stale))

    def process(self, names: Sequence[str], force: bool = True) -> None:
        """Process stations in the background, as `sferic process` does."""
        from mtcore.workflows.stations.batch import process_stations

        if any(job.label == "Processing" for job in self.jobs.running):
            raise SfericError("processing is under way; wait for it, or cancel it with esc")
        self.project.refresh()
        self.project.save()
        project = self.project.snapshot()

        def work(progress: Progress) -> "list[Outcome]":
            outcomes = []
            for name in names[:_REMEMBERED]:
                self.previous.pop(name, None)
                with contextlib.suppress(SfericError):
                    self.previous.update({name: tf} if (tf := _read_unmasked(project, name)) else {})
            for outcome in process_stations(project, names, force=force, progress=progress):
                outcomes.append(outcome)
                self.post(lambda done=outcome: self._report_outcome(done))  # type: ignore[misc]
            return outcomes

        def summary(outcomes: "list[Outcome]") -> None:
            failed, skipped = sum(bool(each.error) for each in outcomes), sum(each.skipped for each in outcomes)
            if len(outcomes) > 1:
                done = len(outcomes) - failed - skipped
                counts = [f"{plural(done, 'station')} done"]
                counts += [f"{count} {word}" for count, word in ((skipped, "unchanged"), (failed, "failed")) if count]
                self.say(f"{', '.join(counts)}. w shows what was found.", failed > 0)

        self.jobs.run("Processing", work, summary).stage = "starting"

    def _report_outcome(self, outcome: "Outcome") -> None:
        from mtcore.workflows.stations.process import record_choices

        self.failures[outcome.name] = error = with_key(outcome.error, outcome.setting)
        if outcome.skipped:
            self.say(f"{outcome.name} needs no processing.")
            return
        record_choices(self.project, outcome)
        for finding in outcome.findings:
            self.say(f"{outcome.name}: {with_key(finding.text, finding.setting)}", finding.warning)
        worst = max(outcome.findings, key=lambda finding: finding.warning, default=None)
        if outcome.quality:
            more = f" (w shows all {len(outcome.findings)})" if len(outcome.findings) > 1 else ""
            text = f"{with_key(worst.text, worst.setting)}{more}" if worst else f"{outcome.quality.reason}."
            self.say(f"{outcome.name} processed, grade {outcome.quality.grade}. {text}", bool(worst and worst.warning))
        else:
            self.say(f"{outcome.name}: {error}", True)
