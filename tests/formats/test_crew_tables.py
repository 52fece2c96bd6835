"""Factors, merged cells, further sheets and slips of the hand, and the cures that their warnings give."""

import numpy as np
import pytest

from mtcore.formats.gis import read_layer
from mtcore.formats.magnetic import Layout, read_readings
from mtcore.formats.table import read_table
from mtcore.formats.tdem import read_soundings
from tests.formats.test_field_sheets import (
    FIELDS,
    HEAD,
    TIMES,
    assert_stations,
    positions,
    readings,
    saved,
    utc,
    workbook,
)

UTM = "804235,316;9196584,002"
READINGS = {
    "x1000": readings(heading="Medan (x1000 nT)", value="{kf}"),
    "a raised power": readings(heading="Medan [×10³ gamma]", value="{kf}"),
    "ribu": readings(heading="Medan (ribu nT)", value="{kf}"),
    "tenths": readings(heading="Field (0.1 nT)", value="{f}0"),
    "one heading over repeats": readings(heading="Bacaan;;", value="44000;{f};46000"),
    "roman repeats": readings(heading="I;II;III", value="44000;{f};46000"),
    "minutes first": readings("Tanggal;Waktu Menit;Waktu Jam", "14/08/2024;{m};{h}"),
    "few times with points": readings("Tanggal;Pukul", "14/08/2024;{h}.{m:02}"),
    "the month in the title": readings(time="14;{h}.{m:02}", title="Bulan: Agustus 2024\n"),
    "a month by name": readings("Tgl;Bulan;Tahun;Jam", "14;Agustus;2024;{h:02}:{m:02}"),
    "year, month and day": readings("Tahun;Bulan;Hari;Jam;Menit", "2024;8;14;{h};{m}"),
    "a column of units": readings(heading="Bacaan;Satuan", value="{f}e-3;µT"),
    "sides in words": readings(place="7°15′36″ Lintang Selatan;107°45′18″ Bujur Timur"),
    "names in brackets": readings(
        "Tanggal;Waktu (jam);Waktu (menit)",
        "14/08/2024;{h};{m}",
        "Posisi (Lintang);Posisi (Bujur)",
        heading="F (1);F (2);F (3)",
        value="44000;{f};46000",
    ),
    "a hidden date": readings(time="14/08/2024;2024-09-02 {h:02}:{m:02}"),
    "a zone in the first cell alone": readings().replace("07:30", "07:30 WIB"),
    "a constant beside the readings": readings(heading="Hasil;Medan Magnet Bumi", value="{f};44850"),
    "a count of hours first": readings("Tanggal;Jam ke;Waktu", "14/08/2024;{h12};{h:02}:{m:02}"),
    "an empty column of dates": readings(time=";{h:02}:{m:02}", title="14 Agustus 2024\n"),
    "dittos": readings().replace("M1;14/08/2024", "M1;sda").replace("M2;14/08/2024", "M2;idem"),
    "axes in brackets": readings(where="Y (Lintang);X (Bujur)"),
    "one heading over both axes": readings(where="Koordinat;"),
    "one heading over UTM": readings(where="UTM 48S;", place=UTM),
}


@pytest.mark.parametrize("form", READINGS)
def test_readings(form, tmp_path):
    found = read_readings(saved(tmp_path, READINGS[form]), raw=True)
    assert (found.time.tolist(), found.values.round(6).tolist(), found.crs) == (TIMES, FIELDS, "EPSG:32748")
    np.testing.assert_allclose([found.x[0], found.y[0]], [804235.316, 9196584.002], rtol=0, atol=0.01)


@pytest.mark.parametrize("heading", ["X100", "rho (0.1 Hz)", "rho (10^-3 s)", "suhu (1000 m)", "loop 100 x 100"])
def test_a_number_in_a_heading_that_is_no_factor(heading, tmp_path):
    assert read_table(saved(tmp_path, f"a;{heading}\n1;5\n2;7\n")).numbers(1).tolist() == [5, 7]


def test_merged_hours_under_a_header_of_three_rows(tmp_path):
    text = "Tanggal;Waktu;;Medan\n;Setempat;;Total\n;Jam;Menit;(nT)\n14/08/2024;7;30;44997\n14/08/2024;;50;45004\n"
    found = read_readings(saved(tmp_path, text), raw=True, base=True)
    assert found.time.tolist() == [utc(2024, 8, 14, 7, 30), utc(2024, 8, 14, 7, 50)]


def test_a_base_beside_the_rover(tmp_path):
    path = saved(tmp_path, readings(heading="Bacaan;Base Waktu;Base Bacaan", value="{f};{h:02}:00;45500"))
    base = read_readings(path, raw=True, base=True)
    assert (base.time[0], base.values[0]) == (utc(2024, 8, 14, 7, 0), 45500)
    assert read_readings(path, raw=True).values.tolist() == FIELDS


ONE_SLIP = {  # the text, its warning, and the edit that the warning asks for
    "a factor that divides": (readings(heading="F (nT x 10)", value="{f}0"), "(x0.1 nT)", "nT x 10", "x0.1 nT"),
    "a unit in the title": (
        readings(heading="Bacaan", value="{f}e-3", title="Satuan: mikrotesla\n"),
        "title says mikrotesla",
        "Bacaan",
        "Bacaan (mikrotesla)",
    ),
    "an unknown unit": (readings(heading="F (kilogamma)", value="{f}e-3"), "is not known", "kilogamma", "µT"),
    "unknown heights": (readings(heading="Kontur;F", value="1502;{f}"), "head Kontur elevation", "Kontur", "elevation"),
    "a lost figure": (
        readings(where="X;Y", place=UTM).replace("9196584,002;45010", "919658;45010"),
        "line 4 lies 8277 km",
        "919658;",
        "9196584;",
    ),
    "a lost decimal mark": (readings().replace("45010", "450100"), "line 4: 450100 is no total", "450100", "45010"),
    "a year dragged on": (readings().replace("M3;14/08/2024", "M3;14/08/2025"), "line 5 is 365 days", "2025", "2024"),
    "a lost separator": (
        readings(heading="Z;Bacaan;Sinyal", value="9;{f};99").replace(";9;45010", ";45010"),
        "line 4: fewer cells",
        ";45010",
        ";;45010",
    ),
    "no sign": (readings(place="7°15'36\";107°45'18\""), "head it LS", "Lintang", "LS"),
    "hours typed as minutes": (readings("Tanggal;Jam", "14/08/2024;00:{h:02}:{m:02}"), "before 00:24", ";00:", ";"),
}


@pytest.mark.parametrize("slip", ONE_SLIP)
def test_the_cure_for_a_slip(slip, tmp_path):
    text, warning, wrong, right = ONE_SLIP[slip]
    assert warning in " ".join(read_readings(saved(tmp_path, text), raw=True).warnings)
    found = read_readings(saved(tmp_path, text.replace(wrong, right).replace("LS;Bujur", "LS;BT")), raw=True)
    assert (found.time.tolist(), found.values.round(6).tolist()) == (TIMES, FIELDS)
    np.testing.assert_allclose(found.y, 9196584, rtol=0, atol=1)
    assert all("multiplied by 0.1" in each for each in found.warnings)


def test_the_cure_for_swapped_headings(tmp_path):
    found = read_readings(saved(tmp_path, readings(where="Bujur;Lintang")), Layout(x="Lintang", y="Bujur"))
    assert (found.crs, round(found.y[0])) == ("EPSG:32748", 9196584)


def test_the_cure_for_places_in_kilometres(tmp_path):
    text, layout = readings(where="X;Y", place="804,2353;9196,584"), Layout(crs="48S")
    assert "head x and y (km)" in read_readings(saved(tmp_path, text), layout).warnings[0]
    found = read_readings(saved(tmp_path, text.replace("X;Y", "X (km);Y (km)")), layout)
    assert (round(found.x[0]), round(found.y[0]), found.warnings) == (804235, 9196584, ())


def test_no_sheet_is_passed_over_in_silence(tmp_path):
    day = readings("Jam", "{h:02}:{m:02}", title="14 Agustus 2024\n")
    summary = "Titik;Lat;Lon;Anomali\nA;-7,2;107,7;12\nB;-7,3;107,8;15\n"
    sheets = {"Rekap": summary, "I": day, "II": day.replace("107,755", "107,756"), "III": day.split("\n", 2)[2]}
    found = read_readings(workbook(tmp_path, sheets), raw=True)
    assert found.values.tolist() == FIELDS * 2
    for warning in ("Rekap is no further day", "II has the date of I", "III is not read"):
        assert warning in " ".join(found.warnings)


POSITIONS = {
    "backwards": "Elevasi;BT;;;LS;;;Titik\n;Detik;Menit;Derajat;Detik;Menit;Derajat;\n"
    "1502;18;45;107;36;15;7;K1\n1480;36;30;107;18;9;7;K2\n",
    "mirrored": "Elevasi;;;BT;;;LS;Titik\n(m);″;′;°;″;′;°;\n1502;18;45;107;36;15;7;K1\n1480;36;30;107;18;9;7;K2\n",
    "merged degrees": "Titik;LS;;;BT;;;Z\nK1;7;15;36;107;45;18;1502\nK2;;9;18;;30;36;1480\n",
    "marks in columns": "Titik;Lintang;;;;;;Bujur;;;;;;Z\n"
    "K1;7;°;15;′;36;″ LS;107;°;45;′;18;″ BT;1502\nK2;7;°;9;′;18;″ LS;107;°;30;′;36;″ BT;1480\n",
    "lined up": "No  Nama Titik  Lat     Lon      Z     Ket\n"
    "1   K1          -7.26   107.755  1502  kebun teh\n2   K2          -7.155  107.51   1480  tepi jalan\n",
    "under a form": "Operator;:;Asep;;Cuaca\nTitik;Koordinat;;Z\n;LS;BT;\nK1;7,26;107,755;1502\nK2;7,155;107,51;1480\n",
}


@pytest.mark.parametrize("form", POSITIONS)
def test_positions(form, tmp_path):
    assert_stations(positions(saved(tmp_path, POSITIONS[form]))[0])


def test_two_close_stations_that_fit_dd_mmss(tmp_path):
    text = HEAD + "K1;-7,1536;107,4518;9\nK2;-7,1539;107,4521;9\n"
    assert "(dd.mmss)" in positions(saved(tmp_path, text))[1][0].text
    cured = text.replace("Lintang;Bujur", "Lintang (dd.mmss);Bujur (dd.mmss)")
    assert positions(saved(tmp_path, cured))[0][0][1:3] == pytest.approx((-7.26, 107.755))


WELLS = {
    "merged": "Kode Sumur;Lat;Lon;Z;Kedalaman;Suhu\n;;;(m);(mKU);(°C)\nW1;-7,2;107,7;1.524;0;20\n;;;;1.524;200\n",
    "feet": "Well;Lat;Lon;RL (ft);Depth (ft MD);Temp (degF)\nW1;-7,2;107,7;5000;0;68\nW1;;;;5000;392\n",
    "units in cells": "Sumur;Lat;Lon;Elevasi;Kedalaman;Suhu\nW1;-7,2;107,7;1524 m;0 ft;20°C\nw1;;;;5000 ft;200°C\n",
    "negative": "Sumur;Lat;Lon;Elevasi;Kedalaman;T (K)\nW1;-7,2;107,7;1524;0;293,15\nW1;;;;-1524;473,15\n",
}


@pytest.mark.parametrize("form", WELLS)
def test_wells(form, tmp_path):
    (well,) = read_layer(saved(tmp_path, WELLS[form])).features
    assert (well.name, well.kind) == ("W1", "well")
    np.testing.assert_allclose(
        [well.depths, well.heights, well.temperatures], [[0, 1524], [1524, 0], [20, 200]], atol=1e-9
    )


GATES = "t (µs);Rho;Error\n350;410.7;2%\n700;120.3;2%\n1.400;45.8;2%\n2.800;22.4;2%\n"


def test_three_columns_that_are_numbered(tmp_path):
    text = "No;t (ms);Rho\n1;2;3\n1;0,35;410,7\n2;0,7;120,3\n3;1,4;45,8\n"
    assert read_soundings(saved(tmp_path, text))[0].rho.tolist() == [410.7, 120.3, 45.8]


def test_soundings_in_blocks_and_in_sheets(tmp_path):
    blocks = saved(tmp_path, f"Titik: A1\n{GATES}Titik: A2\n{GATES}")
    for path in (blocks, workbook(tmp_path, {"A1": GATES, "A2": GATES})):
        first, second = read_soundings(path)
        assert (first.station, second.station) == ("A1", "A2")
        np.testing.assert_allclose(second.times, [350e-6, 700e-6, 1400e-6, 2800e-6])
        np.testing.assert_allclose(second.rho_err, [8.214, 2.406, 0.916, 0.448])
