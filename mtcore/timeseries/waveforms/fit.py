"""Fits the times, sizes and shapes of repeating waveforms in turn."""

import copy
import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mtcore.timeseries.autoregression import solve_excess
from mtcore.timeseries.waveforms.aliases import Aliases, fit_aliases
from mtcore.timeseries.waveforms.background import Background
from mtcore.timeseries.waveforms.decays import Decays, common_rate, fit_decays
from mtcore.timeseries.waveforms.events import impulses, peaks, scatter, summits, value_at
from mtcore.timeseries.waveforms.seeds import FEWEST, Seeds
from mtcore.timeseries.waveforms.shape import Basis, as_step

_TAIL = 16  # a shape may last one part in so many of the series
SETTLED = 0.4
"""A round that changes the background's level by less is the last."""
_ALIAS_GAIN = 0.2  # in the background's level
_SMALLEST = 0.04  # of the usual size: a smaller event may be a sferic that looks a little like one
_BESIDE = 0.25  # of an event's size: a smaller one beside it may be its misfit
_STEADY = 0.004  # of their interval: the scatter of events that keep time
_CROWDED = 20  # samples between events, on average; closer ones are left to the despiker
_FEWEST_BINS, _BINS_AN_EVENT = 1536, 10  # of the lowest frequencies, in which decays are fitted
_MOST_DECAYS = 400  # in a span
_NEAR_LEVEL = 1.0  # by which one exponential for all may fit worse than the learnt tail, for decays to be tried
_UNEVEN = 0.03  # the least scatter of ln(rate of decay) that is worth a fit
_DECAY_GAIN = 4.0  # in log likelihood, for each decay that is fitted; chance gives 1


@dataclass(frozen=True)
class Waveform:
    """Events at rising `times`, in samples, with their `sizes`; and their shape, as `values` (channel, knot).

    Where the events are steps that each die away at their own rate, the shape ends level and `decays` has the tails.
    Where they are too sharp for the logger, `aliases` has what the shape cannot hold.
    """

    times: np.ndarray
    sizes: np.ndarray
    basis: Basis
    values: np.ndarray
    scale: int = 1
    decays: tuple[Decays, ...] = ()
    aliases: Aliases | None = None

    def response(self, size: int) -> np.ndarray:
        """The spectra of the shape's changes, in a series of `size` samples."""
        series = np.zeros((len(self.values), size), np.float32)
        series[:, self.basis.lags] = self.basis.changes(self.values)
        return _spectra(series)

    def times_units(self, units: np.ndarray) -> "Waveform":
        """With each channel multiplied by its one of `units` (channel, 1)."""
        decays = tuple(replace(tails, pattern=tails.pattern * units[:, 0]) for tails in self.decays)
        aliases = self.aliases.times_units(units) if self.aliases else None
        return replace(self, values=self.values * units, decays=decays, aliases=aliases)

    def source(self, size: int) -> np.ndarray:
        return _spectra(impulses(self.times, self.sizes, size))


Fitted = tuple[Waveform, np.ndarray]  # with its response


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


def _cycle(times: np.ndarray) -> int | None:
    """Samples from one event to the next but one, if they come at even intervals.

    Their sum then repeats, so a longer tail could not be told from a shorter, and would fit other noise.
    """
    intervals = np.diff(times)
    usual = float(np.median(intervals))
    return round(2 * usual) if np.quantile(np.abs(intervals - usual), 0.75) < _STEADY * usual else None


def noise_of(waveforms: Sequence[Waveform], n: int) -> np.ndarray:
    """What the waveforms add to `n` changes (channel, sample)."""
    size = _padded(n)
    changes = _series(np.sum([each.response(size) * each.source(size) for each in waveforms], axis=0))
    changes = sum((tails.changes(size) for each in waveforms for tails in each.decays), changes)[:, :n]
    return sum((each.aliases.changes(n) for each in waveforms if each.aliases), changes)


class Fit:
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

    def copy(self) -> "Fit":
        """One that later steps leave as it is. They change only `whole` and `left` in place."""
        kept = copy.copy(self)
        kept.whole, kept.left = self.whole.copy(), self.left.copy()
        return kept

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
        own = _series(weights * (reversed_source * source).real)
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

    def improved(self, waveform: Waveform, response: np.ndarray, threshold: float) -> Fitted:
        """One round of times and sizes, then shape. Gives the new response too. A round that does harm is undone."""
        whole_before, level = self.whole.copy(), self.background.level
        moved = self.placed(waveform, response, threshold)
        if not FEWEST <= len(moved.times) <= self.n / _CROWDED:
            raise NoWaveform
        source_before, tapered_before, source, tapered = self._sources(waveform, moved)
        self.left -= response * (tapered - tapered_before)
        moved = self.shaped(moved, tapered)
        better = moved.response(self.size)
        for whole, old, new in zip(self.whole, response, better, strict=True):
            whole += old * source_before - new * source
        self.refresh()
        if self.background.level > level + SETTLED:
            self.whole = whole_before
            self.refresh()
            return waveform, response
        return moved, better

    def started(self, seeds: Seeds) -> Fitted:
        basis = Basis(min(self.n // _TAIL, _cycle(seeds.times) or self.n))
        waveform = Waveform(seeds.times, seeds.sizes, basis, np.zeros((len(self.rest), len(basis.widths))), seeds.scale)
        return self.reshaped(waveform, 0.0)

    def reshaped(self, waveform: Waveform, response: np.ndarray | float) -> Fitted:
        """With a better shape, at the same times and sizes."""
        source, tapered = self._sources(waveform)
        waveform = self.shaped(waveform, tapered)
        better = waveform.response(self.size)
        self.whole += (response - better) * source
        self.refresh()
        return waveform, better

    def with_aliases(self, waveform: Waveform) -> Waveform:
        """With its aliases, where they lower the background. They are fitted once."""
        if waveform.aliases or (aliases := fit_aliases(self.rest, waveform.times, waveform.sizes)) is None:
            return waveform
        added = aliases.changes(self.n)
        left = self.left - _spectra(added * self.taper, self.size)
        if (background := Background(left)).level > self.background.level - _ALIAS_GAIN:
            return waveform
        self.whole -= _spectra(added, self.size)
        self.rest, self.left, self.background = self.rest - added, left, background
        return replace(waveform, aliases=aliases)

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
        return _Steps((level, flat), source, left, heights, lag, rate)

    def decays(self, fitted: Fitted) -> bool:
        """Whether the waveform is a step that dies away."""
        return (steps := self._as_steps(*fitted)) is not None and steps.rate > 0

    def with_own_decays(self, waveform: Waveform, response: np.ndarray, coils: Sequence[int]) -> Fitted:
        """With a height and a decay for each step, if that fits much better than one tail for all."""
        steps = self._as_steps(waveform, response) if len(waveform.times) <= _MOST_DECAYS else None
        if steps is None or steps.rate == 0:
            return waveform, response
        times, each_row = waveform.times + steps.lag, np.eye(len(steps.heights))
        taper, left = self.taper.take(times.astype(int), mode="clip"), steps.left
        # Each dipole has electrodes of its own, whereas what reaches the coils is one current.
        patterns = [steps.heights] if steps.heights[coils].any() else (each_row * steps.heights)[steps.heights != 0]
        judges = [np.flatnonzero((pattern != 0) | (steps.heights == 0)).tolist() for pattern in patterns]
        rates, low = np.full(len(times), steps.rate), slice(left.shape[1])
        found = [Decays(pattern, times, waveform.sizes, waveform.sizes, rates) for pattern in patterns]
        # One round on what the learnt tail leaves shows whether the decays differ at all.
        first = fit_decays(found[0], self.left[:, low], self.size, taper, judges[0], subtracted=True, rounds=1)[0]
        if scatter(np.log(first.rates / np.median(first.rates))) < _UNEVEN:
            return waveform, response
        for place, rows in enumerate(judges):
            found[place], left = fit_decays(found[place], left, self.size, taper, rows)
        if Background(self.left[:, low]).cost - Background(left).cost < _DECAY_GAIN * len(times) * len(found):
            return waveform, response
        level, flat = steps.fitted
        ratios = np.array(patterns, np.float32).T
        added = np.array([tails.series(self.size) for tails in found])
        self.whole += (response - flat) * steps.source - ratios @ _spectra(added)
        self.refresh()
        # The fit knows the taper only at each step, so it is made again on what is truly left.
        found = [
            fit_decays(tails, self.left[:, low], self.size, taper, rows, subtracted=True)[0]
            for tails, rows in zip(found, judges, strict=True)
        ]
        more = np.array([tails.series(self.size) for tails in found]) - added
        self.whole -= ratios @ _spectra(more)
        self.left -= ratios @ _spectra(more[:, : self.n] * self.taper, self.size)
        self.background = Background(self.left)
        return self.reshaped(replace(level, decays=tuple(found)), flat)


@dataclass(frozen=True)
class _Steps:
    """A waveform as lasting steps: `fitted` with a level tail, its `source`, and the lowest spectra that it has `left`.

    The steps have `heights` (channel,), come a `lag` after the events' times, and decay at about a `rate`.
    """

    fitted: Fitted
    source: np.ndarray
    left: np.ndarray
    heights: np.ndarray
    lag: float
    rate: float


class NoWaveform(Exception):
    """The events turn out too few, too many, or of no account."""
