"""Static shifts by co-kriging log resistivity with phase (after Tournerie, Chouteau and Marcotte, 2007).

Two things of our own are added. The modes are tied: at the shortest period their true levels differ only
as far as their phases do, which gives the difference of a station's shifts and halves the unknowns. And no single
period is trusted: each mode at each period is an anchor for the level, and counts by how well it fits.

The priors here and in `likelihood` are empirical. The recoveries in docs/methods/static-shift.md check them together.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from mtcore.errors import Progress, SfericError, no_progress
from mtcore.statics.kriging import Observed, cross_validate, krige_adaptively, krige_shifts
from mtcore.statics.levels import DECADES, Levels, band_levels, fill_bands, in_fixed_axes, with_the_same_stations
from mtcore.statics.likelihood import Likelihood, log_sum
from mtcore.statics.mode_fit import ModeFit, fit_with_variogram, variograms
from mtcore.statics.options import Cokriging, GivenVariogram
from mtcore.statics.places import FEWEST, distinct, too_few, usable_positions
from mtcore.statics.screening import outliers, with_outliers
from mtcore.statics.shift import MODES, UNSEEN, Note, ShiftEstimate
from mtcore.threads import one_blas_thread
from mtcore.transfer import TransferFunction

MOST = 1500
"""Stations."""
_FADING_SLOPE = float(DECADES * np.radians(1))  # an anomaly that fades as 1/sqrt(period) has equal parts in ln Z
_LEAST_GEOLOGY, _LEAST_SPLIT = 0.015, 0.005  # decades
_MEAN_SPLIT, _SPLIT_PER_DEGREE = 0.01, 0.015  # decades between the modes' true mean levels, and more as phases differ
_XY_PARTS, _XY_ODDS = np.linspace(0, 1, 5), np.array([0.05, 0.05, 0.8, 0.05, 0.05])  # of the difference of the shifts
_NEGLIGIBLE = 0.01  # an anchor of less weight is not solved for
_SHORTEST_BAND = 2  # times the shortest period: a band within this counts as the shortest


@dataclass(frozen=True, eq=False)
class Cokriged(ShiftEstimate):
    """`modes` holds the fit of each mode that has enough stations, at its best period."""

    modes: tuple[ModeFit, ...] = ()


@dataclass(frozen=True, eq=False)
class _Anchor:
    mode: int
    period: float
    seen: Observed
    nuggets: np.ndarray
    evidence: float


def _tie(levels: Levels, likelihood: Likelihood, used: np.ndarray) -> Observed:
    split, phase = (values[0] @ [1, -1] for values in (levels.log_rho, levels.phase))
    fit = likelihood.fit(split[None, used], np.ones(1), phase[used], 0.0, _LEAST_SPLIT)
    spread = np.hypot(_MEAN_SPLIT, _SPLIT_PER_DEGREE * np.sqrt(np.mean(phase[used] ** 2)))
    return Observed((1, -1), split, phase, levels.noise[0].sum(axis=1), fit, float(spread))


def _anchors(
    levels: Levels,
    bands: range,
    mode: int,
    likelihood: Likelihood,
    used: np.ndarray,
    tie: tuple[float, np.ndarray] | None,
) -> list[_Anchor]:
    """`tie` is the variance of the difference of the shifts, and that difference at each station."""
    variance, difference = tie or (0.0, np.zeros(len(used)))
    parts, odds = (_XY_PARTS, _XY_ODDS) if tie else (np.zeros(1), np.ones(1))
    anchors = []
    for band in bands:
        log_rho, phase = levels.log_rho[band, :, mode], levels.phase[band, :, mode]
        shortest = levels.periods[band] < _SHORTEST_BAND * levels.periods[0]
        versions = log_rho[used] - (parts[:, None] - mode) * difference[used]
        fit = likelihood.fit(versions, odds, phase[used], 0.0 if shortest else _FADING_SLOPE, _LEAST_GEOLOGY)
        part = parts @ fit.shares - np.arange(2)
        seen = Observed((1 - mode, mode), log_rho, phase, levels.noise[band, :, mode], fit)
        evidence = fit.evidence
        if shortest:  # it starts with the odds of all the others together
            evidence += np.log(max(len(bands) - 1, 1))
        nuggets = fit.nugget + variance * np.outer(part, part)
        anchors.append(_Anchor(mode, levels.periods[band], seen, nuggets, evidence))
    return anchors


def _weights(anchors: Sequence[_Anchor]) -> dict[_Anchor, float]:
    evidence = np.array([anchor.evidence for anchor in anchors])
    weights = np.exp(evidence - log_sum(evidence))
    weights[weights < _NEGLIGIBLE] = 0
    return {anchor: weight / weights.sum() for anchor, weight in zip(anchors, weights, strict=True) if weight}


def _averaged(weights: dict[_Anchor, float], solved: dict[_Anchor, np.ndarray]) -> np.ndarray:
    """The variance includes the anchors' disagreement."""
    shifts, variances = np.stack([solved[anchor] for anchor in weights], axis=-1)
    mean = shifts @ list(weights.values())
    return np.array([mean, (variances + (shifts - mean[..., None]) ** 2) @ list(weights.values())])


def _as_given(anchor: _Anchor, given: GivenVariogram, points: np.ndarray, model: str) -> _Anchor:
    fit, nugget = fit_with_variogram(anchor.seen, anchor.nuggets[anchor.mode, anchor.mode], given, points, model)
    gain = np.ones(2)
    gain[anchor.mode] = np.sqrt(nugget / anchor.nuggets[anchor.mode, anchor.mode])
    return replace(anchor, seen=replace(anchor.seen, fit=fit), nuggets=anchor.nuggets * np.outer(gain, gain))


def _fitted(
    levels: Levels, points: np.ndarray, options: Cokriging, progress: Progress
) -> tuple[Observed | None, dict[int, list[_Anchor]]]:
    """The tie, and the anchors of each mode that has enough stations."""
    known, count = np.isfinite(levels.log_rho[0]), len(levels.periods)
    bands = range(0 if options.period is None else count - 1, count)
    both = distinct(points, known.all(axis=1))
    if options.tie_modes and both.sum() >= FEWEST:
        likelihood = Likelihood(points[both], options.model)
        tie = _tie(levels, likelihood, both)
        alone = np.tile(np.diag([tie.fit.nugget, 0]), (len(points), 1, 1))
        found = tie.fit.nugget, krige_shifts([tie], points, options.model, alone)[0][:, 0]
        progress(0.3, "fitting variograms")
        return tie, {mode: _anchors(levels, bands, mode, likelihood, both, found) for mode in range(2)}
    places = [distinct(points, used) for used in known.T]
    counts = [used.sum() for used in places]
    if max(counts) < FEWEST:
        raise too_few(max(counts))
    return None, {
        mode: _anchors(levels, bands, mode, Likelihood(points[used], options.model), used, None)
        for mode, used in enumerate(places)
        if counts[mode] >= FEWEST
    }


def _cokrige(
    levels: Levels, points: np.ndarray, options: Cokriging, progress: Progress
) -> tuple[np.ndarray, list[ModeFit]]:
    tie, anchors = _fitted(levels, points, options, progress)
    given = options.xy, options.yx
    if steered := any(each != GivenVariogram() for each in given):
        best = {mode: max(own, key=lambda anchor: anchor.evidence) for mode, own in anchors.items()}
        anchors = {mode: [_as_given(anchor, given[mode], points, options.model)] for mode, anchor in best.items()}
    own = {mode: _weights(each) for mode, each in anchors.items()}
    shared = _weights([*anchors[0], *anchors[1]]) if tie and not steered else {}
    wanted = list(dict.fromkeys(anchor for weights in (*own.values(), shared) for anchor in weights))
    solved = {}
    for done, anchor in enumerate(wanted):
        progress(0.5 + done / len(wanted) / 2, "co-kriging")
        observed = [anchor.seen, tie] if tie else [anchor.seen]
        nuggets = np.tile(anchor.nuggets, (len(points), 1, 1))
        solve = krige_shifts if steered else krige_adaptively
        solved[anchor] = np.array(solve(observed, points, options.model, nuggets))
    known = np.isfinite(levels.log_rho[0])
    found = np.full((2, len(points), 2), np.nan)  # (shift or variance, station, mode)
    fits = []
    for mode, weights in own.items():
        found[:, known[:, mode], mode] = _averaged(weights, solved)[:, known[:, mode], mode]
        best_one = max(weights, key=weights.__getitem__)
        seen, nugget = best_one.seen, float(best_one.nuggets[mode, mode])
        shares = {a.period: (shared or weights).get(a, 0.0) for a in anchors[mode]}
        curves = variograms(seen, nugget, points, options.model)
        check = cross_validate(seen, points, options.model, nugget)
        fits.append(ModeFit(MODES[mode], float(best_one.period), shares, *curves, seen.log_rho, *check))
    if shared:
        found[:, known.all(axis=1)] = _averaged(shared, solved)[:, known.all(axis=1)]
    return found, fits


def cokrige(
    stations: Sequence[TransferFunction], options: Cokriging | None = None, progress: Progress = no_progress
) -> Cokriged:
    """The shift of each station's xy and yx in its own axes, on a line or over an area.

    A shift is s = log10 ρa(observed) - log10 ρa(co-kriged), in decades, as (station, mode). `likelihood` fits the
    variograms, and `krige_shifts` gives the equations. `outliers` take no part in either.
    """
    options, stations = options or Cokriging(), [in_fixed_axes(tf) for tf in stations]
    if len(stations) > MOST:
        raise SfericError(
            f"co-kriging takes {MOST} stations at most, and there are {len(stations)}; split the survey",
            setting="statics.stations",
        )
    progress(0, "choosing periods")
    known = np.isfinite(usable_positions(stations)[0]).all(axis=1)
    odd = np.zeros(len(stations), bool)
    odd[known] = outliers(list(compress(stations, known)))
    sound = np.flatnonzero(~odd)
    if odd.any() and known.sum() - odd.sum() < FEWEST:
        raise too_few(int(known.sum() - odd.sum()), [tf.station for tf in compress(stations, odd)])
    estimate, fits = _of_sound(list(compress(stations, ~odd)), options, progress)
    modes = tuple(fit.among(sound, len(stations)) for fit in fits)
    return Cokriged(**vars(with_outliers(estimate, stations, odd)), modes=modes)


def _of_sound(
    stations: Sequence[TransferFunction], options: Cokriging, progress: Progress
) -> tuple[ShiftEstimate, list[ModeFit]]:
    points, notes = usable_positions(stations)
    taking_part = np.flatnonzero(known := np.isfinite(points).all(axis=1))
    if (count := distinct(points, known).sum()) < FEWEST:
        raise too_few(count)
    levels = fill_bands(band_levels([stations[i] for i in taking_part.tolist()], options.period), points[taking_part])
    levels = with_the_same_stations(levels, options.period is not None)
    with one_blas_thread():
        found, fits = _cokrige(levels, points[taking_part], options, progress)
    shifts, variances = everywhere = np.full((2, len(stations), 2), np.nan)
    everywhere[:, taking_part] = found
    for index in taking_part.tolist():
        if lacking := [mode for mode, shift in zip(MODES, shifts[index], strict=True) if np.isnan(shift)]:
            name = stations[index].station
            notes.append(Note(f"{name} has too little sound data in {' and '.join(lacking)} for a shift", name))
    fits = [fit.among(taking_part, len(stations)) for fit in fits]
    return ShiftEstimate.of("cokriging", stations, shifts, np.sqrt(variances), notes, UNSEEN), fits
