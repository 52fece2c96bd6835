"""Gives freed memory back to the system. glibc otherwise keeps it, in a heap for each of many threads.

Other C libraries lack these calls, and nothing is done there.
"""

import contextlib
import ctypes
import sys

_M_ARENA_MAX = -8  # from malloc.h


def _call(name: str, *arguments: int) -> None:
    if sys.platform == "linux":
        with contextlib.suppress(OSError, AttributeError):
            getattr(ctypes.CDLL(None), name)(*arguments)


def share_one_heap() -> None:
    """So that one job can use what another has freed. Call it before any thread starts."""
    _call("mallopt", _M_ARENA_MAX, 1)


def release_freed() -> None:
    _call("malloc_trim", 0)
