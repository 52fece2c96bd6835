"""Halving the sample rate, as matrix products."""

import numpy as np

REACH = 19
"""Samples on either side of an output sample that go into it."""
_STRIDE = 40


def _matrix() -> np.ndarray:
    """A half-band filter that is flat to 0.165 of the old rate and 90 dB down from 0.335."""
    taps = np.sinc(np.arange(-REACH, REACH + 1) / 2) * np.kaiser(2 * REACH + 1, 9.5)
    matrix = np.zeros((2 * _STRIDE, _STRIDE // 2))
    for column in range(_STRIDE // 2):
        matrix[2 * column : 2 * column + len(taps), column] = taps / taps.sum()
    return matrix


_MATRIX = _matrix()


def narrow_precision(samples: np.ndarray) -> np.ndarray:
    """In float32, which is twice as fast, unless its rounding would swamp the shortest periods."""
    some = samples[:, :: 1 + samples.shape[1] // 64]
    detail = np.median(np.abs(np.diff(samples[:, :256], min(2, samples.shape[1] - 1))), axis=1)
    return samples if (np.abs(some).max(axis=1) > 2e4 * detail).any() else samples.astype(np.float32, copy=False)


def halve(samples: np.ndarray) -> np.ndarray:
    """Every second sample of (channel, sample) after a low-pass, from the first on."""
    width, n = samples.shape
    pairs = -(-n // (2 * _STRIDE))
    padded = np.empty((width, (2 * pairs + 1) * _STRIDE), samples.dtype)
    padded[:, REACH : REACH + n], padded[:, REACH + n :] = samples, 0
    mirror = np.minimum(np.arange(1, REACH + 1), n - 1)
    padded[:, REACH - 1 :: -1] = 2 * samples[:, :1] - samples[:, mirror]
    padded[:, REACH + n : 2 * REACH + n] = 2 * samples[:, -1:] - samples[:, n - 1 - mirror]
    # A stride's outputs need the next stride too. Every second such pair lies end to end, and needs no copy.
    matrix, out = _MATRIX.astype(samples.dtype), np.empty((width, pairs, 2, _STRIDE // 2), samples.dtype)
    np.matmul(padded[:, :-_STRIDE].reshape(width, pairs, -1), matrix, out=out[:, :, 0])
    np.matmul(padded[:, _STRIDE:].reshape(width, pairs, -1), matrix, out=out[:, :, 1])
    return out.reshape(width, -1)[:, : (n + 1) // 2]
