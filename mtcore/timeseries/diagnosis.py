"""Looks at a station's time series for noise that a filter can remove."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mtcore.errors import Progress, no_progress
from mtcore.recording import Recording, Run
from mtcore.threads import spread
from mtcore.timeseries.faults import sample
from mtcore.timeseries.filters import DelayLine, Despike, Detrend, Filter, Mains, Notch, RunningMedian, StepRepair
from mtcore.timeseries.findings import Finding
from mtcore.timeseries.hum import find_mains
from mtcore.timeseries.outliers import Outliers, find_outliers, find_steps
from mtcore.utc import format_duration

_SPIKE_POWER = 0.2  # of a channel's unpredictable power; below it, the robust weights cope alone
_STEP_SIZE = 15.0  # standard deviations
_FEWEST = 3


@dataclass(frozen=True)
class Diagnosis:
    """The chain to use, with any new steps in their place, and what was found."""

    filters: tuple[Filter, ...]
    findings: tuple[Finding, ...]


class _Examination:
    """One rate's sample of the data, cleaned as steps are chosen."""

    def __init__(self, recording: Recording, rate: float) -> None:
        self.names, self.rate = recording.names, rate
        self.pieces = sample(recording.runs_at(rate))
        self.samples = sum(piece.shape[1] for piece in self.pieces)
        self.only_rate = rate if len(recording.rates) > 1 else None
        self.where = f" at {rate:g} Hz" if self.only_rate else ""
        self.steps: list[Filter] = []
        self.findings: list[Finding] = []

    def _use(self, step: Filter, kind: str, text: str) -> None:
        step = replace(step, only_rate=self.only_rate)
        self.steps.append(step)
        self.findings.append(Finding(kind, text))
        self.pieces = list(spread(lambda p: step.apply(Run.from_array(p, self.rate), self.names).read(), self.pieces))

    def _tally(self, find: Callable[..., Outliers], threshold: float, least: float) -> tuple[np.ndarray, np.ndarray]:
        """For each channel, the events of at least size `least`, and the power of all."""
        count, power = np.zeros((2, len(self.names)))
        for found in spread(lambda piece: find(piece, self.names, threshold), self.pieces):
            power += np.bincount(found.row, found.size**2, len(self.names)) / self.samples
            for row in range(len(self.names)):
                count[row] += len(np.unique(found.take((found.row == row) & (found.size >= least)).events()))
        return count, power

    def _how_often(self, count: np.ndarray, guilty: np.ndarray) -> tuple[tuple[str, ...], str]:
        names = tuple(name for name, bad in zip(self.names, guilty, strict=True) if bad)
        every = format_duration(self.samples / self.rate / count[guilty].mean())
        return names, f"on {', '.join(names)}{self.where}, about one in {every}"

    def jumps(self) -> None:
        count, _ = self._tally(find_steps, StepRepair().threshold, _STEP_SIZE)
        if (guilty := count >= _FEWEST).any():
            names, text = self._how_often(count, guilty)
            self._use(StepRepair(channels=names), "steps", f"Steps {text}: taken out.")

    def spikes(self) -> None:
        count, power = self._tally(find_outliers, Despike().threshold, 0)
        if ((count >= _FEWEST) & (power > _SPIKE_POWER)).any():
            names, text = self._how_often(count, (count >= _FEWEST) & (power > _SPIKE_POWER / 10))
            self._use(Despike(channels=names), "spikes", f"Spikes {text}: replaced by prediction.")

    def mains(self) -> bool:
        found = find_mains(self.pieces, self.rate)
        for frequency, lines in found.items():
            listed = " ".join(map(str, list(lines)[:8])) + (" and more" if len(lines) > 8 else "")
            height = 10 * np.log10(max(lines.values()))
            text = f"{frequency:g} Hz mains{self.where} (harmonics {listed}), {height:.0f} dB high: subtracted."
            self._use(Mains(frequency=frequency, harmonics=tuple(lines)), "mains", text)
        return bool(found)


def diagnose(recording: Recording, chain: Sequence[Filter] = (), progress: Progress = no_progress) -> Diagnosis:
    """Add to `chain` what the raw data need. A kind of noise that it already has a step for is left to it."""
    steps: list[Filter] = []
    findings: list[Finding] = []
    for done, rate in enumerate(recording.rates):
        progress(done / len(recording.rates), "looking for noise")
        own = [step for step in chain if replace(step, enabled=True).acts_at(rate)]
        spikes, jumps, mains = (
            not any(isinstance(step, kinds) for step in own)
            for kinds in (Despike | RunningMedian, StepRepair, Mains | Notch | DelayLine)
        )
        look = _Examination(recording, rate)
        # Spikes would ring in the mains fit, so they go first; strong mains hides small ones, so look again.
        for _ in range(2):
            if jumps and not any(isinstance(step, StepRepair) for step in look.steps):
                look.jumps()
            if spikes:
                look.spikes()
            if not (mains and look.mains()):
                break
            mains = False
        steps, findings = steps + look.steps, findings + look.findings
    lead = next((place for place, step in enumerate(chain) if not isinstance(step, Detrend)), len(chain))
    if any(isinstance(step, Despike | StepRepair) for step in chain):
        lead = len(chain)
    return Diagnosis((*chain[:lead], *steps, *chain[lead:]), tuple(findings))
