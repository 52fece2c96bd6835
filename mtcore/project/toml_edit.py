"""Changes values in a TOML document and keeps the rest of it, comments included, as the user wrote it."""

import difflib
from collections.abc import Mapping
from typing import Any

import tomlkit
from tomlkit.items import AoT, Array, Comment, InlineTable, Null, Table, Whitespace

Keys = tuple[str, ...]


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


def _edit_list(items: Array | AoT, wanted: list[Any]) -> None:
    """Items that stay keep their comments."""
    before, after = (
        [repr(sorted(v.items())) if isinstance(v, dict) else repr(v) for v in side] for side in (items.unwrap(), wanted)
    )
    for action, first, stop, new_first, new_stop in reversed(
        difflib.SequenceMatcher(None, before, after).get_opcodes()
    ):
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
