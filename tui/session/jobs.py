"""Work that runs beside the event loop."""

import threading
import time
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any

from mtcore.errors import Cancelled, Progress, SfericError
from tui.session.memory import release_freed
from tui.widgets.cures import with_key

_KEPT = 24
_HEAVY = 0.15  # CPU s; such work leaves much freed memory behind
_PROGRESS_EVERY = 0.25  # s; quicker work shows no progress at all


class Pending(Exception):
    """Raised through a view's `draw` while what it needs is being made. Its text says what that is."""


@dataclass(eq=False)
class Job:
    label: str
    share: float = 0.0
    stage: str = ""
    cancelled: bool = False
    quiet: bool = False
    """Housekeeping, which the user neither sees nor cancels."""


def explain(error: Exception) -> str:
    """One line for any failure, so that the app goes on."""
    if isinstance(error, SfericError):
        return with_key(str(error), error.setting)
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}; check the path, its rights and the free space"
    if isinstance(error, MemoryError):
        return "there is not enough memory for this; close other programs, or choose less data"
    return f"Sferic failed here ({type(error).__name__}: {error}); your edits are saved. Please report it."


class Jobs:
    """`post(function)` runs a function on the event loop and then redraws."""

    def __init__(self, post: Callable[[Callable[[], None]], None], say: Callable[[str, bool], None]) -> None:
        self._post, self._say = post, say
        self.running: list[Job] = []
        self._results: dict[tuple[str, Hashable], Any] = {}
        self._fetching: dict[str, tuple[Hashable, Job, threading.Event]] = {}
        self._lock = threading.RLock()

    def redraw(self) -> None:
        self._post(lambda: None)

    def run(
        self,
        label: str,
        work: Callable[[Progress], Any],
        done: Callable[[Any], None] | None = None,
        quiet: bool = False,
    ) -> Job:
        """Run `work(progress)` in a thread, and then `done(result)` on the event loop."""
        job, shown = Job(label, quiet=quiet), time.monotonic()

        def progress(share: float, stage: str) -> None:
            nonlocal shown
            if job.cancelled:
                raise Cancelled
            if (stage, round(share, 2)) != (job.stage, job.share) and time.monotonic() - shown > _PROGRESS_EVERY:
                job.share, job.stage, shown = round(share, 2), stage, time.monotonic()
                self.redraw()

        def attempt() -> None:
            try:
                result = work(progress)
                self._post(lambda: done(result) if done else None)
            except Cancelled:
                self._post(lambda: self._say(f"{label}: cancelled.", False))
            except Exception as error:
                message = explain(error)
                self._post(lambda: self._say(message, True))
            if time.thread_time() > _HEAVY:
                release_freed()
            self._post(lambda: self.running.remove(job))

        self.running.append(job)
        threading.Thread(target=attempt, daemon=True).start()
        return job

    def cancel(self) -> bool:
        """Whether there was anything to cancel."""
        jobs = [job for job in self.running if not job.quiet]
        for job in jobs:
            job.cancelled = True
        return bool(jobs)

    def fetch(self, label: str, key: Hashable, work: Callable[[Progress], Any], wait: float, keep: int = _KEPT) -> Any:
        """The result of `work`, made once for each `key`; `Pending` if it takes over `wait` seconds.

        Of the jobs with one label only the newest goes on, and at most `keep` of their results are kept.
        """
        ready = threading.Event()

        def make(progress: Progress) -> None:
            try:
                result = work(progress)
            except Cancelled:
                result = SfericError(f"{label} was cancelled; press R to try again")
            except Exception as error:
                result = SfericError(explain(error))
            with self._lock:
                if label in self._fetching and self._fetching[label][2] is ready:
                    del self._fetching[label]
                    self._results[label, key] = result
                    alike = [each for each in self._results if each[0] == label]
                    for old in {*alike[:-keep], *list(self._results)[:-_KEPT]}:
                        del self._results[old]
            ready.set()

        with self._lock:
            current = self._fetching.get(label)
            start = (label, key) not in self._results and (current is None or current[0] != key)
            if start:
                if current:
                    current[1].cancelled = True
                self._fetching[label] = key, self.run(label, make), ready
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
