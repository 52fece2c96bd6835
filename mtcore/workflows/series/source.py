"""A station at one sample rate, raw and filtered, with its remote."""

import functools
import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from mtcore.digests import digest
from mtcore.errors import Progress, SfericError, no_progress
from mtcore.estimation.pairing import on_one_clock, pair
from mtcore.processing.options import Processing
from mtcore.project import cache, stamps
from mtcore.project.file import Project
from mtcore.project.stamps import remote_of
from mtcore.recording import Recording
from mtcore.timeseries.filters import Filter
from mtcore.timeseries.pyramid import Bins, Pyramid, build_pyramid
from mtcore.timeseries.tracks import Track
from mtcore.utc import seconds_covered
from mtcore.workflows.stations.recordings import kind_of, open_recording

REMOTE_CHANNELS = ("hx", "hy")
_WORTH_KEEPING = 1 << 20  # samples; the pyramid of fewer is quick to make again

_kept_track = functools.lru_cache(8)(Track)
_on_one_clock = functools.lru_cache(2)(on_one_clock)


def _track(recording: Recording, rate: float, chain: Sequence[Filter]) -> Track:
    return _kept_track(recording, rate, tuple(step for step in chain if step.acts_at(rate)))


@functools.lru_cache(8)
def usual_rate(recording: Recording) -> float:
    """The rate that covers the most time."""
    if not recording.runs:
        raise SfericError("holds no samples; copy its time series beside it", recording.label)
    return max(recording.rates, key=lambda rate: round(np.diff(recording.spans(rate)).sum()))


def rate_among(recording: Recording, wanted: float | None) -> float:
    """The recording's rate that is `wanted` to within 0.01%, or the usual one."""
    usual = usual_rate(recording)
    if (found := next((rate for rate in recording.rates if abs((wanted or usual) / rate - 1) < 1e-4), None)) is None:
        rates = ", ".join(f"{rate:g}" for rate in recording.rates)
        raise SfericError(f"has no data at {wanted:g} Hz; choose one of {rates}", recording.label)
    return found


@functools.lru_cache(8)
def _remote_rate(recording: Recording, rate: float, remote: Recording) -> float:
    shared = {other: seconds_covered(remote.spans(other), *recording.spans(rate).T).sum() for other in remote.rates}
    if not any(shared.values()):
        raise SfericError(
            f"the remote does not overlap {recording.station} at {rate:g} Hz; choose another remote", remote.label
        )
    return rate if shared.get(rate) else max(shared, key=shared.__getitem__)


@dataclass(frozen=True, eq=False)
class Source:
    """Cheap to make: nothing is read or filtered until it is asked for. Pyramids are cached in `project`."""

    recording: Recording
    rate: float
    settings: Processing = field(default_factory=Processing)
    remote: Recording | None = None
    remote_settings: Processing = field(default_factory=Processing)
    project: Project | None = None

    @property
    def segment(self) -> float:
        """Seconds."""
        return self.settings.selection.segment_length(self.rate)

    def track(self, filtered: bool = False) -> Track:
        return _track(self.recording, self.rate, self.settings.filters if filtered else ())

    def remote_track(self, filtered: bool = False) -> Track:
        """At the station's rate if the remote has it, or else at the one that overlaps most."""
        if self.remote is None:
            raise SfericError(f"{self.recording.station} has no remote; choose one", setting="remote")
        self.remote.select(REMOTE_CHANNELS)
        remote = _on_one_clock(self.recording, self.remote)
        rate = _remote_rate(self.recording, self.rate, remote)
        return _track(remote, rate, self.remote_settings.filters if filtered else ())

    def joint_track(self, filtered: bool = False) -> Track:
        """The station's channels and then the remote's hx and hy, lined up as the estimator lines them up."""
        local, remote = self.track(filtered).recording, self.remote_track(filtered).recording
        pairing = pair(local, remote)[0]
        if not pairing.remote_below:
            raise SfericError(
                f"the remote covers too little of {local.station} at {self.rate:g} Hz; choose another", remote.label
            )
        added = [replace(each, name=f"remote {each.name}") for each in remote.select(REMOTE_CHANNELS).channels]
        return Track(replace(local, channels=(*local.channels, *added), runs=tuple(pairing.runs)), self.rate)

    def pyramid(self, track: Track, progress: Progress = no_progress) -> Pyramid:
        """Of one of this source's tracks. A long one's is kept in the project's cache."""
        recording, project = track.raw, self.project
        if not (project and recording.files and project.path.exists()) or track.samples < _WORTH_KEEPING:
            return build_pyramid(track.runs, self.segment, progress)
        key = digest(
            stamps.files(recording.files),
            (track.rate, self.segment, [str(step) for step in track.chain], recording.names),
            # These change with a clock correction, a swap of channels or another way to read the files.
            [zlib.crc32(each.tobytes()) for each in (track.spans, recording.runs_at(track.rate)[0].read(0, 4096))],
        )
        path = cache.cache_path(
            project, "series", f"{recording.station}-{track.rate:g}{'-filtered' if track.chain else ''}"
        )
        pyramid = cache.load(path, key, Pyramid, Bins)
        if pyramid is None:
            pyramid = build_pyramid(track.runs, self.segment, progress)
            cache.store(path, key, pyramid)
        return pyramid


def open_source(
    project: Project,
    name: str,
    rate: float | None = None,
    with_remote: bool = True,
    read: Callable[[str], Recording] | None = None,
) -> Source:
    """A project's station, at its usual rate by default. `read(name)` may give recordings that are already open."""
    read = read or functools.partial(open_recording, project)
    try:
        recording, remote = read(name), remote_of(project, name)
    except SfericError:
        if kind_of(project, name) == "transfer function":
            raise SfericError(f"{name} was imported as curves and has no time series; choose another station") from None
        raise
    return Source(
        recording,
        rate_among(recording, rate),
        project.station(name),
        read(remote) if remote and with_remote else None,
        project.station(remote) if remote else Processing(),
        project,
    )
