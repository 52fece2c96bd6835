"""What the user decides about whole stations: their corrections and remotes, to trust, and which to drop."""

from collections.abc import Mapping, Sequence
from typing import Any

from mtcore.errors import Progress, SfericError, no_progress
from mtcore.project import provenance
from mtcore.project.file import Keys, Project
from mtcore.project.recordings import remote_of
from mtcore.project.schema import Overrides
from mtcore.project.stations import state_of, transfer_function


def listed(names: Sequence[str]) -> str:
    """For a message: the names if they are few, or else their number."""
    return ", ".join(names) if len(names) <= 3 else f"{len(names)} stations"


def acceptance(project: Project, names: Sequence[str], progress: Progress = no_progress) -> dict[Keys, Any]:
    """The changes that accept these results as they are now. Any later change to one ends its acceptance."""
    changes: dict[Keys, Any] = {}
    for done, name in enumerate(names):
        progress(done / len(names), name)
        if (state := state_of(project, name)) in ("new", "out of date"):
            raise SfericError(f"{name} is {state}; process it before accepting it")
        tf = transfer_function(project, name)
        changes["stations", name, "accepted"] = (tf and provenance.recorded(tf.info, "Fingerprint")) or "yes"
    return changes


def withdraw(project: Project, names: Sequence[str]) -> None:
    """Take an acceptance back."""
    project.edit({("stations", name, "accepted"): None for name in names}, f"withdraw {listed(names)}")


def check_channels(name: str, overrides: Overrides, channels: Sequence[str]) -> None:
    """`channels` are the station's, if they are known."""
    if channels and (absent := [each for each in (*overrides.swap, *overrides.flip) if each not in channels]):
        raise SfericError(f"{name} has no {absent[0]}; use {', '.join(channels)}")


def correct(project: Project, name: str, overrides: Overrides, channels: Sequence[str] = ()) -> None:
    """Record what a station's files should have said."""
    check_channels(name, overrides, channels)
    project.change(name, f"correct {name}", overrides=overrides)


def set_remotes(project: Project, remotes: Mapping[str, str]) -> None:
    """Give stations their remotes, in one edit. An empty name is single-station processing."""
    changes: dict[Keys, Any] = {
        ("stations", name, "remote"): None if remote == project.defaults.remote else remote
        for name, remote in remotes.items()
    }
    project.edit(changes, f"remote of {listed(list(remotes))}")


def remove_stations(project: Project, names: Sequence[str]) -> None:
    """Take stations out of the project, so that a later search leaves them out too. Their files stay."""
    users = [name for name in project.names if name not in names and remote_of(project, name) in names]
    if users:
        raise SfericError(f"{remote_of(project, users[0])} is the remote of {listed(users)}; choose another one first")
    paths = [path for name in names for path in (project.station(name).path, *project.station(name).more_paths)]
    changes: dict[Keys, Any] = {("stations", name): None for name in names}
    changes |= {("defaults", "remote"): None} if project.defaults.remote in names else {}
    project.edit(changes | {("ignore",): [*project.ignored, *paths]}, f"remove {listed(names)}")
