"""Plain tables of curves, Zonge's AVG, and EMTF's files of several stations."""

import numpy as np
import pytest

from mtcore.errors import SfericError
from mtcore.formats.registry import read_transfer_function
from mtcore.formats.transfer import zonge_avg
from mtcore.formats.transfer.survey_table import read_survey_table
from tests.corruption import assert_survives

# At 5 Hz, Z = 30 + 40i is 100 ohm m at 53.1301°, or 927.295 mrad. Its error of 1 is 4% of the resistivity.
TABLES = [
    "Period Re(Zxy) Im(Zxy) Error(Zxy)\n0.2 30 40 1\n20 3 4 0.1\n",
    "freq (kHz);ZXYR;ZXYI;ZXY.VAR\n0,005;30;40;1\n0,00005;3;4;0,01\n",
    "T (ms),Zxy real [V/m/T],Zxy imag [V/m/T],Zxy std\n200,30000,40000,1000\n20000,3000,4000,100\n",
    "f,zxy_re_ohm,zxy_im_ohm,zxy_err_ohm\n5,.03769911,.05026548,.001256637\n.05,.003769911,.005026548,.0001256637\n",
    "Freq,Zxy mag,Zxy phase,Zxy err\n5,50,53.1301,1\n0.05,5,53.1301,0.1\n",
    "Frequency Rho Phase Rho_err\n5 100 53.1301 4\n0.05 100 53.1301 4\n",
    "Frekuensi (Hz),Rho semu (ohm.m),Fasa (mrad),Rho err (%)\n5,100,927.295,4\n0.05,100,927.295,4\n",
    "period_s,log10 rho TE,phase TE (deg),phase TE err\n0.2,2,53.1301,1.145916\n20,2,53.1301,1.145916\n",
    "Freq(Hz)\tApp. Res. (XY)\tPhase (XY)\tErr Rho XY\n5\t100\t53.1301\t4\n0.05\t100\t53.1301\t4\n",
]
AVG = """$Survey.Type=NSAMT
$Rx.GdpStn= 7
$Rx.HPR=15,0,180
$GPS.Lat=-7.25
$GPS.Lon=107.5
Skp,Freq, Z.mag, Z.phz, ARes.mag, ARes.%err,Z.perr
$Rx.Cmp = Zxy
2, 5, 50, 927.295, 100, 4, 20
1, 0.05, 99, 100, 39204, 50, 250
$Rx.Cmp = Zyx
2, 5, 100, -2214.297, 400, *, *
$Rx.Cmp = Tzy
2, 5, 0.5, 927.295, 0.5, 4, 20
"""
OLD_AVG = """\\ AMTAVG 7.76: "L1.fld"
$ ASPACE=  50.0m
skp Station Freq  Comp Amps Emag Ephz Hmag Hphz Resistivity Phase %Rho sPhz
\\-++------++----+
 2  150.0  5 ExHy  5.0  50  927.3  1  0  1.0e+2  927.295  4.0  20.0
 2  200.0  5 ExHy  5.0  100 927.3  1  0  4.0e+2  927.295  4.0  20.0
"""
ZMM = """**** IMPEDANCE IN MEASUREMENT COORDINATES ****
********** WITH FULL ERROR COVARAINCE*********
Robust Multiple station
B
coordinate -7.2 107.8 declination 0
number of channels   6   number of frequencies   1
orientations and tilts of each channel
    1     0.00     0.00 B  Hx
    2    90.00     0.00 B  Hy
    3     0.00     0.00 A  Ex
    4    90.00     0.00 A  Ey
    5     0.00     0.00 B  Ex
    6    90.00     0.00 B  Ey
period :      0.2    decimation level   1
 Transfer Functions
 0 0 60 80  -60 -80 0 0  0 0 30 40  -30 -40 0 0
 Inverse Coherent Signal Power Matrix
 1 0  0 0 1 0
 Residual Covaraince
 4 0  0 0 4 0  0 0 0 0 1 0  0 0 0 0 0 0 1 0
"""


@pytest.fixture
def saved(tmp_path):
    def saving(text, name="a.txt"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return saving


@pytest.mark.parametrize("text", [*TABLES, AVG, ZMM], ids=range(len(TABLES) + 2))
def test_every_form_gives_the_same_impedance(saved, text):
    tf = read_transfer_function(saved(text))
    assert (tf.periods[0], tf.z[0, 0, 1], tf.z_err[0, 0, 1]) == pytest.approx((0.2, 30 + 40j, 1), rel=1e-5)


@pytest.mark.parametrize("phase", [53.1301, -126.8699, 233.1301])
def test_a_yx_phase_in_any_quadrant(saved, phase):
    tf = read_transfer_function(saved(f"freq,rho_yx,phase_yx\n5,100,{phase}\n0.05,-999,-999\n"))
    assert tf.z[0, 1, 0] == pytest.approx(-30 - 40j, rel=1e-5) and np.isnan(tf.z[1, 1, 0])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("freq,rho,phase\n5,100,927\n1,100,900\n", r"\(mrad\)"),
        ("freq,rho,res,phase\n5,100,90,45\n1,100,90,45\n", "rho and res hold the same thing"),
        ("freq,zxy_re (volt),zxy_im (volt)\n5,30,40\n1,3,4\n", "Z is in volt"),
        ("freq,zxy_re,zyx_re\n5,30,40\n1,3,4\n", "zxy_re but not its other part"),
        (AVG.replace("400, *, *", "400"), "line 11: it has 5 of 7 columns"),
        (OLD_AVG, "holds 2 stations"),
    ],
    ids=range(6),
)
def test_refusals(saved, text, message):
    with pytest.raises(SfericError, match=message):
        read_transfer_function(saved(text))


def test_an_avg_has_its_place_bearing_tipper_and_skips(saved):
    tf = read_transfer_function(saved(AVG))
    assert (tf.station, tf.latitude, tf.longitude, tf.rotation[0]) == ("7", -7.25, 107.5, 15)
    assert (tf.z[0, 1, 0], tf.tipper[0, 1]) == pytest.approx((-60 - 80j, 0.3 + 0.4j), rel=1e-5)
    assert np.isnan(tf.z[1, 0, 1]) and np.isnan(tf.z_err[0, 1, 0]) and "1 value marked as skipped" in tf.warnings[0]


@pytest.mark.parametrize(("text", "name", "names"), [(OLD_AVG, "a.avg", ["150", "200"]), (ZMM, "a.zmm", ["B", "A"])])
def test_files_of_several_stations(saved, text, name, names):
    stations = read_survey_table(saved(text, name))
    assert [tf.station for tf in stations] == names
    assert [tf.rho[0, 0, 1] for tf in stations] == pytest.approx([100, 400])


@pytest.mark.parametrize("name", ["zonge.avg", "zonge_tipper.avg"])
def test_real_avg_files_against_their_own_magnitudes(data, name):
    """The reader goes by ARes.mag, so Z.mag is an independent check."""
    path = data / "edi/other_formats" / name
    tf, block = read_transfer_function(path), path.read_text().split("Zxy")[1].split("$Rx.Cmp")[0]
    rows = np.array([line.split(",")[:6] for line in block.splitlines() if line.startswith("2,")], float)
    z = tf.z[::-1, 0, 1]
    np.testing.assert_allclose(z[np.isfinite(z)], rows[:, 4] * np.exp(1e-3j * rows[:, 5]), rtol=1e-4)


@pytest.mark.parametrize("text", [TABLES[0], TABLES[6], AVG, OLD_AVG, ZMM], ids=range(5))
def test_damage_gives_data_or_a_clear_error(saved, text):
    path = saved(text, "a.zmm" if text is ZMM else "a.avg" if "kp" in text else "a.txt")
    assert assert_survives(path, lambda path: read_survey_table(path) or read_transfer_function(path), 48)["error"]


def test_an_avg_has_a_limit_of_size(saved, monkeypatch):
    monkeypatch.setattr(zonge_avg, "MAX_BYTES", 100)
    with pytest.raises(SfericError, match="limit"):
        read_transfer_function(saved(AVG))


def test_a_row_with_no_frequency_is_left_out_with_a_warning(saved):
    tf = read_transfer_function(saved("freq,rho,phase\n5,100,45\n,90,45\n1,80,45\n"))
    assert tf.rho[:, 0, 1] == pytest.approx([100, 80]) and "1 of the frequencies" in tf.warnings[0]


@pytest.mark.parametrize(
    ("text", "bearing"),
    [
        ("# Z in ohm\n# rotation: 30\nf,ZxyR,ZxyI\n5,.03769911,.05026548\n0.05,.003769911,.005026548\n", 30),
        ("# time convention: exp(-iwt)\nf,ZxyR,ZxyI,Rotasi\n5,30,-40,12\n0.05,3,-4,12\n", 12),
        ("log10(T),rho_xy (kohm m),phase_xy\n-0.69897,0.1,53.1301\n1.30103,0.1,53.1301\n", 0),
        ("T,Mode TE Rho (ohm-ft),Mode TE Fase\n0.2,328.084,53.1301\n20,328.084,53.1301\n", 0),
    ],
)
def test_what_a_table_states_is_honoured(saved, text, bearing):
    tf = read_transfer_function(saved(text))
    assert (tf.z[0, 0, 1], tf.rotation[0]) == (pytest.approx(30 + 40j, rel=1e-5), bearing)
