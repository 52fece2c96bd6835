"""The 3D inversion on tiny meshes. Full-sized runs are in `tests/benchmarks/invert3d.py`."""

import csv
import json
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import psutil
import pytest
from scipy.optimize import brentq

from mtcore.errors import Cancelled, SfericError
from mtcore.figures.volume import volume_title
from mtcore.formats.registry import read_transfer_function
from mtcore.formats.transfer.edi_writer import write_edi
from mtcore.grid import Grid
from mtcore.inversion.forward1d import layered_impedance
from mtcore.inversion.search import REACHED, State
from mtcore.inversion.smoothing import even
from mtcore.inversion3d import invert
from mtcore.inversion3d.invert import Inversion3D
from mtcore.inversion3d.lbfgs import Lbfgs
from mtcore.inversion3d.problem import Problem3D, Simulation3D
from mtcore.inversion3d.smoothing import Smoothing3D
from mtcore.inversion3d.tradeoff import Schedule
from mtcore.inversion3d.views import station_points
from mtcore.inversion3d.volume import Placement, Volume
from mtcore.project.schema.inversion3d import Run3D
from mtcore.tensor.rotation import rotate
from mtcore.transfer import TransferFunction
from mtcore.workflows.conductor.models import columns_of_result
from mtcore.workflows.discover import init_project
from mtcore.workflows.inversion.modem import read_model
from mtcore.workflows.inversion3d import pictures, runs, store
from mtcore.workflows.inversion3d.files import cell_columns
from mtcore.workflows.inversion3d.imported import read_modem_result
from tests.driver import running

PLACE = Placement(179.995, -38.0)  # the survey straddles the date line
PERIODS = np.array([0.03, 0.3, 3.0])
POINTS = [(-900, -800), (1000, -1000), (0, 100), (-1000, 1000), (900, 950), (50, -1100)]
TINY = Run3D(refine=0.4, start=30, error_floor=3)


def survey(points=POINTS, heights=None):
    """Over 100 ohm m and 10 ohm m from 500 m down, by the exact 1D recursion."""
    z = layered_impedance([100, 10], [500], PERIODS)[:, None, None] * np.array([[0, 1], [-1, 0]])
    places = [PLACE.degrees(*point) for point in points]
    return [
        TransferFunction.create(
            f"S{at}", PERIODS, z, z_err=1e-3, tipper=0, tipper_err=0.01, longitude=lon, latitude=lat, elevation=height
        )
        for at, ((lon, lat), height) in enumerate(zip(places, heights or [300] * len(points), strict=True))
    ]


def coast():
    """A DEM that falls eastward, into the sea from 2 km on."""
    longitudes = 179.9 + 0.005 * np.arange(40)
    heights = 200 - 0.1 * PLACE.metres(longitudes, -38.0)[0]
    return Grid(np.tile(heights, (40, 1)), 179.9, -38.1, 0.005, 0.005, "EPSG:4326")


@pytest.fixture
def edis(tmp_path):
    for tf in survey():
        write_edi(rotate(tf, 25), tmp_path / "survey" / "in" / f"{tf.station}.edi")
    return tmp_path / "survey" / "in"


@pytest.mark.parametrize("more", [{"distortion": True, "bearing": 20}, {"impedance": "off-diagonal", "highest": 40}])
def test_the_gradient_agrees_with_finite_differences(more):
    random = np.random.default_rng(1)
    stations = [rotate(tf, 10 * at + PERIODS) for at, tf in enumerate(survey(heights=[0, 90, 200, 40, 10, 150]))]
    options = replace(TINY, tipper=True, **more)
    inversion = Inversion3D(stations, options)
    problem = Problem3D(inversion.data, inversion.domain, options)
    problem.reference, problem.simulation.tolerance = np.log(30.0), 1e-5
    x, step = 0.3 * random.normal(size=(2, problem.smoothing.unknowns))
    weights, model = random.uniform(0.5, 1, problem.count), problem.smoothing.model
    slope = problem.smoothing.transposed(problem.evaluate(model(x)).gradient(weights)) @ step
    below, above = (problem.evaluate(model(x + h * step)).misfit(weights) for h in (-0.01, 0.01))
    assert inversion.domain.ground.any() and slope == pytest.approx((above - below) / 0.02, rel=5e-3)


def test_a_planted_distortion_is_found_with_the_true_earth():
    stations, planted = survey(), np.array([[1.4, 0.2], [-0.1, 0.7]])
    stations[2] = rotate(replace(stations[2], z=planted @ stations[2].z), [-30, 0, 60])
    options = replace(TINY, distortion=True, error_floor=1)
    inversion = Inversion3D(stations, options)
    problem = Problem3D(inversion.data, inversion.domain, options)
    data = inversion.data
    exact = Inversion3D([rotate(tf, own.rotation) for tf, own in zip(survey(), stations, strict=True)], options)
    found = problem.distortion.matrices(
        problem.distortion.best(exact.data.values, np.nan_to_num(1 / data.errors) * (1 + 1j))
    )
    assert found[2] == pytest.approx(planted, abs=0.003) and found[0] == pytest.approx(np.eye(2))


def test_the_command_recovers_layers_and_writes_its_files(edis, sferic, tmp_path):
    flags = ["--error-floor", 3, "--set", "refine=0.4", "--jobs", 1, "--max-iterations", 1]
    done = sferic("invert3d", edis, *flags, "-o", tmp_path / "out")
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert done.code == 0 and "cells" in done.err and "GB" in done.err
    assert summary["rms"] <= 1 and summary["stopped_because"] == "target misfit reached"
    with (tmp_path / "out/model.csv").open() as file:
        rows = list(csv.DictReader(file))
    depth, height, rho, longitude = (
        np.array([float(row[name]) for row in rows])
        for name in ("depth_m", "elevation_m", "resistivity_ohm_m", "longitude")
    )
    assert height + depth == pytest.approx(300, abs=0.1) and np.abs(longitude).min() > 179.9
    assert 60 < np.median(rho[depth < 200]) < 160 and 6 < np.median(rho[depth > 900]) < 16
    predicted, observed = (read_transfer_function(folder / "S1.edi") for folder in (tmp_path / "out/response", edis))
    assert predicted.rotation == pytest.approx(25) and predicted.z[:, 0, 1] == pytest.approx(
        observed.z[:, 0, 1], rel=0.15
    )
    assert f"CELL_DATA {len(rows)}\n" in (tmp_path / "out/model.vtk").read_text()

    assert sferic("conductor", tmp_path / "out", "--below", 30, "-o", tmp_path / "cap").code == 0
    with (tmp_path / "cap/conductor.csv").open() as file:
        assert all(300 < float(row["top_m"]) < 700 for row in csv.DictReader(file))

    assert sferic("invert3d", edis, *flags, "--set", "bearing=30", "--modem", tmp_path / "set").code == 0
    again = sferic("model3d", tmp_path / "out", "--depth", 900, "--figure", tmp_path / "slice.png")
    assert again.code == 0 and "depth 900 m" in again.out
    files = (tmp_path / "set" / name for name in ("start.ws", "data.dat"))
    read = read_modem_result(*files)
    assert read.rms == pytest.approx(summary["history"]["rms"][0], abs=0.3) and read.domain.placement.bearing == 30
    assert read.domain.elevation(0.0, 0.0) == pytest.approx(300)


@pytest.mark.parametrize(
    ("percents", "floor"),
    [([3, 3, 3], 3), ([0.5, 0.5, 0.5], 2), ([0.05, 0.5, 3], 5), ([2, 2, 7], 5), ([2, 2, np.nan], 5), ([0, 0, 0], 5)],
)
def test_the_floor_comes_down_only_to_even_errors(percents, floor):
    shares = np.array(percents)[:, None, None] / 100
    stations = [replace(tf, z_err=shares * np.abs(tf.z[:, :1, 1:]) * np.ones((2, 2))) for tf in survey()]
    inversion = Inversion3D(stations, Run3D())
    assert inversion.options.error_floor == floor and any("floor is" in n for n in inversion.data.notes) == (floor < 5)
    assert np.min(inversion.data.errors[..., 1] / np.abs(inversion.data.values[..., 1])) == pytest.approx(floor / 100)
    assert Inversion3D(stations, Run3D(error_floor=4)).options.error_floor == 4


class Blurred:
    """A linear problem, whose smoothest model at any misfit has a closed form."""

    def __init__(self):
        random, self.smoothing = np.random.default_rng(0), Smoothing3D(*[even(np.arange(6.0))] * 3)
        self.kernel = random.normal(size=(60, 125)) * np.geomspace(0.3, 5, 60)[:, None]
        self.data = self.kernel @ self.smoothing.model(random.normal(size=125)).ravel() + random.normal(size=60)

    def __call__(self, model):
        misses = self.data - self.kernel @ model.ravel()
        return SimpleNamespace(
            residual=lambda weights: misses,
            misfit=lambda weights: misses @ misses,
            gradient=lambda weights: (-2 * misses @ self.kernel).reshape(model.shape),
        )

    def least_roughness(self, rms):
        matrix = np.array([self.smoothing.transposed(row.reshape(5, 5, 5)) for row in self.kernel])
        left, singular, _ = np.linalg.svd(matrix, full_matrices=False)
        parts = left.T @ self.data
        weight = brentq(lambda each: np.mean((parts * each / (singular**2 + each)) ** 2) - rms**2, 1e-9, 1e9)
        return np.sum((parts * singular / (singular**2 + weight)) ** 2)


def test_the_search_goes_on_to_the_smoothest_model_at_the_target():
    problem, schedule = Blurred(), Schedule(60, 1.0, 30)
    step = Lbfgs(problem, problem.smoothing, schedule)
    state = State(np.zeros(125), np.array([[np.sqrt(np.mean(problem.data**2)), 0, np.nan]]))
    while not state.stopped_because:
        state = schedule.judged(step(state))
    rms, roughness, _ = state.history[state.smoothest(1.0, 10)]
    assert state.stopped_because == REACHED == schedule.judged(state).stopped_because and 0.9 < rms <= 1
    assert roughness == pytest.approx(problem.least_roughness(1.0), rel=0.08)


def test_gentle_ground_is_solved_as_level_and_shown_at_its_height():
    gentle, steep = ([300 + slope * east for east, _ in POINTS] for slope in (0.03, 0.15))
    level, stepped = (Inversion3D(survey(heights=each), Run3D(error_floor=5)).domain for each in (gentle, steep))
    east, north = level.placement.metres(*PLACE.degrees(*np.transpose(POINTS)))
    assert stepped.ground.any() and not level.ground.any()
    assert level.elevation(east, north) == pytest.approx(gentle)
    across = stepped.elevation(np.arange(-900.0, 900, 10), 0.0)
    assert np.ptp(across) > 200 and np.abs(np.diff(across)).max() < 10
    volume = Volume(level, np.ones(level.mesh.shape), level.earth)
    assert volume.doi(0.0, 0.0) > 0 == volume.doi(1e6, 0.0) and not volume.resolves(0.0, 1e6, 100)
    cells = cell_columns(volume)
    ground = cells["elevation_m"] + cells["depth_m"]
    assert (ground.min(), ground.max()) == pytest.approx((min(gentle), max(gentle)))


def test_a_stopped_run_resumes_and_one_that_misses_says_so(edis, tmp_path):
    options = replace(TINY, max_iterations=2, target=0.01)

    def stop(result):
        if result.state.iterations == 1:
            raise Cancelled

    job, seen = runs.run_of_files([edis], options, tmp_path / "out"), []
    with pytest.raises(Cancelled):
        job.complete(watch=stop)
    first = store.load_volume(tmp_path / "out").rms
    result = job.complete(watch=lambda result: seen.append(result.state.iterations))
    assert seen == [1, 2] and result.state.history[1, 0] == first > result.state.rms
    assert "was not reached" in result.warnings[-1] and "raise max_iterations" in result.warnings[-1]
    assert runs.run_of_files([edis], replace(options, error_floor=4), tmp_path / "out").resumable() is None


@pytest.mark.long
def test_a_cluster_gives_the_same_model_and_outlives_a_worker(edis, tmp_path, dask):
    from distributed import Client

    dask("scheduler", "--port", "0")
    doomed, _ = (psutil.Process(dask("worker", "--nthreads", "1", "--no-nanny").pid) for _ in range(2))
    job = runs.run_of_files([edis], replace(TINY, max_iterations=1), tmp_path / "out")
    alone, held = job.complete(), []
    with Client(scheduler_file=str(tmp_path / "scheduler.json"), timeout=200, set_as_default=False) as client:
        client.wait_for_workers(2, 200)

        def progress(share, stage):
            if not held:
                doomed.suspend()  # so it still holds a period when it is killed
                held.append(None)
            elif len(held) == 1 and sorted(map(bool, client.processing().values())) == [False, True]:
                held.append(doomed.kill())

        with job.pool(scheduler=client.scheduler.address) as (pool, _):
            spread = job.complete(pool, restart=True, progress=progress)
        assert len(held) == 2 and len(client.nthreads()) == 1
    assert spread.kept.resistivity == pytest.approx(alone.kept.resistivity, rel=1e-3)


def test_the_mesh_follows_a_dem_into_the_sea():
    stations = survey(heights=[200 - 0.1 * east for east, _ in POINTS])
    dem = coast()
    dem = replace(dem, values=dem.values[:, :20], x0=179.9)  # it ends just short of the date line
    with pytest.raises(SfericError, match="does not cover S1"):
        Inversion3D(stations, TINY, dem)
    moved = [replace(tf, longitude=(tf.longitude - 1) % 360) for tf in stations]
    dem = replace(coast(), x0=178.9)
    domain = Inversion3D(moved, Run3D(), dem).domain
    east, north = domain.placement.metres(*np.transpose([(tf.longitude, tf.latitude) for tf in moved]))
    assert domain.elevation(east, north) == pytest.approx([tf.elevation for tf in moved], abs=domain.mesh.dz.min())
    assert domain.sea[:, -1].any() and not domain.sea[:, domain.mesh.centres(1) < 1500].any()
    inversion = Inversion3D(moved, Run3D(), dem)
    problem = Problem3D(inversion.data, domain, inversion.options)
    siemens = np.sum(domain.sea * domain.mesh.dz / problem.resistivity(np.zeros(problem.smoothing.shape)), axis=2)
    longitudes = domain.placement.degrees(domain.mesh.centres(1), 0)[0]
    water = 0.1 * PLACE.metres(longitudes + 1, -38.0)[0] - 200
    offshore = (water > 50) & (water < 400)
    assert offshore.any() and siemens[5, offshore] == pytest.approx(water[offshore] / 0.3, rel=0.01)
    assert not Inversion3D(moved, Run3D(sea_resistivity=0), dem).domain.sea.any()
    moved[3] = replace(moved[3], elevation=moved[3].elevation - 400)
    with pytest.raises(SfericError, match="S3 is 400 m under"):
        Inversion3D(moved, TINY, dem)


@pytest.mark.parametrize(
    ("stations", "cause"),
    [
        (survey(POINTS[:4]), "at least 5 stations, and has 4"),
        (survey([(500 * at, 300 * at + 40 * (at % 2)) for at in range(9)]), "lie on a line"),
        (survey([*POINTS, (40_000, 0)]), "S6 is 39.0 km from the rest"),
        (survey([*POINTS, POINTS[0]]), "S0 and S6 have the same position"),
        ([replace(tf, z=tf.z.conj()) for tf in survey()], "out of quadrant"),
    ],
)
def test_stations_that_cannot_fix_a_model_are_refused(stations, cause):
    with pytest.raises(SfericError, match=cause):
        Inversion3D(stations, TINY)


def test_a_mesh_beyond_the_memory_is_refused_before_any_work(edis, sferic, tmp_path, monkeypatch):
    monkeypatch.setattr(invert, "free_memory", lambda: 1e9)
    done = sferic("invert3d", edis, "--cell", 20, "-o", tmp_path / "out")
    assert done.code == 1 and "1.0 GB are free" in done.err and "--cell" in done.err and not (tmp_path / "out").exists()


def test_a_result_of_modem_has_the_misfit_of_its_files(data, sferic, tmp_path):
    folder = data / "modem/block2"
    for name in ("de.dat", "fwd.dat"):  # one period of the four
        lines = (folder / name).read_text().splitlines()
        (tmp_path / name).write_text("\n".join(t for t in lines if t[0] in "#>" or float(t.split()[0]) == 10))
    done = sferic("model3d", folder / "m1.ws", tmp_path / "de.dat", tmp_path / "fwd.dat", "-o", tmp_path / "out")
    assert done.code == 0 and "Sferic's own responses" in done.err

    def numbers(name):
        rows = [line.split() for line in (tmp_path / name).read_text().splitlines() if line[0] not in "#>"]
        return np.array([row[8:11] for row in sorted(rows, key=lambda row: (float(row[0]), row[1], row[7]))], float)

    observed, predicted = numbers("de.dat"), numbers("fwd.dat")
    rms = np.sqrt(np.mean(((observed - predicted)[:, :2] / observed[:, 2:]) ** 2))
    assert store.load_volume(tmp_path / "out").rms == pytest.approx(rms, rel=1e-4)


def test_a_model_that_would_take_minutes_is_imported_unsolved(data, monkeypatch, tmp_path):
    monkeypatch.delattr(Simulation3D, "solve")
    paths = [data / "modem/cascadia" / name for name in ("cascad_half_inverse.ws", "cascad_errfl5.dat")]
    result = read_modem_result(*paths)
    assert np.isnan(result.rms) and np.isnan(result.rms_over((0, 2))).all() and "forward run" in result.warnings[-1]
    assert volume_title("m", result) == "m: fit unknown, imported"
    east, north = station_points(result).T
    assert result.volume.resolves(east, north, 30e3).all() and not result.volume.resolves(east.max() + 2e5, 0.0, 30e3)
    assert read_modem_result(*paths, paths[1]).rms == 0  # the data as their own responses
    with pytest.raises(SfericError, match="outside the mesh"):
        read_modem_result(data / "modem/cap.ws", paths[1])


def test_every_file_of_a_run_on_stale_stations_says_so(edis, sferic, tmp_path):
    job = runs.run_of_files([edis], replace(TINY, target=100), out := tmp_path / "out")
    stations = [job.inversion.stations[0].outdated("its masks have changed"), *job.inversion.stations[1:]]
    replace(job, inversion=Inversion3D(stations, job.inversion.options)).complete()
    names = ("model.csv", "model.vtk", "model.ws", "model_utm.xyz", "stations.csv", "summary.json", "response/S0.edi")
    assert [name for name in names if "out of date" not in (out / name).read_text()] == []
    assert "out of date" in sferic("model3d", out).err and read_model(out / "model.ws").mesh.size > 0
    assert columns_of_result(out).stale


def test_the_app_inverts_and_shows_each_view(edis, sferic, monkeypatch):
    project = init_project(edis.parent)[0]
    line = {"stations": ["S0", "S2", "S4"]}
    run = replace(TINY, start=None, max_iterations=1)
    project.edit({("inversion3d", "runs", "3d"): run, ("profile", "lines", "A"): line}, "runs")
    monkeypatch.setattr(runs, "cores", lambda: 1)
    with running(edis.parent) as user:
        user.press("9")
        user.session.go("Models", "3D slice")
        user.press("p")
        assert "3d: RMS" in user.press(">") and "elevation" in user.press("F")
        assert "line A" in user.press("t", "g", "enter")
        assert "RMS by period" in user.press("t", "n")
        assert "xy" in user.press("t")
        assert sferic("invert3d", edis.parent, "--jobs", 1, "--modem", edis.parent / "set").code == 0
        user.session.project.edit({("inversion3d", "runs", "3d", "error_floor"): 3.5}, "floor")
        assert "out of date" in user.press("t") and user.session.stale  # by which exports are marked
        user.press("I")
        user.type("set/start.ws")
        user.press("down")
        user.type("set/data.dat")
        assert "modem" in user.press("enter") and store.load_volume(store.folder_of(project, "modem")).rms < 2
    monkeypatch.setattr(pictures, "run_charts", lambda *_: [])  # drawing them is slow
    assert "the 3D run 3d is out of date" in sferic("report", edis.parent, "--set", "chapters=inversion").err
    assert "out of date" in sferic("model3d", edis.parent, "--line", "A").err
    assert "out of date" in sferic("model3d", store.folder_of(project, "3d")).err
