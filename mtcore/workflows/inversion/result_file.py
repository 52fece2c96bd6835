"""An inversion's result on disk. It outlives releases, so it has a format version of its own.

Its fields are those of the classes, by name. A new field needs a default; any other change raises `FORMAT`.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from mtcore.errors import SfericError
from mtcore.formats.archive import Archive, write_archive
from mtcore.inversion.mesh import Mesh
from mtcore.inversion.observations import Observations
from mtcore.inversion.search import Iterate, State
from mtcore.inversion.section import Section
from mtcore.inversion.trials import BodyTest, DepthCheck

FORMAT = 1
_KEY = "invert2d"
_CLASSES = (Section, Observations, Mesh, State, Iterate, DepthCheck, BodyTest)
_FIELDS_OF_0_1 = {
    "Section": ("data", "mesh", "resistivity", "predicted", "shifts", "doi", "state", "target", "fingerprint"),
    "Observations": ("names", "distances", "elevations", "places", "strike", "periods", "values", "errors", "notes"),
    "Mesh": ("y", "depth", "ground"),
    "State": ("coefficients", "history", "stopped_because", "memory"),
}
"""Sferic 0.1 stored fields by position, and its own version in place of a format."""


class NewerResult(SfericError):
    """A result that must not be written over, though it cannot be read."""


def write_result(path: Path, section: Any, key: str = _KEY) -> None:
    """A section; or with another `key`, the result of another kind of inversion."""
    write_archive(path, FORMAT, key, section)


def read_result(path: Path) -> Section:
    """Of this release or of any earlier one."""
    return _read_of_classes(path, _CLASSES)


def load_result(path: Path, classes: Sequence[type] = _CLASSES) -> Any:
    """None if the file is absent or not whole. One from a newer release still raises."""
    try:
        return _read_of_classes(path, classes)
    except NewerResult:
        raise
    except SfericError:
        return None


def _read_of_classes(path: Path, classes: Sequence[type]) -> Any:
    """A result of any kind, which is made of these classes."""
    archive = Archive(path)
    if isinstance(archive.version, int) and archive.version > FORMAT:
        raise NewerResult(f"is of format {archive.version}, from a newer Sferic; upgrade Sferic", path)
    return archive.value(classes, _FIELDS_OF_0_1)
