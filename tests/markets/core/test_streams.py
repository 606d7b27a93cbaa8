import numpy as np
import pytest

import abm
from markets.streams import Streams


def test_seed_replicate_and_name_each_change_the_stream():
    cases = [(0, 0, "a"), (1, 0, "a"), (0, 1, "a"), (0, 0, "b")]
    assert len({Streams(seed, i).generator(name).random() for seed, i, name in cases}) == 4


def test_a_replicate_alone_means_seed_zero_and_nothing_means_a_new_seed():
    assert Streams.resolve(replicate=3) == Streams(0, 3)
    assert Streams.resolve(np.int64(7)) == Streams(7, 0)
    assert Streams.resolve().seed != Streams.resolve().seed


@pytest.mark.parametrize("make", [np.random.default_rng, np.random.SeedSequence])
def test_numpy_seeds_repeat(make):
    assert Streams.resolve(make(4)) == Streams.resolve(make(4)) != Streams.resolve(make(5))


@pytest.mark.parametrize("rng", [-1, 1.5, "7", True, 2**63])
def test_a_bad_seed_is_refused(rng):
    with pytest.raises(abm.ParameterError, match="seed"):
        Streams.resolve(rng)


def test_a_seed_gives_the_path_it_always_gave():
    # Users publish seeds. This pins the streams' layout; other tests check the dynamics.
    simple = abm.simulate("schmitt-westerhoff", 100, rng=7, replicate=2)
    enriched = abm.simulate("schmitt-westerhoff", 100, rng=7, jitter=0.05, immune_share=0.3)
    assert simple.log_price[100] == pytest.approx(-0.00642476486137, abs=1e-12)
    assert enriched.log_price[100] == pytest.approx(0.02372061143453, abs=1e-12)
