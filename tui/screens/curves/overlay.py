"""Curves that lie behind the station's own."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from mtcore.errors import Progress, SfericError
from mtcore.estimation.dplus import dplus
from mtcore.project import stamps
from mtcore.transfer import TransferFunction
from mtcore.workflows.stations import overlays
from tui.session.jobs import Pending, explain
from tui.session.period_cursor import PeriodView
from tui.session.view import action


class OverlayView(PeriodView):
    """A view of periods that can show other curves as lines."""

    _overlay_chosen = ""

    def shows_overlay(self) -> bool:
        """Whether the overlay that was last chosen, on any view, holds on this one."""
        return True

    @action("o", "Overlay: before and after, the raw data, another program's EDI or another station")
    def pick_overlay(self) -> None:
        session, name = self.session, self.session.name
        files = overlays.namesakes(session.project, name)
        others = [each for each in session.project.names if each != name]
        choices = {
            "none": ("none", ""),
            "before": ("before", "the result before it was last processed or edited"),
            "raw": ("raw", "with no filters, rejected time or masks"),
            "dplus": ("D+", "the nearest curves that a layered earth can give"),
            **{
                f"file:{overlays.for_every_station(file, name)}": (file, "each station's namesake there")
                for file in files
            },
            "": ("a file…", "an EDI or another transfer function, by its path"),
            **{f"station:{each}": (each, "station") for each in others},
        }

        def typed(text: str) -> None:
            path = overlays.for_every_station(text.strip(), name)
            overlays.read_overlay(session.project, name, path)
            self.focus.overlay = self._overlay_chosen = f"file:{path}"

        def picked(index: int) -> None:
            if choice := list(choices)[index]:
                self.focus.overlay = self._overlay_chosen = choice
            else:
                session.ask("Overlay a file", "Its path, absolute or from the project's folder", "", typed)

        session.pick("Overlay", list(choices.values()), picked)

    def before(self) -> TransferFunction | None:
        return self.session.previous.get(self.session.name)

    def _dplus(self, shown: TransferFunction) -> TransferFunction | None:
        """Fitted to the whole curves, in the axes and at the level of those that are `shown`."""
        session, name = self.session, self.session.name
        whole = session.corrected(name) if getattr(self, "corrected", False) else session.transfer_function(name)
        key = stamps.corrected(session.project, name), getattr(self, "corrected", False)
        return whole and session.fetch("Fitting D+", key, lambda _: dplus(overlays.in_axes_of(whole, shown)), keep=4)

    def _overlay(self, shown: TransferFunction) -> tuple[TransferFunction | None, str]:
        session, (kind, _, what) = self.session, self.focus.overlay.partition(":")
        kind = kind if kind == "none" or self.shows_overlay() else "before"
        name, project = session.name, session.project.snapshot()

        def fetched(label: str, key: object, work: Callable[[Progress], TransferFunction]) -> TransferFunction:
            return session.fetch(label, (name, key), work, keep=4)

        if kind == "raw":
            key = stamps.result(overlays.as_uncleaned(project, name), name)
            return fetched(
                "Processing the raw data", key, lambda step: overlays.uncleaned_curves(project, name, step)
            ), kind
        if kind == "file":
            path = Path(what)
            label = (path.parent.name or "file") if "{" in path.stem else path.stem
            return fetched("Reading the overlay", what, lambda _: overlays.read_overlay(project, name, what)), label
        if kind == "dplus":
            return self._dplus(shown), "D+"
        if kind == "station":
            return session.transfer_function(what), what
        return self.before() if kind == "before" else None, kind

    def overlay(self, tf: TransferFunction, wait: bool) -> tuple[TransferFunction | None, str]:
        """The overlay around the periods of `tf` and in its axes, and its name; or None and why there is none."""
        try:
            other, label = self._overlay(tf)
        except Pending as pending:
            if wait:
                raise
            return None, f"{pending}…"
        except SfericError as error:
            return None, f"No overlay: {self.session.shortened(explain(error))}"
        if other is None:
            return None, ""
        first, stop = np.searchsorted(other.periods, [tf.periods[0] * 1.001, tf.periods[-1] * 0.999])
        return overlays.in_axes_of(other.take(np.arange(len(other.periods))[max(first - 1, 0) : stop + 1]), tf), label
