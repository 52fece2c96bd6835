"""A misfit that a few wild data cannot take over. It knows nothing of the earth's dimensions.

A residual r, in standard errors, costs r² up to a knee c, and beyond it c² (1 + 2 ln(|r| / c)). The two meet with
one slope. The pull of a datum, c² / |r|, then fades as it gets wilder, where that of Huber's rule would stay. The
least cost is found by iteratively reweighted least squares.
"""

import numpy as np

KNEE = 2.5
"""Standard errors. One Gaussian residual in eighty lies beyond it."""
_GAUSSIAN_MEDIAN = 0.6745  # of |r|, in standard errors


def costs(residual: np.ndarray, knee: float = KNEE) -> np.ndarray:
    """What each residual adds to the misfit, in place of its square."""
    size = np.abs(residual)
    return np.minimum(size, knee) ** 2 * (1 + 2 * np.log(np.maximum(size / knee, 1)))


def robust_rms(residual: np.ndarray) -> float:
    """√mean(cost). It is the plain RMS if no residual is beyond the knee, and less otherwise."""
    return float(np.sqrt(costs(residual).mean()))


def robust_weights(residual: np.ndarray, count: int) -> np.ndarray:
    """Factors of the residuals, from 0 to 1, for one step of least squares. Only the first `count` are of data.

    While the whole fit is poor, a large residual is no sign of a bad datum, so the knee rises with the
    residuals' scale, which is taken from their median.
    """
    sizes = np.sort(np.abs(residual[:count]))
    median = (sizes[(count - 1) // 2] + sizes[count // 2]) / 2  # ten times as quick as np.median for a 1D fit
    knee = KNEE * max(float(median) / _GAUSSIAN_MEDIAN, 1)
    weights = np.ones(len(residual))
    weights[:count] = knee / np.maximum(np.abs(residual[:count]), knee)
    return weights
