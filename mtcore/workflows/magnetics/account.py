"""Says what a reduction applied and what it did not, and draws its base."""

import numpy as np

from mtcore.errors import SfericError
from mtcore.figures.chart import Axis, Chart, Panel, Series
from mtcore.magnetics.checks import day_text
from mtcore.magnetics.reduced import Reduced
from mtcore.words import plural
from mtcore.workflows.magnetics.workflow import Workflow

_MARKED_ALONE = 60  # base readings in view; up to this many are each drawn as a point too


def _diurnal(reduced: Reduced) -> list[str]:
    if reduced.record is None:
        return ["Diurnal: not removed; there is no base."]
    record, unit = reduced.record, reduced.observed.unit
    low, high = np.nanpercentile(reduced.diurnal, [0, 100])
    lines = [f"Diurnal: {low:.1f} to {high:.1f} {unit} about a datum of {reduced.datum:.2f}."]
    if record.visited:
        gaps = np.diff(record.readings.time)
        longest = gaps[gaps <= record.gap].max(initial=0) / 3600
        lines.append(
            f"Base: {plural(len(record.readings), 'visit')}, up to {longest:.1f} hours apart; linear between them."
        )
    else:
        lines.append(f"Spikes left out of the base: {reduced.base_spikes}.")
    for step in record.tied:
        when = day_text(step.start, reduced.observed.calendar)
        lines.append(f"Tied: a step of {step.size:+.1f} {unit} in the base on {when}, {step.evidence}.")
    return lines


def _igrf(work: Workflow) -> str:
    reduced = work.reduced()
    if reduced.main is not None:
        main = work.main_field()[0]
        return f"IGRF: {main.intensity:.1f} nT, inclination {main.inclination:.2f}, declination {main.declination:.2f}."
    if not work.survey.reduction.igrf:
        return "IGRF: not removed, as asked."
    cause = "the place or the date is unknown" if reduced.observed.is_total_field else "the values are no total fields"
    return f"IGRF: not removed; {cause}."


def describe_corrections(work: Workflow) -> list[str]:
    """A sentence for each correction, whether or not it was made."""
    reduced, limit = work.reduced(), work.survey.reduction.despike
    lines, unit = [], reduced.observed.unit
    spreads = reduced.station_spreads
    if len(spreads := spreads[np.isfinite(spreads)]):
        lines.append(
            f"Repeats: the median at {plural(len(spreads), 'station')}; "
            f"their spread is usually {np.median(spreads):.1f} {unit}, and at most {spreads.max():.1f}."
        )
    lines += [*_diurnal(reduced), _igrf(work)]
    if reduced.record and work.survey.reduction.tie and not reduced.record.tied:
        lines.append("Tied: nothing; the base shows no move.")
    lines += reduced.levelled.done if reduced.levelled else []
    if work.survey.levelling.decorrugate:
        lines.append("Decorrugation: stripes along the lines are taken out of the grid.")
    return [*lines, f"Despiking: beyond {limit:g} {unit}." if limit else "Despiking: not applied to the rover."]


def base_chart(reduced: Reduced, window: tuple[float, float] | None = None, cursor: float | None = None) -> Chart:
    """The base against time, as it was used, with a mark on it at each of the rover's readings."""
    if reduced.record is None or reduced.base is None:
        raise SfericError("has no base; give its file, or the name of its visits", setting="base")
    times, values, rover = reduced.record.readings.time, reduced.record.readings.values, reduced.observed.time
    start, stop = window or base_span(reduced)
    # One reading beyond each end carries the line to the edge.
    first, last = max(np.searchsorted(times, start) - 1, 0), np.searchsorted(times, stop) + 1
    times, values = times[first:last], values[first:last]
    gaps = np.flatnonzero(np.diff(times) > reduced.record.gap) + 1
    series = [Series(np.insert(times, gaps, np.nan), np.insert(values, gaps, np.nan), "base", "blue")]
    if len(times) <= _MARKED_ALONE:
        series.append(Series(times, values, "visit" if reduced.record.visited else "", "blue", "s"))
    in_view = (rover >= start) & (rover <= stop)
    covered = np.isfinite(reduced.base)
    if (used := in_view & (reduced.flags == 0)).any():
        series.append(Series(rover[used], reduced.base[used], "rover", "green", "+"))
    if (outside := in_view & ~covered & (reduced.flags > 0) & (reduced.observed.column("base") != 1)).any():
        series.append(Series(rover[outside], np.full(outside.sum(), values.min()), "no base", "red", "x"))
    axes = Axis("rover's clock", limits=(start, stop), time=True), Axis(f"base ({reduced.observed.unit})")
    return Chart.of("Base station", Panel(*axes, series, cursor=None if cursor is None else (cursor, np.nan)))


def base_span(reduced: Reduced) -> tuple[float, float]:
    """From the first reading of the base or the rover to the last, and at least a minute."""
    times = np.r_[reduced.observed.time, reduced.record.readings.time if reduced.record else []]
    return float(np.nanmin(times)), float(max(np.nanmax(times), np.nanmin(times) + 60))
