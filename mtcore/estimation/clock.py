"""Finds how far a remote's clock is out, from the correlation of its H with the station's.

The correlation is whitened, as in the phase transform of Knapp and Carter (1976), so its peak is one sample wide.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from mtcore.estimation.bands import HX, HY, REMOTE_HX
from mtcore.estimation.pairing import pair
from mtcore.estimation.spectra import Spectra
from mtcore.recording import Recording

SIGNIFICANT = 8.0
"""A correlation peak over the scatter of all lags."""
LEAST_LAG = 2
"""Samples. Less may be the delay of a filter, and cancels out of Z."""
_PIECE, _SHORTEST = 1 << 15, 256  # samples that are correlated

Piece = tuple[np.ndarray, float]
"""The station's hx and hy and then the remote's (4, sample), and their sample rate."""


def correlations(piece: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Lags, and the whitened correlation (local, remote, lag) of both sites' hx and hy, over its scatter."""
    steps = np.diff(piece)
    limit = 4 * np.median(np.abs(steps), axis=1, keepdims=True)
    size = 1 << int(np.ceil(np.log2(1.5 * steps.shape[1])))
    spectra = np.fft.rfft(np.clip(steps, -limit, limit) * np.hanning(steps.shape[1]) ** 0.25, size)
    spectra /= np.abs(spectra) + 1e-30
    lags = np.arange(-steps.shape[1] // 2, steps.shape[1] // 2)
    found = np.fft.irfft(spectra[:2, None] * spectra[None, 2:].conj(), size)[..., lags]
    return lags, found / (1.5 * np.median(np.abs(found)) + 1e-30)


def recorded_pieces(local: Recording, remote: Recording) -> Iterator[Piece]:
    """From the middle of the longest shared run at each rate, the fastest first. They show small lags exactly."""
    for pairing in sorted(pair(local, remote), key=lambda pairing: -pairing.remote_below):
        if pairing.remote_below and pairing.runs:
            run = max(pairing.runs, key=lambda run: run.n)
            first = max(run.n - _PIECE, 0) // 2
            rows = [local.names.index("hx"), local.names.index("hy"), -2, -1]
            step = max(round(0.4 * pairing.rate / pairing.remote_below), 1)
            piece = run.read(first, first + _PIECE)[rows, ::step]
            if piece.shape[1] >= _SHORTEST:
                yield piece, pairing.rate / step


def decimated_pieces(spectra: Spectra, place: int = 0) -> Iterator[Piece]:
    """The longest run of each rate, whole, with the remote at this `place`. They show large lags roughly."""
    rows = [HX, HY, REMOTE_HX + 2 * place, REMOTE_HX + 2 * place + 1]
    for stream in spectra.streams:
        piece = max(stream.pieces, key=np.size)
        if len(piece) > rows[-1] and piece.shape[1] >= _SHORTEST:
            yield piece[rows], stream.rate / 2**stream.level


def lag_of(pieces: Iterable[Piece], least: int = LEAST_LAG) -> float | None:
    """The seconds by which the station's clock is ahead, from the first piece that tells; 0 under `least` samples."""
    for piece, rate in pieces:
        lags, found = correlations(piece)
        best = int((found**2).sum(axis=(0, 1)).argmax())
        if np.abs(found[..., best]).max() >= SIGNIFICANT:
            return float(lags[best] / rate) if abs(lags[best]) >= least else 0.0
    return None


def delay_clock(remote: Recording, seconds: float) -> Recording:
    """The recording with its time stamps so much later."""
    return replace(remote, runs=tuple(replace(run, start=run.start + seconds) for run in remote.runs))


def clock_offset(local: Recording, remote: Recording, spectra: Spectra, place: int = 0) -> float:
    """The seconds to add to the remote's time stamps, or 0 if they are right or nothing can be told."""
    if (exact := lag_of(recorded_pieces(local, remote))) is not None:
        return exact
    rough = lag_of(decimated_pieces(spectra, place)) or 0.0
    if abs(rough) < LEAST_LAG / max(remote.rates):
        return 0.0
    return rough + (lag_of(recorded_pieces(local, delay_clock(remote, rough)), least=1) or 0.0)
