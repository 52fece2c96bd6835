"""Spreads array work over the cores. NumPy releases the interpreter lock, so threads suffice."""

import contextlib
import functools
import os
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import ContextVar, copy_context
from typing import TypeVar

from threadpoolctl import ThreadpoolController

A = TypeVar("A")
B = TypeVar("B")
_MOST = 4  # beyond this, memory bandwidth is the limit
_LIMIT: ContextVar[int | None] = ContextVar("threads", default=None)


def cores() -> int:
    """The cores that this process may use."""
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def thread_count(most: int = _MOST) -> int:
    """`SFERIC_THREADS` if set, or else the cores up to `most`; within the limit of `at_most`."""
    given = os.environ.get("SFERIC_THREADS", "")
    count = max(int(given), 1) if given.isdecimal() else min(cores(), most)
    return min(count, _LIMIT.get() or count)


@contextlib.contextmanager
def at_most(threads: int | None) -> Iterator[None]:
    """Limits the threads of the work that is done within it, as a batch does for each station."""
    token = _LIMIT.set(threads)
    try:
        yield
    finally:
        _LIMIT.reset(token)


@functools.lru_cache(1)
def _controller(modules: int) -> ThreadpoolController:
    """Finding the libraries is slow, so it is done again only when more modules are loaded."""
    return ThreadpoolController()


def one_blas_thread() -> contextlib.AbstractContextManager[object]:
    """Small matrix products run faster on one thread, and give the same numbers on any machine."""
    return _controller(len(sys.modules)).limit(limits=1)


def spread(work: Callable[[A], B], items: Iterable[A], most: int = _MOST) -> Iterator[B]:
    """`map` on several threads, in order, with only a few results held at a time."""
    count = thread_count(most)
    with one_blas_thread(), ThreadPoolExecutor(count) as pool:
        waiting: deque[Future[B]] = deque()
        for item in items:
            waiting.append(pool.submit(copy_context().run, work, item))
            if len(waiting) > count:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()


@contextlib.contextmanager
def meanwhile(work: Callable[[], B]) -> Iterator[Callable[[], B]]:
    """Does the work on a second thread, if one is allowed. Gives a function that waits for its result."""
    if thread_count() == 1:
        yield work
        return
    with one_blas_thread(), ThreadPoolExecutor(1) as pool:
        yield pool.submit(copy_context().run, work).result
