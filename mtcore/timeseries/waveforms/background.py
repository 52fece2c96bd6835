"""The spectrum of what surrounds the events, by which every fit is weighted."""

import numpy as np

_FEWEST_BINS, _WIDENING = 40, 1.04  # a band's bins, eight to each channel; and its top over its bottom
_FLOOR = 1e-4  # of a channel's power: the least that the others leave unexplained
_EMPTY = 1e-6  # of a channel's mean power: the least in any band


class Background:
    """Cross-powers of `spectra` (channel, frequency) in narrow bands.

    Their inverse gives most weight to the part of E that H does not explain, where natural fields are weakest.
    """

    def __init__(self, spectra: np.ndarray) -> None:
        width, count = spectra.shape
        edges = [0]
        while (following := max(edges[-1] + _FEWEST_BINS, int(_WIDENING * edges[-1]))) < count - _FEWEST_BINS:
            edges.append(following)
        self.counts = np.diff([*edges, count])
        self.bands = [slice(first, first + bins) for first, bins in zip(edges, self.counts.tolist(), strict=True)]
        parts = (spectra[:, band] for band in self.bands)
        cross = np.array([part @ part.conj().T for part in parts], complex) / self.counts[:, None, None]
        power = np.einsum("bcc->bc", cross).real
        self.power = power + _EMPTY * np.average(power, axis=0, weights=self.counts) + 1e-12
        self._scale = self.power**-0.5
        coherency = cross * self._scale[:, :, None] * self._scale[:, None]
        coherency[:, np.arange(width), np.arange(width)] = 1 + _FLOOR
        self._values, self._vectors = np.linalg.eigh(coherency)

    def _root(self, exponent: float) -> np.ndarray:
        scaled = self._vectors * np.maximum(self._values, _FLOOR)[:, None] ** exponent
        return scaled @ self._vectors.conj().swapaxes(1, 2) * self._scale[:, None]

    def _times(self, matrices: np.ndarray, spectra: np.ndarray) -> np.ndarray:
        result = np.empty_like(spectra)
        for band, matrix in zip(self.bands, matrices.astype(spectra.dtype), strict=True):
            result[:, band] = matrix @ spectra[:, band]
        return result

    def whitened(self, spectra: np.ndarray) -> np.ndarray:
        """With the background's channels made white and independent."""
        return self._times(self._root(-0.5), spectra)

    def weighted(self, spectra: np.ndarray) -> np.ndarray:
        """Times the inverse of the cross-powers."""
        return self._times(self._scale[:, :, None] * self._root(-1), spectra)

    def weights(self) -> np.ndarray:
        """The inverse of each channel's own power (channel, frequency)."""
        return np.repeat((1 / self.power.T).astype(np.float32), self.counts, axis=1)

    @property
    def level(self) -> float:
        """The log determinant of the cross-powers, which a likelier fit lowers, as a mean over the bands."""
        return float(self._log_determinants().mean())

    @property
    def cost(self) -> float:
        """The same summed over the frequencies, which is minus the log likelihood, but for a constant."""
        return float(self._log_determinants() @ self.counts)

    def _log_determinants(self) -> np.ndarray:
        return np.log(np.maximum(self._values, _FLOOR) * self.power).sum(axis=1)
