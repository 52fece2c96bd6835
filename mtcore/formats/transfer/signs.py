"""Reversed signs: how to tell them from the phases, and how to put them right."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from mtcore.findings import Code, Correction, Finding
from mtcore.transfer import TransferFunction

FLIPS = ("ex", "ey", "hx", "hy", "hz", "time")
_MARGIN_DEGREES = 10  # phases this far outside their quadrant raise no doubt
_FEWEST_PERIODS = 3


def suggested_flip(tf: TransferFunction) -> tuple[str, ...] | None:
    """The flips (ex, ey, time) that put most phases in their usual quadrants; None if no flips do."""
    curves = {"ex": tf.z[:, 0, 1], "ey": -tf.z[:, 1, 0]}
    curves = {name: z[np.isfinite(z)] for name, z in curves.items() if np.isfinite(z).sum() >= _FEWEST_PERIODS}

    def usual(z: np.ndarray, margin: float) -> bool:
        return bool(2 * np.count_nonzero(np.abs(np.angle(z, deg=True) - 45) <= 45 + margin) >= len(z))

    if all(usual(z, _MARGIN_DEGREES) for z in curves.values()):
        return ()
    for time in (False, True):
        signs = {
            name: next((sign for sign in (1, -1) if usual(sign * (z.conj() if time else z), 0)), 0)
            for name, z in curves.items()
        }
        if all(signs.values()):
            reversed_ = tuple(name for name, sign in signs.items() if sign < 0)
            return (*reversed_, "time") if time else reversed_
    return None


def sign_findings(tf: TransferFunction) -> list[Finding]:
    """A warning if the phases are out of their quadrants, with the flips that would bring them back."""
    if (flips := suggested_flip(tf)) is None:
        return [
            Finding("wiring", "the phases fit no sign convention; check the curves before using them", True, Code.SIGNS)
        ]
    if not flips:
        return []
    text = f"the phases lie in the wrong quadrants, and are left so; if the signs are at fault, flip {','.join(flips)}"
    return [Finding("wiring", text, True, Code.SIGNS, "signs", corrections=(Correction(flip=flips),))]


def sign_doubts(tf: TransferFunction) -> list[str]:
    """The same in words."""
    return [finding.text for finding in sign_findings(tf)]


def with_sign_findings(tf: TransferFunction, label: str) -> TransferFunction:
    """With today's doubts of its signs in place of any earlier ones, which a file may bring along."""
    earlier = {finding.text for finding in tf.findings if finding.code == Code.SIGNS}
    found = [replace(finding, text=f"{label}: {finding.text}") for finding in sign_findings(tf)]
    if any(each.code in (Code.REVERSED, Code.SWAPPED) and not each.subject.remote for each in tf.findings):
        # Processing knew more, and its corrections are the ones to offer.
        found = [replace(finding, corrections=()) for finding in found]
    return replace(
        tf,
        findings=(*(finding for finding in tf.findings if finding.code != Code.SIGNS), *found),
        warnings=(*(finding.text for finding in found), *(note for note in tf.warnings if note not in earlier)),
    )


def flip_signs(tf: TransferFunction, flips: Collection[str]) -> TransferFunction:
    """With the signs of some channels reversed, in the stored axes. `time` conjugates, for files in exp(-iwt)."""
    if not flips:
        return tf
    ex, ey, hx, hy, hz = (-1 if name in flips else 1 for name in FLIPS[:5])
    z, tipper = tf.z * np.outer([ex, ey], [hx, hy]), tf.tipper * hz * np.array([hx, hy])
    tf = replace(tf, z=z.conj(), tipper=tipper.conj()) if "time" in flips else replace(tf, z=z, tipper=tipper)
    if suggested_flip(tf) == ():
        kept = (finding for finding in tf.findings if finding.code != Code.REVERSED or finding.subject.remote)
        tf = replace(tf, findings=tuple(kept))
    return with_sign_findings(tf, f"{tf.station}, after the flip")
