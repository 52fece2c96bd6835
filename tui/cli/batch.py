"""`sferic process` on a whole project."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import typer

from tui.cli.output import print_table, progress_line, warn

if TYPE_CHECKING:
    from mtcore.project.file import Project


def process_project(
    project: "Project",
    names: Sequence[str] | None = None,
    *,
    force: bool = False,
    raw: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> None:
    """Print what was found and a summary. Exits with 1 if a station failed."""
    from mtcore.project.batch import process_stations
    from mtcore.project.stations import record_choices

    rows, failed = [], False
    with progress_line("processing") as progress:
        for outcome in process_stations(project, names, force=force, raw=raw, progress=progress):
            record_choices(project, outcome)
            for finding in outcome.findings:
                warn(f"{outcome.name}: {finding.text}", "warning" if finding.warning else "")
            if outcome.error:
                failed = True
                warn(outcome.error, "error")
            quality = outcome.quality
            rows.append((outcome.name, quality.grade if quality else "", quality.reason if quality else outcome.error))
    print_table(("station", "grade", "result"), rows)
    if failed:
        raise typer.Exit(1)
