"""Panels of curves with a cursor that reads them, as many as the screen has room for."""

from dataclasses import replace

import numpy as np

from mtcore.figures.chart import Chart, Panel
from mtcore.figures.spectra import Card, arrange_cards, within
from mtcore.figures.ticks import short
from mtcore.workflows.series.charts import title_of
from mtcore.workflows.series.source import Source
from tui.screens.recording.base import RecordingView
from tui.session.vertical import VerticalKeys
from tui.session.view import action
from tui.widgets.dense import quick
from tui.widgets.frames import Frame, Styled, Text, rows
from tui.widgets.plot import GUTTER

_NARROWEST, _LOWEST = 38, 5  # cells of a panel
_WITH_SOURCE = 58  # the width of a calibration's card, whose heading names its file
_MOST_ZOOM = 1024


class CardView(RecordingView, VerticalKeys):
    """The cursor and the part on view are kept as shares of the whole x axis, which is shared by all panels."""

    remember = (*RecordingView.remember, "alone", "cursor", "first", "size")
    alone = False
    cursor, first, size = 0.5, 0.0, 1.0
    _cells = 70
    _ends: tuple[float, float] = (0.0, 1.0)
    _log = False

    def cards(self, source: Source) -> tuple[list[Card], str]:
        """All the cards, and what the heading says of them."""
        raise NotImplementedError

    def current(self, source: Source, count: int) -> int:
        return source.recording.names.index(self.position.channel)

    def marked(self, panel: Panel, cells: int) -> Panel:
        return panel

    def remark(self, low: float, high: float) -> str:
        """More on the cursor's cell, which lies from one x to the other."""
        return ""

    def value_at(self, share: float) -> float:
        low, high = self._ends
        return low * (high / low) ** share if self._log else low + share * (high - low)

    def put(self, value: float) -> None:
        low, high = self._ends
        self._move(np.log(value / low) / np.log(high / low) if self._log else (value - low) / (high - low))

    def _move(self, share: float) -> None:
        self.cursor = float(np.clip(share, 0, 1))
        if not self.first <= self.cursor <= self.first + self.size:
            self.zoom(1)

    def _fitted(self, cards: list[Card], cells: int) -> list[Card]:
        self.size = float(np.clip(self.size, 1 / _MOST_ZOOM, 1))
        self.first = float(np.clip(self.first, 0, 1 - self.size))
        limits = self.value_at(self.first), self.value_at(self.first + self.size)
        return [[self.marked(within(panel, limits), cells) for panel in card] for card in cards]

    def _held(self, card: Card, leads: bool = True) -> Card:
        return self.held(card, card[0].y.label, leads)

    def _all_cards(self, source: Source) -> tuple[list[Card], str]:
        cards, about = self.cards(source)
        known = np.concatenate([each.x[np.isfinite(each.y)] for card in cards for each in card[0].series])
        known = known if len(known) > 1 else cards[0][0].series[0].x
        self._ends, self._log = (float(known.min()), float(known.max())), cards[0][0].x.log
        return cards, about

    def _read(self, card: Card) -> Card:
        """Set the status line from the highest point in the cursor's cell, so that a narrow line can be read."""
        half = self.size / self._cells / 2
        low, middle, high = (self.value_at(self.cursor + side * half) for side in (-1, 0, 1))
        lead = card[0].series[0]
        inside = (lead.x >= low) & (lead.x <= high) & np.isfinite(lead.y)
        nearest = lead.x[np.abs(lead.x - middle).argmin()]
        x = float(lead.x[inside][lead.y[inside].argmax()] if inside.any() and card[0].y.log else nearest)
        texts, read = [f"{short(x, 4)} {card[0].x.label.split()[-1]}{self.remark(low, high)}"], []
        for panel in card:
            values = [float(each.y[np.abs(each.x - x).argmin()]) for each in panel.series]
            names = [f"{each.label} " if len(values) > 1 else "" for each in panel.series]
            shown = [name + (short(v) if np.isfinite(v) else "none") for name, v in zip(names, values, strict=True)]
            texts.append(f"{panel.y.label}: {', '.join(shown)}")
            read.append(replace(panel, cursor=(middle, values[-1])))
        self.readout = " · ".join(texts)
        return read

    def draw(self, width: int, height: int) -> Frame:
        source = self.source()
        cards, about = self._all_cards(source)
        at, tall = self.current(source, len(cards)), len(cards[0])
        # Without colour, lines of braille dots look alike, so before and after each get a panel.
        apart = not (self.session.look.colours or self.session.look.ascii) and len(cards[0][0].series) > 1
        across = (
            1
            if self.alone or apart
            else max(min(width // _NARROWEST, 2) if tall == 1 else min(width // _WITH_SOURCE, 3), 1)
        )
        page = 1 if self.alone else across * max((height - 3) // (_LOWEST * tall), 1)
        start = at // page * page
        across = 2 if apart else min(across, len(cards) - start)
        self._cells = width // across - GUTTER - 1
        shown = self._fitted(cards[start : start + page], self._cells)
        shown = [[replace(panel, cursor=(self.value_at(self.cursor), np.nan)) for panel in card] for card in shown]
        shown[at - start] = self._read(shown[at - start])
        shown = [[quick(panel, self._cells, self.session.look) for panel in self._held(card)] for card in shown]
        if apart:
            shown = [[replace(panel, series=[each])] for [panel] in shown for each in panel.series]
        chart = arrange_cards("", shown, across)
        last = min(start + page, len(cards))
        more = f"  ↑↓ {start + 1}{f'-{last}' if last > start + 1 else ''} of {len(cards)}" if len(cards) > page else ""
        heading: list[Styled] = [*self.rate_heading(source), f"  {about}", (more, "grey")]
        return rows((Text([heading]), 1), (chart, 1.0))

    def exported(self) -> Chart:
        source = self.source()
        cards, about = self._all_cards(source)
        cards = [cards[self.current(source, len(cards))]] if self.alone else cards
        title = title_of(source, f"{self.title.lower()}, {about}")
        held = [self._held(card, leads=False) for card in self._fitted(cards, 100)]
        return arrange_cards(title, held, 2 if len(cards[0]) == 1 else 3)

    @action("left", "Cursor left", -1, footer="←→ read")
    @action("right", "Cursor right", 1)
    @action("H", "Cursor ten steps left", -10)
    @action("L", "Cursor ten steps right", 10)
    @action("home", "Cursor to the low end", -1e9)
    @action("end", "Cursor to the high end", 1e9)
    def step(self, count: float) -> None:
        self._move(self.cursor + count * self.size / self._cells)

    @action("up", "Previous panel", -1, footer="↑↓ panel")
    @action("down", "Next panel", 1)
    def step_panel(self, step: int) -> None:
        self.step_channel(step)

    @action("pageup", "Pan a screen left", -1)
    @action("pagedown", "Pan a screen right", 1)
    def pan(self, screens: int) -> None:
        self.first = float(np.clip(self.first + screens * self.size, 0, 1 - self.size))
        self._move(self.cursor + screens * self.size)

    @action("+", "Zoom in", 0.5, footer="+- zoom")
    @action("-", "Zoom out", 2.0)
    @action("0", "Show all of the axis", _MOST_ZOOM)
    def zoom(self, factor: float) -> None:
        self.size = float(np.clip(self.size * factor, 1 / _MOST_ZOOM, 1))
        self.first = float(np.clip(self.cursor - self.size / 2, 0, 1 - self.size))

    @action("enter", "Show the cursor's panel alone, or all again")
    def toggle_alone(self) -> None:
        self.alone = not self.alone

    def back(self) -> bool:
        was_alone, self.alone = self.alone, False
        return was_alone
