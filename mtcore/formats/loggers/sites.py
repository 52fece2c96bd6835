"""Which files belong to one station, and the recording that they make."""

import functools
import json
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from math import cos, hypot, isfinite, nan, radians
from pathlib import Path
from typing import Any, TypeVar

from mtcore.errors import SfericError
from mtcore.findings import Finding, uncalibrated_finding
from mtcore.formats.calibration_search import calibration_files as calibration_files
from mtcore.formats.files import list_files, read_text
from mtcore.formats.folders import above as above
from mtcore.formats.folders import run_folders as run_folders
from mtcore.formats.folders import site_folder
from mtcore.formats.folders import subfolders as subfolders
from mtcore.formats.loggers.pieces import Piece, assemble
from mtcore.recording import Recording

T = TypeVar("T")
_METRES_IN_A_DEGREE = 111_200
_MOST_JSON_BYTES = 20_000_000


@dataclass(frozen=True)
class Site:
    """Where a file was recorded, and by which logger. `name` is empty if the file has none."""

    name: str = ""
    serial: str = ""
    latitude: float = nan
    longitude: float = nan
    elevation: float = nan

    @classmethod
    def at(cls, name: str, serial: str, latitude: float, longitude: float, elevation: float) -> "Site":
        """Loggers write zeros when they have no fix."""
        if not (abs(latitude) <= 90 and abs(longitude) <= 360) or latitude == longitude == 0:
            return cls(name, serial)
        return cls(name, serial, latitude, longitude, elevation if abs(elevation) < 12_000 else nan)

    def is_same(self, other: "Site", metres: float) -> bool:
        east = ((self.longitude - other.longitude + 180) % 360 - 180) * cos(radians(self.latitude))
        apart = _METRES_IN_A_DEGREE * hypot(east, self.latitude - other.latitude)
        return (self.name, self.serial) == (other.name, other.serial) and not apart > metres


def per_file(size: int) -> Callable[[Callable[[Path], T]], Callable[[Path], T]]:
    """Keeps what a function gave for the last `size` files, for as long as they do not change."""

    def decorate(function: Callable[[Path], T]) -> Callable[[Path], T]:
        cached = functools.lru_cache(size)(lambda path, stamp: function(path))

        def read(path: Path) -> T:
            try:
                status = path.stat()
            except OSError:
                return function(path)
            return cached(path, (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns))

        return functools.update_wrapper(read, function)

    return decorate


def station_files(
    path: Path,
    site_of: Callable[[Path], Site],
    metres: float,
    warnings: list[str] | None = None,
    is_data: Callable[[Path], object] = lambda path: True,
) -> list[Path]:
    """The files with `path`'s suffix, here and in sibling run folders, of one logger and name within `metres`.

    One that cannot be read gets a warning, if by its name it `is_data`.
    """
    groups: list[tuple[Site, list[Path]]] = []
    site_of(path)
    folders = run_folders(path.parent)
    files = [file for folder in folders for file in list_files(folder) if file.suffix.lower() == path.suffix.lower()]
    for file in files:
        try:
            site = site_of(file)
        except SfericError as error:
            if warnings is not None and is_data(file):
                warnings.append(error.left_out)
            continue
        place = next((i for i, (known, _) in enumerate(groups) if known.is_same(site, metres)), len(groups))
        if place == len(groups):
            groups.append((site, []))
        known, members = groups[place]
        # A site without a position would match any other.
        groups[place] = known if isfinite(known.latitude) else site, [*members, file]
    mine = (members for _, members in groups if any(f.name == path.name and f.samefile(path) for f in members))
    return next(mine, [path])


def anchor_by(site_of: Callable[[Path], Site], metres: float) -> Callable[[Path], Path]:
    """A station's first file stands for it. A damaged file stands for itself, so that it is reported."""

    def anchor(path: Path) -> Path:
        try:
            return station_files(path, site_of, metres)[0]
        except SfericError:
            return path

    return anchor


def read_json(path: Path) -> dict[str, Any]:
    try:
        value = json.loads(read_text(path, _MOST_JSON_BYTES))
    except (ValueError, RecursionError) as error:
        raise SfericError(f"is not valid JSON ({error}); copy it again", path) from None
    return value if isinstance(value, dict) else {}


def number(value: Any, default: float = nan) -> float:
    """A header's value as a finite number, or else `default`."""
    try:
        return float(value) if isfinite(float(value)) else default
    except (TypeError, ValueError, OverflowError):
        return default


def no_dipole(path: Path, name: str) -> Finding:
    """For an E channel that stays a voltage."""
    text = f"{path}: UNCALIBRATED: the header has no dipole length; set {name}_length in the project"
    return uncalibrated_finding(text, name)


def recording_of(
    name: str,
    sites: Sequence[Site],
    pieces: Iterable[Piece],
    files: Sequence[Path],
    warnings: Sequence[str],
    missing: Iterable[str] = (),
) -> Recording:
    """A recording in the format called `name`. `missing` names the calibration files that were not found."""
    channels, runs, notes = assemble(pieces, files[0])
    site = next((site for site in reversed(sites) if isfinite(site.latitude)), sites[0])
    details = {"serial": site.serial, "missing_calibrations": list(dict.fromkeys(missing))}
    return Recording(
        site.name or site_folder(files[0]).resolve().name or files[0].stem,
        channels,
        runs,
        name,
        site.latitude,
        site.longitude,
        site.elevation,
        files=tuple(dict.fromkeys(files)),
        details={key: value for key, value in details.items() if value},
        warnings=tuple(dict.fromkeys((*warnings, *notes))),
    )


def describe(recording: Recording) -> dict[str, Any]:
    return {"files": len(recording.files), **recording.details}
