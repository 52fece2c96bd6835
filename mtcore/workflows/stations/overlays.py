"""Curves to lay behind a station's own: another program's result, or the station before cleaning."""

import glob
from pathlib import Path

import numpy as np

from mtcore.errors import Progress, SfericError, no_progress, part_of
from mtcore.formats.files import safe_name
from mtcore.formats.registry import read_transfer_function
from mtcore.processing.joining import joined_estimate
from mtcore.processing.options import RAW
from mtcore.processing.overrides import end_to_end
from mtcore.project.file import Project
from mtcore.project.outputs import edi_path
from mtcore.project.stamps import remote_of, remote_runs
from mtcore.tensor.rotation import rotate
from mtcore.transfer import TransferFunction
from mtcore.workflows.stations.recordings import kind_of, open_recording
from mtcore.workflows.stations.results import transfer_function

_SUFFIXES = (".edi", ".xml", ".j", ".zss", ".zrr", ".zmm")
_EACH = "{station}"


def as_uncleaned(project: Project, name: str) -> Project:
    """A snapshot in which a station and its remote have none of the settings that `uncleaned_curves` goes without."""
    names = filter(None, (name, remote_of(project, name)))
    return project.trial({("stations", each, key): None for each in names for key in RAW.fields()})


def uncleaned_curves(project: Project, name: str, progress: Progress = no_progress) -> TransferFunction:
    """What the station gives with no filters, rejected time or masks. Nothing is written."""
    from mtcore.processing.pipeline import process

    if kind_of(project, name) != "recording":
        raise SfericError(f"{name} was imported, so it has no raw recording; choose another overlay")
    runs, estimates = project.runs(name), []
    for done, run in enumerate(runs):
        remotes = [open_recording(project, each) for each in remote_runs(project, run)]
        share = part_of(progress, done / len(runs), (done + 1) / len(runs))
        result = process(open_recording(project, run), end_to_end(*remotes) if remotes else None, RAW, share)
        estimates.append(result.estimate)
    return joined_estimate(estimates).tf


def run_curves(project: Project, name: str, progress: Progress = no_progress) -> dict[str, TransferFunction]:
    """What each of a site's runs gives alone, on or off, by its own name. One that gives nothing is left out."""
    from mtcore.workflows.stations.process import estimate_station

    runs, curves, errors = project.runs(name, every=True), {}, []
    for done, run in enumerate(runs):
        share, label = part_of(progress, done / len(runs), (done + 1) / len(runs)), project.site_and_run(run)[1]
        try:
            imported = transfer_function(project, run) if kind_of(project, run) != "recording" else None
            curves[label or name] = imported or estimate_station(project, run, share).tf
        except SfericError as error:
            errors.append(error)
    if not curves:
        raise errors[0]
    first = next(iter(curves.values()))
    return {label: in_axes_of(tf, first) for label, tf in curves.items()}


def namesakes(project: Project, name: str) -> list[str]:
    """Transfer functions with the station's name, up to two folders down, other than its own."""
    own = {edi_path(project, name), project.resolve(project.station(name).path)}
    pattern = f"{glob.escape(safe_name(name))}.*"
    paths = (path for depth in range(3) for path in project.folder.glob("*/" * depth + pattern))
    return sorted(project.relative(path) for path in paths if path.suffix.lower() in _SUFFIXES and path not in own)


def for_every_station(path: str, name: str) -> str:
    """A file that is named after the station stands for each station's file in that folder."""
    file = Path(path).expanduser()
    return str(file.with_stem(_EACH) if file.stem.lower() == name.lower() else file)


def read_overlay(project: Project, name: str, path: str) -> TransferFunction:
    """`path` is relative to the project, and may come from `for_every_station`."""
    return read_transfer_function(project.resolve(path.replace(_EACH, name)))


def in_axes_of(other: TransferFunction, tf: TransferFunction) -> TransferFunction:
    """`other`, rotated as `tf` is at the nearest period. Curves in different axes cannot be compared."""
    bearing = tf.rotation[np.abs(np.log(other.periods[:, None] / tf.periods)).argmin(axis=1)]
    same = np.allclose(bearing, other.rotation) and np.allclose(bearing, other.tipper_rotation)
    return other if same else rotate(other, bearing)
