"""What another program states of its unit, its sign of time and its north: in HEAD, in INFO or above a table."""

import re
from dataclasses import replace
from math import isnan

from mtcore.findings import Code, Finding
from mtcore.formats.table import parse_degrees
from mtcore.formats.transfer.numbers import first_number
from mtcore.formats.transfer.signs import suggested_flip
from mtcore.formats.transfer.units import FIELD, in_field_units, unit_named
from mtcore.transfer import TransferFunction

_SIGN = r"(?:sign|time)[ _]?(?:convention|dependence)"
_FRAME = r"coord(?:inate)?[ _]?sys(?:tem)?"
_UNIT = r"(?:(?:(?:z|impedance)[ _.]?)?units?|satuan(?: z| impedansi)?|(?:z|impedances?|impedansi)(?: is| are)?)"
_DECLINATION = r"(?:station\.)?(?:location\.|magnetic[ _])?(?:decl(?:ination)?|deklinasi)(?:\.value)?"
_MAGNETIC_NORTH = re.compile(r"magnetic north|utara magnet|reference_frame\W+geomagnetic", re.IGNORECASE)
_MINUS = re.compile(r"-$|minus|negative|e(xp)?\W*?[-−]\s*[ij]|[-−]\s*[ij]\W*(w|ω|omega)", re.IGNORECASE)


def _line(key: str) -> re.Pattern[str]:
    """A key of the transfer function itself, and not of a channel or of the measurement."""
    said = r"(?:[=:]|(?<= )(?:in|dalam) )"
    return re.compile(rf'^([ \t"]*(?:transfer_function\.)?{key}[ \t"]*{said}[ \t"]*)([^"\n]*)', re.I | re.M)


def _stated(tf: TransferFunction, key: str) -> list[str]:
    """HEAD's value first."""
    head = [value for name, value in tf.header.items() if re.fullmatch(key, name, re.IGNORECASE)]
    return head + [found[2].strip() for found in _line(key).finditer(tf.info) if found[2].strip()]


def _restated(tf: TransferFunction, key: str, value: str) -> TransferFunction:
    """So that a file written from it tells the truth."""
    header = {name: value if re.fullmatch(key, name, re.IGNORECASE) else old for name, old in tf.header.items()}
    return replace(tf, header=header, info=_line(key).sub(lambda found: found[1] + value, tf.info))


def _in_our_unit(tf: TransferFunction, units: tuple[str, ...]) -> TransferFunction:
    unit = next(filter(None, map(unit_named, (*units, *_stated(tf, _UNIT)))), FIELD)
    return tf if unit == FIELD else _restated(in_field_units(tf, unit), _UNIT, "[mV/km]/[nT]")


def _in_our_sign(tf: TransferFunction) -> TransferFunction:
    """Phases that lie in our quadrants already outweigh the statement, which converters leave behind."""
    if not _MINUS.match(next(iter(_stated(tf, _SIGN)), "")):
        return tf
    tf = _restated(tf, _SIGN, r"exp(+i\omega t)")
    turned = replace(tf, z=tf.z.conj(), tipper=tf.tipper.conj())
    if suggested_flip(tf) == () != suggested_flip(turned):
        return tf.warned("the file states exp(-iωt), but its phases are those of exp(+iωt), and are left so")
    return turned.warned("the values are conjugated, because the file states exp(-iωt)")


def _declination(text: str) -> float:
    """Degrees east, from `-8.5`, `8.5 W` or `8°30' E`; NaN if the text is none."""
    try:
        return parse_degrees(text)
    except ValueError:
        degrees = first_number(re.sub(r"[°A-Za-z]+$|°", " ", text))
        return -abs(degrees) if re.search(r"(?i)W(est)?$", text) else degrees


def _with_doubtful_north(tf: TransferFunction, doubt: str) -> TransferFunction:
    text = f"{doubt} give the true bearing of its x axis"
    return replace(
        tf.warned(text), findings=(*tf.findings, Finding("file", text, True, Code.FILE, "overrides.hx_azimuth"))
    )


def _from_true_north(tf: TransferFunction) -> TransferFunction:
    """Notes on how the sensors were laid do not tell whether the data were turned since."""
    frame = next(iter(_stated(tf, _FRAME)), "").lower()
    if not frame and _MAGNETIC_NORTH.search(tf.info):
        return _with_doubtful_north(
            tf, "its notes speak of magnetic north, but no declination is added; if one is due,"
        )
    if "magnetic" not in frame:
        return tf
    declination = _declination(next(iter(_stated(tf, _DECLINATION)), ""))
    if isnan(declination) or not 0 < abs(declination) <= 180:
        return _with_doubtful_north(tf, "its bearings are from magnetic north, and it states no declination;")
    tf = replace(tf, rotation=tf.rotation + declination, tipper_rotation=tf.tipper_rotation + declination)
    note = f"its bearings are from magnetic north, so its declination of {declination:g}° is added to them"
    return _restated(tf, _FRAME, "geographic").warned(note)


def in_our_conventions(tf: TransferFunction, *units: str) -> TransferFunction:
    """In (mV/km)/nT, for exp(+iωt), with bearings from true north. `units` are what the blocks and HEAD state."""
    return _from_true_north(_in_our_sign(_in_our_unit(tf, units)))
