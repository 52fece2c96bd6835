"""The 2D inversion."""

from dataclasses import replace

import numpy as np

from mtcore.errors import SfericError
from mtcore.figures import inversion_section as charts
from mtcore.figures.chart import Chart
from mtcore.figures.ticks import short
from mtcore.figures.tradeoff import tradeoff_chart
from mtcore.inversion.cross_section import of_section
from mtcore.inversion.fields2d import COMPONENTS
from mtcore.inversion.section import Section
from mtcore.workflows.inversion import named
from mtcore.workflows.inversion.comparison import on_one_ground
from tui.screens.models.conductor import CONDUCTOR_VIEWS
from tui.screens.models.section_cursor import PictureView, RunView
from tui.screens.models.stitched import Forward
from tui.session.period_cursor import Focus, ReadsPeriods
from tui.session.session import Session
from tui.session.vertical import VerticalKeys
from tui.session.view import action
from tui.text.readings import at_period
from tui.widgets.frames import Frame, Text, rows


def _label(component: str) -> str:
    return component if component == "tipper" else component.upper()


class SectionView(PictureView, RunView):
    """The resistivity section of a 2D inversion.

    p inverts the profile's stations, with their masks, rotation and static shifts. Each iteration is saved, so after
    esc or a dropped connection p goes on where it was. Red is conductive, and what the data do not resolve is dimmed.
    The model goes to results/invert2d as CSV, Surfer grid and VTK.
    """

    title, group = "Section", "2D"
    remember = (*PictureView.remember, "sight.run", "sight.other")

    def exported(self) -> Chart:
        section = self.section()
        return Chart.of(self.heading(self.run, section), *self.panels([of_section(section)], [""]))

    def draw(self, width: int, height: int) -> Frame:
        section = self.section()
        chart = Chart.of("", *self.panels([of_section(section)], [self.heading(self.run, section)]))
        if section.state.stopped_because:
            return chart
        return rows((chart, 2.0), (Chart.of("", charts.misfit_chart({self.run: section}).panels[0]), 1.0))


class Misfit(VerticalKeys, RunView):
    """Misfit and roughness by iteration, of every run."""

    title, group, plotted = "Misfit", "Fit", "the runs"

    def draw(self, width: int, height: int) -> Frame:
        own = self.checked_section()
        others = {name: section for name in self.runs if (section := self.stored(name))}
        parts = [f"{_label(c)} {rms:.2f}" for c, rms in zip(COMPONENTS, own.rms_over((0, 1)), strict=True) if rms >= 0]
        self.readout = (
            f"{self.run}: RMS {own.rms:.2f} ({', '.join(parts)}); {own.state.stopped_because or 'unfinished'}"
        )
        return self.held_chart(charts.misfit_chart(others))


class TradeOff(VerticalKeys, RunView):
    """Misfit against roughness. Right of the bend, more structure buys next to nothing.

    < and > step through the iterations, here and in the other views. To make one the result, set iteration with e,
    and press p.
    """

    title, group, plotted = "Trade-off", "Fit", "the runs"

    def draw(self, width: int, height: int) -> Frame:
        section = self.checked_section()
        roughness = section.state.history[section.iteration, 1]
        self.readout = (
            f"{self.run}, iteration {section.iteration}: RMS {section.rms:.2f}, robust {section.misfit:.2f}, "
            f"roughness {roughness:.0f}"
        )
        chart = tradeoff_chart(section.state, section.iteration, section.target, f"Trade-off of {self.run}")
        return self.held_chart(chart)


class _StationView(RunView):
    def station(self, section: Section) -> int:
        """The current station, or the first if that is not in the run."""
        names = section.data.names
        return names.index(self.session.name) if self.session.name in names else 0

    @action("left", "The station before, along the line", -1)
    @action("right", "The next station along the line", 1)
    def step_station(self, step: int) -> None:
        section = self.section()
        self.session.name = section.data.names[min(max(self.station(section) + step, 0), len(section.data.names) - 1)]


class Fit(ReadsPeriods, _StationView):
    """Observed (points) against predicted (lines), station by station. The status line has the model in brackets."""

    title, group = "Fit", "Fit"
    hints = "←→ period  PgDn station  <> iteration  space mask  p invert"

    @action("pageup", "The station before, along the line", -1)
    @action("pagedown", "The next station along the line", 1)
    def turn_page(self, step: int) -> None:
        self.step_station(step)

    def draw(self, width: int, height: int) -> Frame:
        section = self.checked_section()
        at = self.station(section)
        chart, period = self.read(charts.station_chart(section, at))
        shifts = [
            f"{mode} {shift:+.2f}"
            for mode, shift in zip(("TE", "TM"), section.shifts[at], strict=True)
            if np.isfinite(shift)
        ]
        heading = f" {self.run}, {chart.title}, at {section.data.distances[at] / 1000:.2f} km"
        if shifts:
            heading += f"; static shift {', '.join(shifts)} decades"
        self.readout = at_period(chart.panels[0], chart.panels[1], period)
        return rows((Text([[(heading, "bold")]]), 1), (chart, 1.0))


class Residuals(_StationView):
    """Observed less predicted, in standard errors, as pseudosections."""

    title, group = "Residuals", "Fit"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._component, self._focus, self._periods = 0, session.shared(Focus), np.empty(0)

    def exported(self) -> Chart:
        return charts.residuals_chart(self.section(), f"Residuals of {self.run}")

    def draw(self, width: int, height: int) -> Frame:
        section = self.checked_section()
        data, at, fitted = section.data, self.station(section), section.data.components
        component = fitted[self._component % len(fitted)]
        place = COMPONENTS.index(component)
        own = np.flatnonzero(data.known[:, at, place])
        self._periods = data.periods[own]
        row = own[self._focus.index(self._periods)] if len(own) else 0
        value, parts = (
            section.residuals[row, at, place],
            ("real", "imaginary") if component == "tipper" else ("ρa", "phase"),
        )
        found = f"{parts[0]} {value.real:+.1f}, {parts[1]} {value.imag:+.1f} errors" if len(own) else "no data"
        self.readout = f"{self.run}, {data.names[at]} {_label(component)} at {short(data.periods[row])} s: {found}"
        cursor = data.distances[at] / 1000, data.periods[row]
        shown = fitted if width >= 70 * len(fitted) else [component]
        return Chart("", [[replace(p, cursor=cursor) for p in charts.residual_panels(section, name)] for name in shown])

    @action("up", "A shorter period", -1)
    @action("down", "A longer period", 1)
    def step_period(self, step: int) -> None:
        self._focus.step(self._periods, step)

    @action("c", "Next mode: TE, TM or the tipper", footer="c mode")
    def next_component(self) -> None:
        self._component += 1


class TwoRuns(PictureView, RunView):
    """Two runs, of one line or of two, on one ground: side by side, or in a narrow terminal one above the other."""

    title, group = "Two runs", "2D"

    def _chart(self, beside: bool) -> Chart:
        others = [name for name in (*self.runs, *named.kept_results(self.session.project)) if name != self.run]
        if not others:
            raise SfericError("There is only one run; press i to make another, and p to run it")
        names = [self.run, self.sight.other if self.sight.other in others else others[0]]
        sections = [self.section(name) for name in names]
        panels = self.panels(on_one_ground(sections), list(map(self.heading, names, sections)))
        return Chart(" and ".join(names), [[panel] for panel in panels] if beside else [panels])

    def exported(self) -> Chart:
        return self._chart(True)

    def draw(self, width: int, height: int) -> Frame:
        return self._chart(width >= 140)

    @action("o", "Choose the other run to compare with", footer="o other")
    def choose_other(self) -> None:
        self.pick_run("Compare with", "other")


VIEWS = (SectionView, TwoRuns, Fit, Residuals, Misfit, TradeOff, Forward, *CONDUCTOR_VIEWS)
