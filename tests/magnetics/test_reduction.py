import csv
from dataclasses import replace

import numpy as np
import pytest

from mtcore import crs
from mtcore.errors import SfericError
from mtcore.formats.magnetic import read_readings
from mtcore.grid import Readings
from mtcore.magnetics import Reduction, igrf, reduce_readings
from mtcore.magnetics.reduced import FLAGS
from mtcore.utc import parse_time

NOON = parse_time("2024-05-02T12:00")
UNTOUCHED = Reduction(base_despike=0, igrf=False)


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def readings(minutes, values, **more):
    times = NOON + 60 * np.array(minutes, float)
    return Readings(times - NOON, times - NOON, np.array(values, float), times, **more)


def flags(reduced):
    return [FLAGS[flag] for flag in reduced.flags]


@pytest.fixture(scope="module")
def ground(data):
    return lambda name: read_readings(data / "magnetics/ground" / name, raw=True)


def test_igrf_at_the_seven_places(data):
    names = {"F_nT": "intensity", "north_nT": "north", "east_nT": "east", "down_nT": "down"}
    names |= {"inclination_deg": "inclination", "declination_deg": "declination"}
    for row in rows(data / "magnetics/igrf/igrf14_expected.csv"):
        field = igrf(*(float(row[key]) for key in ("longitude", "latitude", "height_m")), parse_time(row["date"]))
        for key, name in names.items():
            assert getattr(field, name) == pytest.approx(float(row[key]), abs=0.002), (row["place"], key)


def test_igrf_of_many_points_is_that_of_each_across_the_date_line():
    longitude, latitude = np.array([179.3, -179.6, 179.87, np.nan]), np.array([-17.0, -16.2, -16.63, 0])
    height, time = np.array([0, 1500, 640, 0]), NOON + 86400 * np.array([0, 90, 37, 0])
    together = igrf(longitude, latitude, height, time).intensity
    assert together[2] == pytest.approx(igrf(longitude[2], latitude[2], height[2], time[2]).intensity, abs=0.1)
    assert np.isnan(together[3])
    with pytest.raises(SfericError, match="1900 to 2030"):
        igrf(0, 0, 0, parse_time("2031-01-01"))


def test_igrf_at_the_airborne_survey():
    longitude, latitude = crs.transform(472250, 7582250, "EPSG:32754", crs.LONLAT)
    field = igrf(longitude, latitude, 350, parse_time("1990-07-01"))
    assert (field.inclination, field.declination) == pytest.approx((-53.06, 6.68), abs=0.01)


def test_cerritos_diurnal(data, ground):
    rover, base = ground("cerritos_datos_estaciones.csv"), ground("cerritos_estaciones_base.csv")
    wanted = [
        float(row["rover_minus_base_nT"]) for row in rows(data / "magnetics/ground/cerritos_expected_diurnal.csv")
    ]
    plain = reduce_readings(rover, base, UNTOUCHED)
    difference = plain.corrected - plain.datum
    np.testing.assert_allclose(difference, wanted, atol=1e-3)
    np.testing.assert_allclose([*difference[:3], difference.mean()], [20.585, -27.931, 53.433, -0.439], atol=1e-3)

    despiked = reduce_readings(rover, base)
    changed = np.flatnonzero(np.abs(despiked.base - plain.base) > 1e-6)
    assert rover.columns["station"][changed].tolist() == ["2", "9"]  # by the spikes at 12:04:02 and 12:11:42
    assert despiked.base[2] == pytest.approx(40125, abs=2)
    assert np.mean(despiked.main) == pytest.approx(40262, abs=2)  # 40224.4 at 1900 m, and 20 nT more for each km lower


def test_cerritos_agrees_with_magnetopy_but_for_its_daily_datum(data, ground):
    theirs = rows(data / "magnetics/ground/cerritos_output.csv")
    assert {round(float(row["base_magfield_mean"]), 3) for row in theirs} == {40122.888, 40126.335}
    wanted = np.array([float(row["diurnal_var_corr"]) - float(row["base_magfield_mean"]) for row in theirs])
    ours = reduce_readings(ground("cerritos_datos_estaciones.csv"), ground("cerritos_estaciones_base.csv"), UNTOUCHED)
    assert np.median(np.abs(ours.corrected - ours.datum - wanted)) < 0.1


def test_gsm19_diurnal(ground):
    found = reduce_readings(ground("gsm19_BP_20200919_Rov.txt"), ground("gsm19_BP_20200919_Bas.txt"), UNTOUCHED)
    left = found.corrected - found.datum
    np.testing.assert_allclose(
        [left[0], left.min(), left.max(), left.mean()], [-60.43, -427.51, 929.20, 100.173], atol=6e-3
    )


def test_geometrics_clocks_must_be_reconciled(ground):
    rover, base = ground("g858_gps_2025.stn"), ground("g856_base_2025.stn")
    with pytest.raises(SfericError, match=r"outside the base record.*such as -7") as caught:
        reduce_readings(rover, base)
    assert caught.value.setting == "reduction.base_utc_offset"
    found = reduce_readings(rover, base, Reduction(base_utc_offset=-7))
    assert found.flag_counts() == ["29 no reading"]
    assert found.base[0] == pytest.approx(np.interp(323 * 86400 + 15 * 3600 + 33 * 60 + 19.4, base.time, base.values))
    assert "give the survey's date" in found.warnings[0]


def test_readings_outside_the_base_or_in_its_gaps_are_blank():
    base = readings([0, 1, 2, 3, 200, 201], [45000, 45002, 45004, 45006, 45050, 45050])
    found = reduce_readings(readings([-1, 0.5, 3, 100, 202], [45100] * 5), base, replace(UNTOUCHED, datum=45000))
    np.testing.assert_allclose(found.corrected, [np.nan, 45099, 45094, np.nan, np.nan])
    assert "3 of 5 readings" in found.warnings[0]
    with pytest.raises(SfericError, match="all 2 readings"):
        reduce_readings(readings([500, 501], [45100] * 2), base)


def test_a_base_that_is_revisited_every_two_hours_is_not_despiked():
    base = readings(np.arange(7) * 120, [45000, 45001, 45002, 45040, 45003, 45002, 45001])
    found = reduce_readings(readings([300], [45100]), base, Reduction(datum=45000))
    assert found.corrected == pytest.approx([45079])


def test_a_base_with_no_date_takes_the_rovers_even_past_midnight():
    base = replace(readings([-720, -710], [45000, 45010]), calendar="clock")
    base = replace(base, time=base.time % 86400)
    found = reduce_readings(readings([715, 725], [45100] * 2), base, replace(UNTOUCHED, datum=45000))
    np.testing.assert_allclose(found.corrected, [np.nan, 45095])


def test_spikes_dropouts_and_dropped_readings():
    survey = readings(range(9), [45000, 45010, 45900, 45030, 0, 45050, 45060, 45070, 45080])
    assert flags(reduce_readings(survey))[2] == ""
    found = reduce_readings(survey, reduction=Reduction(despike=100), dropped=[7])
    assert flags(found) == ["", "", "spike", "", "no reading", "", "dropped", "", ""]
    assert np.isnan(found.readings.values[[2, 4, 6]]).all()
