"""The `[figures]` table."""

from dataclasses import dataclass

from mtcore import crs
from mtcore.errors import SfericError
from mtcore.settings import Settings, setting

PALETTES = ("rainbow", "resistivity", "diverging", "heat", "viridis", "grey")


@dataclass(frozen=True, kw_only=True)
class Style(Settings):
    """How figures look."""

    title: str = setting("", help="A heading above the figure's own")
    size: tuple[float, ...] = setting((), unit="cm", low=6, high=120, help="Width and height; to suit if empty")
    palette: str | None = setting(None, choices=PALETTES, help="Of maps and sections; the quantity's own if empty")
    shading: str | None = setting(
        None, choices=("none", "values", "topography"), help="What is lit from the north-west on a map"
    )
    exaggeration: float | None = setting(None, low=0.01, high=100, help="Vertical, of sections; to suit if empty")

    def validate(self) -> None:
        if len(self.size) not in (0, 2):
            raise SfericError("size is a width and a height; give two numbers, such as 25, 18", setting="size")


@dataclass(frozen=True, kw_only=True)
class OwnStyle(Style):
    """How one kind of map or section looks."""

    range: tuple[float, ...] = setting((), help="The values at the two ends of the colours; from the data if empty")

    def validate(self) -> None:
        super().validate()
        if self.range and (len(self.range) != 2 or self.range[0] >= self.range[1]):
            raise SfericError("range is the low end and the high; give two rising numbers", setting="range")


@dataclass(frozen=True, kw_only=True)
class FigureSettings(Style):
    """What is drawn on all maps and sections, and how figures look."""

    overlays: tuple[str, ...] = setting(
        (), help="Wells, faults, springs and topography: tables, GeoJSON, KML, shapefiles or grids"
    )
    crs: str = setting("", help="Of overlays in metres that state none, such as 11N; the map's own if empty")
    corridor: float | None = setting(
        None, unit="m", low=1, help="How far from a section a well is shown; a tenth of its length if empty"
    )
    of: dict[str, OwnStyle] = setting(
        {}, help="By what is shown: section, base, top, slice, resistivity, ellipses, a magnetic product, and so on"
    )

    def validate(self) -> None:
        super().validate()
        crs.standard_name(self.crs)
