import shutil
import struct
import zlib
from dataclasses import replace

import numpy as np
import pytest
import tifffile
from PIL import Image

from mtcore.errors import SfericError
from mtcore.formats.magnetic import read_grid, write_grid
from mtcore.formats.registry import detect
from mtcore.grid import Grid
from tests.corruption import assert_survives

CROP = (80, 60), (50, 405800, 6087600), 80, (-306.437, -139.558, -263.103), {(20, 30): -246.590, (59, 79): -228.582}
OM = (50, 49), (1, 1, -24), 655, (-0.993, 45.259, 9.783), {(20, 30): -0.630}
# Columns and rows; cell and first node; blanks; minimum, maximum and mean; some values.
EXPECTED = {
    "blanca_rtp.gxf": (
        (629, 707),
        (50, 440800, 4118600),
        629 * 707 - 252758,
        (-758.810, 301.310, -417.534),
        {(350, 300): -403.635, (582, 355): 301.310},
    ),
    "wittichica_geosoft.grd": (
        (224, 223),
        (50, 405800, 6087600),
        512,
        (-629.002, 1595.019, -200.009),
        {(20, 30): -246.590, (107, 174): 1595.019},
    ),
    "elevation_surfer7.GRD": ((199, 126), (25, 336575, 6160350), 4875, (88.062, 339.345, 167.953), {}),
    **{f"wittichica_crop_{kind}": CROP for kind in ("dsaa.grd", "dsbb.grd", "dsrb.grd", "esri.asc")},
    **{f"om_{kind}.grd": OM for kind in ("float", "short", "order", "rotate")},
}
RANGES = {
    "tfa_i32": (-293.499, 371.385), "tfa_i08": (-329.656, 168.568), "tfa_i08_noisy": (-330.363, 170.224),
    "tfa_i55_d25": (-187.954, 520.073), "pole": (-35.825, 589.702), "equator": (-334.485, 112.610),
    "tfa_i32_up200": (-110.478, 140.039), "tfa_i08_up200": (-138.760, 57.031), "tfa_i32_ddown": (-1.763, 2.308),
    "tfa_i32_deast": (-1.076, 1.100), "tfa_i32_dnorth": (-1.079, 1.485), "gravity": (0.004, 1.270),
    "dipole_i32": (-112.902, 135.942),
}  # fmt: skip
SMALL = Grid(np.array([[1.5, np.nan, 3], [4, 5, -6]]), 458000, 9137000, 50, 50, "EPSG:32749")
GXF = "#POINTS\n3\n#ROWS\n2\n#PTSEPARATION\n10\n#RWSEPARATION\n20\n#TRANSFORM\n0.5 100\n"
GXF += "#DUMMY\n-99\n#GRID\n2 -99\n6\n8 10 12\n"


@pytest.fixture(scope="module")
def grids(data):
    return data / "magnetics/grids"


@pytest.mark.parametrize("name", EXPECTED)
def test_real_grids(grids, name):
    size, place, blanks, statistics, values = EXPECTED[name]
    grid = read_grid(grids / name)
    assert detect(grids / name).kind == "grid"
    assert (grid.values.shape[::-1], (grid.dx, grid.x0, grid.y0), np.isnan(grid.values).sum()) == (size, place, blanks)
    assert [f(grid.values) for f in (np.nanmin, np.nanmax, np.nanmean)] == pytest.approx(statistics, abs=1e-3)
    assert [grid.values[at] for at in values] == pytest.approx(list(values.values()), abs=1e-3)
    assert "crop" not in name or np.isnan(grid.values[0, 0])
    assert grid.rotation == (-30 if "rotate" in name else 0)
    assert grid.crs == {"gxf": "EPSG:26713", "asc": "EPSG:26910"}.get(name[-3:], "")


def test_exact_grids(data):
    for name, wanted in RANGES.items():
        grid = read_grid(data / "magnetics/synthetic" / f"{name}.grd")
        assert (grid.values.shape, grid.x0, grid.y0, grid.dx) == ((128, 128), 458000, 9137000, 50)
        assert (grid.values.min(), grid.values.max()) == pytest.approx(wanted, abs=1e-3)
        assert name != "pole" or grid.sample(459800, 9141100) == grid.values.max()


def test_geosoft_crs_comes_from_the_xml_beside_it(grids, tmp_path):
    shutil.copyfile(grids / "om_float.grd", tmp_path / "a.grd")
    (tmp_path / "a.grd.xml").write_text('<projection type="PROJECTED" wellknown_epsg="26910">')
    assert read_grid(tmp_path / "a.grd").crs == "EPSG:26910"


def test_binary_surfer_is_written_as_gdal_writes_it(grids, tmp_path):
    for variant, name in (("surfer6", "dsbb"), ("surfer7", "dsrb")):
        theirs = grids / f"wittichica_crop_{name}.grd"
        write_grid(read_grid(theirs), tmp_path / "a.grd", variant)
        ours, wanted = (tmp_path / "a.grd").read_bytes(), theirs.read_bytes()
        assert (len(ours), ours[:40]) == (len(wanted), wanted[:40])
        dtype, start = ("<f4", 56) if name == "dsbb" else ("<f8", 100)
        np.testing.assert_allclose(*(np.frombuffer(each, dtype, offset=start) for each in (ours, wanted)), rtol=1e-6)


def test_text_formats_to_the_letter(tmp_path):
    wanted = {
        "a.grd": "DSAA\n3 2\n458000 458100\n9137000 9137050\n-6 5\n1.5 1.70141e+38 3\n4 5 -6\n",
        "b.asc": "ncols 3\nnrows 2\nxllcorner 457975\nyllcorner 9136975\ncellsize 50\nNODATA_value -99999\n"
        "4 5 -6\n1.5 -99999 3\n",
        "c.csv": "x,y,value (nT)\n458000,9137000,1.5\n458100,9137000,3\n"
        "458000,9137050,4\n458050,9137050,5\n458100,9137050,-6\n",
    }
    for name, text in wanted.items():
        write_grid(SMALL, tmp_path / name)
        assert (tmp_path / name).read_text() == text
    assert "UTM_Zone_49S" in (tmp_path / "a.prj").read_text()
    assert read_grid(tmp_path / "a.grd").crs == "EPSG:32749"


def test_another_files_projection_is_not_written_over(tmp_path):
    (tmp_path / "a.prj").write_text("EPSG:4326")
    with pytest.raises(SfericError, match="another CRS"):
        write_grid(SMALL, tmp_path / "a.grd")
    assert [path.name for path in tmp_path.iterdir()] == ["a.prj"]


def test_geotiff_tags(tmp_path):
    write_grid(replace(SMALL, unit="nT/m²"), tmp_path / "a.tif")
    with tifffile.TiffFile(tmp_path / "a.tif") as file:
        tags = file.geotiff_metadata
        np.testing.assert_array_equal(file.asarray(), SMALL.values[::-1])
    assert (tags["ProjectedCSTypeGeoKey"], tags["GTRasterTypeGeoKey"]) == (32749, 1)
    assert (tags["ModelTiepoint"][3:5], tags["ModelPixelScale"][:2]) == ([457975, 9137075], [50, 50])
    found = read_grid(tmp_path / "a.tif")
    assert (found.x0, found.y0, found.crs, found.unit) == (458000, 9137000, "EPSG:32749", "nT/m²")


def test_geotiff_in_lzw_with_points_for_pixels(tmp_path):
    tags = {
        33550: (10.0, 20.0, 0.0),
        33922: (0.0, 0.0, 0.0, 500.0, 900.0, 0.0),
        34735: (1, 1, 0, 1, 1025, 0, 1, 2),
        42113: "-9999",
    }
    Image.fromarray(np.array([[1, -9999, 3], [4, 5, 6]], np.float32)).save(
        tmp_path / "a.tif", compression="tiff_lzw", tiffinfo=tags
    )
    found = read_grid(tmp_path / "a.tif")
    assert (found.x0, found.y0, found.dx, found.dy) == (500, 880, 10, 20)
    np.testing.assert_array_equal(found.values, [[4, 5, 6], [1, np.nan, 3]])


def test_a_rotated_grid_is_written_where_it_lies(tmp_path):
    turned = Grid(np.zeros((30, 40)), 1000, 2000, 10, 10, rotation=30)
    x, y = turned.position(*np.indices((30, 40)))
    assert (x[0, -1], y[0, -1]) == pytest.approx((1000 + 390 * 0.75**0.5, 2195))
    write_grid(replace(turned, values=x + 2 * y), tmp_path / "a.asc")
    nodes = read_grid(tmp_path / "a.asc").nodes()
    np.testing.assert_allclose(nodes.values, nodes.x + 2 * nodes.y, atol=1e-4)


@pytest.mark.parametrize(
    ("text", "place"),
    [
        (GXF, (0, 0, 10, 20)),
        (
            "NCOLS 3\r\nNROWS 2\r\nXLLCENTER 5\r\nYLLCENTER 7\r\nCELLSIZE 2,5\r\n104 105 106,0\r\n101 -9999 103\r\n",
            (5, 7, 2.5, 2.5),
        ),
        ("\ufeffDSAA\n3 2\n0 20\n0 5\n0 1\n101\n1.70141E+038 103\n\n104 105 106", (0, 0, 10, 5)),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_text_grids_as_they_are_saved(tmp_path, text, place, encoding):
    (tmp_path / "a.txt").write_bytes(text.encode(encoding))
    grid = read_grid(tmp_path / "a.txt")
    assert (grid.x0, grid.y0, grid.dx, grid.dy) == place
    np.testing.assert_array_equal(grid.values, [[101, np.nan, 103], [104, 105, 106]])


def packed_geosoft(columns, rows, payload):
    block = bytes(16) + zlib.compress(payload)
    header = struct.pack("<5i7d", 1028, 2, columns, rows, 1, 1, 1, 0, 0, 0, 0, 1).ljust(512, b"\0")
    return header + struct.pack("<I3iqi", 0xF8E7D8C7, 2, 1, rows, 540, len(block)) + block


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"DSAA\n20000 20000\n0 1\n0 1\n0 1\n1 2", "100 million"),
        (b"DSAA\n2 2\n0 1\n0 1\n0 1\n1 2 3", "holds 3 values"),
        (b"DSAA\n2 2\n0 1\n0 1\n0 1\n1 2 x 4", "'x' among the values"),
        (b"#SENSE\n-2\n" + GXF.encode(), "#SENSE -2"),
        (b"#GTYPE\n3\n" + GXF.encode(), "base-90"),
        (packed_geosoft(9000, 9000, bytes(64)), "limit of 2000 times"),
        (packed_geosoft(4, 4, bytes(5_000_000)), "larger than the grid"),
        (b"", "empty"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(tmp_path, content, message):
    (tmp_path / "bad.grd").write_bytes(content)
    with pytest.raises(SfericError, match=f"bad.grd.*{message}"):
        read_grid(tmp_path / "bad.grd")


def test_a_tiff_that_unpacks_too_far_is_refused(tmp_path):
    write_grid(SMALL, tmp_path / "a.tif")
    with tifffile.TiffFile(tmp_path / "a.tif", mode="r+") as file:
        for name in ("ImageWidth", "ImageLength"):
            file.pages.first.tags[name].overwrite(9000)
    with pytest.raises(SfericError, match="limit of 2000 times"):
        read_grid(tmp_path / "a.tif")


@pytest.mark.parametrize("kind", ["surfer-ascii", "surfer6", "surfer7", "asc", "tif", "gxf", "packed", "geosoft"])
def test_damage_gives_data_or_a_clear_error(grids, tmp_path, kind):
    path, values = tmp_path / f"a.{kind if len(kind) == 3 else 'grd'}", np.arange(120.0).reshape(10, 12)
    made = {"gxf": GXF.encode(), "packed": packed_geosoft(12, 10, values.astype("<f4").tobytes())}
    if kind in (*made, "geosoft"):
        path.write_bytes(made.get(kind) or (grids / "om_short.grd").read_bytes())
    else:
        write_grid(replace(SMALL, values=values), path, kind * kind.startswith("surfer"))
    assert assert_survives(path, read_grid, header=80 if kind != "tif" else 512)["error"]
