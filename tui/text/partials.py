"""The editor's partial estimates and masks as text."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from mtcore.estimation.editing import partial_curves
from mtcore.estimation.options import Mask
from mtcore.figures.ticks import short
from mtcore.transfer import ELEMENTS
from mtcore.utc import format_duration, format_time
from tui.widgets.frames import Styled, Table, Text

if TYPE_CHECKING:
    from mtcore.estimation.stacking import Partials

_MOST_SIGNS = 30


def value(number: float, error: float = np.nan) -> str:
    """Such as 101±2.4."""
    return "-" if np.isnan(number) else short(number) + ("" if np.isnan(error) else f"±{short(error, 2)}")


def period_range(periods: Sequence[float]) -> str:
    return " to ".join(dict.fromkeys(short(period) for period in (periods[0], periods[-1]))) + " s"


def mask_row(mask: Mask) -> tuple[str, str]:
    when = "all the time"
    if mask.start is not None and mask.end is not None:
        when = f"{format_time(mask.start)[:19]} for {format_duration(mask.end - mask.start)}"
    what = f" in {' and '.join(mask.components)}" if mask.components else ""
    return period_range([mask.shortest, mask.longest]) + what, when


def _rows(partials: "Partials", elements: Sequence[str]) -> list[list[str]]:
    """For each: its start, its length, each element's resistivity and phase, and the coherence of Ex and Ey."""
    curves, places = partial_curves(partials), [ELEMENTS[name] for name in elements]
    rho, phase = curves.rho, curves.phase.round()
    return [
        [
            format_time(start)[5:19],
            format_duration(end - start),
            *(text for place in places for text in (value(rho[at][place]), value(phase[at][place]))),
            *("-" if np.isnan(each) else f"{each:.2f}" for each in partials.coherence[at, :2]),
        ]
        for at, (start, end) in enumerate(zip(partials.start, partials.end, strict=True))
    ]


def readout(partials: "Partials", at: int, masked: bool, elements: Sequence[str]) -> str:
    start, _, *numbers, ex, ey = _rows(partials, elements)[at]
    values = [
        f"{name} {rho} Ω·m {phase}°" for name, rho, phase in zip(elements, numbers[::2], numbers[1::2], strict=True)
    ]
    return "  ".join([start, *values, "masked" if masked else f"coh {ex} {ey}"])


def table(partials: "Partials", at: int, masked: np.ndarray, elements: Sequence[str]) -> Table:
    names = [f"{part} {name}" for name in elements for part in ("ρa", "phase")]
    header = ["start (UTC)", "length", *names, "coh Ex", "coh Ey", "weight"]
    rows = [
        [(text, "grey" if gone else "") for text in (*row, "masked" if gone else f"{np.nan_to_num(weight):.1%}")]
        for row, gone, weight in zip(_rows(partials, elements), masked, partials.weight[:, :2].max(axis=1), strict=True)
    ]
    return Table(header, rows, at, right=range(1, len(header)), widths=[14, *[8] * (len(header) - 1)])


def strip(masked: np.ndarray, chosen: slice, scope: str, weighting: str, overlay: str) -> Text:
    """A sign for each partial estimate, with those that the next key takes in brackets."""
    signs = "".join("x" if gone else "·" for gone in masked)
    first = max(min(chosen.start - _MOST_SIGNS // 2, len(signs) - _MOST_SIGNS), 0)
    before, after = signs[first : chosen.start], signs[chosen.stop : first + _MOST_SIGNS]
    line: list[Styled] = [f" {before}", (f"[{signs[chosen][:_MOST_SIGNS]}]", "bold yellow"), after]
    line += [("  s", "bold yellow"), (" scope ", "grey"), (scope, "" if scope == "this period" else "bold yellow")]
    line += [("  d", "bold yellow"), (" drop", "grey")]
    if weighting != "none":
        line += [("  weights ", "grey"), weighting]
    if overlay:
        line += [("  lines: ", "grey"), overlay]
    return Text([line])
