"""Seeded damage to ModEM's files and to overlays, and their limits of size."""

import numpy as np
import pytest

from mtcore.errors import SfericError
from mtcore.features import Feature, Layer
from mtcore.formats import geojson
from mtcore.formats.gis import kml, read_layer, shapefiles, write_layers
from mtcore.formats.modem.data import read_data_file
from mtcore.formats.modem.model import read_model_file
from tests.corruption import assert_survives

WELLS = "name,lat,lon,md (m),inclination,azimuth\nW1,-7.26,107.75,0,0,0\nW1,,,900.5,20,45\nW2,-7.2,107.7,800,0,0\n"
DATA = (
    "# made up\n# Period(s) Code GG_Lat GG_Lon X(m) Y(m) Z(m) Component Real Imag Error\n> Off_Diagonal_Impedance\n"
    "> exp(+i\\omega t)\n> [mV/km]/[nT]\n> 0.00\n> -7.26 107.75\n> 1 1\n"
    "1.0 K1 -7.26 107.75 0.0 0.0 0.0 ZXY 15.8 15.8 0.5\n1.0 K1 -7.26 107.75 0.0 0.0 0.0 ZYX -15.8 -15.8 0.5\n"
)
MODEL = "# made up\n2 2 2 0 LOGE\n100 100\n100 100\n50 80\n\n4.6 4.6\n4.6 4.6\n\n2.3 2.3\n2.3 2.3\n-100 -100 0\n0\n"


def layer_file(folder, suffix):
    points = np.array([[107.75, -7.26], [107.8, -7.2]])
    faults = Layer("faults", [Feature("line", points, "F1", {"dip": 60.0})], "EPSG:4326")
    return write_layers([faults], folder / f"faults{suffix}")[0]


@pytest.mark.parametrize(("text", "read"), [(WELLS, read_layer), (DATA, read_data_file), (MODEL, read_model_file)])
def test_damaged_text(tmp_path, text, read):
    (path := tmp_path / "a.txt").write_text(text)
    assert assert_survives(path, read, 32)["error"]


@pytest.mark.parametrize("suffix", [".geojson", ".kml", ".shp", ".dbf"])
def test_damaged_layers(tmp_path, suffix):
    path = layer_file(tmp_path, suffix.replace(".dbf", ".shp"))
    assert assert_survives(path.with_suffix(suffix), lambda _: read_layer(path), 48)["error"]


@pytest.mark.parametrize(("suffix", "module"), [(".geojson", geojson), (".kml", kml), (".shp", shapefiles)])
def test_a_layer_has_a_limit_of_size(tmp_path, monkeypatch, suffix, module):
    monkeypatch.setattr(module, "MAX_BYTES", 50)
    with pytest.raises(SfericError, match="limit"):
        read_layer(layer_file(tmp_path, suffix))


def test_a_model_cannot_claim_more_cells_than_it_holds(tmp_path):
    (path := tmp_path / "a.ws").write_text(MODEL.replace("2 2 2 0", "90000 90000 90000 0"))
    with pytest.raises(SfericError, match=r"a\.ws"):
        read_model_file(path)
