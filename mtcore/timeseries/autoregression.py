"""A model of how samples predict each other, and the least-squares repair of those that are at fault."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

_PIECES, _PIECE = 16, 512  # what a model is fitted to


def spread_pieces(samples: np.ndarray) -> np.ndarray:
    """Evenly spread pieces (channel, piece, sample)."""
    n = samples.shape[1]
    size = min(_PIECE, n)
    firsts = np.linspace(0, n - size, min(_PIECES, -(-n // size))).astype(int)
    return sliding_window_view(samples, size, axis=1)[:, firsts].astype(float)


def precision(pieces: np.ndarray, order: int, suspect: np.ndarray | None = None) -> np.ndarray:
    """The inverse covariance (channel, channel, lag) of an autoregression fitted to the calm parts of pieces.

    The fit is to first differences, so that offsets count for nothing. It avoids the `suspect` (piece, sample).
    """
    width, steps = len(pieces), np.diff(pieces)
    size = np.abs(steps)
    scale = np.median(size[:, :, ::4], axis=(1, 2)) + 1e-3 * size.mean(axis=(1, 2)) + 1e-30
    wild = (size > 6 * scale[:, None, None]).any(axis=0)
    wild = wild if suspect is None else wild | suspect[:, 1:] | suspect[:, :-1]
    passed = np.cumsum(np.pad(wild, ((0, 0), (1, 0))), axis=1)
    met = passed[:, order:] - passed[:, :-order]
    calm = met <= (0 if (met == 0).sum() > 10 * order * width else np.quantile(met, 0.5))
    lagged = sliding_window_view(steps / scale[:, None, None], order, axis=2)[..., ::-1]
    rows = lagged[:, calm].transpose(2, 0, 1).reshape(order * width, -1)
    # The top rows of the inverse Gram matrix are the prediction filter over the innovations' covariance.
    top = np.linalg.inv(rows @ rows.T / rows.shape[1] + 1e-9 * np.eye(len(rows)))[:width]
    whitening = np.linalg.solve(np.linalg.cholesky(top[:, :width]), top).reshape(width, order, width) / scale
    taps = np.diff(whitening, axis=1, prepend=0, append=0)
    lags = [np.einsum("kic,kid->cd", taps[:, lag:], taps[:, : order + 1 - lag]) for lag in range(order + 1)]
    return np.stack([m.T for m in lags[:0:-1]] + lags, axis=2)


def solve_excess(kernel: np.ndarray, row: np.ndarray, index: np.ndarray, pull: np.ndarray) -> np.ndarray:
    """The excesses at (row, index) whose removal best explains `pull`, the residuals there."""
    order, count = kernel.shape[2] // 2, len(index)
    if count == 0:
        return np.empty(0)
    width = int((np.searchsorted(index, index + order, side="right") - np.arange(count)).max())
    bands = np.zeros((width, count))
    for offset in range(width):
        lag = index[offset:] - index[: count - offset]
        near = np.flatnonzero(lag <= order)
        bands[offset, near] = kernel[row[near], row[near + offset], order + lag[near]]
    bands[0] *= 1 + 1e-9
    if width == 1:
        return pull / bands[0]
    from scipy.linalg import solveh_banded

    return solveh_banded(bands, pull, lower=True, check_finite=False)
