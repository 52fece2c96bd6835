"""Against the values that the samples' description lists, the vendor's CTS, and the model behind the series."""

import shutil
import struct
from datetime import UTC, datetime

import numpy as np
import pytest

from mtcore.errors import SfericError
from mtcore.formats.base import ReadOptions
from mtcore.formats.phoenix.calibration import read_calibration
from mtcore.formats.phoenix.tbl import encode_tbl, read_tbl
from mtcore.formats.registry import read, read_recording
from tests.corruption import assert_survives

START = datetime(2022, 1, 1, tzinfo=UTC).timestamp()
RECORD = 32 + 150 * 5 * 3


@pytest.fixture
def sample(data):
    return data / "timeseries" / "phoenix-mtu5a"


@pytest.fixture
def station(sample, tmp_path):
    """The table, the binary calibrations and the first two bursts of TS4."""
    folder = tmp_path / "station"
    folder.mkdir()
    for name in ("ModEM0.TBL", "4884.CLB", "MT8C9003.CLC"):
        shutil.copyfile(sample / name, folder / name)
    (folder / "ModEM0.TS4").write_bytes((sample / "ModEM0.TS4").read_bytes()[: 32 * RECORD])
    return folder


def edit(path, change):
    path.write_bytes(change(bytearray(path.read_bytes())))


def put(path, offset, new):
    edit(path, lambda data: data[:offset] + new + data[offset + len(new) :])


def retable(station, **entries):
    table = read_tbl(station / "ModEM0.TBL").entries | entries
    (station / "ModEM0.TBL").write_bytes(encode_tbl({k: v for k, v in table.items() if v is not None}))


def spans(recording):
    return [(run.start - START, run.end - START) for run in recording.runs]


def test_an_instrument_s_table(data):
    recording = read(data / "timeseries" / "phoenix-mtu5" / "1690C16C.TBL")
    assert (recording.station, recording.elevation) == ("10441W10", 1304)
    assert (recording.latitude, recording.longitude) == pytest.approx((41.006467, 104.008933), abs=1e-6)
    assert recording.details["first_record"] == datetime(2009, 12, 16, 7, 46, 52)
    ex, _, hx, hy, _ = recording.channels
    assert ex.scale == pytest.approx(-6.4 / 2**23 / 40 / 100 * 1e6)
    assert hx.scale == pytest.approx(6.4 / 2**23 / 12 / 0.233)
    assert hx.response.source == "MTU-1690.excerpt.clb + coil1693.clc"
    assert hy.response is None


@pytest.mark.parametrize(
    ("rate", "seconds", "first", "scan", "sums"),
    [
        (2400, 2, 300, [124, 33, -1186, -792, -79], [-115258, 10737, 2126111, 942981, -251011]),
        (150, 16, 0, [12, 14, -46, -177, 60], [-6491, 19816, 1014147, -131954, -208896]),
    ],
)
def test_bursts_and_counts(sample, rate, seconds, first, scan, sums):
    runs = read_recording(sample).runs_at(rate)
    assert [(run.start - START, run.n) for run in runs] == [(first + 600 * i, seconds * rate) for i in range(48)]
    assert runs[0].read(0, 1)[:, 0].tolist() == scan
    assert sum(run.read().sum(axis=1, dtype=float) for run in runs).tolist() == sums
    np.testing.assert_array_equal(runs[3].read(149, 1207), runs[3].read()[:, 149:1207])


def test_text_calibrations(data, tmp_path):
    folder = data / "timeseries" / "phoenix-mtu5"
    coil, box = read_calibration(folder / "coil1693.clc"), read_calibration(folder / "MTU-1690.excerpt.clb")
    assert (len(coil.frequencies), coil.nominal, coil.frequencies[0]) == (99, 1000, 317.6471)
    assert coil.values[0, 0] == pytest.approx(0.2848756 * np.exp(np.radians(-71.61626) * 1j))
    assert box.values.shape == (14, 5)
    assert box.values[-1, 4] == pytest.approx(2.934414e-3j)
    text = (folder / "coil1693.clc").read_text()
    (tmp_path / "tabs.clc").write_text(text.replace(",", "\t").replace(".", ","), "utf-16")
    np.testing.assert_array_equal(read_calibration(tmp_path / "tabs.clc").values, coil.values)
    (tmp_path / "blanks.clc").write_text("Coil\n1693\nCh Hz Mag Phase\n1 0.1 0.5 60\n1 10 1 0\n1 100 1 -90\n")
    assert read_calibration(tmp_path / "blanks.clc").values[:, 0] == pytest.approx([0.25 + 0.4330127j, 1, -1j])


def vendor_ratio(sample, recording):
    """Our Ex/Hy over the vendor's, at its frequencies."""
    rows = np.loadtxt(sample / "TEST0000.cts", delimiter=",", skiprows=1, usecols=range(12))
    rows = rows[np.abs(rows[:, 2]) > 1e-9]
    vendor = -1e3 * (rows[:, 2] + 1j * rows[:, 3]) / (rows[:, 8] + 1j * rows[:, 9])
    return rows[:, 0], recording.channels[0].response(rows[:, 0]) / recording.channels[3].response(rows[:, 0]) / vendor


def test_binary_calibrations_give_the_vendor_s_response(sample, station):
    f, ratio = vendor_ratio(sample, read_recording(station))
    assert np.abs(np.abs(ratio) - 1)[f < 700].max() < 0.003
    assert np.abs(np.angle(ratio, deg=True))[f < 700].max() < 0.3
    f, plain = vendor_ratio(sample, read_recording(station, ReadOptions(phoenix_contact=False)))
    assert np.abs(np.abs(plain) - 1)[f < 700].max() > 0.012


def test_the_contact_correction_needs_the_same_low_pass(sample, station):
    plain = vendor_ratio(sample, read_recording(station, ReadOptions(phoenix_contact=False)))[1]
    retable(station, EXR=2000)
    assert "2000 ohm" in read_recording(station).warnings[0]
    retable(station, LPFR=1)
    np.testing.assert_array_equal(vendor_ratio(sample, read_recording(station))[1], plain)


def test_where_calibrations_are_found(sample, station):
    def source():
        recording = read_recording(station / "ModEM0.TS4")
        return recording.channels[2].response and recording.channels[2].response.source, " ".join(recording.warnings)

    (station.parent / "Cal").mkdir()
    (station / "MT8C9003.CLC").rename(station.parent / "Cal" / "mt8c9003.clc")
    assert source() == ("4884.CLB + mt8c9003.clc", "")
    shutil.rmtree(station.parent / "Cal")
    assert source()[0] is None and "UNCALIBRATED" in source()[1] and "MT8C9003.CLC" in source()[1]
    shutil.copyfile(sample / "TEST0000.cts", station / "TEST0000.cts")
    assert source()[0] == "TEST0000.cts" and "named for another recording" in source()[1]
    retable(station, EXLN=100.0)
    assert source()[0] is None
    (station / "TEST0000.cts").rename(station / "modem0.CTS")
    assert source()[0] == "modem0.CTS" and "dipoles differ" in source()[1]
    retable(station, SNUM=1234)
    with pytest.raises(SfericError, match="is for box 4884, not 1234"):
        source()


def test_gaps_and_saturation_come_from_the_tags(station):
    put(station / "ModEM0.TS4", 20 * RECORD + 15, b"\x04")
    edit(station / "ModEM0.TS4", lambda data: data[: 5 * RECORD] + data[7 * RECORD :])
    recording = read_recording(station)
    assert spans(recording) == [(0, 5), (7, 16), (600, 616)]
    assert recording.runs[2].saturated == ((START + 604, START + 605),)
    assert recording.warnings == ()


def test_short_records_and_full_scale(station):
    def record(second, values):
        tag = bytes([second, 0, 0, 1, 1, 22, 6, 20]) + struct.pack("<HHBB3xBH", 4884, len(values), 5, 32, 3, 24000)
        return tag.ljust(32, b"\0") + b"".join(v.to_bytes(3, "little", signed=True) * 5 for v in values)

    (station / "ModEM0.TS2").write_bytes(record(1, [-(2**23), -1] * 1200) + record(1, [2**23 - 1, 1] * 1200))
    (run,) = read_recording(station).runs_at(24000)
    assert (run.start, run.n) == (START + 1, 4800)
    assert run.read(2398, 2402)[4].tolist() == [-(2**23), -1, 2**23 - 1, 1]


@pytest.mark.parametrize(
    ("change", "kept", "warning"),
    [
        (lambda d: d[:-100], [(0, 16), (600, 615)], "last record is cut off"),
        (lambda d: d[: 3 * RECORD + 99] + d[3 * RECORD + 100 :], [(0, 3), (5, 16), (600, 616)], "damaged"),
        (lambda d: d[: 3 * RECORD] + bytes(32) + d[3 * RECORD + 32 :], [(0, 3), (4, 16), (600, 616)], "damaged"),
        (lambda d: bytes(32) + d[32:], [(1, 16), (600, 616)], "damaged"),
        (lambda d: d[: 3 * RECORD + 5] + b"\x36" + d[3 * RECORD + 6 :], [(0, 3), (4, 16), (600, 616)], "damaged time"),
    ],
)
def test_damage_loses_only_its_records(station, change, kept, warning):
    edit(station / "ModEM0.TS4", change)
    recording = read_recording(station)
    assert spans(recording) == kept
    assert warning in recording.warnings[0]
    assert max(np.abs(run.read()).max() for run in recording.runs) < 1e5


def test_channels_in_another_order_and_the_flip(station):
    retable(station, CHEX=2, CHEY=1, CHHZ=0)
    recording = read_recording(station, ReadOptions(phoenix_flip=False))
    assert recording.names == ("ex", "ey", "hx", "hy")
    assert recording.runs[0].read(0, 1)[:, 0].tolist() == [14, 12, -46, -177]
    assert recording.channels[0].scale == -read_recording(station).channels[0].scale > 0


def test_a_series_without_its_table(station):
    (station / "ModEM0.TBL").unlink()
    with pytest.raises(SfericError, match=r"ModEM0\.TBL is missing"):
        read_recording(station)


@pytest.mark.parametrize("name", ["ModEM0.TBL", "ModEM0.TS4", "4884.CLB", "MT8C9003.CLC", "ModEM0.cts", "text.clc"])
def test_damaged_files(sample, station, name):
    if name == "ModEM0.cts":
        (station / name).write_bytes(b"".join((sample / "TEST0000.cts").read_bytes().splitlines(True)[:12]))
    if name == "text.clc":
        name = "MT8C9003.CLC"
        (station / name).write_bytes((sample.parent / "phoenix-mtu5" / "coil1693.clc").read_bytes()[:900])

    def read_all(path):
        recording = read_recording(station / "ModEM0.TBL")
        for channel in recording.channels:
            channel.gain(np.array([0.01, 1, 100]))
        assert all(np.isfinite(run.read()).all() for run in recording.runs)

    assert assert_survives(station / name, read_all, count=24, header=160)["data"]
