"""Weights that keep noisy cells out of one period's regression.

The start is whichever of many trial fits has the least median residual, so it stands up to noise in nearly
half the cells, coherent or not. Huber weights, then bisquare weights, refine it. Leverage is capped throughout.

With u a cell's residual power over the usual one, Huber's weight is min(1, k/√u) and Tukey's bisquare is
(1 − u/c²)², or 0 beyond c². The start is a least median of squares, over chosen subsets in place of random ones.

Sources: Rousseeuw (1984) for the start; Chave and Thomson (1989) for robust weights with a remote, and for the
danger of leverage. The choice of subsets, the cap on leverage and the constants are Sferic's own.
"""

from weakref import WeakKeyDictionary

import numpy as np

from mtcore.estimation.bands import OUTPUTS, REMOTE, Band, H, unpack

_TRIAL_BLOCKS = 24
_JUDGES = 768  # cells on which trial fits are compared
_HUBER, _BISQUARE = 1.5, 3.5  # in units of the median residual amplitude
_MODEL_ERROR = 0.02**2  # share of a cell's power that may go unexplained, so that storms are kept
_DEPENDENT = 1e-7  # a determinant this small beside its terms is the rounding of float32
_ROUNDING = 1e-6  # of a cell's power; float32 cannot give a smaller residual
_FEW_CELLS = 24  # with fewer, the median moves up a place, as a fit passes through some of them
_POWER_QUANTILES = (0.3, 0.6)  # they divide the cells into those of like power
_LEAST_LEVERAGE = 3.0  # times the mean; the cap is half the root of the number of cells, but never under this
_HUBER_STEPS, _MOST_STEPS = 2, 12
_SETTLED = 1e-3  # relative change of a fit in one step
_REMOTE_MISFIT = 4.0  # of H against the remote; beyond it a cell's weight falls with the square
_WEIGHTS: WeakKeyDictionary[Band, tuple[np.ndarray, np.ndarray]] = WeakKeyDictionary()


def solve(cross: np.ndarray, outputs: slice, inputs: slice, reference: slice) -> np.ndarray:
    """<out R*> <in R*>^-1 for Hermitian `cross` (..., row, row); NaN where the inputs are dependent."""
    m = cross[..., inputs, reference]
    products = m[..., 0, 0] * m[..., 1, 1], m[..., 0, 1] * m[..., 1, 0]
    det = products[0] - products[1]
    sound = np.abs(det) > _DEPENDENT * (np.abs(products[0]) + np.abs(products[1]))
    adjugate = m[..., ::-1, ::-1].swapaxes(-1, -2) * [[1, -1], [-1, 1]]
    scale = np.where(sound, 1 / np.where(sound, det, 1), np.nan)
    return cross[..., outputs, reference] @ adjugate * scale[..., None, None]


def quadratic(vectors: np.ndarray) -> np.ndarray:
    """Rows that, times flattened packed powers, give the power of each combination of channels."""
    outer = vectors[..., :, None] * vectors[..., None, :].conj()
    return (outer.real - outer.imag).reshape(*vectors.shape[:-1], -1).astype(np.float32)


def _median(values: np.ndarray) -> np.ndarray:
    """Over the last axis, rounded up, so that a fit must satisfy more than half the cells."""
    middle = min(values.shape[-1] // 2 + (values.shape[-1] < _FEW_CELLS), values.shape[-1] - 1)
    return np.partition(values, middle, axis=-1)[..., middle]


def _quantiles(values: np.ndarray, shares: tuple[float, ...]) -> np.ndarray:
    """Of each row (row, share). A sort takes a tenth of the time of `np.quantile`."""
    ranked, places = np.sort(values, axis=1), np.array(shares) * (values.shape[1] - 1)
    below, above = ranked[:, np.floor(places).astype(int)], ranked[:, np.ceil(places).astype(int)]
    return below + (above - below) * (places % 1).astype(values.dtype)


class Regression:
    """Rows `outputs` of a band on two rows `inputs`, with two rows as `reference`."""

    def __init__(self, band: Band, outputs: slice, inputs: slice, reference: slice) -> None:
        every = np.arange(len(band.powers))
        rows = np.r_[every[outputs], every[inputs], every[reference] if reference != inputs else every[:0]]
        self.count, self.size, self.cells = len(every[outputs]), len(rows), len(band)
        self.inputs, self.reference = slice(self.count, self.count + 2), slice(self.size - 2, self.size)
        self.powers = band.powers[np.ix_(rows, rows)].reshape(-1, len(band))
        self.own = band.powers[every[outputs], every[outputs]]
        self.input_power = band.powers[every[inputs], every[inputs]].sum(axis=0)

    def _solve(self, sums: np.ndarray) -> np.ndarray:
        cross = unpack(sums.reshape(-1, self.size, self.size))
        return solve(cross, slice(0, self.count), self.inputs, self.reference)

    def fit(self, weights: np.ndarray) -> np.ndarray:
        """Coefficients (output, 2), with weights (output, cell)."""
        each = np.arange(self.count)
        return self._solve(weights @ self.powers.T)[each, each]

    def residuals(self, fits: np.ndarray, step: int = 1) -> np.ndarray:
        """Residual power (..., output, cell) of fits (..., output, 2)."""
        vectors = np.zeros((*fits.shape[:-1], self.size), complex)
        vectors[..., : self.count], vectors[..., self.inputs] = (
            np.eye(self.count),
            np.where(np.isfinite(fits), -fits, 0),
        )
        forms = quadratic(vectors)
        with np.errstate(over="ignore", invalid="ignore"):
            power = forms.reshape(-1, self.size**2) @ self.powers[:, ::step]
        return np.fmax(power.reshape(*forms.shape[:-1], -1), _ROUNDING * self.own[:, ::step])

    def start(self, prior: np.ndarray) -> np.ndarray:
        """The best fit among those to blocks of time, short stretches, and cells of like power."""
        n, weighted = self.cells, self.powers * prior
        firsts = np.linspace(0, n, min(_TRIAL_BLOCKS, max(n // 2, 1)) + 1).astype(int)[:-1]
        blocks = np.add.reduceat(weighted, firsts, axis=1)
        sums = [blocks, blocks.sum(axis=1, keepdims=True)]
        if n > 4 * _TRIAL_BLOCKS:
            sums.append(weighted[:, firsts[:, None] + np.arange(3)].sum(axis=2))
        power = np.vstack([self.input_power, self.own])
        low, high = _quantiles(power, _POWER_QUANTILES).T[:, :, None]
        alike = np.stack([power <= low, power <= high, (power >= low) & (power <= high)], axis=1)
        sums.append(weighted @ alike.reshape(-1, n).T.astype(np.float32))
        trials = self._solve(np.hstack(sums).T)
        step = -(-n // _JUDGES)
        scores = _median(self.residuals(trials, step))
        scores[np.isnan(trials).any(axis=2)] = np.inf
        return trials[scores.argmin(axis=0), np.arange(self.count)]

    def misfit(self, fits: np.ndarray) -> np.ndarray:
        """Residual power (output, cell) over what is usual."""
        residuals = self.residuals(fits)
        usual = _median(residuals[:, :: -(-self.cells // (4 * _JUDGES))])[:, None] + _MODEL_ERROR * self.own
        return np.minimum(residuals / np.maximum(usual, 1e-30), 1e12)

    def leverage(self, weights: np.ndarray) -> np.ndarray:
        """Factors (cell,) that keep any one cell from ruling the fit.

        A cell's leverage is trace(S̄⁻¹·S)/2, with S its power of the inputs and S̄ the weighted mean, so it averages 1.
        """
        packed = self.powers.reshape(self.size, self.size, -1)[self.inputs, self.inputs].reshape(4, -1)
        limit = max(_LEAST_LEVERAGE, 0.5 * np.sqrt(weights.sum()))
        factors = np.ones(self.cells, np.float32)
        for _ in range(3):
            used, before = weights * factors, factors
            inverse = np.linalg.pinv(unpack((packed @ used).reshape(2, 2)) / max(used.sum(), 1e-30)).T
            hat = (inverse.real - inverse.imag).ravel() @ packed / 2
            factors = (limit / np.maximum(hat, limit)).astype(np.float32)
            if (factors == before).all():
                break
        return factors

    def weights(self, prior: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Weights and misfits (output, cell)."""
        fits = self.start(prior)
        misfit = self.misfit(fits)
        prior = prior * self.leverage(prior * _bisquare(misfit).max(axis=0))
        for turn in range(_MOST_STEPS):
            # Gross outliers get no say even in the Huber steps, or they would drag the start away.
            not_gross = misfit < 2 * _BISQUARE**2
            weights = _huber(misfit) * not_gross if turn < _HUBER_STEPS else _bisquare(misfit)
            before, fits = fits, self.fit(prior * weights)
            fits = np.where(np.isnan(fits), before, fits)
            misfit = self.misfit(fits)
            change = np.abs(fits - before).max(axis=1) > _SETTLED * np.abs(fits).max(axis=1)
            if turn >= _HUBER_STEPS and not change.any():
                break
        return prior * _bisquare(misfit), misfit


def _huber(misfit: np.ndarray) -> np.ndarray:
    return _HUBER / np.sqrt(np.maximum(misfit, _HUBER**2))


def _bisquare(misfit: np.ndarray) -> np.ndarray:
    return np.maximum(1 - misfit / _BISQUARE**2, 0) ** 2


def robust_weights(band: Band) -> tuple[np.ndarray, np.ndarray]:
    """Weights and misfits (3, cell) for Ex, Ey and Hz. Cells where H and the remote disagree count less.

    They are remembered for as long as the band lives, and must not be changed.
    """
    if band not in _WEIGHTS:
        _WEIGHTS[band] = _robust_weights(band)
    return _WEIGHTS[band]


def _robust_weights(band: Band) -> tuple[np.ndarray, np.ndarray]:
    prior = np.ones(len(band), np.float32)
    if band.has_remote:
        misfit = Regression(band, H, REMOTE, REMOTE).weights(prior)[1].max(axis=0)
        prior = 1 / np.maximum(misfit / _REMOTE_MISFIT, 1) ** 2
    return Regression(band, OUTPUTS, H, band.reference).weights(prior)
