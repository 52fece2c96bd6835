"""The 3D inversion."""

from dataclasses import dataclass, replace

import numpy as np

from mtcore.errors import SfericError
from mtcore.figures import volume as charts
from mtcore.figures.chart import Chart
from mtcore.figures.inversion_section import misfit_chart
from mtcore.figures.ticks import short
from mtcore.inversion.cross_section import CrossSection
from mtcore.inversion3d.result import Result3D
from mtcore.inversion3d.views import cut_through, station_points
from mtcore.settings import Settings, setting
from mtcore.workflows.curves.profile import profile_of
from mtcore.workflows.inversion3d.pictures import along_line
from tui.screens.models.section_cursor import PictureView, Sight, edit_scales
from tui.screens.models.volume_runs import VolumeView
from tui.session.period_cursor import ReadsPeriods
from tui.session.session import Session
from tui.session.vertical import VerticalKeys
from tui.session.view import action
from tui.text.readings import at_period
from tui.widgets.frames import Frame, Text, rows

_STEPS = 30  # of the cursor across the map
_CUTS = ("west to east", "south to north")


def _cursor(view: VolumeView, result: Result3D) -> tuple[float, float]:
    """East and north in metres."""
    x, y = charts.map_edges(result)
    return float(x[0] + view.spot.east * np.ptp(x)), float(y[0] + view.spot.north * np.ptp(y))


def _nearest(view: VolumeView, result: Result3D) -> str:
    """The station nearest the cursor."""
    return result.data.names[int(np.hypot(*(station_points(result) - _cursor(view, result)).T).argmin())]


def _model_key(result: Result3D) -> tuple[object, ...]:
    """Changes with the model on view, and when its run ends."""
    return result.fingerprint, result.iteration, result.state.stopped_because


def _limits(view: VolumeView, result: Result3D) -> tuple[float, float]:
    return view.session.fetch("Choosing the colours", _model_key(result), lambda _: charts.volume_limits(result), 2)


class Slice(VolumeView):
    """A slice of a 3D model, at a depth below the ground or at an elevation.

    p inverts the project's stations, with their masks, rotation and static shifts. Each iteration is saved, so after
    esc or a dropped connection p goes on where it was. Red is conductive, and what the data do not resolve is dimmed.
    The model goes to results/invert3d as CSV, VTK and a ModEM file.
    """

    title = "3D slice"
    remember = ("spot.run", "spot.east", "spot.north")

    def level(self, result: Result3D) -> charts.Level:
        spot = self.spot
        return charts.Level.usual(result) if spot.level is None else charts.Level(spot.level, spot.by_elevation)

    def _chart(self, named: bool) -> Chart:
        result = self.result()
        level, (east, north) = self.level(result), _cursor(self, result)
        limits = self.session.shared(Sight).limits(*_limits(self, result))
        panel = charts.slice_panel(result, level, limits, f"{self.heading(result)}; {level}", named)
        place = np.array(east), np.array(north)
        depth = level.depths(result, *place)
        value = f"{short(float(result.volume.at(*place, depth)))} Ω·m" if depth >= 0 else "Air"
        if depth >= 0 and not result.volume.resolves(*place, depth):
            value += " (unresolved)"
        near = _nearest(self, result)
        self.readout = f"{value} at {east / 1000:z.2f} km east, {north / 1000:z.2f} km north, {level}, near {near}"
        return Chart.of("", replace(panel, cursor=(east / 1000, north / 1000)))

    def exported(self) -> Chart:
        return self._chart(True)

    def draw(self, width: int, height: int) -> Frame:
        return self._chart(height >= 40)

    @action("left", "Cursor west", -1, 0)
    @action("right", "Cursor east", 1, 0)
    @action("up", "Cursor north", 0, 1)
    @action("down", "Cursor south", 0, -1)
    def move(self, east: int, north: int) -> None:
        self.spot.east = min(max(self.spot.east + east / _STEPS, 0.0), 1.0)
        self.spot.north = min(max(self.spot.north + north / _STEPS, 0.0), 1.0)
        if (near := _nearest(self, self.result())) in self.session.project.names:
            self.session.name = near

    @action("<", "A shallower slice", -1, footer="<> depth")
    @action(">", "A deeper slice", 1)
    def step_level(self, step: int) -> None:
        """To the middle of the next layer of cells."""
        result = self.result()
        domain, level = result.domain, self.level(result)
        # `down` rises with depth, as either kind of level.
        top = domain.datums.max() if level.elevation else np.median(domain.sites(result.data.places)[:, 2])
        down = np.round(domain.mesh.centres(2) - top)
        down, sign = (down, -1) if level.elevation else (down[down > 0], 1)
        beyond = down[(down - sign * level.metres) * step > 0]
        if len(beyond):
            self.spot.level = sign * float(beyond[0 if step > 0 else -1])

    @action("F", "Flip between depth and elevation", footer="F elevation")
    def flip_level(self) -> None:
        result = self.result()
        level, ground = self.level(result), float(result.domain.elevation(*_cursor(self, result)))
        other = round(ground - level.metres)
        self.spot.level, self.spot.by_elevation = max(other, 0) if level.elevation else other, not level.elevation

    @action("g", "Go to a depth or an elevation")
    def go_to_level(self) -> None:
        level = self.level(self.result())

        @dataclass(frozen=True, kw_only=True)
        class Place(Settings):
            metres: float = setting(
                level.metres, unit="m", low=-1e7 if level.elevation else 0, high=1e7, help="Of the slice"
            )

        title = "Elevation" if level.elevation else "Depth below the ground"
        self.session.form(title, Place(), lambda place: setattr(self.spot, "level", place.metres))

    @action("Z", "The colour scale")
    def edit_scales(self) -> None:
        edit_scales(self.session)


class Cut(PictureView, VolumeView):
    """A section of a 3D model: along a named line, or through the cursor of the slice."""

    title, group = "3D cut", "3D"

    def _picture(self, result: Result3D) -> tuple[CrossSection, str]:
        project, line = self.session.project.snapshot(), self.spot.line
        if line in profile_of(project).lines:
            key = self.session.rotated_stamp(), line, _model_key(result)
            return self.session.fetch(
                "Cutting the model", key, lambda _: along_line(project, result, line), 1
            ), f"line {line}"
        return cut_through(result, *_cursor(self, result), self.spot.northward), _CUTS[self.spot.northward]

    def draw(self, width: int, height: int) -> Frame:
        result = self.result()
        picture, name = self._picture(result)
        return Chart.of("", *self.panels([picture], [f"{self.heading(result)}; {name}"], _limits(self, result)))

    @action("g", "Go to a named line, or a cut through the slice's cursor", footer="g line")
    def choose_line(self) -> None:
        lines = list(profile_of(self.session.project).lines)

        def done(row: int) -> None:
            self.spot.line, self.spot.northward = lines[row] if row < len(lines) else "", row > len(lines)

        self.session.pick("Section", [*lines, *(f"Through the cursor, {way}" for way in _CUTS)], done)


class _FitView(VolumeView):
    def result(self) -> Result3D:
        if not (result := super().result()).has_fit:
            raise SfericError(f"{self.run} was imported with no responses, so its fit is unknown; press ! for the cure")
        return result

    def station(self, result: Result3D) -> int:
        """The current station, or the first if that is not in the run. An import's need not be the project's."""
        names = result.data.names
        wanted = self.spot.station if self.spot.station not in self.session.project.names else ""
        return next((names.index(name) for name in (wanted, self.session.name) if name in names), 0)

    def _choose(self, name: str) -> None:
        self.spot.station = name
        if name in self.session.project.names:
            self.session.name = name

    @action("left", "The station before", -1)
    @action("right", "The next station", 1)
    def step_station(self, step: int) -> None:
        result = self.result()
        self._choose(result.data.names[(self.station(result) + step) % len(result.data.names)])

    @action("n", "The next worst station", 1, footer="n worst")
    @action("N", "The worst station before", -1)
    def step_worst(self, step: int) -> None:
        result = self.result()
        order, at = np.argsort(-np.nan_to_num(result.rms_over((0, 2)))).tolist(), self.station(result)
        stepping = self.spot.worst == result.data.names[at]
        self.spot.worst = result.data.names[order[(order.index(at) + step) % len(order) if stepping else 0]]
        self._choose(self.spot.worst)

    @action("<", "An earlier iteration, in all the 3D views", -1, footer="<> iteration")
    @action(">", "A later iteration", 1)
    def step_iteration(self, step: int) -> None:
        result = self.result()
        self.spot.iterations[result.fingerprint] = min(max(result.iteration + step, 0), len(result.iterates) - 1)


class VolumeMisfit(VerticalKeys, _FitView):
    """The misfit of a 3D model: by station on a map, by period, and by iteration."""

    title, plotted = "3D misfit", "the run"

    def draw(self, width: int, height: int) -> Frame:
        result = self.checked_result()
        at = self.station(result)
        self.readout = f"{self.heading(result)}; {result.data.names[at]} has RMS {result.rms_over((0, 2))[at]:.2f}"
        east, north = station_points(result)[at] / 1000
        named = height >= 40
        key = _model_key(result), named
        plan = self.session.fetch("Mapping the misfit", key, lambda _: charts.misfit_map(result, named=named), 2)
        plan = replace(plan, cursor=(east, north))
        curves = [charts.period_panel(result)]
        if result.state.iterations:
            by_iteration = misfit_chart({self.run: result}).panels[0]
            curves.append(replace(by_iteration, weight=1, cursor=(result.iteration, result.rms)))
        return Chart("", [[plan], self.held(curves)])


class VolumeFit(ReadsPeriods, _FitView):
    """Observed (points) against predicted (lines), station by station, in each station's own axes."""

    title = "3D fit"
    hints = "←→ period  PgDn station  n worst  c components  <> iteration"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._first = 0

    def draw(self, width: int, height: int) -> Frame:
        result = self.checked_result()
        at = self.station(result)
        chart = charts.station_chart(result, at)
        if not chart.columns:
            raise SfericError(f"{result.data.names[at]} has no data in this run; press pagedown for the next station")
        heading = f" {self.run}, {chart.title}"
        if np.isfinite(result.shifts[at]).all():
            heading += "; static shift xy {:+.2f}, yx {:+.2f} decades".format(*result.shifts[at])
        first, count = self._first % len(chart.columns), max(width // 40, 1)
        chart, period = self.read(replace(chart, columns=[*chart.columns[first:], *chart.columns[:first]][:count]))
        upper, lower = chart.columns[0]
        self.readout = at_period(upper, lower, period, (" Ω·m", "°") if upper.y.log else ("", "i"))
        return rows((Text([[(heading, "bold")]]), 1), (chart, 1.0))

    @action("pageup", "The station before", -1)
    @action("pagedown", "The next station", 1)
    def turn_page(self, step: int) -> None:
        self.step_station(step)

    @action("c", "Next components: off-diagonal, diagonal or tipper", footer="c components")
    def next_components(self) -> None:
        self._first += 1


VIEWS = (Slice, Cut, VolumeMisfit, VolumeFit)
