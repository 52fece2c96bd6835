"""Reads the Z-files of EMTF: .zss, .zrr and .zmm."""

import re
from math import nan
from pathlib import Path

import numpy as np

from mtcore.errors import SfericError, about
from mtcore.formats.files import head_text, read_text
from mtcore.formats.transfer.checks import check_curves, doubt_position, sensor_axes
from mtcore.formats.transfer.numbers import MAX_BYTES, deviation, first_number, parse_numbers
from mtcore.transfer import TransferFunction

_COUNTS = re.compile(r"number of channels[ \t]*(\d{1,3})[ \t]+number of frequencies[ \t]*(\d{1,9})", re.I)
_PLACE = re.compile(r"coordinate[ \t]*(-?[\d.]+)[ \t]*(-?[\d.]+)(?:[ \t]*declination[ \t]*(\S+))?", re.I)
_CHANNEL = re.compile(r"^[ \t]*\d+[ \t]+(-?[\d.]+)[ \t]+-?[\d.]+[ \t](.*?)([HBE][XYZ])\S*[ \t]*$", re.I | re.M)
_PERIOD = re.compile(r"^[ \t]*period[ \t]*:", re.I | re.M)
# EMTF's multi-station program writes Covaraince.
_PART = re.compile(r"Transfer Functions?|Inverse Coherent Signal Power Matrix|Residual Covar[a-z]*", re.I)
_OUTPUTS = ("EX", "EY", "HZ")


def detect(path: Path, head: bytes) -> bool:
    return bool(_COUNTS.search(head_text(head)[:4000].replace("\xa0", " ")))


def _period(text: str, outputs: int) -> tuple[float, np.ndarray, np.ndarray]:
    """The period, and the transfer function (outputs, 2) with its variance."""
    heading, *parts = _PART.split(text)
    try:
        numbers = [parse_numbers(part) for part in parts]
        if [len(each) for each in numbers] != [4 * outputs, 6, outputs * (outputs + 1)]:
            raise ValueError("it does not hold three whole matrices")
    except ValueError as error:
        raise SfericError(f"block of period {first_number(heading):g} s: {error}; export the file again") from None
    values, signal, residual = (each.view(complex) for each in numbers)
    diagonal = np.cumsum(np.arange(1, outputs + 1)) - 1  # of a lower triangle by rows
    return first_number(heading), values.reshape(outputs, 2), np.outer(residual[diagonal].real, signal[[0, 2]].real)


def _sites(channels: list[tuple[str, float, str]], name: str) -> dict[str, dict[str, int]]:
    """Each station's outputs by type, the header's own first. Site labels count only where a type repeats."""
    several = len({kind for kind, _, _ in channels[2:]}) < len(channels) - 2
    sites: dict[str, dict[str, int]] = {}
    for output, (kind, _, site) in enumerate(channels[2:]):
        if kind in _OUTPUTS:
            sites.setdefault(site if several and site else name, {}).setdefault(kind, output)
    own = next((site for site in (name, channels[0][2]) if site in sites), next(iter(sites), name))
    return {name: sites.pop(own, {})} | sites


def _parse(text: str, name: str) -> list[TransferFunction]:
    header, *blocks = _PERIOD.split(text)
    counts, place = _COUNTS.search(header), _PLACE.search(header)
    channels = [
        (kind.upper().replace("B", "H"), first_number(at), site.strip()) for at, site, kind in _CHANNEL.findall(header)
    ]
    if counts is None or not 3 <= len(channels) == int(counts[1]):
        raise SfericError("the header does not list each of its channels; export the file again")
    if not 0 < len(blocks) >= int(counts[2]):
        raise SfericError(f"holds {len(blocks)} of the {counts[2]} periods that its header states; copy it again")
    periods, *matrices = (np.array(each) for each in zip(*(_period(b, len(channels) - 2) for b in blocks), strict=True))
    above = header[: place.start() if place else counts.start()].rstrip().split("\n")
    name = re.sub(r"(?i)^\s*station\s*:", "", above[-1] if len(above) > 2 else "").strip() or name
    latitude, longitude, declination = map(first_number, place.groups()) if place else (nan, nan, nan)
    sites, hx, stations = _sites(channels, name), channels[0][1], []
    left_out = len(channels) - 2 - sum(map(len, sites.values()))
    notes = [f"{left_out} output channels beyond each station's Ex, Ey and Hz are left out"] if left_out else []
    for site, outputs in sites.items():
        values, variance = np.full((len(blocks), 3, 2), nan, complex), np.full((len(blocks), 3, 2), nan)
        for kind, output in outputs.items():
            values[:, _OUTPUTS.index(kind)], variance[:, _OUTPUTS.index(kind)] = (each[:, output] for each in matrices)
        bearings = {kind: channels[2 + output][1] for kind, output in outputs.items()}
        rotation, axes = sensor_axes(bearings.get("EX", hx), bearings.get("EY", hx + 90), hx, channels[1][1])
        borrowed = f"{site} has the H of {name}, and no position; give it"
        tf = TransferFunction.create(
            site,
            periods,
            values[:, :2],
            z_err=deviation(variance[:, :2]),
            tipper=values[:, 2],
            tipper_err=deviation(variance[:, 2]),
            rotation=rotation + np.nan_to_num(declination),  # azimuths are from magnetic north
            latitude=latitude if site == name else nan,
            longitude=longitude if site == name else nan,
            info="\n".join(line.strip() for line in header.strip().split("\n")),
            warnings=tuple(notes) if site == name else (),
            skewed_axes=axes,
        )
        stations.append(tf if site == name else doubt_position(tf, borrowed))
    return stations


def stations_of_z_file(path: Path) -> list[TransferFunction]:
    """The header's station, and then the others whose channels a multi-station file predicts from its H."""
    text = read_text(path, MAX_BYTES).replace("\xa0", " ")
    with about(path):
        return [check_curves(tf, path) for tf in _parse(text, path.stem)]


def read_z_file(path: str | Path) -> TransferFunction:
    """The header's station, in the axes of the sensors, as it is stored."""
    first, *others = stations_of_z_file(Path(path))
    names = ", ".join(tf.station for tf in others)
    return first.warned(f"{Path(path).name}: it also holds {names}; export it as EDIs to use them") if others else first
