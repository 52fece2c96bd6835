"""A station's series and spectra as charts."""

from collections.abc import Callable, Collection

import numpy as np

from mtcore.errors import Progress, no_progress
from mtcore.figures import spectra as figures
from mtcore.figures.chart import Chart, Panel
from mtcore.figures.filters import response_panel
from mtcore.figures.series import nominal, series_panels
from mtcore.figures.spectra import COHERENCES, Card
from mtcore.settings import unknown
from mtcore.timeseries.pyramid import Envelope, envelope
from mtcore.timeseries.tracks import Track
from mtcore.utc import Span
from mtcore.workflows.series import spectra
from mtcore.workflows.series.source import REMOTE_CHANNELS, Source
from mtcore.workflows.series.timeline import Timeline, flags_of

KINDS = ("power", "spectrogram", *COHERENCES, "autocorrelation", "calibration", "response")
"""What `spectra_chart` draws. `response` is that of the filters."""


def title_of(source: Source, what: str = "") -> str:
    parts = [
        f"{source.recording.station} at {source.rate:g} Hz",
        what,
        "" if source.recording.calibrated else "UNCALIBRATED",
    ]
    return ", ".join(filter(None, parts))


def stacked_panels(
    source: Source,
    stage: str,
    span: Span,
    left_out: np.ndarray,
    names: Collection[str],
    thin: Callable[[Track], Envelope],
) -> list[Panel]:
    """The `raw` or `filtered` channels in `names`, each followed by the remote's of that name, if it is a coil."""
    tracks = [source.track(stage == "filtered"), *([source.remote_track(stage == "filtered")] if source.remote else [])]
    found: dict[str, list[Panel]] = {name: [] for name in source.recording.names if name in names}
    for is_remote, track in enumerate(tracks):
        channels = [nominal(channel, track.rate) for channel in track.raw.channels]
        panels = series_panels(thin(track), channels, span, left_out, stage, bool(is_remote))
        for name, panel in zip(track.raw.names, panels, strict=True):
            if name in found and (name in REMOTE_CHANNELS or not is_remote):
                found[name].append(panel)
    return [panel for panels in found.values() for panel in panels]


def series_chart(
    source: Source,
    span: Span | None = None,
    stages: Collection[str] = ("raw",),
    names: Collection[str] = (),
    columns: int = 2000,
    progress: Progress = no_progress,
) -> Chart:
    """The channels in `names`, or all, thinned to a minimum and a maximum in each of `columns` times."""
    times, names = span or source.track().extent, source.recording.select(list(names or source.recording.names)).names
    left_out = Timeline.of(source, flags_of(source, progress)).left_out

    def thin(track: Track) -> Envelope:
        return envelope(track.parts(*times), len(track.raw.channels), *times, columns, progress)

    return Chart(title_of(source), [stacked_panels(source, stage, times, left_out, names, thin) for stage in stages])


def _cards(source: Source, kind: str, span: Span, left_out: np.ndarray, window: int, progress: Progress) -> list[Card]:
    recording, track = source.recording, source.joint_track if kind == "remote" else source.track
    if kind == "calibration":
        return figures.calibration_cards(recording.channels, spectra.band_of(recording))
    if kind == "autocorrelation":
        lagged = spectra.compare_autocorrelation(track(False), track(True), span, left_out, progress)
        return figures.autocorrelation_cards(lagged, recording.names, source.rate)
    if kind == "spectrogram":
        found = [spectra.spectrogram_of(track(True), name, span, 240, progress=progress) for name in recording.names]
        return [
            [
                figures.spectrogram_panel(
                    each, channel, 64, spectra.usual_power(track(True), channel.name, each.size), left_out
                )
            ]
            for each, channel in zip(found, recording.channels, strict=True)
        ]
    both = spectra.compare_spectra(track(False), track(True), span, left_out, window, progress)
    if kind != "power":
        return figures.coherence_cards(both, track(False).raw.names, kind)
    limits, mains = tuple(both.before.frequencies[[1, -1]]), spectra.mains_of(source)
    return [
        [figures.with_mains(figures.within(panel, limits), mains, 100)]
        for [panel] in figures.power_cards(both, recording.channels)
    ]


def spectra_chart(
    source: Source,
    kind: str = "power",
    span: Span | None = None,
    names: Collection[str] = (),
    window: int = spectra.USUAL_WINDOW,
    progress: Progress = no_progress,
) -> Chart:
    """One of `KINDS`, for the channels in `names` or all, from windows of at most `window` samples."""
    if kind not in KINDS:
        raise unknown("kind", kind, KINDS)
    if kind == "response":
        return Chart.of(title_of(source, "filters"), response_panel(source.settings.filters, source.rate))
    source.recording.select(list(names))
    left_out = Timeline.of(source, flags_of(source, progress)).left_out
    cards = _cards(source, kind, span or source.track().extent, left_out, window, progress)
    cards = [card for card in cards if card[0].y.label.startswith(tuple(names))] or cards
    return figures.arrange_cards(title_of(source, f"{kind} coherence" if kind in COHERENCES else kind), cards)
