"""Units, signs and bearings that a file states or betrays; and what SEG asks of a writer."""

from dataclasses import replace

import numpy as np
import pytest

from mtcore.errors import SfericError
from mtcore.estimation.quality import grade
from mtcore.field_layout import field_header
from mtcore.findings import Code
from mtcore.formats.registry import read_transfer_function
from mtcore.formats.transfer.edi_writer import edi_text
from mtcore.formats.transfer.modem_names import codes_of
from mtcore.recording import Channel, Recording, Run
from mtcore.workflows.curves.export import export_stations
from mtcore.workflows.discover import init_project
from mtcore.workflows.stations import decisions
from mtcore.workflows.stations.results import curves_fingerprint, transfer_function

OHM = 4e-4 * np.pi
COILS = ">HMEAS ID=1 CHTYPE=HX AZM=20\n>HMEAS ID=2 CHTYPE=HY AZM=110\n"


def edi(head="", info="", sensors="", rot="", scale=1.0, sign=1):
    """100 ohm m and 53.13° at 5, 0.05 and 0.0005 Hz. Tx is 0.1 + 0.2i."""
    z = scale * np.array([1, 0.1, 0.01])
    blocks = {"ZXYR": 30 * z, "ZXYI": sign * 40 * z, "ZYXR": -30 * z, "ZYXI": -sign * 40 * z}
    blocks |= {"ZXY.VAR": z**2, "ZYX.VAR": z**2, "TXR.EXP": [0.1] * 3, "TXI.EXP": [sign * 0.2] * 3}
    data = "".join(f">{name} {rot * (name[0] == 'Z')} //3\n{' '.join(map(str, v))}\n" for name, v in blocks.items())
    return (
        f">HEAD\nDATAID=A\n{head}\n>INFO\n{info}\n>=DEFINEMEAS\n{sensors}>=MTSECT\n>FREQ //3\n5 .05 5e-4\n{data}>END\n"
    )


@pytest.fixture
def read(tmp_path):
    def reading(text):
        (tmp_path / "a.edi").write_text(text, encoding="utf-8")
        return read_transfer_function(tmp_path / "a.edi")

    return reading


@pytest.mark.parametrize(
    ("text", "bearing"),
    [
        (edi("UNITS=Ohm", scale=OHM), 0),
        (edi(info="transfer_function.units = [V/m]/[T]", scale=1000), 0),
        (edi(info="Impedance units: [V/m]/[A/m]", scale=OHM), 0),
        (edi(rot="UNITS=OHM", scale=OHM), 0),
        (edi("UNITS=ohm"), 0),  # mislabelled
        (edi(info=r"SIGNCONVENTION=exp(-i\omega t)", sign=-1), 0),
        (edi(info="transfer_function.sign_convention = -", sign=-1), 0),
        (edi("SIGNCONVENTION=exp(- iwt)"), 0),  # mislabelled
        (edi(sensors=COILS, rot="ROT=NONE"), 20),
        (edi(sensors=COILS), 20),
        (edi(sensors=COILS, rot="ROT=NORTH"), 0),
        (edi(sensors=COILS, rot="ROT=ZROT").replace(">END", ">ZROT //3\n5 5 5\n>END"), 5),
        (edi("COORDINATE_SYSTEM=Geomagnetic North\nDECLINATION=-12.5", sensors=COILS), 7.5),
        (edi(info="Coordinate system: magnetic\nDeclination: 9°W"), -9),
        (edi("COORDINATE_SYSTEM=geographic\nDECLINATION=12", "measurement_coordinate_system = geomagnetic"), 0),
        (edi().replace(">ZXYR", "!** impedances **!\n>** and so on\n>ZXYR").replace("5e-4", "5e-4 !Hz!"), 0),
        (edi().replace(">FREQ //3", ">FREQ //30000000000"), 0),
        (edi(info="Impedances are in SI units (ohms)", scale=OHM), 0),
        (edi("COORDSYS=GEOMAGNETIC", "Magnetic declination = 8°30' W"), -8.5),
    ],
    ids=range(19),
)
def test_what_is_stated_is_honoured_once(read, text, bearing):
    first = read(text)
    resaved = edi_text(first).replace('PROGVERS="SFERIC', 'PROGVERS="OTHER')
    for tf in (first, read(edi_text(first)), read(resaved)):
        assert tf.periods == pytest.approx([0.2, 20, 2000])
        assert tf.z[0, 0, 1] == pytest.approx(30 + 40j) and tf.z_err[0, 0, 1] == pytest.approx(1)
        assert tf.tipper[0, 0] == pytest.approx(0.1 + 0.2j)
        assert (tf.rotation[0], tf.tipper_rotation[0]) == (bearing, bearing)


def test_a_dipole_askew_is_reported_and_not_applied(read):
    tf = read(edi(sensors=COILS + ">EMEAS ID=3 CHTYPE=EX X=0 Y=-50 X2=0 Y2=50\n", rot="ROT=NONE"))
    assert not tf.skewed_axes and "Ex is stated to point to 90°" in tf.warnings[1]


@pytest.fixture
def project(tmp_path):
    (tmp_path / "a.edi").write_text(edi("COORDINATE_SYSTEM=geomagnetic", scale=OHM))
    (tmp_path / "listing.csv").write_text("period,rho_xy,phase_xy\n1,100,45\n10,100,45\n")
    return init_project(tmp_path)[0]


def correct(project, **values):
    decisions.correct(project, "A", replace(decisions.corrections_of(project, "A"), **values))
    return transfer_function(project, "A")


def test_the_cures_of_an_unstated_unit_and_declination_work(project):
    tf, before = transfer_function(project, "A"), curves_fingerprint(project, "A")
    assert project.names == ["A"] and grade(tf).grade == "D"
    assert {finding.setting for finding in tf.findings} == {"overrides.z_unit", "overrides.hx_azimuth"}
    assert "ohm would make it 100 ohm m" in next(each.text for each in tf.findings if each.code == Code.UNITS)
    tf = correct(project, z_unit="ohm", hx_azimuth=12.0)
    assert tf.rho[:, 0, 1] == pytest.approx(100) and (tf.rotation[0], tf.tipper_rotation[0]) == (12, 12)
    assert not tf.warnings and not tf.findings and curves_fingerprint(project, "A") != before
    assert correct(project, ex_azimuth=22.0).skewed_axes == (10, 90, 0, 90)


@pytest.mark.parametrize("values", [{"ex_length": 80.0}, {"clock": 1.0}, {"swap": ("ex", "ey")}, {"declination": 3.0}])
def test_an_override_that_does_not_apply_is_refused(project, values):
    text = project.text
    with pytest.raises(SfericError, match=f"{next(iter(values))} does not apply to A"):
        correct(project, **values)
    assert project.text == text


def test_long_lines_are_folded_and_come_back_whole(read):
    info = "\n".join(["word " * 70, "x" * 300, "é" * 90, " " * 200 + "a", "...and so on"])
    tf = replace(read(edi(scale=OHM)), info=info, station="S" * 150)
    text = edi_text(tf)
    assert max(map(len, text.split("\n"))) <= 126 and "\nACQDATE=" in text and "\nPROGDATE=" in text
    back = read(text)
    assert (back.info, back.station, len(back.findings)) == (info, tf.station, 1)


def test_the_layout_of_an_imported_file_is_written_again(read):
    ends = "X=-47.0 Y=-17.1 Z=0.0 X2=47.0 Y2=17.1 Z2=0.0"
    more = f">EMEAS ID=3 CHTYPE=EX {ends}\n>HMEAS ID=6 CHTYPE=HX X=900 AZM=0\n>HMEAS ID=7 CHTYPE=RY X=900 AZM=90\n"
    text = edi_text(read(edi("ACQDATE=07/28/14", sensors=COILS + more)))
    assert f"CHTYPE=EX {ends}\n" in text and ">HMEAS ID=106.001 CHTYPE=RX X=900.0 Y=0.0 Z=0.0 AZM=0.0\n" in text
    assert "\nRX=106.001\nRY=107.001\n" in text and "\nACQDATE=07/28/14\n" in text


def test_shortened_modem_names_keep_their_numbers(read, tmp_path):
    names = ["WayangWindu_15", "WayangWindu_3", "Line02_Station_114", "WayangWind_3"]
    assert codes_of(names) == ["WayangWin_15", "WayangWi_3_b", "Li02_Sta_114", "WayangWind_3"]
    stations = [replace(read(edi("LAT=-7\nLONG=107")), station=name) for name in names[:2]]
    data, listing = export_stations(stations, tmp_path / "survey.dat")
    assert " WayangWind_3 " in data.read_text()
    assert listing.read_text().split()[1:] == ["WayangWin_15,WayangWindu_15", "WayangWind_3,WayangWindu_3"]


def test_the_command_names_the_flag_that_cures_a_unit(sferic, tmp_path):
    (tmp_path / "a.edi").write_text(edi(scale=OHM))
    assert "(--z-unit)" in sferic("curves", tmp_path / "a.edi", "--csv").err
    cured = sferic("curves", tmp_path / "a.edi", "--csv", "--z-unit", "ohm")
    assert not cured.err and cured.out.split("\n")[1].startswith("0.2,100,")


def test_a_result_states_its_dates_dipoles_and_remote():
    def recording(latitude):
        channels = (
            Channel("ex", azimuth=30.0, dipole_m=80.0),
            Channel("hx", azimuth=30.0),
            Channel("hy", azimuth=120.0),
        )
        run = Run(start=1714521600.0, rate=1.0, n=90000, reader=None)
        return Recording("A", channels, (run,), latitude=latitude, longitude=100.0)

    header = field_header(recording(0.0), recording(0.01))
    assert (header["ACQDATE"], header["ENDDATE"]) == ("05/01/24", "05/02/24")
    assert header["MEAS.EX"].startswith("X=-34.64 Y=-20.0 Z=0.0 X2=34.64 Y2=20.0")
    assert header["MEAS.RY"] == "X=1105.74 Y=0.0 Z=0.0 AZM=120.0"  # a degree is 110,574 m at the equator


def test_notes_on_magnetic_north_are_passed_on(read):
    tf = read(edi(info="Sensors aligned to magnetic north\nDeclination: 8"))
    assert (tf.rotation[0], [finding.setting for finding in tf.findings]) == (0, ["overrides.hx_azimuth"])
