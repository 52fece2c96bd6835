"""A chart as the `[figures]` table says: with its overlays, title, size and colours."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from mtcore import crs
from mtcore.errors import SfericError
from mtcore.features import Feature, Layer
from mtcore.figures.chart import Chart, Image, Panel
from mtcore.figures.overlays import drawable, overlaid
from mtcore.figures.place import Plan, Trace
from mtcore.formats.gis import read_layer
from mtcore.project import stamps
from mtcore.project.file import Project
from mtcore.project.schema.figures import FigureSettings, OwnStyle

_INCH = 2.54  # cm


def figures_of(project: Project) -> FigureSettings:
    return project.section("figures", FigureSettings)


@functools.lru_cache(32)
def _read(path: Path, assumed: str, stamp: str) -> Layer | SfericError:
    try:
        return read_layer(path, assumed)
    except SfericError as error:
        return error


def read_overlays(paths: Sequence[Path], assumed: str = "") -> tuple[list[Layer], list[str]]:
    """The layers, and a note on each file that cannot be read and on what was assumed."""
    found = [_read(path, crs.standard_name(assumed), stamps.files([path])) for path in paths]
    notes = [f"{each} (not drawn)" for each in found if isinstance(each, SfericError)]
    layers = [each for each in found if isinstance(each, Layer)]
    return layers, notes + [note for layer in layers for note in layer.warnings]


def subject_of(chart: Chart) -> str:
    """The name under `[figures.of]` of its first map or section; empty if it has none."""
    return next((panel.place.subject for panel in chart.panels if panel.place), "")


def _coloured(image: Image, style: OwnStyle) -> Image:
    if style.range and image.log and style.range[0] <= 0:
        raise SfericError(
            f"the colours of {image.label} are logarithmic; give a range above 0", setting="figures.range"
        )
    changes: dict[str, Any] = {"limits": style.range, "equalise": False} if style.range else {}
    if style.palette:
        changes["palette"] = style.palette
    return replace(image, **changes)


@dataclass(frozen=True, eq=False)
class Dressing:
    """The settings, with the overlays read. `given` overrules them, and `notes` are on files that cannot be read."""

    settings: FigureSettings = field(default_factory=FigureSettings)
    layers: Sequence[Layer] = ()
    notes: Sequence[str] = ()
    given: OwnStyle = field(default_factory=OwnStyle)
    stations: Callable[[], Layer] | None = None
    """Gives the whole survey, for the insets of sections."""

    @classmethod
    def of(cls, project: Project | None, overlays: Sequence[Path] = (), given: OwnStyle | None = None) -> "Dressing":
        """A project's, if there is one, with more overlays."""
        settings = figures_of(project) if project else FigureSettings()
        listed = [project.resolve(path) for path in settings.overlays] if project else []
        return cls(settings, *read_overlays([*listed, *overlays], settings.crs), given or OwnStyle())

    def among(self, places: Callable[[], np.ndarray]) -> "Dressing":
        """With the survey's stations, as longitudes and latitudes (n, 2). They are asked for only by a section."""

        @functools.cache
        def stations() -> Layer:
            return Layer("stations", [Feature("point", each[None]) for each in places()], crs.LONLAT)

        return replace(self, stations=stations)

    def on_screen(self, chart: Chart) -> Chart:
        """With the overlays and colours, but with nothing that is slow to find."""
        return chart.each(replace(self, stations=None)._panel)

    def style(self, subject: str) -> OwnStyle:
        values: dict[str, Any] = {}
        for each in (self.settings, self.settings.of.get(subject), self.given):
            values |= {name: own for name in OwnStyle.fields() if (own := getattr(each, name, None))}
        return OwnStyle(**values)

    def _panel(self, panel: Panel) -> Panel:
        if (place := panel.place) is None:
            return panel
        style = self.style(place.subject)
        if isinstance(place, Trace):
            around = [self.stations().moved_to(place.crs)] if self.stations else []
            place = replace(place, exaggeration=style.exaggeration, around=around)
        else:
            place = replace(place, shading=style.shading or "none")
        shapes = panel.shapes and replace(panel.shapes, colours=_coloured(panel.shapes.colours, style))
        panel = replace(panel, place=place, image=panel.image and _coloured(panel.image, style), shapes=shapes)
        return overlaid(panel, self.layers, self.settings.corridor)

    def dressed(self, chart: Chart) -> Chart:
        style = self.style(subject_of(chart))
        size = (style.size[0] / _INCH, style.size[1] / _INCH) if style.size else None
        return replace(chart.each(self._panel), heading=style.title, size=size)

    def unseen(self, chart: Chart) -> list[str]:
        """A note on each overlay that the chart's map cannot show, and on shading that it cannot have."""
        panel = next((panel for panel in chart.panels if isinstance(panel.place, Plan)), None)
        if panel is None or panel.place is None:
            return []
        notes = []
        for layer in self.layers:
            if not drawable(layer, panel.place.crs):
                notes.append(f"{layer.name} is tied to the earth, but the map's CRS is unknown; give it (not drawn)")
            elif not any(np.isfinite(each.x).any() for each in overlaid(replace(panel, series=()), [layer]).series):
                notes.append(f"nothing of {layer.name} lies on the map; check its coordinates and their CRS")
        if self.style(panel.place.subject).shading == "topography" and not any(each.relief for each in self.layers):
            notes.append("there is no topography to shade; add a grid of elevations to the overlays")
        return notes
