"""TOPSIS, Pareto fronts, priorities and their sensitivity."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymcdm.methods import TOPSIS
from pymcdm.normalizations import vector_normalization

import macr
from macr.decide import robustness
from macr.decide.pareto import non_dominated
from macr.decide.ranking import winner
from macr.decide.sensitivity import leeway
from tests.oracles import traffic

seeds = st.integers(0, 10**6)
SENSE = [False, False, True]
AIRLINE = [[1, 3, 5], [1 / 3, 1, 2], [1 / 5, 1 / 2, 1]]


@pytest.fixture(scope="module")
def study():
    return macr.analyse("paper-5")


@pytest.mark.filterwarnings("ignore:Alternatives with indices")
@given(seeds, st.integers(2, 12), st.integers(1, 5))
def test_topsis_agrees_with_pymcdm(seed, rows, columns):
    rng = np.random.default_rng(seed)
    matrix = rng.normal(1, 2, (rows, columns)) * 10.0 ** rng.integers(-3, 6, columns)
    weights, maximise = rng.dirichlet(np.ones(columns)), rng.random(columns) < 0.5
    expected = TOPSIS(vector_normalization)(matrix, weights, np.where(maximise, 1, -1), validation=False)
    assert macr.topsis(matrix, 7 * weights, maximise) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("column", [[0, 0, 0], [4, 4, 4], [1e-12, -3e-12, 2e-12]])
def test_a_column_without_information_has_no_say(column):
    matrix = np.column_stack([[1, 2, 4], column, [3, 5, 6]])
    assert macr.topsis(matrix, [1, 9, 1], SENSE) == pytest.approx(macr.topsis(matrix[:, ::2], [1, 1], SENSE[1:]))


def test_alike_candidates_all_get_one_and_the_first_wins():
    assert list(macr.topsis([[1, 2, 3]], [1, 1, 1], SENSE)) == [1]
    assert list(macr.topsis([[1, 2, 3]] * 3, [1, 1, 1], SENSE)) == [1, 1, 1]
    assert winner(np.array([0.2, 0.7, 0.7 + 1e-15])) == 1
    assert macr.analyse("paper-5", weights="0,1,0").recommended == 8


def test_topsis_survives_extreme_scales():
    assert list(macr.topsis([[1e300], [2e300]], [1e-300], [True])) == [0, 1]


@pytest.mark.parametrize(
    ("matrix", "weights", "maximise", "cause"),
    [
        ([1, 2], [1], [True], "rows"),
        ([[1, 2], [3]], [1, 1], [True, True], "regular"),
        ([[1, np.nan]], [1, 1], [True, True], "finite"),
        ([[1, 2]], [1], [True, True], "weights"),
        ([[1, 2]], [0, 0], [True, True], "all zero"),
        ([[1, 2]], [1, -1], [True, True], "negative"),
        ([[1, 2]], [1, 1], [1, -1], "True or False"),
    ],
)
def test_topsis_names_bad_input(matrix, weights, maximise, cause):
    with pytest.raises(macr.InputError, match=cause):
        macr.topsis(matrix, weights, maximise)


@given(st.lists(st.tuples(*[st.integers(0, 3)] * 3), min_size=1, max_size=10))
def test_fronts_follow_the_definition(rows):
    beaten = [any(b != a and min(np.subtract(b, a)) >= 0 for b in rows) for a in rows]
    assert list(~non_dominated(np.array(rows, float))) == beaten


def test_the_fronts_of_the_paper(study):
    fronts = {name: list(on.index[on]) for name, on in study.pareto().items()}
    assert fronts["cost-stability"] == [1, 8]
    assert fronts["stability-flexibility"] == [20]
    assert fronts["cost-stability-flexibility"] == [1, *range(8, 21)]


def test_rank_keeps_the_plans_and_the_original(study):
    other = study.rank((1, 1, 3))
    assert (study.recommended, other.recommended) == (9, 16)
    assert other.candidate(3).plan is study.candidate(3).plan
    assert other.table.equals(macr.analyse("paper-5", weights=(1, 1, 3)).table)


def test_acceptability_is_the_share_of_random_weightings(study):
    shares = study.acceptability()
    picks = [study.rank(w).recommended for w in np.random.default_rng(5).dirichlet([1, 1, 1], 2000)]
    assert (shares.sum(), shares[:7].sum()) == pytest.approx((1, 0))
    assert list(shares) == pytest.approx([picks.count(k) / 2000 for k in shares.index], abs=0.035)


def test_leeway_is_the_nearest_change(study):
    found = leeway(study.candidates, study.settings)
    assert study.rank(found.weights).recommended == found.k != study.recommended
    moves = np.random.default_rng(0).normal(size=(300, 3))
    moves -= moves.mean(axis=1, keepdims=True)
    moves *= 0.99 * found.share / (np.abs(moves).sum(axis=1, keepdims=True) / 2)
    assert {study.rank(1 / 3 + move).recommended for move in moves} == {study.recommended}


@given(st.lists(st.floats(0.1, 9), min_size=1, max_size=10))
def test_ahp_recovers_consistent_weights(values):
    weights, ratio = macr.ahp_weights(np.divide.outer(values, values))
    assert (list(weights), ratio) == (
        pytest.approx(np.divide(values, sum(values))),
        pytest.approx(0, abs=1e-9),
    )


def test_ahp_matches_the_closed_form_for_three_criteria():
    weights, ratio = macr.ahp_weights(AIRLINE)
    means, twist = np.prod(AIRLINE, axis=1) ** (1 / 3), (3 * 2 / 5) ** (1 / 3)
    assert weights == pytest.approx(means / means.sum())
    assert ratio == pytest.approx((twist + 1 / twist - 2) / 2 / 0.58)


def test_ahp_warns_of_contradiction_and_combines_opposites():
    with pytest.warns(UserWarning, match="consistency ratio"):
        macr.ahp_weights([[1, 9, 1 / 9], [1 / 9, 1, 9], [9, 1 / 9, 1]])
    assert macr.ahp_weights([AIRLINE, np.transpose(AIRLINE)])[0] == pytest.approx([1 / 3] * 3)
    assert macr.ahp_weights([[1, 3], [0.33, 1]])[0] == pytest.approx([0.75, 0.25], abs=0.002)


@pytest.mark.parametrize(
    ("matrix", "cause"),
    [
        ([[1, 2, 3], [0.5, 1, 1]], "square"),
        ([], "square"),
        ([[1, -2], [-0.5, 1]], "row 1, column 2 must be positive"),
        ([[1, 2], [2, 1]], "reciprocal"),
        ([[2, 1], [1, 1]], "row 1, column 1"),
        ([[1, "a"], [1, 1]], "numbers"),
        ([[1, np.inf], [0, 1]], "finite"),
    ],
)
def test_ahp_names_bad_matrices(matrix, cause):
    with pytest.raises(macr.InputError, match=cause):
        macr.ahp_weights(matrix)


def test_a_compromise_costs_each_side_something(study):
    table = robustness.compromise(study, {"airline": AIRLINE, "pilot": np.transpose(AIRLINE)})
    assert list(table["compromise"]) == [9, 9]
    assert table.loc["airline", "favourite"] == 8
    assert table.loc["airline", "cost_change"] == pytest.approx(327.593 - 310.526, abs=1e-3)
    assert (table["closeness_loss"] > 0).all()


@pytest.mark.parametrize(("weights", "pick"), [((1, 0, 0), 8), ((0, 0, 1), 20)])
def test_all_methods_agree_on_one_criterion(study, weights, pick):
    assert list(robustness.other_methods(study.rank(weights))) == [pick] * 3


def test_a_rank_reversal_is_what_a_smaller_grid_gives(study):
    drops = robustness.rank_reversals(study.rank((1, 1, 3)))
    smaller = macr.analyse("paper-5", weights=(1, 1, 3), separations="9.25:12.25:0.25")
    assert drops["all below the standard"] == smaller.recommended + 7 != 16


@pytest.mark.parametrize("empty", [traffic([0, 0, 280, 0]), "paper-3"])
def test_nothing_to_recommend_is_a_normal_answer(empty):
    study = macr.analyse(empty, separations=8)
    assert study.acceptability().sum() == 0
    assert robustness.other_methods(study).empty and robustness.rank_reversals(study).empty
    assert len(study.risk()) == len(study.pareto()) == len(study.candidates)
