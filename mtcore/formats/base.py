"""What every file format provides."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from mtcore.errors import SfericError
from mtcore.settings import Settings, setting
from mtcore.utc import Utc

Kind = Literal[
    "recording", "transfer function", "calibration", "sounding", "grid", "readings", "set of stations", "3D model"
]
HEAD_BYTES = 16384
"""How much of a file's start a format is detected by."""
# A format's `priority` says what its `detect` goes by. A few are added where it is a special case of another format.
BY_SIGNATURE = 100  # a mark that only this format has
BY_HEADINGS = 50  # a table, told by its columns
BY_NUMBERS = 0  # any columns of numbers


class BareArrayError(SfericError):
    """An array that needs its rate or channels to be given. `shape` is its columns and samples."""

    def __init__(
        self, message: str, path: Path | None = None, columns: int = 0, samples: int = 0, *, setting: str = ""
    ) -> None:
        super().__init__(message, path, setting=setting)
        self.shape = (columns, samples)


@dataclass(frozen=True, kw_only=True)
class TextOptions(Settings):
    """Settles what a table's own content leaves ambiguous."""

    decimal: str = setting("auto", choices=("auto", "point", "comma"), help="The decimal mark in text tables")
    dates: str = setting(
        "auto",
        choices=("auto", "dmy", "mdy", "ymd", "serial", "seconds"),
        help="Order of day, month and year in dates; or whether plain numbers are a spreadsheet's dates or seconds",
    )
    sheet: str = setting("", help="The name or number of the workbook's sheet to read")


@dataclass(frozen=True, kw_only=True)
class ReadOptions(TextOptions):
    """What a recording's files do not say themselves."""

    rate: float | None = setting(None, unit="Hz", low=1e-6, high=1e7, help="Sample rate of a bare array")
    channels: tuple[str, ...] = setting(
        (), help="Columns of a bare array, such as hx hy hz -ex -ey; a minus flips one, and _ skips one"
    )
    start: Utc | None = setting(None, help="Time of a bare array's first sample")
    calibration: str = setting("", help="A folder of calibrations or a response table, if not beside the data")
    survey: str = setting("", help="The folder whose whole tree is searched for calibrations, if not the project's")
    phoenix_flip: bool = setting(True, help="Negate E of Phoenix MTU-5/5A files, as their polarity needs")
    phoenix_contact: bool = setting(True, help="Correct E of Phoenix MTU-5A files for the contact resistance")
    station: str = setting("", help="The station to read from a file that holds several, such as an MTH5 file")
    lemi_e_unit: str = setting(
        "auto",
        choices=("auto", "mv/km", "mv", "uv"),
        help="What E is in a LEMI-424 file; auto takes mV/km and warns, and a voltage needs the dipole lengths",
    )
    declination: float | None = setting(
        None, unit="degrees", low=-180, high=180, help="Added to the files' bearings, in place of their own; east is +"
    )
    hx_coil: str = setting("", help="Serial of the coil on hx, where the files name a wrong one")
    hy_coil: str = setting("", help="Serial of the coil on hy, where the files name a wrong one")
    hz_coil: str = setting("", help="Serial of the coil on hz, where the files name a wrong one")

    def coil(self, name: str, recorded: str) -> str:
        """The serial of the coil on channel `name`: the corrected one, or else the one that was `recorded`."""
        return getattr(self, f"{name}_coil", "").strip() or recorded


def _never(path: Path, head: bytes) -> bool:
    return False


def _unreadable(path: Path, options: ReadOptions) -> Any:
    raise SfericError("this format is only written; give the file that it was made from", path)


@dataclass(frozen=True)
class Format:
    """A file format.

    `detect(path, head)` judges by content: `head` is the file's first bytes. `read(path, options)`
    returns the type of its `kind`. `anchor(path)` gives the one file or folder that stands for all the files
    of a recording. `describe(value)` gives the facts that `sferic info` adds for this format.
    `is_bare(path)` says that a file does not name its channels, so that it may as well be a log.
    `parts(anchor)` lists the files that hold the samples.
    `stations(path)` names the stations of a file that can hold several; `options.station` picks one.

    `write(value, path)` writes the format, for an output that ends in one of `suffixes`. Where formats share a suffix,
    `variant` is the name that picks this one. Of the formats that detect one file, or that write one suffix, the one
    with the highest `priority` is taken. A format that is only written has no `detect` and no `read`.
    """

    name: str
    kind: Kind
    detect: Callable[[Path, bytes], bool] = _never
    read: Callable[[Path, ReadOptions], Any] = _unreadable
    anchor: Callable[[Path], Path] = Path
    describe: Callable[[Any], dict[str, Any]] = lambda value: {}
    parts: Callable[[Path], list[Path]] = lambda path: [path]
    stations: Callable[[Path], list[str]] = lambda path: []
    write: Callable[[Any, Path], object] | None = None
    suffixes: tuple[str, ...] = ()
    variant: str = ""
    priority: int = BY_SIGNATURE
    is_bare: Callable[[Path], bool] = lambda path: False


def by_priority(formats: Iterable[Format]) -> list[Format]:
    return sorted(formats, key=lambda format_: -format_.priority)


def require_suffix(path: Path, suffixes: Sequence[str], what: str = "this") -> None:
    """Refuse an output whose suffix is none of these, so that no file's name belies its content."""
    if path.suffix.lower() not in suffixes:
        given = f"as {path.suffix}" if path.suffix else "without a suffix"
        raise SfericError(f"{what} cannot be written {given}; use one of {', '.join(suffixes)}", path)


def choose_writer(formats: Iterable[Format], kind: Kind, path: Path, variant: str = "") -> Format:
    """The format of this kind that `variant` names, or else the one that claims the suffix of `path`."""
    writers = [format_ for format_ in by_priority(formats) if format_.kind == kind and format_.write]
    what = kind if kind == "readings" else f"a {kind}"
    if not variant:
        require_suffix(path, list(dict.fromkeys(suffix for each in writers for suffix in each.suffixes)), what)
        return next(format_ for format_ in writers if path.suffix.lower() in format_.suffixes)
    named = {format_.variant: format_ for format_ in writers if format_.variant}
    if variant.lower() not in named:
        cure = f"choose one of {', '.join(named)}" if named else "let the suffix choose"
        raise SfericError(f"{what} cannot be written in the format {variant!r}; {cure}", path, setting="format")
    return named[variant.lower()]
