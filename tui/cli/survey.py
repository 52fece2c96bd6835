"""`sferic open`, `demo` and `init`."""

import contextlib
import gc
import os
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mtcore.errors import SfericError
from mtcore.words import plural
from tui.cli.flags import Given
from tui.cli.options import (
    READ,
    STATION,
    Ascii,
    reading,
)
from tui.cli.output import progress_line, say, warn_of
from tui.cli.sites import offer_merges

if TYPE_CHECKING:
    from mtcore.project.file import Project

_FIRST_SCREEN = {"recording": "Series", "transfer function": "Curves", "grid": "Map", "readings": "Map"}


def _has_terminal() -> bool:
    return sys.stdin.isatty() and sys.stdout.isatty() and os.environ.get("TERM") != "dumb"


@contextlib.contextmanager
def loading() -> Iterator[None]:
    """For imports. What they make lasts as long as the program, so the garbage collector need never search it."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def _launch(
    project: "Project",
    ascii: bool | None,
    file: Path | None = None,
    warnings: Sequence[str] = (),
    notes: Sequence[str] = (),
) -> None:
    with loading():
        from tui.app.main import SfericApp
        from tui.session.memory import share_one_heap
        from tui.widgets.look import Look

    share_one_heap()
    app = SfericApp(project, Look.detect(ascii))
    for text in notes:
        app.session.say(text)
    for text in warnings:
        app.session.say(text, True)
    if file is None and not project.names and project.value(("magnetics", "surveys")):
        app.session.go("Map")
    if file is not None:
        from mtcore.formats.registry import identify
        from mtcore.workflows.discover import station_of
        from tui.cli.files import describe

        kind = identify(file)[1].kind
        app.session.opened = file
        own = station_of(project, file)
        if app.last_station in own:
            pass  # the same command again, as after a dropped connection
        elif kind in _FIRST_SCREEN:
            app.session.name = own[0] if own else ""
            app.session.go(_FIRST_SCREEN[kind])
        else:
            app.session.show(file.name, [f"{key}: {value}" for key, value in describe(file, reading(Given())).items()])
    app.session.opening = True
    app.run(mouse=False)


def open_app(
    path: Annotated[Path, typer.Argument(help="A project, a survey folder or one file.")] = Path(),
    *,
    read: Annotated[Given, READ, STATION],
    ascii: Ascii = None,
) -> None:
    """Open the app. The word `open` may be left out."""
    with loading():
        from mtcore.workflows.discover import open_project

    project, found, file = open_project(path, reading(read))
    if not _has_terminal():
        raise SfericError(
            "the app needs a terminal that is not `dumb`; use `ssh -t`, or `sferic process` without one", path
        )
    _launch(project, ascii, file, found.warnings, found.updated)


def demo(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to write it.")] = Path("sferic-demo"),
    no_ui: Annotated[bool, typer.Option("--no-ui", help="Process the survey and print the results.")] = False,
    small: Annotated[bool, typer.Option("--small", help="Four stations and the remote, for one hour.")] = False,
    areal: Annotated[bool, typer.Option("--areal", help="25 EDIs over a clay cap instead, for invert3d.")] = False,
    ascii: Ascii = None,
) -> None:
    """Write a synthetic survey and open it."""
    from mtcore.workflows.demo import make_areal_demo, make_demo
    from tui.cli.batch import process_project

    with progress_line("demo") as progress:
        only = ("S01", "S03", "S06", "S09") if small else ()
        project = (
            make_areal_demo(folder, progress) if areal else make_demo(folder, 1.0 if small else 2.0, only, progress)
        )
    if no_ui or not _has_terminal():
        say(f"A synthetic survey is in {folder}.")
        if areal:
            say(f"Invert it with `sferic invert3d {folder}`.")
        else:
            process_project(project)
    else:
        _launch(project, ascii)


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The survey's folder.")] = Path(),
    *,
    read: Annotated[Given, READ],
) -> None:
    """Find a survey's files and write DIR/sferic.toml. Run again, it adds the new ones and keeps every edit."""
    from mtcore.workflows.discover import init_project

    project, found = init_project(folder, reading(read))
    warn_of(found)
    for line in (*found.added, *found.updated, *found.remotes):
        say(line)
    offer_merges(project)
    counts = {"station": len(project.names), "magnetic survey": len(project.value(("magnetics", "surveys")) or ())}
    held = " and ".join(plural(count, what) for what, count in counts.items() if count)
    say(f"{project.path}: {len(found.added)} added; {held or 'no stations'} in all.")
