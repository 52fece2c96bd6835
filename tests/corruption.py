"""Seeded damage to files, to check that a reader gives data or our own error and nothing else."""

import _thread
import random
import re
import threading
import tracemalloc
from collections import Counter

import pytest

from mtcore.errors import SfericError

_HANG_SECONDS = 60
_WORDS = (b"\xff\xff\xff\x7f", b"\xff\xff\xff\xff", b"\0\0\0\0", b"\0\0\0\x80", b"\xff\x7f", b"\0\0\xc0\x7f", b"\1\0")
_NUMBERS = (b"0", b"-1", b"999999999", b"9" * 30, b"1e308", b"1e999", b"1e-320", b"nan", b"", b"x", b"1,5", b'"')


def _cut(data, at, rng):
    return data[:at]


def _flip_bit(data, at, rng):
    return data[:at] + bytes([data[at] ^ (1 << rng.randrange(8))]) + data[at + 1 :]


def _extreme_word(data, at, rng):
    word, at = rng.choice(_WORDS), at - at % 2
    return data[:at] + word + data[at + len(word) :]


def _extreme_number(data, at, rng):
    found = re.compile(rb"\d[\d.]*").search(data, at)
    return data[: found.start()] + rng.choice(_NUMBERS) + data[found.end() :] if found else data[:at]


def _noise(data, at, rng):
    size = rng.randint(1, 32)
    return data[:at] + rng.randbytes(size) + data[at + size :]


def _drop(data, at, rng):
    return data[:at] + data[at + rng.choice((1, 2, 7, 100)) :]


def _repeat(data, at, rng):
    return data[: at + rng.choice((1, 9, 200))] + data[at:]


def _drop_line(data, at, rng):
    return data[: data.rfind(b"\n", 0, at) + 1] + data[at:].partition(b"\n")[2]


_DAMAGES = (_cut, _flip_bit, _extreme_word, _extreme_number, _noise, _drop, _repeat, _drop_line)


def corruptions(data, count=64, seed=0, header=512):
    """`count` pairs of a description and damaged bytes. Half of the damage falls in the first `header` bytes."""
    rng = random.Random(seed)
    for case in range(count):
        damage = _DAMAGES[case % len(_DAMAGES)]
        at = rng.randrange(min(len(data), header) if rng.random() < 0.5 else len(data))
        yield f"case {case}, {damage.__name__[1:]} at byte {at}", damage(data, at, rng)


def assert_survives(path, read, count=64, seed=0, header=512, megabytes=64):
    """Damage the scratch file `path` in `count` ways, and call `read(path)` on each. The file is put back.

    `read` must return or raise SfericError, within `megabytes` of memory. Make it touch all that is read lazily.
    Gives how many cases ended in "data" and in "error".
    """
    whole, outcomes = path.read_bytes(), Counter()
    read(path)
    watchdog = threading.Timer(_HANG_SECONDS, _thread.interrupt_main)
    watchdog.start()
    tracemalloc.start()
    try:
        for what, damaged in corruptions(whole, count, seed, header):
            path.write_bytes(damaged)
            tracemalloc.reset_peak()
            try:
                read(path)
                outcomes["data"] += 1
            except SfericError as error:
                assert ";" in str(error), f"{what}: the message gives no cure: {error}"
                outcomes["error"] += 1
            except KeyboardInterrupt:
                pytest.fail(f"{what}: the reader hangs")
            except Exception as error:
                raise AssertionError(f"{what}: {error!r}") from error
            peak = tracemalloc.get_traced_memory()[1] / 1e6
            assert peak < megabytes, f"{what}: the reader took {peak:.0f} MB"
    finally:
        watchdog.cancel()
        tracemalloc.stop()
        path.write_bytes(whole)
    return outcomes
