"""A made-up field book of two days, with visits to a base and three readings at each station."""

from pathlib import Path

import numpy as np

from mtcore import crs
from mtcore.formats.table_writer import write_table
from mtcore.magnetics import Prism, igrf, total_field
from mtcore.utc import format_time, parse_time

ZONE = "EPSG:32748"
BLOCK = Prism(x=672225, y=9225225, top=60, bottom=300, width=120, length=160, magnetisation=2)
_START, _STEP_S, _NOISE_NT = parse_time("2024-05-02T08:00:00"), 360.0, 0.1
_BASES = (671900.0, 9224900.0), (672600.0, 9225600.0)

Stop = tuple[str, float, float]
_DAY_STEP_NT, _DIURNAL_NT = 12, 25


def _route(day: int, base: tuple[float, float]) -> list[Stop]:
    """Five lines of ten pegs, with the base before and after each. The second day starts at a peg of the first."""
    stops = [("BASE", *base), *([("E10", 672200.0, 9225450.0)] if day else [])]
    for line in range(5 * day, 5 * day + 5):
        stops += [
            (f"{'ABCDEFGHIJ'[line]}{peg + 1:02}", 672000.0 + 50 * line, 9225000.0 + 50 * peg) for peg in range(10)
        ]
        stops.append(("BASE", *base))
    return stops


def write_loop_survey(folder: Path, base_step: float = 0.0) -> dict[str, float]:
    """Write day1.csv and day2.csv in UTM 48S, and return each station's true anomaly in nT.

    With a `base_step`, the second day's base is elsewhere, on ground that reads that many nT higher.
    """
    folder.mkdir(parents=True, exist_ok=True)
    noise = np.random.default_rng(0)
    truth: dict[str, float] = {}
    for day in range(2):
        names, *places = zip(*_route(day, _BASES[bool(day and base_step)]), strict=True)
        x, y = np.array(places, float)
        seconds = _STEP_S * np.arange(len(names))
        times = _START + 86400 * day + seconds
        main = igrf(*crs.transform(x, y, ZONE, crs.LONLAT), 0.0, times)
        anomaly = total_field([BLOCK], x, y, float(main.inclination.mean()), float(main.declination.mean()))
        anomaly = np.where(np.array(names) == "BASE", day * base_step, anomaly)
        diurnal = _DAY_STEP_NT * day + _DIURNAL_NT * np.sin(2 * np.pi * seconds / 86400)
        field = main.intensity + anomaly + diurnal
        columns = {"Station": names, "Time": list(map(format_time, times)), "Easting": x, "Northing": y}
        repeats = {f"F{number}": (field + noise.normal(0, _NOISE_NT, len(x))).round(2) for number in (1, 2, 3)}
        write_table(folder / f"day{day + 1}.csv", columns | repeats)
        truth |= {name: float(value) for name, value in zip(names, anomaly, strict=True) if name != "BASE"}
    return truth
