"""The project's `[tensor]` table."""

from dataclasses import dataclass

from mtcore.project.file import Project
from mtcore.settings import Settings, setting
from mtcore.tensor.rotation import rotate
from mtcore.transfer import TransferFunction


@dataclass(frozen=True, kw_only=True)
class TensorSettings(Settings):
    """How the stations are rotated."""

    angle: float | None = setting(None, unit="degrees", low=-360, high=360, help="Bearing of the x axis")


def rotated(project: Project, tf: TransferFunction) -> TransferFunction:
    """The station `tf.station`, rotated as the project says."""
    angle = project.section("tensor", TensorSettings).angle
    return tf if angle is None else rotate(tf, angle)
