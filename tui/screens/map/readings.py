"""The table of readings, where bad ones are dropped."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mtcore.errors import SfericError
from mtcore.figures.map_plots import readings_chart
from mtcore.formats.magnetic.writer import time_texts, write_columns
from mtcore.magnetics.dropped import Dropped
from mtcore.magnetics.reduced import FLAGS, Reduced
from mtcore.magnetics.screening import jumps
from mtcore.workflows.magnetics import Workflow
from mtcore.workflows.magnetics.results import reduced_columns
from mtcore.workflows.magnetics.workflow import dropped_settings
from tui.screens.map.base import SurveyPlot
from tui.session.view import action
from tui.widgets.frames import Frame, Styled, Table, rows

_PLOTTED = 200  # readings at a time


@dataclass(frozen=True)
class _Sheet:
    """Readings as columns: the last of `numbers` is what the corrections leave."""

    reduced: Reduced
    dropped: Dropped
    numbers: dict[str, np.ndarray]

    @classmethod
    def of(cls, reduced: Reduced, dropped: Dropped) -> "_Sheet":
        observed = reduced.observed
        numbers = {"x": observed.x, "y": observed.y} if not observed.is_base else {}
        numbers["observed"] = observed.values
        if np.isfinite(spread := reduced.spread).any():
            numbers["spread"] = spread
        if reduced.base is not None:
            numbers["diurnal"] = reduced.diurnal
        if reduced.main is not None:
            numbers["anomaly"] = reduced.anomaly
        elif reduced.base is not None:
            numbers["corrected"] = reduced.anomaly
        return cls(reduced, dropped, numbers)

    def table(self, cursor: int, height: int, wide: bool) -> Table:
        """The page that holds the cursor."""
        observed, page = self.reduced.observed, max(height - 1, 1)
        used = np.arange(cursor // page * page, min((cursor // page + 1) * page, len(observed)))
        columns = {"no": [str(row + 1) for row in used]}
        labels = [name for name in ("station", "line") if name in observed.columns]
        columns |= {name: list(observed.columns[name][used]) for name in labels[: 1 + wide]}
        if np.isfinite(observed.time).any():
            columns["time"] = time_texts(observed.time[used], observed.calendar if wide else "clock")
        for name, values in self.numbers.items():
            digits = (0 if np.nanmax(np.abs(values), initial=0) > 1e4 and not wide else 1) if name in "xy" else 2
            columns[name] = [f"{value:.{digits}f}" if np.isfinite(value) else "" for value in values[used]]
        flags = [FLAGS[flag] for flag in self.reduced.flags[used]]
        body: list[list[Styled]] = [
            [(cell, "red" if flag else "") for cell in (*cells, flag)]
            for *cells, flag in zip(*columns.values(), flags, strict=True)
        ]
        right = [place for place, name in enumerate(columns) if name == "no" or name in self.numbers]
        return Table([*columns, ""], body, cursor % page, right, widest=21 if wide else 10)


class ReadingsView(SurveyPlot):
    """Each reading with its corrections, and why any is left out.

    The plot shows what is gridded. Dropped readings are listed in the project file; the data's file is never changed.
    """

    title = "Readings"
    remember = ("row",)
    export_suffix = ".csv"
    writes = "the readings", "readings.csv", ".csv .xlsx"
    row, of_base, _page = 0, False, 10

    def _shows_base(self) -> bool:
        return self.of_base and self._has_base()

    def _has_base(self) -> bool:
        return bool(self.survey.base) or self.fetch("has base", lambda work: work.base() is not None)

    def _sheet(self) -> _Sheet:
        of_base = self._shows_base()
        return self.fetch(
            ("readings", of_base), lambda work: _Sheet.of(self._reduced(work, of_base), work.dropped(of_base))
        )

    @staticmethod
    def _reduced(work: Workflow, of_base: bool) -> Reduced:
        return work.screened_base() if of_base else work.reduced()

    def draw(self, width: int, height: int) -> Frame:
        sheet = self._sheet()
        observed, flags = sheet.reduced.observed, sheet.reduced.flags
        self.row = row = min(max(self.row, 0), len(flags) - 1)
        name, values = list(sheet.numbers.items())[-1]
        first, who = row // _PLOTTED * _PLOTTED, "base" if self._shows_base() else self.name
        label = f"{who}: {name} ({observed.unit})"
        chart = readings_chart(values, flags == 0, label, first, min(first + _PLOTTED, len(flags)), row)
        when = time_texts(observed.time[row : row + 1], observed.calendar)[0]
        self.readout = f"reading {row + 1} of {len(flags)}  {when}  {(flags > 0).sum()} left out"
        notes = sheet.reduced.readings.warnings
        plot = max(height * 2 // 5, 7)
        self._page = height - plot - bool(notes) - 1
        return self.noted(
            rows((self.held_chart(chart), plot), (sheet.table(row, self._page + 1, width >= 110), 1.0)), notes
        )

    def exported(self) -> dict[str, Any]:
        return reduced_columns(self._sheet().reduced)

    def write(self, work: Workflow, path: Path) -> None:
        write_columns(path, reduced_columns(self._reduced(work, self._shows_base())))

    @action("up", "Previous reading", -1)
    @action("down", "Next reading", 1)
    @action("left", "Previous reading", -1)
    @action("right", "Next reading", 1)
    @action("home", "First reading", -(10**9))
    @action("end", "Last reading", 10**9)
    def move(self, step: int) -> None:
        observed = self._sheet().reduced.observed
        self.row = min(max(self.row + step, 0), len(observed) - 1)
        if not observed.is_base:
            self.point_at(observed.x[self.row], observed.y[self.row])

    @action("pageup", "Previous page", -1)
    @action("pagedown", "Next page", 1)
    def turn(self, step: int) -> None:
        self.move(step * self._page)

    def _toggle(self, numbers: set[int]) -> None:
        """Drop them; or keep them, if they are all dropped."""
        dropped = self._sheet().dropped
        verb = "keep" if numbers <= dropped.numbers else "drop"
        what = f"reading {min(numbers)}" if len(numbers) == 1 else f"{len(numbers)} readings"
        self.change(f"{verb} {what}", **dropped_settings(dropped.toggled(numbers), self._shows_base()))

    @action("space", "Drop this reading, or keep it again", footer="space drop")
    def toggle(self) -> None:
        self._toggle({self.row + 1})

    @action("m", "Drop a range of readings, or keep it again")
    def toggle_range(self) -> None:
        count = len(self._sheet().reduced.flags)

        def done(text: str) -> None:
            found = re.fullmatch(r"(\d{1,9})\D+(\d{1,9})", text)
            if not found or not 1 <= int(found[1]) <= int(found[2]) <= count:
                raise SfericError(f"that is no range of readings; give two numbers from 1 to {count}, such as 12-20")
            self._toggle(set(range(int(found[1]), int(found[2]) + 1)))

        self.session.ask(
            "Drop readings", "The first and the last, such as 12-20", f"{self.row + 1}-{self.row + 1}", done
        )

    @action("M", "Find the next reading that is left out")
    def next_flagged(self) -> None:
        if not len(flagged := np.flatnonzero(self._sheet().reduced.flags)):
            raise SfericError("no reading is left out")
        self.row = int(flagged[np.searchsorted(flagged, self.row, "right") % len(flagged)])
        self.move(0)

    @action("n", "Go to the reading that differs most from its neighbours", footer="n worst")
    def worst(self) -> None:
        self.row = int(np.argmax(jumps(self._sheet().reduced.readings.values, self.survey.reduction.window)))
        self.move(0)

    @action("g", "Go to a reading by its number")
    def go_to(self) -> None:
        def done(text: str) -> None:
            if not text.isdecimal():
                raise SfericError("give the reading's number, such as 48")
            self.row = int(text[:9]) - 1

        self.session.ask("Go to", "The reading's number", "", done)

    @action("t", "Show the base station's readings, or the survey's", footer="t base")
    def toggle_base(self) -> None:
        if not self._has_base():
            raise SfericError("this survey has no base station; choose one with r")
        self.of_base, self.row = not self.of_base, 0

    @action("C", "Choose the columns, the CRS and the unit", footer="C columns")
    def edit_columns(self) -> None:
        self.edit(*(("Columns of the base", "base_read") if self._shows_base() else ("Columns and CRS", "read")))
