"""Features in and out, and where they fall on maps and sections."""

import json
import re
import zipfile
from dataclasses import replace

import numpy as np
import pytest

from mtcore import crs
from mtcore.errors import SfericError
from mtcore.features import Feature, Layer, heights_at
from mtcore.figures.chart import Chart
from mtcore.figures.ellipses import ellipses_map
from mtcore.figures.export import export_chart, figure_bytes
from mtcore.figures.inversion_section import section_chart
from mtcore.figures.map import map_panel
from mtcore.figures.print_image import shadows
from mtcore.formats.gis import read_layer
from mtcore.formats.gis.meaning import fault_dip, well_track
from mtcore.grid import Grid
from mtcore.inversion.cross_section import CrossSection
from mtcore.project.schema.figures import OwnStyle
from mtcore.tensor.profile import along_line
from mtcore.tensor.rotation import rotate
from mtcore.transfer import TransferFunction
from mtcore.workflows.figures import Dressing

UTM = "EPSG:32611"
EAST, NORTH = 500_000.0, 4_300_000.0  # on the zone's central meridian, 117° west
RAMP = Grid(np.tile(np.arange(41.0), (31, 1)), EAST, NORTH, 100, 100, UTM, "m")


def written(folder, name, text):
    (folder / name).write_text(text)
    return folder / name


def section():
    """4 km from west to east, under level ground at 1000 m."""
    distances = np.arange(5) * 1000.0
    places = np.transpose(crs.transform(EAST + distances, NORTH, UTM, crs.LONLAT))

    def level(at):
        return 1000 + 0 * np.asarray(at)

    picture = CrossSection(tuple("ABCDE"), distances, level, lambda at, depth: 10 + depth, level, 2000, places)
    return section_chart(picture, "Line")


def test_a_well_that_builds_at_a_steady_rate_follows_a_circle():
    angles = np.array([0, 30, 90.0])
    track = well_track(500 * np.radians(angles), angles, np.full(3, 90.0))
    np.testing.assert_allclose(track[1:], [[500 * (1 - np.sqrt(0.75)), 0, 250], [500, 0, 500]], atol=1e-6)


def test_wells_and_faults_fall_where_they_cross_a_section(tmp_path):
    wells = written(
        tmp_path,
        "holes.csv",
        "well,easting,northing,depth (ft),temperature (F)\n"
        "W1,501500,4300100,0,68\nW1,,,1000,212\nfar,501500,4309000,500,100\n",
    )
    ends = [[503000, 4299000], [503000, 4301000]]
    fault = {"type": "Feature", "properties": {"dip": 45, "dip_direction": 270}}
    fault["geometry"] = {"type": "LineString", "coordinates": ends}
    panel = Dressing.of(None, [wells, written(tmp_path, "faults.geojson", json.dumps(fault))]).dressed(section())
    (panel,) = panel.panels
    marks = {mark.label: (mark.x, mark.y) for mark in panel.marks}
    assert marks["100 °C"] == pytest.approx((1.5, 1000 - 304.8)) and "W1 (100 m off)" in marks
    assert not any("far" in label for label in marks)
    line = next(each for each in panel.series if each.label == "faults")
    np.testing.assert_allclose(np.c_[line.x, line.y][:2], [[3, 1000], [1, -1000]], atol=1e-3)


@pytest.mark.parametrize(
    ("stated", "direction"),
    [({"DIP": 60, "DIP_DIR": "W"}, 270), ({"dip": "60° NE"}, 45), ({"dip": 60, "dip direction": "south-east"}, 135)],
)
def test_a_fault_may_dip_toward_a_point_of_the_compass(stated, direction):
    assert fault_dip(Feature("line", np.eye(2), attributes=stated)) == (60, direction)


def test_a_dip_with_no_direction_is_told(tmp_path):
    layer = read_layer(written(tmp_path, "faults.csv", "name,lon,lat,dip\nF,107.1,-7.1,60\nF,107.2,-7.2,60\n"))
    assert any("1 dipping fault upright" in each for each in layer.warnings)


def test_a_printed_section_states_its_ends_and_its_exaggeration():
    chart = Dressing(given=OwnStyle(exaggeration=2, title="For $us$", size=(25.4, 12.7))).dressed(section())
    text = figure_bytes(chart, "svg").decode()
    assert all(f">{each}<" in text for each in ("W", "E", "vertical exaggeration 2", "For $us$", "location (UTM, km)"))
    assert re.search(r'width="720(\.0*)?pt" height="360(\.0*)?pt"', text)
    trace = chart.panels[0].place
    assert replace(trace, distances=trace.distances[::-1]).ends == ("E", "W")


def test_kml_gives_kinds_by_folder_and_a_track_by_its_altitudes(tmp_path):
    text = """<kml xmlns="http://www.opengis.net/kml/2.2"><Document><Folder><name>Wells</name><Placemark><name>W</name>
    <LineString><coordinates>-117,38,1200 -117.001,38,400</coordinates></LineString></Placemark></Folder>
    <Folder><name>Hot springs</name><Placemark><ExtendedData><Data name="temp_c"><value>62</value></Data></ExtendedData>
    <Point><coordinates>-117.1, 38.1</coordinates></Point></Placemark></Folder></Document></kml>"""
    well, spring = read_layer(written(tmp_path, "field.kml", text)).features
    assert (well.kind, well.depths.tolist()) == ("well", [0, 800])
    assert (spring.kind, spring.points.tolist(), spring.temperatures.tolist()) == ("spring", [[-117.1, 38.1]], [62])


def test_spot_heights_become_the_plane_through_them(tmp_path):
    path = written(tmp_path, "topo.csv", "x,y,z\n1000,1000,10\n2000,1000,20\n1000,2000,50\n2000,2000,60\n")
    assert heights_at(read_layer(path).relief, np.array([1250.0]), np.array([1500.0]), "") == pytest.approx(32.5)


@pytest.mark.parametrize("name", ["a.kml", "a.kmz", "a.shp", "a.geojson", "a.csv", "a.tif"])
def test_a_ruined_overlay_gets_one_line_that_names_it(tmp_path, name):
    with pytest.raises(SfericError, match=name):
        read_layer(written(tmp_path, name, "PK,name\n1,<2\n"))


def test_an_overlay_that_misses_the_map_is_noticed():
    wells = Layer("wells", [Feature("point", np.array([[10.0, 20.0]]))], crs.LONLAT)
    assert "nothing of wells" in Dressing(layers=[wells]).unseen(Chart.of("", map_panel(RAMP, "")))[0]


def test_an_ellipse_points_along_the_higher_phase_whatever_the_stored_axes(tmp_path):
    z = [[[0, np.exp(1j * np.radians(30))], [-np.exp(1j * np.radians(60)), 0]]] * 2
    stations = [
        rotate(TransferFunction.create(name, [1, 2], z, rotation=[40, 40], longitude=-117.0, latitude=latitude), angle)
        for name, latitude, angle in (("A", 38.0, 0), ("B", 38.1, 75))
    ]
    export_chart(ellipses_map(along_line(stations), 1.0), tmp_path / "a.shp")
    ellipses = read_layer(tmp_path / "a.shp")
    assert ellipses.crs == UTM and len(read_layer(tmp_path / "a-stations.shp").features) == 2
    for each in ellipses.features:
        spokes = (each.points[:-1] - each.points[:-1].mean(axis=0)) @ [1j, 1]
        assert np.degrees(np.angle(spokes[np.abs(spokes).argmax()])) % 180 == pytest.approx(40, abs=0.2)
        assert np.abs(spokes).min() / np.abs(spokes).max() == pytest.approx(1 / 3, rel=0.01)  # tan 30° / tan 60°


def test_contours_go_out_at_their_values_and_a_kmz_covers_the_grid(tmp_path):
    chart = Chart.of("Ramp & co", map_panel(RAMP, ""))
    export_chart(chart, tmp_path / "a.geojson")
    features = json.loads((tmp_path / "a.geojson").read_text())["features"]
    assert len(features) > 3
    for each in features:
        x, _ = crs.transform(*np.transpose(each["geometry"]["coordinates"]), crs.LONLAT, UTM)
        np.testing.assert_allclose(x, EAST + 100 * each["properties"]["value"], atol=0.05)
    export_chart(chart, tmp_path / "a.kmz")
    with zipfile.ZipFile(tmp_path / "a.kmz") as archive:
        assert archive.namelist() == ["doc.kml", "map.png", "legend.png"]
        assert b"<west>-117.00000000</west>" in archive.read("doc.kml")
    assert len(read_layer(tmp_path / "a.kmz").features) == len(features)


def test_slopes_that_face_away_from_the_north_west_are_shaded():
    x = np.arange(21.0)
    ridge = shadows(np.tile(-np.abs(x - 10), (21, 1)), x, x)
    assert (ridge[:, :10] == 0).all() and ridge[:, 11:] == pytest.approx(1 - (1 - 0.7 / np.sqrt(2)) / np.hypot(1, 0.7))
    plain = Chart.of("", map_panel(RAMP, ""))
    shaded = Dressing(given=OwnStyle(shading="values")).dressed(plain)
    assert figure_bytes(shaded, "svg").count(b"<image") == figure_bytes(plain, "svg").count(b"<image") + 1
