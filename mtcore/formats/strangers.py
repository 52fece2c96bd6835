"""Files that are known by their first bytes and are no data of the kind asked for, so that a message can name them."""

import functools
import re
from collections.abc import Collection
from pathlib import Path

from mtcore.errors import SfericError
from mtcore.formats.files import head_text, text_length

_UNPACK = "unpack it"
_COPY_TABLE = "copy its table into a spreadsheet"
_NO_DATA = "give the data that it shows"
_AS_OVERLAY = "give it as a map's overlay, or export its table as CSV"
_AS_GRID = "export it as a GeoTIFF or a Surfer grid"
_AS_TABLE = "export it as CSV"
_BESIDE = "export a table as CSV, or give the file that it describes"
_SEISMIC = "Sferic reads no seismic data, so check the path"
_OFFICE = b"\xd0\xcf\x11\xe0"
_REACH = 2048  # bytes in which a signature is looked for

# What the file is, how it starts, and what to do.
_BINARY = (
    ("a PDF document", rb"%PDF-", _COPY_TABLE),
    ("a PNG image", rb"\x89PNG", _NO_DATA),
    ("a JPEG image", rb"\xff\xd8\xff", _NO_DATA),
    ("an image", rb"GIF8[79]a|BM.{4}\0{4}|RIFF.{4}WEBP|.{4}ftyphei", _NO_DATA),
    ("a TIFF image or grid", rb"II[*+]\0|MM\0[*+]", "give a table, or use it as a grid"),
    ("a RAR archive", rb"Rar!\x1a\x07", _UNPACK),
    ("a 7-Zip archive", rb"7z\xbc\xaf", _UNPACK),
    ("a compressed file", rb"\x1f\x8b\x08|BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd", _UNPACK),
    ("a tar archive", rb".{257}ustar[\0 ]", _UNPACK),
    ("part of a shapefile", rb"\0\0\x27\x0a\0{20}", "give its .shp as a map's overlay, or export its table as CSV"),
    ("a GeoPackage", rb"SQLite format 3\0.{52}GP", "export a layer as GeoJSON, CSV or GeoTIFF"),
    ("an SQLite database", rb"SQLite format 3\0", _AS_TABLE),
    ("a Geosoft database", rb"!CBD", "export it as Geosoft XYZ or CSV"),
    ("a Garmin database", rb"MsRcf\0", _AS_TABLE),
    ("a SEG-Y file", rb"\xc3[\x40\xf0]\xf1.{77}\xc3[\x40\xf0]\xf2|C[ 0]1[ -~]{77}C[ 0]2", _SEISMIC),
    ("a SEG-2 file", rb"\x55\x3a\x01\0", _SEISMIC),
    ("a miniSEED file", rb"\d{6}[DRQM][ \0][\w ]{12}[\x07\x08].[\0\1]", "export its samples as text or .npy"),
    ("a netCDF file", rb"CDF[\1\2\5]", _AS_GRID),
    ("an HDF5 or netCDF file, but not MTH5", rb"\x89HDF\r\n", "export a grid as GeoTIFF, or samples as .npy"),
    ("an ERDAS Imagine raster", rb"EHFA_HEADER_TAG", _AS_GRID),
    ("a MATLAB file", rb"MATLAB \d\.\d MAT-file", _AS_TABLE),
    ("a CAD drawing", rb"AC10\d\d\0", "export it as a shapefile or KML"),
    ("a Windows program", rb"MZ.\0.\0", "check the path"),
    ("a Windows shortcut", rb"L\0\0\0\x01\x14\x02\0", "give the file that it points to"),
    ("a note that macOS keeps on another file", rb"\0\x05\x16\x07", "give the file without ._ before its name"),
)
_TEXT = (
    (
        "a web page",
        r"(?i)\s*(<\?xml[^>]*>\s*)?<(!doctype html|html|table)\b",
        "download the file again, or save its table as CSV",
    ),
    ("a Git LFS pointer, and not the file", r"version https://git-lfs", "fetch the file with `git lfs pull`"),
    ("a text document (RTF)", r"\{\\rtf", _COPY_TABLE),
    ("a KML file", r"\s*(<\?xml[^>]*>\s*)?<kml\b", _AS_OVERLAY),
    ("a GPX file", r"\s*(<\?xml[^>]*>\s*)?<gpx\b", "export its waypoints as CSV or KML"),
    ("an XML file of another kind", r"\s*<(\?xml|PAMDataset)", _BESIDE),
    ("a GeoJSON file", r'\s*\{.*"(FeatureCollection|Feature|coordinates)"', _AS_OVERLAY),
    ("a JSON file of another kind", r'\s*\{\s*"', _BESIDE),
    ("a projection file", r"(PROJ|GEOG)CR?S\[", "give the grid or shapefile that it goes with"),
    ("an ENVI raster's header", r"ENVI\n", _AS_GRID),
    ("a CAD drawing (DXF)", r"\s*0\n\s*SECTION\n", "export it as a shapefile or KML"),
    ("a well log (LAS)", r"(?i)(#[^\n]*\n)*~V[^\n]*\n(#[^\n]*\n)*\s*VERS", "export the curve as CSV"),
    ("a Sferic project", r"(#[^\n]*\n|\n)*format = \d+\n", "give one of its data files"),
    ("a 2D program's data file", r"(?i)Format:\s*(MT2DData|OCCAM2MTDATA|EMData)", "give the stations' EDIs"),
    ("a Phoenix SysCal job (PFC)", r"FldType,", "give the CTS that it made, or the CLB and CLC files"),
    ("an EMI sensor's calibration", r"[^\n]*\nCalibration by EMI", "copy one gain's columns into a response table"),
    ("a table of IGRF coefficients", r"# ?IGRF ?\d+\n# International", "Sferic has its own, so leave it out"),
)
# These start with nothing of their own.
_BINARY_SUFFIXES = {
    ".dbf": ("a shapefile's table (dBASE)", "give its .shp as a map's overlay, or save the table as CSV"),
    ".gdb": ("a database, such as Geosoft's", "export it as Geosoft XYZ or CSV"),
    **dict.fromkeys((".sgy", ".segy"), ("a SEG-Y file", _SEISMIC)),
    **dict.fromkeys((".bil", ".flt", ".ecw"), ("a raster", _AS_GRID)),
}
_ZIPPED = (
    ("a Word document", r"word/.*", _COPY_TABLE),
    ("a PowerPoint presentation", r"ppt/.*", _COPY_TABLE),
    ("a KMZ file", r"doc\.kml", _AS_OVERLAY),
    ("a QGIS project", r".*\.qgs", "export its layers as GeoJSON, CSV or GeoTIFF"),
    ("an archive of NumPy arrays", r".*\.npy", "unpack it, and give one .npy"),
)


@functools.lru_cache(4)
def _by_content(head: bytes, suffix: str) -> tuple[str, str] | None:
    if head.startswith(b"PK"):
        document = re.match(rb".{30}mimetypeapplication/vnd\.oasis\.opendocument\.(text|pres)", head, re.DOTALL)
        return ("an OpenDocument text or presentation", _COPY_TABLE) if document else None
    if head.startswith(_OFFICE):
        return ("a Word or PowerPoint document", _COPY_TABLE) if suffix in (".doc", ".ppt") else None
    for what, start, cure in _BINARY:
        if re.match(start, head, re.DOTALL):
            return what, cure
    if suffix in _BINARY_SUFFIXES and b"\0" in head:
        return _BINARY_SUFFIXES[suffix]
    if len(head) == _REACH and not head.strip(b"\0"):
        return "empty but for zeros, as a failed copy leaves it", "copy it again"
    if head and not text_length(head):
        return "a binary file, not in a format that Sferic reads", "see the list of formats in the manual"
    text = head_text(head)
    return next(((what, cure) for what, start, cure in _TEXT if re.match(start, text, re.DOTALL)), None)


def stranger(path: Path, head: bytes) -> SfericError | None:
    """The refusal of a file that holds no table, if its first bytes tell what it is."""
    found = _by_content(head[:_REACH], path.suffix.lower())
    return SfericError("this is {}; {}".format(*found), path) if found else None


def zipped_stranger(path: Path, members: Collection[str]) -> SfericError:
    """The refusal of a zip file that is no workbook."""
    for what, member, cure in _ZIPPED:
        if any(re.fullmatch(member, name) for name in members):
            return SfericError(f"this is {what}; {cure}", path)
    return SfericError(f"this is a zip archive; {_UNPACK}", path)
