"""The curves of a site's runs, laid over each other."""

import itertools
from collections.abc import Collection, Mapping
from dataclasses import replace

from mtcore.figures.chart import Chart, Colour, Panel, Series
from mtcore.figures.curves import PERIOD, decade_axis, element_series, phase_axis
from mtcore.transfer import TransferFunction

RUN_STYLES: tuple[tuple[Colour, str], ...] = (
    ("red", "o"),
    ("blue", "x"),
    ("green", "+"),
    ("magenta", "*"),
    ("cyan", "s"),
    ("yellow", "d"),
)


def runs_chart(title: str, runs: Mapping[str, TransferFunction], off: Collection[str] = ()) -> Chart:
    """xy beside yx, with a colour for each run. Those that are `off` are grey."""
    rho: dict[str, list[Series]] = {"xy": [], "yx": []}
    phase: dict[str, list[Series]] = {"xy": [], "yx": []}
    for (name, tf), (colour, marker) in zip(runs.items(), itertools.cycle(RUN_STYLES)):
        for mode in rho:
            own = [
                replace(each, colour="grey" if name in off else colour, marker=marker, label="")
                for each in element_series(tf, mode)
            ]
            rho[mode].append(replace(own[0], label=f"{name} (off)" if name in off else name))
            phase[mode].append(own[1])
    rho_axis, angles = decade_axis("", [*rho["xy"], *rho["yx"]]), phase_axis([*phase["xy"], *phase["yx"]])
    columns = [
        [
            Panel(PERIOD, replace(rho_axis, label=f"ρa {mode} (Ω·m)"), rho[mode], weight=3),
            Panel(PERIOD, angles, phase[mode], weight=2),
        ]
        for mode in rho
    ]
    return Chart(title, columns)
