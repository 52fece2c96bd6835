"""The curves of some stations, from a project or from files and folders. Commands, views and the report take one."""

import os
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np

from mtcore.errors import Progress, SfericError, no_progress
from mtcore.findings import Finding
from mtcore.formats.base import Format, TextOptions
from mtcore.formats.files import list_files, safe_name
from mtcore.formats.registry import detect, read_transfer_function
from mtcore.formats.transfer import SUFFIXES, without_listings
from mtcore.formats.transfer.survey_table import read_survey_table
from mtcore.geography import distances
from mtcore.project.file import Project, is_project
from mtcore.project.outputs import edi_path
from mtcore.project.schema.profile import PROFILE, LineSettings, ProfileSettings
from mtcore.project.schema.tensor import Treatment
from mtcore.project.stamps import serving
from mtcore.settings import unknown
from mtcore.tensor.profile import Profile, along_line, in_corridor, positions
from mtcore.transfer import TransferFunction
from mtcore.workflows.curves.corrected import remove_stored_shift
from mtcore.workflows.curves.treatment import apply_treatment, settings_of
from mtcore.workflows.stations.results import mark_stale_files, transfer_function

_SAME_PLACE_M = 15.0  # a remote that was entered once for each day is not its own neighbour
_FAR = 5  # times the usual spacing; a remote beyond that is no part of the line


class NotProcessed(SfericError):
    """A station of a project that has no curves yet."""

    @property
    def left_out(self) -> str:
        return f"{self.station} is not processed yet, and is left out"


def project_at(path: Path) -> Project | None:
    """The project that a path names, if it names one."""
    return Project(path) if is_project(path) else None


def project_among(paths: Sequence[Path]) -> Project | None:
    """A command takes one project, or any number of files and folders."""
    return project_at(paths[0]) if len(paths) == 1 else None


def transfer_files_in(folder: Path) -> Iterable[Path]:
    """Transfer functions by their content, and by their suffix, so that a ruined one gets its line."""
    found: dict[Path, Format | None] = {}
    for parent, folders, _ in os.walk(folder):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        for path in list_files(Path(parent)):
            format_ = detect(path, "transfer function") if os.access(path, os.R_OK) else None
            if format_ or path.suffix.lower() in SUFFIXES:
                found[path] = format_
    kept = without_listings({path: format_ for path, format_ in found.items() if format_})
    return [path for path, format_ in found.items() if path in kept or not format_]


def _files_among(paths: Sequence[Path], outputs: Path | None) -> list[Path]:
    files: dict[Path, Path] = {}
    for path in paths:
        found = [path]
        if path.is_dir():
            own = outputs.resolve() if outputs and not path.resolve().is_relative_to(outputs.resolve()) else None
            found = [file for file in transfer_files_in(path) if not (own and file.resolve().is_relative_to(own))]
        for file in found:
            files.setdefault(file.resolve(), file)
    return list(files.values())


@dataclass(frozen=True, eq=False)
class StationSet:
    """`files` has the file of each station. `skipped` says why each of the others is left out.

    `line` is the line that they were chosen for. `at_strike` is whether all were rotated to a strike.
    """

    stations: tuple[TransferFunction, ...] = ()
    files: tuple[Path, ...] = ()
    skipped: tuple[SfericError, ...] = ()
    project: Project | None = None
    line: LineSettings | None = None
    line_name: str = ""
    at_strike: bool = False

    @classmethod
    def open(
        cls,
        paths: Sequence[str | Path],
        names: Sequence[str] = (),
        progress: Progress = no_progress,
        outputs: Path | None = None,
        options: TextOptions | None = None,
    ) -> Self:
        """The named stations, or all, as they are stored. A damaged one is skipped, as long as any is left.

        `outputs` is a folder of the caller's earlier results, which is not searched. A table of many stations is read,
        with `options`, only if it is named itself: in a folder, it would repeat the EDIs beside it.
        """
        given = [Path(path) for path in paths]
        if project := project_among(given):
            return cls.of_project(project, names, progress).required(given[0])
        found = cls.of_files(_files_among(given, outputs), progress, given, options).required(given[0])
        if absent := [name for name in names if name not in found.names]:
            raise SfericError(str(unknown("station", absent[0], found.names)), given[0])
        return found.only(names) if names else found

    @classmethod
    def of_files(
        cls,
        files: Sequence[Path],
        progress: Progress = no_progress,
        tables: Collection[Path] = (),
        options: TextOptions | None = None,
    ) -> Self:
        """Those among `tables` may hold many stations."""
        stations, kept, skipped = [], [], []
        for done, file in enumerate(files):
            progress(done / len(files), "reading")
            try:
                own = (read_survey_table(file, options) if file in tables else []) or [read_transfer_function(file)]
                stations += own
                kept += [file] * len(own)
            except SfericError as error:
                skipped.append(error)
        return cls(tuple(mark_stale_files(stations, kept)), tuple(kept), tuple(skipped))

    @classmethod
    def of_project(cls, project: Project, names: Sequence[str] = (), progress: Progress = no_progress) -> Self:
        """The named stations, or all, unrotated and unshifted. It may be empty."""
        for name in names:
            project.station(name)
        stations, skipped, wanted = [], list[SfericError](), list(dict.fromkeys(names or project.names))
        for done, name in enumerate(wanted):
            progress(done / len(wanted), "reading")
            try:
                if tf := transfer_function(project, name):
                    stations.append(tf)
                else:
                    skipped.append(NotProcessed(f"{name} is not processed yet; process it first", station=name))
            except SfericError as error:
                error.station = name
                skipped.append(error)
        files = tuple(edi_path(project, tf.station) for tf in stations)
        return cls(tuple(stations), files, tuple(skipped), project)

    @property
    def names(self) -> list[str]:
        return [tf.station for tf in self.stations]

    @property
    def own_files(self) -> list[Path]:
        """What outputs are named after: each station's file, or its name where it shares a table with others."""
        counts, pairs = Counter(self.files), zip(self.names, self.files, strict=True)
        return [file.with_name(f"{safe_name(name)}.edi") if counts[file] > 1 else file for name, file in pairs]

    @property
    def sources(self) -> list[Path]:
        """The files that no output may replace."""
        if (project := self.project) is None:
            return [*self.files, *(Path(error.path) for error in self.skipped if error.path)]
        stored = [project.resolve(project.station(name).path) for name in project.names]
        return [*stored, *(edi_path(project, name) for name in project.names), project.path]

    @property
    def notes(self) -> list[str]:
        """A line on each station that is left out."""
        return [error.left_out for error in self.skipped]

    @property
    def findings(self) -> list[Finding]:
        return [finding for tf in self.stations for finding in tf.findings]

    @property
    def warnings(self) -> list[str]:
        """The notes, and the stations' own warnings."""
        return [*self.notes, *(text for tf in self.stations for text in tf.warnings)]

    def required(self, path: Path | None = None) -> Self:
        """Itself, or an error that says why it is empty."""
        if self.stations:
            return self
        if faults := [error for error in self.skipped if not isinstance(error, NotProcessed)]:
            raise faults[0] if faults[0].path else SfericError(str(faults[0]), path, station=faults[0].station)
        if len(self.skipped) == 1:
            raise NotProcessed(str(self.skipped[0]), path, station=self.skipped[0].station)
        if self.skipped:
            raise NotProcessed("no station is processed yet; process them first", path)
        if self.project:
            where = f"the line {self.line_name}" if self.line_name else "the profile"
            raise SfericError(f"no station is on {where}; choose some, or add some to the project", path)
        raise SfericError("there is no transfer function to read; name EDI files, or their folder", path)

    def only(self, names: Collection[str]) -> Self:
        kept = [index for index, tf in enumerate(self.stations) if tf.station in names]
        return replace(
            self,
            stations=tuple(self.stations[index] for index in kept),
            files=tuple(self.files[index] for index in kept),
            skipped=tuple(error for error in self.skipped if error.station in names or not error.station),
        )

    def each(self, change: Callable[[TransferFunction], TransferFunction]) -> Self:
        return replace(self, stations=tuple(map(change, self.stations)))

    def named_apart(self) -> Self:
        """Stations that share a name take their files' names."""
        counts, pairs = Counter(self.names), zip(self.stations, self.files, strict=True)
        renamed = (replace(tf, station=file.stem) if counts[tf.station] > 1 else tf for tf, file in pairs)
        return replace(self, stations=tuple(renamed))

    def _profile_settings(self) -> ProfileSettings:
        return self.project.section("profile", ProfileSettings) if self.project else ProfileSettings()

    def of_profile(self, name: str = "") -> Self:
        """Those of the project's line of this name, which then rotate to its strike. With no name, the profile's."""
        try:
            line = self._profile_settings().line(name)
        except SfericError as error:
            raise error.at(self.project.path) if self.project else error from None
        return replace(self.on(line), line_name="" if name == PROFILE else name)

    def on(self, line: LineSettings) -> Self:
        """Those that a line lists, or that lie in its corridor, or else all but distant remotes."""
        if line.stations:
            return replace(self.only(line.stations), line=line)
        if not line.ends:
            return replace(self.without_distant_remotes(), line=line)
        inside, bearing = in_corridor(self.stations, line.ends, line.corridor)
        names = {name for name, within in zip(self.names, inside, strict=True) if within}
        unread = {error.station for error in self.skipped}  # which may lie in it
        return replace(self.only(names | unread), line=replace(line, azimuth=bearing) if line.azimuth is None else line)

    def without_distant_remotes(self) -> Self:
        if self.project is None or len(self.stations) < 3:
            return self
        points = positions(self.stations)
        apart = distances(points, points)
        nearest = np.where(apart > _SAME_PLACE_M, apart, np.inf).min(axis=1)
        usual = np.median(nearest[np.isfinite(nearest)]) if np.isfinite(nearest).any() else np.inf
        distant = {name for name, gap in zip(self.names, nearest, strict=True) if gap > _FAR * usual}
        return self.only(set(self.project.names) - (distant & serving(self.project)))

    def treatments(self) -> list[Treatment]:
        """What the project does to each station. A line's strike stands in for any other angle but Swift's."""
        found = [settings_of(self.project).of(name) if self.project else Treatment() for name in self.names]
        if self.line is None or self.line.strike is None:
            return found
        return [each if each.swift else replace(each, angle=self.line.strike) for each in found]

    def rotated_to(self, strike: float | None) -> Self:
        """With x along this strike, if one is given."""
        return self if strike is None else self.rotated([Treatment(angle=strike)] * len(self.stations))

    def rotated(self, treatments: Sequence[Treatment] | None = None, progress: Progress = no_progress) -> Self:
        """Rotated, decomposed and smoothed, by default as the project says. A station with no Z left is skipped."""
        stations, files, skipped = list[TransferFunction](), [], list(self.skipped)
        treatments = treatments or self.treatments()
        for tf, file, treatment in zip(self.stations, self.files, treatments, strict=True):
            progress(len(stations) / len(self.stations), tf.station)
            result = apply_treatment(tf, treatment)
            if np.isfinite(tf.z).any() and not np.isfinite(result.z).any():
                cure = f"keep it at its stored angle of {tf.rotation[0]:zg}°"
                text = f"{tf.station} lacks elements of Z, so it cannot be rotated; {cure}"
                skipped.append(SfericError(text, station=tf.station))
            else:
                stations.append(result)
                files.append(file)
        at_strike = all(each.to_strike for each in treatments)
        return replace(self, stations=tuple(stations), files=tuple(files), skipped=tuple(skipped), at_strike=at_strike)

    def shifted(self) -> Self:
        """Freed of the project's static shifts."""
        project = self.project
        return self.each(lambda tf: remove_stored_shift(project, tf)) if project else self

    def corrected(self, treatments: Sequence[Treatment] | None = None) -> Self:
        """As they go into profiles, inversions and exports: rotated, and then shifted."""
        return self.rotated(treatments).shifted()

    def along_line(self, azimuth: float | None = None) -> Profile:
        """In order along a line of this bearing, of the project's, or of the one that fits best. It may be empty."""
        if azimuth is None:
            azimuth = (self.line or self._profile_settings()).azimuth
        return replace(along_line(self.stations, azimuth, self.notes), at_strike=self.at_strike, name=self.line_name)
