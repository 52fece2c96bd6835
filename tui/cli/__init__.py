"""The `sferic` command. Command modules import the library inside their functions, so that help is quick."""

import os
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

import typer

from tui.cli import (
    conductor,
    curves,
    curves_survey,
    files,
    forward3d,
    grade,
    inversion,
    inversion3d,
    inversion_layers,
    lines,
    magnetics,
    magnetics_depth,
    masks,
    plots,
    process,
    profile,
    report,
    review,
    running,
    sites,
    statics,
    stations,
    survey,
)
from tui.cli.flags import Given, with_flags

COMMANDS: dict[str, Callable[..., None]] = {
    "open": survey.open_app,
    "demo": survey.demo,
    "init": survey.init,
    "stations": stations.stations,
    "station": stations.station,
    "grade": grade.grade,
    "review": review.review,
    "runs": sites.runs,
    "merge": sites.merge,
    "rename": sites.rename,
    "remotes": sites.remotes,
    "mask": masks.mask,
    "info": files.info,
    "convert": files.convert,
    "series": plots.series,
    "spectra": plots.spectra,
    "process": process.process,
    "curves": curves.curves,
    "compare": curves.compare,
    "splice": sites.splice,
    "strike": curves_survey.strike,
    "export": curves_survey.export,
    "positions": curves_survey.positions,
    "static-shift": statics.static_shift,
    "line": lines.line,
    "profile": profile.profile,
    "invert1d": inversion_layers.invert1d,
    "forward2d": inversion.forward2d,
    "invert2d": inversion.invert2d,
    "forward3d": forward3d.forward3d,
    "invert3d": inversion3d.invert3d,
    "model3d": inversion3d.model3d,
    "sections": lines.sections,
    "conductor": conductor.conductor,
    "report": report.report,
    "mag reduce": magnetics.reduce,
    "mag grid": magnetics.grid,
    "mag filter": magnetics.filter_,
    "mag subtract": magnetics.subtract,
    "mag steps": magnetics.steps,
    "mag map": magnetics.map_,
    "mag spectrum": magnetics_depth.spectrum,
    "mag euler": magnetics_depth.euler,
    "mag profile": magnetics_depth.profile,
    "mag igrf": magnetics.igrf,
    "mag run": magnetics.run,
}
"""Every command, in the help's order. To add one, write a function as `flags.py` shows, and list it here."""


def _show_version(wanted: bool) -> None:
    if wanted:
        from mtcore.version import __version__

        print(f"sferic {__version__}")
        raise typer.Exit


def _options(
    version: bool = typer.Option(False, "--version", callback=_show_version, help="Show the version."),
) -> None:
    """Holds the options that come before a command."""


def _listed_only(command: Callable[..., None]) -> Callable[[], None]:
    def listed() -> None: ...

    listed.__doc__ = command.__doc__
    return listed


def _build(first_word: str | None = None) -> typer.Typer:
    """Making flags is slow, so with a `first_word` only that command gets them."""
    built = typer.Typer(
        help="A workbench for magnetotelluric and magnetic surveys.\n\n"
        "`sferic PATH` opens the app on a project, a survey folder or one file. Try `sferic demo`.",
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    built.callback()(_options)
    mag = typer.Typer(help="Magnetic and gravity surveys: reduce, grid, filter, map and model.", no_args_is_help=True)
    built.add_typer(mag, name="mag")
    for words, command in COMMANDS.items():
        group, _, name = words.rpartition(" ")
        wanted = first_word in (None, words.split()[0])
        (mag if group else built).command(name)(with_flags(command) if wanted else _listed_only(command))
    return built


def __getattr__(name: str) -> typer.Typer:
    """`app` is the whole program, for the manual and the tests."""
    if name != "app":
        raise AttributeError(name)
    return _build()


def _with_command(arguments: list[str]) -> list[str]:
    """`sferic PATH` is short for `sferic open PATH`."""
    own = {"-h", "--help", "--version", "--install-completion", "--show-completion"}
    own |= {words.split()[0] for words in COMMANDS}
    if "_SFERIC_COMPLETE" in os.environ or (arguments and arguments[0] in own):
        return arguments
    misspelt = arguments and arguments[0].replace("-", "").isalnum() and arguments[0][0] != "-"
    return arguments if misspelt and not os.path.exists(arguments[0]) else ["open", *arguments]  # noqa: PTH110


def _project_alone(arguments: list[str]) -> Path | None:
    """The project, if all that is asked is to open it. With no flag to parse, Typer's slow converters stay unloaded."""
    if arguments[0] != "open" or len(arguments) > 2 or arguments[-1].startswith("-"):
        return None
    with survey.loading():
        from mtcore.project.file import is_project

    path = Path(*arguments[1:])
    return path if is_project(path) else None


def main(arguments: Sequence[str] | None = None) -> None:
    """Exits with 0 on success, 1 where the input is at fault, and 2 for wrong usage."""
    # OpenBLAS's idle threads spin for 2^26 cycles or more, at its start and after each product, on cores that we need.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "16")
    from mtcore.errors import SfericError
    from tui.cli.output import warn

    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    try:
        given = _with_command(list(sys.argv[1:] if arguments is None else arguments))
        running.begin({}, ())
        if "_SFERIC_COMPLETE" in os.environ:
            _build()(given, prog_name="sferic")
        elif project := _project_alone(given):
            survey.open_app(project, read=Given())
            sys.exit(0)
        else:
            _build(given[0])(given, prog_name="sferic")
    except KeyboardInterrupt:
        sys.exit(130)
    except SfericError as error:
        warn(running.worded(str(error), error.setting), "error")
        sys.exit(1)
    except OSError as error:
        warn(
            f"{error.filename or 'output'}: {error.strerror or error}; check the path, its rights and the free space",
            "error",
        )
        sys.exit(1)
