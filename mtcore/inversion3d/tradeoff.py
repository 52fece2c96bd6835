"""The weight λ of roughness in each iteration of a 3D search, and when the search ends.

There are two phases, as in Occam's inversion (Constable et al., 1987). λ falls until the target is reached. The first
model that reaches it is far from the smoothest that does, so λ is then steered to hold the misfit while the roughness
falls. It goes back up first, since it fell faster than the search could follow.
The rules are our own, and their numbers are empirical.
"""

from dataclasses import dataclass, replace

import numpy as np

from mtcore.inversion.search import REACHED, STALLED, State

_FIRST_SHARE = 0.002  # of the misfit's curvature along the first gradient: the first λ
_LEAST_FIRST = 3.0  # roughness has no unit, and a λ of 1 already lets ln ρ change by 1 from station to station
_COOLING = 3.0  # the factor by which λ is lowered, and the most by which it is steered
_LEAST_SHARE = 0.05  # of the misfit: with less weighted roughness than this, λ is lowered no more
_AIM = 0.98  # of the target: λ is steered to a little under it
_NEAR = 0.95  # of the target: an RMS under this leaves room for a smoother model
_STIFFNESS = 6.0  # near the target, the RMS goes about as this root of λ
_SMOOTHER = 0.03  # the share of the roughness that an iteration must remove for another to follow
_MOST_SMOOTHING = 5  # iterations after the first that reached the target


@dataclass(frozen=True)
class Schedule:
    """For `count` data. With a `fixed` λ there is no second phase."""

    count: int
    target: float
    max_iterations: int
    fixed: float | None = None

    def _on_target(self, state: State) -> np.ndarray:
        """The numbers of the iterations that reach the target."""
        return np.flatnonzero(state.history[:, 0] <= self.target)

    def is_smoothing(self, state: State) -> bool:
        """Whether the next iteration is of the second phase."""
        return not self.fixed and len(self._on_target(state)) > 0

    def first_tradeoff(self, curvature: float) -> float:
        return self.fixed or max(_FIRST_SHARE * curvature, _LEAST_FIRST)

    def _steered(self, state: State) -> float:
        """λ of the second phase: between two that missed the aim on either side, or else a step towards it."""
        rms, roughness, tradeoff = map(float, state.history[-1])
        tried, aim = state.history[self._on_target(state)[0] + 1 :], _AIM * self.target
        if len(tried) == 0:
            return max(tradeoff, self.count * self.target**2 / roughness)  # so that roughness weighs as the misfit does
        under, over = tried[tried[:, 0] <= aim], tried[tried[:, 0] > aim]
        if len(under) and len(over):
            misfits, _, tradeoffs = np.log([under[-1], over[-1]]).T
            return float(np.exp(np.interp(np.log(aim), misfits, tradeoffs)))
        return tradeoff * float(np.clip((aim / rms) ** _STIFFNESS, 1 / _COOLING, _COOLING))

    def next_tradeoff(self, state: State) -> float:
        if self.is_smoothing(state):
            return self._steered(state)
        _, roughness, tradeoff = map(float, state.history[-1])
        # Once roughness is a small part of the objective, a lower λ would only let the model go wild.
        may_cool = tradeoff * roughness > _LEAST_SHARE * state.misfits[-1] ** 2 * self.count
        return tradeoff / _COOLING if may_cool and not self.fixed else tradeoff

    def judged(self, state: State) -> State:
        """With the reason to stop, if there is one."""
        if not self.is_smoothing(state):
            return state.judged(self.target, self.max_iterations, not self.fixed)
        good = self._on_target(state)
        rms, roughness, _ = state.history[good].T
        no_smoother = len(good) > 1 and roughness[-1] > (1 - _SMOOTHER) * roughness[:-1].min()
        settled = no_smoother and rms[-1] > _NEAR * self.target
        spent = state.iterations >= min(good[0] + _MOST_SMOOTHING, self.max_iterations)
        ended = good[0] == 0 or settled or spent or state.stopped_because in (REACHED, STALLED)
        return replace(state, stopped_because=REACHED if ended else "")
