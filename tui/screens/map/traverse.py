"""A profile across the map, and the prisms that model it."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from mtcore.errors import SfericError
from mtcore.figures.map_plots import profile_chart
from mtcore.figures.ticks import short
from mtcore.formats.magnetic.writer import write_columns
from mtcore.magnetics import Prism
from mtcore.magnetics.traverse import Traverse
from mtcore.workflows.magnetics import Workflow
from mtcore.workflows.magnetics.results import profile_columns
from tui.screens.map.base import SurveyPlot
from tui.session.view import action
from tui.widgets.frames import Frame, Text, rows
from tui.widgets.plot import GUTTER


class ProfileView(SurveyPlot):
    """One traverse, or a profile across the map, compared with the field of prisms.

    Set its ends on the Map view with ( and ), or type them with e. Prisms are compared with the unfiltered grid, after
    adding the level that fits best. Their depths are below the sensor.
    """

    title, group = "Profile", "Profile"
    remember = ("share", "filtered")
    writes = "the profile", "profile.csv", ".csv .xlsx"
    share, filtered, _chosen, _columns = 0.5, False, 0, 70

    def _profile(self) -> Traverse:
        count = None if self.filtered else 0
        return self.fetch(("profile", count), lambda work: work.profile(count))

    def _at(self, profile: Traverse) -> int:
        return round(min(max(self.share, 0), 1) * (len(profile.distance) - 1))

    def _place(self) -> int:
        if not self.survey.prisms:
            raise SfericError("there is no prism yet; press i to add one")
        return self._chosen % len(self.survey.prisms)

    def draw(self, width: int, height: int) -> Frame:
        profile, prisms, self._columns = self._profile(), self.survey.prisms, max(width - GUTTER - 1, 1)
        at, stage = self._at(profile), "filtered" if self.filtered else "unfiltered"
        value = f"{short(profile.values[at], 5)} {profile.unit}".replace(f"nan {profile.unit}", "blank")
        self.readout = f"{profile.distance[at]:.0f} m  x {profile.x[at]:.0f}  y {profile.y[at]:.0f}  {stage} {value}"
        chart = self.held_chart(profile_chart(profile, prisms, at))
        if profile.model is None or not prisms:
            return chart
        self.readout += f"  model {short(profile.model[at], 5)}"
        prism = prisms[self._place()]
        contrast = f"{prism.density:g} kg/m3" if profile.unit == "mGal" else f"{prism.magnetisation:g} A/m"
        size = f"{prism.width:g} x {prism.length:g} m, {prism.top:g} to {prism.bottom:g} m deep"
        return rows((chart, 1.0), (Text([f"Prism {self._place() + 1} of {len(prisms)}: {size}, {contrast}"]), 1))

    def write(self, work: Workflow, path: Path) -> None:
        write_columns(path, profile_columns(work.profile(None if self.filtered else 0)))

    def _splice(self, label: str, place: int, *new: Prism) -> None:
        prisms = self.survey.prisms
        self.change(label, prisms=(*prisms[:place], *new, *prisms[place + 1 :]))
        self._chosen, self.filtered = place, False

    @action("left", "Move the cursor back", -1)
    @action("right", "Move the cursor on", 1)
    @action("pageup", "Move the cursor far back", -10)
    @action("pagedown", "Move the cursor far on", 10)
    def move(self, columns: int) -> None:
        self.share = min(max(self.share + columns / self._columns, 0.0), 1.0)
        profile = self._profile()
        self.point_at(profile.x[self._at(profile)], profile.y[self._at(profile)])

    @action("up", "Previous prism", -1)
    @action("down", "Next prism", 1)
    def choose(self, step: int) -> None:
        self._chosen = self._place() + step

    @action("i", "Add a prism under the cursor", footer="i add prism")
    def add(self) -> None:
        profile, place = self._profile(), len(self.survey.prisms)
        at, size = self._at(profile), float(f"{profile.distance[-1] / 10:.1g}")
        where = {"x": round(profile.x[at], 1), "y": round(profile.y[at], 1), "top": size, "bottom": 4 * size}
        start = Prism(**where, width=2 * size, length=2 * size, density=100.0 * (profile.unit == "mGal"))
        self.session.form("New prism", start, lambda prism: self._splice("add a prism", place, prism))

    @action("enter", "Edit the prism", footer="enter edit")
    def edit_prism(self) -> None:
        place = self._place()
        title, prism = f"Prism {place + 1}", self.survey.prisms[place]
        self.session.form(title, prism, lambda new: self._splice("edit a prism", place, new))

    @action("g", "Make the prism go to the cursor")
    def move_prism(self) -> None:
        profile, place = self._profile(), self._place()
        x, y = (round(each[self._at(profile)], 1) for each in (profile.x, profile.y))
        self._splice("move a prism", place, replace(self.survey.prisms[place], x=x, y=y))

    @action("d", "Delete the prism")
    def delete(self) -> None:
        self._splice("delete a prism", self._place())

    @action("A", "Fit the prisms' magnetisations, or their densities, to the profile", footer="A fit")
    def fit(self) -> None:
        work = self.workflow()

        def done(prisms: tuple[Prism, ...]) -> None:
            if self.survey == work.survey:
                self.change("fit the prisms", prisms=prisms)

        self.session.run("Fitting", lambda _: work.fitted_prisms(), done)

    @action("f", "Cross the map before or after the filters", footer="f filtered")
    def toggle_filters(self) -> None:
        self.filtered = not self.filtered

    def forms(self) -> list[tuple[str, str, Callable[[], None]]]:
        return [("Profile", "its two ends", self.edit_ends), *super().forms()]

    def edit_ends(self) -> None:
        self.session.form("Profile", self.survey, lambda new: self.change("profile", profile=new.profile), ["profile"])
