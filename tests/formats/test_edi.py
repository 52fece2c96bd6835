import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mtcore.errors import SfericError
from mtcore.formats.registry import read_transfer_function
from mtcore.formats.transfer.edi_writer import edi_text, write_edi
from mtcore.transfer import TransferFunction

# 100 and 400 ohm m at 5 Hz and 0.05 Hz; the tipper is missing at the second.
PLAIN = """>HEAD
DATAID="Ciater 1"
LAT=-0:30:00
LONG=107:45:00
ELEV=1500
EMPTY=1.0E32
>INFO
Dipoles: 50 m ± 1°
>=MTSECT
NFREQ=2
>FREQ //2
5.0 0.05
>ZROT //2
20.0 20.0
>ZXYR ROT=ZROT //2
30.0 3.0
>ZXYI ROT=ZROT //2
40.0 4.0
>ZXY.VAR ROT=ZROT //2
4.0 0.0
>ZYXR ROT=ZROT //2
-60.0 -6.0
>ZYXI ROT=ZROT //2
-80.0 -8.0
>TXR.EXP //2
0.1 1.0E32
>TXI.EXP //2
0.2 1.0E32
>TYR.EXP //2
0.3 1.0E32
>TYI.EXP //2
0.4 1.0E32
>END
"""


@pytest.fixture
def read(tmp_path):
    def reading(content):
        (tmp_path / "a.edi").write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_transfer_function(tmp_path / "a.edi")

    return reading


def numbers_only(change):
    return re.sub(r"(?m)^[-\d].*$", lambda line: change(line[0]), PLAIN)


DIALECTS = {
    "plain": PLAIN,
    "utf-16": PLAIN.encode("utf-16"),
    "mark and crlf": PLAIN.replace("\n", "\r\n").encode("utf-8-sig"),
    "code page and cr": PLAIN.replace("\n", "\r").encode("cp1252"),
    "lower case": re.sub(r">[=A-Z.]+|[A-Z]+=", lambda key: key[0].lower(), PLAIN),
    "indented": PLAIN.replace("\n", "\n\t "),
    "rising frequency": numbers_only(lambda line: " ".join(line.split()[::-1])),
    "commas between": numbers_only(lambda line: line.replace(" ", ", ")),
    "decimal commas": numbers_only(lambda line: line.replace(".", ",")),
    "run together": PLAIN.replace("-60.0 -6.0", "-6.0E+01-6.0D+00"),
    "own empty": PLAIN.replace("1.0E32", "-999"),
    "words for empty": numbers_only(lambda line: line.replace("1.0E32", "NaN")),
    "no counts": PLAIN.replace(" //2", ""),
    "numbers on the line": PLAIN.replace("//2\n", "// 2 "),
    "comments": PLAIN.replace(">ZXYI", ">!**** a comment ****!\n>ZXYI"),
    "one angle": PLAIN.replace(">ZROT //2\n20.0 20.0", ">ZROT //1\n20.0"),
    "stale counts": PLAIN.replace("//2", "//3"),
    "sign on the minutes": PLAIN.replace("-0:30:00", "0:-30:00"),
    "doubled sign": PLAIN.replace("-0:30:00", "--0.5"),
    "no .EXP": PLAIN.replace(".EXP", ""),
    "keys on a line": PLAIN.replace("\nLONG=", " LON = ").replace("\nELEV", " ELEV"),
    "hemisphere letters": PLAIN.replace("-0:30:00", "0:30:00S").replace("107:45:00", "107.75E"),
    "feet": PLAIN.replace("ELEV=1500", "ELEV=4921.26\nUNITS=FT"),
    "reference only": re.sub(r"(LAT.*?)(EMPTY.*)(>=MT)", r"\2>=DEFINEMEAS\n\1\3", PLAIN, flags=re.S)
    .replace("\nL", "\nREFL")
    .replace("\nELEV", "\nREFELEV"),
    "a second section": PLAIN.replace(">END", ">=MTSECT\n>FREQ //1\n1\n>ZXYR //1\n1\n>ZXYI //1\n1\n>END"),
    "no end": PLAIN.replace(">END\n", ""),
}


@pytest.mark.parametrize("dialect", DIALECTS)
def test_dialects_give_the_same_station(read, dialect):
    tf = read(DIALECTS[dialect])
    assert (tf.station, tf.info) == ("Ciater 1", "Dipoles: 50 m ± 1°")
    assert (tf.latitude, tf.longitude, tf.elevation) == pytest.approx((-0.5, 107.75, 1500))
    np.testing.assert_allclose(tf.periods, [0.2, 20])
    np.testing.assert_allclose(tf.rho, [[[np.nan, 100], [400, np.nan]]] * 2)
    np.testing.assert_allclose(tf.z_err[:, 0, 1], [2, np.nan])
    np.testing.assert_allclose(tf.tipper, [[0.1 + 0.2j, 0.3 + 0.4j], [np.nan, np.nan]])
    assert tf.rotation.tolist() == tf.tipper_rotation.tolist() == [20, 20]


def test_a_tipper_alone(read):
    tf = read(re.sub(r">Z[^>]*", "", PLAIN))
    assert np.isnan(tf.z).all() and tf.tipper[0].tolist() == [0.1 + 0.2j, 0.3 + 0.4j]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("40.0 4.0", "40.0", "block >ZXYI: it holds 1 numbers for 2 frequencies"),
        ("40.0 4.0", "40.0 4.O", "block >ZXYI: '4.O' is not a number"),
        (">ZYXI ROT=ZROT //2\n-80.0 -8.0\n", "", "block >ZYXR: its partner >ZYXI is absent"),
        (">FREQ //2\n5.0 0.05", ">FREQ //999999999\n5.0", "block >FREQ: it holds 1 numbers"),
        (">FREQ //2\n5.0 0.05\n", "", "there is no block >FREQ"),
        ("1.0E32\n>END\n", "1.", "block >TYI.EXP: the file ends in the middle of a number"),
    ],
)
def test_damage_names_the_file_and_the_block(read, old, new, message):
    with pytest.raises(SfericError, match=rf"a\.edi: {message}.*; "):
        read(PLAIN.replace(old, new))


LETTERS = st.sampled_from(list(" \t\r\n\x00\x1b\x85\"'=>!%/\\41aZé°Ω\u2028😀"))


@st.composite
def stations(draw):
    rng, count = np.random.default_rng(draw(st.integers(0, 2**32))), draw(st.integers(1, 14))

    def values(*shape):
        found = rng.normal(size=(count, *shape, 2)) @ [1, 1j] * 10 ** rng.uniform(-8, 8)
        gone = (rng.random(found.shape) < 0.2) & (np.arange(found.size) != 1).reshape(found.shape)
        return np.where(gone, np.nan, found)

    z, tipper = values(2, 2), values(2)
    return TransferFunction.create(
        draw(st.text(LETTERS, min_size=1, max_size=20)),
        10 ** rng.uniform(-6, 6, count),
        z,
        z_err=np.abs(z) * np.where(rng.random(z.shape) < 0.2, np.nan, 0.1),
        tipper=tipper,
        tipper_err=np.abs(tipper) / 10,
        rotation=rng.uniform(-360, 360, count),
        tipper_rotation=draw(st.floats(-360, 360)),
        coherence=rng.random((count, 3)),
        latitude=draw(st.floats(-90, 90) | st.floats(-1, 0)),
        longitude=draw(st.floats(-180, 180) | st.floats(-1, 0)),
        elevation=draw(st.floats(-5000, 9000) | st.just(np.nan)),
        info="\n".join(
            draw(st.lists(st.text(LETTERS) | st.sampled_from([">END", " >FREQ //1", "MAXINFO=3", "%41 ", ""])))
        ),
    )


@given(stations())
def test_a_round_trip_keeps_everything(tmp_path_factory, tf):
    path = tmp_path_factory.getbasetemp() / "round trip.edi"
    write_edi(tf, path)
    back = read_transfer_function(path)
    assert path.read_bytes().isascii() and (back.station, back.info) == (tf.station, tf.info)
    for field in ("periods", "z", "z_err", "tipper", "tipper_err", "rotation", "tipper_rotation", "coherence"):
        np.testing.assert_allclose(getattr(back, field), getattr(tf, field), rtol=2e-6, atol=1e-300, err_msg=field)
    position = [tf.latitude, tf.longitude, tf.elevation]
    assert [back.latitude, back.longitude, back.elevation] == pytest.approx(position, 1e-9, 2e-8, nan_ok=True)


def test_the_written_text_is_what_other_programs_expect(read):
    tf = read(PLAIN.replace("107:45:00", "-106.99999999999"))
    text = edi_text(tf)
    assert "\nLAT=-0.50000000\nLONG=-107:00:00.0000\nELEV=1500\n" in text
    assert ">FREQ //2\n 5.000000e+00  5.000000e-02\n" in text
    assert ">ZXY.VAR ROT=ZROT //2\n 4.000000e+00  1.000000e+32\n" in text
    assert ">ZXXR ROT=ZROT //2\n 1.000000e+32  1.000000e+32\n" in text
    assert "nan" not in text.lower()
