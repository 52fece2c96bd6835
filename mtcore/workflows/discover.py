"""Finds what a survey folder holds, and adds what is new to its project."""

import os
import re
import stat
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from mtcore.errors import SfericError
from mtcore.formats.base import Format, ReadOptions
from mtcore.formats.registry import detect, identify, read_recording, read_transfer_function, scan
from mtcore.formats.transfer import without_listings
from mtcore.project.file import FILE_NAME, Keys, Project, is_project
from mtcore.project.outputs import RESULTS, edi_path
from mtcore.workflows.stations import provenance
from mtcore.workflows.stations.arrivals import Arrivals
from mtcore.workflows.stations.overview import recording_facts
from mtcore.workflows.stations.recordings import kind_of, open_recording, resolve_options


@dataclass
class Discovery:
    """Changes for the project file, a line on each thing added, a line on each problem, and on each change."""

    changes: dict[Keys, Any] = field(default_factory=dict)
    added: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    updated: list[str] = field(default_factory=list)
    skipped: list[SfericError] = field(default_factory=list)
    """Why files were left out. Each is among the `warnings` too."""
    remotes: list[str] = field(default_factory=list)
    """Which remote each run was given, and why."""

    def skip(self, error: SfericError) -> None:
        self.skipped.append(error)
        self.warnings.append(error.left_out)


def free_name(wanted: str, path: Path, taken: set[str]) -> str:
    """Names differ in more than letter case, since they become file names."""
    numbered = (f"{wanted}_{number}" for number in range(2, len(taken) + 3))
    stem = path.parent.name if path.suffix.lower() == ".json" else path.stem  # every MTU-5C has a recmeta.json
    name = next(n for n in (wanted, stem, *numbered) if n.strip() and n.lower() not in taken)
    taken.add(name.lower())
    return name


def _unknown(project: Project, found: dict[Path, Format], into: Discovery) -> Iterator[tuple[Path, Format, str]]:
    """Each file that the project lacks, with the name within it if it can hold several stations."""
    known: dict[Path, set[str]] = {}
    for station in map(project.station, project.all_runs):
        for path in map(project.resolve, (station.path, *station.more_paths)):
            known.setdefault(path.resolve(), set()).add(station.read.station)
            # Another file may stand for the station than when it was added.
            if path not in found and path.is_file() and (format_ := detect(path)):
                known.setdefault(format_.anchor(path).resolve(), set()).add(station.read.station)
    for path, format_ in found.items():
        have = {name for place in (path.resolve(), *path.resolve().parents) for name in known.get(place, ())}
        try:
            names = format_.stations(path) or [""]
        except SfericError as error:
            into.skip(error)
            continue
        if format_.kind in ("recording", "transfer function") and not (have and len(names) == 1):
            yield from ((path, format_, name) for name in names if name not in have)


def station_of(project: Project, path: Path) -> list[str]:
    """The stations that are read from this file, or else the one whose result it is, if its recording is at hand."""
    sources = {name: project.resolve(project.station(name).path) for name in project.names}
    runs = [run for run in project.all_runs if project.resolve(project.station(run).path).resolve() == path.resolve()]
    own = list(dict.fromkeys(project.site_and_run(run)[0] for run in runs))
    return own or [n for n, s in sources.items() if edi_path(project, n).resolve() == path.resolve() and s.exists()]


def _options_to_store(project: Project, given: ReadOptions) -> dict[str, Any]:
    """What the user gave, with its paths from the project's folder. The project's own tree needs no mention."""
    paths = {key: project.relative(path) for key in ("calibration", "survey") if (path := getattr(given, key))}
    return {key: value for key, value in (given.to_table() | paths).items() if (key, value) != ("survey", ".")}


def _stations(project: Project, found: dict[Path, Format], given: ReadOptions, into: Discovery) -> None:
    has_recordings = any(other.kind == "recording" for other in found.values())
    taken = {name.lower() for name in project.names}
    own = _options_to_store(project, given)
    options = resolve_options(project, ReadOptions.from_table(project.defaults.read.to_table() | own))
    arrivals = Arrivals(project)
    # A recording keeps its own name where an EDI has the same.
    for path, format_, within in sorted(_unknown(project, found, into), key=lambda new: new[1].kind != "recording"):
        table: dict[str, Any] = {"path": project.relative(path)}
        facts = None
        try:
            if format_.kind == "recording":
                recording = read_recording(path, replace(options, station=within))
                read = own | ({"station": within} if within else {})
                name, table = recording.station, table | ({"read": read} if read else {})
                into.warnings += recording.warnings
                facts = recording_facts(project, recording)
            else:
                tf = read_transfer_function(path)
                name = tf.station
                ours = path.absolute().parent.name == "edi" and provenance.recorded_value(tf.info, "Fingerprint")
                if ours and (has_recordings or station_of(project, path)):
                    continue  # a result of one of the recordings
        except SfericError as error:
            into.skip(error)
            continue
        site = arrivals.site_for(facts) if facts else None
        name = site or free_name(name, path, taken)
        arrivals.add(name, table, facts)
        into.added.append(f"{name}: {'a further run, ' if site else ''}{format_.name}, {table['path']}")
    changes, into.remotes = arrivals.changes()
    into.changes |= changes
    into.warnings += arrivals.warnings


def _calibrate(project: Project, name: str, given: str, into: Discovery) -> None:
    keys, stored = ("stations", name, "read", "calibration"), project.relative(given)
    recording = open_recording(project.trial({keys: stored}), name)
    serves = any(file.resolve().is_relative_to(Path(given).resolve()) for file in recording.files)
    if not (serves and recording.calibrated) and _is_calibrated(project, name):
        lacks = recording.details.get("missing_calibrations")
        what = ", ".join(lacks) if isinstance(lacks, list) else "a calibration for it"
        into.warnings.append(f"{name} keeps its calibration, as {given} lacks {what}; add that, and give it again")
        return
    into.changes |= project.placed({keys: stored})
    into.updated.append(f"{name}: calibration from {stored}")
    into.warnings += recording.warnings


def _is_calibrated(project: Project, name: str) -> bool:
    try:
        return open_recording(project, name).calibrated
    except SfericError:
        return False


def set_calibration(project: Project, names: Iterable[str], given: str, into: Discovery | None = None) -> Discovery:
    """The changes that give these stations a calibration folder or file. Nothing is edited.

    A calibrated station that it would not serve is left as it is, with a warning: a survey may mix loggers.
    """
    into = into or Discovery()
    if not Path(given).exists():
        raise SfericError("there is no such calibration file or folder; check the path", given)
    for name in (run for each in names for run in project.runs(each, every=True)):
        station = project.station(name)
        try:
            if station.read.calibration != project.relative(given) and kind_of(project, name) == "recording":
                _calibrate(project, name, given, into)
        except SfericError as error:
            into.warnings.append(f"{error} ({name} keeps its calibration)")
    return into


def _magnetics(project: Project, found: dict[Path, Format], options: ReadOptions, into: Discovery) -> None:
    if not any(format_.kind in ("grid", "readings") for format_ in found.values()):
        return
    from mtcore.workflows.magnetics import surveys
    from mtcore.workflows.magnetics.finding import plan_surveys

    tables, gained = plan_surveys(project, found, options, into.warnings)
    taken = {name.lower() for name in surveys(project)}
    for path, table in tables.items():
        name = free_name(path.stem, path, taken)
        into.changes["magnetics", "surveys", name] = table
        files = ", ".join([table["path"], *table.get("more_paths", ())])
        base = f", with the base {', '.join(table['base'])}" if "base" in table else ""
        into.added.append(f"{name}: {found[path].name}, {files}{base}")
    for name, lists in gained.items():
        for key, paths in lists.items():
            into.changes["magnetics", "surveys", name, key] = paths
            into.added.append(f"{name}: {'base station' if key == 'base' else 'further day'}, {paths[-1]}")


def discover(project: Project, found: dict[Path, Format], options: ReadOptions | None = None) -> Discovery:
    """What among the `found` files the project does not have yet."""
    # TOML cannot hold the bytes of a name from an old code page.
    garbled = [path for path in found if re.search("[\ud800-\udfff]", project.relative(path))]
    discovery = Discovery()
    for path in garbled:
        discovery.skip(SfericError("its path is not Unicode text; rename it", path))
    found = {path: format_ for path, format_ in found.items() if path not in garbled}
    _stations(project, found, options or ReadOptions(), discovery)
    _magnetics(project, found, options or ReadOptions(), discovery)
    return discovery


def _contents(project: Project, folder: Path) -> dict[Path, Format]:
    skipped = [project.resolve(path).resolve() for path in (RESULTS, project.path.name, *project.ignored)]
    found = {p: f for p, f in scan(folder).items() if not any(p.resolve().is_relative_to(s) for s in skipped)}
    return without_listings(found)


def _discover_in(project: Project, folder: Path, options: ReadOptions | None) -> Discovery:
    """The survey's folder is another than the project's where the data are read-only."""
    options = options or ReadOptions()
    return discover(project, _contents(project, folder), replace(options, survey=options.survey or str(folder)))


def _writable(folder: Path) -> Path:
    """The folder for the project of these data: their own, or a new one in the working folder if that is read-only."""
    if (folder / FILE_NAME).exists() or (os.access(folder, os.W_OK) and folder.stat().st_mode & stat.S_IWUSR):
        return folder
    return Path(f"{folder.resolve().name}-sferic")


def find_new(project: Project, options: ReadOptions | None = None) -> Discovery:
    """What `init_project` would add. Nothing is edited."""
    return discover(project, _contents(project, project.folder), options)


def _record_dropped(project: Project) -> None:
    if project.value(("magnetics",)):  # only then is the import worth its time
        from mtcore.workflows.magnetics.migration import record_dropped

        record_dropped(project)


def init_project(folder: str | Path, options: ReadOptions | None = None) -> tuple[Project, Discovery]:
    """Write the folder's project file, or add the new files, and any calibration, to the one that is there."""
    folder = Path(folder)
    if not folder.is_dir():
        raise SfericError("there is no such folder; name the folder that holds the survey", folder)
    home = _writable(folder)
    project = Project(home) if (home / FILE_NAME).exists() else Project.new(home)
    discovery = _discover_in(project, folder, options)
    if options and options.calibration:
        set_calibration(project, project.names, options.calibration, discovery)
    project.edit(discovery.changes, "add new files")
    project.save()
    _record_dropped(project)
    return project, discovery


def open_project(path: str | Path, options: ReadOptions | None = None) -> tuple[Project, Discovery, Path | None]:
    """The project for a project file, a survey folder or any one readable file; and that file, if it is one.

    A new project is written only at its first edit: beside the data, or in the working folder if they are read-only.
    """
    path = Path(path)
    calibration = options.calibration if options else ""
    if is_project(path) and not path.is_dir():
        project = Project(path)
        discovery = set_calibration(project, project.names, calibration) if calibration else Discovery()
        project.edit(discovery.changes, "set the calibration")
        _record_dropped(project)
        return project, discovery, None
    file, format_ = (None, None) if path.is_dir() else identify(path)
    folder = path if file is None else path.parent
    home = next((f for f in (folder, folder.absolute().parent)[: 2 if file else 1] if (f / FILE_NAME).exists()), folder)
    home = _writable(home)
    exists = (home / FILE_NAME).exists()
    project = Project(home) if exists else Project.new(home)
    if file is None or format_ is None:
        discovery = Discovery() if exists else _discover_in(project, folder, options)
    else:
        file = format_.anchor(file)
        discovery = discover(project, {file: format_}, options)
        if discovery.warnings and not discovery.changes:
            raise discovery.skipped[0] if discovery.skipped else SfericError(discovery.warnings[0])
    if calibration:
        set_calibration(project, project.names if file is None else station_of(project, file), calibration, discovery)
    if exists:
        _record_dropped(project)
        project.edit(discovery.changes, "add new files")
    return project if exists else Project.new(home, discovery.changes), discovery, file
