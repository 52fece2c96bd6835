"""Interpex's Universal Sounding Format, for central-loop and coincident-loop TEM."""

import re
from dataclasses import dataclass, field
from math import isfinite, nan
from pathlib import Path

import numpy as np

from mtcore.errors import SfericError
from mtcore.formats.base import TextOptions
from mtcore.formats.files import head_text, read_text
from mtcore.formats.tdem.gates import MAX_BYTES, as_resistivity, check_sounding, number
from mtcore.geography import FOOT
from mtcore.sounding import Layout, Sounding
from mtcore.words import plural

_SIGNATURE = re.compile(r"^\s*(//\s*(USF|SOUNDINGS)\s*:|/ARRAY\s*:.*\bTEM\b)", re.MULTILINE | re.IGNORECASE)
_SEPARATOR = re.compile(r"[,;\s]+")
_NEW_SOUNDING = ("ARRAY", "SOUNDING_NAME", "SOUNDING_NUMBER", "LOCATION")
_PREFIXES = {"": 1.0, "M": 1e-3, "U": 1e-6, "MICRO": 1e-6, "N": 1e-9, "P": 1e-12}
_VOLTAGE_UNITS = re.compile(r"(MICRO|[MUNP]?)(?:V|VOLTS?)(?:/(AMP|A)?(M2)?)?")
_METRES = {"M": 1.0, "METERS": 1.0, "METRES": 1.0, "FT": FOOT, "FEET": FOOT}
_OFF_CENTRE = 0.2  # of the loop's side


@dataclass
class _Sweep:
    """One table of gates, with the keys in force above it."""

    path: Path
    line: int
    keys: dict[str, str]
    columns: list[str]
    rows: list[list[float]] = field(default_factory=list)

    def numbers(self, key: str) -> list[float]:
        words = filter(None, _SEPARATOR.split(self.keys.get(key, "")))
        values = [number(word, f"/{key}", self.path) for word in words]
        return values if key == "DUMMY" else [nan if v in self.numbers("DUMMY") else v for v in values]

    def number(self, key: str, default: float = nan) -> float:
        return next(filter(isfinite, self.numbers(key)[:1]), default)

    def positive(self, key: str, default: float = nan) -> float:
        if not 1e-9 < (value := self.number(key, default)) < 1e12:
            raise self.fault(f"needs a positive /{key}; add it")
        return value

    def column(self, *names: str, default: float = nan) -> np.ndarray:
        name = next((name for name in names if name in self.columns), None)
        values = np.array([row[self.columns.index(name)] if name else default for row in self.rows], float)
        return np.where(np.isin(values, self.numbers("DUMMY")), nan, values)

    def fault(self, message: str) -> SfericError:
        return SfericError(f"the sweep at line {self.line} {message}", self.path)


def detect(path: Path, head: bytes) -> bool:
    return bool(_SIGNATURE.search(head_text(head)))


def _with_decimal_points(text: str) -> str:
    """A spreadsheet may have saved the gates with decimal commas, and semicolons or blanks between them."""
    rows = "\n".join(line for line in text.split("\n") if line.lstrip()[:1].isdigit())
    if "." in rows or not re.search(r"\d,\d", rows) or not re.search(r"\d[; \t]+[-+\d]", rows):
        return text
    return re.sub(r"(?<=\d),(?=\d)", ".", text)


def _sweeps(path: Path) -> list[list[_Sweep]]:
    """The sweeps of each sounding. `//` keys hold for the file, and `/` keys until the next sounding."""
    soundings: list[list[_Sweep]] = [[]]
    shared: dict[str, str] = {}
    own: dict[str, str] = {}
    fresh: dict[str, str] = {}
    sweep = None
    for place, line in enumerate(map(str.strip, _with_decimal_points(read_text(path, MAX_BYTES)).split("\n")), 1):
        words = list(filter(None, _SEPARATOR.split(line)))
        if not words or line.startswith("!"):
            continue
        if line.startswith("/"):
            key, _, value = line.lstrip("/").partition(":")
            (shared if line.startswith("//") else fresh)[key.strip(" \t;,").upper()] = value.strip(' \t;,"')
            sweep = None
        elif sweep is None:
            if soundings[-1] and any(key in fresh and fresh[key] != own.get(key) for key in _NEW_SOUNDING):
                soundings.append([])
                own = {}
            own = {key: value for key, value in own.items() if key not in ("POINTS", "SWEEP_IS_NOISE")} | fresh
            sweep, fresh = _Sweep(path, place, shared | own, [word.upper() for word in words]), {}
            soundings[-1].append(sweep)
        elif len(words) == len(sweep.columns):
            sweep.rows.append([number(word, f"line {place}", path) for word in words])
        else:
            raise SfericError(
                f"line {place} has {plural(len(words), 'value')} under {len(sweep.columns)} names; copy the file again",
                path,
            )
    return soundings


def _geometry(sweep: _Sweep) -> tuple[tuple[float, float], Layout, float]:
    """The loop's sides in metres, the layout, and the metres in the file's unit of length."""
    array, unit = sweep.keys.get("ARRAY", "").upper(), sweep.keys.get("LENGTH_UNITS", "M").upper()
    if unit not in _METRES:
        raise sweep.fault(f"has /LENGTH_UNITS {unit!r:.20}; use M or FT")
    first = sweep.positive("LOOP_SIZE")
    second = sweep.numbers("LOOP_SIZE")[:2][-1]
    if not second > 0:
        raise sweep.fault("has a /LOOP_SIZE with no second side; give both sides")
    offset = np.abs([*sweep.numbers("COIL_LOCATION")[:2], sweep.number("RX_OFFSET", 0)])
    if not re.search("COINCIDENT|SINGLE|CENTRAL|IN.?LOOP|FIXED", array) or (offset > _OFF_CENTRE * first).any():
        raise sweep.fault(f"({array:.30}) is not a central or coincident loop; use a sounding that is")
    layout: Layout = "coincident" if re.search("COINCIDENT|SINGLE", array) else "central"
    return (first * _METRES[unit], second * _METRES[unit]), layout, _METRES[unit]


def _voltage_scale(sweep: _Sweep) -> float:
    """From the file's voltage to volts per ampere, per square metre of receiver and per turn of transmitter."""
    (a, b), layout, metre = _geometry(sweep)
    stated = sweep.keys.get("VOLTAGE_UNITS", "")
    units = _VOLTAGE_UNITS.fullmatch(re.sub(r"[\s*^().-]", "", stated.replace("µ", "u").upper()))
    if units is None:
        raise sweep.fault(f"has /VOLTAGE_UNITS {stated!r:.20}; state them as V, V/AMP, V/M2 or V/AM2")
    turns = sweep.positive("LOOP_TURNS", 1)
    scale = _PREFIXES[units[1]] * sweep.positive("FIELD_SHIFT_FACTOR", 1) / turns
    if not units[2]:
        scale /= sweep.positive("CURRENT")
    if not units[3]:
        own_coil = layout == "central" or sweep.number("COIL_SIZE") > 0
        scale /= sweep.positive("COIL_SIZE") * metre**2 if own_coil else a * b * turns
    return scale


def _ramp_end(sweep: _Sweep) -> float:
    """On the file's clock: where a listed waveform last reaches no current, and otherwise 0."""
    waveform = sweep.numbers("TX_RAMP")
    times, current = waveform[:-1:2], waveform[1::2]
    flowing = [place for place, value in enumerate(current[:-1]) if abs(value) > 0]
    return times[flowing[-1] + 1] if flowing else 0.0


def _gates(sweep: _Sweep) -> np.ndarray:
    """Rows of time, response and error."""
    if "TIME" not in sweep.columns or "VOLTAGE" not in sweep.columns:
        raise sweep.fault("has no TIME and VOLTAGE columns; export the voltages")
    if (declared := sweep.number("POINTS", len(sweep.rows))) != len(sweep.rows):
        raise sweep.fault(f"has {len(sweep.rows)} gates, but /POINTS is {declared:g}; copy the file again")
    scale, voltage = _voltage_scale(sweep), sweep.column("VOLTAGE")
    error = sweep.column("ST_DEV", "STD_DEV")
    error = np.where(np.isfinite(error), error, sweep.column("ERROR_BAR") / 100 * np.abs(voltage))
    voltage[sweep.column("MASK", "QUALITY", default=1) == 0] = nan
    times = sweep.column("TIME") + sweep.number("TIME_DELAY", 0) - _ramp_end(sweep)
    return np.c_[times, voltage * scale, error * scale]


def _stacked(gates: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The mean at each time. The error is the larger of the stated one and that from the repeats' scatter."""
    times, group = np.unique(gates[:, 0].round(12), return_inverse=True)
    known = np.isfinite(gates[:, 1])

    def total(values: np.ndarray) -> np.ndarray:
        return np.bincount(group[known], values[known], len(times))

    count = total(np.ones(len(gates)))
    mean = total(gates[:, 1]) / count
    scatter = np.sqrt(total((gates[:, 1] - mean[group]) ** 2) / (count * (count - 1)))
    return times, mean, np.fmax(scatter, np.sqrt(total(gates[:, 2] ** 2)) / count)


def _position(sweep: _Sweep) -> tuple[float, float, float]:
    """Latitude, longitude and elevation, if //EPSG says what /LOCATION's x and y are."""
    x, y, z = [*sweep.numbers("LOCATION"), nan, nan, nan][:3]
    code = sweep.number("EPSG", 0)
    if not code or not isfinite(x + y) or x == y == 0:
        return nan, nan, z or nan
    if code != 4326:
        from pyproj import Transformer
        from pyproj.exceptions import ProjError

        try:
            x, y = Transformer.from_crs(int(code), 4326, always_xy=True).transform(x, y)
        except ProjError:
            raise sweep.fault(f"has an unknown //EPSG of {code:g}; correct or remove it") from None
    return (y, x, z) if abs(y) <= 90 and abs(x) <= 360 else (nan, nan, z)


def _sounding(sweeps: list[_Sweep], path: Path) -> Sounding:
    sweeps = [sweep for sweep in sweeps if not sweep.number("SWEEP_IS_NOISE", 0)]
    if not sweeps:
        raise SfericError("a sounding has no table of gates; copy the file again", path)
    loop, layout, _ = _geometry(first := sweeps[0])
    if other := next((sweep for sweep in sweeps if _geometry(sweep)[:2] != (loop, layout)), None):
        raise other.fault("has another loop than the first; give it a /SOUNDING_NAME of its own")
    with np.errstate(all="ignore"):
        times, response, error = _stacked(np.vstack([_gates(sweep) for sweep in sweeps]))
    ramps = [sweep.number("RAMP_TIME", 0) for sweep in sweeps]
    if min(ramps) < max(ramps):
        # One ramp stands for all, so keep only the gates at which they give nearly the same voltage.
        response[times < 10 * (max(ramps) - min(ramps))] = nan
    rho, rho_err = as_resistivity(times, response, error, loop[0] * loop[1])
    name = first.keys.get("SOUNDING_NAME", "")
    name = name if name.strip("0.") else path.stem
    return check_sounding(Sounding(name, times, rho, rho_err, loop, layout, max(ramps), *_position(first)), path)


def read_usf(path: Path, options: TextOptions | None = None) -> list[Sounding]:
    """Sweeps are stacked, without those that record noise and without masked gates."""
    groups = _sweeps(path)
    soundings = [_sounding(sweeps, path) for sweeps in groups]
    if (declared := groups[0][0].number("SOUNDINGS", 0)) > len(soundings):
        raise SfericError(
            f"holds {plural(len(soundings), 'sounding')}, but //SOUNDINGS is {declared:g}; copy it again", path
        )
    return soundings
