"""Static shifts: finding them, judging the fit, and applying them."""

from dataclasses import replace
from typing import ClassVar

import numpy as np

from mtcore.errors import SfericError
from mtcore.figures.chart import Chart
from mtcore.figures.profile import before_and_after_chart, column_places
from mtcore.figures.statics import VARIOGRAMS, shifts_chart, validation_chart, variogram_chart
from mtcore.figures.ticks import short
from mtcore.statics.cokriging import Cokriged
from mtcore.statics.levels import in_fixed_axes
from mtcore.statics.mode_fit import ModeFit
from mtcore.statics.shift import MODES, ShiftEstimate, remove_shift, shift_arrays
from mtcore.tensor.profile import Profile
from mtcore.words import plural
from mtcore.workflows.curves.corrected import with_shift_checked
from tui.screens.profile.base import AlongView, with_cursor
from tui.screens.profile.level import Level, applied_text
from tui.screens.profile.shift_keys import METHOD_NAMES, FindingView, StaticsView
from tui.session.vertical import VerticalKeys
from tui.session.view import action
from tui.widgets.frames import Frame, Styled, Table, Text, columns, rows

_WIDE = 140  # columns


def _with_error(value: float, error: float) -> str:
    return f"{value:+z.3f} ±{error:.3f}" if np.isfinite(value) else ""


def _named(found: ShiftEstimate) -> str:
    """The method, within a sentence."""
    name = METHOD_NAMES[found.method]
    return name if name.isupper() else name.lower()


class Shifts(VerticalKeys, FindingView):
    """Each station's static shift with its standard error: as the method finds it, and as it is applied.

    A shift is log10 of measured over true resistivity, so a curve with a positive shift is lowered. Nothing changes
    until a shift is applied. Applied shifts are in the project file, and count in every pseudosection, map, inversion
    and export; the source EDIs stay as they are.

    Co-kriging and averaging cannot see a shift common to all stations. A TDEM sounding shows it: T adds it.
    """

    title, group, plotted = "Shifts", "Shifts", "the survey"

    @action("down", "Next station", 1)
    @action("up", "Previous station", -1)
    @action("right", "Next station", 1)
    @action("left", "Previous station", -1)
    @action("pagedown", "Ten stations on", 10)
    @action("pageup", "Ten stations back", -10)
    def move(self, step: int) -> None:
        self.step_station(self.names, step)

    @action("space", "Apply this station's shift, or remove the one that is applied", footer="space this one")
    def toggle(self) -> None:
        name, at = self.session.name, self.index(self.names)
        if name in self.statics.shifts:
            self.session.project.edit({("statics", "shifts", name): None}, f"removal of the shift of {name}")
        elif at is not None and (shift := self.estimate().shift(at)):
            self.session.project.edit({("statics", "shifts", name): shift}, f"shift of {name}")
        else:
            raise SfericError(f"no shift is found for {name}; press enter to shift it by hand")
        self.move(1)

    @action("enter", "See this station's curves, and shift them by hand")
    def open_level(self) -> None:
        self.session.go("Profile", Level.title)

    @action("D", "Remove all applied shifts")
    def remove_all(self) -> None:
        count = len(self.statics.shifts)
        self.session.project.edit({("statics", "shifts"): None} if count else {}, "removal of all shifts")
        self.session.say(f"Removed {count} shifts; u undoes.")

    @action("!", "Read all the notes on this estimate")
    def show_notes(self) -> None:
        found = self.estimate()
        fits = [line for fit in getattr(found, "modes", ()) for line in (str(fit), _weights(fit), "")]
        notes = [f"! {self.session.shortened(note)}" for note in found.notes]
        self.session.show("Notes", [*fits, found.remark or "Each shift rests on its own sounding.", *notes])

    def _table(self, found: ShiftEstimate | None) -> Table:
        stations, applied = self.survey.to_shift(), self.statics.shifts
        self.session.note_stale(with_shift_checked(self.session.project, tf) for tf in stations)
        values = np.full((2, len(stations), 2), np.nan) if found is None else np.array([found.shifts, found.errors])
        lines = [
            [tf.station, *map(_with_error, *values[:, at]), applied_text(applied.get(tf.station), in_fixed_axes(tf))]
            for at, tf in enumerate(stations)
        ]
        return Table(["station", "found xy", "found yx", "applied"], lines, self.index(self.names), (1, 2), widest=20)

    def _chart(self, found: ShiftEstimate) -> Chart:
        return shifts_chart(f"Static shifts by {_named(found)}", found.names, found.shifts, found.errors)

    def draw(self, width: int, height: int) -> Frame:
        names, method = self.names, METHOD_NAMES[self.statics.method]
        try:
            found = self.estimate()
        except SfericError as error:
            why = Text(
                [
                    (f"{method}: {self.session.shortened(str(error))}.", "yellow"),
                    "s chooses another method"
                    + (", and T turns the soundings off" if self.statics.level_to_tdem else "")
                    + ".",
                ]
            )
            return rows((why, 5), (self._table(None), 1.0))
        at, rms = self.index(names), np.sqrt(np.nanmean(found.shifts**2)) if np.isfinite(found.shifts).any() else 0
        count = len(self.statics.shifts.keys() & names)
        heading: list[Styled] = [(f" {method} finds {rms:.2f} decades RMS.", "bold")]
        heading.append(
            (f" Applied: {count} of {len(names)}.", "green") if count else (" Nothing is applied yet.", "yellow")
        )
        if found.notes:
            heading.append((f" ! shows {plural(len(found.notes), 'note')}.", "yellow"))
        own = found.notes_on(self.session.name)
        self.readout = self.session.shortened(own[0]) if own else found.remark
        chart = self._chart(found) if at is None else with_cursor(self._chart(found), at, np.nan)
        listed = min(len(names) + 1, height * 2 // 5)
        return rows((Text([heading]), 1), (self.held_chart(chart), 1.0), (self._table(found), listed))

    def exported(self) -> Chart:
        return self._chart(self.estimate())


def _weights(fit: ModeFit, most: int | None = None) -> str:
    ranked = sorted(fit.shares.items(), key=lambda item: -item[1])[:most]
    shares = [f"{share:.0%} at {short(period)} s" for period, share in ranked if share]
    return f"Weight of {fit.mode} in the result: {', '.join(shares) or 'none; the other mode fits far better'}."


class _Kriged(VerticalKeys, StaticsView):
    plotted = "the survey"

    def fits(self) -> tuple[ModeFit, ...]:
        found = self.estimate("cokriging")
        assert isinstance(found, Cokriged)
        return found.modes

    @action("A", "Apply the co-kriged shifts to all stations, but for those made by hand", footer="A apply all")
    def apply_all(self) -> None:
        self.apply("cokriging")

    @action("e", "Settings: the period and the model", footer="e period, model")
    def edit(self) -> None:
        self.edit_table("Co-kriging", ["cokriging"], self.statics.cokriging)


class Variograms(_Kriged):
    """Co-kriging's experimental semivariograms and cross-semivariogram as points, and the fitted model as lines.

    The nugget of log resistivity is the variance of the shifts, and its sill is the geology. Each mode is shown at the
    period that fits it best. Once a nugget, sill or range is overridden, that period alone is used for each mode.
    """

    title, group = "Variograms", "Kriging"
    remember: ClassVar[tuple[str, ...]] = ("element",)
    element = "xy"

    def _fit(self) -> ModeFit:
        return next((fit for fit in self.fits() if fit.mode == self.element), self.fits()[0])

    @action("c", "Next mode: xy or yx", footer="c mode")
    def next_element(self) -> None:
        self.element = MODES[self._fit().mode == MODES[0]]

    @action("enter", "Override this mode's nugget, sill or range", footer="enter override")
    def override(self) -> None:
        fit = self._fit()
        model = fit.models[0]
        title = f"{fit.mode}: now nugget {short(model.nugget)}, sill {short(model.sill)}, range {model.range:.0f} m"
        self.edit_table(title, ["cokriging", fit.mode], getattr(self.statics.cokriging, fit.mode))

    @action("backspace", "Drop the overrides of both modes")
    def drop(self) -> None:
        places = [("statics", "cokriging", mode) for mode in MODES]
        self.session.project.edit({keys: None for keys in places if self.session.project.value(keys)}, "overrides")

    def _numbers(self, fit: ModeFit) -> Text:
        given, model = getattr(self.statics.cokriging, fit.mode).to_table(), fit.models[0]
        lines: list[Styled | list[Styled]] = [[(f" {fit.mode} at {short(fit.period)} s, {model.model}", "bold")]]
        lines.append([(f" {'':8}{'nugget':>12}{'sill':>12}", "grey")])
        for (name, _), each in zip(VARIOGRAMS, fit.models, strict=True):
            cells = [(key, short(getattr(each, key))) for key in ("nugget", "sill")]
            own = [
                (f"{text + '*':>12}", "yellow") if each is model and key in given else f"{text:>12}"
                for key, text in cells
            ]
            lines.append([f" {name:8}", *own])
        lines.append(
            [
                f" {'range':8}",
                (f"{model.range:.0f} m*".rjust(12), "yellow") if "range" in given else f"{model.range:10.0f} m",
            ]
        )
        return Text([*lines, *([("* overridden; backspace drops that", "yellow")] if given else [])])

    def draw(self, width: int, height: int) -> Frame:
        fit = self._fit()
        rho, phase, cross = (Chart.of("", panel) for panel in self.held(variogram_chart([fit], stated=False).panels))
        self.readout = _weights(fit, 2)
        return rows((columns((rho, 1.0), (self._numbers(fit), 1.0)), 1.0), (columns((phase, 1.0), (cross, 1.0)), 1.0))

    def exported(self) -> Chart:
        return variogram_chart(self.fits())


class Validation(_Kriged):
    """Cross-validation: each station's resistivity beside what the other stations and the phases predict.

    The difference is mostly the station's shift. If the variograms are right, its RMS is about the expected error, and
    two stations in three lie within the band.
    """

    title, group = "Validation", "Kriging"

    @action("right", "Next station", 1, footer="←→ station")
    @action("left", "Previous station", -1)
    def move(self, step: int) -> None:
        self.step_station(self.names, step)

    def draw(self, width: int, height: int) -> Frame:
        fits, chart, at = self.fits(), self.exported(), self.index(self.names)
        parts = [f"{fit.mode} {fit.misfit:.2f} decades, {fit.normalised_misfit:.2f} of expected" for fit in fits]
        if at is not None:
            chart = with_cursor(chart, at, np.nan)
            values = [
                f"{fit.mode} {short(10 ** fit.observed[at])} measured, {short(10 ** fit.predicted[at])} predicted"
                for fit in fits
                if np.isfinite(fit.observed[at])
            ]
            self.readout = "  ".join([self.session.name, *(values or ["takes no part"])])
        return rows((Text([[(f" RMS: {'; '.join(parts)}", "bold")]]), 1), (self.held_chart(chart), 1.0))

    def exported(self) -> Chart:
        return validation_chart(self.fits(), self.names)


class Corrected(FindingView, AlongView):
    """The resistivity pseudosection as measured, above the same without its static shifts.

    It shows the applied shifts, or those that the method finds while none is applied.
    """

    title, group = "Corrected", "Shifts"
    remember: ClassVar[tuple[str, ...]] = ("tm",)
    tm, preview = False, False

    @action("c", "Next mode: xy or yx", footer="c mode")
    def next_mode(self) -> None:
        self.tm = not self.tm

    @action("f", "Show the shifts before or after they are applied: as found, or as stored")
    def toggle_preview(self) -> None:
        self.preview = not self.preview

    def _chart(self, before: Profile, modes: list[str]) -> Chart:
        shifts, how = self.statics.shifts, "with the applied shifts taken out"
        if self.preview or not shifts:
            found = self.estimate()
            shifts = {name: shift for at, name in enumerate(found.names) if (shift := found.shift(at))}
            how = f"as {_named(found)} would make it"
        after = [remove_shift(tf, shifts[tf.station]) if tf.station in shifts else tf for tf in before.stations]
        xy, yx = shift_arrays([shifts.get(self.session.name)])[0, 0]
        self.readout = f"{self.session.name}  shift xy {xy:+.3f}  yx {yx:+.3f}".replace("+nan", "none")
        return before_and_after_chart(
            before, replace(before, stations=tuple(after)), modes, self.settings.resistivity, how
        )

    def draw(self, width: int, height: int) -> Frame:
        before = self.survey.measured()
        chart, at = (
            self._chart(before, ["te", "tm"] if width >= _WIDE else ["tm" if self.tm else "te"]),
            self.index(before.names),
        )
        return chart if at is None else with_cursor(chart, column_places(before)[at], np.nan)

    def exported(self) -> Chart:
        return self._chart(self.survey.measured(), ["te", "tm"])


VIEWS = (Shifts, Corrected, Variograms, Validation, Level)
