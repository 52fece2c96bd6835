"""Worker processes on this machine.

`ProcessPoolExecutor` will not do: one killed worker breaks all its tasks, a running task cannot report or be
cancelled, and its workers run the caller's main script again.
"""

import contextlib
import os
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import IO, Any, TypeVar

from mtcore.errors import Cancelled, Progress

T = TypeVar("T")
# Ctrl-C reaches the whole process group, and only the parent should act on it.
_START = f"import signal; signal.signal(signal.SIGINT, signal.SIG_IGN); import {__name__} as w; w._serve()"
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_GRACE_S = 1.0
_GROUP_FILES = (
    ("memory.max", "memory.stat", "anon"),
    ("memory/memory.limit_in_bytes", "memory/memory.stat", "total_rss"),
)


class WorkerLost(Exception):
    """The process that ran a task has ended, most often for lack of memory."""


def free_memory(groups: Path = Path("/sys/fs/cgroup")) -> int:
    """Bytes that new work may take, also within a container's limit."""
    import psutil

    free = psutil.virtual_memory().available
    for limit, usage, key in _GROUP_FILES:
        with contextlib.suppress(OSError, ValueError):
            words = (groups / usage).read_text().split()
            free = min(free, int((groups / limit).read_text()) - int(words[words.index(key) + 1]))
    return free


def throttle_progress(progress: Progress, seconds: float = 0.2) -> Progress:
    """Passes on the first call, and then one in every `seconds`."""
    last = -float("inf")

    def report(share: float, stage: str) -> None:
        nonlocal last
        if time.monotonic() - last >= seconds:
            last = time.monotonic()
            progress(float(share), stage)

    return report


def _send(stream: IO[bytes], message: Any) -> None:
    stream.write(pickle.dumps(message))
    stream.flush()


def _serve() -> None:
    """A worker's life. Each report waits for an answer, so the worker ends as soon as its parent does."""
    source, sink, sys.stdout = sys.stdin.buffer, sys.stdout.buffer, sys.stderr

    def report(share: float, stage: str) -> None:
        try:
            _send(sink, (False, (share, stage)))
            pickle.load(source)
        except (EOFError, OSError):
            raise Cancelled from None

    with contextlib.suppress(EOFError, OSError, Cancelled):
        while True:
            _send(sink, (True, pickle.load(source)(throttle_progress(report))))


class Workers:
    """Runs up to `slots` tasks at a time, each in a process that is started when it is first needed."""

    def __init__(self, slots: int) -> None:
        self.slots = slots
        self._threads = ThreadPoolExecutor(slots)
        self._processes: list[subprocess.Popen[bytes]] = []
        self._idle: list[subprocess.Popen[bytes]] = []
        self._closed, self._starting = False, threading.Lock()

    def submit(self, task: Callable[[Progress], T], progress: Progress) -> "Future[T]":
        """`task` must pickle. The future raises `WorkerLost` if the process ends; the other tasks go on."""
        return self._threads.submit(self._run, task, progress)

    def close(self) -> None:
        """Running tasks stop at their next report, or are killed."""
        with self._starting:
            self._closed = True
        deadline = time.monotonic() + _GRACE_S
        for process in self._processes:
            with contextlib.suppress(OSError):
                process.stdin.close()  # type: ignore[union-attr]
        for process in self._processes:
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(deadline - time.monotonic())
            process.kill()
        self._threads.shutdown(cancel_futures=True)
        for process in self._processes:
            process.stdout.close()  # type: ignore[union-attr]
            process.wait()

    def _process(self) -> "subprocess.Popen[bytes]":
        with self._starting:
            if self._closed:
                raise Cancelled
            if self._idle:
                return self._idle.pop()
            process = subprocess.Popen(
                [sys.executable, "-P", "-c", _START],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env=os.environ | _ONE_THREAD | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
            )
            self._processes.append(process)
        return process

    def _run(self, task: Callable[[Progress], T], progress: Progress) -> T:
        process = self._process()
        assert process.stdin and process.stdout
        message: Any = task
        try:
            while True:
                _send(process.stdin, message)
                finished, value = pickle.load(process.stdout)
                if finished:
                    self._idle.append(process)
                    return value
                progress(*value)
                message = None
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(10 * _GRACE_S)
            raise WorkerLost(f"exit code {process.returncode}") from None
