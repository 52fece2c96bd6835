"""One station's curves before and after its shift, with its TDEM sounding; and shifting by hand."""

from dataclasses import replace

import numpy as np

from mtcore.errors import SfericError
from mtcore.figures.chart import Chart
from mtcore.figures.statics import level_chart
from mtcore.geography import distances
from mtcore.statics.levels import in_fixed_axes
from mtcore.statics.shift import MANUAL, MODES, Shift, ShiftEstimate, in_axes
from mtcore.statics.tdem import Levelled, level
from mtcore.tensor.profile import positions
from mtcore.transfer import TransferFunction
from mtcore.workflows.curves.corrected import remove_stored_shift, with_shift_checked
from mtcore.workflows.statics.shifts import nudge_shift, tie_to_curves
from mtcore.workflows.statics.soundings import Filed, project_soundings, sounding_changes
from tui.screens.profile.shift_keys import StaticsView
from tui.session.jobs import Pending, explain
from tui.session.vertical import VerticalKeys
from tui.session.view import action
from tui.widgets.frames import Frame, Styled, Text, rows

_MOVED = (("xy",), ("yx",), MODES)
_NEIGHBOURS = 2


def applied_text(shift: Shift | None, tf: TransferFunction) -> str:
    """The shift in the station's axes, or with its own where it cannot be put in those."""
    if shift is None:
        return ""
    seen = in_axes(shift, tf.rotation[0])
    values = "  ".join(f"{mode} {getattr(seen or shift, mode) or 0:+z.3f}" for mode in MODES)
    return f"{values}  {shift.method}" + (f" (x at {shift.axes:g}°)" if seen is None else "")


def _briefly_labelled(chart: Chart) -> Chart:
    """The phase names the modes and the heading the lines, which leaves the legend room for the sounding."""
    rho, phase = chart.panels
    series = [replace(each, label="") if each.label.startswith(MODES) else each for each in rho.series]
    return Chart.of(chart.title, replace(rho, series=series), phase)


class Level(VerticalKeys, StaticsView):
    """One station's curves after its shift as points, and before it as lines. Shift them by hand or to a sounding.

    Up and down move the chosen curve; each move is saved. A TDEM sounding is drawn at a period of five times its time,
    and the line through it is the MT curve of the layers that fit it. Soundings in the project's folder are paired with
    stations by name or by position.
    """

    title = "Level"
    moved, compared = 0, False

    def _station(self) -> TransferFunction:
        found = self.session.rotated_stations()
        stations, notes = found.stations, found.notes
        name = self.session.name
        if tf := next((tf for tf in stations if tf.station == name), None):
            self.session.note_stale([with_shift_checked(self.session.project, tf)])
            return in_fixed_axes(tf)
        self.session.transfer_function()  # says why
        raise SfericError(notes[0])

    def _store(self, shift: Shift | None, label: str) -> None:
        if shift and shift.method != MANUAL:
            shift = tie_to_curves(self.session.project, self.session.name, shift)
        self.session.project.edit({("statics", "shifts", self.session.name): shift}, f"{label} of {self.session.name}")

    @action("up", "Raise the chosen curve by 0.01 decades", 0.01, footer="↑↓ shift")
    @action("down", "Lower the chosen curve by 0.01 decades", -0.01)
    @action("pageup", "Raise the chosen curve by 0.1 decades", 0.1)
    @action("pagedown", "Lower the chosen curve by 0.1 decades", -0.1)
    def nudge(self, decades: float) -> None:
        old = self.statics.shifts.get(self.session.name)
        self._store(nudge_shift(old, self._station().rotation[0], _MOVED[self.moved], decades), "shift by hand")

    @action("right", "Choose the curve that moves: xy, yx or both", 1, footer="←→ curve")
    @action("left", "Choose the curve that moves, backward", -1)
    def choose_curve(self, step: int) -> None:
        self.moved = (self.moved + step) % len(_MOVED)

    @action("A", "Level both curves to the TDEM sounding, automatically", footer="A to TDEM")
    def level_to_sounding(self) -> None:
        if not (own := self._sounding()):
            raise SfericError(
                f"{self.session.name} has no sounding; put one in the project's folder, then press R and T"
            )
        name, found = self.session.name, self._levelled(own)
        shift = ShiftEstimate.of("tdem", [self._station()], found.shifts[None], found.errors[None], ()).shift(0)
        changes = {("statics", "shifts", name): shift, **sounding_changes(self.session.project, [name], [own])}
        self.session.project.edit(changes, f"levelling of {name}")
        self.session.say(
            " ".join([f"Levelled to {own.path.name}.", *(f"Note: {n}." for n in found.notes)]), bool(found.notes)
        )

    @action("T", "Choose this station's TDEM sounding")
    def choose_sounding(self) -> None:
        project, name = self.session.project, self.session.name
        snapshot = project.snapshot()

        def offer(found: tuple[list[Filed], list[str]]) -> None:
            soundings, notes = found
            if not soundings:
                self.session.say(notes[0] if notes else "there is no sounding; put one in the project's folder", True)
                return
            self.session.pick(
                f"Sounding of {name}",
                [(each.sounding.station, project.relative(each.path)) for each in soundings],
                lambda at: project.edit(sounding_changes(project, [name], [soundings[at]]), f"sounding of {name}"),
            )

        self.session.run("Looking for soundings", lambda _: project_soundings(snapshot), offer)

    @action("enter", "Type the shifts in")
    def type_in(self) -> None:
        axes = float(np.fmod(self._station().rotation[0], 360))
        old = self.statics.shifts.get(self.session.name) or Shift(axes=axes)

        def done(new: Shift) -> None:
            self._store(replace(new, method=MANUAL, xy_error=None, yx_error=None), "shift by hand")

        self.session.form(f"Shift of {self.session.name}", in_axes(old, axes) or old, done, ("xy", "yx", "axes"))

    @action("d", "Remove this station's shift", footer="d remove")
    def remove(self) -> None:
        if self.session.name in self.statics.shifts:
            self._store(None, "removal of the shift")

    @action("o", "Overlay the two nearest stations, or not", footer="o neighbours")
    def toggle_neighbours(self) -> None:
        self.compared = not self.compared

    @action("e", "Settings of the levelling to soundings")
    def edit(self) -> None:
        self.edit_table("TDEM", ["tdem"], self.statics.tdem)

    def _sounding(self) -> Filed | None:
        return self.soundings()[0].get(self.session.name)

    def _levelled(self, own: Filed) -> Levelled:
        tf, options = self._station(), self.statics.tdem
        key = (self.session.rotated_stamp(), tf.station, own.path, own.sounding.station, options)
        return self.session.fetch("Inverting the sounding", key, lambda _: level(tf, own.sounding, options), keep=6)

    def _neighbours(self) -> list[TransferFunction]:
        stations = self.session.rotated_stations().stations
        points, at = positions(stations), [tf.station for tf in stations].index(self.session.name)
        away = distances(points[[at]], points)[0]
        nearest = [i for i in np.argsort(away) if i != at and np.isfinite(away[i])][: _NEIGHBOURS * self.compared]
        return [remove_stored_shift(self.session.project, stations[i]) for i in nearest]

    def _chart(self, found: Levelled | None) -> Chart:
        tf = self._station()
        return level_chart(
            tf, remove_stored_shift(self.session.project, tf), found.curve if found else None, self._neighbours()
        )

    def draw(self, width: int, height: int) -> Frame:
        tf, found = self._station(), None
        try:
            self.readout = "No TDEM sounding belongs to this station; T chooses one."
            if own := self._sounding():
                found = self._levelled(own)
                pairs = zip(MODES, found.shifts, found.errors, strict=True)
                values = "  ".join(f"{mode} {s:+.3f} ±{error:.3f}" for mode, s, error in pairs if np.isfinite(s))
                self.readout = f"{own.path.name} gives {values}"
                if found.notes:
                    self.readout += "  (A says what is doubtful)"
        except Pending as pending:
            self.readout = f"{pending}…"
        except SfericError as error:
            self.readout = self.session.shortened(explain(error))
        heading: list[Styled] = [" Moves: "]
        for modes in _MOVED:
            name = modes[0] if len(modes) == 1 else "both"
            heading.append((f"[{name}]", "bold cyan") if modes == _MOVED[self.moved] else (f" {name} ", "grey"))
        heading.append((f"   Shift: {applied_text(self.statics.shifts.get(tf.station), tf) or 'none'}", "bold"))
        heading.append(("   lines: before", "grey"))
        return rows((Text([heading]), 1), (self.held_chart(_briefly_labelled(self._chart(found))), 1.0))

    def exported(self) -> Chart:
        try:
            found = self._levelled(own) if (own := self._sounding()) else None
        except SfericError:
            found = None
        return self._chart(found)
