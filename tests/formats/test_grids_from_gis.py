"""Grids as GIS programs write them.

The files in `gdal/` are `VALUES` after `gdal_translate`, with the options that their names give.
"""

import shutil
from pathlib import Path

import numpy as np
import pytest
import tifffile

from mtcore import crs
from mtcore.errors import SfericError
from mtcore.formats.magnetic import Layout, read_grid, read_readings, write_grid
from mtcore.formats.magnetic.geotiff_crs import stated_crs
from mtcore.formats.registry import read
from mtcore.grid import Grid
from tests.corruption import assert_survives

GDAL = Path(__file__).with_name("gdal")
VALUES = 100.0 * np.arange(6)[:, None] + 1.25 * np.arange(8) - 200
VALUES[4, 2] = np.nan
RADIUS = 6378137.0


@pytest.mark.parametrize("path", sorted(GDAL.glob("*.*")), ids=lambda path: path.name)
def test_gdals_files(path):
    grid = read_grid(path)
    np.testing.assert_array_equal(grid.values, VALUES)
    assert (grid.x0, grid.y0, grid.dx, grid.dy) == (500025, 9200025, 50, 50)
    assert grid.crs == ("EPSG:28352" if path.name == "float64.ers" else "EPSG:32749")
    assert bool(grid.warnings) == (path.name == "untagged.tif")


@pytest.fixture
def header(tmp_path):
    shutil.copy(GDAL / "float32", tmp_path)
    return Path(shutil.copy(GDAL / "float32.ers", tmp_path))


def test_er_mapper_in_integers_registered_at_an_inner_cell(tmp_path):
    (tmp_path / "values.bin").write_bytes(b"skip" + np.array([[1, 2, 3], [4, -7, 6]], ">i2").tobytes())
    (tmp_path / "a.ers").write_text(
        'DatasetHeader Begin\nDataFile = "values.bin"\nHeaderOffset = 4\nByteOrder = MSBFirst\nCoordinateSpace Begin\n'
        'Datum = "WGS84"\nProjection = "GEODETIC"\nCoordinateSpace End\nRasterInfo Begin\nNullCellValue = -7\n'
        "CellType = Signed16BitInteger\nNrOfLines = 2\nNrOfCellsPerLine = 3\nRegistrationCellX = 1.5\n"
        "RegistrationCellY = 0.5\nCellInfo Begin\nXdimension = 0.25\nYdimension = 0.5\nCellInfo End\n"
        "RegistrationCoord Begin\nLongitude = 107:30:0\nLatitude = -0:30:0\nRegistrationCoord End\n"
    )
    grid = read_grid(tmp_path / "a.ers")
    np.testing.assert_array_equal(grid.values, [[4, np.nan, 6], [1, 2, 3]])
    assert (grid.x0, grid.y0, grid.crs) == (107.25, -1.0, "EPSG:4326")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("NrOfLines\t= 6", "NrOfLines\t= 60000000", "over the limit of 100 million"),
        ("NrOfLines\t= 6", "NrOfLines\t= 5", "holds 192 bytes, but the header needs 160"),
        ("NrOfBands\t= 1", "NrOfBands\t= 3", "several bands"),
        ("ByteOrder", 'DataFile = "lost"\nByteOrder', "in the file 'lost'; copy that beside it"),
    ],
)
def test_er_mapper_refusals(header, old, new, message):
    header.write_text(header.read_text().replace(old, new))
    with pytest.raises(SfericError, match=message):
        read_grid(header)


@pytest.mark.parametrize("name", ["float32.ers", "lzw_float64_predictor3.tif", "zstd_tiled_bigtiff.tif", "mask.tif"])
def test_damage_gives_data_or_a_clear_error(header, name):
    assert assert_survives(Path(shutil.copy(GDAL / name, header.parent)), read_grid, count=32)["error"]


def with_holes(tmp_path, null, level=0.0):
    values = level + np.random.default_rng(0).normal(0, 100, (12, 12))
    values[:2, :3] = null
    write_grid(Grid(values, 0, 0, 50, 50), tmp_path / "a.grd")
    return read_grid(tmp_path / "a.grd")


@pytest.mark.parametrize(
    ("null", "level"), [(-99999, 0), (99999, 45000), (-999.25, 0), (-32768, 0), (-88888, 0), (-1e10, 0), (0, 45000)]
)
def test_an_untagged_null_is_blank_and_is_named(tmp_path, null, level):
    grid = with_holes(tmp_path, null, level)
    assert np.isnan(grid.values).sum() == 6 and np.isnan(grid.values[:2, :3]).all()
    assert "is taken for a blank at 6 nodes" in grid.warnings[0]


@pytest.mark.parametrize("value", [0, -99, 2500])
def test_a_value_that_a_field_may_have_is_kept(tmp_path, value):
    assert (with_holes(tmp_path, value).values[:2, :3] == value).all()


def test_a_margin_of_zeros_is_kept_with_a_warning(tmp_path):
    values = np.pad(np.random.default_rng(0).normal(0, 100, (8, 8)), 1)
    write_grid(Grid(values, 0, 0, 50, 50), tmp_path / "a.grd")
    assert "36% of the nodes are exactly 0" in read_grid(tmp_path / "a.grd").warnings[0]


def test_web_mercator_is_brought_to_true_scale(tmp_path):
    """At 60°N its metre is half of one, so a bell 400 map metres wide is 200 m wide."""
    north, offsets = RADIUS * np.log(np.tan(np.radians(75))), 50.0 * np.arange(-40, 41)
    bell = np.exp(-(offsets**2 + offsets[:, None] ** 2) / (2 * 400**2))
    write_grid(Grid(bell, RADIUS * np.radians(27) - 2000, north - 2000, 50, 50, "EPSG:3857"), tmp_path / "a.tif")
    grid = read_grid(tmp_path / "a.tif")
    assert grid.crs == "EPSG:32635" and "resampled" in grid.warnings[0]
    assert np.sqrt(np.nansum(grid.values) * grid.dx * grid.dy / (2 * np.pi)) == pytest.approx(200, rel=0.003)
    assert read(tmp_path / "a.tif").crs == "EPSG:3857"

    (tmp_path / "a.csv").write_text(f"x,y,anomaly\n3005000,{north},1\n3006000,{north},2\n3005000,{north + 900},3\n")
    readings = read_readings(tmp_path / "a.csv", Layout(crs="3857"))
    assert readings.x[1] - readings.x[0] == pytest.approx(500, rel=0.003)


def test_a_tiff_is_placed_by_its_world_file(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", VALUES[::-1].astype("f4"))
    (tmp_path / "a.tfw").write_text("50\n0\n0\n-50\n500025\n9200275\n")
    grid = read_grid(tmp_path / "a.tif")
    np.testing.assert_array_equal(grid.values, VALUES)
    assert (grid.x0, grid.y0, grid.dx, grid.dy) == (500025, 9200025, 50, 50)


@pytest.mark.parametrize(
    ("keys", "origin"),
    [
        ({3074: 16148, 3076: 9002}, (500_000 / 0.3048, 10_000_000 / 0.3048)),
        ({3075: 1, 3076: 9001, 3080: 105.0, 3081: 0.0, 3082: 2e5, 3083: 15e5, 3092: 1.0}, (2e5, 15e5)),
    ],
)
def test_a_projection_with_no_epsg_code(keys, origin):
    """The keys are as gdalwarp writes them for UTM 48S in feet, and for a transverse Mercator of one's own."""
    system = crs.standard_name(stated_crs({1024: 1, 2048: 32767, 2050: 6326, 3072: 32767} | keys, ""))
    assert crs.transform(105.0, 0.0, crs.LONLAT, system) == pytest.approx(origin)
