"""A line of stations made ready for 2D inversion: checked, rotated to strike and projected across it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mtcore.errors import SfericError
from mtcore.geography import distances, project_on_line
from mtcore.inversion.fields2d import COMPONENTS
from mtcore.inversion.options import Options2D
from mtcore.inversion.weighting import out_of_quadrant
from mtcore.tensor.invariants import curve, ratio
from mtcore.tensor.profile import along_line, positions
from mtcore.tensor.rotation import rotate, wrap_angle
from mtcore.tensor.strike import settled_by_tipper, strike_or_none
from mtcore.transfer import TransferFunction
from mtcore.words import plural

FEWEST_STATIONS = 3
_IN_WORDS = {3: "three"}
_SAME_PLACE = 0.5  # m
_ALONG_STRIKE, _OBLIQUE = 20.0, 44.0  # degrees between the line and the strike
_WIDEST = 0.25  # of the line's length: how far a station may lie beside it without a warning
_CLEAR_ERROR, _CLEAR_SPREAD = 3.0, 20.0  # degrees: a strike with a larger error or scatter is not used
_LISTED = 6  # names in a message


@dataclass(frozen=True, eq=False)
class Observations:
    """Stations by rising `distances` (m) across strike. The x axis has the bearing `strike`, and y is distance.

    `values` and their floored `errors` are (period, station, component): ln Zxy, ln(-Zyx) and Ty; NaN where missing
    or not fitted. `places` are (station, 2): longitude and latitude. `phase_errors` are those of the imaginary parts,
    where they have floors of their own.
    """

    names: tuple[str, ...]
    distances: np.ndarray
    elevations: np.ndarray
    places: np.ndarray
    strike: float
    periods: np.ndarray
    values: np.ndarray
    errors: np.ndarray
    notes: tuple[str, ...]
    phase_errors: np.ndarray | None = None

    @property
    def part_errors(self) -> np.ndarray:
        """As (period, station, component, real or imaginary)."""
        return np.stack([self.errors, self.errors if self.phase_errors is None else self.phase_errors], axis=-1)

    def residuals(self, predicted: np.ndarray) -> np.ndarray:
        """Observed less predicted, with each part in its own errors."""
        difference, errors = self.values - predicted, self.part_errors
        return difference.real / errors[..., 0] + 1j * (difference.imag / errors[..., 1])

    @property
    def known(self) -> np.ndarray:
        return np.isfinite(self.values)

    @property
    def components(self) -> list[str]:
        """Those of which there are data."""
        return [name for place, name in enumerate(COMPONENTS) if self.known[..., place].any()]


def apparent_resistivity(periods: np.ndarray, log_z: np.ndarray) -> np.ndarray:
    """ρa = 0.2 T |Z|² in ohm m, from periods T in s and ln Z, of Z in (mV/km)/nT, whose first axis is period."""
    return 0.2 * (periods * np.exp(2 * log_z.real).T).T


def list_names(names: Sequence[str]) -> str:
    """The first few names, and a count of the rest."""
    text = ", ".join(names[:_LISTED])
    if len(names) > _LISTED:
        text += f" and {len(names) - _LISTED} more"
    return text


def check_enough(count: int, fewest: int, dimensions: int) -> None:
    """Refuse too few stations for an inversion in so many dimensions."""
    if count < fewest:
        simpler = " or ".join(f"{each}D" for each in range(1, dimensions))
        raise SfericError(
            f"a {dimensions}D inversion needs at least {_IN_WORDS.get(fewest, fewest)} stations, and has {count}; "
            f"give more, or invert in {simpler}"
        )


def impedance_notes(names: Sequence[str], known: np.ndarray, fewest: int, cure: str) -> list[str]:
    """A note on the stations that have no impedance to fit; or an error, if too few others are left.

    `known` marks the impedances that there are, as (period, station, element).
    """
    has_z = np.asarray(known.any(axis=(0, 2)))
    if has_z.sum() < fewest:
        count = plural(int(has_z.sum()), "station has", "stations have")
        raise SfericError(f"{count} impedances to fit, and at least {_IN_WORDS.get(fewest, fewest)} are needed; {cure}")
    without = [name for name, has in zip(names, has_z, strict=True) if not has]
    return [f"there is no impedance to fit at {list_names(without)}; {cure}"] if without else []


def _checked_points(stations: Sequence[TransferFunction]) -> np.ndarray:
    check_enough(len(stations), FEWEST_STATIONS, 2)
    points = positions(stations)
    if lost := [tf.station for tf, point in zip(stations, points, strict=True) if not np.isfinite(point).all()]:
        raise SfericError(
            f"there is no position for {list_names(lost)}; give its latitude and longitude, or leave it out",
            station=lost[0],
        )
    for first, second in np.argwhere(np.triu(distances(points, points) < _SAME_PLACE, 1)):
        raise SfericError(
            f"{stations[first].station} and {stations[second].station} have the same position; "
            "correct it, or leave one of them out",
            station=stations[first].station,
        )
    return points


def _strays(stations: Sequence[TransferFunction], points: np.ndarray) -> list[str]:
    """A note on stations that hardly belong to the line, such as a remote."""
    nearest = np.sort(distances(points, points), axis=1)[:, 1]
    alone = int(nearest.argmax())
    if len(points) > FEWEST_STATIONS and nearest[alone] > np.ptp(project_on_line(np.delete(points, alone, 0)).distance):
        name, gap = stations[alone].station, nearest[alone] / 1000
        return [f"{name} is {gap:.1f} km from the rest, more than their line is long; leave it out if it is a remote"]
    line = project_on_line(points)
    widest = _WIDEST * np.ptp(line.distance)
    beside = [tf.station for tf, offset in zip(stations, line.offset, strict=True) if abs(offset) > widest]
    if not beside:
        return []
    cure = "a section shows one line, so leave out what is not on it"
    return [f"the line is up to {np.abs(line.offset).max() / 1000:.1f} km from {list_names(beside)}; {cure}"]


def _found_strike(
    stations: Sequence[TransferFunction], across: float, options: Options2D, hint: float | None
) -> tuple[float, str]:
    """A strike and where it came from. Of two at right angles, the tipper chooses; or else the line is crossed."""
    band = options.shortest or 0.0, options.longest or np.inf
    axes = np.concatenate([tf.rotation for tf in stations])
    whole = np.concatenate([np.isfinite(tf.z[np.isfinite(tf.z).any(axis=(1, 2))]).all(axis=(1, 2)) for tf in stations])
    if hint is not None:
        angle, source = hint, "the project's rotation"
    elif 2 * whole.sum() < len(whole):
        angle, source = float(np.sort(axes)[len(axes) // 2]), "the files' axes, since Z has no diagonal to rotate with"
    elif (found := strike_or_none(stations, band, "phase-tensor")) and (
        found.error < _CLEAR_ERROR and found.spread < _CLEAR_SPREAD
    ):
        angle, source = round(found.angle), "the phase tensors"
    else:
        return round(across), "the normal to the line, since the data show none clearly"
    chosen, settled = settled_by_tipper(angle, stations, band)
    if settled:
        return round(chosen, 6), f"{source}, with the tipper settling the 90°"
    return round(float(wrap_angle(angle, 90, across)), 6), source


def _axes(
    stations: Sequence[TransferFunction], points: np.ndarray, options: Options2D, hint: float | None
) -> tuple[float, list[str]]:
    """The bearing of x, such that y runs the way of the line; and notes."""
    line, strike, notes = project_on_line(points).azimuth, options.strike, _strays(stations, points)
    if areal := along_line(stations).areal:
        notes.insert(0, areal)
    if strike is None:
        found, source = _found_strike(stations, line - 90, options, hint)
        strike = float(wrap_angle(found, 180))
        notes.append(f"the strike is taken as {strike:zg}°, from {source}; set strike to change it")
    band = options.shortest or 0.0, options.longest or np.inf
    by_tipper, settled = settled_by_tipper(strike, stations, band)
    if settled and abs(wrap_angle(by_tipper - strike, 180)) > 45:
        notes.append(
            f"the tipper points to a strike nearer {by_tipper:zg}° than {strike:zg}°, so TE and TM may be exchanged; "
            "check the strike"
        )
    crossing = abs(wrap_angle(strike - line, 180))
    facts = f"the line, of bearing {line:z.0f}°, is {crossing:.0f}° from the strike of {strike:zg}°"
    if crossing < _ALONG_STRIKE:
        raise SfericError(
            f"{facts}, and a line that runs along strike cannot be inverted in 2D; check the strike, "
            f"as {wrap_angle(strike + 90, 180):zg}° fits the impedances as well, or invert in 1D",
            setting="inversion.runs.strike",
        )
    if crossing < _OBLIQUE:
        notes.append(f"{facts}; distances are across strike, so they are {np.sin(np.radians(crossing)):.0%} of its own")
    return round(float(wrap_angle(strike, 180, line - 90)), 6), notes


def _measured(tf: TransferFunction, options: Options2D) -> tuple[np.ndarray, np.ndarray]:
    """Values (period, component) and errors (period, component, part) of a station in the axes of the strike."""
    modes = [curve(tf, element) for element in ("xy", "yx")]
    z = np.transpose([np.where(mode.z == 0, np.nan, mode.z) for mode in modes])
    relative = ratio(np.transpose([mode.z_err for mode in modes]), np.abs(z))
    tipper = tf.tipper[:, 1] * (1 if np.nansum(np.abs(tf.tipper)) else np.nan)  # some programs write zeros for none
    values = np.c_[np.log(np.abs(z)) + 1j * np.angle(z), tipper]
    floors = np.vstack([options.floors, [options.tipper_floor] * 2])
    errors = np.fmax(np.c_[relative, tf.tipper_err[:, 1]][..., None], floors)
    wanted = options.in_band(tf.periods)[:, None] & np.isin(COMPONENTS, options.components)
    return np.where(wanted, values, np.nan), errors


def _without_wrong_phases(values: np.ndarray, errors: np.ndarray, names: Sequence[str]) -> list[str]:
    """Blank them, and the rest of a curve that is mostly wrong. Gives notes."""
    wrong, known = out_of_quadrant(values[..., :2], errors[..., :2]), np.isfinite(values[..., :2])
    cure = "check the polarity of the channels, the sign of time and the strike"
    for mode, bad, total in zip(("TE", "TM"), wrong.sum(axis=(0, 1)), known.sum(axis=(0, 1)), strict=True):
        if 2 * bad > total:
            raise SfericError(f"{bad} of {total} {mode} phases are out of quadrant, which no 2D earth gives; {cure}")
    mostly = 2 * wrong.sum(axis=0) > known.sum(axis=0)
    values[..., :2][wrong | mostly] = np.nan
    notes = []
    if curves := [f"{names[station]} {COMPONENTS[mode].upper()}" for station, mode in np.argwhere(mostly)]:
        notes.append(f"most phases of {list_names(curves)} are out of quadrant, so those curves are left out; {cure}")
    if (few := wrong & ~mostly).any():
        where = list_names([names[station] for station in np.flatnonzero(few.any(axis=(0, 2))).tolist()])
        notes.append(f"{few.sum()} of {known.sum()} phases are out of quadrant, and are left out (at {where})")
    return notes


def _elevations(
    stations: Sequence[TransferFunction], along: np.ndarray, topography: bool
) -> tuple[np.ndarray, list[str]]:
    heights = np.array([tf.elevation for tf in stations])
    known = np.isfinite(heights)
    if not known.any() or not topography:
        return np.full(len(along), heights[known].mean() if known.any() else 0.0), []
    lost = [tf.station for tf in stations if not np.isfinite(tf.elevation)]
    notes = []
    if lost:
        notes.append(f"there is no elevation for {list_names(lost)}, so it is taken from the neighbours")
    return np.where(known, heights, np.interp(along, along[known], heights[known])), notes


def observe(
    stations: Sequence[TransferFunction], options: Options2D, hint: float | None = None
) -> tuple[Observations, np.ndarray]:
    """The observations, and each one's index in `stations`. `hint` is an angle that is the strike, or across it.

    A station's distance is east · cos(strike) - north · sin(strike), in metres from the first. The error of ln Z is
    max(σ / |Z|, floor), for its real and its imaginary part alike.
    """
    points = _checked_points(stations)
    strike, notes = _axes(stations, points, options, hint)
    along = points @ [np.cos(np.radians(strike)), -np.sin(np.radians(strike))]
    order = np.argsort(along, kind="stable")
    along, ordered = along[order] - along.min(), [stations[index] for index in order]
    names = tuple(tf.station for tf in ordered)
    periods = np.unique(np.concatenate([tf.periods for tf in ordered]))
    values = np.full((len(periods), len(ordered), len(COMPONENTS)), complex(np.nan, np.nan))
    errors = np.full((*values.shape, 2), np.nan)
    for index, tf in enumerate(ordered):
        rows = np.searchsorted(periods, tf.periods)
        values[rows, index], errors[rows, index] = _measured(rotate(tf, strike), options)
    notes += _without_wrong_phases(values, errors[..., 1], names)
    known = np.isfinite(values)
    cure = "a rotation needs all four elements of Z, so check the strike, the mode and the band of periods"
    notes += impedance_notes(names, known[..., :2], FEWEST_STATIONS, cure)
    notes += [
        f"no station has {name if name == 'tipper' else name.upper()} data, so none are fitted"
        for name in options.components
        if not known[..., COMPONENTS.index(name)].any()
    ]
    elevations, more = _elevations(ordered, along, options.topography)
    used, errors = known.any(axis=(1, 2)), np.where(known[..., None], errors, np.nan)
    values = np.where(known, values, complex(np.nan, np.nan))
    places = np.array([(tf.longitude, tf.latitude) for tf in ordered])
    of_real, of_phase = np.moveaxis(errors[used], -1, 0)
    apart = None if np.array_equal(of_real, of_phase, equal_nan=True) else of_phase
    found = Observations(
        names, along, elevations, places, strike, periods[used], values[used], of_real, (*notes, *more), apart
    )
    return found, order
