"""The conductor's table, grids, figures and GIS files."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from mtcore.errors import Progress, no_progress
from mtcore.figures.chart import Chart
from mtcore.figures.export import FIGURES, export_chart
from mtcore.figures.map_files import MAP_FILES
from mtcore.formats.table_writer import write_table
from mtcore.inversion.observations import list_names
from mtcore.project.file import Project
from mtcore.project.outputs import check_outputs, results_folder
from mtcore.workflows.conductor.maps import MAPS, ModelMaps
from mtcore.workflows.figures import Dressing
from mtcore.workflows.inversion.files import write_xyz

USUAL = ("tif", "png")
TABLE = "conductor.csv"


def folder_of(project: Project) -> Path:
    return results_folder(project, "conductor")


def map_charts(maps: ModelMaps) -> dict[str, Chart]:
    """By the stem of its file: each map that the models can give, and the slices that the settings ask for."""
    optional = ("base_elevation", "base_range")
    charts = {name: maps.chart(name) for name in MAPS if name not in optional or np.isfinite(maps.values(name)).any()}
    charts |= {f"depth_{level:g}": maps.slice_chart(level) for level in maps.settings.depths}
    return charts | {f"elevation_{level:g}": maps.slice_chart(level, True) for level in maps.settings.elevations}


def write_conductor(
    maps: ModelMaps,
    folder: Path,
    dressing: Dressing,
    inputs: Iterable[Path] = (),
    progress: Progress = no_progress,
) -> list[Path]:
    """The table, the models as XYZ, and each map as GeoTIFF, PNG and the further `formats` of the settings."""
    charts, kinds = map_charts(maps) if maps.crs else {}, (*USUAL, *maps.settings.formats)
    drawn = {folder / f"{stem}.{kind}": chart for stem, chart in charts.items() for kind in kinds}
    written = [folder / TABLE, *([folder / "model.xyz"] if maps.crs else []), *drawn]
    check_outputs(written, inputs)
    write_table(written[0], maps.table())
    if maps.crs:
        write_xyz(maps.models, written[1])
    for done, (path, chart) in enumerate(drawn.items()):
        progress(done / len(drawn), path.name)
        export_chart(dressing.dressed(chart), path)
    return written


def left_over(folder: Path, written: Sequence[Path]) -> str:
    """A warning on the maps in a folder that an earlier run wrote and this one did not; empty if there are none."""
    own = re.compile("|".join([*MAPS, r"(depth|elevation)_-?[\d.e+]+"]))
    maps = (path for path in folder.iterdir() if own.fullmatch(path.stem) and path.suffix in (*FIGURES, *MAP_FILES))
    if not (old := sorted(path.name for path in maps if path not in written)):
        return ""
    return f"an earlier run left {list_names(old)}, which may be out of date; delete them, or ask for them again"
