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
_STEP_SIZE = 12.0  # standard deviations
_ALONE, _TOGETHER = 3.5, 10.0  # times the changes around it, for an event in E or H, and for one in both
_FEWEST = 3
_AROUND = np.r_[-8:-1, 1:8]

Pieces = list[np.ndarray]
_Remedy = tuple[Filter, Finding]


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


class _Examination:
    """One rate's sample of the data. Each test takes pieces of it, and gives the steps that they need."""

    def __init__(self, recording: Recording, rate: float) -> None:
        self.names, self.rate = recording.names, rate
        self.pieces = sample(recording.runs_at(rate))
        self.samples = sum(piece.shape[1] for piece in self.pieces)
        self.only_rate = rate if len(recording.rates) > 1 else None
        self.where = f" at {rate:g} Hz" if self.only_rate else ""

    def after(self, remedies: Sequence[_Remedy], pieces: Pieces) -> Pieces:
        def cleaned(piece: np.ndarray) -> np.ndarray:
            run = Run.from_array(piece, self.rate)
            for step, _ in remedies:
                run = step.apply(run, self.names)
            return run.read()

        return list(spread(cleaned, pieces)) if remedies else pieces

    def _tally(self, find: Callable[[np.ndarray], Outliers], pieces: Pieces) -> tuple[np.ndarray, np.ndarray]:
        """For each channel, the number of events and their power."""
        count, power = np.zeros((2, len(self.names)))
        for found in spread(find, pieces):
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
            lasting = np.bincount(found.row, _lasts(found, piece) - 0.4, len(piece)) > 0
            return found.take(lasting[found.row])

        count, _ = self._tally(find, pieces)
        if not (guilty := count >= _FEWEST).any():
            return []
        # What strikes one dipole or coil now and then strikes the other too.
        kinds = {name[0] for name, bad in zip(self.names, guilty, strict=True) if bad}
        names, text = self._how_often(count, (count > 0) & [name[0] in kinds for name in self.names])
        return [(StepRepair(channels=names, only_rate=self.only_rate), Finding("steps", f"Steps {text}: taken out."))]

    def spikes(self, pieces: Pieces) -> list[_Remedy]:
        def find(piece: np.ndarray) -> Outliers:
            found = find_outliers(piece, self.names, Despike().threshold)
            return found.take(_stands_out(found, piece, self.names))

        count, power = self._tally(find, pieces)
        if not ((count >= _FEWEST) & (power > _SPIKE_POWER)).any():
            return []
        names, text = self._how_often(count, (count > 0) & (power > _SPIKE_POWER / 10))
        finding = Finding("spikes", f"Spikes {text}: replaced by prediction.")
        return [(Despike(channels=names, only_rate=self.only_rate), finding)]

    def mains(self, pieces: Pieces) -> list[_Remedy]:
        remedies: list[_Remedy] = []
        for frequency, lines in find_mains(pieces, self.rate).items():
            listed = " ".join(map(str, list(lines)[:8])) + (" and more" if len(lines) > 8 else "")
            height = 10 * np.log10(max(lines.values()))
            text = f"{frequency:g} Hz mains{self.where} (harmonics {listed}), {height:.0f} dB high: subtracted."
            step = Mains(frequency=frequency, harmonics=tuple(lines), only_rate=self.only_rate)
            remedies.append((step, Finding("mains", text)))
        return remedies

    def remedies(self, own: Sequence[Filter]) -> list[_Remedy]:
        """Strong mains hides spikes and steps, so they are sought without it. They would ring in its fit, so they
        are then taken out first."""
        jumps, spikes, mains = (
            (lambda pieces: []) if any(isinstance(step, kinds) for step in own) else test
            for test, kinds in (
                (self.jumps, StepRepair),
                (self.spikes, Despike | RunningMedian),
                (self.mains, Mains | Notch | DelayLine),
            )
        )
        hum = self.mains(self.pieces)
        quiet = self.after(hum, self.pieces)
        repairs = jumps(quiet)
        repairs += spikes(self.after(repairs, quiet))
        if not repairs:
            return hum if mains == self.mains else []
        repaired = self.after(repairs, self.pieces)
        hum = mains(repaired)
        quiet = self.after(hum, repaired) if hum else []
        return repairs + hum + (spikes(quiet) if hum else [])


def diagnose(recording: Recording, chain: Sequence[Filter] = (), progress: Progress = no_progress) -> Diagnosis:
    """Add to `chain` what the raw data need. A kind of noise that it already has a step for is left to it."""
    remedies: list[_Remedy] = []
    for done, rate in enumerate(recording.rates):
        progress(done / len(recording.rates), "looking for noise")
        own = [step for step in chain if replace(step, enabled=True).acts_at(rate)]
        remedies += _Examination(recording, rate).remedies(own)
    # New steps go before the linear filters, but after the user's own repairs.
    repairs = [place + 1 for place, step in enumerate(chain) if isinstance(step, Despike | StepRepair)]
    lead = max(repairs, default=int(any(isinstance(step, Detrend) for step in chain[:1])))
    steps = [step for step, _ in remedies]
    return Diagnosis((*chain[:lead], *steps, *chain[lead:]), tuple(finding for _, finding in remedies))
