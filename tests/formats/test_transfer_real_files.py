"""Real files of some twenty programs, against values from a separate parser."""

import csv
import io
import shutil

import numpy as np
import pytest

from mtcore.formats.registry import read_transfer_function
from mtcore.formats.transfer.edi import read_edi
from mtcore.formats.transfer.edi_writer import write_edi
from mtcore.formats.transfer.signs import flip_signs, suggested_flip
from tests.conftest import SHARED
from tests.corruption import assert_survives
from tests.tensors import apart

EXPECTED = SHARED / "edi" / "expected.csv"
ROWS = list(csv.DictReader(EXPECTED.read_text().splitlines())) if EXPECTED.exists() else []
FILES = list(dict.fromkeys(row["file"] for row in ROWS))


@pytest.mark.parametrize("name", FILES)
def test_every_expected_row(data, sferic, name):
    tf, run = read_transfer_function(data / "edi" / name), sferic("curves", data / "edi" / name, "--csv")
    printed = list(csv.DictReader(io.StringIO(run.out)))
    assert run.code == 0 and len(printed) == len(tf.periods) and (np.diff(tf.periods) >= 0).all()
    for row in (row for row in ROWS if row["file"] == name):
        want = {key: float(text or "nan") for key, text in row.items() if key not in ("file", "station", "mtpy_v2")}
        at = np.abs(np.log(tf.periods / want["period_s"])).argmin()
        got = {key: float(text or "nan") for key, text in printed[at].items() if key != "dimension"}
        assert (tf.station, len(tf.periods)) == (row["station"], want["n_periods"])
        position = [want[key] for key in ("lat", "lon", "elev")]
        assert [tf.latitude, tf.longitude, tf.elevation] == pytest.approx(position, abs=1e-6, nan_ok=True)
        for key in ("period_s", "rho_xy", "rho_yx"):
            assert got[key] == pytest.approx(want[key], rel=1e-5, nan_ok=True)
        assert got["skew"] == pytest.approx(want["swift_skew"], rel=1e-5, nan_ok=True)
        spans = {"phase_xy": 360, "phase_yx": 360, "pt_beta": 180, "pt_strike": 180, "swift_strike": 90}
        for key, span in spans.items():
            angle = want[key.replace("pt_strike", "pt_azimuth")]
            assert np.isnan(got[key]) if np.isnan(angle) else apart(got[key], angle, span) < 0.001
        tipper = [want[key] for key in ("tx_re", "tx_im", "ty_re", "ty_im")]
        # A tipper of zeros was never recorded.
        assert tf.tipper[at].view(float) == pytest.approx(tipper if any(tipper) else [np.nan] * 4, 1e-5, nan_ok=True)
        if "rho_phase_only" not in name:  # its errors come from those of the phase
            assert tf.z_err[at, 0, 1] == pytest.approx(want["zxy_sigma"], rel=1e-5, nan_ok=True)
        if row["rotation_deg"]:  # the table gives none for Z-files
            assert got["rotation"] == want["rotation_deg"]


@pytest.mark.parametrize("name", [name for name in FILES if "paralana" not in name])
def test_each_survives_being_written_as_edi(data, tmp_path, name):
    tf = read_transfer_function(data / "edi" / name)
    write_edi(tf, tmp_path / "a.edi")
    back = read_edi(tmp_path / "a.edi")
    assert (back.station, back.info, back.skewed_axes) == (tf.station, tf.info, tf.skewed_axes)
    for field in ("periods", "z", "z_err", "tipper", "tipper_err", "rotation", "tipper_rotation", "elevation"):
        np.testing.assert_allclose(getattr(back, field), getattr(tf, field), rtol=2e-6, err_msg=field)
    assert [back.latitude, back.longitude] == pytest.approx([tf.latitude, tf.longitude], abs=2e-8, nan_ok=True)


def test_spectra_give_what_other_programs_made_of_them(data):
    def read(name):
        return read_edi(data / f"edi/dialects/{name}.edi")

    ours, winglink = read("phoenix_15125A_spectra"), read("winglink_15125A_impedance")
    np.testing.assert_allclose(ours.z, winglink.z, rtol=1e-4)
    np.testing.assert_allclose(ours.tipper, winglink.tipper, atol=1e-5)
    ours, peer = read("geotools_spectra_rotspec107"), read("mt_metadata_from_spectra")
    for field in ("z", "z_err", "tipper", "tipper_err"):
        np.testing.assert_allclose(getattr(ours, field), getattr(peer, field), rtol=1e-5)


def test_errors_of_a_resistivity_file_are_those_of_its_phases(data):
    path = data / "edi/dialects/rho_phase_only.edi"
    stated = path.read_text().partition(">PHSXY.ERR")[2].partition("\n")[2].partition(">")[0].split()
    tf = read_edi(path)
    np.testing.assert_allclose(tf.phase_err[:, 0, 1], np.array(stated, float))
    assert np.isnan(tf.z[:, (0, 1), (0, 1)]).all()


@pytest.mark.parametrize(
    ("name", "flips"), [("dialects/stratagem.edi", ("ex", "ey")), ("other_formats/BP05.j", ("time",))]
)
def test_wrong_signs_are_named_and_left(data, name, flips):
    tf = read_transfer_function(data / "edi" / name)
    assert suggested_flip(tf) == flips and f"flip {','.join(flips)}" in tf.warnings[0]
    assert [finding.corrections[0].flip for finding in tf.findings if finding.code == "signs"] == [flips]
    mended = flip_signs(tf, flips)
    assert 0 < np.median(mended.phase[:, 0, 1]) < 90 and "phases" not in str(mended.warnings)


@pytest.mark.parametrize(
    "name",
    [
        "dialects/jones_kap130.edi",
        "dialects/geotools_spectra_rotspec107.edi",
        "dialects/rho_phase_only.edi",
        "other_formats/CAS04_no_variances.xml",
        "other_formats/PKD_272_00.zrr",
        "other_formats/BP05.j",
    ],
)
def test_damage_gives_data_or_our_own_error(data, tmp_path, name):
    path = tmp_path / name.rpartition("/")[2]
    shutil.copyfile(data / "edi" / name, path)
    assert assert_survives(path, read_transfer_function, count=32)["error"] > 0


@pytest.mark.parametrize(
    ("name", "suffix"),
    [("dialects/mtpy_zrot_empty.edi", "csv"), ("other_formats/PKD_272_00.zrr", "csv"), ("dialects/cgg.edi", "xlsx")],
)
def test_a_table_reads_back(data, sferic, tmp_path, name, suffix):
    tf, path = read_transfer_function(data / "edi" / name), tmp_path / f"a.{suffix}"
    assert sferic("convert", data / "edi" / name, "-o", path).code == 0
    if "zrot" in name:  # as an Indonesian spreadsheet saves it
        path.write_text(path.read_text().replace(",", ";").replace(".", ","))
    back = read_transfer_function(path)
    assert (back.station, back.skewed_axes) == (tf.station, tf.skewed_axes)
    for field in ("periods", "z", "z_err", "tipper", "tipper_err", "rotation", "latitude", "longitude", "elevation"):
        np.testing.assert_allclose(getattr(back, field), getattr(tf, field), rtol=1e-9, err_msg=field)
    if suffix == "csv":
        assert_survives(path, read_transfer_function, count=16)
