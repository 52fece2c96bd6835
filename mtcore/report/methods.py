"""What the report says of its methods: strike, dimensionality, shifts, settings, and what was left out."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mtcore.project.file import Project
from mtcore.settings import Settings
from mtcore.statics.shift import UNSEEN, implausible, shift_arrays
from mtcore.tensor.dimensionality import BETA_3D, dimensionality
from mtcore.tensor.strike import strike_or_none
from mtcore.words import plural
from mtcore.workflows.curves.corrected import statics_of
from mtcore.workflows.curves.profile import profile_of
from mtcore.workflows.curves.station_set import StationSet
from mtcore.workflows.curves.treatment import settings_of
from mtcore.workflows.inversion import inversion_of, layered
from mtcore.workflows.stations.decisions import list_names

Facts = dict[str, list[str]]
"""Lines of text by their label."""

_BANDS = {"under 0.01 s": 0.01, "0.01 to 1 s": 1.0, "1 to 100 s": 100.0, "over 100 s": np.inf}  # by their upper ends
_SHIFT_METHODS = {
    "cokriging": "co-kriging of log resistivity with phase",
    "average": "the average of the neighbours",
    "tdem": "levelling to a TDEM sounding",
    "joint": "joint inversion with a TDEM sounding",
    "manual": "hand",
}


def settings_text(values: Mapping[str, Any], kind: type[Settings]) -> str:
    """Each value with its unit."""
    fields = kind.fields()
    known = {key: value for key, value in values.items() if key in fields and value not in ("", [], {}, None)}
    shown = {key: fields[key].show(tuple(v) if isinstance(v, list) else v) for key, v in known.items()}
    return ", ".join(f"{key.replace('_', ' ')} {text} {fields[key].unit}".rstrip() for key, text in shown.items())


def strike_lines(found: StationSet) -> list[str]:
    """What the stored curves show, and what was done to them."""
    if not found.stations or found.project is None:
        return []
    settings, treatments = settings_of(found.project), found.treatments()
    best = strike_or_none(found.stations, settings.band, settings.method)
    shown = f"The data give {best}, with a scatter of {best.spread:.0f}°." if best else "The data give no strike."
    done = [f"{plural(count, 'station')} {how}." for how, count in Counter(map(str, treatments)).items()]
    if not all(each.to_strike for each in treatments):
        done.append("Until they are rotated to a strike, xy and yx are not TE and TM.")
    return [shown, *done]


def dimension_lines(found: StationSet) -> list[str]:
    """The share of each verdict among the stations' periods, in each band."""
    if not found.stations:
        return []
    verdicts = np.concatenate([dimensionality(tf).verdicts for tf in found.stations])
    bands = np.searchsorted(list(_BANDS.values()), np.concatenate([tf.periods for tf in found.stations]))
    lines = []
    for index, name in enumerate(_BANDS):
        if len(own := verdicts[(bands == index) & (verdicts != "")]):
            shares = ", ".join(f"{np.mean(own == kind):.0%} {kind}" for kind in ("1D", "2D", "3D"))
            lines.append(f"{name}: {shares}, of {plural(len(own), 'point')}")
    return lines or ["No verdict: the tensors are not whole, or too noisy."]


def shift_lines(project: Project, names: Sequence[str]) -> tuple[list[str], list[str]]:
    """How these stations were shifted, and a warning on each implausible shift."""
    stored = statics_of(project).shifts
    shifts = {name: stored[name] for name in names if name in stored}
    if not shifts:
        return ["None was taken out."], []
    values = shift_arrays(list(shifts.values()))[0]
    methods = Counter(shift.method for shift in shifts.values())
    lines = [f"{plural(count, 'station')} by {_SHIFT_METHODS.get(how, how)}." for how, count in methods.items()]
    if len(sizes := np.abs(values[np.isfinite(values)])):
        lines.append(f"The median size is {np.median(sizes):.2f} decades, and the largest {sizes.max():.2f}.")
    if without := [name for name in names if name not in shifts]:
        lines.append(f"None at {', '.join(without)}.")
    return lines, list(implausible(list(shifts), values))


def _coverage(project: Project, found: StationSet) -> list[str]:
    """How many stations the lines take, if not all. The others are not left out of the survey."""
    lines = profile_of(project).line_names
    on_lines = {name for line in lines for name in found.of_profile(line).names}
    if len(on_lines) == len(found.names):
        return []
    others = [name for name in found.names if name not in on_lines]
    return [f"{len(on_lines)} of {len(found.names)} stations are on a line. No section shows {list_names(others)}."]


def _left_out(project: Project, found: StationSet) -> list[str]:
    lines = list(found.notes)
    stations = {name: project.station(name) for name in project.names}
    groups = {
        "Periods are masked at": [name for name, own in stations.items() if own.masks],
        "Time is rejected at": [name for name, own in stations.items() if own.rejected],
        "Files ignored": project.ignored,
    }
    return lines + [f"{label}: {', '.join(names)}." for label, names in groups.items() if names] or ["Nothing."]


def survey_methods(project: Project, found: StationSet) -> tuple[Facts, list[str]]:
    """The facts of the whole survey, and its warnings."""
    if not found.stations:
        return {}, []
    statics = statics_of(project)
    shifts, warnings = shift_lines(project, found.names)
    for method in sorted({shift.method for shift in statics.shifts.values()} & {"cokriging", "average", "tdem"}):
        options = getattr(statics, method)
        shifts.append(f"Settings of {method}: {settings_text(options.to_table(everything=True), type(options))}.")
    if statics.shifts and not statics.uses_soundings:
        shifts.append(UNSEEN)
    rule = f"By the phase tensor and the tipper. A point is 3D where the skew β is over {BETA_3D:g}° and two errors."
    strikes = strike_lines(found)
    for name in profile_of(project).line_names:
        if (strike := profile_of(project).line(name).strike) is not None:
            strikes.append(f"The line {name} has a strike of its own, {strike:zg}°.")
    facts = {"Strike": strikes, "Dimensionality": [*dimension_lines(found), rule], "Static shift": shifts}
    if layered.folder_of(project).is_dir():
        options = inversion_of(project).layered
        facts["1D inversion"] = [settings_text(options.to_table(everything=True), type(options))]
    return facts | {"Lines": _coverage(project, found), "Left out": _left_out(project, found)}, warnings
