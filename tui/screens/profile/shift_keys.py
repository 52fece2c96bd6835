"""What the views of static shift share: the estimate, and the keys that steer and apply it."""

from collections.abc import Sequence
from dataclasses import replace

from mtcore.errors import Progress, SfericError
from mtcore.project import stamps
from mtcore.project.schema.statics import METHODS, StaticsSettings
from mtcore.settings import Settings
from mtcore.statics.shift import ShiftEstimate
from mtcore.words import plural
from mtcore.workflows.curves.corrected import statics_of
from mtcore.workflows.statics.files import find_shifts, project_inputs, write_project
from mtcore.workflows.statics.shifts import shift_changes
from mtcore.workflows.statics.soundings import Filed, sounding_changes, station_soundings
from tui.screens.profile.base import ProfileView
from tui.session.view import action

METHOD_NAMES = {"cokriging": "Co-kriging", "average": "Spatial average", "tdem": "TDEM"}
_ABOUT = {
    "cokriging": "Resistivity is kriged with phase, which has no shift; needs 8 stations",
    "average": "Each curve is moved to the mean of its neighbours'",
    "tdem": "Each curve is moved to the sounding beside it",
}


class StaticsView(ProfileView):
    @property
    def statics(self) -> StaticsSettings:
        return statics_of(self.session.project)

    @property
    def names(self) -> list[str]:
        return [tf.station for tf in self.survey.to_shift()]

    def soundings(self) -> tuple[dict[str, Filed | None], list[str]]:
        """Of each station, and notes."""
        project, stations, own = self.session.project.snapshot(), self.session.rotated_stations().stations, self.statics
        key = (self.session.rotated_stamp(), stamps.table(project, "statics.soundings"), own.tdem.reach, own.read)
        found, notes = self.session.fetch(
            "Reading soundings", key, lambda _: station_soundings(project, stations), keep=1
        )
        return {tf.station: each for tf, each in zip(stations, found, strict=True)}, notes

    def estimate(self, method: str = "") -> ShiftEstimate:
        """By the project's method, unless another is named."""
        stations, settings = self.survey.to_shift(), replace(self.statics, method=method or self.statics.method)
        by_name, notes = self.soundings() if settings.uses_soundings else ({}, [])
        soundings = [by_name.get(tf.station) for tf in stations if by_name]
        files = tuple(each and (each.path, each.sounding.station) for each in soundings)
        key = (
            self.session.rotated_stamp(),
            settings.stations,
            getattr(settings, settings.method),
            files,
            files and settings.tdem,
        )
        found = self.session.fetch(
            "Finding shifts", key, lambda progress: find_shifts(stations, settings, soundings, progress), keep=4
        )
        return replace(found, notes=(*notes, *found.notes))

    def edit_table(self, title: str, keys: Sequence[str], old: Settings) -> None:
        def done(new: Settings) -> None:
            self.session.project.update(("statics", *keys), old, new, f"settings: {title}")

        self.session.form(title, old, done)

    def apply(self, method: str = "") -> None:
        estimate, project = self.estimate(method), self.session.project
        changes, kept = shift_changes(project, estimate)
        by_name = self.soundings()[0] if replace(self.statics, method=estimate.method).uses_soundings else {}
        pairs = sounding_changes(project, estimate.names, [by_name.get(name) for name in estimate.names])
        project.edit({**changes, **pairs}, f"shifts by {estimate.method}")
        left = f" {len(kept)} made by hand or from a sounding {'is' if len(kept) == 1 else 'are'} kept." if kept else ""
        self.session.say(f"Applied to {plural(len(changes), 'station')}; u undoes.{left} {estimate.remark}")


class FindingView(StaticsView):
    """With the keys that choose a method and apply what it finds."""

    @action("A", "Apply the shifts that are found to all stations, but for those made by hand", footer="A apply all")
    def apply_all(self) -> None:
        self.apply()

    @action("s", "Choose the method", footer="s method")
    def choose_method(self) -> None:
        def done(index: int) -> None:
            self.session.project.edit({("statics", "method"): METHODS[index]}, "method of static shift")

        options = [(METHOD_NAMES[method], _ABOUT[method]) for method in METHODS]
        self.session.pick("Find static shifts by", options, done, METHODS.index(self.statics.method))

    @action("e", "Settings of the method", footer="e settings")
    def edit_method(self) -> None:
        method = self.statics.method
        self.edit_table(METHOD_NAMES[method], [method], getattr(self.statics, method))

    @action("T", "Add the common shift that TDEM soundings show, or not")
    def toggle_common(self) -> None:
        wanted = not self.statics.level_to_tdem
        self.session.project.edit({("statics", "level_to_tdem"): wanted or None}, "levelling to TDEM")
        self.session.say(f"The soundings {'now' if wanted else 'no longer'} set the shift common to all stations.")

    @action("W", "Write the corrected EDIs and shifts.csv to results/static-shift")
    def write(self) -> None:
        project = self.session.project.snapshot()
        if not self.statics.shifts:
            raise SfericError("no shift is applied yet; press A first")

        def work(progress: Progress) -> str:
            survey = project_inputs(project, progress)
            return f"Wrote {len(survey.stations)} EDIs and shifts.csv to {write_project(project, survey)}."

        self.session.run("Writing corrected EDIs", work, self.session.say)
