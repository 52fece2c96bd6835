"""Other layered earths that fit a station's data as well as its model does."""

from dataclasses import replace

import numpy as np

from mtcore.inversion.columns import AS_GOOD, Column, Layering, layered_column
from mtcore.inversion.data1d import Data1D, Fit1D
from mtcore.inversion.invert1d import fit_few_layers
from mtcore.inversion.options import Options1D
from mtcore.inversion.robust import robust_rms, robust_weights
from mtcore.threads import one_blas_thread
from mtcore.transfer import TransferFunction

_COUNTS = (4, 5, 6, 7, 8, 10)  # of layers
_COUNTS_USED, _DRAWS = 3, 6  # the fewest counts that fit, and the random models of each
_SPREAD = 0.7  # of the prior on each ln(resistivity) and ln(thickness): a factor of two
_LONGEST_STEP = 1.0  # in any of those logarithms
_STEPS, _STEPS_OF_A_DRAW, _HALVINGS = 15, 4, 4
_SETTLED = 0.01  # the share by which the cost must fall for another step


def _refit(
    data: Data1D, start: np.ndarray, prior: np.ndarray, noise: np.ndarray, robust: bool, steps: int
) -> np.ndarray:
    """Gauss-Newton on x = ln(resistivities, thicknesses), for the least |w (r + noise)|² + |(x - prior) / spread|².

    r is the residual in errors, and w the robust weights.
    """
    count = (len(start) + 1) // 2

    def residual_of(x: np.ndarray) -> np.ndarray:
        return data.residual(np.exp(x[:count]), np.exp(x[count:]))

    def stacked(x: np.ndarray, residual: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return np.concatenate([weights * (residual + noise), (prior - x) / _SPREAD])

    x, residual = start, residual_of(start)
    for _ in range(steps):
        weights = robust_weights(residual, data.count) if robust else np.ones(len(residual))
        jacobian = weights[:, None] * data.jacobian(np.exp(x[:count]), np.exp(x[count:]))
        matrix, misses = np.vstack([jacobian, np.eye(len(x)) / _SPREAD]), stacked(x, residual, weights)
        step = np.linalg.solve(matrix.T @ matrix, matrix.T @ misses)
        step /= max(np.abs(step).max() / _LONGEST_STEP, 1)
        for halving in range(_HALVINGS):
            tried = x + step / 2**halving
            left = residual_of(tried)
            share = np.sum(stacked(tried, left, weights) ** 2) / np.sum(misses**2)
            if share < 1:
                x, residual = tried, left
                break
        if share > 1 - _SETTLED:
            break
    return x


def equivalent_layers(data: Data1D, fit: Fit1D, options: Options1D) -> tuple[Layering, ...]:
    """Models of a few sharp layers whose misfit is as good as that of `fit`. There may be none.

    The model is cut into 4 to 10 blocks, which are fitted again. About each of the three simplest that fit, more are
    drawn by randomised maximum likelihood (Oliver, He and Reynolds, 1996): noise of the data's errors is added to the
    data, and noise of a factor of two to the prior, and the layers are fitted once more. The seed is fixed.
    """
    generator, found = np.random.default_rng(0), list[Layering]()

    def misfit(resistivities: np.ndarray, thicknesses: np.ndarray) -> float:
        residual = data.residual(resistivities, thicknesses)[: data.count]
        return robust_rms(residual) if options.robust else float(np.sqrt(np.mean(residual**2)))

    def keep(x: np.ndarray) -> bool:
        resistivities, thicknesses = np.split(np.exp(x), [(len(x) + 1) // 2])
        if fits := misfit(resistivities, thicknesses) <= allowed:
            found.append(Layering(np.r_[0, np.cumsum(thicknesses)], resistivities, smooth=False))
        return fits

    allowed = AS_GOOD * max(misfit(fit.resistivities, fit.thicknesses), options.target)
    no_noise, used = np.zeros(len(data.residual(fit.resistivities, fit.thicknesses))), 0
    for count in _COUNTS if fit.method == "occam" else [len(fit.resistivities)]:
        blocks = fit_few_layers(fit, count) if fit.method == "occam" else fit
        start = np.log(np.r_[blocks.resistivities, blocks.thicknesses])
        best = _refit(data, start, start, no_noise, options.robust, _STEPS)
        if not keep(best):
            continue
        for _ in range(_DRAWS):
            prior, noise = generator.normal(best, _SPREAD), generator.normal(size=len(no_noise))
            keep(_refit(data, best, prior, noise, options.robust, _STEPS_OF_A_DRAW))
        if (used := used + 1) == _COUNTS_USED:
            break
    return tuple(found)


def fit_column(fit: Fit1D, tf: TransferFunction, options: Options1D) -> Column:
    """The column under a station, from the `fit` of its curves `tf`. Layers that the user chose stay the estimate."""
    with one_blas_thread():
        equivalents = equivalent_layers(Data1D(tf, fit.sounding, options), fit, options)
    return replace(layered_column(fit), equivalents=equivalents, sampled=fit.method == "occam")
