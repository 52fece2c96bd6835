"""A command in a real pseudo-terminal, with its screen and the bytes that it sends. POSIX only."""

import contextlib
import fcntl
import os
import re
import select
import struct
import subprocess
import termios
import time
from pathlib import Path
from typing import NamedTuple

import psutil
import pyte

LINK = 32_000  # bytes a second: 256 kbit/s with no compression
_KEYS = {
    **{"up": "\x1b[A", "down": "\x1b[B", "right": "\x1b[C", "left": "\x1b[D", "home": "\x1b[H", "end": "\x1b[F"},
    **{"pageup": "\x1b[5~", "pagedown": "\x1b[6~", "enter": "\r", "tab": "\t", "space": " ", "escape": "\x1b"},
}
_LONGEST_PAUSE = 0.1  # s: the app never sleeps longer between two steps of one piece of work
_UNKNOWN_TO_PYTE = re.compile(rb"\x1b\[[<>=][0-9;]*u")


class Reply(NamedTuple):
    """`seconds` run from the last key to the last byte; `over_link` the same through a slow link."""

    size: int
    seconds: float
    over_link: float


class Cost(NamedTuple):
    size: int
    cpu: float


class Terminal:
    def __init__(self, command, size=(120, 40), **environment):
        self._screen = pyte.Screen(*size)
        self._stream, self._parsed, self.output, self._chunks = pyte.ByteStream(self._screen), 0, b"", []
        self._ours, theirs = os.openpty()
        fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", size[1], size[0], 0, 0))
        own = {k: v for k, v in os.environ.items() if not re.match("LC_|COLORTERM|NO_COLOR|COLUMNS|LINES", k)}
        self.started = time.monotonic()
        self.process = subprocess.Popen(
            list(map(str, command)),
            stdin=theirs,
            stdout=theirs,
            stderr=theirs,
            env=own | {"TERM": "xterm-256color", "LANG": "C.UTF-8"} | environment,
            start_new_session=True,
            preexec_fn=lambda: fcntl.ioctl(0, termios.TIOCSCTTY, 0),
        )
        os.close(theirs)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.hang_up()

    def hang_up(self):
        """Drop the connection, and give the exit code."""
        if self._ours is not None:
            os.close(self._ours)
            self._ours = None
        return self.process.wait(60)

    @property
    def screen(self):
        self._stream.feed(_UNKNOWN_TO_PYTE.sub(b"", self.output[self._parsed :]))
        self._parsed = len(self.output)
        return "\n".join(row.rstrip() for row in self._screen.display)

    @property
    def megabytes(self):
        """The peak resident size so far (Linux)."""
        return int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{self.process.pid}/status").read_text())[1]) / 1024

    @property
    def cpu(self):
        """Seconds so far. Unlike the time on the clock, they hardly depend on what else the machine does."""
        return sum(psutil.Process(self.process.pid).cpu_times()[:2])

    def _read(self, patience):
        if not select.select([self._ours], [], [], max(patience, 0))[0]:
            return False
        try:
            chunk = os.read(self._ours, 1 << 16)
        except OSError:
            chunk = b""
        assert chunk, f"the program has ended:\n{self.screen}"
        self.output += chunk
        self._chunks.append((time.monotonic(), len(chunk)))
        return True

    def until(self, condition, patience=120):
        """Wait for text on the screen, or for a function of the screen. Gives the seconds since the start."""
        deadline = time.monotonic() + patience
        while not (condition(self.screen) if callable(condition) else condition in self.screen):
            assert time.monotonic() < deadline, self.screen
            self._read(0.05)
        return self._chunks[-1][0] - self.started

    def _is_working(self):
        """Whether a thread runs, or waits for a core or the disk (Linux)."""
        states = []
        for path in Path(f"/proc/{self.process.pid}/task").glob("*/stat"):
            with contextlib.suppress(OSError):  # the thread has ended
                states.append(path.read_text().rpartition(") ")[2][:1])
        return "R" in states or "D" in states

    def settle(self):
        """Read until the program has neither sent nor worked for a moment, however loaded the machine is."""
        active, cpu = time.monotonic(), self.cpu
        while time.monotonic() - active < _LONGEST_PAUSE:
            if self._read(0.02) or self._is_working() or self.cpu != cpu:
                active, cpu = time.monotonic(), self.cpu

    def cost(self, *keys):
        """The bytes and the CPU seconds that keys take, to the end of all the work that they start."""
        size, cpu = len(self.output), self.cpu
        self.send(*keys)
        self.settle()
        return Cost(len(self.output) - size, self.cpu - cpu)

    def send(self, *keys):
        os.write(self._ours, "".join(_KEYS.get(key, key) for key in keys).encode())

    def press(self, *keys, quiet=0.6):
        """Press keys at 30 a second, as when one is held, and read until it is `quiet` for that many seconds."""
        first, pressed = len(self._chunks), time.monotonic()
        for count, key in enumerate(keys):
            while count and self._read(pressed + 1 / 30 - time.monotonic()):
                pass
            self.send(key)
            pressed = time.monotonic()
        while self._read(quiet):
            pass
        chunks, arrived = self._chunks[first:], 0.0
        for sent, size in chunks:
            arrived = max(arrived, sent) + size / LINK
        last = chunks[-1][0] if chunks else 0.0
        return Reply(sum(size for _, size in chunks), max(last - pressed, 0), max(arrived - pressed, 0))
