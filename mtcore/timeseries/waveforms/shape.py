"""Learns a waveform from events whose times and sizes are known.

A shape is a broken line. Its knots are at every sample near the event and ever further apart away from it, so a tail
of any length costs few unknowns. After the last knot it stays level, as a lasting step does.
"""

import numpy as np

_DENSE = (-32, 96)  # lags with a knot at every sample
_WIDENING = 1.1  # of the distance beyond those, from knot to knot
_LEAD = 8  # a tail may be so many times longer than what comes before the event
_CLEAR = 6.0  # standard deviations, for a knot that counts
_BEYOND = 1.6  # a shape is kept to so many times the lag of the last knot that counts
SETTLED_LAG = 30
"""Samples after which a step, taken as a lasting one, stays level."""
_SETTLING = (10, SETTLED_LAG)  # lags between which a step's height and slope are read
_STEPLIKE = 0.5  # of a shape's range: the least that a step keeps of it by then
_REACHED = 0.05  # of the highest channel's step
_DAMPING = 3e-4  # of each change, where the events have too little power to tell the shape


def _solved(factors: np.ndarray, right: np.ndarray, transposed: bool = False) -> np.ndarray:
    """L⁻¹ b, or L⁻ᵀ b, for each channel's Cholesky factor L and row b of `right`."""
    from scipy.linalg import solve_triangular

    pairs = zip(factors, right, strict=True)
    return np.array([solve_triangular(*pair, trans=int(transposed), lower=True, check_finite=False) for pair in pairs])


class Basis:
    """The knots of shapes up to `longest` samples long."""

    def __init__(self, longest: int) -> None:
        far = np.unique(np.cumsum(_WIDENING ** np.arange(200)).clip(max=1 << 30).astype(int))
        before, after = _DENSE[0] - far[::-1], _DENSE[1] + far
        knots = np.r_[before, np.arange(_DENSE[0], _DENSE[1] + 1), after]
        self.knots = knots[(knots >= min(-longest // _LEAD, _DENSE[0])) & (knots <= max(longest, _DENSE[1]))]
        self.widths = np.diff(self.knots)
        self.lags = np.arange(self.knots[0], self.knots[-1])
        inner = self.knots[1:-1]
        distance = np.maximum(inner, _LEAD * (_DENSE[0] - inner) + _DENSE[1] / 2).clip(min=0)
        order = np.argsort(distance, kind="stable")
        # The terms (knot, term) of a shape: a lasting step, then a hat function at each knot, from the nearest.
        self._terms = np.c_[self.knots[1:] > 0, np.eye(len(self.widths))[:, order]]
        self._order, self._distance = order, np.r_[0, distance[order]]

    def _by_term(self, products: np.ndarray) -> np.ndarray:
        """Products with each knot's hat function, along the last axis, as products with each term."""
        return np.concatenate([products @ self._terms[:, :1], products[..., self._order]], axis=-1)

    def _by_knot(self, sums: np.ndarray) -> np.ndarray:
        """From running sums at the knots, along the last axis: products with each knot's hat function's changes."""
        means = np.diff(sums) / self.widths
        return -np.diff(means, append=0)

    def changes(self, values: np.ndarray) -> np.ndarray:
        """The changes (channel, lag) of shapes with `values` at all knots but the first, where they are 0."""
        return np.repeat(np.diff(values, prepend=0) / self.widths, self.widths, axis=1)

    def fit(self, own: np.ndarray, cross: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Better `values`, by weighted least squares, out to the lag beyond which no channel shows anything.

        `own` (channel, lag) is the periodic autocorrelation of the impulses, and `cross` their correlation with what
        `values` leave unexplained. Both are weighted so that chance gives a variance of one.
        """
        span = len(self.lags)
        own = own.take(np.arange(-span - 1, span + 1), axis=1, mode="wrap").astype(float, copy=False)
        own[:, span + 1] *= 1 + _DAMPING
        twice = np.cumsum(np.cumsum(own, axis=1), axis=1)
        normal = -self._by_knot(
            self._by_knot(twice.take(self.knots[:, None] - self.knots + span, axis=1)).swapaxes(1, 2)
        )
        once = np.cumsum(cross.take(np.r_[self.lags[0] - 1, self.lags], axis=1, mode="wrap"), 1, float)
        pull = self._by_knot(once[:, self.knots - self.knots[0]]) + np.einsum("cij,cj->ci", normal, values)
        normal, pull = self._by_term(self._by_term(normal).swapaxes(1, 2)), self._by_term(pull)
        # Every channel keeps the same terms. What they take of the field is then the same part of E and of H.
        factors = np.linalg.cholesky(normal)
        added = _solved(factors, pull)  # by each term to those before it, in standard deviations
        clear = np.abs(added).max(axis=0) > _CLEAR
        reach = max(_BEYOND * self._distance[clear].max(initial=0), _DENSE[1] / 2)
        kept = int(np.count_nonzero(self._distance <= reach))
        factors, added = factors[:, :kept, :kept], added[:, :kept]
        # With g = L⁻¹ (1, 0, ...), the lasting step is g · added, of variance g · g. Unless it counts, it is held at 0.
        g = _solved(factors, np.eye(1, kept).repeat(len(factors), axis=0))
        step, variance = (g * added).sum(axis=1), (g * g).sum(axis=1)
        lasts = (step**2 / variance).max() >= _CLEAR**2
        amounts = _solved(factors, added if lasts else added - g * (step / variance)[:, None], transposed=True)
        amounts[:, 0] *= lasts
        return amounts @ self._terms[:, :kept].T


def as_step(basis: Basis, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, float] | None:
    """A shape as a step that lasts: its values without the decay, its heights (channel,), and the lag of its jump.

    None if it is no sudden step. A channel that the step hardly reaches has a height of 0.
    """
    knots = basis.knots[1:]
    near, after = np.abs(knots) <= _SETTLING[1], (knots >= _SETTLING[0]) & (knots <= _SETTLING[1])
    before = values[:, near & (knots <= -_SETTLING[0])].mean(axis=1, keepdims=True)
    shape, reach = values - before, np.ptp(values[:, near], axis=1)
    slopes, heights = np.polyfit(knots[after], shape[:, after].T, 1)
    row = int(reach.argmax())
    if min(abs(heights[row]), abs(shape[row, after].mean())) < _STEPLIKE * reach[row] or abs(
        slopes[row] * _SETTLING[1]
    ) > abs(heights[row]):
        return None
    level = (shape - slopes[:, None] * knots.clip(0)) * near
    level[:, knots > _SETTLING[1]] = heights[:, None]
    lag = _SETTLING[1] - level[row, near].sum() / heights[row]  # the centroid of its changes
    reached = np.abs(heights) > _REACHED * abs(heights[row])
    return level * reached[:, None], heights * reached, float(lag)
