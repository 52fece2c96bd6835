"""Reads SEG EDI files."""

import re
from math import nan
from pathlib import Path

import numpy as np

from mtcore.errors import SfericError
from mtcore.formats.files import decode, read_text
from mtcore.formats.table import parse_degrees
from mtcore.transfer import ELEMENTS, TransferFunction


def detect(path: Path, head: bytes) -> bool:
    return bool(re.search(r"(?im)^\s*>\s*(HEAD|=MTSECT|=DEFINEMEAS)", decode(head)))


def read_edi(path: Path) -> TransferFunction:
    found = re.findall(r"(?ms)^[ \t]*>(\S+)([^\n]*)\n(.*?)(?=^[ \t]*>|\Z)", read_text(path))
    blocks = {name.upper(): body for name, _, body in found}
    head = {k.upper(): v.strip('" ') for k, v in re.findall(r"(\w+) *=(.*)", blocks.get("HEAD", ""))}
    if "FREQ" not in blocks:
        raise SfericError("there is no >FREQ block; export the file again", path)
    count = len(blocks["FREQ"].split())

    def numbers(name: str) -> np.ndarray:
        try:
            values = np.array(blocks[name].split(), float).reshape(count) if name in blocks else np.full(count, nan)
        except ValueError:
            raise SfericError(f">{name} does not hold {count} numbers; export the file again", path) from None
        return np.where(np.abs(values) < 1e31, values, nan)

    z = [numbers(f"Z{name.upper()}R") + 1j * numbers(f"Z{name.upper()}I") for name in ELEMENTS]
    return TransferFunction.create(
        head.get("DATAID") or path.stem,
        1 / numbers("FREQ"),
        np.transpose(z).reshape(-1, 2, 2),
        z_err=np.sqrt([numbers(f"Z{name.upper()}.VAR") for name in ELEMENTS]).T.reshape(-1, 2, 2),
        tipper=np.transpose([numbers(f"T{a}R.EXP") + 1j * numbers(f"T{a}I.EXP") for a in "XY"]),
        tipper_err=np.sqrt([numbers(f"T{a}VAR.EXP") for a in "XY"]).T,
        rotation=numbers("ZROT"),
        tipper_rotation=numbers("TROT.EXP"),
        latitude=parse_degrees(head["LAT"]) if "LAT" in head else nan,
        longitude=parse_degrees(head["LONG"]) if "LONG" in head else nan,
        elevation=float(head.get("ELEV", nan)),
        info="\n".join(line.strip() for line in blocks.get("INFO", "").strip().splitlines()),
    )
