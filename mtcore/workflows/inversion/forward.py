"""A 2D forward model from its TOML file to EDIs."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from mtcore.errors import Progress, SfericError, no_progress
from mtcore.formats.files import safe_name, write_text
from mtcore.formats.model import read_model_table
from mtcore.formats.transfer.edi_writer import write_edi
from mtcore.inversion.earth import Model
from mtcore.inversion.forward2d import INFO, forward2d
from mtcore.project.file import Project
from mtcore.project.outputs import (
    check_outputs,
    check_own,
    results_folder,
)
from mtcore.tensor.rotation import rotate, wrap_angle
from mtcore.transfer import TransferFunction
from mtcore.workflows.curves.corrected import corrected_transfer_function
from mtcore.workflows.curves.profile import measured_profile
from mtcore.workflows.inversion import inversion_of

_EARTH = """
[[layers]]
resistivity = 100  # ohm m

[[blocks]]  # depths are below the ground
resistivity = 5
left = {:.0f}
right = {:.0f}
top = {:.0f}
bottom = {:.0f}
"""


def read_model(path: Path) -> Model:
    table = read_model_table(path)
    try:
        return Model.from_table(table)
    except SfericError as error:
        raise error.at(path) from None


def folder_of(project: Project) -> Path:
    return results_folder(project, "forward2d")


def model_path(project: Project) -> Path:
    if not (stored := inversion_of(project).forward):
        raise SfericError('no model is named; put forward = "model.toml" under [inversion]', project.path)
    return project.resolve(stored)


def write_starting_model(project: Project, path: Path) -> None:
    """A block under the profile's own stations, for the user to edit."""
    profile = measured_profile(project)
    distances, first = np.unique(profile.line.distance.round(1), return_index=True)
    if len(distances) < 2:
        raise SfericError("the profile has fewer than two stations to lay a model under; process some first")
    stations = [profile.stations[index] for index in first]
    periods, heights = np.concatenate([tf.periods for tf in stations]), [tf.elevation for tf in stations]

    def listed(values: Iterable[object]) -> str:
        return json.dumps(list(values), ensure_ascii=False)

    count = int(3 * np.log10(periods.max() / periods.min())) + 1
    lines = [
        f"names = {listed(tf.station for tf in stations)}",
        f"stations = {listed(distances)}  # m across strike",
        *([f"elevations = {listed(heights)}"] if np.isfinite(heights).all() else []),
        f"periods = {{first = {periods.min():.3g}, last = {periods.max():.3g}, count = {count}}}  # s",
        f"strike = {wrap_angle(profile.line.azimuth - 90, 360):z.1f}",
        f"latitude = {stations[0].latitude:.6f}",
        f"longitude = {stations[0].longitude:.6f}",
    ]
    write_text(
        path, "\n".join(lines) + "\n" + _EARTH.format(*max(distances[-1], 100) * np.array([0.3, 0.7, 0.05, 0.15]))
    )


def observed_curves(project: Project, name: str, strike: float) -> TransferFunction | None:
    """The corrected station of that name in the axes of a model, if the project has it."""
    tf = corrected_transfer_function(project, name) if name in project.names else None
    return tf and rotate(tf, strike)


def model_responses(model: Model, path: Path, progress: Progress = no_progress) -> list[TransferFunction]:
    """`forward2d`, with the model's file named in its errors."""
    try:
        return forward2d(model, progress)
    except SfericError as error:
        raise error.at(path) from None


def with_noise(stations: Sequence[TransferFunction], percent: float, seed: int = 0) -> list[TransferFunction]:
    """With Gaussian noise, and its error bars, in the real and imaginary part of Zxy, Zyx and Ty.

    Its size is `percent` of each |Z|, and `percent` / 100 in the tipper.
    """
    rng, noisy = np.random.default_rng(seed), []
    for tf in stations:
        z_err, tipper_err = percent / 100 * np.abs(tf.z), np.broadcast_to([0, percent / 100], tf.tipper.shape)
        z, tipper = (
            v + e * (rng.standard_normal((*e.shape, 2)) @ [1, 1j]) for v, e in ((tf.z, z_err), (tf.tipper, tipper_err))
        )
        noisy.append(replace(tf, z=z, z_err=z_err, tipper=tipper, tipper_err=tipper_err))
    return noisy


def write_responses(stations: Sequence[TransferFunction], folder: Path, info: str = INFO) -> None:
    """One EDI for each station. A file that is not such a response is never written over."""
    paths = [folder / f"{safe_name(tf.station)}.edi" for tf in stations]
    for path in paths:
        check_own(
            path, info.partition(".")[0], "exists and is not a model's response, so it is kept; choose another folder"
        )
    check_outputs(paths)
    for tf, path in zip(stations, paths, strict=True):
        write_edi(tf, path)
