"""A grid of characters with styles. All drawing goes through it, so no text is ever read as markup."""

import functools
import itertools
import threading
from collections.abc import Iterator

import numpy as np
from rich.color import ColorSystem
from rich.style import Style

from tui.widgets.look import Look

STYLES = [Style.null()]
_IDS = {"": 0}
_SHOWS_ON_BLANK = [False]
_ADDING = threading.Lock()
_NAMES = {"plain": "", "blue": "bright_blue", "red": "bright_red", "grey": "bright_black"}


def shows_on_blank(style: Style) -> bool:
    return bool(style.bgcolor or style.reverse or style.underline)


@functools.lru_cache(1)
def _showing_on_blank(count: int) -> np.ndarray:
    """For the first `count` styles. Colour maps add thousands, so the array is made again only when they grow."""
    return np.array(_SHOWS_ON_BLANK[:count])


class Cells:
    """Styles are Rich's, such as `bold red`, or a chart's colour names."""

    def __init__(self, width: int, height: int, look: Look) -> None:
        self.look = look
        self.chars = np.full((max(height, 0), max(width, 0)), " ", "U1")
        self.styles = np.zeros(self.chars.shape, np.int32)

    @property
    def width(self) -> int:
        return self.chars.shape[1]

    @property
    def height(self) -> int:
        return self.chars.shape[0]

    def part(self, x: int, y: int, width: int, height: int) -> "Cells":
        """A rectangle of these cells, to draw into."""
        part, where = Cells(0, 0, self.look), np.s_[y : y + max(height, 0), x : x + max(width, 0)]
        part.chars, part.styles = self.chars[where], self.styles[where]
        return part

    def copy(self) -> "Cells":
        copied = Cells(self.width, self.height, self.look)
        copied.paste(self)
        return copied

    def paste(self, other: "Cells") -> None:
        """Take the content of cells of the same size."""
        self.chars[:], self.styles[:] = other.chars, other.styles

    def style(self, text: str) -> int:
        """The number of a style, for `styles`."""
        key = text if self.look.colours else f"{text} without colour"
        if key not in _IDS:
            style = Style.parse(" ".join(_NAMES.get(word, word) for word in text.split()))
            style = style if self.look.colours else style.without_color
            with _ADDING:
                if style not in STYLES:
                    _SHOWS_ON_BLANK.append(shows_on_blank(style))
                    STYLES.append(style)
                _IDS[key] = STYLES.index(style)
        return _IDS[key]

    def write(self, x: int, y: int, text: str, style: str = "") -> int:
        """Write what fits, and give the column after it."""
        text = self.look.text(text)
        shown = text[max(-x, 0) : max(self.width - x, 0)]
        if shown and 0 <= y < self.height:
            where = np.s_[y, max(x, 0) : max(x, 0) + len(shown)]
            self.chars[where], self.styles[where] = list(shown), self.style(style)
        return x + len(text)

    def write_within(self, x: int, y: int, text: str, style: str = "") -> int:
        """The same, but text that is cut at the right edge ends in an ellipsis."""
        text, room = self.look.text(text), self.width - x
        return self.write(x, y, text if len(text.rstrip()) <= room else text[: max(room - 1, 0)] + "…", style)

    def dot(self, x: np.ndarray | int, y: np.ndarray | int, char: str, style: str = "") -> None:
        """One character at each place that is inside."""
        x, y = np.broadcast_arrays(x, y)
        inside = (x >= 0) & (x < self.width) & (y >= 0) & (y < self.height)
        self.chars[y[inside], x[inside]], self.styles[y[inside], x[inside]] = (
            self.look.text(char)[0],
            self.style(style),
        )

    def visible_styles(self) -> np.ndarray:
        """With 0 for a blank on which its style does not show."""
        return np.where((self.chars != " ") | _showing_on_blank(len(_SHOWS_ON_BLANK))[self.styles], self.styles, 0)

    def runs(self, y: int) -> Iterator[tuple[str, Style]]:
        """A row in as few styles as can be: a plain blank takes the style before it, which saves bytes."""
        chars, styles = self.chars[y], self.styles[y]
        own = (chars != " ") | _showing_on_blank(len(_SHOWS_ON_BLANK))[styles]
        before = styles[np.maximum.accumulate(np.where(own, np.arange(self.width), 0))]
        styles = np.where(own, styles, np.where(_showing_on_blank(len(_SHOWS_ON_BLANK))[before], 0, before))
        text, edges = ("".join(chars.tolist()), [0, *(np.flatnonzero(np.diff(styles)) + 1).tolist(), self.width])
        for first, stop in itertools.pairwise(edges):
            if stop > first:
                yield text[first:stop], STYLES[styles[first]]

    def text(self) -> str:
        return "\n".join("".join(row).rstrip() for row in self.chars.tolist())

    def ansi(self) -> str:
        """For printing outside the app."""
        system = ColorSystem.EIGHT_BIT
        rows = (
            "".join(style.render(text, color_system=system) for text, style in self.runs(y)) for y in range(self.height)
        )
        return "\n".join(rows)
