"""What the readers of soundings share: numbers in text, and voltages as resistivity."""

import re
from dataclasses import replace
from math import isfinite, nan
from pathlib import Path

import numpy as np

from mtcore.errors import SfericError
from mtcore.sounding import Sounding, late_time_resistivity

MAX_BYTES = 100_000_000
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?")
_TIMES = (1e-8, 100.0)  # s
_RESISTIVITIES = (1e-6, 1e12)  # ohm m
_SIDES = (0.01, 1e5)  # m
_LONGEST_RAMP = 0.1  # s


def number(word: str, where: str, path: Path) -> float:
    if word.lower() == "nan":
        return nan
    if not _NUMBER.fullmatch(word) or not isfinite(value := float(word.lower().replace("d", "e"))):
        raise SfericError(f"{where}: {word!r:.40} is not a number; correct it, or export the file again", path)
    return value


def as_resistivity(
    times: np.ndarray, response: np.ndarray, error: np.ndarray, area: float
) -> tuple[np.ndarray, np.ndarray]:
    """Late-time resistivity and its error, from volts per ampere and square metre of receiver.

    Gates that repeat the greatest voltage exactly are saturated, and come back missing. So does an error of 0.
    """
    with np.errstate(all="ignore"):
        clipped = response == np.nanmax(response, initial=0)
        rho = late_time_resistivity(times, np.where(clipped & (clipped.sum() > 1), nan, response), area)
        return rho, np.where(error > 0, 2 / 3 * rho * error / response, nan)


def check_sounding(sounding: Sounding, path: Path) -> Sounding:
    """The sounding by rising time, without gates inside the ramp, if it makes sense."""
    name = f"sounding {sounding.station!r:.40}"
    if any(side < _SIDES[0] or side > _SIDES[1] for side in sounding.loop):
        raise SfericError(f"{name} has a loop of {sounding.loop[0]:g} by {sounding.loop[1]:g} m; correct it", path)
    if not 0 <= sounding.ramp <= _LONGEST_RAMP:
        raise SfericError(f"{name} has a ramp of {sounding.ramp:g} s; give it in seconds", path)
    if (sounding.times > _TIMES[1]).any():
        raise SfericError(f"{name} has gates later than {_TIMES[1]:g} s; check the unit of time", path)
    after = np.flatnonzero(sounding.times >= _TIMES[0])
    sounding = sounding.take(after[np.argsort(sounding.times[after], kind="stable")])
    known = (sounding.rho > _RESISTIVITIES[0]) & (sounding.rho < _RESISTIVITIES[1])
    if not known.any():
        raise SfericError(f"{name} has no gate with a positive value; check the polarity and the columns", path)
    with_error = known & (sounding.rho_err > 0) & np.isfinite(sounding.rho_err)
    return replace(
        sounding, rho=np.where(known, sounding.rho, nan), rho_err=np.where(with_error, sounding.rho_err, nan)
    )
