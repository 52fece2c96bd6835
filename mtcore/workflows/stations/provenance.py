"""The lines in an EDI's free text that say what made it, and whether that still holds."""

import bisect
import functools
import itertools
import json
import re
import zlib
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from mtcore.digests import digest
from mtcore.errors import SfericError
from mtcore.estimation.quality import GRADES, Quality
from mtcore.findings import Code, Finding
from mtcore.formats.files import list_files, read_bytes
from mtcore.formats.transfer.edi import read_edi
from mtcore.processing.options import Processing
from mtcore.project import old_stamps, stamps
from mtcore.project.file import Project
from mtcore.project.outputs import edi_path
from mtcore.project.runs import RUN_KEYS
from mtcore.recording import Recording
from mtcore.utc import seconds_covered
from mtcore.version import __version__
from mtcore.workflows.stations.recordings import open_recording

_INPUT = re.compile(r"^Input: (.*) \((\d+) bytes, CRC-32 (\w+), modified (\d+)\)$", re.MULTILINE)
_DIGEST = re.compile(r"^Settings digest(?: after a renaming)?: (.*)$", re.MULTILINE)
_MOST_LISTED = 12


def recorded_value(info: str, key: str) -> str:
    """The text after `key: ` in an EDI's free text; empty if there is none."""
    found = re.search(rf"^{key}: (.*)$", info, re.MULTILINE)
    return found[1] if found else ""


def recorded_quality(info: str) -> Quality | None:
    grade, _, reason = recorded_value(info, "Quality").partition(", ")
    return Quality(grade, reason) if grade in GRADES else None


def read_record(path: Path) -> tuple[str, tuple[Finding, ...]]:
    """A result's free text and findings; empty if the file is missing or damaged, or is no longer as it was written."""
    try:
        tf = read_edi(path)
        return (tf.info, tf.findings) if is_whole(path, tf.info) else ("", ())
    except SfericError:
        return "", ()


def read_info(path: Path) -> str:
    """The free text alone."""
    return read_record(path)[0]


def values_checksum(content: bytes) -> str:
    """Of an EDI's numbers, whatever its header and its line ends. Of another file, of all its words."""
    words = content.rpartition(b">=MTSECT")[2].split()
    return f"{zlib.crc32(b' '.join(words)):08x}"


def is_whole(path: Path, info: str) -> bool:
    """Whether a result with this free text holds the numbers that it was written with."""
    content = read_bytes(path)
    return b"\n>END" in content and recorded_value(info, "Values") in ("", values_checksum(content))


def _members(path: Path) -> list[Path]:
    """The files that an input stands for: `folder/*.suffix` is all of them."""
    return [file for file in list_files(path.parent) if file.suffix == path.suffix] if path.stem == "*" else [path]


def _inputs(files: Iterable[Path]) -> list[Path]:
    """A logger may write thousands of files, so a long series of them is one input."""
    series: dict[Path, list[Path]] = {}
    for file in dict.fromkeys(files):
        series.setdefault(file.parent / f"*{file.suffix}", []).append(file)
    whole = {key for key, own in series.items() if len(own) > _MOST_LISTED and set(own) == set(_members(key))}
    return [path for key, own in series.items() for path in ([key] if key in whole else own)]


def _as_it_was(path: Path, size: int) -> list[Path]:
    """An input's files, without those that the logger has added to a series since it had this size."""
    files = _members(path)
    sizes = list(itertools.accumulate(file.stat().st_size for file in files))
    return files[: bisect.bisect_right(sizes, size)] if size in sizes else files


def _stamp(files: Sequence[Path]) -> tuple[int, int]:
    """The size, and a number that changes with the time of the last change."""
    statuses = [file.stat() for file in files]
    return sum(status.st_size for status in statuses), sum(status.st_mtime_ns for status in statuses)


def _checksum(files: Sequence[Path]) -> str:
    """Of a series, the checksum of its files' checksums."""
    statuses = {file: file.stat() for file in files}
    sums = [_crc(file, s.st_size, s.st_mtime_ns, s.st_ctime_ns) for file, s in statuses.items()]
    return sums[0] if len(sums) == 1 else f"{zlib.crc32(''.join(sums).encode()):08x}"


@functools.lru_cache(4096)
def _crc(path: Path, *stamp: int) -> str:
    """A remote is an input of many stations, and is read once."""
    crc = 0
    with path.open("rb") as file:
        while block := file.read(1 << 22):
            crc = zlib.crc32(block, crc)
    return f"{crc:08x}"


def _folders(paths: Iterable[Path]) -> str:
    """Changes when a file appears beside the inputs, which may then belong to the recording."""
    from mtcore.formats.loggers import sites

    folders = sorted({folder for parent in {path.parent for path in paths} for folder in sites.run_folders(parent)})
    return old_stamps.digest(
        [[file.name for file in list_files(folder) if file.suffix != ".toml"] for folder in folders]
    )


def settings_lines(settings: Processing) -> list[str]:
    """One line for each setting, and for each item of a list."""
    lines = [f"Processed with Sferic {__version__}"]
    for key, value in settings.to_table(everything=True).items():
        items = value if isinstance(value, list) else [value]
        if settings.fields()[key].stage != "never":
            lines += [f"Setting {key}: {json.dumps(item, default=str)}" for item in items if item != ""]
    return lines


def run_lines(project: Project, name: str) -> list[str]:
    """What each run of a site had for itself, and why each remote was chosen."""
    lines = []
    for run in project.runs(name):
        own, label = project.station(run), project.site_and_run(run)[1]
        if label:
            table = {key: value for key, value in own.to_table().items() if key in RUN_KEYS and key != "remote_why"}
            lines.append(f"Run {label}: {json.dumps(table, default=str)}")
        if why := stamps.why_remote(project, run):
            lines.append(f"Remote{label and ' of '}{label}: {why}")
    return lines


def input_lines(project: Project, name: str, files: Iterable[Path], values: str = "") -> list[str]:
    """The inputs, and a fingerprint of them together with the settings and the checksum of the result's `values`."""
    paths = _inputs(files)
    members = [_members(path) for path in paths]
    sums = [_checksum(own) for own in members]
    settings = stamps.result(project, name)
    return [
        *(
            f"Input: {project.relative(path)} ({size} bytes, CRC-32 {crc}, modified {modified})"
            for path, (size, modified), crc in zip(paths, map(_stamp, members), sums, strict=True)
        ),
        f"Input folders: {_folders(paths)}",
        f"Settings digest: {settings}",
        f"Values: {values}",
        f"Fingerprint: {digest(settings, sums, values)}",
    ]


def with_digest(content: bytes, settings: str) -> bytes:
    """A result's EDI that also holds for these settings, which differ from its own in names alone."""
    line = rb"\g<0>\1Settings digest after a renaming: " + settings.encode() + rb"\2"
    return re.sub(rb"(?m)^([ \t]*)Settings digest: \w+(\r?\n)", line, content, count=1)


def remote_cover(project: Project, name: str, opened: Mapping[str, Recording]) -> str:
    """A digest of how much of each run its remotes cover, at each of their rates. `opened` has the `sources`."""
    seconds = [
        (rate, round(shared, 3))
        for run in project.runs(name)
        for other in stamps.sources(project, run)[1:]
        for rate in opened[other].rates
        if (shared := float(seconds_covered(opened[other].spans(rate), *opened[run].spans().T).sum()))
    ]
    return digest(seconds) if seconds else ""


def _same_data(project: Project, name: str, used: set[Path], cover: str) -> bool:
    """Whether the station is read from these files still. A remote may have gained files of other times."""
    opened = {run: open_recording(project, run) for run in stamps.sources(project, name)}
    files = {run: {file.resolve() for file in recording.files} for run, recording in opened.items()}
    every = set().union(*files.values())
    if every == used:
        return True
    own_are_old = all(files[run] <= used for run in project.runs(name))
    return bool(cover) and used < every and own_are_old and cover == remote_cover(project, name, opened)


def is_current(project: Project, name: str, info: str, findings: Sequence[Finding] | None = None) -> bool:
    """Whether the EDI with this free text was made from today's data and settings.

    Its `findings` are read from the station's result if they are not given.
    """
    inputs = [(project.resolve(path), size, crc, time) for path, size, crc, time in _INPUT.findall(info)]
    stored = _DIGEST.findall(info)
    if not inputs or not (
        stamps.result(project, name) in stored or old_stamps.settings_digest(project, name) in stored
    ):
        return False
    try:
        used: set[Path] = set()
        for path, size, crc, modified in inputs:
            now = _stamp(files := _as_it_was(path, int(size)))
            if now[0] != int(size) or (now[1] != int(modified) and _checksum(files) != crc):
                return False
            used.update(files)
        paths = [path for path, *_ in inputs]
        if findings is None:
            findings = read_record(edi_path(project, name))[1]
        # A missing calibration may turn up in any folder.
        calibrated = all(finding.code != Code.UNCALIBRATED for finding in findings)
        if calibrated and recorded_value(info, "Input folders") == _folders(paths):
            return True
        return _same_data(project, name, {file.resolve() for file in used}, recorded_value(info, "Remote cover"))
    except (OSError, SfericError):
        return False
