"""Detects a file's format and reads it; writes the format that a suffix names."""

import contextlib
import functools
import importlib
import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from mtcore.errors import SfericError
from mtcore.findings import uncalibrated_finding
from mtcore.formats.base import (
    BY_NUMBERS,
    BY_SIGNATURE,
    HEAD_BYTES,
    Format,
    Kind,
    ReadOptions,
    by_priority,
    choose_writer,
)
from mtcore.formats.files import list_files, read_bytes
from mtcore.formats.strangers import stranger
from mtcore.formats.table import peek_table, read_table
from mtcore.formats.table.workbook import SIGNATURES
from mtcore.recording import Recording
from mtcore.transfer import TransferFunction
from mtcore.words import plural

# Each of these modules lists its FORMATS.
_FAMILIES = ("arrays", "loggers", "magnetic", "modem.listing", "phoenix", "response_table", "tdem", "transfer")


@functools.cache
def _formats() -> list[Format]:
    families = (importlib.import_module(f"mtcore.formats.{family}") for family in _FAMILIES)
    return by_priority(format_ for family in families for format_ in family.FORMATS)


def formats() -> Iterator[Format]:
    """Every format, from the highest priority down."""
    return iter(_formats())


def detect(path: Path, kind: Kind | None = None) -> Format | None:
    """The format of a file, of one kind or of any."""
    head = read_bytes(path, HEAD_BYTES)
    return next((f for f in formats() if kind in (None, f.kind) and head and f.detect(path, head)), None)


def scan(folder: Path, kind: Kind | None = None) -> dict[Path, Format]:
    """All that can be read in and below a folder. A recording appears once, by its anchor."""
    found: dict[Path, Format] = {}
    for parent, folders, _ in os.walk(folder):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        for path in list_files(Path(parent)):
            try:
                if (format_ := detect(path)) and kind in (None, format_.kind):
                    found.setdefault(format_.anchor(path), format_)
            except SfericError:
                continue
    return found


def _likeliest(found: dict[Path, Format], folder: Path) -> dict[Path, Format]:
    """Those with samples; then those that name their channels, unlike a log; then those not in a subfolder."""
    found = {path: format_ for path, format_ in found.items() if format_.parts(path)} or found
    found = {path: format_ for path, format_ in found.items() if not format_.is_bare(path)} or found
    return {path: format_ for path, format_ in found.items() if path.parent == folder} or found


def _why_not(path: Path) -> SfericError:
    """Why a file has no format. The table reader's own complaint, if it has one, is more exact."""
    from mtcore.formats.positions import holds_positions

    head = read_bytes(path, HEAD_BYTES)
    if not head:
        return SfericError("the file is empty; copy it again", path)
    if error := stranger(path, head):
        return error
    if head.startswith(SIGNATURES) or peek_table(path, head) or path.suffix.lower() in (".csv", ".tsv"):
        table = read_table(path)
        if holds_positions(table):
            cure = "import it as positions or as a map's overlay, or head its column of magnetic values"
            return SfericError(f"this is a table of positions; {cure}", path)
        found = f"the columns {', '.join(filter(None, table.labels)):.80}" if table.has_header else "no header"
        return SfericError(f"the table has {found}; name its columns as the manual's page on tables shows", path)
    return SfericError("the file is not in a format that Sferic reads; see the list of formats in the manual", path)


def identify(path: Path, kind: Kind | None = None) -> tuple[Path, Format]:
    """The file to read and its format. A folder must hold exactly one recording."""
    if path.is_dir():
        found = _likeliest(scan(path, kind or "recording"), path)
        if len(found) == 1:
            return next(iter(found.items()))
        if not found:
            raise SfericError(f"the folder holds no {kind or 'recording'}; check the path", path)
        names = ", ".join(item.name for item in list(found)[:6])
        raise SfericError(
            f"the folder holds {plural(len(found), kind or 'recording')} ({names}); "
            "name one of them, or make it a project",
            path,
            setting="project",
        )
    format_ = detect(path, kind)
    if format_ and format_.priority >= BY_SIGNATURE:
        return path, format_
    likeliest = detect(path) if kind else format_
    # A file with another kind's signature is not what its numbers could pass for, such as a series with no header.
    if format_ and likeliest and (format_.priority > BY_NUMBERS or likeliest.priority < BY_SIGNATURE):
        return path, format_
    if likeliest:
        raise _of_another_kind(path, likeliest, f"a {kind}")
    raise _why_not(path)


def _of_another_kind(path: Path, format_: Format, wanted: str) -> SfericError:
    held = "a file of readings" if format_.kind == "readings" else f"a {format_.kind}"
    return SfericError(f"this is {held} ({format_.name}); give {wanted} instead", path)


@contextlib.contextmanager
def naming_other_formats(path: Path, wanted: str, *kinds: Kind) -> Iterator[None]:
    """Around a reader that takes any table: if it fails on a file with another kind's signature, say what that is."""
    try:
        yield
    except SfericError:
        format_ = detect(path) if path.is_file() else None
        if format_ and format_.priority >= BY_SIGNATURE and format_.kind not in kinds:
            raise _of_another_kind(path, format_, wanted) from None
        raise


def read(path: str | Path, options: ReadOptions | None = None, kind: Kind | None = None) -> Any:
    """Read any supported file."""
    file, format_ = identify(Path(path), kind)
    return format_.read(file, options or ReadOptions())


def write(value: Any, path: str | Path, kind: Kind, variant: str = "") -> Format:
    """Write a value of this kind in the format that the suffix names, or that `variant` does. Gives that format."""
    format_ = choose_writer(formats(), kind, Path(path), variant)
    assert format_.write
    format_.write(value, Path(path))
    return format_


def read_recording(path: str | Path, options: ReadOptions | None = None) -> Recording:
    """Open a station from its folder or any one of its files. Samples are read only when needed."""
    from mtcore.formats.response_table import with_response_table

    options = options or ReadOptions()
    if options.calibration and not Path(options.calibration).exists():
        raise SfericError("there is no such calibration file or folder; check the path", options.calibration)
    file, format_ = identify(Path(path), "recording")
    if Path(path).is_dir() and not options.survey:
        options = replace(options, survey=str(path))
    if options.station and not format_.stations(file):
        raise SfericError("holds one station, so there is none to choose; leave out the station's name", file)
    recording = with_response_table(format_.read(file, options), options).with_declination(options.declination)
    if not recording.runs:
        raise SfericError("the recording holds no samples; copy its data files beside it", path)
    if unheeded := [c.name for c in recording.channels if options.coil(c.name, "") and not c.sensor]:
        note = f"{recording.label}: its calibration does not go by a coil's serial; remove {unheeded[0]}_coil"
        recording = replace(recording, warnings=(*recording.warnings, note))
    if missing := [channel.name for channel in recording.channels if channel.response is None]:
        files = recording.details.get("missing_calibrations")
        wanted = ", ".join(files) if isinstance(files, list) else "the calibration"
        note = (
            f"{recording.label}: UNCALIBRATED: no response for {', '.join(missing)}, so resistivity and "
            f"phase will be wrong; put {wanted} beside the data, or say where it is"
        )
        recording = recording.with_findings(uncalibrated_finding(note, *missing, setting="read.calibration"))
    return recording


def read_transfer_function(path: str | Path) -> TransferFunction:
    """Read an EDI file or one of its relatives."""
    return read(path, kind="transfer function")
