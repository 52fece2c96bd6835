"""One mode's fit as variograms: what the user sees, and may override."""

from dataclasses import dataclass, replace

import numpy as np

from mtcore.statics.kriging import Observed
from mtcore.statics.likelihood import Fit
from mtcore.statics.options import GivenVariogram
from mtcore.variogram import Experimental, Variogram, correlation, experimental_variogram
from mtcore.words import significant

_PAIRS_A_CLASS = 4  # stations for each class of lag


@dataclass(frozen=True, eq=False)
class ModeFit:
    """`experimental` and `models` are of log resistivity, of phase, and across the two, at `period`.

    `shares` is the weight of this mode at each period. `predicted` is each `observed` log resistivity from the phases
    and the other stations, and `expected_error` the standard error of that.
    """

    mode: str
    period: float
    shares: dict[float, float]
    experimental: tuple[Experimental, ...]
    models: tuple[Variogram, ...]
    observed: np.ndarray
    predicted: np.ndarray
    expected_error: np.ndarray

    def among(self, places: np.ndarray, count: int) -> "ModeFit":
        """With its stations at these places among `count`."""
        wide = np.full((3, count), np.nan)
        wide[:, places] = self.observed, self.predicted, self.expected_error
        return replace(self, observed=wide[0], predicted=wide[1], expected_error=wide[2])

    def __str__(self) -> str:
        rho = self.models[0]
        return (
            f"{self.mode} at {significant(self.period)} s: {rho.model}, nugget {rho.nugget:.3g}, sill {rho.sill:.3g}, "
            f"range {rho.range:.0f} m; cross-validation {self.misfit:.2f} decades, "
            f"{self.normalised_misfit:.2f} of the expected"
        )

    @property
    def misfit(self) -> float:
        """The RMS error of the cross-validation, in decades. Most of it is the shifts."""
        return float(np.sqrt(np.nanmean((self.observed - self.predicted) ** 2)))

    @property
    def normalised_misfit(self) -> float:
        """The same over the expected error: near 1 if the variograms are right."""
        return float(np.sqrt(np.nanmean(((self.observed - self.predicted) / self.expected_error) ** 2)))


def _experimental(seen: Observed, points: np.ndarray, u: np.ndarray, v: np.ndarray) -> Experimental:
    at = seen.known
    return experimental_variogram(points[at], u[at], v[at], int(np.clip(len(at) // _PAIRS_A_CLASS + 2, 5, 15)))


def _phase_model(seen: Observed, points: np.ndarray, model: str) -> Variogram:
    """Nugget and sill by least squares, at the fitted range. Neither bears on the shifts."""
    found = _experimental(seen, points, seen.phase, seen.phase)
    weight = np.sqrt(found.pairs)
    design = weight[:, None] * np.c_[np.ones(len(weight)), 1 - correlation(model, found.lags, seen.fit.range)]
    for kept in ([1, 1], [0, 1], [1, 0]):
        terms = np.linalg.lstsq(design * kept, weight * found.values)[0] * kept
        if (terms >= 0).all():
            break
    return Variogram(model, float(terms[0]), float(terms[1]), seen.fit.range)


def variograms(
    seen: Observed, nugget: float, points: np.ndarray, model: str
) -> tuple[tuple[Experimental, ...], tuple[Variogram, ...]]:
    """The experimental and the model variograms of log resistivity, of phase, and across the two.

    For u = slope · v + geology + shift: γuu = slope² γvv + γ(geology) + nugget, and γuv = slope · γvv. u is in
    decades, v in degrees, and `points` (station, 2) in metres.
    """
    u, v, slope, phase = seen.log_rho, seen.phase, seen.fit.slope, _phase_model(seen, points, model)
    rho = replace(phase, nugget=nugget + slope**2 * phase.nugget, sill=seen.fit.geology + slope**2 * phase.sill)
    cross = replace(phase, nugget=slope * phase.nugget, sill=slope * phase.sill)
    return tuple(_experimental(seen, points, *pair) for pair in ((u, u), (v, v), (u, v))), (rho, phase, cross)


def fit_with_variogram(
    seen: Observed, nugget: float, given: GivenVariogram, points: np.ndarray, model: str
) -> tuple[Fit, float]:
    """The fit and the variance of the shifts that have the given variogram.

    The slope on phase is lessened where it alone would need more than the given nugget or sill.
    """
    fit = replace(seen.fit, range=given.range or seen.fit.range)
    if given.nugget is None and given.sill is None:
        return fit, nugget
    phase = _phase_model(replace(seen, fit=fit), points, model)
    limits = [
        own / its for own, its in ((given.nugget, phase.nugget), (given.sill, phase.sill)) if own is not None and its
    ]
    slope = float(np.sign(fit.slope) * np.sqrt(min([fit.slope**2, *limits])))
    geology = fit.geology if given.sill is None else max(given.sill - slope**2 * phase.sill, 0)
    nugget = nugget if given.nugget is None else max(given.nugget - slope**2 * phase.nugget, 0)
    return replace(fit, geology=geology, slope=slope, prior_slope=slope, slope_spread=0.0), nugget
