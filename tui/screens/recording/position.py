"""Where the user is in a recording. The Series, Spectra and Filters screens share it."""

import math
from typing import Any

import numpy as np

from mtcore.timeseries.tracks import Track
from mtcore.utc import Span

STAGES = ("raw", "filtered", "both")
_FEWEST = 8  # samples on view
_LONG, _FIRST_LOOK = 1 << 23, 1 << 15  # a recording of more samples opens on its first ones, while it is scanned
_STORED = {"station": str, "channel": str, "stage": str, "rate": float, "start": float, "cursor": float}


def _main_stretch(track: Track) -> Span | None:
    """The longer side of a gap that would take over half of the view, as between two nights."""
    (first, last), gaps = track.extent, track.spans[1:, 0] - track.spans[:-1, 1]
    if track.samples > _LONG or gaps.max(initial=0) <= (last - first) / 2:
        return None
    at = int(gaps.argmax())
    sides = (first, float(track.spans[at, 1])), (float(track.spans[at + 1, 0]), last)
    return max(sides, key=lambda side: side[1] - side[0])


class Position:
    """The window starts at `start` and lasts `length` seconds, or is the whole recording if that is None.

    `anchor` is the other end of a marked range.
    """

    def __init__(self, _: object = None) -> None:
        self.station, self.channel, self.stage = "", "ex", "raw"
        self.rate = self.start = self.cursor = 0.0
        self.length: float | None = None
        self.anchor: float | None = None
        self._opened: tuple[float, float | None] | None = None
        """The window on one stretch that was chosen for the user, and that the next station does not inherit."""
        self.rate_chosen = False
        """Until the user chooses a rate, spectra are of the one at which noise was found."""

    def stored(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in (*_STORED, "length", "rate_chosen")}

    def restore(self, values: dict[str, Any]) -> None:
        """Only before the first use, since each screen stores a copy. A damaged record is ignored."""
        kinds = _STORED | ({} if values.get("length") is None else {"length": float})
        sound = all(isinstance(values.get(name), kind) for name, kind in kinds.items())
        if sound and not self.station and all(math.isfinite(values[n]) for n, kind in kinds.items() if kind is float):
            vars(self).update({name: values[name] for name in kinds})
            self.rate_chosen = values.get("rate_chosen") is True
            self.stage = self.stage if self.stage in STAGES else "raw"

    def enter(self, station: str, track: Track) -> None:
        """Keep the same UTC times in another station or at another rate, as far as it has data there."""
        if (station, track.rate) != (self.station, self.rate):
            self.station, self.rate, self.anchor = station, track.rate, None
            if self._opened == (self.start, self.length):
                self.length = None
            if self.length is None and (stretch := _main_stretch(track)):
                self.start, self.length = self._opened = stretch[0], stretch[1] - stretch[0]
                self.cursor = min(max(self.cursor, stretch[0]), stretch[1] - 1 / track.rate)
            self.cursor = track.sample_near(self.cursor)
            if self.length is None and track.samples > _LONG:
                self.length = _FIRST_LOOK / track.rate
                self.start = self.cursor
            elif not track.samples_in(*self.window(track)):
                self.start = self.cursor
        if self.channel not in track.raw.names:
            self.channel = track.raw.names[0]
        self.put(track, self.cursor)

    def window(self, track: Track) -> Span:
        first, last = track.extent
        if self.length is None or self.length >= last - first:
            return first, last
        length = max(self.length, _FEWEST / track.rate)
        start = max(min(self.start, last - length), first)
        return start, start + length

    def put(self, track: Track, time: float) -> None:
        """Put the cursor on the nearest sample. If that is out of view, centre it."""
        self.cursor, (start, end) = track.sample_near(time), self.window(track)
        if not start - 0.02 / track.rate <= self.cursor < end:
            self.start = self.cursor - (end - start) / 2

    def move(self, track: Track, seconds: float) -> None:
        """By at least one sample. A gap is stepped over."""
        seconds = math.copysign(max(abs(seconds), 1 / track.rate), seconds)
        target = track.sample_near(self.cursor + seconds)
        if (target - self.cursor) / seconds < 0.5:
            ends = track.spans[:, 0] if seconds > 0 else track.spans[::-1, 1] - 1 / track.rate
            target = next(iter(ends[(ends - self.cursor) / seconds >= 0.5]), target)
        self.put(track, float(target))

    def pan(self, track: Track, screens: int) -> None:
        """A screen with no data is skipped."""
        start, end = self.window(track)
        shift = screens * (end - start)
        self.start, cursor = start + shift, self.cursor + shift
        if not track.samples_in(*self.window(track)):
            self.move(track, (end - self.cursor if screens > 0 else start - self.cursor) + shift)
            self.start = self.cursor - (0 if screens > 0 else end - start - 1 / track.rate)
        else:
            start, end = self.window(track)
            seen = track.spans[(track.spans[:, 0] < end) & (track.spans[:, 1] > start)].clip(start, end)
            nearest = np.clip(cursor, seen[:, 0], seen[:, 1] - 1 / track.rate)
            self.put(track, float(nearest[np.abs(nearest - cursor).argmin()]))

    def show(self, track: Track, start: float, end: float) -> None:
        first, last = track.extent
        length = max(end - start, _FEWEST / track.rate)
        self.start, self.length = (start + end - length) / 2, length if length < last - first else None

    def zoom(self, track: Track, factor: float) -> None:
        """Make the window `factor` times as long, around the cursor."""
        start, end = self.window(track)
        half = factor * (end - start) / 2
        self.show(track, self.cursor - half, self.cursor + half)
