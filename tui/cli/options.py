"""Flags that several commands share."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from mtcore.errors import SfericError

if TYPE_CHECKING:
    from mtcore.formats.base import ReadOptions
    from mtcore.settings import Settings

S = TypeVar("S", bound="Settings")

Rate = Annotated[float | None, typer.Option(metavar="HZ", help="Sample rate of a bare array.")]
Channels = Annotated[str, typer.Option(metavar="LIST", help="Columns of a bare array, such as hx,hy,hz,-ex,-ey.")]
Calibration = Annotated[Path | None, typer.Option(help="A folder of calibrations, or a response table.")]
Decimal = Annotated[str, typer.Option(metavar="point|comma", help="The decimal mark, where a table leaves it open.")]
Dates = Annotated[
    str, typer.Option(metavar="FORM", help="Where a table's dates are ambiguous: dmy, mdy, ymd, serial or seconds.")
]
Sheet = Annotated[str, typer.Option(metavar="NAME", help="The workbook's sheet, by name or number.")]
Station = Annotated[str, typer.Option(metavar="NAME", help="Which station, in a file that holds several.")]
Ascii = Annotated[bool | None, typer.Option("--ascii/--unicode", help="Draw with ASCII only. [default: guessed]")]
Figure = Annotated[Path | None, typer.Option(help="Also write the plot as PNG, PDF or SVG.")]
Assignments = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Any setting, by its name in the project file. May be repeated."),
]


def read_options(
    rate: float | None = None,
    channels: str = "",
    calibration: Path | None = None,
    decimal: str = "auto",
    dates: str = "auto",
    sheet: str = "",
    station: str = "",
) -> "ReadOptions":
    from mtcore.formats.base import ReadOptions

    names = tuple(channels.replace(",", " ").split())
    try:
        return ReadOptions(
            rate=rate,
            channels=names,
            calibration=str(calibration or ""),
            decimal=decimal,
            dates=dates,
            sheet=sheet,
            station=station,
        )
    except SfericError as error:
        raise typer.BadParameter(str(error)) from None


def assigned(settings: S, assignments: Sequence[str] | None) -> S:
    """Settings with each `key=value` applied. A dotted key reaches into a table."""
    from dataclasses import replace

    from mtcore.settings import Settings, unknown

    def put(target: Any, keys: list[str], text: str) -> Any:
        fields = {
            name: f for name, f in target.fields().items() if f.is_plain or isinstance(getattr(target, name), Settings)
        }
        if keys[0] not in fields:
            raise unknown("setting", keys[0], fields)
        inner = getattr(target, keys[0])
        value = put(inner, keys[1:] or [""], text) if isinstance(inner, Settings) else fields[keys[0]].parse(text)
        return replace(target, **{keys[0]: value})

    for assignment in assignments or ():
        key, _, text = assignment.partition("=")
        try:
            settings = put(settings, key.strip().replace("-", "_").split("."), text)
        except SfericError as error:
            raise typer.BadParameter(f"{assignment}: {error}") from None
    return settings
