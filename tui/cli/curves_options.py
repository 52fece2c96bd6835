"""The flags that the commands on transfer functions share."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mtcore.errors import SfericError
from tui.cli import running
from tui.cli.output import warn, warn_of

if TYPE_CHECKING:
    from mtcore.project.schema.tensor import Treatment
    from mtcore.workflows.curves.station_set import StationSet

Rotate = Annotated[
    str,
    typer.Option(
        metavar="DEG|swift|best|none",
        help="Turn the x axis to a bearing, to Swift's angle at each period, or to the best single strike.",
    ),
]
BandOption = Annotated[
    tuple[float, float] | None,
    typer.Option(metavar="SHORTEST LONGEST", help="The periods, in s, that strike, twist and shear are fitted to."),
]
Method = Annotated[
    str,
    typer.Option(
        metavar="NAME", help="For the best strike: phase-tensor (the default), groom-bailey, swift or tipper."
    ),
]
Decompose = Annotated[bool, typer.Option("--decompose", help="Take out the Groom-Bailey twist and shear.")]
Smooth = Annotated[float | None, typer.Option(metavar="DECADES", help="Smooth the curves over windows this wide.")]
Flip = Annotated[
    str, typer.Option(metavar="LIST", help="Reverse signs: any of ex,ey,hx,hy,hz; time conjugates an exp(-iwt) file.")
]
ZUnit = Annotated[
    str, typer.Option(metavar="ohm|v/m/t", help="The unit of Z, where a file in other units states none.")
]
Station = Annotated[str, typer.Option(metavar="NAME", help="Which station of a project.")]
Stations = Annotated[str, typer.Option(metavar="LIST", help="Only these stations, separated by commas.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]


def json_number(value: Any) -> Any:
    """Missing is null."""
    return None if isinstance(value, float) and not math.isfinite(value) else value


def chosen(flag: str, value: str, choices: Sequence[str]) -> str:
    if value.lower() not in choices:
        raise typer.BadParameter(f"{value!r} is not one of {', '.join(choices)}", param_hint=flag)
    return value.lower()


def listed(text: str) -> list[str]:
    return [item.strip() for item in text.split(",") if item.strip()]


def read_all(paths: Sequence[Path], names: Sequence[str], flip: str, z_unit: str = "") -> "StationSet":
    """With the signs flipped and the unit converted, and the warnings printed."""
    from mtcore.formats.transfer.signs import FLIPS, flip_signs
    from mtcore.formats.transfer.units import TO_FIELD_UNITS, in_field_units
    from mtcore.workflows.curves.station_set import StationSet

    unit = z_unit and chosen("--z-unit", z_unit, list(TO_FIELD_UNITS))
    flips = [chosen("--flip", each, FLIPS) for each in listed(flip)]
    found = StationSet.open(paths, names).each(lambda tf: in_field_units(flip_signs(tf, flips), unit, tf.station))
    running.spare(found.sources)
    warn_of(found)
    return found


def read_one(path: Path, station: str, flip: str, z_unit: str = "") -> "StationSet":
    found = read_all([path], [station] if station else [], flip, z_unit)
    if len(found.stations) > 1:
        example = found.stations[0].station
        raise SfericError(f"holds {len(found.stations)} stations; name one, as in --station {example}", path)
    return found


def _rotation(rotate: str) -> dict[str, Any]:
    if rotate in ("swift", "none"):
        return {"swift": rotate == "swift", "angle": None, "decompose": None}
    try:
        return {"swift": None, "angle": float(rotate.replace(",", "."))} if rotate not in ("", "best") else {}
    except ValueError:
        raise typer.BadParameter(f"{rotate!r} is not degrees, swift, best or none", param_hint="--rotate") from None


def treatments(
    found: "StationSet",
    rotate: str = "",
    band: tuple[float, float] | None = None,
    method: str = "",
    decompose: bool = False,
    smooth: float | None = None,
) -> tuple[list["Treatment"], str]:
    """Each station's treatment, with the flags on top of the project's; and the method for the best strike."""
    from mtcore.project.schema.tensor import TensorSettings
    from mtcore.tensor.strike import METHODS, best_strike
    from mtcore.workflows.curves.treatment import settings_of

    stations, settings = found.stations, settings_of(found.project) if found.project else TensorSettings()
    method = chosen("--method", method or ("groom-bailey" if decompose else settings.method), METHODS)
    given: dict[str, Any] = _rotation(rotate.lower())
    given |= {"shortest": min(band), "longest": max(band)} if band else {}
    given |= ({"decompose": True} if decompose else {}) | ({} if smooth is None else {"smooth": smooth})
    if rotate.lower() == "best":
        best = best_strike(stations, (min(band), max(band)) if band else settings.band, method)
        warn(f"the best strike is {best}", "note")
        given |= {"swift": None, "angle": round(best.angle, 2)}
    try:
        return [replace(settings.of(tf.station), **given) for tf in stations], method
    except SfericError as error:
        raise typer.BadParameter(str(error)) from None


def apply_treatments(found: "StationSet", how: Sequence["Treatment"], source: Path) -> "StationSet":
    """Treated and corrected, with the new warnings printed."""
    from mtcore.workflows.curves.export import for_export

    ready, known = for_export(replace(found, skipped=()), how).required(source), set(found.warnings)
    for note in ready.warnings:
        if note not in known:
            warn(note)
    return ready
