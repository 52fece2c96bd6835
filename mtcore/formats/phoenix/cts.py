"""The vendor's whole-system table, held against the TBL.

A CTS has the dipoles, gains and coils of the day on which it was made inside it. The TBL may have been corrected since.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from mtcore.formats.phoenix.calibration import Calibration
from mtcore.formats.phoenix.tsn import FULL_SCALE
from mtcore.recording import Channel
from mtcore.response import Response

_COMPARED_BELOW_HZ = 6.0  # here CLB and CLC give the ratios in the vendor's CTS to 0.4%
_AFTER_CORRECTION, _WITH_PARTS, _NOMINAL = 0.005, 0.015, 0.03  # differences that count as a disagreement
_LEAST_DELAYED_HZ = 0.05  # below this, the digital filters' 2 s of delay turn the phase by under 40 degrees
_FLAT_BAND_HZ = 10.0


def _full_scale(name: str) -> float:
    """From shares of full scale per V/m or tesla, to counts per mV/km or nT."""
    return FULL_SCALE * (1e-6 if name[0] == "e" else 1e-9)


def _polarity(cts: Calibration, name: str, positions: Mapping[str, int]) -> float:
    """-1 where the CTS was made with a negative dipole length. That sign is taken from the TBL, and only once."""
    if name[0] != "e":
        return 1.0
    own = cts.column(positions[name])
    if coils := [place for other, place in positions.items() if other[0] == "h"]:
        row = int(np.abs(np.log(cts.frequencies / _FLAT_BAND_HZ)).argmin())
        phase = np.angle(cts.column(coils[0])[row] / own[row], deg=True)  # a coil leads by at most 90 degrees
    elif cts.frequencies.min() < _LEAST_DELAYED_HZ:
        phase = np.angle(own[cts.frequencies.argmin()], deg=True)  # and so does an AC-coupled input
    else:
        return 1.0
    return 1.0 if -60 < phase < 120 else -1.0


def response_of(cts: Calibration, name: str, positions: Mapping[str, int]) -> Response:
    """The digital filters turn the phase too fast to interpolate; they cancel in ratios to one channel."""
    first = next((other for other, place in positions.items() if place == 0), "")
    common = cts.column(0) * (_polarity(cts, first, positions) if first else 1)
    values = cts.column(positions[name]) * _polarity(cts, name, positions) / common * np.median(np.abs(common))
    return Response(cts.frequencies, values, _full_scale(name), source=cts.path.name)


def excess(cts: Calibration, channel: Channel, position: int) -> float:
    """The CTS's amplitude over that of `channel`, which is as the TBL, CLB and CLC have it. NaN if that is unknown."""
    counts = np.abs(cts.column(position)) * _full_scale(channel.name)
    if channel.response is None:
        return float(np.quantile(counts, 0.8) * abs(channel.scale)) if channel.name[0] == "e" else np.nan
    ratios = counts / np.abs(channel.response(cts.frequencies))
    known = np.isfinite(ratios)
    low = known & (cts.frequencies < _COMPARED_BELOW_HZ)
    return float(np.median(ratios[low if low.any() else known])) if known.any() else np.nan


def _disputed(
    cts: Calibration, channels: Collection[Channel], positions: Mapping[str, int], corrected: Collection[str]
) -> dict[str, float]:
    """The `excess` of each channel on which the CTS differs; NaN for a corrected coil that cannot be compared."""
    ratios = {channel.name: excess(cts, channel, positions[channel.name]) for channel in channels}
    # The digital filter's own gain is in the CTS alone. It is under 1%, and the same in every channel.
    near = [c.name for c in channels if c.response and abs(ratios[c.name] - 1) < _NOMINAL]
    steady = [name for name in near if name not in corrected] or near
    common = float(np.median([ratios[name] for name in steady])) if steady else 1.0
    found = {}
    for channel in channels:
        ratio, is_corrected = ratios[channel.name] / common, channel.name in corrected
        allowed = _AFTER_CORRECTION if is_corrected else _WITH_PARTS if channel.response else _NOMINAL
        if abs(ratio - 1) > allowed or (is_corrected and np.isnan(ratio)):
            found[channel.name] = ratio
    return found


def reconcile_responses(
    cts: Calibration,
    channels: list[Channel],
    positions: Mapping[str, int],
    corrected: Collection[str],
    named: bool,
    warnings: list[str],
) -> list[Channel] | None:
    """The channels with the CTS's responses; None where it is out of date and their own responses serve instead.

    `corrected` are the channels whose entries are known to have changed. The TBL wins unless the user `named` the CTS.
    """
    disputed = _disputed(cts, channels, positions, corrected)
    measured = {name: ratio for name, ratio in disputed.items() if np.isfinite(ratio)}
    listed = ", ".join(f"{name} {ratio:.3g} times" for name, ratio in measured.items())
    cause, cure = (
        f"{cts.path}: its gains, coils or dipoles differ from the table's ({listed})",
        "make it again in SysCal",
    )
    if disputed and not named and all(channel.response for channel in channels):
        warnings.append(f"{cause}, so the CLB and CLC files are used instead; {cure}")
        return None
    if measured and named:
        warnings.append(f"{cause}, and are used because you named it; if the table is right, {cure}")
    elif measured:
        warnings.append(f"{cause}, so it is scaled to the table; {cure}")
    if unchecked := [name for name in disputed if name not in measured]:
        warnings.append(
            f"{cts.path}: is used, but may be older than the correction of the coil or gain of "
            f"{', '.join(unchecked)}; {cure}, or supply the CLB and CLC files"
        )
    factors = {} if named else measured
    return [
        replace(channel, response=response_of(cts, channel.name, positions).scaled(1 / factors.get(channel.name, 1)))
        for channel in channels
    ]
