"""Writes SEG EDI files, laid out as WinGLink writes them."""

import re
from datetime import UTC, datetime
from math import isfinite
from pathlib import Path

import numpy as np

from mtcore.field_layout import PREFIX, coil, dipole
from mtcore.formats.files import write_text
from mtcore.formats.transfer.edi_findings import finding_lines
from mtcore.formats.transfer.edi_section import COHERENCY_BLOCKS
from mtcore.formats.transfer.edi_syntax import PROGRAM, escape, fold_line, info_lines
from mtcore.formats.transfer.numbers import EMPTY
from mtcore.transfer import ELEMENTS, TransferFunction
from mtcore.version import __version__

_IDS = {"HX": "101.001", "HY": "102.001", "HZ": "103.001", "EX": "104.001", "EY": "105.001"}
_REMOTE_IDS = {"RX": "106.001", "RY": "107.001"}
_PROGDATE = "12/24/26"  # of the last change to this layout
_WRITTEN_ANEW = re.compile(r"DATAID|LAT|LONG?|ELEV|EMPTY|UNITS|FILEDATE|STDVERS|PROG\w+|MAXSECT|SKEWEDAXES|MEAS\..*")
_DATE = re.compile(r"\d\d/\d\d/\d\d")


def _degrees(value: float) -> str:
    """D:MM:SS.ssss. Between 0 and -1 it is decimal, because other programs lose the sign of -0:MM."""
    if -1 < value < 0:
        return f"{value:.8f}"
    minutes, seconds = divmod(round(abs(value) * 3600e4), 600_000)
    return f"{'-' if value < 0 else ''}{minutes // 60}:{minutes % 60:02d}:{seconds / 1e4:07.4f}"


def _quote(text: str) -> str:
    return '"' + re.sub(r"^ ", "%20", escape(text, also='"=')) + '"'


def _position(tf: TransferFunction) -> list[str]:
    angles = {"LAT": tf.latitude, "LONG": tf.longitude - 360 * (tf.longitude > 180)}
    lines = [f"{key}={_degrees(value)}" for key, value in angles.items() if isfinite(value)]
    if isfinite(tf.elevation):
        lines.append(f"ELEV={tf.elevation:.10g}")
    return lines


def _head(tf: TransferFunction) -> list[str]:
    kept = {"ACQBY": "", "FILEBY": "", "ACQDATE": ""} | {key.upper(): value for key, value in tf.header.items()}
    kept = {key: value for key, value in kept.items() if re.fullmatch(r"[A-Z][A-Z0-9_.]*", key)}
    skewed = [f'SKEWEDAXES="{" ".join(map(str, tf.skewed_axes))}"'] if tf.skewed_axes else []
    return [
        ">HEAD",
        f"DATAID={_quote(tf.station)}",
        *(f"{k}={v if _DATE.fullmatch(v) else _quote(v)}" for k, v in kept.items() if not _WRITTEN_ANEW.fullmatch(k)),
        f"FILEDATE={datetime.now(UTC):%m/%d/%y}",
        *_position(tf),
        *skewed,
        'STDVERS="SEG 1.0"',
        f'PROGVERS="{PROGRAM} {__version__}"',
        f"PROGDATE={_PROGDATE}",
        "MAXSECT=999",
        "EMPTY=1.0e+32",
    ]


def _measurements(tf: TransferFunction) -> list[str]:
    """The sensors as they lay, or else a standard layout. The angle blocks say where the data's axes point."""
    ids = {name: each for name, each in _IDS.items() if name != "HZ" or tf.has_tipper}
    ids |= {name: each for name, each in _REMOTE_IDS.items() if PREFIX + name in tf.header}
    lines = [">=DEFINEMEAS", "MAXCHAN=7", "MAXRUN=999", "MAXMEAS=9999", "UNITS=M", "REFTYPE=CART"]
    lines += [f"REFLOC={_quote(tf.station)}", *(f"REF{line}" for line in _position(tf))]
    for name, each in ids.items():
        block, azimuth = "E" if name[0] == "E" else "H", 90.0 * (name[1] == "Y")
        standard = dipole(azimuth, 1.0) if block == "E" else coil(azimuth)
        lines.append(f">{block}MEAS ID={each} CHTYPE={name} {escape(tf.header.get(PREFIX + name, standard))}")
    lines += ["", ">=MTSECT", f"SECTID={_quote(tf.station)}", f"NFREQ={len(tf.periods)}"]
    return lines + [f"{name}={each}" for name, each in ids.items()]


def _block(title: str, values: np.ndarray) -> list[str]:
    cells = [f"{value:13.6e} " for value in np.where(np.isfinite(values), values, EMPTY).tolist()]
    return [f">{title} //{len(cells)}", *("".join(cells[i : i + 6]).rstrip() for i in range(0, len(cells), 6))]


def _complex_blocks(titles: list[str], values: np.ndarray, errors: np.ndarray) -> list[str]:
    known = np.isfinite(values)
    parts = (np.where(known, part, np.nan) for part in (values.real, values.imag, errors**2))
    return [line for title, part in zip(titles, parts, strict=True) for line in _block(title, part)]


def _data(tf: TransferFunction) -> list[str]:
    lines = [">!****FREQUENCIES****!", *_block("FREQ", tf.frequencies)]
    lines += [">!****IMPEDANCE ROTATION ANGLES****!", *_block("ZROT", tf.rotation), ">!****IMPEDANCES****!"]
    for name, (row, column) in ELEMENTS.items():
        titles = [f"Z{name.upper()}{part} ROT=ZROT" for part in ("R", "I", ".VAR")]
        lines += _complex_blocks(titles, tf.z[:, row, column], tf.z_err[:, row, column])
    if tf.has_tipper:
        lines += [">!****TIPPER PARAMETERS****!", *_block("TROT.EXP", tf.tipper_rotation)]
        for axis, values, errors in zip("XY", tf.tipper.T, tf.tipper_err.T, strict=True):
            lines += _complex_blocks([f"T{axis}{part}.EXP ROT=TROT" for part in ("R", "I", "VAR")], values, errors)
    if np.isfinite(tf.coherence).any():
        lines.append(">!****MULTIPLE COHERENCY WITH HX AND HY, NOT SQUARED****!")
    for (channel, name), squared in zip(COHERENCY_BLOCKS.items(), tf.coherence.T, strict=True):
        if np.isfinite(squared).any() and (channel != "HZ" or tf.has_tipper):
            lines += _block(f"{name} MEAS1={_IDS[channel]}", np.sqrt(np.maximum(squared, 0)))
    return lines


def edi_text(tf: TransferFunction) -> str:
    """A whole file, in ASCII."""
    info = [">INFO", *info_lines(tf.info), *finding_lines(tf.findings)]
    return "\n".join(map(fold_line, [*_head(tf), "", *info, "", *_measurements(tf), "", *_data(tf), ">END", ""]))


def write_edi(tf: TransferFunction, path: str | Path) -> None:
    """Write impedance, tipper and coherence, whole or not at all."""
    write_text(Path(path), edi_text(tf))
