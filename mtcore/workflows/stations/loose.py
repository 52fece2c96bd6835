"""Processes a station that is in no project, and writes any station's result."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mtcore.errors import Progress, no_progress
from mtcore.estimation.quality import Quality, Target, grade
from mtcore.formats.base import ReadOptions
from mtcore.formats.files import safe_name
from mtcore.formats.registry import read_recording
from mtcore.formats.transfer.edi_writer import write_edi
from mtcore.processing.options import Overrides, Processing
from mtcore.processing.overrides import complete_recording, join_recordings
from mtcore.processing.pipeline import Result, process
from mtcore.project.outputs import check_output, check_replaceable
from mtcore.project.schema.station import Defaults
from mtcore.recording import Recording
from mtcore.transfer import TransferFunction
from mtcore.utc import seconds_covered
from mtcore.workflows.stations.imported import require_effect
from mtcore.workflows.stations.provenance import settings_lines
from mtcore.workflows.stations.recordings import require_h

_SAME_TIME = 0.1  # of a recording: the overlap from which it is another remote's


def write_result(
    tf: TransferFunction,
    path: Path,
    settings: Processing,
    remote: Processing | None,
    inputs: Sequence[str],
    target: Target = (None, None),
) -> Quality:
    """Grade a result and write its EDI, with the settings that made it and the lines that describe its `inputs`."""
    quality = grade(tf, target)
    lines = [tf.info, f"Quality: {quality.grade}, {quality.reason}", *settings_lines(settings)]
    if any(target):
        lines.append(f"Target band: {' to '.join(f'{end:g} s' if end else 'any' for end in target)}")
    if remote:
        lines += [f"Remote filter: {step}" for step in remote.filters]
    write_edi(replace(tf, info="\n".join([*lines, *inputs]).strip()), path)
    return quality


def _for_another(read: ReadOptions, station: str = "") -> ReadOptions:
    """A named table and the coils' serials are the station's own. A folder of calibrations serves all."""
    folder = "" if Path(read.calibration).is_file() else read.calibration
    return replace(read, calibration=folder, station=station, hx_coil="", hy_coil="", hz_coil="")


def _lender(h_from: str, path: Path, read: ReadOptions) -> Recording:
    """`h_from` is a path, or a station of the file that holds several. Corrected serials are of its coils."""
    within = bool(read.station) and not Path(h_from).exists()
    options = replace(_for_another(read, h_from if within else ""), hx_coil=read.hx_coil, hy_coil=read.hy_coil)
    return read_recording(path if within else h_from, options)


def _distinct_remotes(station: Recording, recordings: Sequence[Recording]) -> list[Recording]:
    """Recordings that follow one another are one remote, and those of the same time are several.

    With no clock, a remote is complete once it is as long as the station.
    """

    def seconds(recording: Recording) -> float:
        return float(np.diff(recording.spans()).sum())

    def has_room(remote: Recording, other: Recording) -> bool:
        if remote.timed and other.timed:
            return seconds_covered(remote.spans(), *other.spans().T).sum() < _SAME_TIME * min(
                seconds(remote), seconds(other)
            )
        return seconds(remote) + seconds(other) * _SAME_TIME < seconds(station)

    remotes: list[Recording] = []
    for other in recordings:
        place = next((place for place, remote in enumerate(remotes) if has_room(remote, other)), len(remotes))
        remotes[place : place + 1] = [join_recordings(*remotes[place : place + 1], other)]
    return remotes


@dataclass(frozen=True)
class LooseStation:
    """A station's recording, with its remote and the station that lends it H, and how it is processed."""

    recording: Recording
    remote: Recording | None
    lender: Recording | None
    settings: Defaults
    overrides: Overrides
    warnings: tuple[str, ...] = ()
    more_remotes: tuple[Recording, ...] = ()

    @classmethod
    def open(
        cls, paths: Sequence[Path], remotes: Sequence[Path], settings: Defaults, overrides: Overrides, h_from: str = ""
    ) -> "LooseStation":
        """`settings.remote` and `more_remotes` name remotes within a file that holds several stations."""
        require_effect(paths[0].name, overrides, Overrides(), settings.read, is_imported=False)
        lender = _lender(h_from, paths[0], settings.read) if h_from else None
        recording = complete_recording(
            join_recordings(*(read_recording(path, settings.read) for path in paths)), overrides, lender
        )
        require_h(recording)
        if settings.remote and not remotes:
            remotes = paths[:1]
        # The remote's response cancels, so it needs no calibration.
        options = _for_another(settings.read, settings.remote)
        found = _distinct_remotes(recording, [read_recording(path, options) for path in remotes])
        found += [read_recording(paths[0], _for_another(settings.read, other)) for other in settings.more_remotes]
        remote, more = next(iter(found), None), tuple(found[1:])
        if lender and remote and lender.station == remote.station and lender.files[0].samefile(remote.files[0]):
            warning = f"{lender.station} gives the H, so it is no remote; this is single-station processing."
            return cls(recording, None, lender, settings, overrides, (warning,), more)
        return cls(recording, remote, lender, settings, overrides, (), more)

    @property
    def files(self) -> list[Path]:
        return [
            *self.recording.files,
            *(file for each in (self.remote, *self.more_remotes) if each for file in each.files),
        ]

    def edi_path(self, output: Path | None = None) -> Path:
        """The EDI for a file's or a folder's name, once it has passed the gate."""
        if output is None or output.is_dir():
            output = (output or Path()) / f"{safe_name(self.recording.station)}.edi"
            check_replaceable(output)
        elif output.suffix.lower() != ".edi":
            output = output.with_name(f"{output.name}.edi")
        check_output(output, self.files)
        return output

    def run(self, path: Path, progress: Progress = no_progress) -> tuple[Result, Quality]:
        """Estimate, and write the EDI."""
        result = process(self.recording, self.remote, self.settings, progress, self.more_remotes)
        remote = result.remote_settings if self.remote else None
        return result, write_result(result.tf, path, result.settings, remote, self._input_lines())

    def _input_lines(self) -> list[str]:
        lines = [f"Flipped: {', '.join(self.overrides.flip)}"] if self.overrides.flip else []
        lines += [f"Corrected: {key} {value}" for key, value in self.overrides.to_table().items() if key != "flip"]
        if self.lender:
            lines.append(f"H from: {self.lender.station}")
        return lines + [f"Input: {file.name} ({file.stat().st_size} bytes)" for file in self.files]
