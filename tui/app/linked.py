"""A large terminal shows other views beside the open one. They share its station, its period or its cursor."""

from typing import NamedTuple

from mtcore.errors import SfericError
from tui.app.figures import dressed_frame
from tui.app.workbench import Workbench
from tui.screens import SCREENS
from tui.session.jobs import Pending
from tui.widgets.cells import Cells
from tui.widgets.frames import Frame, Text, draw
from tui.widgets.plot import shares

_ROOM = 150, 36  # columns, and rows of the view
_LEAST_WIDTH, _SHARE = 65, 0.4

_CURVES, _TIPPER, _MAP, _LAYERS = "Curves/Curves", "Curves/Tipper", "Map/Map", "Models/Layers"
LINKED: dict[str, tuple[str, ...]] = {
    "Stations/Locations": (_CURVES,),
    "Stations/Timeline": ("Stations/Locations",),
    "Series/Series": (_CURVES,),
    "Spectra/Power": ("Spectra/Spectrogram", _CURVES),
    "Spectra/Spectrogram": ("Spectra/Power", _CURVES),
    "Spectra/Coherence": ("Spectra/Power", _CURVES),
    "Spectra/Autocorrelation": ("Spectra/Power", _CURVES),
    _TIPPER: (_CURVES, "Strike/Arrows"),
    "Curves/Coherence": (_CURVES,),
    "Profile/Pseudosection": (_CURVES, "Profile/Resistivity"),
    "Profile/Tensors": ("Profile/Ellipses", "Strike/Dimension"),
    "Profile/Line": ("Profile/Pseudosection", _CURVES),
    "Profile/Resistivity": (_CURVES, "Profile/Pseudosection"),
    "Profile/Conductance": (_CURVES, "Strike/Depth"),
    "Profile/Arrows": (_TIPPER, "Strike/Arrows"),
    "Profile/Ellipses": ("Strike/Polar", "Strike/Dimension"),
    "Profile/Shifts": ("Profile/Level", "Profile/Corrected"),
    "Profile/Variograms": ("Profile/Validation",),
    "Profile/Validation": ("Profile/Variograms", "Profile/Level"),
    "Profile/Level": ("Profile/Pseudosection",),
    _MAP: ("Map/Profile", "Map/Spectrum"),
    "Map/Readings": (_MAP, "Map/Base"),
    "Map/Base": (_MAP,),
    "Map/Levelling": (_MAP,),
    "Map/Profile": (_MAP, "Map/Spectrum"),
    "Map/Polygons": (_MAP, "Map/Spectrum"),
    "Map/Spectrum": (_MAP,),
    "Map/Euler": ("Map/Spectrum",),
    "Strike/Strike": ("Strike/Rose", "Strike/Rotated"),
    "Strike/Rotated": ("Strike/Strike", "Strike/Polar"),
    "Strike/Invariants": ("Strike/Depth", "Strike/Dimension"),
    "Strike/Depth": ("Strike/Rotated",),
    "Strike/Dimension": ("Strike/Polar", "Strike/Strike"),
    "Strike/Polar": ("Strike/Dimension", "Strike/Strike"),
    "Strike/Arrows": (_TIPPER,),
    _LAYERS: ("Strike/Depth", "Strike/Dimension"),
    "Models/Stitched": (_LAYERS,),
    "Models/Section": ("Models/Fit", "Models/Residuals"),
    "Models/Fit": ("Models/Section", "Models/Residuals"),
    "Models/Misfit": ("Models/Section", "Models/Trade-off"),
    "Models/Trade-off": ("Models/Section", "Models/Fit"),
    "Models/Cap base": (_LAYERS,),
    "Models/Cap top": (_LAYERS,),
    "Models/Thickness": (_LAYERS,),
    "Models/Conductance": (_LAYERS,),
    "Models/Resistivity": (_LAYERS,),
    "Models/3D slice": ("Models/3D cut", "Models/3D fit"),
    "Models/3D cut": ("Models/3D slice", "Models/3D fit"),
}
"""By screen and title. A view that is not listed fills the room with panels of its own."""


class Card(NamedTuple):
    """`label` is the key of the view's screen, and its title."""

    label: str
    frame: Frame
    readout: str


class Linked:
    """The views beside the open one. One that has nothing to show gives up its room."""

    def __init__(self, bench: Workbench) -> None:
        self._bench = bench
        self._shown: dict[str, int] = {}

    @property
    def _open(self) -> str:
        return f"{self._bench.session.screen}/{self._bench.view.title}"

    def _count(self) -> int:
        """How many had something to show when the view was last drawn."""
        return self._shown.get(self._open, len(LINKED.get(self._open, ())))

    def width(self, body: Cells) -> int:
        """The columns that they take."""
        return self._room(body) if self._count() else 0

    @staticmethod
    def _room(body: Cells) -> int:
        is_large = body.width >= _ROOM[0] and body.height >= _ROOM[1]
        return max(round(_SHARE * body.width), _LEAST_WIDTH) if is_large else 0

    def _cards(self, width: int, height: int) -> list[Card]:
        """Only one at a time is being made: two that wait for the same kind of work would cancel each other."""
        cards, waiting = [], ""
        for screen, title in (name.split("/") for name in LINKED.get(self._open, ())):
            label = f"{list(SCREENS).index(screen) + 1} {title}"
            for view in (each for each in self._bench.views(screen) if each.title == title):
                try:
                    view.readout = ""
                    frame = Text([]) if waiting else dressed_frame(self._bench.session, view.draw(width, height))
                    cards.append(Card(label, frame, view.readout))
                except Pending as pending:
                    waiting = f"{pending}…"
                    cards.append(Card(label, Text([]), waiting))
                except SfericError:
                    continue
        return cards

    def draw(self, body: Cells) -> None:
        """At the right of `body`. Afterwards `width` may differ, and the open view must then be drawn again."""
        if not (width := self._room(body)):
            return
        count = max(self._count(), 1)
        cards = self._cards(width - 1, body.height // count - 1)
        self._shown[self._open] = len(cards)
        if not cards:
            return
        if len(cards) != count:
            cards = self._cards(width - 1, body.height // len(cards) - 1) or cards
        side, top = body.part(body.width - width, 0, width, body.height), 0
        side.paste(Cells(width, body.height, body.look))
        for card, height in zip(cards, shares(body.height, [1] * len(cards)), strict=True):
            for row in range(top + 1, top + height):
                side.write(0, row, "│", "grey")
            side.write(0, top, ("├" if top else "┌") + "─" * width, "grey")
            column = side.write(2, top, f" {card.label} ", "bold cyan")
            side.write_within(column, top, f" {card.readout} " if card.readout else "", "cyan")
            draw(side.part(1, top + 1, width - 1, height - 1), card.frame)
            top += height
