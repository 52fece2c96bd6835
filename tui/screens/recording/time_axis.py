"""The keys of a view with a time axis: moving about, and rejecting."""

import contextlib

import numpy as np

from mtcore.errors import SfericError
from mtcore.timeseries.pyramid import Pyramid
from mtcore.timeseries.suspects import Suspect
from mtcore.timeseries.tracks import Track
from mtcore.utc import Span, format_duration, format_time
from mtcore.words import plural
from mtcore.workflows.series.source import Source
from mtcore.workflows.series.timeline import Timeline, parse_moment, reject_suspects, suspects_in, toggle, witness
from tui.screens.recording import strip as series_strip
from tui.screens.recording.base import RecordingView, hint, if_ready
from tui.session.view import action
from tui.widgets.frames import Frame, Styled, Text, rows
from tui.widgets.plot import GUTTER

AROUND_CHART = 3
"""The rows that the heading, the legend and the overview take."""
_LARGE = 1 << 22  # samples of a track whose pyramid is the only one kept in memory
_MANY = 30  # suspects, which a filter may mend at less cost in data
_CONTEXT = 32  # segments on view after a jump


def clock(time: float, rate: float = 1.0) -> str:
    """The time of day, with the decimals that tell samples apart."""
    decimals = int(np.clip(np.ceil(np.log10(3 * rate)), 0, 6)) if rate > 1 else 0
    whole, _, fraction = format_time(round(time, decimals))[11:].partition(".")
    return f"{whole}.{fraction:0<{decimals}.{decimals}}" if decimals else whole


def times(span: Span) -> str:
    rate = 1 if all(abs(end - round(end)) < 1e-4 for end in span) else 10
    return f"{clock(span[0], rate)} to {clock(span[1], rate)}"


class TimeView(RecordingView):
    steps = 70
    """The places that the cursor can take across the view, as last drawn."""
    one_rate = False

    def pyramid(self, source: Source, track: Track, wait: float = 0.05) -> Pyramid:
        what = ("filtered " if track.chain else "") + ("series" if track.raw is source.recording else "remote")
        return self.session.fetch(
            f"Scanning the {what}",
            (track, source.segment),
            lambda progress: source.pyramid(track, progress),
            wait,
            1 if track.samples > _LARGE else 3,
        )

    def suspects(self, source: Source) -> list[Suspect]:
        """In the filtered data, unless only the raw are on view. A remote that cannot be read is done without."""
        filtered = self.position.stage != "raw"
        pyramids = {source.track(filtered): self.pyramid(source, source.track(filtered))}
        with contextlib.suppress(SfericError):
            source = self.source(with_remote=True)
        if far := witness(source, filtered):
            pyramids[far] = self.pyramid(source, far)
        key = *pyramids, source.segment
        return self.session.fetch(
            "Looking for suspects", key, lambda _: suspects_in(source, filtered, pyramids.__getitem__), 0.05, 3
        )

    def timeline(self, source: Source) -> Timeline:
        """With what is known so far."""
        return Timeline.of(source, if_ready(lambda: self.flags(source)), if_ready(lambda: self.suspects(source)) or ())

    def chosen_span(self, source: Source) -> Span:
        """The marked range in whole segments, or else the segment under the cursor."""
        position, selection = self.position, source.settings.selection
        ends = sorted([position.cursor, position.cursor if position.anchor is None else position.anchor])
        return selection.segment_at(ends[0], source.rate)[0], selection.segment_at(ends[1], source.rate)[1]

    def standing(self, source: Source, timeline: Timeline) -> str:
        """The start of the status line."""
        span, (start, end) = self.chosen_span(source), self.position.window(source.track())
        if self.position.anchor is not None:
            return f"{times(span)} {timeline.describe(*span)}"
        fine = min(source.rate, self.steps / (end - start))
        return f"{clock(self.position.cursor, fine)} {timeline.describe(*span)}"

    def framed(
        self, source: Source, timeline: Timeline, chart: Frame, what: str, width: int, cells: int, copies: int = 1
    ) -> Frame:
        """The chart under its heading and over the overview. Each of its `copies` has `cells` columns of data."""
        track, position = source.track(), self.position
        window = position.window(track)
        start = format_time(np.floor(window[0]))
        start = start if source.recording.timed else f"{start[11:]} (no clock)"
        heading: list[Styled] = [
            *self.rate_heading(source),
            " ",
            hint("f"),
            f"{what}  ",
            f"{format_duration(window[1] - window[0])}",
        ]
        heading.append((f" from {start}{' UTC' if source.recording.timed else ''}", "grey"))
        if position.anchor is None:
            under = series_strip.legend(timeline, track.extent, width)
        else:
            marked = (" " * GUTTER + series_strip.bracket(self.chosen_span(source), window, cells)).ljust(
                width // copies
            )
            under = [(marked * copies, "bold yellow")]
        strip = series_strip.overview(timeline, track.extent, window, width)
        return rows((Text([heading]), 1), (chart, 1.0), (Text([under, strip]), 2))

    @action("space", "Reject or restore the segment under the cursor, or the marked range", footer="space reject")
    def reject_or_restore(self) -> None:
        source = self.source()
        span, self.position.anchor = self.chosen_span(source), None
        rejected = toggle(
            self.session.project,
            self.session.name,
            span,
            source.track().spans,
            source.segment,
            source.rate,
            self.one_rate,
        )
        verb, length = "Rejected" if rejected else "Restored", format_duration(span[1] - span[0])
        where = f" at {source.rate:g} Hz only" if rejected and self.one_rate else ""
        self.session.say(f"{verb} {times(span)} ({length}){where}. p processes; u undoes.")

    @action("s", "Choose whether new rejections are for every sample rate, or only the one on view")
    def choose_rates(self) -> None:
        self.one_rate = not self.one_rate
        self.session.say(f"New rejections are for {'the rate on view only' if self.one_rate else 'every rate'}.")

    @action("m", "Start a range at the cursor, or drop the marked one", footer="m range")
    def mark(self) -> None:
        self.source()
        self.position.anchor = self.position.cursor if self.position.anchor is None else None

    def back(self) -> bool:
        marked, self.position.anchor = self.position.anchor is not None, None
        return marked

    @action("*", "Mark all that is on view")
    def mark_window(self) -> None:
        source = self.source()
        self._mark(source, self.position.window(source.track()))

    def _mark(self, source: Source, span: Span) -> None:
        """Mark the samples in a span, and bring it into view at a size that can be seen."""
        track, position = source.track(), self.position
        parts, (start, end), length = track.parts(*span), position.window(track), span[1] - span[0]
        if not parts:
            raise SfericError(f"{times(span)} holds no samples at {track.rate:g} Hz; press S for another rate")
        middle, fits = (span[0] + span[1]) / 2, 2 * (end - start) / self.steps <= length <= end - start + 1e-6
        if not fits or span[0] < start or span[1] > end:
            half = (end - start if fits else max(3 * length, _CONTEXT * source.segment)) / 2
            position.show(track, middle - half, middle + half)
        position.anchor = parts[0].start
        position.put(track, parts[-1].end - 1 / track.rate)

    @action("n", "Mark the next suspect stretch", 1, footer="n suspect")
    @action("N", "Mark the previous suspect stretch", -1)
    def next_suspect(self, step: int) -> None:
        source = self.source()
        suspects, (start, end) = self._open_suspects(source), self.chosen_span(source)
        if not suspects:
            return
        if step > 0:
            edge = start if self.position.anchor is None else end
            index = next((i for i, each in enumerate(suspects) if each.end > edge + 1e-4), 0)
        else:
            index = (sum(each.start < start - 1e-4 for each in suspects) - 1) % len(suspects)
        found = suspects[index]
        self._mark(source, (found.start, found.end))
        length = format_duration(found.end - found.start)
        cure = "space rejects; 4 s tries filters" if len(suspects) > _MANY else "space rejects it"
        self.session.say(f"Suspect {index + 1} of {len(suspects)}, {length}: {found.reason}. {cure}.")

    def _open_suspects(self, source: Source) -> list[Suspect]:
        suspects = Timeline.of(source, if_ready(lambda: self.flags(source)), self.suspects(source)).suspects
        if not suspects:
            self.session.say(f"Nothing that is kept at {source.rate:g} Hz looks suspect.")
        return list(suspects)

    @action("A", "Reject all suspect stretches at this rate, automatically")
    def reject_all(self) -> None:
        if not (suspects := self._open_suspects(self.source())):
            return
        reject_suspects(
            self.session.project, self.session.name, suspects, self.source().rate if self.one_rate else None
        )
        self.position.anchor, length = None, format_duration(sum(each.end - each.start for each in suspects))
        self.session.say(
            f"Rejected {plural(len(suspects), 'suspect stretch', 'suspect stretches')} ({length}). u undoes."
        )

    @action("M", "List the rejected intervals, and mark one")
    def list_rejected(self) -> None:
        source = self.source()
        if not (intervals := source.settings.rejected):
            raise SfericError("nothing is rejected yet; space rejects the segment under the cursor")
        listed = [(format_time(i.start), format_duration(i.end - i.start), i.why) for i in intervals]

        def picked(at: int) -> None:
            self._mark(source, (intervals[at].start, intervals[at].end))
            _, length, why = listed[at]
            reason = f": {why}" if why else ""
            self.session.say(f"Rejected {at + 1} of {len(listed)}, {length}{reason}. space restores it.")

        self.session.pick("Rejected", listed, picked)

    @action("e", "Settings of the selection: segment length, start and end, amplitude limits")
    def edit_selection(self) -> None:
        project, name = self.session.project, self.session.name
        self.session.form(
            f"Selection of {name}",
            project.station(name).selection,
            lambda selection: project.change(name, f"selection of {name}", selection=selection),
        )

    @action("left", "Cursor left", -1)
    @action("right", "Cursor right", 1)
    @action("H", "Cursor ten steps left", -10)
    @action("L", "Cursor ten steps right", 10)
    def step(self, count: int) -> None:
        source = self.source()
        start, end = self.position.window(source.track())
        cell = (end - start) / self.steps
        size = source.segment if cell < source.segment <= (end - start) / 8 else max(cell, 1 / source.rate)
        self.position.move(source.track(), count * size)

    @action("pageup", "Pan a screen earlier", -1)
    @action("pagedown", "Pan a screen later", 1)
    def pan(self, screens: int) -> None:
        self.position.pan(self.source().track(), screens)

    @action("home", "Go to the start", 0)
    @action("end", "Go to the end", 1)
    def go_to_end(self, which: int) -> None:
        track = self.source().track()
        self.position.put(track, track.extent[which])

    @action("+", "Zoom in", 0.5, footer="+- zoom")
    @action("-", "Zoom out", 2.0)
    @action("0", "Show all of the recording", 1e12)
    def zoom(self, factor: float) -> None:
        self.position.zoom(self.source().track(), factor)

    @action("z", "Zoom to the marked range or the segment, and from there to single samples")
    def zoom_to_chosen(self) -> None:
        source = self.source()
        track, span = source.track(), self.chosen_span(source)
        start, end = self.position.window(track)
        if end - start > 1.001 * (span[1] - span[0]):
            self.position.show(track, *span)
        else:
            self.position.zoom(track, min(24 / track.rate / (end - start), 1))

    @action("b", "Next burst", 1)
    @action("B", "Previous burst", -1)
    def step_burst(self, step: int) -> None:
        """From a view of many bursts, the first step opens the one under the cursor."""
        track, position = self.source().track(), self.position
        spans, (start, end) = track.spans, position.window(track)
        if len(spans) == 1:
            raise SfericError(f"the {track.rate:g} Hz data are one unbroken run; S changes the rate")
        index = max(int(np.searchsorted(spans[:, 0], position.cursor + 0.5 / track.rate)) - 1, 0)
        zoom = (end - start) / (spans[index, 1] - spans[index, 0])
        index = (index + step * bool(zoom < 1.01)) % len(spans)
        first, last = spans[index].tolist()
        position.show(track, first, min(first + end - start, last) if zoom < 0.99 else last)
        position.put(track, first)
        self.session.say(f"Burst {index + 1} of {len(spans)}: {times((first, last))}.")

    @action("g", "Go to a time", footer="g go to")
    def go_to(self) -> None:
        source, position = self.source(), self.position
        track = source.track()

        def go(text: str) -> None:
            time = parse_moment(text, track.extent, position.cursor)
            start, end = position.window(track)
            position.cursor = track.sample_near(time)
            position.zoom(track, 1 if position.length else _CONTEXT * source.segment / (end - start))
            if abs(position.cursor - time) > 1 / track.rate:
                self.session.say(f"There are no samples at that time at {track.rate:g} Hz; these are the nearest.")

        help = "UTC, such as 2024-05-01 13:05:10 or 13:05; 90s from the start; or +5m, -2h from here"
        self.session.ask("Go to", help, format_time(round(position.cursor)), go)
