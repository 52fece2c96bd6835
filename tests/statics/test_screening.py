from dataclasses import replace

import numpy as np
import pytest

from mtcore.figures.statics import shifts_chart
from mtcore.formats.table import read_table
from mtcore.statics.average import average
from mtcore.statics.cokriging import cokrige
from mtcore.statics.screening import outliers
from mtcore.statics.shift import implausible
from mtcore.workflows.curves.export import export_stations
from mtcore.workflows.curves.station_set import StationSet
from tests.shifted_earths import LAYERS, layered, shifted_by

SHIFTS = np.array([0.2, -0.1, 0.3, -0.3, 0.1, -0.2, 0.0, 0.25, -0.15, 0.05, -0.25, 0.1])


def level_line(shifts=SHIFTS):
    stations = [layered(f"S{i:02}", *LAYERS, latitude=-7, longitude=107 + i / 200) for i in range(len(shifts))]
    return shifted_by(stations, np.c_[shifts, shifts])


@pytest.mark.parametrize("method", [cokrige, average])
def test_a_wrong_gain_moves_no_other_shift_and_is_named(method):
    stations = level_line()
    found = method([*stations[:6], replace(stations[6], z=300 * stations[6].z), *stations[7:]])
    without = method(stations[:6] + stations[7:])
    assert np.delete(found.shifts, 6, 0) == pytest.approx(without.shifts, abs=1e-6)
    assert found.shifts[6] == pytest.approx(2 * np.log10(300), abs=0.05)
    assert len(found.notes_on("S06")) == len(found.notes) == 2 and not found.notes_on("S05")


@pytest.mark.parametrize(("common", "largest"), [(0, 0.3), (2, 2.3)])
def test_a_wrong_gain_does_not_flatten_the_chart_of_shifts(common, largest):
    shifts = np.c_[SHIFTS, SHIFTS] + common
    shifts[6] = 5
    (column,) = shifts_chart("", [f"S{i:02}" for i in range(12)], shifts, np.full_like(shifts, 0.1)).columns
    assert largest < column[0].extent("y")[1] < 1.2 * largest
    assert [np.flatnonzero(above).tolist() for _, _, above in column[0].off_scale()] == [[6], [6]]


def test_a_contact_of_three_decades_makes_no_outlier():
    assert not outliers(level_line(SHIFTS + 3 * (np.arange(12) > 4))).any()


def test_two_neighbours_with_one_fault_are_both_found():
    assert np.flatnonzero(outliers(level_line(SHIFTS + 3 * np.isin(np.arange(12), [4, 5])))).tolist() == [4, 5]


def test_gabbs_valley_fares_alike_without_its_wild_station(data):
    stations = StationSet.open([data / "edi/gabbs_valley"]).stations
    found, rest = cokrige(stations), cokrige([tf for tf in stations if tf.station != "gv149"])
    assert np.abs(found.only(rest.names).shifts - rest.shifts).max() < 0.05 and found.notes_on("gv149")
    # The modes of gv100 lie together from 0.005 s on, though its first two periods stand a decade above them.
    assert np.abs(found.only(["gv100"]).shifts).max() < 0.3


def shifts_of(sferic, source, folder):
    done = sferic("static-shift", source, "-o", folder)
    assert done.code == 0, done.err
    table = read_table(folder / "shifts.csv")
    return np.transpose([table.numbers(table.find(name)) for name in ("shift_xy", "shift_yx")])


@pytest.mark.parametrize(
    ("header", "cells"), [("rho,phase", "{0},45"), ("Rho TE,Phase TE,rho_yx,phase_yx", "{0},45,{0},-135")]
)
def test_a_table_at_one_frequency_gives_the_planted_shifts(sferic, tmp_path, header, cells):
    rows = [f"S{i},-7,{107 + i / 200},10,{cells.format(100 * 10**s)}" for i, s in enumerate(SHIFTS)]
    (tmp_path / "one.csv").write_text("\n".join([f"station,latitude,longitude,frequency,{header}", *rows]))
    assert shifts_of(sferic, tmp_path / "one.csv", tmp_path / "out") == pytest.approx(np.c_[SHIFTS, SHIFTS], abs=0.03)
    assert StationSet.open([tmp_path / "out/S2.edi"]).stations[0].rho[0, 1, 0] == pytest.approx(100, rel=0.07)


def test_our_own_export_gives_the_planted_shifts(sferic, tmp_path):
    export_stations(level_line(), tmp_path / "all.csv")
    assert shifts_of(sferic, tmp_path / "all.csv", tmp_path / "out") == pytest.approx(np.c_[SHIFTS, SHIFTS], abs=0.03)


def test_only_a_shift_of_over_a_decade_is_called_implausible():
    (note,) = implausible(["A", "B", "C"], np.array([[0.9, -0.9], [np.nan, -1.2], [np.nan, np.nan]]))
    assert note.stations == ("B",) and "-1.20 in yx" in note


@pytest.mark.parametrize("method", [cokrige, average])
def test_bias_at_the_shortest_periods_is_not_taken_for_shift(method):
    """As at the end of a coil's range: each station's amplitudes fly off, and its errors stay small."""
    stations, rng = level_line(), np.random.default_rng(0)
    fading = np.r_[1, 0.3, np.zeros(len(stations[0].periods) - 2)][:, None, None]
    biased = [replace(tf, z=tf.z * 10 ** (rng.choice([-0.5, 0.5]) * fading)) for tf in stations]
    assert method(biased).shifts == pytest.approx(method(stations).shifts, abs=0.02)
