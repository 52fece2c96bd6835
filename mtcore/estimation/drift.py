"""Notices a Z that changes during the record. The earth's does not, but an electrode's or a wet cable's effect can.

The method is Sferic's own.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median

import numpy as np

from mtcore.estimation.stacking import Partials
from mtcore.estimation.uncertainty import UNBIASED_COHERENCE
from mtcore.findings import Code, Finding, Subject
from mtcore.utc import format_time
from mtcore.words import period_span

_LEAST_CHANGE = 0.05  # of Z: 10% of resistivity, or 3 degrees
_SCATTERS = 4.0  # times the usual distance of a partial estimate from the median of its own side
_FEWEST_GROUPS = 4  # on each side
_FEWEST_PERIODS = 3
_LEAST_WEIGHT = 0.002  # of the stack; a group with less has been thrown out already
_HALVES_STEP, _HALVES_ERRORS = 0.1, 3.0  # halves disagree by more than this share of |Z|, and this many errors
_HALVES_SHARE = 0.4  # of the periods that can be compared


@dataclass(frozen=True)
class _Change:
    """At one `period`, Z changes by the share `size` near UTC `time`."""

    period: float
    time: float
    size: float


def _median(z: np.ndarray) -> complex:
    return complex(median(z.real.tolist()), median(z.imag.tolist()))


def _change(partials: Partials, row: int) -> _Change | None:
    """Split the partial estimates in time where two levels fit them best, and see whether the levels differ."""
    z = partials.z[:, row, 1 - row]
    used = np.isfinite(z) & (partials.weight[:, row] > _LEAST_WEIGHT)
    used &= partials.coherence[:, row] > UNBIASED_COHERENCE  # or the bias would change with the strength of the field
    z, starts = z[used], partials.start[used]
    if len(z) < 2 * _FEWEST_GROUPS:
        return None
    # A least-squares split lies where the running sum of the deviations, over its own scatter, is largest.
    splits = np.arange(_FEWEST_GROUPS, len(z) - _FEWEST_GROUPS + 1)
    running = np.abs(np.cumsum(z - z.mean())[splits - 1]) / np.sqrt(splits * (len(z) - splits))
    split = splits[running.argmax()]
    before, after = _median(z[:split]), _median(z[split:])
    scatter = max(np.median(np.abs(z[:split] - before)), np.median(np.abs(z[split:] - after)))
    level = max(abs(before), abs(after))
    if abs(after - before) <= max(_SCATTERS * scatter, _LEAST_CHANGE * level):
        return None
    return _Change(partials.period, float(starts[split]), abs(after - before) / level)


def drift_notes(every: Sequence[Partials]) -> list[str]:
    """A line for each of Zxy and Zyx that changes at several periods."""
    notes = []
    for row, mode in enumerate(("xy", "yx")):
        changes = [change for partials in every if (change := _change(partials, row))]
        if len(changes) < _FEWEST_PERIODS:
            continue
        time = np.quantile([change.time for change in changes], 0.5, method="lower")
        size = max(change.size for change in changes)
        notes.append(
            f"Z{mode} changes by up to {size:.0%} near {format_time(round(time))}, at {len(changes)} periods "
            f"from {period_span(changes[0].period, changes[-1].period, 2)}: check e{mode[0]}'s electrodes and cable, "
            "and mask the worse part."
        )
    return notes


def _halves_apart(partials: Partials, row: int) -> float:
    """How far the medians of the two halves are apart, as a share of |Z|: 0 within their errors, NaN if unknown."""
    z = partials.z[:, row, 1 - row]
    z = z[np.isfinite(z) & (partials.weight[:, row] > _LEAST_WEIGHT)]
    if len(z) < 2 * _FEWEST_GROUPS:
        return np.nan
    halves = np.array_split(z, 2)
    first, second = map(_median, halves)
    # For complex Gaussian scatter, the error of a median is 1.5 median deviations over the root of the count.
    errors = [1.5 * np.median(np.abs(half - _median(half))) / np.sqrt(len(half)) for half in halves]
    apart, level = abs(first - second), max(abs(first), abs(second))
    return apart / level if apart > max(_HALVES_ERRORS * np.hypot(*errors), _HALVES_STEP * level) else 0.0


def halves_findings(every: Sequence[Partials]) -> list[Finding]:
    """A finding for each mode whose first half disagrees with its second at many periods, in what the stack uses."""
    findings = []
    for row, mode in enumerate(("xy", "yx")):
        apart = np.array([_halves_apart(partials, row) for partials in every])
        periods = [partials.period for partials, size in zip(every, apart, strict=True) if size > 0]
        if len(periods) >= max(_FEWEST_PERIODS, _HALVES_SHARE * np.isfinite(apart).sum()):
            text = (
                f"the halves of the record disagree in Z{mode} by {np.median(apart[apart > 0]):.0%}, at {len(periods)} "
                f"periods from {period_span(periods[0], periods[-1], 2)}; find the worse part and reject it"
            )
            subject = Subject((f"e{mode[0]}",), periods=(periods[0], periods[-1]))
            findings.append(Finding("drift", text, True, Code.HALVES, subject=subject))
    return findings
