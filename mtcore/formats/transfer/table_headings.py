"""What the headings of a table of impedances, or of resistivity and phase, stand for."""

import re
from dataclasses import dataclass

from mtcore.formats.table import Table

Role = tuple[str, str, str]
"""The quantity (period, frequency, z, t, rho, phase), the element (xy, x, or empty) and the part (re, im, err, var)."""

_PARTS = {"re": "real|riil|re|r", "im": "imaginary|imajiner|imag|im|i", "var": "variance|var", "abs": "abs|mag|amp"}
_PARTS["err"] = "error|err|stdev|std|sd|sigma|galat|delta|d"
_QUANTITIES = {
    "period": "periode|perioda|periods?|per",
    "frequency": "frequency|frequencies|frekuensi|freq|frek|f",
    "rho": "(?:apparent|app|a)?(?:resistivity|resistivitas|tahananjenis|rho|res|ρ)(?:apparent|app|semu|a)??",
    "phase": "z?(?:phase|fasa|fase|phi|phs|pha|ph|φ|ϕ)",
    "z": "impedance|impedansi|z",
    "t": "tipper|tip|tz|t",
}
_ELEMENT = "(xx|xy|yx|yy|te|tm|det|x|y)?"
_PART = f"({'|'.join(_PARTS.values())})?"
_UNIT = "(ohmm|ohms?|mvkmnt|degrees?|deg|derajat|m?rad|[km]?hz|m?s|sec|exp)?"
_BEFORE = f"(log10|log)?{_PART}(?:z(?=[xy][xy][pf]))?{_ELEMENT}"  # with the z of Zxy phase
_FORMS = {
    quantity: re.compile(f"{_BEFORE}(?:{names}){_PART}{_ELEMENT}{_PART}{_UNIT}")
    for quantity, names in _QUANTITIES.items()
}
_ELEMENTS = {"period": ("",), "frequency": ("",), "z": ("xx", "xy", "yx", "yy"), "t": ("x", "y")}
_ELEMENTS |= dict.fromkeys(("rho", "phase"), ("", *_ELEMENTS["z"]))
_MODES = {"te": "xy", "tm": "yx", "det": ""}


@dataclass(frozen=True)
class Heading:
    """`unit` is as written. A `logarithm` is to base 10."""

    column: int
    unit: str
    logarithm: bool = False


def _parse(text: str) -> tuple[Role, str, bool] | None:
    bare = re.sub(r"[\W_]|mod[ae](?![a-z])", "", text[:80].lower())
    for quantity, form in _FORMS.items():
        if found := form.fullmatch(bare):
            parts, elements = (list(filter(None, found.group(*groups))) for groups in ((2, 4, 6), (3, 5)))
            element = _MODES.get("".join(elements), "".join(elements))
            part = next((name for name, words in _PARTS.items() if re.fullmatch(words, "".join(parts))), "")
            fits = bool(part) if quantity in "zt" else not parts or (part == "err" and quantity in ("rho", "phase"))
            if fits and element in _ELEMENTS[quantity]:
                return (quantity, element, part), found[7] or "", bool(found[1])
    period = re.fullmatch("(log10|log)?ts?", bare)
    return (("period", "", ""), "", bool(period[1])) if period else None


def headings(table: Table) -> dict[Role, list[Heading]]:
    """The columns of each role. What stands in brackets may be a unit, or a name as in Re(Zxy)."""
    found: dict[Role, list[Heading]] = {}
    for column, (name, unit, label) in enumerate(zip(table.names, table.units, table.labels, strict=True)):
        whole = _parse(label)
        if whole and not (unit and whole[1]):
            found.setdefault(whole[0], []).append(Heading(column, whole[1] or unit * (unit not in label), whole[2]))
        elif own := _parse(name):
            found.setdefault(own[0], []).append(Heading(column, unit or own[1], own[2]))
    return found


def holds_impedance(roles: dict[Role, list[Heading]]) -> bool:
    return any(quantity == "z" and part in ("re", "im") for quantity, _, part in roles)


def holds_curves(table: Table) -> bool:
    """Whether it has periods or frequencies, with Z, a tipper, or resistivity and phase."""
    roles = headings(table)
    quantities = {quantity for quantity, _, part in roles if part in ("", "re", "abs")}
    return bool(quantities & {"period", "frequency"} and (quantities & {"z", "t"} or quantities >= {"rho", "phase"}))
