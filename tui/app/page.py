"""Draws the whole terminal: the screens' names, the views' names, the view, the status line and the footer."""

from mtcore.errors import SfericError
from tui.app.figures import dressed_frame
from tui.app.linked import Linked
from tui.app.messages import message_rows
from tui.app.tabs import tab_row
from tui.app.workbench import Workbench
from tui.screens import SCREENS
from tui.session.jobs import Job, Pending, explain
from tui.session.session import Session
from tui.session.view import actions_of
from tui.widgets.cells import Cells
from tui.widgets.frames import Styled, Text, draw

_SMALLEST = (50, 14)
_STALE = "  out of date "
_BAR = 10
_STATES = {"out of date": "bold yellow", "unreadable": "bold red", "accepted": "green"}


def _screens(cells: Cells, session: Session) -> None:
    """All nine names fit 80 columns once the open screen goes without its key."""
    x, roomy, named = 0, cells.width >= 96, cells.width >= 80
    for number, screen in enumerate(SCREENS, 1):
        if screen == session.screen:
            x = cells.write(x, 0, f" {number} {screen} " if roomy else screen, "bold reverse") + (not roomy)
            continue
        x = cells.write(x + roomy, 0, str(number), "bold yellow")
        x = cells.write(x, 0, f" {screen} " if named else " ")
    for title in map(cells.look.text, (f"Sferic · {session.project.folder.name} ", "Sferic ")):
        if len(title) < cells.width - x:
            cells.write(cells.width - len(title), 0, title, "grey")
            break


def _station(cells: Cells, session: Session) -> None:
    """The current station and how its result stands, at the right. Its number gives way first."""
    if not session.project.names or session.screen == "Map":
        return
    name, names = session.name, session.order
    standing = None if session.screen == "Stations" else session.standings([name]).get(name)
    state = standing.state if standing and standing.state in _STATES else ""
    room = cells.width - (len(state) + 1 if state else 0)
    shown = cells.look.text(name)[: min(max(room - 2, 0), 20)]
    label = f" {shown} {names.index(name) + 1}/{len(names)} "
    label = label if len(label) <= room else f" {shown} "
    cells.write(cells.width - len(label), 0, label, "bold")
    if state:
        cells.write(max(room - len(label), 0), 0, f" {state}", _STATES[state])


def _tabs(cells: Cells, bench: Workbench) -> int:
    """Gives the columns taken."""
    cells.write(0, 0, "─" * cells.width, "grey")
    if bench.session.dialogs:
        return cells.write(1, 0, f" {bench.session.dialogs[-1].title} ", "bold cyan")
    x = 0
    for label, current in tab_row(bench.groups, bench.view, cells.width):
        x = cells.write(x, 0, label, "bold cyan" if current else "")
    return x


def _hints(cells: Cells, x: int, hints: str) -> None:
    for hint in hints.split("  "):
        key, _, what = hint.partition(" ")
        if x + len(cells.look.text(hint)) <= cells.width:
            x = cells.write(cells.write(x, 0, key, "bold yellow"), 0, f" {what}") + 2


def _footer(cells: Cells, bench: Workbench) -> None:
    if bench.session.dialogs:
        _hints(cells, 1, bench.session.dialogs[-1].keys)
        return
    own = "  ".join(each.footer for each in actions_of(type(bench.view)).values() if each.footer)
    own = bench.view.hints or own
    if following := bench.next_quantity:
        own = f"t {following.title.lower()}  {own}".strip()
    several = len(bench.groups) > 1
    # The view's own keys come first; the common ones take the room that they leave.
    extras = ["q quit", *(["esc back"] if bench.session.trail else []), "u undo", ": commands", "x export"]
    common = "tab view  ? help" if several else "? help"
    for extra in extras:
        if len(cells.look.text(own)) + len(common) + len(extra) + 6 <= cells.width:
            common = f"{extra}  {common}"
    _hints(cells.part(0, 0, cells.width - len(common) - 2, 1), 1, own)
    _hints(cells, cells.width - len(common) - 1, common)


def _shown_job(session: Session) -> Job | None:
    return next((job for job in session.jobs.running if job.stage and not job.cancelled), None)


def _progress(cells: Cells, session: Session) -> None:
    if job := _shown_job(session):
        done = round(_BAR * min(max(job.share, 0), 1))
        bar = "█" * done + "·" * (_BAR - done)
        cells.write(0, 0, " " * cells.width)
        x = cells.write(1, 0, f"{job.label} {bar} {job.share:4.0%} {job.stage}"[: cells.width - 15], "bold cyan")
        _hints(cells, max(x + 2, cells.width - 11), "esc cancel")


def _ways_on(session: Session, why: str) -> list[Styled | list[Styled]]:
    """What to press where a view has nothing to show. Another station helps only if `why` names this one."""
    ways = {}
    if session.screen != "Map" and not session.project.names:
        ways["1, i"] = "add the recordings and EDIs that are in the folder"
    elif session.screen != "Map":
        name = session.name
        standing = session.standings([name]).get(name)
        state = standing.state if standing else ""
        if state == "new" and session.screen in ("Curves", "Profile", "Strike", "Models"):
            ways["1, P"] = "process every station that is new"
        elif state == "unreadable":
            ways["R"] = "read the files again, once they are mended"
        elif state not in ("", "new") and session.screen in ("Series", "Spectra", "Filters"):
            ways["5"] = f"see the curves of {name}"
        if len(session.order) > 1 and name in why:
            ways["]"] = "go to the next station"
    if session.trail:
        ways["esc"] = "go back"
    return [[(f"{keys:>6}", "bold yellow"), f"  {what}"] for keys, what in ways.items()]


class Page:
    """Keeps a view's last picture, to show while its next one is being made."""

    def __init__(self, bench: Workbench) -> None:
        self._bench, self._linked = bench, Linked(bench)
        self._last: tuple[object, Cells] | None = None

    def _view(self, body: Cells, beside: int) -> str:
        """Draw the view, with so many columns left free at its right. Gives its readout."""
        view, own = self._bench.view, body.part(0, 0, body.width - beside, body.height)
        view.readout = ""
        own.paste(Cells(own.width, own.height, own.look))
        draw(own, dressed_frame(self._bench.session, view.draw(own.width, own.height)))
        return view.readout

    def _body(self, body: Cells) -> str:
        """Draw the dialog or the view, and give the status line."""
        session, view = self._bench.session, self._bench.view
        subject = (
            session.dialogs[-1] if session.dialogs else view,
            session.project.names and session.name,
            body.chars.shape,
        )
        try:
            if session.dialogs:
                session.dialogs[-1].draw(body)
                return ""
            session.stale, session.looked, beside = {}, {}, self._linked.width(body)
            readout = self._view(body, beside)
            self._linked.draw(body)
            if self._linked.width(body) != beside:
                readout = self._view(body, self._linked.width(body))
            self._last = subject, body.copy()
            return readout
        except Pending as pending:
            if self._last and self._last[0] == subject:
                body.paste(self._last[1])
            return f"{pending}…"
        except Exception as error:
            body.paste(Cells(body.width, body.height, body.look))
            style = "yellow" if isinstance(error, SfericError) else "bold red"
            why = session.shortened(explain(error))
            draw(body, Text(["", (why, style), "", *_ways_on(session, why)]))
            return ""
        finally:
            session.looked = None

    def paint(self, width: int, height: int) -> Cells:
        bench, session = self._bench, self._bench.session
        cells = Cells(width, height, session.look)
        if width < _SMALLEST[0] or height < _SMALLEST[1]:
            draw(cells, Text(["The terminal is too small; Sferic needs 80x24. q quits."]))
            return cells
        lines = message_rows([(cells.look.text(text), grave) for text, grave in session.messages], width - 2)
        if lines and lines[-1][1] and _shown_job(session):
            lines.append(("", False))  # for the progress, which a warning must not hide
        top = height - 1 - max(len(lines), 1)
        status = self._body(cells.part(0, 2, width, top - 2))
        _screens(cells, session)
        taken = min(_tabs(cells.part(0, 1, width, 1), bench), width - 1)
        _station(cells.part(taken, 1, width - taken, 1), session)
        for row, (line, grave) in enumerate(lines or [(status, False)], top):
            cells.write_within(1, row, line, "cyan" if not lines else "bold red" if grave else "green")
        if session.stale and not session.dialogs and not lines:
            cells.write(width - len(_STALE), top, _STALE, "bold yellow")
        if not (lines and lines[-1][1]):
            _progress(cells.part(0, height - 2, width, 1), session)
        _footer(cells.part(0, height - 1, width, 1), bench)
        if session.opening:
            session.opening = False
            session.jobs.redraw()
        return cells
