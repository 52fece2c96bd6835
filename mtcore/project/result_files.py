"""Where a station's EDI goes, so that it takes the place of no other file."""

import os
import zlib
from pathlib import Path

from mtcore.errors import SfericError
from mtcore.formats.files import decode, read_bytes, safe_name
from mtcore.formats.transfer.edi_syntax import PROGRAM
from mtcore.project.file import Project

_HEAD_BYTES = 1 << 20


def _imported(project: Project, path: Path) -> bool:
    ending = path.name.lower()
    stored = (own for name in project.names if (own := project.station(name).path).lower().endswith(ending))
    return any(os.path.normpath(project.resolve(own)).lower() == str(path).lower() for own in stored)


def edi_path(project: Project, name: str) -> Path:
    """`edi/NAME.edi`, unless that is an imported station's file or, in another letter case, an earlier station's."""
    stem, lower = safe_name(name), name.lower()
    if next((other for other in project.names if other.lower() == lower), name) != name:
        stem += f"_{zlib.crc32(name.encode(errors='replace')):08x}"
    path = project.folder / "edi" / f"{stem}.edi"
    return path.with_suffix(".sferic.edi") if _imported(project, path) else path


def check_replaceable(path: Path) -> None:
    """Refuse an EDI that another program wrote, or saved again."""
    head = decode(read_bytes(path, _HEAD_BYTES)).upper() if path.is_file() else ""
    if ">=DEFINEMEAS" in head and f'PROGVERS="{PROGRAM}' not in head:
        raise SfericError("is another program's result; move it, or import it with `sferic init`", path)
