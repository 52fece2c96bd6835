"""A chart as a PNG, PDF or SVG figure, its numbers as CSV or Excel, or its map for a GIS."""

import io
import textwrap
import threading
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from mtcore.errors import SfericError
from mtcore.figures.chart import Axis, Chart, Panel, Series, x_extent
from mtcore.figures.map import for_print
from mtcore.figures.map_files import MAP_FILES, write_map_file
from mtcore.figures.place import Plan, Trace
from mtcore.figures.print_image import draw_colours
from mtcore.figures.print_labels import label_contours, place_names, reference_lines
from mtcore.figures.print_section import draw_inset, finish_section
from mtcore.figures.ticks import log_ticks, time_ticks
from mtcore.formats.files import replacing
from mtcore.formats.table_writer import write_table
from mtcore.utc import format_time

FIGURES, TABLES = (".png", ".pdf", ".svg"), (".csv", ".xlsx")
_COLOURS = {
    "plain": "#222222",
    "red": "#c8321e",
    "blue": "#1f5fbf",
    "green": "#2a8a3a",
    "yellow": "#c98a00",
    "magenta": "#a03aa0",
    "cyan": "#118a99",
    "grey": "#999999",
}
_INSET_SHARE = 0.17  # of the width of the sections
_LABELS_INCHES, _MARGIN_INCHES = 0.5, 0.1  # the height of the labels above or below a frame; around a trimmed figure
_LETTERS_AN_INCH = 12  # of a title
# Users' text is never read as mathematics.
_STYLE = {
    "text.parse_math": False,
    "font.size": 9,
    "svg.fonttype": "none",
    "axes.formatter.useoffset": False,
    "axes.titley": 1.0,  # nothing stands above a frame, and searching for the title's place is slow
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
}
_ONE_AT_A_TIME = threading.Lock()  # matplotlib's settings are global


def _axis(axes: Any, which: str, axis: Axis, limits: tuple[float, float]) -> None:
    from matplotlib import ticker

    axes.set(**{f"{which}scale": "log" if axis.log else "linear", f"{which}label": axis.label})
    own = getattr(axes, f"{which}axis")
    if axis.log:
        own.set_minor_formatter(ticker.NullFormatter())
    if ticks := time_ticks(*limits, 6) if axis.time else axis.ticks or (axis.log and log_ticks(*limits, 10)):
        own.set_ticks(list(ticks), list(ticks.values()))
    if axis.time:
        own.set_label_text(f"{axis.label or 'UTC'} (from {format_time(limits[0])[:19]})")
    axes.set(**{f"{which}lim": limits[::-1] if axis.reverse else limits})


def _off_scale(axes: Any, panel: Panel) -> None:
    """Arrowheads on the frame for the values that lie beyond it."""
    left, right = sorted(axes.get_xlim())
    for series, below, above in panel.off_scale():
        on_view = (series.x >= left) & (series.x <= right)
        for which, edge, head in zip(
            (below & on_view, above & on_view), panel.extent("y"), "^v" if panel.y.reverse else "v^", strict=True
        ):
            if which.any():
                style = {"color": _COLOURS[series.colour], "markersize": 5 if series.marker else 2.5, "zorder": 3}
                axes.plot(series.x[which], np.full(which.sum(), edge), head, clip_on=False, **style)


def _line_style(series: Series) -> dict[str, Any]:
    if not series.marker:
        return {"linewidth": series.width, "linestyle": "--" if series.dashed else "-"}
    style = {"marker": series.marker, "linestyle": "", "markersize": 4, "fillstyle": "none"}
    filled = {"fillstyle": "full", "markersize": 5.5, "markeredgecolor": "white", "markeredgewidth": 0.5, "zorder": 3}
    return style | filled if series.solid else style


def _label(axes: Any, panel: Panel, contours: list[tuple[Any, str]]) -> None:
    taken = place_names(axes, panel)
    for lines, colour in contours:
        taken = label_contours(axes, lines, taken, colour)


def draw_panel(axes: Any, panel: Panel, x_limits: tuple[float, float] | None = None) -> None:
    """Draw on matplotlib axes."""
    _label(axes, panel, _draw(axes, panel, x_limits))


def _draw(axes: Any, panel: Panel, x_limits: tuple[float, float] | None) -> list[tuple[Any, str]]:
    """All but the names. Gives the contours that are still to be labelled."""
    if panel.small and not panel.series:
        axes.set_axis_off()
    contours = draw_colours(axes, panel)
    for start, end in panel.shaded:
        axes.axvspan(start, end, color="#c8321e", alpha=0.15, linewidth=0)
    for series in (each for each in panel.series if not each.sketch):
        colour, label = _COLOURS[series.colour], f" {series.label}" if series.label else None
        if series.filled:
            axes.fill_between(series.x, series.low, series.high, color=colour, linewidth=0.5, label=label)
            continue
        if series.low is not None and series.high is not None:
            low = np.maximum(series.low, panel.extent("y")[0] / 10) if panel.y.log else series.low
            shown = (series.y >= panel.extent("y")[0]) & (series.y <= panel.extent("y")[1])
            axes.vlines(series.x[shown], low[shown], series.high[shown], color=colour, linewidth=0.7)
        axes.plot(series.x, series.y, color=colour, label=label, **_line_style(series))
    _axis(axes, "x", panel.x, x_limits or panel.extent("x"))
    _axis(axes, "y", panel.y, panel.extent("y"))
    if panel.image is not None:
        axes.minorticks_off()
    _off_scale(axes, panel)
    reference_lines(axes, panel)
    axes.set_title(panel.title, fontsize=9, loc="left")
    if panel.equal:
        axes.set_aspect("equal")
    if panel.image is None and not panel.place:
        axes.grid(color="#e4e4e4", linewidth=0.5)
    if panel.legend and not panel.place and any(series.label for series in panel.series):
        axes.legend(fontsize=7, ncols=2, framealpha=0.8)
    return contours


def _usual_size(chart: Chart) -> tuple[float, float]:
    """In inches. Maps get the shape of their ground."""
    tallest, across, first = max(map(len, chart.columns)), len(chart.columns), chart.panels[0]
    if isinstance(first.place, Plan) and tallest == 1:
        shape = np.ptp(first.extent("y")) / np.ptp(first.extent("x"))
        width = min(6.8, 14 / across - 2, 7.5 / shape)
        return max(across * (width + 2), 6), max(width * shape + 1.4, 3.5)
    if isinstance(first.place, Trace):
        return min(5 + 6 * across, 16), min(2.4 + 2.6 * tallest + (1.2 if first.equal else 0), 11)
    return min(4 + 4 * across, 14), min(3.5 + 1.6 * tallest, 11)


def _titles(figure: Any, chart: Chart) -> None:
    """A heading is cut into lines that fit the page."""
    letters = int(figure.get_figwidth() * _LETTERS_AN_INCH)
    own = textwrap.fill(chart.title, letters)
    figure.suptitle(f"{textwrap.fill(chart.heading, letters)}\n{own}" if chart.heading else own)


def _shared_legend(figure: Any, chart: Chart) -> None:
    """Under maps and sections, where it hides nothing."""
    from matplotlib.patches import Patch

    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    if any(panel.image and panel.image.faint is not None and panel.image.faint.any() for panel in chart.panels):
        entries[" pale: below the depth of investigation"] = Patch(facecolor="#d8f0e8", edgecolor="#999", linewidth=0.4)
    if entries:
        across = min(len(entries), max(int(figure.get_figwidth() / 1.4), 1))
        figure.legend(entries.values(), entries, loc="outside lower center", ncols=across, fontsize=7, frameon=False)


def _compose(figure: Any, chart: Chart) -> None:
    traces = [panel.place for panel in chart.panels if isinstance(panel.place, Trace)]
    shares = [1.0] * len(chart.columns) + ([_INSET_SHARE * len(chart.columns)] if traces else [])
    cells, drawn = figure.add_gridspec(1, len(shares), width_ratios=shares), []
    for column, cell in zip(chart.columns, cells, strict=False):
        rows = cell.subgridspec(len(column), 1, height_ratios=[panel.weight for panel in column])
        for row, panel in enumerate(column):
            axes = figure.add_subplot(rows[row])
            drawn.append((axes, panel, _draw(axes, panel, x_extent(column, panel))))
            if row + 1 < len(column) and column[row + 1].x == panel.x:
                axes.set_xlabel("")
                axes.tick_params(labelbottom=False)
            if isinstance(panel.place, Trace):
                # About the room that the titles, the axes' labels and the inset leave, in inches.
                high, wide = (
                    (figure.get_figheight() - 0.9) / len(column) - 0.6,
                    figure.get_figwidth() / sum(shares) - 1.6,
                )
                finish_section(axes, panel, panel.place, max(high, 0.5) / max(wide, 0.5))
    if any(panel.place for panel in chart.panels):
        _shared_legend(figure, chart)
    if traces:
        draw_inset(figure.add_subplot(cells[-1]), traces)
    figure.get_layout_engine().execute(figure)
    if any(axes.get_aspect() != "auto" for axes, _, _ in drawn):  # such a frame settles only on a second pass
        figure.get_layout_engine().execute(figure)
    figure.set_layout_engine(None)  # with any engine, even "none", saving draws the figure twice
    for axes, panel, contours in drawn:
        axes.apply_aspect()
        _label(axes, panel, contours)


def _close_up(figure: Any) -> None:
    """Bring the title down and the legend up, where frames of fixed aspect are lower than their places."""
    boxes = [(axes.get_position(original=True), axes.get_position()) for axes in figure.axes]
    above = min((given.y1 - taken.y1 for given, taken in boxes), default=0)
    below = min((taken.y0 - given.y0 for given, taken in boxes), default=0)
    labels = _LABELS_INCHES / figure.get_figheight()
    above, below = max(above - labels, 0), max(below - labels, 0)
    for title in figure.texts:
        title.set_y(title.get_position()[1] - above)
    for legend in figure.legends:
        legend.set_bbox_to_anchor((0, below, 1, 1), figure.transFigure)


def figure_bytes(
    chart: Chart, kind: str, size: tuple[float, float] | None = None, dpi: int = 150, packed: bool = True
) -> bytes:
    """The chart as `png`, `pdf` or `svg`. `size` is in inches. Maps get UTM axes, a scale bar and a north arrow.

    A PNG that will be opened again at once need not be tightly `packed`.
    """
    import matplotlib
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    chart = chart.each(for_print)
    with _ONE_AT_A_TIME, matplotlib.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing|Creating legend with loc|constrained_layout not applied")
        figure: Any = Figure(size or chart.size or _usual_size(chart), dpi, layout="constrained")
        FigureCanvasAgg(figure)  # one renderer for every pass, so that each text is measured once
        figure.keeps_text = kind == "svg"
        _titles(figure, chart)
        _compose(figure, chart)
        out = io.BytesIO()
        box = None
        if not (size or chart.size) and any(panel.place for panel in chart.panels):
            _close_up(figure)
            box = figure.get_tightbbox().padded(_MARGIN_INCHES)
        unpacked = {} if packed else {"pil_kwargs": {"compress_level": 1}}
        figure.savefig(out, format=kind, dpi=dpi, bbox_inches=box, **unpacked)
    return out.getvalue()


def chart_numbers(chart: Chart) -> dict[str, list[Any]]:
    """One row for each point or cell."""
    table: dict[str, list[Any]] = {name: [] for name in ("panel", "series", "x", "y", "low", "high", "value")}

    def add(panel: Panel, label: str, x: np.ndarray, **columns: np.ndarray | None) -> None:
        x = np.ravel(x)
        table["panel"] += [panel.title or f"{panel.y.label} against {panel.x.label or 'UTC'}"] * len(x)
        table["series"] += [label] * len(x)
        table["x"] += [format_time(t) if np.isfinite(t) else None for t in x] if panel.x.time else x.tolist()
        for name in ("y", "low", "high", "value"):
            given = columns.get(name)
            table[name] += [None] * len(x) if given is None else np.ravel(given).tolist()

    for panel in chart.panels:
        for series in panel.series:
            add(panel, series.label, series.x, y=series.y, low=series.low, high=series.high)
        if shapes := panel.shapes:
            x, y = shapes.rings[:, :-1].mean(axis=1).T
            add(panel, shapes.colours.label, x, y=y, value=shapes.colours.values)
        if image := panel.image:
            middles = [
                np.sqrt(e[1:] * e[:-1]) if a.log else (e[1:] + e[:-1]) / 2
                for e, a in ((image.x, panel.x), (image.y, panel.y))
            ]
            x, y = np.meshgrid(*middles)
            add(panel, image.label, x, y=y, value=image.values)
    if chart.note:
        table["note"] = [chart.note] * len(table["x"])
    return table


def export_chart(chart: Chart, path: str | Path) -> None:
    """Write a figure, its numbers or its map, by the suffix."""
    path = Path(path)
    suffix = path.suffix.lower()
    if suffix in TABLES:
        write_table(path, chart_numbers(chart))
    elif suffix in FIGURES:
        data = figure_bytes(chart, suffix[1:])
        with replacing(path) as temporary:
            temporary.write_bytes(data)
    elif suffix in MAP_FILES:
        with _ONE_AT_A_TIME:
            write_map_file(chart, path)
    else:
        known = FIGURES + TABLES + (MAP_FILES if any(isinstance(each.place, Plan) for each in chart.panels) else ())
        raise SfericError(f"a plot is written as {', '.join(known)}; use one of those suffixes", path)
