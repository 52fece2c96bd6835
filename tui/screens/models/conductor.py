"""Maps of the shallow conductor, and slices of the models."""

from dataclasses import replace
from pathlib import Path
from typing import ClassVar

import numpy as np

from mtcore.figures.chart import Chart
from mtcore.figures.ticks import short
from mtcore.project import stamps
from mtcore.project.schema.conductor import ConductorSettings
from mtcore.workflows.conductor import conductor_settings, files, models
from mtcore.workflows.conductor.maps import ModelMaps
from mtcore.workflows.figures import Dressing
from tui.session.view import View, action
from tui.text.conductor import with_range
from tui.widgets.frames import Frame

_DEPTHS = np.r_[0, np.outer(10.0 ** np.arange(1, 5), [1, 1.5, 2, 3, 4, 5, 7.5]).ravel()]  # m
_ELEVATION_STEP = 100.0  # m


class _ConductorView(View):
    group, quantity = "Conductor", "base"

    @property
    def settings(self) -> ConductorSettings:
        return conductor_settings(self.session.project)

    def maps(self) -> ModelMaps:
        session, project, settings = self.session, self.session.project.snapshot(), self.settings
        results = stamps.files(models.result_folder(project, name) / "summary.json" for name in settings.runs)
        key = self.session.profile_stamp(), stamps.table(project, "inversion"), settings.runs, results
        if not settings.runs:
            session.note_stale(session.stations().required().stations)
        found = session.fetch(
            "Finding equivalent models",
            key,
            lambda step: models.columns_of_project(project, settings.runs, step),
            keep=2,
        )

        def picked(_: object) -> ModelMaps:
            maps = ModelMaps(found, settings)
            maps.values("base")
            return maps

        return session.fetch("Finding the conductor", (found, settings), picked, keep=2)

    def chart(self, maps: ModelMaps) -> Chart:
        return self.session.fetch("Gridding", (maps, self.quantity), lambda _: maps.chart(self.quantity), keep=6)

    def values(self, maps: ModelMaps, at: int) -> str:
        found = maps.conductors[at]
        if np.isnan(found.top.value):
            return f"conductor: {found.note}"
        own = self.quantity.partition("_")[0]
        names = dict.fromkeys([own, "top", "base"])
        parts = [
            f"{name} {with_range(getattr(found, name), 'S' if name == 'conductance' else 'm') or '?'}" for name in names
        ]
        return "  ".join([*parts, found.note])

    def _here(self, maps: ModelMaps) -> int | None:
        shown = (at for at in maps.stations if maps.mapped[at])
        return next((at for at in shown if maps.models.columns[at].station == self.session.name), None)

    def draw(self, width: int, height: int) -> Frame:
        maps = self.maps()
        chart, at = self.chart(maps), self._here(maps)
        self.readout = f"{self.session.name} is not on the map; the conductor is {maps.summary}"
        if at is not None:
            self.readout = f"{self.session.name}  {self.values(maps, at)}"
        cursor = None if at is None else tuple(maps.points[at])
        title = chart.title.replace(" of the conductor", "")  # which leaves room for the legend
        return chart.each(lambda panel: replace(panel, title=title, cursor=cursor))

    def exported(self) -> Chart:
        return self.chart(self.maps())

    @action("left", "Nearest station to the west", -1, footer="←→↑↓ station")
    @action("right", "Nearest station to the east", 1)
    @action("up", "Nearest station to the north", 1j)
    @action("down", "Nearest station to the south", -1j)
    def move(self, toward: complex) -> None:
        maps = self.maps()
        shown, at = maps.stations[maps.mapped[maps.stations]], self._here(maps)
        if at is not None:
            steps = (maps.points[shown] - maps.points[at]) @ [1, 1j] / toward
            ahead = steps.real > 0
            shown = shown[ahead][np.argsort((steps.real + 2 * np.abs(steps.imag))[ahead])]
        if len(shown) and (name := maps.models.columns[shown[0]].station) in self.session.project.names:
            self.session.name = name

    @action("enter", "Open this station's layers")
    def open_layers(self) -> None:
        self.session.go("Models", "Layers")

    @action("s", "Choose the models: 1D, one run or all runs", footer="s models  e settings  W write")
    def choose(self) -> None:
        names = models.run_names(self.session.project)
        choices = {"each station's 1D model": (), **{f"run {name}": (name,) for name in names}}
        choices |= {"all runs": tuple(names)} if len(names) > 1 else {}

        def done(place: int) -> None:
            old = self.settings
            new = replace(old, runs=list(choices.values())[place])
            self.session.project.update(("conductor",), old, new, "the conductor's models")

        self.session.pick("Models", list(choices), done)

    @action("e", "Settings: the conductor, the slices and the files")
    def edit(self) -> None:
        old = self.settings
        self.session.form(
            "Conductor",
            old,
            lambda new: self.session.project.update(("conductor",), old, new, "the conductor's settings"),
        )

    @action("!", "Read the notes on the maps")
    def read_notes(self) -> None:
        maps = self.maps()
        self.session.show("Conductor", [f"The conductor is {maps.summary}.", *maps.notes])

    @action("W", "Write the table, the grids and the maps")
    def process(self) -> None:
        session, maps, project = self.session, self.maps(), self.session.project.snapshot()
        folder = files.folder_of(project)

        def done(written: list[Path]) -> None:
            old = files.left_over(folder, written)
            session.say(f"Wrote {len(written)} files to {folder}{f', but {old}' if old else ''}.", bool(old))

        session.run(
            "Writing the maps",
            lambda step: files.write_conductor(maps, folder, Dressing.of(project), progress=step),
            done,
        )


class Base(_ConductorView):
    """The depth to the base of the shallow conductor, such as a clay cap, with its range among equivalent models.

    Red is shallow. t steps to its top, thickness and conductance, and to slices.
    W writes them all to results/conductor.
    """

    title, quantity = "Cap base", "base"


class Top(_ConductorView):
    """The depth to the top of the shallow conductor. Red is shallow."""

    title, quantity = "Cap top", "top"


class Thickness(_ConductorView):
    """The thickness of the shallow conductor."""

    title, quantity = "Thickness", "thickness"


class CapConductance(_ConductorView):
    """The conductance of the shallow conductor, which the data fix better than its thickness."""

    title, quantity = "Conductance", "conductance"


class Slice(_ConductorView):
    """Resistivity at one depth below the ground, or at one elevation. It is blank where the data do not reach."""

    title = "Resistivity"
    remember: ClassVar[tuple[str, ...]] = ("level", "by_elevation")
    level, by_elevation = 500.0, False

    def chart(self, maps: ModelMaps) -> Chart:
        where = self.level, self.by_elevation
        return self.session.fetch("Slicing", (maps, where), lambda _: maps.slice_chart(*where), keep=6)

    def values(self, maps: ModelMaps, at: int) -> str:
        value = maps.slice_values(self.level, self.by_elevation)[at]
        return f"{short(value)} Ω·m" if np.isfinite(value) else "in the air, or not resolved"

    @action(">", "A deeper slice", 1, footer="<> level  F depth/elevation")
    @action("<", "A shallower slice", -1)
    def step_level(self, step: int) -> None:
        further = _DEPTHS[self.level < _DEPTHS] if step > 0 else _DEPTHS[self.level > _DEPTHS][::-1]
        if self.by_elevation:
            self.level -= step * _ELEVATION_STEP
        elif len(further):
            self.level = float(further[0])

    @action("F", "Flip between depth and elevation")
    def flip(self) -> None:
        grounds = [each.elevation for each in self.maps().models.columns if np.isfinite(each.elevation)]
        level = float(np.round((np.median(grounds or [0]) - self.level) / _ELEVATION_STEP)) * _ELEVATION_STEP
        self.by_elevation = not self.by_elevation
        self.level = level if self.by_elevation else max(level, 0.0)

    @action("i", "Add this slice to those that are written")
    def keep(self) -> None:
        name = "elevations" if self.by_elevation else "depths"
        levels = sorted({*getattr(self.settings, name), self.level})
        self.session.project.edit({("conductor", name): levels}, f"the slice at {self.level:g} m")
        self.session.say(f"W now writes slices at {name} of {', '.join(f'{each:g}' for each in levels)} m.")


CONDUCTOR_VIEWS = (Base, Top, Thickness, CapConductance, Slice)
