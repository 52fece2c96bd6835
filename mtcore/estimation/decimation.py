"""Halving the sample rate, as matrix products."""

import numpy as np

REACH = 19
"""Samples on either side of an output sample that go into it."""
_STRIDE = 40


def _matrix() -> np.ndarray:
    """A half-band filter that is flat to 0.165 of the old rate and 90 dB down from 0.335."""
    taps = np.sinc(np.arange(-REACH, REACH + 1) / 2) * np.kaiser(2 * REACH + 1, 9.5)
    matrix = np.zeros((2 * _STRIDE, _STRIDE // 2), np.float32)
    for column in range(_STRIDE // 2):
        matrix[2 * column : 2 * column + len(taps), column] = taps / taps.sum()
    return matrix


_MATRIX = _matrix()


def halve(samples: np.ndarray) -> np.ndarray:
    """Every second sample of (channel, sample) after a low-pass, from the first on, in float32."""
    width, n = samples.shape
    strides = -(-n // _STRIDE) + 1
    padded = np.zeros((width, strides * _STRIDE), np.float32)
    padded[:, REACH : REACH + n] = samples
    mirror = np.minimum(np.arange(1, REACH + 1), n - 1)
    padded[:, REACH - 1 :: -1] = 2 * samples[:, :1] - samples[:, mirror]
    padded[:, REACH + n : 2 * REACH + n] = 2 * samples[:, -1:] - samples[:, n - 1 - mirror]
    rows = padded.reshape(width, strides, _STRIDE)
    out = rows[:, :-1] @ _MATRIX[:_STRIDE]
    out += rows[:, 1:] @ _MATRIX[_STRIDE:]
    return out.reshape(width, -1)[:, : (n + 1) // 2]
