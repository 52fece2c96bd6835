"""Changes values in a TOML document and keeps the rest of it, comments included, as the user wrote it."""

import difflib
from collections.abc import Mapping
from typing import Any

import tomlkit
from tomlkit.items import AoT, Array, InlineTable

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
        del table[key]
    for key, value in wanted.items():
        _put(table, key, value)


def _put(table: Any, key: str, value: Any) -> None:
    old = table.get(key)
    if isinstance(value, list) and value and isinstance(old, Array | AoT):
        _edit_list(old, value)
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
        del table[keys[-1]]
