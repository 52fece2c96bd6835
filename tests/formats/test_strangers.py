"""A file that cannot be read is named for what it is, by every reader that takes a table."""

import gzip
import io
import zipfile

import pytest
from PIL import Image

from mtcore.errors import SfericError
from mtcore.formats.magnetic import read_survey
from mtcore.formats.positions import read_positions
from mtcore.formats.registry import read


def picture(kind):
    Image.new("RGB", (4, 4)).save(out := io.BytesIO(), kind)
    return out.getvalue()


def zipped(member):
    with zipfile.ZipFile(out := io.BytesIO(), "w") as archive:
        archive.writestr(member, "text")
    return out.getvalue()


ROWS = b"".join(b"%d.5 1.5 2.5 3.5\n" % row for row in range(40))
STRANGERS = {
    "a PDF": picture("pdf"),
    "a PNG": picture("png"),
    "a JPEG": picture("jpeg"),
    "an image": picture("bmp"),
    "a Word": zipped("word/document.xml"),
    "a zip": zipped("S01.edi"),
    "a compressed": gzip.compress(ROWS),
    "a SEG-Y": "".join(f"C{line:2}".ljust(80) for line in range(1, 41)).encode("cp037"),
    "a well log": b"~Version\nVERS. 2.0 :\n~A\n" + ROWS,
    "a web page": b"<!DOCTYPE html>\n" + ROWS,
    "a GeoJSON": b'{"type": "FeatureCollection", "bbox": [1, 2, 3, 4]}',
    "a Git LFS": b"version https://git-lfs.github.com/spec/v1\nsize 12\n",
    "empty but for zeros": bytes(5000),
    "a binary file": bytes(range(256)),
}


@pytest.mark.parametrize("what", STRANGERS)
def test_a_stranger_is_named_whatever_its_suffix(what, tmp_path):
    (path := tmp_path / "a.csv").write_bytes(STRANGERS[what])
    for reader in (read, read_positions, read_survey):
        with pytest.raises(SfericError, match=f"a.csv: this is {what}.*; "):
            reader(path)


@pytest.mark.parametrize("name", ["BM01", "MZ1", "CDF1", "C 1"])
def test_a_station_whose_name_starts_as_a_signature(name, tmp_path):
    (path := tmp_path / "a.csv").write_text(f"{name},-7.26,107.755\nK2,-7.155,107.51\n")
    assert read_positions(path)[0][0].station == name


@pytest.mark.parametrize(
    ("name", "reader", "what"),
    [
        ("edi/other_formats/zonge.avg", read_positions, r"a transfer function \(Zonge AVG\)"),
        ("edi/dialects/cgg.edi", read_survey, r"a transfer function \(EDI\)"),
        ("timeseries/doliani-1997/original/EF-9505Y.RSP", read, "an EMI sensor's calibration"),
        ("timeseries/phoenix-mtu5a/TEST0000.PFC", read, "a Phoenix SysCal job"),
    ],
)
def test_real_files_of_another_kind(data, name, reader, what):
    with pytest.raises(SfericError, match=f"this is {what}"):
        reader(data / name)
