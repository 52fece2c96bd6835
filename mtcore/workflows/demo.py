"""The demo: a synthetic survey with its project file."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

from mtcore.errors import Progress, SfericError, no_progress
from mtcore.magnetics import ToPole
from mtcore.project.file import FILE_NAME, Project
from mtcore.synthetic import magnetic
from mtcore.synthetic.survey import NOISE, REPEATED, TRUTH, write_first_try, write_survey
from mtcore.workflows.discover import init_project

_MAGNETICS, _AREA = "magnetics", "area"
_NOT_EMPTY = "is not empty, and the demo would mix with what is there; name a new folder"
_GROUND_SURVEY = {
    "path": f"{_MAGNETICS}/{magnetic.READINGS}",
    "base": [f"{_MAGNETICS}/{magnetic.BASE}"],
    "dropped": [magnetic.BAD_READING],
    "overlays": [f"{_MAGNETICS}/{magnetic.FAULTS}"],
    "filters": [ToPole().to_table()],
}


def make_areal_demo(folder: str | Path, progress: Progress = no_progress) -> Project:
    """Write 25 EDIs over a clay cap, for a 3D inversion, into an empty folder; or open those that are there."""
    from mtcore.formats.transfer.edi_writer import write_edi
    from mtcore.synthetic.areal import areal_survey

    folder = Path(folder)
    if (folder / FILE_NAME).exists() and (folder / _AREA).is_dir():
        return Project(folder)
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise SfericError(_NOT_EMPTY, folder)
    stations = areal_survey(side=5, periods=6, cell=400, progress=progress)
    for tf in stations:
        write_edi(tf, folder / _AREA / f"{tf.station}.edi")
    middle_row = [tf.station for tf in stations if tf.station.startswith("C")]
    project = init_project(folder)[0]
    run = {"tipper": True}
    project.edit({("profile", "lines", "C"): {"stations": middle_row}, ("inversion3d", "runs", "3d"): run}, "the demo")
    return project


def make_demo(
    folder: str | Path, hours: float = 2.0, only: Collection[str] = (), progress: Progress = no_progress
) -> Project:
    """Write the demo into an empty folder, or open the one that is there with the user's edits."""
    folder = Path(folder)
    if (folder / FILE_NAME).exists() and (folder / TRUTH).is_dir():
        return Project(folder)
    begun = (folder / "cal" / "9001.CLB").exists() and not (folder / FILE_NAME).exists()
    if folder.exists() and not begun and (not folder.is_dir() or any(folder.iterdir())):
        raise SfericError(_NOT_EMPTY, folder)
    stations: dict[str, dict[str, Any]] = {
        name: {"path": f"{name}/{path.name}"} for name, path in write_survey(folder, hours, only, progress).items()
    }
    for name, table in stations.items():
        table["note"] = "synthetic, " + (NOISE[name][0] if name in NOISE else "remote" if name == "REM" else "clean")
    if REPEATED in stations:
        first = {"path": write_first_try(folder).relative_to(folder).as_posix(), "remote": ""}
        runs = {"repeat": {"path": stations[REPEATED]["path"]}, "first": first}
        stations[REPEATED] = {"note": "synthetic, measured twice", "runs": runs}
    magnetic.write_ground_survey(folder / _MAGNETICS)
    changes = {("ignore",): [TRUTH], ("defaults", "remote"): "REM", ("stations",): stations}
    Project.new(folder, {**changes, ("magnetics", "surveys", "ground"): _GROUND_SURVEY}).save()
    return init_project(folder)[0]
