"""Writes SEG EDI files, laid out as WinGLink writes them."""

from math import isfinite
from pathlib import Path

import numpy as np

from mtcore.formats.files import write_text
from mtcore.transfer import ELEMENTS, TransferFunction


def _sexagesimal(degrees: float) -> str:
    minutes, seconds = divmod(round(abs(degrees) * 3600, 4), 60)
    return f"{'-' if degrees < 0 else ''}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:07.4f}"


def _block(title: str, values: np.ndarray) -> list[str]:
    cells = [f"{value:14.6e}" for value in np.where(np.isfinite(values), values, 1e32)[:]]
    return [f">{title} //{len(cells)}", *("".join(cells[i : i + 6]) for i in range(0, len(cells), 6))]


def write_edi(tf: TransferFunction, path: str | Path) -> None:
    """Write impedance and tipper, whole or not at all."""
    place = {"LAT": tf.latitude, "LONG": tf.longitude}
    position = [f"{key}={_sexagesimal(value)}" for key, value in place.items() if isfinite(value)]
    position += [f"ELEV={tf.elevation:g}"] if isfinite(tf.elevation) else []
    lines = [">HEAD", f'DATAID="{tf.station}"', *position, 'STDVERS="SEG 1.0"', "EMPTY=1.0e+32", ">INFO"]
    lines += [f"  {line}" for line in tf.info.splitlines()]
    lines += [">=MTSECT", f'SECTID="{tf.station}"', f"NFREQ={len(tf.periods)}"]
    lines += _block("FREQ", tf.frequencies) + _block("ZROT", tf.rotation)
    for name, (row, column) in ELEMENTS.items():
        z, err = tf.z[:, row, column], tf.z_err[:, row, column]
        for suffix, values in (("R", z.real), ("I", z.imag), (".VAR", err**2)):
            lines += _block(f"Z{name.upper()}{suffix} ROT=ZROT", values)
    if tf.has_tipper:
        lines += _block("TROT.EXP", tf.tipper_rotation)
        for axis, t, err in zip("XY", tf.tipper.T, tf.tipper_err.T, strict=True):
            for suffix, values in (("R", t.real), ("I", t.imag), ("VAR", err**2)):
                lines += _block(f"T{axis}{suffix}.EXP ROT=TROT", values)
    write_text(Path(path), "\n".join([*lines, ">END", ""]))
