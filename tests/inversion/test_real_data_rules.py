"""The robust misfit, the bounds, what is kept short of the target, and the controls of a 2D run."""

from dataclasses import replace

import numpy as np
import pytest

from mtcore.errors import SfericError
from mtcore.figures.inversion_section import Window, section_panel
from mtcore.formats.registry import read_transfer_function
from mtcore.inversion.cross_section import of_section
from mtcore.inversion.forward1d import layered_impedance
from mtcore.inversion.forward2d import Block, Layer, Model, forward2d
from mtcore.inversion.invert1d import invert1d, total_steps
from mtcore.inversion.invert2d import Inversion2D, invert2d
from mtcore.inversion.options import Options1D, Options2D
from mtcore.inversion.problem2d import Problem2D
from mtcore.inversion.search import State
from mtcore.project.file import Project
from mtcore.workflows.conductor.models import columns_of_project
from mtcore.workflows.inversion import layered, runs
from tests.driver import running
from tests.earths import QUICK, small_line
from tests.inversion.test_invert1d import PERIODS, RHO, THICK, station


def options(**values):
    return Options2D(**QUICK | {"strike": 0} | values)


def problem_of(**values):
    run = Inversion2D(small_line(), options(**values))
    return run, Problem2D(run.data, run.mesh, run.options)


def spoilt_line():
    stations = [replace(tf, z=tf.z.copy(), z_err=tf.z_err.copy()) for tf in small_line()]
    stations[3].z[1] *= 4
    return stations


def test_gabbs_valley_gets_no_false_clay_caps(data):
    fits = {path.stem: invert1d(read_transfer_function(path)) for path in (data / "edi/gabbs_valley").glob("*.edi")}
    assert len(fits) == 59 and max(total_steps(fit.resistivities) for fit in fits.values()) <= 10
    # Without its periods under 0.004 s, least squares fits gv132 with a smooth fall from 7 to 2 ohm m.
    assert np.log10(fits["gv132"].at(np.array([100, 1000])) / [7, 2]) == pytest.approx(0, abs=0.15)
    assert [band.longest < 0.004 for band in fits["gv132"].poor_fits] == [True]


@pytest.mark.parametrize("layers", [None, 3])
def test_wild_periods_are_named_and_do_not_bend_the_layers(layers):
    tf = station()
    tf.z[10:13] *= 3
    fit = invert1d(tf, Options1D(layers=layers))
    assert fit.predicted.z == pytest.approx(layered_impedance(RHO, THICK, PERIODS), rel=0.15)
    assert [(band.shortest, band.longest) for band in fit.poor_fits] == [(PERIODS[10], PERIODS[12])]


@pytest.mark.parametrize("layers", [None, 3])
def test_bounds_hold_and_say_so(layers):
    fit = invert1d(station(), Options1D(lowest=8, highest=200, layers=layers))
    assert 8 <= fit.resistivities.min() < 9.6 and fit.resistivities.max() <= 200
    assert any("bound of 8 ohm m" in note for note in fit.warnings)


def test_the_automatic_bounds_make_room_for_the_data():
    assert invert1d(station(rho=[1e6], thick=[])).resistivities == pytest.approx(1e6, rel=0.05)


def test_the_smoothest_iteration_near_the_best_is_kept():
    state = State(np.zeros(1), np.array([[9, 0, np.nan], [4, 10, 1], [3.2, 100, 1], [3.1, 500, 1], [3, 2000, 1]]))
    assert [state.smoothest(1, tolerance) for tolerance in (0, 5, 10, 50)] == [4, 3, 2, 1]
    assert state.smoothest(3.15, 50) == 3


def test_the_tipper_settles_the_strike_of_an_oblique_line(data):
    stations = [read_transfer_function(path) for path in (data.parent / "cases/transfer/oblique_line").glob("*.edi")]
    for hint in (None, -60):
        assert Inversion2D(stations, Options2D(), hint).data.strike % 180 == pytest.approx(30, abs=1)
    assert "TE and TM may be exchanged" in " ".join(Inversion2D(stations, Options2D(strike=-60)).data.notes)


def test_each_mode_and_part_has_its_own_floor():
    errors = problem_of(te_rho_floor=100, tm_phase_floor=9)[0].data.part_errors
    assert np.nanmedian(errors[:, :, :2], axis=(0, 1)) == pytest.approx(np.array([[0.5, 0.05], [0.05, np.pi / 20]]))


def test_a_layered_start_gives_the_layered_response():
    run, problem = problem_of(start_layers=(10, 300, 1000))
    depth = run.mesh.depth[np.abs(run.mesh.depth - 300).argmin()]
    predicted = np.exp(problem.prediction(np.zeros(run.mesh.shape))[0][:, 2, 0])
    assert predicted == pytest.approx(layered_impedance([10, 1000], [depth], run.data.periods), rel=1e-3)


def test_the_sea_and_fixed_cells_stay_and_the_gradient_knows_it():
    run, problem = problem_of(sea=(3500, 0, 4000, 130), fixed=(400, 1700, 200, 700, 5), highest=80)
    model, step = np.random.default_rng(0).standard_normal((2, *run.mesh.shape)) / 2
    cells, depth = problem.resistivity(model), run.mesh.depth
    assert cells[np.searchsorted(run.mesh.y, 1000), np.searchsorted(depth, 350)] == pytest.approx(5)
    assert np.sum((np.diff(depth) / cells[-1])[depth[:-1] < 130]) == pytest.approx(130 / 0.3, rel=0.03)
    up, down = (problem.residual(model + h * step) for h in (1e-4, -1e-4))
    for linear in (problem.linearise(model), problem.factorise(model)):
        assert linear.times(step) == pytest.approx((down - up) / 2e-4, abs=1e-3)


def test_a_section_outlines_what_the_user_put_in():
    run, _ = problem_of(sea=(3200, 0, 4000, 130), fixed=(400, 1700, 200, 700, 5))
    picture = of_section(next(run.iterations()))
    drawn = {each.label: each for each in section_panel(picture, Window(0, 5000, 2000), (1, 100)).series}
    assert (np.nanmin(drawn["fixed"].x), np.nanmax(drawn["fixed"].x)) == pytest.approx((0.4, 1.7), abs=0.05)
    floor = drawn["sea floor"]
    assert np.nanmin(floor.y) == pytest.approx(-130) and np.isnan(floor.y[floor.x < 3]).all()
    assert "sea floor" not in [each.label for each in section_panel(picture, Window(0, 2000, 2000), (1, 100)).series]


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"fixed": (1, 2, 3)}, "give five for each body"),
        ({"test_body": (0, 1, 0, 1, 5)}, "holds no cell"),
        ({"sea": (0, 50)}, "the sea covers S01"),
        ({"start_layers": (10, 300)}, "ends with a thickness"),
        ({"lowest": 10, "highest": 1}, "lowest is not under highest"),
    ],
)
def test_bad_controls_are_refused(values, message):
    with pytest.raises(SfericError, match=message):
        problem_of(**values)


def test_the_data_need_the_true_conductor_and_nothing_below_their_reach():
    run = Inversion2D(small_line(), options())
    section = list(run.iterations())[-1]
    assert section.depth_check.passed
    assert run.test_body(section, (200, 1900, 50, 1200, 100)).needed
    assert not run.test_body(section, (400, 1700, 6000, 12_000, 100)).needed


def test_a_wild_period_is_named_in_2d_and_an_earlier_iteration_can_be_the_result(sferic, line):
    project = line(spoilt_line())
    project.edit({("inversion", "runs", "main", "strike"): 0})
    done, section = sferic("invert2d", project.folder), runs.load_section(runs.folder_of(project, "main"))
    assert "S04 TE at 0.05 s" in done.err and "--mask-misfits" in done.err
    assert 2 < section.resistivity.min() < 15 and section.resistivity.max() < 500
    with running(project) as user:
        assert f"iteration {section.iteration}: RMS {section.rms:.2f}" in user.open(9, "Trade-off")
        assert f"iteration {section.iteration - 1}: RMS" in user.press("<")
        assert "does not fit" in user.press("!")
    project.edit({("inversion", "runs", "main", "iteration"): 1})
    done = sferic("invert2d", project.folder, "--mask-misfits")
    assert f"RMS {section.state.history[1, 0]:.3f} after {section.state.iterations} iterations" in done.out
    assert any(mask.covers(0.05) for mask in Project(project.folder).station("S04").masks)


def test_a_band_is_masked_from_the_layers(line):
    tf = replace(station(), latitude=0.0, longitude=0.0)
    tf.z[10:13] *= 3
    with running(line([tf])) as user:
        assert "(kept)" in user.open(9, "Iterations")
        assert "(kept)" not in user.press("<")
        assert "does not fit" in user.open(9, "Layers")
        assert "All: 1 band" in user.press("space")
        assert "does not fit" not in user.press("enter")


def test_the_depth_of_investigation_of_a_short_amt_line_parts_what_is_seen_from_what_is_not():
    """A skin depth at the longest period is 5 km. The earth is changed in the forward model, on its own mesh."""
    earth = Model(
        stations=(0, 500, 1000, 1500, 2000), periods=(1e-3, 0.01, 0.1, 1), layers=(Layer(resistivity=100),), refine=0.5
    )
    stations = forward2d(earth)
    section = invert2d(stations, options(strike=0))
    doi = float(of_section(section).doi(1000))

    def moved(top):
        """The RMS change of ln Z in errors of 5%, when the ground under the line is three times as conductive."""
        changed = forward2d(replace(earth, blocks=(Block(resistivity=33, left=-250, right=2250, top=top),)))
        ratios = [(b.z / np.where(a.z, a.z, 1))[:, [0, 1], [1, 0]] for a, b in zip(stations, changed, strict=True)]
        return np.sqrt(np.mean(np.abs(np.log(ratios)) ** 2) / 2) / 0.05

    assert doi < 5000 and section.depth_check.passed and section.depth_check.seen_above
    assert moved(doi) < 0.5 and moved(doi / 3) > 1


def test_every_iteration_is_given_once_and_a_run_resumes_while_it_relaxes():
    run = Inversion2D(spoilt_line(), options(strike=0, target=0.3))
    sections = list(run.iterations())
    assert [each.state.iterations for each in sections] == list(range(len(sections)))
    assert "relaxing" in sections[-2].state.memory and not sections[-2].state.stopped_because
    assert list(run.iterations(sections[-2]))[-1].resistivity == pytest.approx(sections[-1].resistivity)


def test_a_run_starts_from_an_earlier_one_and_is_out_of_date_when_that_changes(sferic, line):
    project = line()
    first, second = {"refine": 0.5, "strike": 0}, {"refine": 0.6, "strike": 0, "start_run": "main"}
    project.edit({("inversion", "runs"): {"main": first, "again": second}})
    assert "no finished 2D inversion" in sferic("invert2d", project.folder, "--run", "again").err
    main, again = (runs.run_of_project(project, name).complete() for name in ("main", "again"))
    assert again.state.history[0, 0] < 1.3 < 4 < main.state.history[0, 0]
    assert runs.is_current(project, "again", again)
    project.edit({("inversion", "runs", "main", "target"): 3})
    runs.run_of_project(project, "main").complete()
    assert not runs.is_current(project, "again", again)
    far = [replace(tf, longitude=tf.longitude + 1) for tf in small_line()]
    with pytest.raises(SfericError, match="does not lie along this line"):
        Inversion2D(far, options(strike=0), start=main)


@pytest.mark.parametrize(("flags", "name"), [((), "xy"), (("--strike", "0"), "TE")])
def test_a_1d_curve_is_te_only_at_a_strike_and_its_model_goes_out_in_utm(sferic, edis, tmp_path, flags, name):
    """On the equator, a zone's central meridian has the easting 500 km."""
    (path,) = edis([replace(small_line()[0], latitude=0, longitude=105, elevation=1000)])
    assert f"S01 {name}, Occam" in sferic("invert1d", path, "--mode", "te", *flags, "-o", tmp_path / "out").out
    east, north, elevation, _, depth = np.loadtxt(tmp_path / "out/model_utm.xyz", skiprows=1).T
    assert (east, north, elevation + depth) == tuple(pytest.approx(v, abs=0.2) for v in (500_000, 0, 1000))
    assert "48N" in (tmp_path / "out/model_utm.prj").read_text()


def test_a_station_is_inverted_again_only_when_its_curves_or_the_settings_change(line, monkeypatch):
    project, inverted = line(small_line()[:2]), []
    monkeypatch.setattr(layered, "invert1d", lambda tf, *rest: inverted.append(tf.station) or invert1d(tf, *rest))

    def resistivities():
        return [each.model.resistivities.mean() for each in columns_of_project(project).columns]

    first = resistivities()
    assert resistivities() == first and inverted == ["S01", "S02"]
    project.edit({("statics", "shifts", "S02"): {"xy": 1.0, "yx": 1.0}})
    assert resistivities() == pytest.approx([first[0], first[1] / 10]) and inverted[2:] == ["S02"]
    project.edit({("inversion", "layered", "error_floor"): 10})
    assert resistivities()[0] != first[0]
