"""What the views of the Profile screen share: the stations, the mode and the cursor."""

from collections.abc import Hashable
from dataclasses import replace
from typing import ClassVar

import numpy as np

from mtcore.errors import SfericError
from mtcore.figures.chart import Chart
from mtcore.project.schema.profile import ProfileSettings
from mtcore.tensor.profile import MODES, Profile, common_periods
from mtcore.transfer import TransferFunction
from mtcore.workflows.curves.corrected import remove_stored_shift
from mtcore.workflows.curves.profile import profile_of
from mtcore.workflows.curves.station_set import StationSet
from mtcore.workflows.statics.files import shift_stations
from tui.session.line_choice import LineChoice
from tui.session.period_cursor import Focus
from tui.session.session import Session
from tui.session.view import View, action


class LineCursor:
    """The line, the mode and the period that the views have in common, and the stations along the line."""

    def __init__(self, session: Session) -> None:
        self.session, self.mode = session, "det"
        self.line, self._focus = session.shared(LineChoice), session.shared(Focus)

    @property
    def period(self) -> float:
        """The same as under the cursor of the curves."""
        return self._focus.period

    @period.setter
    def period(self, period: float) -> None:
        self._focus.period = period

    @property
    def name(self) -> str:
        return self.line.name

    @property
    def stamp(self) -> Hashable:
        """Of the corrected stations."""
        return self.session.profile_stamp()

    def choose(self, line: str) -> None:
        """Go to a line, and to its first station unless the current one is on it."""
        self.line.chosen = line
        names = self.session.rotated_stations().of_profile(line).along_line().names
        if names and self.session.name not in names:
            self.session.name = names[0]

    def stations(self) -> StationSet:
        """Those of the line, at its strike if it has one, and otherwise in the project's axes."""
        project, name = self.session.project.snapshot(), self.name
        if profile_of(project).line(name).strike is None:
            return self.session.rotated_stations().of_profile(name)
        found = replace(self.session.stations(), project=project).of_profile(name)
        return self.session.fetch(
            "Rotating the line", (self.session.rotated_stamp(), name), lambda _: found.rotated(), 1
        )

    def _members(self, found: StationSet) -> StationSet:
        self.session.note_stale(found.required().stations)
        return found

    def to_shift(self) -> list[TransferFunction]:
        """The stations whose shifts are found: along the line, and then those that have no position."""
        return self.session.once_a_frame("to shift", self._to_shift)

    def _to_shift(self) -> list[TransferFunction]:
        found = self._members(shift_stations(self.session.rotated_stations()))
        line = found.along_line()
        placed = set(line.names)
        return [*line.stations, *(tf for tf in found.stations if tf.station not in placed)]

    def measured(self) -> Profile:
        """The line's stations, rotated but not shifted."""
        if not (line := self._members(self.stations()).along_line()).stations:
            raise SfericError("no station of the profile has a position; press 1, then e for one or I for a table")
        return line

    def corrected(self) -> Profile:
        return self.session.once_a_frame("corrected line", self._corrected)

    def _corrected(self) -> Profile:
        line, project = self.measured(), self.session.project.snapshot()
        stations = self.session.fetch(
            "Shifting the stations",
            (self.stamp, self.name),
            lambda _: tuple(remove_stored_shift(project, tf) for tf in line.stations),
            wait=1,
            keep=1,
        )
        self.session.note_stale(stations)
        return replace(line, stations=stations)


class ProfileView(View):
    remember: ClassVar[tuple[str, ...]] = ("survey.mode", "survey.period", "line_choice.chosen")

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.survey = session.shared(LineCursor)
        self.line_choice = self.survey.line

    @property
    def settings(self) -> ProfileSettings:
        return profile_of(self.session.project)

    @property
    def mode(self) -> str:
        return self.survey.mode if self.survey.mode in MODES else "det"

    def index(self, names: list[str]) -> int | None:
        """The place of the current station, if it is among these."""
        return names.index(self.session.name) if self.session.name in names else None

    def step_station(self, names: list[str], step: int) -> None:
        at = self.index(names)
        self.session.name = names[0 if at is None else int(np.clip(at + step, 0, len(names) - 1))]

    def period(self, profile: Profile, step: int = 0) -> float:
        """The common period nearest to the cursor, or so many steps from it."""
        periods = common_periods(profile.stations)
        at = np.abs(np.log(periods / max(self.survey.period, 1e-9))).argmin()
        return float(periods[np.clip(at + step, 0, len(periods) - 1)])


class AlongView(ProfileView):
    """A view in which the cursor walks along the line."""

    @action("right", "Next station along the line", 1, footer="←→ station")
    @action("left", "Previous station along the line", -1)
    @action("end", "Last station of the line", 1_000_000)
    @action("home", "First station of the line", -1_000_000)
    def move(self, step: int) -> None:
        self.step_station(self.survey.measured().names, step)


def with_cursor(chart: Chart, x: float, y: float) -> Chart:
    return Chart(chart.title, [[replace(panel, cursor=(x, y)) for panel in column] for column in chart.columns])
