"""`sferic process`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mtcore.words import period_span
from tui.cli.flags import SET, Flag, Given, OutputPath, assigned, parsed
from tui.cli.options import (
    CALIBRATION,
    CHANNELS,
    RATE,
    TABLE,
    reading,
    refuse_on_project,
)
from tui.cli.output import progress_line, say, warn, warn_of, warn_of_finding

if TYPE_CHECKING:
    from mtcore.processing.options import Overrides
    from mtcore.project.schema.station import Defaults
    from mtcore.timeseries.selection import Interval

Paths = list[Path] | None
Texts = list[str] | None
_ESTIMATION = (
    Flag("--estimator", "estimation.estimator", "robust|least-squares", "[default: robust]"),
    Flag("--taper", "estimation.taper", "NAME", "The windows' shape. [default: hann]"),
)


def cleaning_settings(base: "Defaults", raw: bool, filters: list[str], rejected: list[str]) -> "Defaults":
    from mtcore.processing import options
    from mtcore.timeseries.filters import Filter

    base = options.raw(base) if raw else base
    return replace(base, filters=base.filters + parsed(Filter.parse, filters), rejected=parsed(_interval, rejected))


def _interval(text: str) -> "Interval":
    from mtcore.timeseries.selection import Interval

    start, _, end = text.partition("/")
    return Interval.from_table({"start": _time(start), "end": _time(end)})


def _time(text: str) -> float | str:
    """Seconds for a recording without a clock, or else text for `Interval` to read."""
    try:
        return float(text)
    except ValueError:
        return text


def _one_station(
    paths: list[Path],
    remotes: list[Path],
    settings: "Defaults",
    overrides: "Overrides",
    h_from: str,
    output: Path | None,
) -> None:
    from mtcore.estimation.quality import GRADES
    from mtcore.workflows.stations.loose import LooseStation

    station = LooseStation.open(paths, remotes, settings, overrides, h_from)
    warn_of(station)
    output = station.edi_path(output)
    with progress_line(station.recording.station) as progress:
        result, quality = station.run(output, progress)
    for finding in result.findings:
        warn_of_finding(finding)
    if settings.auto_filters and all(finding.kind in ("missing", "bias") for finding in result.findings):
        warn("No cultural noise was found, and the data are left as they are.", "")
    tf = result.tf
    say(f"{output}: {len(tf.periods)} periods, {period_span(tf.periods[0], tf.periods[-1])}")
    say(f"Grade {quality.grade} ({GRADES[quality.grade]}): {quality.reason}")


def process(
    path: Annotated[Path, typer.Argument(help="A station's folder or file, or a project.")],
    remote: Annotated[Paths, typer.Option(help="A remote's folder or file; repeat for several.")] = None,
    *,
    calibrations: Annotated[Given, CALIBRATION],
    output: Annotated[Path | None, OutputPath("-o", "--output", help="One station's EDI. [default: NAME.edi]")] = None,
    raw: Annotated[bool, typer.Option("--raw", help="No filters and no automatic selection.")] = False,
    also: Annotated[Paths, typer.Option(help="A further recording of the station, stacked with it.")] = None,
    filters: Annotated[Texts, typer.Option("--filter", metavar="STEP", help="Such as notch:frequency=60.")] = None,
    reject: Annotated[Texts, typer.Option(metavar="START/END", help="Leave out these UTC times.")] = None,
    flip: Annotated[str, typer.Option(metavar="LIST", help="Channels of reversed polarity, such as ex,ey.")] = "",
    given: Annotated[Given, _ESTIMATION, SET],
    read: Annotated[Given, RATE, CHANNELS, TABLE],
    station: Annotated[Texts, typer.Option(metavar="NAME", help="Only this one, of a project or MTH5 file.")] = None,
    remote_station: Annotated[str, typer.Option(metavar="NAME", help="The remote, in an MTH5 file.")] = "",
    force: Annotated[bool, typer.Option("--force", help="In a project, also unchanged stations.")] = False,
    jobs: Annotated[int | None, typer.Option(min=1, help="Stations side by side. [default: the cores]")] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on a Dask cluster.")] = None,
    h_from: Annotated[
        str, typer.Option(metavar="PATH", help="The station whose H goes with one that has only E.")
    ] = "",
    correct: Annotated[Texts, typer.Option(metavar="KEY=VALUE", help="Such as declination=12 or ex_gain=4.")] = None,
) -> None:
    """Estimate impedance and tipper: one station to an EDI, or a project to its edi/ folder."""
    from mtcore.processing.options import Overrides
    from mtcore.project.file import Project, is_project
    from mtcore.project.schema.station import Corrections, Defaults

    options = reading(read | calibrations)
    if is_project(path):
        from tui.cli.batch import process_project, record_calibration

        refuse_on_project(remote, remote_station, output, also, filters, reject, flip, h_from, correct)
        refuse_on_project(given, options.rate, options.channels)
        project = Project(path)
        if options.calibration:
            record_calibration(project, station, Path(options.calibration))
        process_project(project, station, force=force, raw=raw, jobs=jobs, scheduler=scheduler)
        return
    if scheduler or len(station or ()) > 1:
        raise typer.BadParameter("--scheduler and several stations need a project; make one with `sferic init`")
    base = Defaults(read=replace(options, station=station[0] if station else ""), remote=remote_station)
    settings = given.onto(cleaning_settings(base, raw, filters or [], reject or []))
    corrections = assigned(Corrections.of(Overrides(), settings.read), [f"flip={flip.lower()}", *(correct or [])])
    settings = replace(settings, read=corrections.read)
    _one_station([path, *(also or [])], remote or [], settings, corrections.overrides, h_from, output)
