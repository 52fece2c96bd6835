"""What `invert2d` and `invert3d` check before they iterate, and print meanwhile."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from mtcore.errors import Progress, SfericError
from tui.cli.output import progress_line, warn

if TYPE_CHECKING:
    from mtcore.inversion.fitted import Fitted
    from mtcore.workflows.inversion.runs import SectionJob
    from mtcore.workflows.inversion3d.runs import VolumeJob

_AS_PLAIN = 0.99  # of the plain RMS: a robust one above this is not shown


def check_figure(figure: Path | None) -> None:
    """Refuse a wrong suffix before the long work, and not after it."""
    if figure and figure.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise SfericError("a figure is written as .png, .pdf or .svg; use one of those suffixes", figure)


def print_iteration(result: "Fitted") -> None:
    rms, roughness, tradeoff = result.state.history[-1]
    more = f", roughness {roughness:.0f}, trade-off {tradeoff:.3g}" if result.state.iterations else ""
    robust = result.state.misfits[-1]  # which the search lowers, and stops by
    shown = f"{rms:.3f} (robust {robust:.3f})" if robust < _AS_PLAIN * rms else f"{rms:.3f}"
    warn(f"iteration {result.state.iterations}: RMS {shown}{more}", "")


@contextlib.contextmanager
def inverting(run: "SectionJob | VolumeJob", restart: bool) -> Iterator[Progress]:
    """Set aside another run's result, say where this one starts, and stop cleanly at Ctrl-C."""
    if kept := run.set_aside():
        warn(f"The earlier result, of other data or settings, is kept in {kept}.", "")
    if not restart and (earlier := run.resumable()):
        warn(f"Resuming after iteration {earlier.state.iterations}; --restart begins again.", "")
    try:
        with progress_line("inverting") as progress:
            yield progress
    except KeyboardInterrupt:
        warn("Stopped. The same command resumes after the last whole iteration.", "")
        raise typer.Exit(130) from None
