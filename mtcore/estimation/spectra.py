"""The pass over the raw data. It gives all that a stack needs, so masks and rejections never repeat it.

Short periods are kept as cross-powers. Long periods are kept as a decimated series, because their windows
are laid anew between the rejected intervals.
"""

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mtcore.errors import Progress, SfericError, no_progress, part_of
from mtcore.estimation import bands
from mtcore.estimation.bands import ORDER, WINDOW, Band
from mtcore.estimation.decimation import REACH, halve, narrow_precision
from mtcore.estimation.options import Estimation
from mtcore.estimation.pairing import Pairing, pair, pair_several
from mtcore.recording import BLOCK, Channel, Recording, Run
from mtcore.threads import spread
from mtcore.utc import merge_spans

Gain = Callable[[np.ndarray, float], np.ndarray]
"""The amplitude response of the filters, at frequencies and a sample rate."""

FEWEST_CYCLES = 16
"""A period needs this many of its cycles in the record."""
_NO_RATE = "no sample rate covers it"
_KEPT_SAMPLES = 1 << 17
_USUAL_CELLS, _MOST_CELLS = 4096, 16384  # in a band; they set the time and memory of a stack
_LARGEST_CELL = 16  # windows, until the cells would be too many
_BETWEEN_PULSES = 0.12  # s; fences pulse about once a second
_CACHED_WINDOWS = 1024  # that are transformed at a time, so that they stay in the processor's cache
_STAGE = 5  # halvings made in one pass
_SAFE, _HIGHEST = 0.3, 0.38  # of the sample rate; above, the logger's anti-alias filter rules
_AROUND = np.geomspace(0.7, 1.43, 161)  # times a period's frequency: where the responses are kept
_CORE = slice(56, 105)  # of those, 0.9 to 1.11, which the calibration must cover
_BAND = slice(44, 117)  # and 0.85 to 1.18, a band at seven periods a decade
_EMPTIED = 1e-4  # share of a band's power, under which a filter has left nothing
_RUN_CYCLES, _RUN_SAMPLES = 4, 20  # the least in a run that can hold a window
_KEPT_RUN = 256  # samples that a run keeps after its halvings, on average
_STEP = np.array([[0.95], [1], [1.05]])  # below, at and above a frequency, for a response's derivatives


@dataclass(frozen=True, eq=False)
class Target:
    """A period, and the `bands.sensor_weights` (row, frequency) around it at `frequencies` Hz."""

    period: float
    frequencies: np.ndarray
    weights: np.ndarray

    def kernel(self, options: Estimation, rate: float, size: int) -> np.ndarray:
        at = bands.bin_frequencies(self.period, options.per_decade, rate, size) * _STEP
        weights = np.array([np.interp(at, self.frequencies, row) for row in self.weights])
        return bands.kernels(weights, at / rate, options.taper, size)


@dataclass(frozen=True, eq=False)
class Stream:
    """What one sample rate gives: `bands`, and for `targets` the `pieces` (channel, sample) of each run.

    Pieces begin at `starts` and have been halved `level` times. `excluded` spans are never used.
    """

    rate: float
    bands: list[Band]
    targets: list[Target]
    level: int
    starts: np.ndarray
    pieces: list[np.ndarray]
    excluded: np.ndarray


@dataclass(frozen=True, eq=False)
class Spectra:
    """A station's streams. `azimuths` are of ex, ey, hx and hy; `missing` gives the reason for lost periods."""

    station: str
    position: tuple[float, float, float]
    azimuths: tuple[float, ...]
    streams: list[Stream]
    missing: dict[float, str] = field(default_factory=dict)


def cell_size(windows: float, hop: float = np.inf) -> int:
    """Windows in a cell: few enough to single out noise, and enough to keep a stack quick.

    `hop` is the seconds from one window to the next. Where windows fit between the pulses of a fence, so must cells,
    however long the night: once half of the cells hold a pulse, no robust weight can leave the pulses out.
    """
    size = min(windows / _USUAL_CELLS, _LARGEST_CELL)
    if hop < _BETWEEN_PULSES:
        size = min(size, _BETWEEN_PULSES // hop)
    return int(np.ceil(max(size, windows / _MOST_CELLS, 1)))


def _in_order(recording: Recording) -> Recording:
    """The channels in `ORDER`. An absent output is a row of zeros, which gives no estimate."""
    names = recording.names
    recording.select(["hx", "hy", *(() if {"ey", "hz"} & set(names) else ["ex"])])
    if names == tuple(ORDER):
        return recording
    rows = [names.index(name if name in names else "hx") for name in ORDER]
    absent = [row for row, name in enumerate(ORDER) if name not in names]

    def ordered(run: Run) -> Run:
        def reader(first: int, stop: int) -> np.ndarray:
            samples = run.read(first, stop)[rows]
            samples[absent] = 0
            return samples

        return replace(run, reader=reader)

    channels = tuple(recording.channels[names.index(n)] if n in names else Channel(n) for n in ORDER)
    return replace(recording, channels=channels, runs=tuple(map(ordered, recording.runs)))


@functools.lru_cache(128)
def _sensor_weights(channels: tuple[Channel, ...], rate: float, period: float) -> np.ndarray:
    """Around a period. They are remembered, as every trial of a filter asks for the same, and must not be changed."""
    return bands.sensor_weights([channel.at_rate(rate) for channel in channels], _AROUND / period, period)


def _plan(
    pairings: list[Pairing], channels: Sequence[Channel], options: Estimation, gain: Gain | None
) -> tuple[dict[float, list[Target]], dict[float, str]]:
    """Give each period to the rate that has most data for it."""
    lengths = {p.rate: np.array([run.n / p.rate for run in p.runs]) for p in pairings}
    longest = max(seconds.sum() for seconds in lengths.values()) / FEWEST_CYCLES
    ends = options.per_decade * np.log10([1 / (_HIGHEST * max(lengths)), max(longest, 1e-9)])
    plan: dict[float, list[Target]] = {rate: [] for rate in lengths}
    missing = {}
    for period in (10 ** (np.arange(np.ceil(ends[0]), np.floor(ends[1]) + 1) / options.per_decade)).tolist():
        around = _AROUND / period
        scores, weighted, reason = {}, {}, _NO_RATE
        for pairing in pairings:
            rate, seconds = pairing.rate, lengths[pairing.rate]
            usable = seconds[seconds >= max(_RUN_CYCLES * period, _RUN_SAMPLES / rate)].sum()
            if period * rate < 1 / _HIGHEST or usable < FEWEST_CYCLES * period:
                continue
            weighted[rate] = _sensor_weights(tuple(channels), rate, period)
            if not np.isfinite(weighted[rate][:, _CORE]).all():
                reason = "the calibration does not cover it"
            elif gain and np.mean(gain(around[_BAND], rate) ** 2) < _EMPTIED:
                reason = "a filter has emptied its band"
            else:
                scores[pairing.rate] = (period * rate >= 1 / _SAFE, usable, rate)
        if not scores:
            missing[period] = reason
            continue
        best = next(p for p in pairings if p.rate == max(scores, key=lambda rate: scores[rate]))
        rows = None if period * best.remote_below > 1 else bands.REMOTE.start
        known = np.isfinite(weighted[best.rate]).all(axis=0)
        plan[best.rate].append(Target(period, around[known], weighted[best.rate][:rows, known]))
    # Beyond the longest period that the runs allow there is nothing to explain.
    last = max((target.period for targets in plan.values() for target in targets), default=0)
    return plan, {period: why for period, why in missing.items() if why != _NO_RATE or period < last}


def _offset(samples: np.ndarray) -> np.ndarray:
    return samples[:, :64].mean(axis=1, keepdims=True)


def _cell_powers(samples: np.ndarray, kernels: Sequence[np.ndarray], per_cell: int) -> list[np.ndarray]:
    """For each kernel, the packed powers (cell, row, row) of the samples' changes, in windows at half overlap."""
    hop, parts = WINDOW // 2, []
    length = -(-_CACHED_WINDOWS // per_cell) * per_cell * hop
    for first in range(0, samples.shape[1] - WINDOW, length):
        changes = np.diff(samples[:, first : first + length + hop + 1])
        windows = np.ascontiguousarray(sliding_window_view(changes, WINDOW, axis=1)[:, ::hop], np.float32)
        parts.append([bands.cross_powers(windows, kernel, per_cell) for kernel in kernels])
    return [np.concatenate(column) for column in zip(*parts, strict=True)]


def _stage(
    runs: list[Run], rate: float, level: int, depth: int, targets: list[Target], options: Estimation, progress: Progress
) -> tuple[list[Band], list[np.ndarray]]:
    """The bands of `depth` levels from `level` on, and each run after as many halvings."""
    hop, total = WINDOW // 2, sum(run.n for run in runs)
    steps = {t: bands.level_of(t.period, rate) - level for t in targets}
    steps = {t: step for t, step in steps.items() if 0 <= step < depth}
    kernel = {t: t.kernel(options, rate / 2 ** (level + step), WINDOW) for t, step in steps.items()}
    per_cell = [cell_size(total / (hop << step), (hop << step + level) / rate) for step in range(depth)]
    margin = (REACH + WINDOW) << depth
    # A burst gives its own offset once it is read: a second read would run its filters again.
    offsets = {index: _offset(run.read(0, 64)) for index, run in enumerate(runs) if run.n > BLOCK}
    empty = runs[0].read(0, 0)

    def work(task: tuple[int, int]) -> tuple[dict[Target, tuple[np.ndarray, ...]], np.ndarray]:
        index, first = task
        run, low = runs[index], max(first - margin, 0)
        found: dict[Target, tuple[np.ndarray, ...]] = {}
        samples = run.read(low, first + BLOCK + margin)
        samples -= offsets[index] if index in offsets else _offset(samples)
        samples = narrow_precision(samples)
        for step in range(depth):
            own = samples[:, (first - low) >> step :][:, : (BLOCK >> step) + hop + 1]
            wanted = [t for t in steps if steps[t] == step]
            if wanted and own.shape[1] > WINDOW:
                count = (own.shape[1] - 1 - WINDOW) // hop + 1
                edges = np.r_[0 : count : per_cell[step], count]
                times = run.start + (first + edges * (hop << step)) / run.rate
                start, end = times[:-1], times[1:] + (hop << step) / run.rate
                powers = _cell_powers(own, [kernel[target] for target in wanted], per_cell[step])
                found |= {target: (start, end, each) for target, each in zip(wanted, powers, strict=True)}
            samples = halve(samples)
        return found, samples[:, (first - low) >> depth :][:, : BLOCK >> depth].copy()

    tasks = [(index, first) for index, run in enumerate(runs) for first in range(0, run.n, BLOCK)]
    cells: dict[Target, list[tuple[np.ndarray, ...]]] = {target: [] for target in steps}
    pieces = [np.empty((len(empty), -(-run.n >> depth)), empty.dtype) for run in runs]
    for done, (found, rest) in enumerate(spread(work, tasks)):
        progress(done / len(tasks), f"spectra at {rate:g} Hz")
        index, first = tasks[done]
        pieces[index][:, first >> depth : (first + BLOCK) >> depth] = rest
        for target, part in found.items():
            cells[target].append(part)
    made = []
    for target, step in steps.items():
        start, end, powers = (np.concatenate(column) for column in zip(*cells.pop(target), strict=True))
        made.append(Band(target.period, rate, start, end, powers.transpose(1, 2, 0).copy(), per_cell[step]))
    return made, pieces


def _stream(pairing: Pairing, targets: list[Target], options: Estimation, progress: Progress) -> Stream:
    rate, runs = pairing.rate, [run for run in pairing.runs if run.n > 16]
    total = sum(run.n for run in runs)
    # Runs stay long enough to hold windows, however many of them there are.
    wanted, allowed = int(np.ceil(np.log2(total / _KEPT_SAMPLES))), int(np.log2(total / len(runs) / _KEPT_RUN))
    last = max(min(wanted, allowed), 0)
    made: list[Band] = []
    for level in range(0, max(last, 1), _STAGE):
        depth = min(last - level, _STAGE)
        share = part_of(progress, 0.95, 1) if level else part_of(progress, 0, 0.95)
        found, pieces = _stage(runs, rate, level, depth, targets, options, share)
        runs = [Run.from_array(p, run.rate / 2**depth, run.start) for p, run in zip(pieces, runs, strict=True)]
        made += found
    later = [target for target in targets if bands.level_of(target.period, rate) >= last]
    return Stream(rate, made, later, last, np.array([run.start for run in runs]), pieces, merge_spans([]))


def compute_spectra(
    recording: Recording,
    remote: Recording | None = None,
    options: Estimation | None = None,
    excluded: Mapping[float, np.ndarray] | None = None,
    gain: Gain | None = None,
    progress: Progress = no_progress,
    more_remotes: Sequence[Recording] = (),
) -> Spectra:
    """Read a cleaned recording once. `excluded` gives spans, by sample rate, that no stack may use."""
    options, local = options or Estimation(), _in_order(recording)
    remotes = [remote, *more_remotes] if remote else []
    pairings = pair_several(local, remotes) if len(remotes) > 1 else pair(local, remote)
    channels = local.channels + tuple(coil for each in remotes for coil in each.select(("hx", "hy")).channels)
    plan, missing = _plan(pairings, channels, options, gain)
    pairings = [pairing for pairing in pairings if plan[pairing.rate]]
    if not pairings:
        cause = next(iter(missing.values()), "the record is too short")
        raise SfericError(f"no period can be estimated ({cause}); check the data and the filters", recording.label)
    shares = np.cumsum([0] + [sum(run.n for run in pairing.runs) for pairing in pairings])
    streams = []
    for index, pairing in enumerate(pairings):
        stream = _stream(pairing, plan[pairing.rate], options, part_of(progress, *shares[index:][:2] / shares[-1]))
        streams.append(replace(stream, excluded=(excluded or {}).get(pairing.rate, stream.excluded)))
    azimuths = tuple(local.channels[row].azimuth for row in (bands.EX, bands.EY, bands.HX, bands.HY))
    position = (recording.latitude, recording.longitude, recording.elevation)
    return Spectra(recording.station, position, azimuths, streams, missing)
