"""The Series screen."""

from dataclasses import replace

import numpy as np

from mtcore.figures.chart import Chart, Panel
from mtcore.timeseries.pyramid import Envelope, envelope
from mtcore.timeseries.tracks import Track
from mtcore.utc import Span
from mtcore.workflows.series.charts import stacked_panels, title_of
from mtcore.workflows.series.source import Source
from mtcore.workflows.series.timeline import Timeline
from tui.screens.recording.base import if_ready
from tui.screens.recording.position import STAGES
from tui.screens.recording.time_axis import AROUND_CHART, TimeView
from tui.session.vertical import VerticalKeys
from tui.session.view import action
from tui.widgets.dense import quick
from tui.widgets.frames import Frame
from tui.widgets.plot import GUTTER

_QUICK = 1 << 17  # samples that are read for one picture rather than wait for the pyramid
_ROOMY = 7  # rows of a panel that has a heading and ticks
_EXPORTED = 2000  # columns


def _reading(panel: Panel, time: float, cell: float) -> tuple[float, str]:
    """A value to put the cursor on, and the sample there or the range of those in its cell."""
    trace, (bottom, top) = panel.series[0], panel.extent("y")
    away = np.where(np.isfinite(trace.y), np.abs(trace.x - time), np.inf)
    if not (away <= cell).any():
        return (bottom + top) / 2, ""
    decimals = int(np.clip(2 - np.floor(np.log10(top - bottom)), 0, 12))
    if trace.low is None or trace.high is None:
        ends = [trace.y[away.argmin()]]
    else:
        near = away <= max(cell / 2, away.min())
        ends = [trace.low[near].min(), trace.high[near].max()]
    name, _, unit = panel.y.label.partition(" ")
    return float(np.mean(ends)), f"{name} {' to '.join(f'{end:z.{decimals}f}' for end in ends)} {unit[1:-1]}"


class Series(TimeView, VerticalKeys):
    """The channels against UTC, from the whole recording down to single samples.

    Each column shows the lowest and highest of its samples, so no spike is lost. Each channel is scaled to the kept
    time on view, and arrows stand for what lies beyond.
    Values are by the sensors' nominal sensitivity; the Spectra screen divides by their full response.

    The overview is the whole recording, with the window in reverse: ━ kept, ─ kept with gaps, x rejected,
    ! saturated, ? suspect, · missing. A stretch is suspect where a channel is loud and the natural field is not.

    To clean a station: n marks the next suspect stretch, space rejects it, and p processes. For any other range,
    press m at one end and space at the other. Rejected time is left out at every sample rate.
    """

    title = "Series"
    remember = (*TimeView.remember, "alone", "with_remote")
    alone = False
    with_remote = False

    def _envelope(self, source: Source, track: Track, window: Span, columns: int) -> Envelope:
        samples, column = track.samples_in(*window), (window[1] - window[0]) / columns
        if samples > 16 * columns:
            pyramid = (
                self.pyramid(source, track) if samples > _QUICK else if_ready(lambda: self.pyramid(source, track, 0))
            )
            if pyramid and column >= pyramid.base.step * (0.5 if samples > _QUICK / 2 else 4):
                return pyramid.envelope(*window, columns)
        parts, count = track.parts(*window, remember=True), len(track.raw.channels)
        if not track.chain:
            return envelope(parts, count, *window, columns)
        label = "Filtering" if track.raw is source.recording else "Filtering the remote"
        return self.session.fetch(
            label, (track, window, columns), lambda progress: envelope(parts, count, *window, columns, progress), keep=2
        )

    def _panels(self, source: Source, timeline: Timeline, stage: str, columns: int) -> list[Panel]:
        window = self.position.window(source.track())
        names = [self.position.channel] if self.alone else source.recording.names
        return stacked_panels(
            source, stage, window, timeline.left_out, names, lambda t: self._envelope(source, t, window, columns)
        )

    def _source(self) -> tuple[Source, str]:
        """With the remote if it is wanted and can be shown, and what the heading says of that."""
        if self.with_remote and if_ready(lambda: self.source(with_remote=True).remote_track()) is not None:
            source = self.source(with_remote=True)
            return source, f", with {source.remote_track().raw.station}"
        return self.source(), ", no remote" if self.with_remote else ""

    def _stages(self) -> tuple[str, ...]:
        return STAGES[:2] if self.position.stage == "both" else (self.position.stage,)

    def draw(self, width: int, height: int) -> Frame:
        (source, remote), stages, position = self._source(), self._stages(), self.position
        copies = 1 if self.alone else len(stages)
        self.steps = cells = width // copies - GUTTER - 1
        timeline, (start, end) = self.timeline(source), position.window(source.track())
        columns = [self._panels(source, timeline, stage, 2 * cells) for stage in stages]
        columns = [[panel for column in columns for panel in column]] if self.alone else columns
        compact = not self.alone and (height - AROUND_CHART - 2) // len(columns[0]) < _ROOMY
        readings = []
        for column in columns:
            for place, panel in enumerate(column):
                value, text = _reading(panel, position.cursor, max((end - start) / cells, 0.5 / source.rate))
                current = panel.y.label.startswith(f"{position.channel} ")
                cursor = position.cursor, value if current else np.nan
                column[place] = replace(quick(panel, cells, self.session.look), compact=compact, cursor=cursor)
                readings += [(not current, text)] if text and (current or len(stages) == 1) else []
        columns = [self.held(column, stage) for column, stage in zip(columns, stages, strict=False)]
        self.readout = self.standing(source, timeline)
        for _, text in sorted(readings, key=lambda reading: reading[0]):
            self.readout += f" · {text}" if len(self.readout) + len(text) + 5 <= width else ""
        return self.framed(source, timeline, Chart("", columns), " | ".join(stages) + remote, width, cells, copies)

    def exported(self) -> Chart:
        source, _ = self._source()
        timeline = Timeline.of(source, self.flags(source))
        columns = [self._panels(source, timeline, stage, _EXPORTED) for stage in self._stages()]
        held = [self.held(column, stage, leads=False) for column, stage in zip(columns, self._stages(), strict=True)]
        return Chart(title_of(source), held)

    @action("f", "Show the raw data, the filtered data, or both")
    def next_stage(self) -> None:
        self.position.stage = STAGES[(STAGES.index(self.position.stage) + 1) % len(STAGES)]

    @action("r", "Show or hide the remote's hx and hy", footer="r remote")
    def toggle_remote(self) -> None:
        if not self.with_remote:
            self.source(with_remote=True).remote_track()
        self.with_remote = not self.with_remote

    @action("up", "Previous channel", -1)
    @action("down", "Next channel", 1)
    def move_channel(self, step: int) -> None:
        self.step_channel(step)

    @action("enter", "Show the cursor's channel alone, or all again")
    def toggle_alone(self) -> None:
        self.alone = not self.alone

    def back(self) -> bool:
        if super().back():
            return True
        was_alone, self.alone = self.alone, False
        return was_alone


VIEWS = (Series,)
