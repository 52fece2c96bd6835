"""Transfer functions: EDI and its relatives."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from mtcore.errors import SfericError
from mtcore.formats.base import Format
from mtcore.formats.table_writer import write_table
from mtcore.formats.transfer import edi, emtf_xml, j_file, table_file, z_file
from mtcore.formats.transfer.columns import transfer_columns
from mtcore.formats.transfer.edi_writer import write_edi
from mtcore.formats.transfer.modem import write_modem
from mtcore.transfer import ELEMENTS, TransferFunction

SUFFIXES = (".edi", ".zss", ".zrr", ".zmm", ".j")
"""Files that can be meant as nothing but transfer functions."""
_VARIANTS = {".edi": "edi", ".csv": "csv", ".xlsx": "csv", ".dat": "modem", ".data": "modem", ".modem": "modem"}


def describe(tf: TransferFunction) -> dict[str, Any]:
    """The facts that `sferic info` shows."""
    present = [f"z{name}" for name, at in ELEMENTS.items() if np.isfinite(tf.z[:, *at]).any()]
    present += [name for name, values in zip(("tx", "ty"), tf.tipper.T, strict=True) if np.isfinite(values).any()]
    return {
        "periods": len(tf.periods),
        "period_range_s": [tf.periods[0], tf.periods[-1]],
        "elements": present,
        "has_errors": bool(np.isfinite(tf.z_err).any() or np.isfinite(tf.tipper_err).any()),
        "rotation": tf.rotation[0] if np.ptp(tf.rotation) == 0 else "varies with period",
        "written_by": tf.header.get("PROGVERS"),
        "acquired_by": tf.header.get("ACQBY"),
        "acquired": tf.header.get("ACQDATE"),
    }


def variant_of(path: Path, variant: str = "") -> str:
    """`edi`, `csv` or `modem`: the one asked for, or the one that the suffix stands for."""
    chosen = variant.lower() or _VARIANTS.get(path.suffix.lower())
    if chosen is None or chosen not in _VARIANTS.values():
        raise SfericError(
            "a transfer function is written as .edi, .csv, .xlsx or .dat (ModEM); "
            "use one of those suffixes, or --format edi, csv or modem",
            path,
        )
    return chosen


def convert(value: TransferFunction, path: Path, variant: str = "") -> None:
    """Write one station as EDI, as a table, or for ModEM."""
    chosen = variant_of(path, variant)
    if chosen == "edi":
        write_edi(value, path)
    elif chosen == "csv":
        write_table(path, transfer_columns([value]))
    else:
        write_modem([value], path)


def _format(name: str, detect: Callable[[Path, bytes], bool], read: Callable[[Path], TransferFunction]) -> Format:
    return Format(name, "transfer function", detect, lambda path, options: read(path), describe=describe)


FORMATS = (
    _format("EMTF XML", emtf_xml.detect, emtf_xml.read_emtf_xml),
    _format("EDI", edi.detect, edi.read_edi),
    _format("EMTF Z-file", z_file.detect, z_file.read_z_file),
    _format("J-file", j_file.detect, j_file.read_j_file),
    Format(
        "impedance table", "transfer function", table_file.detect, table_file.read_transfer_table, describe=describe
    ),
)
