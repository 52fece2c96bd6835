"""Stations and Curves at both sizes. What the estimator would give is fixed here, so that tuning it moves nothing."""

from types import SimpleNamespace

import numpy as np
import pytest

from mtcore.project.file import Project
from mtcore.workflows.stations.overview import Standing
from tests.driver import running
from tests.small_surveys import PERIODS, START, curves, imported, recorded
from tui.widgets.look import Look

SIZES = [(80, 24), (200, 60)]
STANDINGS = {
    "A1": Standing("out of date", "C", "errors over 5% at 9 of 21 periods", (("ex looks reversed", True),)),
    "A2": Standing("accepted", "A", "100% of periods are clean"),
    "A10": Standing("processed", "B", "missing at 4 of 21 periods"),
    "FAR": Standing("new"),
    "E1": Standing("imported", "A", "100% of periods are clean"),
}
RHO, PHASE = 30 * 8 ** np.cos(1.4 * np.log10(PERIODS) + 2.5), 46 + 25 * np.sin(1.4 * np.log10(PERIODS) + 2.5)


@pytest.fixture(autouse=True)
def fixed(monkeypatch):
    tf, start = curves("E1", RHO, PHASE), START + 360 * np.arange(20)
    off = np.where((start > START + 1500) & (start < START + 2600), 2.5 - 2j, 1 + 0.06 * np.sin(np.arange(20)))
    partials = [
        SimpleNamespace(
            period=period,
            start=start,
            end=start + 360,
            z=z * off[:, None, None],
            z_err=0.1 * np.abs(z * off[:, None, None]),
            coherence=0.95 / np.abs(off[:, None]) ** 0.3 * [1, 0.9, 0.5],
            weight=np.full((20, 3), 0.05),
        )
        for period, z in zip(PERIODS.tolist(), tf.z, strict=True)
    ]
    estimate = SimpleNamespace(tf=tf, partials=partials)
    base = SimpleNamespace(serial=0, result=SimpleNamespace(tf=tf, estimate=estimate), restack=lambda *_: estimate)
    monkeypatch.setattr("mtcore.workflows.stations.editing.unedited_result", lambda *_: base)
    monkeypatch.setattr("mtcore.workflows.stations.overview.standing_of", lambda project, name, known: STANDINGS[name])
    monkeypatch.setattr("tui.session.session.transfer_function", lambda *_, **__: tf)


@pytest.mark.parametrize("size", SIZES)
def test_stations(tmp_path, size):
    project = Project(recorded(tmp_path / "survey"))
    project.edit({("defaults", "remote"): "FAR", ("stations", "A1", "note"): "beside a fence"})
    with running(project, size) as user:
        user.press("down", "space", "up")
        for name in ("table", "locations", "timeline"):
            user.snapshot(f"workbench-{name}")
            user.press("tab")


@pytest.mark.parametrize("size", SIZES)
def test_curves(tmp_path, size):
    with running(imported(tmp_path / "survey", ["E1"]), size) as user:
        user.press("5", "right", "right", "space", "left", "left")
        user.snapshot("workbench-curves")
        user.press("enter", "n", "space", "right")
        user.snapshot("workbench-editor")
        user.press("escape")
        for name in ("elements", "tipper", "coherence"):
            user.press("t")
            user.snapshot(f"workbench-{name}")


def test_ascii_without_colour(tmp_path):
    with running(imported(tmp_path / "survey", ["E1"]), look=Look(True, 0)) as user:
        assert user.press("5", "enter", "n", "space", "right").isascii()
        user.snapshot("workbench-editor-ascii")
