"""Text or Excel columns, with or without a header and a time column."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from mtcore.errors import SfericError
from mtcore.formats.arrays.layout import channel_in, component, given_rate, named_channels
from mtcore.formats.base import ReadOptions
from mtcore.formats.table import Table, peek_table, read_table
from mtcore.recording import Channel, Recording, Run

_TIME = ("time", "time_utc", "utc", "datetime", "date_time", "timestamp", "time_s", "t", "seconds", "waktu")


def detect(path: Path, head: bytes) -> bool:
    table = peek_table(path, head)
    if table is None:
        return False
    return any(map(component, table.names)) or (len(table) >= 16 and _all_numbers(table))


def _all_numbers(table: Table) -> bool:
    try:
        return all(np.isfinite(table.numbers(column)).any() for column in range(1, len(table.columns)))
    except SfericError:
        return False


def _channels(table: Table, data: list[int], options: ReadOptions) -> dict[int, Channel]:
    named = {}
    for column in data:
        if name := component(table.names[column]):
            suffix = table.names[column][3:].replace("_per_", "/").replace("_", "/")
            named[column] = channel_in(name, table.units[column] or suffix)
    if named and not options.channels:
        if len({channel.name for channel in named.values()}) < len(named):
            raise SfericError("two columns name the same channel; choose with --channels", table.path)
        return named
    if len(options.channels) == len(named):
        data = list(named) or data
    return {data[i]: channel for i, channel in named_channels(options.channels, len(data), table.path).items()}


def _timed_runs(samples: np.ndarray, times: np.ndarray, path: Path, rate: float | None) -> list[Run]:
    """Cut at every jump of the clock, and wherever the sample rate changes."""
    steps = np.diff(times)
    if len(steps) == 0 or not np.isfinite(times).all():
        raise SfericError("a time is missing; give every row its time", path)
    if rate is None and (steps == 0).any():
        raise SfericError("rows share a time; write times with more digits, or give --rate", path)
    if rate is not None and (steps == 0).any():
        pieces = [(0, len(times), rate)]
    else:
        pieces, first = [], 0
        while first < len(steps):
            usual = float(np.median(steps[first : first + 15]))
            if usual <= 0:
                raise SfericError("the times run backwards; sort the rows by time", path)
            stop = _first_jump(steps, first, usual) + 1
            if stop - first > 1:
                span = times[stop - 1] - times[first]
                pieces.append(
                    (first, stop, _round_rate((stop - first - 1) / span, span, np.ptp(steps[first : stop - 1])))
                )
            first = stop
    runs: list[Run] = []
    known: list[float] = []
    for first, stop, found in sorted(pieces, key=lambda piece: piece[0] - piece[1]):
        slack = 0.5 / (stop - first)
        found = next((other for other in known if abs(found / other - 1) < slack), found)
        known += [] if found in known else [found]
        runs += Recording.from_array(samples[:, first:stop], found, "x" * len(samples), times[first]).runs
    return sorted(runs, key=lambda run: run.start)


def _first_jump(steps: np.ndarray, first: int, usual: float) -> int:
    for start in range(first, len(steps), 4096):
        jumps = np.flatnonzero(np.abs(steps[start : start + 4096] - usual) > 0.55 * usual)
        if len(jumps):
            return start + int(jumps[0])
    return len(steps)


def _round_rate(rate: float, span: float, jitter: float) -> float:
    """The simplest rate or interval that the rounding of the time stamps allows."""
    slack = (jitter + 1e-6) / span
    for digits in range(1, 9):
        for simple in (float(f"{rate:.{digits}g}"), 1 / float(f"{1 / rate:.{digits}g}")):
            if abs(simple / rate - 1) <= slack:
                return simple
    return rate


def read(path: Path, options: ReadOptions) -> Recording:
    table = read_table(path, options)
    date, clock = table.find("date", "tanggal"), table.find(*_TIME)
    channels = _channels(table, [c for c in range(len(table.columns)) if c not in (date, clock)], options)
    samples = np.array([table.numbers(column) for column in channels])
    recording = Recording(path.stem, tuple(channels.values()), (), "text columns", files=(path,))
    if date is not None or clock is not None:
        times = table.times(date, clock) if date is not None else table.times(clock or 0)
        timed = bool(times[0] > 1e8)
        start = 0.0 if timed else options.start or 0.0
        runs = _timed_runs(samples, times + start, path, options.rate)
        return replace(recording, runs=tuple(runs), timed=timed or options.start is not None)
    bare = Recording.from_array(samples, given_rate(options, path), recording.names, options.start or 0.0)
    return replace(recording, runs=bare.runs, timed=options.start is not None)
