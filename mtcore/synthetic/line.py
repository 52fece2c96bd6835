"""The earth under the demo's line: a clay cap over a geothermal reservoir."""

from dataclasses import replace

import numpy as np

from mtcore.synthetic.fields import layered_earth, true_response
from mtcore.transfer import TransferFunction

LATITUDE, LONGITUDE = -7.15, 107.75
STATIONS, SPACING_M = 13, 500.0
_PERIODS = np.geomspace(5e-4, 1e4, 45)


def line_responses() -> list[TransferFunction]:
    """What each station would measure without noise, from west to east."""
    responses = []
    for index in range(STATIONS):
        cap = np.exp(-(((index - STATIONS // 2) / 3.5) ** 4))
        earth = layered_earth([100, 100 ** (1 - cap) * 4**cap, 100 - 60 * cap, 200], [250, 600, 2000], (0, 0.05))
        longitude = LONGITUDE + index * SPACING_M / (111_320 * np.cos(np.radians(LATITUDE)))
        tf = true_response(earth, _PERIODS, f"S{index + 1:02d}")
        responses.append(replace(tf, latitude=LATITUDE, longitude=longitude, elevation=1500.0))
    return responses


def remote_response() -> TransferFunction:
    tf = true_response(layered_earth([100, 200], [2850], (0.02, 0.03)), _PERIODS, "REM")
    return replace(tf, latitude=LATITUDE - 0.25, longitude=LONGITUDE + 0.3, elevation=600.0)
