"""Station names as ModEM needs them: one word of at most 12 characters, each its station's alone."""

import re
from collections.abc import Sequence
from itertools import count, product
from pathlib import Path
from string import ascii_lowercase

from mtcore.formats.table_writer import write_table

CODE_LENGTH = 12


def _shortened(name: str, length: int) -> str:
    """The longest word loses letters first, then the separators go. Digits go last, from the left."""
    while len(name) > length:
        word = max(re.finditer(r"[A-Za-z]{2,}", name), key=lambda found: len(found[0]), default=None)
        spare = word or re.search(r"(?<!\d)[_.-]|[_.-](?!\d)", name) or re.search(r"^.", name)
        assert spare
        name = name[: spare.end() - 1] + name[spare.end() :]
    return name


def codes_of(names: Sequence[str]) -> list[str]:
    """Names that fit are kept. A code that is taken gains a letter, as a number could be another station's."""
    plain = [re.sub(r"[^A-Za-z0-9_.-]", "_", name[-200:]) or "site" for name in names]
    codes: dict[int, str] = {}
    for at in sorted(range(len(names)), key=lambda at: plain[at] != names[at] or len(plain[at]) > CODE_LENGTH):
        endings = (f"_{''.join(end)}" if end else "" for n in count() for end in product(ascii_lowercase[1:], repeat=n))
        offers = (_shortened(plain[at], CODE_LENGTH - len(ending)) + ending for ending in endings)
        codes[at] = next(code for code in offers if code not in codes.values())
    return [codes[at] for at in range(len(names))]


def names_path(data: Path) -> Path:
    return data.with_name(f"{data.stem}.names.csv")


def write_names(names: Sequence[str], data: Path) -> list[Path]:
    """Write each code's station beside a data file, if any differs or an earlier list is there. Gives that file."""
    codes, path = codes_of(names), names_path(data)
    if codes == list(names) and not path.exists():
        return []
    write_table(path, {"modem_code": codes, "station": list(names)})
    return [path]
