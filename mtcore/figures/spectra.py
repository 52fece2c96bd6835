"""Power spectra, coherence, autocorrelation, calibration curves and spectrograms."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from mtcore.errors import SfericError
from mtcore.figures.chart import Axis, Chart, Image, Mark, Panel, Series
from mtcore.figures.series import calibrated_unit, channel_colour, clip_spans
from mtcore.recording import Channel
from mtcore.timeseries.spectral import BeforeAfter, CrossSpectra, Spectrogram

T = TypeVar("T")
Card = list[Panel]
"""The panels that belong together, one above the other."""

FREQUENCY = Axis("Hz", log=True)
COHERENCES = ("ordinary", "partial", "multiple", "remote")
_BANDS = 12  # in a decade
_DEEPEST = 1e-5  # of the least raw power: how far down the axis follows what a filter emptied
REMOTE = ("remote hx", "remote hy")
_GROUPS = {
    "ordinary": "ex hy, ey hx, hz hx, hz hy, hx hy, ex ey",
    "partial": "ex hy hx, ey hx hy, ex hx hy, ey hy hx, hz hx hy, hz hy hx",
    "multiple": "ex hx hy, ey hx hy, hz hx hy",
    "remote": "hx rx, hy ry, ex rx ry, ey rx ry",
}
_SHORT = dict(zip(("rx", "ry"), REMOTE, strict=True))
_MOST_HARMONICS = 400
_FAINTEST = 0.005  # the quantile of power at which a spectrogram's colours start


def arrange_cards(title: str, cards: Sequence[Card], columns: int = 2) -> Chart:
    """Cards in columns, filled row by row."""
    columns = min(columns, len(cards))
    return Chart(title, [[panel for card in cards[first::columns] for panel in card] for first in range(columns)])


def _before_after(both: BeforeAfter[T], curve: Callable[[T], tuple[np.ndarray, np.ndarray]], name: str) -> list[Series]:
    before = [Series(*curve(both.before), "before", "grey")]
    return before if both.after is None else [*before, Series(*curve(both.after), "after", channel_colour(name))]


def with_mains(panel: Panel, mains: float, columns: int) -> Panel:
    """With marks at the mains frequency and at those harmonics that stand apart in so many columns, odd ones first."""
    if not mains:
        return panel
    limits = panel.extent("x")
    scale = columns / np.log(limits[1] / limits[0])
    every = range(max(int(np.ceil(limits[0] / mains)), 1), min(int(limits[1] / mains), _MOST_HARMONICS) + 1)
    places: dict[int, float] = {}
    for harmonic in sorted(every, key=lambda k: k % 2 == 0):
        if all(abs(np.log(harmonic) * scale - other) >= 2 for other in places.values()):
            places[harmonic] = np.log(harmonic) * scale
    order = sorted(places)
    room = np.diff([*(places[k] for k in order), np.log(limits[1] / mains) * scale])
    labels = [f"{k * mains:g}" for k in order]
    marks = [Mark(k * mains, label=t if r > len(t) + 1 else "") for k, t, r in zip(order, labels, room, strict=True)]
    return replace(panel, marks=marks)


def _density(channel: Channel) -> str:
    unit = calibrated_unit(channel)
    return f"({unit})²/Hz" if "/" in unit else f"{unit}²/Hz"


def power_cards(both: BeforeAfter[CrossSpectra], channels: Sequence[Channel]) -> list[Card]:
    """Divided by each channel's response. The lowest frequency, which detrending weakens, is left out."""
    cards = []
    for row, channel in enumerate(channels):

        def curve(spectra: CrossSpectra, row: int = row, channel: Channel = channel) -> tuple[np.ndarray, np.ndarray]:
            power = spectra.power(row) / np.abs(channel.gain(spectra.frequencies)) ** 2
            return spectra.frequencies[1:], np.where(power > 0, power, np.nan)[1:]

        label = f"{channel.name}, {_density(channel)}"
        if channel.response is None:
            label += ", UNCALIBRATED"
        cards.append([Panel(FREQUENCY, Axis(label, log=True), _before_after(both, curve, channel.name))])
    return cards


def coherence_cards(both: BeforeAfter[CrossSpectra], names: Sequence[str], kind: str) -> list[Card]:
    """Squared coherence of one of `COHERENCES`, for the channels among `names`, in bands."""
    ends = np.log10(both.before.frequencies[[1, -1]] * [0.999, 1.001])
    edges = np.logspace(ends[0], ends[1], int(np.ceil(_BANDS * (ends[1] - ends[0]))) + 1)
    banded = replace(both, before=both.before.in_bands(edges), after=both.after and both.after.in_bands(edges))
    cards = []
    groups = [[_SHORT.get(name, name) for name in text.split()] for text in _GROUPS[kind].split(",")]
    for group in (group for group in groups if set(group) <= set(names)):
        rows = [names.index(name) for name in group]
        is_multiple = len(group) == 3 and kind != "partial"

        def curve(s: CrossSpectra, rows: list[int] = rows, many: bool = is_multiple) -> tuple[np.ndarray, np.ndarray]:
            return s.frequencies, s.multiple_coherence(*rows) if many else s.coherence(*rows)

        rest = (
            ""
            if len(group) == 2
            else f" and {group[2].removeprefix('remote ')}"
            if is_multiple
            else f", given {group[2]}"
        )
        y = Axis(f"{group[0]} with {group[1]}{rest}", limits=(0, 1), ticks={0: "0", 0.5: "0.5", 1: "1"})
        cards.append([Panel(FREQUENCY, y, _before_after(banded, curve, group[0]))])
    if not cards:
        raise SfericError(f"{kind} coherence needs more channels than {', '.join(names)}; supply hx, hy and E")
    return cards


def autocorrelation_cards(both: BeforeAfter[np.ndarray], names: Sequence[str], rate: float) -> list[Card]:
    lags = np.arange(both.before.shape[1]) / rate
    cards = []
    for row, name in enumerate(names):
        series = _before_after(both, lambda values, row=row: (lags, values[row]), name)  # type: ignore[misc]
        y = Axis(name, limits=(-1, 1), ticks={-1: "-1", 0: "0", 1: "1"})
        cards.append([Panel(Axis("lag, s"), y, series, marks=[Mark(y=0)])])
    return cards


def calibration_cards(channels: Sequence[Channel], band: tuple[float, float]) -> list[Card]:
    """Recorded units per physical unit, over each table's own frequencies where they lie in `band` (Hz)."""
    cards = []
    for channel in channels:
        response, colour = channel.response, channel_colour(channel.name)
        f = np.geomspace(*band, 241)
        if response and response.frequencies is not None:
            f = np.union1d(f, response.frequencies[(response.frequencies > band[0]) & (response.frequencies < band[1])])
        gain = channel.gain(f)
        known, phase = np.isfinite(gain), np.full(len(f), np.nan)
        phase[known] = np.degrees(np.unwrap(np.angle(gain[known] * np.sign(channel.scale))))
        origin = "UNCALIBRATED, nominal" if response is None else response.source or "flat"
        amplitude = Axis(f"{channel.name}, per {calibrated_unit(channel)}", log=True)
        if channel.scale < 0:
            origin += ", polarity reversed"
        cards.append(
            [
                Panel(FREQUENCY, amplitude, [Series(f, np.abs(gain), origin, colour)]),
                Panel(FREQUENCY, Axis("phase, °"), [Series(f, phase, colour=colour)]),
            ]
        )
    return cards


def within(panel: Panel, limits: tuple[float, float]) -> Panel:
    """The panel from one x to another, with its y axis fitted to what is left."""
    series = []
    for each in panel.series:
        first, stop = np.searchsorted(each.x, limits)
        part = slice(max(first - 1, 0), stop + 1)
        series.append(replace(each, x=each.x[part], y=each.y[part]))
    panel = replace(panel, x=replace(panel.x, limits=limits), series=series)
    if panel.y.log and len(series) > 1:
        floor, (low, high) = replace(panel, series=series[:1]).extent("y")[0] * _DEEPEST, panel.extent("y")
        return replace(panel, y=replace(panel.y, limits=(max(low, floor), high)))
    return panel


def spectrogram_panel(
    found: Spectrogram, channel: Channel, rows: int, usual: Spectrogram | None, left_out: np.ndarray
) -> Panel:
    """In `rows` bands of equal width on a log axis: in decibels over `usual`, or else as a density."""
    if not np.isfinite(found.power).any():
        raise SfericError(f"the calibration of {channel.name} does not reach these frequencies; supply one that does")
    edges, power = found.in_bands(rows)
    if usual is None:
        known = power[0][power[0] > 0]
        limits = (float(np.quantile(known, _FAINTEST)), float(known.max())) if len(known) else None
        image = Image(found.times, edges, np.where(power[0] > 0, power[0], np.nan), _density(channel), True, limits)
    else:
        with np.errstate(all="ignore"):
            excess = 10 * np.log10(np.maximum(power[0] / usual.in_bands(rows)[1][0], 1e-10))
        image = Image(found.times, edges, excess, "dB over the usual", limits=(-6, 30), palette="heat")
    span = (float(found.times[0]), float(found.times[-1]))
    return Panel(
        Axis(limits=span, time=True),
        Axis(f"{channel.name}, Hz", log=True),
        image=image,
        shaded=clip_spans(left_out, span),
    )
