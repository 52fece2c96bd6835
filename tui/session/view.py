"""A view is one page of a screen: what it draws, and the keys that it takes."""

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

from mtcore.figures.chart import Chart
from tui.widgets.frames import Frame, Table, leaves

if TYPE_CHECKING:
    from tui.session.session import Session

F = TypeVar("F", bound=Callable[..., None])


@dataclass(frozen=True)
class Action:
    """What a key does. The help, the palette, the footer and the manual all read this."""

    key: str
    help: str
    footer: str
    method: str
    arguments: tuple[Any, ...]


def action(key: str, help: str, *arguments: Any, footer: str = "") -> Callable[[F], F]:
    """Bind a method to a key: a character, or a name such as `left`, `space`, `enter` or `pagedown`.

    `keymap.MEANINGS` says what the key may do.

    It may be stacked, with other `arguments` for each key. `footer` is a short hint, such as "space reject".
    """

    def bind(method: F) -> F:
        own = Action(key, help, footer, method.__name__, arguments)
        method.actions = (own, *getattr(method, "actions", ()))  # type: ignore[attr-defined]
        return method

    return bind


def actions_of(kind: type) -> dict[str, Action]:
    """A class's actions by key. A subclass's key replaces its base's."""
    members = [member for base in reversed(kind.__mro__) for member in vars(base).values()]
    return {each.key: each for member in members for each in getattr(member, "actions", ())}


def actions_by_nearness(kind: type) -> list[Action]:
    """For the help: a class's own actions, and then those of each base in turn."""
    actions = actions_of(kind).values()
    depth = {name: place for place, base in reversed(list(enumerate(kind.__mro__))) for name in vars(base)}
    return sorted(actions, key=lambda each: depth[each.method])


def owner_of(view: "View", name: str) -> tuple[object, str]:
    """The object and attribute that a name in `remember` stands for, such as `zoom` or `focus.period`."""
    *path, attribute = name.split(".")
    return functools.reduce(getattr, path, view), attribute


class View:
    """Actions run on the event loop and must be quick; `draw` runs in a thread after them, never at once.

    Either may raise `SfericError`, which is shown. Slow work goes to `session.fetch` or `session.run`.
    The attributes named in `remember` hold JSON values, and are restored when the project is opened again.
    """

    title: ClassVar[str]
    group: ClassVar[str] = ""
    """Views that differ only by a quantity name one group. It takes one place in the row, and t steps through it."""
    remember: ClassVar[tuple[str, ...]] = ()
    hints: ClassVar[str] = ""
    """The footer, for a view whose own keys matter more than those that it inherits."""
    export_suffix: ClassVar[str] = ".png"

    def __init__(self, session: "Session") -> None:
        self.session = session
        self.readout = ""
        """The status line, which `draw` may set: usually the values under the cursor."""

    def draw(self, width: int, height: int) -> Frame:
        raise NotImplementedError

    def exported(self) -> Chart | Table | Mapping[str, Sequence[Any]] | None:
        """What the export key writes: by default the charts on view, or else the table. It may be named columns."""
        parts = list(leaves(self.draw(200, 56)))
        if charts := [part for part in parts if isinstance(part, Chart)]:
            return Chart(charts[0].title, [column for chart in charts for column in chart.columns])
        return next((part for part in parts if isinstance(part, Table)), None)

    def back(self) -> bool:
        """What `esc` undoes here before it leaves the view, such as a range that is begun. False if there is none."""
        return False

    @property
    def chosen(self) -> list[str]:
        """The stations that `a` takes."""
        return [self.session.name]

    def accept(self) -> None:
        """What `a` does here."""
        from tui.session.accepting import toggle_acceptance

        toggle_acceptance(self.session, self.chosen)

    def process(self) -> None:
        """What `p` does here: by default, process the current station."""
        self.session.process([self.session.name])
