"""Writes ModEM data files, in its list format."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from mtcore.errors import SfericError
from mtcore.formats.files import write_text
from mtcore.formats.modem.stations import degrees_of
from mtcore.formats.transfer.modem_names import codes_of, write_names
from mtcore.geography import local_metres
from mtcore.transfer import TransferFunction

UNKNOWN_Z_ERROR, UNKNOWN_TIPPER_ERROR = 0.05, 0.03
"""ModEM needs an error on every datum: a share of the off-diagonal magnitude, and an absolute one."""
_SAME_PERIOD = 1e-4  # relative
_COLUMNS = "# Period(s) Code GG_Lat GG_Lon X(m) Y(m) Z(m) Component Real Imag Error"


def _bearing(stations: Sequence[TransferFunction]) -> float:
    angles = [tf.rotation[np.isfinite(tf.z).any(axis=(1, 2))] for tf in stations]
    angles += [tf.tipper_rotation[np.isfinite(tf.tipper).any(axis=1)] for tf in stations]
    every = np.concatenate(angles)
    if len(every) == 0:
        raise SfericError("there is no value to write; choose other stations")
    if np.abs((every - every[0] + 180) % 360 - 180).max() > 0.01 or any(tf.skewed_axes for tf in stations):
        raise SfericError(
            "ModEM needs all data in one pair of axes; rotate them to one bearing as you export", setting="rotate"
        )
    return float(every[0])


def _places(
    stations: Sequence[TransferFunction], bearing: float, elevations: bool, sites: np.ndarray | None
) -> tuple[str, list[str]]:
    """The origin, and each station's columns from its code to its depth. X runs along the bearing."""
    latitudes, longitudes = np.array([(tf.latitude, tf.longitude) for tf in stations]).T
    lost = [tf.station for tf in stations if np.isnan(tf.latitude + tf.longitude + (tf.elevation if elevations else 0))]
    if lost and (len(stations) > 1 or elevations):
        raise SfericError(f"{lost[0]} has no position or elevation; give it", setting="overrides.latitude")
    latitudes, longitudes = np.nan_to_num(latitudes), np.nan_to_num(longitudes)
    east, north = local_metres(latitudes, longitudes).T
    turned = (north + 1j * east) * np.exp(-1j * np.radians(bearing))
    depths = [-tf.elevation if elevations else 0.0 for tf in stations]
    middle = longitudes[0] + np.mean((longitudes - longitudes[0] + 180) % 360 - 180)
    origin = (latitudes.mean(), middle)
    if sites is not None:
        turned, depths = sites[:, 0] + 1j * sites[:, 1], sites[:, 2].tolist()
        origin = degrees_of(-sites.mean(axis=0, keepdims=True), origin, bearing)[0]
    return f"{origin[0]:.6f} {origin[1]:.6f}", [
        f"{code:>12} {latitude:11.6f} {longitude:11.6f} {at.real:12.3f} {at.imag:12.3f} {depth:10.3f}"
        for code, latitude, longitude, at, depth in zip(
            codes_of([tf.station for tf in stations]), latitudes, longitudes, turned, depths, strict=True
        )
    ]


def _common_periods(stations: Sequence[TransferFunction]) -> np.ndarray:
    """ModEM solves once for each period, so those that differ only by rounding become one."""
    common = [0.0]
    for period in np.unique(np.concatenate([tf.periods for tf in stations])):
        if period > common[-1] * (1 + _SAME_PERIOD):
            common.append(period)
    return np.array(common[1:])


def _impedance(tf: TransferFunction, floor: float) -> tuple[np.ndarray, np.ndarray]:
    xy, yx = np.abs(tf.z[:, 0, 1]), np.abs(tf.z[:, 1, 0])
    size = np.where(np.isfinite(xy * yx), np.sqrt(xy * yx), np.fmax(xy, yx))[:, None]
    errors = tf.z_err.reshape(-1, 4)
    return tf.z.reshape(-1, 4), np.maximum(np.where(errors > 0, errors, UNKNOWN_Z_ERROR * size), floor * size)


def _tipper(tf: TransferFunction, floor: float) -> tuple[np.ndarray, np.ndarray]:
    return tf.tipper, np.maximum(np.where(tf.tipper_err > 0, tf.tipper_err, UNKNOWN_TIPPER_ERROR), floor)


def modem_text(
    stations: Sequence[TransferFunction],
    z_floor: float = 0.0,
    tipper_floor: float = 0.0,
    elevations: bool = False,
    sites: np.ndarray | None = None,
    datum: float | None = None,
) -> str:
    """`z_floor` is a share of sqrt|Zxy Zyx|. With `elevations`, Z(m) is the depth below sea level; otherwise 0.

    `sites` (n, 3) gives X, Y and Z(m) instead, and `datum` is then the elevation where Z(m) is 0.

    Positions and data are both in the grid's axes. ModEM would rotate the data again by any angle in the header, so
    that is 0, and the bearing is in the comment.
    """
    bearing = _bearing(stations)
    (origin, places), common = _places(stations, bearing, elevations, sites), _common_periods(stations)
    lines, remark = [], "; some stations are out of date" if any(tf.stale for tf in stations) else ""
    if round(bearing, 2):
        remark += f"; bearing {bearing:.2f}"
    if datum is not None:
        remark += f"; datum {datum:z.2f}"
    for kind, units, components, data, floor in (
        ("Full_Impedance", "[mV/km]/[nT]", ("ZXX", "ZXY", "ZYX", "ZYY"), _impedance, z_floor),
        ("Full_Vertical_Components", "[]", ("TX", "TY"), _tipper, tipper_floor),
    ):
        rows = {}  # a period that a station lists twice is written once
        for tf, place in zip(stations, places, strict=True):
            values, errors = data(tf, floor)
            periods = common[np.searchsorted(common, tf.periods, side="right") - 1]
            for i, j in np.argwhere(np.isfinite(values) & (errors > 0)):
                numbers = f"{values[i, j].real:14.6E} {values[i, j].imag:14.6E} {errors[i, j]:14.6E}"
                rows[periods[i], place, j] = f"{periods[i]:.6E} {place} {components[j]:>4} {numbers}"
        if rows:
            lines += [f"# Written by Sferic{remark}", _COLUMNS, f"> {kind}", r"> exp(+i\omega t)", f"> {units}"]
            counts = f"> {len({key[0] for key in rows})} {len({key[1] for key in rows})}"
            lines += ["> 0.00", f"> {origin}", counts, *rows.values()]
    return "\n".join([*lines, ""])


def write_modem(
    stations: Sequence[TransferFunction],
    path: str | Path,
    z_floor: float = 0.0,
    tipper_floor: float = 0.0,
    elevations: bool = False,
) -> None:
    """Write all the stations to one file. Missing values get no row. Shortened names are listed beside it."""
    try:
        text = modem_text(stations, z_floor, tipper_floor, elevations)
    except SfericError as error:
        raise error.at(path) from None
    write_text(Path(path), text)
    write_names([tf.station for tf in stations], Path(path))
