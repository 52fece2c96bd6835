"""Depths to sources: the radial spectrum, and Euler deconvolution."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from mtcore.figures.chart import Chart
from mtcore.figures.map_plots import radial_chart
from mtcore.figures.ticks import short
from mtcore.formats.magnetic.writer import write_columns
from mtcore.magnetics.euler import Solutions
from mtcore.magnetics.spectral_depth import RadialSpectrum
from mtcore.workflows.magnetics import Workflow
from mtcore.workflows.magnetics.results import MapLayers, euler_columns, euler_layers, radial_columns
from tui.screens.map.base import SurveyPlot
from tui.screens.map.map import CursorView
from tui.session.view import action
from tui.widgets.frames import Frame


class SpectrumView(SurveyPlot):
    """The radially averaged spectrum of the unfiltered grid, with a depth for each straight part.

    Depths are below the sensor. The lines are found for you until you mark their ends with space.
    """

    title, group = "Spectrum", "Depth"
    remember = ("ring",)
    writes = "the spectrum", "spectrum.csv", ".csv .xlsx"
    ring, _first = 0, 0.0

    def _radial(self) -> RadialSpectrum:
        return self.fetch("radial", Workflow.radial)

    def draw(self, width: int, height: int) -> Frame:
        radial = self._radial()
        self.ring = min(max(self.ring, 0), len(radial.k) - 1)
        lines = f"{len(self.survey.spectrum.breaks)} marked ends" if self.survey.spectrum.breaks else "lines found"
        wavelength = short(2 * np.pi / radial.k[self.ring], 4)
        self.readout = f"wavelength {wavelength} m  ln power {radial.log_power[self.ring]:.2f}  {lines}"
        return self.held_chart(radial_chart(radial, f"Radial spectrum of {self.name}", self.ring))

    def write(self, work: Workflow, path: Path) -> None:
        write_columns(path, radial_columns(work.radial()))

    @action("left", "Move to a longer wavelength", -1)
    @action("right", "Move to a shorter wavelength", 1)
    @action("pageup", "Move far to the left", -10)
    @action("pagedown", "Move far to the right", 10)
    def move(self, step: int) -> None:
        self.ring = max(self.ring + step, 0)

    @action("space", "Mark or unmark the end of a line here", footer="space mark an end")
    def toggle_break(self) -> None:
        k, fit = self._radial().k, self.survey.spectrum
        here = float(f"{2 * np.pi / k[min(self.ring, len(k) - 1)]:.5g}")
        breaks = set(fit.breaks or filter(None, [self._first])) ^ {here}
        self._first = min(breaks) if len(breaks) == 1 else 0.0
        kept = tuple(sorted(breaks, reverse=True)) if len(breaks) > 1 else ()
        self.change("spectral lines", spectrum=replace(fit, breaks=kept))
        if self._first:
            self.session.say(f"A line starts at {self._first:g} m; mark its other end.")

    @action("enter", "Type the ends of the lines, and the correction for the sources' shape", footer="enter lines")
    def edit_fit(self) -> None:
        self.edit("Spectral lines", "spectrum")


class EulerView(CursorView):
    """Euler solutions over the unfiltered grid, in three classes of depth below the sensor.

    Depths are right only with the right structural index, so try several: the solutions cluster best with that one.
    """

    title, group = "Euler", "Depth"
    writes = "the solutions", "euler.csv", ".csv .xlsx"

    def _found(self) -> tuple[Solutions, MapLayers]:
        return self.fetch("euler", lambda work: (found := work.euler(), euler_layers(work, found)))

    def shown(self) -> MapLayers:
        index = f"index {self.survey.euler.index:g}"
        return replace(self._found()[1], title=index, overlays=(), notes=())

    def draw(self, width: int, height: int) -> Frame:
        panel, found = self.panel(width, height), self._found()[0]
        self.readout += f"  {len(found.depth)} solutions"
        if len(found.depth) and panel.cursor:
            near = np.hypot(found.x - panel.cursor[0], found.y - panel.cursor[1]).argmin()
            self.readout += f", nearest {short(found.depth[near])} ± {short(found.error[near], 1)} m deep"
        return Chart.of(self.name, panel)

    def write(self, work: Workflow, path: Path) -> None:
        write_columns(path, euler_columns(work.euler()))

    @action("enter", "Edit the structural index, the window and the tolerance", footer="enter index")
    def edit_euler(self) -> None:
        self.edit("Euler deconvolution", "euler")
