"""The chain of a map's filters, with what each one does."""

from dataclasses import replace
from pathlib import Path

from mtcore.errors import SfericError
from mtcore.figures.chart import Chart, Panel
from mtcore.figures.map_plots import response_panel, spectrum_panel
from mtcore.formats.magnetic import write_grid
from mtcore.magnetics import MapFilter
from mtcore.project.magnetics import Workflow
from tui.screens.map_base import SurveyView
from tui.screens.view import action
from tui.widgets.frames import Frame, Styled, Text, rows

_MODES = {
    "before and after": [["input"], ["output"]],
    "input": [["input"]],
    "spectrum": [["spectrum"]],
    "response": [["response"]],
    "output": [["output"]],
    "all four": [["input", "spectrum"], ["output", "response"]],
}
_LISTED = 4


class FiltersView(SurveyView):
    """The chain of filters in the wavenumber domain.

    For the step under the cursor, m goes through its input beside its output, the input, the input's spectrum, the
    step's response, and the output. A reduction with no inc and dec takes the survey's, from IGRF or from i.
    """

    title = "Filters"
    remember = ("row", "mode", "zoom")
    row, mode, zoom = 0, "before and after", 0

    def _row(self) -> int:
        return max(min(self.row, len(self.survey.filters) - 1), 0)

    def _step(self) -> MapFilter:
        if not self.survey.filters:
            raise SfericError("there is no filter yet; add one with a")
        return self.survey.filters[self._row()]

    def _panel(self, part: str) -> Panel:
        row, zoom = self._row(), 2.0 ** min(max(self.zoom, 0), 5)
        if part == "spectrum":
            return self.fetch((part, row, zoom), lambda work: spectrum_panel(work.spectrum(row), zoom))
        if part == "response":
            step = self._step()
            return self.fetch((part, row, zoom), lambda work: response_panel(work.directed(step), work.grid(), zoom))
        shown = replace(self.layers(row + (part == "output")), points=(), overlays=())
        return replace(shown.panel(), title=f"{part}: {shown.title}")

    def _chart(self) -> Chart:
        parts = _MODES.get(self.mode, _MODES["input"])
        parts = parts if self.survey.filters or self.mode == "spectrum" else [["input"], ["spectrum"]]
        return Chart(self.name, [[self._panel(part) for part in column] for column in parts])

    def _chain(self) -> list[Styled | list[Styled]]:
        steps, row = self.survey.filters, self._row()
        lines: list[Styled | list[Styled]] = []
        for place, step in list(enumerate(steps))[row // _LISTED * _LISTED :][:_LISTED]:
            text = str(replace(step, enabled=True)).replace(":", "  ").replace(",", " ") + "  (off)" * (
                not step.enabled
            )
            style = "reverse" if place == row else "" if step.enabled else "grey"
            lines.append([(f"{'>' if place == row else ' '}{place + 1} {text} ", style)])
        return lines or [("There is no filter yet; a adds one.", "yellow")]

    def draw(self, width: int, height: int) -> Frame:
        chain = self._chain()
        try:
            body = self.noted(self._chart(), self.layers(self._row() + 1).notes)
            if steps := self.survey.filters:
                step = self._step()
                used = self.fetch(("step", step), lambda work: work.directed(step)) if step.enabled else step
                self.readout = f"{self._row() + 1} of {len(steps)}, {self.mode}: {used}"
        except SfericError as error:
            body = Text(["", (self.session.shortened(str(error)), "yellow")])
        return rows((Text(chain), len(chain)), (body, 1.0))

    def exported(self) -> Chart:
        return self.layers(0).printed(*self._chart().panels)

    def write(self, work: Workflow, path: Path) -> None:
        write_grid(work.filtered(self._row() + 1), path)

    def _splice(self, label: str, first: int, stop: int, *steps: MapFilter) -> None:
        chain = self.survey.filters
        self.change(label, filters=(*chain[:first], *steps, *chain[stop:]))

    @action("up", "Previous step", -1)
    @action("down", "Next step", 1)
    def move(self, step: int) -> None:
        self.row = max(self._row() + step, 0)

    @action("a", "Add a filter after this one", footer="a add")
    def add(self) -> None:
        kinds, place = list(MapFilter.kinds.values()), min(self._row() + 1, len(self.survey.filters))

        def done(step: MapFilter) -> None:
            self._splice(f"add {step.name}", place, place, step)
            self.row = place

        def chosen(index: int) -> None:
            kind = kinds[index]
            if fields := [name for name in kind.fields() if name != "enabled"]:
                self.session.form(kind.name, kind, done, fields)
            else:
                done(kind())

        self.session.pick("Add a filter", [(kind.name, kind.summary()) for kind in kinds], chosen)

    @action("enter", "Edit this filter", footer="enter edit")
    def edit_step(self) -> None:
        step, row = self._step(), self._row()
        self.session.form(step.name, step, lambda new: self._splice(f"edit {step.name}", row, row + 1, new))

    @action("space", "Turn this filter off or on")
    def toggle(self) -> None:
        step, row = self._step(), self._row()
        self._splice(f"switch {step.name}", row, row + 1, replace(step, enabled=not step.enabled))

    @action("d", "Delete this filter", footer="d delete")
    def delete(self) -> None:
        self._splice(f"delete {self._step().name}", self._row(), self._row() + 1)

    @action("K", "Move this filter earlier", -1)
    @action("J", "Move this filter later", 1)
    def reorder(self, step: int) -> None:
        chain, first = self.survey.filters, self._row() + min(step, 0)
        if 0 <= first < len(chain) - 1:
            self.row = self._row() + step
            self._splice("reorder the filters", first, first + 2, chain[first + 1], chain[first])

    @action("m", "Show the next of: before and after, input, spectrum, response, output, all four", 1, footer="m show")
    @action("right", "Show the next of them", 1)
    @action("left", "Show the previous of them", -1)
    def step_mode(self, step: int) -> None:
        modes = list(_MODES)
        self.mode = modes[(modes.index(self.mode) + step) % len(modes) if self.mode in modes else 0]

    @action("+", "Zoom the spectrum and the response in to long wavelengths", 1)
    @action("-", "Zoom them out", -1)
    def step_zoom(self, step: int) -> None:
        self.zoom = min(max(self.zoom + step, 0), 5)

    @action("t", "Detrending and padding")
    def edit_preparation(self) -> None:
        self.edit("Detrending and padding", "preparation")
