"""Tries each automatic step, so that it is kept only where `verdict` shows that it helps.

Filters are tried on a sample of one rate's data, and can be kept in some bands only. Steps that work on the
spectra are tried on those.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mtcore.errors import SfericError
from mtcore.estimation.bands import Band
from mtcore.estimation.options import Estimation
from mtcore.estimation.spectra import Spectra, compute_spectra
from mtcore.estimation.windows import all_bands
from mtcore.processing.verdict import Verdict, judge
from mtcore.recording import Recording, Run
from mtcore.threads import spread
from mtcore.timeseries.faults import sample
from mtcore.timeseries.filters import Despike, Filter, Mains, Waveforms
from mtcore.timeseries.filters.mains import alias_frequencies
from mtcore.timeseries.waveforms.fit import Waveform, noise_of
from mtcore.utc import merge_spans, true_runs

_OPTIONS = Estimation(per_decade=4)
_HALF_BAND = 10 ** (0.5 / _OPTIONS.per_decade)  # from a band's middle to its edge
_LEAST_SHARE = 0.4  # of a whole sample, which the rates of a recording share
_ENOUGH = 0.75  # of a step's worth: if fewer channels give so much, the others are left as recorded
_HANDED_OVER = 0.3  # of a slower rate: lower frequencies come from that rate, if it has more data

Chain = tuple[Filter, ...]


@dataclass(frozen=True)
class Ruling:
    """The step as it is kept, or None; and a `remark` on that, to end a sentence."""

    step: Filter | None
    remark: str = ""


def _narrowed(step: Filter, verdict: Verdict, rate: float) -> Ruling | None:
    """The step without the bands that it harms; None if it cannot be divided so."""
    frequencies = 1 / verdict.periods
    if isinstance(step, Mains) and step.harmonics:
        lines = alias_frequencies(np.array(step.harmonics) * step.frequency, rate)
        harmful = (np.abs(np.log(lines[:, None] / frequencies[verdict.harms])) < np.log(_HALF_BAND)).any(axis=1)
        if harmful.all() or not harmful.any():
            return None
        kept, left = (np.array(step.harmonics)[chosen].tolist() for chosen in (~harmful, harmful))
        remark = f", except for harmonics {' '.join(map(str, left))}, since {verdict.objection}"
        return Ruling(replace(step, harmonics=tuple(kept)), remark)
    if isinstance(step, Despike):
        gains = verdict.gain * verdict.helps
        first, stop = max(true_runs(~verdict.harms).tolist(), key=lambda run: gains[run[0] : run[1]].sum())
        below = float(f"{frequencies[first] * _HALF_BAND:.2g}") if first > 0 else None
        above = float(f"{frequencies[stop - 1] / _HALF_BAND:.2g}") if stop < len(frequencies) else None
        limits = [f"{side} {edge:g} Hz" for side, edge in (("above", above), ("below", below)) if edge]
        return Ruling(replace(step, above=above, below=below), f" {' and '.join(limits)}, since {verdict.objection}")
    return None


def bands_to_judge(spectra: Spectra, rejected: np.ndarray, options: Estimation) -> list[Band]:
    """About as many of a station's periods a decade as filters are tried on."""
    skip = max(round(options.per_decade / _OPTIONS.per_decade), 1)
    streams = [replace(each, bands=each.bands[::skip], targets=each.targets[::skip]) for each in spectra.streams]
    return all_bands(replace(spectra, streams=streams), rejected, options)


class Trial:
    """A bounded sample of a recording at one rate, which remembers what each chain makes of it."""

    def __init__(self, recording: Recording, rate: float) -> None:
        self.recording, self.rate = recording, rate
        share = max(1 / len(recording.rates), _LEAST_SHARE)
        self._pieces: dict[Chain, list[np.ndarray]] = {(): sample(recording.runs_at(rate), share)}
        self._bands: dict[Chain, list[Band]] = {}
        self._learnt: dict[tuple[Chain, int, float], list[list[Waveform]]] = {}
        seconds = {each: np.diff(recording.spans(each)).sum() for each in recording.rates}
        slower = [each for each in seconds if each < rate and seconds[each] > seconds[rate]]
        self.longest = 1 / (_HANDED_OVER * max(slower)) if slower else np.inf

    def cleaned(self, chain: Chain) -> list[np.ndarray]:
        """The sample's pieces (channel, sample) after a chain."""

        def last_step(piece: np.ndarray) -> np.ndarray:
            return chain[-1].apply(Run.from_array(piece, self.rate), self.recording.names).read()

        if chain in self._pieces:
            return self._pieces[chain]
        step, before = chain[-1], self.cleaned(chain[:-1])
        if isinstance(step, Despike) and step != step.unlimited():
            # All versions of a despiker share one search, which is the slow part.
            pairs = zip(before, self.cleaned((*chain[:-1], step.unlimited())), strict=True)
            self._pieces[chain] = [step.within_limits(*pair, self.rate, self.recording.names) for pair in pairs]
        elif isinstance(step, Waveforms):
            self._pieces[chain] = self._without_waveforms(chain[:-1], step)
        else:
            self._pieces[chain] = list(spread(last_step, before))
        return self._pieces[chain]

    def _groups(self, chain: Chain) -> list[list[np.ndarray]]:
        """The pieces that a waveform is learnt from together: as many as would make one run."""
        pieces = self.cleaned(chain)
        longest = max(run.n for run in self.recording.runs_at(self.rate))
        count = max(round(longest / max(piece.shape[1] for piece in pieces)), 1)
        return [pieces[first : first + count] for first in range(0, len(pieces), count)]

    def waveforms(self, before: Chain, step: Waveforms) -> list[list[Waveform]]:
        """What a step learns from each group of pieces, after a chain."""
        key = before, step.shapes, step.threshold
        if key not in self._learnt:
            self._learnt[key] = list(
                spread(lambda group: step.learn(group, self.recording.names), self._groups(before))
            )
        return self._learnt[key]

    def _without_waveforms(self, before: Chain, step: Waveforms) -> list[np.ndarray]:
        cleaned = []
        for group, learnt in zip(self._groups(before), self.waveforms(before, step), strict=True):
            ends = np.cumsum([piece.shape[1] - 1 for piece in group])
            noise = noise_of(learnt, int(ends[-1])) if learnt else np.zeros((len(group[0]), ends[-1]))
            for piece, changes in zip(group, np.split(noise, ends[:-1], axis=1), strict=True):
                cleaned.append(piece - np.cumsum(np.pad(changes, ((0, 0), (1, 0))), axis=1, dtype=float))
        return cleaned

    def bands(self, chain: Chain) -> list[Band]:
        """Cross-powers after a chain, at the periods that this rate serves. There are none without H."""
        if chain not in self._bands:
            pieces = self.cleaned(chain)
            apart = 2 * max(piece.shape[1] for piece in pieces) / self.rate
            runs = tuple(Run.from_array(piece, self.rate, place * apart) for place, piece in enumerate(pieces))
            try:
                spectra = compute_spectra(replace(self.recording, runs=runs), None, _OPTIONS)
            except SfericError:
                return []
            bands = all_bands(spectra, merge_spans([]), _OPTIONS)
            self._bands[chain] = [band for band in bands if band.period <= self.longest]
        return self._bands[chain]

    def _fewer_channels(self, step: Filter, verdict: Verdict) -> Despike | None:
        """The despiker on only the outputs that gain by it, if a dipole does not.

        A change to H moves every row of Z, so a row that gains nothing would only run the risk.
        """
        dipoles = {"ex", "ey"} & set(self.recording.names)
        if not isinstance(step, Despike) or dipoles <= set(verdict.helped):
            return None
        channels = step.channels or self.recording.names
        gaining = tuple(name for name in channels if name in verdict.helped)
        if not gaining or not {"hx", "hy"} & set(channels):
            return None
        return replace(step, channels=gaining)

    def _rule(self, before: Chain, step: Filter, after: Chain) -> Ruling:
        without = self.bands((*before, *after))

        def tried(version: Filter) -> Verdict:
            return judge(without, self.bands((*before, version, *after)))

        verdict, where = tried(step), ""
        fewer = self._fewer_channels(step, verdict)
        if fewer and (again := tried(fewer)).worth > max(_ENOUGH * verdict.worth, 0):
            step, verdict, where = fewer, again, f" on {', '.join(fewer.channels)} alone"
        if verdict.helps.any() and verdict.harms.any():
            narrowed = _narrowed(step, verdict, self.rate)
            if narrowed and narrowed.step:
                again = tried(narrowed.step)
                if again.passed and again.gain[again.harms].sum() > verdict.gain[verdict.harms].sum():
                    return Ruling(narrowed.step, where + narrowed.remark)
        if not verdict.passed:
            return Ruling(None, f", since {verdict.objection}")
        return Ruling(step, f"{where}, since the other channels gain little" if where else "")

    def sift(self, chain: Sequence[Filter], settled: Sequence[Filter] = ()) -> list[Ruling]:
        """Rule on each step of a chain that follows the `settled` steps, against the chain without it.

        Repairs go first, from the last, since a harmful one could hide what mains removal gains.
        """
        rulings = [Ruling(step) for step in chain]
        for place in sorted(range(len(chain)), key=lambda place: (isinstance(chain[place], Mains), -place)):
            before, after = (
                tuple(ruling.step for ruling in part if ruling.step) for part in (rulings[:place], rulings[place + 1 :])
            )
            rulings[place] = self._rule((*settled, *before), chain[place], after)
        return rulings
