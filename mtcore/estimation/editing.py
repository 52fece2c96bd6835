"""Cross-power editing: masks over periods and time, set one by one or automatically."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from mtcore.estimation.options import MASKABLE, Mask
from mtcore.settings import Settings, setting
from mtcore.transfer import TransferFunction
from mtcore.utc import Span, inside, merge_spans, seconds_covered, true_runs, without

if TYPE_CHECKING:
    from mtcore.estimation.stacking import Partials

EVERYTHING = Mask(shortest=0, longest=1e12)
_TOUCHING = 1e-4  # s
_FEWEST_KEPT = 4  # partial estimates, which the jackknife needs
_LEAST_SCATTER = 0.01  # of |Z|: closer agreement than this is no reason to call the rest outliers


@dataclass(frozen=True, kw_only=True)
class AutoEdit(Settings):
    """Masks the partial estimates that stray from the rest, and then the least coherent."""

    deviation: float | None = setting(
        4.0, low=1.5, high=100, help="Mask those this many times the usual distance from the median; empty for none"
    )
    coherence: float = setting(0.8, low=0, high=0.99, help="Then mask the least coherent until the stack reaches this")
    most: float = setting(0.5, low=0.05, high=0.75, help="The largest share that may be masked at one period")


def _mask(periods: Sequence[float] | np.ndarray, span: Span | None, components: Sequence[str] = ()) -> Mask:
    shortest, longest = (float(f"{period:.4g}") for period in (min(periods), max(periods)))
    start, end = span or (None, None)
    named = tuple(name for name in MASKABLE if name in components)
    return Mask(shortest=shortest, longest=longest, start=start, end=end, components=() if named == MASKABLE else named)


def _span(mask: Mask) -> Span | None:
    return None if mask.start is None or mask.end is None else (mask.start, mask.end)


def add_mask(
    masks: Sequence[Mask], periods: Sequence[float], span: Span | None = None, components: Sequence[str] = ()
) -> tuple[Mask, ...]:
    """`masks` with this time left out from the shortest to the longest of `periods`; all time if `span` is None.

    It is joined to the masks of the same periods and `components` that it touches. No components means all.
    """
    new, kept = _mask(periods, span, components), []
    for old in masks:
        same, times = (old.shortest, old.longest, old.rows) == (new.shortest, new.longest, new.rows), _span(old)
        if same and span and times and len(joined := merge_spans([span, times], _TOUCHING)) == 1:
            span = (float(joined[0, 0]), float(joined[0, 1]))
        elif old != new:
            kept.append(old)
    return (*kept, _mask(periods, span, components))


def remove_masks(
    masks: Sequence[Mask],
    every: Sequence[float],
    periods: Sequence[float],
    span: Span | None = None,
    components: Sequence[str] = (),
) -> tuple[Mask, ...]:
    """`masks` with this time, or all time, given back at `periods`, which are neighbours among `every` period.

    A period that was masked altogether comes back altogether. With `components`, the others stay masked.
    """
    freed, kept = _mask(periods, None, components), []
    for old in masks:
        own, times = [period for period in every if old.covers(period)], _span(old)
        hit = [period for period in own if freed.covers(period)]
        shared = [name for name in old.rows if name in freed.rows]
        if not hit or not shared or (span and times and min(span[1], times[1]) - max(span[0], times[0]) < _TOUCHING):
            kept.append(old)
            continue
        if below := [period for period in own if period < hit[0]]:
            kept.append(replace(old, longest=max(_mask(below, None).longest, old.shortest)))
        if above := [period for period in own if period > hit[-1]]:
            kept.append(replace(old, shortest=min(_mask(above, None).shortest, old.longest)))
        if others := [name for name in old.rows if name not in shared]:
            kept.append(_mask(hit, times, others))
        if span and times:
            rest = without(np.array([times]), np.array([span])).tolist()
            kept += [_mask(hit, (start, end), shared) for start, end in rest if end - start > _TOUCHING]
    return tuple(kept)


def masked_rows(masks: Sequence[Mask], periods: np.ndarray) -> np.ndarray:
    """Where (n, 3) each of `MASKABLE` is masked for all time."""
    gone = np.zeros((len(periods), len(MASKABLE)), bool)
    for mask in masks:
        if mask.start is None:
            gone |= np.outer([mask.covers(period) for period in periods], np.isin(MASKABLE, mask.rows)).astype(bool)
    return gone


def masked_periods(masks: Sequence[Mask], periods: np.ndarray, components: Sequence[str] = ()) -> np.ndarray:
    """Which periods are masked altogether; or in all of these `components`."""
    return np.all(masked_rows(masks, periods)[:, np.isin(MASKABLE, components or MASKABLE)], axis=1)


def masked_spans(masks: Sequence[Mask], period: float, component: str) -> np.ndarray:
    """The times (n, 2) at which one component is masked at this period."""
    return merge_spans(_span(mask) or (-1e11, 1e11) for mask in masks if mask.covers(period) and component in mask.rows)


def on_sensors(masks: Sequence[Mask], dipoles: Sequence[float]) -> list[Mask]:
    """The masks for a stack, which is made along dipoles at these bearings, and only then turned to north and east.

    Unless ex lies north and ey east, both may feed one mode, so a time that is masked in a mode leaves both. A mode
    that is masked for all time is left out after the turn instead, by `without_masked`.
    """
    square = np.allclose(np.sin(np.radians(np.subtract(dipoles, (0, 90)))), 0)
    found = []
    for mask in masks:
        if mask.start is None and mask.rows != MASKABLE:
            continue
        mixed = not square and {"xy", "yx"} & set(mask.components)
        found.append(replace(mask, components=tuple(dict.fromkeys(("xy", "yx", *mask.rows)))) if mixed else mask)
    return found


def masked_partials(masks: Sequence[Mask], partials: "Partials", components: Sequence[str] = ()) -> np.ndarray:
    """Which partial estimates have their middle under a mask, in both modes or in all of these `components`."""
    middles = (partials.start + partials.end) / 2
    each = [inside(masked_spans(masks, partials.period, name), middles) for name in components or MASKABLE[:2]]
    return np.logical_and.reduce(each)


def is_masked(masks: Sequence[Mask], every: Sequence["Partials"], span: Span, components: Sequence[str] = ()) -> bool:
    """Whether masks take all of this time at each of these periods."""
    own = (masked_spans(masks, partials.period, name) for partials in every for name in components or MASKABLE)
    return all(seconds_covered(spans, *span) >= span[1] - span[0] - 10 * _TOUCHING for spans in own)


def toggle_period(masks: Sequence[Mask], every: Sequence[float], period: float) -> tuple[Mask, ...]:
    """`masks` with one of `every` period masked altogether, or no longer so. Its masks in time stay as they are."""
    return toggle_periods(masks, every, [period])


def toggle_periods(
    masks: Sequence[Mask], every: Sequence[float], periods: Sequence[float], components: Sequence[str] = ()
) -> tuple[Mask, ...]:
    """The same for neighbouring periods and some `components`: they come back if all are masked."""
    if not masked_periods(masks, np.array(periods), components).all():
        return add_mask(masks, periods, None, components)
    whole, timed = ([mask for mask in masks if (mask.start is None) == kind] for kind in (True, False))
    return (*timed, *remove_masks(whole, every, periods, None, components))


def with_masked_periods(tf: TransferFunction, masks: Sequence[Mask]) -> TransferFunction:
    """With an empty row for each masked period that its file left out, so that it can be unmasked."""
    ends = {period for mask in masks if mask.start is None for period in (mask.shortest, mask.longest)}
    near = (period for period in ends if tf.periods[0] / 100 < period < tf.periods[-1] * 100)
    lone = [period for period in near if not np.isclose(tf.periods, period, 1e-3, 0).any()]
    lone = [period for period in lone if np.abs(np.log10(tf.periods / period)).min() > 0.05]
    if not lone:
        return tf
    periods = np.sort(np.r_[tf.periods, lone])
    wider = replace(tf.take(np.searchsorted(tf.periods, periods).clip(max=len(tf.periods) - 1)), periods=periods)
    return without_masked(wider, [_mask([period], None) for period in lone])


def partial_curves(partials: "Partials") -> TransferFunction:
    """The partial estimates in time order, as rows that all have the same period."""
    return TransferFunction.create("", np.full(len(partials.z), partials.period), partials.z, z_err=partials.z_err)


def without_masked(tf: TransferFunction, masks: Sequence[Mask]) -> TransferFunction:
    """With the periods that are masked for all time made missing, in the rows of its own axes that the masks name."""
    gone = masked_rows(masks, tf.periods)
    if not gone.any():
        return tf
    arrays = {name: getattr(tf, name).copy() for name in ("z", "z_err", "tipper", "tipper_err", "coherence")}
    for name, values in arrays.items():
        rows = gone[:, :2] if name[0] == "z" else gone if name == "coherence" else gone[:, 2]
        values[rows] = complex(np.nan, np.nan) if np.iscomplexobj(values) else np.nan
    return replace(tf, **arrays)


def only_masked(tf: TransferFunction, masks: Sequence[Mask]) -> TransferFunction:
    """The impedances that `without_masked` takes out, to draw."""
    gone = masked_rows(masks, tf.periods)[:, :2]
    return replace(tf, z=np.where(gone[..., None], tf.z, complex(np.nan, np.nan))).take(gone[:, 0] | gone[:, 1])


def _deviations(z: np.ndarray, kept: np.ndarray) -> np.ndarray:
    """Each estimate's distance from the median of the kept ones over the usual distance, in its worse row of Z."""
    scores = np.zeros(len(z))
    for row in z.transpose(1, 0, 2):
        known = kept & np.isfinite(row).all(axis=1)
        if known.sum() >= _FEWEST_KEPT:
            median = np.median(row[known].real, axis=0) + 1j * np.median(row[known].imag, axis=0)
            distance = np.linalg.norm(row - median, axis=1)
            usual = max(np.median(distance[known]), _LEAST_SCATTER * np.linalg.norm(median), 1e-300)
            scores = np.fmax(scores, distance / usual)
    return scores


def strays(every: Sequence["Partials"], masks: Sequence[Mask], deviation: float = 4.0) -> list[tuple[int, int]]:
    """The unmasked estimates over `deviation` times the usual distance, worst first, as (period, group) indices."""
    found = []
    for period, partials in enumerate(every):
        kept, z = ~masked_partials(masks, partials), partials.z.copy()
        for row, mode in enumerate(MASKABLE[:2]):
            z[masked_partials(masks, partials, [mode]), row] = np.nan
        scores = _deviations(z, kept) * kept
        found += [(-scores[group], period, group) for group in np.flatnonzero(scores > deviation).tolist()]
    return [(period, group) for _, period, group in sorted(found)]


def _least_coherent(partials: "Partials", kept: np.ndarray, target: float) -> int | None:
    """The estimate to drop next; None once both dipoles reach the target.

    A group's power in E is its weight over its coherence, so the stack's coherence is their harmonic mean.
    """
    weight = np.nan_to_num(partials.weight[:, :2]) * kept[:, None]
    coherence = np.clip(np.nan_to_num(partials.coherence[:, :2], nan=1), 1e-3, 1)
    live = weight.sum(axis=0) > 0
    stacked = np.where(live, weight.sum(axis=0) / np.maximum((weight / coherence).sum(axis=0), 1e-300), 1)
    if stacked.min() >= target:
        return None
    return int(np.where(kept, coherence[:, stacked.argmin()], np.inf).argmin())


def worst_partials(partials: "Partials", masked: np.ndarray, options: AutoEdit) -> np.ndarray:
    """Which further partial estimates automatic editing masks. Those already `masked` count towards the share."""
    kept = ~masked
    fewest = max(int(np.ceil(len(kept) * (1 - options.most) - 1e-9)), _FEWEST_KEPT)
    while kept.sum() > fewest and options.deviation is not None:
        scores = _deviations(partials.z, kept) * kept
        if scores.max() <= options.deviation:
            break
        kept[scores.argmax()] = False
    while kept.sum() > fewest and (worst := _least_coherent(partials, kept, options.coherence)) is not None:
        kept[worst] = False
    return ~kept & ~masked


def auto_edit(every: Sequence["Partials"], masks: Sequence[Mask], options: AutoEdit) -> tuple[tuple[Mask, ...], int]:
    """`masks` with the worst partial estimates of each period added, and how many those are."""
    masks, count = tuple(masks), 0
    for partials in every:
        worst = worst_partials(partials, masked_partials(masks, partials), options)
        count += int(worst.sum())
        for first, stop in true_runs(worst).tolist():
            masks = add_mask(masks, [partials.period], (partials.start[first], partials.end[stop - 1]))
    return masks, count
