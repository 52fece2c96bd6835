"""Units that the lines above a time series' header give."""

import re
from collections.abc import Mapping

from mtcore.formats.table import Table

_SUBJECT = r"(?:[ehb][-_]?[xyz]|[ehb]|(?:electric|telluric|magnetic)(?:al|s)?)(?!\w)"
_UNIT = r"(?<![\w/])(?:[mµμu]?V ?/ ?k?m|[npµμu]T|(?-i:T)|nanotesla|gamma|[mµμu]?V|m?A/m|counts)(?![\w/])"
_STATEMENT = re.compile(
    rf"(?<![\w/])((?:{_SUBJECT}(?:[\s,&/]|and\b)*){{1,6}})(?:[\s-]*(?:fields?|channels?|units?|are|is)\b){{0,3}}"
    rf"\s*(?:\b(?:in|en|em|dalam)\b|[:=(\[（])\s*({_UNIT})",
    re.IGNORECASE,
)
_LIST = re.compile(r"\W*(?:units?|satuan|unidades|unités|einheiten)\b", re.IGNORECASE)
_OTHER_UNIT = re.compile(rf"(?<!\d )(?!T\b){_UNIT}", re.IGNORECASE)  # after a number, it is that number's


def _covers(subjects: str, name: str) -> bool:
    for subject in re.findall(rf"\b{_SUBJECT}", subjects.lower()):
        kind = "e" if subject[0] in "et" else "h"
        if name[0] == kind and (len(subject) not in (2, 3) or subject[-1] == name[1]):
            return True
    return False


def title_unit(table: Table, name: str, factors: Mapping[str, float]) -> str:
    """The one unit that the title gives a channel, or nothing. `factors` take its field's units to mV/km or nT."""

    def factor(unit: str) -> float | None:
        return factors.get(unit.lower().replace(" ", ""))

    stated, mentioned = list[str](), list[str]()
    for line in table.preamble[-100:]:
        if table.has_header and all(label in line for label in table.labels):
            continue
        found = _STATEMENT.findall(line[:500])
        stated += [unit for subjects, unit in found if _covers(subjects, name) and (factor(unit) or "T" not in unit)]
        others = filter(factor, _OTHER_UNIT.findall(_STATEMENT.sub(";", line[:500])))
        (stated if _LIST.match(line) else mentioned).extend(others)
    units = {factor(unit) or unit: unit for unit in stated + mentioned}
    usual, kind = ("mV/km", "E") if name[0] == "e" else ("nT", "H")
    if units.keys() <= {1}:
        return ""
    if stated and len(units) == 1:
        if factor(stated[0]):  # other units are reported as uncalibrated
            table.notes.append(f"{table.path}: {kind} is read in {stated[0]}, as the title says")
        return stated[0]
    other = next(unit for size, unit in units.items() if size != 1)
    table.notes.append(
        f"{table.path}: the title names {other}, but {kind} is read in {usual}; "
        f"to apply it, head the columns as in {name[0]}x ({other})"
    )
    return ""
