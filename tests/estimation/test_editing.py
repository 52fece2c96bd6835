from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mtcore.estimation import editing

PERIODS = (10 ** (np.arange(5) / 7)).tolist()
EDGES = 1.7e9 + 10.0 * np.arange(9)


def partials(period=1.0, z=None, coherence=None):
    count = 8 if z is None else len(z)
    start = 1.7e9 + 10.0 * np.arange(count)
    coherence = np.ones((count, 3)) * (1 if coherence is None else np.array(coherence)[:, None])
    z = None if z is None else np.array(z, complex)[:, None, None] * [[0, 1], [-1, 0]]
    return SimpleNamespace(
        period=period, start=start, end=start + 10, z=z, coherence=coherence, weight=np.ones((count, 3))
    )


def ranges(count):
    return st.tuples(st.integers(0, count - 1), st.integers(0, count - 1)).map(lambda ends: (min(ends), max(ends) + 1))


@given(st.lists(st.tuples(st.booleans(), ranges(5), ranges(8)), max_size=12))
def test_masks_follow_a_plain_grid_of_flags(edits):
    masks, grid = (), np.zeros((5, 8), bool)
    for add, (low, high), (first, stop) in edits:
        periods, span = PERIODS[low:high], (EDGES[first], EDGES[stop])
        masks = editing.add_mask(masks, periods, span) if add else editing.remove_masks(masks, PERIODS, periods, span)
        grid[low:high, first:stop] = add
        assert editing.is_masked(masks, [partials(period) for period in periods], span) == add
    assert [editing.masked_partials(masks, partials(period)).tolist() for period in PERIODS] == grid.tolist()


def test_unmasking_a_whole_period_keeps_its_neighbours_and_its_masks_in_time():
    masks = editing.add_mask(editing.add_mask((), PERIODS[1:4]), PERIODS, (EDGES[0], EDGES[1]))
    masks = editing.toggle_period(masks, PERIODS, PERIODS[2])
    assert editing.masked_periods(masks, np.array(PERIODS)).tolist() == [False, True, False, True, False]
    assert np.flatnonzero(editing.masked_partials(masks, partials(PERIODS[2]))).tolist() == [0]


@pytest.mark.parametrize(
    ("z", "coherence", "options", "worst"),
    [
        ([1, 1.02, 0.98, 5, 1.01, 0.99, 1j, 1], None, {}, [3, 6]),
        # The harmonic mean is 0.56 with all, 0.75 without 0.2, and 0.95 without 0.33 too.
        ([1] * 8, [0.95, 0.2, 0.95, 0.95, 0.33, 0.95, 0.95, 0.95], {"coherence": 0.7}, [1]),
        ([1] * 8, [0.95, 0.2, 0.95, 0.95, 0.33, 0.95, 0.95, 0.95], {"coherence": 0.8}, [1, 4]),
        ([1] * 8, np.linspace(0.1, 0.5, 8), {"most": 0.25}, [0, 1]),
        ([1, 1.001, 0.999, 1.02, 1, 1, 1, 1], None, {}, []),
    ],
)
def test_automatic_editing_takes_the_strays_then_the_incoherent_up_to_its_share(z, coherence, options, worst):
    found = editing.worst_partials(partials(1, z, coherence), np.zeros(8, bool), editing.AutoEdit(**options))
    assert np.flatnonzero(found).tolist() == worst
