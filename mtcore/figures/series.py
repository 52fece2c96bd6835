"""Time series as stacked channels on one UTC axis."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mtcore.figures.chart import Axis, Colour, Panel, Series
from mtcore.recording import Channel
from mtcore.timeseries.pyramid import Envelope
from mtcore.utc import Span

_COLOURS: dict[str, Colour] = {"ex": "red", "ey": "yellow", "hx": "blue", "hy": "cyan", "hz": "green"}
_MARKED = 32  # samples on view, below which each gets a marker


def channel_colour(name: str) -> Colour:
    return _COLOURS.get(name, "magenta")


def calibrated_unit(channel: Channel) -> str:
    """The unit of a channel once it is divided by its response."""
    return channel.unit if channel.response is None else Channel(channel.name).unit


def nominal(channel: Channel, rate: float) -> Channel:
    """With a `scale` to physical units. Where only a response gives one, it is the highest gain at this rate."""
    if channel.unit == calibrated_unit(channel):
        return channel
    gains = np.abs(channel.gain(np.geomspace(1e-4, 0.5, 80) * rate))
    if not (gains > 0).any():
        return channel
    return replace(channel, scale=float(np.sign(channel.scale) / np.nanmax(gains)), unit=calibrated_unit(channel))


def clip_spans(spans: np.ndarray, window: Span) -> np.ndarray:
    """The parts of `spans` in a window, a hair short so that none spills into the cell after it."""
    inside = spans[(spans[:, 1] > window[0]) & (spans[:, 0] < window[1])].clip(*window)
    return inside - [0, 1] * np.minimum(np.diff(inside) / 2, 1e-5 * (window[1] - window[0]))


def _trace(envelope: Envelope, row: int, channel: Channel, label: str, colour: Colour) -> list[Series]:
    ends = envelope.low[row] * channel.scale, envelope.high[row] * channel.scale
    low, high = ends if channel.scale > 0 else ends[::-1]
    if not envelope.exact:
        return [Series(envelope.times, (low + high) / 2, label, colour, low=low, high=high, filled=True)]
    points = [Series(envelope.times, low, colour=colour, marker="o")] if len(low) <= _MARKED else []
    return [Series(envelope.times, low, label, colour), *points]


def _kept(envelope: Envelope, left_out: np.ndarray) -> np.ndarray:
    """Which of an envelope's columns hold no time that is left out."""
    # A column made from a pyramid may hold samples from a little beyond its edges.
    reach = 0 if envelope.exact or len(envelope.times) < 2 else np.diff(envelope.times).min()
    starts, ends = np.sort(left_out[:, 0]), np.sort(left_out[:, 1])
    return np.searchsorted(starts, envelope.times + reach, "right") == np.searchsorted(
        ends, envelope.times - reach, "right"
    )


def _limits(trace: Series, kept: np.ndarray) -> tuple[float, float]:
    """Those of the kept time; of all on view if none of that is kept."""
    kept = kept if np.isfinite(trace.y[kept]).any() else np.ones(len(kept), bool)
    values = trace.y[kept] if trace.low is None or trace.high is None else np.r_[trace.low[kept], trace.high[kept]]
    values = values[np.isfinite(values)]
    if len(values) == 0:
        return -1.0, 1.0
    low, high = float(values.min()), float(values.max())
    room = 0.02 * (high - low) or 1e-3 * abs(high) or 1.0
    return low - room, high + room


def series_panels(
    envelope: Envelope,
    channels: Sequence[Channel],
    span: Span,
    left_out: np.ndarray | None = None,
    label: str = "",
    remote: bool = False,
) -> list[Panel]:
    """A panel for each of the envelope's channels, by their `scale`, fitted to hold every kept sample on view."""
    shaded = np.empty((0, 2)) if left_out is None else clip_spans(left_out, span)
    kept, panels = _kept(envelope, shaded), []
    for row, channel in enumerate(channels):
        name = f"rem.{channel.name}" if remote else channel.name
        series = _trace(envelope, row, channel, label, channel_colour(name))
        y = Axis(f"{name} ({channel.unit})", limits=_limits(series[0], kept), fitted=True)
        panels.append(Panel(Axis(limits=span, time=True), y, series, shaded=shaded))
    return panels
