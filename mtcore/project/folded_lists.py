"""Keeps an edit quick where one list is long, as that of the rejected intervals may be.

The list's lines are cut into blocks. A block is parsed once, and is hidden from the editor while it does not change.
"""

import functools
import re
import zlib
from collections.abc import Iterator, Mapping
from typing import Any

import tomli

_BLOCK_LINES = 40  # on average; tomlkit takes about 1 ms over a line
_FEWEST_LINES = 10
_ITEM_LINES = re.compile(r"^(?:[ \t]*+\{[^{}\n#]*+\},\n)++", re.MULTILINE)
"""Lines together that are one inline table each, with no comment."""
_STUB_LINE = re.compile(r'(?:    )?"\\u0000 (\d+)",?')
_STUB = "\0 "


def _blocks_of(lines: list[str]) -> Iterator[str]:
    """A line's own content says whether it ends a block, so that one more line changes only one block."""
    start = 0
    for stop, line in enumerate(lines, 1):
        if stop == len(lines) or zlib.crc32(line.encode(errors="replace")) % _BLOCK_LINES == 0:
            yield "\n".join(lines[start:stop])
            start = stop


@functools.lru_cache(4096)
def _items(block: str) -> list[Any]:
    """Shared between callers, which must not change them."""
    return tomli.loads(f"items = [{block}]")["items"]


def _number(item: Any) -> int | None:
    """Of the block that an item stands for, if it is a stub."""
    return int(item.removeprefix(_STUB)) if isinstance(item, str) and item.startswith(_STUB) else None


class FoldedLists:
    """A TOML document in which each block has become one string, its stub."""

    def __init__(self, text: str) -> None:
        self._blocks: list[str] = []
        self._opened: set[int] = set()
        self._expanded = 0
        self._folded = text if "\\u0000 " in text else _ITEM_LINES.sub(self._stubs, text)

    def _stubs(self, found: re.Match[str]) -> str:
        if found[0].count("\n") < _FEWEST_LINES:
            return found[0]
        first = len(self._blocks)
        self._blocks += _blocks_of(found[0].split("\n")[:-1])
        return "".join(f'    "\\u0000 {number}",\n' for number in range(first, len(self._blocks)))

    @functools.cached_property
    def _table(self) -> dict[str, Any]:
        return tomli.loads(self._folded)

    def parsed(self) -> dict[str, Any]:
        """What `tomli.loads` gives for the whole text. An item of an unchanged block is the same object each time."""
        if not self._blocks:
            return self._table
        try:
            self._expanded = 0
            table = self._expand(self._table)
            if self._expanded == len(self._blocks):  # else some lines lay within a string
                return table
        except tomli.TOMLDecodeError:
            pass  # it is raised again, with its true line
        return tomli.loads(self.unfold(self._folded))

    def _expand(self, value: Any) -> Any:
        if isinstance(value, dict):
            return {key: self._expand(item) for key, item in value.items()}
        if not isinstance(value, list):
            return value
        items = []
        for item in value:
            if (number := _number(item)) is None:
                items.append(self._expand(item))
            else:
                items += _items(self._blocks[number])
                self._expanded += 1
        return items

    def fold_value(self, keys: tuple[str, ...], value: Any) -> Any:
        """A new value for `keys`, with stubs for the blocks that it keeps. The others are opened for editing."""
        old: Any = self._table if self._blocks else None
        for key in keys:
            old = old.get(key) if isinstance(old, Mapping) else None
        if isinstance(old, Mapping) and isinstance(value, Mapping):
            return {key: self.fold_value((*keys, key), item) for key, item in value.items()}
        return self._fold_list(old, value) if isinstance(old, list) and isinstance(value, list) else value

    def _fold_list(self, old: list[Any], wanted: list[Any]) -> list[Any]:
        folded, done = [], 0
        for stub in old:
            if (number := _number(stub)) is None:
                continue
            items = _items(self._blocks[number])
            if (start := _find(items, wanted, done)) is None:
                self._opened.add(number)
            else:
                folded += [*wanted[done:start], stub]
                done = start + len(items)
        return folded + wanted[done:]

    @property
    def text(self) -> str:
        """With only the opened blocks written out."""
        opened = {str(number): self._blocks[number] for number in self._opened}
        return _STUB_LINE.sub(lambda stub: opened.get(stub[1], stub[0]), self._folded)

    def unfold(self, text: str) -> str:
        """An edited `text`, with every block written out."""
        return _STUB_LINE.sub(lambda stub: self._blocks[int(stub[1])], text) if self._blocks else text


def _find(items: list[Any], within: list[Any], first: int) -> int | None:
    """Where `items` stand together, at `first` or later."""
    try:
        start = within.index(items[0], first)
    except ValueError:
        return None
    return start if within[start : start + len(items)] == items else None
