"""Non-negative least squares, by the active-set method of Lawson and Hanson.

SciPy has it too. But every station's result is tested against D+, and importing `scipy.optimize` takes a hundred
times as long as that fit.
"""

import numpy as np

_RIDGE = 1e-12  # keeps the normal equations solvable where columns are nearly alike
_SETTLED = 1e-7  # of the data's norm: the gradient below which no further column is taken in
_MOST_STEPS = 5  # for each column


def nonnegative_fit(matrix: np.ndarray, data: np.ndarray, start: np.ndarray | None = None) -> np.ndarray:
    """The x ≥ 0 with the least |matrix·x − data|, for columns of unit norm. A `start` near it saves steps."""
    count = matrix.shape[1]
    normal, pull = matrix.T @ matrix + _RIDGE * np.eye(count), data @ matrix
    amounts = np.zeros(count) if start is None else start.copy()
    free, least = amounts > 0, _SETTLED * np.linalg.norm(data)
    for _ in range(_MOST_STEPS * count):
        used = np.flatnonzero(free)
        best = np.linalg.solve(normal[used][:, used], pull[used])
        if (best > 0).all():
            amounts[used] = best
            gradient = np.where(free, 0, pull - normal @ amounts)
            if gradient.max() <= least:
                break
            free[gradient.argmax()] = True
        else:
            # Go towards the best fit until the first amount reaches 0, and hold that one there.
            now = amounts[used]
            reach = np.where(best > 0, np.inf, now / np.maximum(now - best, 1e-300))
            amounts[used] = np.maximum(now + reach.min() * (best - now), 0)
            held = used[reach.argmin()]
            amounts[held], free[held] = 0, False
    return amounts
