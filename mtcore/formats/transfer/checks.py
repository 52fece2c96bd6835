"""What every reader does last: zeros that stand for missing values go, and doubtful content gets a warning."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from math import isnan, nan
from pathlib import Path
from typing import Any

import numpy as np

from mtcore.errors import SfericError
from mtcore.findings import Code, Finding
from mtcore.formats.files import read_text
from mtcore.formats.transfer.numbers import MAX_BYTES, first_number
from mtcore.formats.transfer.signs import with_sign_findings
from mtcore.formats.transfer.units import with_unit_findings
from mtcore.transfer import TransferFunction

_GONE = complex(nan, nan)
_SAME_TIPPER = 1e-6  # a copied channel gives 1 and 0, to the digits that files keep
_LEAST_SINE = 0.1  # of the angle between a pair of sensors: about 6 degrees
_SQUARE_DEGREES = 0.051  # bearings are written to a tenth of a degree
POSITION = "overrides.latitude"
"""The setting that cures a missing or doubtful position."""


def doubt_position(tf: TransferFunction, *notes: str) -> TransferFunction:
    """With warnings that a position from elsewhere settles."""
    findings = (Finding("file", note, True, Code.FILE, POSITION) for note in notes)
    return replace(tf.warned(*notes), findings=(*tf.findings, *findings))


def _doubts(tf: TransferFunction) -> list[str]:
    notes = [finding.text for finding in tf.findings if finding.code == Code.UNCALIBRATED]
    for column, name in enumerate(("Hx", "Hy") if tf.has_tipper else ()):
        if np.mean(np.abs(tf.tipper - np.eye(2)[column]).sum(axis=1) < _SAME_TIPPER) > 0.5:
            notes.append(f"Hz is a copy of {name}; do not use the tipper")
    if tf.skewed_axes:
        notes.append("the sensors were not at right angles, and the numbers are in their axes; rotate to square them")
    return notes


def _without_zeros(tf: TransferFunction) -> TransferFunction:
    """No measurement is exactly zero. Only the diagonal of a model's response is, beside real off-diagonals."""
    blank = (tf.z == 0) & (~np.eye(2, dtype=bool) | ~np.nan_to_num(tf.z[:, :, ::-1]).astype(bool))
    no_tipper = ~np.nan_to_num(tf.tipper).any(axis=1, keepdims=True)
    return replace(tf, z=np.where(blank, _GONE, tf.z), tipper=np.where(no_tipper, _GONE, tf.tipper))


def check_curves(tf: TransferFunction, path: Path, trust_zeros: bool = False) -> TransferFunction:
    """A transfer function as a reader hands it over, with the file's name on each warning."""
    if lost := int(np.sum(~(tf.periods > 0) | np.isinf(tf.periods))):
        tf = tf.take(np.isfinite(tf.periods) & (tf.periods > 0))
        tf = tf.warned(f"{lost} of the frequencies are missing or not above zero, and are left out")
    tf = tf if trust_zeros else _without_zeros(tf)
    if not (np.isfinite(tf.z).any() or tf.has_tipper):
        raise SfericError("holds no value of impedance, resistivity or tipper; export the file again", path)
    # A doubt of the position that an earlier reading left in the file is judged anew.
    tf = replace(tf, findings=tuple(f for f in tf.findings if f.setting != POSITION or f.text in tf.warnings))
    if tf.latitude == 0 and tf.longitude == 0:
        tf = doubt_position(tf, "the position is 0, 0, which is likely a placeholder; give the true one")
    if abs(tf.latitude) > 90 or abs(tf.longitude) > 360:
        note = f"the position {tf.latitude:g}, {tf.longitude:g} is not on Earth; give the true one"
        tf = doubt_position(replace(tf, latitude=nan, longitude=nan), note)
    named = (replace(f, text=f"{path.name}: {f.text}") if f.text in tf.warnings else f for f in tf.findings)
    tf = replace(
        tf,
        findings=tuple(named),
        z_err=np.where(np.isfinite(tf.z), tf.z_err, nan),
        tipper_err=np.where(np.isfinite(tf.tipper), tf.tipper_err, nan),
        longitude=tf.longitude if isnan(tf.longitude) or abs(tf.longitude) <= 180 else (tf.longitude + 180) % 360 - 180,
        warnings=tuple(f"{path.name}: {note}" for note in dict.fromkeys((*tf.warnings, *_doubts(tf)))),
    )
    return with_unit_findings(with_sign_findings(tf, path.name), path.name)


def only_station(stations: Sequence[TransferFunction], path: Path) -> TransferFunction:
    if len(stations) > 1:
        raise SfericError(f"holds {len(stations)} stations; keep the rows of one, or export them as EDIs", path)
    return stations[0]


def with_position(tf: TransferFunction, position: Mapping[str, Any]) -> TransferFunction:
    """With a latitude, longitude or elevation from elsewhere, and without the warnings that these settle."""
    placed = "latitude" in position and "longitude" in position
    settled = {finding.text for finding in tf.findings if placed and finding.setting == POSITION}
    warnings = tuple(note for note in tf.warnings if note not in settled)
    findings = tuple(finding for finding in tf.findings if finding.text not in settled)
    return replace(tf, **position, warnings=warnings, findings=findings)


def read_checked(path: Path, parse: Callable[[str, str], TransferFunction], limit: int = MAX_BYTES) -> TransferFunction:
    """Read a file with `parse(text, name to fall back on)`, whose errors get the file's name."""
    text = read_text(path, limit).replace("\xa0", " ")
    try:
        tf = parse(text, path.stem)
    except SfericError as error:
        raise error.at(path) from None
    return check_curves(tf, path)


def sensor_axes(ex: float, ey: float, hx: float, hy: float) -> tuple[float, tuple[float, ...]]:
    """`rotation` and `skewed_axes` for numbers that refer to sensors of these bearings."""
    if not min(abs(np.sin(np.radians(ey - ex))), abs(np.sin(np.radians(hy - hx)))) > _LEAST_SINE:
        raise SfericError("two sensors of a pair have nearly one bearing; correct their azimuths in the header")
    axes = tuple(round((bearing - hx + 180) % 360 - 180, 6) for bearing in (ex, ey, hx, hy))
    return hx, () if np.allclose(axes, (0, 90, 0, 90), atol=_SQUARE_DEGREES, rtol=0) else axes


def stated_axes(text: str) -> tuple[float, ...]:
    """`skewed_axes` as our own files state it."""
    bearings = [first_number(word) for word in text.split()]
    if bearings and (len(bearings) != 4 or np.isnan(bearings).any()):
        raise SfericError(f"the skewed axes {text!r:.40} are not four bearings; export the file again")
    return sensor_axes(*bearings)[1] if bearings else ()
