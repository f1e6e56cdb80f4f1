"""Conflicts, stability and flexibility against brute force."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import macr
from macr.criteria import flexibility
from macr.plan import Plan
from macr.resolve.two_leg.windows import reachable
from macr.settings import Settings
from tests.oracles import altitudes, positions, random_traffic, sampled_distances, through, traffic

seeds = st.integers(0, 10**6)
FINE = np.linspace(0, 20, 20_001)


@given(seeds)
@settings(max_examples=40)
def test_conflicts_are_those_of_fine_sampling(seed):
    scenario = random_traffic(seed, 5, climbing=True)
    found = {c.pair: c.distance for c in macr.analyse(scenario, separations=9.26, effort=0.1).conflicts}
    for pair, distance in sampled_distances(Plan.straight(scenario), FINE).items():
        if pair in found:
            assert found[pair] == pytest.approx(distance.min(), abs=0.04)
        else:
            assert distance.min() >= 9.26 - 1e-6


def test_the_sweep_finds_the_pairs_that_a_full_search_does():
    scenario = macr.load("airspace-700-3")
    found = reachable(scenario, Settings(), np.full(700, 20.0))
    xy, feet = positions(Plan.straight(scenario), [0, 20]), scenario.altitude[:, 0, 1]
    i, j = np.triu_indices(700, 1)
    start, end = xy[:, i] - xy[:, j]
    share = np.clip(-(start * (end - start)).sum(1) / ((end - start) ** 2).sum(1), 0, 1)
    near = (np.hypot(*(start + share[:, None] * (end - start)).T) < 40) & (feet[i] == feet[j])
    assert sorted(found.pairs(np.arange(len(found.windows)))) == list(zip(i[near], j[near], strict=True))


def test_a_climb_needs_separation_only_while_it_passes():
    paths = through(np.zeros(2), 0, 10), through(np.zeros(2), 90, 10)
    level = [[0, 30_000], [5, 30_000], [20, 30_000]]
    early, late = ([[0, 28_000], [minutes, 32_000], [20, 32_000]] for minutes in (5, 19))
    assert not macr.analyse(traffic(*paths, altitude=[level, early])).conflicts
    assert len(macr.analyse(traffic(*paths, altitude=[level, late])).conflicts) == 1
    assert not macr.analyse(traffic(*paths, altitude=[30_000, 31_000])).conflicts


@pytest.mark.parametrize(("alerts", "times", "slack"), [("exact", FINE, 0.02), ("sampled", FINE[::250], 1e-8)])
@given(seed=seeds)
@settings(max_examples=20)
def test_stability_is_that_of_counting(alerts, times, slack, seed):
    study = macr.analyse(random_traffic(seed, 4, climbing=True, spread=3), separations="5,8", alerts=alerts, step=0.25)
    excused = {entry.pair for entry in study.unavoidable}

    def count(plan):
        return sum((d < 9.26 - 1e-6).sum() for p, d in sampled_distances(plan, times).items() if p not in excused)

    before = count(Plan.straight(study.scenario))
    assume(before > (200 if alerts == "exact" else 0))
    for candidate in study.candidates:
        assert candidate.stability == pytest.approx(count(candidate.plan) / before - 1, abs=slack)


def test_samples_that_miss_every_conflict_give_a_defined_answer():
    study = macr.analyse(traffic(through(np.zeros(2), 0, 9.5), through(np.zeros(2), 180, 9.5)), alerts="sampled")
    assert set(study.table["stability"]) == {-1}
    assert "samples miss" in study.notes[0]


def brute_flexibility(study, plan, ahead):
    """Try 300 speeds at each sample. The spans of altitude come from fine sampling."""
    scenario, excused = study.scenario, {frozenset(entry.pair) for entry in study.unavoidable}
    judged = {name for c in study.conflicts if frozenset(c.pair) not in excused for name in c.pair}
    totals = []
    for i in map(scenario.ids.index, judged):
        slowest, fastest = scenario.speed_range[i]
        speeds, total = slowest + (fastest - slowest) * (np.arange(300) + 0.5) / 300, 0
        for now in np.arange(0, 21, 2.0):
            here = positions(plan, [now])[0]
            moving = np.diff(positions(plan, [now, now + 1e-5] if now < 20 else [20 - 1e-5, 20]), axis=0)[0] / 1e-5
            future = np.linspace(0, 20 - now if ahead == "horizon" else min(ahead, 1e4), 20_001)
            feet, free = altitudes(scenario, now + future), np.ones(300, bool)
            for j in range(len(scenario)):
                level = np.flatnonzero(np.abs(feet[:, i] - feet[:, j]) < 999.999)
                if j == i or not len(level) or frozenset((scenario.ids[i], scenario.ids[j])) in excused:
                    continue
                closing = speeds[:, None] * moving[i] / np.hypot(*moving[i]) - moving[j]
                for span in np.split(future[level], np.flatnonzero(np.diff(level) > 1) + 1):
                    when = np.clip(-(closing @ (here[i] - here[j])) / (closing**2).sum(1), span[0], span[-1])
                    free &= np.hypot(*(here[i] - here[j] + closing * when[:, None]).T) >= 9.26 - 1e-7
            total += free.mean() * (fastest - slowest)
        totals.append(total)
    return min(totals)


@pytest.mark.parametrize(("ahead", "climbing"), [("horizon", True), (4, True), (np.inf, False)])
@pytest.mark.parametrize("seed", range(5))
def test_flexibility_is_that_of_brute_force(ahead, climbing, seed):
    scenario = random_traffic(seed, 6, climbing=climbing, spread=4)
    study = macr.analyse(scenario, separations="8,11", look_ahead=ahead, step=2, speed_margin=0.15)
    assert study.candidates
    for candidate in study.candidates:
        assert candidate.flexibility == pytest.approx(brute_flexibility(study, candidate.plan, ahead), abs=0.12)


def test_flexibility_does_not_depend_on_blocks_or_on_skipping_far_intruders(monkeypatch):
    def scores():
        return list(macr.analyse("airspace-150-2", separations="9.26,14").table["flexibility"])

    expected = scores()
    monkeypatch.setattr(flexibility, "BLOCK", 50)
    monkeypatch.setattr(flexibility, "_reach", lambda _: np.full(150, np.inf))
    assert scores() == pytest.approx(expected, abs=1e-5)
