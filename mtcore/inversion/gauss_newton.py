"""Gauss-Newton steps that choose their own trade-off, as in Occam's inversion.

Golub-Kahan bidiagonalisation reduces the linearised problem to a few hundred unknowns. From that, the model and the
misfit of any trade-off cost next to nothing, so the search over it needs no forward solution.

Occam's inversion is that of Constable, Parker and Constable (1987). The rule for the trade-off is our own, and its
numbers are empirical.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from mtcore.inversion.robust import robust_weights
from mtcore.inversion.search import STALLED, Linear, Problem, State, rms_of
from mtcore.inversion.smoothing import Smoothing

_PER_DECADE = 40  # trade-offs that are tried
_TRADEOFFS = 10 ** (np.arange(12 * _PER_DECADE, -6 * _PER_DECADE, -1) / _PER_DECADE)
_REDUCTION = 0.4  # the share of its RMS that one step aims to leave
_AIM = 0.99  # of the target, so that it is passed rather than approached for ever
_LEAST_SHARE = 0.8  # of the target: to make up for down-weighted data, a step aims no lower
_LEAST_GAIN = 0.05  # in RMS, for a tenth of the trade-off
_MOST_VECTORS, _CHECK_EVERY = 800, 25  # of the bidiagonalisation
_TOLERANCE = 0.05  # of the solution's size: the most that further vectors may change it
_NOTHING_NEW = 1e-12  # of a vector: if no more is left of it outside the basis, that is rounding
_FALL, _CAUTIOUS_FALL = 10, 1.5  # the most that the trade-off changes by, after a whole step and after a halved one
_LONGEST_STEP = 4.0  # in ln(rho)
_HALVINGS = 5  # of a step that does not lower the objective
_DAMPING_RISE, _REACH_GROWTH = 3.0, 1.5  # factors: of the damping until a step is in reach, and of the reach
_DAMPED_RISE = 30  # the most that the trade-off rises by in a damped step back along its curve
_Trials = Iterator[tuple[np.ndarray, dict[str, float]]]
"""Steps to try in turn, each with what to remember if it is taken."""


@dataclass(frozen=True, eq=False)
class _Reduced:
    """min |b - A x|² + tradeoff |x|² within the span of `basis`, by the singular values of what is left of A."""

    basis: np.ndarray
    values: np.ndarray
    right: np.ndarray
    parts: np.ndarray
    leak: float

    def misfits(self) -> np.ndarray:
        """The sum of squares at each of `_TRADEOFFS`."""
        left = self.parts[:-1] * _TRADEOFFS[:, None] / (self.values**2 + _TRADEOFFS[:, None])
        return (left**2).sum(axis=1) + self.parts[-1] ** 2

    def _solution(self, tradeoff: float) -> np.ndarray:
        return (self.parts[:-1] * self.values / (self.values**2 + tradeoff)) @ self.right

    def holds(self, tradeoff: float) -> bool:
        """Whether more vectors would leave the solution as it is."""
        solution = self._solution(tradeoff)
        return bool(self.leak * abs(solution[-1]) <= _TOLERANCE * tradeoff * np.linalg.norm(solution))

    def solution(self, tradeoff: float) -> np.ndarray:
        return self._solution(tradeoff) @ self.basis


def _reductions(linear: Linear, data: np.ndarray, unknowns: int) -> Iterator[_Reduced]:
    """Ever better ones."""
    most = min(len(data), unknowns, _MOST_VECTORS)
    left, right = np.zeros((most + 1, len(data))), np.zeros((most + 1, unknowns))
    small = np.zeros((most + 1, most + 1))

    def extend(basis: np.ndarray, k: int, vector: np.ndarray) -> float:
        before = np.linalg.norm(vector)
        for _ in range(2):
            vector = vector - (basis[:k] @ vector) @ basis[:k]
        if (size := float(np.linalg.norm(vector))) <= _NOTHING_NEW * before:
            return 0.0
        basis[k] = vector / size
        return size

    size = extend(left, 0, data)
    small[0, 0] = extend(right, 0, linear.transposed(left[0]))
    for k in range(1, most + 1):
        small[k, k - 1] = extend(left, k, linear.times(right[k - 1]))
        small[k, k] = extend(right, k, linear.transposed(left[k]))
        interval = max(_CHECK_EVERY, k // 200 * 4 * _CHECK_EVERY)  # longer as the SVD gets dearer
        if k == most or k % interval == 0:
            u, values, vt = np.linalg.svd(small[: k + 1, :k])
            yield _Reduced(right[:k], values, vt, size * u[0], small[k, k] * small[k, k - 1])


def _automatic(rms: np.ndarray, state: State, target: float, now: float) -> tuple[float, float]:
    """The trade-off for a step, from the linearised `rms` at each of `_TRADEOFFS`; and the least that it rests on.

    It is the largest that meets this step's goal, which is a share of the RMS `now`. Where the target is out of
    reach, it stops falling at the corner beyond which a rougher model buys next to nothing.
    """
    aim = _AIM * target
    met = np.flatnonzero(rms <= max(aim, _REDUCTION * now))
    gain = 1 - rms[_PER_DECADE:] / np.maximum(rms[:-_PER_DECADE], 1e-30)
    past_steepest = np.arange(len(gain)) >= gain.argmax()
    useless = (gain < _LEAST_GAIN) & (rms[_PER_DECADE:] > aim) & past_steepest
    corner = int(useless.argmax()) if useless.any() else len(gain)
    chosen = _TRADEOFFS[min([corner, *met[:1]])]
    was_whole = state.memory.get("length", 1) == 1
    least = state.tradeoff / (_FALL if was_whole else _CAUTIOUS_FALL)
    if chosen < least:
        return least, least
    if len(met) and met[0] <= corner:
        return chosen, chosen
    return float(np.fmin(chosen, state.tradeoff)), chosen / 10


def _relaxed(rms: np.ndarray, state: State, target: float, rise: float) -> float:
    """The largest trade-off whose linearised `rms` meets the target, but at most `rise` times the last."""
    largest = _TRADEOFFS[rms <= _AIM * target].max(initial=0)
    return float(np.clip(largest, state.tradeoff / _CAUTIOUS_FALL, state.tradeoff * rise))


def _extent(smoothing: Smoothing, step: np.ndarray) -> float:
    """The most that a step changes any ln ρ by."""
    return float(np.abs(smoothing.model(step)).max())


def _halved(whole: np.ndarray, smoothing: Smoothing) -> _Trials:
    """Ever shorter steps in one direction."""
    length = _LONGEST_STEP / max(_extent(smoothing, whole), _LONGEST_STEP)
    for halving in range(_HALVINGS + 1):
        yield length / 2**halving * whole, {"length": 0.5**halving}


def _damped(whole: np.ndarray, smoothing: Smoothing, linear: Linear, state: State, tradeoff: float) -> _Trials:
    """Levenberg and Marquardt's steps, each within a reach in ln ρ that shrinks on failure and grows on success.

    Damping μ adds μ |x - x₀|² to the objective. That holds back what the data barely see, and leaves the rest of the
    step whole. With k = x₀ μ / (λ + μ), the step leads to k + (JᵀJ + (λ + μ) I)⁻¹ Jᵀ (r + J (x₀ - k)).
    """
    now, step, damping = state.coefficients, whole, 0.0
    reach = float(state.memory.get("reach", _LONGEST_STEP))
    for failures in range(_HALVINGS + 1):
        while _extent(smoothing, step) > reach:
            damping = max(_DAMPING_RISE * damping, tradeoff)
            kept, total = damping / (tradeoff + damping) * now, tradeoff + damping
            for reduced in _reductions(linear, linear.residual + linear.times(now - kept), len(now)):
                if reduced.holds(total):
                    break
            step = kept + reduced.solution(total) - now
        further = reach if failures else min(_REACH_GROWTH * reach, _LONGEST_STEP)
        yield step, {"length": tradeoff / (tradeoff + damping), "reach": further}
        if not (reach := _extent(smoothing, step) / 2):
            return


def gauss_newton(
    problem: Problem,
    state: State,
    target: float,
    tradeoff: float | None = None,
    tick: Callable[[], None] = lambda: None,
    relaxing: bool = False,
    damped: bool = False,
) -> State:
    """One iteration. `tradeoff` is automatic if None. `tick` is called now and then, and may cancel.

    The objective is |r(x)|² + λ |x|², for residuals r in standard errors and the coefficients x of `Smoothing`.
    With J the derivative of the weighted predictions at the present x₀, the step leads to

        x = (JᵀJ + λ I)⁻¹ Jᵀ (r + J x₀)

    and is halved until the objective falls; or it is `damped`, which takes more algebra and fewer forward solutions.
    `target` is an RMS of r. If the state is of a robust run, r and J are multiplied by `robust_weights` at x₀. A
    `relaxing` step goes back along the trade-off curve, to the smoothest model whose misfit is to the present one as
    `target` is to the present RMS.
    """
    smoothing, now = problem.smoothing, state.coefficients
    cells = problem.linearise(smoothing.model(now))
    weights = robust_weights(cells.residual, problem.count) if state.robust else np.ones(len(cells.residual))
    cells = cells.weighted(weights)
    weighted_rms = rms_of(cells.residual, problem.count)
    goal = target * max(weighted_rms / state.rms, 0 if relaxing else _LEAST_SHARE)
    linear = Linear(
        cells.residual, lambda x: cells.times(smoothing.model(x)), lambda r: smoothing.transposed(cells.transposed(r))
    )
    priors = np.sum(cells.residual[problem.count :] ** 2)
    for reduced in _reductions(linear, linear.residual + linear.times(now), len(now)):
        tick()
        rms = np.sqrt(np.maximum(reduced.misfits() - priors, 0) / problem.count)
        if tradeoff or relaxing:
            weight = least = tradeoff or _relaxed(rms, state, goal, _DAMPED_RISE if damped else _FALL)
        else:
            weight, least = _automatic(rms, state, goal, weighted_rms)
        if reduced.holds(least):
            break
    before = linear.residual @ linear.residual + weight * now @ now
    whole = reduced.solution(weight) - now
    for step, memory in _damped(whole, smoothing, linear, state, weight) if damped else _halved(whole, smoothing):
        tick()
        trial = now + step
        residual = problem.residual(smoothing.model(trial))
        if np.sum((weights * residual) ** 2) + weight * trial @ trial < before:
            return state.stepped(trial, residual[: problem.count], weight, **memory)
    return replace(state, stopped_because=STALLED)
