"""A station's curves as they are stored, and how they stand. Every use of a result comes through here."""

import contextlib
import functools
import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Literal

from mtcore.digests import digest
from mtcore.errors import SfericError
from mtcore.estimation.editing import without_masked
from mtcore.formats.files import read_bytes
from mtcore.formats.registry import read_transfer_function
from mtcore.formats.transfer.checks import with_position
from mtcore.formats.transfer.signs import flip_signs
from mtcore.processing.overrides import position_overrides
from mtcore.processing.splicing import splice
from mtcore.project import stamps
from mtcore.project.file import Project, is_project
from mtcore.project.outputs import edi_path
from mtcore.transfer import TransferFunction
from mtcore.workflows.stations import imported, provenance
from mtcore.workflows.stations.recordings import kind_of

State = Literal["new", "processed", "out of date", "accepted", "imported"]
_FINGERPRINT = re.compile("[0-9a-f]{16}")


def _source(project: Project, name: str) -> tuple[Path, tuple[str, ...] | None]:
    """The file of a station's curves, and the signs to reverse in it; None for a result of our own."""
    station = project.station(name)
    if kind_of(project, name) != "transfer function":
        return edi_path(project, name), None
    flips = station.overrides.flip
    return project.resolve(station.path), (*flips, "time") if station.overrides.conjugate else flips


@functools.lru_cache(4096)
def _checksum(path: Path, stamp: object) -> str:
    return provenance.values_checksum(read_bytes(path)) if stamp else ""


def curves_fingerprint(project: Project, name: str) -> str:
    """Of the numbers in a station's stored curves."""
    path, flips = _source(project, name)
    if flips is not None and len(runs := project.runs(name)) > 1:
        return digest([curves_fingerprint(project, run) for run in runs])
    changes = {} if flips is None else imported.changes_to_numbers(project.station(name).overrides)
    return digest(_checksum(path, stamps.on_disk(path)), flips or (), *([changes] if changes else []))


def _spliced(project: Project, runs: list[str], tf: TransferFunction) -> TransferFunction:
    """The first run's imported curves, with those of the site's other runs."""
    labels = [project.site_and_run(run)[1] for run in runs]
    for at, run in enumerate(runs[1:], 1):
        if other := transfer_function(project, run, masked=False):
            tf = splice(tf, other, names=("+".join(labels[:at]), labels[at]))
    return tf


def _marked_if_stale(project: Project, name: str, tf: TransferFunction) -> TransferFunction:
    if not provenance.is_whole(edi_path(project, name), tf.info):
        return tf.outdated(f"{name} is out of date, as its EDI was cut short or altered; process it again")
    if not provenance.is_current(project, name, tf.info, tf.findings):
        return tf.outdated(f"{name} is out of date, as its data or settings have changed; process it again")
    return tf


def mark_stale_files(stations: Sequence[TransferFunction], files: Sequence[Path]) -> list[TransferFunction]:
    """Curves that were read by their files' names. A project's own result says if it is out of date there.

    One whose project or recordings cannot be opened is taken as it is, as when only the EDIs were sent.
    """
    open_project, marked = functools.cache(Project), []
    for tf, file in zip(stations, files, strict=True):
        file = Path(os.path.abspath(file))  # noqa: PTH100 (as the project's folder is)
        if provenance.recorded_value(tf.info, "Fingerprint") and is_project(file.parent.parent):
            with contextlib.suppress(SfericError):
                project = open_project(file.parent.parent)
                name = next((name for name in project.names if edi_path(project, name) == file), None)
                if name and kind_of(project, name) == "recording":
                    tf = _marked_if_stale(project, name, tf)
        marked.append(tf)
    return marked


def transfer_function(project: Project, name: str, masked: bool = True) -> TransferFunction | None:
    """A station's last result, or its imported file, unrotated and unshifted; None if it has none yet.

    Periods that are `masked` altogether are missing. A result that is out of date says so in its findings.
    """
    station, (path, flips) = project.station(name), _source(project, name)
    if flips is None and not path.exists():
        return None
    tf = flip_signs(replace(read_transfer_function(path), station=name), flips or ())
    if flips is not None:
        tf = _spliced(project, project.runs(name), imported.correct_imported(tf, station.overrides))
    else:
        tf = _marked_if_stale(project, name, tf)
    tf = with_position(tf, position_overrides(station.overrides))
    return without_masked(tf, station.masks) if masked else tf


def acceptance_of(project: Project, name: str) -> str:
    """What `accepted` holds for the station as it is now."""
    path, flips = _source(project, name)
    if flips is None:
        return provenance.recorded_value(provenance.read_info(path), "Fingerprint")
    return curves_fingerprint(project, name)


def state_of(project: Project, name: str) -> State:
    """A station is accepted by its fingerprint. An imported one is also accepted by a word, such as `yes`."""
    accepted, (path, flips) = project.station(name).accepted, _source(project, name)
    if flips is not None:
        replaced = _FINGERPRINT.fullmatch(accepted) and accepted != curves_fingerprint(project, name)
        return "accepted" if accepted and not replaced else "imported"
    if not path.exists():
        return "new"
    info, findings = provenance.read_record(path)
    if not provenance.is_current(project, name, info, findings):
        return "out of date"
    return "accepted" if accepted and accepted == provenance.recorded_value(info, "Fingerprint") else "processed"
