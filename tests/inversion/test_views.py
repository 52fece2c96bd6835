import json
import re
import threading

import numpy as np
import pytest

from mtcore.inversion.gauss_newton import gauss_newton
from mtcore.project.file import Project
from mtcore.workflows.curves.corrected import statics_of
from mtcore.workflows.inversion import inversion_of
from tests.driver import running
from tests.earths import columns_of, small_line
from tests.shifted_earths import LAYERS, layered, shifted_by, sounding_table

SIZES = [(80, 24), (200, 60)]


def number(pattern, screen):
    return float(re.search(pattern.replace("#", r"([-+]?[\d.]+)"), screen)[1])


def stored(project):
    return inversion_of(Project(project.folder))


@pytest.mark.parametrize("size", SIZES)
def test_the_views_of_two_runs(line, size):
    project = line(small_line(elevations=(0, 40, 90, 120, 100)))
    with running(project, size) as user:
        assert "has not been run" in user.open(9, "Section")
        assert "The results are in results/invert2d/main" in user.press("p")
        user.press("left")
        user.snapshot("inversion-section")
        for name, keys in (("misfit", []), ("fit", ["right"]), ("residuals", ["down", "c"])):
            user.open(9, name), user.press(*keys)
            user.snapshot(f"inversion-{name}")
        assert "only one run" in user.open(9, "Two runs")
        user.press("i", "enter", "down", "right", "enter", "p", "right")
        assert {name: run.mode for name, run in stored(project).runs.items()} == {"main": "both", "run2": "te"}
        user.snapshot("inversion-two-runs")
        user.open(9, "Stitched")
        user.snapshot("inversion-stitched")


def test_a_cancelled_run_resumes_and_the_cursor_reads_the_section(line, monkeypatch):
    project, steps, held = line(), [], threading.Event()

    def step(problem, state, **options):
        steps.append(state.iterations)
        if len(steps) == 2:
            held.wait(60)
        return gauss_newton(problem, state, **options)

    monkeypatch.setattr("mtcore.inversion.invert2d.gauss_newton", step)
    with running(project) as user:
        user.open(9, "Section")
        user.press("p", wait=False)
        assert "RMS misfit" in user.until("iteration 1, strike 0°, unfinished")
        user.press("escape", wait=False)
        held.set()
        assert "unfinished" in user.press()
    with running(project) as user:
        user.open(9, "Section")
        assert "unfinished" not in user.press("p")
        summary = json.loads((project.folder / "results/invert2d/main/summary.json").read_text())
        assert (steps.count(0), steps[-1] + 1, summary["reached_target"]) == (1, summary["iterations"], True)
        assert number("# Ω·m at", user.press(*["left"] * 5)) < 15
        assert number("# Ω·m at", user.press("pagedown")) > 50
        assert "(unresolved)" in user.press(*["-"] * 10)
        user.press("x", "enter")
        assert (project.folder / "results/Models-Section.png").read_bytes()[1:4] == b"PNG"
        project.edit({("statics", "shifts", "S02"): {"xy": 0.2}})
        assert "out of date" in user.look_at_disk()
        assert "out of date" in user.press("tab") and all("out of date" in user.press("t") for _ in range(3))


def test_a_refused_run_says_why(line):
    with running(line(small_line()[:2])) as user:
        user.open(9, "Section")
        assert "at least three stations" in " ".join(user.press("p").split())


@pytest.mark.parametrize("size", SIZES)
def test_layers_are_edited_fitted_and_written(line, size):
    project = line([layered("A", *LAYERS)])
    with running(project, size) as user:
        assert "A det, Occam" in user.open(9, "Layers")
        user.snapshot("inversion-occam")
        user.press("enter", "ctrl+u")
        user.type("100 5 40")
        user.press("down", "ctrl+u")
        assert "edited layers: RMS 0.00" in user.type("150 600")
        assert number("RMS #", user.press("enter", "down", "right", "right", "right", ">")) > 1
        assert stored(project).models["A"].resistivities == pytest.approx((100, 5 * 10**0.15, 40), rel=0.005)
        assert "3 layers: RMS 0.00" in user.press("A")
        user.snapshot("inversion-layers")
        user.press("p")
        model = columns_of(project.folder / "results/invert1d/A/model.csv")
        assert np.r_[model["resistivity_ohm_m"], model["top_m"]] == pytest.approx([100, 5, 40, 0, 150, 750], rel=1e-3)
        assert "A xy, Occam" in user.press("backspace", "c")
        assert (stored(project).models, stored(project).layered.mode) == ({}, "te")


def test_the_shift_of_a_joint_inversion_is_stored(line):
    project = line(shifted_by([layered("A", *LAYERS)], [[-0.3, -0.3]]))
    sounding_table(project.folder / "tdem" / "A.csv", loop_m=300)
    project.edit({("statics", "soundings", "A"): {"path": "tdem/A.csv"}, ("inversion", "layered", "soundings"): True})
    with running(project) as user:
        assert "TDEM at 5t" in user.open(9, "Layers")
        user.press("T")
    shift = statics_of(Project(project.folder)).shifts["A"]
    assert (shift.xy, shift.yx) == pytest.approx((-0.3, -0.3), abs=0.04)


def test_a_forward_model_is_written_edited_and_computed(line):
    project = line()
    with running(project) as user:
        assert "no model yet" in user.open(9, "Forward")
        assert "p computes it" in user.press("e", "enter")
        model = project.folder / stored(project).forward
        model.write_text(model.read_text().partition("[[blocks]]")[0] + "[[layers]]\ntop = 300\nresistivity = 25\n")
        assert "Wrote 5 EDIs" in user.press("p")
        assert "25 Ω·m at" in user.press("left")
        user.snapshot("inversion-forward")
