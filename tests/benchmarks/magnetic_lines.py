"""Errors of lag, heading and level, planted in made-up and real surveys, and what is left of them.

python -m tests.benchmarks.magnetic_lines
"""

from dataclasses import replace

import numpy as np

from mtcore.magnetics import Levelling, level_lines
from mtcore.magnetics.levelling import correct_lag, found_lag
from mtcore.magnetics.line_errors import Lines
from mtcore.magnetics.tracks import find_tracks, owners
from mtcore.synthetic.line_survey import line_survey, true_field
from mtcore.workflows.magnetics import Survey, Workflow
from tests.benchmarks.magnetics import DATA
from tests.benchmarks.measure import table

REAL = {
    "Osborne, flown": "airborne/osborne_lightning_creek.csv",
    "Rio, flown": "airborne/rio_1978_relaid.xyz",
    "G-858, walked": "ground/g858_marks_Block1.stn",
    "G-858 with GPS, walked": "ground/g858_gps_2025.stn",
    "GSM-19, walked": "ground/gsm19_BP_20200919_Rov.txt",
}


def made_up():
    """The worst of five seeds."""
    for planted, levelling in (
        ({"lag": 1}, Levelling(find_lag=True)),
        ({"heading": 3}, Levelling(heading=True)),
        ({"level": 10}, Levelling(ties=True)),
        ({"lag": 1, "heading": 3, "level": 10}, Levelling(find_lag=True, heading=True, ties=True)),
    ):
        errors = []
        for seed in range(5):
            readings = line_survey(**planted, seed=seed)
            both = readings, level_lines(readings, levelling).readings
            errors.append([np.std(each.values - true_field(each.x, each.y)) for each in both])
        yield ", ".join(planted), *(f"{error:.2f}" for error in max(errors, key=lambda pair: pair[1] / pair[0]))


def real(path):
    """A real survey has errors of its own, so the result is compared with that for the survey as it came."""
    readings = Workflow(Survey(path=str(DATA / path))).reduced().readings
    lines = Lines(readings, tracks := find_tracks(readings))
    owner, usable = owners(tracks, len(readings)), readings.usable
    lag = 2 * np.median(np.diff(lines.clock[0][tracks[0].rows]))
    found = found_lag(Lines(correct_lag(lines, -lag), tracks))[0] - found_lag(lines)[0]
    yield f"{100 * abs(found / lag - 1):.1f}"
    heading = np.array([3, 0, -3, 0])[lines.courses[owner]]
    found = Lines(replace(readings, values=readings.values + heading), tracks).heading()[0] - lines.heading()[0]
    yield f"{100 * np.std((found[lines.courses[owner]] - heading)[usable]) / heading[usable].std():.1f}"
    if not len(lines.crossed):
        yield "no ties"
        return
    levels = np.random.default_rng(0).normal(0, 20, len(tracks))[owner]
    found = Lines(replace(readings, values=readings.values + levels), tracks).levels() - lines.levels()
    tied = usable & np.isin(owner, lines.crossed.track)
    yield f"{100 * np.std((found - levels)[tied]) / levels[tied].std():.1f}"


def main():
    table(["planted", "RMS error before, nT", "after"], made_up())
    header = ["% left of", "a lag of 2 readings", "a heading error of ±3 nT", "levels of 20 nT, on tied lines"]
    table(header, ([name, *real(path)] for name, path in REAL.items()))


if __name__ == "__main__":
    main()
