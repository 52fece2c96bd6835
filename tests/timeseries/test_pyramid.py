import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mtcore.recording import Channel, Recording, Run
from mtcore.timeseries.filters import MovingAverage, Notch
from mtcore.timeseries.pyramid import build_pyramid, envelope
from mtcore.timeseries.tracks import Track, spread_evenly

START = 1_714_564_800.0
RATE = 150.0


def track_of(data, rate=RATE, chain=()):
    return Track(Recording.from_array(data, rate, ("ex", "ey")[: len(data)], START), rate, chain)


@pytest.fixture(scope="module")
def long_track():
    """200,000 samples in three runs, with spikes of one sample."""
    data = np.random.default_rng(0).uniform(-1, 1, (2, 200_000))
    data[0, [0, 65_535, 65_536, 123_457, 199_999]] = 50, -60, 70, -80, 90
    data[:, 30_000:45_000] = data[:, 150_001] = np.nan
    track = track_of(data)
    return data, track, build_pyramid(track.runs, 2.0)


def test_columns_hold_the_extremes_of_their_samples(long_track):
    data, track, _ = long_track
    found = envelope(track.parts(*track.extent), 2, *track.extent, 100)
    blocks = np.ma.masked_invalid(data).reshape(2, 100, 2000)
    np.testing.assert_array_equal(found.low, blocks.min(axis=2).filled(np.nan))
    np.testing.assert_array_equal(found.high, blocks.max(axis=2).filled(np.nan))
    assert np.isnan(found.low[0, 15:22]).all()


@given(st.integers(0, 199_000), st.integers(500, 200_000), st.integers(20, 400))
def test_no_spike_is_lost_at_any_zoom(long_track, first, length, columns):
    data, track, pyramid = long_track
    stop = min(first + length, data.shape[1])
    span = START + first / RATE, START + stop / RATE
    for found in (pyramid.envelope(*span, columns), envelope(track.parts(*span), 2, *span, columns)):
        reach = 1.5 * (span[1] - span[0]) / max(len(found.times), 1)
        for index in first + np.flatnonzero(np.abs(data[0, first:stop]) > 2):
            near = np.abs(found.times - START - index / RATE) <= reach
            assert data[0, index] in (*found.low[0, near], *found.high[0, near])


def test_few_samples_are_given_as_they_are_with_a_break_at_a_gap(long_track):
    data, track, _ = long_track
    span = START + 149_998 / RATE, START + 150_004 / RATE
    found = envelope(track.parts(*span), 2, *span, 100)
    assert found.exact
    np.testing.assert_array_equal(found.low, data[:, 149_998:150_004])
    np.testing.assert_allclose((found.times[[0, -1]] - START) * RATE, [149_998, 150_003], atol=1e-3, rtol=0)


def test_a_filtered_window_is_the_same_across_the_blocks_that_are_kept():
    data = np.random.default_rng(1).normal(size=(1, 70_000))
    [part] = track_of(data, chain=[MovingAverage()]).parts(START + 200, START + 240, remember=True)
    np.testing.assert_allclose(part.read()[0], np.convolve(data[0], np.ones(5) / 5, "same")[30_000:36_000], atol=1e-12)


def test_parts_leave_out_holes_and_gaps(long_track):
    parts = long_track[1].parts(START + 100, START + 400, START + np.array([[120.0, 130.0]]))
    assert [(part.start - START, part.n) for part in parts] == [(100, 3000), (130, 10_500), (300, 15_000)]


def test_pieces_filter_each_sample_once_however_many_holes_there_are():
    data, read = np.random.default_rng(2).normal(size=(1, 30_000)), []
    run = Run(START, RATE, 30_000, lambda first, stop: read.append(stop - first) or data[:, first:stop].copy())
    track = Track(Recording("A", (Channel("ex"),), (run,)), RATE, [MovingAverage(points=1001)])
    pieces = track.pieces(track.extent, START + np.arange(1, 200, 2.0)[:, None] + [0, 1], 10**6, 1 << 15)
    expected = np.convolve(data[0], np.ones(1001) / 1001, "same").reshape(200, 150)[::2]
    np.testing.assert_allclose([piece.read()[0] for piece in pieces][4:-4], expected[4:-4], atol=1e-12)
    assert sum(read) == 30_000


def test_the_nearest_sample_is_never_in_a_gap(long_track):
    near = [long_track[1].sample_near(START + time) - START for time in (-5, 10.003, 240, 260, 1e6)]
    np.testing.assert_allclose(near, [0, 10, 200 - 1 / RATE, 300, 199_999 / RATE], atol=1e-6)


def test_tracks_are_equal_if_the_same_steps_act():
    recording = Recording("A", (Channel("ex"),), (Run.from_array(np.zeros((1, 9)), RATE),))
    idle = Track(recording, RATE, [Notch(only_rate=15), Notch(enabled=False)])
    assert len({Track(recording, RATE), idle, Track(recording, RATE, [Notch()])}) == 2


def test_pieces_of_a_long_recording_are_spread_over_all_of_it(long_track):
    pieces = spread_evenly(long_track[1].runs, 20_000, 1000)
    starts = np.array([piece.start - START for piece in pieces]) * RATE
    assert sum(piece.n for piece in pieces) == 20_000
    assert starts[0] < 10_000 < 190_000 < starts[-1]
    assert not ((starts > 29_000) & (starts < 45_000)).any()
