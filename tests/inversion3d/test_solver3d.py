"""The 3D solver against closed forms, the 2D solver, ModEM and finite differences."""

import pickle

import numpy as np
import pytest

from mtcore.errors import SfericError
from mtcore.inversion import earth as flat
from mtcore.inversion.forward1d import layered_impedance
from mtcore.inversion.forward2d import forward2d
from mtcore.inversion3d import maxwell, multigrid
from mtcore.inversion3d.earth import Box, Earth
from mtcore.inversion3d.earth_mesh import mesh_for, model_on
from mtcore.inversion3d.forward import PeriodTask, forward3d
from mtcore.inversion3d.mesh import AIR, SEA, Mesh3D, Model3D
from mtcore.workflows.inversion.modem import read_model, read_sites, read_stations

WIDTHS = np.array([4000.0, 1000, 400, 400, 400, 400, 1000, 4000])
MESH = Mesh3D(WIDTHS, WIDTHS[1:], np.array([50.0, 50, 100, 200, 400, 800]))
SITES = np.array([[5500.0, 1500, 0], [6100, 2100, 0]])


def rough(spread=1.0):
    """A random earth, with a step in the ground."""
    resistivity = np.exp(np.random.default_rng(0).normal(3, spread, MESH.shape))
    resistivity[:4, :, 0] = AIR
    return resistivity


def responses(resistivity, tolerance=1e-6):
    return PeriodTask(Model3D(MESH, resistivity), SITES, 1.0, tolerance).solve().responses


@pytest.mark.parametrize("customary", [False, True])
@pytest.mark.parametrize(("top", "level"), [(100, 0), (AIR, 1), (SEA, 1)], ids=["land", "under air", "sea floor"])
def test_layers_are_exact_at_every_period(top, level, customary):
    layers, periods = np.array([top, 100, 3, 3, 1000, 20]), np.geomspace(1e-3, 1e4, 5)
    model = Model3D(MESH, np.broadcast_to(layers, MESH.shape))
    found = forward3d(model, SITES + np.array([0, 0, 50 * level]), periods, customary=customary)[:, 0]
    exact = layered_impedance(layers[level:], MESH.dz[level:], periods)
    expected = np.array([[0, 1], [-1, 0], [0, 0]]) * np.ones((5, 1, 1))
    found[:, :2] /= exact[:, None, None]
    np.testing.assert_allclose(found, expected, atol=1e-5)


@pytest.mark.parametrize(("strike", "period"), [("north", 0.1), ("east", 10.0)])
def test_a_2d_earth_agrees_with_the_2d_solver(strike, period):
    across, periods = np.array([-1500.0, -500, 0, 500, 2000]), np.array([period])
    layers = (flat.Layer(resistivity=100),)
    block = flat.Block(resistivity=5, left=-1000, right=1000, top=300, bottom=1000)
    stations = forward2d(flat.Model(stations=tuple(across), periods=tuple(periods), layers=layers, blocks=(block,)))
    te, tm = (np.transpose([tf.z[:, *at] for tf in stations]) for at in ((0, 1), (1, 0)))
    tipper = np.transpose([tf.tipper[:, 1] for tf in stations])

    axis = int(strike == "north")  # across the strike
    body = Box(resistivity=5, depth=(300, 1000), **{("north", "east")[axis]: (-1000, 1000)})
    earth, sites = Earth(layers=layers, blocks=(body,)), np.outer(across, np.eye(3)[axis])
    found = forward3d(model_on(earth, mesh_for(earth, sites, periods)), sites, periods)
    sign = 1 if axis else -1
    np.testing.assert_allclose(sign * found[..., 1 - axis, axis], te, rtol=0.02)
    np.testing.assert_allclose(sign * found[..., axis, 1 - axis], tm, rtol=0.02)
    np.testing.assert_allclose(found[..., 2, axis], tipper, atol=0.01)


@pytest.mark.parametrize(
    ("model", "responses", "period"),
    [("volcano.ws", "volcano.dat", 0.1), ("block2/m1.ws", "block2/fwd.dat", 10.0)],
)
def test_agrees_with_modem(data, model, responses, period):
    path = data / "modem" / responses
    stations = read_stations(path)
    at = list(stations[0].periods).index(period)
    z, tipper = np.array([tf.z[at] for tf in stations]), np.array([tf.tipper[at] for tf in stations])
    (found,) = forward3d(read_model(data / "modem" / model), read_sites(path), [period], customary=True)
    size = np.sqrt(np.abs(z[:, :1, 1:] * z[:, 1:, :1]))
    assert np.median(np.abs(found[:, :2] - z) / size, axis=0).max() < 0.01
    assert np.abs(found[:, 2] - tipper).max() < 0.01


def test_a_shallow_mesh_goes_on_for_ever(data):
    """At 1000 s the blocks are a sixteenth of a skin depth thick, so the phase is nearly the half-space's."""
    model, path = read_model(data / "modem/block2/m1.ws"), data / "modem/block2/de.dat"
    (found,) = forward3d(model, read_sites(path), [1000.0], customary=True)
    noisy, errors = np.swapaxes([(tf.z[-1], tf.z_err[-1]) for tf in read_stations(path)], 0, 1)
    assert np.sqrt(np.mean(np.abs((found[:, :2] - noisy) / errors) ** 2) / 2) < 1.1
    assert np.median(np.angle(np.linalg.det(found[:, :2]), deg=True)) / 2 == pytest.approx(45, abs=2)


def test_derivatives_match_finite_differences():
    resistivity, rng = rough(), np.random.default_rng(1)
    solution = pickle.loads(pickle.dumps(PeriodTask(Model3D(MESH, resistivity), SITES, 1.0, 1e-6))).solve()
    change = rng.normal(size=MESH.shape) * (resistivity < AIR)
    slope = (responses(resistivity * np.exp(0.01 * change)) - responses(resistivity * np.exp(-0.01 * change))) / 0.02
    np.testing.assert_allclose(solution.jvec(change), slope, rtol=5e-3)
    weights = (rng.normal(size=(*slope.shape, 2)) @ [1, 1j]) / np.abs(slope)
    assert np.sum(solution.jtvec(weights) * change) == pytest.approx(np.vdot(weights, slope).real, rel=5e-3)


@pytest.mark.parametrize("setting", ["MOST_CONTRAST", "_MOST_ITERATIONS"])
def test_the_solver_for_extreme_contrasts_agrees_and_takes_over(monkeypatch, setting):
    usual = responses(rough())
    monkeypatch.setattr(maxwell, setting, 1)
    monkeypatch.setattr(multigrid, "_DIRECT", 200)
    np.testing.assert_allclose(responses(rough()), usual, rtol=2e-3, atol=1e-4)


def test_extreme_contrasts_converge():
    model = Model3D(MESH, rough(3.0))
    assert model.contrast > 1e7
    found, tight = (responses(model.resistivity, tolerance)[:, [0, 1], [1, 0]] for tolerance in (1e-4, 1e-6))
    np.testing.assert_allclose(found, tight, rtol=0.01)


def test_a_site_outside_the_mesh_is_refused():
    with pytest.raises(SfericError, match=r"y = -1 m is outside the mesh.*origin"):
        PeriodTask(Model3D(MESH, rough()), np.array([[5000.0, -1, 0]]), 1.0).solve()
