import shutil

import numpy as np
import pytest

from mtcore.errors import SfericError
from mtcore.formats.registry import detect
from mtcore.formats.tdem import convert, read_soundings
from tests.corruption import assert_survives
from tests.shifted_earths import GATE_RHO, GATES, sounding_table

TEMFAST, USF = "TEMfastLangeoog.tem", "TerraTEMStade.usf"


def test_temfast_gives_the_resistivities_that_the_instrument_wrote(data):
    path = data / "edi" / "tdem" / TEMFAST
    (sounding,), stated = read_soundings(path), np.loadtxt(path, skiprows=8)[:, 4]
    assert (sounding.loop, sounding.layout, sounding.warnings) == ((50, 50), "coincident", ())
    assert sounding.rho[stated > 0] == pytest.approx(stated[stated > 0], rel=0.005)
    assert np.isnan(sounding.rho[stated < 0]).all()


def test_usf_by_the_late_time_formula_and_without_its_saturated_gates(data):
    (sounding,) = read_soundings(data / "edi" / "tdem" / USF)
    assert (len(sounding.times), sounding.ramp, sounding.layout) == (94, 2.115e-5, "coincident")
    assert np.isnan(sounding.rho[:16]).all()
    by_hand = 4e-7 * (4e-7 * np.pi * 2500**2 / (20 * 5.8379248e-4)) ** (2 / 3) * 2.005e-4 ** (-5 / 3)
    assert sounding.rho[29] == pytest.approx(by_hand)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("time_s,rho,error", "{t},{rho},{error}"),
        ("Time (ms);App. Res (ohm m);Error (%)", "{ms};{rho};5"),
        ("rho_err\tresistivity\ttime_us\tvoltage_err", "{error}\t{rho}\t{us}\t9"),
    ],
)
def test_tables_as_people_write_them(tmp_path, header, row):
    lines = [row.format(t=t, ms=t * 1e3, us=t * 1e6, rho=r, error=r / 20) for t, r in zip(GATES, GATE_RHO, strict=True)]
    lines = [line.replace(".", ",") if ";" in line else line for line in lines]
    (path := tmp_path / "S01.txt").write_text("\r\n".join([header, *lines]), encoding="utf-16")
    (sounding,) = read_soundings(path)
    assert detect(path).kind == "sounding"
    assert np.allclose([sounding.times, sounding.rho, sounding.rho_err], [GATES, GATE_RHO, GATE_RHO / 20], atol=0)


def test_times_of_no_clear_unit_are_refused(tmp_path):
    (path := tmp_path / "S01.csv").write_text("time,rho\n0.1,50\n0.5,40\n3,30\n20,25\n")
    with pytest.raises(SfericError, match=r"S01.csv.*time_s, time_ms or time_us"):
        read_soundings(path)


def test_a_converted_sounding_keeps_its_loop(data, tmp_path):
    (before,) = read_soundings(data / "edi" / "tdem" / USF)
    convert(before, tmp_path / "out.csv")
    (after,) = read_soundings(tmp_path / "out.csv")
    assert (after.loop, after.layout, after.ramp) == (before.loop, before.layout, before.ramp)
    assert np.allclose(after.rho, before.rho, equal_nan=True)


@pytest.mark.parametrize("name", [TEMFAST, USF, "table"])
def test_damage_gives_data_or_a_clear_error(data, tmp_path, name):
    path = tmp_path / name
    sounding_table(path, loop_m=300) if name == "table" else shutil.copyfile(data / "edi" / "tdem" / name, path)
    assert assert_survives(path, read_soundings)["error"]
