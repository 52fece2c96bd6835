import numpy as np
import pytest

from mtcore.recording import Recording
from mtcore.timeseries.selection import Interval, Selection, over_limit, reject, restore, spans_of


@pytest.mark.parametrize(("rate", "seconds"), [(2400, 2), (15, 2), (1, 30), (1 / 60, 1800)])
def test_segments_are_longer_at_slow_rates(rate, seconds):
    assert Selection().segment_length(rate) == seconds
    assert Selection().segment_at(3601.5, rate) == (3600, 3600 + seconds)


def test_rejecting_joins_and_restoring_splits():
    intervals = reject(reject((), 0, 2), 2, 6)
    assert intervals == (Interval(start=0, end=6),)
    assert spans_of(restore(intervals, 2, 4)).tolist() == [[0, 2], [4, 6]]
    assert [interval.reason for interval in reject(intervals, 5, 9, "fence")] == ["", "fence"]


def test_the_amplitude_limit_picks_the_segments_that_pass_it():
    samples = np.random.default_rng(0).normal(size=(5, 1000)) + 500
    samples[1, 305], samples[2, 777] = 0, 600
    recording = Recording.from_array(samples, 50.0, start=101.0)
    assert over_limit(recording, Selection(e_limit=20), 50.0).tolist() == [[106, 108]]
    assert over_limit(recording, Selection(h_limit=20), 50.0).tolist() == [[116, 118]]
    assert len(over_limit(recording, Selection(), 50.0)) == 0
