"""Results go to standard output; progress and warnings go to standard error."""

import contextlib
import shutil
import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from mtcore.errors import Progress
from tui.cli import running

if TYPE_CHECKING:
    from mtcore.figures.chart import Chart
    from mtcore.findings import Finding
    from mtcore.workflows.figures import Dressing


def plain(text: str) -> str:
    """Text with its escape codes and other controls spelt out, so that a name cannot steer the terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def say(text: str = "") -> None:
    print(plain(text), flush=True)


def warn(text: str, kind: str = "warning") -> None:
    rub_out = "\r\x1b[K" if sys.stderr.isatty() else ""  # a progress line
    print(rub_out + plain(f"{kind}: {text}" if kind else text), file=sys.stderr, flush=True)


def warn_of_finding(finding: "Finding", prefix: str = "") -> None:
    warn(prefix + running.worded(finding.text, finding.setting), "warning" if finding.warning else "")


def warnings_of(value: object) -> list[str]:
    """The warnings of anything that was read. One that is also a finding or a skipped input gets its flag."""
    settings = {finding.text: finding.setting for finding in getattr(value, "findings", ())}
    settings |= {error.left_out: error.setting for error in getattr(value, "skipped", ())}
    return [running.worded(text, settings.get(text, "")) for text in getattr(value, "warnings", ())]


def warn_of(value: object) -> None:
    for text in warnings_of(value):
        warn(text)


def dressing(overlays: Sequence[Path] | None = None, style: Sequence[str] | None = None) -> "Dressing":
    """How figures look: as the command's project says, if it has one, and then as `--overlay` and `--style` do."""
    from mtcore.project.file import Project, is_project
    from mtcore.project.schema.figures import OwnStyle
    from mtcore.workflows.curves.dressing import dressing_of
    from tui.cli.flags import assigned

    project = next((Project(path) for path in running.inputs[:1] if is_project(path)), None)
    return dressing_of(project, overlays or (), assigned(OwnStyle(), style))


def write_figure(
    path: Path | None,
    chart: "Callable[[], Chart]",
    overlays: Sequence[Path] | None = None,
    style: Sequence[str] | None = None,
) -> None:
    if path:
        from mtcore.figures.export import export_chart

        look, drawn = dressing(overlays, style), chart()
        export_chart(look.dressed(drawn), path)
        for note in [*look.notes, *look.unseen(drawn)]:
            warn(note)


def print_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """Columns of numbers are aligned right."""
    table = [[plain(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    numeric = [
        all(not cell or cell.lstrip("-+")[:1].isdigit() for cell in column[1:]) for column in zip(*table, strict=True)
    ]
    for row in table:
        say("  ".join(c.rjust(w) if n else c.ljust(w) for c, w, n in zip(row, widths, numeric, strict=True)).rstrip())


def print_chart(chart: "Chart", height: int = 24, ascii: bool | None = None) -> None:
    from tui.widgets.cells import Cells
    from tui.widgets.look import Look
    from tui.widgets.plot import draw_chart

    look = Look.detect(ascii)
    look = look if sys.stdout.isatty() else Look(look.ascii, 0)
    cells = Cells(min(shutil.get_terminal_size().columns, 140), height, look)
    draw_chart(cells, chart)
    rows = len(cells.text().rstrip().split("\n"))  # a flat map leaves the last ones empty
    print("\n".join((cells.ansi() if sys.stdout.isatty() else cells.text()).split("\n")[:rows]))


@contextlib.contextmanager
def progress_line(label: str) -> Iterator[Progress]:
    """A bar on a terminal; nothing in a log."""
    shown = ""

    def report(share: float, stage: str) -> None:
        nonlocal shown
        line = plain(f"{label} [{'#' * round(20 * share):<20}] {stage}")[: shutil.get_terminal_size().columns - 1]
        if sys.stderr.isatty() and line != shown:
            shown = line
            print(f"\r{line}\x1b[K", end="", file=sys.stderr, flush=True)

    try:
        yield report
    finally:
        if shown:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
