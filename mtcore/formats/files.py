"""Getting bytes and text off the disk, and whole files onto it."""

import codecs
import contextlib
import functools
import glob
import math
import os
import re
import secrets
import time
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO, TypeVar

import numpy as np

from mtcore.errors import SfericError

T = TypeVar("T")
MAX_TEXT_BYTES = 2_000_000_000
_ABANDONED = 3600  # s; no write pauses this long
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19]")
_TEXT_BYTES = bytes([0, *range(0x09, 0x0E), *range(0x1A, 0x100)])  # zeros pad the text that loggers write
_BLOCK, _MOST_CONTROLS = 1024, 10  # a block of random bytes has 80 control characters
_SETTLED_S = 3  # FAT keeps times to 2 s
_WINDOWS_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


@contextlib.contextmanager
def _reading(path: Path, limit: float = math.inf) -> Iterator[BinaryIO]:
    try:
        if path.stat().st_size > limit:
            raise SfericError(f"the file is over the limit of {limit / 1e6:g} MB; split it", path)
        with path.open("rb") as file:
            yield file
    except OSError as error:
        raise SfericError(f"cannot be read ({error.strerror}); check the path", path) from None


def read_bytes(path: Path, count: int = -1, limit: int = MAX_TEXT_BYTES) -> bytes:
    """The first `count` bytes, or the whole file if it is within `limit`."""
    with _reading(path, limit if count < 0 else math.inf) as file:
        return file.read(count)


def read_block(path: Path, offset: int, size: int) -> np.ndarray:
    """`size` bytes from `offset`, as uint8. They are copied: a mapped file that shrinks would kill the process."""
    return fill_from(path, offset, np.empty(max(size, 0), np.uint8))


def fill_from(path: Path, offset: int, block: np.ndarray) -> np.ndarray:
    """Reads the bytes from `offset` straight into a contiguous array, and gives it back."""
    with contextlib.suppress(OSError), path.open("rb") as file:
        file.seek(offset)
        if file.readinto(block.data) == block.nbytes:
            return block
    raise shrunk(path)


def shrunk(path: Path) -> SfericError:
    return SfericError("the file has gone or shrunk since it was opened; open it again", path)


def size_guard(path: Path) -> Callable[[], None]:
    """A check that the file is still as long as it is now, for readers that do not go through `read_block`."""

    def size() -> int:
        try:
            return path.stat().st_size
        except OSError:
            raise shrunk(path) from None

    opened = size()

    def check() -> None:
        if size() < opened:
            raise shrunk(path)

    return check


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    """Bytes that are not UTF-8 are Windows-1252."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("sferic-windows", _as_windows)


def _encoding(head: bytes) -> str | None:
    """What a byte-order mark says, or else UTF-16 if every other byte is zero."""
    encoding = next((name for mark, name in _MARKS if head.startswith(mark)), None)
    even, odd = head[:400:2].count(0), head[1:400:2].count(0)
    if encoding is None and max(even, odd) > 0.4 * len(head[:400]) and min(even, odd) == 0:
        return "utf-16-be" if even else "utf-16-le"
    return encoding


def _decoder(head: bytes) -> codecs.IncrementalDecoder:
    encoding = _encoding(head)
    return codecs.getincrementaldecoder(encoding or "utf-8")("replace" if encoding else "sferic-windows")


def _unix_lines(text: str) -> str:
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def decode(data: bytes) -> str:
    """Text in UTF-8, UTF-16, UTF-32 or Windows-1252, with every line end made `\\n`."""
    return _unix_lines(_decoder(data).decode(data, final=True)).lstrip("\ufeff").rstrip("\x1a")


def text_length(head: bytes) -> int:
    """How many of a file's first bytes come before any binary data, to the nearest block."""
    if not _encoding(head):
        for start in range(0, len(head), _BLOCK):
            if len(head[start : start + _BLOCK].translate(None, _TEXT_BYTES)) > _MOST_CONTROLS:
                return start
    return len(head)


@functools.lru_cache(4)
def head_text(head: bytes) -> str:
    """The text with which a file begins, for detecting formats. Binary data are slow to decode, and are left off."""
    return decode(head[: text_length(head)])


def text_blocks(path: Path, size: int) -> Iterator[str]:
    """The decoded text in blocks of whole lines, each from about `size` bytes. No line may be longer than that."""
    decoder, held = _decoder(read_bytes(path, 400)), ""
    with _reading(path, MAX_TEXT_BYTES) as file:
        while data := file.read(size):
            held += decoder.decode(data)
            if len(data) < size:
                break
            stop = held.rfind("\n") + 1 or held.rstrip("\r").rfind("\r") + 1
            if not stop and held.strip("\0\r"):
                raise SfericError(f"has a line of over {size:,} bytes; put each sample in a row of its own", path)
            yield _unix_lines(held[:stop])
            held = held[stop:]
    yield _unix_lines(held + decoder.decode(b"", final=True)).rstrip("\x1a\x04\0")


def read_text(path: Path, limit: int = MAX_TEXT_BYTES) -> str:
    return decode(read_bytes(path, limit=limit))


def is_text(head: bytes) -> bool:
    """Whether there are no control characters. Text with one byte to a letter needs no decoding to tell."""
    if _encoding(head):
        head = decode(head).encode(errors="replace")
    return bool(head) and not _CONTROL.search(head)


def per_folder(function: Callable[[Path], T]) -> Callable[[Path], T]:
    """Keeps what a function gave for a folder until a file comes or goes, so that it is not listed for every file.

    A folder that has only just changed may change again within one tick of its clock, so it is not kept.
    """
    cached = functools.lru_cache(16384)(lambda folder, stamp: function(folder))

    def read(folder: Path) -> T:
        try:
            status = folder.stat()
        except OSError:
            return function(folder)
        if abs(time.time() - status.st_mtime) < _SETTLED_S:
            return function(folder)
        return cached(folder, (status.st_dev, status.st_ino, status.st_mtime_ns, status.st_ctime_ns))

    return functools.update_wrapper(read, function)


def find_file(folder: Path, name: str) -> Path | None:
    """The file of that name in any letter case."""
    return next((path for path in list_files(folder) if path.name.lower() == name.lower()), None)


def list_files(folder: Path) -> list[Path]:
    """The visible files directly inside a folder, sorted; none if it cannot be listed."""
    try:
        with os.scandir(folder) as entries:
            return sorted(Path(e.path) for e in entries if e.is_file() and not e.name.startswith("."))
    except OSError:
        return []


def safe_name(name: str) -> str:
    """A station's name as a file name that stays in its folder on any system, and is its alone."""
    safe = re.sub(r'[\x00-\x1f\x7f-\x9f<>:"/\\|?*]', "_", name).strip(". ")[:60]
    if safe == name and safe and not _WINDOWS_DEVICES.fullmatch(safe):
        return name
    return f"{safe.replace('.', '_')}_{zlib.crc32(name.encode(errors='replace')):08x}"


def clear_temporaries(path: Path, older_than: float = 0) -> None:
    """Remove what killed writes of such a file left in its folder. `older_than`, in seconds, spares those under way."""
    for temporary in path.parent.glob(f".{'[0-9a-f]' * 8}.tmp{glob.escape(path.suffix)}"):
        with contextlib.suppress(OSError):
            if not older_than or time.time() - temporary.stat().st_mtime > older_than:
                temporary.unlink()


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary path to write, which takes the place of `path` once it is whole and on disk."""
    target = path.resolve()
    if os.path.exists(target) and not target.is_file():  # noqa: PTH110 (it never raises)
        raise SfericError("is a folder or a device; name a file to write", path)
    temporary = target.with_name(f".{secrets.token_hex(4)}.tmp{path.suffix}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        clear_temporaries(target, _ABANDONED)
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        if target.exists():
            temporary.chmod(target.stat().st_mode)
        temporary.replace(target)
    except (FileExistsError, NotADirectoryError):
        raise SfericError(
            "cannot be written, as a file stands where its folder should be; choose another", path
        ) from None
    except OSError as error:
        raise SfericError(
            f"cannot be written ({error.strerror or error}); free some space or choose a writable folder", path
        ) from None
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()


def write_text(path: Path, text: str) -> None:
    """Write UTF-8, whole or not at all."""
    with replacing(path) as temporary:
        temporary.write_bytes(text.encode(errors="replace"))
