"""The sheets of an Excel or OpenDocument workbook, within limits."""

import functools
import marshal
import subprocess
import sys
import zipfile
from pathlib import Path
from typing import NamedTuple

from mtcore.errors import SfericError
from mtcore.formats.strangers import zipped_stranger

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
MAX_UNPACKED_BYTES = 1_000_000_000
MAX_CELLS = 20_000_000
_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}


class Sheet(NamedTuple):
    """Cells are floats or text; dates and times are ISO text. `top` empty rows lie above `rows`."""

    name: str
    visible: bool
    top: int
    rows: list[list[float | str]]


def _unreadable(cause: str, path: Path) -> SfericError:
    return SfericError(f"is not a readable workbook ({cause}); save it again, or as CSV", path)


def _unpacked_size(path: Path) -> int:
    with path.open("rb") as file:
        if file.read(4) != SIGNATURES[0]:
            return path.stat().st_size
    try:
        with zipfile.ZipFile(path) as archive:
            if not _PARTS & set(archive.namelist()):
                raise zipped_stranger(path, archive.namelist())
            return sum(member.file_size for member in archive.infolist())
    except (zipfile.BadZipFile, ValueError, NotImplementedError, OSError):
        raise _unreadable("it is damaged or cut short", path) from None


def read_sheets(path: Path) -> list[Sheet]:
    """The last workbook is kept, since detecting its format and reading it both need it."""
    status = path.stat()
    return _read_sheets(path, (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns))


def forget_sheets() -> None:
    _read_sheets.cache_clear()


@functools.lru_cache(1)
def _read_sheets(path: Path, version: tuple[int, ...]) -> list[Sheet]:
    size = _unpacked_size(path)
    if size > MAX_UNPACKED_BYTES:
        raise SfericError(f"unpacks to over the limit of {MAX_UNPACKED_BYTES / 1e6:g} MB; save it as CSV", path)
    worker = Path(__file__).with_name("workbook_worker.py")
    command = [sys.executable, "-P", str(worker), str(path), str(MAX_CELLS), str(400_000_000 + 30 * size)]
    try:
        done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, timeout=60 + size / 1e6)
    except subprocess.TimeoutExpired:
        raise _unreadable("it takes too long", path) from None
    result = marshal.loads(done.stdout) if done.returncode == 0 else "it is damaged, or has a cell far from the rest"
    if isinstance(result, str):
        raise _unreadable(result, path)
    return [Sheet(*sheet) for sheet in result]
