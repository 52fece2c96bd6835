"""What the benchmarks share: timing a whole process, and printing a table."""

import os
import subprocess
import sys
import tempfile
import time
from typing import NamedTuple

SFERIC = [sys.executable, "-m", "tui"]
# A child's peak memory starts from its parent's, so a small parent stands between.
_PARENT = """
import os, subprocess, sys
child = subprocess.Popen(sys.argv[2:])
_, status, used = os.wait4(child.pid, 0)
open(sys.argv[1], "w").write(f"{used.ru_utime + used.ru_stime} {used.ru_maxrss}")
sys.exit(os.waitstatus_to_exitcode(status))
"""


class Cost(NamedTuple):
    seconds: float
    cpu: float
    megabytes: float
    out: str


def measure(command, **environment):
    """Run a command to its end. Memory is the peak resident size of its largest process (Linux)."""
    with tempfile.NamedTemporaryFile("r") as report:
        start = time.perf_counter()
        done = subprocess.run(
            [sys.executable, "-S", "-c", _PARENT, report.name, *map(str, command)],
            capture_output=True,
            text=True,
            env=os.environ | environment,
        )
        seconds = time.perf_counter() - start
        if done.returncode:
            raise RuntimeError(f"{command} failed:\n{done.stderr[-2000:]}")
        cpu, kilobytes = map(float, report.read().split())
    return Cost(seconds, cpu, kilobytes / 1024, done.stdout)


def table(header, rows):
    """Print Markdown, a row as soon as it is known."""
    print("\n| " + " | ".join(header) + " |\n|" + " --- |" * len(header))
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
