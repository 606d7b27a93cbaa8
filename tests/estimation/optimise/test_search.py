import functools

import numpy as np
import pytest

from estimation.optimise.annealing import Population
from estimation.optimise.climbs import Evolution, bracket, quasi_newton, simplex, sobol
from estimation.optimise.search import Search, spaced

CUBE = np.array([(0.0, 1.0)] * 2)
DEEP, SHALLOW = np.array([0.8, 0.7]), np.array([0.2, 0.3])


def two_wells(point):
    """Exactly 0 at DEEP and 0.05 at SHALLOW."""
    return min(np.sum((point - DEEP) ** 2), 0.05 + np.sum((point - SHALLOW) ** 2))


def downhill(start):
    return quasi_newton(two_wells, start, CUBE, False)


def test_several_starts_find_the_deep_well_and_one_bad_start_does_not():
    starts = sobol(2, 4, np.random.default_rng(0))
    assert Search(climb=downhill).run(starts).point == pytest.approx(DEEP, abs=1e-4)
    assert Search(climb=downhill).run([SHALLOW + 0.05]).point == pytest.approx(SHALLOW, abs=1e-4)


def test_starts_are_ranked_and_spaced():
    points = [np.array([x, 0.0]) for x in (0.9, 0.1, 0.15, 0.5)]
    search = Search(climb=lambda x: x[0], rank=lambda x: x[0], starts=2, apart=0.1, threads=True)
    assert search.ends(points) == [0.1, 0.5]
    assert len(spaced(points, None, 0)) == 4


def test_a_refused_end_is_chosen_only_if_all_are_and_the_chosen_one_is_refined():
    ends = functools.partial(Search, climb=float, judge=float, refine=lambda x: 10 * x)
    assert ends(accept=lambda x: x > 1).run([3, 1, 2]) == 20
    assert ends(accept=lambda x: x > 9).run([3, 1, 2]) == 10


def test_each_way_to_climb_reaches_the_known_optimum():
    start, rng = np.array([0.6, 0.9]), np.random.default_rng(0)
    assert simplex(two_wells, start, CUBE, np.full(2, -0.05)).point == pytest.approx(DEEP, abs=1e-3)
    evolution = Evolution(two_wells, start, rng, step=0.1, population=12).advance(600)
    assert evolution.centre == pytest.approx(DEEP, abs=1e-3)
    assert bracket(lambda x: (x - 5) ** 2, -3).point == pytest.approx(5, abs=1e-4)
    assert bracket(lambda x: (x - 5) ** 2, -3, high=2).point == pytest.approx(2, abs=1e-3)


def test_annealing_ends_as_a_sample_of_the_posterior_and_keeps_what_is_held():
    def heights(points):
        return -((points[:, 0] - 0.4) ** 2) / (2 * 0.02**2)

    population = Population(heights, CUBE, np.array([np.nan, 0.3]), np.random.default_rng(0), 4000)
    population.anneal(moves=4)
    assert population.points.mean(axis=0) == pytest.approx([0.4, 0.3], abs=0.003)
    assert population.points[:, 0].std() == pytest.approx(0.02, rel=0.1)
