"""The fit behind D+, against SciPy's, which clean data must not have to import."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import nnls

from mtcore.estimation.nonnegative import nonnegative_fit


@pytest.mark.parametrize("seed", range(4))
def test_the_misfit_is_as_low_as_scipy_s_on_columns_that_are_nearly_alike(seed):
    rng = np.random.default_rng(seed)
    matrix = 1 / (1 + np.outer(np.geomspace(1e-3, 1e3, 60), np.geomspace(1e-4, 1e4, 70)))
    matrix /= np.linalg.norm(matrix, axis=0)
    data = matrix @ rng.random(70) * (1 + 0.05 * rng.normal(size=60))
    for start in (None, rng.random(70)):
        amounts = nonnegative_fit(matrix, data, start)
        assert (amounts >= 0).all()
        assert np.linalg.norm(matrix @ amounts - data) == pytest.approx(nnls(matrix, data, maxiter=5000)[1], rel=1e-4)


def test_clean_data_are_processed_without_scipy():
    script = """
import sys
from tests import noise_cases as cases
cases.processed(*cases.make("remote", 1 << 14))
print("scipy" in sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, cwd=Path(__file__).parents[2])
    assert done.stdout == "False\n", done.stderr
