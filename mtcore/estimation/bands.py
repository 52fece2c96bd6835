"""One period's windowed cross-powers.

Windows are summed into cells, in time order. A cell holds the cross-powers of the rows below. Outputs are
divided by the root of frequency, which is how a half-space behaves. `DRIFT` is H times ln(f / f0): it
lets the rest of the slope of Z within the band be taken out.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mtcore.estimation.tapers import taper
from mtcore.recording import Channel

ORDER = ("ex", "ey", "hz", "hx", "hy")
OUTPUTS, H, DRIFT, REMOTE = slice(0, 3), slice(3, 5), slice(5, 7), slice(7, 9)
"""Rows of a cell."""
EX, EY, HZ, HX, HY = range(5)
DIPOLES = slice(EX, EY + 1)
REMOTE_HX, REMOTE_HY = 5, 6
"""Rows of a series, which has no `DRIFT`. The first five are those of a cell. Each further remote adds two."""
_COEFFICIENTS = 2.0  # independent ones that a window adds to a band, at half overlap
WINDOW = 64
"""Samples in a window, which then holds 8 to 16 cycles. Shorter ones serve where clean data are few."""


@dataclass(frozen=True, eq=False)
class Band:
    """`powers` (row, row, cell) is float32, with Re + Im of each Hermitian matrix packed into one real one.

    `start` and `end` are each cell's UTC times, and `windows` the usual number of windows in a cell.
    `origin` says how the reference was come by: the plain `remote` if any, in its `quiet` times, with a local source
    `separated`, the station `alone` in spite of a remote, or with its bias measured by `activity`.
    `doubt` (output, 2) is the variance that this adds to a fit, beyond the scatter of the cells.
    `favour` (output, cell) multiplies the robust weights of a band whose active times are `favoured`.
    """

    period: float
    rate: float
    start: np.ndarray
    end: np.ndarray
    powers: np.ndarray
    windows: int = 1
    origin: str = "remote"
    doubt: np.ndarray | None = None
    favour: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.start)

    @property
    def has_remote(self) -> bool:
        return len(self.powers) > REMOTE.start

    @property
    def reference(self) -> slice:
        return REMOTE if self.has_remote else H

    @property
    def middle(self) -> np.ndarray:
        return (self.start + self.end) / 2

    @property
    def doubt_of_z(self) -> float:
        return 0.0 if self.doubt is None else float(self.doubt[DIPOLES].sum())

    def independent(self, weights: np.ndarray) -> float:
        """About how many independent Fourier coefficients a sum with these `weights` (cell,) rests on."""
        shares = weights * (self.powers[HX, HX] + self.powers[HY, HY]).astype(float)
        return _COEFFICIENTS * self.windows * float(shares.sum() ** 2 / max((shares**2).sum(), 1e-300))

    def take(self, keep: np.ndarray) -> "Band":
        if keep.all():
            return self
        powers, favour = self.powers.compress(keep, 2), None if self.favour is None else self.favour[:, keep]
        return replace(self, start=self.start[keep], end=self.end[keep], powers=powers, favour=favour)


def unpack(packed: np.ndarray) -> np.ndarray:
    """Hermitian matrices <a b*> from packed ones P in the last two axes: (P + Pᵀ)/2 + i·(P − Pᵀ)/2."""
    packed = packed.astype(float)
    return ((1 + 1j) * packed + (1 - 1j) * packed.swapaxes(-1, -2)) / 2


def sum_cells(band: Band, weights: np.ndarray) -> np.ndarray:
    """The cross-powers (row, row) of all cells, with `weights` (cell,)."""
    return unpack(band.powers @ weights.astype(np.float32))


def mix_rows(band: Band, change: np.ndarray) -> Band:
    """The band whose rows are `change` (new row, row) times the old ones.

    With change = a + ib, the packed powers P become a·P·aᵀ + b·P·bᵀ + b·Pᵀ·aᵀ − a·Pᵀ·bᵀ.
    """
    a, b, rows = change.real, change.imag, len(band.powers)
    turned = (np.kron(b, a) - np.kron(a, b)).reshape(-1, rows, rows).swapaxes(1, 2).reshape(-1, rows**2)
    powers = (np.kron(a, a) + np.kron(b, b) + turned) @ band.powers.reshape(rows**2, -1)
    return replace(band, powers=powers.astype(np.float32).reshape(len(change), len(change), -1))


def level_of(period: float, rate: float) -> int:
    """The halvings of the rate after which the period spans 4 to 8 samples."""
    return max(int(np.floor(np.log2(period * rate / 4))), 0)


def bin_frequencies(period: float, per_decade: int, rate: float, size: int) -> np.ndarray:
    """Frequencies that fill the band, about a bin apart."""
    width = np.log(10) / per_decade
    count = max(round(width * size / (period * rate)), 1)
    return np.exp(width * ((np.arange(count) + 0.5) / count - 0.5)) / period


def sensor_weights(channels: Sequence[Channel], frequencies: np.ndarray, period: float) -> np.ndarray:
    """What each row's Fourier coefficients are multiplied by, shape (row, *frequencies.shape)."""
    with np.errstate(divide="ignore", invalid="ignore"):
        rows = [1 / channel.gain(frequencies) for channel in channels]
        # A common factor cancels in Z. This one keeps a steep response from skewing the band.
        common = 1 / rows[HX]
        ratio = frequencies * period
        outputs = [rows[EX] / np.sqrt(ratio), rows[EY] / np.sqrt(ratio), rows[HZ]]
        coils = [rows[HX], rows[HY]]
        drift = [coil * np.log(ratio) for coil in coils]
        # A reference need not be calibrated.
        remote = [row if np.isfinite(row).all() else rows[HX] for row in rows[REMOTE_HX:]]
        return np.array([*outputs, *coils, *drift, *remote]) * common


def kernels(weights: np.ndarray, cycles: np.ndarray, shape: str, size: int) -> np.ndarray:
    """Matrices (row, sample, 2 * frequency) that take a window to its real and imaginary coefficients.

    `cycles` (3, frequency) are in cycles a sample: just below, at and just above each frequency, where
    `weights` (row, 3, frequency) are given. The taper's derivatives carry their change within a bin:
    a response g(ω) applied to the series equals the taper g·w + i·g′·w′ − g″·w″/2, to second order.
    """
    window = taper(shape, size)[:, None]
    below, at, above = weights[:, :, None].swapaxes(0, 1)
    step = np.pi * (cycles[2] - cycles[0])
    slope, curvature = (above - below) / (2 * step), (above - 2 * at + below) / step**2
    first = np.gradient(window, axis=0, edge_order=2)
    second = np.gradient(first, axis=0, edge_order=2)
    wave = np.exp(-2j * np.pi * np.arange(size)[:, None] * cycles[1])
    kernel = wave * (window * at + 1j * first * slope - second * curvature / 2)
    kernel -= window * kernel.sum(axis=1, keepdims=True) / window.sum()
    return np.concatenate([kernel.real, kernel.imag], axis=2).astype(np.float32)


def cross_powers(windows: np.ndarray, kernel: np.ndarray, per_cell: int) -> np.ndarray:
    """Packed powers (cell, row, row) of differenced `windows` (channel, window, sample)."""
    rows, count, columns = len(kernel), windows.shape[1], kernel.shape[2]
    cells = -(-count // per_cell)
    # Each real part goes beside its imaginary one, so that the coefficients can be viewed as complex.
    kernel = kernel.take(np.arange(columns).reshape(2, -1).T.ravel(), axis=2)
    plain = np.empty((rows, cells * per_cell, columns), np.float32)
    np.matmul(windows[: H.stop], kernel[: H.stop], out=plain[: H.stop, :count])
    np.matmul(windows[HX : rows - 2], kernel[H.stop :], out=plain[H.stop :, :count])  # `DRIFT` comes from H again
    plain[:, count:] = 0
    # With a + ib for each row, Re + Im of a cross-power is (a + b) a' + (b - a) b'.
    turned = (plain.view(np.complex64) * np.complex64(1 - 1j)).view(np.float32)
    plain, turned = plain.reshape(rows, cells, -1), turned.reshape(rows, cells, -1)
    return turned.transpose(1, 0, 2) @ plain.transpose(1, 2, 0)
