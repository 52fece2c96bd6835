"""Tables as crews type them. Each form holds the same stations or readings, whose values are written out here."""

import datetime
import re

import numpy as np
import pytest
import xlsxwriter

from mtcore.errors import SfericError
from mtcore.formats.base import ReadOptions
from mtcore.formats.magnetic import Layout, read_readings
from mtcore.formats.positions import PositionOptions, positions_with_findings
from mtcore.formats.registry import read_recording
from mtcore.formats.table import read_table
from mtcore.formats.tdem.plain import read_sounding_table

# 7°15'36"S 107°45'18"E and 7°09'18"S 107°30'36"E. The first one's UTM values are from GMT's mapproject.
STATIONS = [("K1", -7.26, 107.755, 1502), ("K2", -7.155, 107.51, 1480)]
PLAIN = "K1;-7,26;107,755;1502\nK2;-7,155;107,51;1480\n"
UNSIGNED = PLAIN.replace("-", "")
PARTS = "K1;7;15;36;107;45;18;1502\nK2;7;9;18;107;30;36;1480\n"
HEAD = "Titik;Lintang;Bujur;Elevasi\n"
PLAN = "K1;-7,2;107,7;-7,26;107,755;1502\nK2;-7,1;107,5;-7,155;107,51;1480\n"


def angles(*cells):
    return HEAD + "K1;{};{};1502\nK2;{};{};1480\n".format(*cells)


def pairs(first, second, heading="Koordinat"):
    return f"Titik;{heading};Elevasi\nK1;{first};1502\nK2;{second};1480\n"


def heights(first, second):
    return f"{HEAD}K1;-7.26;107.755;{first}\nK2;-7.155;107.51;{second}\n"


POSITIONS = {
    "merged parts": "Titik;Lintang Selatan;;;Bujur Timur;;;Elevasi\n;Derajat;Menit;Detik;Derajat;Menit;Detik;\n"
    + PARTS,
    "parts by letter": "Titik;LS;;;BT;;;Elevasi\n;D;M;S;D;M;S;\n" + PARTS,
    "parts in Indonesian letters": "Titik;Lintang (S);;;Bujur (E);;;Z\n;drj;mnt;dtk;drj;mnt;dtk;\n" + PARTS,
    "names in the lower row": ";LS;;;BT;;;\nTitik;Derajat;Menit;Detik;Derajat;Menit;Detik;Elevasi\n" + PARTS,
    "merged cells filled in": "Titik;LS;LS;LS;BT;BT;BT;Elevasi\nTitik;Der;Menit;Detik;Der;Menit;Detik;Elevasi\n"
    + PARTS,
    "three rows": "Titik;Koordinat;;;;;;Elevasi\n;LS;;;BT;;;\n;Derajat;Menit;Detik;Derajat;Menit;Detik;\n" + PARTS,
    "two rows and numbers": "Titik;Koordinat;;Elevasi\n;LS;BT;(mdpl)\n(1);(2);(3);(4)\n" + UNSIGNED,
    "numbers made negative": HEAD + "-1;-2;-3;-4\n" + PLAIN,
    "numbers in brackets": HEAD + "[1];[2];[3];[4]\n" + PLAIN,
    "letters below": HEAD + ";S;E;m\n" + UNSIGNED,
    "sides below": HEAD + ";Selatan;Timur;\n" + UNSIGNED,
    "sides in brackets below": HEAD + ";(°LS);(°BT);(mdpl)\n" + UNSIGNED,
    "side in the title": "Koordinat dalam derajat LS dan BT\n" + HEAD + UNSIGNED,
    "S and E": "Titik;S;E;Elevasi\n" + UNSIGNED,
    "S and E below": "Titik;Koordinat;;Elevasi\n;S;E;\n" + UNSIGNED,
    "Selatan and Timur": "Titik MT;Selatan;Timur;Ketinggian\n" + UNSIGNED,
    "wrapped": "Nama;Lintang;Bujur;Tinggi;Tinggi\nTitik;;;Alat;Tempat\n"
    "K1;-7,26;107,755;1,5;1502\nK2;-7,155;107,51;1,4;1480\n",
    "letter first": "Titik;Lintang;;;;Bujur;;;;Elevasi\nK1;S;7;15;36;E;107;45;18;1502\nK2;S;7;9;18;E;107;30;36;1480\n",
    "antenna": "Titik;Lat;Lon;Antenna height;Height\nK1;-7,26;107,755;2;1502\nK2;-7,155;107,51;2;1480\n",
    "tinggi, then elevasi": "Titik;Lat;Lon;Tinggi;Elevasi\nK1;-7,26;107,755;2;1502\nK2;-7,155;107,51;2;1480\n",
    "operator": "Nama Operator;Lokasi;Lat;Lon;Z\nAni;K1;-7,26;107,755;1502\nBudi;K2;-7,155;107,51;1480\n",
    "village": "Nama Desa;Kode;Lat;Lon;Z\nAtas;K1;-7,26;107,755;1502\nBawah;K2;-7,155;107,51;1480\n",
    "counted points": "No Titik;Nama Titik;Lat;Lon;Z\n1;K1;-7,26;107,755;1502\n2;K2;-7,155;107,51;1480\n",
    "plan": "Titik;Lat Rencana;Lon Rencana;Lat Aktual;Lon Aktual;Elevasi\n" + PLAN,
    "plan, merged": "Titik;Rencana;;Realisasi;;Elevasi\n;Lintang;Bujur;Lintang;Bujur;\n" + PLAN,
    "plan, above": ";Rencana;;Aktual;;\nTitik;Lintang;Bujur;Lintang;Bujur;Elevasi\n" + PLAN,
    "plan in degrees, actual in one cell": "Titik;Koordinat Rencana;Koordinat Aktual;Z\n"
    "K1;-7.200, 107.700;-7.260, 107.755;1502\nK2;-7.100, 107.500;-7.155, 107.510;1480\n",
    "two spellings": "Titik;Lat DMS;Lon DMS;Lat;Lon;Z\nK1;7°15'36\"S;107°45'18\"E;-7,26;107,755;1502\n"
    "K2;7°9'18\"S;107°30'36\"E;-7,155;107,51;1480\n",
    "side by side": "Titik;Lintang;Bujur;Elevasi;;Titik;Lintang;Bujur;Elevasi\n"
    "K1;-7,26;107,755;1502;;K2;-7,155;107,51;1480\n",
    "dots": angles("S7.15.36", "E107.45.18", "S7.09.18", "E107.30.36"),
    "dots and LS": angles("7.15.36,0 LS", "107.45.18,0 BT", "7.09.18,0 LS", "107.30.36,0 BT"),
    "dots and signs": angles("-7.15.36", "107.45.18", "-7.09.18", "107.30.36"),
    "packed": angles("071536S", "1074518E", "070918S", "1073036E"),
    "packed, letter first": angles("S071536.0", "E1074518.0", "S070918.0", "E1073036.0"),
    "packed without its zero": angles("71536S", "1074518E", "70918S", "1073036E"),
    "receiver": pairs("S7 15.600 E107 45.300", "S7 09.300 E107 30.600", "Posisi"),
    "web map": pairs("-7.260000, 107.755000", "-7.155000, 107.510000"),
    "longitude first": pairs("107.7550,-7.2600", "107.5100,-7.1550"),
    "pair with commas": pairs("-7,2600 107,7550", "-7,1550 107,5100"),
    "pair in minutes": pairs("7°15'36\"S 107°45'18\"E", "7°09'18\"S 107°30'36\"E"),
    "pair with LS": pairs("7,26 LS / 107,755 BT", "7,155 LS / 107,51 BT"),
    "pair under LS": pairs("7.2600, 107.7550", "7.1550, 107.5100", "Koordinat (LS, BT)"),
    "short pair": pairs("-7.26, 107.755", "-7.155, 107.51"),
    "pair in dots": pairs("S7.15.36 E107.45.18", "S7.09.18 E107.30.36"),
    "thousands": heights("1.502", "1.480"),
    "thousands without a zero": heights("1.502", "1.48"),
    "thousands by commas": heights("1,502", "1,480"),
    "mdpl": heights("1502 mdpl", "1480 m dpl"),
    "m without a blank": heights("1502m", "1480 m"),
    "thousands and mdpl": heights("1.502 mdpl", "1.480 mdpl"),
    "trailing separator": "No;" + HEAD + "1;K1;-7,26;107,755;1502;\n2;K2;-7,155;107,51;1480;\n",
    "unheaded remarks": "No;" + HEAD + "1;K1;-7,26;107,755;1502;sawah\n2;K2;-7,155;107,51;1480;kebun\n",
    "doubled tabs in the header": "Titik\t\tLintang\t\tBujur\t\tElevasi\n" + PLAIN.replace(";", "\t"),
    "doubled tabs in the rows": HEAD.replace(";", "\t") + PLAIN.replace(";", "\t\t"),
    "doubled tabs in one row": (HEAD + PLAIN).replace(";", "\t").replace("K1", "K1\t"),
    "a station not yet measured": HEAD + "K0;belum;diukur;\n" + PLAIN,
    "facts above": "Proyek;Ciater;;Operator;Ani\n" + HEAD + PLAIN,
    "both axes above": "Titik;Lintang / Bujur;;Elevasi\n;LS;BT;\n" + UNSIGNED,
    "roman numbers": HEAD + "I;II;III;IV\n" + PLAIN,
    "dots in minutes": angles("S7.15.600", "E107.45.300", "S7.09.300", "E107.30.600"),
    "a model's elevation": "Titik;Lat;Lon;Elevasi DEM;Elevasi\nK1;-7,26;107,755;9;1502\nK2;-7,155;107,51;9;1480\n",
    "side by side, with remarks": "Titik;Lat;Lon;Z;Ket;Titik;Lat;Lon;Z\n"
    "K1;-7,26;107,755;1502;a;K2;-7,155;107,51;1480\n",
    "receiver between blanks": "Titik Posisi Z\nK1 S7 15.600 E107 45.300 1502\nK2 S7 09.300 E107 30.600 1480\n",
    "stray quote": HEAD + '"' + PLAIN,
    "two stray quotes": HEAD + PLAIN.replace("K", '"K'),
}


def saved(folder, text, name="a.csv"):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def workbook(folder, sheets):
    """Cells that are numbers are stored as numbers."""
    with xlsxwriter.Workbook(folder / "a.xlsx") as book:
        for name, text in sheets.items():
            sheet = book.add_worksheet(name)
            for row, line in enumerate(text.splitlines()):
                cells = [
                    float(c.replace(",", ".")) if re.fullmatch(r"-?\d+([.,]\d+)?", c) else c for c in line.split(";")
                ]
                sheet.write_row(row, 0, cells)
    return folder / "a.xlsx"


def positions(path, **options):
    found, findings = positions_with_findings(path, PositionOptions(**options))
    return [tuple(vars(each).values()) for each in found], findings


def assert_stations(found, wanted=STATIONS):
    assert [row[0] for row in found] == [row[0] for row in wanted]
    np.testing.assert_allclose([row[1:] for row in found], [row[1:] for row in wanted], rtol=0, atol=1e-7)


@pytest.mark.parametrize("form", POSITIONS)
def test_positions(form, tmp_path):
    assert_stations(positions(saved(tmp_path, POSITIONS[form]))[0])


@pytest.mark.parametrize("form", ["three rows", "thousands", "side by side"])
def test_positions_in_a_workbook(form, tmp_path):
    assert_stations(positions(workbook(tmp_path, {"a": POSITIONS[form]}))[0])


@pytest.mark.parametrize(
    "text",
    [
        "Titik;mT;mU;Z\nK1;804235,316;9196584,002;1502\n",
        "Titik;X;Y;Z\nK1;804235,316 mE;9196584,002 mS;1502\n",
        "Titik;S;E;Z\nK1;9196584,002;804235,316;1502\n",
        "Titik;Lintang;Bujur;Z\nK1;9196584,002;804235,316;1502\n",
        "Titik;Posisi;Z\nK1;48M 804235.316 9196584.002;1502\n",
    ],
)
def test_utm(text, tmp_path):
    assert_stations(positions(saved(tmp_path, "UTM zona 48S\n" + text))[0], STATIONS[:1])


def test_a_name_may_start_with_a_hash_but_a_comment_stays_one(tmp_path):
    found = positions(saved(tmp_path, HEAD + PLAIN.replace("K1", "#1") + "#K3;-7,1;107,1;5\n"))[0]
    assert [row[0] for row in found] == ["#1", "K2"]
    assert read_table(saved(tmp_path, "n,a,b\n#1,9,9\n2,0.5,3\n3,0.6,4\n")).numbers(1).tolist() == [0.5, 0.6]


def test_sheets_of_positions_are_joined_but_not_the_plan(tmp_path):
    first, second = PLAIN.splitlines()
    sheets = {"Rencana": HEAD + PLAIN.replace("107", "108"), "Hari 1": HEAD + first, "Hari 2": HEAD + second}
    found, (finding,) = positions(path := workbook(tmp_path, sheets))
    assert_stations(found)
    assert "Hari 1, Hari 2, not Rencana" in finding.text and finding.setting == "read.sheet"
    assert positions(path, sheet="Rencana")[0][0][2] == 108.755


@pytest.mark.parametrize(
    ("cells", "wanted"),
    [
        (("985", "1.020"), (985, 1020)),
        (("12.345", "1.502"), (12.345, 1.502)),
        (("1.502", "7.250"), (1.502, 7.25)),
        (("1.502", "12"), (1.502, 12)),
        (("1.5", "1.6"), (1.5, 1.6)),
    ],
)
def test_thousands_go_by_what_an_elevation_can_be(cells, wanted, tmp_path):
    assert tuple(row[3] for row in positions(saved(tmp_path, heights(*cells)))[0]) == wanted


def test_the_cure_for_thousands(tmp_path):
    (finding,) = positions(path := saved(tmp_path, POSITIONS["thousands"]))[1]
    assert finding.setting == "read.decimal"
    assert [row[3] for row in positions(path, decimal="point")[0]] == [1.502, 1.48]
    assert_stations(positions(path, decimal="comma")[0])


def test_the_cure_for_rival_columns(tmp_path):
    path = saved(tmp_path, "Titik;Lat GPS1;Lon GPS1;Lat GPS2;Lon GPS2;Elevasi\n" + PLAN)
    with pytest.raises(SfericError, match="latitude may be in Lat GPS1, Lat GPS2") as error:
        positions(path)
    assert error.value.setting == "columns"
    assert_stations(positions(path, columns=("station", "_", "_", "latitude", "longitude", "elevation"))[0])


def test_a_lost_minus_is_noticed(tmp_path):
    text = "Titik;Lat;Lon;Z\n" + PLAIN.replace("-7,155", "7,155")
    assert "mirror each other" in positions(saved(tmp_path, text))[1][0].text


def test_the_cure_for_an_unknown_heading(tmp_path):
    path = saved(tmp_path, "Titik;Lat;Lon;Muka Tanah\n" + PLAIN)
    assert [finding.setting for finding in positions(path)[1]] == ["columns"]
    assert_stations(positions(path, columns=("station", "latitude", "longitude", "elevation"))[0])


def test_the_cure_for_a_latitude_without_its_sign(tmp_path):
    assert "head it LS" in positions(saved(tmp_path, HEAD + UNSIGNED))[1][0].text
    assert_stations(positions(saved(tmp_path, HEAD.replace("Lintang", "LS") + UNSIGNED))[0])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEAD + PLAIN + "Titik;Bujur;Lintang;Elevasi\nK3;7,1;7,2;5\n", "line 4 heads the columns in another order"),
        (pairs("-7.2600, 107.7550", "-7.1550, 107.5100") + "K3;-7.1550;5\n", "line 4.*no pair"),
        (heights("1502 m", "4855 ft"), "line 2.*not a number"),
        (angles("-7.260.000", "107.755.000", "-7.155.000", "107.510.000"), "not a latitude"),
    ],
)
def test_positions_that_are_refused(text, message, tmp_path):
    with pytest.raises(SfericError, match=message):
        positions(saved(tmp_path, text))


def utc(*parts):
    return datetime.datetime(*parts, tzinfo=datetime.UTC).timestamp()


CLOCK = [(7, 30), (9, 5), (12, 5), (13, 0)]
TIMES = [utc(2024, 8, 14, *each) for each in CLOCK]
FIELDS = [44997, 45004, 45010, 45018]


def readings(
    when="Tanggal;Waktu", time="14/08/2024;{h:02}:{m:02}", where="Lintang;Bujur", place="-7,26;107,755", **more
):
    value, title = more.get("value", "{f}"), more.get("title", "")
    rows = [
        f"M{k};{time};{place};{value}".format(h=h, m=m, h12=(h - 1) % 12 + 1, f=f, kf=f / 1000, part=part)
        for k, ((h, m), f, part) in enumerate(zip(CLOCK, FIELDS, ("pagi", "pagi", "siang", "siang"), strict=True))
    ]
    return "\n".join([f"{title}Titik;{when};{where};{more.get('heading', 'Bacaan (nT)')}", *rows, ""])


READINGS = {
    "hh.mm": readings(time="14/08/2024;{h:02}.{m:02}"),
    "h.mm under its form": readings("Tanggal;Waktu (hh.mm)", "14/08/2024;{h}.{m:02}"),
    "hhmm": readings(time="14/08/2024;{h:02}{m:02}"),
    "twelve hours": readings(time="14/08/2024;{h12}:{m:02}"),
    "pagi and siang": readings(time="14/08/2024;{h12}.{m:02} {part}"),
    "pukul": readings(time="Rabu/14-08-2024;pukul {h:02}.{m:02}"),
    "jam and menit": readings("Tanggal;Jam;Menit", "14/08/2024;{h};{m}"),
    "jam over two columns": readings("Tanggal;Jam;", "14/08/2024;{h};{m}"),
    "day, month and year": readings("Tgl;Bulan;Tahun;Jam;Menit", "14;8;2024;{h};{m}"),
    "date in the title": readings("Waktu", "{h:02}.{m:02}", title="Hari/Tanggal : Rabu, 14 Agustus 2024\n"),
    "date in a cell above": readings("Waktu", "{h:02}:{m:02}", title="Tanggal;14/08/2024\nOperator;Ani\n"),
    "the base's time first": readings("Tanggal;Waktu Base;Waktu", "14/08/2024;06:00;{h:02}:{m:02}"),
    "parts of angles": readings(where="LS;;;BT;;", place="7;15;36;107;45;18"),
    "named parts": readings(
        where="LS Derajat;LS Menit;LS Detik;BT Derajat;BT Menit;BT Detik", place="7;15;36;107;45;18"
    ),
    "S and E": readings(where="S;E", place="7,26;107,755"),
    "one cell": readings(where="Posisi", place="S7 15.600 E107 45.300"),
    "plan": readings(where="Lat Rencana;Lon Rencana;Lat;Lon", place="-7,2;107,7;-7,26;107,755"),
    "thousands": readings(place="-7.26;107.755", value="{kf:.3f}"),
    "thousands without zeros": readings(place="-7.26;107.755", value="{kf:g}"),
    "thousands with a unit": readings(place="-7.26;107.755", value="{kf:.3f} nT", heading="Bacaan"),
    "thousands under a letter": readings(place="-7.26;107.755", value="{kf:.3f}", heading="F"),
    "a short year in the title": readings("Waktu", "{h:02}:{m:02}", title="Tgl 14/08/24\n"),
    "unit in the cells": readings(value="{f}nT"),
}
ZONED = {
    "cells": readings(time="14/08/2024;{h:02}.{m:02} Wib"),
    "cells of hhmm": readings(time="14/08/2024;{h:02}{m:02} WIB"),
    "heading": readings("Tanggal;Waktu (hh:mm, wib)"),
    "title": readings(title="Semua waktu dalam WIB\n"),
    "title and hours": readings("Tanggal;Jam;Menit", "14/08/2024;{h};{m}", title="Zona waktu: GMT +7\n"),
    "in words": readings(title="Waktu Indonesia Barat\n"),
    "column": readings("Tanggal;Waktu;Zona", "14/08/2024;{h:02}:{m:02};WIB"),
    "heading against the title": readings("Tanggal;Waktu WIB", title="Dicetak 09:00 WITA\n"),
}


@pytest.mark.parametrize("form", [*READINGS, *ZONED])
def test_readings(form, tmp_path):
    found = read_readings(saved(tmp_path, (READINGS | ZONED)[form]), raw=True)
    assert (found.time.tolist(), found.values.tolist()) == (TIMES, FIELDS)
    assert found.utc_offset == (7 if form in ZONED else None)
    np.testing.assert_allclose(found.column("latitude"), -7.26, rtol=0, atol=1e-9)
    np.testing.assert_allclose(found.column("longitude"), 107.755, rtol=0, atol=1e-9)


@pytest.mark.parametrize("row", ["Tanggal: 15 Agustus 2024", "15/08/2024;;;;", ";Kamis, 15 Agustus 2024 (cerah);;;"])
def test_a_row_between_the_days_gives_the_date(row, tmp_path):
    lines = readings("Waktu", "{h:02}:{m:02}", title="Tanggal: 14 Agustus 2024\n").splitlines()
    found = read_readings(saved(tmp_path, "\n".join([*lines[:4], row, *lines[4:], ""])), raw=True)
    assert found.time[np.isfinite(found.values)].tolist() == [*TIMES[:2], TIMES[2] + 86400, TIMES[3] + 86400]


def test_a_title_of_several_days_dates_nothing(tmp_path):
    text = readings("Waktu", "{h:02}:{m:02}", title="Survei 14-15 Agustus 2024\n")
    assert read_readings(saved(tmp_path, text), raw=True).calendar == "clock"


def test_the_cure_for_an_ambiguous_title(tmp_path):
    path = saved(tmp_path, readings("Waktu", "{h:02}:{m:02}", title="Tanggal: 05/08/2024\n"))
    assert [finding.setting for finding in read_readings(path, raw=True).findings] == ["read.dates"]
    assert read_readings(path, Layout(dates="dmy"), raw=True).time[0] == utc(2024, 8, 5, 7, 30)


@pytest.mark.parametrize("time", ["{h}.{m:02}", "{h}{m:02}"])
def test_the_cure_for_times_that_may_be_decimal_hours(time, tmp_path):
    text = readings("Date;Time", f"14/08/2024;{time}")
    with pytest.raises(SfericError, match=r"time \(hhmm\)"):
        read_readings(saved(tmp_path, text), raw=True)
    assert read_readings(saved(tmp_path, text.replace("Time", "time (hhmm)")), raw=True).time.tolist() == TIMES


def test_the_cure_for_two_columns_of_times(tmp_path):
    path = saved(tmp_path, readings("Tanggal;Waktu Mulai;Waktu Selesai", "14/08/2024;06:00;{h:02}:{m:02}"))
    assert [finding.setting for finding in read_readings(path, raw=True).findings] == ["read.time"]
    assert read_readings(path, Layout(time="Waktu Selesai"), raw=True).time.tolist() == TIMES


def test_one_afternoon_on_a_twelve_hour_clock(tmp_path):
    text = "Tanggal;Waktu;Ket;Bacaan\n14/08/2024;01:00;a;45000\n14/08/2024;02:30;a;45001\n"
    assert "1:00 PM" in read_readings(saved(tmp_path, text), raw=True).warnings[0]
    for cured in (
        text.replace(";a", " PM;a"),
        text.replace(";a", ";PM"),
        text.replace(";a", ";siang").replace(":", "."),
    ):
        found = read_readings(saved(tmp_path, cured), raw=True)
        assert found.time.tolist() == [utc(2024, 8, 14, 13, 0), utc(2024, 8, 14, 14, 30)]


def test_the_cure_for_a_mean_that_is_not_used(tmp_path):
    path = saved(tmp_path, readings(heading="Bacaan 1;Bacaan 2;Bacaan 3;Rata-rata", value="45000;44996;44995;44997"))
    found = read_readings(path, raw=True)
    assert (found.values[0], [finding.setting for finding in found.findings]) == (44996, ["read.value"])
    assert read_readings(path, Layout(value="Rata-rata"), raw=True).values[0] == 44997


def test_a_clock_with_no_zone_takes_the_others(tmp_path, sferic):
    rover = saved(tmp_path, ZONED["cells"])
    rows = [f"2024-08-14,{k // 12:02}:{5 * (k % 12):02}:00,{45000 + k / 100}\n" for k in range(288)]
    base = saved(tmp_path, "date,time,field_nt\n" + "".join(rows), "base.csv")
    said = sferic("mag", "reduce", rover, "--no-igrf", "--base", base, "-o", tmp_path / "out.csv").err
    assert "one clock keeps UTC+7, and the other is taken to keep it too" in said
    table = read_table(tmp_path / "out.csv")
    assert table.numbers(table.find("base_nt"))[0] == pytest.approx(45000.90)  # the base's row at 07:30


def test_heights_in_thousands(tmp_path):
    text = readings(where="Lat;Lon;Tinggi Alat;Elevasi", place="-7.26;107.755;2;1.302")
    assert read_readings(saved(tmp_path, text), raw=True).column("height").tolist() == [1302] * 4


def test_an_unheaded_last_cell_shifts_nothing(tmp_path):
    rows = [f"{k + 1},{500000 + k},9200000,{-37.5 - k},{1500 + k}," for k in range(3)]
    for ending in (",", "", "ok"):
        text = "No,Easting,Northing,Anomaly,Elevation\n" + "".join(f"{row}{ending}\n" for row in rows)
        assert read_readings(saved(tmp_path, text)).values.tolist() == [-37.5, -38.5, -39.5]


@pytest.mark.parametrize(
    ("head", "stamp"),
    [
        ("Waktu dalam WIB\nWaktu", "2024-05-14 {h}:{m:02}:{s:02}"),
        ("Tanggal: 14 Mei 2024, waktu wib\nJam", "{h}:{m:02}:{s:02}"),
        ("Tanggal;Jam (WIB);Menit;Detik", "14/05/2024;{h};{m};{s}"),
        ("Zona: UTC+7\nTahun;Bulan;Tanggal;Jam;Menit;Detik", "2024;5;14;{h};{m};{s}"),
        ("Tanggal;Waktu (WIB)", "14/05/2024;{h12}:{m:02}:{s:02}"),
        ("Dicetak 08:00 WITA\nWaktu", "2024-05-14T{h}:{m:02}:{s:02}+07:00"),
    ],
)
def test_a_series_starts_at_the_right_utc(head, stamp, tmp_path):
    clock = [(12, 59, s) for s in range(50, 60)] + [(13, 0, s) for s in range(10)]
    rows = [stamp.format(h=h, m=m, s=s, h12=(h - 1) % 12 + 1) + f";{s};1;2;3\n" for h, m, s in clock]
    (run,) = read_recording(saved(tmp_path, f"{head};Ex;Ey;Hx;Hy\n" + "".join(rows))).runs
    assert (run.start, run.rate) == (utc(2024, 5, 14, 5, 59, 50), 1)


def test_a_rate_that_is_overruled_names_its_setting(tmp_path):
    path = saved(tmp_path, "time (s),ex\n" + "".join(f"{k / 2},{k}\n" for k in range(20)))
    assert [finding.setting for finding in read_recording(path, ReadOptions(rate=8)).findings] == ["read.rate"]


def test_doubled_tabs_in_a_series(tmp_path):
    table = read_table(saved(tmp_path, "\tEx\t\tEy\t\tHx\t\n" + "\t1.5\t2.5\t3.5\n" * 3))
    assert {name: values[0] for name, values in zip(table.names, table.columns, strict=True)} == {
        "ex": 1.5,
        "ey": 2.5,
        "hx": 3.5,
    }


@pytest.mark.parametrize(
    "head",
    [
        "Waktu (ms);Tahanan Jenis Semu (ohm.m)",
        "Waktu;Resistivitas Semu\n(milidetik);(Ohm.m)",
        "Waktu tunda (ms);Rho semu",
    ],
)
def test_soundings(head, tmp_path):
    (sounding,) = read_sounding_table(saved(tmp_path, f"{head}\n0,1;90,5\n0,2;80\n0,4;70\n0,8;65\n1,6;60\n"))
    np.testing.assert_allclose(sounding.times, [1e-4, 2e-4, 4e-4, 8e-4, 1.6e-3])
    assert sounding.rho.tolist() == [90.5, 80, 70, 65, 60]
