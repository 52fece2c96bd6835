"""NumPy `.npy` arrays. The short axis is the channels."""

import tokenize
from pathlib import Path

import numpy as np
from numpy.lib import format as npy_format

from mtcore.errors import SfericError
from mtcore.formats.arrays.layout import LARGEST, given_rate, named_channels
from mtcore.formats.base import ReadOptions
from mtcore.formats.files import fill_from, read_block
from mtcore.recording import Recording, Run
from mtcore.threads import spread
from mtcore.utc import merge_spans, true_runs

NAME = "NumPy array"
_SCANNED = 1 << 16  # samples that are searched for gaps at a time


def detect(path: Path, head: bytes) -> bool:
    return head.startswith(b"\x93NUMPY")


def _header(path: Path) -> tuple[tuple[int, ...], bool, np.dtype, int]:
    try:
        with path.open("rb") as file:
            old = npy_format.read_magic(file) == (1, 0)
            header = (npy_format.read_array_header_1_0 if old else npy_format.read_array_header_2_0)(file)
            return *header, file.tell()
    except (ValueError, SyntaxError, TypeError, IndexError, tokenize.TokenError):
        raise SfericError("the .npy header is damaged; save the array again", path) from None


def read(path: Path, options: ReadOptions) -> Recording:
    shape, fortran, dtype, offset = _header(path)
    if len(shape) != 2 or dtype.kind not in "fiu" or min(shape) < 1:
        raise SfericError(f"holds {dtype} of shape {shape}; save real numbers, channels by samples", path)
    width, n = min(shape), max(shape)
    if offset + width * n * dtype.itemsize > path.stat().st_size:
        raise SfericError(f"is shorter than its shape {shape} needs; copy it again", path)
    channels = named_channels(options.channels, width, path, n)
    by_channel = (shape[0] == width) != fortran
    kind = np.result_type(dtype, np.float32)

    def values(first: int, count: int) -> np.ndarray:
        return read_block(path, offset + first * dtype.itemsize, count * dtype.itemsize).view(dtype)

    def reader(first: int, stop: int) -> np.ndarray:
        out = np.empty((len(channels), stop - first), kind)
        scans = None if by_channel else values(first * width, (stop - first) * width).reshape(-1, width)
        for row, column in enumerate(channels):
            if scans is not None:
                out[row] = scans[:, column]
            elif dtype == kind:
                fill_from(path, offset + (column * n + first) * dtype.itemsize, out[row])
            else:
                out[row] = values(column * n + first, stop - first)
        return out

    whole = Run(options.start or 0.0, given_rate(options.rate, path, width, n), n, reader)
    runs = (whole,) if dtype.kind != "f" else _finite_runs(whole)
    lost = n - sum(run.n for run in runs)
    if lost == n:
        raise SfericError(
            "every sample misses a channel; skip an empty one by naming it _", path, setting="read.channels"
        )
    notes = (f"{path}: {lost} samples miss a value; they are treated as gaps",) if lost else ()
    timed = options.start is not None
    return Recording(path.stem, tuple(channels.values()), runs, NAME, timed=timed, files=(path,), warnings=notes)


def _finite_runs(whole: Run) -> tuple[Run, ...]:
    def finite(first: int) -> np.ndarray:
        block = whole.read(first, first + _SCANNED)
        with np.errstate(invalid="ignore"):
            if block.min() > -LARGEST and block.max() < LARGEST:
                return np.array([[first, first + block.shape[1]]])
            return true_runs((np.abs(block) < LARGEST).all(axis=0)) + first

    spans = list(spread(finite, range(0, whole.n, _SCANNED)))
    return tuple(whole.part(int(a), int(b)) for a, b in merge_spans(np.concatenate(spans)))
