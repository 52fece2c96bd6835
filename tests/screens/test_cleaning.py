"""The demo's noisy stations, cleaned by keys alone, against the earth from which they were made."""

import numpy as np
import pytest

from mtcore.formats.registry import read_transfer_function
from mtcore.project.file import Project
from tests.driver import running


def misfit(folder, name):
    """The differences of Zxy and Zyx from the truth, as shares: their median, and what nine in ten stay within."""
    tf = read_transfer_function(folder / "edi" / f"{name}.edi")
    true = read_transfer_function(folder / "truth" / f"{name}.edi").at(tf.periods)
    shares = np.abs(tf.z[:, [0, 1], [1, 0]] / true.z[:, [0, 1], [1, 0]] - 1)
    assert np.isfinite(shares).all(axis=1).sum() >= 25
    return np.nanquantile(shares, [0.5, 0.9])


def is_close(folder, name):
    median, most = misfit(folder, name)
    return median < 0.02 and most < 0.06


def test_one_key_cleans_a_station_by_the_diagnosis(survey):
    with running(survey) as user:
        user.press("end", "up", "p")
    assert is_close(survey, "S09"), misfit(survey, "S09")


@pytest.mark.parametrize(("name", "step"), [("S03", "mains"), ("S06", "despike")])
@pytest.mark.long
def test_a_filter_that_the_user_adds_cleans_a_station_with_the_diagnosis_off(survey, name, step):
    Project(survey).change(name, auto_filters=False, auto_reject=False)
    with running(survey) as user:
        user.press("/"), user.type(name), user.press("enter", "p")
        assert not is_close(survey, name)
        user.press("4", "i"), user.type(step), user.press("enter", "enter", "p")
    assert is_close(survey, name), misfit(survey, name)


@pytest.mark.long
def test_noisy_spans_are_masked_in_the_editor_by_what_the_screen_shows(survey):
    Project(survey).change("S09", auto_filters=False, auto_reject=False)
    with running(survey) as user:
        user.press("]", "]", "]", "p")
        assert not is_close(survey, "S09")
        user.press("5", "enter", "g"), user.type("10"), user.press("enter", "home")
        rho = []
        while len(rho) < user.screen.split("\n")[-3].count("·"):
            rho.append(float(user.status.split()[3].replace("-", "nan")))
            user.press("right")
        # Noise from a near source only ever raises the resistivity.
        user.press("home")
        for noisy in ~(np.array(rho) < 2 * np.nanquantile(rho, 0.25)):
            user.press(*["*"] * bool(noisy), "right")
        user.press("p")
    assert is_close(survey, "S09"), misfit(survey, "S09")
