"""Reads SEG EDI files, of any dialect."""

import re
from collections.abc import Mapping, Sequence
from math import isfinite, isnan, nan
from pathlib import Path
from typing import Any

import numpy as np

from mtcore.errors import SfericError
from mtcore.findings import Finding
from mtcore.formats.files import head_text, read_text
from mtcore.formats.transfer.checks import check_curves, doubt_position, stated_axes
from mtcore.formats.transfer.edi_conventions import in_our_conventions
from mtcore.formats.transfer.edi_findings import findings_in_prose, split_findings
from mtcore.formats.transfer.edi_section import Section, damage_error, measurement_id
from mtcore.formats.transfer.edi_sensors import stated_sensors
from mtcore.formats.transfer.edi_spectra import spectra_arrays
from mtcore.formats.transfer.edi_syntax import PROGRAM, Block, info_text, split_blocks, unescape, unfold_lines
from mtcore.formats.transfer.numbers import EMPTY, MAX_BYTES, first_number, parse_angle
from mtcore.geography import FOOT
from mtcore.transfer import TransferFunction

_SIGNATURE = re.compile(r"^[ \t]*>[ \t]*(HEAD\b|=(MTSECT|SPECTRASECT|DEFINEMEAS)|FREQ\b.*//)", re.I | re.M)
_NO_NAME = ("", "none", "null", "unknown", "n/a")
_IN_FIELDS = ("DATAID", "LAT", "LONG", "LON", "ELEV", "EMPTY", "UNITS", "SKEWEDAXES")


def detect(path: Path, head: bytes) -> bool:
    return bool(_SIGNATURE.search(head_text(head)))


def _keys(blocks: Sequence[Block], *names: str) -> dict[str, str]:
    return next((block.keys() for block in blocks if block.name in names), {})


def _channels(blocks: Sequence[Block]) -> dict[str, str]:
    """The type of each measurement ID."""
    channels: dict[str, str] = {}
    for options in (block.options() for block in blocks if block.name in ("HMEAS", "EMEAS")):
        channels.setdefault(measurement_id(options.get("ID", "")), options.get("CHTYPE", "").upper().replace("B", "H"))
    return channels


def _position(head: Mapping[str, str], reference: Mapping[str, str], notes: list[str]) -> dict[str, float]:
    """From HEAD, or else from the reference point of the measurements."""
    position = {}
    for field, names in (("latitude", ("LAT",)), ("longitude", ("LONG", "LON"))):
        texts = [keys[key] for keys, ref in ((head, ""), (reference, "REF")) for n in names if (key := ref + n) in keys]
        position[field] = next(filter(isfinite, map(parse_angle, texts)), nan)
        if texts and isnan(position[field]) and texts[0].lower() not in _NO_NAME:
            notes.append(f"the {field} {texts[0]!r:.40} is not an angle; give the position")
    own = first_number(head.get("ELEV"))
    units = head.get("UNITS") if isfinite(own) and "UNITS" in head else reference.get("UNITS")
    scale = FOOT if (units or "").upper() in ("FT", "FEET") else 1.0
    return position | {"elevation": scale * (own if isfinite(own) else first_number(reference.get("REFELEV")))}


def _sections(blocks: Sequence[Block]) -> list[list[Block]]:
    """The blocks of each section, its heading first."""
    sections: list[list[Block]] = [[]]
    for block in blocks:
        if block.name[0] == "=" or (block.name == "FREQ" and any(each.name == "FREQ" for each in sections[-1])):
            sections.append([])
        sections[-1].append(block)
    return sections


def _check_end(blocks: Sequence[Block], notes: list[str]) -> None:
    """A cut in the last number of a file would leave another number."""
    if not blocks or any(block.name == "END" for block in blocks):
        return
    last = blocks[-1]
    words = [word.lstrip("+-") for word in last.split()[2].split()[-3:]]
    if words and not last.text[-1].isspace() and all(len(words[-1]) < len(word) for word in words[:-1]):
        raise damage_error(last.name, "the file ends in the middle of a number")
    notes.append(f"there is no >END, so the file may be cut short after block >{last.name}; compare it with its source")


def _spectra(section: Sequence[Block], channels: Mapping[str, str], empty: float, notes: list[str]) -> dict[str, Any]:
    spectra = [block for block in section if block.name == "SPECTRA"]
    arrays = spectra_arrays(section[0], spectra, channels, empty)
    if (stated := first_number(section[0].options().get("NFREQ"))) > len(spectra):
        cause = f"there are {len(spectra)} of the {stated:g} that NFREQ states"
        if section[-1].name == "SPECTRA":
            raise damage_error("SPECTRA", cause)
        notes.append(f"blocks >SPECTRA: {cause}")
    return arrays


def _arrays(blocks: Sequence[Block], empty: float, notes: list[str]) -> dict[str, Any]:
    """From the first MTSECT with data, or else from spectra."""
    channels, sections = _channels(blocks), _sections(blocks)
    listed = [section for section in sections if any(block.name == "FREQ" for block in section)]
    with_spectra = [section for section in sections if any(block.name == "SPECTRA" for block in section)]
    if (count := max(len(listed), len(with_spectra))) > 1:
        notes.append(f"only the first of {count} data sections is read; export one file for each station")
    if listed:
        arrays = Section(listed[0], empty, notes, stated_sensors(blocks)).arrays(channels)
        if not with_spectra or np.isfinite(arrays["z"]).any():
            return arrays
    if with_spectra:
        return _spectra(with_spectra[0], channels, empty, notes)
    raise SfericError("there is no block >FREQ or >SPECTRA; export the file again")


def _info_and_findings(raw: str, own: bool) -> tuple[str, tuple[Finding, ...]]:
    """Another program's notes are only text, whatever they say."""
    if not own:
        return info_text(raw, own), ()
    raw, findings = split_findings(raw)
    info = info_text(raw, own)
    return info, findings_in_prose(info) if findings is None else findings


def read_edi(path: str | Path) -> TransferFunction:
    """In the stored axes. A stated unit, sign of time or magnetic north is converted to ours."""
    path, notes = Path(path), list[str]()
    blocks, info = split_blocks(text := read_text(path, MAX_BYTES))
    head = _keys(blocks, "HEAD")
    if own := head.get("PROGVERS", "").startswith(PROGRAM):
        blocks, info = split_blocks(unfold_lines(text))
        head = {key: unescape(value) for key, value in _keys(blocks, "HEAD").items()}
    names = (head.get("DATAID", ""), _keys(blocks, "=MTSECT", "=SPECTRASECT", "=EMAPSECT").get("SECTID", ""))
    try:
        arrays = _arrays(blocks, first_number(head.get("EMPTY"), EMPTY), notes)
        _check_end(blocks, notes)
        axes = stated_axes(head.get("SKEWEDAXES", ""))
    except SfericError as error:
        raise error.at(path) from None
    doubts: list[str] = []
    position: dict[str, Any] = _position(head, _keys(blocks, "=DEFINEMEAS"), doubts)
    in_feet = _keys(blocks, "=DEFINEMEAS").get("UNITS", "").upper() in ("FT", "FEET")
    sensors = stated_sensors(blocks, FOOT if in_feet else 1.0)
    info, findings = _info_and_findings(info, own)
    tf = TransferFunction.create(
        names[0] if own and names[0] else next((name for name in names if name.lower() not in _NO_NAME), path.stem),
        **arrays,
        **position,
        info=info,
        findings=findings,
        header={key: value for key, value in head.items() if key not in _IN_FIELDS} | sensors,
        warnings=tuple(notes),
        skewed_axes=axes,
    )
    tf = doubt_position(tf, *doubts)
    units = [block.split()[0].get("UNITS", "") for block in blocks if block.name == "ZXYR"]
    units += [_keys(blocks, name).get("UNITS", "") for name in ("=MTSECT", "HEAD", "=DEFINEMEAS")]
    return check_curves(tf if own else in_our_conventions(tf, *units), path, trust_zeros=own)
