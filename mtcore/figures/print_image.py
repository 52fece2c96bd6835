"""The colours of a figure: images with their shading and contours, filled shapes, and the colour bar."""

from typing import Any

import numpy as np

from mtcore.features import heights_at
from mtcore.figures.chart import PALETTES, Image, Panel, Shapes
from mtcore.figures.contours import contour_levels
from mtcore.figures.place import Plan
from mtcore.figures.ticks import level_ticks

_LEVELS = 24
_SUN = np.array([-0.5, 0.5, np.sqrt(0.5)])  # east, north and up: in the north-west, 45° high
_USUAL_SLOPE = 0.7  # to which the median slope of a surface is scaled
_DARKEST = 0.5  # the opacity of the deepest shadow
_RELIEF_NODES, _BROWN = 300, "#7a5230"


def colour_scale(image: Image) -> tuple[Any, Any, np.ndarray]:
    """matplotlib's colour map and norm, and the levels."""
    from matplotlib import colors

    levels = np.unique(image.levels(_LEVELS))
    palette = colors.LinearSegmentedColormap.from_list("", PALETTES[image.palette], 256)
    norm: Any = colors.BoundaryNorm(levels, 256, clip=True) if image.equalise else None
    return palette, norm or (colors.LogNorm if image.log else colors.Normalize)(levels[0], levels[-1]), levels


def colour_bar(figure: Any, image: Image, **where: Any) -> None:
    from matplotlib.cm import ScalarMappable

    palette, norm, levels = colour_scale(image)
    below, above = image.beyond(levels)
    extend = ("neither", "min", "max", "both")[below + 2 * above]
    bar = figure.colorbar(ScalarMappable(norm, palette), label=image.label, extend=extend, **where)
    ticks = level_ticks(levels, image.log, image.equalise, 8)
    bar.set_ticks(list(ticks), labels=list(ticks.values()))
    bar.minorticks_off()


def _beside(axes: Any, panel: Panel, image: Image) -> None:
    """The bar of a map or section is as tall as its frame, whatever its aspect."""
    if panel.place:
        inches = axes.get_position().width * axes.figure.get_figwidth()
        colour_bar(axes.figure, image, cax=axes.inset_axes([1 + 0.15 / inches, 0, 0.18 / inches, 1]))
    else:
        colour_bar(axes.figure, image, ax=axes, shrink=0.85)


def shadows(surface: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """From 0 in full light to 1, by Lambert's law, for `surface` (y, x) at nodes. Level ground has none.

    Slopes are scaled to suit, so a field in nT is shaded as a landscape is.
    """
    north, east = np.gradient(surface, y, x)
    slopes = np.hypot(east, north)
    steep = np.median(slopes[slopes > 0]) if (slopes > 0).any() else 0
    east, north = (each * _USUAL_SLOPE / (steep or 1) for each in (east, north))
    light = (_SUN[2] - _SUN[0] * east - _SUN[1] * north) / np.sqrt(1 + east**2 + north**2)
    return np.nan_to_num(1 - light / _SUN[2]).clip(0, 1)


def _shade(axes: Any, surface: np.ndarray, x: np.ndarray, y: np.ndarray) -> None:
    veil = np.zeros((*surface.shape, 4))
    veil[..., 3] = _DARKEST * shadows(surface, x, y)
    axes.imshow(veil, origin="lower", extent=(x[0], x[-1], y[0], y[-1]), aspect="auto", zorder=1.2)


def _contours(axes: Any, x: np.ndarray, y: np.ndarray, values: np.ndarray, log: bool, colour: str) -> list[Any]:
    if min(values.shape) < 2 or not len(levels := contour_levels(values, log)):
        return []
    style = {"colors": colour, "linewidths": 0.35, "linestyles": "solid", "zorder": 1.5}
    return [(axes.contour(x, y, np.ma.masked_invalid(values), levels, **style), colour)]


def draw_colours(axes: Any, panel: Panel) -> list[tuple[Any, str]]:
    """Gives each set of contours with its colour, to be labelled once the layout is known."""
    from matplotlib import colors

    plan, contours = panel.place if isinstance(panel.place, Plan) else Plan(""), []
    if image := panel.image:
        palette, norm, levels = colour_scale(image)
        axes.pcolormesh(image.x, image.y, np.ma.masked_invalid(image.values), cmap=palette, norm=norm, rasterized=True)
        if image.faint is not None:
            veil = np.ma.masked_where(~image.faint, np.ones(image.faint.shape))
            axes.pcolormesh(image.x, image.y, veil, cmap=colors.ListedColormap(["white"]), alpha=0.65, rasterized=True)
        x, y = ((edges[1:] + edges[:-1]) / 2 for edges in (image.x, image.y))
        contours += _contours(axes, x, y, image.values, image.log, "black") if image.contours else []
        if plan.shading == "values" and min(image.values.shape) > 1:
            surface = np.interp(image.values, levels, np.arange(len(levels))) if image.equalise else image.values
            _shade(axes, np.log(surface) if image.log else surface, x, y)
        _beside(axes, panel, image)
    if plan.relief is not None:
        x = np.linspace(*panel.extent("x"), _RELIEF_NODES)
        y = np.linspace(plan.foot or panel.extent("y")[0], panel.extent("y")[1], _RELIEF_NODES)
        east, north = np.meshgrid(x, y)
        heights = heights_at(plan.relief, east, north, plan.crs)
        if plan.shading == "topography":
            _shade(axes, heights, x, y)
        else:
            contours += (ground := _contours(axes, x, y, heights, False, _BROWN))
            axes.plot([], [], color=_BROWN, linewidth=0.5, label=" topography (m)" if ground else None)
    if panel.shapes:
        _fill(axes, panel.shapes)
        _beside(axes, panel, panel.shapes.colours)
    return contours


def _fill(axes: Any, shapes: Shapes) -> None:
    from matplotlib.collections import PolyCollection

    palette, norm, _ = colour_scale(shapes.colours)
    faces = palette(norm(shapes.colours.values.ravel()))
    axes.add_collection(
        PolyCollection(list(shapes.rings), facecolors=faces, edgecolors="#222", linewidths=0.3, zorder=1.8)
    )
