import numpy as np
import pytest
import xlsxwriter

from mtcore.errors import SfericError
from mtcore.formats.positions import PositionOptions, read_positions
from tests.corruption import assert_survives

# 7°15'36"S 107°45'18"E, and 0°30'S 100°30'E. The UTM values are from GMT's mapproject.
WANTED = [("MT01", -7.26, 107.755, 1500), ("MT02", -0.5, 100.5, 820.5)]
UTM = ("804235.316,9196584.002", "666925.326,9944715.892")
TABLES = {
    "decimal": "Station,Latitude,Longitude,Elevation (m)\nMT01,-7.26,107.755,1500\nMT02,-0.5,100.5,820.5\n",
    "indonesian": "Survei Ciater\n\nNo;Titik;Bujur;Lintang;Elevasi\n"
    "1;MT01;107,755;-7,26;1500\n2;MT02;100,5;-0,5;820,5\n",
    "colons": "site lat lon elev\nMT01 -7:15:36 107:45:18 1500\nMT02 -0:30:00 100:30:00 820.5\n",
    "signs": "name\tlat\tlong\tz\nMT01\t7°15'36\"S\t107°45'18\"E\t1500\nMT02\t0°30'00\" LS\t100°30'00\" BT\t820.5\n",
    "split": "station,lat_deg,lat_min,lat_sec,lon_deg,lon_min,lon_sec,elev\n"
    "MT01,-7,15,36,107,45,18,1500\nMT02,-0,30,0,100,30,0,820.5\n",
    "sign on the minutes": "station,lat,min,sec,lon,min,sec,elev\n"
    "MT01,-7,15,36,107,45,18,1500\nMT02,0,-30,0,100,30,0,820.5\n",
    "merged header": "Station,Latitude,,,,Longitude,,,,Elev\n"
    "MT01,7,15,36,S,107,45,18,E,1500\nMT02,0,30,0,S,100,30,0,E,820.5\n",
    "hemisphere in the header": "Nama,Lintang Selatan,Bujur Timur,mdpl\nMT01,7.26,107.755,1500\nMT02,0.5,100.5,820.5\n",
    "hemisphere column": "id,lat,ns,lon,ew,alt\nMT01,7.26,S,107.755,E,1500\nMT02,0.5,S,100.5,E,820.5\n",
    "x and y in degrees": "Name,X,Y,Z\nMT01,107.755,-7.26,1500\nMT02,100.5,-0.5,820.5\n",
    "feet": "station,lat,lon,elev (ft)\nMT01,-7.26,107.755,4921.26\nMT02,-0.5,100.5,2691.929\n",
    "no header": "MT01 107.755 -7.26 1500\nMT02 100.5 -0.5 820.5\n",
    "no header, numbered": "1 MT01 -7.26 107.755 1500\n2 MT02 -0.5 100.5 820.5\n",
    "no header, split": "MT01 7 15 36 S 107 45 18 E 1500\nMT02 0 30 0 S 100 30 0 E 820.5\n",
    "no header, split and signed": "MT01 -7 15 36 107 45 18 1500\nMT02 -0 30 0 100 30 0 820.5\n",
    "utm": f"station,easting,northing,zone,elev\nMT01,{UTM[0]},48S,1500\nMT02,{UTM[1]},47S,820.5\n",
    "utm bands": f"station,UTM X (m),UTM Y (m),Zona,Z\nMT01,{UTM[0]},48M,1500\nMT02,{UTM[1]},47 M,820.5\n",
    "utm, no header": f"MT01,48M,{UTM[0]},1500\nMT02,47M,{UTM[1]},820.5\n",
    "both": "station,easting,northing,lat,lon,elev\nMT01,1,1,-7.26,107.755,1500\nMT02,1,1,-0.5,100.5,820.5\n",
}


@pytest.fixture
def read(tmp_path):
    def reading(text, **options):
        (tmp_path / "a.csv").write_text(text, encoding="utf-8")
        return read_positions(tmp_path / "a.csv", PositionOptions(**options))

    return reading


def assert_at(positions, wanted):
    assert [each.station for each in positions] == [row[0] for row in wanted]
    np.testing.assert_allclose([(p.latitude, p.longitude) for p in positions], [r[1:3] for r in wanted], 0, 1e-7)
    np.testing.assert_allclose([p.elevation for p in positions], [row[3] for row in wanted], 0, 1e-3)


@pytest.mark.parametrize("name", TABLES)
def test_every_form_gives_the_same_positions(read, name):
    assert_at(read(TABLES[name])[0], WANTED)


def test_excel_with_numbers_for_names(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        for place, row in enumerate([("Site", "Lat", "Lon"), (101, -7.26, 107.755), ("007", -0.5, 100.5)]):
            sheet.write_row(place, 0, row)
    assert_at(read_positions(tmp_path / "a.xlsx")[0], [("101", -7.26, 107.755, np.nan), ("007", -0.5, 100.5, np.nan)])


@pytest.mark.parametrize(
    ("title", "crs"), [("", "48S"), ("", "EPSG:32748"), ("", "utm 48 south"), ("WGS 84, UTM zone 48S\n", "")]
)
def test_the_zone_comes_from_a_flag_or_the_title(read, title, crs):
    assert_at(read(f"{title}station,x,y,z\nMT01,{UTM[0]},1500\n", crs=crs)[0], WANTED[:1])


@pytest.mark.parametrize("crs", ["48S", "48N"])
def test_a_negative_northing_is_south_of_the_equator(read, crs):
    assert_at(read("station,easting,northing,z\nMT01,804235.316,-803415.998,1500\n", crs=crs)[0], WANTED[:1])


def test_x_may_be_north(read):
    north_first = ",".join(UTM[0].split(",")[::-1])
    assert_at(read(f"station,x,y,z\nMT01,{north_first},1500\n", crs="48S")[0], WANTED[:1])


def test_columns_settle_what_the_values_leave_open(read):
    with pytest.raises(SfericError, match=r"cannot tell the longitude from the latitude; .*name the columns"):
        read("A 36.4 -0.9\nB 36.5 -0.8\n")
    found = read("A 36.4 -0.9\nB 36.5 -0.8\n", columns=("station", "longitude", "latitude"))[0]
    assert_at(found, [("A", -0.9, 36.4, np.nan), ("B", -0.8, 36.5, np.nan)])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"station,easting,northing\nA,{UTM[0]}\n", "need their zone; .*48S"),
        (f"station,easting,northing,zone\nA,{UTM[0]},48\n", "names no hemisphere; .*48S"),
        ("station,easting,northing,zone\nA,400000,4000000,54S\n", "may be south, or band S"),
        ("station,easting,northing,zone\nA,9196000,804000,48S\n", "line 2: easting 9196000 .* are not in 48S"),
        ("station,lat,lon\nA,107.7,-7.2\n", "line 2, column lat: '107.7' is not a latitude"),
        ("station,lat,lon\nA,-7.2,107.7\nA,-7.3,107.7\n", "line 3: A has another position"),
        ("station,lat,m,s,lon,m,s\nA,-1,2,0,100,0,0\nB,0,58,0,100,0,0\n", "may have lost its sign"),
        ("station,depth,rho\nA,1,2\n", "has no latitude and longitude"),
    ],
)
def test_doubt_is_an_error(read, text, message):
    with pytest.raises(SfericError, match=rf"a\.csv: .*{message}"):
        read(text)


def test_a_row_without_a_position_is_named(read):
    positions, notes = read(TABLES["decimal"] + "MT03,,,12\n")
    assert len(positions) == 2 and notes == ["a.csv: line 4 has no name or no position, and is left out"]


@pytest.mark.parametrize("name", ["merged header", "utm", "no header, split"])
def test_damage_gives_data_or_our_own_error(tmp_path, name):
    (tmp_path / "a.csv").write_text(TABLES[name], encoding="utf-8")
    assert assert_survives(tmp_path / "a.csv", read_positions, count=40)["error"] > 0
