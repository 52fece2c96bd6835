"""Stations as they go into profiles and inversions: with the project's rotation and static shifts."""

from mtcore.project.file import Project
from mtcore.project.schema.statics import StaticsSettings
from mtcore.statics.shift import remove_shift
from mtcore.transfer import TransferFunction
from mtcore.workflows.curves.treatment import apply_stored_treatment
from mtcore.workflows.stations.results import curves_fingerprint, transfer_function


def apply_corrections(project: Project, tf: TransferFunction) -> TransferFunction:
    """The station `tf.station`, rotated and then freed of its shift.

    A shift carries its own axes, so it holds under any rotation. Rotating first keeps the angle from
    following the shift, and keeps the errors exact where the shift was found in the rotated axes.
    """
    return remove_stored_shift(project, apply_stored_treatment(project, tf))


def corrected_transfer_function(project: Project, name: str) -> TransferFunction | None:
    """None for a station that is not processed yet."""
    tf = transfer_function(project, name)
    return tf and apply_corrections(project, tf)


def statics_of(project: Project) -> StaticsSettings:
    return project.section("statics", StaticsSettings)


def remove_stored_shift(project: Project, tf: TransferFunction) -> TransferFunction:
    """The station `tf.station`, in any axes, with its static shift taken out."""
    shift = statics_of(project).shifts.get(tf.station)
    return tf if shift is None else remove_shift(with_shift_checked(project, tf), shift)


def with_shift_checked(project: Project, tf: TransferFunction) -> TransferFunction:
    """Marked as out of date if the station's shift was fitted to other curves than it has now."""
    shift = statics_of(project).shifts.get(tf.station)
    if (
        shift
        and shift.curves
        and tf.station in project.names
        and shift.curves != curves_fingerprint(project, tf.station)
    ):
        cause = "it was fitted to earlier curves; find the shifts again"
        return tf.outdated(f"the static shift of {tf.station} is out of date, as {cause}")
    return tf
