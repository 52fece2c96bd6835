"""Finds what a survey folder holds, and adds what is new to its project."""

import os
import stat
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from mtcore.errors import SfericError
from mtcore.formats.base import Format, ReadOptions
from mtcore.formats.registry import identify, read_recording, read_transfer_function, scan
from mtcore.project import provenance
from mtcore.project.file import FILE_NAME, Keys, Project

RESULTS = "results"
"""The project's folder for all that it makes, but for the stations' EDIs."""


@dataclass
class Discovery:
    """Changes for the project file, a line on each thing added, and a line on each problem."""

    changes: dict[Keys, Any] = field(default_factory=dict)
    added: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def _free_name(wanted: str, path: Path, taken: set[str]) -> str:
    """Names differ in more than letter case, since they become file names."""
    numbered = (f"{wanted}_{number}" for number in range(2, len(taken) + 3))
    name = next(n for n in (wanted, path.stem, *numbered) if n.strip() and n.lower() not in taken)
    taken.add(name.lower())
    return name


def _stations(project: Project, found: dict[Path, Format], given: ReadOptions, into: Discovery) -> None:
    stations = [project.station(name) for name in project.names]
    known = {project.resolve(path).resolve() for s in stations for path in (s.path, *s.more_paths)}
    has_recordings = any(other.kind == "recording" for other in found.values())
    taken = {name.lower() for name in project.names}
    options = ReadOptions.from_table(project.defaults.read.to_table() | given.to_table())
    if options.calibration and not given.calibration:
        options = replace(options, calibration=str(project.resolve(options.calibration)))
    own = given.to_table() | ({"calibration": project.relative(given.calibration)} if given.calibration else {})
    for path, format_ in found.items():
        if format_.kind not in ("recording", "transfer function") or {path.resolve(), path.resolve().parent} & known:
            continue
        table: dict[str, Any] = {"path": project.relative(path)}
        try:
            if format_.kind == "recording":
                recording = read_recording(path, options)
                name, table = recording.station, table | ({"read": own} if own else {})
                into.warnings += recording.warnings
            else:
                tf = read_transfer_function(path)
                name = tf.station
                if has_recordings and path.parent.name == "edi" and provenance.recorded(tf.info, "Fingerprint"):
                    continue  # a result of one of the recordings
        except SfericError as error:
            into.warnings.append(f"{error} (left out)")
            continue
        name = _free_name(name, path, taken)
        into.changes["stations", name] = table
        into.added.append(f"{name}: {format_.name}, {table['path']}")


def discover(project: Project, found: dict[Path, Format], options: ReadOptions | None = None) -> Discovery:
    """What among the `found` files the project does not have yet."""
    discovery = Discovery()
    _stations(project, found, options or ReadOptions(), discovery)
    return discovery


def _contents(project: Project, folder: Path) -> dict[Path, Format]:
    skipped = [project.resolve(path).resolve() for path in (RESULTS, *project.ignored)]
    return {p: f for p, f in scan(folder).items() if not any(p.resolve().is_relative_to(s) for s in skipped)}


def init_project(folder: str | Path, options: ReadOptions | None = None) -> tuple[Project, Discovery]:
    """Write the folder's project file, or add the new files to the one that is there."""
    folder = Path(folder)
    if not folder.is_dir():
        raise SfericError("there is no such folder; name the folder that holds the survey", folder)
    project = Project(folder) if (folder / FILE_NAME).exists() else Project.new(folder)
    discovery = discover(project, _contents(project, folder), options)
    project.edit(discovery.changes, "add new files")
    project.save()
    return project, discovery


def open_project(path: str | Path, options: ReadOptions | None = None) -> tuple[Project, Discovery, Path | None]:
    """The project for a project file, a survey folder or any one readable file; and that file, if it is one.

    A new project is written only at its first edit: beside the data, or in the working folder if they are read-only.
    """
    path = Path(path)
    if path.suffix.lower() == ".toml":
        return Project(path), Discovery(), None
    file, format_ = (None, None) if path.is_dir() else identify(path)
    folder = path if file is None else path.parent
    home = next((f for f in (folder, folder.absolute().parent)[: 2 if file else 1] if (f / FILE_NAME).exists()), folder)
    if not (os.access(home, os.W_OK) and home.stat().st_mode & stat.S_IWUSR) and not (home / FILE_NAME).exists():
        home = Path(f"{folder.resolve().name}-sferic")
    exists = (home / FILE_NAME).exists()
    project = Project(home) if exists else Project.new(home)
    if file is None or format_ is None:
        discovery = Discovery() if exists else discover(project, _contents(project, folder), options)
    else:
        file = format_.anchor(file)
        discovery = discover(project, {file: format_}, options)
        if discovery.warnings and not discovery.changes:
            raise SfericError(discovery.warnings[0].removesuffix(" (left out)"))
    if exists:
        project.edit(discovery.changes, "add new files")
    return project if exists else Project.new(home, discovery.changes), discovery, file
