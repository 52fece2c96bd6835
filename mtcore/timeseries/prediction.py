"""Linear prediction by Burg's maximum-entropy method."""

import numpy as np

_ROW = 64  # samples in each row of a convolution's matrix product


def convolve_taps(series: np.ndarray, taps: np.ndarray) -> np.ndarray:
    """As `np.convolve`, but by matrix products, which are faster for up to 65 taps and let other threads run."""
    length = len(series) + len(taps) - 1
    rows = np.zeros((-(-length // _ROW) + 1, _ROW), series.dtype)
    rows.ravel()[_ROW : _ROW + len(series)] = series
    padded = np.zeros(3 * _ROW, series.dtype)
    padded[_ROW : _ROW + len(taps)] = taps
    lag = np.arange(_ROW) - np.arange(_ROW)[:, None]
    return (rows[1:] @ padded[_ROW + lag] + rows[:-1] @ padded[2 * _ROW + lag]).ravel()[:length]


def burg(series: np.ndarray, order: int) -> np.ndarray:
    """The prediction-error filter [1, a1, ...] of a series, or of its pieces given as rows.

    Each order adds the reflection coefficient k = -2 <f b> / <f² + b²>, of the forward and backward errors f and b.
    """
    forward = backward = np.atleast_2d(np.asarray(series, float))
    taps, floor = np.ones(1), 1e-18 * np.vdot(forward, forward)
    for _ in range(min(order, forward.shape[1] // 3)):
        forward, backward = forward[:, 1:], backward[:, :-1]
        # Without a taper the ends shift the frequency of a steady line, and its prediction drifts out of phase.
        taper = np.sin(np.pi * (np.arange(forward.shape[1]) + 0.5) / forward.shape[1]) ** 2
        tapered = taper * forward
        power = np.vdot(tapered, forward) + np.vdot(taper * backward, backward)
        if power <= floor:
            break
        k = -2 * np.vdot(tapered, backward) / power
        forward, backward = forward + k * backward, backward + k * forward
        taps = np.append(taps, 0)
        taps = taps + k * taps[::-1]
    return taps


def _predict(series: np.ndarray, count: int, order: int) -> np.ndarray:
    from scipy.signal import lfilter, lfiltic

    level = series.mean()
    taps = burg(series - level, order)
    if len(taps) == 1:
        return np.full(count, level)
    state = lfiltic([1.0], taps, series[: -len(taps) : -1] - level)
    return level + lfilter([1.0], taps, np.zeros(count), zi=state)[0]


def extend(series: np.ndarray, count: int, order: int = 64) -> np.ndarray:
    """The series with `count` predicted samples before and after it."""
    series = np.asarray(series, float)
    before, after = _predict(series[:4096][::-1], count, order), _predict(series[-4096:], count, order)
    return np.concatenate([before[::-1], series, after])
