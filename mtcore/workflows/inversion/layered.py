"""1D inversion of a project's stations, and of a line of them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from mtcore.digests import digest
from mtcore.errors import Progress, SfericError, no_progress
from mtcore.formats.tdem import read_soundings
from mtcore.inversion.columns import Column, Layering
from mtcore.inversion.cross_section import CrossSection, stitch_layers
from mtcore.inversion.data1d import Fit1D
from mtcore.inversion.equivalents import fit_column
from mtcore.inversion.invert1d import fit_of, invert1d
from mtcore.inversion.options import Layers, Options1D
from mtcore.inversion.search import State
from mtcore.project import cache
from mtcore.project.file import Changes, Project
from mtcore.project.outputs import (
    results_folder,
)
from mtcore.project.schema.statics import StaticsSettings
from mtcore.sounding import Sounding
from mtcore.statics.shift import Shift
from mtcore.tensor.invariants import Curve
from mtcore.tensor.profile import Profile, station_places
from mtcore.transfer import TransferFunction
from mtcore.workflows.curves.corrected import apply_corrections
from mtcore.workflows.curves.profile import measured_profile
from mtcore.workflows.curves.treatment import apply_stored_treatment, settings_of
from mtcore.workflows.inversion import files, inversion_of
from mtcore.workflows.statics.shifts import tie_to_curves
from mtcore.workflows.statics.soundings import station_sounding

T = TypeVar("T")
_CACHED = (Fit1D, Curve, Sounding, State, Column, Layering)


@dataclass(frozen=True, eq=False)
class Fits:
    """The stations that could be inverted, their section if they make one, and a note on each of the others."""

    fits: list[Fit1D]
    cross_section: CrossSection | None
    notes: list[str]
    areal: str = ""
    """A warning, if the stations of the section cover an area."""

    @property
    def title(self) -> str:
        return "Stitched 1D models" + (", projected from an area" if self.areal else "")

    @property
    def stale(self) -> str:
        """A few words for a title, if any station is out of date."""
        return "out of date" if any(fit.stale for fit in self.fits) else ""


def folder_of(project: Project) -> Path:
    return results_folder(project, "invert1d")


def read_sounding(path: Path, station: str) -> Sounding:
    """A file's only sounding, or the one that has the station's name."""
    soundings = read_soundings(path)
    own = [each for each in soundings if len(soundings) == 1 or each.station.lower() == station.lower()]
    if not own:
        raise SfericError(f"holds {len(soundings)} soundings, and none is named {station}; give a file with one", path)
    return own[0]


def station_data(project: Project, tf: TransferFunction) -> tuple[TransferFunction, Sounding | None]:
    """What is fitted of a station as it is stored. A curve that goes with a sounding keeps its static shift."""
    sounding = station_sounding(project, tf.station) if inversion_of(project).layered.soundings else None
    return apply_stored_treatment(project, tf) if sounding else apply_corrections(project, tf), sounding


def _remembered(
    project: Project,
    kind: str,
    curves: TransferFunction,
    sounding: Sounding | None,
    given: object,
    make: Callable[[], T],
) -> T:
    """From the project's cache, if it was made of these same data and of what is `given` besides."""
    arrays = [curves.periods, curves.z, curves.z_err, *(vars(sounding).values() if sounding else ())]
    place = curves.longitude, curves.latitude, curves.elevation
    key = digest([np.asarray(each).tolist() for each in arrays], curves.station, place, curves.stale, given)
    path = cache.cache_path(project, kind, curves.station)
    if (found := cache.load(path, key, *_CACHED)) is None:
        cache.store(path, key, found := make())
    return found


def _inverted(project: Project, tf: TransferFunction, options: Options1D, start: Layers | None = None) -> Fit1D:
    (curves, sounding), at_strike = station_data(project, tf), settings_of(project).of(tf.station).to_strike
    kind = "few-layers" if start or options.layers else "smooth-layers"
    given = options.to_table(everything=True), start, at_strike
    return _remembered(
        project, kind, curves, sounding, given, lambda: invert1d(curves, options, sounding, start, at_strike)
    )


def station_fit(project: Project, tf: TransferFunction) -> Fit1D:
    """The station's inversion, or the fit of its edited layers."""
    settings = inversion_of(project)
    if (layers := settings.models.get(tf.station)) and not layers.invert:
        curves, sounding = station_data(project, tf)
        return fit_of(curves, layers, settings.layered, sounding, settings_of(project).of(tf.station).to_strike)
    return _inverted(project, tf, settings.layered, layers)


def smooth_fit(project: Project, tf: TransferFunction) -> Fit1D:
    """Occam's model, whatever layers the project asks for."""
    return _inverted(project, tf, replace(inversion_of(project).layered, layers=None))


def station_column(project: Project, tf: TransferFunction) -> Column:
    """The `station_fit`, with the models that fit as well."""
    settings, (curves, sounding) = inversion_of(project), station_data(project, tf)
    given = settings.layered.to_table(everything=True), settings.models.get(tf.station)
    return _remembered(
        project,
        "columns",
        curves,
        sounding,
        given,
        lambda: fit_column(station_fit(project, tf), curves, settings.layered),
    )


def shift_changes(project: Project, tf: TransferFunction, fit: Fit1D) -> Changes:
    """The edit that stores the static shift of a joint inversion. The invariant's goes to both modes."""
    if np.isnan(fit.shift):
        raise SfericError(f"{tf.station} is not fitted with a TDEM sounding; give it one, and turn soundings on")
    axes = apply_stored_treatment(project, tf).rotation
    if np.ptp(axes) and fit.mode != "det":
        raise SfericError(f"the axes of {tf.station} turn with period, so a mode has no one shift; rotate to one angle")
    old = project.section("statics", StaticsSettings).shifts.get(tf.station, Shift())
    kept = old if old.axes == axes[0] else Shift()
    values: dict[str, Any] = {}
    for mode in {"te": ["xy"], "tm": ["yx"], "det": ["xy", "yx"]}[fit.mode]:
        values |= {mode: round(fit.shift, 3), f"{mode}_error": None}
    shift = replace(kept, axes=float(axes[0]), method="joint", **values)
    return {("statics", "shifts", tf.station): tie_to_curves(project, tf.station, shift)}


def invert_each(
    stations: Sequence[TransferFunction],
    profile: Profile,
    invert: Callable[[TransferFunction], Fit1D],
    progress: Progress = no_progress,
) -> Fits:
    """Invert `stations`, and stitch those that are the very ones of `profile`."""
    fits, notes = {}, list(profile.notes)
    for done, tf in enumerate(stations):
        progress(done / len(stations), tf.station)
        try:
            fits[tf] = invert(tf)
        except SfericError as error:
            notes.append(error.left_out)
    kept = [index for index, tf in enumerate(profile.stations) if tf in fits]
    line, distances = [profile.stations[index] for index in kept], profile.line.distance[kept]
    if len(line) < 2 or not np.ptp(distances):
        return Fits(list(fits.values()), None, notes)
    section = stitch_layers(
        [fits[tf] for tf in line], distances, np.array([tf.elevation for tf in line]), station_places(line)
    )
    return Fits([fits.pop(tf) for tf in line] + list(fits.values()), section, notes, profile.areal)


def invert_profile(project: Project, progress: Progress = no_progress, line: str = "") -> Fits:
    profile = measured_profile(project, line=line)
    return invert_each(profile.stations, profile, lambda tf: station_fit(project, tf), progress)


def write_fits(found: Fits, folder: Path, settings: Mapping[str, Any]) -> None:
    """A folder for each station, all their models as XYZ, and the stitched section."""
    for fit, own in zip(found.fits, files.station_folders(found.fits, folder), strict=True):
        files.write_fit(fit, own, settings)
    files.write_layers_xyz(found.fits, folder)
    if found.cross_section:
        files.write_stitched(found.cross_section, found.fits[: len(found.cross_section.names)], folder)
