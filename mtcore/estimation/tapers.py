"""Window shapes."""

import numpy as np

TAPERS = ("hann", "boxcar", "hamming", "blackman", "nuttall", "bartlett", "kaiser", "tukey", "welch", "dpss")
_COSINES = {
    "boxcar": (1.0,),
    "hann": (0.5, 0.5),
    "hamming": (0.54, 0.46),
    "blackman": (0.42, 0.5, 0.08),
    "nuttall": (0.3635819, 0.4891775, 0.1365995, 0.0106411),
}


def taper(name: str, size: int) -> np.ndarray:
    """Sampled at the middles of `size` equal steps, so no sample is wasted on a zero."""
    x = (2 * np.arange(size) + 1) / size - 1
    if name in _COSINES:
        return np.sum([a * np.cos(k * np.pi * x) for k, a in enumerate(_COSINES[name])], axis=0)
    if name == "dpss":  # the first Slepian sequence, of time-bandwidth 2
        lags = np.subtract.outer(np.arange(size), np.arange(size))
        first = np.abs(np.linalg.eigh(np.sinc(4 * lags / size))[1][:, -1])
        return first / first.max()
    if name == "kaiser":
        return np.i0(7 * np.sqrt(1 - x**2)) / np.i0(7)
    return {
        "bartlett": 1 - np.abs(x),
        "welch": 1 - x**2,
        "tukey": np.cos(np.pi * np.clip(np.abs(x) - 0.5, 0, None)) ** 2,
    }[name]
