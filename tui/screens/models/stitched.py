"""Sections that are no 2D inversion: stitched 1D models, and a forward model."""

from collections.abc import Hashable
from dataclasses import replace
from pathlib import Path

from mtcore.errors import SfericError
from mtcore.figures.chart import Chart
from mtcore.figures.curves import curves_chart
from mtcore.inversion.cross_section import of_model
from mtcore.inversion.earth import Model
from mtcore.project import stamps
from mtcore.tensor.profile import mode_name
from mtcore.transfer import TransferFunction
from mtcore.workflows.inversion import forward, inversion_of, layered
from tui.screens.models.section_cursor import PictureView
from tui.session.line_choice import LineChoice
from tui.session.session import Session
from tui.session.view import action
from tui.widgets.frames import Frame, columns


class Stitched(PictureView):
    """The 1D models side by side, along the line that is chosen on the Profile screen.

    Their settings and edited layers are those of Layers, which enter opens.
    p writes them all to results/invert1d.
    """

    title, group = "Stitched", "1D"

    def _fits(self) -> layered.Fits:
        project, line = self.session.project.snapshot(), self.session.shared(LineChoice).name
        key = (
            line,
            self.session.profile_stamp(),
            stamps.table(project, "inversion.models"),
            inversion_of(project).layered,
        )
        self.session.note_stale(self.session.stations().of_profile(line).stations)
        return self.session.fetch(
            "Inverting to layers", key, lambda step: layered.invert_profile(project, step, line), keep=2
        )

    def draw(self, width: int, height: int) -> Frame:
        found = self._fits()
        if not found.cross_section:
            why = f" ({found.notes[0]})" if found.notes else ""
            raise SfericError(
                f"A section needs two stations with curves and positions{why}; press 1, then P, to process them"
            )
        rms = [fit.rms for fit in found.fits]
        mode = inversion_of(self.session.project).layered.mode
        title = (
            f"1D, {mode if mode == 'det' else mode_name(mode, at_strike=False)}: RMS {min(rms):.2f} to {max(rms):.2f}"
        )
        if found.areal:
            title += ", projected from an area"
        if found.notes:
            title += f", {len(found.notes)} left out (p says why)"
        return Chart.of(found.title, *self.panels([found.cross_section], [title]))

    @action("enter", "Open the layers of the nearest station", footer="enter layers  p write")
    def open_station(self) -> None:
        if picture := self._fits().cross_section:
            self.session.name = self._nearest(picture)
            self.session.go("Models", "Layers")

    def process(self) -> None:
        session, found, folder = self.session, self._fits(), layered.folder_of(self.session.project)
        settings = inversion_of(session.project).layered.to_table(everything=True)
        for note in found.notes:
            session.say(note, True)
        message = f"Wrote {len(found.fits)} stations to {folder}."
        if found.notes:
            message += " w shows what was left out."
        session.run("Writing", lambda _: layered.write_fits(found, folder, settings), lambda _: session.say(message))


class Forward(PictureView):
    """A 2D model from a TOML file, and its curves.

    e names the file, and writes one for the profile's stations if it does not exist. Change it in any editor. p then
    computes it and writes EDIs to results/forward2d. The curves are those of the station nearest the cursor; where the
    project has a station of that name, its data are the points.
    """

    title = "Forward"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._computed: tuple[Model | None, dict[str, TransferFunction]] = None, {}

    def _model(self) -> tuple[Model, Path]:
        if not inversion_of(self.session.project).forward:
            raise SfericError("There is no model yet; press e to name its file, or to have one written")
        path = forward.model_path(self.session.project)
        key: Hashable = path, path.exists() and path.stat().st_mtime_ns
        return self.session.fetch("Reading the model", key, lambda _: forward.read_model(path), 1, keep=1), path

    def _curves(self, model: Model, name: str) -> Chart:
        predicted, project = self._computed[1][name], self.session.project.snapshot()
        key = name in project.names and stamps.corrected(project, name), model.strike
        seen = self.session.fetch(
            "Reading the data", key, lambda _: forward.observed_curves(project, name, model.strike), 1
        )
        rho, phase = (curves_chart(seen, predicted, other_label="model") if seen else curves_chart(predicted)).panels
        return Chart.of(name, replace(rho, title=f"{name} ρa (Ω·m)"), phase)

    def draw(self, width: int, height: int) -> Frame:
        model, path = self._model()
        picture, done = of_model(model), self._computed[0] == model
        section = Chart.of(path.name, *self.panels([picture], [path.name + (": p computes it" if not done else "")]))
        if not done:
            return section
        name = self._nearest(picture)
        return columns((section, 1.2), (self._curves(model, name), 1.0))

    @action("e", "Settings: the model's file", footer="p compute  e file")
    def name_file(self) -> None:
        project = self.session.project

        def done(text: str) -> None:
            path = project.resolve(text.strip())
            if path.suffix.lower() != ".toml" or path == project.folder / project.path.name:
                raise SfericError("give a .toml file other than the project's own")
            if not path.exists():
                forward.write_starting_model(project, path)
                self.session.say(f"Wrote {path}. Change it in any editor, then press p.")
            project.edit({("inversion", "forward"): project.relative(path)}, "the forward model")

        self.session.ask(
            "Forward model", "A TOML file in the project", inversion_of(project).forward or "model.toml", done
        )

    def process(self) -> None:
        (model, path), folder = self._model(), forward.folder_of(self.session.project)

        def done(stations: list[TransferFunction]) -> None:
            self._computed = model, {tf.station: tf for tf in stations}
            forward.write_responses(stations, folder)
            self.session.say(f"Wrote {len(stations)} EDIs to {folder}.")

        self.session.run("Modelling", lambda progress: forward.model_responses(model, path, progress), done)
