"""The stations on a line: pseudosections and maps."""

from dataclasses import replace

import numpy as np

from mtcore.errors import SfericError
from mtcore.figures import profile_maps as maps
from mtcore.figures.chart import Chart
from mtcore.figures.ellipses import period_height
from mtcore.figures.profile import column_places, pseudosection_chart
from mtcore.figures.ticks import short
from mtcore.project import stamps
from mtcore.project.schema.profile import ProfileSettings
from mtcore.tensor.profile import MODES, Profile, arrows_at, at_periods, conductance, phase_tensors_at, positions
from mtcore.tensor.rotation import wrap_angle
from mtcore.workflows.curves.corrected import statics_of
from mtcore.workflows.curves.profile_views import depth_of, profile_chart
from tui.screens.profile.base import AlongView, ProfileView, with_cursor
from tui.screens.profile.choosing import ChoosesLine, EditsLine
from tui.session.view import action
from tui.widgets.frames import Frame, Styled, Table, Text, columns, rows

_ASKEW = 15  # degrees
_DEPTHS = np.outer(10.0 ** np.arange(1, 6), [1, 1.5, 2, 3, 5, 7]).ravel()  # m
_TABLE = 40  # columns


def _aspect(width: int, height: int, margin: int) -> float:
    """Of a map that fills these cells, less its axes."""
    return max(width - margin, 8) / (2 * max(height - 3, 3))


def _edit_settings(view: ProfileView, *fields: str) -> None:
    old = view.settings

    def done(new: ProfileSettings) -> None:
        view.session.project.update(("profile",), old, new, "settings of the profile")

    view.session.form("Profile", old, done, fields)


class _Shown(AlongView, ChoosesLine):
    """One thing that `sferic profile` can show."""

    show = ""

    @action("e", "Settings: the colour scale, the depth, the arrows and the ellipses")
    def edit(self) -> None:
        _edit_settings(self, "resistivity", "depth", "arrows", "ellipses")

    def values(self, profile: Profile, at: int) -> str:
        rho, phase = at_periods(profile.stations[at : at + 1], self.mode, np.array([period := self.period(profile)]))
        found = f"{short(rho.item())} Ω·m  {phase.item():.1f}°" if np.isfinite(rho).all() else "no data"
        return f"{short(period)} s  {found}"

    def _heading(self, profile: Profile) -> Text:
        angles = np.unique(np.concatenate([tf.rotation for tf in profile.stations]).round())
        count = len(statics_of(self.session.project).shifts.keys() & profile.names)
        axes = f"x at {angles[0]:zg}°" if len(angles) == 1 else "x axes differ"
        line: list[Styled] = [
            f" {profile.name}: " if profile.name else " ",
            f"{len(profile.stations)} stations, line {profile.line.azimuth:z.0f}°, {axes}, ",
        ]
        line.append(f"{count or 'none'} shifted.")
        askew = np.abs(wrap_angle(angles - profile.line.azimuth - 90, 180)).max() > _ASKEW
        if profile.areal and self.show.endswith("section"):
            line.append((" An area: see Line.", "yellow"))
        elif profile.notes:
            line.append((f" {len(profile.notes)} left out: see Line.", "yellow"))
        elif askew and self.mode != "det" and isinstance(self, _OfMode):
            line.append((" x is not across the line.", "yellow"))
        return Text([line])

    def chart(self, profile: Profile, width: int, height: int) -> Chart:
        settings, mode, period, show = self.settings, self.mode, self.period(profile), self.show
        aspect = _aspect(width, height, 10 if show in ("arrows", "ellipses", "ellipse-section") else 20)
        project = self.session.project
        key = (self.survey.stamp, stamps.table(project, "profile"), profile.name, show, mode, period, aspect)
        return self.session.fetch(
            "Drawing the map", key, lambda _: profile_chart(profile, settings, show, mode, period, aspect), keep=2
        )

    def cursor(self, profile: Profile, at: int) -> tuple[float, float]:
        return profile.points[at, 0] / 1000, profile.points[at, 1] / 1000

    def draw(self, width: int, height: int) -> Frame:
        profile = self.survey.corrected()
        chart, at = self.chart(profile, width, height - 1), self.index(profile.names)
        self.readout = f"{self.session.name} is not on the line: ←→ go to its stations, and s chooses another line"
        if at is not None:
            self.readout = f"{profile.names[at]}  {profile.line.distance[at] / 1000:.2f} km  {self.values(profile, at)}"
            chart = with_cursor(chart, *self.cursor(profile, at))
        return rows((self._heading(profile), 1), (chart, 1.0))

    def exported(self) -> Chart:
        profile = self.survey.corrected()
        return profile_chart(profile, self.settings, self.show, self.mode, self.period(profile))


class _AtPeriod(_Shown):
    @action("down", "Next longer period", 1, footer="↑↓ period")
    @action("up", "Next shorter period", -1)
    @action("pagedown", "Five periods longer", 5)
    @action("pageup", "Five periods shorter", -5)
    def step_period(self, step: int) -> None:
        self.survey.period = self.period(self.survey.measured(), step)


class _OfMode(_Shown):
    @action("c", "Next mode: xy, yx or the invariant", footer="c mode  e settings")
    def next_mode(self) -> None:
        self.survey.mode = MODES[(MODES.index(self.mode) + 1) % len(MODES)]


class Pseudosection(_OfMode, _AtPeriod):
    """Apparent resistivity and phase along the line, with the project's rotation and static shifts.

    Red is conductive in both. A stripe in resistivity that the phase does not share is a static shift.
    xy is TE and yx is TM only once x is rotated to strike, on the Strike screen or by e on Line.
    """

    title, group, show = "Pseudosection", "Pseudosection", "pseudosection"

    @action("enter", "Open this station's curves")
    def open_curves(self) -> None:
        self.session.go("Curves", "Curves")

    def chart(self, profile: Profile, width: int, height: int) -> Chart:
        mode, limits = self.mode, self.settings.resistivity
        return self.session.fetch(
            "Drawing the pseudosection",
            (self.survey.stamp, profile.name, mode, limits),
            lambda _: pseudosection_chart(profile, mode, limits),
            keep=3,
        )

    def cursor(self, profile: Profile, at: int) -> tuple[float, float]:
        return column_places(profile)[at], self.period(profile)


class Resistivity(_OfMode, _AtPeriod):
    """A map of apparent resistivity at one period, blank away from the stations."""

    title, group, show = "Resistivity", "Maps", "resistivity"


class Conductance(_OfMode):
    """A map of total conductance, from the ground down to a depth.

    It is 1/|Z| at the period whose Niblett-Bostick depth that is. Set the depth within the resistive basement.
    """

    title, group, show = "Conductance", "Maps", "conductance"

    @action("down", "Sum down to a greater depth", 1, footer="↑↓ depth")
    @action("up", "Sum down to a lesser depth", -1)
    def step_depth(self, step: int) -> None:
        now = self.settings.depth or depth_of(self.survey.corrected(), self.settings, self.mode)
        if len(further := (_DEPTHS[now < _DEPTHS] if step > 0 else _DEPTHS[now > _DEPTHS][::-1])):
            self.session.project.edit({("profile", "depth"): float(further[0])}, "depth of the conductance")

    def values(self, profile: Profile, at: int) -> str:
        depth = depth_of(profile, self.settings, self.mode)
        found = conductance(profile.stations[at : at + 1], self.mode, depth).item()
        return f"{short(found)} S down to {short(depth)} m" if np.isfinite(found) else f"no data at {short(depth)} m"


class Arrows(_AtPeriod):
    """A map of the induction arrows at one period. Parkinson's real arrows point toward conductors."""

    title, group, show = "Arrows", "Maps", "arrows"

    def values(self, profile: Profile, at: int) -> str:
        arrow = arrows_at(
            profile.stations[at : at + 1], period := self.period(profile), self.settings.arrows == "parkinson"
        )[0]
        parts = [
            f"{name} {np.hypot(north, east):.3f} toward {np.degrees(np.arctan2(east, north)) % 360:.0f}°"
            for name, (north, east) in (("real", arrow.real), ("imaginary", arrow.imag))
        ]
        return "  ".join([f"{short(period)} s", *(parts if np.isfinite(arrow).all() else ["no data"])])


class Ellipses(_AtPeriod):
    """A map of the phase tensors at one period, which no static shift changes.

    A circle is a layered earth. The long axis lies along or across strike, and red is a high phase: a conductor below.
    """

    title, group, show = "Ellipses", "Maps", "ellipses"

    def values(self, profile: Profile, at: int) -> str:
        tensors = phase_tensors_at(profile.stations[at : at + 1], np.array([period := self.period(profile)]))
        low, high, azimuth, beta = (tensors[key].item() for key in ("phase_min", "phase_max", "azimuth", "beta"))
        axis = f"  long axis {azimuth:.0f}°" if np.isfinite(azimuth) else ""
        found = f"phase {low:.0f}° to {high:.0f}°{axis}  β {beta:z.1f}°" if np.isfinite(low) else "no data"
        return f"{short(period)} s  {found}"


class EllipseSection(Ellipses):
    """The phase tensors along the line, by period. Each is drawn as on a map, with north up."""

    title, group, show = "Tensors", "Pseudosection", "ellipse-section"

    def chart(self, profile: Profile, width: int, height: int) -> Chart:
        self._aspect = _aspect(width, height, 10)
        return super().chart(profile, width, height)

    def cursor(self, profile: Profile, at: int) -> tuple[float, float]:
        return column_places(profile)[at], period_height(profile, np.array([self.period(profile)]), self._aspect)[0]


class Line(EditsLine):
    """Add lines, and choose the stations and the strike of each.

    Distance runs from the westmost station, and the offset is to the left of the line. Each line has its own 2D runs
    on the Models screen, and its chapter in the report.
    """

    title = "Line"

    def _members(self) -> list[str]:
        return self.survey.stations().names

    def _choose(self, names: list[str], label: str) -> None:
        self.save(replace(self.line, stations=tuple(names), ends=()), label)

    @action("down", "Next station", 1, footer="↑↓ station")
    @action("up", "Previous station", -1)
    @action("pagedown", "Ten stations down", 10)
    @action("pageup", "Ten stations up", -10)
    def move(self, step: int) -> None:
        self.step_station(self.session.project.names, step)

    @action("space", "Put this station on the line, or take it off", footer="space on/off")
    def toggle(self) -> None:
        name, members = self.session.name, set(self.line.stations or self._members())
        if members == {name}:
            raise SfericError("a profile needs a station; put another on it first")
        verb = "take off" if name in members else "put on"
        self._choose([each for each in self.session.project.names if each in members ^ {name}], f"{verb} {name}")
        self.move(1)

    @action("I", "Import the marks of the Stations screen as the line")
    def use_marked(self) -> None:
        if not (marked := [name for name in self.session.project.names if name in self.session.marked]):
            raise SfericError("no station is marked; press 1, and mark some with space")
        self._choose(marked, "choice of the profile")

    @action("*", "Make the line of all stations but distant remotes")
    def use_all(self) -> None:
        self._choose([], "choice of the profile")

    def _table(self, profile: Profile, have_curves: list[str], members: list[str]) -> Table:
        def row(name: str) -> list[Styled]:
            if name in profile.names:
                at = profile.names.index(name)
                return [name, ("on", "green"), f"{profile.line.distance[at]:.0f}", f"{profile.line.offset[at]:z.0f}"]
            why = "no curves" if name not in have_curves else "no position" if name in members else "off"
            return [name, (why, "grey" if why == "off" else "yellow"), "", ""]

        names = self.session.project.names
        return Table(["station", "", "along m", "off m"], list(map(row, names)), self.index(names), (2, 3), widest=11)

    def _chart(self, profile: Profile, aspect: float) -> Chart:
        stations = self.session.rotated_stations().stations
        points, names = positions(stations), [tf.station for tf in stations]
        chart, at = maps.line_chart(profile, points, names, aspect), self.index(names)
        return chart if at is None else with_cursor(chart, *points[at] / 1000)

    def _profile(self) -> Profile:
        return replace(self.survey.stations(), skipped=()).along_line()

    def draw(self, width: int, height: int) -> Frame:
        found, profile, members = self.session.rotated_stations(), self._profile(), self._members()
        table = self._table(profile, found.names, members)
        how = "the best fit" if self.line.azimuth is None and not self.line.ends else "as set"
        self.readout = self.session.shortened(next(iter([*found.notes, *profile.notes]), ""))
        if profile.stations:
            length, off = profile.line.distance[-1] / 1000, np.abs(profile.line.offset).max()
            line = (
                f"{len(profile.stations)} stations over {length:.2f} km, bearing {profile.line.azimuth:z.0f}° ({how})"
            )
            self.readout = f"{line}, at most {off:.0f} m off it"
            if profile.areal:
                self.readout = f"An area, not a line: {line}; i adds a line"
            if profile.name:
                self.readout = f"{profile.name}: {self.readout}"
        if not np.isfinite(positions(found.stations)).any():
            return table
        chart = self._chart(profile, _aspect(width - _TABLE, height, 10))
        plan = replace(
            chart.panels[0], title="north (km)", series=[replace(s, label="") for s in chart.panels[0].series]
        )
        return columns((table, _TABLE), (Chart.of(chart.title, plan), 1.0))

    def exported(self) -> Chart:
        return self._chart(self._profile(), maps.ASPECT)


VIEWS = (Pseudosection, EllipseSection, Line, Resistivity, Conductance, Arrows, Ellipses)
