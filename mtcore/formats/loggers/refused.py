"""Loggers that are known by their files and not read, so that the message can name them."""

import re
from pathlib import Path
from typing import NoReturn

from mtcore.errors import SfericError
from mtcore.formats.base import Format, ReadOptions


def _refused(name: str, signature: bytes, cure: str) -> Format:
    def read(path: Path, options: ReadOptions) -> NoReturn:
        raise SfericError(f"{name} files are not read; {cure}", path)

    return Format(name, "recording", lambda path, head: bool(re.match(signature, head, re.DOTALL)), read)


FORMATS = (
    _refused("NIMS", rb".{0,3000}?\x01\x83(?:.{129}\x01\x83){8}", "convert them to MTH5"),
    _refused("LEMI-423", rb"\W{0,4}LEMI-?423\b", "convert them to MTH5"),
    _refused("EMI MT-1", rb"[\t\r\n -~]{100,4000}?DATA VALUE\r\n", "export text columns, with a response table"),
)
