"""Default processing from the command line, against other programs' results and true models."""

import shutil

import numpy as np
import pytest

from mtcore.formats.registry import read_transfer_function
from tests import references


@pytest.fixture
def processed(sferic, tmp_path):
    def run(*arguments):
        done = sferic("process", *arguments, "-o", tmp_path / "out.edi")
        assert done.code == 0, done.err
        return read_transfer_function(tmp_path / "out.edi")

    return run


def assert_within(found, percent, degrees):
    assert (found[0] <= percent).all() and (found[1] <= degrees).all(), found


def test_doliani_matches_emtf(data, processed):
    folder = data / "timeseries/doliani-1997"
    layout = ("--rate", 2, "--channels", "ex,ey,hx,hy,hz", "--calibration", folder / "d05l1_response.csv")
    tf = processed(folder / "d05l1_counts.txt", *layout)
    periods, z, tipper = references.emtf(folder / "reference/d05l1_1.zss")
    assert_within(references.differences(tf, periods, z, 2.3, 137), 4, 1)
    band = (periods > 2.3) & (periods < 137)
    assert np.median(np.abs(tf.at(periods[band]).tipper - tipper[band])) < 0.02


@pytest.mark.parametrize("calibrations", [("4884.CLB", "MT8C9003.CLC"), ("TEST0000.cts",)])
def test_phoenix_gives_the_true_model(data, processed, tmp_path, calibrations):
    source = data / "timeseries/phoenix-mtu5a"
    for name in ("ModEM0.TBL", "ModEM0.TS3", "ModEM0.TS4", *calibrations):
        shutil.copy(source / name, tmp_path)
    tf = processed(tmp_path / "ModEM0.TBL")
    assert "UNCALIBRATED" not in tf.info
    # The sample's TS4 is faulty, and that must not pass for good.
    assert "2400 Hz and 150 Hz do not meet" in tf.info and "Quality: B" in tf.info
    true = np.loadtxt(source / "ModEM0_true_response.csv", delimiter=",", skiprows=1)
    z = true[:, 1:9].copy().view(complex).reshape(-1, 2, 2)
    for low, high in ((0.44, 5.8), (50, 700)):
        assert_within(references.differences(tf, true[:, 0], z, 1 / high, 1 / low), 3, 1)


def storm(data, tmp_path, name, site):
    folder, path = data / "timeseries/hartland-leitrim" / name, tmp_path / f"{site}{name}.txt"
    np.savetxt(path, np.transpose([np.loadtxt(folder / f"{site}{c}.txt") for c in ("Ex", "Ey", "Bx", "By")]))
    return path


@pytest.mark.parametrize(
    ("site", "storms"),
    [
        ("HAD", ["24-26_05_2013", "11-13_09_2014", "17-18_03_2015", "22-23_06_2015"]),
        ("HAD", ["24-26_05_2013"]),
        ("HAD", ["11-13_09_2014"]),
        ("LEI", ["17-18_03_2015", "22-23_06_2015"]),
    ],
)
def test_storms_match_birrp(data, processed, tmp_path, site, storms):
    first, *others = (storm(data, tmp_path, name, site) for name in storms)
    more = [word for path in others for word in ("--also", path)]
    tf = processed(first, *more, "--rate", 1 / 60, "--channels", "ex,ey,hx,hy")
    periods, z = references.birrp(data / f"timeseries/hartland-leitrim/E{site}B{site}_s.j")
    assert_within(references.differences(tf, periods, z, 240, 4100), 12, 4)


def test_the_remote_gives_the_half_space(data, processed):
    layout = ("--rate", 1, "--channels", "hx,hy,hz,-ex,-ey")
    tf = processed(data / "emtf/test1.asc", "--remote", data / "emtf/test2.asc", *layout)
    band = (tf.periods >= 4.6) & (tf.periods <= 1500)
    assert band.sum() >= 6 * np.log10(1500 / 4.6) and tf.periods[band][-1] > 1000
    assert_within(references.differences(tf, tf.periods, references.half_space(tf.periods), 4.6, 1500), 1.5, 0.4)
    assert np.median(np.abs(tf.tipper[band] - [0.25, 0.25j])) < 0.005


def test_a_recording_without_signal_is_not_called_good(data, processed):
    tf = processed(next((data / "timeseries/adelaide-noisy").glob("BP02_*.ex")))
    assert "Quality: C" in tf.info or "Quality: D" in tf.info
