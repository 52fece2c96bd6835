"""The syntax of EDI: blocks, their options, and the coding that keeps any text within ASCII."""

import re
import textwrap
from dataclasses import dataclass
from urllib.parse import unquote

PROGRAM = "SFERIC"
"""Starts the PROGVERS of our own files. Only their text is percent-coded."""

_COMMENT = re.compile(r"\n[ \t]*>[ \t]*![^\n]*")
_BARE_COMMENT = re.compile(r"\n[ \t]*(?:[!#]|>[ \t]*[-*#]|\*+[ \t]*(?!(?i:nan))[A-Za-z][^\n\d]*(?=\n))[^\n]*")
_INLINE_COMMENT = re.compile(r">?![^!\n]*!?")
_START = re.compile(r"\n[ \t]*>[ \t]*(=?[ \t]*[A-Za-z][\w.]*)")
_INFO = re.compile(r"\n[ \t]*>[ \t]*INFO\b[^\n]*", re.IGNORECASE)
# Free text can hold lines that start with `>`, such as the header of a J-file.
_AFTER_INFO = re.compile(
    r"\n[ \t]*>[ \t]*(=[ \t]*(DEFINEMEAS|[A-Z]+SECT)|[HE]MEAS|FREQ|SPECTRA|ZROT|Z[XY][XY]R|HEAD|END)\b", re.IGNORECASE
)
_INFO_SIZE = re.compile(r"\A\s*MAX ?(INFO|LINES) *= *\d+ *(\n|\Z)", re.IGNORECASE)
_OPTION = re.compile(r"""(?<![\w.])([A-Za-z][\w.]*)[ \t]*=[ \t]*(?![A-Za-z]\w*[ \t]*=)("[^"\n]*"|[^\s"]*)""")
_STANDARD_KEYS = (
    "DATAID|ACQBY|FILEBY|ACQDATE|ENDDATE|FILEDATE|COUNTRY|STATE|COUNTY|PROSPECT|LOC|LAT|LONG?|ELEV|UNITS|STDVERS|"
    "PROGVERS|PROGDATE|MAX[A-Z]+|BINDATA|EMPTY|REF(?:LAT|LONG?|ELEV|LOC|TYPE)|SECTID|NFREQ|NCHAN|[HER][XYZ]"
)
_NEXT_KEY = re.compile(rf'"[^"\n]*"|[ \t](?P<key>{_STANDARD_KEYS})(?=[ \t]*=)', re.IGNORECASE)
_COUNT = re.compile(r"//[ \t]*(\d+(?![\d.]))?")
_UNSAFE = re.compile(r"[^ -~]|>|%(?=[0-9A-Fa-f]{2})| $")
_INDENT = "  "
_CONTINUED = "\n..."
LONGEST_LINE = 126
"""SEG allows 128 bytes, and a line's end may take two."""


@dataclass(frozen=True)
class Block:
    """`name` is in upper case, without the `>`. `text` is all that follows it."""

    name: str
    text: str

    def split(self) -> tuple[dict[str, str], int | None, str]:
        """A data block's options, its stated count, and the text of its numbers."""
        text = _INLINE_COMMENT.sub("", self.text) if "!" in self.text else self.text
        found = _COUNT.search(text)
        if found is None:
            options, _, numbers = text.partition("\n")
            return _options(options), None, numbers
        rest_of_line, _, below = text[found.end() :].partition("\n")
        options, count = text[: found.start()], int(found[1][:30]) if found[1] else None
        if rest_of_line.strip() and re.search(r"[A-Za-z]{3}", rest_of_line.lower().replace("nan", "")):
            return _options(f"{options} {rest_of_line}"), count, below
        return _options(options), count, text[found.end() :]

    def options(self) -> dict[str, str]:
        """Options whose values are single words, such as those of a measurement."""
        return _options(self.text)

    def keys(self) -> dict[str, str]:
        """The options of a heading, whose bare values can hold blanks and `=`. The first that is filled counts."""
        text = _NEXT_KEY.sub(lambda found: "\n" + found["key"] if found["key"] else found[0], self.text)
        keys: dict[str, str] = {}
        for line in text.split("\n"):
            key, equals, value = line.partition("=")
            key, value = key.strip().upper(), value.strip().strip('"').strip()
            if equals and value:
                keys.setdefault(key, value)
        return keys


def _options(text: str) -> dict[str, str]:
    return {key.upper(): value.strip('" ,') for key, value in _OPTION.findall(text)} if "=" in text else {}


def split_blocks(text: str) -> tuple[list[Block], str]:
    """The blocks in their order, and the raw text of INFO."""
    text, info = "\n" + text, ""
    if start := _INFO.search(text):
        after = _AFTER_INFO.search(text, start.end())
        end = after.start() if after else len(text)
        text, info = text[: start.start()] + text[end:], text[start.end() + 1 : end]
    parts = _START.split(_BARE_COMMENT.sub("", _COMMENT.sub("", text)))
    names = ("".join(name.split()).upper() for name in parts[1::2])
    return [Block(name, body) for name, body in zip(names, parts[2::2], strict=True)], info


def fold_line(line: str) -> str:
    """A long line as several. Each further one starts with three points, and none ends in a blank."""
    parts, room = [], LONGEST_LINE
    while len(line) > room:
        cut = line.rfind(" ", room // 2, room + 1)
        cut = len(line[: cut if cut > 0 else room].rstrip()) or room
        parts.append(line[:cut])
        line, room = line[cut:], LONGEST_LINE - len(_CONTINUED) + 1
    return _CONTINUED.join([*parts, line])


def unfold_lines(text: str) -> str:
    """The inverse of `fold_line`, for a whole file of our own."""
    return text.replace(_CONTINUED, "")


def escape(text: str, also: str = "") -> str:
    """One line as printable ASCII that starts no block, with the characters of `also` coded too."""

    def coded(characters: str) -> str:
        return "".join(f"%{byte:02X}" for byte in characters.encode(errors="surrogatepass"))

    text = _UNSAFE.sub(lambda found: coded(found[0]), text)
    return text.translate({ord(character): coded(character) for character in also})


def unescape(text: str) -> str:
    try:
        return unquote(text, errors="surrogatepass")
    except UnicodeDecodeError:  # edited since
        return text


def info_lines(info: str) -> list[str]:
    """The body of an INFO block."""
    lines = info.split("\n") if info else []
    return [f"MAXINFO={max(len(lines), 999)}", *(_INDENT + escape(line) for line in lines)]


def info_text(raw: str, own: bool) -> str:
    """The free text in the body of an INFO block: exactly as it was given, if the file is our `own`."""
    raw = _INFO_SIZE.sub("", raw)
    if own:
        return "\n".join(unescape(line.removeprefix(_INDENT)) for line in raw.removesuffix("\n").split("\n"))
    lines = _COMMENT.sub("", "\n" + raw).split("\n")
    return textwrap.dedent("\n".join(line.rstrip() for line in lines)).strip("\n")
