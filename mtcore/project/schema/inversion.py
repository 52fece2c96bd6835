"""The `[inversion]` table."""

from dataclasses import dataclass
from typing import Any, Self

from mtcore.errors import SfericError
from mtcore.inversion.options import Layers, Options1D, Options2D
from mtcore.project.schema.profile import PROFILE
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
class RunSettings(Options2D):
    """One 2D inversion of one line."""

    line: str = setting("", stage="never", help="The line that is inverted; the profile if empty")
    swift: bool | None = setting(
        None, stage="never", help="Fit each period at its own Swift angle; as the stations are rotated if empty"
    )
    start_run: str = setting("", help="Start from the result of this run, or of the run in this folder")

    def validate(self) -> None:
        super().validate()
        if self.start_run and (self.start or self.start_layers):
            raise SfericError(
                f"start_run and {'start' if self.start else 'start_layers'} both give the starting model; keep one"
            )

    @classmethod
    def from_table(cls, table: Any) -> Self:
        return super().from_table(table.to_table() if isinstance(table, Options2D) else table)

    @property
    def line_name(self) -> str:
        return self.line or PROFILE


@dataclass(frozen=True, kw_only=True)
class InversionSettings(Settings):
    """The 1D and 2D inversions, and the forward model."""

    layered: LayeredSettings = setting(LayeredSettings(), help="How each station is inverted to layers")
    models: dict[str, EditedLayers] = setting(
        {}, help="Layers that were edited, which stand in for a station's inversion"
    )
    runs: dict[str, RunSettings] = setting({}, help="The 2D inversions, by name")
    forward: str = setting("", help="The TOML file of a 2D model, relative to the project file")
    forward3d: str = setting("", help="The TOML file of a 3D model, relative to the project file")

    def validate(self) -> None:
        if len({name.lower() for name in self.runs}) < len(self.runs):
            raise SfericError("two runs differ only in letter case, and would share a folder; rename one")

    @property
    def all_runs(self) -> dict[str, RunSettings]:
        """A project that lists none has one with the default settings."""
        return self.runs or {FIRST_RUN: RunSettings()}
