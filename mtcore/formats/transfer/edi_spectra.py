"""Impedance and tipper from the cross-powers of an EDI's SPECTRASECT."""

from collections.abc import Mapping, Sequence
from math import isqrt, nan
from typing import Any

import numpy as np

from mtcore.formats.transfer.edi_section import block_numbers, damage_error, measurement_id
from mtcore.formats.transfer.edi_syntax import Block
from mtcore.formats.transfer.numbers import deviation, first_number, without_empty

_LOCAL = ("HX", "HY", "HZ", "EX", "EY")
_MOST_CHANNELS = 64


def _channel_types(heading: Block, channels: Mapping[str, str], count: int) -> list[str]:
    """In the order of the matrix. With no list of IDs, that is the order of the measurements."""
    _, stated, text = heading.split()
    ids = [measurement_id(word) for word in text.replace(",", " ").split()] if stated else list(channels)
    if len(ids) < count or (stated or count) != count:
        raise damage_error(heading.name, f"it lists {len(ids)} channels for spectra of {count}")
    types = [channels.get(each, "") for each in ids[:count]]
    if "HX" not in types or "HY" not in types:
        raise damage_error(heading.name, "its IDs name no >HMEAS of type HX and HY")
    return types


def _read_blocks(blocks: Sequence[Block], empty: float) -> tuple[np.ndarray, list[dict[str, str]]]:
    """The real matrices (frequency, channel, channel), and each block's options."""
    numbers, options, size = [], [], 0
    for block in blocks:
        own, stated, text = block.split()
        name = f"SPECTRA FREQ={own.get('FREQ', '')[:20]}"
        values = block_numbers(name, text)
        size = size or stated or len(values)
        if len(values) != size or isqrt(size) ** 2 != size or not 9 <= size <= _MOST_CHANNELS**2:
            raise damage_error(
                name, f"it holds {len(values)} numbers, which is not the square of the count of channels"
            )
        numbers += values
        options.append(own)
    return without_empty(numbers, empty).reshape(len(blocks), isqrt(size), isqrt(size)), options


def _hermitian(matrices: np.ndarray) -> np.ndarray:
    return matrices.conj().swapaxes(1, 2)


def _inverse(matrices: np.ndarray) -> np.ndarray:
    """Of 2 by 2 matrices; not finite where one is singular."""
    (a, b), (c, d) = matrices.transpose(1, 2, 0)
    return (np.array([[d, -b], [-c, a]]) / (a * d - b * c)).transpose(2, 0, 1)


def _regress(
    spectra: np.ndarray, output: int, inputs: list[int], reference: list[int], averages: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """One output's transfer function (n, 2), its variance, and the output's squared multiple coherence."""

    def part(rows: list[int], columns: list[int]) -> np.ndarray:
        return spectra[:, rows][:, :, columns]

    power, cross, field = part([output], [output]), part([output], inputs), part(inputs, inputs)
    gain = _inverse(part(inputs, reference))
    row = part([output], reference) @ gain
    residual = power - 2 * (row @ _hermitian(cross)).real + row @ field @ _hermitian(row)
    signal = (_hermitian(gain) @ part(reference, reference) @ gain).diagonal(axis1=1, axis2=2)
    coherence = (cross @ _inverse(field) @ _hermitian(cross) / power).real[:, 0, 0]
    return row[:, 0], residual[:, 0].real / averages[:, None] * signal.real, np.clip(coherence, 0, 1)


def spectra_arrays(
    heading: Block, blocks: Sequence[Block], channels: Mapping[str, str], empty: float
) -> dict[str, Any]:
    """The arrays of a `TransferFunction`. The first of each type is local, and two left over are the reference."""
    matrices, options = _read_blocks(blocks, empty)
    types = _channel_types(heading, channels, matrices.shape[1])
    local = {name: types.index(name) for name in _LOCAL if name in types}
    inputs = [local["HX"], local["HY"]]
    others = [place for place, name in enumerate(types) if place not in local.values() and not name.endswith("Z")]
    frequencies, angles, averages = (
        np.array([first_number(own.get(key), otherwise) for own in options])
        for key, otherwise in (("FREQ", nan), ("ROTSPEC", 0.0), ("AVGT", nan))
    )
    # Real parts lie under the diagonal, and imaginary parts over it.
    lower = np.tril(matrices, -1) + 1j * np.tril(matrices.swapaxes(1, 2), -1)
    spectra = lower + _hermitian(lower) + np.triu(np.tril(matrices))
    values, variance = np.full((len(blocks), 3, 2), nan, complex), np.full((len(blocks), 3, 2), nan)
    coherence = np.full((len(blocks), 3), nan)
    with np.errstate(all="ignore"):
        for row, name in enumerate(("EX", "EY", "HZ")):
            if name in local:
                values[:, row], variance[:, row], coherence[:, row] = _regress(
                    spectra, local[name], inputs, others[:2] if len(others) > 1 else inputs, averages
                )
    return {
        "periods": 1 / np.where(frequencies > 1e-30, frequencies, nan),
        "z": values[:, :2],
        "z_err": deviation(variance[:, :2]),
        "tipper": values[:, 2],
        "tipper_err": deviation(variance[:, 2]),
        "rotation": angles,
        "coherence": coherence,
    }
