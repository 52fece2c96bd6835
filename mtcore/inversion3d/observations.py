"""The stations of an area made ready for 3D inversion: checked, placed and given their error floors."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mtcore.errors import SfericError
from mtcore.geography import distances, project_on_line
from mtcore.inversion.observations import check_enough, impedance_notes, list_names
from mtcore.inversion3d.options import Options3D
from mtcore.tensor.profile import positions
from mtcore.tensor.rotation import rotation_matrices, square_axes
from mtcore.transfer import TransferFunction

COMPONENTS = ("Zxx", "Zxy", "Zyx", "Zyy", "Tx", "Ty")
XY, YX = 1, 2
FEWEST_STATIONS = 5
_SAME_PLACE = 0.5  # m
_NARROW = 0.05  # of the survey's length: a narrower one is a line, unless it is as wide as its stations are apart
_ONE_LINE = 0.25  # of its length: a wider survey is no line
USUAL_FLOOR, _LEAST_FLOOR = 5.0, 2.0  # %; the second is about the error of the mesh
_EVEN = 4.0  # the most by which even errors differ, but for the smallest and the largest tenth
_ODD_LEVEL = 300.0  # times the survey's apparent resistivity, either way


@dataclass(frozen=True, eq=False)
class Observations3D:
    """`values` and their floored `errors` are (period, station, `COMPONENTS`); NaN where missing or not fitted.

    Each station stays in its own axes, whose x has the bearing `axes` (period, station), so that no mask and no
    error is spread by a rotation. Z is in (mV/km)/nT. `places` are (station, 2): longitude and latitude. `points`
    are east and north of the survey's middle, in metres.
    """

    names: tuple[str, ...]
    places: np.ndarray
    points: np.ndarray
    elevations: np.ndarray
    periods: np.ndarray
    values: np.ndarray
    errors: np.ndarray
    axes: np.ndarray
    notes: tuple[str, ...] = ()

    @property
    def known(self) -> np.ndarray:
        return np.isfinite(self.values)

    @property
    def count(self) -> int:
        """Of real numbers."""
        return 2 * int(self.known.sum())

    @property
    def spacing(self) -> float:
        """The median distance from a station to the next, in metres."""
        return float(np.median(np.sort(distances(self.points, self.points), axis=1)[:, 1]))

    @property
    def apparent(self) -> np.ndarray:
        """ρa = 0.2 T |Z|² in ohm m, as (period, station, xy or yx)."""
        return 0.2 * self.periods[:, None, None] * np.abs(self.values[..., [XY, YX]]) ** 2


def turn_axes(values: np.ndarray, degrees: np.ndarray | float) -> np.ndarray:
    """(..., `COMPONENTS`) with the x axis turned clockwise: Z′ = R Z Rᵀ and T′ = T Rᵀ."""
    turn = rotation_matrices(np.broadcast_to(degrees, values.shape[:-1]))
    rows = values.reshape(*values.shape[:-1], 3, 2) @ np.swapaxes(turn, -1, -2)
    return np.concatenate([turn @ rows[..., :2, :], rows[..., 2:, :]], axis=-2).reshape(values.shape)


def components_of(tf: TransferFunction) -> tuple[np.ndarray, np.ndarray]:
    """Values and errors as (period, `COMPONENTS`)."""
    return np.c_[tf.z.reshape(-1, 4), tf.tipper], np.c_[tf.z_err.reshape(-1, 4), tf.tipper_err]


def error_floor(stations: Sequence[TransferFunction], options: Options3D) -> float:
    """In percent: that of the options; or 5, unless the errors of Zxy and Zyx are even and smaller.

    Errors from processing span decades, and a floor keeps the tiny ones from ruling the fit. Even errors were set
    by someone, or are those of known noise. A floor above them only hides what the data say, so it comes down to
    their median. A datum that states no error counts as a poor one.
    """
    if options.error_floor:
        return options.error_floor
    shares = []
    for tf in stations:
        values, errors = (each[options.in_band(tf.periods)][:, [XY, YX]] for each in components_of(tf))
        known = np.abs(values) > 0
        shares.append(100 * errors[known] / np.abs(values[known]))
    stated = np.concatenate(shares)
    if len(stated) == 0:
        return USUAL_FLOOR
    capped = np.where(stated > 0, np.minimum(stated, USUAL_FLOOR), USUAL_FLOOR)
    small, median, large = np.quantile(capped, [0.1, 0.5, 0.9]).tolist()
    return max(round(median, 1), _LEAST_FLOOR) if large < min(_EVEN * small, USUAL_FLOOR) else USUAL_FLOOR


def _measured(tf: TransferFunction, options: Options3D, floor: float) -> tuple[np.ndarray, np.ndarray]:
    """The floor of a row of Z is a share of that row's off-diagonal element, so a static shift leaves it as it is."""
    values, errors = components_of(tf)
    for pair in ([0, 3], [4, 5]):  # some programs write zeros for a tipper or a diagonal that they lack
        if not np.nansum(np.abs(values[:, pair])) and not np.nansum(errors[:, pair]):
            values[:, pair] = np.nan
    sizes = np.abs(values[:, [XY, YX]])
    sizes[sizes == 0] = np.nan
    values[:, :4][np.repeat(np.isnan(sizes), 2, axis=1)] = np.nan
    floors = np.c_[np.repeat(sizes, 2, axis=1) * floor / 100, np.full(sizes.shape, options.tipper_floor)]
    wanted = options.in_band(tf.periods)[:, None] & np.isin(COMPONENTS, options.components) & np.isfinite(values)
    return np.where(wanted, values, complex(np.nan, np.nan)), np.where(wanted, np.fmax(errors, floors), np.nan)


def gather_observations(stations: Sequence[TransferFunction], options: Options3D) -> Observations3D:
    """With no check of where the stations are."""
    stations = [square_axes(tf) for tf in stations]
    periods = np.unique(np.concatenate([tf.periods for tf in stations]))
    values = np.full((len(periods), len(stations), len(COMPONENTS)), complex(np.nan, np.nan))
    errors, axes = np.full(values.shape, np.nan), np.zeros(values.shape[:2])
    floor = error_floor(stations, options)
    for index, tf in enumerate(stations):
        rows = np.searchsorted(periods, tf.periods)
        values[rows, index], errors[rows, index] = _measured(tf, options, floor)
        axes[rows, index] = tf.rotation
    used = np.isfinite(values).any(axis=(1, 2))
    return Observations3D(
        tuple(tf.station for tf in stations),
        np.array([(tf.longitude, tf.latitude) for tf in stations]),
        positions(stations),
        np.array([tf.elevation for tf in stations]),
        periods[used],
        values[used],
        errors[used],
        axes[used],
    )


def _check_layout(data: Observations3D) -> list[str]:
    names, points = data.names, data.points
    if lost := [name for name, point in zip(names, points, strict=True) if not np.isfinite(point).all()]:
        cure = "give its latitude and longitude, or leave it out"
        raise SfericError(f"there is no position for {list_names(lost)}; {cure}", station=lost[0])
    apart = distances(points, points)
    for first, second in np.argwhere(np.triu(apart < _SAME_PLACE, 1)):
        cure = "correct it, or leave one of them out"
        raise SfericError(f"{names[first]} and {names[second]} have the same position; {cure}", station=names[first])
    nearest = np.sort(apart, axis=1)[:, 1]
    alone = int(nearest.argmax())
    across_rest = np.delete(np.delete(apart, alone, 0), alone, 1).max()
    if nearest[alone] > 2 * across_rest:
        raise SfericError(
            f"{names[alone]} is {nearest[alone] / 1000:.1f} km from the rest, which span {across_rest / 1000:.1f} km; "
            "correct its position, or leave it out if it is a remote",
            station=names[alone],
        )
    line = project_on_line(points)
    length, width = np.ptp(line.distance), np.ptp(line.offset)
    facts = f"{length / 1000:.1f} km long and {width / 1000:.1f} km wide"
    if width < min(max(_NARROW * length, 0.7 * data.spacing), _ONE_LINE * length):
        raise SfericError(f"the stations lie on a line, {facts}, which cannot fix a 3D model; invert them in 2D")
    if width < _ONE_LINE * length:
        return [f"the survey is {facts}, so the model is resolved in a narrow strip only"]
    return []


def _check_values(data: Observations3D) -> list[str]:
    """A few phases may leave their quadrant over a 3D earth, but not most of them."""
    z = data.values[..., [XY, YX]] * [1, -1]
    wrong, known = ((z.real < 0) | (z.imag < 0)).sum(axis=0), np.isfinite(z).sum(axis=0)
    cure = "check the polarity of the channels and the sign of time"
    if (2 * wrong.sum(axis=0) > known.sum(axis=0)).any():
        raise SfericError(f"{wrong.sum()} of {known.sum()} phases of Zxy and Zyx are out of quadrant; {cure}")
    notes = []
    if curves := [f"{data.names[at]} {('Zxy', 'Zyx')[mode]}" for at, mode in np.argwhere(2 * wrong > known)]:
        notes.append(f"most phases of {list_names(curves)} are out of quadrant; {cure}")
    levels = np.nansum(np.log(data.apparent), axis=(0, 2)) / np.where(known.any(axis=1), known.sum(axis=1), np.nan)
    if odd := [data.names[at] for at in np.flatnonzero(np.abs(levels - np.nanmedian(levels)) > np.log(_ODD_LEVEL))]:
        cure = "check its units and dipole lengths, or leave it out"
        notes.append(f"the resistivity at {list_names(odd)} is over {_ODD_LEVEL:g} times off the survey's; {cure}")
    return notes


def observe(stations: Sequence[TransferFunction], options: Options3D) -> Observations3D:
    """The observations of stations that can fix a 3D model; or else an error that says why they cannot."""
    check_enough(len(stations), FEWEST_STATIONS, 3)
    data = gather_observations(stations, options)
    notes = [text for tf in stations for text in tf.stale] + _check_layout(data)
    notes += impedance_notes(
        data.names, data.known[..., :4], FEWEST_STATIONS, "check the masks and the band of periods"
    )
    if not options.error_floor and (floor := error_floor(stations, options)) < USUAL_FLOOR:
        notes.append(f"the error floor is {floor:g}%, as the stated errors are even, and under the usual 5%")
    if options.tipper and not data.known[..., 4:].any():
        notes.append("no station has a tipper, so none is fitted")
    return replace(data, notes=(*notes, *_check_values(data)))
