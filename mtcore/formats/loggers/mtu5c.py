"""A Phoenix MTU-5C or 8A recording: `recmeta.json`, a folder for each channel, and EMpower's calibrations."""

import re
from dataclasses import dataclass, replace
from math import nan
from pathlib import Path
from typing import Any

import numpy as np

from mtcore.errors import SfericError
from mtcore.formats.base import Format, ReadOptions
from mtcore.formats.files import find_file, list_files
from mtcore.formats.loggers import mtu5c_files, sites
from mtcore.formats.loggers.mtu5c_files import Header
from mtcore.formats.loggers.sites import number
from mtcore.formats.response_table import describe_responses
from mtcore.recording import Channel, Recording
from mtcore.response import Response

NAME = "Phoenix MTU-5C"
_META = "recmeta.json"
_COMPONENTS = {"E1": "ex", "E2": "ey", "H1": "hx", "H2": "hy", "H3": "hz"}
_CHANNEL_FOLDER = re.compile(r"\d\d?")
_DATA = re.compile(r"\.(td_\w+|bin)", re.IGNORECASE)
_SUFFIXES = {"receiver": ".rxcal.json", "sensor": ".scal.json"}


@dataclass(frozen=True)
class _Meta:
    """What `recmeta.json` says: the station's name, and the settings of each channel by its number."""

    name: str
    channels: dict[int, dict[str, Any]]


def _detect_meta(path: Path, head: bytes) -> bool:
    return bool(re.search(rb'"name"\s*:\s*"recording"', head[:200])) and b'"chconfig"' in head


def _meta_of(path: Path) -> Path | None:
    folders = (path.parent, sites.above(path.parent))[
        : 1 + bool(_CHANNEL_FOLDER.fullmatch(path.absolute().parent.name))
    ]
    return next((folder / _META for folder in folders if (folder / _META).is_file()), find_file(path.parent, _META))


def _read_meta(path: Path) -> _Meta:
    meta = sites.read_json(path)
    try:
        settings = {each["tag"]: each for each in meta["chconfig"]["chans"]}
        mapped = {int(each["idx"]): each["tag"] for each in meta["channel_map"]["mapping"]}
        channels = {index: settings[tag] for index, tag in mapped.items() if tag in settings}
        return _Meta(str(meta.get("layout", {}).get("Station_Name") or "").strip(), channels)
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError):
        raise SfericError("has no channel_map or chconfig to name the channels by; copy it again", path) from None


def _data_files(path: Path, meta: Path | None) -> list[Path]:
    folder = meta.parent if meta else path.parent
    folders = [folder, *(sites.subfolders(folder, _CHANNEL_FOLDER) if meta else ())]
    files = [file for each in folders for file in list_files(each) if _DATA.fullmatch(file.suffix)]
    return files if path == meta or _DATA.fullmatch(path.suffix) else [path]


def _headers(path: Path, meta: Path | None, warnings: list[str]) -> list[Header]:
    """Those of one recording. Native files count only if one is named, or if there are no others."""
    named = None if path == meta else mtu5c_files.read_header(path)
    files, headers = _data_files(path, meta), []
    decimated = [file for file in files if file.suffix.lower() != ".bin"]
    for file in files if named and named.native else decimated or files:
        try:
            headers.append(mtu5c_files.read_header(file))
        except SfericError as error:
            warnings.append(f"{error} (left out)")
    if not (like := named or next(iter(headers), None)):
        raise SfericError(warnings[0] if warnings else "there are no data files; copy the channels' folders too", path)
    return [h for h in headers if (h.native, h.began, h.site.serial) == (like.native, like.began, like.site.serial)]


def _anchor(path: Path) -> Path:
    if meta := _meta_of(path):
        return meta
    recording = path.name.split("_")[:2]
    return next((file for file in _data_files(path, None) if file.name.split("_")[:2] == recording), path)


def _tables(kind: str, serial: str, began: float, files: list[Path]) -> tuple[Path, dict[str, list[Response]]] | None:
    """A receiver's or a sensor's responses by channel, from its last calibration before the recording."""
    found = []
    for file in (file for file in files if file.name.lower().endswith(_SUFFIXES[kind])):
        content = sites.read_json(file)
        if str(content.get("inst_serial" if kind == "receiver" else "sensor_serial")) == serial:
            age = began - number(content.get("timestamp_utc"), 0)
            found.append(((age < 0, abs(age)), file))
    if not found:
        return None
    file = min(found)[1]
    return file, _read_tables(file)


@sites.per_file(16)
def _read_tables(path: Path) -> dict[str, list[Response]]:
    content = sites.read_json(path)
    try:
        return {each["tag"]: [_response(table, path) for table in each["chan_data"]] for each in content["cal_data"]}
    except (KeyError, TypeError, ValueError, OverflowError):
        raise SfericError("its cal_data are not whole tables; export it again from EMpower", path) from None


def _detect_calibration(path: Path, head: bytes) -> bool:
    return b'"cal_data"' in head and b'"chan_data"' in head


def _read_calibration(path: Path, options: ReadOptions) -> dict[str, Response]:
    tables = _read_tables(path).items()
    if found := {f"{tag} {number}": each for tag, own in tables for number, each in enumerate(own, 1)}:
        return found
    raise SfericError("holds no tables; export it again from EMpower", path)


def _response(table: dict[str, Any], path: Path) -> Response:
    f, magnitude, degrees = rows = np.array([table[key] for key in ("freq_Hz", "magnitude", "phs_deg")], float)
    if rows.ndim != 2 or len(f) < 2 or not ((rows[:2] > 0).all() and (np.abs(rows) < 1e9).all()):
        raise ValueError
    return Response(f, magnitude * np.exp(1j * np.radians(degrees)), source=path.name)


def _low_pass(responses: list[Response], corner: float) -> Response | None:
    """A receiver has a table for each low-pass, which ends within a factor of three above its corner."""
    return next((r for r in responses if r.frequencies is not None and 1 <= r.frequencies.max() / corner < 3), None)


def _channel(
    settings: dict[str, Any], header: Header, files: list[Path], used: list[Path], missing: list[str]
) -> Channel:
    tag, serial = settings["tag"], str(settings.get("serial", ""))
    name = _COMPONENTS[tag]
    if header.native:
        missing.append("the decimated .td files (native .bin files are read as counts only)")
        return Channel(name, 1.0, None, unit="counts")
    receiver = _tables("receiver", header.site.serial, header.began, files)
    shape = receiver and _low_pass(receiver[1].get(tag, []), number(settings.get("lp")) or nan)
    used += [receiver[0]] if receiver and shape else []
    if name[0] == "e":
        dipole = number(settings.get("length1")) + number(settings.get("length2"))
        if not 0.01 < dipole < 1e6:
            missing.append(f"a {_META} with the dipole lengths")
            return Channel(name, 1.0, None, unit="V")
        return Channel(name, 1e6 / dipole, (shape or Response()).scaled(dipole / 1e6), dipole_m=dipole)
    channel = Channel(name, 1.0, None, sensor=f"{settings.get('type_name', '')} {serial}".strip(), unit="V")
    sensor = _tables("sensor", serial, header.began, files)
    coil = next((each for responses in sensor[1].values() for each in responses), None) if sensor else None
    if not (sensor and coil and coil.frequencies is not None):
        missing.append(f"{serial}{_SUFFIXES['sensor']}")
        return channel
    used.append(sensor[0])
    if shape and shape.frequencies is not None:
        f = np.union1d(coil.frequencies, shape.frequencies)
        if (known := np.isfinite(values := coil(f) * shape(f))).sum() < 2:
            raise SfericError(f"shares no frequencies with {shape.source}; use the right files", sensor[0])
        coil = Response(f[known], values[known], source=f"{shape.source} + {coil.source}")
    return replace(channel, response=coil.scaled(1e-3))


def _read(path: Path, options: ReadOptions) -> Recording:
    meta_path, warnings, missing = path if path.suffix.lower() == ".json" else _meta_of(path), list[str](), list[str]()
    meta = _read_meta(meta_path) if meta_path else _Meta("", {})
    headers = _headers(path, meta_path, warnings)
    used = [*([meta_path] if meta_path else []), *(header.path for header in headers)]
    files, channels = sites.calibration_files(used[0], options, (".json",)), {}
    for index, header in {header.channel: header for header in headers}.items():
        settings = meta.channels.get(index, {})
        if meta_path is None:
            channels[index] = Channel(f"ch{index}", 1.0, None, unit="counts" if header.native else "V")
            missing.append(f"{_META}, which names the channels,")
        elif str(settings.get("tag")) in _COMPONENTS:
            channels[index] = _channel(settings, header, files, used, missing)
        else:
            warnings.append(f"{header.path}: channel {settings.get('tag', index)} is left out; E1 to H3 are read")
    if not missing and not any(file.name.lower().endswith(_SUFFIXES["receiver"]) for file in used):
        cure = f"put {headers[0].site.serial}{_SUFFIXES['receiver']} beside the data"
        warnings.append(f"{used[0]}: the receiver's response is taken as flat, which fails near its low-pass; {cure}")
    pieces = [
        piece
        for header in headers
        if header.channel in channels
        for piece in mtu5c_files.read_pieces(header, channels[header.channel], warnings)
    ]
    places = [replace(header.site, name=meta.name) for header in headers]
    return sites.recording_of(NAME, places, pieces, used, warnings, missing)


FORMATS = (
    Format(NAME, "recording", mtu5c_files.detect, _read, _anchor, sites.describe),
    Format(NAME, "recording", _detect_meta, _read, describe=sites.describe),
    Format(f"{NAME} calibration", "calibration", _detect_calibration, _read_calibration, describe=describe_responses),
)
