"""Finds the time at which a channel's response changed, before any weight or rejection takes the majority's side.

The record is cut into blocks, and Z is fitted in each block and band. A failing sensor scales one row of Z (a dipole)
or one column (a coil) by the same real factor at all periods, or leaves a dipole with no coherence. A near source does
neither: it turns the phase, and grows with period. The method is Sferic's own.
"""

import statistics
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mtcore.estimation.bands import DIPOLES, REMOTE, Band, H, unpack
from mtcore.estimation.robust import solve
from mtcore.estimation.sorting import coherence
from mtcore.estimation.spectra import Spectra
from mtcore.findings import Code, Correction, Finding, Subject
from mtcore.utc import format_time, merge_spans, seconds_covered

_BLOCKS, _FEWEST_BLOCKS = 48, 3  # in the record, and on each side of a change
_FEWEST_WINDOWS = 6  # in a block
_FEWEST_BANDS = 3
_NEARLY_ALL = 0.96
_COHERENT, _LOST = 0.7, 0.3  # squared coherences of E with H
_LEAST_STEP = 0.12  # in ln |Z|: 27% of resistivity
_SCATTERS = 5.0  # times the median deviation of the blocks from the level of their side
_ALIKE = 0.35  # of a step: how much it may differ between bands, and how much of it the other mode may show
_REAL = 15.0  # degrees by which a factor may be off the real axis
_LOST_SHARE = 0.4  # of the record; noise on less than this is left to the robust weights


@dataclass(frozen=True)
class _Blocks:
    """Fits by (band, block, mode): `z` is Zxy and Zyx in the sensors' axes. NaN where a block has too few windows.

    `coils` is the power of the coil that each mode divides by, over the remote's. `edges` are UTC times.
    """

    edges: np.ndarray
    z: np.ndarray
    coherence: np.ndarray
    coils: np.ndarray


@dataclass(frozen=True)
class _Step:
    """From block `split` on, a mode is `factor` times what it was. `coherence` is that before and after."""

    mode: int
    split: int
    factor: float
    coherence: tuple[float, float]

    @property
    def lost(self) -> bool:
        return min(self.coherence) < _LOST


def _blocks(bands: Sequence[Band]) -> _Blocks | None:
    bands = [band for band in bands if min(len(band) * 4, len(band) * band.windows) >= _BLOCKS * _FEWEST_WINDOWS / 2]
    if len(bands) < _FEWEST_BANDS:
        return None
    # Equal shares of the cells of the band that fills most time, so that a day between two nights makes no block.
    fullest = max(bands, key=lambda band: (band.end - band.start).sum() * min(len(band), 1000))
    inner = fullest.start[np.linspace(0, len(fullest), _BLOCKS + 1).astype(int)[1:-1]]
    edges = np.r_[min(band.start[0] for band in bands), inner, max(band.end[-1] for band in bands)]
    z = np.full((len(bands), _BLOCKS, 2), np.nan, complex)
    coherent, coils = np.full(z.shape, np.nan), np.full(z.shape, np.nan)
    for place, band in enumerate(bands):
        bounds = np.asarray(np.searchsorted(band.middle, edges))
        filled = np.flatnonzero(np.diff(bounds) * band.windows >= _FEWEST_WINDOWS)
        if not len(filled):
            continue
        power = np.einsum("iic->c", band.powers[H, H])
        usual = max(float(np.median(power)), 1e-30)
        weights = usual / np.maximum(power, usual)  # no one cell may rule its block
        cells = [slice(bounds[block], bounds[block + 1]) for block in filled]
        cross = unpack(np.array([band.powers[..., own] @ weights[own] for own in cells]))
        z[place, filled] = solve(cross, DIPOLES, H, band.reference)[:, [0, 1], [1, 0]]
        coherent[place, filled] = coherence(cross)[:, :2]
        if band.has_remote:
            own, remote = (np.einsum("bii->bi", cross[:, rows, rows]).real for rows in (H, REMOTE))
            coils[place, filled] = (own / np.maximum(remote.sum(axis=1, keepdims=True), 1e-300))[:, ::-1]
    return _Blocks(edges, np.where(z == 0, 1e-30, z), coherent, coils)


def _split(levels: np.ndarray) -> tuple[int, float] | None:
    """Where two medians fit `levels` best, and the median deviation on the more scattered side."""
    known = np.flatnonzero(np.isfinite(levels))
    values = levels[known]
    splits = range(_FEWEST_BLOCKS, len(values) - _FEWEST_BLOCKS + 1)
    if not splits:
        return None

    def deviations(split: int) -> list[np.ndarray]:
        return [np.abs(side - statistics.median(side.tolist())) for side in (values[:split], values[split:])]

    best = min(splits, key=lambda split: sum(side.sum() for side in deviations(split)))
    return int(known[best]), max(float(np.median(side)) for side in deviations(best))


def _sides(values: np.ndarray, split: int) -> tuple[np.ndarray, np.ndarray]:
    """Each band's median before and after the split."""

    def median(side: np.ndarray) -> np.ndarray:
        if np.iscomplexobj(side):
            return np.nanmedian(side.real, axis=1) + 1j * np.nanmedian(side.imag, axis=1)
        return np.nanmedian(side, axis=1)

    return median(values[:, :split]), median(values[:, split:])


def _step(blocks: _Blocks, mode: int) -> _Step | None:
    """A change of gain in one mode, or else its loss of coherence."""
    judges = np.nanquantile(blocks.coherence[..., mode], 0.9, axis=1) > _COHERENT
    if judges.sum() < _FEWEST_BANDS:
        return None
    z, coherent = blocks.z[judges, :, mode], blocks.coherence[judges, :, mode]

    def coherences(split: int) -> tuple[float, float]:
        before, after = (float(np.nanmedian(side)) for side in _sides(coherent, split))
        return before, after

    size = np.log(np.abs(z))
    if found := _split(np.nanmedian(size - np.nanmedian(size, axis=1, keepdims=True), axis=0)):
        split, scatter = found
        before, after = _sides(z, split)
        sign = 1.0 if np.nanmedian((after / before).real) > 0 else -1.0
        ratios = np.log(sign * after / before)
        step = float(np.nanmedian(ratios.real))
        alike = np.nanmedian(np.abs(ratios.real - step)) < _ALIKE * abs(step)
        real = np.nanmedian(np.abs(np.degrees(ratios.imag))) < _REAL
        if abs(step) > max(_LEAST_STEP, _SCATTERS * scatter) and alike and real:
            return _Step(mode, split, sign * float(np.exp(step)), coherences(split))
    if found := _split(np.nanmedian(coherent, axis=0)):
        split = found[0]
        sides, other = coherences(split), _sides(blocks.coherence[judges, :, 1 - mode], split)
        worse = int(np.argmin(sides))
        share = abs(worse - split / _BLOCKS)
        if sides[worse] < _LOST < _COHERENT < min(sides[1 - worse], np.nanmedian(other[worse])) and share > _LOST_SHARE:
            return _Step(mode, split, np.nan, sides)
    return None


def _time(blocks: _Blocks, split: int) -> str:
    return format_time(60 * round(blocks.edges[split] / 60))


def _is_coil(blocks: _Blocks, step: _Step) -> bool:
    """Whether the coil changed against the remote by as much as it takes to explain the step."""
    before, after = _sides(blocks.coils[..., step.mode], step.split)
    change, wanted = np.nanmedian(np.log(after / before)) / 2, -np.log(abs(step.factor))
    return bool(abs(change - wanted) < abs(wanted) / 2)


def _one_channel(blocks: _Blocks, step: _Step) -> Finding:
    dipole, coil = (("ex", "hy"), ("ey", "hx"))[step.mode]
    name, factor = (coil, 1 / step.factor) if _is_coil(blocks, step) else (dipole, step.factor)
    before, after = step.coherence
    # A fault is taken to begin, unless the channel was both weaker and much noisier at first: then it was mended.
    mended = not abs(factor) < 1 and 1 - before > 2 * (1 - after)
    # The change lies within a block of the split, so that block goes too.
    ends = blocks.edges[[0, step.split + 1]] if mended else blocks.edges[[step.split - 1, -1]]
    correction = Correction(reject=(float(np.floor(ends[0])), float(np.ceil(ends[1]))))
    if np.isnan(factor):
        sign = "it does not follow H"
    else:
        sign = f"its response is {1 / factor if mended else factor:.2g} times that of the rest"
    sensor = "coil" if name == coil else "electrodes"
    unsure = f", and the {coil} coil" if np.isnan(blocks.coils).all() and np.isfinite(factor) else ""
    when = f"{'until' if mended else 'after'} {_time(blocks, step.split)}"
    text = f"{name} failed {when}: {sign}; check its {sensor} and cable{unsure}"
    subject = Subject((name,), time=float(blocks.edges[step.split]))
    return Finding("wiring", text, True, Code.CHANGED, subject=subject, corrections=(correction,))


def _both_modes(blocks: _Blocks, steps: Sequence[_Step]) -> Finding:
    """No data tell which part is right, so the crew chooses."""
    start, change, end = (float(round(time)) for time in blocks.edges[[0, steps[0].split, -1]])
    text = (
        f"Zxy and Zyx change {steps[0].factor:.2g} and {steps[1].factor:.2g} times at {_time(blocks, steps[0].split)}; "
        "check the dipoles' lengths and the gains of both parts, or reject one"
    )
    corrections = Correction(reject=(change, end + 1)), Correction(reject=(start - 1, change))
    return Finding("wiring", text, True, Code.CHANGED, subject=Subject(("ex", "ey")), corrections=corrections)


def change_findings(bands: Sequence[Band]) -> list[Finding]:
    """The channels whose response changed, and when. A finding with one correction names the part to leave out."""
    with warnings.catch_warnings(), np.errstate(divide="ignore", invalid="ignore"):
        warnings.simplefilter("ignore", RuntimeWarning)  # medians over empty blocks are NaN, as they should be
        if (blocks := _blocks(bands)) is None:
            return []
        steps = [step for mode in (0, 1) if (step := _step(blocks, mode))]
        if not any(band.has_remote for band in bands):
            # Noise in H lowers a single station's |Z| by the coherence at most, and that is no change of response.
            steps = [s for s in steps if s.lost or not abs(np.log(abs(s.factor))) < -np.log(min(s.coherence))]
        if len(steps) == 2 and abs(steps[0].split - steps[1].split) <= 1:
            return [] if any(step.lost for step in steps) else [_both_modes(blocks, steps)]
        return [_one_channel(blocks, step) for step in steps]


def failed_spans(findings: Sequence[Finding]) -> np.ndarray:
    """The times (n, 2) in which one channel had failed."""
    sure = [each for each in findings if each.code == Code.CHANGED and len(each.corrections) == 1]
    return merge_spans([(each.corrections[0].reject[0], each.corrections[0].reject[1]) for each in sure])


def without_failures(spectra: Spectra, findings: Sequence[Finding]) -> tuple[Spectra, list[Finding]]:
    """The spectra with those times excluded, and the findings saying so. Nothing is if that would leave nothing."""
    spans = failed_spans(findings)
    first = min(stream.starts[0] for stream in spectra.streams)
    last = max(s.starts[-1] + s.pieces[-1].shape[1] * 2**s.level / s.rate for s in spectra.streams)
    if not 0 < seconds_covered(spans, first, last) < _NEARLY_ALL * (last - first):
        return spectra, list(findings)
    streams = [replace(stream, excluded=merge_spans([*stream.excluded, *spans])) for stream in spectra.streams]
    told = [replace(f, text=f"{f.text}. That time is left out") if len(f.corrections) == 1 else f for f in findings]
    return replace(spectra, streams=streams), told


def settle_if_rejected(finding: Finding, rejected: np.ndarray) -> Finding:
    """A change is no longer a warning once the user has rejected nearly all of one part."""
    for start, end in (each.reject for each in finding.corrections if finding.code == Code.CHANGED):
        if seconds_covered(rejected, start, end) > _NEARLY_ALL * (end - start):
            return replace(finding, warning=False, corrections=())
    return finding
