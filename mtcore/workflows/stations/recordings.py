"""Opens a project's stations as the file says: joined, corrected and filtered."""

from collections.abc import Callable, Collection
from dataclasses import replace

from mtcore.errors import SfericError
from mtcore.formats.base import Kind, ReadOptions
from mtcore.formats.registry import identify, read_recording
from mtcore.processing.overrides import (
    complete_recording,
    end_to_end,
    join_recordings,
    with_overrides,
)
from mtcore.project.file import Project
from mtcore.project.stamps import lender_of, rejected_h, runs_during, serving
from mtcore.recording import Recording
from mtcore.timeseries.borrowing import COILS
from mtcore.timeseries.selection import spans_of


def kind_of(project: Project, name: str) -> Kind:
    """Whether a station is a recording, or a transfer function from another program."""
    path = project.resolve(project.station(name).path)
    return "recording" if path.is_dir() else identify(path)[1].kind


def is_remote_only(project: Project, name: str, channels: Callable[[], Collection[str]]) -> bool:
    """Whether a station has H alone and serves others with it. `channels` is called only for one that serves."""
    used = name in serving(project) or any(name == lender_of(project, other) for other in project.all_runs)
    return used and {channel[0] for channel in channels()} == {"h"}


def resolve_options(project: Project, options: ReadOptions) -> ReadOptions:
    """With the stored paths made whole. Calibrations are sought in the project's tree, unless another is named."""
    calibration = options.calibration and str(project.resolve(options.calibration))
    return replace(options, calibration=calibration, survey=str(project.resolve(options.survey)))


def require_h(recording: Recording) -> None:
    """Refuses a station that has only E, with the cure."""
    if not set(COILS) & set(recording.names) and {"ex", "ey"} & set(recording.names):
        cure = "take hx and hy from another station"
        raise SfericError(f"has only {', '.join(recording.names)}; {cure}", recording.label, setting="h_from")


def _as_recorded(project: Project, name: str) -> Recording:
    station = project.station(name)
    options = resolve_options(project, station.read)
    parts = [read_recording(project.resolve(path), options) for path in (station.path, *station.more_paths)]
    details = {**parts[0].details, "site": parts[0].station}
    return replace(join_recordings(*parts), station=project.site_and_run(name)[0], details=details)


def open_recording(project: Project, name: str) -> Recording:
    """A station's raw recording with its overrides, and with the H of the station that `h_from` names.

    A site's runs come `end_to_end`, to be looked at. To estimate, open each of `project.runs(name)`.
    """
    if project.station(name).runs:
        return end_to_end(*(open_recording(project, run) for run in project.runs(name)))
    recording, overrides = _as_recorded(project, name), project.station(name).overrides
    if (other := lender_of(project, name)) is None:
        return complete_recording(recording, overrides)
    if further := lender_of(project, other):
        raise SfericError(f"{name} takes H from {other}, which takes it from {further}; name {further}", project.path)
    lending = runs_during(project, name, other) or project.runs(other)[:1]
    lender = join_recordings(
        *(with_overrides(_as_recorded(project, run), project.station(run).overrides) for run in lending)
    )
    return complete_recording(recording, overrides, lender, spans_of(rejected_h(project, other)))
