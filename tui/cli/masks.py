"""`sferic mask`: the cross-power editor, for scripts."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mtcore.errors import SfericError
from mtcore.words import period_span
from tui.cli.flags import SET, Flag, Given
from tui.cli.options import Figure
from tui.cli.output import print_table, progress_line, say, warn
from tui.cli.stations import ProjectPath, station_names

if TYPE_CHECKING:
    from mtcore.estimation.options import Mask
    from mtcore.project.file import Keys, Project
    from mtcore.timeseries.selection import Interval


def _periods(text: str, every: list[float]) -> list[float]:
    """One period is taken as the station's nearest."""
    try:
        ends = sorted(float(part) for part in text.split(":", 1))
    except ValueError:
        raise typer.BadParameter(f"{text}: give a period in seconds, or a range such as 0.1:10") from None
    if len(ends) == 1 and every[0] / 1.5 < ends[0] < every[-1] * 1.5:
        return [min(every, key=lambda period: max(period / ends[0], ends[0] / period))]
    if found := [period for period in every if ends[0] * 0.999 <= period <= ends[-1] * 1.001]:
        return found
    raise SfericError(f"no period is at {text} s; choose from {period_span(every[0], every[-1])}")


def _show_partials(project: "Project", name: str, period: str, figure: Path | None) -> None:
    from mtcore.estimation.editing import masked_partials
    from mtcore.figures.chart import Chart
    from mtcore.figures.export import export_chart
    from mtcore.figures.partials import partials_panels
    from mtcore.workflows.stations.process import estimate_station
    from tui.text.partials import table
    from tui.widgets.frames import unstyled

    with progress_line(name) as progress:
        estimate = estimate_station(project, name, progress).estimate
    periods = estimate.tf.periods
    at = periods.tolist().index(_periods(period, periods.tolist())[0])
    partials = estimate.partials[at]
    masked = masked_partials(project.station(name).masks, partials)
    shown = table(partials, 0, masked, ("xy", "yx"))
    say(f"{name} at {partials.period:.4g} s")
    print_table(shown.header, [[unstyled(cell) for cell in row] for row in shown.rows])
    if figure:
        export_chart(
            Chart.of(name, *partials_panels(partials, masked, estimate.tf.take(periods == periods[at]))), figure
        )


def _chosen_periods(project: "Project", names: Sequence[str], typed: str) -> dict[str, tuple[list[float], list[float]]]:
    """Each station's periods, and those of them that were asked for. Of many, one that has none is passed over."""
    from mtcore.workflows.stations.editing import known_periods

    found, errors = {}, {}
    for name in names:
        try:
            every = known_periods(project, name)
            found[name] = every, _periods(typed, every) if typed else every
        except SfericError as error:
            errors[name] = error
    if not found:
        raise errors[names[0]]
    for name, cause in errors.items():
        say(f"{name} is passed over: {cause}")
    return found


def _masked(
    masks: "Sequence[Mask]", every: list[float], chosen: list[float], like: "Mask", unmask: bool
) -> "tuple[Mask, ...]":
    from mtcore.estimation.editing import add_mask, remove_masks

    span = None if like.start is None or like.end is None else (like.start, like.end)
    if unmask:
        return remove_masks(masks, every, chosen, span, like.components)
    return add_mask(masks, chosen, span, like.components)


def _rejected_at(project: "Project", name: str, rate: float, times: "Mask", unmask: bool) -> "tuple[Interval, ...]":
    from mtcore.timeseries.selection import Interval, reject, restore
    from mtcore.workflows.stations.overview import facts_of

    new, rates = Interval(start=times.start or 0, end=times.end or 0, only_rate=rate), facts_of(project, name).rates
    if not (matching := [each for each in rates if new.holds_at(each)]):
        known = f"choose from {', '.join(f'{each:g}' for each in rates)}" if rates else "choose a recording"
        raise SfericError(f"{name} has no samples at {rate:g} Hz; {known}", project.path)
    old = project.station(name).rejected
    return restore(old, new.start, new.end, rate) if unmask else reject(old, new.start, new.end, only_rate=matching[0])


def _propose(project: "Project", name: str, label: str) -> None:
    from mtcore.workflows.stations.editing import mask_worst_points
    from mtcore.workflows.stations.results import transfer_function

    if tf := transfer_function(project, name):
        for text in tf.stale:
            warn(text)
    say(f"{label}{mask_worst_points(project, name)} points of the curves are masked.")


def mask(
    path: ProjectPath,
    name: Annotated[str, typer.Argument(metavar="STATION", help="A station, several such as S01,S02, or all.")],
    periods: Annotated[str, typer.Option(metavar="S[:S]", help="Mask this period, or this range of them.")] = "",
    start: Annotated[str, typer.Option(metavar="UTC", help="Mask only from this time to --end.")] = "",
    end: Annotated[str, typer.Option(metavar="UTC", help="The end of that time.")] = "",
    unmask: Annotated[bool, typer.Option("--unmask", help="Give those periods and times back instead.")] = False,
    clear: Annotated[bool, typer.Option("--clear", help="First remove all of the station's masks.")] = False,
    auto: Annotated[bool, typer.Option("--auto", help="Edit automatically; --set deviation, coherence, most.")] = False,
    *,
    only: Annotated[str, typer.Option(metavar="xy,yx,tipper", help="Mask only these components.")] = "",
    rate: Annotated[float | None, typer.Option(metavar="HZ", help="Reject that time at this sample rate only.")] = None,
    propose: Annotated[bool, typer.Option("--propose", help="Mask the points of the curves that look wrong.")] = False,
    automatic: Annotated[Given, SET],
    stacking: Annotated[
        Given,
        Flag("--weighting", "estimation.weighting", "none|coherence|variance", "Weights of the stack."),
        Flag("--partials", "estimation.partials", "N", "The most partial estimates at one period."),
    ],
    show: Annotated[str, typer.Option(metavar="S", help="Print this period's partial estimates.")] = "",
    figure: Figure = None,
) -> None:
    """Mask periods or partial estimates, and list the masks. `sferic process` then honours them."""
    from mtcore.estimation import editing
    from mtcore.estimation.options import Mask
    from mtcore.project.file import Project, differences
    from mtcore.workflows.stations.editing import edit_automatically
    from mtcore.workflows.stations.recordings import kind_of
    from tui.text.partials import mask_row

    if (automatic and not auto) or (figure and not show) or (unmask and not (periods or start or only)):
        raise typer.BadParameter("--set goes with --auto, --figure with --show, and --unmask with --periods or --start")
    if rate is not None and (periods or only or not (start and end)):
        raise typer.BadParameter("--rate goes with --start and --end, and with no --periods or --only")
    project = Project(path)
    names, options = station_names(project, name), automatic.onto(editing.AutoEdit())
    if not names or (show and len(names) > 1):
        raise typer.BadParameter("name a station; --show takes only one")
    table = {"shortest": 0, "longest": 0, "start": start or None, "end": end or None}
    wanted = Mask.from_table(table | {"components": only.replace(",", " ").split()})
    chosen = _chosen_periods(project, names, periods) if (periods or start or only) and rate is None else {}
    with project.locked() if chosen or clear or stacking or rate is not None else contextlib.nullcontext():
        changes: dict[Keys, Any] = {}
        for each in names:
            own = project.station(each)
            new = replace(own, masks=() if clear else own.masks, estimation=stacking.onto(own.estimation, "estimation"))
            if rate is not None:
                new = replace(new, rejected=_rejected_at(project, each, rate, wanted, unmask))
            elif each in chosen:
                new = replace(new, masks=_masked(new.masks, *chosen[each], wanted, unmask))
            changes |= differences(("stations", each), own, new)
        project.edit(changes, "masks")
    for each in names:
        label, imported = f"{each}: " if len(names) > 1 else "", kind_of(project, each) != "recording"
        if auto and not imported:
            with progress_line(each) as progress:
                say(f"{label}{edit_automatically(project, each, options, progress)} partial estimates are masked.")
        if propose or (auto and imported):
            _propose(project, each, label)
    if show:
        _show_partials(project, names[0], show, figure)
        return
    listed = [(each, *mask_row(mask)) for each in names for mask in project.station(each).masks]
    if rate is not None:
        rejected = ((each, i) for each in names for i in project.station(each).rejected if i.only_rate)
        listed += [(each, i.why, mask_row(replace(wanted, start=i.start, end=i.end))[1]) for each, i in rejected]
    first = int(len(names) == 1)
    print_table(("station", "periods", "time (UTC)")[first:], [row[first:] for row in listed])
