"""What the views of curves share: the period under the cursor and the zoom."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mtcore.errors import SfericError
from mtcore.estimation.options import Mask
from mtcore.figures.chart import Chart, Panel, fitted_limits
from mtcore.figures.ticks import short
from tui.session.session import Session
from tui.session.vertical import VerticalKeys
from tui.session.view import action

_FEWEST_SHOWN = 5
_ZOOM_STEP = 0.6


class Focus:
    """`overlay` is none, before, raw, `station:NAME` or `file:PATH`."""

    def __init__(self, session: Session) -> None:
        self.period, self.zoom, self.overlay = 1.0, 0, "before"
        self.first = 0

    def index(self, periods: np.ndarray) -> int:
        return int(np.abs(np.log(periods / max(self.period, 1e-9))).argmin())

    def step(self, periods: np.ndarray, step: int) -> None:
        if len(periods):
            self.period = float(periods[min(max(self.index(periods) + step, 0), len(periods) - 1)])

    def size(self, count: int) -> int:
        return min(max(round(count * _ZOOM_STEP ** max(self.zoom, 0)), _FEWEST_SHOWN), count)

    def window(self, periods: np.ndarray) -> np.ndarray:
        """Which periods are on view. They move only when the cursor leaves them."""
        size, at = self.size(len(periods)), self.index(periods)
        first = self.first if self.first <= at < self.first + size else at - size // 2
        self.first = min(max(first, 0), len(periods) - size)
        return np.arange(self.first, self.first + size)


def _with_cursor(panel: Panel, period: float, limits: tuple[float, float] | None, masked: np.ndarray) -> Panel:
    points = [series for series in panel.series if series.marker]
    values = [y for series in points for y in series.y[np.isclose(series.x, period, 1e-3, 0)] if np.isfinite(y)]
    cursor = (period, values[0] if values else np.nan)
    return replace(panel, x=replace(panel.x, limits=limits), cursor=cursor, shaded=np.c_[masked, masked])


class ReadsPeriods(VerticalKeys):
    """A view of a finished chart against period, whose points are read with a cursor."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.focus = session.shared(Focus)
        self._periods = np.empty(0)

    @action("right", "Next longer period", 1, footer="←→ period")
    @action("left", "Next shorter period", -1)
    def read_period(self, step: int) -> None:
        self.focus.step(self._periods, step)

    def read(self, chart: Chart) -> tuple[Chart, float]:
        """The chart with the cursor and the vertical ranges, and the period under the cursor."""
        points = [series for panel in chart.panels for series in panel.series if series.marker]
        self._periods = periods = np.unique(np.concatenate([np.empty(0), *(each.x for each in points)]))
        if not len(periods):
            return chart, np.nan
        period = float(periods[self.focus.index(periods)])
        return self.held_chart(chart.each(lambda each: _with_cursor(each, period, each.x.limits, np.empty(0)))), period


class PeriodView(VerticalKeys):
    """A view with a cursor on one of `periods`."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.focus = session.shared(Focus)

    def periods(self) -> np.ndarray:
        raise NotImplementedError

    @property
    def period(self) -> float:
        periods = self.periods()
        return float(periods[self.focus.index(periods)])

    @property
    def masks(self) -> tuple[Mask, ...]:
        return self.session.project.station(self.session.name).masks

    def set_masks(self, masks: Sequence[Mask], label: str) -> None:
        self.session.project.change(self.session.name, f"{label} of {self.session.name}", masks=tuple(masks))

    def step_period(self, step: int) -> None:
        self.focus.step(self.periods(), step)

    @action("pagedown", "Longer periods, by a screen", 1)
    @action("pageup", "Shorter periods, by a screen", -1)
    def pan(self, step: int) -> None:
        size = self.focus.size(len(self.periods()))
        self.step_period(step * size)
        self.focus.first += step * size

    @action("+", "Zoom in on the period", 1)
    @action("-", "Zoom out", -1)
    def change_zoom(self, step: int) -> None:
        focus, periods = self.focus, self.periods()
        if step < 0 or focus.size(len(periods)) > _FEWEST_SHOWN:
            focus.zoom = max(focus.zoom + step, 0)
            focus.first = focus.index(periods) - focus.size(len(periods)) // 2

    @action("g", "Go to a period")
    def go_to(self) -> None:
        def done(text: str) -> None:
            number = text.lower().replace(",", ".").strip()
            try:
                period = float(number.removesuffix("hz").removesuffix("s")) ** (-1 if number.endswith("hz") else 1)
            except (ValueError, ArithmeticError):
                period = np.nan
            if not 0 < period < np.inf:
                raise SfericError(f"{text!r} is no period; type one such as 0.1, or a frequency such as 50 Hz")
            self.focus.period = period

        self.session.ask("Go to", "A period in seconds, or a frequency such as 50 Hz", short(self.period), done)

    def focused(self, chart: Chart, shown: np.ndarray, masked: np.ndarray) -> Chart:
        """With the cursor, the `shown` periods as its limits, and the `masked` ones marked on the axis."""
        period, limits = self.period, fitted_limits(shown, True)
        columns = [[_with_cursor(panel, period, limits, masked) for panel in column] for column in chart.columns]
        return self.held_chart(Chart(chart.title, columns))
