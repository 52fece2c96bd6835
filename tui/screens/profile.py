"""Views."""

from tui.screens.view import View

VIEWS: tuple[type[View], ...] = ()
