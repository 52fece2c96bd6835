"""Drives the real app through Textual's pilot, from plain test functions."""

import asyncio
import contextlib
import difflib
import os
import threading
import time
from pathlib import Path

from textual import events

from mtcore.project.file import Project
from tui.app.main import SfericApp
from tui.widgets.look import Look

SNAPSHOTS = Path(__file__).parent / "snapshots"
_PATIENCE = 240  # seconds


class User:
    def __init__(self, app, pilot, loop):
        self.app, self.session, self.project = app, app.session, app.session.project
        self._pilot, self._loop, self._taken = pilot, loop, 0
        take = app._press

        def counted(*arguments):
            take(*arguments)
            self._taken += 1

        app._press = counted

    async def _send(self, keys):
        """The pilot's own `press` sleeps for 40 ms or more after each key; this waits only until they are taken."""
        wanted = self._taken + len(keys)
        for key in keys:
            self.app.post_message(events.Key(key, " " if key == "space" else key if len(key) == 1 else None))
        while self._taken < wanted and self.app.is_running and not self.app.bench.finished:
            await self._pilot.pause(0.002)

    def press(self, *keys, wait=True):
        """Press keys, letting the app finish its work after each. Gives the screen."""

        async def pressing():
            for key in keys:
                await self._send([key])
                if wait:
                    await self.app.settle()
            if wait:
                await self.app.settle()

        asyncio.run_coroutine_threadsafe(pressing(), self._loop).result(_PATIENCE)
        assert "Sferic failed here" not in self.screen + str(self.session.log), self.screen + str(self.session.log)
        return self.screen

    def until(self, text):
        """Wait for text on the screen while work goes on."""
        deadline = time.monotonic() + _PATIENCE
        while text not in self.screen:
            assert time.monotonic() < deadline, self.screen
            time.sleep(0.01)
        return self.screen

    def look_at_disk(self):
        """What the app does every second."""
        self._loop.call_soon_threadsafe(self.app.look_at_disk)
        return self.press()

    @property
    def status(self):
        """The line above the footer."""
        return self.screen.split("\n")[-2].strip()

    def type(self, text):
        keys = ["space" if character == " " else character for character in text]
        asyncio.run_coroutine_threadsafe(self._send(keys), self._loop).result(_PATIENCE)
        return self.press()

    def open(self, number, title):
        """Go to a view by keys."""
        self.press(str(number), "v")
        self.type(title)
        return self.press("enter")

    @property
    def screen(self):
        return self.app.canvas.cells.text() if self.app.canvas.cells else ""

    def snapshot(self, name):
        """Compare the screen with the stored one. SNAPSHOTS=update stores it."""
        path = SNAPSHOTS / f"{name}-{self.app.size.width}x{self.app.size.height}.txt"
        if os.environ.get("SNAPSHOTS") == "update":
            path.parent.mkdir(exist_ok=True)
            path.write_text(self.screen + "\n", encoding="utf-8")
        stored = path.read_text(encoding="utf-8")
        changes = difflib.unified_diff(stored.splitlines(), self.screen.splitlines(), path.name, "now", lineterm="")
        assert self.screen + "\n" == stored, "\n".join(changes)


@contextlib.contextmanager
def running(project, size=(80, 24), look=None):
    """The app on a project or its folder, as a `User`."""
    project = project if isinstance(project, Project) else Project(project)
    started, users, failures = threading.Event(), [], []

    async def serve():
        app, stop = SfericApp(project, look or Look()), asyncio.Event()
        async with app.run_test(size=size) as pilot:
            users.append((User(app, pilot, asyncio.get_running_loop()), stop))
            started.set()
            await stop.wait()

    def host():
        try:
            asyncio.run(serve())
        except BaseException as error:
            failures.append(error)
            started.set()

    thread = threading.Thread(target=host, daemon=True)
    thread.start()
    started.wait()
    if failures:
        raise failures[0]
    user, stop = users[0]
    try:
        user.press()
        yield user
    finally:
        user._loop.call_soon_threadsafe(stop.set)
        thread.join(_PATIENCE)
    if failures:
        raise failures[0]
