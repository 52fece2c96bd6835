"""Work that runs beside the event loop."""

import threading
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any

from mtcore.errors import Cancelled, Progress, SfericError

_KEPT = 24


class Pending(Exception):
    """Raised through a view's `draw` while what it needs is being made. Its text says what that is."""


@dataclass(eq=False)
class Job:
    label: str
    share: float = 0.0
    stage: str = ""
    cancelled: bool = False


def explain(error: Exception) -> str:
    """One line for any failure, so that the app goes on."""
    if isinstance(error, SfericError):
        return str(error)
    return f"Sferic failed here ({type(error).__name__}: {error}); your edits are saved. Please report it."


class Jobs:
    """`post(function)` runs a function on the event loop and then redraws."""

    def __init__(self, post: Callable[[Callable[[], None]], None], say: Callable[[str, bool], None]) -> None:
        self._post, self._say = post, say
        self.running: list[Job] = []
        self._results: dict[Hashable, Any] = {}
        self._fetching: dict[Hashable, tuple[Hashable, Job]] = {}
        self._lock = threading.RLock()

    def run(self, label: str, work: Callable[[Progress], Any], done: Callable[[Any], None] | None = None) -> Job:
        """Run `work(progress)` in a thread, and then `done(result)` on the event loop."""
        job = Job(label)

        def progress(share: float, stage: str) -> None:
            if job.cancelled:
                raise Cancelled
            if stage != job.stage or abs(share - job.share) >= 0.05:
                job.share, job.stage = share, stage
                self._post(lambda: None)

        def attempt() -> None:
            try:
                result = work(progress)
                self._post(lambda: done(result) if done else None)
            except Cancelled:
                self._post(lambda: self._say(f"{label}: cancelled.", False))
            except Exception as error:
                message = explain(error)
                self._post(lambda: self._say(message, True))
            self._post(lambda: self.running.remove(job))

        self.running.append(job)
        threading.Thread(target=attempt, daemon=True).start()
        return job

    def cancel(self) -> bool:
        for job in self.running:
            job.cancelled = True
        return bool(self.running)

    def fetch(self, label: str, key: Hashable, work: Callable[[Progress], Any], wait: float) -> Any:
        """The result of `work`, made once for each `key`; `Pending` if it takes over `wait` seconds.

        Of the jobs with one label, only the newest goes on.
        """
        ready = threading.Event()

        def keep(progress: Progress) -> None:
            try:
                result = work(progress)
            except Cancelled:
                result = SfericError(f"{label} was cancelled; press R to try again")
            except Exception as error:
                result = SfericError(explain(error))
            with self._lock:
                if self._fetching.get(label, (None,))[0] == key:
                    del self._fetching[label]
                    self._results[label, key] = result
                    for old in list(self._results)[:-_KEPT]:
                        del self._results[old]
            ready.set()

        with self._lock:
            current = self._fetching.get(label)
            start = (label, key) not in self._results and (current is None or current[0] != key)
            if start:
                if current:
                    current[1].cancelled = True
                self._fetching[label] = key, self.run(label, keep)
        if start:
            ready.wait(wait)
        with self._lock:
            if (label, key) not in self._results:
                raise Pending(label)
            result = self._results[label, key] = self._results.pop((label, key))
        if isinstance(result, SfericError):
            raise SfericError(str(result))
        return result

    def forget(self) -> None:
        with self._lock:
            self._results.clear()
