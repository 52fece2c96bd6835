"""The demo's ground magnetic survey: two days of readings over three bodies, with a base station and a fault map."""

import json
from pathlib import Path

import numpy as np

from mtcore.formats.files import write_text
from mtcore.formats.table_writer import write_table
from mtcore.geography import metres_per_degree
from mtcore.magnetics.prisms import Prism, total_field
from mtcore.utc import format_time, parse_time

LONGITUDE, LATITUDE, HEIGHT_M = 107.75, -7.6, 300.0
# IGRF-14 there on the first day, and its rise per metre to the east and to the north.
INCLINATION, DECLINATION, INTENSITY, _SLOPES = -31.744, 0.672, 45023.02, (-0.000667, -0.004362)
BODIES = (
    Prism(x=-330, y=90, top=130, bottom=500, width=320, length=380, magnetisation=2.5),
    Prism(x=330, y=-40, top=110, bottom=600, width=110, length=620, strike=35, magnetisation=3),
    Prism(x=-40, y=-270, top=110, bottom=260, width=220, length=200, magnetisation=-1.5),
)
"""In metres east and north of the middle. The last is rock that has lost its magnetism by alteration."""
READINGS, BASE, FAULTS = "ground.csv", "base.csv", "faults.geojson"
BAD_READING = 48
"""Taken beside a parked truck."""
_FIRST_DAY, _LINES, _STATIONS, _SPACING_M = parse_time("2024-05-02"), 15, 11, 100.0
_LINES_A_DAY, _START_HOUR = 8, 8.25
_PACE_S, _DELAY_S = 290, 90  # from one reading to the next, and the most that one is late
_STRAY_M, _NOISE_NT = 9, 0.5  # standard deviations of a reading's place and of its value
_FAULTS = (((20, -520), (230, -130), (470, 200), (640, 520)), ((-720, -330), (-350, -190), (60, -90), (230, -130)))
_TRUCK_NT = 650
_BASE_LEVEL_NT, _BASE_NOISE_NT, _BASE_STEP_S = 37, 0.15, 120
_SPIKE_AT, _SPIKE_NT = 101, 80  # in the base station's record


def lonlat(east: np.ndarray, north: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    along, up = metres_per_degree(LATITUDE)
    return LONGITUDE + east / along, LATITUDE + north / up


def _diurnal(time: np.ndarray) -> np.ndarray:
    """In nT, made up: a peak of 45 at 11:30 over a night level of -24, with two quicker ripples."""
    hours = (time - _FIRST_DAY) / 3600
    daily = 45 * np.exp(-(((hours % 24 - 11.5) / 3) ** 2)) - 24
    return daily + 3 * np.sin(hours * 2.9) + 1.5 * np.sin(hours * 7.3)


def _times(time: np.ndarray) -> dict[str, list[str]]:
    texts = [format_time(each) for each in time]
    return {"date": [text[:10] for text in texts], "time": [text[11:] for text in texts]}


def write_ground_survey(folder: Path) -> None:
    """Lines 100 m apart, walked north and south in turn. The clocks keep local time."""
    rng = np.random.default_rng(6)
    line, step = np.divmod(np.arange(_LINES * _STATIONS), _STATIONS)
    station = np.where(line % 2, _STATIONS - 1 - step, step)
    planned = _SPACING_M * np.array([line - _LINES // 2, station - _STATIONS // 2])
    east, north = planned + rng.normal(0, _STRAY_M, planned.shape)
    day, walked = np.divmod(line, _LINES_A_DAY)
    morning = _FIRST_DAY + 86400 * day + _START_HOUR * 3600
    time = morning + _PACE_S * (walked * _STATIONS + step) + rng.integers(0, _DELAY_S, len(line))
    main_field = INTENSITY + _SLOPES[0] * east + _SLOPES[1] * north
    field = main_field + _diurnal(time) + rng.normal(0, _NOISE_NT, len(line))
    field += total_field(BODIES, east, north, INCLINATION, DECLINATION)
    field[BAD_READING - 1] += _TRUCK_NT
    longitude, latitude = lonlat(east, north)
    names = {"line": (line + 1).tolist(), "station": [f"M{number:03d}" for number in range(1, len(line) + 1)]}
    place = {
        "longitude": longitude.round(6),
        "latitude": latitude.round(6),
        "elevation_m": np.full(len(line), HEIGHT_M),
    }
    write_table(folder / READINGS, {**names, **_times(time), **place, "field_nt": field.round(2)})

    time = (_FIRST_DAY + 86400 * np.arange(2)[:, None] + np.arange(8 * 3600, 16 * 3600, _BASE_STEP_S)).ravel()
    field = INTENSITY + _BASE_LEVEL_NT + _diurnal(time) + rng.normal(0, _BASE_NOISE_NT, len(time))
    field[_SPIKE_AT] -= _SPIKE_NT
    write_table(folder / BASE, {**_times(time), "field_nt": field.round(2)})

    faults = [np.round(np.transpose(lonlat(*np.transpose(fault))), 6).tolist() for fault in _FAULTS]
    geometry = {"type": "MultiLineString", "coordinates": faults}
    write_text(folder / FAULTS, json.dumps({"type": "Feature", "properties": {"name": "faults"}, "geometry": geometry}))
