import numpy as np
import pytest

import abm
from markets.schmitt_westerhoff.params import SchmittWesterhoffParams as Params


def test_symbols_stand_for_names():
    assert Params(b=0.02, N=np.int64(50)) == Params(trend_weight=0.02, n_agents=50)


@pytest.mark.parametrize("engine", ["fast", "agents"])
@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"memmory": 0.5}, "Did you mean 'memory'"),
        ({"memory": 1}, "memory = 1 is not allowed: it must be less than 1"),
        ({"d": float("nan")}, "noise_scale = nan"),
        ({"n_agents": 50.5}, "n_agents = 50.5"),
        ({"value_demand": "square"}, "'cubic' or 'linear'"),
        ({"m": 0.5, "memory": 0.5}, "given twice"),
        ({"seed": 1}, "Use rng="),
        ({"n_agents": 11}, "at least 12 agents"),
        ({"n_agents": 20, "immune_share": 0.5}, "at least 24 agents"),
        ({"jitter": 0.2}, "lift memory"),
        ({"jitter": 0.2, "m": 0.8, "x": 20, "immune_share": 0.5}, "valid covariance"),
        ({"jitter": 0.05, "n_agents": 6000}, "every pair"),
    ],
)
def test_both_engines_refuse_alike(values, message, engine):
    with pytest.raises(abm.ParameterError, match=message):
        abm.simulate("schmitt-westerhoff", 1, engine=engine, **values)


@pytest.mark.parametrize("more", [{}, {"immune_share": 0.37}, {"jitter": 0.1}])
def test_the_stated_number_of_agents_is_the_least_that_works(more):
    fewest = Params(n_agents=1000, **more).fewest_agents
    assert Params(n_agents=fewest, **more).n_agents == fewest
    with pytest.raises(abm.ParameterError):
        Params(n_agents=fewest - 1, **more)


@pytest.mark.parametrize(("agents", "most"), [(100, 0.4), (400, 0.1)])
def test_immunity_gives_the_correlations_of_section_5_2(agents, most):
    params = Params(n_agents=agents, immune_share=0.5, herding_max=20, jitter=0.05)
    assert params.herding_max * params.correlation_per_herding == pytest.approx(most, abs=0.01)


@pytest.mark.parametrize("herders", [5, 20, 50, 200])
def test_the_largest_allowed_herding_leaves_a_valid_covariance(herders):
    def least_eigenvalue(herding_max):
        jitter = np.triu(np.random.default_rng(0).uniform(0.8, 1.2, (200, herders, herders)), 1)
        rho = herding_max / (herders - 1) * (jitter + jitter.transpose(0, 2, 1))
        return np.linalg.eigvalsh(np.eye(herders) + rho).min()

    limit = Params(n_agents=herders, herding_max=1, jitter=0.2, memory=0.8).herding_max_limit
    assert least_eigenvalue(limit) > 0
    assert least_eigenvalue((herders - 1) / 1.2) < 0  # each correlation below 1 is not enough
