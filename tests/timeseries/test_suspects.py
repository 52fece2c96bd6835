import numpy as np
import pytest

from mtcore.recording import COMPONENTS, Run
from mtcore.timeseries.pyramid import build_pyramid
from mtcore.timeseries.suspects import find_suspects

RATE = 50.0


def during(start, end):
    return slice(int(start * RATE), int(end * RATE))


@pytest.fixture
def fields():
    """A station and its remote over 600 s, with a storm from 100 to 140 s."""
    rng = np.random.default_rng(0)
    source = rng.normal(size=(2, int(600 * RATE)))
    source[:, during(100, 140)] *= 20
    mixing = np.array([[0, 3], [-3, 0], [1, 0], [0, 1], [0.2, 0.1]])
    return [mixing @ source + 0.05 * rng.normal(size=(5, source.shape[1])) for _ in range(2)]


def suspects(local, remote=None):
    own, far = (None if d is None else build_pyramid([Run.from_array(d, RATE)], 2.0) for d in (local, remote))
    return find_suspects(own, COMPONENTS, 2.0, far, COMPONENTS)


def test_a_storm_is_not_suspect(fields):
    assert suspects(fields[0]) == suspects(*fields) == []


def test_a_spike_and_a_flat_channel_are_found_in_their_segments(fields):
    local = fields[0]
    local[1, int(301 * RATE)] += 500
    local[2, during(400, 410)] = 1.0
    spike, flat = suspects(local)
    assert (spike.start, spike.end, spike.channel) == (300, 302, "ey")
    assert (flat.start, flat.end, flat.reason) == (402, 410, "hx is flat")  # its first segment holds the jump


def test_noise_in_e_and_h_alike_shows_only_against_the_remote(fields):
    local, remote = fields
    local[:, during(200, 260)] *= 8
    [found] = suspects(local, remote)
    assert suspects(local) == []
    assert (found.start, found.end) == (200, 260)
    assert found.excess == pytest.approx(8, rel=0.2)
