"""The keys that mask whole periods of a station's curves, imported ones too."""

import numpy as np

from mtcore.errors import SfericError
from mtcore.estimation import editing
from mtcore.estimation.options import MASKABLE
from mtcore.estimation.proposals import proposed_masks, with_proposals
from mtcore.words import plural
from mtcore.workflows.stations.decisions import list_names
from tui.screens.curves.overlay import OverlayView
from tui.session.view import action
from tui.text.partials import period_range


class MaskingView(OverlayView):
    """`component` is the one of `MASKABLE` that a mask takes; all if it is empty."""

    component = ""
    _anchor: tuple[str, float] | None = None

    def _range(self) -> list[float]:
        """The periods from the range's start, if there is one, to the cursor."""
        anchor = self._anchor[1] if self._anchor and self._anchor[0] == self.session.name else self.period
        low, high = sorted((anchor, self.period))
        return [period for period in self.periods().tolist() if low <= period <= high]

    def masking_state(self) -> list[str]:
        """For the status line: what is masked at the cursor, short of all, and the range that is begun."""
        gone = editing.masked_rows(self.masks, np.array([self.period]))[0]
        partly = [f"{' and '.join(np.array(MASKABLE)[gone])} masked"] if gone.any() and not gone.all() else []
        return [*partly, *([f"range {period_range(self._range())}"] if len(self._range()) > 1 else [])]

    @action("space", "Mask the period or the range, or unmask it", footer="space mask")
    def mask(self) -> None:
        periods, components = self._range(), [self.component] if self.component else []
        masked = editing.masked_periods(self.masks, np.array(periods), components).all()
        what, self._anchor = " in ".join([period_range(periods), *components]), None
        before = self.masks
        masks = editing.toggle_periods(before, self.periods().tolist(), periods, components)
        self.set_masks(masks, f"{'unmask' if masked else 'mask'} {what}")
        stored = editing.with_masked_periods(self.session.transfer_function(masked=False), before)
        stored = stored.take(np.isin(stored.periods, periods))
        rows = {"xy": stored.z[:, 0], "yx": stored.z[:, 1], "tipper": stored.tipper}.get(self.component, stored.z)
        if masked and np.isnan(rows).all():
            self.session.say(f"{what} is unmasked; p brings its values back.")

    @action("m", "Start a range of periods here, or drop it")
    def begin_range(self) -> None:
        if not self.back():
            self._anchor = self.session.name, self.period
            self.session.say("Move to the other end of the range; space masks it.")

    def back(self) -> bool:
        begun, self._anchor = bool(self._anchor and self._anchor[0] == self.session.name), None
        return begun

    @action("c", "Next component for space to mask: all, xy, yx or the tipper")
    def next_component(self) -> None:
        choices = ["", *MASKABLE]
        self.component = choices[(choices.index(self.component) + 1) % len(choices)]
        self.session.say(f"space masks {f'only {self.component}' if self.component else 'whole periods'}.")

    @action("A", "Propose masks automatically, for the points that look wrong")
    def propose(self) -> None:
        if not (found := proposed_masks(self.session.transfer_function())):
            self.session.say("No point looks wrong.")
            return
        rows = [(each.component, period_range(each.periods), each.reason) for each in found]

        def picked(index: int) -> None:
            masks, count = with_proposals(self.masks, found[index - 1 : index] if index else found)
            self.set_masks(masks, "automatic masks")
            self.session.say(f"Masked {plural(count, 'point')}. u undoes it.")

        self.session.pick("Proposed masks: enter applies", [("all", "of those below", ""), *rows], picked)

    @action("y", "Copy the masks to the stations that are marked on Stations", False)
    @action("Y", "Copy the masks to all stations", True)
    def copy(self, to_all: bool) -> None:
        from mtcore.workflows.stations.editing import copy_masks

        session, name = self.session, self.session.name
        others = [each for each in session.project.names if each != name and (to_all or each in session.marked)]
        if not self.masks or not others:
            raise SfericError(
                "mark other stations first, with space on Stations"
                if self.masks
                else f"{name} has no masks; space makes one"
            )
        copy_masks(session.project, name, others)
        session.say(f"Added {plural(len(self.masks), 'mask')} to {list_names(others)}. u undoes it.")
