"""Signs of wrong wiring, units and clocks. They are reported and never corrected, as only the crew can tell.

The checks and their limits are Sferic's own.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from mtcore.estimation.clock import LEAST_LAG, SIGNIFICANT, correlations, decimated_pieces, recorded_pieces
from mtcore.estimation.layout import directions
from mtcore.estimation.physics import near_field
from mtcore.estimation.seams import Seam, find_seams
from mtcore.estimation.spectra import Spectra
from mtcore.estimation.uncertainty import MAY_BE_LOW, UNBIASED_COHERENCE
from mtcore.findings import Code, Correction, Finding, Subject
from mtcore.recording import Channel, Recording
from mtcore.transfer import EARTHLY_RHO, TransferFunction
from mtcore.utc import true_runs
from mtcore.words import period_span, significant

_HORIZONTAL = ("ex", "ey", "hx", "hy")
_UNRELATED, _BETTER_PERIODS = 0.15, 0.7  # a squared coherence that chance can give, and the quantile held against it
_SWAPPED = 2.0  # times the element or correlation that should be the larger
_REVERSED, _ASTRAY = 120.0, 55.0  # degrees off the middle of a quadrant: a reversal gives 180, the quadrant ends at 45


def _typical(values: np.ndarray) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else np.nan


def _fault(code: Code, text: str, *suspects: str, setting: str = "", cures: Sequence[Correction] = ()) -> Finding:
    return Finding("wiring", text, True, code, setting, Subject(suspects), tuple(cures))


def _remote_fault(code: Code, text: str, *suspects: str) -> Finding:
    """A disagreement is laid to the remote: were the station's own coils at fault, its tensor would show it too."""
    return Finding("clock", text, True, code, subject=Subject(suspects, remote=True))


def wiring_findings(tf: TransferFunction) -> list[Finding]:
    """What the shape of an unrotated tensor says about the channels."""
    incoherent = "does not follow the magnetic field at any period; check its electrodes and cable"
    faults = [
        _fault(Code.INCOHERENT, f"{name} {incoherent}", name)
        for name, coherence in zip(("ex", "ey"), tf.coherence.T, strict=False)
        if np.isfinite(coherence).any() and np.nanquantile(coherence, _BETTER_PERIODS) < _UNRELATED
    ]
    if faults:
        return faults
    size = np.abs(tf.z) * np.sqrt(tf.periods)[:, None, None]
    if all(_typical(size[:, i, i] - _SWAPPED * size[:, i, 1 - i]) > 0 for i in (0, 1)):
        text = "Zxx and Zyy outweigh Zxy and Zyx, so ex and ey, or hx and hy, look swapped; check the cables"
        cures = [Correction(swap=("ex", "ey")), Correction(swap=("hx", "hy"))]
        return [_fault(Code.SWAPPED, text, *_HORIZONTAL, setting="overrides.swap", cures=cures)]
    # The angle by which each phase is off the middle of its quadrant.
    turned = tf.z[:, [0, 1], [1, 0]] * [1, -1] * np.exp(-0.25j * np.pi)
    turned[near_field(tf)] = np.nan  # whose phase is 0 or 180 degrees, as the source happens to lie
    off = [_typical(np.abs(np.angle(column, deg=True))) for column in turned.T]
    if off[0] > _REVERSED and off[1] > _REVERSED:
        text = "both phases are in the wrong quadrants, so both dipoles or both coils look reversed; "
        cures = [Correction(flip=("ex", "ey"))]
        if tf.has_tipper:
            text += "without a remote one cannot tell which, and the wrong flip turns every induction arrow: "
            text += "ask the crew, then flip hx and hy, or flip ex and ey"
            cures.append(Correction(flip=("hx", "hy")))
        else:
            text += "without a remote one cannot tell which, but with no tipper either cure will do: flip ex and ey"
        return [_fault(Code.REVERSED, text, *_HORIZONTAL, setting="overrides.flip", cures=cures)]
    for name, angle, suspects in zip(("xy", "yx"), off, (("ex", "hy"), ("ey", "hx")), strict=True):
        sign = f"phase {name} is in the wrong quadrant"
        if angle > _REVERSED:
            text = f"{sign}, so {' or '.join(suspects)} looks reversed; flip that channel"
            cures = [Correction(flip=(suspect,)) for suspect in suspects]
            faults.append(_fault(Code.REVERSED, text, *suspects, setting="overrides.flip", cures=cures))
        elif angle > _ASTRAY:
            text = f"{sign}; check the calibration, and look for a near source"
            faults.append(_fault(Code.QUADRANT, text, *suspects))
    return faults


def unit_findings(tf: TransferFunction) -> list[Finding]:
    """A resistivity that no earth has."""
    rho = _typical(tf.rho[:, [0, 1], [1, 0]])
    if rho < EARTHLY_RHO[0] or rho > EARTHLY_RHO[1]:
        text = f"the resistivity is about {rho:.1g} ohm m, so the units look wrong; give E in mV/km and H in nT"
        return [_fault(Code.UNITS, text)]
    return []


def seam_findings(tf: TransferFunction, rates: Mapping[float, float]) -> list[Finding]:
    """Where the curves of two sample rates, given by period, are further apart than their trends and errors allow."""
    by_rates: dict[tuple[float, float], list[Seam]] = {}
    for seam in find_seams(tf, rates):
        by_rates.setdefault((seam.before, seam.after), []).append(seam)
    texts = [
        f"the curves from {before:g} Hz and {after:g} Hz do not meet, at {significant(seams[0].period, 2)} s "
        f"({'; '.join(seam.describe() for seam in seams)}); check the series, filters and calibration of both rates"
        for (before, after), seams in by_rates.items()
    ]
    subjects = [Subject(periods=(seams[0].period, seams[-1].period)) for seams in by_rates.values()]
    return [replace(_fault(Code.SEAM, text), subject=subject) for text, subject in zip(texts, subjects, strict=True)]


def bias_findings(tf: TransferFunction, alone: Collection[float]) -> list[Finding]:
    """Where noise in H may have lowered the estimate by more than its errors, of the periods `alone` with no remote."""
    notes = []
    for row, mode in enumerate(("xy", "yx")):
        doubtful = (tf.coherence[:, row] < UNBIASED_COHERENCE) & np.isin(tf.periods, list(alone))
        spans = [
            period_span(tf.periods[first], tf.periods[stop - 1], 2) for first, stop in true_runs(doubtful).tolist()
        ]
        if spans:
            notes.append(f"{mode} at {', '.join(spans)}")
    if not notes:
        return []
    text = f"Low coherence: resistivity {MAY_BE_LOW} ({'; '.join(notes)}). A remote would settle it."
    return [Finding("bias", text, code=Code.BIAS)]


def _directions(coils: Sequence[Channel]) -> np.ndarray:
    """Rows of north and east, one for each coil. Sites are compared in these axes, however their coils were laid."""
    return directions([coil.azimuth for coil in coils])


def remote_findings(local: Recording, remote: Recording, spectra: Spectra) -> list[Finding]:
    """What the correlation of H with the remote's says about clocks and coils."""
    coils = (*local.select(("hx", "hy")).channels, *remote.select(("hx", "hy")).channels)
    signs = np.sign([[coil.scale] for coil in coils])
    pieces = sorted([*decimated_pieces(spectra), *recorded_pieces(local, remote)], key=lambda item: -item[1])
    for piece, rate in pieces:
        lags, found = correlations(piece * signs)
        found = np.einsum("ia,ijl,jb->abl", _directions(coils[:2]), found, _directions(coils[2:]))
        best = int((found**2).sum(axis=(0, 1)).argmax())
        peak = found[..., best]
        if np.abs(peak).max() < SIGNIFICANT:
            continue
        faults = []
        if abs(lags[best]) / rate >= LEAST_LAG / min(rate, max(remote.rates)):  # in the slower one's samples
            way = "ahead of" if lags[best] > 0 else "behind"
            text = f"the clock is {significant(abs(lags[best]) / rate)} s {way} the remote's; check both GPS locks"
            cure = Correction(clock=float(lags[best]) / rate)
            faults.append(replace(_remote_fault(Code.CLOCK, text), corrections=(cure,)))
        if abs(peak[0, 1]) + abs(peak[1, 0]) > _SWAPPED * (abs(peak[0, 0]) + abs(peak[1, 1])):
            text = "hx follows the remote's hy, so the coils of one of the two look swapped; check the cables"
            faults.append(_remote_fault(Code.SWAPPED, text, "hx", "hy"))
        elif peak[0, 0] * peak[1, 1] < -(SIGNIFICANT**2):
            name = "hx" if peak[0, 0] < 0 else "hy"
            text = f"{name} is opposite to the remote's, so one of the two coils is reversed; flip it"
            faults.append(_remote_fault(Code.REVERSED, text, name))
        return faults
    text = "H does not follow the remote's H; check both clocks, or choose another remote"
    return [_remote_fault(Code.INCOHERENT, text, "hx", "hy")] if pieces else []
