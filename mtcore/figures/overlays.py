"""Wells, faults, springs and topography on maps and sections."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from mtcore.crs import is_placed
from mtcore.features import Feature, Layer, heights_at, join_lines
from mtcore.figures.chart import Colour, Mark, Panel, Series
from mtcore.figures.contours import contour_features
from mtcore.figures.place import Plan, Trace
from mtcore.formats.gis.meaning import fault_dip

_POINTS: dict[str, tuple[Colour, str]] = {"well": ("plain", "s"), "spring": ("magenta", "^"), "": ("plain", "d")}
_LINE_COLOURS: tuple[Colour, ...] = ("plain", "magenta", "grey")
_BOLD = 1.7  # points
_MOST_NAMES, _MOST_TEMPERATURES = 60, 6  # of a layer, and down one well
_CORRIDOR = 0.1  # of a section's length, to either side
_SKETCH_NODES = 60


def _of_kind(layer: Layer) -> Iterator[tuple[str, str, list[Feature]]]:
    """Each kind, its name in a legend, and its features."""
    for kind in dict.fromkeys(each.kind for each in layer.features):
        yield kind, f"{kind}s" if kind else layer.name, [each for each in layer.features if each.kind == kind]


def _label(feature: Feature) -> str:
    """The name, and the highest temperature."""
    known = [] if feature.temperatures is None else feature.temperatures[np.isfinite(feature.temperatures)]
    return f"{feature.name} {max(known):.0f} °C".strip() if len(known) else feature.name


def _inside(panel: Panel, points: np.ndarray) -> np.ndarray:
    low, high = np.transpose([panel.extent("x"), panel.extent("y")])
    return ((points >= low) & (points <= high)).all(axis=1)


def _reaches(panel: Panel, points: np.ndarray) -> bool:
    """Whether the box around the points meets the panel."""
    low, high = np.transpose([panel.extent("x"), panel.extent("y")])
    return bool(((points <= high).any(axis=0) & (points >= low).any(axis=0)).all())


def _on_plan(panel: Panel, plan: Plan, layer: Layer, colour: Colour) -> tuple[list[Series], list[Mark]]:
    series, marks = [], []
    if layer.features:
        layer = layer.moved_to(plan.crs)
        layer = layer.with_points(np.transpose(plan.to_panel(*layer.points.T)))
    for kind, label, every in _of_kind(layer):
        features = [each for each in every if _reaches(panel, each.points)]
        heads = [each for each in features if each.shape == "point" or kind == "well"]
        lines = [each.points for each in features if len(each.points) > 1]
        if lines:
            own = colour if not kind else "plain"
            series.append(
                Series(*join_lines(lines), "" if heads else label, own, width=_BOLD if kind == "fault" else 1.1)
            )
        if heads:
            x, y = np.transpose([each.points[0] for each in heads])
            series.append(Series(x, y, label, *_POINTS.get(kind, _POINTS[""]), solid=True))
        named = {_label(each): each for each in features if _label(each)}
        for text, each in named.items() if len(named) <= _MOST_NAMES else ():
            places = each.points[:1] if each in heads else np.linspace(each.points[:-1], each.points[1:], 9, axis=1)
            places = places.reshape(-1, 2)
            if len(shown := places[_inside(panel, places)]):
                x, y = shown[len(shown) // 4]
                marks.append(Mark(x, y, text))
    if layer.relief is not None:
        x, y = (np.linspace(*panel.extent(along), _SKETCH_NODES) for along in ("x", "y"))
        heights = heights_at(layer.relief, *plan.to_map(*np.meshgrid(x, y)), plan.crs)
        lines = [each.points for each in contour_features(x, y, heights)]
        series.insert(0, Series(*join_lines(lines), colour="grey", sketch=True))
    return series, marks


def _fault_lines(trace: Trace, fault: Feature, bottom: float) -> Iterator[np.ndarray]:
    """Down from each place where it crosses the line: at its apparent dip if it has a dip and a dip direction.

    The apparent dip δ' has tan δ' = tan δ cos γ, where γ is the angle from the dip direction to the section.
    """
    assert trace.ground is not None
    along, aside = trace.projected(fault.points)
    dip, direction = fault_dip(fault)
    slope = np.tan(np.radians(dip)) * np.cos(np.radians(direction - trace.bearing)) * trace.stretch
    for at in np.flatnonzero(((aside[:-1] > 0) != (aside[1:] > 0)) & np.isfinite(aside[:-1] + aside[1:])):
        distance = along[at] + (along[at + 1] - along[at]) * aside[at] / (aside[at] - aside[at + 1])
        top = float(trace.ground(distance))
        run = (top - bottom) / slope if abs(slope) > 1e-6 else 0
        yield np.array([[distance / 1000, top], [(distance + run) / 1000, bottom]])


def _temperature_marks(well: Feature, track: np.ndarray) -> list[Mark]:
    """A few, spread down the track, and always the highest."""
    temperatures = np.empty(0) if well.temperatures is None else well.temperatures
    known = np.flatnonzero(np.isfinite(temperatures) & (well.depths is not None and well.depths > 0))
    if not len(known):
        return []
    spread = known[np.linspace(0, len(known) - 1, _MOST_TEMPERATURES).round().astype(int)]
    chosen = dict.fromkeys([known[temperatures[known].argmax()], *spread])
    return [Mark(track[at, 0], track[at, 1], f"{temperatures[at]:.0f} °C", beside=True) for at in chosen]


def _on_trace(panel: Panel, trace: Trace, layer: Layer, corridor: float) -> tuple[list[Series], list[Mark]]:
    assert trace.ground is not None
    series, marks = [], []
    for kind, label, features in _of_kind(layer):
        lines, heads, readings, names = [], [], [], []
        for each in features:
            along, aside = trace.projected(each.points)
            if each.shape != "point" and kind != "well":
                own = [line for line in _fault_lines(trace, each, panel.extent("y")[0]) if _reaches(panel, line)]
                lines += own if kind == "fault" else []
                heads += [] if kind == "fault" else [line[0] for line in own]
                spots = [0.15 * line[0] + 0.85 * line[1] if kind == "fault" else line[0] for line in own]
                marks += [Mark(x, y, each.name, beside=kind == "fault") for x, y in spots]
            elif (near := np.fmin.reduce(np.abs(aside))) <= corridor:
                top = each.heights[0] if kind == "well" and each.heights is not None else np.nan
                top = top if np.isfinite(top) else float(trace.ground(along[0]))
                track = np.c_[along / 1000, top - (0 * along if each.depths is None else np.nan_to_num(each.depths))]
                if _reaches(panel, track):
                    heads.append(track[0])
                    lines += [track] if len(track) > 1 else []
                    name = each.name if len(track) > 1 else _label(each)
                    name += f" ({near:.0f} m off)" if near > corridor / 5 else ""
                    x, y = track[_inside(panel, track).argmax()]  # its head may lie beyond the end
                    names.append(Mark(x, y, name))
                    readings += _temperature_marks(each, track)
        if lines:
            series.append(Series(*join_lines(lines), "" if heads else label, width=_BOLD, dashed=kind == "fault"))
        if heads:
            x, y = np.transpose(heads)
            series.append(Series(x, y, label, *_POINTS.get(kind, _POINTS[""]), solid=True))
        if readings:
            series.append(Series(np.array([at.x for at in readings]), np.array([at.y for at in readings]), marker="+"))
        marks += [*readings, *names]
    if layer.relief is not None:
        x = np.linspace(*panel.extent("x"), 300)
        east, north = trace.at(1000 * x).T
        heights = heights_at(layer.relief, east, north, trace.crs)
        series += [Series(x, heights, "topography", "grey")] if np.isfinite(heights).any() else []
    return series, [mark for mark in marks if mark.label and _inside(panel, np.array([[mark.x, mark.y]]))[0]]


def drawable(layer: Layer, crs: str) -> bool:
    """A layer that is tied to the earth cannot go on a map that is not."""
    return is_placed(crs) or not is_placed(layer.crs)


def overlaid(panel: Panel, layers: Sequence[Layer], corridor: float | None = None) -> Panel:
    """A map or a section with these on it; any other panel as it is.

    A section takes the wells and points within `corridor` metres of its line, or within a tenth of its length.
    """
    place = panel.place
    if place is None or not layers:
        return panel
    layers = [layer for layer in layers if drawable(layer, place.crs)]
    if isinstance(place, Plan):
        parts = [_on_plan(panel, place, each, _LINE_COLOURS[n % len(_LINE_COLOURS)]) for n, each in enumerate(layers)]
        place = replace(place, relief=next((each.relief for each in layers if each.relief), place.relief))
    else:
        layers, reach = [layer.moved_to(place.crs) for layer in layers], corridor or _CORRIDOR * np.ptp(place.distances)
        parts = [_on_trace(panel, place, layer, reach) for layer in layers] if place.ground else []
        place = replace(place, around=[*place.around, *layers])
    series = [*panel.series, *(each for part in parts for each in part[0])]
    marks = [*panel.marks, *(each for part in parts for each in part[1])]
    x, y = replace(panel.x, limits=panel.extent("x")), replace(panel.y, limits=panel.extent("y"))
    x, y = (panel.x, panel.y) if panel.image is not None else (x, y)
    return replace(panel, x=x, y=y, series=series, marks=marks, place=place)
