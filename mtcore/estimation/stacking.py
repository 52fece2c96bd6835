"""Stacks spectra into partial estimates and a transfer function with errors.

Each period is Z = <E R*> <H R*>⁻¹, where R is the remote's H, or H itself for a single station. Jones and others
(1989) compare such estimates, and recommend robust weights and a remote.
"""

import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from mtcore.estimation.activity import strong_cell_weights
from mtcore.estimation.band_shape import slopes, without_curvature
from mtcore.estimation.bands import DRIFT, OUTPUTS, Band, H, unpack
from mtcore.estimation.editing import masked_spans, on_sensors, without_masked
from mtcore.estimation.options import MASKABLE, Estimation, Mask
from mtcore.estimation.robust import robust_weights, solve
from mtcore.estimation.sorting import coherence, sorted_out
from mtcore.estimation.spectra import Spectra
from mtcore.estimation.uncertainty import bias_variance, drift_variance, jackknife_variance, shown_by_neighbours
from mtcore.estimation.windows import FEWEST_WINDOWS, all_bands
from mtcore.threads import one_blas_thread
from mtcore.transfer import TransferFunction
from mtcore.utc import Span, inside, merge_spans, seconds_covered

T = TypeVar("T")
Memo = dict[Any, Any]
GROUPS = Estimation().partials
_MOST_MASKED = 0.25  # of a band's cells
_EACH = np.arange(3)
_THROWN = 0.07  # of the mean weight; a group with less counts as thrown out
_ABSENT = 0.01  # of an even share of the stack; a group with less does not count in the jackknife
_OWN_FIT = 12  # windows in a group, for its fit to owe nothing to its neighbours'
_INCOHERENT, _MEASURED = 0.05, 2.5  # under this squared coherence, one station's Z must be so many errors from 0
_WINDOW_CYCLES = 16  # the most in a window


@dataclass(frozen=True, eq=False)
class Partials:
    """One period's partial estimates, in time order, from windows at `rate` Hz.

    start, end, masked (group,); z and z_err (group, 2, 2); coherence (group, 3), of Ex, Ey and Hz;
    weight (group, 3): each group's share in the stack. `remote` says whether the remote was used,
    and `origin` is the band's.
    """

    period: float
    rate: float
    remote: bool
    start: np.ndarray
    end: np.ndarray
    z: np.ndarray
    z_err: np.ndarray
    coherence: np.ndarray
    weight: np.ndarray
    masked: np.ndarray
    origin: str = "remote"


@dataclass(frozen=True, eq=False)
class Estimate:
    """A stack. `partials` has an entry for each period that has windows; `missing` says why others are lost."""

    tf: TransferFunction
    partials: list[Partials]
    missing: dict[float, str]


@dataclass(frozen=True, eq=False)
class _Sums:
    """Weighted cross-powers (output, group, row, row): `used` in the stack, and `shown` for each group alone."""

    band: Band
    edges: np.ndarray
    used: np.ndarray
    shown: np.ndarray
    masked: np.ndarray
    strong_only: np.ndarray

    def fit(self, cross: np.ndarray) -> np.ndarray:
        """Rows of Z and the tipper (output, ..., 2), each from its own weights."""
        return solve(cross, OUTPUTS, H, self.band.reference)[_EACH, ..., _EACH, :]

    def without_slope(self, slope: np.ndarray) -> "_Sums":
        change = np.eye(len(self.band.powers), dtype=complex)
        change[OUTPUTS, DRIFT] = -slope
        return replace(self, used=change @ self.used @ change.conj().T, shown=change @ self.shown @ change.conj().T)


def _weights(band: Band, outputs: list[int], options: Estimation) -> tuple[np.ndarray, np.ndarray]:
    """Weights (output, cell), and for which outputs only the strong cells count."""
    strong_only = np.zeros(len(outputs), bool)
    if options.estimator != "robust":
        return np.ones((len(outputs), len(band)), np.float32), strong_only
    weights = robust_weights(band)[0][outputs]
    if not band.has_remote:  # a remote takes the bias out of weak cells
        for place, row in enumerate(outputs):
            unbiased = band.doubt is not None and band.doubt[row].any()  # as activity has shown
            if not unbiased and (strong := strong_cell_weights(band, row, weights[place])) is not None:
                weights[place], strong_only[place] = strong, True
    return weights if band.favour is None else weights * band.favour[outputs], strong_only


def _sums(band: Band, options: Estimation, masks: Sequence[Mask], azimuth: float) -> _Sums:
    masked = np.array([inside(masked_spans(masks, band.period, name), band.middle) for name in MASKABLE])
    weights, strong_only = np.zeros((3, len(band)), np.float32), np.zeros(3, bool)
    kept = ~sorted_out(band, options, azimuth) & ~masked
    for outputs in [[0, 1, 2]] if (kept == kept[0]).all() else [[0], [1], [2]]:
        cells = kept[outputs[0]]
        if cells.sum() * band.windows >= FEWEST_WINDOWS:
            weights[np.ix_(outputs, cells)], strong_only[outputs] = _weights(band.take(cells), outputs, options)
    edges = np.linspace(0, len(band), min(options.partials, len(band)) + 1).astype(int)
    rows, flat = len(band.powers), band.powers.reshape(-1, len(band))
    both = np.vstack([weights, np.ones(len(band), np.float32)])
    sums = np.stack([both[:, a:b] @ flat[:, a:b].T for a, b in itertools.pairwise(edges)], axis=1)
    cross = unpack(sums.reshape(4, -1, rows, rows))
    # A group that the weights have thrown out is shown as it is, so that the user sees why.
    usual = weights.mean(axis=1, keepdims=True)
    thrown = np.add.reduceat(weights, edges[:-1], axis=1) <= _THROWN * usual * np.diff(edges)
    shown = np.where(thrown[..., None, None], cross[3], cross[:3])
    if len(band) * band.windows < 3 * (len(edges) - 1):  # too few windows for a fit, so neighbours lend theirs
        padded = np.pad(shown, ((0, 0), (1, 1), (0, 0), (0, 0)))
        shown = shown + (padded[:, :-2] + padded[:, 2:]) / 2
    mostly_masked = np.add.reduceat(masked.any(axis=0), edges[:-1]) > np.diff(edges) / 2
    return _Sums(band, edges, cross[:3], shown, mostly_masked, strong_only)


class _Axes:
    """Turns fits in the sensors' axes to north and east, or to the one live dipole's axes."""

    def __init__(self, azimuths: Sequence[float], live: np.ndarray) -> None:
        ex, ey, hx, hy = azimuths
        self.rotation = 0.0 if live[0] == live[1] else ex if live[0] else ey - 90
        angles = np.radians(np.array([ex, ey, hx, hy]) - self.rotation)
        directions = np.c_[np.cos(angles), np.sin(angles)].round(12)
        self.left, self.right = np.eye(3), directions[2:]
        if live[0] and live[1]:
            self.left[:2, :2] = np.linalg.pinv(directions[:2])
        self.live = live

    def __call__(self, fits: np.ndarray) -> np.ndarray:
        """(output, ..., 2) to (..., 3, 2). What is mixed with a missing row is missing."""
        fits = np.moveaxis(fits, 0, -2) @ self.right
        lost = (self.left != 0) @ (np.isnan(fits) | ~self.live[:, None])
        return np.where(lost, complex(np.nan, np.nan), self.left @ np.nan_to_num(fits))

    def errors(self, errors: np.ndarray) -> np.ndarray:
        """The same for independent errors."""
        return np.sqrt(self.left**2 @ np.nan_to_num(np.moveaxis(errors, 0, -2)) ** 2 @ self.right**2)


def _own_coherence(cross: np.ndarray) -> np.ndarray:
    return coherence(cross)[_EACH, ..., _EACH]


def _textbook_errors(sums: _Sums, cross: np.ndarray, estimates: np.ndarray | float) -> np.ndarray:
    """Errors (output, ..., 2) from the residual power, given the number of independent `estimates`.

    variance = <r r*> / (estimates − 2) · diag(<H R*>⁻ᴴ <R R*> <H R*>⁻¹), for residual r and reference R.
    """
    reference = sums.band.reference
    vectors = np.zeros(cross.shape[:-1], complex)
    vectors[_EACH, ..., _EACH], vectors[..., H] = 1, -sums.fit(cross)
    residual = np.einsum("...i,...ij,...j->...", vectors, cross, vectors.conj()).real
    unit = cross.copy()
    unit[..., :2, reference] = np.eye(2)
    inverse = solve(unit, slice(0, 2), H, reference)
    spread = np.einsum("...ij,...ik,...kj->...j", inverse.conj(), cross[..., reference, reference].conj(), inverse)
    return np.sqrt(np.abs(spread) * (np.abs(residual) / np.maximum(estimates - 2, 0.5))[..., None])


def _independent(band: Band, edges: np.ndarray, options: Estimation) -> np.ndarray:
    """Independent Fourier coefficients in each group: its time, times the width of the band."""
    # A cell that reaches across the gap between two bursts holds no more than its windows do.
    length = min(np.median(band.end - band.start), band.windows * _WINDOW_CYCLES * band.period)
    seconds = length * band.windows / (band.windows + 1)  # less its overlap with the next cell
    hertz = np.log(10) / options.per_decade / band.period
    return np.diff(edges) * max(seconds * hertz, band.windows)


@dataclass(frozen=True, eq=False)
class _Period:
    """One period's `fit` and `error` (3, 2), `coherence` (3,), and `width` (3,): its band's variance of ln f."""

    fit: np.ndarray
    error: np.ndarray
    coherence: np.ndarray
    width: np.ndarray
    partials: Partials


def _group_times(band: Band, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each group's start and end. Where cells overlap, groups meet halfway."""
    halfway = (band.middle[edges[1:-1] - 1] + band.middle[edges[1:-1]]) / 2
    bounds = np.r_[band.start[0], halfway, band.end[-1]]
    return np.maximum(bounds[:-1], band.start[edges[:-1]]), np.minimum(bounds[1:], band.end[edges[1:] - 1])


def _stack(sums: _Sums, options: Estimation, axes: _Axes) -> _Period:
    """Z = Σ f·<E R*> (Σ f·<H R*>)⁻¹ over the groups, with factors f as `options.weighting` asks."""
    band, counts = sums.band, _independent(sums.band, sums.edges, options)
    fits, coherent = sums.fit(sums.shown), _own_coherence(sums.shown)
    errors = _textbook_errors(sums, sums.shown, counts)
    power = np.einsum("...ii->...", sums.used[..., H, H]).real
    factors = {
        "none": np.ones_like(coherent),
        "coherence": coherent,
        # Sums already count by their power, so this makes each group count by its inverse variance.
        "variance": (power > 0) / np.maximum((errors**2).sum(axis=2) * power, 1e-300),
    }[options.weighting]
    factors = np.nan_to_num(factors)
    factors /= np.maximum(factors.max(axis=1, keepdims=True), 1e-300)
    used = sums.used * factors[..., None, None]
    total = used.sum(axis=1)
    fit, whole = axes(sums.fit(total)), _own_coherence(total)
    share = power * factors / np.maximum((power * factors).sum(axis=1, keepdims=True), 1e-300)
    groups = np.maximum((share > _ABSENT / len(counts)).sum(axis=1), 2)[:, None]
    variance = jackknife_variance(axes(sums.fit(total[:, None] - used)) - fit, groups)
    if not band.has_remote:
        variance += bias_variance(fit, variance, whole, sums.strong_only)
    if len(band) * band.windows >= _OWN_FIT * len(counts):
        variance = np.maximum(variance, drift_variance(fit, axes(fits)[~sums.masked], coherent.T[~sums.masked]))
    if band.doubt is not None:
        variance += axes.errors(np.sqrt(band.doubt)) ** 2
    width = np.trace(total[:, DRIFT, DRIFT], axis1=1, axis2=2).real / np.maximum((power * factors).sum(axis=1), 1e-300)
    start, end = _group_times(band, sums.edges)
    z, z_err = axes(fits)[:, :2], axes.errors(errors)[:, :2]
    partials = Partials(
        band.period, band.rate, band.has_remote, start, end, z, z_err, coherent.T, share.T, sums.masked, band.origin
    )
    return _Period(np.where(np.isnan(variance), np.nan, fit), np.sqrt(variance), whole, width, partials)


def _why_lost(sums: _Sums, options: Estimation) -> str:
    if sums.masked.any():
        return "it is masked"
    if options.min_coherence or options.polarisation is not None:
        return "too few windows pass the sorting by coherence or polarisation"
    return "hx and hy do not vary independently"


def _drop_unmeasured(periods: np.ndarray, fit: np.ndarray, error: np.ndarray, poor: np.ndarray) -> dict[float, str]:
    """Take out the `poor` (period, output) rows of Z that cannot be told from 0, in place. Gives the reasons.

    One station's Z tends to 0 with its coherence, so such a value says nothing of the earth. A remote's does not.
    """
    lost = poor[:, :2] & (np.abs(fit[:, [0, 1], [1, 0]]) < _MEASURED * error[:, [0, 1], [1, 0]])
    fit[:, :2][lost], error[:, :2][lost] = complex(np.nan, np.nan), np.nan
    reasons = {}
    for period, (x, y) in zip(periods.tolist(), lost, strict=True):
        if x or y:
            dipole, rows = ("E", "Z") if x and y else ("ex", "Zxx or Zxy") if x else ("ey", "Zyx or Zyy")
            reasons[period] = f"{dipole} does not measurably follow H, so there is no {rows}"
    return reasons


def _recall_or_make(memo: Memo, slot: object, key: object, make: Callable[[], T]) -> T:
    if slot not in memo or memo[slot][0] != key:
        memo[slot] = key, make()
    return memo[slot][1]


def _outlived(band: Band, masks: Sequence[Mask]) -> bool:
    """Whether a local source was fitted to cells of which the user has since masked many. It may be gone with them."""
    if band.origin != "separated":
        return False
    spans = merge_spans(
        (mask.start, mask.end) for mask in masks if mask.covers(band.period) and mask.start is not None and mask.end
    )
    return bool((seconds_covered(spans, band.start, band.end) > 0).mean() > _MOST_MASKED)


def stack(
    spectra: Spectra,
    options: Estimation | None = None,
    rejected: Iterable[Span] = (),
    masks: Sequence[Mask] = (),
    memo: Memo | None = None,
    refer: Callable[[list[Band], Estimation], list[Band]] | None = None,
    by_rate: Mapping[float, Iterable[Span]] | None = None,
) -> Estimate:
    """The transfer function from spectra made with the same taper and periods a decade.

    An editor passes the same `memo` each time for the same spectra; then only the changed periods are fitted again.
    `refer` may give the bands other references. `by_rate` holds further rejected times, each for one sample rate.
    """
    options, holes, missing = options or Estimation(), merge_spans(rejected), dict(spectra.missing)
    further = [merge_spans((by_rate or {}).get(stream.rate, ())) for stream in spectra.streams]
    memo, data = {} if memo is None else memo, (holes.tobytes(), [own.tobytes() for own in further], options.taper)
    streams = zip(spectra.streams, further, strict=True)
    spectra = replace(spectra, streams=[replace(s, excluded=merge_spans([*s.excluded, *own])) for s, own in streams])
    stacked_masks = on_sensors(masks, spectra.azimuths[:2])
    bands = _recall_or_make(memo, "bands", data, lambda: all_bands(spectra, holes, options))
    if refer:
        plain, key = bands, (data, replace(options, weighting="none"))
        with one_blas_thread():
            bands = _recall_or_make(memo, "referred", key, lambda: refer(plain, options))
        bands = [before if _outlived(band, masks) else band for before, band in zip(plain, bands, strict=True)]
    missing |= {band.period: "too few unbroken windows are left" for band in bands if len(band) < FEWEST_WINDOWS}
    bands = [band for band in bands if len(band) >= FEWEST_WINDOWS]

    def summed(band: Band) -> _Sums:
        own = [mask for mask in stacked_masks if mask.covers(band.period)]
        key = (data, replace(options, weighting="none"), own)
        return _recall_or_make(memo, band.period, key, lambda: _sums(band, options, own, spectra.azimuths[2]))

    with one_blas_thread():
        every = [summed(band) for band in bands]
    live = np.any([np.zeros(3, bool), *(band.powers[_EACH, _EACH].any(axis=1) for band in bands)], axis=0)
    periods, axes = np.array([sums.band.period for sums in every]), _Axes(spectra.azimuths, live)
    results = []
    if every:
        totals = [sums.used.sum(axis=1) for sums in every]
        fits = np.array([sums.fit(total) for sums, total in zip(every, totals, strict=True)])
        counts = [_independent(sums.band, sums.edges, options).sum() for sums in every]
        errors = np.array([_textbook_errors(*row) for row in zip(every, totals, counts, strict=True)])
        level = map(_Sums.without_slope, every, slopes(periods, fits, errors))
        results = [_stack(sums, options, axes) for sums in level]
    fit = np.reshape([result.fit for result in results], (-1, 3, 2))
    error = np.reshape([result.error for result in results], (-1, 3, 2))
    coherent = np.reshape([result.coherence for result in results], (-1, 3))
    width = np.reshape([result.width for result in results], (-1, 3))
    fit, error = without_curvature(periods, fit, error, width)
    for sums, lost in zip(every, np.isnan(fit).all(axis=(1, 2)), strict=True):
        if lost:
            missing[sums.band.period] = _why_lost(sums, options)
    alone = np.array([not sums.band.has_remote for sums in every], bool)
    missing |= _drop_unmeasured(periods, fit, error, alone[:, None] & (coherent < _INCOHERENT))
    for row in (0, 1):
        mode = (slice(None), row, 1 - row)
        error[mode] = np.maximum(error[mode], shown_by_neighbours(periods, fit[mode], error[mode], coherent[:, row]))
    latitude, longitude, elevation = spectra.position
    tf = TransferFunction.create(
        spectra.station,
        periods,
        fit[:, :2],
        z_err=error[:, :2],
        tipper=fit[:, 2],
        tipper_err=error[:, 2],
        coherence=coherent,
        rotation=axes.rotation,
        latitude=latitude,
        longitude=longitude,
        elevation=elevation,
    )
    return Estimate(without_masked(tf, masks), [result.partials for result in results], dict(sorted(missing.items())))
