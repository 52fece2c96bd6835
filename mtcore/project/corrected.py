"""Stations as they go into profiles and inversions: with the project's rotation and static shifts."""

from mtcore.project.file import Project
from mtcore.project.statics import shifted
from mtcore.project.stations import transfer_function
from mtcore.project.tensor import rotated
from mtcore.transfer import TransferFunction


def corrected(project: Project, tf: TransferFunction) -> TransferFunction:
    """The station `tf.station`, rotated and then freed of its shift.

    A shift carries its own axes, so it holds under any rotation. Rotating first keeps the angle from
    following the shift, and keeps the errors exact where the shift was found in the rotated axes.
    """
    return shifted(project, rotated(project, tf))


def corrected_transfer_function(project: Project, name: str) -> TransferFunction | None:
    """None for a station that is not processed yet."""
    tf = transfer_function(project, name)
    return tf and corrected(project, tf)
