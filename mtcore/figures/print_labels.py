"""Names on a figure, set where they hide neither one another nor a marked point."""

from typing import Any

import numpy as np

from mtcore.figures.chart import Panel

_SIZE = 6.5  # points
_LETTER, _GAP, _MARKER = 0.6 * _SIZE, 3.5, 2.2  # a letter's width, the gap from the point, and a marker's half width
_SIDES = np.array([(0, 1), (0, -1), (1, 0), (-1, 0), (0.8, 0.9), (-0.8, 0.9), (0.8, -0.9), (-0.8, -0.9)])
_MOST_POINTS = 400  # a series with more is a cloud, which names may cover
_POINTS_AN_INCH = 72


def halo() -> list[Any]:
    """A white edge, which keeps text legible on any colour."""
    from matplotlib import patheffects

    return [patheffects.withStroke(linewidth=1.6, foreground="white", alpha=0.85)]


def halo_effects(axes: Any) -> list[Any]:
    """None in SVG, where an edge would turn the text into outlines that cannot be searched or edited."""
    return [] if getattr(axes.figure, "keeps_text", False) else halo()


def reference_lines(axes: Any, panel: Panel) -> None:
    for mark in panel.marks:
        if mark.x is None or mark.y is None:
            (axes.axhline if mark.x is None else axes.axvline)(mark.x or mark.y or 0, color="#777", lw=0.6, ls=":")
            at = (1 if mark.x is None else mark.x, 1 if mark.y is None else mark.y)
            frames = tuple("axes fraction" if value is None else "data" for value in (mark.x, mark.y))
            where = {"ha": "right", "va": "bottom"} if mark.x is None else {"ha": "left", "va": "top"}
            axes.annotate(mark.label, at, xycoords=frames, fontsize=7, **where)


def _meets(box: np.ndarray, taken: np.ndarray) -> bool:
    """Boxes are their middle's x and y, and their half width and half height."""
    return bool((np.abs(taken[:, :2] - box[:2]) < taken[:, 2:] + box[2:]).all(axis=1).any())


def place_names(axes: Any, panel: Panel) -> np.ndarray:
    """Each goes on the first free side of its point, or nowhere. Gives the boxes that are taken, in points."""
    per_pixel = _POINTS_AN_INCH / axes.figure.dpi
    marks = [mark for mark in panel.marks if mark.x is not None and mark.y is not None]
    dots = [
        np.c_[each.x, each.y] for each in panel.series if panel.place and each.marker and len(each.x) < _MOST_POINTS
    ]
    dots_at = axes.transData.transform(np.concatenate([np.empty((0, 2)), *dots])) * per_pixel
    taken, frame = np.c_[dots_at, np.full((len(dots_at), 2), _MARKER)], axes.bbox.get_points() * per_pixel
    style = {"textcoords": "offset points", "fontsize": _SIZE, "ha": "center", "va": "center", "zorder": 6}
    for mark in marks:
        point = axes.transData.transform((mark.x, mark.y)) * per_pixel
        half = np.array([_LETTER * (len(mark.label) + 0.6), _SIZE + 0.6]) / 2
        for offset in (_SIDES[2:] if mark.beside else _SIDES) * (half + _GAP):
            box = np.r_[point + offset, half]
            framed = (box[:2] - half >= frame[0]).all() and (box[:2] + half <= frame[1] + [0, _GAP]).all()
            if (framed or not panel.place) and not _meets(box, taken):
                taken = np.r_[taken, [box]]
                text = axes.annotate(
                    mark.label, (mark.x, mark.y), tuple(offset), path_effects=halo_effects(axes), **style
                )
                text.set_in_layout(False)
                break
    return taken


def label_contours(axes: Any, contours: Any, taken: np.ndarray, colour: str) -> np.ndarray:
    """Each line that is long enough gets its value, at the first free place along it. Gives what is then taken."""
    per_pixel, frame = _POINTS_AN_INCH / axes.figure.dpi, axes.bbox.get_points() * _POINTS_AN_INCH / axes.figure.dpi
    style = {"fontsize": _SIZE - 1, "ha": "center", "va": "center", "color": colour, "style": "italic", "zorder": 5}
    for level, lines in zip(contours.levels, contours.allsegs, strict=True):
        text = f"{level:.10g}".replace("-", "−")
        width = _LETTER * len(text)
        for line in sorted(lines, key=len, reverse=True)[:6]:
            points = axes.transData.transform(line) * per_pixel
            if len(line) < 5 or np.ptp(points, axis=0).max() < 2.5 * width:
                continue
            for at in (np.array([0.5, 0.3, 0.7, 0.15, 0.85, 0.4, 0.6]) * (len(line) - 1)).astype(int):
                east, north = points[min(at + 2, len(line) - 1)] - points[max(at - 2, 0)]
                angle = (np.degrees(np.arctan2(north, east)) + 90) % 180 - 90
                half = np.abs([np.cos(np.radians(angle)), np.sin(np.radians(angle))]) * width / 2 + _SIZE / 2
                box = np.r_[points[at], half]
                if (box[:2] - half > frame[0]).all() and (box[:2] + half < frame[1]).all() and not _meets(box, taken):
                    taken = np.r_[taken, [box]]
                    axes.text(*line[at], text, rotation=angle, path_effects=halo_effects(axes), **style).set_in_layout(
                        False
                    )
                    break
    return taken
