"""Something known of each station, which fills in from the disk while the user goes on."""

import threading
import time
from collections.abc import Callable, Sequence
from typing import Generic, TypeVar

from mtcore.project.file import Project
from tui.session.jobs import Jobs, explain

T = TypeVar("T")
_PATIENCE = 0.1  # s that a frame waits for the values
_SHOW_EVERY = 1.0  # s


class StationCache(Generic[T]):
    """`read(project, name, last value)` runs in one thread.

    `failed(message)` stands in where it raises. `load` and `store` keep the values between sessions.
    """

    def __init__(
        self,
        jobs: Jobs,
        read: Callable[[Project, str, T | None], T],
        failed: Callable[[str], T],
        load: Callable[[Project], dict[str, T]] = lambda project: {},
        store: Callable[[Project, dict[str, T]], None] = lambda project, values: None,
    ) -> None:
        self._jobs, self._read, self._failed, self._load, self._store = jobs, read, failed, load, store
        self._values: dict[str, T] = {}
        self._stored: dict[str, T] | None = None
        self._checked: dict[str, object] = {}
        self._wanted: list[tuple[Project, str, object]] = []
        self._epoch, self._busy = 0, False
        self._lock, self._idle = threading.Lock(), threading.Event()

    def get(self, project: Project, names: Sequence[str], stamp: Callable[[Project, str], object]) -> dict[str, T]:
        """The values known so far. `names` are read in their order, each again when its `stamp` has changed."""
        versions, snapshot = {name: (stamp(project, name), self._epoch) for name in names}, project.snapshot()
        with self._lock:
            due = [name for name, version in versions.items() if self._checked.get(name) != version]
            self._wanted = [(snapshot, name, versions[name]) for name in reversed(due)]
            start = bool(due) and not self._busy
            if start:
                self._busy = True
                self._idle.clear()
                self._jobs.run("Reading the stations", lambda _: self._fill(snapshot), quiet=True)
        if start:
            self._idle.wait(_PATIENCE)
        return dict(self._values)

    def forget(self) -> None:
        """Read everything anew."""
        self._epoch += 1
        self._values, self._stored = {}, {}

    def _fill(self, project: Project) -> None:
        if self._stored is None:
            self._stored = self._load(project)
        shown = time.monotonic()
        while True:
            with self._lock:
                if not self._wanted:
                    self._busy = False
                    self._idle.set()
                    break
                project, name, version = self._wanted.pop()
                self._checked[name] = version
            try:
                self._values[name] = self._read(project, name, self._values.get(name) or self._stored.get(name))
            except Exception as error:
                self._values[name] = self._failed(explain(error))
            if time.monotonic() - shown > _SHOW_EVERY:
                shown = time.monotonic()
                self._jobs.redraw()
        values = dict(self._values)
        if any(self._stored.get(name) is not value for name, value in values.items()):
            self._stored |= values
            self._store(project, self._stored.copy())
