"""Reads tables of Z, or of resistivity and phase: the one that `columns` makes, and those that people make."""

import re
from collections.abc import Mapping, Sequence
from itertools import accumulate
from math import nan
from pathlib import Path

import numpy as np

from mtcore.errors import SfericError, about
from mtcore.formats.base import TextOptions
from mtcore.formats.table import Table, peek_table, read_table
from mtcore.formats.transfer.checks import check_curves, only_station, stated_axes
from mtcore.formats.transfer.edi_conventions import in_our_conventions
from mtcore.formats.transfer.numbers import deviation, without_empty
from mtcore.formats.transfer.table_headings import Heading, headings, holds_curves, holds_impedance
from mtcore.formats.transfer.units import FIELD, unit_named
from mtcore.geography import FOOT
from mtcore.transfer import ELEMENTS, TransferFunction

_SECONDS = dict.fromkeys(("", "s", "sec", "secs", "second", "seconds", "detik"), 1.0) | {"ms": 1e-3, "min": 60.0}
_HERTZ = {"": 1.0, "hz": 1.0, "hertz": 1.0, "1/s": 1.0, "khz": 1e3, "mhz": 1e-3}  # megahertz are not MT
_DEGREES = dict.fromkeys(("", "°", "º", "o", "deg", "degree", "degrees", "derajat"), 1.0)
_DEGREES |= dict.fromkeys(("rad", "radian", "radians"), 180 / np.pi) | {"mrad": 0.18 / np.pi}
_OHM_METRES = {r"k(ohm|ω)m": 1e3, r"(ohm|ω)(ft|feet)": FOOT, r"(ohm|ω)cm": 0.01}
_ROTATION = re.compile(r"(?i)(?<![a-z])(?:rotation(?: angle)?|rotasi|zrot)\W{0,3}?[=:][\s,;]*([-+]?\d+(?:[.,]\d+)?)")
_NULLS = (-999.0, -9999.0, -99999.0, -999.25)
_PLACE = {"latitude": ("lat",), "longitude": ("lon", "long"), "elevation": ("elev",)}


def detect(path: Path, head: bytes) -> bool:
    table = peek_table(path, head)
    return table is not None and holds_curves(table)


def detect_impedance(path: Path, head: bytes) -> bool:
    table = peek_table(path, head)
    return table is not None and holds_curves(table) and holds_impedance(headings(table))


def _title(table: Table) -> str:
    """The lines above the header, without their marks of comment."""
    return "\n".join(filter(None, (line.strip("#/%!,; \t") for line in table.preamble[-100:-1])))


class _Rows:
    """The rows of one station."""

    def __init__(self, table: Table, rows: np.ndarray) -> None:
        self.table, self.rows, self.roles = table, rows, headings(table)
        self.notes: list[str] = []

    def _numbers(self, column: int) -> np.ndarray:
        return without_empty(self.table.numbers(column)[self.rows].tolist())

    def named(self, *names: str, otherwise: float = nan) -> np.ndarray:
        found = self.table.find(*names)
        return np.full(len(self.rows), otherwise) if found is None else self._numbers(found)

    def heading(self, quantity: str, element: str = "", part: str = "") -> Heading | None:
        found = self.roles.get((quantity, element, part), [])
        if len(found) > 1:
            first, second = (self.table.labels[each.column] for each in found[:2])
            raise SfericError(f"the columns {first} and {second} hold the same thing; rename or remove one")
        return found[0] if found else None

    def values(self, heading: Heading | None, units: Mapping[str, float] | None = None) -> np.ndarray:
        """Times the factor of their unit. NaN with no such column."""
        if heading is None:
            return np.full(len(self.rows), nan)
        values = self._numbers(heading.column)
        values[np.isin(values, _NULLS)] = nan
        if units and heading.unit.lower() not in units:
            label, usual = self.table.labels[heading.column], list(units)[1]
            raise SfericError(f"the unit of {label} is not understood; give it in {usual}")
        return (10**values if heading.logarithm else values) * (units[heading.unit.lower()] if units else 1)

    def require(self, good: np.ndarray, heading: Heading, what: str) -> None:
        for row in self.rows[~good].tolist():
            raise self.table.bad_cell(row, heading.column, what)

    def periods(self) -> np.ndarray:
        period, frequency = self.heading("period"), self.heading("frequency")
        if (heading := period or frequency) is None:
            raise SfericError("has no column of frequency or period; add one, headed frequency or period_s")
        values = self.values(heading, _SECONDS if period else _HERTZ)
        self.require(~(values <= 1e-30) | holds_impedance(self.roles), heading, "a number over 0")
        return values if period else 1 / values

    def _phase(self, element: str, of: Heading) -> np.ndarray:
        """In degrees."""
        if (heading := self.heading("phase", element)) is None:
            raise SfericError(f"has {self.table.labels[of.column]} but no phase for it; add that column")
        phase, label = self.values(heading, _DEGREES), self.table.labels[heading.column]
        self.require(~(np.abs(phase) > 360), heading, "a phase in degrees, as its heading does not say (mrad)")
        if not heading.unit and np.isfinite(phase).any() and np.nanmax(np.abs(phase)) <= np.pi:
            self.notes.append(f"{label} is read as degrees, but is never over π; if in radians, add (rad) to its name")
        return phase

    def element(self, quantity: str, element: str) -> tuple[np.ndarray, np.ndarray]:
        """One of Z or of the tipper, and its error."""
        real, imaginary, size, error, variance = (
            self.heading(quantity, element, part) for part in ("re", "im", "abs", "err", "var")
        )
        if (there := real or imaginary) and not (real and imaginary):
            raise SfericError(f"has {self.table.labels[there.column]} but not its other part; add that column")
        values = self.values(real) + 1j * self.values(imaginary)
        if size and not real and quantity == "z":
            values = self.values(size) * np.exp(1j * np.radians(self._phase(element, size)))
        errors = self.values(error) if error else deviation(self.values(variance))
        return values, errors * np.abs(values) / 100 if error and error.unit == "%" else errors

    def from_resistivity(self, element: str, periods: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """By |Z| = √(5 ρa / T). A curve of no mode stands for both."""
        off_diagonal = element in ("xy", "yx")
        own = element if self.heading("rho", element) or not off_diagonal else ""
        if (heading := self.heading("rho", own)) is None:
            return np.full(len(periods), complex(nan, nan)), np.full(len(periods), nan)
        rho, phase = self.values(heading), self._phase(own, heading)
        self.require(~(rho <= 0 if off_diagonal else rho < 0), heading, "a resistivity over 0")
        if off_diagonal:  # yx is written near 45 as often as near -135; exp(-iωt) is left for the check of signs
            middle = 45 if np.nansum(np.sign(np.sin(np.radians(2 * phase)))) >= 0 else -45
            phase = (phase - middle + 90) % 180 - 90 + middle - 180 * (element == "yx")
        if error := self.heading("rho", own, "err"):  # dρ/ρ = 2 dZ/Z
            in_decades = np.log(10) * self._numbers(error.column)
            relative = (in_decades if error.logarithm else self.values(error) / (100 if error.unit == "%" else rho)) / 2
        else:
            relative = np.radians(self.values(self.heading("phase", own, "err"), _DEGREES))
        unit = re.sub(r"[\W_]", "", heading.unit.lower())
        ohm_metres = next((factor for spelling, factor in _OHM_METRES.items() if re.fullmatch(spelling, unit)), 1)
        size = np.sqrt(5 * rho * ohm_metres / periods)
        return size * np.exp(1j * np.radians(phase)), size * relative

    def rotation(self) -> np.ndarray:
        """The bearing of each row's x axis: from its column, or else from the title, or else 0."""
        names, titled = ("rotation", "zrot", "rotation angle", "rotasi", "sudut rotasi"), 0.0
        if self.table.find(*names) is None and (found := _ROTATION.search(_title(self.table))):
            titled = float(found[1].replace(",", "."))
            self.notes += [f"its x axis is taken at {titled:g}°, as the title says"] if titled else []
        return self.named(*names, otherwise=titled)

    def z_unit(self) -> str:
        """Empty if the headings give none."""
        stated = {each.unit for role, found in self.roles.items() for each in found if role[0] == "z" != role[2]}
        stated -= {"", "%"} | {each.unit for role, found in self.roles.items() for each in found if role[2] == "var"}
        units = {unit_named(unit) for unit in stated}
        if "" in units or len(units) > 1:
            raise SfericError(f"Z is in {' and '.join(sorted(stated))}; give all of it in (mV/km)/nT, or in ohm")
        return units.pop() if units else ""


def _station(table: Table, rows: np.ndarray, station: str, place: Mapping[str, float] | None) -> TransferFunction:
    own = _Rows(table, rows)
    periods, has_z = own.periods(), holds_impedance(own.roles) or not any(role[0] == "rho" for role in own.roles)
    if not has_z and len(np.unique(periods, equal_nan=False)) < len(periods):
        raise SfericError(f"{station} has two rows at one frequency; keep one of them")
    pairs = [own.element("z", name) if has_z else own.from_resistivity(name, periods) for name in ELEMENTS]
    pairs += [own.element("t", axis) for axis in "xy"]
    values, errors = (np.transpose(each) for each in zip(*pairs, strict=True))
    errors, rotation = np.where(errors > 0, errors, nan), own.rotation()
    for row in np.flatnonzero(np.isnan(rotation)).tolist():
        raise SfericError(f"line {table.lines[rows[row]]} has no rotation; give the bearing of its x axis")
    skewed = table.find("skewed_axes")
    axes = [] if skewed is None else dict.fromkeys(filter(None, np.array(table.text(skewed))[rows].tolist()))
    tipper_rotation = own.named("tipper_rotation", "trot")
    tf = TransferFunction.create(
        station,
        periods,
        values[:, :4].reshape(-1, 2, 2),
        z_err=errors[:, :4].reshape(-1, 2, 2),
        tipper=values[:, 4:],
        tipper_err=errors[:, 4:],
        rotation=rotation,
        tipper_rotation=np.where(np.isnan(tipper_rotation), rotation, tipper_rotation),
        coherence=np.transpose([own.named(f"coherence_{name}") for name in ("ex", "ey", "hz")]),
        skewed_axes=stated_axes(" ".join(axes)),
        info=_title(table),
        warnings=tuple(own.notes),
        **(place or {name: float(own.named(name, *short)[0]) for name, short in _PLACE.items()}),
    )
    return in_our_conventions(tf, own.z_unit() if has_z else FIELD)


def stations_of_rows(
    table: Table, cells: Sequence[str], places: Mapping[str, Mapping[str, float]] | None = None
) -> list[TransferFunction]:
    """`cells` name each row's station. A row with no name is of the station above it."""
    first = next(filter(None, cells), "")
    names = np.array(list(accumulate(cells, lambda above, own: own or above, initial=first))[1:])
    with about(table.path), np.errstate(all="ignore"):
        stations = [
            _station(
                table,
                np.flatnonzero(names == name),
                name.removeprefix("'") or table.path.stem,
                (places or {}).get(name),
            )
            for name in dict.fromkeys(names.tolist())
        ]
    return [check_curves(tf, table.path).warned(*table.warnings) for tf in stations]


def stations_of_impedance_table(table: Table) -> list[TransferFunction]:
    """In the table's order."""
    column = table.find("station", "site", "stasiun", "titik", "name", "nama")
    return stations_of_rows(table, [""] * len(table) if column is None else table.text(column))


def read_transfer_table(path: Path, options: TextOptions | None = None) -> TransferFunction:
    """From the columns of Z and the tipper, or where there is no Z, from those of resistivity and phase."""
    return only_station(stations_of_impedance_table(read_table(path, options, holds_curves)), path)
