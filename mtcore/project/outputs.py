"""Where results go, and the gate that every output passes, so that none takes the place of data.

`check_output` holds for all. `check_own` adds a rule for files that Sferic names itself, and `check_in_results` one
for the app. The plain writers, such as `write_edi`, check nothing.
"""

import contextlib
import glob
import os
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import tomli

from mtcore.errors import SfericError
from mtcore.formats.files import decode, read_bytes, read_text, safe_name
from mtcore.formats.transfer.edi_syntax import PROGRAM
from mtcore.project.file import FILE_NAME, FORMAT, Project, is_project

RESULTS = "results"
"""The project's folder for all that it makes, but for the stations' EDIs."""

_HEAD_BYTES = 1 << 20
_PATH_KEYS = ("path", "more_paths", "base", "overlays", "calibration", "forward", "forward3d", "dem")
"""The keys of the project file that name an input, in whatever table."""
_SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg")
_FOUND_BY_SEARCH = ("calibration", "sounding")
"""The kinds of file that a project reads without naming them."""


def results_folder(project: Project, *parts: str) -> Path:
    """The project's folder of results, or a path within it."""
    return project.folder.joinpath(RESULTS, *parts)


def in_results(project: Project, path: Path) -> bool:
    return path.resolve().is_relative_to(results_folder(project).resolve())


def distinct_names(stems: Iterable[str], taken: Iterable[str] = ()) -> list[str]:
    """Names that differ from each other and from `taken` in more than letter case. Later ones are numbered."""
    used, names = {name.lower() for name in taken}, []
    for stem in stems:
        name, number = stem, 1
        while name.lower() in used:
            number += 1
            name = f"{stem}_{number}"
        used.add(name.lower())
        names.append(name)
    return names


def edi_paths_like(sources: Iterable[Path], folder: Path) -> list[Path]:
    """An EDI in `folder` for each source, under the source's own name."""
    sources = list(sources)
    suffixes = [source.suffix if source.suffix.lower() == ".edi" else ".edi" for source in sources]
    stems = distinct_names(source.stem for source in sources)
    return [folder / (stem + suffix) for stem, suffix in zip(stems, suffixes, strict=True)]


class _Taken:
    """What could clash with a station's EDI, in lower case. Made once, as a project may have many stations."""

    def __init__(self, project: Project) -> None:
        self.first_named = {name.lower(): name for name in reversed(project.names)}
        self.paths_by_file_name: dict[str, list[str]] = {}
        for run in project.all_runs:
            stored = project.station(run).path
            self.paths_by_file_name.setdefault(stored.replace("\\", "/").rpartition("/")[2].lower(), []).append(stored)


def edi_path(project: Project, name: str) -> Path:
    """`edi/NAME.edi`, unless that is an imported station's file or, in another letter case, an earlier station's."""
    if ("edi", name) not in project.memo:
        project.memo["edi", name] = _edi_path(project, name)
    return project.memo["edi", name]


def _edi_path(project: Project, name: str) -> Path:
    if _Taken not in project.memo:
        project.memo[_Taken] = _Taken(project)
    stem, taken = safe_name(name), project.memo[_Taken]
    if taken.first_named.get(name.lower(), name) != name:
        stem += f"_{zlib.crc32(name.encode(errors='replace')):08x}"
    path = project.folder / "edi" / f"{stem}.edi"
    alike = taken.paths_by_file_name.get(path.name.lower(), ())
    imported = any(os.path.normpath(project.resolve(stored)).lower() == str(path).lower() for stored in alike)
    return path.with_suffix(".sferic.edi") if imported else path


def check_output(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse to replace one of `inputs`, or a data file of a project: one among the inputs, or one above the path."""
    check_outputs([path], inputs)


def _companions(path: Path) -> Iterator[Path]:
    """The other files that writing this one may harm: a shapefile's further layers, and all that share its .prj."""
    suffix, stem = path.suffix.lower(), glob.escape(path.stem)
    if suffix == ".shp":
        yield from path.parent.glob(f"{stem}-*{path.suffix}")
    if suffix in (".shp", ".xyz") and os.path.isfile(path.with_suffix(".prj")):  # noqa: PTH113
        yield from path.parent.glob(f"{stem}.*")


def check_outputs(paths: Iterable[Path], inputs: Iterable[Path] = ()) -> None:
    """`check_output` for many paths, with each project read once."""
    touched = (each for path in paths for each in (path, *_companions(path)))
    existing = [path for path in touched if os.path.isfile(path)]  # noqa: PTH113 (this form never raises)
    inputs = list(inputs) if existing else []
    given = _identities(_with_parts(inputs))
    read = [each / FILE_NAME if each.is_dir() else each for each in inputs if is_project(each)]
    projects: dict[Path, _Data] = {}
    for path in existing:
        if _identities([path]) & given:
            raise SfericError("this is an input, which is never written to; choose another name or folder", path)
        # A link may lead into a project, or out of one.
        above = [folder / FILE_NAME for folder in (*path.absolute().parents, *path.resolve().parents)]
        for file in dict.fromkeys([*above, *read]):
            if file not in projects and os.path.isfile(file):  # noqa: PTH113
                projects[file] = _Data(file)
            if file in projects and projects[file].holds(path):
                raise SfericError(f"is data of a {FILE_NAME}, and is never written to; choose another name", path)


def check_own(path: Path, mark: str, cause: str = "exists and is not Sferic's own; choose another folder") -> None:
    """Where Sferic names the file, replace only its own earlier one, which holds the text `mark`."""
    if path.is_file() and mark not in read_text(path):
        raise SfericError(cause, path)


def check_in_results(project: Project, path: Path) -> None:
    """The app's rule: nothing outside `results/` is replaced. An empty folder may be filled."""
    taken = any(path.iterdir()) if path.is_dir() else path.exists()
    if taken and not in_results(project, path):
        cause = f"exists, and only files in {RESULTS}/ are written over; choose another name"
        raise SfericError(cause, project.relative(path))
    check_output(path)


def check_replaceable(path: Path) -> None:
    """`check_own` for a station's EDI, which is kept if another program wrote it or saved it again."""
    head = decode(read_bytes(path, _HEAD_BYTES)).upper() if path.is_file() else ""
    if ">=DEFINEMEAS" in head and f'PROGVERS="{PROGRAM}' not in head:
        raise SfericError("is another program's result; move it, or add it as a station", path, setting="project")


def check_not_data(path: Path) -> None:
    """`check_output`, with no inputs."""
    check_output(path)


def _with_parts(paths: Iterable[Path]) -> Iterator[Path]:
    """A shapefile stands for the files beside it too."""
    for path in paths:
        yield path
        if path.suffix.lower() == ".shp":
            yield from (path.with_suffix(case) for part in _SHAPEFILE_PARTS for case in (part, part.upper()))


def _identities(paths: Iterable[Path]) -> set[tuple[int, int]]:
    """Equal for one file under any name: through links, and in any letter case that the system allows."""
    found = set()
    for path in paths:
        with contextlib.suppress(OSError, ValueError):
            status = path.stat()
            found.add((status.st_dev, status.st_ino))
    return found


def _named_paths(value: Any, key: str = "") -> Iterator[str]:
    if isinstance(value, dict):
        for inner, item in value.items():
            yield from _named_paths(item, inner)
    elif isinstance(value, list):
        for item in value:
            yield from _named_paths(item, key)
    elif isinstance(value, str) and value and key in _PATH_KEYS:
        yield value


class _Data:
    """The files that a project reads. Its settings are not checked, so that a wrong one leaves the data guarded."""

    def __init__(self, file: Path) -> None:
        self._project = Project(file, f"format = {FORMAT}")
        try:
            table = tomli.loads(read_text(self._project.path))
        except (SfericError, tomli.TOMLDecodeError, RecursionError):
            table = None
        self._unreadable = table is None
        self._named = self._resolved(table)
        self._stations = self._resolved((table or {}).get("stations"))
        self._known = _identities([self._project.path, *_with_parts(self._named)])

    def _resolved(self, table: Any) -> list[Path]:
        paths = []
        for stored in _named_paths(table):
            with contextlib.suppress(SfericError):
                paths.append(self._project.resolve(stored))
        return paths

    def holds(self, path: Path) -> bool:
        from mtcore.formats.registry import detect

        own = _identities([path])
        if own & self._known:
            return True
        if in_results(self._project, path):
            return False
        with contextlib.suppress(SfericError):
            format_ = detect(path)
            if format_ and (self._unreadable or format_.kind in _FOUND_BY_SEARCH):
                return True
            if format_ and _identities([format_.anchor(path)]) & self._known:
                return True
        above = set(path.resolve().parents)
        near = (each for each in self._stations if (each if each.is_dir() else each.parent).resolve() in above)
        return any(own & _identities(_files_of(station)) for station in near)


def _files_of(station: Path) -> list[Path]:
    """The files of the recording that a path stands for: series, headers and calibrations."""
    from mtcore.formats.registry import identify, read_recording

    files: list[Path] = []
    with contextlib.suppress(SfericError):
        anchor, format_ = identify(station, "recording")
        files += [anchor, *format_.parts(anchor)]
        if len(set(files)) > 1:  # a lone table has no headers beside it, and is slow to read
            files += read_recording(anchor).files
    return files
