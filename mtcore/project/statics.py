"""The project's `[statics]` table, and edits to the shifts that it holds."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mtcore.errors import SfericError
from mtcore.formats.base import TextOptions
from mtcore.project.file import Keys, Project
from mtcore.settings import Settings, setting
from mtcore.statics.options import Averaging, Cokriging, Levelling
from mtcore.statics.shift import LARGEST, MANUAL, MODES, Estimate, Shift, in_axes, remove_shift
from mtcore.transfer import TransferFunction

METHODS = ("cokriging", "average", "tdem")


@dataclass(frozen=True, kw_only=True)
class SoundingFile(Settings):
    """Where a station's TDEM sounding is."""

    path: str = setting(help="A USF or TEM-FAST file or a table, relative to the project file")
    name: str = setting("", help="Which sounding, in a file that holds several")


@dataclass(frozen=True, kw_only=True)
class StaticsSettings(Settings):
    """How static shifts are found, and those that are applied."""

    method: str = setting(METHODS[0], choices=METHODS, help="How shifts are found")
    cokriging: Cokriging = setting(Cokriging(), help="Co-kriging of log resistivity with phase")
    average: Averaging = setting(Averaging(), help="Spatial averaging")
    tdem: Levelling = setting(Levelling(), help="Levelling to TDEM soundings")
    level_to_tdem: bool = setting(False, help="Add to co-kriging or averaging the common shift that soundings show")
    read: TextOptions = setting(TextOptions(), help="What tables of soundings leave open")
    soundings: dict[str, SoundingFile] = setting({}, help="Each station's sounding; others are found by name or place")
    shifts: dict[str, Shift] = setting({}, help="The shift that is taken out of each station")

    @property
    def uses_soundings(self) -> bool:
        return self.method == "tdem" or self.level_to_tdem


def statics_of(project: Project) -> StaticsSettings:
    return project.section("statics", StaticsSettings)


def shifted(project: Project, tf: TransferFunction) -> TransferFunction:
    """The station `tf.station`, in any axes, with its static shift taken out."""
    shift = statics_of(project).shifts.get(tf.station)
    return tf if shift is None else remove_shift(tf, shift)


def shift_changes(project: Project, estimate: Estimate) -> tuple[dict[Keys, Shift], list[str]]:
    """The edit that stores an estimate, and the stations that keep their better-founded shifts.

    Those are shifts made by hand, and those from a sounding unless this estimate is from soundings too.
    """
    changes: dict[Keys, Shift] = {}
    stored, kept = statics_of(project).shifts, []
    for index, name in enumerate(estimate.names):
        if shift := estimate.shift(index):
            if name in stored and stored[name].method not in ("cokriging", "average", estimate.method):
                kept.append(name)
            else:
                changes["statics", "shifts", name] = shift
    return changes, kept


def nudged(shift: Shift | None, axes: float, modes: Sequence[str], decades: float) -> Shift:
    """The shift after the curves of `modes`, seen in `axes`, are moved up by hand."""
    shift = shift or Shift(axes=float(np.fmod(axes, 360)))
    seen = in_axes(shift, axes) or (shift if len(modes) == len(MODES) else None)
    if seen is None:
        raise SfericError(
            f"this shift was found with x at {shift.axes:g}°, and x is now at {axes:g}°; "
            "move both curves together, or find or remove the shift first"
        )
    moved = {mode: float(np.clip(round((getattr(seen, mode) or 0) - decades, 4), -LARGEST, LARGEST)) for mode in modes}
    return replace(seen, method=MANUAL, **moved, **{f"{mode}_error": None for mode in modes})  # type: ignore[arg-type]
