import csv

import numpy as np
import pytest
from scipy import signal

from tests import burst_survey

BARE = ("--rate", "200", "--channels", "ex,ey,hx,hy")


@pytest.fixture
def array(tmp_path):
    """100 s with 50 Hz on ex, and a spike on hx at 61.5 s."""
    data = np.random.default_rng(0).normal(size=(4, 20_000))
    data[0] += 10 * np.sin(2 * np.pi * 50 * np.arange(20_000) / 200 + 1)
    data[2, 12_300] = 500
    np.save(tmp_path / "site.npy", data)
    return tmp_path / "site.npy", data


def numbers(path, panel, series, *columns):
    with path.open(encoding="utf-8-sig") as file:
        rows = [row for row in csv.DictReader(file) if row["panel"].startswith(panel) and row["series"] == series]
    return [np.array([float(row[column] or "nan") for row in rows]) for column in columns]


def test_series_prints_a_plot_and_lists_suspects(sferic, array):
    plot = sferic("series", array[0], *BARE, "--only", "hx", "--ascii")
    assert plot.code == 0 and plot.out.isascii() and "hx (nT)" in plot.out and "ex (" not in plot.out
    [_, line] = sferic("series", array[0], *BARE, "--suspects").out.splitlines()
    assert "00:01:00" in line and "00:01:02" in line and "hx" in line


def test_series_writes_the_samples_of_a_short_time(sferic, array, tmp_path):
    out = tmp_path / "series.csv"
    assert sferic("series", array[0], *BARE, "--start", "00:01:01", "--end", "+1s", "-o", out).code == 0
    np.testing.assert_allclose(numbers(out, "hx", "raw", "y")[0], array[1][2, 12_200:12_400], rtol=1e-6)


def test_power_is_scipys_and_the_notch_shows_after(sferic, array, tmp_path):
    out = tmp_path / "power.csv"
    assert sferic("spectra", array[0], *BARE, "--filter", "notch", "--window", "1024", "-o", out).code == 0
    (f, before), [after] = numbers(out, "ex", "before", "x", "y"), numbers(out, "ex", "after", "y")
    np.testing.assert_allclose(before, signal.welch(array[1][0], 200, nperseg=1024, detrend="linear")[1][2:-1], 1e-5)
    assert f[before.argmax()] == 50 and after[before.argmax()] < 1e-3 * before.max()


def test_a_response_table_gives_physical_units(sferic, array, tmp_path):
    """Every channel records 40 counts for each physical unit."""
    header = "freq_hz," + ",".join(f"{name}_re,{name}_im" for name in BARE[3].split(","))
    (table := tmp_path / "response.csv").write_text(f"{header}\n0.001{',40,0' * 4}\n100{',40,0' * 4}\n")
    for command in ("series", "spectra"):
        assert sferic(command, array[0], *BARE, "--calibration", table, "-o", tmp_path / f"{command}.csv").code == 0
    assert numbers(tmp_path / "series.csv", "hx (nT)", "raw", "high")[0].max() == pytest.approx(500 / 40)
    [density] = numbers(tmp_path / "spectra.csv", "ey, (mV/km)²/Hz", "before", "y")
    assert density.mean() == pytest.approx(1 / 100 / 40**2, rel=0.03)


def test_the_response_of_a_delay_line_is_a_sine(sferic, array, tmp_path):
    sferic("spectra", array[0], *BARE, "--kind", "response", "--filter", "delay", "-o", tmp_path / "gain.csv")
    f, decibels = numbers(tmp_path / "gain.csv", "Response", "", "x", "y")
    np.testing.assert_allclose(10 ** (decibels / 20), 2 * np.abs(np.sin(np.pi * f / 50)), atol=1.1e-3)


@pytest.mark.parametrize(
    ("kind", "label"),
    [
        ("spectrogram", "dB over the usual"),
        ("partial", "ey with hx, given hy"),
        ("remote", "ey with remote hx and hy"),
        ("autocorrelation", "lag, s"),
        ("calibration", "ey, per mV/km"),
    ],
)
def test_each_kind_from_a_project(sferic, tmp_path, monkeypatch, kind, label):
    folder = burst_survey.make(tmp_path, monkeypatch)
    before = (folder / "sferic.toml").read_text()
    done = sferic("spectra", folder, "--station", "A", "--rate", "512", "--kind", kind, "--only", "ey", "--unicode")
    assert done.code == 0 and done.out.startswith(f"A at 512 Hz, {kind}") and label in done.out
    assert " ex" not in done.out and (folder / "sferic.toml").read_text() == before


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("series", "--start", "200s"), "outside the recording"),
        (("series", "--only", "hz"), "there is no hz channel"),
        (("spectra", "--end", "0.05s"), "no 16 unbroken samples"),
        (("spectra", "--kind", "remote"), "has no remote"),
    ],
)
def test_bad_input_gets_one_line(sferic, array, arguments, cause):
    done = sferic(arguments[0], array[0], *BARE, *arguments[1:])
    assert done.code == 1 and done.err.count("\n") == 1 and cause in done.err and "site" in done.err


def test_the_recording_is_never_written_over(sferic, tmp_path):
    np.savetxt(path := tmp_path / "site.csv", np.random.default_rng(0).normal(size=(99, 4)), delimiter=",")
    before = path.read_bytes()
    assert sferic("series", path, *BARE, "-o", path).code == 1 and path.read_bytes() == before
