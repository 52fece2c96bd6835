"""The project's `[statics]` table."""

from dataclasses import dataclass

from mtcore.project.file import Project
from mtcore.settings import Settings, setting
from mtcore.statics.shift import Shift, remove_shift
from mtcore.transfer import TransferFunction


@dataclass(frozen=True, kw_only=True)
class StaticsSettings(Settings):
    """How static shifts are found, and those that are applied."""

    shifts: dict[str, Shift] = setting({}, help="The shift that is taken out of each station")


def shifted(project: Project, tf: TransferFunction) -> TransferFunction:
    """The station `tf.station`, in any axes, with its static shift taken out."""
    shift = project.section("statics", StaticsSettings).shifts.get(tf.station)
    return tf if shift is None else remove_shift(tf, shift)
