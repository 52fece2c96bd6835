"""Layers from one station: Occam's smooth model, or a few layers with their uncertainties."""

from dataclasses import replace

import numpy as np

from mtcore.inversion.data1d import Data1D, Fit1D
from mtcore.inversion.gauss_newton import gauss_newton
from mtcore.inversion.options import Layers, Options1D
from mtcore.inversion.poor_fits import poor_fit_notes
from mtcore.inversion.robust import KNEE, costs
from mtcore.inversion.search import LIMIT, REACHED, STALLED, STRAINED, Linear, State, bounded_exp, shortfall
from mtcore.inversion.smoothing import Smoothing, even
from mtcore.sounding import Sounding
from mtcore.threads import one_blas_thread
from mtcore.transfer import TransferFunction

_LAYERS_A_DECADE = 12
_FEWEST_LAYERS, _MOST_LAYERS, _MOST_WITH_SOUNDING = 20, 80, 50  # a transient costs far more for each layer
_ABOVE, _BELOW = 5, 2  # the layers span from the least skin depth over the first, to the greatest times the second
_SETTLED = 0.01  # the change of roughness that ends the smoothing at the target
_RELAXING = 6  # the most steps back along the trade-off curve
_ZIGZAG = 7.0  # decades of steps: more than cover, cap, reservoir and basement need, so the fit may be forced
_WORTH_LOSING = 2 / 3  # such a model gives way to one just short of the target with under this share of its roughness
_LOOSE = np.log(1000)  # a prior so wide that it holds only what the data leave free


class _Smooth:
    """Thin layers that thicken with depth."""

    def __init__(self, data: Data1D) -> None:
        first, last = data.depths.min() / _ABOVE, data.depths.max() * _BELOW
        most = _MOST_WITH_SOUNDING if data.sounding else _MOST_LAYERS
        count = int(np.clip(_LAYERS_A_DECADE * np.log10(last / first), _FEWEST_LAYERS, most))
        levels = np.linspace(np.log(first), np.log(last + first), count + 1)
        self.thicknesses = np.diff(np.exp(levels))[:-1]
        self._data, self.count, self.smoothing = data, data.count, Smoothing(even(levels))
        self._reference = data.bounds.inside(np.log(np.array(data.mean_resistivity)))
        self._last = np.empty(0), np.empty(0)

    def resistivities(self, model: np.ndarray) -> np.ndarray:
        return self._data.bounds.resistivity(self._reference + model[0])

    def residual(self, model: np.ndarray) -> np.ndarray:
        if not np.array_equal(model, self._last[0]):  # each step starts where the last was tried
            self._last = model, self._data.residual(self.resistivities(model), self.thicknesses)
        return self._last[1]

    def linearise(self, model: np.ndarray) -> Linear:
        matrix = self._data.jacobian(self.resistivities(model), self.thicknesses)[:, : model.size]
        matrix = matrix * self._data.bounds.slope(self._reference + model[0])
        return Linear(self.residual(model), lambda step: matrix @ step[0], lambda residual: residual @ matrix)


def _settled(state: State) -> bool:
    before, now = state.history[-2:, 1]
    return bool(abs(now - before) <= _SETTLED * before)


def total_steps(resistivities: np.ndarray) -> float:
    """Σ |Δ log₁₀ ρ| from layer to layer, in decades."""
    return float(np.abs(np.diff(np.log10(resistivities))).sum())


class _Search:
    """Occam's iterations, with the resistivities of each."""

    def __init__(self, problem: _Smooth, options: Options1D) -> None:
        self._problem, self._options = problem, options
        self.models: list[np.ndarray] = []
        self._keep(State.start(problem, options.robust).judged(options.target, options.max_iterations))

    def _keep(self, state: State) -> None:
        self.state = state
        if state.iterations == len(self.models):
            self.models.append(self._problem.resistivities(self._problem.smoothing.model(state.coefficients)))

    def descend(self) -> str:
        """To the target or the best misfit. Gives the reason for stopping."""
        target, limit = self._options.target, self._options.max_iterations
        while not self.state.stopped_because:
            self._keep(gauss_newton(self._problem, self.state, target).judged(target, limit, automatic=True))
        return self.state.stopped_because

    def relax(self, misfit: float | None) -> None:
        """To the smoothest model of this robust misfit, or with None to the smoothest that reaches the target."""
        for _ in range(min(_RELAXING, self._options.max_iterations - self.state.iterations)):
            state = replace(self.state, stopped_because="")
            aim = misfit * state.rms / state.misfits[-1] if misfit else self._options.target
            self._keep(gauss_newton(self._problem, state, aim, relaxing=bool(misfit)))
            met = self.state.misfits[-1] <= misfit if misfit else self.state.rms <= aim
            if self.state.stopped_because or (met and _settled(self.state)):
                return


def _occam(data: Data1D, options: Options1D) -> Fit1D:
    """Reach the target or the best misfit, and then go on to the smoothest model that is good enough."""
    problem, target, tolerance = _Smooth(data), options.target, options.tolerance
    search = _Search(problem, options)
    reason = search.descend()
    if search.state.iterations:
        search.relax(None if reason == REACHED else search.state.allowed_misfit(target, tolerance))
    chosen = search.state.smoothest(target, tolerance)
    if search.state.misfits[chosen] <= target and total_steps(search.models[chosen]) > _ZIGZAG:
        search.relax(nearly := target * (1 + tolerance / 100))
        roughness = np.where(search.state.misfits <= nearly, search.state.history[:, 1], np.inf)
        if roughness.min() < _WORTH_LOSING * roughness[chosen]:
            chosen, reason = int(roughness.argmin()), STRAINED
    elif search.state.misfits[chosen] <= target < search.state.history[chosen, 0]:
        # What was down-weighted is no outlier if least squares fits it with a model that is nearly as smooth.
        plain = _Search(problem, replace(options, robust=False))
        if plain.descend() == REACHED:
            plain.relax(None)
            own = plain.state.smoothest(target, tolerance)
            if _WORTH_LOSING * plain.state.history[own, 1] < search.state.history[chosen, 1]:
                search, chosen = plain, own
    fit = data.fit(search.models[chosen], problem.thicknesses)
    return replace(
        fit,
        method="occam",
        iterations=search.state.iterations,
        stopped_because=REACHED if fit.rms <= target else reason,
        search=search.state,
        earlier=tuple(search.models),
        chosen=chosen,
    )


def fit_few_layers(smooth: Fit1D, count: int) -> Layers:
    """The `count` layers that follow a smooth model best above its depth of investigation.

    The cuts give the least Σ (ln ρ - its mean in the block)², and are found by dynamic programming.
    """
    values = np.log(smooth.resistivities[: max(int(np.searchsorted(smooth.tops, smooth.doi)), count)])
    n = len(values)
    sums, squares = (np.r_[0, np.cumsum(values**power)] for power in (1, 2))
    start, end = np.ogrid[: n + 1, : n + 1]
    scatter = squares[end] - squares[start] - (sums[end] - sums[start]) ** 2 / np.maximum(end - start, 1)
    scatter[end <= start] = np.inf
    best, before = scatter[0], []
    for _ in range(count - 1):
        before.append((best[:, None] + scatter).argmin(axis=0))
        best = (best[:, None] + scatter).min(axis=0)
    cuts = [n]
    for choice in reversed(before):
        cuts.insert(0, choice[cuts[0]])
    edges = np.r_[0, cuts]
    return Layers(
        resistivities=tuple(np.exp(np.diff(sums[edges]) / np.diff(edges))),
        thicknesses=tuple(np.diff(smooth.tops[edges[:-1]])),
    )


def _starts(smooth: Fit1D, count: int) -> list[np.ndarray]:
    """The blocked model, and those with one more layer of which one is then left out."""
    own, more = (fit_few_layers(smooth, n) for n in (count, count + 1))
    starts = [np.r_[own.resistivities, own.thicknesses]]
    for gone in range(0 if smooth.sounding else count):
        depths = np.delete(np.cumsum(more.thicknesses), gone)
        starts.append(np.r_[np.delete(more.resistivities, gone + 1), np.diff(np.r_[0, depths])])
    return [np.log(start) for start in starts]


def _uncertainties(jacobian: np.ndarray, fit: Fit1D) -> np.ndarray:
    """`Fit1D.factors`, from the covariance max(RMS, 1)² (JᵀJ)⁻¹ of ln(resistivity) and ln(thickness)."""
    count = len(fit.resistivities)
    precision = jacobian.T @ jacobian / max(fit.rms, 1) ** 2
    covariance = np.linalg.inv(precision + np.eye(len(precision)) / (10 * _LOOSE) ** 2)
    errors = np.minimum(np.sqrt(np.diag(covariance)), _LOOSE)
    # The derivative of ln(top) by the ln(thickness) of a layer above is that layer's share of the depth.
    shares = np.tril(np.ones((count - 1, count - 1))) * fit.thicknesses / fit.tops[1:, None]
    top_variances = np.einsum("ij,jk,ik->i", shares, covariance[count:, count:], shares)
    of_tops = np.minimum(np.sqrt(top_variances), _LOOSE)
    return np.exp(np.c_[errors[:count], np.r_[errors[count:], np.nan], np.r_[np.nan, of_tops]])


def _robust_loss(squares: np.ndarray) -> np.ndarray:
    """`costs` and its derivative by r², for SciPy. With no second derivative its steps are reweighted least squares."""
    return np.array([costs(np.sqrt(squares)), KNEE**2 / np.maximum(squares, KNEE**2), np.zeros(len(squares))])


def _few_layers(data: Data1D, starts: list[np.ndarray], options: Options1D) -> Fit1D:
    """Gauss-Newton with a trust region, down to the least misfit, about which the uncertainties are taken."""
    from scipy.optimize import least_squares

    size, count = len(starts[0]), (len(starts[0]) + 1) // 2

    def residual(x: np.ndarray, start: np.ndarray) -> np.ndarray:
        return np.r_[data.residual(*np.split(bounded_exp(x), [count])), (start - x) / _LOOSE]

    def jacobian(x: np.ndarray, start: np.ndarray) -> np.ndarray:
        return -np.vstack([data.jacobian(*np.split(bounded_exp(x), [count])), np.eye(size) / _LOOSE])

    limit = options.max_iterations + 1
    low, high = np.full(size, -np.inf), np.full(size, np.inf)
    low[:count], high[:count] = np.log(data.bounds.lowest), np.log(data.bounds.highest)
    starts = [np.r_[data.bounds.inside(x[:count]), x[count:]] for x in starts]
    loss = _robust_loss if options.robust else "linear"
    tries = [
        least_squares(residual, x, jacobian, (low, high), loss=loss, ftol=1e-6, max_nfev=limit, args=(x,))
        for x in starts
    ]
    best = min(tries, key=lambda found: found.cost)
    fit = data.fit(*np.split(bounded_exp(best.x), [count]))
    factors = _uncertainties(best.jac, fit)
    stopped = STALLED if best.success else LIMIT
    return replace(fit, method="layers", iterations=best.njev - 1, stopped_because=stopped, factors=factors)


def invert1d(
    tf: TransferFunction | None,
    options: Options1D = Options1D(),  # noqa: B008 (it is frozen)
    sounding: Sounding | None = None,
    start: Layers | None = None,
    at_strike: bool = False,
) -> Fit1D:
    """Invert a station in its own axes. With a `sounding`, both are fitted and the curve's static shift is found.

    The model is smooth unless `options.layers` or layers to `start` from are given. Say that the station is
    `at_strike`, and its curves are named TE and TM.

    The smooth model is Occam's (Constable, Parker and Constable, 1987): the least ∫ (d ln ρ / d ln z)² d ln z whose
    RMS of (observed - predicted) / error reaches the target. If none does, it is the smoothest whose robust misfit
    is within `options.tolerance` of the best. `Data1D` says what is fitted.
    """
    if sounding:  # its few gates alone fix the shift, so none may be passed over as an outlier
        options = replace(options, robust=False)
    data = Data1D(tf, sounding, options, at_strike)
    with one_blas_thread():
        if start:
            fit = _few_layers(data, [np.log(np.r_[start.resistivities, start.thicknesses])], options)
        else:
            fit = _occam(data, options)
            fit = _few_layers(data, _starts(fit, options.layers), options) if options.layers else fit
    notes = data.bounds.notes(fit.resistivities[fit.tops < fit.doi]) + poor_fit_notes(fit.poor_fits)
    notes.append(shortfall(fit.rms, options.target, fit.stopped_because))
    return replace(fit, warnings=(*fit.warnings, *filter(None, notes)))


def invert_sounding(sounding: Sounding, floor: float = 3.0) -> Fit1D:
    """The smooth model of a TDEM sounding alone. `floor` is the least error of its resistivity, in percent."""
    return invert1d(None, Options1D(sounding_floor=floor), sounding)


def fit_at_iteration(
    fit: Fit1D, number: int, tf: TransferFunction | None, options: Options1D, sounding: Sounding | None = None
) -> Fit1D:
    """Another iteration of a smooth `fit`, which came from these data and options."""
    other = Data1D(tf, sounding, options, fit.at_strike).fit(fit.earlier[number], fit.thicknesses)
    return replace(
        other, method=fit.method, iterations=fit.iterations, search=fit.search, earlier=fit.earlier, chosen=number
    )


def fit_of(
    tf: TransferFunction,
    layers: Layers,
    options: Options1D = Options1D(),  # noqa: B008 (it is frozen)
    sounding: Sounding | None = None,
    at_strike: bool = False,
) -> Fit1D:
    """How given layers fit a station."""
    return Data1D(tf, sounding, options, at_strike).fit(np.array(layers.resistivities), np.array(layers.thicknesses))
