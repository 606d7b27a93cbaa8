"""Bands set from independent implementations, on runs after 1,000 steps of burn-in."""

import numpy as np
import pytest
from scipy import signal, special, stats

import abm
from estimation.moments.definitions import autocorrelations
from estimation.stylised import scaling
from estimation.stylised.densities import kurtosis, over

RATIONAL = {"beta": -1, "b_max": 0.2, "sigma_max": 0.045}


def run(steps=20_000, **settings):
    return abm.simulate("sornette-zhou", 1000 + steps, rng=0, **settings)[1001:]


def bands_missed(opinion):
    r = opinion.to_numpy() / 40
    signed, sizes = autocorrelations(r, 5), autocorrelations(np.abs(r), 50)
    bands = {
        "sd": (r.std(), 0.0040, 0.0063),
        "mean": (opinion.mean(), -0.015, 0.015),
        "sign changes": (np.mean(r[1:] * r[:-1] < 0), 0.19, 0.26),
        "kurtosis 1": (kurtosis(r), 1.8, 6.2),
        "kurtosis 4": (kurtosis(over(r, 4)), 2.8, 8.2),
        "kurtosis 256": (kurtosis(over(r, 256)), -1, 2.5),
        "acf 1": (signed[0], 0.55, 0.645),
        "acf 2": (signed[1], 0.11, 0.31),
        "acf 5": (signed[4], -0.03, 0.14),
        "abs 1": (sizes[0], 0.73, 0.81),
        "abs 10": (sizes[9], 0.21, 0.42),
        "abs 50": (sizes[49], -0.02, 0.15),
    }
    return [name for name, (value, low, high) in bands.items() if not low <= value <= high]


@pytest.mark.parametrize("replicate", range(5))
def test_the_default_reading_passes_every_band(replicate):
    opinion = run(replicate=replicate).opinion
    assert bands_missed(opinion) == []
    xi = scaling.exponents(scaling.structure_functions(opinion.to_numpy()))
    assert 1.19 < xi[1] < 1.37
    assert 3.1 < xi[5] < 4.05


@pytest.mark.parametrize(
    "variant",
    [
        {"feedback_on": "return"},
        {"order": "random"},
        {"update": "parallel"},
        {"b_max": 0.3 / 4, "beta": 1 / 4},  # the neighbours' mean
        {"noise_spread": 0},
        {"memory": 0},
    ],
    ids=str,
)
def test_the_wrong_readings_fail(variant):
    assert bands_missed(run(**variant).opinion)


def test_the_printed_form_locks_the_market():
    assert abs(run(10_000, feedback_on="return").opinion.mean()) > 0.7


def modes(values):
    density = stats.gaussian_kde(values, 0.08)(np.linspace(values.min(), values.max(), 300))
    return len(signal.find_peaks(density, prominence=0.05 * density.max())[0])


def test_rational_agents_follow_the_news_with_a_peak_for_each_sum():
    r = run(10_000, **RATIONAL).opinion.to_numpy() / 40
    assert 0.0023 < r.std() < 0.0028
    assert -1.75 < kurtosis(r) < -1.55
    assert -0.55 < autocorrelations(np.abs(r), 1)[0] < -0.40
    assert [modes(over(r, horizon)) for horizon in (1, 2, 3, 4)] == [2, 3, 4, 5]
    assert run(10_000, update="parallel", **RATIONAL).opinion.abs().mean() > 0.99


def test_goncalves_memoryless_point_is_bimodal_and_the_base_point_is_not():
    assert modes(run(10_000, memory=0, b_max=0.23, sigma_max=0.145, CV=0.85).opinion) == 2
    assert modes(run(10_000).opinion) == 1


def test_without_imitation_opinion_follows_the_news_by_the_normal_law():
    agents = abm.SornetteZhou(rng=0, b_max=0, beta=0).imitators
    ratios = np.array([agent.news_sensitivity / agent.noise for agent in agents])
    table = run(b_max=0, beta=0)
    followed = table.opinion * table.news
    assert abs(followed.mean() - np.mean(2 * special.ndtr(ratios) - 1)) < 3 * followed.sem()
    assert abs(followed.mean() - np.mean(2 * special.ndtr(1.02 * ratios) - 1)) > 6 * followed.sem()


def test_equation_8_mostly_has_no_limit():
    table = abm.simulate("sornette-zhou", 200, rng=0, update="self-consistent")
    assert table.unsettled[1:].mean() > 0.5
