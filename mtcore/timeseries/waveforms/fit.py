"""Fits the times, sizes and shapes of repeating waveforms in turn, until what is left stops falling."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mtcore.timeseries.autoregression import solve_excess
from mtcore.timeseries.sferics import classify
from mtcore.timeseries.waveforms.background import Background
from mtcore.timeseries.waveforms.decays import Decays, common_rate, fit_decays
from mtcore.timeseries.waveforms.events import impulses, peaks, scatter, summits, value_at
from mtcore.timeseries.waveforms.seeds import FEWEST, Seeds, crowded_seeds, find_seeds
from mtcore.timeseries.waveforms.shape import Basis, as_step

SHORTEST = 2048
"""Samples; in fewer, nothing is sought."""
_TAIL = 16  # a shape may last one part in so many of the series
_ROUNDS, _LATER_ROUNDS = 5, 3  # for the first waveform, and for each further one
_WORTH = 0.2  # the least by which a waveform must lower the background's level
_FURTHER = 0.5  # the least power of a further waveform's seeds; weaker ones are mostly the misfit of the first
_SETTLED = 0.4  # a round that changes the background's level by less is the last
_SMALLEST = 0.04  # of the usual size: a smaller event may be a sferic that looks a little like one
_BESIDE = 0.25  # of an event's size: a smaller one beside it may be its misfit
_CROWDED = 20  # samples between events, on average; closer ones are left to the despiker
_MOSTLY = 0.9  # of a shape's power, or of its height
_SHORT = 48  # samples
_FEWEST_BINS, _BINS_AN_EVENT = 2048, 24  # of the lowest frequencies, in which decays are fitted
_MOST_DECAYS = 400  # in a span
_NEAR_LEVEL = 1.0  # by which one exponential for all may fit worse than the learnt tail, for decays to be tried
_DECAY_GAIN = 4.0  # in log likelihood, for each decay that is fitted; chance gives 1
_CLASSIFIED = 1 << 15  # samples in which sferics are told from pulses


@dataclass(frozen=True)
class Waveform:
    """Events at rising `times`, in samples, with their `sizes`; and their shape, as `values` (channel, knot).

    Where the events are steps that each die away at their own rate, the shape ends level and `decays` has the tails.
    """

    times: np.ndarray
    sizes: np.ndarray
    basis: Basis
    values: np.ndarray
    scale: int = 1
    decays: tuple[Decays, ...] = ()

    def response(self, size: int) -> np.ndarray:
        """The spectra of the shape's changes, in a series of `size` samples."""
        series = np.zeros((len(self.values), size), np.float32)
        series[:, self.basis.lags] = self.basis.changes(self.values)
        return _spectra(series)

    def times_units(self, units: np.ndarray) -> "Waveform":
        """With each channel multiplied by its one of `units` (channel, 1)."""
        decays = tuple(replace(tails, pattern=tails.pattern * units[:, 0]) for tails in self.decays)
        return replace(self, values=self.values * units, decays=decays)

    def source(self, size: int) -> np.ndarray:
        return _spectra(impulses(self.times, self.sizes, size))


_Fitted = tuple[Waveform, np.ndarray]  # with its response


def _spectra(series: np.ndarray, size: int | None = None) -> np.ndarray:
    """NumPy keeps to single precision, and takes four rows at once, only if it scales the result and need not pad."""
    if size:
        series = np.pad(series, ((0, 0), (0, size - series.shape[1])))
    spectra = np.fft.rfft(series, norm="forward")
    spectra *= series.shape[-1]
    return spectra


def _series(spectra: np.ndarray) -> np.ndarray:
    return np.fft.irfft(spectra)


def _padded(n: int) -> int:
    """A length with room for a tail, that is quick to transform at every scale."""
    unit = max(1 << (n.bit_length() - 4), 128)
    quick = (count * unit for count in (2, 3, 4, 5, 6, 8, 9, 10, 12, 15, 16, 18, 20))
    return next(size for size in quick if size >= n + n // _TAIL)


def noise_of(waveforms: Sequence[Waveform], n: int) -> np.ndarray:
    """What the waveforms add to `n` changes (channel, sample)."""
    size = _padded(n)
    changes = _series(np.sum([each.response(size) * each.source(size) for each in waveforms], axis=0))
    return sum((tails.changes(size) for each in waveforms for tails in each.decays), changes)[:, :n]


class _Fit:
    """The spectra of a series' changes, as waveforms are taken out: the `whole`, and what is `left` under a taper."""

    def __init__(self, changes: np.ndarray) -> None:
        self.n, self.size = changes.shape[1], _padded(changes.shape[1])
        self.units = np.array([[scatter(row) + 1e-3 * np.abs(row[::16]).mean()] for row in changes])
        self.rest = (changes / self.units).astype(np.float32)
        # The start holds tails of events that were not recorded, and the end cuts others short.
        self.taper, rise, fall = np.ones(self.n, np.float32), self.n // 32, self.n // 256
        self.taper[:rise] = np.sin(np.linspace(0, np.pi / 2, rise)) ** 4
        self.taper[-fall:] = np.cos(np.linspace(0, np.pi / 2, fall)) ** 2
        self.left = _spectra(self.rest * self.taper, self.size)
        self.background = Background(self.left)

    @functools.cached_property
    def whole(self) -> np.ndarray:
        return _spectra(self.rest, self.size)

    def refresh(self) -> None:
        self.rest = _series(self.whole)[:, : self.n]
        self.left = _spectra(self.rest * self.taper, self.size)
        self.background = Background(self.left)

    def _sources(self, *waveforms: Waveform) -> np.ndarray:
        """The spectra of each one's impulses: whole, then tapered. Four rows cost little more than one."""
        rows = [
            impulses(each.times, each.sizes * share, self.size)
            for each in waveforms
            for share in (1, self.taper.take(each.times.astype(int), mode="clip"))
        ]
        return _spectra(np.array(rows))

    def shaped(self, waveform: Waveform, source: np.ndarray) -> Waveform:
        """With the shape that best explains what is left, given the spectrum of its tapered impulses."""
        weights, reversed_source = self.background.weights(), self.size * source.conj()
        own = _series(weights * (reversed_source * source).real.astype(float))
        cross = _series(weights * reversed_source * self.left)
        return replace(waveform, values=waveform.basis.fit(own, cross, waveform.values))

    def placed(self, waveform: Waveform, response: np.ndarray, threshold: float) -> Waveform:
        """With better times and sizes, and the events that were missed: one Gauss-Newton step.

        With S the response and C the background's cross-powers, the filter S* / C gives each time's missing size.
        """
        times, sizes = waveform.times, waveform.sizes
        interval = self.n / len(times)
        cycles = np.arange(response.shape[1], dtype=np.float32) / self.size
        # At periods as long as the interval, free sizes could explain the natural field too.
        reach = int(min(interval / 2, 256 * waveform.scale))
        passed = np.minimum(cycles * reach, 1) ** 2
        matched = self.background.weighted(response).conj() * passed
        gain = np.einsum("cf,cf->f", matched, response).real
        kernel = _series(gain)
        pull = _series(np.einsum("cf,cf->f", matched, self.whole)) / kernel[0]
        curvature = float(gain @ (2 * np.pi * cycles) ** 2 / gain.sum())
        width = max(curvature**-0.5, 1.0)
        moves = value_at(pull, times, slope=True) / (curvature * sizes)

        least = max(threshold * scatter(pull[: self.n]), _SMALLEST * float(np.median(np.abs(sizes))))
        height = np.abs(pull[: self.n])
        new = peaks(height, least, int(24 * width))
        for side in (0, 1):
            beside = (np.searchsorted(times, new) - side).clip(0, len(times) - 1)
            away = np.abs(new - times[beside]) / width
            new = new[(away > 2.5) & ((away > 24) | (height[new] > _BESIDE * np.abs(sizes[beside])))]
        added = summits(pull, new.astype(float))

        order = np.argsort(np.r_[times, added])
        times, sizes, moves = (
            np.r_[old, fresh][order] for old, fresh in ((times, added), (sizes, 0 * added), (moves, 0 * added))
        )
        lags = np.arange(-reach, reach + 1)
        overlap = kernel[lags] / kernel[0] * (1 - np.abs(lags) / (reach + 1))
        sizes = sizes + solve_excess(
            overlap[None, None], np.zeros(len(times), int), np.rint(times).astype(int), value_at(pull, times)
        )
        times = times + moves.clip(-width / 2, width / 2)
        # Events that have come together are one.
        firsts = np.flatnonzero(np.diff(times, prepend=-np.inf) > width)
        times = np.add.reduceat(times * sizes**2, firsts) / np.add.reduceat(sizes**2 + 1e-300, firsts)
        sizes = np.add.reduceat(sizes, firsts)
        kept = np.abs(sizes) > least / 2
        return replace(waveform, times=times[kept], sizes=sizes[kept])

    def improved(self, waveform: Waveform, response: np.ndarray, threshold: float) -> _Fitted:
        """One round of times and sizes, then shape. Gives the new response too. A round that does harm is undone."""
        whole_before, level = self.whole.copy(), self.background.level
        moved = self.placed(waveform, response, threshold)
        if not FEWEST <= len(moved.times) <= self.n / _CROWDED:
            raise _NoWaveform
        source_before, tapered_before, source, tapered = self._sources(waveform, moved)
        self.left -= response * (tapered - tapered_before)
        moved = self.shaped(moved, tapered)
        better = moved.response(self.size)
        for whole, old, new in zip(self.whole, response, better, strict=True):
            whole += old * source_before - new * source
        self.refresh()
        if self.background.level > level + _SETTLED:
            self.whole = whole_before
            self.refresh()
            return waveform, response
        return moved, better

    def started(self, seeds: Seeds) -> _Fitted:
        basis = Basis(self.n // _TAIL)
        waveform = Waveform(seeds.times, seeds.sizes, basis, np.zeros((len(self.rest), len(basis.widths))), seeds.scale)
        source, tapered = self._sources(waveform)
        waveform = self.shaped(waveform, tapered)
        response = waveform.response(self.size)
        self.whole -= response * source
        self.refresh()
        return waveform, response

    def _as_steps(self, waveform: Waveform, response: np.ndarray) -> "_Steps | None":
        """None unless the waveform is a step, and one decay for all fits about as well as its learnt tail."""
        if (step := as_step(waveform.basis, waveform.values)) is None:
            return None
        values, heights, lag = step
        level = replace(waveform, values=values)
        low = slice(min(max(_FEWEST_BINS, _BINS_AN_EVENT * min(len(level.times), _MOST_DECAYS)), self.size // 8))
        (source, tapered), flat = self._sources(waveform), level.response(self.size)
        left = self.left[:, low] + (response - flat)[:, low] * tapered[low]
        lowest = slice(min(_FEWEST_BINS, low.stop))
        rate, reached = common_rate(left[:, lowest], flat[:, lowest] * tapered[lowest], self.size)
        if reached > Background(self.left[:, lowest]).level + _NEAR_LEVEL:
            return None
        return _Steps((level, flat), source, tapered, left, heights, lag, rate)

    def decays(self, fitted: _Fitted) -> bool:
        """Whether the waveform is a step that dies away."""
        return (steps := self._as_steps(*fitted)) is not None and steps.rate > 0

    def with_own_decays(self, waveform: Waveform, response: np.ndarray, coils: Sequence[int]) -> _Fitted:
        """With a height and a decay for each step, if that fits much better than one tail for all."""
        steps = self._as_steps(waveform, response) if len(waveform.times) <= _MOST_DECAYS else None
        if steps is None or steps.rate == 0:
            return waveform, response
        times, each_row = waveform.times + steps.lag, np.eye(len(steps.heights))
        taper, left = self.taper.take(times.astype(int), mode="clip"), steps.left
        # Each dipole has electrodes of its own, whereas what reaches the coils is one current.
        patterns = [steps.heights] if steps.heights[coils].any() else (each_row * steps.heights)[steps.heights != 0]
        judges = [np.flatnonzero((pattern != 0) | (steps.heights == 0)).tolist() for pattern in patterns]
        found = []
        for pattern, rows in zip(patterns, judges, strict=True):
            start = Decays(pattern, times, waveform.sizes, waveform.sizes, np.full(len(times), steps.rate))
            tails, left = fit_decays(start, left, self.size, taper, rows)
            found.append(tails)
        low = slice(left.shape[1])
        if Background(self.left[:, low]).cost - Background(left).cost < _DECAY_GAIN * len(times) * len(found):
            return waveform, response
        level, flat = steps.fitted
        added = sum(tails.changes(self.size) for tails in found)
        self.whole += (response - flat) * steps.source - _spectra(added)
        self.refresh()
        # The fit knows the taper only at each step, so it is made again on what is truly left.
        found = [
            fit_decays(tails, self.left[:, low], self.size, taper, rows, subtracted=True)[0]
            for tails, rows in zip(found, judges, strict=True)
        ]
        self.whole -= _spectra(sum(tails.changes(self.size) for tails in found) - added)
        self.refresh()
        reshaped = self.shaped(replace(level, decays=tuple(found)), steps.tapered)
        better = reshaped.response(self.size)
        self.whole += (flat - better) * steps.source
        self.refresh()
        return reshaped, better


@dataclass(frozen=True)
class _Steps:
    """A waveform as lasting steps: `fitted` with a level tail, its `source`, and the lowest spectra that it has `left`.

    The steps have `heights` (channel,), come a `lag` after the events' times, and decay at about a `rate`.
    """

    fitted: _Fitted
    source: np.ndarray
    tapered: np.ndarray
    left: np.ndarray
    heights: np.ndarray
    lag: float
    rate: float


class _NoWaveform(Exception):
    """The events turn out too few, too many, or of no account."""


def _plain(waveform: Waveform, response: np.ndarray, background: Background) -> bool:
    """Whether it is a short pulse or a level step on one channel alone, which are for `despike` and `steps`."""
    near = np.abs(waveform.basis.knots[1:]) <= 16
    power = np.diff(waveform.values[:, near]) ** 2
    # Against each channel's own spectrum, so that the hum around the events counts for nothing.
    shown = (background.weights() * np.abs(response) ** 2).sum(axis=1)
    row = int(shown.argmax())
    shape = waveform.values[row, near] - waveform.values[row, near][0]
    tail = waveform.values[row, (waveform.basis.knots[1:] > _SHORT // 2) & (waveform.basis.knots[1:] <= _SHORT)]
    pulse = np.abs(tail - waveform.values[row, near][0]).mean() < (1 - _MOSTLY) * np.abs(shape).max()
    later = waveform.values[row, waveform.basis.knots[1:] > 16]
    step = power[row].max() > _MOSTLY * power[row].sum() and np.abs(later - shape[-1]).max() < abs(shape[-1]) / 2
    return bool(shown[row] > _MOSTLY * shown.sum() and (pulse or step))


def _natural(changes: np.ndarray, names: Sequence[str], seeds: Seeds) -> bool:
    """Whether most of the seeds are sferics, in the stretch that has most of them."""
    counts = np.searchsorted(seeds.times, seeds.times + _CLASSIFIED / 2) - np.arange(len(seeds.times))
    first = max(int(seeds.times[counts.argmax()]) - _CLASSIFIED // 4, 0)
    stretch = np.cumsum(changes[:, first : first + _CLASSIFIED], axis=1, dtype=float)
    within = seeds.times[(seeds.times >= first) & (seeds.times < first + stretch.shape[1])].astype(int) - first
    return bool(classify(stretch, names).protected(stretch.shape[1], 8)[within].mean() > 0.5)


def _with_another(fit: _Fit, found: list[_Fitted], seeds: Seeds, threshold: float) -> list[_Fitted]:
    """The waveforms `found`, refitted without the one that grows from the seeds; and then that one."""
    start, newest = fit.background.level, fit.started(seeds)
    if start - fit.background.level < _WORTH / 2:
        raise _NoWaveform
    may_be_plain = not found
    for turn in range(_LATER_ROUNDS if found else _ROUNDS):
        if may_be_plain and _plain(*newest, fit.background):
            if not fit.decays(newest):
                raise _NoWaveform
            may_be_plain = False
        level = fit.background.level
        if turn == 1:
            found = [each if each[0].decays else fit.improved(*each, threshold) for each in found]
        newest = fit.improved(*newest, threshold)
        gained = start - fit.background.level
        if (found or turn) and not gained > _WORTH:
            raise _NoWaveform
        if turn and abs(level - fit.background.level) < _SETTLED:
            break
    return [*found, newest]


def find_waveforms(
    changes: np.ndarray, names: Sequence[str], most: int, threshold: float, joins: Sequence[int] = ()
) -> list[Waveform]:
    """Up to `most` waveforms in the changes (channel, sample) of a series. Sferics are none.

    Where pieces are laid end to end, their `joins` would pass for events.
    """
    if changes.shape[1] < SHORTEST:
        return []
    fit, coils = _Fit(changes), [row for row, name in enumerate(names) if name[0] == "h"]
    found: list[_Fitted] = []

    def with_one_more(seeds: Seeds) -> bool:
        try:
            *earlier, newest = _with_another(fit, found, seeds, threshold)
            found[:] = [*earlier, fit.with_own_decays(*newest, coils)]
        except (_NoWaveform, np.linalg.LinAlgError):
            return False
        return True

    seeds = crowded_seeds(fit.rest, joins)
    if seeds and not _natural(fit.rest, names, seeds) and not with_one_more(seeds):
        fit = _Fit(changes)  # they were alike only by the hum around them
    while len(found) < most:
        seeds = find_seeds(fit.left, fit.background, fit.n, joins)
        if seeds is None or (found and seeds.power < _FURTHER):
            break
        if _natural(fit.rest, names, seeds) or not with_one_more(seeds):
            break
    return [each.times_units(fit.units) for each, _ in found]
