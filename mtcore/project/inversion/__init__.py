"""The project's `[inversion]` table. Its workflows are in `layered`, `runs` and `forward`."""

from dataclasses import dataclass

from mtcore.errors import SfericError
from mtcore.figures.chart import Chart
from mtcore.inversion.options import Layers, Options1D, Options2D
from mtcore.project.file import Project
from mtcore.settings import Settings, setting

FIRST_RUN = "main"


@dataclass(frozen=True, kw_only=True)
class LayeredSettings(Options1D):
    """How each station is inverted to layers."""

    soundings: bool = setting(False, help="Fit a station's TDEM sounding too, and solve for its static shift")


@dataclass(frozen=True, kw_only=True)
class EditedLayers(Layers):
    """Layers that stand in for a station's automatic model."""

    invert: bool = setting(False, help="Start a few-layer inversion from them, instead of taking them as they are")


@dataclass(frozen=True, kw_only=True)
class InversionSettings(Settings):
    """The 1D and 2D inversions, and the forward model."""

    layered: LayeredSettings = setting(LayeredSettings(), help="How each station is inverted to layers")
    models: dict[str, EditedLayers] = setting(
        {}, help="Layers that were edited, which stand in for a station's inversion"
    )
    runs: dict[str, Options2D] = setting({}, help="The 2D inversions of the profile, by name")
    forward: str = setting("", help="The TOML file of a 2D model, relative to the project file")

    def validate(self) -> None:
        if len({name.lower() for name in self.runs}) < len(self.runs):
            raise SfericError("two runs differ only in letter case, and would share a folder; rename one")

    @property
    def all_runs(self) -> dict[str, Options2D]:
        """A project that lists none has one with the default settings."""
        return self.runs or {FIRST_RUN: Options2D()}


def inversion_of(project: Project) -> InversionSettings:
    return project.section("inversion", InversionSettings)


def report_charts(project: Project) -> list[Chart]:
    """The section and residuals of each 2D run that has ended, and the stitched 1D models if they were written."""
    from mtcore.figures.inversion_section import residuals_chart, section_chart, section_title
    from mtcore.inversion.cross_section import of_section
    from mtcore.project.inversion import layered, runs

    charts = []
    if layered.folder_of(project).is_dir() and (line := layered.invert_profile(project)).cross_section:
        charts.append(section_chart(line.cross_section, "Stitched 1D models"))
    for name in inversion_of(project).all_runs:
        if (section := runs.stored(runs.folder_of(project, name))) and section.state.stopped_because:
            title = section_title(f"2D inversion {name}", section, runs.is_current(project, name, section))
            charts += [section_chart(of_section(section), title), residuals_chart(section, f"Residuals of {name}")]
    return charts
