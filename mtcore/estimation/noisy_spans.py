"""Finds stretches of time in which E does not follow H as it does in most of the record.

Robust weights deal with such noise at periods whose windows are shorter than the stretches. At longer periods
every window may hold some of it, and only cutting it out helps. Power alone is never a reason: storms are signal.

The method is Sferic's own.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mtcore.estimation.bands import DIPOLES, Band, H
from mtcore.estimation.options import Estimation
from mtcore.estimation.robust import Regression, quadratic
from mtcore.estimation.spectra import Spectra
from mtcore.estimation.windows import all_bands
from mtcore.utc import merge_spans, seconds_covered, true_runs

_FEWEST_CELLS = 40
_LASTING = 5  # cells; one pulse touches no more than three
_MISFIT, _SHARE = 6.0, 4.0  # times the usual residual power, and the usual unexplained share
_MOST_SPANS, _MOST_CELLS = 1000, 0.48  # the second is a share: a median cannot tell noise that fills half
_FEWEST_CLEAR = 0.4  # share of a band's cells that shorter periods must have left, for it to judge


@dataclass(frozen=True)
class _Verdict:
    """Which cells of a band are bad."""

    start: np.ndarray
    end: np.ndarray
    bad: np.ndarray

    @property
    def length(self) -> float:
        return float(np.median(self.end - self.start))

    def spans(self, known: np.ndarray) -> list[tuple[float, float]]:
        """The lasting noise. Where shorter windows have found some of it, their sharper edges stand."""
        runs = true_runs(np.convolve(self.bad, np.ones(_LASTING), "same") > _LASTING / 2)
        spans = []
        for first, stop in runs[runs[:, 1] - runs[:, 0] >= _LASTING].tolist():
            outer, inner = (self.start[first], self.end[stop - 1]), (self.end[first], self.start[stop - 1])
            seen = seconds_covered(known, *outer)
            if seen == 0:
                spans.append(outer)
            elif self.length < 0.25 * (inner[1] - inner[0]) or seen < self.length / 8:
                spans.append(inner)
        return spans

    def sees(self, spans: np.ndarray) -> np.ndarray:
        """Whether most of the cells on each span are bad."""
        middle, counts = (self.start + self.end) / 2, np.r_[0, np.cumsum(self.bad)]
        first, stop = np.searchsorted(middle, spans + np.array([-0.25, 0.25]) * self.length).T
        return counts[stop] - counts[first] > (stop - first) / 2


def _judge(band: Band, clear: np.ndarray) -> _Verdict:
    """Every cell, against the fit to the `clear` ones."""
    regression = Regression(band.take(clear), DIPOLES, H, band.reference)
    fits = np.nan_to_num(regression.fit(regression.weights(np.ones(clear.sum(), np.float32))[0]))
    residuals = Regression(band, DIPOLES, H, band.reference).residuals(fits).astype(float)
    share = residuals / np.maximum(quadratic(fits) @ band.powers[H, H].reshape(4, -1), 1e-30)
    usual_power, usual_share = (np.median(values[:, clear], axis=1, keepdims=True) for values in (residuals, share))
    # Where a quarter or more is usually unexplained, a near source cannot raise that share much.
    bad = (residuals > _MISFIT * usual_power) & (share > np.clip(_SHARE * usual_share, 0.01, 0.5))
    return _Verdict(band.start, band.end, bad.any(axis=0))


def noisy_spans(spectra: Spectra, options: Estimation, bands: Sequence[Band] = ()) -> np.ndarray:
    """Spans (n, 2) to reject, to the millisecond. Give all `bands` of the spectra if they are at hand."""
    found, verdicts = merge_spans([]), []
    for band in [band for band in bands or all_bands(spectra, found, options) if len(band) >= _FEWEST_CELLS][::2]:
        clear = seconds_covered(found, band.start, band.end) == 0
        if clear.mean() > _FEWEST_CLEAR and (verdict := _judge(band, clear)).bad[clear].mean() < _MOST_CELLS:
            wider = merge_spans([*found, *verdict.spans(found)])
            if (seconds_covered(wider, band.start, band.end) / (band.end - band.start)).mean() < _MOST_CELLS:
                found = wider
            verdicts.append(verdict)
    # Noise that long windows do not feel is left to the robust weights: a cut would only cost those windows.
    lengths, felt = np.diff(found)[:, 0], np.zeros(len(found), bool)
    for place, verdict in enumerate(verdicts):
        felt |= verdict.sees(found) & ((verdict.length >= lengths / 8) | (place >= len(verdicts) - 2))
    kept = found[felt][np.argsort(-lengths[felt])][:_MOST_SPANS]
    return merge_spans(np.c_[np.floor(kept[:, 0] * 1000), np.ceil(kept[:, 1] * 1000)] / 1000)
