"""TS2 to TS5: records of a tag and 24-bit scans."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from mtcore.errors import SfericError
from mtcore.formats.files import read_block, read_bytes
from mtcore.formats.phoenix import status
from mtcore.formats.phoenix.tbl import decode_stamp, encode_stamp
from mtcore.recording import Run
from mtcore.utc import merge_spans
from mtcore.words import plural

TAG = np.dtype(
    [
        ("stamp", "u1", 8),
        ("serial", "<u2"),
        ("scans", "<u2"),
        ("channels", "u1"),
        ("length", "u1"),
        ("status", "u1"),
        ("saturation", "u1"),
        ("reserved", "u1"),
        ("sample_bytes", "u1"),
        ("rate", "<u2"),
        ("rate_unit", "u1"),
        ("clock", "u1"),
        ("clock_error", "<i4"),
        ("spare", "u1", 6),
    ]
)
FULL_SCALE = 2**23
_RATE_UNITS = np.array([1, 60, 3600, 86400])
_SCAN_BYTES = 1 << 24  # mapped at a time while the tags are read


def _valid(tags: np.ndarray) -> np.ndarray:
    low, high = np.array([0, 0, 0, 1, 1, 0, 0, 19]), np.array([60, 59, 23, 31, 12, 99, 7, 20])
    return (
        ((tags["stamp"] >= low) & (tags["stamp"] <= high)).all(axis=1)
        & (tags["length"] == TAG.itemsize)
        & (tags["sample_bytes"] == 3)
        & (tags["scans"] > 0)
        & (tags["rate"] > 0)
        & (tags["rate_unit"] < len(_RATE_UNITS))
        & (tags["channels"] > 0)
    )


def detect(path: Path, head: bytes) -> bool:
    if len(head) < TAG.itemsize or decode_stamp(head) is None:
        return False
    return bool(_valid(np.frombuffer(head, TAG, 1))[0]) or path.suffix.lower() in (".tsh", ".tsl")


def _seconds(stamps: np.ndarray) -> np.ndarray:
    second, minute, hour, day, month, year, _, century = stamps.astype(np.int64).T
    months = ((century * 100 + year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]").astype(np.int64) + day - 1
    return days * 86400.0 + hour * 3600 + minute * 60 + second


def _next_tag(path: Path, offset: int, size: int, like: np.ndarray) -> int:
    """The offset of the next tag of the same box and layout, or the end of the file."""
    pattern = like.tobytes()[8:14]
    while offset + TAG.itemsize <= size:
        data = read_block(path, offset, min(_SCAN_BYTES, size - offset)).tobytes()
        if (found := data.find(pattern, 8)) >= 0:
            return offset + found - 8
        offset += max(len(data) - TAG.itemsize, 1)
    return size


def _first_tag(path: Path) -> tuple[int, np.ndarray]:
    head = read_bytes(path, 1 << 20)
    for found in re.finditer(rb"(?s)(?=.{7}[\x13\x14].{5}\x20...\x03.{14})", head):
        if _valid(tag := np.frombuffer(head, TAG, 1, found.start()))[0]:
            return found.start(), tag
    old = path.suffix.lower() in (".tsh", ".tsl")
    cure = "TSH and TSL files are not read, so export them as text" if old else "copy it again"
    raise SfericError(f"holds no record with a 32-byte tag; {cure}", path)


def _stretches(path: Path, warnings: list[str]) -> Iterator[tuple[int, np.ndarray]]:
    """The offset and tags of each stretch of records of one size."""
    size, (offset, first) = path.stat().st_size, _first_tag(path)
    damaged = offset
    while offset < size:
        tag = np.frombuffer(read_block(path, offset, min(TAG.itemsize, size - offset)).tobytes().ljust(32), TAG)
        record = TAG.itemsize + 3 * int(tag["scans"][0]) * int(tag["channels"][0])
        good = _valid(tag)[0] and tag["channels"] == first["channels"]
        if size - offset < (record if good else TAG.itemsize):
            warnings.append(f"{path}: the last record is cut off and left out; the rest is kept")
            break
        if not good:
            skip = _next_tag(path, offset + 1, size, first) - offset
            damaged, offset = damaged + skip, offset + skip
            continue
        parts, start = [], offset
        while count := min(_SCAN_BYTES, size - offset) // record:
            records = read_block(path, offset, count * record).reshape(count, record)
            tags = records[:, : TAG.itemsize].copy().view(TAG)[:, 0]
            alike = _valid(tags)
            for key in ("scans", "channels", "rate", "rate_unit"):
                alike &= tags[key] == tag[key]
            parts.append(tags[: count if alike.all() else int(alike.argmin())])
            offset += len(parts[-1]) * record
            if not alike.all():
                break
        tags = np.concatenate(parts)
        # Where bytes were lost or added, the record before the next whole tag holds noise.
        if size - offset >= TAG.itemsize and not _valid(np.frombuffer(read_block(path, offset, TAG.itemsize), TAG))[0]:
            shifted = (_next_tag(path, offset - record + 1, size, first) - offset) % record > 0
            tags, damaged = tags[: len(tags) - shifted], damaged + shifted * record
        if len(tags):
            yield start, tags
    if damaged:
        warnings.append(f"{path}: {plural(damaged, 'byte is', 'bytes are')} damaged and left out; copy it again")


def timed_stretches(path: Path, warnings: list[str]) -> Iterator[tuple[int, np.ndarray, np.ndarray, float]]:
    """The offset, tags, start times and rate of each stretch of records that follow one another without a gap."""
    for offset, tags in _stretches(path, warnings):
        scans, width = int(tags["scans"][0]), int(tags["channels"][0])
        rate = float(tags["rate"][0] / _RATE_UNITS[tags["rate_unit"][0]])
        times = _seconds(tags["stamp"])
        if scans < rate:  # records shorter than a second share a stamp, and follow one another within it
            index = np.arange(len(times))
            times += (index - np.maximum.accumulate(index * (np.diff(times, prepend=0) != 0))) * scans / rate
        breaks = np.flatnonzero(np.abs(np.diff(times) - scans / rate) > 0.5 / rate) + 1
        record = TAG.itemsize + 3 * scans * width
        for a, b in zip([0, *breaks], [*breaks, len(tags)], strict=True):
            yield offset + int(a) * record, tags[a:b], times[a:b], rate


def _run(path: Path, offset: int, tags: np.ndarray, times: np.ndarray, rate: float) -> Run:
    scans, width = int(tags["scans"][0]), int(tags["channels"][0])
    record = TAG.itemsize + 3 * scans * width

    def reader(first: int, stop: int) -> np.ndarray:
        low, high = first // scans, -(-stop // scans)
        if stop <= first:
            return np.empty((width, 0), np.float32)
        data = read_block(path, offset + low * record, (high - low) * record)
        # Each sample is read with the byte before it, which the shift then drops.
        words = np.ndarray((width, high - low, scans), "<i4", data, TAG.itemsize - 1, (3, record, 3 * width))
        counts = (words >> 8).astype(np.float32, order="C").reshape(width, -1)
        return counts[:, first - low * scans : stop - low * scans]

    clipped = times[status.saturated_records(tags)]
    saturated = merge_spans(np.column_stack([clipped, clipped + scans / rate]), 0.5 / rate)
    return Run(float(times[0]), rate, len(tags) * scans, reader, tuple(map(tuple, saturated.tolist())))


def _in_order(runs: list[Run]) -> list[Run]:
    """Without stray records: at another rate than the file's, out of order, or a month from the rest."""
    longest = max(runs, key=lambda run: run.n)
    runs = [run for run in runs if run.rate == longest.rate]
    kept = []
    for before, run, after in zip([None, *runs], runs, [*runs[1:], None], strict=False):
        between = before and after and before.start < after.start and not before.start < run.start < after.start
        far = all(abs(run.start - other.start) > 30 * 86400 for other in (before, after) if other)
        if run is longest or run.n > run.rate or not (between or far):
            kept.append(run)
    return kept


def read_tsn(path: Path) -> tuple[list[Run], int, list[str]]:
    """The runs in counts, the channels in a scan, and warnings."""
    runs: list[Run] = []
    warnings: list[str] = []
    if not (stretches := list(timed_stretches(path, warnings))):
        raise SfericError("holds no whole record; copy it again", path)
    every = np.concatenate([tags for _, tags, _, _ in stretches])
    failed_codes, width = status.failed_codes(every), 0
    for offset, tags, times, rate in stretches:
        scans, width = int(tags["scans"][0]), int(tags["channels"][0])
        failed = np.isin(tags["status"], failed_codes)
        breaks = np.flatnonzero(np.diff(failed)) + 1
        record = TAG.itemsize + 3 * scans * width
        for a, b in zip([0, *breaks], [*breaks, len(tags)], strict=True):
            if not failed[a]:
                runs.append(_run(path, offset + int(a) * record, tags[a:b], times[a:b], rate))
    if not runs:
        raise SfericError("the box flagged all its records as failed; have it checked, and record again", path)
    if len(kept := _in_order(runs)) < len(runs):
        warnings.append(f"{path}: {len(runs) - len(kept)} records have a damaged time or rate and are left out")
    warnings += status.status_warnings(path, every) + status.clock_warnings(path, every, kept[0].rate)
    return kept, width, warnings


def encode_records(counts: np.ndarray, start: float, rate: int, serial: int) -> bytes:
    """One-second records of counts (channel, sample), clipped and flagged as the box does."""
    width, seconds = len(counts), counts.shape[1] // rate
    scans = np.round(counts[:, : seconds * rate]).T.reshape(seconds, rate, width)
    tags = np.zeros(seconds, TAG)
    tags["stamp"] = [list(encode_stamp(start + second)) for second in range(seconds)]
    tags["saturation"] = (np.abs(scans) >= FULL_SCALE).any(axis=1) @ (1 << np.arange(width))
    fixed = {"serial": serial, "scans": rate, "channels": width, "length": 32, "sample_bytes": 3, "rate": rate}
    for key, value in {**fixed, "clock": 4}.items():
        tags[key] = value
    words = np.clip(scans, -FULL_SCALE, FULL_SCALE - 1).astype("<i4", order="C")
    samples = words.view(np.uint8).reshape(seconds, -1, 4)[:, :, :3].reshape(seconds, -1)
    return np.hstack([tags.view(np.uint8).reshape(seconds, -1), samples]).tobytes()
