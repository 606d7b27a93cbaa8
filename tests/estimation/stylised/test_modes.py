import numpy as np
import pytest
from scipy import signal, stats

from estimation.stylised import modes


def mixture(rng, gap, size=400):
    return rng.normal(size=size) + gap * rng.choice([-1, 1], size)


def test_the_critical_bandwidth_is_where_scipys_density_loses_a_mode():
    sample = mixture(np.random.default_rng(0), 2)
    bandwidth, grid = modes.critical_bandwidth(sample), np.linspace(-4, 4, 2000)
    for factor, count in ((0.99, 2), (1.01, 1)):
        assert (
            len(signal.find_peaks(stats.gaussian_kde(sample, factor * bandwidth)(grid))[0]) == count
        )
    assert modes.critical_bandwidth(np.tile([3.0, 7.0], 50)) == pytest.approx(1, abs=0.1)


def test_the_calibrated_test_has_its_size_and_finds_two_modes():
    rng = np.random.default_rng(1)
    null = np.array([modes.silverman(rng.gamma(3, size=400), 1, 59, rng) for _ in range(200)])
    assert stats.binomtest(int((null <= 0.2).sum()), 200, 0.2).pvalue > 0.01
    assert modes.silverman(mixture(rng, 2), 1, 199, rng) < 0.01
    assert modes.silverman(mixture(rng, 2), 2, 199, rng) > 0.05


def test_autocorrelation_fools_it_but_not_the_simulated_null():
    rng = np.random.default_rng(2)
    samples = signal.lfilter([1], [1, -0.99], rng.normal(size=(160, 1000)))
    plain = [modes.silverman(x, 1, 59, rng) <= 0.05 for x in samples[:60]]
    fair = [modes.against_simulations(x, samples[60:]) <= 0.05 for x in samples[:60]]
    assert stats.binomtest(sum(plain), 60, 0.05).pvalue < 1e-6
    assert stats.binomtest(sum(fair), 60, 0.05).pvalue > 0.01
