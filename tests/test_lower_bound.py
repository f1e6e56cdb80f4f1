"""The lower bound holds for every two-leg plan, and freer settings or another order of the rows bring no surprise."""

import csv
import logging
from itertools import combinations, pairwise
from unittest.mock import Mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize

import macr
from macr.common import threads
from macr.resolve.two_leg.search import engine, group_search
from macr.result.writing import result_text
from macr.scenario import subset
from tests.oracles import altitudes, assert_safe, random_traffic

seeds = st.integers(0, 10**6)


def spans(scenario, i, j):
    """When a pair is under 1000 ft apart, from the times at which it is exactly that."""
    knots = np.unique(scenario.altitude[[i, j], :, 0])
    gap, edges = np.subtract(*altitudes(scenario, knots)[:, [i, j]].T), list(knots)
    for t0, t1, g0, g1 in zip(knots, knots[1:], gap, gap[1:], strict=False):
        edges += [t0 + (t1 - t0) * (g - g0) / (g1 - g0) for g in (-1000, 1000) if (g0 - g) * (g1 - g) < 0]
    edges = np.unique(edges)
    return [(a, b) for a, b in pairwise(edges) if abs(np.interp((a + b) / 2, knots, gap)) < 999.999]


def cheapest_by_multistart(study, starts, seed=0):
    """The cheapest plan that SLSQP reaches from random waypoints, under the exact distances, speeds and turns."""
    scenario, (candidate,), time = study.scenario, study.candidates, study.settings.turn_time
    start, end = (part @ [1, 1j] for part in (scenario.start, scenario.end))
    free, (slowest, fastest) = np.flatnonzero(~scenario.fixed), scenario.speed_range.T
    legs = [
        (i, j, a, b)
        for i, j in combinations(range(len(scenario)), 2)
        for first, last in spans(scenario, i, j)
        for a, b in ((first, min(last, time)), (max(first, time), last))
        if a < b and not scenario.fixed[[i, j]].all()
    ]
    i, j = np.array(legs)[:, :2].T.astype(int)
    times = np.array(legs)[:, 2:].T
    straight = start[i] - start[j] + (end[i] - end[j] - start[i] + start[j]) * times / 20
    at_the_ends = np.where((times == 0) | (times == 20), abs(straight), np.inf).min(axis=0)
    owed = [min(candidate.separation, at_the_ends[(i == a) & (j == b)].min()) for a, b in zip(i, j, strict=True)]

    def slack(x):
        u = np.zeros(len(scenario), complex)
        u[free] = x.view(complex)
        p, q = straight + (u[i] - u[j]) * np.interp(times, [0, time, 20], [0, 1, 0])
        share = np.clip(-(p.conj() * (q - p)).real / (abs(q - p) ** 2 + 1e-30), 0, 1)
        velocity = ((end - start) / 20 + u / np.array([[time], [time - 20]]))[:, free]
        turn = np.radians(study.settings.max_turn) ** 2 - np.angle(velocity[1] / velocity[0]) ** 2
        limits = (abs(velocity) - slowest[free]).ravel(), (fastest[free] - abs(velocity)).ravel(), turn
        return np.concatenate([abs(p + share * (q - p)) - owed, *limits])

    rng, best = np.random.default_rng(seed), np.inf
    guesses = [candidate.plan.shift[free].ravel(), *rng.normal(0, 8, (starts, 2 * len(free)))]
    for guess in guesses:
        limits = {"type": "ineq", "fun": slack}
        found = minimize(lambda x: x @ x, guess, jac=lambda x: 2 * x, constraints=limits, options={"maxiter": 60})
        if slack(found.x).min() > -1e-7:
            best = min(best, found.fun)
    return best


def small_case(seed):
    """Three or four aircraft that pass close by each other near the turn time, where the caps matter most."""
    rng = np.random.default_rng(seed)
    scenario = random_traffic(seed, 3 + seed % 2, climbing=seed % 3 > 0, fixing=seed % 5 == 0)
    closest = np.median(
        [conflict.time for conflict in macr.analyse(scenario, separations=9.26, turn_time=10).conflicts] or [10]
    )
    time = float(np.clip(closest + rng.choice([0, 0.3, 2]) * rng.normal(), 0.5, 19.5))
    return macr.analyse(scenario, separations=9.26, turn_time=time, speed_margin=rng.choice([0.03, 0.06, 0.3]))


def test_no_plan_of_a_global_optimiser_is_under_the_bound():
    studies = [study for study in map(small_case, range(36)) if study.candidates and not study.unavoidable]
    assert len(studies) > 15
    for study in studies:
        ours, theirs = study.candidate(), cheapest_by_multistart(study, 8)
        assert_safe(study)
        if ours.unresolved:
            assert theirs == np.inf
        else:
            assert 0.999 * ours.cost <= ours.lower_bound <= theirs * (1 + 1e-5)


def test_best_known_costs_are_met_and_proven(shared, faults):
    rows = list(csv.DictReader((shared / "cases" / "best_known.csv").read_text().splitlines()))
    assert rows
    for row in rows:
        name, horizon = row["instance"], float(row["horizon_min"])
        source = name.replace("_", "-") if name.startswith("circle") else shared / "data" / "acrp-lib" / f"{name}.dat"
        chosen = {"separations": row["separation_km"], "turn_time": horizon / 2, "speed_margin": 0.2}
        study = macr.analyse(source, horizon=horizon, **chosen)
        (plan,) = study.candidates
        assert faults(study) == []
        assert 0.999 * plan.cost <= plan.lower_bound <= plan.cost <= float(row["cost_km2"]) + 1e-3, name


def test_an_unfinished_proof_gives_a_bound_under_the_optimum():
    chosen = {"separations": 9.26, "turn_time": 22, "speed_margin": 0.2}
    hasty, proven = (macr.analyse("random-40-9", effort=effort, **chosen).candidate() for effort in (0.1, 1))
    assert 0.999 * proven.cost <= proven.lower_bound
    assert 0.6 * proven.cost < hasty.lower_bound < 0.999 * proven.cost <= hasty.cost


@pytest.mark.parametrize(("n", "turn_time"), [(6, 10), (7, 10), (7, 7)])
def test_leaving_out_mirror_images_loses_no_plan(monkeypatch, n, turn_time):
    models, make = [], group_search.make_model
    monkeypatch.setattr(group_search, "make_model", lambda *given: models.append(make(*given)) or models[-1])
    cost = macr.analyse(f"circle-{n}", separations=9.26, turn_time=turn_time).candidate().cost
    search = engine.Engine(models[0])
    assert len(engine.mirror_rows(search.model, turn_time)) == (4 if turn_time == 10 else 2) * n - 1
    whole, mirrored = search.search([turn_time], 2 * cost, 1e10), search.prove(turn_time, 2 * cost, 1e10)
    assert (whole.incumbent.cost, mirrored.incumbent.cost) == pytest.approx((cost, cost))


def merits(scenario, **chosen):
    """For each candidate: the pairs left in conflict, the pairs left short, and the cost."""
    study = macr.analyse(scenario, **({"separations": "9.26,13", "effort": 0.1} | chosen))
    return [(len(c.losses(9.26)), len(c.unresolved), c.cost) for c in study.candidates]


def is_no_worse(ours, theirs):
    return all(a <= (*b[:2], b[2] * (1 + 1e-4)) for a, b in zip(ours, theirs, strict=True))


awkward = st.builds(
    random_traffic,
    seeds,
    st.integers(2, 8),
    climbing=st.booleans(),
    fixing=st.booleans(),
    spread=st.sampled_from([1, 6]),
)
margins = st.sampled_from([0.01, 0.06])


@given(awkward, margins)
@settings(max_examples=25)
def test_freer_settings_are_never_worse(scenario, margin):
    found = {
        (sides, time): merits(scenario, sides=sides, turn_time=time, speed_margin=margin)
        for sides in ("best", "roundabout")
        for time in ("auto", 10)
    }
    for time in ("auto", 10):
        assert is_no_worse(found["best", time], found["roundabout", time])
    for sides in ("best", "roundabout"):
        assert is_no_worse(found[sides, "auto"], found[sides, 10])


@given(awkward, margins, seeds, st.sampled_from(["auto", 10]))
@settings(max_examples=25)
def test_the_order_of_the_rows_changes_nothing(scenario, margin, seed, time):
    order = np.random.default_rng(seed).permutation(len(scenario))
    ours, theirs = (merits(s, speed_margin=margin, turn_time=time) for s in (scenario, subset(scenario, order, False)))
    assert np.ravel(ours) == pytest.approx(np.ravel(theirs), rel=1e-8)


def test_the_cases_that_once_surprised(shared):
    def candidates(name, order=slice(None)):
        scenario = macr.load(shared / "cases" / name)
        return macr.analyse(subset(scenario, np.arange(len(scenario))[order], False), effort=0.25).candidates

    assert candidates("best_is_dearer.csv")[19].cost <= 312.95
    assert all(len(c.unresolved) <= 1 for c in candidates("auto_is_worse.csv")[14:17])
    forwards, backwards = candidates("row_order.csv"), candidates("row_order.csv", slice(None, None, -1))
    assert len(forwards[17].unresolved) <= 1
    assert [c.cost for c in forwards] == pytest.approx([c.cost for c in backwards], rel=1e-8)


@pytest.mark.parametrize(("name", "separations"), [("random-30-4", "9,9.26,10"), ("circle-24", "9.26,10")])
def test_every_core_gives_what_one_gives(monkeypatch, name, separations):
    texts = set()
    for count in (1, 3):
        monkeypatch.setattr(threads, "cores", lambda count=count: count)
        texts.add(result_text(macr.analyse(name, separations=separations, effort=0.1)))
    assert len(texts) == 1


def test_overfull_traffic_is_warned_and_gets_a_safe_plan(caplog, faults):
    with caplog.at_level(logging.WARNING, "macr"):
        study = macr.analyse("circle-70", separations=9.26, effort=0.1)
    (warning,), (plan,) = caplog.messages, study.candidates
    assert "70 aircraft" in warning and "--manoeuvres clearances" in warning
    assert 0 < len(plan.unresolved) < len(study.conflicts) / 5 and "clearances" in plan.unresolved[0].reason
    assert plan.lower_bound == 0 and faults(study) == []


def test_a_group_that_is_overfull_is_not_tried_again_at_wider_separations(monkeypatch, faults):
    dives = Mock(wraps=group_search.first_clear_plan)
    monkeypatch.setattr(group_search, "first_clear_plan", dives)
    study = macr.analyse("circle-70", separations="9.26,10,11", sides="roundabout", turn_time=10, effort=0.1)
    assert dives.call_count == 1 and len(study.candidates) == 3 and faults(study) == []


def test_a_large_group_that_can_be_cleared_is_not_given_up(caplog):
    chosen = {"standard": 5, "separations": 5, "turn_time": 10, "speed_margin": 0.2, "effort": 0.1}
    paper, best = (macr.analyse("circle-45", sides=sides, **chosen).candidate() for sides in ("roundabout", "best"))
    assert not caplog.messages and not paper.unresolved and not best.unresolved
    assert best.cost <= paper.cost == pytest.approx(61_749, abs=1)


def test_nothing_is_paid_for_one_window_of_a_pair_that_stays_unresolved():
    """B climbs through A's level twice. Nothing can clear the first pass, so the second may stay as it is."""
    feet = (
        [[0, 30_000], [10, 30_000], [20, 30_000]],
        [[0, 31_100], [0.3, 30_000], [4, 34_000], [10, 30_000], [20, 40_000]],
    )
    table = {"id": ["A"] * 3 + ["B"] * 5, "time_min": [t for rows in feet for t, _ in rows]}
    table |= {"x_km": [14 * t for t in table["time_min"]], "y_km": [0] * 3 + [5] * 5}
    study = macr.analyse(table | {"altitude_ft": [z for rows in feet for _, z in rows]}, separations=9.26, turn_time=10)
    assert len(study.candidate().unresolved) == 1 and study.candidate().cost == 0
