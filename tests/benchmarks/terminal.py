"""What the app costs over a slow link, in a real pseudo-terminal at 120x40.

    python -m tests.benchmarks.terminal [demo] [large] [many] [--screens 159] [--keep DIR] [--held] [--peers PYTHON]

`large` is a 1 GB recording and `many` is 500 processed stations. Bytes are counted before any compression. Times are
the app's CPU time, which a loaded machine hardly changes; only the first frame and `--held` go by the clock.
A figure over its budget is marked with !.
"""

import argparse
import os
import shutil
import tempfile
from pathlib import Path

import numpy as np

from tests.benchmarks import terminal_surveys
from tests.benchmarks.measure import SFERIC, measure, table
from tests.benchmarks.pseudo_terminal import Terminal
from tui.app.reference import key_reference

# The screens that each survey fills: one station has no profile, map or section.
_SCREENS = {"demo": "123456789", "large": "123458", "many": "123456789"}
_ACROSS, _DOWN = ("right", "left"), ("down", "up")
_REDRAWING = {
    "Stations: Table": _ACROSS,  # other columns
    "Stations: Timeline": _ACROSS,  # other times
    "Spectra: Calibration": _DOWN,  # another channel
    "Filters: Chain": _DOWN,  # another step's preview
    "Curves: Editor": _DOWN,  # another period's partial estimates
    "Profile: Resistivity": _DOWN,  # the map of another period, or depth
    "Profile: Conductance": _DOWN,
    "Profile: Arrows": _DOWN,
    "Profile: Ellipses": _DOWN,
    "Profile: Level": _DOWN,  # the curve is shifted
    "Map: Polygons": _ACROSS + _DOWN,  # the body is moved
    "Strike: Rotated": _DOWN,  # the axes are turned
    "Strike: Polar": _ACROSS,  # another period's diagrams
    "Models: Layers": _ACROSS,  # the model is edited
}
"""Arrows that ask for another plot, and not for a step of the cursor. They have the budget of a pan."""
_PANS = ("+", "pagedown", "pageup", "-", "}", "{")
_COLUMNS = {
    "new view, kB": (50, 100),
    "cursor step, kB": (1, 1),
    "pan or zoom, kB": (10, 100),
    "pan or zoom, CPU ms": (200, 200),
    "behind a held key, s": (1, 4),
}
"""The budget of each, and that on a colour map."""
_PEER = """
import sys, matplotlib; matplotlib.use("agg")
from mtpy import MT
station = MT(sys.argv[1]); station.read(); station.plot_mt_response().fig.canvas.draw()
"""


def _over(value, budget, digits=1):
    return "" if np.isnan(value) else f"{value:.{digits}f}" + (" !" if value > budget else "")


def _is_ready(screen):
    status = screen.split("\n")[-2]
    return not (status.endswith("…") and len(status) < 60) and "esc cancel" not in status and "being read" not in status


def _opened(terminal, *keys, shows=""):
    """The bytes that keys cost, up to the end of any slow work that they start."""
    before = len(terminal.output)
    terminal.send(*keys)
    terminal.until(shows)
    terminal.settle()
    while not _is_ready(terminal.screen):
        terminal.until(_is_ready, 900)
        terminal.settle()
    return len(terminal.output) - before


def _behind(terminal, keys):
    """How long a slow link goes on after a held key is let go, at worst."""
    pairs = [pair for pair in (_ACROSS, ("+", "-"), ("pagedown", "pageup")) if pair[0] in keys]
    return max((terminal.press(*[on] * 15, *[back] * 15).over_link for on, back in pairs), default=np.nan)


def _figures(terminal, name, keys, held):
    """Of the open view, as in `_COLUMNS` after the first."""
    arrows, redrawing = [key for key in (*_ACROSS, *_DOWN) if key in keys], _REDRAWING.get(name, ())
    steps = [terminal.cost(key).size for key in arrows if key not in redrawing for _ in range(2)]
    pans = [terminal.cost(key) for key in (*redrawing, *_PANS) if key in keys]
    return [
        max(steps, default=np.nan) / 1000,
        max((pan.size for pan in pans), default=np.nan) / 1000,
        max((pan.cpu for pan in pans), default=np.nan) * 1000,
        _behind(terminal, keys) if held else np.nan,
    ]


def _views(terminal, screens, held):
    """A row for each view."""
    for number, (screen, groups) in enumerate(key_reference().items()):
        if str(number) not in screens:
            continue
        _opened(terminal, str(number))
        for group in groups:
            name = f"{screen}: {group.title}"
            _opened(terminal, "v", *group.title, shows=" View ")
            size = _opened(terminal, "enter", shows=f"[{group.title}")
            if "esc  go back" in terminal.screen:
                yield [name, "empty", *[""] * (len(_COLUMNS) - 1)]
                continue
            if name == "Curves: Sheet":
                terminal.cost("home")  # or a step may turn the page
            is_map = "▀" in terminal.screen
            figures = [size / 1000, *_figures(terminal, name, dict(group.keys), held)]
            budgets = [both[is_map] for both in _COLUMNS.values()]
            yield [name + (" (colour map)" if is_map else ""), *map(_over, figures, budgets, (1, 2, 1, 0, 2))]


def _first_frame(folder):
    """Seconds by the clock and of CPU, with nothing remembered of the survey."""
    shutil.rmtree(folder / ".sferic" / "overview", ignore_errors=True)
    (folder / ".sferic" / "place.json").unlink(missing_ok=True)
    with Terminal([*SFERIC, folder]) as terminal:
        return terminal.until("? help"), terminal.cpu


def run(name, folder, screens, held):
    getattr(terminal_surveys, name)(folder)
    first, cpu = np.median([_first_frame(folder) for _ in range(4)][1:], axis=0)  # the first fills the caches
    project = folder / "sferic.toml"
    prepared = project.read_bytes()
    try:
        with Terminal([*SFERIC, folder]) as terminal:
            terminal.until("? help")
            _opened(terminal)
            read, idle = terminal.cpu, terminal.press(quiet=2.5).size
            table((name, *_COLUMNS), _views(terminal, set(screens) & set(_SCREENS[name]), held))
            idle += terminal.press(quiet=2.5).size
            megabytes = terminal.megabytes
    finally:
        project.write_bytes(prepared)  # some arrows edit it
    header = name, "first frame, s (CPU)", "all stations read, CPU s", "bytes in 5 idle s", "peak memory, MB"
    row = "", f"{_over(first, 1, 2)} ({cpu:.2f})", f"{read:.1f}", _over(idle, 0, 0), _over(megabytes, 300, 0)
    table(header, [row])


def beside_peer(edi, python):
    """No other open program works in a terminal, so this compares the time to a first plot of one EDI."""
    with tempfile.TemporaryDirectory() as folder, Terminal([*SFERIC, shutil.copy(edi, folder)]) as terminal:
        ours = f"{terminal.until('phase'):.2f}", f"{terminal.megabytes:.0f}"
    peer = [measure([python, "-c", _PEER, edi]) for _ in range(2)][-1]
    rows = [("Sferic", *ours), ("mtpy-v2", f"{peer.seconds:.2f}", f"{peer.megabytes:.0f}")]
    table(("first plot of an EDI", "seconds", "MB"), rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("surveys", nargs="*", default=list(_SCREENS))
    parser.add_argument("--screens", default="123456789", help="the numbers of the screens to measure")
    parser.add_argument("--keep", type=Path, help="a folder in which the surveys are kept for the next run")
    parser.add_argument("--held", action="store_true", help="also hold keys down, which takes minutes")
    parser.add_argument("--peers", help="a Python that has mtpy-v2")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        kept = (arguments.keep or Path(scratch)).resolve()
        # An installed program has its bytecode.
        os.environ |= {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(kept / "bytecode")}
        for name in arguments.surveys:
            run(name, folder := kept / name, arguments.screens, arguments.held)
        if arguments.peers:
            beside_peer(min(folder.glob("edi/*.edi")), arguments.peers)


if __name__ == "__main__":
    main()
