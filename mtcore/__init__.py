"""Sferic's library: magnetotelluric and magnetic processing, with no terminal.

Units are mV/km, nT, seconds, metres, degrees and ohm m. Each name below is loaded when it is first used.
"""

import importlib
from typing import TYPE_CHECKING, Any

from mtcore.version import __version__

if TYPE_CHECKING:
    from mtcore.errors import SfericError
    from mtcore.formats.base import ReadOptions
    from mtcore.formats.registry import read, read_recording, read_transfer_function
    from mtcore.formats.transfer.edi_writer import write_edi
    from mtcore.grid import Grid
    from mtcore.project.file import Project
    from mtcore.project.processing import process
    from mtcore.project.schema import Processing
    from mtcore.recording import Recording
    from mtcore.response import Response
    from mtcore.tensor.rotation import rotate
    from mtcore.transfer import TransferFunction

_HOMES = {
    "errors": "SfericError",
    "formats.base": "ReadOptions",
    "formats.registry": "read read_recording read_transfer_function",
    "formats.transfer.edi_writer": "write_edi",
    "grid": "Grid",
    "project.file": "Project",
    "project.processing": "process",
    "project.schema": "Processing",
    "recording": "Recording",
    "response": "Response",
    "tensor.rotation": "rotate",
    "transfer": "TransferFunction",
}
__all__ = [
    "Grid",
    "Processing",
    "Project",
    "ReadOptions",
    "Recording",
    "Response",
    "SfericError",
    "TransferFunction",
    "__version__",
    "process",
    "read",
    "read_recording",
    "read_transfer_function",
    "rotate",
    "write_edi",
]


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names.split():
            return getattr(importlib.import_module(f"mtcore.{module}"), name)
    raise AttributeError(f"module 'mtcore' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
