"""The units of an imported impedance: those that a file states, and those that its resistivity betrays."""

import re
from dataclasses import replace

import numpy as np

from mtcore.findings import Code, Finding
from mtcore.transfer import EARTHLY_RHO, OHM, TransferFunction
from mtcore.words import significant

FIELD = "mv/km/nt"
TO_FIELD_UNITS = {FIELD: 1.0, "ohm": 1 / OHM, "v/m/t": 1e-3}
"""Z in each unit, times this, is Z in (mV/km)/nT."""
SETTING = "overrides.z_unit"
_SPELLINGS = {
    FIELD: r"mvkmnt|[uµμ]vmnt|kms|field(units)?|millivolts?kilomet(er|re)s?nanoteslas?",
    "ohm": r"ohms?|ω|si(units)?(ohms?)?|vmam|va|volts?met(er|re)s?amp(ere)?s?met(er|re)s?",
    "v/m/t": r"vmt|ms|volts?met(er|re)s?teslas?",
}


def unit_named(text: str) -> str:
    """The key of `TO_FIELD_UNITS` for a unit in any spelling; empty if the text is no unit of impedance."""
    bare = re.sub(r"[\W_]|per(?![a-z])", "", text[:100].lower())
    return next((unit for unit, spelling in _SPELLINGS.items() if re.fullmatch(spelling, bare)), "")


def _typical_rho(tf: TransferFunction) -> float:
    with np.errstate(over="ignore"):
        rho = tf.rho[:, (0, 1), (1, 0)]
    return float(np.median(rho[rho > 0])) if (rho > 0).any() else np.nan


def _is_earthly(rho: float) -> bool:
    return not (rho < EARTHLY_RHO[0] or rho > EARTHLY_RHO[1])


def with_unit_findings(tf: TransferFunction, label: str) -> TransferFunction:
    """With today's doubt of its units in place of an earlier one. Processing's own doubt stands."""
    earlier = {finding.text for finding in tf.findings if finding.setting == SETTING}
    findings = tuple(finding for finding in tf.findings if finding.setting != SETTING)
    warnings, rho = tuple(note for note in tf.warnings if note not in earlier), _typical_rho(tf)
    if not _is_earthly(rho) and not any(each.code in (Code.UNITS, Code.UNCALIBRATED) for each in findings):
        fitting = [(unit, rho * by**2) for unit, by in TO_FIELD_UNITS.items() if _is_earthly(rho * by**2)]
        text = f"{label}: the resistivity is about {significant(rho, 2)} ohm m, so Z is hardly in (mV/km)/nT; "
        text += "check its gains"
        if fitting:
            text += ", or give its unit: {} would make it {:.3g} ohm m".format(*fitting[0])
        findings, warnings = (*findings, Finding("wiring", text, True, Code.UNITS, SETTING)), (text, *warnings)
    return replace(tf, findings=findings, warnings=warnings)


def in_field_units(tf: TransferFunction, unit: str, label: str = "") -> TransferFunction:
    """From numbers in `unit`. Programs mislabel field units, so an earthly resistivity is never made absurd.

    A `label` says that the file is read already: it heads the warning, and the units are judged anew.
    """
    if (factor := TO_FIELD_UNITS[unit or FIELD]) == 1:
        return tf
    rho, head = _typical_rho(tf), label and f"{label}: "
    if _is_earthly(rho) and not _is_earthly(rho * factor**2):
        return tf.warned(
            f"{head}Z is kept in (mV/km)/nT, as the unit {unit} would give {significant(rho * factor**2, 2)} ohm m"
        )
    tf = replace(tf, z=tf.z * factor, z_err=tf.z_err * factor)
    return with_unit_findings(tf, label) if label else tf.warned(f"Z is converted from {unit}, as the file states")
