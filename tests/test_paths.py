"""The one model of paths: distances, costs and flexibility on routes, against dense sampling and brute force."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import macr
from macr.criteria import flexibility
from macr.plan import Plan
from macr.safety.encounters import find_encounters
from macr.settings import Settings, configure
from macr.traffic import neighbours, passes
from tests.oracles import random_routes, sampled_table

seeds = st.integers(0, 10**6)
TIMES = np.linspace(0, 60, 30_001)
HIGH = (39_000, 40_000, 41_000, 41_000, 42_500, 43_000)


def conflicts(source, **chosen):
    return find_encounters(*configure(macr.load(source), chosen)).conflicts()


@given(seeds, st.sampled_from([1000, 1800, "icao"]))
@settings(max_examples=25)
def test_distances_are_those_of_dense_sampling(seed, vertical):
    table = random_routes(seed, 7, levels=HIGH)
    found = {c.pair: c for c in conflicts(table, standard=1000, vertical=vertical)}
    for pair, distance in sampled_table(table, TIMES, vertical).items():
        if np.isfinite(distance).any():
            assert -1e-6 <= distance.min() - found[pair].distance <= 0.07
            near = sampled_table(table[table.id.isin(pair)], found[pair].time + np.array([-1e-4, 0, 1e-4]), vertical)
            assert near[pair].min() == pytest.approx(found[pair].distance, abs=0.004)
        else:
            assert pair not in found


@pytest.mark.parametrize("seed", range(4))
def test_the_search_for_neighbours_misses_no_pair(seed, monkeypatch):
    table = random_routes(seed, 150, side=400)
    monkeypatch.setattr(neighbours, "BLOCK", 500)
    monkeypatch.setattr(passes, "BLOCK", 300)
    searched = conflicts(table, standard=15)
    monkeypatch.setattr(neighbours, "FEW", 150)
    assert len(searched) > 20 and searched == conflicts(table, standard=15)


def test_aircraft_that_are_never_there_together_do_not_meet():
    def table(entry):
        return {"id": list("AABB"), "time_min": [0, 10, entry, entry + 10], "x_km": [0, 140, 140, 0], "y_km": 0}

    assert not conflicts(table(10)) and [c.time for c in conflicts(table(9))] == [pytest.approx(9.5)]


def test_a_path_is_unknown_before_its_entry_and_after_its_exit():
    scenario = macr.load({"id": list("AABB"), "time_min": [0, 10, 4, 20], "x_km": [0, 140, 0, 224], "y_km": 0})
    x = Plan.straight(scenario).positions([0, 5, 20])[..., 0]
    assert np.array_equal(x, [[0, np.nan], [70, 14], [np.nan, 224]], equal_nan=True)
    assert list(scenario.table["entry_min"]) == [0, 4] and scenario.speed == pytest.approx([14, 14])


def bent(table, seed):
    """The same flights, with their inner points moved and their last points later."""
    rng, inner = np.random.default_rng(seed), table.id.eq(table.id.shift())
    moves = {name: inner * rng.normal(0, size, len(table)) for name, size in (("x_km", 6), ("altitude_ft", 300))}
    late = ~table.id.eq(table.id.shift(-1)) * 0.5
    return table.assign(**{name: table[name] + move for name, move in moves.items()}, time_min=table.time_min + late)


@pytest.mark.parametrize("seed", range(6))
def test_a_plan_on_routes_is_measured_as_by_sampling(seed):
    table = random_routes(seed, 8, side=80)
    mine = bent(table, seed)
    study = macr.analyse(table, separations=9.26).compare(mine)
    theirs, excused = study.candidates[-1], {entry.pair for entry in study.unavoidable}
    before, after = ({p: d for p, d in sampled_table(t, TIMES).items() if p not in excused} for t in (table, mine))
    losses = {pair: distance.min() for pair, distance in after.items() if distance.min() < 9.26}
    assert {e.pair: e.distance for e in theirs.unresolved} == pytest.approx(losses, abs=0.07)
    old, new = (sum((d < 9.26).sum() for d in each.values()) * TIMES[1] for each in (before, after))
    assert theirs.stability == pytest.approx(new / (old or 1) - 1, rel=0.02, abs=0.02)
    cost = 0
    for (_, old), (_, new) in zip(table.groupby("id"), mine.groupby("id"), strict=True):
        times = np.linspace(old.time_min.min(), old.time_min.max(), 20_000)
        x, y, feet = (
            np.interp(times, new.time_min, new[c]) - np.interp(times, old.time_min, old[c]) for c in old.columns[2:]
        )
        cost += (x**2 + y**2 + (feet * 9.26 / 1000) ** 2).max()
    assert theirs.cost == pytest.approx(cost, rel=0.002)


@pytest.mark.parametrize("seed", range(1, 5))
@pytest.mark.parametrize("ahead", ["horizon", 3])
def test_flexibility_on_routes_is_that_of_brute_force(seed, ahead):
    scenario, chosen = configure(macr.load(random_routes(seed, 10, side=60)), {"look_ahead": ahead, "step": 2})
    plan = Plan.straight(scenario)
    encounters = find_encounters(scenario, chosen, [plan])
    excused = {
        frozenset(pair)
        for pair in zip(encounters.i[encounters.unavoidable], encounters.j[encounters.unavoidable], strict=True)
    }
    totals = []
    for i in encounters.in_conflict:
        slowest, fastest = scenario.speed_range[i]
        speeds, total = slowest + (fastest - slowest) * (np.arange(200) + 0.5) / 200, 0
        for now in chosen.sample_times:
            here, moving = plan.positions(now), plan.velocities(now)
            future, free = np.arange(0, 60 if ahead == "horizon" else ahead, 0.005), np.isfinite(here[i, 0]).repeat(200)
            feet = [np.interp(now + future, *scenario.paths[a][:, ::3].T, np.nan, np.nan) for a in range(10)]
            for j in np.flatnonzero(np.isfinite(here[:, 0] + here[i, 0])):
                level = np.flatnonzero(np.abs(feet[i] - feet[j]) < 999.999)
                closing = speeds[:, None] * moving[i] / np.hypot(*moving[i]) - moving[j]
                if j != i and len(level) and frozenset((i, j)) not in excused:
                    for span in np.split(future[level], np.flatnonzero(np.diff(level) > 1) + 1):
                        when = np.clip(-(closing @ (here[i] - here[j])) / (closing**2).sum(1), span[0], span[-1])
                        free &= np.hypot(*(here[i] - here[j] + closing * when[:, None]).T) >= 9.26
            total += free.mean() * (fastest - slowest)
        totals.append(total)
    assert totals and list(flexibility.flexibility(encounters)[0]) == pytest.approx(totals, abs=0.15)


def test_an_altitude_knot_within_rounding_of_a_waypoint_leaves_no_stray_leg():
    scenario = replace(macr.load("circle-2"), altitude=np.tile([[0, 3e4], [10 + 1e-13, 31e3], [20, 31e3]], (2, 1, 1)))
    study = macr.analyse(scenario, turn_time=10, separations=9.26)
    assert list(study.plan().trajectories().time_min) == [0, 10, 20] * 2


GOOD = {"name": "x", "horizon": 20, "ids": ["A", "B"], "start": [[0, 0], [0, 50]], "end": [[280, 0], [280, 50]]}
GOOD |= {"altitude": [[[0, 3e4], [20, 3e4]]] * 2, "fixed": [False, False], "types": [None, "A320"]}


def test_a_scenario_takes_plain_lists():
    assert not find_encounters(macr.Scenario(**GOOD), Settings()).conflicts()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"start": [[0, 0]]}, r"start must have the shape \(2, 2\), not \(1, 2\)"),
        ({"end": np.zeros((2, 3))}, "end must have the shape"),
        ({"end": [[1, 2], [3]]}, "regular array"),
        ({"altitude": [3e4, 3e4]}, r"\(2, knots, 2\)"),
        ({"altitude": [[[0, 3e4], [10, 3e4]]] * 2}, "from 0 to the horizon"),
        ({"fixed": [True]}, "fixed must have the shape"),
        ({"types": [None]}, "types must have an entry"),
        ({"ids": "AB"}, "ids must list a text"),
        ({"ids": ["A", "A"]}, "used 2 times"),
        ({"horizon": -1}, "horizon"),
        ({"speed_range": [10, 15]}, "speed_range"),
        ({"start": [[0, np.nan], [0, 0]]}, "not finite"),
        ({"routes": {0: [[5, 0, 0, 3e4], [5, 9, 0, 3e4]]}}, "do not rise"),
        ({"routes": {7: [[0, 0, 0, 3e4], [5, 9, 0, 3e4]]}}, "routes"),
    ],
)
def test_a_scenario_of_wrong_shapes_is_refused(change, cause):
    with pytest.raises(macr.InputError, match=cause):
        macr.Scenario(**GOOD | change)
