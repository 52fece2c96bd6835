"""`sferic info` and `convert`."""

import importlib
import json
import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mtcore.errors import SfericError
from tui.cli.options import Calibration, Channels, Dates, Decimal, Rate, read_options
from tui.cli.output import say, warn

if TYPE_CHECKING:
    from mtcore.formats.base import Format, ReadOptions
    from mtcore.recording import Recording

# The module whose `convert(value, path, variant)` writes each kind.
_CONVERTERS = {"transfer function": "transfer", "grid": "magnetic", "readings": "magnetic", "sounding": "tdem"}


def _read(path: Path, options: "ReadOptions") -> tuple[Any, "Format"]:
    from mtcore.formats.registry import identify, read_recording

    file, format_ = identify(path)
    return read_recording(file, options) if format_.kind == "recording" else format_.read(file, options), format_


def _recording_facts(recording: "Recording") -> dict[str, Any]:
    from mtcore.utc import to_datetime

    times = {
        key: to_datetime(getattr(recording, key)).isoformat() if recording.timed else None for key in ("start", "end")
    }
    rates = [(rate, recording.runs_at(rate)) for rate in recording.rates]
    return times | {
        "calibrated": recording.calibrated,
        "rates": [{"rate_hz": rate, "runs": len(runs), "samples": sum(run.n for run in runs)} for rate, runs in rates],
        "channels": [
            {"name": c.name, "unit": c.unit, "azimuth": c.azimuth, "dipole_m": c.dipole_m, "sensor": c.sensor}
            | {"calibration": c.response.source if c.response else None}
            for c in recording.channels
        ],
    }


def _plain(value: Any) -> Any:
    """As JSON holds it: missing is null."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if isinstance(value, int | str | None) else str(value)


def describe(path: Path, options: "ReadOptions") -> dict[str, Any]:
    """The facts about any readable file, or a project."""
    facts: dict[str, Any] = dict.fromkeys(("format", "kind", "station", "latitude", "longitude", "elevation"))
    if path.suffix.lower() == ".toml" or (path / "sferic.toml").is_file():
        from mtcore.project.file import Project

        return facts | {"format": "Sferic project", "kind": "project", "stations": Project(path).names}
    try:
        value, format_ = _read(path, options)
    except SfericError as error:
        from mtcore.formats.registry import identify

        if "give --rate" not in str(error) and "give --channels" not in str(error):
            raise
        return facts | {"format": identify(path)[1].name, "kind": "recording", "warnings": [str(error)]}
    facts |= {key: getattr(value, key, None) for key in facts} | {"format": format_.name, "kind": format_.kind}
    facts |= _recording_facts(value) if format_.kind == "recording" else {}
    return _plain(facts | format_.describe(value) | {"warnings": getattr(value, "warnings", ())})


def _line(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key} {_line(item)}" for key, item in value.items() if item not in (None, ""))
    if isinstance(value, list):
        return " ".join(map(_line, value))
    return (
        f"{value:.10g}" if isinstance(value, float) else ("no", "yes")[value] if isinstance(value, bool) else str(value)
    )


def info(
    path: Path,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    rate: Rate = None,
    channels: Channels = "",
    calibration: Calibration = None,
    decimal: Decimal = "auto",
    dates: Dates = "auto",
) -> None:
    """Describe any file that Sferic reads."""
    facts = describe(path, read_options(rate, channels, calibration, decimal, dates))
    for text in facts.get("warnings", ()):
        warn(text)
    if as_json:
        print(json.dumps(facts, indent=2))
        return
    for key, value in facts.items():
        if key != "warnings" and value not in (None, "", []):
            tables = value if isinstance(value, list) and isinstance(value[0], dict) else [value]
            for place, item in enumerate(tables):
                say(f"{'' if place else key.replace('_', ' '):<15} {_line(item)}")


def convert(
    path: Path,
    output: Annotated[Path, typer.Option("-o", "--output", help="The suffix chooses the format.")],
    variant: Annotated[
        str, typer.Option("--format", help="Where a suffix has several, such as surfer7 for .grd.")
    ] = "",
    rate: Annotated[float | None, typer.Option(metavar="HZ", help="A bare array's rate, or the one to write.")] = None,
    channels: Channels = "",
    calibration: Calibration = None,
    decimal: Decimal = "auto",
    dates: Dates = "auto",
) -> None:
    """Write a time series as .csv or .npy, or a transfer function or a grid in another format."""
    from mtcore.formats.arrays.writer import write_recording

    if output.exists() and path.exists() and output.samefile(path):
        raise SfericError("this is the input, which is never written to; choose another name", output)
    value, format_ = _read(path, read_options(rate, channels, calibration, decimal, dates))
    for text in getattr(value, "warnings", ()):
        warn(text)
    if format_.kind == "recording":
        write_recording(value, output, rate)
    elif format_.kind in _CONVERTERS:
        importlib.import_module(f"mtcore.formats.{_CONVERTERS[format_.kind]}").convert(value, output, variant)
    else:
        from mtcore.formats.response_table import write_response_table

        write_response_table(value, output)
    say(f"Wrote {output}")


def register(app: typer.Typer) -> None:
    app.command("info")(info)
    app.command("convert")(convert)
