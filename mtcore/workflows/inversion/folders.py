"""The folders of results, 2D or 3D: where a run keeps its checkpoint, and which earlier results stay beside it."""

import itertools
from collections.abc import Iterable
from pathlib import Path

from mtcore.formats.files import safe_name

CHECKPOINTS = ".checkpoint"


def move_aside(folder: Path) -> Path:
    """To the first free folder of NAME.1, NAME.2 and so on."""
    numbered = (folder.with_name(f"{folder.name}.{number}") for number in itertools.count(1))
    return folder.rename(next(each for each in numbered if not each.exists()))


def kept_beside(parent: Path, runs: Iterable[str]) -> list[str]:
    """The results in `parent` that none of these runs writes to: those set aside, imported, or of deleted runs."""
    taken = {safe_name(name).lower() for name in runs}
    saved = (path.parent.name for path in parent.glob(f"*/{CHECKPOINTS}"))
    return sorted(name for name in saved if name.lower() not in taken)
