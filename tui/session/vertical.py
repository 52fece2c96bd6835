"""Zooming and locking the vertical range of a view's plots."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from mtcore.figures.chart import Chart, Panel
from tui.session.session import Session
from tui.session.view import View, action

_MOST_STEPS = 8  # of zoom, each way
_Key = tuple[str, str, int]


def _zoomed(panel: Panel, factor: float) -> tuple[float, float]:
    """Limits `factor` times as far apart, with the cursor's value staying where it is, or else the middle."""
    plain: Callable[..., np.ndarray] = np.log10 if panel.y.log else np.asarray
    limits, value = panel.extent("y"), panel.cursor[1] if panel.cursor else np.nan
    ends = plain(limits)
    pivot = plain(value) if limits[0] <= value <= limits[1] else ends.mean()
    low, high = pivot + factor * (ends - pivot)
    return (10 ** max(low, -99), 10 ** min(high, 99)) if panel.y.log else (float(low), float(high))


class VerticalKeys(View):
    """A view that passes its panels through `held`. A zoom lasts until `plotted` changes, unless it is locked."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.__shown: dict[_Key, Panel] = {}
        self.__ranges: dict[_Key, tuple[float, float]] = {}
        self.__locked, self.__steps, self.__plotted = False, 0, ""

    @property
    def plotted(self) -> str:
        """What the plots are of: the current station, unless a view shows a whole survey."""
        return self.session.name

    def held(self, panels: Sequence[Panel], part: str = "", leads: bool = True) -> list[Panel]:
        """The panels with the ranges that the user set. `part` tells a view's groups of panels apart.

        Panels that do not `lead` only follow the ranges of those that do.
        """
        if self.__plotted != self.plotted:
            self.__shown = {}
            if not self.__locked:
                self.__ranges, self.__steps = {}, 0
        self.__plotted, seen, found = self.plotted, Counter[str](), []
        for panel in panels:
            label = panel.y.label.partition(" at ")[0]
            key = part, label, seen[label]
            seen[label] += 1
            if panel.image is None and not panel.equal and (panel.y.fitted or panel.y.ticks is None):
                if self.__locked and leads:
                    self.__ranges.setdefault(key, panel.extent("y"))
                if limits := self.__ranges.get(key):
                    ticks = panel.y.ticks if limits == panel.y.limits and not panel.small else None
                    axis = replace(panel.y, limits=limits, ticks=ticks, fitted=True, locked=self.__locked)
                    panel = replace(panel, y=axis)
                if leads:
                    self.__shown[key] = panel
            found.append(panel)
        return found

    def held_chart(self, chart: Chart) -> Chart:
        return replace(chart, columns=[self.held(each, f"column {place}") for place, each in enumerate(chart.columns)])

    @action("}", "Zoom the vertical range in", 1)
    @action("{", "Zoom the vertical range out", -1)
    def zoom_vertically(self, step: int) -> None:
        if abs(self.__steps + step) > _MOST_STEPS:
            return
        self.__steps += step
        for key, panel in self.__shown.items():
            self.__ranges[key] = limits = _zoomed(panel, 0.5**step)
            self.__shown[key] = replace(panel, y=replace(panel.y, limits=limits))
        if self.__steps == 0 and not self.__locked:
            self.__ranges = {}

    @action("|", "Lock the vertical range, also across stations, or fit it to the data again")
    def lock_vertically(self) -> None:
        self.__locked = not self.__locked
        if self.__locked:
            self.__ranges = {key: panel.extent("y") for key, panel in self.__shown.items()}
            self.session.say("The vertical range is locked, for every station; | frees it.")
        else:
            self.__ranges, self.__steps = {}, 0
            self.session.say("The vertical range is fitted to the data.")
