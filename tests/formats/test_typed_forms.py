"""Packed angles, rough numbers and loose times, and the cures that their messages give."""

import numpy as np
import pytest

from mtcore.errors import SfericError
from mtcore.formats.gis import read_layer
from mtcore.formats.magnetic import Layout, read_readings
from mtcore.formats.registry import read_recording
from mtcore.formats.table import parse_degrees
from mtcore.formats.table.packed_angles import may_be_packed
from tests.formats.test_field_sheets import (
    FIELDS,
    HEAD,
    PLAIN,
    TIMES,
    angles,
    assert_stations,
    heights,
    pairs,
    positions,
    readings,
    saved,
    utc,
    workbook,
)

PACKED = "K1;-7,1536;107,4518;1502\nK2;-7,0918;107,3036;1480\n"
POSITIONS = {
    "dd.mmss": "Titik;Lat (dd.mmss);Lon (dd.mmss);Z\n" + PACKED,
    "dd.mmss below": HEAD + ";dd.mmss;dd.mmss;m\n" + PACKED,
    "dd.mmss in the title": "Format DD.MMSS\n" + HEAD + PACKED,
    "DMS": "Titik;LS (DMS);BT (DMS);Z\n" + PACKED.replace("-", ""),
    "ddmmss": "Titik;LS;BT;Z\nK1;071536;1074518;1502\nK2;070918;1073036;1480\n",
    "ddmm.mm": "Titik;Lat (ddmm.mm);Lon (dddmm.mm);Z\nK1;-715,6;10745,3;1502\nK2;-709,3;10730,6;1480\n",
    "dd.mmm": "Titik;Lat (dd.mmm);Lon (dd.mmm);Z\nK1;-7,156;107,453;1502\nK2;-7,093;107,306;1480\n",
    "letters under two rows": "Titik;Koordinat;;Z\n;Lat;Lon;\nA;B;C;D\n" + PLAIN,
    "a raised zero": angles("7015'36\" LS", "107045'18\" BT", "07009'18\" LS", "107030'36\" BT"),
    "in words": angles("7 derajat 15 menit 36 detik LS", "107.45'18\"E", "7.09'18\"S", "107 derajat 30,6 menit"),
    "labelled": pairs("Lat -7.26 Long 107.755", "Lon: 107.51°, Lat: -7.155°"),
    "joined by words": pairs("7°15'36\" LS - 107°45'18\" BT", "S: 7°09'18\" dan E: 107°30'36\""),
    "about": heights("± 1502", "~1480 m"),
    "about, in thousands": heights("±1.502 mdpl", "± 1.480 M"),
    "with an error or a dash": heights("1502 ± 3", "1480,-"),
    "L.S. and B.T.": "Titik;L.S.;B.T.;ele\n" + PLAIN.replace("-", ""),
    "a plainer heading": "Titik;Lat;Lon;Tinggi Pagar;Tinggi\nK1;-7,26;107,755;2;1502\nK2;-7,155;107,51;2;1480\n",
    "a column added to a form": "Titik;Lat;Lon;Z;Ket\n1;2;3;4;baru\n" + PLAIN,
}
PLACES = [(7, 15, 36), (7, 15, 2), (7, 14, 47), (7, 16, 9), (7, 13, 21)]
UNSTATED = HEAD + "".join(f"K{m}{s};-{d}.{m}{s:02};107.{m + 30}{59 - s};9\n" for d, m, s in PLACES)


@pytest.mark.parametrize("form", POSITIONS)
def test_positions(form, tmp_path):
    assert_stations(positions(saved(tmp_path, POSITIONS[form]))[0])


@pytest.mark.parametrize(("unit", "first"), [("dd.mmss", -7.26), ("decimal", -7.1536)])
def test_the_cures_for_numbers_that_fit_dd_mmss(unit, first, tmp_path):
    (finding,) = positions(saved(tmp_path, UNSTATED))[1]
    assert f"({unit})" in finding.text
    found, findings = positions(saved(tmp_path, UNSTATED.replace("Lintang;Bujur", f"Lintang ({unit});Bujur ({unit})")))
    assert (found[0][1], findings) == (pytest.approx(first), [])


def test_decimal_degrees_seldom_pass_for_dd_mmss():
    rng = np.random.default_rng(0)
    surveys = [rng.uniform((6, 105), (8, 110)) + rng.uniform(0, 0.05, (8, 2)) for _ in range(500)]
    assert sum(may_be_packed(survey.round(5).ravel(), "") for survey in surveys) <= 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Titik;Lat (dd.mmss);Lon (dd.mmss);Z\n" + PLAIN, "line 2, column lon.*over 59"),
        (angles("-715,6", "10745,3", "-709,3", "10730,6"), r"add \(ddmmss\) or \(ddmm.mm\)"),
        (angles("107,755", "-7,26", "107,51", "-7,155"), "swapped"),
    ],
)
def test_positions_that_are_refused(text, message, tmp_path):
    with pytest.raises(SfericError, match=message):
        positions(saved(tmp_path, text))


def test_a_zero_that_may_be_a_digit_is_no_degree_sign():
    with pytest.raises(ValueError, match="11045"):
        parse_degrees("11045'18\" BT")


READINGS = {
    "dashes": readings(time="14 / 08 / 2024;{h:02}-{m:02}"),
    "dashes with seconds": readings(time="14082024;{h:02}-{m:02}-00"),
    "blanks": readings(time="14 Agt '24;{h:02} : {m:02} (UTC)"),
    "the time first": readings("Waktu", "{h:02}:{m:02} 14/08/2024"),
    "an unknown heading": readings("Hari;t"),
    "the rover's time": readings("Tanggal;Base Waktu;Rover Waktu", "14/08/2024;06:00;{h:02}:{m:02}"),
    "a duration first": readings("Tanggal;Waktu Tempuh;Jam Ukur", "14/08/2024;00:10;{h:02}:{m:02}"),
    "a second date": readings("Waktu", "{h}h{m:02}", title="Tanggal 14-Aug-24\nKalibrasi 2 Januari 2024\n"),
    "dd.mmss": readings(where="LS (dd.mmss);BT (dd.mmss)", place="7.1536;107.4518", value="{f} γ"),
    "a zone in the title": readings(where="X;Y", place="804235,316;9196584,002", title="UTM 48S\n"),
    "a zone in the cell": readings(where="Posisi", place="48M 804235.316 9196584.002"),
    "x and y in a cell": readings(where="Posisi UTM 48S", place="X: 804235.316 Y: 9196584.002"),
    "totals": readings() + "Maksimum;;;;;45018\nStandar Deviasi;;;;;8\n;;;;IGRF;44800\n",
}


@pytest.mark.parametrize("form", READINGS)
def test_readings(form, tmp_path):
    found = read_readings(saved(tmp_path, READINGS[form]), raw=True)
    assert (found.time.tolist(), found.values.tolist(), found.crs) == (TIMES, FIELDS, "EPSG:32748")
    np.testing.assert_allclose([found.x[0], found.y[0]], [804235.316, 9196584.002], rtol=0, atol=0.01)


def test_a_span_of_time_is_no_zone(tmp_path):
    with pytest.raises(SfericError, match="'07:30-07:45' is not a time"):
        read_readings(saved(tmp_path, readings(time="14/08/2024;{h:02}:{m:02}-{h:02}:45")), raw=True)


def test_z_beside_a_total_field_is_the_height(tmp_path):
    path = saved(tmp_path, readings(where="Lat;Lon;Z", place="-7,26;107,755;1502"))
    assert read_readings(path, raw=True).column("height").tolist() == [1502] * 4


def test_a_sheets_name_outranks_a_title_that_was_copied(tmp_path):
    day = readings("Waktu", "{h:02}:{m:02}", title="Mulai 14 Agustus 2024\n")
    found = read_readings(workbook(tmp_path, {"14082024": day, "15 Agustus": day}), raw=True)
    assert found.time.tolist() == TIMES + [time + 86400 for time in TIMES]


def test_the_cure_for_a_date_of_six_figures(tmp_path):
    path = saved(tmp_path, readings(time="050824;{h:02}:{m:02}"))
    with pytest.raises(SfericError, match="ambiguous") as error:
        read_readings(path, raw=True)
    assert error.value.setting == "read.dates"
    assert read_readings(path, Layout(dates="dmy"), raw=True).time[0] == utc(2024, 8, 5, 7, 30)


@pytest.mark.parametrize("stamp", ["07{:02}{:02}", "7{:02}{:02}", "07-{:02}-{:02}"])
def test_a_series_on_a_packed_clock(stamp, tmp_path):
    rows = "".join(stamp.format(*divmod(936 + k, 60)) + f";{k};1;2;3\n" for k in range(40))
    (run,) = read_recording(saved(tmp_path, "14 Agustus 2024 (W.I.B)\nWaktu;Ex;Ey;Hx;Hy\n" + rows)).runs
    assert (run.start, run.rate, run.n) == (utc(2024, 8, 14, 0, 15, 36), 1, 40)


def test_wells_are_read_as_positions_are(tmp_path):
    text = "Sumur;LS;;;BT;;;Kedalaman (m)\nW1;7;15;36;107;45;18;2.150\nW2;7;9;18;107;30;36;1.800\n"
    layer = read_layer(saved(tmp_path, text))
    np.testing.assert_allclose(
        [well.points[0] for well in layer.features], [(107.755, -7.26), (107.51, -7.155)], rtol=0, atol=1e-9
    )
    assert [(well.name, well.kind) for well in layer.features] == [("W1", "well"), ("W2", "well")]
    assert "2.150 as 2150" in layer.warnings[0]
