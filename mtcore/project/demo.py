"""The demo: a synthetic survey with its project file."""

from collections.abc import Collection
from pathlib import Path

from mtcore.errors import Progress, SfericError, no_progress
from mtcore.project.discover import init_project
from mtcore.project.file import FILE_NAME, Project
from mtcore.synthetic.survey import NOISE, TRUTH, write_survey


def make_demo(
    folder: str | Path, hours: float = 2.0, only: Collection[str] = (), progress: Progress = no_progress
) -> Project:
    """Write the demo into an empty folder, or open the one that is there with the user's edits."""
    folder = Path(folder)
    if (folder / FILE_NAME).exists() and (folder / TRUTH).is_dir():
        return Project(folder)
    begun = (folder / "cal" / "9001.CLB").exists() and not (folder / FILE_NAME).exists()
    if folder.exists() and not begun and (not folder.is_dir() or any(folder.iterdir())):
        raise SfericError("is not empty, and the demo would mix with what is there; name a new folder", folder)
    stations = {
        name: {"path": f"{name}/{path.name}"} for name, path in write_survey(folder, hours, only, progress).items()
    }
    for name, table in stations.items():
        table["note"] = "synthetic, " + (NOISE[name][0] if name in NOISE else "remote" if name == "REM" else "clean")
    Project.new(folder, {("ignore",): [TRUTH], ("defaults", "remote"): "REM", ("stations",): stations}).save()
    return init_project(folder)[0]
