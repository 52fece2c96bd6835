"""One column of numbers per file, with the component in the name: `HADEx.txt` or `BP02_day1.ex`.

An optional first line reads `# site channel rate unix_start count unit latitude longitude elevation`.
"""

import re
from dataclasses import dataclass, replace
from math import nan
from pathlib import Path

import numpy as np

from mtcore.errors import SfericError
from mtcore.formats.arrays.layout import channel_in, component, given_rate
from mtcore.formats.base import ReadOptions
from mtcore.formats.files import decode, list_files, read_bytes
from mtcore.formats.table import peek_table, read_table
from mtcore.recording import COMPONENTS, Recording

_NUMBER = r"([-+]?\d+\.?\d*(?:e[-+]?\d+)?)"
_HEADER = re.compile(
    r"#\s*(\S+)\s+[ehb][xyz]\s+" + _NUMBER + r"\s+" + _NUMBER + r"\s+\S+ +(\S+)(?:" + 3 * (" +" + _NUMBER) + ")?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class _Header:
    site: str = ""
    rate: float | None = None
    start: float | None = None
    unit: str = ""
    position: tuple[float, ...] = (nan, nan, nan)


def _header(path: Path) -> _Header:
    found = _HEADER.match(decode(read_bytes(path, 512)))
    if not found or not 1e-6 <= float(found[2]) <= 1e7 or abs(float(found[3])) > 1e10:
        return _Header()
    position = tuple(float(value or nan) for value in found.groups()[4:])
    return _Header(found[1], float(found[2]), float(found[3]), found[4], position)


def _split_name(path: Path) -> tuple[str, str] | None:
    """What the files of one station share, and this one's component."""
    if name := component(path.suffix[1:]):
        return re.sub(r"_?(nanotesla|microvoltpermeter)$", "", path.stem), name
    if name := component(path.stem[-2:]):
        return path.stem[:-2].rstrip("_-. "), name
    found = re.fullmatch(r"(..)[-_. ](.+)", path.stem)
    return (found[2], name) if found and (name := component(found[1])) else None


def _siblings(path: Path) -> dict[str, Path]:
    def family(file: Path) -> tuple[str, str] | None:
        parts = _split_name(file)
        return parts and (parts[0].lower(), "" if component(file.suffix[1:]) else file.suffix.lower())

    found = {parts[1]: f for f in list_files(path.parent) if family(f) == family(path) and (parts := _split_name(f))}
    return {name: found[name] for name in COMPONENTS if name in found}


def detect(path: Path, head: bytes) -> bool:
    table = peek_table(path, head) if _split_name(path) else None
    return table is not None and len(table.columns) == 1


def anchor(path: Path) -> Path:
    return next(iter(_siblings(path).values()), path)


def read(path: Path, options: ReadOptions) -> Recording:
    files = _siblings(path)
    headers = [_header(file) for file in files.values()]
    first = headers[0]
    if len({(header.rate, header.start) for header in headers}) > 1:
        raise SfericError("the channels' files differ in rate or start; cut them to the same times", path)
    columns = [read_table(file, options).numbers(0) for file in files.values()]
    count, warnings = min(map(len, columns)), []
    if count < max(map(len, columns)):
        warnings.append(f"{path}: the channels' files differ in length; the first {count} samples are used")
    flipped = {component(name[1:]) for name in options.channels if name.startswith("-")}
    start = options.start if first.start is None else first.start
    recording = Recording.from_array(
        np.array([column[:count] for column in columns]),
        first.rate or given_rate(options, path),
        list(files),
        start or 0.0,
        first.site or (_split_name(path) or ("",))[0] or path.resolve().parent.name,
    )
    return replace(
        recording,
        channels=tuple(
            channel_in(name, header.unit, -1.0 if name in flipped else 1.0)
            for name, header in zip(files, headers, strict=True)
        ),
        format="one file per channel",
        latitude=first.position[0],
        longitude=first.position[1],
        elevation=first.position[2],
        timed=start is not None,
        files=tuple(files.values()),
        warnings=tuple(warnings),
    )
