"""Reading 100 real EDIs, and recovering planted strikes: `python -m tests.benchmarks.edi [--peers PYTHON]`."""

import argparse
import json
import sys
from itertools import cycle, islice

import numpy as np

from mtcore.tensor.strike import best_strike
from tests.benchmarks.measure import measure, table
from tests.conftest import SHARED
from tests.tensors import apart, planted

_TIMED = """
import json, sys, time
start = time.perf_counter()
{setup}
loaded, cpu, failed = time.perf_counter(), time.process_time(), 0
for path in sys.argv[1:]:
    try:
        {read}
    except Exception:
        failed += 1
print(json.dumps([loaded - start, time.perf_counter() - loaded, time.process_time() - cpu, failed]))
"""
OURS = _TIMED.format(
    setup="import mtcore.formats.transfer; from mtcore.formats.registry import read_transfer_function",
    read="read_transfer_function(path).rho",
)
MTPY = _TIMED.format(setup="from mtpy import MT", read="station = MT(path); station.read(); station.Z.resistivity")


def reading(peers):
    programs = {"Sferic": (sys.executable, OURS)} | ({"mtpy-v2": (peers, MTPY)} if peers else {})
    for folder in ("profile_paralana", "dialects"):
        files = list(islice(cycle(sorted((SHARED / "edi" / folder).glob("*.edi"))), 100))
        for name, (python, script) in programs.items():
            cost = measure([python, "-c", script, *files])
            *times, failed = json.loads(cost.out.splitlines()[-1])
            yield folder, name, *(f"{each:.2f}" for each in times), failed, f"{cost.megabytes:.0f}"


def strikes():
    for distorted, noise in ((False, 0), (True, 0), (True, 0.02)):
        rng = np.random.default_rng(0)
        cases = [
            (strike, planted(strike, *distorted * rng.uniform(-30, 30, 2), noise=noise, seed=seed))
            for seed, strike in enumerate(rng.uniform(-90, 90, 100))
        ]
        for method in ("swift", "phase-tensor", "groom-bailey"):
            misses = [apart(best_strike([tf], method=method).angle, strike, 180) for strike, tf in cases]
            yield (
                "up to 30°" if distorted else "none",
                f"{noise:.0%}",
                method,
                *(f"{each:.4f}" for each in (np.median(misses), np.max(misses))),
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peers", help="a Python that has mtpy-v2")
    peers = parser.parse_args().peers
    table(("100 EDIs from", "program", "import s", "read s", "read CPU s", "failed", "MB"), reading(peers))
    table(("twist and shear", "noise", "method", "median miss °", "largest of 100 °"), strikes())
