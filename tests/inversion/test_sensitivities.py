import numpy as np
import pytest

from mtcore.inversion.mesh import Mesh, graded_edges
from mtcore.inversion.simulation import Simulation, solved_periods


@pytest.fixture(scope="module")
def case():
    """A rough earth under a hill, a direction in it, and the responses' central difference along that."""
    rng = np.random.default_rng(0)
    y = graded_edges([-2e4, 2e4], [-500, 600], 200, 1.8)
    mesh = Mesh(y, np.r_[0, np.geomspace(30, 2e4, 10)], 200 * np.exp(-((y / 900) ** 2)))
    simulation = Simulation(mesh, np.array([-500.0, 30, 600]), np.array([0.01, 3]))
    model, step = 3 + rng.standard_normal(mesh.shape), rng.standard_normal(mesh.shape)
    up, down = (simulation.responses(np.exp(model + size * step)) for size in (1e-4, -1e-4))
    return simulation, np.exp(model), step, (up - down) / 2e-4


def test_the_jacobian_matches_finite_differences(case):
    simulation, resistivity, step, expected = case
    assert (simulation.jacobian(resistivity)[1] @ step.ravel()) @ [1, 1j] == pytest.approx(expected, abs=2e-6)


def test_the_directional_derivative_matches_finite_differences(case):
    simulation, resistivity, step, expected = case
    assert simulation.linearised(resistivity).change(step) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("component", range(3))
def test_the_adjoint_gradient_matches_finite_differences(case, component):
    simulation, resistivity, step, expected = case
    weights = np.zeros(expected.shape, complex)
    weights[..., component] = np.random.default_rng(1).standard_normal((2, 3, 2)) @ [1, 1j]
    gradient = simulation.linearised(resistivity).gradient(weights)
    assert gradient @ step.ravel() == pytest.approx(np.vdot(weights, expected).real, rel=1e-5)


def test_dense_periods_are_interpolated_and_sparse_ones_are_solved():
    dense = np.geomspace(0.01, 100, 81)
    solved, weights = solved_periods(dense, 4)
    assert len(solved) == 17
    assert weights @ np.sin(np.log(solved)) == pytest.approx(np.sin(np.log(dense)), abs=0.005)
    assert solved_periods(np.array([10, 0.1, 10]), 4)[0].tolist() == [0.1, 10]
