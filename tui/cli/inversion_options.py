"""Flags that the modelling commands share."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from tui.cli.options import assigned

if TYPE_CHECKING:
    from mtcore.figures.chart import Chart
    from mtcore.settings import Settings

S = TypeVar("S", bound="Settings")

Output = Annotated[
    Path | None, typer.Option("-o", "--output", metavar="DIR", help="The folder to write; a project's is in results/.")
]
ErrorFloor = Annotated[float | None, typer.Option(metavar="PERCENT", help="The least error, of |Z|. [default: 5]")]
Target = Annotated[float | None, typer.Option(metavar="RMS", help="The misfit to reach. [default: 1]")]


def flagged(settings: S, flags: Mapping[str, object], assignments: Sequence[str] | None) -> S:
    """Settings with the flags that were given, and then each --set."""
    given = [f"{key}={value}" for key, value in flags.items() if value is not None]
    return assigned(settings, [*given, *(assignments or ())])


def no_flags(values: Iterable[object], table: str) -> None:
    if any(value is not None and value != [] for value in values):
        raise typer.BadParameter(f"a project takes its settings from sferic.toml; set them there, under {table}")


def needed(output: Path | None) -> Path:
    if output is None:
        raise typer.BadParameter("name the folder to write with -o DIR")
    return output


def write_figure(path: Path | None, chart: "Callable[[], Chart]") -> None:
    if path:
        from mtcore.figures.export import export_chart

        export_chart(chart(), path)
