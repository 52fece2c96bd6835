"""What a survey's workflow gives: tables, charts and the files in `results/`."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from mtcore import crs
from mtcore.errors import SfericError, about
from mtcore.features import Layer
from mtcore.figures import map as maps
from mtcore.figures.chart import Chart, Panel, Series
from mtcore.figures.export import export_chart
from mtcore.figures.overlays import overlaid
from mtcore.figures.place import Plan
from mtcore.formats.files import safe_name
from mtcore.formats.magnetic.writer import place_columns, write_columns, write_grid
from mtcore.grid import Bounds, Grid
from mtcore.magnetics.euler import Solutions
from mtcore.magnetics.reduced import FLAGS, Reduced
from mtcore.magnetics.spectral_depth import RadialSpectrum
from mtcore.magnetics.traverse import Traverse
from mtcore.project.file import Project
from mtcore.project.outputs import results_folder
from mtcore.project.schema.magnetics import FILTERED, TOTAL
from mtcore.workflows.figures import Dressing
from mtcore.workflows.magnetics import products
from mtcore.workflows.magnetics.account import describe_corrections
from mtcore.workflows.magnetics.crossovers import crossover_columns, survey_crossovers
from mtcore.workflows.magnetics.migration import record_dropped
from mtcore.workflows.magnetics.modelling import product_profile, section_chart, traverse_charts
from mtcore.workflows.magnetics.workflow import Workflow, surveys

_PRINTED_PENS = 250  # widths of a line or a dot across a printed map


def result_path(project: Project, name: str, ending: str) -> Path:
    return results_folder(project, "magnetics", f"{safe_name(name)}-{ending}")


def reduced_columns(reduced: Reduced) -> dict[str, Any]:
    """A row for every reading. One that is left out has its reason in `flag`, and no corrected values.

    Places are corrected for any lag.
    """
    observed, unit = reduced.observed, reduced.observed.unit.lower()
    values = {"observed": observed.values}
    if reduced.base is not None:
        values |= {"base": reduced.base, "diurnal": reduced.diurnal}
    values["corrected"] = reduced.corrected
    if levelled := reduced.levelled:
        observed = levelled.readings
        values |= {f"{name}_error": errors for name, errors in levelled.errors.items()}
        values["corrected"] = values.pop("corrected") - sum(levelled.errors.values())
    if reduced.main is not None:
        values |= {"igrf": reduced.main, "anomaly": reduced.readings.values}
    if np.isfinite(spread := reduced.spread).any():
        values["spread"] = spread
    numbers = {f"{name}_{unit}": column.round(4) for name, column in values.items()}
    return place_columns(observed) | numbers | {"flag": [FLAGS[flag] for flag in reduced.flags]}


def euler_columns(solutions: Solutions) -> dict[str, Any]:
    columns = {"x": solutions.x, "y": solutions.y, "depth_m": solutions.depth, "depth_error_m": solutions.error}
    return columns | {"base_level": solutions.base}


def radial_columns(radial: RadialSpectrum) -> dict[str, Any]:
    """`depth_m` is that of the line which each ring belongs to."""
    depth = np.full(len(radial.k), np.nan)
    for line in radial.lines:
        depth[(radial.k >= line.low) & (radial.k <= line.high)] = line.depth
    return {"k_rad_m": radial.k, "wavelength_m": 2 * np.pi / radial.k, "ln_power": radial.log_power, "depth_m": depth}


def profile_columns(profile: Traverse) -> dict[str, Any]:
    columns = {"distance_m": profile.distance, "x": profile.x, "y": profile.y, "data": profile.values}
    columns |= {} if profile.height is None else {"height_m": profile.height}
    return columns if profile.model is None else columns | {"model": profile.model}


@dataclass(frozen=True, eq=False)
class MapLayers:
    """All that a map shows. `north` is the bearing of true north on it, and `notes` what the user should know."""

    heading: str
    title: str
    grid: Grid
    equalise: bool
    points: Sequence[Series]
    overlays: Sequence[Series]
    north: float
    notes: Sequence[str]
    subject: str = "magnetics"
    layers: Sequence[Layer] = ()
    """The survey's own overlays."""

    def panel(self, window: Bounds | None = None, pen: float = 0.0) -> Panel:
        """Without the readings' places where they would hide the map. `pen` is a line's width in m; as printed if 0."""
        panel = maps.map_panel(self.grid, self.title, self.equalise, self.overlays, window)
        pen = pen or max(np.ptp(panel.extent("x")), np.ptp(panel.extent("y"))) / _PRINTED_PENS
        points = [each for each in self.points if each.label or not maps.hides_map(each, panel, pen)]
        title = self.title if len(points) == len(self.points) else f"{self.title}, points too dense to show"
        panel = replace(panel, title=title, series=[*points, *self.overlays])
        return overlaid(
            replace(panel, place=Plan(self.subject, self.grid.crs, self.north, grid=self.grid)), self.layers
        )

    def printed(self, *panels: Panel) -> Chart:
        """The whole map, or these panels side by side, as it is exported."""
        return Chart(self.heading, [[panel] for panel in panels or [self.panel()]])


def layers(work: Workflow, count: int | None = None, product: str = "") -> MapLayers:
    """Of a product; or else after the first `count` filters, and after all by default."""
    grid = products.product_grid(work, product) if product else work.filtered(count)
    survey = work.survey
    overlays, notes = work.overlay_layers()
    with about(work.path):
        upright = grid.unrotated()
    names = product or ", ".join(step.name for step in work.steps(count))
    return MapLayers(
        work.name or work.path.stem,
        f"{names or 'unfiltered'} ({grid.unit})",
        upright,
        survey.colours == "equalised",
        [maps.point_series(work.reduced().readings)] if survey.points and not work.is_gridded else [],
        (),
        work.north(),
        [*grid.warnings, *notes],
        product or (FILTERED if work.steps(count) else TOTAL),
        overlays,
    )


def euler_layers(work: Workflow, solutions: Solutions, count: int | None = 0) -> MapLayers:
    return replace(layers(work, count), points=maps.euler_series(solutions))


def summary(work: Workflow) -> list[str]:
    """What was found or chosen at each step, a line for each, after a label and two blanks."""
    survey, grid = work.survey, (work := work.as_strip()).grid()
    system = work.reduced().observed.crs if work.is_traverse else grid.crs
    lines = {"Files": ", ".join([survey.path, *survey.more_paths]), "CRS": crs.title(system) or "unknown"}
    if not work.is_gridded:
        reduced = work.reduced()
        lines["Readings"] = f"{len(reduced.flags)}" + "".join(f"; {text}" for text in reduced.flag_counts())
        if reduced.base is not None:
            lines["Base"] = (
                f"{', '.join(survey.base) or 'its own'}; datum {reduced.datum:.2f}; spikes: {reduced.base_spikes}"
            )
        lines["IGRF"] = "not removed" if reduced.main is None else f"removed, {np.nanmean(reduced.main):.1f} nT"
    if work.is_traverse:
        lines["Traverse"] = f"{grid.x[-1]:.0f} m towards {round(90 - grid.rotation) % 360}°"
    else:
        if not work.is_gridded:
            chosen = work.gridding()
            lines["Gridding"] = chosen.method + (f", blank beyond {chosen.blank:g} m" if chosen.blank else "")
        lines["Grid"] = f"{len(grid.x)} x {len(grid.y)} nodes at {grid.dx:g} m"
    with contextlib.suppress(SfericError):
        lines["Field"] = "inclination {:g}°, declination {:g}° from grid north".format(*work.direction())
    lines["Filters"] = " ".join(map(str, work.steps())) or "none"
    made = [("Product", f"{name}: {products.recipe(work, name)}") for name in products.made(work)]
    done = [] if work.is_gridded else [("Reduction", text) for text in describe_corrections(work)]
    return [f"{label:>9}  {text}" for label, text in (*lines.items(), *made, *done)]


def survey_notes(work: Workflow) -> list[str]:
    """Every warning of the survey's maps and products, or of its traverse."""
    names = [FILTERED, *products.made(work)]
    grids = [products.product_grid(work.as_strip(), name) for name in names]
    notes = [note for grid in grids for note in grid.warnings] + ([] if work.is_traverse else work.overlays()[1])
    return list(dict.fromkeys(notes))


def _line_products(work: Workflow) -> list[str]:
    return ([FILTERED] if work.steps() else []) + products.made(work)


def write_results(project: Project, work: Workflow) -> list[Path]:
    """The readings, the grid before and after the filters, the map, the products, and what the settings ask for."""
    survey, written = work.survey, []
    record_dropped(project.snapshot())

    def path(ending: str) -> Path:
        written.append(result_path(project, work.name, ending))
        return written[-1]

    if not work.is_gridded:
        write_columns(path("readings.csv"), reduced_columns(work.reduced()))
    if survey.levelling.ties and (levelled := work.reduced().levelled) and "level" in levelled.errors:
        write_columns(path("crossovers.csv"), crossover_columns(survey_crossovers(work), work.source().unit))
    if work.is_traverse:
        names = _line_products(work)
        more = {name: product_profile(work, name) for name in names}
        columns = {f"{name} ({each.unit})": each.values for name, each in more.items()}
        write_columns(path("profile.csv"), profile_columns(work.profile()) | columns)
        for name, chart in traverse_charts(work, names).items():
            export_chart(chart, path(f"{safe_name(name)}.png"))
        return written
    for stage, grid in (("grid", work.grid()), ("filtered", work.filtered())):
        write_grid(grid, path(f"{stage}.grd"))
        write_grid(grid, path(f"{stage}.tif"))
    work.progress(0.9, "drawing")
    dressed = Dressing.of(project).dressed
    export_chart(dressed(layers(work).printed()), path("map.png"))
    for name in products.made(work):
        for suffix in (".grd", ".tif"):
            write_grid(products.product_grid(work, name), path(safe_name(name) + suffix))
        export_chart(dressed(layers(work, product=name).printed()), path(f"{safe_name(name)}.png"))
    if survey.profile or survey.prisms or survey.polygons:
        write_columns(path("profile.csv"), profile_columns(profile := work.profile()))
        export_chart(section_chart(work, profile), path("profile.png"))
    if survey.spectrum.to_table():
        write_columns(path("spectrum.csv"), radial_columns(work.radial()))
    if survey.euler.to_table():
        write_columns(path("euler.csv"), euler_columns(work.euler()))
    return written


def report_charts(project: Project, left_out: list[str] | None = None) -> list[Chart]:
    """Each survey's maps, products and model. `left_out` gains a line for each survey that fails."""
    charts: list[Chart] = []
    for name in surveys(project):
        work = Workflow.of(project, name)
        try:
            if work.is_traverse:
                charts.extend(traverse_charts(work, _line_products(work)).values())
                continue
            charts.append(layers(work, 0).printed())
            if work.steps():
                charts.append(layers(work).printed())
            charts.extend(layers(work, product=product).printed() for product in products.made(work))
            if work.survey.prisms or work.survey.polygons:
                charts.append(section_chart(work, work.profile()))
        except SfericError as error:
            if left_out is not None:
                left_out.append(f"{name}: {error}")
    return charts
