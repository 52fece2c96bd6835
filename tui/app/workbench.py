"""The keys that work everywhere, and which view gets the others."""

import importlib
from collections.abc import Mapping
from dataclasses import replace

from mtcore.errors import SfericError
from tui.app.export import ask_export, ask_series_export
from tui.app.figures import edit_figures
from tui.app.keys import common_keys, view_keys
from tui.app.tabs import group_of, grouped
from tui.screens import SCREENS
from tui.session.jobs import Pending, explain
from tui.session.session import Session
from tui.session.view import Action, View, action, actions_of, owner_of
from tui.widgets.frames import Frame, Styled

ALIASES = {"h": "left", "j": "down", "k": "up", "l": "right", "=": "+", "f1": "?"}
_AFTER_ESCAPE = dict(zip("¡™£¢∞§¶•ª", "123456789", strict=True))  # Textual's names for esc and a digit together


class Workbench:
    def __init__(self, session: Session) -> None:
        self.session = session
        self.remembered: dict[str, dict[str, object]] = {}
        self.opened: dict[str, list[View]] = {}
        self.finished = False
        self._left_at: dict[tuple[str, str], str] = {}

    def views(self, screen: str) -> list[View]:
        if screen not in self.opened:
            views = [view for module in SCREENS[screen] for view in _views_in(module, self.session)]
            for view in views:
                _restore(view, self.remembered.get(f"{screen}/{view.title}", {}))
            self.opened[screen] = views or [_Broken(self.session, "This screen has no views.")]
        return self.opened[screen]

    @property
    def view(self) -> View:
        screen = self.session.screen
        views = self.views(screen)
        return next((view for view in views if view.title == self.session.views.get(screen)), views[0])

    @property
    def groups(self) -> dict[str, list[View]]:
        """The open screen's row of views, each with its quantities."""
        return grouped(self.views(self.session.screen))

    @property
    def next_quantity(self) -> View | None:
        own = self.groups[group_of(self.view)]
        return own[(own.index(self.view) + 1) % len(own)] if len(own) > 1 else None

    def press(self, key: str) -> None:
        session = self.session
        session.messages = []
        try:
            if not (session.dialogs and session.dialogs[-1].takes_text):
                key = _AFTER_ESCAPE.get(key, key)
                session.dialogs[:] = [] if key in _AFTER_ESCAPE.values() else session.dialogs
            if session.dialogs:
                session.dialogs[-1].press(key)
                return
            key = ALIASES.get(key, key)
            if found := actions_of(type(self.view)).get(key):
                _perform(self.view, found)
            elif found := actions_of(Workbench).get(key):
                _perform(self, found)
        except Pending as pending:
            session.say(f"{pending}: not ready yet; press the key again in a moment.")
        except Exception as error:
            session.say(explain(error), True)
        finally:
            session.dialogs[:] = [dialog for dialog in session.dialogs if not dialog.closed]

    @action("1", "Stations screen", "Stations")
    @action("2", "Series screen", "Series")
    @action("3", "Spectra screen", "Spectra")
    @action("4", "Filters screen", "Filters")
    @action("5", "Curves screen", "Curves")
    @action("6", "Profile screen", "Profile")
    @action("7", "Map screen", "Map")
    @action("8", "Strike screen", "Strike")
    @action("9", "Models screen", "Models")
    def open_screen(self, screen: str) -> None:
        self.session.go(screen)

    @action("tab", "Next view of this screen", 1)
    @action("shift+tab", "Previous view of this screen", -1)
    def step_view(self, step: int) -> None:
        screen, groups = self.session.screen, self.groups
        names, here = list(groups), group_of(self.view)
        self._left_at[screen, here] = self.view.title
        there = names[(names.index(here) + step) % len(names)]
        self.session.go(screen, self._left_at.get((screen, there), groups[there][0].title))

    @action("t", "Next quantity of this view")
    def step_quantity(self) -> None:
        if (following := self.next_quantity) is None:
            self.session.say("This view shows one quantity; tab opens the next view.")
        else:
            self.session.views[self.session.screen] = following.title

    @action("v", "List the views of this screen, with all their quantities")
    def pick_view(self) -> None:
        session, views = self.session, self.views(self.session.screen)
        rows = [(view.title, group_of(view), _summary(view)) for view in views]
        session.pick("View", rows, lambda index: session.go(session.screen, views[index].title), views.index(self.view))

    @action("]", "Next station", 1)
    @action("[", "Previous station", -1)
    def step_station(self, step: int) -> None:
        names = self.session.order
        self.session.name = names[(names.index(self.session.name) + step) % len(names)]

    @action("p", "Process")
    def process(self) -> None:
        self.view.process()

    @action("escape", "Go back: out of running work, a range that is begun, or this view")
    def back(self) -> None:
        jobs = self.session.jobs
        if any(job.stage and not job.cancelled for job in jobs.running) and jobs.cancel():
            self.session.say("Cancelling.")
        elif not self.view.back():
            self.session.go_back()

    @action("a", "Accept the station's result, or take that back")
    def accept(self) -> None:
        self.view.accept()

    @action("u", "Undo", False)
    @action("U", "Redo", True)
    def undo(self, redo: bool) -> None:
        label = self.session.project.redo() if redo else self.session.project.undo()
        verb = "redo" if redo else "undo"
        self.session.say(f"{verb.title()}ne: {label}." if label else f"There is nothing to {verb}.")

    @action("G", "Settings of the figures: wells, faults, title, colours")
    def figures(self) -> None:
        edit_figures(self.session, self.view)

    @action("x", "Export the plot as PNG, PDF or SVG, or its numbers as CSV")
    def export(self) -> None:
        ask_export(self.session, self.view)

    @action("X", "Export the station's cleaned series as .npy, CSV or Phoenix TSn")
    def export_series(self) -> None:
        ask_series_export(self.session)

    @action("w", "What was found: the whole status line, and all messages and warnings")
    def show_log(self) -> None:
        lines: list[Styled] = [(f"! {text}", "red") if error else text for text, error in reversed(self.session.log)]
        status: list[Styled] = [(self.view.readout, "cyan")] if self.view.readout else []
        self.session.show("Messages, newest first", [*status, *(lines or ["There are none yet."])])

    @action("R", "Reload the project and its files from disk")
    def reload(self) -> None:
        self.session.reload()
        self.session.say("Reloaded.")

    @action("?", "Help for this screen")
    def show_help(self) -> None:
        own = view_keys(type(self.view))
        lines: list[Styled] = [line for text in own.about for line in (text, "")]
        for group in (replace(own, title=f"Keys of {own.title}"), common_keys(Workbench)):
            if group.keys:
                lines += [(group.title, "bold cyan"), *(f"{key:>9}  {text}" for key, text in group.keys), ""]
        self.session.show(f"Help: {own.title}", lines[:-1])

    @action(":", "Command palette")
    def palette(self) -> None:
        entries: list[tuple[str, View | None, Action | None]] = []
        entries += [(self.session.screen, self.view, each) for each in actions_of(type(self.view)).values()]
        entries += [("", None, each) for each in actions_of(Workbench).values()]
        for screen in SCREENS:
            for view in self.views(screen):
                own = actions_of(type(view)).values() if view is not self.view else ()
                entries += [(screen, view, each) for each in (None, *own)]

        def chosen(index: int) -> None:
            screen, view, found = entries[index]
            if view:
                self.session.go(screen, view.title)
            if found:
                _perform(view or self, found)

        rows = [
            (
                found.help if found else f"Show {view and view.title}",
                found.key if found else "",
                f"{screen}: {view.title}" if view else "",
            )
            for screen, view, found in entries
        ]
        self.session.pick("Commands", rows, chosen)

    @action("q", "Quit; every edit is already saved")
    def quit(self) -> None:
        self.session.jobs.cancel()
        self.finished = True


class _Broken(View):
    """Stands in for views that could not be loaded."""

    title = "Error"

    def __init__(self, session: Session, message: str) -> None:
        super().__init__(session)
        self._message = message

    def draw(self, width: int, height: int) -> Frame:
        raise SfericError(self._message)


def _views_in(module: str, session: Session) -> list[View]:
    try:
        return [kind(session) for kind in importlib.import_module(f"tui.screens.{module}").VIEWS]
    except Exception as error:
        return [_Broken(session, explain(error))]


def _restore(view: View, values: Mapping[str, object]) -> None:
    """Values of another type than the view's own come from a damaged record, or another version."""
    for name in values.keys() & view.remember:
        usual, value = getattr(*owner_of(view, name), None), values[name]
        if isinstance(usual, tuple) and isinstance(value, list):
            value = tuple(value)
        if usual is None or isinstance(value, (int | float) if isinstance(usual, float) else type(usual)):
            setattr(*owner_of(view, name), value)


def _summary(view: View) -> str:
    return (view.__doc__ or "").strip().partition("\n")[0]


def _perform(target: object, found: Action) -> None:
    getattr(target, found.method)(*found.arguments)
