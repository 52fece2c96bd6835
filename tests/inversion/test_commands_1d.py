import json
from dataclasses import replace

import numpy as np
import pytest

from mtcore.tensor.rotation import rotate
from tests.earths import columns_of
from tests.shifted_earths import LAYERS, layered, shifted_by, sounding_table


def half_space(name="A", **values):
    """Zxy sees 100 ohm m and Zyx 400."""
    tf = layered(name, [100], [], **values)
    return replace(tf, z=tf.z * [[1], [2]])


@pytest.mark.parametrize(("flags", "rho"), [([], 200), (["--mode", "te"], 100), (["--mode", "tm"], 400)])
def test_the_fixed_command_writes_the_fixed_files(sferic, edis, tmp_path, flags, rho):
    done = sferic("invert1d", *edis([half_space()]), *flags, "-o", tmp_path / "out")
    model, fit = (columns_of(tmp_path / "out" / name) for name in ("model.csv", "fit.csv"))
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert (done.code, done.err, list(model)[:2]) == (0, "", ["top_m", "resistivity_ohm_m"])
    assert model["top_m"][0] == 0
    assert np.r_[model["resistivity_ohm_m"], fit["rho_predicted"]] == pytest.approx(rho, rel=1e-4)
    assert fit["phase_predicted"] == pytest.approx(45)
    assert (summary["rms"] < 0.01, summary["iterations"], summary["stopped_because"]) == (
        True,
        0,
        "target misfit reached",
    )


def test_a_sounding_gives_the_shift_and_the_true_layers(sferic, edis, tmp_path):
    (file,) = edis(shifted_by([layered("A", *LAYERS)], [[0.3, 0.3]]))
    sounding = sounding_table(tmp_path / "A.csv", loop_m=300)
    assert sferic("invert1d", file, "--tdem", sounding, "--layers", 3, "-o", tmp_path / "out").code == 0
    model = columns_of(tmp_path / "out" / "model.csv")
    assert model["resistivity_ohm_m"] == pytest.approx(LAYERS[0], rel=0.02)
    assert model["top_m"] == pytest.approx([0, 150, 750], rel=0.02)
    assert json.loads((tmp_path / "out" / "summary.json").read_text())["static_shift_decades"] == pytest.approx(
        0.3, abs=0.01
    )


def test_a_line_is_stitched_without_the_station_that_cannot_be_inverted(sferic, edis, tmp_path):
    stations = [layered(f"R{rho}", [rho], [], latitude=0, longitude=rho / 1000) for rho in (30, 10, 20)]
    stations[2] = replace(stations[2], z=stations[2].z.conj())
    done = sferic("invert1d", *edis(stations), "--layers", 1, "-o", tmp_path / "out")
    section = columns_of(tmp_path / "out" / "section.csv")
    assert (done.code, "R20: 25 of 25 det phases are out of quadrant" in done.err) == (0, True)
    assert section["resistivity_ohm_m"] == pytest.approx([10, 30], rel=1e-4)
    assert section["distance_m"] == pytest.approx([0, 0.02 * 111_319.5], abs=1)


def test_a_project_gives_the_masks_the_rotation_and_the_shifts(sferic, line):
    (tf,) = shifted_by([half_space(rotation=30)], [[0.5, 0]])
    tf.z[8] *= 3
    project = line([rotate(tf, 0)])
    project.edit(
        {
            ("inversion", "layered"): {"mode": "te", "layers": 1},
            ("tensor", "angle"): 30,
            ("statics", "shifts", "A"): {"xy": 0.5, "axes": 30},
            ("stations", "A", "masks"): [{"shortest": 0.06, "longest": 0.08}],
        }
    )
    assert sferic("invert1d", project.folder, "--station", "A").code == 0
    folder = project.folder / "results" / "invert1d" / "A"
    assert columns_of(folder / "model.csv")["resistivity_ohm_m"] == pytest.approx([100], rel=1e-4)
    assert len(columns_of(folder / "fit.csv")["period_s"]) == 24
    refused = sferic("invert1d", project.folder, "--mode", "tm")
    assert (refused.code, "[inversion.layered]" in refused.err) == (2, True)


def test_bad_input_gets_one_line_and_writes_nothing(sferic, edis, tmp_path):
    (file,) = edis([half_space().take([0, 1])])
    done = sferic("invert1d", file, "-o", tmp_path / "out")
    assert (done.code, done.err.count("\n"), (tmp_path / "out").exists()) == (1, 1, False)
    assert f"{file.name}: A: det has 2 usable periods" in done.err
    assert sferic("invert1d", file, "--mode", "xx", "-o", tmp_path / "out").code == 2
    assert sferic("invert1d", file).code == 2
