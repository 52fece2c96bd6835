"""Accepting stations, from any view."""

from typing import Any

from mtcore.project.file import Keys
from mtcore.workflows.stations import decisions
from mtcore.workflows.stations.decisions import list_names
from tui.session.session import Session


def toggle_acceptance(session: Session, names: list[str]) -> None:
    """Accept the stations' results; or take that back, if all are accepted."""
    standings = session.standings(names)
    if all(name in standings and standings[name].state == "accepted" for name in names):
        decisions.withdraw(session.project, names)
        session.say(f"No longer accepted: {list_names(names)}.")
        return

    def save(changes: dict[Keys, Any]) -> None:
        session.project.edit(changes, f"accept {list_names(names)}")
        session.say(f"Accepted {list_names(names)}.")

    project = session.project.snapshot()
    session.run("Accepting", lambda progress: decisions.acceptance(project, names, progress), save)
