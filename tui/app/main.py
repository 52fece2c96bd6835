"""The Textual app: one canvas, the keyboard, and the end of a session."""

import asyncio
import contextlib
import importlib
import signal
import time
from collections.abc import Callable

from textual import events
from textual.app import App, ComposeResult
from textual.binding import Binding

from mtcore.project.file import Project
from tui.app.page import Page
from tui.app.place import Place
from tui.app.watch import Watch
from tui.app.workbench import Workbench
from tui.session.jobs import explain
from tui.session.session import Session
from tui.widgets.canvas import Canvas
from tui.widgets.look import Look

_PLACE_DELAY = 0.3  # seconds after a key, so that a held key writes once
_WATCH_EVERY = 1.0  # s
_EDITING, _EDITING_DELAY = ("mtcore.project.toml_edit", "filelock"), 1.5  # what saves an edit; s after the start
_HELD_REPEATS, _LATE = 10, 0.3  # presses in a row; s


class SfericApp(App[None], inherit_bindings=False):
    TITLE = "Sferic"
    ENABLE_COMMAND_PALETTE = False
    CSS = "Canvas { width: 100%; height: 100%; }"
    BINDINGS = (Binding("ctrl+c", "quit", priority=True),)  # type: ignore[assignment]

    def __init__(self, project: Project, look: Look | None = None) -> None:
        super().__init__()
        self.theme = "ansi-dark"
        self.animation_level = "none"
        self.session = Session(project, look or Look.detect(), self._post)
        self.bench = Workbench(self.session)
        self.canvas = Canvas(Page(self.bench).paint)
        self._events: asyncio.AbstractEventLoop | None = None
        self._saving: asyncio.TimerHandle | None = None
        self._editing = "", 0
        self._place = Place(self.bench)
        self._watch = Watch(self.session)
        self.last_station = self._place.restore()
        """Where the user was when the app last ran on this project."""

    def compose(self) -> ComposeResult:
        self._events = asyncio.get_running_loop()
        yield self.canvas

    def on_mount(self) -> None:
        self.set_interval(_WATCH_EVERY, self.look_at_disk)
        if not self.is_headless:
            self.set_timer(_EDITING_DELAY, self._load_editing)
            for name in ("SIGHUP", "SIGTERM"):
                with contextlib.suppress(AttributeError, NotImplementedError):  # Windows has neither
                    asyncio.get_running_loop().add_signal_handler(getattr(signal, name), self._leave)

    def _load_editing(self) -> None:
        """While the user reads the first frame, so that the first edit is as quick as the next."""
        self.session.jobs.run("Loading", lambda _: list(map(importlib.import_module, _EDITING)), quiet=True)

    def on_unmount(self) -> None:
        self.session.jobs.cancel()
        self._place.save()

    def look_at_disk(self) -> None:
        if self._watch.is_due():
            self.canvas.change(self._watch.take_in)

    def _leave(self) -> None:
        self._place.save()
        self.exit()

    def _post(self, function: Callable[[], None]) -> None:
        def call() -> None:
            try:
                function()
            except Exception as error:
                self.session.say(explain(error), True)

        if self._events:
            with contextlib.suppress(RuntimeError):  # the app has closed
                self._events.call_soon_threadsafe(self.canvas.change, call)

    def on_key(self, event: events.Key) -> None:
        event.prevent_default().stop()
        key = event.character if event.is_printable and event.character and event.key != "space" else event.key
        if event.key.startswith("alt+") and len(key) == 1:  # a slow link brings esc and the next key together
            self.canvas.change(lambda: self._press("escape"))
        self.canvas.change(lambda: self._press(key, time.perf_counter() - event.time))

    def on_paste(self, event: events.Paste) -> None:
        """Pasted text goes into a dialog, and is never taken as commands."""

        def enter() -> None:
            for character in filter(str.isprintable, event.text):
                if self.session.dialogs and self.session.dialogs[-1].takes_text:
                    self._press(character)

        self.canvas.change(enter)

    def _press(self, key: str, late: float = 0.0) -> None:
        """A held key that saves an edit each time can outrun the disk. Its repeats are dropped once they are `late`."""
        last, count = self._editing
        if key == last and count >= _HELD_REPEATS and late > _LATE and key not in ("u", "U"):
            return
        before = self.session.project.text
        if not self.bench.finished:
            self.bench.press(key)
        self._editing = ("", 0) if self.session.project.text is before else (key, count * (key == last) + 1)
        if self.bench.finished:
            self.exit()
            return
        if self._saving:
            self._saving.cancel()
        self._saving = asyncio.get_running_loop().call_later(_PLACE_DELAY, self._place.save)

    async def settle(self) -> None:
        """Wait until no work is running and the screen shows the result."""
        while self.session.jobs.running or not self.canvas.settled or self.canvas.cells is None:
            await asyncio.sleep(0.005)
