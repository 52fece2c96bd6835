"""Finds stretches of time in which E does not follow H as it does in most of the record.

Robust weights deal with such noise at periods whose windows are shorter than the stretches. At longer periods
every window may hold some of it, and only cutting it out helps. Power alone is never a reason: storms are signal.
"""

from dataclasses import dataclass

import numpy as np

from mtcore.estimation.bands import Band, H
from mtcore.estimation.options import Estimation
from mtcore.estimation.robust import Regression, quadratic
from mtcore.estimation.spectra import Spectra
from mtcore.estimation.windows import clean_bands
from mtcore.utc import covered, merge_spans, true_runs

_FEWEST_CELLS = 40
_LASTING = 5  # cells; one pulse touches no more than three
_MISFIT, _SHARE = 6.0, 6.0  # times the usual residual power, and the usual unexplained share
_MOST_SPANS, _MOST_TIME = 200, 0.45


@dataclass(frozen=True)
class _Verdict:
    start: np.ndarray
    end: np.ndarray
    bad: np.ndarray

    @property
    def length(self) -> float:
        return float(np.median(self.end - self.start))

    def spans(self) -> np.ndarray:
        near = np.convolve(self.bad, np.ones(_LASTING), "same") > _LASTING / 2
        runs = true_runs(near)
        runs = runs[runs[:, 1] - runs[:, 0] >= _LASTING]
        if len(runs) == 0:
            return merge_spans([])
        cells = np.concatenate([np.arange(*run) for run in runs])
        return merge_spans(np.c_[self.start[cells], self.end[cells]])

    def share(self, start: float, end: float) -> float:
        """The share of bad cells among those inside a span; NaN if there are none."""
        bad = self.bad[np.searchsorted(self.start, start) : np.searchsorted(self.end, end, side="right")]
        return float(bad.mean()) if len(bad) > 1 else np.nan


def _judge(band: Band) -> _Verdict:
    regression = Regression(band, slice(0, 2), H, band.reference)
    weights, misfit = regression.weights(np.ones(len(band), np.float32))
    fits = np.nan_to_num(regression.fit(weights))
    predicted = quadratic(fits) @ band.powers[H, H].reshape(4, -1)
    share = regression.residuals(fits).astype(float) / np.maximum(predicted, 1e-30)
    bad = (misfit > _MISFIT) & (share > _SHARE * np.median(share, axis=1, keepdims=True))
    return _Verdict(band.start, band.end, bad.any(axis=0))


def noisy_spans(spectra: Spectra, options: Estimation) -> np.ndarray:
    """Spans (n, 2) to reject, to the millisecond."""
    bands = [band for stream in spectra.streams for band in clean_bands(stream, merge_spans([]), options)]
    bands = [band for band in bands if len(band) >= _FEWEST_CELLS]
    verdicts = sorted(map(_judge, sorted(bands, key=lambda band: band.period)[::-2]), key=lambda v: v.length)
    found = merge_spans([])
    # Short windows give the sharpest edges, so they come first.
    for verdict in verdicts:
        spans = verdict.spans()
        new = covered(found, *spans.T) < 0.6 * np.diff(spans)[:, 0]
        found = merge_spans([*found, *spans[new]], verdict.length)
    kept = []
    for start, end in found[np.argsort(found[:, 0] - found[:, 1])][:_MOST_SPANS]:
        shares = np.array([verdict.share(start, end) for verdict in verdicts])
        if (shares[np.isfinite(shares)][-2:] > 0.5).any():
            kept.append((np.floor(start * 1000) / 1000, np.ceil(end * 1000) / 1000))
    spans = merge_spans(kept)
    for verdict in verdicts[-1:]:
        recorded = merge_spans(np.c_[verdict.start, verdict.end])
        if covered(spans, *recorded.T).sum() > _MOST_TIME * np.diff(recorded).sum():
            return merge_spans([])
    return spans
