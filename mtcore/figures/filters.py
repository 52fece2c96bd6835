"""The response of a chain of filters."""

from collections.abc import Sequence

import numpy as np

from mtcore.figures.chart import Axis, Panel, Series
from mtcore.figures.spectra import FREQUENCY
from mtcore.timeseries.filters import Filter, chain_gain

_FLOOR = -60.0  # dB
_DECADES = 3


def response_panel(chain: Sequence[Filter], rate: float) -> Panel:
    """The amplitude response up to half the rate. Steps that are not linear count as 0 dB."""
    own = [value for step in chain for key, value in vars(step).items() if key in ("frequency", "low")]
    limits = min([rate / 2 / 10**_DECADES, *(value / 10 for value in own)]), rate / 2
    # A notch is narrower than any grid, so the frequencies that it stops are added.
    lines = np.outer(own, np.arange(1, 201)).ravel()
    lines = np.abs((lines + rate / 2) % rate - rate / 2)
    f = np.union1d(np.geomspace(*limits, 1500), lines[lines > limits[0]])
    decibels = 20 * np.log10(np.maximum(chain_gain(chain, f, rate), 10 ** (_FLOOR / 20)))
    y = Axis(f"Response at {rate:g} Hz, dB", limits=(_FLOOR, max(10.0, decibels.max())))
    return Panel(Axis(FREQUENCY.label, log=True, limits=limits), y, [Series(f, decibels, colour="magenta")])
