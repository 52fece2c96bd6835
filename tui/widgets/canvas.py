"""The widget that shows cells. It sends only what changed, and draws only the newest state."""

import asyncio
import time
from collections import deque
from collections.abc import Callable

from rich.segment import Segment
from textual.geometry import Region
from textual.strip import Strip
from textual.widget import Widget

from tui.widgets.cells import STYLES, Cells
from tui.widgets.wire import changes

_BYTES_A_SECOND = 32_000  # a 256 kbit/s link
_HELD = 0.08  # s; changes that come closer together than this are a held key


class Canvas(Widget):
    """Fills the terminal. `paint(width, height)` runs off the event loop, once for any number of `redraw`s."""

    ALLOW_SELECT = False

    def __init__(self, paint: Callable[[int, int], Cells]) -> None:
        super().__init__()
        self._paint = paint
        self._wanted = asyncio.Event()
        self._painting = False
        self._asked = 0.0
        self._waiting: deque[Callable[[], None]] = deque()
        self.cells: Cells | None = None

    @property
    def settled(self) -> bool:
        return not (self._painting or self._wanted.is_set())

    def redraw(self) -> None:
        self._asked = time.monotonic()
        self._wanted.set()

    def change(self, function: Callable[[], None]) -> None:
        """Call a function that changes what is shown: now, or as soon as no painting reads that state."""
        if self._painting:
            self._waiting.append(function)
        else:
            function()
        self.redraw()

    def on_mount(self) -> None:
        self._painter = asyncio.create_task(self._keep_painting())

    def on_unmount(self) -> None:
        self._painter.cancel()

    def on_resize(self) -> None:
        self.redraw()

    async def _keep_painting(self) -> None:
        while await self._wanted.wait():
            self._wanted.clear()
            if not self.size.area:
                continue
            self._painting = True
            size = self._show(await asyncio.to_thread(self._paint, self.size.width, self.size.height))
            self._painting = False
            while self._waiting:
                self._waiting.popleft()()
            await self._let_drain(size / _BYTES_A_SECOND)

    async def _let_drain(self, seconds: float) -> None:
        """A held key must not fill the link faster than it drains. Once it is let go, the next frame goes out."""
        drained = time.monotonic() + seconds
        await asyncio.sleep(min(seconds, _HELD))
        while (left := min(drained, self._asked + _HELD) - time.monotonic()) > 0:
            await asyncio.sleep(left)

    def _show(self, cells: Cells) -> int:
        """Gives the number of bytes that it sent."""
        old, self.cells, driver = self.cells, cells, self.app._driver
        if old is None or not old.chars.shape == cells.chars.shape == (self.size.height, self.size.width):
            self.refresh()
        elif driver and not driver.is_headless and self.app.is_running and (text := changes(old, cells)):
            driver.write(text)
            driver.flush()
            return len(text.encode())
        return 0

    def render_lines(self, crop: Region) -> list[Strip]:
        """For Textual's full repaints, with no cache that could fall behind what was sent."""
        cells, strips = self.cells, []
        for y in crop.line_range:
            runs = cells.runs(y) if cells and y < cells.height else ()
            strip = Strip([Segment(text, style) for text, style in runs])
            strips.append(strip.crop_extend(crop.x, crop.right, STYLES[0]))
        return strips
