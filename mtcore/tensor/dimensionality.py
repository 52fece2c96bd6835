"""The indicators of dimensionality at each period, and the verdict that they give."""

from collections import Counter
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from mtcore.tensor.arrows import tipper_magnitude
from mtcore.tensor.phase_tensor import phase_tensor, phase_tensor_errors
from mtcore.tensor.rotation import square_axes
from mtcore.tensor.swift import swift_ellipticity, swift_skew
from mtcore.tensor.weights import tensor_error, tensor_size
from mtcore.transfer import TransferFunction
from mtcore.words import significant

SKEW_2D, SKEW_3D = 0.3, 0.6
"""Swift's skew is near 2D under the first, and far from it over the second."""
BETA_3D = 3.0
"""Degrees of phase-tensor skew."""
ELLIPTICITY_2D = 0.1
"""Of the phase tensor."""
TIPPER_2D = 0.1
_NOISY = 0.2  # of the size of Z: beyond it, first-order errors understate the scatter
_ERRORS = 2.0  # an indicator counts only if it is this many errors from zero
_NEIGHBOURS = 3  # periods on each side that vote, so that one noisy period makes no range of its own
_SHORTEST_RANGE = 3  # periods


def _ranges(verdicts: list[str]) -> list[tuple[str, int]]:
    """Each range of like verdicts, with the index at which it ends."""
    windows = (verdicts[max(i - _NEIGHBOURS, 0) : i + _NEIGHBOURS + 1] for i in range(len(verdicts)))
    steady = [Counter(window).most_common(1)[0][0] for window in windows]
    runs = [(verdict, list(places)) for verdict, places in groupby(range(len(steady)), steady.__getitem__)]
    shortest = min(_SHORTEST_RANGE, max(len(places) for _, places in runs))
    ends: list[tuple[str, int]] = []
    for verdict, places in runs:
        if len(places) < shortest:
            continue
        if ends and ends[-1][0] == verdict:
            ends.pop()
        ends.append((verdict, places[-1]))
    return ends


@dataclass(frozen=True, eq=False)
class Dimensionality:
    """One value for each period. `beta` is in degrees. A verdict is `1D`, `2D`, `3D`, or empty if none can be given."""

    periods: np.ndarray
    skew: np.ndarray
    ellipticity: np.ndarray
    tipper: np.ndarray
    tipper_err: np.ndarray
    beta: np.ndarray
    beta_err: np.ndarray
    pt_ellipticity: np.ndarray
    pt_ellipticity_err: np.ndarray
    noisy: np.ndarray

    @property
    def verdicts(self) -> np.ndarray:
        """From the phase tensor and the tipper, since galvanic distortion alone raises Swift's skew."""

        def over(values: np.ndarray, errors: np.ndarray, threshold: float) -> np.ndarray:
            return np.abs(values) > np.fmax(threshold, _ERRORS * errors)

        split = over(self.pt_ellipticity, self.pt_ellipticity_err, ELLIPTICITY_2D)
        cases = [
            self.noisy,
            over(self.beta, self.beta_err, BETA_3D),
            np.isnan(self.beta) | (self.beta_err > BETA_3D),
            split | over(self.tipper, self.tipper_err, TIPPER_2D),
        ]
        return np.select(cases, ["", "3D", "", "2D"], "1D")

    def summary(self) -> str:
        """The verdicts by range of period, such as `1D to 0.1 s, 2D to 30 s, 3D beyond`."""
        judged = self.verdicts != ""
        verdicts, periods = self.verdicts[judged].tolist(), self.periods[judged]
        if not verdicts:
            return "no verdict: the tensor is not whole, or too noisy"
        ends = _ranges(verdicts)
        parts = [f"{verdict} to {significant(periods[last], 2)} s" for verdict, last in ends[:-1]]
        text = ", ".join([*parts, ends[-1][0] + (" beyond" if parts else " throughout")])
        if unjudged := int((~judged & np.isfinite(self.beta)).sum()):
            text += f"; {unjudged} of {len(judged)} periods too noisy to judge"
        regional = self.skew[judged & (self.verdicts != "3D")]
        if len(regional) and np.median(regional) > SKEW_2D:
            text += "; galvanic distortion is likely"
        return text


def dimensionality(tf: TransferFunction) -> Dimensionality:
    """The indicators of `swift` and `phase_tensor` at each period. They do not change with the axes.

    The rule that makes a verdict of them and of their errors is our own.
    """
    tf = square_axes(tf)
    phases, errors = phase_tensor(tf.z), phase_tensor_errors(tf.z, tf.z_err)
    return Dimensionality(
        periods=tf.periods,
        skew=swift_skew(tf.z),
        ellipticity=swift_ellipticity(tf.z),
        tipper=tipper_magnitude(tf.tipper),
        tipper_err=np.sqrt((tf.tipper_err**2).mean(axis=1)),
        beta=phases.beta,
        beta_err=errors.beta,
        pt_ellipticity=phases.ellipticity,
        pt_ellipticity_err=errors.ellipticity,
        noisy=tensor_error(tf) > _NOISY * tensor_size(tf),
    )
