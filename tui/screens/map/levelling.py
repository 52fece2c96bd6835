"""The crossovers of a survey's lines, and the corrections that shrink them."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from textwrap import wrap

import numpy as np

from mtcore.errors import SfericError
from mtcore.figures.chart import Chart
from mtcore.formats.magnetic.writer import write_columns
from mtcore.magnetics.levelling import Crossovers
from mtcore.workflows.magnetics import Workflow
from mtcore.workflows.magnetics.crossovers import (
    crossover_chart,
    crossover_columns,
    crossover_summary,
    survey_crossovers,
)
from tui.screens.map.base import SurveyPlot
from tui.session.view import action
from tui.widgets.frames import Frame, Styled, Text, rows

_LISTED = 3


def _found(work: Workflow) -> tuple[Crossovers | None, list[str]]:
    """The crossovers if there are any, and what was done about them."""
    reduced = work.reduced()
    done = list(reduced.levelled.done) if reduced.levelled else []
    done += ["Decorrugation: on."] if work.survey.levelling.decorrugate else []
    done = done or ["The lines are as they were read. A finds their lag, heading error and levels."]
    try:
        found = survey_crossovers(work)
    except SfericError:
        return None, [*done, "No tie line crosses the others. e offers decorrugation, which needs none."]
    return found, [*done, crossover_summary(found, reduced.observed.unit)]


class LevellingView(SurveyPlot):
    """Each line less each tie where they cross, before and after the corrections of lines.

    A finds and removes the lag and the heading error, and levels the lines to any ties. e takes measured values, and
    has decorrugation and the height to which readings on rough ground are brought. W writes the table.
    """

    title, group = "Levelling", "Survey"
    remember = ("row",)
    writes = "the crossovers", "crossovers.csv", ".csv .xlsx"
    row = 0

    def _crossovers(self) -> Crossovers:
        if (found := self.fetch("crossovers", _found)[0]) is None:
            raise SfericError("there is no crossover, since no tie line crosses the others")
        self.row = int(np.clip(self.row, 0, len(found.line) - 1))
        return found

    def _table(self, found: Crossovers) -> list[Styled | list[Styled]]:
        lines: list[Styled | list[Styled]] = [
            (f" {'line':<12}{'tie':<12}{'x':>12}{'y':>12}    before     after", "bold")
        ]
        for row in range(len(found.line))[self.row // _LISTED * _LISTED :][:_LISTED]:
            text = f"{'>' if row == self.row else ' '}{found.line[row]:<12.11}{found.tie[row]:<12.11}"
            text += f"{found.x[row]:12.1f}{found.y[row]:12.1f}{found.before[row]:10.2f}{found.after[row]:10.2f}"
            lines.append((text, "reverse" if row == self.row else ""))
        return lines

    def draw(self, width: int, height: int) -> Frame:
        found, done = self.fetch("crossovers", _found)
        reduced, self.readout = self.fetch("reduced", Workflow.reduced), ""
        notes = [each.text for each in reduced.findings if each.setting.startswith("levelling")]
        if found is None:
            return self.noted(Text([part for line in done for part in wrap(line, width)]), notes)
        table = self._table(self._crossovers())
        self.readout = f"crossover {self.row + 1} of {len(found.line)}"
        chart = self.held_chart(crossover_chart(found, reduced.observed.unit, self.row))
        return self.noted(rows((Text([*done]), len(done)), (chart, 1.0), (Text(table), _LISTED + 1)), notes)

    def exported(self) -> Chart:
        return crossover_chart(self._crossovers(), self.fetch("reduced", Workflow.reduced).observed.unit)

    def write(self, work: Workflow, path: Path) -> None:
        write_columns(path, crossover_columns(survey_crossovers(work), work.source().unit))

    @action("left", "Previous crossover", -1)
    @action("right", "Next crossover", 1)
    @action("up", "Previous row", -1)
    @action("down", "Next row", 1)
    @action("H", "Move the cursor far back", -10)
    @action("L", "Move the cursor far on", 10)
    @action("home", "First crossover", -(10**9))
    @action("end", "Last crossover", 10**9)
    def move(self, step: int) -> None:
        found = self._crossovers()
        self.row = int(np.clip(self.row + step, 0, len(found.line) - 1))
        self.point_at(found.x[self.row], found.y[self.row])

    @action("n", "Go to the worst crossover, or the next worst", 1, footer="n worst")
    @action("N", "Go back towards the worst crossover", -1)
    def worst(self, step: int) -> None:
        order = np.argsort(-np.abs(self._crossovers().after)).tolist()
        self.row = order[max(order.index(self.row) + step, 0) % len(order) if self._ranked == self.row else 0]
        self._ranked = self.row
        self.move(0)

    _ranked = -1  # the row that n last went to

    @action("A", "Remove the lag, heading error and levels automatically, or put them back", footer="A level")
    def level(self) -> None:
        levelling, tied = self.survey.levelling, self.fetch("crossovers", _found)[0] is not None
        on = not (levelling.find_lag and levelling.heading)
        new = replace(levelling, find_lag=on, heading=on, ties=on and tied)
        self.change("level the lines" if on else "unlevel the lines", levelling=new)

    def forms(self) -> list[tuple[str, str, Callable[[], None]]]:
        return sorted(super().forms(), key=lambda form: form[0] != "Levelling")
