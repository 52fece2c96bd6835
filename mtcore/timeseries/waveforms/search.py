"""Adds one waveform after another to a fit, until what is left stops falling."""

from collections.abc import Sequence

import numpy as np

from mtcore.timeseries.sferics import classify
from mtcore.timeseries.waveforms.background import Background
from mtcore.timeseries.waveforms.fit import SETTLED, Fit, Fitted, NoWaveform, Waveform
from mtcore.timeseries.waveforms.seeds import Seeds, crowded_seeds, find_seeds
from mtcore.timeseries.waveforms.shape import as_step

SHORTEST = 2048
"""Samples; in fewer, nothing is sought."""
_ROUNDS, _LATER_ROUNDS = 5, 3  # for the first waveform, and for each further one
_WORTH = 0.2  # the least by which a waveform must lower the background's level
_FURTHER = 0.5  # the least power of a further waveform's seeds; weaker ones are mostly the misfit of the first
_MOSTLY = 0.9  # of a shape's power, or of its height
_SAME_EVENT = 12  # samples
_SHORT = 48  # samples
_CLASSIFIED = 1 << 15  # samples in which sferics are told from pulses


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


def _steps_in_e(waveform: Waveform, coils: Sequence[int]) -> bool:
    """Whether it is a step that does not reach the coils, as an electrode's is."""
    step = as_step(waveform.basis, waveform.values)
    return step is not None and not step[1][coils].any()


def _natural(changes: np.ndarray, names: Sequence[str], seeds: Seeds) -> bool:
    """Whether most of the seeds are sferics, in the stretch that has most of them."""
    counts = np.searchsorted(seeds.times, seeds.times + _CLASSIFIED / 2) - np.arange(len(seeds.times))
    first = max(int(seeds.times[counts.argmax()]) - _CLASSIFIED // 4, 0)
    stretch = np.cumsum(changes[:, first : first + _CLASSIFIED], axis=1, dtype=float)
    within = seeds.times[(seeds.times >= first) & (seeds.times < first + stretch.shape[1])].astype(int) - first
    return bool(classify(stretch, names).protected(stretch.shape[1], 8)[within].mean() > 0.5)


def _misfit(seeds: Seeds, found: Sequence[Fitted]) -> bool:
    """Whether crowded seeds are only what the waveforms `found` have left: weak, or mostly at their events."""
    if not found:
        return False
    times = np.sort(np.concatenate([each.times for each, _ in found]))
    beside = np.searchsorted(times, seeds.times + _SAME_EVENT) > np.searchsorted(times, seeds.times - _SAME_EVENT)
    return seeds.power < _FURTHER or bool(beside.mean() > _MOSTLY)


def _with_another(fit: Fit, found: list[Fitted], seeds: Seeds, threshold: float, coils: Sequence[int]) -> list[Fitted]:
    """The waveforms `found`, refitted without the one that grows from the seeds; and then that one."""
    start, newest = fit.background.level, fit.started(seeds)
    if start - fit.background.level < _WORTH / 2:
        raise NoWaveform
    may_be_plain = not found
    for turn in range(_LATER_ROUNDS if found else _ROUNDS):
        if may_be_plain and _plain(*newest, fit.background):
            if not fit.decays(newest):
                raise NoWaveform
            may_be_plain = False
        level = fit.background.level
        if turn == 1:
            found = [fit.reshaped(*each) if each[0].decays else fit.improved(*each, threshold) for each in found]
            # Rounds with one tail for all would be wasted on steps that each have their own.
            if _steps_in_e(newest[0], coils) and (own := fit.with_own_decays(*newest, coils))[0].decays:
                return [*found, own]
        newest = fit.improved(*newest, threshold)
        gained = start - fit.background.level
        if (found or turn) and not gained > _WORTH:
            raise NoWaveform
        if turn and abs(level - fit.background.level) < SETTLED:
            break
    return [*found, fit.with_own_decays(*newest, coils)]


def find_waveforms(
    changes: np.ndarray, names: Sequence[str], most: int, threshold: float, joins: Sequence[int] = ()
) -> list[Waveform]:
    """Up to `most` waveforms in the changes (channel, sample) of a series. Sferics are none.

    Where pieces are laid end to end, their `joins` would pass for events.
    """
    if changes.shape[1] < SHORTEST:
        return []
    fit, coils = Fit(changes), [row for row, name in enumerate(names) if name[0] == "h"]
    found: list[Fitted] = []

    def with_one_more(seeds: Seeds) -> bool:
        nonlocal fit
        before = fit.copy()
        try:
            fitted = _with_another(fit, found, seeds, threshold, coils)
            found[:] = [(fit.with_aliases(each), response) for each, response in fitted]
        except (NoWaveform, np.linalg.LinAlgError):
            fit = before
            return False
        return True

    while len(found) < most:
        seeds = crowded_seeds(fit.rest, joins)
        # Crowded seeds may be alike only by the hum around them, and then explain nothing.
        if seeds and not _misfit(seeds, found) and not _natural(fit.rest, names, seeds) and with_one_more(seeds):
            continue
        seeds = find_seeds(fit.left, fit.background, fit.n, joins)
        if seeds is None or (found and seeds.power < _FURTHER):
            break
        if _natural(fit.rest, names, seeds) or not with_one_more(seeds):
            break
    return [each.times_units(fit.units) for each, _ in found]
