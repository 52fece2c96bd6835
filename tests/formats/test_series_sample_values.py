"""The values published with the time series samples that no reader's own tests hold."""

import numpy as np
import pytest

from mtcore.formats.base import ReadOptions
from mtcore.formats.phoenix.calibration import _HEADER, _row_type
from mtcore.formats.registry import read_recording, read_transfer_function

DOLIANI = {
    2.33: (153.5, -145.0, 104.7, 51.6),
    4.57: (151.9, -137.4, 73.1, 52.8),
    9.85: (149.4, -130.8, 64.6, 48.9),
    21.33: (138.6, -127.8, 71.5, 42.5),
    42.67: (121.2, -129.6, 88.9, 38.5),
    85.33: (115.3, -136.4, 106.3, 39.9),
}
HARTLAND = {256: (31.6, -130.5, 19.8, 34.2), 1024: (28.4, -126.5, 37.9, 33.2)}


@pytest.fixture
def series(data):
    return data / "timeseries"


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("doliani-1997/reference/d05l1_1.zss", DOLIANI),
        ("hartland-leitrim/EHADBHAD_s.j", HARTLAND),
        ("hartland-leitrim/ELEIBLEI_s.j", {960: (4.0, -132.6, 15.1, 33.5)}),
    ],
)
def test_the_references(series, name, rows):
    tf = read_transfer_function(series / name)
    for period, expected in rows.items():
        at = np.abs(tf.periods - period).argmin()
        found = tf.rho[at, 0, 1], tf.phase[at, 0, 1], tf.rho[at, 1, 0], tf.phase[at, 1, 0]
        assert tf.periods[at] == pytest.approx(period, abs=0.005) and found == pytest.approx(expected, abs=0.05)


def test_text_series(series):
    assert read_recording(series / "doliani-1997").runs[0].read(0, 1)[:, 0].tolist() == [-96, -223, -130, -688, 1162]
    (run,) = read_recording(next(series.glob("adelaide-noisy/BP03_*.ex"))).runs
    assert (run.start, run.rate, run.n) == (1368413259, 10, 92010)
    for storm, count in {"24-26_05_2013": 4320, "11-13_09_2014": 4320, "17-18_03_2015": 2880}.items():
        path = series / "hartland-leitrim" / storm / "HADEx.txt"
        assert read_recording(path, ReadOptions(rate=1 / 60)).runs[0].n == count


def test_phoenix_calibrations(series):
    folder = series / "phoenix-mtu5a"
    for name, channels, rows in (("4884.CLB", 5, 249), ("MT8C9003.CLC", 1, 62)):  # the reader keeps only some
        assert (folder / name).stat().st_size == _HEADER + rows * _row_type(channels).itemsize
    ex, _, _, hy, _ = read_recording(folder, ReadOptions(calibration=str(folder / "TEST0000.cts"))).channels
    # The CTS is per V/m and per tesla, and E is negated.
    f = np.array([0.1])
    assert (ex.gain(f) / hy.gain(f))[0] == pytest.approx(-1e3 * (6.197 - 19.47j) / (1.763e6 + 2.25e5j), rel=1e-3)
    assert len(read_transfer_function(folder / "other-site_14-IEB0537A_spectra.edi").periods) == 80
