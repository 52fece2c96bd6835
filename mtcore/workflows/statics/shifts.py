"""Edits to the shifts that a project holds."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mtcore.errors import SfericError
from mtcore.project.file import Keys, Project
from mtcore.statics.shift import LARGEST, MANUAL, MODES, Shift, ShiftEstimate, in_axes
from mtcore.workflows.curves.corrected import statics_of
from mtcore.workflows.stations.results import curves_fingerprint


def tie_to_curves(project: Project, name: str, shift: Shift) -> Shift:
    """With the fingerprint of the station's curves, so that it goes out of date with them."""
    return replace(shift, curves=curves_fingerprint(project, name)) if name in project.names else shift


def shift_changes(project: Project, estimate: ShiftEstimate) -> tuple[dict[Keys, Shift], list[str]]:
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
                changes["statics", "shifts", name] = tie_to_curves(project, name, shift)
    return changes, kept


def nudge_shift(shift: Shift | None, axes: float, modes: Sequence[str], decades: float) -> Shift:
    """The shift after the curves of `modes`, seen in `axes`, are moved up by hand."""
    shift = shift or Shift(axes=float(np.fmod(axes, 360)))
    seen = in_axes(shift, axes) or (shift if len(modes) == len(MODES) else None)
    if seen is None:
        raise SfericError(
            f"this shift was found with x at {shift.axes:g}°, and x is now at {axes:g}°; "
            "move both curves together, or find or remove the shift first"
        )
    moved = {mode: float(np.clip(round((getattr(seen, mode) or 0) - decades, 4), -LARGEST, LARGEST)) for mode in modes}
    return replace(seen, method=MANUAL, curves="", **moved, **{f"{mode}_error": None for mode in modes})  # type: ignore[arg-type]
