"""Changes values in a TOML document and keeps the rest of it, comments included, as the user wrote it."""

import difflib
import itertools
import re
from collections.abc import Collection, Mapping
from typing import Any

import tomli
import tomlkit
from tomlkit.items import AoT, Array, Comment, InlineTable, Null, Table, Whitespace

from mtcore.project.folded_lists import FoldedLists

Keys = tuple[str, ...]

_KEY = r"""(?:[\w-]+|"(?:[^"\\\n]|\\.)*"|'[^'\n]*')"""
_LONG_STRING = r'"""(?:[^\\]|\\[\s\S])*?"""' + r"|\'\'\'[\s\S]*?\'\'\'"
_HEADER = re.compile(
    rf"{_LONG_STRING}|"
    rf"\n[ \t]*\[\[? *(?P<first>{_KEY})(?: *\. *(?P<second>{_KEY}))?(?: *\. *{_KEY})* *\]\]?(?=[ \t]*[#\n])"
)


def _inline(value: Any) -> Any:
    if isinstance(value, Mapping):
        table = tomlkit.inline_table()
        table.update({key: _inline(item) for key, item in value.items()})
        return table
    if isinstance(value, list):
        array = tomlkit.array()
        array.extend(map(_inline, value))
        return array.multiline(any(isinstance(item, Mapping | list) for item in value))
    return value


def _hashable(value: Any) -> Any:
    """Equal where the values are, however a time's zone or a number is written."""
    if isinstance(value, Mapping):
        return frozenset((key, _hashable(item)) for key, item in value.items())
    return tuple(map(_hashable, value)) if isinstance(value, list) else value


def _edit_list(items: Array | AoT, wanted: list[Any]) -> None:
    """Items that stay keep their comments."""
    matcher = difflib.SequenceMatcher(None, _hashable(items.unwrap()), _hashable(wanted))
    for action, first, stop, new_first, new_stop in reversed(matcher.get_opcodes()):
        if action == "equal":
            continue
        fresh = wanted[new_first:new_stop]
        while first < stop and fresh and isinstance(fresh[0], dict) and isinstance(items[first], dict):
            _edit_table(items[first], fresh.pop(0))
            first += 1
        for place in reversed(range(first, stop)):
            del items[place]
        for place, value in enumerate(fresh, first):
            items.insert(place, _inline(value) if isinstance(items, Array) else value)
    if isinstance(items, Array) and any(isinstance(value, dict) for value in wanted) and "#" not in items.as_string():
        items.multiline(True)


def _edit_table(table: Any, wanted: Mapping[str, Any]) -> None:
    for key in [key for key in table if key not in wanted]:
        _remove(table, key)
    for key, value in wanted.items():
        _put(table, key, value)


def _last_lines(table: Any) -> list[Any]:
    """The body of the table, or of the table within it that is written last."""
    body = (table[-1] if isinstance(table, AoT) else table).value.body
    last = next((item for _, item in reversed(body) if not isinstance(item, Null)), None)
    return _last_lines(last) if isinstance(last, Table) or (isinstance(last, AoT) and last) else body


def _take_tail(table: Table | AoT) -> list[Any]:
    """Detach the blank lines and comments after a table. They lead up to the next one."""
    body = _last_lines(table)
    end = len(body)
    while end and isinstance(body[end - 1][1], Comment | Whitespace | Null):
        end -= 1
    tail, body[end:] = body[end:], []
    return tail


def _put(table: Any, key: str, value: Any) -> None:
    tail = _take_tail(table) if isinstance(table, Table) and key not in table else []
    _set(table, key, value)
    if tail:
        _last_lines(table).extend(tail)


def _remove(table: Any, key: str) -> None:
    old = table[key]
    body = table.value.body if isinstance(table, Table) else getattr(table, "body", [])
    place = next((place for place, (_, item) in enumerate(body) if item is old), None)
    tail = _take_tail(old) if isinstance(old, Table | AoT) and old else []
    del table[key]
    if place is not None and any("#" in item.as_string() for _, item in tail):
        # As a Comment, it would make tomlkit write the header of a table that holds only tables.
        body[place] = None, Whitespace("".join(item.as_string() for _, item in tail))


def _set(table: Any, key: str, value: Any) -> None:
    old = table.get(key)
    if isinstance(value, list) and value and isinstance(old, Array | AoT):
        tail = _take_tail(old) if isinstance(old, AoT) else []
        _edit_list(old, value)
        if tail:
            _last_lines(old).extend(tail)
    elif isinstance(value, Mapping) and not isinstance(table, InlineTable):
        if not isinstance(old, dict):
            table[key] = tomlkit.table(bool(value) and all(isinstance(item, Mapping) for item in value.values()))
        _edit_table(table[key], value)
    elif old is None or old != value:
        table[key] = _inline(value)


def put(document: Any, keys: Keys, value: Any) -> None:
    """Set the value at `keys`, or remove it if it is None."""
    table = document
    for depth, key in enumerate(keys[:-1]):
        if key not in table:
            if value is not None:
                for inner in reversed(keys[depth + 1 :]):
                    value = {inner: value}
                _put(table, key, value)
            return
        table = table[key]
    if value is not None:
        _put(table, keys[-1], value)
    elif keys[-1] in table:
        _remove(table, keys[-1])


def _station_under(header: re.Match[str]) -> str | None:
    if header["first"] != "stations" or not header["second"]:
        return None
    return next(iter(tomli.loads(f"{header['second']} = 0")))


def _folded(text: str, kept: Collection[str]) -> tuple[str, dict[str, str]]:
    """The text with each run of stations that are not `kept` as one empty table, and what each of those stands for."""
    headers = [header for header in _HEADER.finditer(text) if header["first"]]
    starts = [header.start() + 1 for header in headers]
    tables = [text[start:stop] for start, stop in itertools.pairwise([*starts, len(text)])]
    hide = [(name := _station_under(header)) is not None and name not in kept for header in headers]
    parts, hidden = [text[: starts[0]] if starts else text], dict[str, str]()
    for hides, run in itertools.groupby(zip(hide, tables, strict=True), key=lambda pair: pair[0]):
        lines = "".join(table for _, table in run).split("\n")
        if hides:
            # Comments at the end lead up to the next table, so they stay in sight.
            end = next(at + 1 for at in reversed(range(len(lines))) if lines[at].strip()[:1] not in ("", "#"))
            stub = f'[stations."\\u0000{len(hidden)}"]'
            hidden[stub], lines[:end] = "\n".join(lines[:end]), [stub]
        parts.append("\n".join(lines))
    return "".join(parts), hidden


class Editor:
    """tomlkit is slow to parse, so it sees only the stations and the list items that change.

    Its last document is used again.
    """

    def __init__(self) -> None:
        self._last: dict[str, Any] = {}

    def edited(self, text: str, changes: Mapping[Keys, Any]) -> str:
        """The text with new values at these keys. None removes one."""
        hidden: dict[str, str] = {}
        if ("stations",) not in changes:
            text, hidden = _folded(text, {keys[1] for keys in changes if keys[0] == "stations"})
        blocks = FoldedLists(text)
        changes = {keys: blocks.fold_value(keys, value) for keys, value in changes.items()}
        text = blocks.text
        document = self._last.pop(text) if text in self._last else tomlkit.parse(text)
        for keys, value in changes.items():
            put(document, keys, value)
        text = tomlkit.dumps(document)
        self._last = {text: document}
        return "\n".join(hidden.get(line, line) for line in blocks.unfold(text).split("\n"))
