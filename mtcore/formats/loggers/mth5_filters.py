"""The response of an MTH5 channel, from the filters that its metadata name."""

import json
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from mtcore.formats.loggers.sites import number
from mtcore.formats.loggers.zen import VOLTS_PER_COUNT
from mtcore.response import Response

_FIELDS = {"mv/km": 1.0, "uv/m": 1.0, "mv/m": 1e3, "v/m": 1e6, "v/km": 1e3, "nt": 1.0, "ut": 1e3, "t": 1e9}
"""Each unit of a field, in mV/km or nT."""
_WORDS = {"digital": "", "milli": "m", "micro": "u", "µ": "u", "nano": "n", "kilo": "k", "per": "/"}
_WORDS |= {"volts?": "v", "teslas?": "t", "met(er|re)s?": "m", "counts?": "counts", r"\s": ""}
_KINDS = ("coefficient", "zpk", "fap", "time_delay", "fir")
_LOWEST_HZ, _PER_DECADE, _MOST_ROWS = 1e-7, 200, 100_000


class Unknown(Exception):
    """Says why a response cannot be told."""


@dataclass(frozen=True)
class Chain:
    """`scale` takes the stored values to `unit`. The FIR stages `firs` and the `delay` (s) are not in the response."""

    scale: float
    unit: str
    response: Response | None
    firs: tuple[str, ...] = ()
    delay: float = 0.0


def text_of(node: Any, key: str) -> str:
    value = node.attrs.get(key, "")
    value = value.decode(errors="replace") if isinstance(value, bytes) else str(value)
    return "" if value.lower() == "none" else value.strip()


def unit_of(node: Any, key: str = "units") -> str:
    """Such as `mv/km`, `nt` or `counts`."""
    unit = text_of(node, key).lower()
    for word, short in _WORDS.items():
        unit = re.sub(word, short, unit)
    return unit


def _listed(node: Any, key: str) -> list[Any]:
    value = node.attrs.get(key, [])
    if isinstance(value, str | bytes):
        text = text_of(node, key)
        value = json.loads(text) if re.match(r'\[\s*[\]"{]', text) else re.findall(r"[^,'\[\]]+", text)
    return [each.decode() if isinstance(each, bytes) else each for each in np.ravel(value).tolist()]


def _names(channel: Any) -> list[str]:
    """Of the stages that are still in the data. Older files use their flag `applied` in either sense."""
    stages = [each.get("applied_filter", each) for each in _listed(channel, "filters")]
    if stages:
        return [each["name"] for each in stages if each.get("applied", True)] or [each["name"] for each in stages]
    return [name.strip() for name in _listed(channel, "filter.name") if name.strip()]


def _stage(filters: Any, name: str) -> tuple[str, Any]:
    for kind in _KINDS if filters is not None else ():
        for spelling in (name, name.lower(), name.replace("/", " per ")):
            if spelling in filters.get(kind, ()):
                return kind, filters[kind][spelling]
    raise Unknown(f"its filter {name} is not in the file")


def _rows(stage: Any, name: str) -> np.ndarray:
    if name in stage and stage[name].size > _MOST_ROWS:
        raise Unknown(f"its {name} has over {_MOST_ROWS} rows")
    return stage[name][()] if name in stage else np.empty(0)


def _shape(kind: str, stage: Any, f: np.ndarray) -> np.ndarray:
    if kind == "fap":
        table = _rows(stage, "fap_table")
        table = table[(table["frequency"] > 0) & (table["amplitude"] > 0)]
        return Response(table["frequency"], table["amplitude"] * np.exp(1j * table["phase"]))(f)
    shape = np.full(len(f), number(stage.attrs.get("normalization_factor"), 1), complex)
    for name, power in (("zeros", 1), ("poles", -1)):
        roots = _rows(stage, name)
        for root in roots["real"] + 1j * roots["imag"] if roots.dtype.names else roots:
            shape *= (2j * np.pi * f - root) ** power
    return shape


def _gain(stage: Any) -> float:
    gain = number(stage.attrs.get("gain"), 1)
    # The mth5 package labels the ZEN's counts per volt as counts per millivolt.
    mislabelled = abs(gain * VOLTS_PER_COUNT - 1) < 1e-6 and unit_of(stage, "units_in") == "mv"
    return gain / 1000 if mislabelled else gain


def read_chain(channel: Any, name: str, filters: Any, rate: float) -> Chain:
    """The chain of the dataset `channel`, which holds the component `name`. `filters` is its survey's group."""
    unit, physical = unit_of(channel), "mV/km" if name[0] == "e" else "nT"
    stages = [(each, *_stage(filters, each)) for each in _names(channel)]
    units = [unit_of(stage, key) for key in ("units_in", "units_out") for *_, stage in stages]
    if unit in _FIELDS and not (text_of(channel, "filters") and set(units) <= _FIELDS.keys()):
        stages = []  # the data are calibrated, and the filters tell how
    field = next((each for each in (units if stages else [unit]) if each in _FIELDS), None)
    if field is None or field.endswith("t") != (name[0] == "h"):
        raise Unknown(f"its filters do not lead from {text_of(channel, 'units') or 'no unit'} to {physical}")
    gain = float(np.prod([_gain(stage) for _, kind, stage in stages if kind != "fir"])) / _FIELDS[field]
    shaped = [(kind, stage) for _, kind, stage in stages if kind in ("zpk", "fap")]
    delay = sum(number(stage.attrs.get("delay"), 0) for _, kind, stage in stages if kind == "time_delay")
    source, firs = " + ".join(each for each, *_ in stages), tuple(each for each, kind, _ in stages if kind == "fir")
    if not 1e-30 < abs(gain) < 1e30:
        raise Unknown(f"its filters have a gain of {gain:g}")
    if not shaped:
        return Chain(1 / gain, physical, Response(gain=gain, source=source), firs, delay)
    f = np.geomspace(_LOWEST_HZ, rate, int(_PER_DECADE * np.log10(rate / _LOWEST_HZ)))
    with np.errstate(all="ignore"):
        values = np.prod([_shape(kind, stage, f) for kind, stage in shaped], axis=0)
    if (known := np.isfinite(values) & (values != 0)).sum() < 2:
        raise Unknown("its filters have no response in common")
    # Plots are true at the frequency where the response is largest.
    scale = 1 / (gain * np.abs(values[known]).max())
    return Chain(scale, physical, Response(f[known], values[known], gain, source=source), firs, delay)
