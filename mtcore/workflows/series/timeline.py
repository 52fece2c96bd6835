"""Which of a station's time is kept, rejected, saturated, suspect or missing."""

import contextlib
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mtcore.errors import Progress, SfericError, no_progress
from mtcore.processing.options import NOISY
from mtcore.project.file import Project
from mtcore.recording import Recording, Run
from mtcore.timeseries.faults import saturated_spans
from mtcore.timeseries.pyramid import Pyramid
from mtcore.timeseries.selection import Interval, over_limit, reject, restore, spans_of
from mtcore.timeseries.suspects import Suspect, find_suspects
from mtcore.timeseries.tracks import Track
from mtcore.utc import Span, format_time, merge_spans, parse_time, seconds_covered, without
from mtcore.workflows.series.source import Source

SUSPECT = "suspect"
"""The reason given to suspect stretches that are rejected all at once."""
_NONE = np.empty((0, 2))
_SLACK = 1e-5  # seconds; the project file rounds times to a microsecond
_UNITS = {"": 1, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}


@dataclass(frozen=True, eq=False)
class Flags:
    """Merged spans that are saturated, and that pass an amplitude limit."""

    saturated: np.ndarray
    limited: np.ndarray


def _reporting(recording: Recording, progress: Progress) -> Recording:
    """The recording, with each read a chance to cancel."""

    def watched(run: Run) -> Run:
        def reader(first: int, stop: int) -> np.ndarray:
            progress((run.start + first / run.rate - start) / (end - start), "reading")
            return run.reader(first, stop)

        return replace(run, reader=reader)

    start, end = recording.start, recording.end
    return replace(recording, runs=tuple(map(watched, recording.runs)))


def flags_of(source: Source, progress: Progress = no_progress) -> Flags:
    """As processing finds them. All samples are read only if a channel is clipped or a limit is set."""
    raw, clean = (_reporting(source.track(filtered).recording, progress) for filtered in (False, True))
    return Flags(saturated_spans(raw, source.rate), over_limit(clean, source.settings.selection, source.rate))


def witness(source: Source, filtered: bool) -> Track | None:
    """The remote's track, if it has the station's rate and times and so can tell noise from the natural field."""
    with contextlib.suppress(SfericError):
        if (track := source.remote_track(filtered)).rate == source.rate:
            return track
    return None


def suspects_in(source: Source, filtered: bool, pyramid_of: Callable[[Track], Pyramid]) -> list[Suspect]:
    far = witness(source, filtered)
    own, theirs = pyramid_of(source.track(filtered)), pyramid_of(far) if far else None
    return find_suspects(own, source.recording.names, source.segment, theirs, far.raw.names if far else ())


@dataclass(frozen=True, eq=False)
class Timeline:
    """Merged spans. `rejected` is by interval or by rule; `left_out` is all that processing leaves out."""

    recorded: np.ndarray
    rejected: np.ndarray
    saturated: np.ndarray
    left_out: np.ndarray
    rules: dict[str, np.ndarray]
    intervals: Sequence[Interval]
    suspects: Sequence[Suspect]
    """Those that are not yet rejected."""

    @classmethod
    def of(cls, source: Source, flags: Flags | None = None, suspects: Sequence[Suspect] = ()) -> "Timeline":
        settings, flags, recorded = source.settings, flags or Flags(_NONE, _NONE), source.track().spans
        rules = {
            "outside the start and end": merge_spans(settings.selection.outside()),
            "over the amplitude limit": flags.limited,
            "rejected at the remote": spans_of(
                (i for i in source.remote_settings.rejected if i.reason != NOISY), source.rate
            ),
        }
        intervals = [interval for interval in settings.rejected if interval.holds_at(source.rate)]
        rejected = merge_spans(np.vstack([spans_of(intervals), *rules.values()]))
        rejected = rejected.clip(recorded[0, 0], recorded[-1, 1])
        rejected = rejected[rejected[:, 1] > rejected[:, 0]]
        left_out = merge_spans(np.vstack([rejected, flags.saturated if settings.selection.skip_saturated else _NONE]))
        ends, widened = _spans(suspects).T, merge_spans(rejected + np.array([-2, 2]) * source.segment)
        # Suspects are whole segments, so one that is dealt with may stick out of its rejection by one or two.
        untouched = seconds_covered(rejected, *ends) <= _SLACK
        kept = (
            np.where(untouched, seconds_covered(recorded, *ends), seconds_covered(without(recorded, widened), *ends))
            > _SLACK
        )
        open_ = [suspect for suspect, is_kept in zip(suspects, kept, strict=True) if is_kept]
        return cls(recorded, rejected, flags.saturated, left_out, rules, intervals, open_)

    def seconds(self, edges: np.ndarray) -> dict[str, np.ndarray]:
        """Of each kind, between each two `edges`. Suspect time is also kept time; the others add up to the whole."""
        unrejected = without(self.recorded, self.rejected)
        kept = without(unrejected, self.saturated)
        calm = without(kept, _spans(self.suspects))
        sums = [
            np.diff(edges),
            *(seconds_covered(s, edges[:-1], edges[1:]) for s in (self.recorded, unrejected, kept, calm)),
        ]
        parts = dict(zip(("missing", "rejected", "saturated", "suspect"), -np.diff(sums, axis=0), strict=True))
        found = {"kept": sums[3], **{kind: parts[kind] for kind in ("rejected", "saturated", "suspect", "missing")}}
        return {kind: np.where(values > _SLACK, values, 0) for kind, values in found.items()}

    def describe(self, start: float, end: float) -> str:
        """How a stretch stands, in a few words."""
        seconds = {kind: values[0] for kind, values in self.seconds(np.array([start, end])).items()}
        if seconds["rejected"]:
            why = [i.reason for i in self.intervals if i.start < end - _SLACK and i.end > start + _SLACK]
            why += [rule for rule, spans in self.rules.items() if seconds_covered(spans, start, end) > _SLACK]
            return ("partly rejected" if seconds["kept"] else "rejected") + (f" ({why[0]})" if why and why[0] else "")
        if seconds["saturated"]:
            return "saturated"
        if seconds["suspect"]:
            found = next(each for each in self.suspects if each.start < end and each.end > start)
            return f"suspect ({found.reason})"
        return "kept" if seconds["kept"] else "missing"


def _spans(suspects: Sequence[Suspect]) -> np.ndarray:
    return np.array([(each.start, each.end) for each in suspects]).reshape(-1, 2)


def toggle(
    project: Project,
    name: str,
    span: Span,
    recorded: np.ndarray,
    segment: float,
    rate: float | None = None,
    alone: bool = False,
) -> bool:
    """Restore a span if each of its recorded segments holds rejected time, or else reject it, and give True.

    `rate` is the sample rate on view. With `alone`, a new rejection is for that rate only.
    """
    intervals = project.station(name).rejected
    starts, ends = spans_of(intervals, rate).T
    touched = np.c_[np.floor((starts + _SLACK) / segment), np.ceil((ends - _SLACK) / segment)] * segment
    rejecting = bool(seconds_covered(without(recorded, merge_spans(touched)), *span) > _SLACK)
    label = f"{'reject' if rejecting else 'restore'} {format_time(span[0])} of {name}"
    new = reject(intervals, *span, only_rate=rate if alone else None) if rejecting else restore(intervals, *span, rate)
    project.change(name, label, rejected=new)
    return rejecting


def reject_suspects(project: Project, name: str, suspects: Sequence[Suspect], only_rate: float | None = None) -> None:
    intervals = project.station(name).rejected
    spans = without(_spans(suspects), spans_of(i for i in intervals if i.only_rate in (None, only_rate))).tolist()
    added = [
        Interval(start=start, end=end, reason=SUSPECT, only_rate=only_rate)
        for start, end in spans
        if end - start > _SLACK
    ]
    ordered = sorted([*intervals, *added], key=lambda interval: interval.start)
    project.change(name, f"reject the suspect time of {name}", rejected=tuple(ordered))


def parse_moment(text: str, extent: Span, now: float) -> float:
    """A UTC time, a time of day (on the day of `now` if it can be), `90s` from the start, or `+5m` from `now`."""
    text, moment = text.strip(), None
    if found := re.fullmatch(r"([+-]?) *(\d+(?:[.,]\d+)?) *(s|m|min|h|d|)", text.lower()):
        seconds = float(found[2].replace(",", ".")) * _UNITS[found[3]]
        moment = {"+": now + seconds, "-": now - seconds, "": extent[0] + seconds}[found[1]]
    with contextlib.suppress(ValueError):
        if re.match(r"\d\d?:\d\d", text):
            clock = f"0{text}" if text[1] == ":" else text
            today = parse_time(f"{format_time(now)[:10]}T{clock}")
            days = [today, today + 86400, today - 86400]
            moment = next((day for day in days if extent[0] <= day <= extent[1]), today)
        elif moment is None:
            moment = parse_time(text)
    if moment is None:
        raise SfericError(f"{text!r} is not a time; write 2024-05-01 13:05:10, 13:05, 90s or +5m")
    if not extent[0] - _SLACK <= moment <= extent[1] + _SLACK:
        first, last = (format_time(round(end)) for end in extent)
        raise SfericError(f"{text} is outside the recording; choose a time from {first} to {last}")
    return moment
