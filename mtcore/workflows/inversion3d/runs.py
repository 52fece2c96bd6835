"""A 3D inversion from files or from a project, with its workers, checkpoints and results."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from mtcore.errors import Progress, SfericError, no_progress
from mtcore.formats.files import read_bytes, safe_name
from mtcore.formats.magnetic import read_grid
from mtcore.formats.modem.data import is_data
from mtcore.formats.transfer.edi_writer import write_edi
from mtcore.inversion3d.invert import Inversion3D
from mtcore.inversion3d.result import IMPORTED, Result3D
from mtcore.inversion3d.tasks import Pool
from mtcore.parallel.cluster import Cluster
from mtcore.parallel.workers import Workers
from mtcore.project.file import Project
from mtcore.project.outputs import check_outputs, distinct_names, edi_paths_like
from mtcore.project.schema.inversion3d import Run3D
from mtcore.threads import cores
from mtcore.workflows.curves.station_set import StationSet
from mtcore.workflows.inversion import modem
from mtcore.workflows.inversion.folders import move_aside
from mtcore.workflows.inversion3d import files, store

_HEAD_BYTES = 4096


@dataclass(frozen=True, eq=False)
class VolumeJob:
    """A checked inversion, the folder of its results, the file of each predicted station, and what to warn of.

    With `keeps`, a finished result of other data or settings is set aside instead of replaced.
    """

    inversion: Inversion3D
    folder: Path
    responses: list[Path]
    notes: list[str]
    keeps: bool = False

    def resumable(self) -> Result3D | None:
        """What an earlier start of this same run left."""
        result = store.load_volume(self.folder)
        if result is None or result.fingerprint != self.inversion.fingerprint:
            return None
        return replace(result, data=self.inversion.data)

    def set_aside(self) -> Path | None:
        """Move a finished result of other data or settings to the first free folder of NAME.1, NAME.2 and so on."""
        result = store.load_volume(self.folder) if self.keeps else None
        if result is None or not result.state.stopped_because or result.fingerprint == self.inversion.fingerprint:
            return None
        return move_aside(self.folder)

    @contextlib.contextmanager
    def pool(self, jobs: int | None = None, scheduler: str | None = None) -> Iterator[tuple[Pool | None, str]]:
        """A cluster, or `jobs` processes, or as many as cores and memory allow; and the cost on them in words."""
        inversion = self.inversion
        count = inversion.workers_that_fit(0 if scheduler else jobs or cores())
        if scheduler:
            # A task carries all that it needs, so the workers share no folder with this machine.
            with contextlib.closing(Cluster(scheduler, Path())) as cluster:
                yield cluster, inversion.cost.describe(min(cluster.slots // 2 or 1, inversion.cost.periods), here=False)
        elif count > 1:
            with contextlib.closing(Workers(count)) as workers:
                yield workers, inversion.cost.describe(count)
        else:
            yield None, inversion.cost.describe(1)

    def complete(
        self,
        pool: Pool | None = None,
        restart: bool = False,
        progress: Progress = no_progress,
        watch: Callable[[Result3D], None] | None = None,
    ) -> Result3D:
        """Go on from the checkpoint to the end, and write the results. `watch` sees each iteration once it is saved."""
        self.set_aside()
        for result in self.inversion.iterations(None if restart else self.resumable(), pool, progress):
            store.save(self.folder, result)
            if watch:
                watch(result)
        for tf, file in zip(self.inversion.responses(result, pool, progress), self.responses, strict=True):
            write_edi(tf, file)
        files.write_volume(result, self.folder, self.inversion.options.to_table(everything=True))
        return result

    def write_modem(self, folder: Path, pool: Pool | None = None, progress: Progress = no_progress) -> list[Path]:
        """A complete set for ModEM, in place of the inversion."""
        inversion = self.inversion
        start = inversion.start(pool, progress)
        return files.write_modem_set(start, inversion.stations, inversion.options, inversion.periods, folder)


def _stations_in(paths: Sequence[Path], folder: Path) -> StationSet:
    if len(paths) == 1 and paths[0].is_file() and is_data(read_bytes(paths[0], _HEAD_BYTES)):
        stations = modem.read_stations(paths[0])
        return StationSet(tuple(stations), (paths[0],) * len(stations))
    return StationSet.open(paths, outputs=folder / "response").named_apart()


def run_of_files(paths: Sequence[Path], options: Run3D, folder: Path) -> VolumeJob:
    """From transfer functions, folders of them, or one ModEM data file."""
    found = _stations_in(paths, folder)
    if absent := [name for name in options.stations if name not in found.names]:
        raise SfericError(f"there is no station {absent[0]}; check its name", paths[0], setting="stations")
    found = found.only(options.stations) if options.stations else found
    responses = edi_paths_like(found.own_files, folder / "response")
    sources = [*found.sources, Path(options.dem)]
    check_outputs(responses, sources)
    files.check_folder(folder, sources)
    dem = read_grid(options.dem) if options.dem else None
    try:
        inversion = Inversion3D(found.stations, options, dem)
    except SfericError as error:
        everything = f"{paths[0]} and the rest" if len(paths) > 1 else paths[0]
        at_fault = dict(zip(found.names, found.files, strict=True)).get(error.station, everything)
        raise error.at(options.dem if error.setting == "dem" else at_fault) from None
    return VolumeJob(inversion, folder, responses, list(dict.fromkeys([*found.warnings, *inversion.data.notes])))


def run_of_project(project: Project, name: str, folder: Path | None = None) -> VolumeJob:
    """A named run's stations, with their masks, rotation and static shifts. A 2D decomposition is not applied.

    Unless a `folder` is named, no other result is replaced.
    """
    options, keeps, folder = store.run_settings(project, name), folder is None, folder or store.folder_of(project, name)
    found = StationSet.of_project(project, options.stations).required(project.path)
    found = found if options.stations else found.without_distant_remotes()
    found = found.corrected([replace(each, decompose=None) for each in found.treatments()])
    dem = read_grid(project.resolve(options.dem)) if options.dem else None
    try:
        inversion = Inversion3D(found.stations, options, dem)
    except SfericError as error:
        raise error.at(project.path) from None
    responses = [folder / "response" / f"{stem}.edi" for stem in distinct_names(map(safe_name, found.names))]
    check_outputs(responses, found.sources)
    files.check_folder(folder, [project.path])
    return VolumeJob(inversion, folder, responses, [*found.notes, *inversion.data.notes], keeps)


def is_current(project: Project, name: str, result: Result3D) -> bool:
    """Whether the project's data and settings are still those that a result came from. An import has its own data."""
    if result.state.stopped_because == IMPORTED:
        return True
    try:
        inversion = run_of_project(project, name).inversion
    except SfericError:
        return False
    return inversion.fingerprint == result.fingerprint and not any(tf.stale for tf in inversion.stations)
