"""ModEM's files, and the `forward3d` command."""

import json

import numpy as np
import pytest

from mtcore.formats.modem.covariance import write_covariance
from mtcore.formats.registry import read_transfer_function
from mtcore.formats.transfer.modem import modem_text
from mtcore.inversion3d.mesh import AIR, Mesh3D, Model3D
from mtcore.transfer import TransferFunction
from mtcore.workflows.curves.station_set import StationSet
from mtcore.workflows.inversion.modem import read_model, read_sites, read_stations, write_set

HALF_SPACE = "# 100 ohm m\n5 5 2 0 LOG10\n" + "1000 " * 10 + "\n100 9000\n" + "2 " * 50
TOML = """
stations = {north = [-500, 500], east = {first = -500, last = 500, count = 2}}
periods = [1]
refine = 0.5
[[layers]]
resistivity = 100
"""
BLOCK = "[[blocks]]\nresistivity = 5\nnorth = [0, 1000]\neast = [0, 1000]\ndepth = [100, 600]\n"


def template(sign="+", units="[mV/km]/[nT]", angle=0, place="0 0 0", components=("ZXY",)):
    rows = "".join(f"1 A 0 0 {place} {name} 0 0 1e13\n" for name in components)
    return f"# a\n# b\n> Full_Impedance\n> exp({sign}i\\omega t)\n> {units}\n> {angle}\n> 0 0\n> 1 1\n{rows}"


@pytest.fixture
def forward(sferic, tmp_path):
    """Runs the command on two texts, and gives the values that it wrote too."""

    def run(model, rows, name="m.ws"):
        (tmp_path / name).write_text(model)
        (tmp_path / "d.dat").write_text(rows)
        done = sferic("forward3d", tmp_path / name, tmp_path / "d.dat", "-o", tmp_path / "out.dat")
        lines = (tmp_path / "out.dat").read_text().splitlines()[8:] if done.code == 0 else []
        done.values = np.array([complex(*map(float, line.split()[8:10])) for line in lines])
        return done

    return run


@pytest.mark.parametrize(
    ("sign", "units", "expected"),
    [
        ("+", "[mV/km]/[nT]", 15.8114 + 15.8114j),
        ("-", "[V/m]/[T]", 15811.4 - 15811.4j),
        ("", "Ohm", 0.0198692 * (1 + 1j)),
    ],
)
def test_a_half_space_comes_in_the_units_and_sign_of_the_file(forward, sign, units, expected):
    assert forward(HALF_SPACE, template(sign, units)).values == pytest.approx([expected], rel=1e-4)


def test_the_angle_turns_the_sensors(forward):
    components = ("ZXX", "ZXY", "ZYX", "ZYY")
    straight, turned = (
        forward(TOML + BLOCK, template(angle=angle, place="200 -300 0", components=components), "m.toml").values
        for angle in (0, 30)
    )
    x, y = np.array([[3**0.5, 1], [-1, 3**0.5]]) / 2
    assert turned[:2] == pytest.approx([x @ straight.reshape(2, 2) @ axis for axis in (x, y)], rel=1e-5)


@pytest.mark.parametrize(
    ("model", "rows", "words"),
    [
        (HALF_SPACE[:-8], template(), "m.ws: holds 58 numbers"),
        (HALF_SPACE.replace("9000", "deep"), template(), "m.ws: line 4"),
        (HALF_SPACE.replace("9000", "-1"), template(), "m.ws: the mesh is flat"),
        (template(), HALF_SPACE, "m.ws: line 2 is not"),
        (HALF_SPACE, HALF_SPACE, "d.dat: holds no impedance"),
        (HALF_SPACE, template(units="volts"), "d.dat: line 5 has unknown units"),
        (HALF_SPACE, template()[:-8], "d.dat: line 9 has 9 of 11 columns"),
        (HALF_SPACE, template(place="9000 0 0"), "m.ws: a site at x = 9000 m is outside"),
    ],
)
def test_bad_input_gets_one_line(forward, model, rows, words):
    run = forward(model, rows)
    assert run.code == 1 and words in run.err and run.err.count("\n") == 1


@pytest.mark.parametrize(("place", "words"), [("0 0 -500", "in the air"), ("0 0 100", "under the ground")])
def test_a_site_off_the_ground_is_named(forward, place, words):
    assert f"1 site, the first A: {words}" in forward(HALF_SPACE, template(place=place)).err


def test_a_mesh_beyond_the_memory_is_refused(forward, monkeypatch):
    monkeypatch.setattr("mtcore.workflows.inversion.forward3d.free_memory", lambda: 1000)
    assert "5 x 5 x 2 cells needs" in forward(HALF_SPACE, template()).err


def test_a_project_gives_edis_of_its_model(sferic, tmp_path):
    (tmp_path / "m.toml").write_text(TOML + BLOCK)
    (tmp_path / "sferic.toml").write_text('format = 1\n[inversion]\nforward3d = "m.toml"\n')
    assert sferic("forward3d", tmp_path).code == 0
    beside, over = (read_transfer_function(tmp_path / "results" / "forward3d" / f"S0{n}.edi") for n in (1, 4))
    assert over.latitude > 0 > beside.latitude and over.rho[0, 0, 1] < 30 < 80 < beside.rho[0, 0, 1]


def test_the_coarsest_mesh_of_a_half_space_gives_its_resistivity(sferic, tmp_path):
    (tmp_path / "m.toml").write_text(
        "stations = [[0, 0], [0, 1000]]\nperiods = [1]\nrefine = 0.2\n[[layers]]\nresistivity = 100\n"
    )
    assert sferic("forward3d", tmp_path / "m.toml", "-o", tmp_path / "a.dat").code == 0
    assert [tf.rho[0, 0, 1] for tf in read_stations(tmp_path / "a.dat")] == pytest.approx([100, 100], rel=1e-4)


def test_the_mesh_of_a_hill_in_the_sea_serves_as_a_modem_model(sferic, tmp_path):
    island = TOML.replace("refine = 0.5", "elevation = -100\nsea = 0.3") + "[[hills]]\nheight = 400\nradius = 2000\n"
    (tmp_path / "m.toml").write_text(island)
    first = sferic("forward3d", tmp_path / "m.toml", "-o", tmp_path / "a.dat", "--mesh", tmp_path / "m.ws")
    model = read_model(tmp_path / "m.ws")
    assert first.code == 0 and model.air.any() and model.resistivity.min() == pytest.approx(0.3)
    assert read_stations(tmp_path / "a.dat")[0].elevation == pytest.approx(
        400 * np.exp(-0.125) - 100, abs=35
    )  # a layer
    again = sferic("forward3d", tmp_path / "m.ws", tmp_path / "a.dat", "-o", tmp_path / "b.dat")
    assert "check z" not in again.err and float(again.out.split()[-1][:-1]) < 0.5


def test_real_stations_are_read_as_a_survey(data):
    stations = StationSet.open([data / "modem" / "cascadia" / "cascad_errfl5.dat"]).stations
    first = next(tf for tf in stations if tf.station == "CAM01")
    assert len(stations) == 109 and (first.latitude, first.longitude) == (41.876, -124.19)
    assert (first.z[0, 0, 1], first.z_err[0, 0, 1]) == (2.2432 + 2.4665j, 0.187304)
    synthetic = read_stations(data / "modem" / "block2" / "fwd.dat")[0]
    assert synthetic.z[0, 0, 1] == pytest.approx(11.31699 + 12.83951j) and np.isnan(synthetic.z_err).all()


def test_info_describes_the_files_of_modem(data, sferic):
    folder = data / "modem" / "cascadia"
    sites, model, listed = (
        json.loads(sferic("info", folder / name, "--json").out)
        for name in ("cascad_errfl5.dat", "cascad_half_prior.ws", ".")
    )
    assert (sites["format"], sites["sites"], sites["periods"]) == ("ModEM data", 109, 10)
    assert model["cells"] == [48, 46, 34] and model["resistivity_ohm_m"][0] == pytest.approx(0.3, rel=0.01)
    assert [each["format"].split()[1] for each in listed["files"]] == ["data", "covariance", "model", "model"]


def test_a_model_converts_to_a_table(sferic, tmp_path):
    (tmp_path / "m.ws").write_text(HALF_SPACE)
    assert sferic("convert", tmp_path / "m.ws", "-o", tmp_path / "m.csv").code == 0
    rows = np.loadtxt(tmp_path / "m.csv", delimiter=",", skiprows=1)
    assert len(rows) == 50 and rows[0].tolist() == [-2000, -2000, 50, 100]


def test_the_masks_lie_as_in_a_real_covariance_file(data, tmp_path):
    def first_map(path):
        return np.array(path.read_text().split("\n", 16)[16].split()[76 : 76 + 48 * 46], int).reshape(48, 46)

    folder = data / "modem" / "cascadia"
    write_covariance(np.where(read_model(folder / "cascad_half_prior.ws").resistivity < 1, 9, 1), tmp_path / "a.cov")
    assert np.mean(first_map(tmp_path / "a.cov") == first_map(folder / "cascad_half.cov")) > 0.99


def station(**values):
    return TransferFunction.create("A", [1], [[[0, 2 + 2j], [-1 - 1j, 0]]], latitude=-7, longitude=107, **values)


def test_modem_is_given_no_angle_to_rotate_by(tmp_path):
    (tmp_path / "a.dat").write_text(text := modem_text([station(rotation=30)]))
    assert text.splitlines()[5] == "> 0.00" and read_stations(tmp_path / "a.dat")[0].rotation == [30]


def test_a_set_counts_z_from_the_top_and_turns_the_data(tmp_path):
    resistivity = np.full((2, 2, 3), 10.0)
    resistivity[0, 0, 0] = AIR
    model = Model3D(Mesh3D(np.full(2, 100.0), np.full(2, 100.0), np.full(3, 50.0), (-100, -100, -900)), resistivity)
    rows, start, masks = write_set(tmp_path, model, [station()], np.array([[-50.0, -40, -860]]), bearing=90)
    (tf,) = read_stations(rows)
    assert read_sites(rows).tolist() == [[-50, -40, 50]] and tf.elevation == 850
    assert tf.z[0, 0, 1] == pytest.approx(1 + 1j)
    assert start.read_text().splitlines()[6::4][0] == "2.302585E+00 2.302585E+01"  # from north to south
    assert masks.read_text().endswith("1 1\n1 1\n0 1\n\n2 3\n1 1\n1 1\n")
