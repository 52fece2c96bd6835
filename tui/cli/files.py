"""`sferic info` and `convert`."""

import json
import math
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mtcore.errors import SfericError
from tui.cli import running
from tui.cli.flags import Given, OutputPath
from tui.cli.options import (
    CALIBRATION,
    CHANNELS,
    RATE,
    READ,
    STATION,
    TABLE,
    reading,
    refuse_on_project,
)
from tui.cli.output import progress_line, say, warn, warn_of, warnings_of
from tui.cli.process import Texts, cleaning_settings

if TYPE_CHECKING:
    from mtcore.formats.base import Format, ReadOptions
    from mtcore.processing.options import Processing
    from mtcore.recording import Recording
    from mtcore.workflows.series.cleaned import Written


def _read(path: Path, options: "ReadOptions", empty: bool = False) -> tuple[Any, "Format"]:
    """An `empty` recording, such as a TBL without its series, is allowed only on request."""
    from mtcore.formats.registry import identify, read_recording

    file, format_ = identify(path)
    if format_.kind != "recording" or (empty and not format_.parts(file)):
        return format_.read(file, options), format_
    return read_recording(file, options), format_


def _recording_facts(recording: "Recording") -> dict[str, Any]:
    from mtcore.utc import to_datetime

    timed = recording.timed and recording.runs
    times = {key: to_datetime(getattr(recording, key)).isoformat() if timed else None for key in ("start", "end")}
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
    from mtcore.formats.base import BareArrayError
    from mtcore.formats.registry import identify, scan
    from mtcore.project.file import Project, is_project

    facts: dict[str, Any] = dict.fromkeys(("format", "kind", "station", "latitude", "longitude", "elevation"))
    if is_project(path):
        return facts | {"format": "Sferic project", "kind": "project", "stations": Project(path).names}
    try:
        file, format_ = identify(path)
    except SfericError:
        if not (path.is_dir() and (found := scan(path))):
            raise
        listed = [{"path": p.relative_to(path).as_posix(), "format": f.name, "kind": f.kind} for p, f in found.items()]
        return facts | {"format": "folder", "kind": "folder", "files": listed}
    if not options.station and len(names := format_.stations(file)) > 1:
        return facts | {"format": format_.name, "kind": format_.kind, "stations": _stations(file, options, names)}
    try:
        value, format_ = _read(file, options, empty=True)
    except BareArrayError as error:
        shape = dict(zip(("columns", "samples"), error.shape, strict=True))
        return facts | {
            "format": format_.name,
            "kind": format_.kind,
            **shape,
            "warnings": [running.worded(str(error), error.setting)],
        }
    facts |= {key: getattr(value, key, None) for key in facts} | {"format": format_.name, "kind": format_.kind}
    facts |= _recording_facts(value) if format_.kind == "recording" else {}
    return _plain(facts | format_.describe(value) | {"warnings": warnings_of(value)})


def _stations(path: Path, options: "ReadOptions", names: list[str]) -> list[dict[str, Any]]:
    """The main facts about each station of a file that holds several."""
    rows: list[dict[str, Any]] = []
    for name in names:
        try:
            facts = describe(path, replace(options, station=name))
        except SfericError as error:
            rows.append({"station": name, "error": str(error)})
            continue
        main = {key: facts[key] for key in ("station", "latitude", "longitude", "start", "end", "rates")}
        rows.append(main | {"channels": [channel["name"] for channel in facts["channels"]]})
    return rows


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
    *,
    read: Annotated[Given, READ, STATION],
) -> None:
    """Describe any file that Sferic reads."""
    facts = describe(path, reading(read))
    for text in facts.get("warnings", ()):
        warn(text)
    if as_json:
        print(json.dumps(facts, indent=2))
        return
    for key, value in facts.items():
        if key != "warnings" and value not in (None, "", [], {}):
            tables = value if isinstance(value, list) and isinstance(value[0], dict) else [value]
            for place, item in enumerate(tables):
                say(f"{'' if place else key.replace('_', ' '):<15} {_line(item)}")


def _report(written: "Written") -> None:
    for line in written.history:
        say(line)
    for file, content in written.files.items():
        say(f"Wrote {file}: {content}")
    for text in written.warnings:
        warn(text)


def _convert_station(path: Path, name: str, output: Path, raw: bool, rate: float | None, counts: bool) -> None:
    from mtcore.project.file import Project
    from mtcore.workflows.series.cleaned import write_station_series

    project = Project(path)
    if not name and len(project.names) != 1:
        listed = ", ".join(project.names[:6]) + (", ..." if len(project.names) > 6 else "")
        raise SfericError(f"has {len(project.names)} stations ({listed}); choose one with --station", path)
    name = name or project.names[0]
    with progress_line(name) as progress:
        written = write_station_series(project, name, output, raw, rate, counts, progress)
    _report(written)


def _convert_recording(
    recording: "Recording", output: Path, settings: "Processing | None", rate: float | None, counts: bool
) -> None:
    from mtcore.errors import part_of
    from mtcore.workflows.series.cleaned import check_output, choose_cleaning, write_series

    check_output(recording, output, rate)
    with progress_line(recording.station) as progress:
        settings = settings and choose_cleaning(recording, settings, part_of(progress, 0, 0.5))
        written = write_series(recording, output, settings, rate, counts, part_of(progress, 0.5 if settings else 0, 1))
    _report(written)


def convert(
    path: Annotated[Path, typer.Argument(help="A file or a station's folder; or a project, for a cleaned series.")],
    output: Annotated[Path, OutputPath("-o", "--output", help="The suffix chooses the format.")],
    variant: Annotated[
        str, typer.Option("--format", help="Where a suffix has several, such as surfer7 for .grd.")
    ] = "",
    *,
    rates: Annotated[Given, replace(RATE, help="A bare array's rate, or the one to write.")],
    counts: Annotated[bool, typer.Option("--counts", help="A time series as recorded, not scaled.")] = False,
    read: Annotated[
        Given, CHANNELS, CALIBRATION, TABLE, replace(STATION, help="Which one, of a project or MTH5 file.")
    ],
    clean: Annotated[bool, typer.Option("--clean", help="Clean a lone recording as `process` would.")] = False,
    filters: Annotated[Texts, typer.Option("--filter", metavar="STEP", help="Such as notch:frequency=60.")] = None,
    reject: Annotated[Texts, typer.Option(metavar="START/END", help="Leave out these UTC times.")] = None,
    raw: Annotated[bool, typer.Option("--raw", help="A project's station without filters or selection.")] = False,
) -> None:
    """Write a time series, raw or cleaned, as .csv, .npy or Phoenix .TBL; or curves or a grid in another format."""
    from mtcore.formats.registry import write
    from mtcore.project.file import is_project
    from mtcore.project.schema.station import Defaults
    from mtcore.workflows.stations.results import mark_stale_files

    options = reading(rates | read)
    rate = options.rate
    if raw and (clean or filters or reject):
        raise typer.BadParameter("--raw leaves a series as it is; leave out either it or the cleaning")
    if is_project(path):
        refuse_on_project(options.channels, options.calibration, options.sheet, filters, reject)
        running.keep_only("--rate", "--station", "--format")
        _convert_station(path, options.station, output, raw, rate, counts)
        return
    settings = None
    if clean or filters or reject:
        settings = cleaning_settings(Defaults(), not clean, filters or [], reject or [])
    value, format_ = _read(path, options)
    if format_.kind == "transfer function":
        [value] = mark_stale_files([value], [path])
    running.spare(getattr(value, "files", ()))
    warn_of(value)
    if format_.kind == "recording":
        own_rate = value.details.get("file_rates_hz", {}).get(path.name)  # of one TSn file among several
        _convert_recording(value, output, settings, rate or own_rate, counts)
        return
    if settings:
        raise SfericError(f"is a {format_.kind}, and only time series are cleaned; leave out the cleaning", path)
    write(value, output, format_.kind, variant)
    say(f"Wrote {output}")
