"""Every key of the app, for the help and the manual."""

import importlib
import inspect
from dataclasses import dataclass

from tui.screens import SCREENS
from tui.session.view import View, actions_by_nearness, actions_of


@dataclass(frozen=True)
class KeyGroup:
    """`about` is the view's help, by paragraph, and `keys` are (key, what it does)."""

    title: str
    about: list[str]
    keys: list[tuple[str, str]]
    quantity_of: str = ""


def view_classes(screen: str) -> list[type[View]]:
    return [kind for name in SCREENS[screen] for kind in importlib.import_module(f"tui.screens.{name}").VIEWS]


def view_keys(kind: type[View]) -> KeyGroup:
    about = [" ".join(part.split()) for part in inspect.cleandoc(kind.__doc__ or "").split("\n\n") if part.strip()]
    return KeyGroup(kind.title, about, [(each.key, each.help) for each in actions_by_nearness(kind)], kind.group)


def common_keys(bench: type) -> KeyGroup:
    """`bench` is the class that holds the keys that work everywhere."""
    keys = [("1 to 9", f"Open a screen: {', '.join(SCREENS)}"), ("h j k l", "The same as the arrows")]
    keys += [(each.key, each.help) for each in actions_of(bench).values() if not each.key.isdigit()]
    return KeyGroup("Keys that work everywhere", [], keys)
