"""Response tables: `freq_hz, ex_re, ex_im, ...`, by which Fourier coefficients are divided."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from mtcore.errors import SfericError
from mtcore.formats.base import Format, ReadOptions
from mtcore.formats.files import list_files, read_bytes
from mtcore.formats.table import peek_table, read_table
from mtcore.formats.table_writer import write_table
from mtcore.recording import COMPONENTS, Recording
from mtcore.response import Response

_FREQUENCY = ("freq_hz", "frequency_hz", "freq", "frequency")
_SUFFIXES = (".csv", ".txt", ".tsv", ".xlsx", ".xls")


def _detect(path: Path, head: bytes) -> bool:
    table = peek_table(path, head)
    return (
        table is not None
        and table.find(*_FREQUENCY) is not None
        and table.find(*(f"{name}_re" for name in COMPONENTS)) is not None
    )


def read_response_table(path: Path, options: ReadOptions) -> dict[str, Response]:
    table = read_table(path, options)
    column = table.find(*_FREQUENCY)
    responses = {}
    for name in COMPONENTS:
        real, imaginary = table.find(f"{name}_re"), table.find(f"{name}_im")
        if real is None and imaginary is None:
            continue
        if column is None or real is None or imaginary is None:
            raise SfericError(f"needs all of the columns freq_hz, {name}_re and {name}_im; add them", path)
        frequencies, parts = table.numbers(column), (table.numbers(real), table.numbers(imaginary))
        good = np.isfinite([frequencies, *parts]).all(axis=0) & (frequencies > 0) & np.any(parts, axis=0)
        if not good.any():
            raise SfericError(f"has no usable row for {name}; give responses that are not zero", path)
        values = parts[0][good] + 1j * parts[1][good]
        responses[name] = Response(frequencies[good], values, source=path.name)
    return responses


def _table_for(recording: Recording, options: ReadOptions) -> Path | None:
    given = Path(options.calibration) if options.calibration else None
    if given and given.is_file():
        if _detect(given, read_bytes(given, 4096)):
            return given
        if given not in recording.files:
            raise SfericError(
                "is not a calibration of this recording; a response table has the columns freq_hz, ex_re, ex_im, ...",
                given,
            )
        return None
    if any(channel.response and channel.response.source for channel in recording.channels):
        return None
    data = recording.files[0]
    tables = [
        path
        for path in list_files(given or data.parent)
        if path.suffix.lower() in _SUFFIXES and path not in recording.files
        if _detect(path, read_bytes(path, 4096))
    ]

    def shared(path: Path) -> str:
        return os.path.commonprefix([path.stem.lower(), data.stem.lower()])  # noqa: RUF071 (names, not paths)

    def belongs(path: Path) -> bool:
        """`A1_response.csv` belongs to `A1_counts.txt`, and `response.csv` to all beside it."""
        words = path.stem.lower().replace("-", "_").split("_")
        generic = words[0] in ("response", "responses", "calibration", "cal", "instrument")
        return generic or words[0] == data.stem.lower().replace("-", "_").split("_")[0]

    tables = sorted(tables if given else filter(belongs, tables), key=lambda path: -len(shared(path)))
    if len(tables) > 1 and shared(tables[0]) == shared(tables[1]):
        raise SfericError(f"{tables[0].name} and {tables[1].name} both fit; name one with --calibration", data)
    return tables[0] if tables else None


def with_response_table(recording: Recording, options: ReadOptions) -> Recording:
    """The recording calibrated by the table that is named, or that lies beside it, if there is one."""
    path = _table_for(recording, options)
    if path is None:
        return recording
    responses = read_response_table(path, options)
    channels = []
    for channel in recording.channels:
        if channel.name in responses:
            sign = float(np.sign(channel.scale))
            response = responses[channel.name].scaled(sign)
            channel = replace(channel, response=response, scale=sign, unit="counts")
        channels.append(channel)
    return replace(recording, channels=tuple(channels), files=(*recording.files, path))


def write_response_table(responses: dict[str, Response], path: Path) -> None:
    """Write CSV or Excel, at every frequency that a response lists."""
    at = np.unique(np.concatenate([r.frequencies for r in responses.values() if r.frequencies is not None]))
    columns = {"freq_hz": at}
    for name, response in responses.items():
        key, values = name.replace(" ", "_"), response(at)
        columns |= {f"{key}_re": values.real, f"{key}_im": values.imag}
    write_table(path, columns)


def describe_responses(responses: dict[str, Response]) -> dict[str, object]:
    known = np.concatenate([r.frequencies for r in responses.values() if r.frequencies is not None])
    return {"channels": list(responses), "lowest_hz": float(known.min()), "highest_hz": float(known.max())}


FORMATS = (Format("response table", "calibration", _detect, read_response_table, describe=describe_responses),)
