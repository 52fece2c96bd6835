"""The layers under a station."""

from dataclasses import replace

import numpy as np

from mtcore.errors import SfericError
from mtcore.figures.chart import Chart
from mtcore.figures.inversion import LAYER_HEADINGS, depth_limits, fit_chart, layer_rows
from mtcore.figures.ticks import short
from mtcore.figures.tradeoff import tradeoff_chart
from mtcore.formats.files import safe_name
from mtcore.inversion.data1d import Fit1D
from mtcore.inversion.invert1d import fit_at_iteration, fit_few_layers, total_steps
from mtcore.inversion.options import Layers, rounded_layers
from mtcore.project import stamps
from mtcore.project.schema.inversion import EditedLayers, LayeredSettings
from mtcore.workflows.inversion import files, inversion_of, layered
from tui.screens.models.poor_fits import offer_masks
from tui.screens.models.stitched import Stitched
from tui.session.session import Session
from tui.session.vertical import VerticalKeys
from tui.session.view import action
from tui.widgets.frames import Frame, Table, Text, columns, rows

_STEP = 10**0.05
_FIRST_LAYERS = 4
_MODES = ("det", "te", "tm")


def _smooth_fit(session: Session) -> Fit1D:
    project, tf = session.project.snapshot(), session.transfer_function()
    session.corrected()  # notes a shift that is out of date
    key = stamps.corrected(project, tf.station), replace(inversion_of(project).layered, layers=None)
    return session.fetch("Inverting to a smooth model", key, lambda _: layered.smooth_fit(project, tf), 0.5)


class LayersView(VerticalKeys):
    """1D inversion: the fit beside the layers, which can be edited.

    The model is Occam's smooth one until e asks for a few layers, or until it is edited. The first edit turns it into
    four layers. The line is grey below the depth of investigation (DOI). Masks, rotation and static shifts apply.
    p writes the model and its fit to results/invert1d.
    """

    title, group = "Layers", "1D"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._layer = 0

    @property
    def _edited(self) -> EditedLayers | None:
        return inversion_of(self.session.project).models.get(self.session.name)

    def _fit(self) -> Fit1D:
        session, project, tf = self.session, self.session.project.snapshot(), self.session.transfer_function()
        if not self._edited and not inversion_of(project).layered.layers:
            return _smooth_fit(self.session)
        key = stamps.corrected(project, tf.station), inversion_of(project).layered, self._edited
        return session.fetch("Fitting layers", key, lambda _: layered.station_fit(project, tf), 0.5)

    def _layers(self) -> Layers:
        """What an edit starts from."""
        edited = self._edited
        found: Layers | Fit1D = edited if edited and not edited.invert else self._fit()
        if isinstance(found, Fit1D) and found.method == "occam":
            found = fit_few_layers(found, _FIRST_LAYERS)
        self._layer = min(self._layer, len(found.thicknesses))
        return rounded_layers(found.resistivities, found.thicknesses)

    def _store(self, layers: Layers, invert: bool = False) -> None:
        edited = EditedLayers(resistivities=layers.resistivities, thicknesses=layers.thicknesses, invert=invert)
        self.session.project.edit(
            {("inversion", "models", self.session.name): edited}, f"layers of {self.session.name}"
        )

    def exported(self) -> Chart:
        fit = self._fit()
        return fit_chart(fit, None if fit.method == "occam" else _smooth_fit(self.session))

    def draw(self, width: int, height: int) -> Frame:
        fit, chart = self._fit(), self.held_chart(self.exported())
        self.readout = f"{chart.title}   DOI {short(fit.doi, 2)} m"
        curves, (model,) = chart.columns
        right: Frame = Chart.of("", model)
        if fit.method != "occam":
            at = self._layer = min(self._layer, len(fit.thicknesses))
            top, bottom = depth_limits(fit)
            middle = np.sqrt(max(fit.tops[at], top) * np.r_[fit.tops[1:], bottom][at])
            shown = 6 if width >= 100 else 5
            table = Table(LAYER_HEADINGS[:shown], [row[:shown] for row in layer_rows(fit)], at, range(shown))
            marked = Chart.of("", replace(model, cursor=(fit.resistivities[at], middle)))
            right = rows((marked, 1.0), (table, min(len(fit.tops) + 1, height // 3 + 1)))
        frame = columns((Chart.of("", *curves), 1.0), (right, 1.0))
        notes = [(f"! {note}", "yellow") for note in fit.warnings]
        return rows((frame, 1.0), (Text(notes), sum(len(note) // (width - 6) + 1 for note, _ in notes)))

    @action("e", "Settings: mode, number of layers, error floor, TDEM", footer="e settings")
    def edit_settings(self) -> None:
        project, old = self.session.project, inversion_of(self.session.project).layered
        first = ["mode", "layers", "soundings"]
        self.session.form(
            "1D inversion",
            old,
            lambda new: project.update(("inversion", "layered"), old, new, "1D settings"),
            first + [name for name in LayeredSettings.fields() if name not in first],
        )

    @action("c", "Next mode: the invariant, xy or yx", footer="c mode")
    def next_mode(self) -> None:
        mode = _MODES[(_MODES.index(inversion_of(self.session.project).layered.mode) + 1) % len(_MODES)]
        self.session.project.edit({("inversion", "layered", "mode"): mode}, "1D mode")

    @action("up", "The layer above", -1)
    @action("down", "The layer below", 1)
    def move(self, step: int) -> None:
        self._layer = max(self._layer + step, 0)

    @action("right", "Raise the layer's resistivity", _STEP, 1, footer="←→ ρ")
    @action("left", "Lower the layer's resistivity", 1 / _STEP, 1)
    @action(">", "Thicken the layer", 1, _STEP, footer="<> thickness")
    @action("<", "Thin the layer", 1, 1 / _STEP)
    def scale(self, resistivity: float, thickness: float) -> None:
        self._store(self._layers().scaled(self._layer, resistivity, thickness))

    @action("i", "Add a layer, by cutting this one in two")
    def add(self) -> None:
        self._store(self._layers().split(self._layer))

    @action("d", "Delete the layer")
    def delete(self) -> None:
        self._store(self._layers().without(self._layer))

    @action("enter", "Type the layers, and watch the fit")
    def type_layers(self) -> None:
        session, tf, now = self.session, self.session.transfer_function(), self._layers()

        def preview(layers: Layers, width: int, height: int) -> Frame:
            trial = session.project.trial({("inversion", "models", tf.station): layers})
            chart = fit_chart(layered.station_fit(trial, tf))
            return rows((Text([chart.title]), 1), (chart, 1.0))

        start = Layers(resistivities=now.resistivities, thicknesses=now.thicknesses)
        session.form(f"Layers of {tf.station}", start, self._store, preview=preview)

    @action("A", "Fit these layers automatically, with uncertainties", footer="A fit")
    def fit_layers(self) -> None:
        self._store(self._layers(), invert=True)

    @action("backspace", "Drop the edited layers, and go back to the automatic model")
    def drop(self) -> None:
        if not self._edited:
            raise SfericError(f"the layers of {self.session.name} are not edited")
        self.session.project.edit({("inversion", "models", self.session.name): None}, f"layers of {self.session.name}")

    @action("space", "Mask the bands that the model does not fit")
    def mask_poor_fits(self) -> None:
        offer_masks(self.session, self._fit().poor_fits)

    @action("T", "Store the static shift that the TDEM sounding gives")
    def store_shift(self) -> None:
        session, fit = self.session, self._fit()
        changes = layered.shift_changes(session.project, session.transfer_function(), fit)
        session.project.edit(changes, f"static shift of {fit.station}")
        session.say(f"A shift of {fit.shift:+.2f} decades is now taken out of {fit.station}.")

    def process(self) -> None:
        """A station that has curves is written to results/; one that has none is processed."""
        project = self.session.project
        try:
            self.session.transfer_function()
        except SfericError:
            return super().process()
        folder = layered.folder_of(project) / safe_name(self.session.name)
        files.write_fit(self._fit(), folder, inversion_of(project).layered.to_table(everything=True))
        return self.session.say(f"Wrote the model and its fit to {folder}.")


class Iterations(VerticalKeys):
    """The trade-off curve of a station's smooth model, beside the layers of any iteration."""

    title, group = "Iterations", "1D"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._steps: dict[str, int] = {}

    def _shown(self) -> Fit1D:
        project, fit = self.session.project, _smooth_fit(self.session)
        number = min(max(fit.chosen + self._steps.get(fit.station, 0), 0), fit.iterations)
        self._steps[fit.station] = number - fit.chosen
        curves, sounding = layered.station_data(project, self.session.transfer_function())
        return fit_at_iteration(fit, number, curves, inversion_of(project).layered, sounding)

    def draw(self, width: int, height: int) -> Frame:
        fit, target = self._shown(), inversion_of(self.session.project).layered.target
        assert fit.search is not None
        chart, kept = fit_chart(fit), "" if self._steps[fit.station] else " (kept)"
        steps = total_steps(fit.resistivities)
        self.readout = f"{chart.title}, iteration {fit.chosen}{kept}, {steps:.1f} decades of steps"
        steps_taken = tradeoff_chart(fit.search, fit.chosen, target).panels
        return self.held_chart(Chart(chart.title, [steps_taken, chart.columns[1]]))

    @action("<", "An earlier iteration", -1, footer="<> iteration")
    @action(">", "A later iteration", 1)
    def step_iteration(self, step: int) -> None:
        self._steps[self.session.name] = self._steps.get(self.session.name, 0) + step


VIEWS = (LayersView, Stitched, Iterations)
