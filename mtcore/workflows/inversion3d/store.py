"""A 3D result in its folder, and a project's runs."""

from pathlib import Path

from mtcore.formats.files import safe_name
from mtcore.inversion.search import State
from mtcore.inversion3d.mesh import Mesh3D
from mtcore.inversion3d.observations import Observations3D
from mtcore.inversion3d.result import Iterate3D, Result3D
from mtcore.inversion3d.volume import Domain, Placement
from mtcore.project.file import Project
from mtcore.project.outputs import results_folder
from mtcore.project.schema.inversion3d import FIRST_RUN, Inversion3DSettings, Run3D
from mtcore.settings import unknown
from mtcore.workflows.inversion.folders import CHECKPOINTS, kept_beside
from mtcore.workflows.inversion.result_file import load_result, write_result

_CLASSES = (Result3D, Observations3D, Domain, Mesh3D, Placement, State, Iterate3D)


def checkpoint(folder: Path) -> Path:
    return folder / CHECKPOINTS / "volume.npz"


def save(folder: Path, result: Result3D) -> None:
    write_result(checkpoint(folder), result, "invert3d")


def load_volume(folder: Path) -> Result3D | None:
    """The last iteration that was saved in a folder of results; None if there is none that is whole."""
    return load_result(checkpoint(folder), _CLASSES)


def folder_of(project: Project, name: str) -> Path:
    return results_folder(project, "invert3d", safe_name(name))


def all_runs(project: Project) -> dict[str, Run3D]:
    """A project that lists none has one with the default settings."""
    return project.section("inversion3d", Inversion3DSettings).runs or {FIRST_RUN: Run3D()}


def run_settings(project: Project, name: str) -> Run3D:
    if name not in (known := all_runs(project)):
        raise unknown("3D run", name, known).at(project.path)
    return known[name]


def all_names(project: Project) -> list[str]:
    """The runs, and then the results that no run writes to: those imported, set aside, or of deleted runs."""
    runs = all_runs(project)
    return [*runs, *kept_beside(results_folder(project, "invert3d"), runs)]
