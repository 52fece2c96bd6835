"""Gives stations their positions from a table."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from math import isnan
from typing import TYPE_CHECKING, Any

from mtcore.formats.transfer.checks import with_position
from mtcore.project.file import Changes, Project
from mtcore.transfer import TransferFunction

if TYPE_CHECKING:
    from mtcore.formats.positions import Position


def loosely(name: str) -> str:
    """MT-01, mt_1 and MT 001 are one name. 1-11 and 11-1 are two."""
    return " ".join(
        word.lstrip("0") or "0" for word in re.findall(r"\d+|[^\W\d_]+", unicodedata.normalize("NFC", name).casefold())
    )


def _list_names(names: Sequence[str]) -> str:
    return ", ".join(names[:8]) + (f" and {len(names) - 8} more" if len(names) > 8 else "")


def match_positions(positions: "Sequence[Position]", names: Sequence[str]) -> "tuple[dict[str, Position], list[str]]":
    """Each station's row, and notes on those without. A name spelt otherwise matches only if no other could."""
    exact = {each.station: each for each in positions}
    loose = {loosely(each.station): each for each in positions}
    in_table, in_survey = Counter(map(loosely, exact)), Counter(map(loosely, set(names)))
    found = {
        name: exact.get(name) or loose[key]
        for name in names
        if name in exact or in_table[key := loosely(name)] == in_survey[key] == 1
    }
    absent = [name for name in names if name not in found]
    spare = [each.station for each in positions if each not in found.values()]
    notes = [f"not in the table, and left as they are: {_list_names(absent)}"] if absent else []
    return found, notes + ([f"in the table, but no station has that name: {_list_names(spare)}"] if spare else [])


def _values(position: "Position") -> dict[str, Any]:
    """To a millimetre. A missing elevation leaves the station's own."""
    values = {"latitude": round(position.latitude, 8), "longitude": round(position.longitude, 8)}
    return values | ({} if isnan(position.elevation) else {"elevation": round(position.elevation, 3)})


def position_changes(project: Project, positions: "Sequence[Position]") -> tuple[Changes, list[str], list[str]]:
    """The edit that stores the positions as overrides, the stations that it moves, and notes."""
    found, notes = match_positions(positions, project.names)
    changes = {("stations", name, "overrides", k): v for name, each in found.items() for k, v in _values(each).items()}
    return dict(changes.items()), list(found), notes


def place_stations(
    stations: Sequence[TransferFunction], positions: "Sequence[Position]"
) -> tuple[list[TransferFunction], list[str]]:
    """The stations with their positions from the table, and notes."""
    found, notes = match_positions(positions, [tf.station for tf in stations])
    return [with_position(tf, _values(found[tf.station])) if tf.station in found else tf for tf in stations], notes
