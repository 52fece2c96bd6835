"""What the views of a 3D model share: the project's 3D runs, and the cursor on the map."""

from dataclasses import dataclass, replace
from pathlib import Path

from mtcore.errors import Progress, SfericError
from mtcore.figures.volume import volume_title
from mtcore.inversion3d.result import Result3D
from mtcore.project import stamps
from mtcore.project.schema.inversion3d import Inversion3DSettings, Run3D
from mtcore.settings import Settings, setting
from mtcore.workflows.inversion3d import imported, runs, store
from mtcore.workflows.inversion3d.files import all_warnings
from tui.session.session import Session
from tui.session.view import View, action

_JOB = "Inverting in 3D"


@dataclass(frozen=True, kw_only=True)
class ModemFiles(Settings):
    model: str = setting("", help="ModEM's .ws or .rho file, relative to the project file")
    data: str = setting("", help="The data file that was inverted")
    responses: str = setting("", help="Its predicted data; computed here if empty")
    name: str = setting("modem", help="Of its folder in results/invert3d")


class VolumeSight:
    """The run on view; the cursor, as shares of the map; and the slice, in metres, or None for the usual one."""

    def __init__(self, session: Session) -> None:
        self.run, self.line, self.station, self.worst = "", "", "", ""
        self.east, self.north = 0.5, 0.5
        self.level: float | None = None
        self.by_elevation, self.northward = False, False
        self.iterations: dict[str, int] = {}
        """By a run's fingerprint, the iteration that is shown in place of its result."""


class VolumeView(View):
    """A view of one of the project's 3D results."""

    group = "3D"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.spot = session.shared(VolumeSight)

    @property
    def run(self) -> str:
        """The one that was chosen, or else the first that has a result."""
        project = self.session.project
        names = store.all_names(project)
        first = next((name for name in names if store.checkpoint(store.folder_of(project, name)).exists()), names[0])
        return self.spot.run if self.spot.run in names else first

    @property
    def running(self) -> bool:
        return any(job.label == _JOB for job in self.session.jobs.running)

    def stored(self, name: str) -> Result3D | None:
        """The last iteration on disk, which may be of a command that runs beside the app."""
        folder = store.folder_of(self.session.project, name)
        if (key := stamps.on_disk(store.checkpoint(folder))) is None:
            return None
        return self.session.fetch(f"Reading the 3D run {name}", key, lambda _: store.load_volume(folder), 1, keep=1)

    def result(self) -> Result3D:
        if result := self.stored(self.run):
            number = self.spot.iterations.get(result.fingerprint, -1)
            return result.at_iteration(number) if 0 <= number < len(result.iterates) else result
        if self.running:
            raise SfericError("The 3D inversion is starting.")
        raise SfericError(
            f"The 3D inversion “{self.run}” has not been run; press p, or e for its settings. I imports one from ModEM."
        )

    def _is_current(self, result: Result3D) -> bool:
        """If it is not, the page and its exports say so."""
        project, name = self.session.project.snapshot(), self.run
        key = self.session.profile_stamp(), stamps.table(project, "inversion3d"), name, result.fingerprint
        current = self.session.fetch("Checking the 3D run", key, lambda _: runs.is_current(project, name, result), 1)
        if not current:
            self.session.stale[f"the 3D run {name} is out of date"] = None
        return current

    def heading(self, result: Result3D) -> str:
        return volume_title(self.run, result, self._is_current(result))

    def checked_result(self) -> Result3D:
        """For a view whose chart has no `heading`."""
        self._is_current(result := self.result())
        return result

    def _settings(self) -> Run3D:
        if self.run not in (known := store.all_runs(self.session.project)):
            raise SfericError(f"{self.run} is a kept result, with no settings; press s for a run, or i to add one")
        return known[self.run]

    def process(self, restart: bool = False) -> None:
        session, name = self.session, self.run
        if self.running:
            raise SfericError("a 3D inversion is under way; wait for it, or cancel it with esc")
        session.project.refresh()
        self._settings()
        project, self.spot.run = session.project.snapshot(), name
        self.spot.iterations.clear()

        def work(progress: Progress) -> Result3D:
            run = runs.run_of_project(project, name)
            with run.pool() as (pool, cost):
                kept = run.set_aside()
                for note in [*run.notes, *([f"the earlier result is kept as {kept.name}"] if kept else []), cost]:
                    session.post(lambda note=note: session.say(f"{name}: {note}."))  # type: ignore[misc]
                return run.complete(pool, restart, progress, lambda _: session.jobs.redraw())

        session.jobs.run(_JOB, work, lambda result: self._report(name, result)).stage = "starting"

    def _report(self, name: str, result: Result3D) -> None:
        more = " Press ! for the notes." if all_warnings(result) else ""
        ending = result.shortfall or result.rms_text
        self.spot.run, folder = name, store.folder_of(self.session.project, name)
        self.session.say(f"{name}: {ending}.{more} The results are in {folder}.", bool(result.shortfall))

    @action("P", "Run again from the start, whereas p resumes")
    def restart(self) -> None:
        self.process(restart=True)

    @action("!", "Read the notes on this run")
    def show_notes(self) -> None:
        result = VolumeView.result(self)  # which a view of the fit may refuse
        notes = [(f"! {self.session.shortened(note)}", "yellow") for note in all_warnings(result)]
        self.session.show(
            self.heading(result), [f"{len(result.data.names)} stations, {result.data.count} data", "", *notes]
        )

    def _save(self, changed: dict[str, Run3D], label: str) -> None:
        old = self.session.project.section("inversion3d", Inversion3DSettings)
        self.session.project.update(("inversion3d",), old, replace(old, runs=changed), label)

    @action("e", "Settings of this run", footer="p invert  e settings")
    def edit_settings(self) -> None:
        name, first = self.run, ["error_floor", "impedance", "tipper", "static_shifts", "distortion", "dem", "cell"]
        self.session.form(
            f"3D inversion {name}",
            self._settings(),
            lambda new: self._save(store.all_runs(self.session.project) | {name: new}, f"settings of {name}"),
            first + [field for field in Run3D.fields() if field not in first],
        )

    def _check_free(self, name: str) -> None:
        if not name or name.lower() in map(str.lower, store.all_names(self.session.project)):
            raise SfericError("give a name that no 3D run has yet")

    @action("i", "Add a run, with a copy of these settings")
    def new_run(self) -> None:
        known = store.all_runs(self.session.project)

        def done(text: str) -> None:
            self._check_free(name := text.strip())
            self._save(known | {name: known.get(self.run, Run3D())}, f"new 3D run {name}")
            self.spot.run = name
            self.edit_settings()

        self.session.ask(
            "New 3D run", "Its name, which is also its folder in results/invert3d", f"3d-{len(known) + 1}", done
        )

    @action("I", "Import a result of ModEM")
    def import_result(self) -> None:
        project = self.session.project

        def done(given: ModemFiles) -> None:
            self._check_free(name := given.name.strip())
            if not (given.model and given.data):
                raise SfericError("name both the model and its data")
            paths = [
                project.folder / Path(text).expanduser() for text in (given.model, given.data, given.responses) if text
            ]
            folder = store.folder_of(project, name)

            def work(progress: Progress) -> Result3D:
                result = imported.read_modem_result(paths[0], paths[1], paths[2] if paths[2:] else None, None, progress)
                imported.keep(result, folder, paths)
                return result

            self.session.run("Importing", work, lambda result: self._report(folder.name, result))

        self.session.form("Import from ModEM", ModemFiles(), done)

    @action("s", "Choose the run")
    def choose_run(self) -> None:
        known, names = store.all_runs(self.session.project), store.all_names(self.session.project)
        words = {
            name: ", ".join(f"{key} {value}" for key, value in run.to_table().items()) for name, run in known.items()
        }
        rows = [(name, words.get(name, "a kept result") or "defaults") for name in names]
        self.session.pick("3D run", rows, lambda at: setattr(self.spot, "run", names[at]), names.index(self.run))

    @action("D", "Delete this run's settings; its results stay on disk")
    def delete_run(self) -> None:
        name, known = self.run, store.all_runs(self.session.project)
        self._settings()
        self._save({other: run for other, run in known.items() if other != name}, f"deleting the 3D run {name}")
        self.session.say(f"The run {name} is deleted; u brings it back.")
