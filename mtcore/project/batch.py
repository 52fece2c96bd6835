"""Processes many stations of a project."""

from collections.abc import Iterator, Sequence

from mtcore.errors import Progress, SfericError, no_progress, part_of
from mtcore.project.file import Project
from mtcore.project.stations import Outcome, run_station, state_of


def process_stations(
    project: Project,
    names: Sequence[str] | None = None,
    *,
    force: bool = False,
    raw: bool = False,
    progress: Progress = no_progress,
) -> Iterator[Outcome]:
    """Each station's outcome as it is done. The caller passes each to `record_choices`.

    Unchanged stations are skipped unless `force` is set, and one bad station does not stop the others.
    """
    project = project.snapshot()
    names = project.names if names is None else names
    for done, name in enumerate(names):
        try:
            state = state_of(project, name)
        except SfericError as error:
            yield Outcome(name, error=str(error))
            continue
        if state == "imported" or (state in ("processed", "accepted") and not force and not raw):
            yield Outcome(name, skipped=True)
        else:
            yield run_station(project, name, part_of(progress, done / len(names), (done + 1) / len(names)), raw)
