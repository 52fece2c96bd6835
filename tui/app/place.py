"""Remembers where the user was, so that the app reopens there after a dropped connection."""

import contextlib
import json

from mtcore.errors import SfericError
from mtcore.formats.files import read_text, write_text
from mtcore.project.cache import FOLDER
from tui.app.workbench import Workbench
from tui.screens import SCREENS


def save_place(bench: Workbench) -> None:
    """Nothing is written beside data that have no project file yet."""
    session, views = bench.session, dict(bench.remembered)
    for screen, opened in list(bench.opened.items()):
        views |= {f"{screen}/{v.title}": {name: getattr(v, name) for name in v.remember} for v in opened if v.remember}
    station = session.name if session.project.names else ""
    place = {"screen": session.screen, "open": session.views, "station": station, "marked": sorted(session.marked)}
    if session.project.path.exists():
        with contextlib.suppress(SfericError):
            write_text(
                session.project.folder / FOLDER / "place.json", json.dumps(place | {"views": views}, default=float)
            )


def restore_place(bench: Workbench) -> None:
    """A damaged or missing record only means starting at the first screen."""
    session = bench.session
    with contextlib.suppress(SfericError, ValueError, TypeError, KeyError, AttributeError, RecursionError):
        place = json.loads(read_text(session.project.folder / FOLDER / "place.json", 10_000_000))
        bench.remembered = {key: dict(values) for key, values in place["views"].items()}
        session.views, session.name = dict(place["open"]), str(place["station"])
        session.marked = set(place["marked"]) & set(session.project.names)
        session.screen = place["screen"] if place["screen"] in SCREENS else session.screen
