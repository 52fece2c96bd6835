"""Which corrections apply to an imported transfer function, and what they do to it."""

from dataclasses import replace

import numpy as np

from mtcore.errors import SfericError
from mtcore.formats.base import ReadOptions
from mtcore.formats.transfer.checks import sensor_axes
from mtcore.formats.transfer.units import in_field_units
from mtcore.processing.options import Overrides
from mtcore.settings import Settings
from mtcore.transfer import TransferFunction

ONLY_IMPORTED = ("conjugate", "z_unit")
_AZIMUTHS = ("hx_azimuth", "hy_azimuth", "ex_azimuth", "ey_azimuth")
FOR_IMPORTED = ("latitude", "longitude", "elevation", "flip", *ONLY_IMPORTED, *_AZIMUTHS)


def _given(new: Settings, old: Settings) -> list[str]:
    """The fields that gain a value. One may always be taken back."""
    blank = type(old)()
    return [key for key in old.fields() if getattr(new, key) not in (getattr(old, key), getattr(blank, key))]


def _no_effect(name: str, key: str) -> str:
    cure = "give hx_azimuth, the true bearing of its x axis" if key == "declination" else "correct its recording"
    return f"{key} does not apply to {name}, which is an imported transfer function; {cure} instead"


def require_effect(name: str, new: Overrides, old: Overrides, read: ReadOptions, is_imported: bool) -> None:
    """Refuse a new correction that would do nothing. `read` is what the station has now."""
    keys = _given(new, old) + (_given(new, read) if isinstance(new, ReadOptions) else [])
    for key in keys:
        if is_imported and key not in FOR_IMPORTED:
            raise SfericError(_no_effect(name, key), station=name)
        if not is_imported and key in ONLY_IMPORTED:
            cure = "correct the gains or the polarity of its channels instead"
            raise SfericError(f"{key} applies only to an imported transfer function; {cure}", station=name)


def changes_to_numbers(overrides: Overrides) -> dict[str, object]:
    """Those of `correct_imported`, for a fingerprint."""
    return {key: value for key in ("z_unit", *_AZIMUTHS) if (value := getattr(overrides, key)) not in (None, "")}


def _with_bearings(tf: TransferFunction, overrides: Overrides) -> TransferFunction:
    """The stored axes are given their true bearings. Those not named keep their angle to Hx."""
    hx, hy, ex, ey = given = [getattr(overrides, key) for key in _AZIMUTHS]
    if all(each is None for each in given):
        return tf
    if np.ptp(tf.rotation):
        raise SfericError(f"the axes of {tf.station} turn with period, so no one bearing fits; remove its azimuths")
    hx = float(tf.rotation[0]) if hx is None else hx
    stored = zip((ex, ey, hx, hy), tf.skewed_axes or (0, 90, 0, 90), strict=True)
    bearing, axes = sensor_axes(*(hx + angle if own is None else own for own, angle in stored))
    turn = bearing - tf.rotation
    settled = [finding for finding in tf.findings if finding.setting == "overrides.hx_azimuth"]
    return replace(
        tf,
        rotation=tf.rotation + turn,
        tipper_rotation=tf.tipper_rotation + turn,
        skewed_axes=axes,
        findings=tuple(finding for finding in tf.findings if finding not in settled),
        warnings=tuple(note for note in tf.warnings if note not in [finding.text for finding in settled]),
    )


def correct_imported(tf: TransferFunction, overrides: Overrides) -> TransferFunction:
    """With its true unit and bearings, and a warning of each override that does not apply."""
    idle = [_no_effect(tf.station, key) for key in _given(overrides, Overrides()) if key not in FOR_IMPORTED]
    return _with_bearings(in_field_units(tf, overrides.z_unit, tf.station), overrides).warned(*idle)
