"""Which column of an array is which channel."""

import re
from collections.abc import Sequence
from pathlib import Path

from mtcore.errors import SfericError
from mtcore.formats.base import ReadOptions
from mtcore.recording import COMPONENTS, Channel

# Factors to mV/km and nT.
_UNITS = {
    "e": {"mv/km": 1, "uv/m": 1, "µv/m": 1, "μv/m": 1, "microvoltpermeter": 1, "mv/m": 1e3, "v/km": 1e3, "v/m": 1e6},
    "h": {"nt": 1, "nanotesla": 1, "gamma": 1, "pt": 1e-3, "ut": 1e3, "µt": 1e3, "μt": 1e3, "t": 1e9},
}


def component(name: str) -> str | None:
    """`hx` for `Bx`, `HX` or `hx_nT`; None for a name that is no component."""
    found = re.fullmatch(r"([ehb][xyz])(?:[_/\s].*)?", name.lower())
    known = found[1].replace("b", "h") if found else None
    return known if known in COMPONENTS else None


def channel_in(name: str, unit: str = "", sign: float = 1.0) -> Channel:
    """A channel whose numbers are in `unit`. It is uncalibrated if that is no unit of a field."""
    factor = _UNITS[name[0]].get(unit.lower().replace(" ", "")) if unit else 1
    if factor is None:
        return Channel(name, sign, response=None, unit=unit)
    return Channel(name).times(sign * factor)


def named_channels(names: Sequence[str], width: int, path: Path) -> dict[int, Channel]:
    """Channels by column, from the user's list."""
    if not names:
        raise SfericError(f"the file does not name its {width} columns; give --channels, such as ex,ey,hx,hy,hz", path)
    if len(names) != width:
        raise SfericError(
            f"there are {width} columns, but --channels names {len(names)}; name each, with _ to skip one", path
        )
    channels: dict[int, Channel] = {}
    for column, given in enumerate(names):
        if given == "_":
            continue
        name = component(given.lstrip("+-"))
        if name is None or name in (channel.name for channel in channels.values()):
            raise SfericError(f"--channels has {given!r}; use each of ex, ey, hx, hy, hz at most once", path)
        channels[column] = channel_in(name, sign=-1.0 if given.startswith("-") else 1.0)
    if not channels:
        raise SfericError("--channels skips every column; name at least one", path)
    return channels


def given_rate(options: ReadOptions, path: Path) -> float:
    if options.rate is None:
        raise SfericError("the file has no times, so its sample rate is unknown; give --rate HZ", path)
    return options.rate
