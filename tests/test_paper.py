"""The paper's three encounters, against a prototype's figures and a closed form."""

import numpy as np
import pytest

import macr

WEIGHTS = [(1, 1, 1), (3, 1, 1), (1, 3, 1), (1, 1, 3)]


@pytest.mark.parametrize("solver", ["auto", "scs"])
@pytest.mark.parametrize(
    ("n", "costs", "stability", "flexibility", "picks"),
    [
        (3, [56.303, 85.684, 150.437], 0, [65.21, 90.71], [9, 8, 9, 16]),
        (5, [203.928, 310.526, 545.883], -1 / 2, [64.10, 82.99], [9, 1, 9, 16]),
        (7, [524.847, 799.907, 1408.949], -2 / 3, [62.86, 81.03], [1, 1, 9, 17]),
    ],
)
def test_check_values(solver, n, costs, stability, flexibility, picks):
    study = macr.analyse(macr.load(f"paper-{n}"), solver=solver)
    table = study.table
    assert list(table["cost"][[1, 8, 20]]) == pytest.approx(costs, abs=1e-3)
    assert list(table["stability"]) == pytest.approx([stability] * 7 + [-1] * 13)
    assert list(table["flexibility"][:8]) == [56.6] * 8
    assert list(table["flexibility"][[9, 20]]) == pytest.approx(flexibility, abs=0.02)
    assert [study.rank(weights).best for weights in WEIGHTS] == picks


@pytest.mark.parametrize("n", [3, 5, 7])
def test_the_roundabout_is_a_ring(n):
    chord = 2 * np.sin(np.pi / n)
    for candidate in macr.analyse(f"paper-{n}").candidates:
        radius = candidate.separation / chord / np.sqrt(1 - (candidate.separation / chord / 141.7) ** 2)
        assert candidate.cost == pytest.approx(n * radius**2, rel=1e-6)


def test_a_best_below_the_standard_is_not_recommended():
    study = macr.analyse("paper-7")
    assert (study.best, study.recommended) == (1, 9)
    assert macr.analyse("paper-7", separations="8,9").recommended is None


def test_best_sides_beat_the_roundabout_of_seven():
    best = macr.analyse("paper-7", sides="best", separations=9.25).candidate()
    assert (best.cost, best.lower_bound) == pytest.approx((716.823, 716.823), abs=1e-3)


def test_the_paper_keeps_its_proportions_over_another_horizon():
    assert macr.analyse("paper-3", horizon=8).candidate(8).cost == pytest.approx(85.684, abs=1e-3)
