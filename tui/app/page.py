"""Draws the whole terminal: the screens' names, the views' names, the view, the status line and the footer."""

import textwrap

from mtcore.errors import SfericError
from tui.app.workbench import Workbench
from tui.screens import SCREENS
from tui.screens.jobs import Pending, explain
from tui.screens.view import View, actions_of
from tui.widgets.cells import Cells
from tui.widgets.frames import Text, draw

_SMALLEST = (50, 14)
_ALWAYS = "? help  : commands  q quit"


def _header(cells: Cells, bench: Workbench) -> None:
    session, x = bench.session, 0
    for number, screen in enumerate(SCREENS, 1):
        x = cells.write(
            x,
            0,
            f" {number} {screen} " if screen == session.screen else f" {number} {screen}",
            "bold reverse" if screen == session.screen else "",
        )
    names = session.project.names
    if names:
        label = f" {cells.look.text(session.name)[:20]} {names.index(session.name) + 1}/{len(names)} "
        cells.write(cells.width - len(label), 1, label, "bold")
    if len(title := cells.look.text(f"Sferic · {session.project.folder.name} ")) < cells.width - x - 2:
        cells.write(cells.width - len(title), 0, title, "grey")
    _tabs(cells.part(0, 1, cells.width - (len(label) if names else 0), 1), bench)


def _tabs(cells: Cells, bench: Workbench) -> None:
    cells.write(0, 0, "─" * cells.width, "grey")
    if bench.session.dialogs:
        cells.write(1, 0, f" {bench.session.dialogs[-1].title} ", "bold cyan")
        return
    views, current = bench.views(bench.session.screen), bench.view
    labels = [f"[{view.title}]" if view is current else f" {view.title} " for view in views]
    first, at = 0, views.index(current)
    while sum(map(len, labels[first : at + 2])) > cells.width - 4 and first < at:
        first += 1
    x = cells.write(0, 0, "◀" if first else "─", "grey")
    for label, view in zip(labels[first:], views[first:], strict=True):
        if x + len(label) >= cells.width and view is not current:
            cells.write(x, 0, "▶", "grey")
            break
        x = cells.write(x, 0, label, "bold cyan" if view is current else "")


def _hints(cells: Cells, x: int, hints: str) -> None:
    for hint in hints.split("  "):
        key, _, what = hint.partition(" ")
        if x + len(cells.look.text(hint)) <= cells.width:
            x = cells.write(cells.write(x, 0, key, "bold yellow"), 0, f" {what}") + 2


def _footer(cells: Cells, bench: Workbench) -> None:
    if bench.session.dialogs:
        _hints(cells, 1, bench.session.dialogs[-1].keys)
        return
    always = _ALWAYS if cells.width >= 100 else "? help"
    own = [each.footer for each in actions_of(type(bench.view)).values() if each.footer]
    own += ["tab view"] * (len(bench.views(bench.session.screen)) > 1)
    _hints(cells.part(0, 0, cells.width - len(always) - 2, 1), 1, "  ".join(own))
    _hints(cells, cells.width - len(always) - 1, always)


def _status(cells: Cells, bench: Workbench, view: View) -> None:
    """The last row of `cells`. A long message takes the rows above it too."""
    session, bottom = bench.session, cells.height - 1
    if message := session.message:
        lines = textwrap.wrap(cells.look.text("! " * message[1] + message[0]), cells.width - 2, max_lines=4)
        for row, line in enumerate(lines, cells.height - len(lines)):
            cells.write(0, row, f" {line}".ljust(cells.width), "bold red" if message[1] else "green")
    elif not session.dialogs:
        cells.write(1, bottom, view.readout, "cyan")
    for job in session.jobs.running[:1]:
        if job.stage:
            text = cells.look.text(f" {job.label} {job.share:.0%}, {job.stage} (esc cancels) ")
            cells.write(max(cells.width - len(text), 0), bottom, text, "reverse")


def paint(bench: Workbench, width: int, height: int) -> Cells:
    session = bench.session
    cells = Cells(width, height, session.look)
    if width < _SMALLEST[0] or height < _SMALLEST[1]:
        draw(cells, Text(["The terminal is too small; Sferic needs 80x24. q quits."]))
        return cells
    view, body = bench.view, cells.part(0, 2, width, height - 4)
    try:
        if dialogs := session.dialogs[-1:]:
            dialogs[0].draw(body)
        else:
            view.readout = ""
            draw(body, view.draw(body.width, body.height))
    except Pending as pending:
        cells.write(1, height - 2, f"{pending}…")
    except Exception as error:
        body.chars[:], body.styles[:] = " ", 0
        draw(body, Text(["", (explain(error), "yellow" if isinstance(error, SfericError) else "bold red")]))
    _header(cells, bench)
    _status(cells.part(0, 0, width, height - 1), bench, view)
    _footer(cells.part(0, height - 1, width, 1), bench)
    return cells
