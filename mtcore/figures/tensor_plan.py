"""Charts in plan view, with north up: strike roses, polar diagrams and induction arrows."""

from collections.abc import Sequence

import numpy as np

from mtcore.figures.chart import Axis, Chart, Colour, Panel, Series
from mtcore.figures.tensor import STRIKE_STYLES
from mtcore.figures.ticks import log_ticks, short
from mtcore.tensor.arrows import induction_arrows
from mtcore.tensor.phase_tensor import phase_tensor
from mtcore.tensor.rotation import rotate
from mtcore.tensor.strike import pooled_strikes, strike_or_none
from mtcore.tensor.weights import ALL_PERIODS, Band
from mtcore.transfer import TransferFunction

PETAL = 10
"""Degrees."""
_AROUND = np.arange(0, 361, 3.0)
_EAST = Axis(limits=(-1.05, 1.05), ticks={-1.0: "W", 0.0: "", 1.0: "E"})
_NORTH = Axis(limits=(-1.05, 1.05), ticks={-1.0: "S", 0.0: "", 1.0: "N"})
_HELD_ARROWS = 0.95  # the share that are no longer than the scale
_MOSTLY_EAST = 1.5  # east over north parts, beyond which the periods run down the page


def _polar(bearings: np.ndarray, radii: np.ndarray, colour: Colour, label: str = "") -> Series:
    return Series(radii * np.sin(np.radians(bearings)), radii * np.cos(np.radians(bearings)), label, colour)


def _dial(title: str, *series: Series) -> Panel:
    return Panel(_EAST, _NORTH, series, title=title, equal=True)


def _rose(stations: Sequence[TransferFunction], band: Band, method: str) -> Panel:
    name, colour, _ = STRIKE_STYLES[method]
    (angles, weights), best = pooled_strikes(stations, band, method), strike_or_none(stations, band, method)
    rim = _polar(_AROUND, np.ones(len(_AROUND)), "grey")
    if best is None:
        return _dial(f"{name}: none", rim)
    count = (180 if method == "tipper" else 90) // PETAL
    votes = np.resize(np.bincount(np.round(angles / PETAL).astype(int) % count, weights, count), 360 // PETAL)
    edges = PETAL * (np.arange(len(votes))[:, None] + [-0.5, -0.5, 0, 0.5, 0.5])
    petals = _polar(edges.ravel(), (votes[:, None] / votes.max() * [0, 1, 1, 1, 0]).ravel(), colour)
    line = _polar(np.full(2, best.angle), np.array([-1.0, 1.0]), "yellow")
    return _dial(f"{name}: {best.angle:z.1f}±{best.error:.1f}°", rim, line, petals)


def rose_chart(
    stations: Sequence[TransferFunction], band: Band = ALL_PERIODS, methods: Sequence[str] = tuple(STRIKE_STYLES)
) -> Chart:
    """A petal's length is the weight of the periods with that strike. The line is the best single angle."""
    who = stations[0].station if len(stations) == 1 else f"{len(stations)} stations"
    first, last = min(tf.periods[0] for tf in stations), max(tf.periods[-1] for tf in stations)
    title = f"{who}: strikes from {short(max(band[0], first))} to {short(min(band[1], last))} s"
    return Chart(title, [[_rose(stations, band, method)] for method in methods])


def _impedance_dial(tf: TransferFunction, place: int) -> Panel:
    z = np.abs(rotate(tf.take(np.full(len(_AROUND), place)), _AROUND).z[:, 0])
    z = z / z.max() if np.isfinite(z).all() and z.any() else z * np.nan
    curves = _polar(_AROUND, z[:, 0], "green", "|Zxx|"), _polar(_AROUND, z[:, 1], "red", "|Zxy|")
    return _dial(f"{short(tf.periods[place])} s", *curves)


def _ellipse_dial(tf: TransferFunction, place: int) -> Panel:
    found = phase_tensor(rotate(tf, 0).z[place])
    major, minor = np.tan(np.radians([found.phase_max, found.phase_min]))
    turn, around = np.exp(1j * np.radians(np.nan_to_num(found.azimuth))), np.radians(_AROUND)
    outline = (np.cos(around) + 1j * np.sin(around) * (minor / major if major else np.nan)) * turn
    axis = _polar(np.full(2, found.azimuth), np.array([-1.0, 1.0]), "yellow")
    title = f"phase tensor, β {found.beta:z.1f}°" if np.isfinite(found.beta) else "no phase tensor"
    return _dial(title, axis, Series(outline.imag, outline.real, "", "blue"))


def polar_chart(tf: TransferFunction, places: Sequence[int] | None = None) -> Chart:
    """|Zxy| and |Zxx| as the x axis turns, and the phase tensor's ellipse. By default at four periods."""
    if places is None:
        whole = np.flatnonzero(np.isfinite(tf.z).all(axis=(1, 2)))
        places = np.unique(whole[(len(whole) * np.arange(1, 8, 2)) // 8]).tolist() if len(whole) else [0]
    columns = [[_impedance_dial(tf, place), _ellipse_dial(tf, place)] for place in places]
    return Chart(f"{tf.station}: polar diagrams", columns if len(places) > 1 else [[each] for each in columns[0]])


def arrow_strokes(x: np.ndarray, vectors: np.ndarray, head: float) -> np.ndarray:
    """Strokes as east + i north, from (n, 2) north and east components."""
    step = vectors[:, 1] + 1j * vectors[:, 0]
    tip, barb = x + step, np.minimum(np.abs(step) / 3, head) * np.exp(1j * np.angle(step))
    gap = np.full(len(x), complex(np.nan, np.nan))
    return np.c_[x, tip, tip - barb * np.exp(0.4j), gap, tip, tip - barb * np.exp(-0.4j), gap].ravel()


def _arrow_axes(x: np.ndarray, size: float, upright: bool) -> tuple[Axis, Axis, np.ndarray, float]:
    """For log periods `x`: the two axes, each arrow's foot as east + i north, and the decades that `size` spans."""
    reach = max(np.ptp(x), 1) / (2 if upright else 6)
    room = reach * (0.4 if upright else 1)
    ticks = {float(np.log10(at)): text for at, text in log_ticks(10 ** (x[0] - 0.5), 10 ** (x[-1] + 0.5), 8).items()}
    scale = {-reach: f"{-size:g}", 0.0: "0", reach: f"{size:g}"}
    across = Axis("east" if upright else "north", limits=(-reach, reach), ticks=scale)
    if upright:
        down = Axis("period (s)", limits=(-x[-1] - room, room - x[0]), ticks={-at: text for at, text in ticks.items()})
        return across, down, -1j * x, reach
    return Axis("period (s)", limits=(x[0] - room, x[-1] + room), ticks=ticks), across, x, reach


def arrows_chart(tf: TransferFunction, parkinson: bool = True, most: int = 60, chosen: int | None = None) -> Chart:
    """Real and imaginary arrows along log period, at `most` so many. The one at the place `chosen` stands out.

    Period runs down the page if the arrows lie east and west, where they would hide each other.
    An arrow is grey if it is cut to fit, or if its error is over a quarter of the scale.
    """
    arrows = induction_arrows(tf, parkinson)
    lengths = np.r_[np.hypot(*arrows.real.T), np.hypot(*arrows.imag.T)]
    usual = np.nanquantile(lengths, _HELD_ARROWS) if np.isfinite(lengths).any() else 1
    size = next((size for size in (0.05, 0.1, 0.2, 0.3, 0.5) if usual <= size), 1.0)
    north, east = np.nansum(np.minimum(np.abs(arrows.real), size), axis=0)
    upright = bool(east > _MOSTLY_EAST * north)
    x, y, feet, reach = _arrow_axes(np.log10(tf.periods), size, upright)
    places, panels = np.arange(len(feet)), []
    shown = places % np.ceil(len(feet) / (most * (0.65 if upright else 1))) == 0
    parts: list[tuple[str, np.ndarray, Colour]] = [("real", arrows.real, "red"), ("imaginary", arrows.imag, "blue")]
    for name, part, colour in parts:
        scale = np.fmax(np.hypot(*part.T), size)
        doubtful = (scale > size) | (tf.tipper_err > size / 4).any(axis=1)
        groups: dict[Colour, np.ndarray] = {"grey": shown & doubtful, colour: shown & ~doubtful}
        groups["yellow"], series = places == chosen, []
        for style, at in groups.items():
            strokes = arrow_strokes(feet[at], part[at] * reach / scale[at, None], reach / (20 if upright else 10))
            if at.any():
                series.append(Series(strokes.real, strokes.imag, "", style))
        panels.append(Panel(x, y, series, title=f"{name}, by period (s)" if upright else name, equal=True))
    title = f"{tf.station}: {'Parkinson' if parkinson else 'Wiese'} induction arrows; north is up, east to the right"
    return Chart(title, [[panel] for panel in panels] if upright else [panels])
