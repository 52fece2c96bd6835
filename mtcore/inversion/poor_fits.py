"""The stations and bands of periods that a model does not fit, in any number of dimensions."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mtcore.inversion.robust import KNEE
from mtcore.words import period_span, significant

_BRIDGED = 1  # periods that fit, between two that do not, are part of one band
_LONE = 4.0  # errors: a single period is named only beyond this
_MOST = 0.6  # of a curve's periods: if more do not fit, the curve as a whole does not
_LISTED = 6


@dataclass(frozen=True)
class PoorFit:
    """Periods in seconds at which one curve of a station misses by `rms` errors. `whole` if that is all of it."""

    station: str
    component: str
    shortest: float
    longest: float
    rms: float
    whole: bool = False

    def __str__(self) -> str:
        band = f"{significant(self.shortest)} s"
        if self.longest > self.shortest:
            band = period_span(self.shortest, self.longest)
        return f"{self.station} {self.component} at {'most periods' if self.whole else band} (RMS {self.rms:.1f})"


def poor_fits(station: str, component: str, periods: np.ndarray, residuals: np.ndarray) -> list[PoorFit]:
    """Of one curve, by rising period. `residuals` are complex and in errors, with NaN where there is no datum.

    A period does not fit if the RMS of its two parts is beyond the knee of the robust misfit.
    """
    known = np.isfinite(residuals)
    periods, sizes = periods[known], np.abs(residuals[known]) / np.sqrt(2)
    poor = np.flatnonzero(sizes > KNEE)
    if len(poor) == 0:
        return []

    def band(first: int, last: int, whole: bool = False) -> PoorFit:
        rms = float(np.sqrt(np.mean(sizes[first : last + 1] ** 2)))
        return PoorFit(station, component, float(periods[first]), float(periods[last]), rms, whole)

    if len(poor) > _MOST * len(periods):
        return [band(0, len(periods) - 1, whole=True)]
    groups = np.split(poor, np.flatnonzero(np.diff(poor) > _BRIDGED + 1) + 1)
    return [band(group[0], group[-1]) for group in groups if len(group) > 1 or sizes[group[0]] > _LONE]


def poor_fit_notes(found: Sequence[PoorFit]) -> list[str]:
    """One warning that names the worst, if there are any."""
    if not found:
        return []
    worst = sorted(found, key=lambda each: (not each.whole, -each.rms))
    more = f" and {len(worst) - _LISTED} more" if len(worst) > _LISTED else ""
    cure = "mask those bands"
    if worst[0].whole:
        cure += ", and check the static shift of a curve that misses at most periods, or leave it out"
    return [f"the model does not fit {', '.join(map(str, worst[:_LISTED]))}{more}; {cure}"]
