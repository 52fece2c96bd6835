"""The cross-power editor."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from mtcore.errors import SfericError
from mtcore.estimation import editing
from mtcore.estimation.options import MASKABLE, Estimation, Mask
from mtcore.figures.chart import Chart, Mark, Panel
from mtcore.figures.curves import curves_chart, element_series
from mtcore.figures.partials import closed_gaps, partials_panels
from mtcore.transfer import TransferFunction
from tui.screens.curves.overlay import OverlayView
from tui.session.jobs import Pending
from tui.session.view import action
from tui.text import partials as curves_partials
from tui.widgets.frames import Frame, Text, columns, leaves, rows

if TYPE_CHECKING:
    from mtcore.estimation.stacking import Estimate, Partials
    from mtcore.workflows.stations.editing import Unedited

_SCOPES = {
    "this period": (1.0, 1.0),
    "this decade": (10**-0.5, 10**0.5),
    "this and shorter": (0.0, 1.0),
    "this and longer": (1.0, np.inf),
    "all periods": (0.0, np.inf),
}
"""The periods that a mask takes, as factors of the cursor's."""
_ELEMENTS = {"both": ("xy", "yx"), "xy": ("xy",), "yx": ("yx",), "diagonal": ("xx", "yy"), "tipper": ("xy", "yx")}
_ROOM_FOR_COHERENCE, _ROOM_FOR_TABLE = 26, (160, 40)
_TABLE_WIDTH = 86


def _low(panels: Sequence[Panel]) -> list[Panel]:
    """Resistivity over phase, for a low terminal. The phase gives its title row to the resistivity."""
    rho, phase = panels[:2]
    ticks = phase.y.ticks and {value: f"{label}°" for value, label in phase.y.ticks.items()}
    return [rho, replace(phase, y=replace(phase.y, ticks=ticks), margin_title="phase")]


def _after(current: str, choices: Sequence[str]) -> str:
    return choices[(choices.index(current) + 1) % len(choices)] if current in choices else choices[0]


class Editor(OverlayView):
    """The cross-power editor: the curves on the left, and one period's partial estimates against time on the right.

    Good partial estimates lie along the dotted lines, which are their stack. Mask those that stray, and the curves
    are stacked again at once. n finds the worst one, and A masks them all. For noise that lasts, press m at its start,
    move to its end, and press * to mask it at all periods. d drops whole periods: those of the scope, which s chooses.

    Masks go into the project file as you make them; p then writes the EDI, and a accepts it.
    """

    title = "Editor"
    hints = "←→ time  ↑↓ period  space mask  n worst  A auto  a accept  m range  * all periods  c component"
    remember = ("time", "scope", "elements")
    time, scope, elements = 0.0, "this period", "both"
    _anchor: tuple[str, float] | None = None
    _last: "tuple[Unedited, Estimate] | None" = None
    _auto = editing.AutoEdit()

    def _unedited(self) -> "Unedited":
        from mtcore.workflows.stations.editing import unedited_key, unedited_result

        name, project = self.session.name, self.session.project.snapshot()
        key = unedited_key(project, name)
        return self.session.fetch(
            "Making partial estimates", key, lambda step: unedited_result(project, name, step), keep=1
        )

    def _stack(self, masks: tuple[Mask, ...]) -> "Estimate":
        base, weighting = self._unedited(), self.session.project.station(self.session.name).estimation.weighting
        key = (base.serial, masks, weighting)
        return self.session.fetch("Stacking", key, lambda step: base.restack(masks, weighting, step), keep=4)

    @property
    def _every(self) -> list["Partials"]:
        return self._unedited().result.estimate.partials

    def periods(self) -> np.ndarray:
        return np.array([partials.period for partials in self._every])

    def shows_overlay(self) -> bool:
        """The small panels have room only for the stack before its edits, unless another overlay is chosen here."""
        return self._overlay_chosen == self.focus.overlay

    def before(self) -> TransferFunction | None:
        station = self.session.project.station(self.session.name)
        return self._unedited().result.tf if station.masks or station.estimation.weighting != "none" else None

    @property
    def _components(self) -> tuple[str, ...]:
        """What a mask takes: all, unless one component is chosen."""
        return (self.elements,) if self.elements in MASKABLE else ()

    @property
    def _partials(self) -> "Partials":
        return self._every[self.focus.index(self.periods())]

    def _index(self, time: float) -> int:
        partials = self._partials
        return int(np.abs((partials.start + partials.end) / 2 - time).argmin())

    def _chosen(self) -> slice:
        """The partial estimates from the range's start, if there is one, to the cursor."""
        anchor = self._anchor[1] if self._anchor and self._anchor[0] == self.session.name else self.time
        first, last = sorted(map(self._index, (anchor, self.time)))
        return slice(first, last + 1)

    def _in_scope(self, scope: str) -> list[float]:
        low, high = (self.period * factor for factor in _SCOPES.get(scope, (1, 1)))
        return [period for period in self.periods().tolist() if low <= period <= high]

    @action("right", "Next partial estimate", 1)
    @action("left", "Previous partial estimate", -1)
    @action("end", "Last partial estimate", 1_000_000)
    @action("home", "First partial estimate", -1_000_000)
    def move(self, step: int) -> None:
        middles = (self._partials.start + self._partials.end) / 2
        self.time = float(middles[min(max(self._index(self.time) + step, 0), len(middles) - 1)])

    @action("down", "Next longer period", 1)
    @action("up", "Next shorter period", -1)
    def move_period(self, step: int) -> None:
        self.step_period(step)

    @action("space", "Mask the partial estimate or the range, or unmask it", "")
    @action("*", "The same at all periods", "all periods")
    def mask(self, scope: str) -> None:
        partials, chosen, periods = self._partials, self._chosen(), self._in_scope(scope or self.scope)
        span = float(partials.start[chosen][0]), float(partials.end[chosen][-1])
        where = curves_partials.period_range(periods)
        if editing.is_masked(
            self.masks, [each for each in self._every if each.period in periods], span, self._components
        ):
            self.set_masks(
                editing.remove_masks(self.masks, self.periods().tolist(), periods, span, self._components),
                f"unmask at {where}",
            )
        else:
            self.set_masks(editing.add_mask(self.masks, periods, span, self._components), f"mask at {where}")
        self._anchor = None

    @action("n", "Go to the partial estimate that strays most, and then the next")
    def next_stray(self) -> None:
        strays = editing.strays(self._every, self.masks)
        if not strays:
            self.session.say("No partial estimate strays from the others.")
            return
        here = self.focus.index(self.periods()), self._index(self.time)
        period, index = strays[(strays.index(here) + 1) % len(strays) if here in strays else 0]
        partials = self._every[period]
        self.focus.period, self.time = partials.period, float(partials.start[index] + partials.end[index]) / 2

    @action("A", "Edit automatically: mask the strays and the least coherent, at all periods")
    def edit_automatically(self) -> None:
        every, old = self._every, self.masks
        total = sum(len(partials.start) for partials in every)

        def preview(options: editing.AutoEdit, width: int, height: int) -> Frame:
            masks, count = editing.auto_edit(every, old, options)
            said = Text([f"This masks {count} more of the {total} partial estimates."])
            try:
                chart = curves_chart(self._stack(masks).tf, self._last and self._last[1].tf, other_label="now")
            except Pending:
                return said
            return rows((said, 1), (chart, 1.0))

        def done(options: editing.AutoEdit) -> None:
            self._auto, (masks, count) = options, editing.auto_edit(every, old, options)
            self.set_masks(masks, "automatic editing")
            self.session.say(
                f"Masked {count} of {total} partial estimates." + (" p writes the EDI." if count > 0 else "")
            )

        self.session.form("Automatic editing", self._auto, done, preview=preview)

    @action("m", "Start a range of partial estimates here, or drop it")
    def begin_range(self) -> None:
        self.move(0)
        self._anchor = None if self._anchor and self._anchor[0] == self.session.name else (self.session.name, self.time)

    @action("s", "Choose the periods that space, d and backspace take: one, a decade, shorter, longer or all")
    def next_scope(self) -> None:
        self.scope = _after(self.scope, list(_SCOPES))

    @action("d", "Drop the whole of the periods in scope, or bring them back")
    def mask_periods(self) -> None:
        """The period under the cursor decides which, and the others in scope follow it."""
        every, scope, masks = self.periods().tolist(), self._in_scope(self.scope), self.masks
        dropped = editing.masked_periods(masks, np.array([self.period]), self._components)[0]
        for period in scope:
            if editing.masked_periods(masks, np.array([period]), self._components)[0] == dropped:
                masks = editing.toggle_periods(masks, every, [period], self._components)
        self.set_masks(masks, f"{'unmask' if dropped else 'mask'} {curves_partials.period_range(scope)}")

    @action("backspace", "Clear the masks at the periods in scope", "")
    @action("D", "Remove all masks", "all periods")
    def clear(self, scope: str) -> None:
        masks = editing.remove_masks(self.masks, self.periods().tolist(), self._in_scope(scope or self.scope))
        self.set_masks(() if scope else masks, "clear masks")

    @action("M", "List the masks, to remove one")
    def list_masks(self) -> None:
        if not (masks := self.masks):
            raise SfericError(f"{self.session.name} has no masks; space makes one")
        periods = self.periods().tolist()
        self.session.pick(
            "Masks: enter removes one",
            [(*curves_partials.mask_row(m), "" if any(map(m.covers, periods)) else "takes no period") for m in masks],
            lambda index: self.set_masks(masks[:index] + masks[index + 1 :], "remove a mask"),
        )

    @action("e", "Settings of the stack: its weights, and the number of partial estimates")
    def edit_stacking(self) -> None:
        project, name = self.session.project, self.session.name

        def done(new: Estimation) -> None:
            project.change(name, f"weighting of {name}", estimation=new)

        self.session.form(f"Stack of {name}", project.station(name).estimation, done, ["weighting", "partials"])

    def back(self) -> bool:
        started, self._anchor = bool(self._anchor and self._anchor[0] == self.session.name), None
        return started

    @action("c", "Next component to show and to mask: both modes, xy, yx, the diagonal or the tipper")
    def next_elements(self) -> None:
        self.elements = _after(self.elements, list(_ELEMENTS))

    def _current(self, wait: bool) -> tuple["Estimate", str]:
        """The newest stack there is, and why it is not the one that the masks ask for."""
        base = self._unedited()
        try:
            self._last = base, self._stack(self.masks)
        except Pending:
            if wait or not (self._last and self._last[0] is base):
                raise
            return self._last[1], "Stacking…"
        except SfericError as error:
            return replace(base.result.estimate, tf=editing.without_masked(base.result.tf, [editing.EVERYTHING])), str(
                error
            )
        return self._last[1], ""

    def _curves(self, tf: TransferFunction, elements: Sequence[str], wait: bool) -> tuple[list[Panel], str, str]:
        """The panels, the overlay's name, and why it is lacking."""
        window = self.focus.window(tf.periods)
        gone = window[editing.masked_periods(self.masks, tf.periods[window])]
        shown, left_out = editing.without_masked(tf.take(window), self.masks), self._unedited().result.tf.take(gone)
        other, label = self.overlay(shown, wait)
        chart = self.focused(curves_chart(shown, other, elements, label, left_out), shown.periods, left_out.periods)
        scope = self._in_scope(self.scope)
        marks = [Mark(x=period) for period in (scope[0], scope[-1]) if len(scope) > 1]
        rho, phase = (replace(panel, marks=marks) for panel in chart.panels)
        return (
            [replace(rho, y=replace(rho.y, label="ρa (Ω·m)")), phase],
            label * (other is not None),
            label * (other is None),
        )

    def _frame(self, width: int, height: int, wait: bool = False) -> Frame:
        (estimate, remark), base, at = self._current(wait), self._partials, self._index(self.time)
        partials = next((each for each in estimate.partials if each.period == base.period), base)
        masked, elements = (
            editing.masked_partials(self.masks, base, self._components),
            _ELEMENTS.get(self.elements, ("xy", "yx")),
        )
        curves, overlay, lacking = self._curves(estimate.tf, elements, wait)
        stacked = estimate.tf.take(np.array([self.focus.index(estimate.tf.periods)]))
        here = element_series(editing.partial_curves(partials).take(np.array([at])), elements[0])
        levels = (here[0].y[0], here[1].y[0], partials.coherence[at, 0])
        panels = [
            replace(panel, cursor=(float(base.start[at] + base.end[at]) / 2, float(level)))
            for panel, level in zip(partials_panels(partials, masked, stacked, elements), levels, strict=True)
        ]
        panels = self.held(panels if wait else closed_gaps(panels, base), "partials")
        shown = [curves, panels] if height >= _ROOM_FOR_COHERENCE else [_low(curves), _low(panels)]
        chart = Chart(self.session.name, shown)
        self.readout = remark or lacking or curves_partials.readout(partials, at, masked[at], elements)
        weighting = self.session.project.station(self.session.name).estimation.weighting
        strip = curves_partials.strip(
            masked, self._chosen(), ", ".join([self.scope, *self._components]), weighting, overlay
        )
        if width < _ROOM_FOR_TABLE[0] or height < _ROOM_FOR_TABLE[1]:
            return rows((chart, 1.0), (strip, 1))
        table = curves_partials.table(partials, at, masked, elements)
        right = rows((Chart.of(chart.title, *panels), 1.0), (table, min(len(masked) + 1, height // 3 + 3)))
        return rows(
            (columns((Chart.of(chart.title, *curves), 1.0), (right, max(width // 2, _TABLE_WIDTH))), 1.0), (strip, 1)
        )

    def draw(self, width: int, height: int) -> Frame:
        return self._frame(width, height)

    def exported(self) -> Chart:
        return next(part for part in leaves(self._frame(120, 40, wait=True)) if isinstance(part, Chart))
