import csv
import json
import shutil

import numpy as np
import pytest

from mtcore.formats.base import ReadOptions
from mtcore.formats.registry import read_recording


@pytest.fixture
def phoenix(data, tmp_path):
    """The first burst at each rate."""
    sample, folder = data / "timeseries" / "phoenix-mtu5a", tmp_path / "raw"
    folder.mkdir()
    for name in ("ModEM0.TBL", "4884.CLB", "MT8C9003.CLC"):
        shutil.copyfile(sample / name, folder / name)
    for name, size in (("ModEM0.TS3", 2 * 36032), ("ModEM0.TS4", 16 * 2282)):
        (folder / name).write_bytes((sample / name).read_bytes()[:size])
    return folder


def facts(sferic, *arguments):
    result = sferic("info", *arguments, "--json")
    assert result.code == 0, result.err
    return json.loads(result.out)


def test_info_of_a_station(sferic, phoenix):
    found = facts(sferic, phoenix)
    assert (found["format"], found["station"], found["start"]) == (
        "Phoenix MTU-5/5A",
        "ModEM0",
        "2022-01-01T00:00:00+00:00",
    )
    assert (found["latitude"], found["longitude"]) == pytest.approx((41 + 12.004 / 60, 116 + 34.395 / 60))
    assert [(rate["rate_hz"], rate["samples"]) for rate in found["rates"]] == [(2400, 4800), (150, 2400)]
    assert "4884.CLB + MT8C9003.CLC" in sferic("info", phoenix / "ModEM0.TS3").out


def test_info_of_a_table_a_bare_array_and_a_folder(sferic, data):
    assert facts(sferic, data / "timeseries" / "phoenix-mtu5" / "1690C16C.TBL")["station"] == "10441W10"
    bare = facts(sferic, data / "emtf" / "test1.asc")
    assert (bare["format"], bare["columns"], bare["samples"], bare["latitude"]) == ("text columns", 5, 40000, None)
    listed = facts(sferic, data / "timeseries" / "hartland-leitrim" / "22-23_06_2015")["files"]
    assert [file["path"] for file in listed] == ["CLFBx.txt", "HADEx.txt", "LEIEx.txt"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (bytes(range(256)), "not in a format"),
        (b"PK\x03\x04cut", "workbook"),
        (b"a,b\n1,2\n", "columns a, b"),
    ],
)
def test_what_cannot_be_read_gets_one_line(sferic, tmp_path, content, cause):
    (tmp_path / "file.dat").write_bytes(content)
    result = sferic("info", tmp_path / "file.dat")
    assert (result.code, result.out, result.err.count("\n")) == (1, "", 1)
    assert "file.dat" in result.err and cause in result.err


def test_csv_holds_the_nominal_fields_of_one_file(sferic, phoenix, tmp_path):
    assert sferic("convert", phoenix / "ModEM0.TS4", "-o", tmp_path / "out.csv").code == 0
    _, first, *rest = csv.reader((tmp_path / "out.csv").read_text().splitlines())
    assert (first[0], len(rest)) == ("2022-01-01T00:00:00.000000Z", 2399)
    volts = np.array([12, 14, -46, -177, 60]) * 2.45 / 2**23
    assert np.array(first[1:], float) == pytest.approx([*(-volts[:2] / 50 * 1e6), *(volts[2:] / 0.233 / 0.1)])


@pytest.mark.parametrize(("name", "flags"), [("out.csv", []), ("out.csv", ["--counts"]), ("out.npy", [])])
def test_a_converted_series_keeps_its_calibration(sferic, phoenix, tmp_path, name, flags):
    assert sferic("convert", phoenix, "-o", tmp_path / name, *flags).code == 0
    raw, bare = read_recording(phoenix), ReadOptions(rate=150, channels=("ex", "ey", "hx", "hy", "hz"))
    back = read_recording(tmp_path / name, bare)
    assert back.rates == ((2400, 150) if name == "out.csv" else (150,))

    def spectra(recording):
        f = np.fft.rfftfreq(2400, 1 / 150)[1:]
        return np.fft.rfft(recording.runs_at(150)[0].read().astype(float))[:, 1:] / [
            c.gain(f) for c in recording.channels
        ]

    np.testing.assert_allclose(spectra(back), spectra(raw), rtol=1e-3)
    if name == "out.csv":
        (tmp_path / "out.csv.response.csv").unlink()
        assert "UNCALIBRATED" in read_recording(tmp_path / name).warnings[0]
    else:
        assert np.load(tmp_path / "out_2400Hz.npy").shape == (5, 4800)


def test_an_earlier_response_does_not_outlive_its_series(sferic, phoenix, tmp_path):
    np.save(tmp_path / "in.npy", np.arange(40.0).reshape(2, 20))
    sferic("convert", phoenix, "-o", tmp_path / "out.csv")
    sferic("convert", tmp_path / "in.npy", "--rate", 4, "--channels", "-ex,hy", "-o", tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_text().startswith("time (s),ex (mV/km),hy (nT)\n0.0,-0,20\n0.25,-1,21\n")
    assert not (tmp_path / "out.csv.response.csv").exists()


def test_raw_data_are_never_written_to(sferic, tmp_path):
    for name in ("A_ex.csv", "A_hy.csv"):
        (tmp_path / name).write_text("1\n2\n3\n")
    result = sferic("convert", tmp_path / "A_ex.csv", "--rate", 1, "-o", tmp_path / "A_hy.csv")
    assert (result.code, (tmp_path / "A_hy.csv").read_text()) == (1, "1\n2\n3\n")
