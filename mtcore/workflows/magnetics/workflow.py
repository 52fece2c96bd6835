"""From a survey's files to its maps, as its settings say. The commands and the Map screen both call this."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mtcore import crs, features, magnetics
from mtcore.crs import is_placed
from mtcore.digests import digest
from mtcore.errors import SfericError, about
from mtcore.features import Layer
from mtcore.figures.overlays import drawable
from mtcore.formats.magnetic import read_readings, read_survey
from mtcore.formats.magnetic.joining import join_readings
from mtcore.formats.magnetic.placing import project_readings
from mtcore.formats.magnetic.readings import has_base_sheet
from mtcore.grid import Grid, Readings, looks_like_degrees, middle
from mtcore.magnetics import Decorrugate, Gridding, MapFilter, Prism
from mtcore.magnetics.dropped import Dropped, find_dropped
from mtcore.magnetics.euler import Solutions
from mtcore.magnetics.fourier import Spectrum
from mtcore.magnetics.gridding import choose_gridding
from mtcore.magnetics.levelling import line_error_findings
from mtcore.magnetics.main_field import MainField
from mtcore.magnetics.pole import Directed
from mtcore.magnetics.polygons import Ambient, polygon_field
from mtcore.magnetics.reduced import Reduced
from mtcore.magnetics.regional import Regional
from mtcore.magnetics.screening import screen_base
from mtcore.magnetics.single_line import is_one_line, line_profile, strip
from mtcore.magnetics.spectral_depth import RadialSpectrum
from mtcore.magnetics.tracks import find_tracks, main_bearing
from mtcore.magnetics.traverse import Traverse, drape_traverse, fit_prisms, model_traverse, traverse
from mtcore.project.file import Project
from mtcore.project.schema.magnetics import MagneticsSettings, Survey
from mtcore.settings import unknown
from mtcore.workflows.figures import read_overlays
from mtcore.workflows.magnetics.sources import main_field_at, on_site, read_base
from mtcore.workflows.magnetics.stages import Stages

_SHORTEST_WAVE = 1.5  # line spacings; in shorter waves a grid shows its gridding, and not the ground


def surveys(project: Project) -> dict[str, Survey]:
    return project.section("magnetics", MagneticsSettings).surveys


def dropped_settings(dropped: Dropped, of_base: bool) -> dict[str, Any]:
    """The fields of a `Survey` that store these."""
    keys = ("base_dropped", "base_dropped_content") if of_base else ("dropped", "dropped_content")
    return dict(zip(keys, dropped.stored(), strict=True))


@dataclass(frozen=True)
class Workflow(Stages):
    """Each stage is made when it is asked for: source and base → reduced → grid → filtered → depths and profiles."""

    @classmethod
    def of(cls, project: Project, name: str = "", **more: Any) -> "Workflow":
        """For one of a project's surveys; for its only one if none is named."""
        known = surveys(project)
        if not known:
            raise SfericError(
                "has no magnetic survey; put its files in the folder and add them", project.path, setting="project"
            )
        if not name and len(known) > 1:
            message = f"has several magnetic surveys; choose one of {', '.join(known)}"
            raise SfericError(message, project.path, setting="survey")
        if (name := name or next(iter(known))) not in known:
            raise unknown("survey", name, known).at(project.path)
        return cls(known[name], name, project.resolve, **more)

    # The readings

    def source(self) -> Grid | Readings:
        """What the survey's own files hold."""

        def read() -> Grid | Readings:
            self.progress(0, "reading")
            layout, paths = self.survey.read, [self.resolve(path) for path in self._own_paths]
            if len(paths) == 1:
                return read_survey(self.path, layout, self._reads_raw)
            return join_readings([read_readings(path, layout, self._reads_raw) for path in paths], paths)

        return self._stage("source", self._source_stamp, read)

    def base(self) -> Readings | None:
        """From the base's files; with none, from the base's sheets in the survey's own workbooks."""

        def read() -> Readings | None:
            paths = [self.resolve(path) for path in self.survey.base]
            if not paths and isinstance(source := self.source(), Readings) and source.is_total_field:
                paths = [path for path in map(self.resolve, self._own_paths) if has_base_sheet(path, self.survey.read)]
            return read_base(self.survey, paths) if paths else None

        return self._stage("base", digest(self._base_stamp, self.raw), read)

    def dropped(self, of_base: bool = False) -> Dropped:
        """Where the dropped readings of the survey, or of its base, now are. A grid's nodes count as readings."""
        source = self.base() if of_base else self.source()
        if source is None:
            raise SfericError("has no base station; choose one", self.path, setting="base")
        readings = project_readings(source.nodes()) if isinstance(source, Grid) else source
        return find_dropped(readings, *self.survey.dropped_readings(of_base))

    def screened_base(self) -> Reduced:
        """The base station's readings, and why any is left out."""
        dropped = self.dropped(of_base=True)
        flags = screen_base(dropped.readings, self.survey.reduction, dropped.numbers)
        return Reduced(dropped.readings, flags, warnings=dropped.notes("base reading"))

    def reduced(self) -> Reduced:
        """The readings with their corrections. A grid's nodes count as readings."""

        def reduce() -> Reduced:
            own = self.dropped()
            readings, reduction = on_site(own.readings, self.survey.site), self.survey.reduction
            if self.base() is not None:
                base = self.dropped(of_base=True)
                reduced = magnetics.reduce_readings(readings, base.readings, reduction, own.numbers, base.numbers)
                notes = (*base.notes("base reading"), *own.notes())
            else:
                reduced, notes = magnetics.reduce_readings(readings, None, reduction, own.numbers), own.notes()
            return self._levelled(replace(reduced, warnings=(*reduced.warnings, *notes)))

        return self._stage("reduced", self._reduced_stamp, reduce)

    def _levelled(self, reduced: Reduced) -> Reduced:
        """With the corrections of lines. Where none is asked for, reduced total fields are checked for needing one."""
        levelling, readings = self.survey.levelling, reduced.readings
        if levelling.needs_tracks or levelling.to_height is not None:
            self.progress(0, "levelling")
            levelled = magnetics.level_lines(readings, levelling)
            return replace(reduced, levelled=levelled).having(levelled.findings)
        checked = reduced.observed.is_total_field and self.survey.reduction.igrf and isinstance(self.source(), Readings)
        return reduced.having(line_error_findings(readings)) if checked else reduced

    # The grid

    @property
    def is_traverse(self) -> bool:
        """Whether the survey is one line, which has a profile and no map."""
        if isinstance(self.source(), Grid):
            return False
        return self._stage("is_traverse", self._reduced_stamp, lambda: is_one_line(self.reduced().readings))

    def as_strip(self) -> "Workflow":
        """For a traverse, the workflow whose grid is its one row, so that filters and products apply to it."""
        return replace(self, in_line=True) if self.is_traverse and not self.in_line else self

    def _own_line(self) -> tuple[Traverse, tuple[str, ...]]:
        def make() -> tuple[Traverse, tuple[str, ...]]:
            readings = self.reduced().readings
            if not readings.crs and looks_like_degrees(readings.bounds):
                cure = "give the CRS as lonlat, or as local if they are metres"
                raise SfericError(f"the coordinates look like degrees; {cure}", setting="read.crs")
            profile, notes = line_profile(readings)
            return profile, (*readings.warnings, *notes)

        return self._stage("line", self._reduced_stamp, make)

    def gridding(self) -> Gridding:
        """With the choices that were left open made."""
        return self._stage(
            "gridding", self._grid_stamp, lambda: choose_gridding(self.reduced().readings, self.survey.gridding)
        )

    @property
    def is_gridded(self) -> bool:
        """Whether the source is a grid that is used as it is: in metres, and with no new cell asked for."""
        source = self.source()
        return isinstance(source, Grid) and not self.survey.gridding.cell and crs.length_unit(source.crs) == "metre"

    def cures(self) -> dict[str, str]:
        """The setting that cures each warning of the reader or the reduction, by its text."""
        findings = () if self.is_gridded else (*self.reduced().readings.findings, *self.reduced().findings)
        return {finding.text: finding.setting for finding in findings}

    def grid(self) -> Grid:
        """Before the filters."""
        if isinstance(source := self.source(), Grid) and self.is_gridded:
            if self.survey.levelling.decorrugate:
                raise SfericError("a grid has no lines; use the step decorrugate:bearing=,spacing=", self.path)
            return source

        def make() -> Grid:
            if self.in_line:
                profile, notes = self._own_line()
                return replace(strip(profile, self.survey.gridding.cell), warnings=notes)
            grid = magnetics.grid_readings(self.reduced().readings, self.gridding(), self.progress)
            if self.survey.levelling.decorrugate:
                return replace(grid, values=grid.values - self._along_lines(Decorrugate(), grid).stripes(grid))
            return grid

        return self._stage("grid", self._grid_stamp, make)

    def _along_lines(self, step: Decorrugate, grid: Grid) -> Decorrugate:
        """With the bearing and the spacing of the survey's lines, where it has none of its own."""
        if step.bearing is None and isinstance(self.source(), Readings):
            tracks = self._stage("tracks", self._reduced_stamp, lambda: find_tracks(self.reduced().readings))
            step = replace(step, bearing=round(main_bearing(tracks), 2)) if tracks else step
        rounded = float(f"{grid.spacing:.3g}")  # 0 where the grid does not know its lines
        return replace(step, spacing=step.spacing or rounded or None)

    # The main field

    def main_field(self) -> tuple[MainField, float]:
        """IGRF at the middle of the survey, and the bearing of true north on its map."""

        def find() -> tuple[MainField, float]:
            source = self.source()
            readings = self.reduced().observed if isinstance(source, Readings) else None
            return main_field_at(self.survey.site, middle(source), readings), self.north()

        return self._stage("field", self._reduced_stamp, find)

    def north(self) -> float:
        """The bearing of true north on the map; 0 if the map's place is unknown."""
        data = self.source() if self.is_gridded else self.reduced().observed
        return crs.true_north(data.crs, *middle(data)) if crs.is_placed(data.crs) else 0.0

    def direction(self) -> tuple[float, float]:
        """The field's inclination, and its declination from grid north, in degrees."""
        inc, dec = self.survey.site.inc, self.survey.site.dec
        if inc is None or dec is None:
            main, north = self.main_field()
            inc = round(float(main.inclination), 2) if inc is None else inc
            dec = round(float(main.declination) + north, 2) if dec is None else dec
        return inc, dec

    # Filters and depths

    def steps(self, count: int | None = None) -> list[MapFilter]:
        """The enabled filters among the first `count`, with the survey's direction where they have none."""
        return [self.directed(step) for step in self.survey.filters[:count] if step.enabled]

    def directed(self, step: MapFilter) -> MapFilter:
        """With what it leaves open filled in from the survey: the field's direction, the lines, or the grid's size."""
        if isinstance(step, Directed) and (step.inc is None or step.dec is None):
            with about(self.path):
                step.require_magnetic(self.source().unit)
            inc, dec = self.direction()
            return replace(step, inc=inc if step.inc is None else step.inc, dec=dec if step.dec is None else step.dec)
        if isinstance(step, Decorrugate):
            return self._along_lines(step, self.as_strip().grid())
        if isinstance(step, Regional):
            return step.sized(self.as_strip().grid())
        return step

    def _after(self, steps: Sequence[MapFilter]) -> Grid:
        return self._stage("filtered", self._filtered_stamp(steps), lambda: self._filter(self.grid(), steps))

    def _filter(self, grid: Grid, steps: Sequence[MapFilter]) -> Grid:
        with about(self.path):
            return magnetics.filter_grid(grid, steps, self.survey.preparation, self.progress)

    def through(self, grid: Grid, steps: Sequence[MapFilter]) -> Grid:
        """Any grid after these steps."""
        return self._after(steps) if grid is self.grid() else self._filter(grid, steps)

    def filtered(self, count: int | None = None) -> Grid:
        """After the first `count` filters; after all by default."""
        return self._after(self.steps(count))

    def _spectrum(self, steps: Sequence[MapFilter]) -> Spectrum:
        key = self._filtered_stamp(steps)
        return self._stage("spectrum", key, lambda: magnetics.transform(self._after(steps), self.survey.preparation))

    def spectrum(self, count: int | None = None) -> Spectrum:
        return self._spectrum(self.steps(count))

    def radial(self, count: int | None = 0) -> RadialSpectrum:
        with about(self.path):
            shortest = _SHORTEST_WAVE * self.grid().spacing
            return magnetics.radial_spectrum(self.spectrum(count), self.survey.spectrum, shortest)

    def euler(self, count: int | None = 0) -> Solutions:
        with about(self.path):
            return magnetics.euler_solutions(self.spectrum(count), self.survey.euler, self.progress)

    # The profile and its bodies

    def line(self) -> tuple[float, ...]:
        """The profile's ends."""
        west, east, south, north = self.grid().bounds
        return self.survey.profile or ((west + east) / 2, south, (west + east) / 2, north)

    def model_direction(self) -> tuple[float, float] | None:
        """None for gravity."""
        return None if self.source().unit == "mGal" else self.direction()

    def ambient(self) -> Ambient | None:
        """The field that magnetises the polygons; None for gravity."""
        if (direction := self.model_direction()) is None:
            return None
        try:
            return Ambient(*direction, self.survey.site.intensity or float(self.main_field()[0].intensity))
        except SfericError:
            message = "the field's intensity is unknown; give it, or the place and date for IGRF"
            raise SfericError(message, self.path, setting="site.intensity") from None

    def across(self, grid: Grid) -> Traverse:
        """One of the survey's grids on the profile, with its heights. A traverse is sampled at its own stations."""
        with about(self.path):
            if self.is_traverse:
                own = self._own_line()[0]
                values = np.interp(own.distance, grid.x, grid.values[0])
                found = own if grid is self.as_strip().grid() else replace(own, values=values, unit=grid.unit)
            else:
                grid.require_metres()
                found = traverse(grid, self.line())
                found = found if self.is_gridded else drape_traverse(found, self.reduced().readings)
        if (height := self.survey.levelling.to_height) is not None:
            found = replace(found, height=np.full(len(found.x), height))
        return replace(found, clearance=self.survey.site.clearance)

    def profile(self, count: int | None = 0) -> Traverse:
        """With the field of the prisms and the polygons, unless it crosses a filtered grid."""
        work, survey = self.as_strip(), self.survey
        if work.steps(count):
            return self.across(work.filtered(count))
        found = self.across(work.grid())
        if not (survey.prisms or survey.polygons):
            return found
        ambient = self.ambient() if survey.polygons else None
        return model_traverse(found, survey.prisms, self.model_direction(), survey.polygons, ambient)

    def fitted_prisms(self) -> tuple[Prism, ...]:
        """With the magnetisations or densities that fit the profile best."""
        if not self.survey.prisms:
            raise SfericError("there is no model to fit; add a prism first", self.path)
        profile = self.profile()
        if polygons := self.survey.polygons:
            theirs = polygon_field(polygons, profile.stations, profile.bearing, self.ambient())
            profile = replace(profile, values=profile.values - theirs)
        return fit_prisms(profile, self.survey.prisms, self.model_direction())

    # Overlays

    def overlay_layers(self) -> tuple[list[Layer], list[str]]:
        """The survey's own overlays in the map's CRS, and a note on each that cannot be drawn."""
        target = self.grid().crs
        layers, notes = read_overlays([*map(self.resolve, self.survey.overlays)], "" if is_placed(target) else target)
        lost = [each for each in layers if not drawable(each, target)]
        notes += [f"{each.name} is in degrees or a CRS, but the map's is unknown; give it (not drawn)" for each in lost]
        return [each.moved_to(target) for each in layers if each not in lost], notes

    def overlays(self) -> tuple[dict[str, tuple[np.ndarray, np.ndarray]], list[str]]:
        """The lines of each overlay by its name, and a note on each that cannot be drawn."""
        layers, notes = self.overlay_layers()
        return {layer.name: features.join_lines([each.points for each in layer.features]) for layer in layers}, notes
