"""Lines a remote's magnetic channels up with a station's runs, by their time stamps."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mtcore.errors import SfericError
from mtcore.estimation.decimation import REACH, halve
from mtcore.recording import Recording, Run
from mtcore.utc import format_time, merge_spans, seconds_covered

_LEAST_OVERLAP = 0.1  # of a rate's time; with less, the station does better alone
_USABLE = 0.4  # of the remote's sample rate


@dataclass(frozen=True)
class Pairing:
    """A station's runs at one rate. If `remote_below` (Hz) is not 0 they end with the remote's hx and hy."""

    rate: float
    runs: list[Run]
    remote_below: float = 0.0


def _resample(remote: Run, start: float, rate: float, first: int, stop: int) -> np.ndarray:
    """A reference only has to be coherent with the field, so linear interpolation will do."""
    if stop <= first:
        return remote.read(0, 0)
    at = (start - remote.start) * remote.rate + np.arange(first, stop) * (remote.rate / rate)
    halvings = max(int(np.log2(remote.rate / rate) + 1e-9), 0)
    margin, parts = (REACH + 1) << halvings, []
    for wanted in np.array_split(at, 1 + (len(at) << halvings >> 19)):
        low = max(int(wanted[0]) - margin, 0)
        samples = remote.read(low, int(wanted[-1]) + margin)
        for _ in range(halvings):
            samples = halve(samples)
        known = low + (np.arange(samples.shape[1]) << halvings)
        parts.append([np.interp(wanted, known, row) for row in samples])
    return np.hstack(parts)


def _join_runs(local: Run, remote: Run) -> Run:
    """The part of `local` that `remote` covers, with the remote's channels added."""
    part = local.part(local.index(remote.start), local.index(remote.end))
    shift = remote.index(part.start)

    def reader(first: int, stop: int) -> np.ndarray:
        own = part.read(first, stop)
        if remote.rate == part.rate:
            return np.vstack([own, remote.read(first + shift, stop + shift)], dtype=own.dtype)
        return np.vstack([own, _resample(remote, part.start, part.rate, first, stop)], dtype=own.dtype)

    return replace(part, reader=reader, n=min(part.n, remote.n - shift) if remote.rate == part.rate else part.n)


def _overlap(local: Recording, rate: float, remote: Recording, remote_rate: float) -> float:
    spans = local.spans(rate)
    return float(seconds_covered(remote.spans(remote_rate), *spans.T).sum() / np.diff(spans).sum())


def on_one_clock(local: Recording, remote: Recording) -> Recording:
    """The remote, moved to the station's start if either of them has no clock."""
    if local.timed == remote.timed:
        return remote
    shift = local.start - remote.start
    return replace(remote, runs=tuple(replace(run, start=run.start + shift) for run in remote.runs))


def pair(local: Recording, remote: Recording | None) -> list[Pairing]:
    """One pairing for each of the station's rates."""
    if remote is None:
        return [Pairing(rate, local.runs_at(rate)) for rate in local.rates]
    remote = on_one_clock(local, remote).select(("hx", "hy"))
    if not seconds_covered(remote.spans(), *local.spans().T).any():
        raise SfericError(
            f"the remote ({format_time(remote.start)} to {format_time(remote.end)}) does not overlap "
            f"{local.station} ({format_time(local.start)} to {format_time(local.end)}); "
            "choose a remote that recorded at the same time, or none",
            remote.label,
        )
    pairings = []
    for rate in local.rates:
        shares = {other: _overlap(local, rate, remote, other) for other in remote.rates}
        best = max(shares, key=lambda other: (shares[other] * min(other / rate, 1) ** 0.25, other == rate))
        if shares[best] < _LEAST_OVERLAP:
            pairings.append(Pairing(rate, local.runs_at(rate)))
            continue
        others = remote.runs_at(best)
        starts, ends = np.array([(other.start, other.end) for other in others]).T
        runs = [
            _join_runs(run, others[index])
            for run in local.runs_at(rate)
            for index in np.flatnonzero((starts < run.end) & (ends > run.start))
        ]
        pairings.append(Pairing(rate, [run for run in runs if run.n > 1], _USABLE * min(best, rate)))
    return pairings


def _bridged(run: Run, parts: Sequence[Run]) -> Run:
    """A remote's hx and hy for all of `run`, from `parts` that end with them, with a straight line across each gap."""
    firsts = [run.index(part.start) for part in parts]
    ends = [(first + at, part, at) for first, part in zip(firsts, parts, strict=True) for at in (0, part.n - 1)]
    known: list[np.ndarray] = []

    def reader(first: int, stop: int) -> np.ndarray:
        samples, filled = np.zeros((2, stop - first)), np.zeros(stop - first, bool)
        for offset, part in zip(firsts, parts, strict=True):
            low, high = max(first, offset), min(stop, offset + part.n)
            if low < high:
                samples[:, low - first : high - first] = part.read(low - offset, high - offset)[-2:]
                filled[low - first : high - first] = True
        if parts and not filled.all():
            known[:] = known or [np.hstack([part.read(at, at + 1)[-2:] for _, part, at in ends])]
            gaps = first + np.flatnonzero(~filled)
            samples[:, ~filled] = [np.interp(gaps, [end[0] for end in ends], coil) for coil in known[0]]
        return samples

    return replace(run, reader=reader)


def _with_remotes(run: Run, remotes: Sequence[Sequence[Run]]) -> Run:
    near = [[part for part in parts if part.start < run.end and part.end > run.start] for parts in remotes]
    coils = [_bridged(run, parts) for parts in near]

    def reader(first: int, stop: int) -> np.ndarray:
        own = run.read(first, stop)
        return np.vstack([own, *(each.read(first, stop) for each in coils)], dtype=own.dtype)

    return replace(run, reader=reader)


def _blank(local: Recording) -> Recording:
    """The station's times with no channels, so that pairing it does not read and filter it again."""
    runs = (replace(run, reader=lambda first, stop: np.empty((0, max(stop - first, 0)))) for run in local.runs)
    return replace(local, runs=tuple(runs))


def pair_several(local: Recording, remotes: Sequence[Recording]) -> list[Pairing]:
    """One pairing for each of the station's rates, over the times that any remote covers, with every remote's coils."""
    pairings = []
    for each in zip(*(pair(_blank(local), remote) for remote in remotes), strict=True):
        rate = each[0].rate
        parts: list[list[Run]] = [one.runs if one.remote_below else [] for one in each]
        runs = local.runs_at(rate)
        if any(parts):
            spans = merge_spans((run.start, run.end + 0.5 / rate) for own in parts for run in own) - [0, 0.5 / rate]
            runs = [
                _with_remotes(run.part(run.index(start), run.index(end)), parts)
                for run in runs
                for start, end in spans[(spans[:, 0] < run.end) & (spans[:, 1] > run.start)].tolist()
            ]
        pairings.append(Pairing(rate, [run for run in runs if run.n > 1], max(one.remote_below for one in each)))
    return pairings
