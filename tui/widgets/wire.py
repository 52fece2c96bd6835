"""The fewest bytes that turn one screen into the next.

Textual's own partial updates start each row at its left edge, which costs over a kilobyte for a cursor step.
"""

import functools

import numpy as np
from rich.color import ColorSystem
from rich.style import Style

from tui.widgets.cells import STYLES, Cells, shows_on_blank

_SKIP = 4  # bytes that it takes to skip unchanged cells


@functools.cache
def _codes(style: Style, colours: int) -> str:
    system = ColorSystem.EIGHT_BIT if colours == 256 else ColorSystem.STANDARD
    return style.render(" ", color_system=system).partition("m")[0].strip("\x1b[ ")


@functools.cache
def _switch(old: Style, new: Style, colours: int) -> str:
    """The escape code from one style to another. It resets only if something of the old one must go."""
    if _codes(old, colours) == _codes(new, colours):
        return ""
    had, wanted = (set(_codes(style.without_color, colours).split(";")) - {""} for style in (old, new))
    if had - wanted or (old.color and not new.color) or (old.bgcolor and not new.bgcolor):
        return f"\x1b[0;{codes}m" if (codes := _codes(new, colours)) else "\x1b[m"
    inks = Style(
        color=new.color if new.color != old.color else None, bgcolor=new.bgcolor if new.bgcolor != old.bgcolor else None
    )
    return f"\x1b[{';'.join(filter(None, [*sorted(wanted - had), _codes(inks, colours)]))}m"


def changes(old: Cells, new: Cells) -> str:
    """Escape codes and text, for cells of one size. They leave the terminal in its plain style."""
    styles = new.visible_styles()
    changed = (old.chars != new.chars) | (old.visible_styles() != styles)
    # A cell in a style costs its colour too, and any but ASCII takes three bytes.
    costs = np.cumsum(np.where((styles > 0) | (new.chars > "~"), _SKIP, 1), axis=1)
    parts, current = [], STYLES[0]
    for y in np.flatnonzero(changed.any(axis=1)).tolist():
        columns, end = np.flatnonzero(changed[y]), None
        between = costs[y, columns[1:] - 1] - costs[y, columns[:-1]]
        for run in np.split(columns, np.flatnonzero(between >= _SKIP) + 1):
            first, stop = int(run[0]), int(run[-1]) + 1
            parts.append(
                f"\x1b[{y + 1};{first + 1}H" if end is None else f"\x1b[{first - end if first - end > 1 else ''}C"
            )
            for char, number in zip(new.chars[y, first:stop].tolist(), styles[y, first:stop].tolist(), strict=True):
                style = STYLES[number]
                # A plain blank looks the same in the current style, unless that shows on a blank.
                if style is not current and (number or char != " " or shows_on_blank(current)):
                    parts.append(_switch(current, style, new.look.colours))
                    current = style
                parts.append(char)
            end = stop
    return "".join(parts) + _switch(current, STYLES[0], new.look.colours)
