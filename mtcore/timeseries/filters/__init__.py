"""Filters for time series. A new one is a `Filter` subclass with a `name`, imported here."""

from mtcore.timeseries.filters.base import Filter, apply_filters, chain_gain
from mtcore.timeseries.filters.linear import BandPass, DelayLine, Detrend, HighPass, LowPass, MovingAverage, Notch
from mtcore.timeseries.filters.mains import Mains
from mtcore.timeseries.filters.median import RunningMedian
from mtcore.timeseries.filters.repair import Despike, StepRepair

__all__ = [
    "BandPass",
    "DelayLine",
    "Despike",
    "Detrend",
    "Filter",
    "HighPass",
    "LowPass",
    "Mains",
    "MovingAverage",
    "Notch",
    "RunningMedian",
    "StepRepair",
    "apply_filters",
    "chain_gain",
]
