"""Whole projects: side by side, resumed, and with stations and workers that fail."""

import os
import shutil
import socket
import sys
import zlib

import numpy as np
import psutil
import pytest

from mtcore.errors import Cancelled, SfericError
from mtcore.formats.registry import read_transfer_function
from mtcore.parallel.workers import WorkerLost, Workers, free_memory
from mtcore.project.file import Project
from mtcore.version import __version__
from mtcore.workflows.discover import init_project
from mtcore.workflows.stations import batch
from mtcore.workflows.stations.batch import process_stations
from mtcore.workflows.stations.process import record_choices
from mtcore.workflows.stations.results import state_of
from tests import logger_files
from tests.logger_files import assert_half_space, half_space

NAMES = ["A", "B", "C", "D"]


def make_project(folder):
    """Four short stations over a half-space, with D as their remote."""
    folder.mkdir(exist_ok=True)
    for seed, name in enumerate(NAMES):
        fields = np.array(list(half_space(2048, 1).values()))
        np.save(folder / f"{name}.npy", fields + 0.01 * np.random.default_rng(seed).standard_normal(fields.shape))
    read = {"rate": 1, "channels": ["ex", "ey", "hx", "hy", "hz"]}
    stations = {name: {"path": f"{name}.npy"} for name in NAMES}
    defaults = {"read": read, "remote": "D", "estimation": {"per_decade": 4}}
    Project.new(folder, {("defaults",): defaults, ("stations",): stations}).save()
    return Project(folder)


def run(project, **options):
    """The names of the stations that were worked on."""
    done = []
    for outcome in process_stations(project, **{"jobs": 1} | options):
        assert not outcome.error
        record_choices(project, outcome)
        done += [outcome.name] * (not outcome.skipped)
    return sorted(done)


def assert_same_numbers(project, other):
    for name in NAMES:
        ours, theirs = (read_transfer_function(each.folder / f"edi/{name}.edi") for each in (project, other))
        for key in ("periods", "z", "z_err", "tipper", "tipper_err"):
            np.testing.assert_array_equal(getattr(ours, key), getattr(theirs, key))


def workers():
    """Those that this test has started."""
    children = [child for child in psutil.Process().children() if child.status() != psutil.STATUS_ZOMBIE]
    return [child for child in children if "mtcore.parallel.workers" in " ".join(child.cmdline())]


@pytest.fixture(scope="module")
def processed(tmp_path_factory):
    project = make_project(tmp_path_factory.mktemp("batch"))
    assert run(project) == NAMES
    assert_half_space(read_transfer_function(project.folder / "edi/A.edi"), 4, 12)
    return project


@pytest.fixture
def project(processed, tmp_path):
    """Processed, and then copied elsewhere with new times of change."""
    return Project(shutil.copytree(processed.folder, tmp_path / "copy", copy_function=shutil.copyfile))


def test_side_by_side_gives_the_same_numbers_and_outlives_a_worker(processed, tmp_path):
    project, killed, shares = make_project(tmp_path), [], []

    def progress(share, stage):
        shares.append(share)
        if not killed and len(workers()) == 2:
            killed.append(workers()[0])
            killed[0].kill()

    assert run(project, jobs=2, progress=progress) == NAMES
    assert killed and not workers() and 0 <= min(shares) < max(shares) <= 1
    assert_same_numbers(project, processed)


def test_a_task_that_kills_its_worker_is_reported():
    pool = Workers(1)
    with pytest.raises(WorkerLost, match="exit code 1"):
        pool.submit(sys.exit, print).result()
    pool.close()


def test_little_memory_means_one_at_a_time_and_cancelling_ends_the_workers(tmp_path, monkeypatch):
    monkeypatch.setattr(batch, "free_memory", lambda: 700_000_000)
    project, counts = make_project(tmp_path), []

    def progress(share, stage):
        counts.append(len(workers()))
        if stage.startswith("2 of 4"):
            raise Cancelled

    with pytest.raises(Cancelled):
        run(project, jobs=2, progress=progress)
    assert max(counts) == 1 and not workers()
    assert run(Project(tmp_path)) in (["C", "D"], ["D"])


def test_a_containers_limit_counts(tmp_path):
    (tmp_path / "memory.max").write_text("3000\n")
    (tmp_path / "memory.stat").write_text("anon 1000\nfile 1500\n")
    assert free_memory(tmp_path) == 2000
    (tmp_path / "memory.max").write_text("max\n")
    assert free_memory(tmp_path) > 1e6


def test_only_what_changed_is_done_again(project):
    project.change("A", note="a note changes no result")
    assert run(project) == []
    project.edit({("stations", "B", "overrides", "ex_azimuth"): 10})
    np.save(project.folder / "C.npy", np.load(project.folder / "C.npy") * 2)
    edi = project.folder / "edi/A.edi"
    edi.write_bytes(edi.read_bytes()[:-900])
    assert run(project) == ["A", "B", "C"]
    project.edit({("stations", "D", "overrides", "flip"): ["hz"]})
    assert {state_of(project, name) for name in NAMES} == {"out of date"}
    assert [run(project, names=["A"], raw=raw) for raw in (True, True, False)] == [["A"], [], ["A"]]


def test_an_edi_says_what_made_it(processed):
    info = read_transfer_function(processed.folder / "edi/A.edi").info
    crc = f"{zlib.crc32((processed.folder / 'D.npy').read_bytes()):08x}"
    for line in (
        f"Sferic {__version__}",
        "Input: A.npy (82048 bytes",
        f"CRC-32 {crc}",
        '"per_decade": 4',
        'remote: "D"',
    ):
        assert line in info


def test_a_bad_station_does_not_stop_the_others(project, sferic, monkeypatch):
    (project.folder / "A.npy").write_bytes(b"")
    real = batch.run_station
    monkeypatch.setattr(batch, "run_station", lambda p, name, *more: 1 / 0 if name == "B" else real(p, name, *more))
    for name in "BC":
        (project.folder / f"edi/{name}.edi").unlink()
    done = sferic("process", project.folder, "--jobs", 1)
    assert done.code == 1 and "1 processed, 1 unchanged, 2 failed" in done.out
    assert [line.split()[:2] for line in done.out.splitlines()[1:5]] == [
        *(["A", "failed"], ["B", "failed"], ["C", "processed"], ["D", "unchanged"])
    ]
    assert "error: A: " in done.err and "C: done, grade" in done.err and "\x1b" not in done.err
    assert "did you mean" in sferic("process", project.folder, "--station", "AA").err.lower()


def test_init_again_adds_the_new_and_keeps_every_edit(tmp_path):
    site = logger_files.write_metronix_site(tmp_path / "M01")
    project, _ = init_project(tmp_path)
    project.change("M01", note="by the river")
    project.edit({("stations", "M01", "overrides", "ex_length"): 48})
    edited = project.text.replace("stations.M01", "stations.River").replace("note =", "# the first day\nnote =")
    project.path.write_text(edited)
    assert run(Project(tmp_path)) == ["River"]
    for name, values in half_space(512, 4).items():
        logger_files.write_ats(site / "meas_0", name, values, 4, logger_files.START - 9000)
    logger_files.write_metronix_site(tmp_path / "M02", latitude=-7.2)
    project, found = init_project(tmp_path)
    assert project.names == ["River", "M02"] and project.text.startswith(edited) and not found.warnings
    assert state_of(project, "River") == "out of date"
    assert init_project(tmp_path)[0].text == project.text


def test_a_remote_with_coils_only_is_no_fault(tmp_path, sferic):
    for name, values in half_space(2048, 8, response=logger_files.mfs06).items():
        logger_files.write_atss(tmp_path / "M", name, values, 8)
        if name in ("hx", "hy"):
            logger_files.write_ats(tmp_path / "R", name, values, 8, latitude=-8)
    assert sferic("process", tmp_path / "M", "-o", tmp_path / "M.edi").code == 0
    project, _ = init_project(tmp_path)
    assert project.names == ["M", "R", "M_2"] and project.station("M_2").path == "M.edi"
    assert "no ex channel" in sferic("process", tmp_path, "--station", "R").err
    project.change("M", remote="R")
    done = sferic("process", tmp_path)
    assert done.code == 0 and "1 processed, 1 imported, 1 remote only" in done.out
    assert_half_space(read_transfer_function(tmp_path / "edi/M.edi"), 0.6, 3)
    assert sferic("report", tmp_path, "--set", "chapters=magnetics").err == ""


def test_a_long_series_of_files_is_one_input(tmp_path):
    folder = logger_files.write_mtu5c(tmp_path / "P01", 26, period=2)
    project, _ = init_project(tmp_path)
    assert run(project) == ["P01"] and run(project) == []
    assert (tmp_path / "edi/P01.edi").read_text().count(".td_150 (") == 5
    file = next(folder.glob("0/*7.td_150"))
    os.utime(file, (0, 0))
    assert state_of(project, "P01") == "processed"
    file.write_bytes(file.read_bytes()[:-4] + bytes(4))
    assert state_of(project, "P01") == "out of date"


@pytest.mark.long
def test_a_cluster_gives_the_same_numbers_and_outlives_a_worker(processed, tmp_path, dask):
    from distributed import Client

    dask("scheduler", "--port", "0")
    doomed, _ = (psutil.Process(dask("worker", "--nthreads", "1", "--no-nanny").pid) for _ in range(2))
    with Client(scheduler_file=str(tmp_path / "scheduler.json"), timeout=200, set_as_default=False) as client:
        client.wait_for_workers(2, 200)
        address = client.scheduler.address
        project, held = make_project(tmp_path / "survey"), []
        with pytest.raises(SfericError, match="it is a worker's"):
            run(project, scheduler=next(iter(client.nthreads())))

        def progress(share, stage):
            if stage == "looking for changes":
                doomed.suspend()  # so it still holds its stations when the other worker finishes one
            elif share >= 0.25 and not held:
                held.extend(map(len, client.processing().values()))
                doomed.kill()

        assert run(project, scheduler=address, progress=progress) == NAMES
        assert len(held) == 2 and sum(held) and len(client.nthreads()) == 1
    assert_same_numbers(project, processed)


def test_no_scheduler_and_no_extra(project, sferic, monkeypatch):
    from mtcore.parallel import cluster

    monkeypatch.setattr(cluster, "_CONNECT_S", 0.2)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        for _ in ("closed", "open and silent"):
            done = sferic("process", project.folder, "--scheduler", address)
            assert done.code == 1 and done.err.count("\n") == 1 and f"{address}: no Dask scheduler answers" in done.err
            reserved.listen()
        for wrong in ("127.0.0.1", "127.0.0.1:port", address.replace("tcp", "http")):
            assert "not a scheduler's address" in sferic("process", project.folder, "--scheduler", wrong).err
        monkeypatch.setitem(sys.modules, "distributed", None)
        done = sferic("process", project.folder, "--scheduler", address)
        assert done.code == 1 and "sferic[cluster]" in done.err
