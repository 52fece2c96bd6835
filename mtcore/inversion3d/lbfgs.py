"""The search for a 3D model: limited-memory BFGS (Nocedal and Wright, 2006, algorithm 7.4).

A step costs one forward and one adjoint solution for each period, where a Gauss-Newton step would cost dozens. An
iteration is several steps at one trade-off and one set of robust weights, so it does about what one of 2D does,
and the same rule can stop the run.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from mtcore.inversion.robust import robust_weights
from mtcore.inversion.search import STALLED, State, rms_of
from mtcore.inversion3d.smoothing import Smoothing3D
from mtcore.inversion3d.tradeoff import Schedule

STEPS = 6
"""In one iteration."""
_PAIRS = 20  # of steps and changes of gradient that are remembered
_SOFTENING = 0.01  # the directions that converge slowly are far less curved than those that were taken
_FIRST_LENGTH, _LONGEST_STEP = 0.3, 2.0  # in ln(rho)
_TRIALS = 4  # in a line search
_LEAST_SHORTENING = 0.1  # a trial is at least this share of the one before
_SUFFICIENT = 1e-4  # Armijo's share of the fall that the slope promises


class Evaluation(Protocol):
    """One model's misfit. `weights` multiply the residuals, which are in standard errors."""

    def residual(self, weights: np.ndarray) -> np.ndarray: ...

    def misfit(self, weights: np.ndarray) -> float: ...

    def gradient(self, weights: np.ndarray) -> np.ndarray: ...


@dataclass(frozen=True, eq=False)
class _Point:
    """Coefficients, with half the misfit's gradient there."""

    x: np.ndarray
    found: Evaluation
    slope: np.ndarray


class Lbfgs:
    """Call it for one iteration. The objective is misfit(x) + λ |x|², for the coefficients x of `Smoothing3D`.

    Only the misfit's part y of each change of gradient is remembered, and λ s is added for a step s when it is used.
    So the memory holds good when λ changes. The first guess of the Hessian is γ · size + λ, for each mode's size:
    γ stands in for the data, and follows their curvature along the steps.
    """

    def __init__(
        self, evaluate: Callable[[np.ndarray], Evaluation], smoothing: Smoothing3D, schedule: Schedule
    ) -> None:
        self._evaluate, self._smoothing, self._schedule, self._count = evaluate, smoothing, schedule, schedule.count

    def _at(self, x: np.ndarray) -> Evaluation:
        return self._evaluate(self._smoothing.model(x))

    def _point(self, x: np.ndarray, found: Evaluation, weights: np.ndarray) -> _Point:
        return _Point(x, found, self._smoothing.transposed(found.gradient(weights)) / 2)

    def _direction(
        self, gradient: np.ndarray, steps: list[np.ndarray], changes: list[np.ndarray], weight: float
    ) -> np.ndarray:
        sizes = self._smoothing.sizes
        gammas = [step @ change / (step @ (sizes * step)) for step, change in zip(steps, changes, strict=True)]
        first_guess = 1 / (_SOFTENING * float(np.median(gammas)) * sizes + weight)
        pairs = [(step, change + weight * step) for step, change in zip(steps, changes, strict=True)]
        direction, shares = -gradient, []
        for step, change in reversed(pairs):
            shares.append(step @ direction / (step @ change))
            direction = direction - shares[-1] * change
        step, change = pairs[-1]
        direction = direction * first_guess * (step @ change) / (change @ (first_guess * change))
        for (step, change), share in zip(pairs, reversed(shares), strict=True):
            direction = direction + (share - change @ direction / (step @ change)) * step
        return direction

    def _searched(
        self, now: _Point, direction: np.ndarray, weights: np.ndarray, weight: float
    ) -> tuple[np.ndarray, Evaluation] | None:
        """The first point along a direction at which the objective falls enough."""
        before = now.found.misfit(weights) + weight * now.x @ now.x
        slope = 2 * direction @ (now.slope + weight * now.x)
        length = _LONGEST_STEP / max(np.abs(self._smoothing.model(direction)).max(), _LONGEST_STEP)
        for _ in range(_TRIALS if slope < 0 else 0):
            trial = now.x + length * direction
            found = self._at(trial)
            rise = found.misfit(weights) + weight * trial @ trial - before
            if rise < _SUFFICIENT * slope * length:
                return trial, found
            parabola_least = -slope * length / (2 * (rise - slope * length))
            length *= np.fmax(parabola_least, _LEAST_SHORTENING)
        return None

    def _probe(self, now: _Point, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A short step s down the gradient, and the change of gradient JᵀJ s, as far as that lies along s.

        Far from a fit the misfit's own curvature may be near 0 or negative, whereas |J s|² never is.
        """
        step = -now.slope * _FIRST_LENGTH / np.abs(self._smoothing.model(now.slope)).max()
        moved = weights * (self._at(now.x + step).residual(weights) - now.found.residual(weights))
        return step, step * (moved @ moved) / (step @ step)

    def __call__(self, state: State) -> State:
        found, weights = self._at(state.coefficients), np.ones(self._count)
        if state.robust:
            weights = robust_weights(found.residual(np.asarray(state.memory.get("weights", weights))), self._count)
        now = self._point(state.coefficients, found, weights)
        if "steps" in state.memory:
            steps, changes = (list(np.asarray(state.memory[name], float)) for name in ("steps", "changes"))
            weight = self._schedule.next_tradeoff(state)
        else:
            step, change = self._probe(now, weights)
            steps, changes = [step], [change]
            weight = self._schedule.first_tradeoff(float(step @ change / (step @ step)))
        x, enough = now.x, 0 if self._schedule.is_smoothing(state) else self._schedule.target
        for number in range(STEPS):
            direction = self._direction(now.slope + weight * now.x, steps, changes, weight)
            if (better := self._searched(now, direction, weights, weight)) is None:
                break
            x, found = better
            if number == STEPS - 1 or rms_of(found.residual(weights), self._count) <= enough:
                break  # the next iteration needs the gradient with other weights
            before, now = now, self._point(x, found, weights)
            step, change = now.x - before.x, now.slope - before.slope
            if step @ change > 0:
                steps, changes = [*steps, step][-_PAIRS:], [*changes, change][-_PAIRS:]
        if x is state.coefficients:
            return replace(state, stopped_because=STALLED)
        pairs = np.array([steps, changes], np.float32)
        return state.stepped(x, found.residual(weights), weight, steps=pairs[0], changes=pairs[1], weights=weights)
