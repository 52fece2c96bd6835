"""The base station against time, with the rover's readings marked."""

from dataclasses import replace

import numpy as np

from mtcore.errors import SfericError
from mtcore.figures.chart import Chart
from mtcore.formats.magnetic.writer import time_texts
from mtcore.magnetics.reduced import FLAGS, Reduced
from mtcore.workflows.magnetics import Workflow
from mtcore.workflows.magnetics.account import base_chart, base_span
from tui.screens.map.base import SurveyPlot
from tui.session.view import action
from tui.widgets.frames import Frame

_MOST_ZOOM = 14


class BaseView(SurveyPlot):
    """The base against time, as the diurnal correction uses it.

    Each of the rover's readings is a mark on the line; a cross is one that the base does not cover. The cursor goes
    from reading to reading. A ties a base that moved between days, and r chooses its files.
    """

    title, group = "Base", "Survey"
    remember = ("place", "zoomed")
    place, zoomed = 0, 0  # the cursor, among the rover's readings in order of time

    def _reduced(self) -> Reduced:
        reduced = self.fetch("reduced", Workflow.reduced)
        if reduced.record is None:
            raise SfericError("this survey has no base; press r for its files, or C to name its visits")
        return reduced

    def _rows(self) -> np.ndarray:
        times = self._reduced().observed.time
        return np.argsort(times, kind="stable")[: np.isfinite(times).sum()]

    def _row(self) -> int:
        rows = self._rows()
        self.place = int(np.clip(self.place, 0, len(rows) - 1))
        return int(rows[self.place])

    def _window(self) -> tuple[float, float]:
        """It moves by half its width at a time, so that most steps of the cursor redraw little."""
        reduced = self._reduced()
        first, last = base_span(reduced)
        width = max((last - first) / 2 ** int(np.clip(self.zoomed, 0, _MOST_ZOOM)), 60.0)
        middle = first + round((reduced.observed.time[self._row()] - first) / (width / 2)) * width / 2
        start = float(np.clip(middle - width / 2, first, max(last - width, first)))
        return start, start + width

    def draw(self, width: int, height: int) -> Frame:
        reduced, row = self._reduced(), self._row()
        observed, diurnal = reduced.observed, reduced.diurnal[row]
        name = observed.columns["station"][row] if "station" in observed.columns else f"reading {row + 1}"
        when = time_texts(observed.time[row : row + 1].round(), observed.calendar)[0]
        value = f"diurnal {diurnal:+.1f} {observed.unit}" if np.isfinite(diurnal) else ""
        self.readout = "  ".join(filter(None, [name, when, value, FLAGS[reduced.flags[row]]]))
        chart = self.held_chart(base_chart(reduced, self._window(), observed.time[row]))
        return self.noted(chart, reduced.readings.warnings)

    def exported(self) -> Chart:
        return base_chart(self._reduced(), self._window())

    @action("left", "Previous reading", -1)
    @action("right", "Next reading", 1)
    @action("H", "Move the cursor far back", -10)
    @action("L", "Move the cursor far on", 10)
    @action("home", "First reading", -(10**9))
    @action("end", "Last reading", 10**9)
    def move(self, step: int) -> None:
        self.place = int(np.clip(self.place + step, 0, len(self._rows()) - 1))
        observed, row = self._reduced().observed, self._row()
        self.point_at(observed.x[row], observed.y[row])

    @action("pageup", "Back by a screen", -1)
    @action("pagedown", "On by a screen", 1)
    def turn(self, step: int) -> None:
        times, (start, stop) = self._reduced().observed.time, self._window()
        wanted = int(np.searchsorted(times[self._rows()], times[self._row()] + step * (stop - start)))
        self.move(wanted - self.place or step)

    @action("+", "Zoom in about the cursor", 1, footer="+- zoom")
    @action("-", "Zoom out", -1)
    @action("0", "Show the whole record", -_MOST_ZOOM)
    def zoom(self, step: int) -> None:
        self.zoomed = int(np.clip(self.zoomed + step, 0, _MOST_ZOOM))

    @action("A", "Tie a base that moved between days automatically, or untie it", footer="A tie")
    def tie(self) -> None:
        reduction = self.survey.reduction
        self.change(
            "untie the base" if reduction.tie else "tie the base", reduction=replace(reduction, tie=not reduction.tie)
        )
        self.session.say(
            "The base is as it was read." if reduction.tie else "Any move of the base is tied; ! shows how."
        )
