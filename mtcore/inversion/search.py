"""What the iterative methods share: the problem that they are given, their state, when to stop and what to keep."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np

from mtcore.inversion.robust import robust_rms
from mtcore.inversion.smoothing import Smoothing

REACHED, STALLED, LIMIT = "target misfit reached", "misfit stopped changing", "iteration limit"
STRAINED = "a closer fit needs a far rougher model"
LEAST_CHANGE = 1e-4
"""A run has stalled if an iteration changes its RMS by less than this share."""
_PATIENCE, _WORTHWHILE = 3, 0.04  # so many iterations must together lower the best misfit by this share
_FLAT = 0.05  # the least fall of ln(misfit) that is worth a rise of 1 in ln(roughness)
_ROUGHER = 3.0  # the factor of roughness over which that slope is taken
SEEN = 2.0
"""A change of the earth is resolved if it moves the data by this many standard errors, as a root sum of squares."""
_LOG_LIMITS = np.log([1e-4, 1e8])  # ohm m


def bounded_exp(log_values: np.ndarray) -> np.ndarray:
    """Resistivities or thicknesses from their logarithms, within what can be computed."""
    return np.exp(np.clip(log_values, *_LOG_LIMITS))


@dataclass(frozen=True, eq=False)
class Linear:
    """Residuals, and the derivative of the weighted predictions as products with vectors."""

    residual: np.ndarray
    times: Callable[[np.ndarray], np.ndarray]
    transposed: Callable[[np.ndarray], np.ndarray]

    def weighted(self, weights: np.ndarray) -> "Linear":
        """With each residual multiplied."""
        return Linear(
            weights * self.residual, lambda x: weights * self.times(x), lambda r: self.transposed(weights * r)
        )


class Problem(Protocol):
    """A model is ln(rho) less that of the reference, as (column, layer). The first `count` residuals are of data."""

    count: int
    smoothing: Smoothing

    def residual(self, model: np.ndarray) -> np.ndarray: ...

    def linearise(self, model: np.ndarray) -> Linear: ...


def rms_of(residual: np.ndarray, count: int) -> float:
    """√mean(r²) over the first `count` residuals, which are those of the data. 1 is a fit to within the errors."""
    return float(np.sqrt(np.mean(residual[:count] ** 2)))


@dataclass(frozen=True, eq=False)
class State:
    """All that is needed to go on. `history` has a row of RMS, roughness and trade-off for each iteration from 0."""

    coefficients: np.ndarray
    history: np.ndarray
    stopped_because: str = ""
    memory: dict[str, np.ndarray | float] = field(default_factory=dict)
    """What the method carries from one iteration to the next."""
    robust: tuple[float, ...] = ()
    """The robust RMS of each iteration. It is empty for a run by least squares."""

    @classmethod
    def start(cls, problem: Problem, robust: bool = False) -> "State":
        coefficients = np.zeros(problem.smoothing.unknowns)
        residual = problem.residual(problem.smoothing.model(coefficients))[: problem.count]
        history = np.array([[rms_of(residual, problem.count), 0, np.nan]])
        return cls(coefficients, history, robust=(robust_rms(residual),) if robust else ())

    @property
    def iterations(self) -> int:
        return len(self.history) - 1

    @property
    def rms(self) -> float:
        return float(self.history[-1, 0])

    @property
    def tradeoff(self) -> float:
        return float(self.history[-1, 2])

    @property
    def misfits(self) -> np.ndarray:
        """What the search lowers, by iteration: the robust RMS, or else the plain one."""
        return np.array(self.robust) if self.robust else self.history[:, 0]

    def moved(self, coefficients: np.ndarray, rms: float, tradeoff: float, **memory: np.ndarray | float) -> "State":
        return State(coefficients, np.vstack([self.history, [rms, coefficients @ coefficients, tradeoff]]), "", memory)

    def stepped(
        self, coefficients: np.ndarray, residual: np.ndarray, tradeoff: float, **memory: np.ndarray | float
    ) -> "State":
        """One iteration on, at a model that leaves these residuals of the data."""
        state = self.moved(coefficients, rms_of(residual, len(residual)), tradeoff, **memory)
        return replace(state, robust=(*self.robust, robust_rms(residual))) if self.robust else state

    def _levelled(self, target: float) -> bool:
        """Whether the trade-off curve has flattened, or the search has slowed, too far from the target to reach it."""
        best, roughness = np.minimum.accumulate(self.misfits), self.history[:, 1]
        if self.iterations <= _PATIENCE or self.memory.get("cooling"):
            return False
        gain = np.log(best[-1 - _PATIENCE] / best[-1])
        if gain > np.log(self.rms / target):
            return False
        smoother = np.flatnonzero((roughness > 0) & (roughness * _ROUGHER < roughness[-1]))
        if len(smoother):
            since = smoother[-1]
            if np.log(best[since] / best[-1]) < _FLAT * np.log(roughness[-1] / roughness[since]):
                return True
        return bool(gain < _WORTHWHILE)

    def judged(self, target: float, max_iterations: int, automatic: bool = False) -> "State":
        """With the reason to stop, if there is one. A run whose trade-off is `automatic` also stops once it levels."""
        still = self.iterations > 0 and abs(self.history[-2, 0] - self.rms) < LEAST_CHANGE * self.rms
        stalled = (still and not self.memory.get("cooling")) or (automatic and self._levelled(target))
        rules = {
            REACHED: self.rms <= target,
            STALLED: self.stopped_because == STALLED or stalled,
            LIMIT: self.iterations >= max_iterations,
        }
        return replace(self, stopped_because=next((reason for reason, met in rules.items() if met), ""))

    def allowed_misfit(self, target: float, tolerance: float) -> float:
        """The target, if some iteration's misfit meets it; or else the best misfit and `tolerance` percent more."""
        best = float(self.misfits.min())
        return target if best <= target else best * (1 + tolerance / 100)

    def smoothest(self, target: float, tolerance: float, among: Iterable[int] | None = None) -> int:
        """The iteration to keep: the smoothest whose RMS reaches the target, or else within `allowed_misfit`."""
        numbers = np.arange(len(self.history)) if among is None else np.array(list(among))
        rms, roughness, _ = self.history[numbers].T
        misfits, good = self.misfits[numbers], rms <= target
        if not good.any():
            good = misfits <= max(self.allowed_misfit(target, tolerance), misfits.min())
        return int(numbers[good][roughness[good].argmin()])


@dataclass(frozen=True, eq=False)
class Iterate:
    """What one iteration left, on a mesh of any shape: ohm m, the data that it predicts, and shifts in decades."""

    resistivity: np.ndarray
    predicted: np.ndarray
    shifts: np.ndarray


def shortfall(rms: float, target: float, stopped_because: str) -> str:
    """The warning for a run that did not reach its target; empty for one that did."""
    if rms <= target:
        return ""
    cure = "raise max_iterations" if stopped_because == LIMIT else "mask bad data, or raise the error floor"
    return f"the target RMS of {target:g} was not reached: it is {rms:.2f} ({stopped_because}); {cure}"
