"""Time-domain EM soundings."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mtcore.formats.base import BY_HEADINGS, HEAD_BYTES, Format, ReadOptions, TextOptions
from mtcore.formats.files import read_bytes
from mtcore.formats.table_writer import TABLE_SUFFIXES
from mtcore.formats.tdem import plain, temfast, usf
from mtcore.sounding import Sounding

_Reader = Callable[[Path, TextOptions], list[Sounding]]
_KINDS: tuple[tuple[str, Callable[[Path, bytes], bool], _Reader], ...] = (
    ("USF", usf.detect, usf.read_usf),
    ("TEM-FAST", temfast.detect, temfast.read_temfast),
    ("TDEM table", plain.detect, plain.read_sounding_table),
)


def _reader(path: Path) -> _Reader | None:
    head = read_bytes(path, HEAD_BYTES)
    return next((read for _, detect, read in _KINDS if head and detect(path, head)), None)


def is_sounding(path: Path) -> bool:
    return _reader(path) is not None


def read_soundings(path: str | Path, options: TextOptions | None = None) -> list[Sounding]:
    """Every sounding in a file. What is neither USF nor TEM-FAST is tried as a table."""
    return (_reader(Path(path)) or plain.read_sounding_table)(Path(path), options or TextOptions())


def _first(path: Path, options: ReadOptions) -> Sounding:
    first, *others = read_soundings(path, options)
    note = f"{path}: holds {len(others) + 1} soundings; this is the first, and the static shifts use them all"
    return replace(first, warnings=(*first.warnings, note)) if others else first


def describe(sounding: Sounding) -> dict[str, Any]:
    rho = sounding.rho[np.isfinite(sounding.rho)]
    return {
        "layout": sounding.layout,
        "loop_m": list(sounding.loop) if np.isfinite(sounding.area) else None,
        "ramp_s": sounding.ramp,
        "gates": len(sounding.times),
        "gates_with_resistivity": len(rho),
        "times_s": [sounding.times[0], sounding.times[-1]],
        "resistivity_ohm_m": [rho.min(), rho.max()],
    }


_USF, _TEMFAST, _TABLE = (Format(name, "sounding", detect, _first, describe=describe) for name, detect, _ in _KINDS)
FORMATS = (
    _USF,
    _TEMFAST,
    # Its columns of numbers can pass for magnetic readings.
    replace(_TABLE, write=plain.write_sounding_table, suffixes=TABLE_SUFFIXES, priority=BY_HEADINGS + 10),
)
