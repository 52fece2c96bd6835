"""Tests a station's curves against what an earth under a plane wave can give. They need no time series.

The limits are Sferic's own.
"""

import numpy as np

from mtcore.estimation.dplus import dplus, relative_errors
from mtcore.findings import Code, Finding, Subject
from mtcore.transfer import TransferFunction
from mtcore.utc import true_runs
from mtcore.words import period_span

MODES = ("xy", "yx")
_NEAR_DECADES, _NEAR_PERIODS = 0.55, 4  # the least over which the signature must hold
_NEAR_SLOPE, _NEAR_PHASE = 0.2, 7.0  # by which d ln ρ / d ln T, and the phase in degrees, may miss it
_NEAR_ERROR = 0.25  # of |Z|; a period with more shows nothing
_RAW_COIL_SLOPE, _RAW_COIL_PHASE = 0.4, 14.0  # the same limits where the coil's corner bends the curve as well
_MISFIT_ERRORS, _LEAST_MISFIT = 3.0, 0.15  # a period misses D+ by this many errors, and by this share of |Z|
_RECOVERED = 20.0  # degrees of phase, to which an earth comes back beyond its resistive layer
_BASEMENT_MISFITS = 0.1  # share of those periods that may miss D+
_MISFIT_SHARE, _MISFIT_PERIODS = 0.25, 4  # of a mode's periods, for a finding


def _signature(tf: TransferFunction, row: int, raw_coils: bool) -> np.ndarray:
    """The periods (n,) in stretches where Z is real and constant, as the field of a near grounded source makes it.

    Then ρ ∝ T and the phase is 0 or 180 degrees. A coil whose response was not removed records dH/dt, so there
    iωZ is real and constant: ρ ∝ T³, which no earth gives even with such a coil unless it is near that limit too.
    """
    z = tf.z[:, row, 1 - row] * (1j / tf.periods if raw_coils else 1)
    slope_limit, phase_limit = (_RAW_COIL_SLOPE, _RAW_COIL_PHASE) if raw_coils else (_NEAR_SLOPE, _NEAR_PHASE)
    known = np.flatnonzero(np.isfinite(z) & (z != 0) & ~(tf.relative_err[:, row, 1 - row] > _NEAR_ERROR))
    off_axis = np.abs(np.angle(z[known] ** 2, deg=True)) / 2
    found = np.zeros(len(z), bool)
    for first, stop in true_runs(off_axis < phase_limit).tolist():
        own = known[first:stop]
        decades = np.log10(tf.periods[own])
        if len(own) >= _NEAR_PERIODS and np.ptp(decades) >= _NEAR_DECADES:
            slope = np.polyfit(decades, 2 * np.log10(np.abs(z[own])), 1)[0]
            found[own] = abs(slope) < slope_limit
    return found


def _is_basement(tf: TransferFunction, row: int, signature: np.ndarray) -> bool:
    """A conductor on a resistor has the same signature, but its phase comes back, along a curve that D+ fits."""
    beyond = np.arange(len(signature)) > np.flatnonzero(signature)[-1]
    beyond &= np.isfinite(tf.z[:, row, 1 - row]) & ~(tf.relative_err[:, row, 1 - row] > _NEAR_ERROR)
    phase = tf.phase[:, row, 1 - row] % 180
    recovered = beyond & (phase > _RECOVERED) & (phase < 90)
    return recovered.sum() >= _NEAR_PERIODS and inconsistent(tf)[beyond | signature, row].mean() < _BASEMENT_MISFITS


def near_field(tf: TransferFunction) -> np.ndarray:
    """Where (n, 2) Zxy and Zyx bear the signature of a near source."""
    modes = []
    for row in (0, 1):
        found = _signature(tf, row, False)
        if found.any() and _is_basement(tf, row, found):
            found[:] = False
        modes.append(found | _signature(tf, row, True))
    return np.column_stack(modes)


def inconsistent(tf: TransferFunction) -> np.ndarray:
    """Where (n, 2) Zxy and Zyx miss their D+ curves by more than their errors allow."""
    data, fitted = (each.z[:, [0, 1], [1, 0]] for each in (tf, dplus(tf)))
    return np.abs(data - fitted) > np.maximum(_MISFIT_ERRORS * relative_errors(tf), _LEAST_MISFIT) * np.abs(data)


def where(tf: TransferFunction, flags: np.ndarray) -> tuple[str, Subject]:
    """The modes and periods that `flags` (n, 2) mark, in words and as a subject."""
    periods = tf.periods[flags.any(axis=1)]
    modes = [mode for mode, own in zip(MODES, flags.T, strict=True) if own.any()]
    first, last = float(periods[0]), float(periods[-1])
    words = f"{' and '.join(modes)} from {period_span(first, last, 2)}"
    return words, Subject(tuple(f"e{mode[0]}" for mode in modes), periods=(first, last))


def physics_findings(tf: TransferFunction) -> list[Finding]:
    """A near source, and resistivities that do not go with their phases."""
    findings = []
    if (near := near_field(tf)).any():
        words, subject = where(tf, near)
        sign = "the resistivity rises in proportion to the period, with a phase near 0"
        if any(_signature(tf, row, True).any() for row in (0, 1)):
            sign = f"allowing for a coil response that was not removed, {sign}"
        text = f"near-field source in {words}: {sign}; use a distant remote, or move away from the source"
        findings.append(Finding("physics", text, True, Code.NEAR_FIELD, subject=subject))
    missed = inconsistent(tf) & ~near
    known = np.isfinite(tf.z[:, [0, 1], [1, 0]]).sum(axis=0)
    missed &= missed.sum(axis=0) >= np.maximum(_MISFIT_SHARE * known, _MISFIT_PERIODS)
    if missed.any() and not findings:
        words, subject = where(tf, missed)
        text = (
            f"resistivity and phase disagree in {words}: no layered earth gives both (D+); "
            "look for coherent noise or a wrong calibration, though a 3D earth can do this too"
        )
        findings.append(Finding("physics", text, True, Code.INCONSISTENT, subject=subject))
    return findings
