"""A table's time columns, and the runs that they imply."""

import re
from itertools import pairwise

import numpy as np

from mtcore.errors import SfericError
from mtcore.formats.table import Table
from mtcore.formats.table.choice import best_column
from mtcore.formats.table.clock_columns import clock_columns, spread_clock, stated_day, with_afternoons
from mtcore.formats.table.times import packed_clock
from mtcore.formats.table.written_times import zone_in
from mtcore.recording import Run
from mtcore.utc import DAY, true_runs

_DATE = re.compile(r"(utc_?|hari\W?_?)?(date|tanggal|tgl|fecha|datum)(_?(utc|gmt|wi(b|ta?)))?")
_TIME = re.compile(
    r"(utc_|gps_|unix_|elapsed_)?(date[_/]?time|time_?stamp|time|waktu|jam|pukul|hora|zeit)([_/].*)?|"
    r"t([_/](s|sec|ms))?|utc|epoch|sec(ond)?s|detik"
)
_PARTS = (
    *(("year", "yyyy", "yr", "tahun"), ("month", "mon", "mo", "bulan"), ("day", "dd", "tanggal", "tgl", "hari")),
    *(("hour", "hh", "hr", "jam"), ("minute", "min", "menit"), ("second", "sec", "ss", "detik")),
)

Piece = tuple[int, int, float, float]
"""First row, the row after the last, start in seconds, and rate in Hz."""


def _holds_times(table: Table, column: int) -> bool:
    cell = str(table.columns[column][0])
    return not table.names[column] and bool(re.match(r"\d+([-/:]|\.\d+\.)\d|\d+[- ][A-Za-z]{3}", cell))


def time_columns(table: Table) -> list[int]:
    """None; one of times; a date and a time of day, which may be in three columns; or six from year to second."""
    parts = [column for names in _PARTS if (column := table.find(*names)) is not None]
    if len(parts) == len(_PARTS):
        return parts
    dates, times = ([c for c, name in enumerate(table.names) if p.fullmatch(name)] for p in (_DATE, _TIME))
    if spread := next(
        filter(None, (clock_columns(table, c) for c in (*times, table.find("hour", "hh")) if c is not None)), None
    ):
        return dates[:1] + spread
    found = [best_column(table, named, role, "") for role, named in (("date", dates), ("time", times)) if named]
    found = found or [c for c in range(len(table.names)) if _holds_times(table, c)][:2]
    return found[::-1] if len(found) == 2 and ":" in str(table.columns[found[0]][0])[:3] else found


def _is_hhmmss(table: Table, column: int) -> bool:
    """Rather than seconds: by the heading, by a leading zero, or by the leap of 40 at each minute's end."""
    part = table.parts[column]
    if part.values.dtype.kind != "f" or not np.isfinite(packed_clock(part.values[:1000])).all():
        return False
    if not np.isfinite(clock := packed_clock(part.values)).all():
        return False
    if re.search(r"(?i)hh\W?mm\W?ss", f"{part.label} {part.unit}") or re.match(
        r"0[1-9]\d{4}(?!\d)", str(part.written[0])
    ):
        return True
    steps = np.diff(clock)
    return len(steps) > 1 and steps.max() < 40 < np.diff(part.values).max()


def _on_the_clock(table: Table, columns: list[int]) -> np.ndarray:
    """From columns that may hold hours and minutes, with the afternoons of a 12-hour clock and the title's date."""
    spread = next(filter(None, (clock_columns(table, column) for column in columns[:2])), None)
    if spread:
        clock = spread_clock(table, spread)
        times = clock if spread == columns else table.dated(columns[0], clock)
    elif len(columns) == 1 and _is_hhmmss(table, columns[0]):
        times = packed_clock(table.numbers(columns[0])) - (table.zone(columns[0]) or 0.0)
    else:
        times = table.times(*columns)
        if table.columns[columns[-1]].dtype.kind == "f":
            return times
    zone = zone_in(str(table.parts[columns[-1]].written[0]))
    zone = (table.zone(spread[0] if spread else columns[-1]) or 0.0) if zone is None else zone
    if (np.diff(times) < -DAY / 4).any():
        times = with_afternoons(table, times + zone) - zone
    if (np.abs(times) <= DAY).all() and (day := stated_day(table, names=False)) is not None:
        return day + _past_midnight(times)
    return times


def _past_midnight(clock: np.ndarray) -> np.ndarray:
    return clock + DAY * np.cumsum(np.diff(clock, prepend=clock[0]) < -0.9 * DAY)


def read_times(table: Table, columns: list[int]) -> np.ndarray:
    """UTC seconds, or seconds from an unknown start. A bare time of day runs on past midnight."""
    if len(columns) == len(_PARTS):
        year, month, day, hour, minute, second = parts = np.array([table.numbers(column) for column in columns])
        good = (parts.T >= (1800, 1, 1, 0, 0, 0)) & (parts.T <= (2200, 12, 31, 24, 59, 60))
        if not good.all():
            row, part = np.argwhere(~good)[0]
            raise table.bad_cell(row, columns[part], f"a valid {_PARTS[part][0]}")
        months = ((year - 1970) * 12 + month - 1).astype(np.int64).astype("datetime64[M]")
        clock = hour * 3600 + minute * 60 + second - (table.zone(columns[3]) or 0.0)
        return (months.astype("datetime64[D]").astype(float) + day - 1) * DAY + clock
    times = _on_the_clock(table, columns)
    if (wrong := ~(np.abs(times) < 1e10)).any():
        line = table.lines[wrong.argmax()]
        raise SfericError(f"line {line} has no valid time; give every row its time", table.path)
    return _past_midnight(times) if times.max() <= DAY else times


def in_steps_of(
    rate: float | None, times: np.ndarray, table: Table, columns: list[int], warnings: list[str]
) -> np.ndarray:
    """Plain numbers with no unit may count samples or milliseconds, so a given rate outranks them."""
    first, steps = columns[0], np.abs(np.diff(times))
    plain = table.columns[first].dtype.kind == "f" and not table.units[first] and "_" not in table.names[first]
    if rate is None or not plain or len(steps) == 0 or steps.min() < 1e-9:
        return times
    if 2 / 3 < (step := float(np.median(steps))) * rate < 3 / 2:
        return times
    if table.names[first]:
        table.advise(f"the times rise by {step:g} a row, so at the given {rate:g} Hz they are not seconds", "read.rate")
    return (times - times.min()) / (step * rate)


def _simplest(rate: float, slack: float) -> float:
    """The roundest rate or interval within the share `slack`, which the rounding of the stamps allows."""
    powers = [2.0 ** round(np.log2(rate))]
    for digits in range(1, 9):
        simple = [float(f"{rate:.{digits}g}"), 1 / float(f"{1 / rate:.{digits}g}"), *powers]
        if abs((best := min(simple, key=lambda other: abs(other / rate - 1))) / rate - 1) <= slack:
            return best
    return rate


def _first_jump(steps: np.ndarray, first: int, usual: float) -> int:
    size = 64
    while first < len(steps):
        jumps = np.abs(steps[first : first + size] - usual) > 0.55 * usual
        if jumps.any():
            return first + int(jumps.argmax())
        first, size = first + size, 2 * size
    return len(steps)


def _fine_pieces(times: np.ndarray) -> list[Piece]:
    """Cut at every jump of the clock, and wherever the sample rate changes. A row on its own is left out."""
    steps, pieces, first = np.diff(times), [], 0
    while first < len(steps):
        usual = float(np.median(steps[first : first + 15]))
        stop = (_first_jump(steps, first, usual) if usual > 1e-8 else first) + 1
        if stop - first > 1:
            span = times[stop - 1] - times[first]
            slack = (np.ptp(steps[first : stop - 1]) + min(1e-6, usual / 100)) / span
            pieces.append((first, stop, float(times[first]), _simplest((stop - first - 1) / span, slack)))
        first = stop
    return pieces


def _coarse_pieces(times: np.ndarray, rate: float | None) -> list[Piece]:
    """For stamps that tick more slowly than the samples, or nearly so: the rows between ticks give the rate."""
    steps = np.diff(times)
    tick = float(np.median(steps[steps > 0])) if (steps > 0).any() else np.inf
    longest = 1.5 * tick if rate is None else max(1.5 * tick, 1 / rate + tick)
    edges = [0, *(np.flatnonzero((steps < 0) | (steps > longest)) + 1).tolist(), len(times)]
    pieces = []
    for first, stop in pairwise(edges):
        ticks = first + 1 + np.flatnonzero(steps[first : stop - 1])
        own = rate
        if len(ticks) > 1:
            count, span = ticks[-1] - ticks[0], times[ticks[-1]] - times[ticks[0]]
            exact = np.ptp(np.diff(ticks)) == 0
            own = rate or _simplest(count / span, 1e-6 / span if exact else 1 / count)
            if abs(count / own - span) > 1.5 * max(tick, 1 / own):
                continue
        if own is not None:
            start = times[ticks[0]] - (ticks[0] - first) / own if len(ticks) else times[first]
            pieces.append((first, stop, float(max(start, times[first])), own))
    return pieces


def _pieces(times: np.ndarray, rate: float | None) -> list[Piece]:
    repeats = np.count_nonzero(np.diff(times) == 0)
    if repeats < max(3, len(times) / 200):
        pieces = _fine_pieces(times)
        if len(pieces) <= max(1, len(times) / 8):
            return pieces
        return [] if rate is None else _coarse_pieces(times, rate)
    return _coarse_pieces(times, rate)


def timed_runs(
    samples: np.ndarray, times: np.ndarray, table: Table, rate: float | None, warnings: list[str]
) -> list[Run]:
    """Runs from samples (channel, row). `rate` is needed only where the stamps are too coarse to give it."""
    if np.count_nonzero(np.diff(times) < 0) > np.count_nonzero(np.diff(times) > 0):
        samples, times = samples[:, ::-1], times[::-1]
    same = np.diff(times, prepend=np.nan) == 0
    if same.any() and not np.diff(samples, prepend=0)[:, same].any():
        warnings.append(f"{table.path}: {same.sum()} rows repeat the row before and are left out")
        samples, times = samples[:, ~same], times[~same]
    pieces = _pieces(times, rate)
    lost = len(times) - sum(stop - first for first, stop, _, _ in pieces)
    if not pieces or lost > len(times) / 2:
        cure = "write them with more digits, or give the rate" if rate is None else "correct them or the rate"
        raise SfericError(f"the times are not evenly spaced; {cure}", table.path, setting="read.rate")
    if lost:
        warnings.append(f"{table.path}: {lost} rows have times out of step with their neighbours and are left out")
    runs: list[Run] = []
    known: list[float] = []
    for first, stop, start, found in sorted(pieces, key=lambda piece: piece[0] - piece[1]):
        found = next((other for other in known if abs(found / other - 1) < 0.5 / (stop - first - 1 or 1)), found)
        if found not in known and known and stop - first < 16:
            warnings.append(f"{table.path}: a few rows are spaced unlike the rest and are left out")
            continue
        if found not in known:
            known.append(found)
        runs += finite_runs(samples[:, first:stop], found, start)
    if rate is not None and not np.isclose(known, rate, rtol=1e-4).any():
        table.advise(f"the times give {known[0]:g} Hz, which is used in place of the given {rate:g} Hz", "read.rate")
    runs.sort(key=lambda run: (run.rate, run.start))
    if any(a.rate == b.rate and a.end - b.start > max(1.5 / a.rate, 1.0) for a, b in pairwise(runs)):
        raise SfericError("the times run backwards and overlap; give each recording a file of its own", table.path)
    return sorted(runs, key=lambda run: run.start)


def finite_runs(samples: np.ndarray, rate: float, start: float) -> list[Run]:
    """A missing value ends a run."""
    whole = Run.from_array(samples, rate, start)
    return [whole.part(a, b) for a, b in true_runs(np.isfinite(samples).all(axis=0)).tolist()]
