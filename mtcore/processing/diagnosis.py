"""Looks at a station's time series for noise that a filter can remove."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from mtcore.errors import Progress, no_progress
from mtcore.findings import Code, Finding, Subject
from mtcore.processing.dropped import dropped_finding, gather_dropped
from mtcore.processing.trial import Trial
from mtcore.recording import BLOCK, Recording
from mtcore.threads import spread
from mtcore.timeseries.filters import (
    DelayLine,
    Despike,
    Detrend,
    Filter,
    Line,
    Mains,
    Notch,
    RunningMedian,
    StepRepair,
    Waveforms,
)
from mtcore.timeseries.filters.waveforms import LONGEST_SPAN
from mtcore.timeseries.hum import MAINS_HZ, find_mains
from mtcore.timeseries.lines import find_lines
from mtcore.timeseries.outliers import Outliers, find_outliers, find_steps
from mtcore.timeseries.sferics import classify
from mtcore.utc import format_duration
from mtcore.words import plural

_SPIKE_POWER = 0.2  # of a channel's unpredictable power; below it, the robust weights cope alone
_STEP_SIZE = 12.0  # standard deviations
_ALONE, _TOGETHER = 3.5, 10.0  # times the changes around it, for an event in E or H, and for one in both
_FEWEST = 3
_MANY_PIECES = 8
_EVENTS = 60  # that a waveform is learnt from, if they fit in the longest span; longer spans cost more a sample
_LASTING = 0.4  # the least share of a channel's jumps that must last
_AROUND = np.r_[-8:-1, 1:8]
_MAINS_DRIFT = 0.005  # of its frequency
_SAME_BEAT = 0.05  # a charger's interval drifts by a few percent through a night
_FENCE_SECONDS = (0.4, 4.0)  # between the pulses of an energiser
_SLOWEST_HUM = 0.2  # seconds; faster trains of pulses belong to the mains

T = TypeVar("T")
Pieces = list[np.ndarray]


@dataclass(frozen=True)
class _Remedy:
    """A step, the `code` of its finding, the `noise` that it is for, its `action`, and a short `label`, in words."""

    step: Filter
    code: Code
    noise: str
    action: str
    label: str


@dataclass(frozen=True)
class Diagnosis:
    """The chain to use, with any new steps in their place, and what was found."""

    filters: tuple[Filter, ...]
    findings: tuple[Finding, ...]


def _stands_out(found: Outliers, series: np.ndarray, names: Sequence[str]) -> np.ndarray:
    """Which outliers dwarf the changes around them. The sharp turns of a storm do not."""
    if len(found.index) == 0:
        return np.empty(0, bool)
    cleaned = series.copy()
    cleaned[found.row, found.index] -= found.excess
    around = np.diff(cleaned)[found.row[:, None], found.index[:, None] + _AROUND]
    event, electric = found.events(), np.array([name[0] == "e" for name in names])[found.row]
    both = (np.bincount(event, electric) > 0) & (np.bincount(event, ~electric) > 0)
    return np.abs(found.excess) > np.where(both[event], _TOGETHER, _ALONE) * np.sqrt((around**2).mean(axis=1))


def _lasts(found: Outliers, piece: np.ndarray) -> np.ndarray:
    """Which jumps are still there a little later. A pulse with a tail is not."""
    levels = [
        np.median(piece[found.row[:, None], np.clip(found.index[:, None] + lags, 0, piece.shape[1] - 1)], axis=1)
        for lags in (np.arange(-15, 0), np.arange(24, 39))
    ]
    return np.abs(levels[1] - levels[0] - found.excess) < 0.5 * np.abs(found.excess)


def _searched(find: Callable[[np.ndarray], T], pieces: Pieces, any_in: Callable[[T], bool]) -> list[T]:
    """What `find` gives for each piece. Where every other piece of many is clean, the rest are taken to be."""
    if len(pieces) < _MANY_PIECES:
        return list(spread(find, pieces))
    found = list(spread(find, pieces[::2]))
    return found + list(spread(find, pieces[1::2])) if any(map(any_in, found)) else found


def _harmonics(orders: Sequence[int], height: float) -> str:
    listed = " ".join(map(str, orders[:8])) + (" and more" if len(orders) > 8 else "")
    return f"(harmonics {listed}), {10 * np.log10(height):.0f} dB high"


class _Examination:
    """One rate's sample of the data. Each test takes pieces of it, and gives the steps that they need."""

    def __init__(self, recording: Recording, rate: float, grids: Sequence[float], pulse_interval: float = 0.0) -> None:
        self.names, self.rate, self.grids = recording.names, rate, grids
        self.grids_seen: list[float] = []
        self.pulse_interval = pulse_interval  # s; of a train that this rate or a faster one shows
        self.trial = Trial(recording, rate)
        self.pieces = self.trial.cleaned(())
        self.samples = sum(piece.shape[1] for piece in self.pieces)
        self.only_rate = rate if len(recording.rates) > 1 else None
        self.where = f" at {rate:g} Hz" if self.only_rate else ""

    def _tally(self, find: Callable[[np.ndarray], Outliers], pieces: Pieces) -> tuple[np.ndarray, np.ndarray]:
        """For each channel, the number of events and their power."""
        count, power = np.zeros((2, len(self.names)))
        for found in _searched(find, pieces, lambda found: len(found.index) > 0):
            power += np.bincount(found.row, found.size**2, len(self.names)) / self.samples
            count += [len(np.unique(found.take(found.row == row).events())) for row in range(len(self.names))]
        return count, power

    def _how_often(self, count: np.ndarray, guilty: np.ndarray) -> tuple[tuple[str, ...], str]:
        names = tuple(name for name, bad in zip(self.names, guilty, strict=True) if bad)
        every = format_duration(self.samples / self.rate / count[guilty].mean())
        return names, f"on {', '.join(names)}{self.where}, about one in {every}"

    def jumps(self, pieces: Pieces) -> list[_Remedy]:
        def find(piece: np.ndarray) -> Outliers:
            found = find_steps(piece, self.names, StepRepair().threshold)
            found = found.take(_stands_out(found, np.diff(piece), self.names) & (found.size > _STEP_SIZE))
            # Among many pulses a few seem to last by chance, so a channel's jumps are judged together.
            lasting = np.bincount(found.row, _lasts(found, piece) - _LASTING, len(piece)) > 0
            return found.take(lasting[found.row])

        count, _ = self._tally(find, pieces)
        if not (guilty := count >= _FEWEST).any():
            return []
        # What strikes one dipole or coil now and then strikes the other too.
        kinds = {name[0] for name, bad in zip(self.names, guilty, strict=True) if bad}
        names, text = self._how_often(count, (count > 0) & [name[0] in kinds for name in self.names])
        step = StepRepair(channels=names, only_rate=self.only_rate)
        return [_Remedy(step, Code.STEPS, f"Steps {text}", "taken out", "steps")]

    def spikes(self, pieces: Pieces) -> list[_Remedy]:
        def find(piece: np.ndarray) -> Outliers:
            found = find_outliers(piece, self.names, Despike().threshold)
            return found.take(_stands_out(found, piece, self.names))

        count, power = self._tally(find, pieces)
        if not ((count >= _FEWEST) & (power > _SPIKE_POWER)).any():
            return []
        names, text = self._how_often(count, (count > 0) & (power > _SPIKE_POWER / 10))
        step = Despike(channels=names, only_rate=self.only_rate)
        return [_Remedy(step, Code.SPIKES, f"Spikes {text}", "replaced by prediction", "despike")]

    def fence(self) -> list[Finding]:
        """Pulses that keep time in most of the pieces."""
        trains = _searched(lambda piece: classify(piece, self.names).train, self.pieces, bool)
        intervals = [train.interval / self.rate for train in trains if train]
        intervals = [seconds for seconds in intervals if seconds > _SLOWEST_HUM]
        if len(intervals) < len(self.pieces) / 2:
            return []
        self.pulse_interval = seconds = float(np.median(intervals))
        source = "an electric fence" if _FENCE_SECONDS[0] <= seconds <= _FENCE_SECONDS[1] else "a switched load"
        return [Finding("fence", f"A pulse every {seconds:.2g} s, probably from {source}.", code=Code.FENCE)]

    def mains(self, pieces: Pieces) -> list[_Remedy]:
        remedies: list[_Remedy] = []
        for frequency, lines in find_mains(pieces, self.rate, self.grids).items():
            text = f"{frequency:g} Hz mains{self.where} {_harmonics(list(lines), max(lines.values()))}"
            step = Mains(frequency=frequency, harmonics=tuple(lines), only_rate=self.only_rate)
            remedies.append(_Remedy(step, Code.MAINS, text, "subtracted", f"{frequency:g} Hz mains"))
        return remedies

    def lines(self, pieces: Pieces, hum: Sequence[_Remedy]) -> list[_Remedy]:
        mains = [k * each.step.frequency for each in hum if isinstance(each.step, Mains) for k in each.step.harmonics]
        remedies = []
        for line in find_lines(pieces, self.rate, mains):
            if line.frequency * line.harmonics[-1] < 1 / self.trial.longest:
                continue  # a slower rate serves those periods
            if any(abs(line.frequency / harmonic - 1) < _MAINS_DRIFT for harmonic in mains):
                continue  # the skirt of a strong harmonic, which the mains filter follows
            if abs(line.frequency * self.pulse_interval - 1) < _SAME_BEAT:
                continue  # the comb of the pulses, which are too uneven to subtract as a line
            frequency, wander = float(f"{line.frequency:.4g}"), round(100 * line.wander, 1)
            step = Line(frequency=frequency, harmonics=line.harmonics, wander=wander, only_rate=self.only_rate)
            text = f"A line near {frequency:.3g} Hz{self.where} {_harmonics(line.harmonics, line.height)}"
            remedies.append(_Remedy(step, Code.LINE, text, "tracked and subtracted", "a line"))
        return remedies

    def waveforms(self) -> list[_Remedy]:
        step = Waveforms(only_rate=self.only_rate)
        groups = self.trial.waveforms((), step)
        learnt = [group for group in groups if group]
        if len(learnt) <= len(groups) / 2:
            return []
        interval = self.samples * len(learnt) / len(groups) / sum(len(group[0].times) for group in learnt)
        if _EVENTS * interval > BLOCK:
            step = replace(step, span=float(f"{min(_EVENTS * interval, LONGEST_SPAN) / self.rate:.2g}"))
        shapes = plural(max(map(len, learnt)), "repeating waveform")
        text = f"{shapes}{self.where}, about one event in {format_duration(interval / self.rate)}"
        return [_Remedy(step, Code.WAVEFORMS, text, "learnt and subtracted", "waveforms")]

    def steps(self, own: Sequence[Filter]) -> tuple[list[Filter], list[Finding]]:
        """The steps that the data need and that pass their trial, and what became of each.

        Waveforms go first, since they pass for spikes, steps and lines. Strong lines hide spikes and steps, so those
        are sought without them. They would ring in a line's fit, so they are then taken out before it.
        """
        kinds = {type(step) for step in own}
        jumps, spikes, mains = (
            (lambda pieces: []) if kinds & mended_by else test
            for test, mended_by in (
                (self.jumps, {StepRepair}),
                (self.spikes, {Despike, RunningMedian}),
                (self.mains, {Mains, Notch, DelayLine}),
            )
        )
        steps, findings = self._tried([] if Waveforms in kinds else self.waveforms())
        first = [step for step in own if isinstance(step, Waveforms) and step.enabled] + steps

        def after(remedies: Sequence[_Remedy]) -> Pieces:
            return self.trial.cleaned((*first, *(remedy.step for remedy in remedies)))

        hum = self.mains(after([]))
        lines = [] if kinds & {Line, Notch} else self.lines(after([]), hum)
        if lines:
            hum = self.mains(after(lines))
        self.grids_seen = [remedy.step.frequency for remedy in hum if isinstance(remedy.step, Mains)]
        repairs = jumps(after(lines + hum))
        repairs += spikes(after(lines + hum + repairs))
        if repairs:
            hum = mains(after(repairs + lines))
        more, found = self._tried(repairs + lines + (hum if mains == self.mains else []), first)
        steps, findings = steps + more, findings + found
        if any(isinstance(step, Despike) for step in more) and any(isinstance(step, Mains) for step in more):
            more, found = self._tried(spikes(self.trial.cleaned((*first, *more))), first + more)
            return steps + more, findings + found
        return steps, findings

    def _tried(self, remedies: Sequence[_Remedy], settled: Sequence[Filter] = ()) -> tuple[list[Filter], list[Finding]]:
        rulings = self.trial.sift([remedy.step for remedy in remedies], settled)
        findings = []
        for remedy, ruling in zip(remedies, rulings, strict=True):
            text = f"{remedy.noise}: {remedy.action}{ruling.remark}."
            subject = Subject(
                remedy.step.channels if isinstance(remedy.step, Despike | StepRepair) else (), rate=self.rate
            )
            kept = Finding(remedy.code.value, text, code=remedy.code, subject=subject)
            findings.append(kept if ruling.step else dropped_finding(remedy.label + self.where, remedy.code, self.rate))
        return [ruling.step for ruling in rulings if ruling.step], findings


def diagnose(recording: Recording, chain: Sequence[Filter] = (), progress: Progress = no_progress) -> Diagnosis:
    """Add to `chain` what the raw data need. A kind of noise that it already has a step for is left to it."""
    steps: list[Filter] = []
    findings: list[Finding] = []
    fence: list[Finding] = []
    grids: Sequence[float] = MAINS_HZ
    pulse_interval = 0.0
    for done, rate in enumerate(recording.rates):
        progress(done / len(recording.rates), "looking for noise")
        own = [step for step in chain if replace(step, enabled=True).acts_at(rate)]
        examination = _Examination(recording, rate, grids, pulse_interval)
        kept, found = examination.steps(own)
        steps += kept
        findings += found
        if not any(isinstance(step, Despike | RunningMedian) for step in own):
            fence = fence or examination.fence()
        pulse_interval = examination.pulse_interval
        if rate > 2 * max(MAINS_HZ) and examination.grids_seen:
            # A slower rate sees only aliases, and any line could pass for one.
            grids = examination.grids_seen
    # New steps go before the linear filters, but after the user's own repairs.
    repairs = [place + 1 for place, step in enumerate(chain) if isinstance(step, Despike | StepRepair | Waveforms)]
    lead = max(repairs, default=int(any(isinstance(step, Detrend) for step in chain[:1])))
    return Diagnosis((*chain[:lead], *steps, *chain[lead:]), (*fence, *gather_dropped(findings)))
