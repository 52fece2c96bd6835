"""2.5D polygons under the profile, edited by keys while their field is redrawn."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from mtcore.errors import SfericError
from mtcore.figures.chart import Chart
from mtcore.figures.map_plots import profile_chart
from mtcore.figures.model_section import section_panel
from mtcore.figures.ticks import short
from mtcore.formats.magnetic.writer import write_columns
from mtcore.magnetics import Polygon
from mtcore.magnetics.polygons import Ambient
from mtcore.magnetics.traverse import Traverse, model_traverse
from mtcore.workflows.magnetics import Workflow
from mtcore.workflows.magnetics.modelling import contrast_text, first_guess, model_notes, refined_polygons
from mtcore.workflows.magnetics.results import profile_columns
from tui.screens.map.base import SurveyPlot
from tui.session.view import action
from tui.widgets.frames import Frame

_STEP_SHARE = 0.01  # of the profile's length, for one press of an arrow


class PolygonsView(SurveyPlot):
    """2.5D polygons under the profile, and their field beside the data.

    i adds a body under the largest misfit. The arrows move what is held: the whole body (*), or one corner (< and >).
    enter edits its susceptibility, remanence and length along strike, and A refines the model by least squares.
    Elevations are on the scale of the readings' heights; with none, the profile is at 0.
    """

    title, group = "Polygons", "Profile"
    writes = "the profile", "profile.csv", ".csv .xlsx"
    _chosen, _corner, _finer = 0, -1, 0  # corner -1 holds the whole body

    def _data(self) -> tuple[Traverse, Ambient | None]:
        """Free of the polygons, so that a change to them needs no job."""
        work = self.workflow()
        bare = replace(work, survey=replace(work.survey, polygons=()))
        return self.session.fetch(
            "Mapping", (bare.stamp, "section"), lambda _: (bare.profile(), bare.ambient()), keep=6
        )

    def _profile(self) -> Traverse:
        (profile, ambient), survey = self._data(), self.survey
        if not survey.polygons:
            return profile
        return model_traverse(profile, survey.prisms, ambient[:2] if ambient else None, survey.polygons, ambient)

    def _held(self) -> Polygon:
        if not (polygons := self.survey.polygons):
            raise SfericError("there is no polygon yet; press i to add one")
        self._chosen %= len(polygons)
        self._corner = min(self._corner, len(polygons[self._chosen].distance) - 1)
        return polygons[self._chosen]

    def _step(self) -> float:
        return float(f"{_STEP_SHARE * self._data()[0].distance[-1] / 2**self._finer:.1g}")

    def draw(self, width: int, height: int) -> Frame:
        profile, polygons = self._profile(), self.survey.polygons
        chart, at = profile_chart(profile, ()), None
        self.readout = "There is no polygon yet; i adds one."
        if polygons:
            polygon = self._held()
            at = polygon.corners[self._corner] if self._corner >= 0 else polygon.corners.mean(axis=0)
            held = f"corner {self._corner + 1}" if self._corner >= 0 else "whole"
            self.readout = (
                f"polygon {self._chosen + 1}, {held} ({short(at[0], 5)}, {short(at[1], 5)})  step {self._step():g} m  "
                + contrast_text(polygon, profile.unit)
            )
        section = section_panel(profile, polygons, chart.panels[0].x, self._chosen)
        section = replace(section, cursor=None if at is None else (float(at[0]), float(at[1])))
        chart = self.held_chart(Chart.of(chart.title, chart.panels[0], section))
        return self.noted(chart, model_notes(self.workflow(), profile))

    def write(self, work: Workflow, path: Path) -> None:
        write_columns(path, profile_columns(work.profile()))

    def _put(self, label: str, *new: Polygon) -> None:
        """In place of the polygon that is held."""
        polygons = self.survey.polygons
        self.change(label, polygons=(*polygons[: self._chosen], *new, *polygons[self._chosen + 1 :]))

    def _reshape(self, label: str, corners: np.ndarray) -> None:
        distance, elevation = map(tuple, corners.round(3).T.tolist())
        self._put(label, replace(self._held(), distance=distance, elevation=elevation))

    @action("left", "Move the corner, or the body, back", -1, 0)
    @action("right", "Move it on", 1, 0)
    @action("up", "Move it up", 0, 1)
    @action("down", "Move it down", 0, -1)
    @action("H", "Move the cursor far back, with what it holds", -5, 0)
    @action("L", "Move the cursor far on", 5, 0)
    @action("K", "Move the cursor far up", 0, 5)
    @action("J", "Move the cursor far down", 0, -5)
    def move(self, along: int, up: int) -> None:
        corners = self._held().corners
        corners[self._corner if self._corner >= 0 else slice(None)] += self._step() * np.array([along, up])
        self._reshape("move a polygon", corners)

    @action("+", "Zoom the arrows in, to finer steps", 1)
    @action("-", "Zoom them out, to coarser steps", -1)
    def refine_step(self, change: int) -> None:
        self._finer = int(np.clip(self._finer + change, -2, 8))

    @action(">", "Hold a later corner", 1, footer="<> corner")
    @action("<", "Hold an earlier corner", -1)
    def hold_corner(self, step: int) -> None:
        count = len(self._held().distance)
        self._corner = (self._corner + 1 + step) % (count + 1) - 1

    @action("*", "Hold all the corners")
    def hold_all(self) -> None:
        self._corner = -1

    @action("pageup", "Previous polygon", -1)
    @action("pagedown", "Next polygon", 1)
    def choose(self, step: int) -> None:
        self._chosen, self._corner = self._chosen + step, -1

    @action("i", "Add a polygon; or, with a corner held, a corner after it", footer="i add")
    def add(self) -> None:
        polygons = self.survey.polygons
        if polygons and self._corner >= 0:
            corners, after = self._held().corners, self._corner + 1
            middle = (corners[after - 1] + corners[after % len(corners)]) / 2
            self._reshape("add a corner", np.insert(corners, after, middle, axis=0))
            self._corner = after
        else:
            self.change("add a polygon", polygons=(*polygons, first_guess(self._profile(), self._data()[1])))
            self._chosen, self._corner = len(polygons), -1

    @action("d", "Delete the corner, or the whole polygon if that is held")
    def delete(self) -> None:
        corners = self._held().corners
        if self._corner < 0:
            self._put("delete a polygon")
        else:
            self._reshape("delete a corner", np.delete(corners, self._corner, axis=0))

    @action("enter", "Edit the polygon: susceptibility, remanence, strike length and corners", footer="enter edit")
    def edit_polygon(self) -> None:
        polygon = self._held()
        self.session.form(f"Polygon {self._chosen + 1}", polygon, lambda new: self._put("edit a polygon", new))

    @action("A", "Fit the polygons' corners and contrasts by least squares", footer="A fit")
    def fit(self) -> None:
        self._held()
        work, before = self.workflow(), self._profile().rms

        def done(polygons: tuple[Polygon, ...]) -> None:
            if self.survey == work.survey:
                self.change("fit the polygons", polygons=polygons)
                self.session.say(f"RMS misfit {short(before)} → {short(self._profile().rms)}; u undoes the fit.")

        self.session.run("Fitting", lambda report: refined_polygons(replace(work, progress=report)), done)

    def forms(self) -> list[tuple[str, str, Callable[[], None]]]:
        return sorted(super().forms(), key=lambda form: form[0] != "Site and field")
