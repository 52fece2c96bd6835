"""Finds the TDEM sounding of each station, in a project or beside loose files."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from mtcore.errors import SfericError
from mtcore.formats.base import TextOptions
from mtcore.formats.files import list_files
from mtcore.formats.tdem import is_sounding, read_soundings
from mtcore.project.file import Keys, Project
from mtcore.project.outputs import RESULTS
from mtcore.project.schema.statics import SoundingFile
from mtcore.settings import unknown
from mtcore.sounding import Sounding
from mtcore.statics.pairing import Site, pair
from mtcore.statics.shift import Note
from mtcore.transfer import TransferFunction
from mtcore.workflows.curves.corrected import statics_of
from mtcore.workflows.curves.station_set import StationSet
from mtcore.workflows.stations.results import transfer_function

_SUFFIXES = (".usf", ".tem")
_FOLDER = re.compile(r"(?<![a-z])(td?em|usf|sounding|temfast)s?(?![a-z])", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Filed:
    """A sounding and its file, which may hold `several`."""

    sounding: Sounding
    path: Path
    several: bool = False

    def stored(self, project: Project) -> SoundingFile:
        return SoundingFile(path=project.relative(self.path), name=self.sounding.station if self.several else "")


def holds_soundings(path: Path) -> bool:
    """By its content, or by its suffix, so that a ruined one gets its line."""
    suffix = path.suffix.lower()
    return suffix in _SUFFIXES or (suffix != ".edi" and os.access(path, os.R_OK) and is_sounding(path))


def sounding_files(folder: Path, skipped: Iterable[Path] = ()) -> Iterator[Path]:
    """In a folder and below it."""
    left_out = {path.resolve() for path in skipped}
    for parent, folders, _ in os.walk(folder):
        folders[:] = sorted(n for n in folders if not n.startswith(".") and Path(parent, n).resolve() not in left_out)
        yield from (
            path for path in list_files(Path(parent)) if holds_soundings(path) and path.resolve() not in left_out
        )


def files_beside(paths: Iterable[Path]) -> list[Path]:
    """Soundings in the folders of these files, and in folders such as `tdem` that are in or next to those."""
    found: list[Path] = []
    for folder in dict.fromkeys(path.resolve().parent for path in paths):
        found += filter(holds_soundings, list_files(folder))
        for near in (*sorted(folder.glob("*/")), *sorted(folder.parent.glob("*/"))):
            found += sounding_files(near) if _FOLDER.search(near.name) else ()
    return list(dict.fromkeys(found))


def read_sounding_files(
    files: Iterable[Path], options: TextOptions | None = None
) -> tuple[list[Filed], list[SfericError]]:
    """Every sounding in the files, and the error of each file that is damaged."""
    found, skipped = [], []
    for path in files:
        try:
            soundings = read_soundings(path, options)
            found += [Filed(sounding, path, len(soundings) > 1) for sounding in soundings]
        except SfericError as error:
            skipped.append(error)
    return found, skipped


def read_filed(files: Iterable[Path], options: TextOptions | None = None) -> tuple[list[Filed], list[str]]:
    """The same, with a note on each file that is left out."""
    found, skipped = read_sounding_files(files, options)
    return found, [error.left_out for error in skipped]


def pair_soundings(
    stations: Sequence[TransferFunction], files: Sequence[Path], soundings: Sequence[Filed], reach: float
) -> tuple[list[Filed | None], list[str]]:
    """The sounding of each station, and notes. Either goes by its own name and by its file's."""
    sites = [Site((tf.station, file.stem), tf.latitude, tf.longitude) for tf, file in zip(stations, files, strict=True)]
    others = [
        Site(
            (each.sounding.station,) if each.several else (each.sounding.station, each.path.stem),
            each.sounding.latitude,
            each.sounding.longitude,
        )
        for each in soundings
    ]
    found: list[Filed | None] = []
    notes: list[str] = []
    for tf, (index, doubt) in zip(stations, pair(sites, others, reach), strict=True):
        found.append(own := None if index is None else soundings[index])
        if own:
            notes += own.sounding.warnings
            if doubt:
                text = f"{tf.station}: the sounding in {own.path.name} {doubt}; check that it belongs there"
                notes.append(Note(text, tf.station))
    return found, list(dict.fromkeys(notes))


def project_soundings(project: Project) -> tuple[list[Filed], list[str]]:
    """All the soundings in the project's folder, and notes."""
    skipped = [project.resolve(path) for path in (RESULTS, *project.ignored)]
    return read_filed(sounding_files(project.folder, skipped), statics_of(project).read)


def _named(project: Project, file: SoundingFile) -> Filed:
    path = project.resolve(file.path)
    soundings = read_soundings(path, statics_of(project).read)
    names = [sounding.station for sounding in soundings]
    if file.name and file.name not in names:
        raise SfericError(str(unknown("sounding", file.name, names)), path)
    return Filed(soundings[names.index(file.name) if file.name else 0], path, len(soundings) > 1)


def station_soundings(
    project: Project, stations: Sequence[TransferFunction], extra: Sequence[Path] = ()
) -> tuple[list[Filed | None], list[str]]:
    """The sounding that the project names for each station, or else one in its folder or among `extra` files."""
    settings = statics_of(project)
    found: list[Filed | None] = [None] * len(stations)
    notes: list[str] = []
    if any(tf.station not in settings.soundings for tf in stations):
        soundings, notes = read_filed(extra, settings.read) if extra else project_soundings(project)
        files = [project.resolve(project.station(tf.station).path) for tf in stations]
        found, doubts = pair_soundings(stations, files, soundings, settings.tdem.reach)
        notes += [doubt for doubt in doubts if not settings.soundings.keys() & getattr(doubt, "stations", ())]
    for index, tf in enumerate(stations):
        if file := settings.soundings.get(tf.station):
            try:
                found[index] = _named(project, file)
            except SfericError as error:
                found[index] = None
                notes.append(error.left_out)
    return found, notes


def station_sounding(project: Project, name: str) -> Sounding | None:
    """One station's sounding, if it has one."""
    if file := statics_of(project).soundings.get(name):
        return _named(project, file).sounding
    if not next(sounding_files(project.folder), None) or transfer_function(project, name) is None:
        return None
    stations = StationSet.of_project(project).stations
    own = station_soundings(project, stations)[0][[tf.station for tf in stations].index(name)]
    return own.sounding if own else None


def sounding_changes(
    project: Project, names: Sequence[str], soundings: Sequence[Filed | None]
) -> dict[Keys, SoundingFile]:
    """The edit that records which sounding each station has."""
    pairs = zip(names, soundings, strict=True)
    return {("statics", "soundings", name): own.stored(project) for name, own in pairs if own}
