"""What the user decides about whole stations: their corrections and remotes, to trust, and which to drop."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from mtcore.errors import Progress, SfericError, no_progress
from mtcore.formats.registry import read_transfer_function
from mtcore.processing.options import Overrides
from mtcore.processing.overrides import with_gain
from mtcore.project.file import Keys, Project
from mtcore.project.schema.station import Corrections
from mtcore.project.stamps import lender_of, remote_of, why_remote
from mtcore.workflows.stations import imported
from mtcore.workflows.stations.recordings import kind_of, open_recording
from mtcore.workflows.stations.results import acceptance_of, state_of

BY_HAND = "none, as you chose"


def list_names(names: Sequence[str]) -> str:
    """For a message: the names if they are few, or else their number."""
    return ", ".join(names) if len(names) <= 3 else f"{len(names)} stations"


def acceptance(project: Project, names: Sequence[str], progress: Progress = no_progress) -> dict[Keys, Any]:
    """The changes that accept these results as they are now. Any later change to one ends its acceptance."""
    changes: dict[Keys, Any] = {}
    for done, name in enumerate(names):
        progress(done / len(names), name)
        if (state := state_of(project, name)) in ("new", "out of date"):
            raise SfericError(f"{name} is {state}; process it before accepting it", setting="process")
        changes["stations", name, "accepted"] = acceptance_of(project, name)
        changes |= {("stations", name, "again"): None} if project.station(name).again else {}
    return changes


def withdraw(project: Project, names: Sequence[str]) -> None:
    """Take an acceptance back."""
    project.edit({("stations", name, "accepted"): None for name in names}, f"withdraw {list_names(names)}")


def check_channels(name: str, overrides: Overrides, channels: Sequence[str]) -> None:
    """`channels` are the station's, if they are known."""
    coils = [each for each in ("hx", "hy", "hz") if getattr(overrides, f"{each}_coil", "")]
    named = (*overrides.swap, *overrides.flip, *with_gain(overrides), *coils)
    if channels and (absent := [each for each in named if each not in channels]):
        raise SfericError(f"{name} has no {absent[0]}; use {', '.join(channels)}")


def corrections_of(project: Project, name: str) -> Corrections:
    station = project.station(name)
    return Corrections.of(station.overrides, station.read)


def stored_calibration(project: Project, typed: str) -> str:
    """A calibration's path as the project stores it. It is sought from the project's folder, then the working one."""
    if not typed:
        return ""
    for path in (project.resolve(typed), Path(typed).expanduser()):
        if path.exists():
            return project.relative(path)
    raise SfericError("there is no such calibration file or folder; give its path from the project's folder", typed)


def _check_effect(project: Project, name: str, overrides: Overrides) -> None:
    station = project.station(name)
    try:
        is_imported = kind_of(project, name) == "transfer function"
    except SfericError:  # a correction may be what makes it readable
        return
    imported.require_effect(name, overrides, station.overrides, station.read, is_imported)
    if is_imported and imported.changes_to_numbers(overrides):
        imported.correct_imported(read_transfer_function(project.resolve(station.path)), overrides)


def correct(project: Project, name: str, overrides: Overrides, channels: Sequence[str] = ()) -> None:
    """Record what a station's files should have said. `Corrections` also set how they are read."""
    check_channels(name, overrides, channels)
    _check_effect(project, name, overrides)
    if not isinstance(overrides, Corrections):
        project.change(name, f"correct {name}", overrides=overrides)
        return
    old, read = project.station(name).read, overrides.read
    if read.calibration != old.calibration:
        read = replace(read, calibration=stored_calibration(project, read.calibration))
    if (lender := lender_of(project, name)) and (read.hx_coil, read.hy_coil) != (old.hx_coil, old.hy_coil):
        raise SfericError(f"{name} uses the coils of {lender}; correct their serials there")
    project.change(name, f"correct {name}", overrides=overrides.overrides, read=read)


def set_lenders(project: Project, lenders: Mapping[str, str]) -> None:
    """Give stations the H of others, in one edit, if their recordings fit together. An empty name takes that back."""
    changes: dict[Keys, Any] = {("stations", name, "h_from"): lender or None for name, lender in lenders.items()}
    trial = project.trial(changes)
    for name in lenders:
        if lender_of(trial, name):
            open_recording(trial, name)
    project.edit(changes, f"H of {list_names(list(lenders))}")


def set_remotes(project: Project, remotes: Mapping[str, str]) -> None:
    """Give stations their remotes, in one edit. An empty name is single-station processing."""
    changes: dict[Keys, Any] = {
        ("stations", name, "remote"): None if remote == project.defaults.remote else remote
        for name, remote in remotes.items()
    }
    for name, remote in remotes.items():
        # Otherwise a later search would take "none" for a choice that is yet to be made.
        changes["stations", name, "remote_why"] = None if remote or project.defaults.remote else BY_HAND
    project.edit(changes, f"remote of {list_names(list(remotes))}")


def remove_stations(project: Project, names: Sequence[str]) -> None:
    """Take stations out of the project, so that a later search leaves them out too. Their files stay."""
    others = [run for run in project.all_runs if project.site_and_run(run)[0] not in names]
    users = [name for name in others if remote_of(project, name) in names]
    # A remote that was chosen by measurement goes with its station. One that the user chose does not.
    measured = [name for name in users if why_remote(project, name)]
    users = [name for name in users if name not in measured]
    if users:
        raise SfericError(
            f"{remote_of(project, users[0])} is the remote of {list_names(users)}; choose another one first"
        )
    if users := [name for name in others if lender_of(project, name) in names]:
        raise SfericError(
            f"{lender_of(project, users[0])} gives its H to {list_names(users)}; choose another one first"
        )
    runs = [project.station(run) for name in names for run in project.runs(name, every=True)]
    paths = [path for run in runs for path in (run.path, *run.more_paths)]
    changes: dict[Keys, Any] = {("stations", name): None for name in names}
    changes |= {("stations", name, key): None for name in measured for key in ("remote", "remote_why")}
    for keys, own in [
        (("defaults",), project.defaults),
        *((("stations", run), project.station(run)) for run in others),
    ]:
        left = [other for other in own.more_remotes if other not in names]
        if len(left) < len(own.more_remotes) and (
            own is project.defaults or own.more_remotes != project.defaults.more_remotes
        ):
            changes[*keys, "more_remotes"] = left
    changes |= {("defaults", "remote"): None} if project.defaults.remote in names else {}
    project.edit(changes | {("ignore",): [*project.ignored, *paths]}, f"remove {list_names(names)}")
