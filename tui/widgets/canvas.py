"""The widget that shows cells. It sends only what changed, and draws only the newest state."""

import asyncio
import time
from collections import deque
from collections.abc import Callable

import numpy as np
from rich.segment import Segment
from textual.geometry import Region
from textual.strip import Strip
from textual.widget import Widget

from tui.widgets.cells import Cells

_BYTES_A_SECOND = 32_000  # a 256 kbit/s link
_HELD = 0.08  # s; changes that come closer together than this are a held key
_CODE_BYTES = 12  # for one change of style or place
_GAP = 24  # unchanged cells that cost less to send than to skip


class Canvas(Widget):
    """`paint(width, height)` runs off the event loop, once for any number of calls to `redraw`."""

    ALLOW_SELECT = False

    def __init__(self, paint: Callable[[int, int], Cells]) -> None:
        super().__init__()
        self._paint = paint
        self._wanted = asyncio.Event()
        self._painting = False
        self._asked = 0.0
        self._waiting: deque[Callable[[], None]] = deque()
        self._strips: list[Strip] = []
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
            await self._let_drain(0 if self.app.is_headless else size / _BYTES_A_SECOND)

    async def _let_drain(self, seconds: float) -> None:
        """A held key must not fill the link faster than it drains. Once it is let go, the next frame goes out."""
        drained = time.monotonic() + seconds
        await asyncio.sleep(min(seconds, _HELD))
        while (left := min(drained, self._asked + _HELD) - time.monotonic()) > 0:
            await asyncio.sleep(left)

    def _show(self, cells: Cells) -> int:
        """Gives about the number of bytes that this sends."""
        old, self.cells = self.cells, cells
        if old is None or old.chars.shape != cells.chars.shape:
            self._strips = [self._strip(cells, y) for y in range(cells.height)]
            self.refresh()
            return 0
        changed = (old.chars != cells.chars) | (old.styles != cells.styles)
        regions = []
        for y in np.flatnonzero(changed.any(axis=1)).tolist():
            self._strips[y] = self._strip(cells, y)
            columns = np.flatnonzero(changed[y])
            for run in np.split(columns, np.flatnonzero(np.diff(columns) > _GAP) + 1):
                regions.append(Region(int(run[0]), y, int(run[-1] - run[0]) + 1, 1))
        if regions:
            self.refresh(*regions)
        parts = (self._strips[region.y].crop(region.x, region.right) for region in regions)
        return sum(len(part.text.encode()) + _CODE_BYTES * (len(part) + 1) for part in parts)

    @staticmethod
    def _strip(cells: Cells, y: int) -> Strip:
        return Strip([Segment(text, style) for text, style in cells.runs(y)], cells.width)

    def render_line(self, y: int) -> Strip:
        return self._strips[y] if y < len(self._strips) else Strip.blank(self.size.width)
