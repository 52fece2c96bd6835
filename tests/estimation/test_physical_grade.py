"""D+, the near field, the target band and the neighbours, on closed forms and on real stations."""

from dataclasses import replace

import numpy as np
import pytest

from mtcore.estimation.dplus import dplus
from mtcore.estimation.neighbours import nearest, neighbour_finding
from mtcore.estimation.quality import curve_findings, grade
from mtcore.findings import Code
from mtcore.formats.registry import read_recording, read_transfer_function
from mtcore.processing.options import Overrides
from mtcore.processing.overrides import join_recordings, with_overrides
from mtcore.processing.pipeline import process
from mtcore.recording import Recording
from mtcore.transfer import MU0, OHM, TransferFunction

PERIODS = 10 ** (np.arange(-14, 22) / 7)


def station(z, error=0.01):
    tensor = np.multiply.outer(z * np.ones(len(PERIODS)), [[0, 1], [-1, 0]])
    return TransferFunction.create("s", PERIODS, tensor, z_err=np.reshape(error, (-1, 1, 1)) * np.abs(tensor))


def two_layers(top, bottom, thickness):
    """Wait's closed form."""
    induction = 2j * np.pi / PERIODS * MU0
    upper, lower, tanh = (
        np.sqrt(induction * top),
        np.sqrt(induction * bottom),
        np.tanh(np.sqrt(induction / top) * thickness),
    )
    return upper * (lower + upper * tanh) / (upper + lower * tanh) / OHM


def codes(tf):
    return [finding.code for finding in curve_findings(tf)]


@pytest.mark.parametrize("layers", [(100, 100, 1), (100, 1, 2000), (2, 1000, 300)])
def test_dplus_gives_a_layered_earth_back_and_passes_over_an_outlier(layers):
    z = two_layers(*layers)
    spoilt = z * np.where(np.arange(len(z)) == 17, 1.5, 1)
    np.testing.assert_allclose(dplus(station(z)).z[:, 1, 0], -z, rtol=0.005)
    assert abs(dplus(station(spoilt)).z[17, 0, 1] / z[17] - 1) < 0.03
    assert codes(station(spoilt)) == [] and grade(station(z)).grade == "A"


def test_a_flat_resistivity_with_a_high_phase_is_no_earth():
    tf = station(two_layers(100, 100, 1) * np.exp(0.5j))
    assert codes(tf) == [Code.INCONSISTENT] and grade(tf).grade in "CD"


def test_a_near_field_counts_only_within_the_target_band():
    z = two_layers(100, 100, 1)
    tf = station(np.where(PERIODS > 30, abs(z[24]), z))
    assert codes(tf) == [Code.NEAR_FIELD]
    assert [grade(tf, target).grade for target in ((None, None), (0.01, 10))] == ["C", "A"]


def test_long_periods_count_only_if_they_were_asked_for():
    tf = station(two_layers(100, 100, 1), np.where(PERIODS > 110, 0.3, 0.01))
    targets = (None, None), (10, 1000), (0.01, 100), (2000, 5000)
    assert [grade(tf, target).grade for target in targets] == ["A", "C", "A", "D"]
    assert grade(station(two_layers(100, 100, 1)), (10, 1e6)).reason == "the data reach 43% of the target band"


def test_a_real_resistive_basement_is_no_near_field(data):
    assert Code.NEAR_FIELD not in codes(read_transfer_function(data / "edi/dialects/metronix.edi"))


def test_bp03_is_named_as_near_field(data):
    tf = process(read_recording(next((data / "timeseries/adelaide-noisy").glob("BP03_*.ex")))).tf
    assert "near-field" in grade(tf).reason and Code.NEAR_FIELD in [finding.code for finding in tf.findings]


@pytest.mark.parametrize(("site", "pattern"), [("HAD", "*_201?"), ("LEI", "*_2015")])
@pytest.mark.parametrize("remote", [False, True])
def test_the_observatories_pass_once_their_polarity_is_set(data, site, pattern, remote):
    def storms(site, files, channels):
        folders = sorted((data / "timeseries/hartland-leitrim").glob(pattern))
        series = [np.array([np.loadtxt(folder / f"{site}{name}.txt") for name in files]) for folder in folders]
        return join_recordings(
            *(Recording.from_array(each, 1 / 60, channels, 1e7 * i) for i, each in enumerate(series))
        )

    local = with_overrides(
        storms(site, ("Ex", "Ey", "Bx", "By"), ("ex", "ey", "hx", "hy")), Overrides(flip=("ex", "ey"))
    )
    assert grade(process(local, storms("CLF", ("Bx", "By"), ("hx", "hy")) if remote else None).tf).grade in "AB"


def test_only_gv149_is_far_from_its_neighbours(data):
    stations = [read_transfer_function(path) for path in sorted((data / "edi/gabbs_valley").glob("*.edi"))]
    around = {tf.station: (tf, [stations[i] for i in own]) for tf, own in zip(stations, nearest(stations), strict=True)}
    assert [name for name, pair in around.items() if neighbour_finding(*pair)] == ["gv149"]
    sound, others = around["gv148"]
    assert neighbour_finding(replace(sound, z=sound.z / 30), others).code == Code.NEIGHBOURS
