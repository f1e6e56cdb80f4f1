"""Days and crowds: parts that are solved apart, work that is bounded, and refusals past the limits."""

import os
import signal
import subprocess
import sys
from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import macr
from macr import cli
from macr.common.processes import in_processes
from macr.criteria import least_free
from macr.criteria.flexibility import flexibility
from macr.errors import InputError
from macr.plan import versions
from macr.resolve.clearances import division, highs, plans, surroundings
from macr.resolve.clearances.aims import for_separations
from macr.resolve.clearances.stock import Meeting, Stock
from macr.result.writing import result_text
from macr.safety.encounters import find_encounters
from macr.safety.probability import chances
from macr.safety.risks import pair_risks
from macr.scenario import subset
from macr.settings import configure
from macr.traffic.neighbours import near_pairs
from tests.oracles import random_routes

BOUNDED = {"pair_risks": 0.02, "objectives": "instructions"}


def star(count):
    """Routes through one point, within a few seconds."""
    rng = np.random.default_rng(0)
    start = 140 * np.exp(2j * np.pi * rng.uniform(size=count))
    enters = rng.uniform(0, 0.3, count)
    points = np.column_stack([start, -start]).ravel()
    times = np.column_stack([enters, enters + 20]).ravel()
    return pd.DataFrame({"id": np.arange(count).repeat(2), "time_min": times, "x_km": points.real, "y_km": points.imag})


@pytest.fixture
def in_small_parts(monkeypatch):
    monkeypatch.setattr(division, "LARGEST_PART", 20)
    monkeypatch.setattr(plans, "in_processes", map)


@pytest.mark.parametrize("seed", range(4))
def test_parts_that_are_solved_apart_make_one_safe_plan(seed, in_small_parts, faults):
    study = macr.analyse(random_routes(seed, 20, side=70), separations=11, **BOUNDED)
    assert not faults(study) and not any(c.proven for c in study.candidates)


def test_clearances_that_clash_across_parts_are_taken_back(monkeypatch, faults):
    """Two crossings, 2000 ft apart. Alone, each would send one aircraft to the level between them."""
    monkeypatch.setattr(division, "LARGEST_PART", 4)
    monkeypatch.setattr(plans, "in_processes", map)
    rows = []
    for name, feet, way in [("A", 35_000, 1), ("B", 35_000, 1j), ("C", 37_000, -1), ("D", 37_000, -1j)]:
        rows += [(name, time, (km * way).real, (km * way).imag, feet) for time, km in ((0.1, -140), (20.1, 140))]
    for name, feet in [("E", 34_000), ("F", 38_000)]:
        rows += [(name, time, km, km, feet) for time, km in ((0.1, -100), (20.1, 100))]
    taken_back = []
    check = plans.Planning._take_back
    monkeypatch.setattr(plans.Planning, "_take_back", lambda *given: taken_back.append(check(*given)) or taken_back[-1])
    table = pd.DataFrame(rows, columns=["id", "time_min", "x_km", "y_km", "altitude_ft"])
    study = macr.analyse(table, manoeuvres="level", separations=10, fixed="E,F")
    assert taken_back == [{2, 3}] and not faults(study) and not study.candidate().unresolved


@pytest.mark.parametrize("seed", range(3))
def test_a_part_that_strays_past_what_it_knew_chooses_again(seed, in_small_parts, monkeypatch, faults):
    monkeypatch.setattr(surroundings, "STRAYS_KM", -12.0)  # it knows little more than the aircraft that it is to avoid
    strayed = []
    check = plans.Planning._take_back
    monkeypatch.setattr(plans.Planning, "_take_back", lambda *given: strayed.extend(given[2]) or check(*given))
    study = macr.analyse(random_routes(seed, 30, side=150), separations=11, manoeuvres="heading")
    assert strayed and not faults(study)


def test_the_plan_is_the_same_on_any_number_of_cores_and_nearly_that_of_one_part(monkeypatch):
    whole = macr.analyse("sector-60", separations=11).candidate()
    monkeypatch.setattr(division, "LARGEST_PART", 70)
    on_all = macr.analyse("sector-60", separations=11)
    monkeypatch.setattr(plans, "in_processes", map)
    assert result_text(macr.analyse("sector-60", separations=11)) == result_text(on_all)
    assert not on_all.candidate().unresolved and not on_all.candidate().proven
    assert on_all.candidate().score("workload") <= whole.score("workload") + 4


def chain_of_trouble(count):
    """Each aircraft is in trouble with the next, and between every two such pairs lies one that stands apart."""
    scenario = macr.load(star(3 * count))
    chain = [Meeting(i, i + 1, 0, i) for i in range(count - 1)]
    apart = [Meeting(count + 2 * i, count + 2 * i + 1, 0, i + 0.5) for i in range(count)]
    return division.Division(scenario, chain + apart)


def test_small_groups_fill_their_parts_beside_a_group_that_is_cut(monkeypatch):
    monkeypatch.setattr(division, "LARGEST_PART", 40)
    cut = chain_of_trouble(60)
    wave = cut.next_wave()
    assert sum(cut.size(part) < 20 for part in wave) <= 1
    assert set(range(60, 180)) <= set().union(*wave)


def test_an_aircraft_whose_pairs_others_have_cleared_need_not_choose():
    cut = chain_of_trouble(5)
    cut.settle({1, 3}, left={(3, 4)})
    assert cut.waiting & set(range(5)) == {4}
    assert [(pair.i, pair.j) for pair in cut.trouble_of((4,))] == [(3, 4)]


@given(st.integers(0, 10**6), st.floats(0.02, 0.5))
@settings(max_examples=20)
def test_a_search_for_the_neighbours_of_some_finds_all_of_theirs(seed, share):
    flights = versions(macr.load(random_routes(seed, 60, side=300)))
    involving = np.random.default_rng(seed).uniform(size=60) < share
    involving[:2] = True
    reach = np.full(60, 8.0)
    every = zip(*near_pairs(flights, reach, 1000, None), strict=True)
    theirs = zip(*near_pairs(flights, reach, 1000, involving), strict=True)
    assert list(theirs) == [(i, j) for i, j in every if involving[i] or involving[j]]


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_an_empty_sky_needs_no_clearance():
    nobody = subset(macr.load("circle-3"), np.array([], int), np.array([], bool))
    assert not macr.analyse(nobody, manoeuvres="clearances").candidates


def test_a_crowd_is_cleared_a_few_aircraft_at_a_time(monkeypatch, faults):
    monkeypatch.setattr(division, "CROWD", 4)
    study = macr.analyse(star(13), separations=9.26)
    assert len(study.conflicts) == 78 and not faults(study)
    assert all(entry.pair == ("4", "10") for entry in study.candidate().unresolved)  # they enter together


def test_an_aircraft_with_no_option_is_still_checked_against_the_others():
    scenario, chosen = configure(macr.load(star(2)), {"separations": 10})
    aims = for_separations(chosen)
    stock = Stock(scenario, chosen, aims)
    stock.add({0: []}, find_encounters(scenario, chosen))
    meetings = stock.meetings(np.zeros(2, int), np.ones(2, bool), aims[0])
    assert [(meeting.i, meeting.j) for meeting in meetings] == [(0, 1)]


def test_a_pair_that_meets_again_and_again_is_parted_once(shared, faults):
    study = macr.analyse(macr.load(shared / "cases" / "meets_for_days.csv", horizon=400), separations=10)
    assert not study.candidate().unresolved and study.candidate().score("workload") <= 2 and not faults(study)


def test_highs_stops_after_its_steps(monkeypatch):
    """Each of 30 aircraft picks one of three levels, and random pairs pay for sharing one: a colouring of a graph."""
    rng = np.random.default_rng(0)
    pairs = [pair for pair in np.transpose(np.triu_indices(30, 1)) if rng.uniform() < 0.4]
    clashes = [3 * pair + level for pair in pairs for level in range(3)]
    program = highs.IntegerProgram(
        listed=[np.arange(3)] * 30,
        objective=[*rng.uniform(size=90), *[100.0] * len(pairs)],
        rows=[*np.arange(90).reshape(30, 3), *clashes],
        slacks=[None] * 30 + [90 + k // 3 for k in range(len(clashes))],
    )
    monkeypatch.setattr(highs, "MOST_STEPS", 10)
    answer = highs.solve(program, may_branch=True)
    assert not answer.proven and answer.work < 30 * program.size and answer == highs.solve(program, may_branch=True)


@given(st.integers(0, 10**6), st.sampled_from(["horizon", 7, "unlimited"]), st.sampled_from([1.0, 3.0]))
@settings(max_examples=12)
def test_the_least_free_aircraft_is_that_of_every_sum(seed, look_ahead, minutes):
    study = macr.analyse(random_routes(seed, 9, side=120), separations="10,14", look_ahead=look_ahead)
    if not study.candidates:
        return
    encounters = find_encounters(study.scenario, study.settings, [c.plan for c in study.candidates])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(least_free, "FEW", 0)
        patch.setattr(least_free, "LAST_MIN", minutes)
        found = least_free.least_flexibility(encounters)
    every = flexibility(encounters)
    assert found.min(axis=1) == pytest.approx(every.min(axis=1), abs=1e-6)
    assert found[np.isfinite(found)] == pytest.approx(every[np.isfinite(found)], abs=1e-6)


@given(st.integers(0, 10**6))
@settings(max_examples=15)
def test_a_rough_look_never_overstates_a_risk(seed):
    scenario, chosen = configure(macr.load(random_routes(seed, 10, side=70)), {})
    risks = pair_risks(scenario, chosen)
    rough = chances(risks.traffic, chosen, risks.spans, roughly=True)
    assert (rough.after_warning <= risks.chances.after_warning + 1e-6).all()


@pytest.mark.parametrize("manoeuvres", ["two-leg", "clearances"])
def test_thousands_at_one_point_are_refused(manoeuvres):
    table = star(1500).assign(time_min=np.tile([0, 20], 1500))
    with pytest.raises(InputError, match=r"limit of .*: (crop|give fewer aircraft)"):
        macr.analyse(table, manoeuvres=manoeuvres)


def test_too_large_a_crowd_and_too_long_a_path_get_no_clearances():
    with pytest.raises(InputError, match=r"limit of 200 pairs"):
        macr.analyse(star(220))
    times = np.linspace(0, 2000, 50_001)
    along = {"time_min": times, "x_km": 14 * (times - 1000), "y_km": np.sin(times)}
    across = {"time_min": [990, 1010], "x_km": 0, "y_km": [-140, 140]}
    table = pd.concat([pd.DataFrame({"id": "LONG", **along}), pd.DataFrame({"id": "B", **across})])
    with pytest.raises(InputError, match=r"'LONG'.* 50,001 rows.*limit of 50,000"):
        macr.analyse(table)
    assert not macr.analyse(table, fixed="LONG", separations=10).candidate().unresolved


def test_running_out_of_memory_is_a_failure_with_a_message(monkeypatch, capsys):
    monkeypatch.setattr(cli, "analyse", lambda *_, **__: np.empty(2**55))
    assert cli.main(["solve", "paper-3"]) == 3
    assert capsys.readouterr().err.startswith("macr: error: memory ran out")


@pytest.mark.parametrize(
    ("error", "said"),
    [
        (ImportError("failed to map segment", path="core.so"), "macr: error: a library could not be loaded"),
        (RuntimeError("can't start new thread"), "Traceback"),
    ],
)
def test_no_failure_has_the_status_of_a_conflict(monkeypatch, capsys, error, said):
    monkeypatch.setattr(cli, "analyse", Mock(side_effect=error))
    assert cli.main(["solve", "paper-3"]) == 3
    assert capsys.readouterr().err.startswith(said)


@pytest.mark.skipif(os.cpu_count() < 2, reason="one core takes no worker")
def test_a_worker_that_the_system_ends_counts_as_out_of_memory():
    own = os.getpid()
    with pytest.raises(MemoryError):
        list(in_processes(lambda _: os.getpid() != own and os.kill(os.getpid(), signal.SIGKILL), range(2)))


@pytest.mark.skipif(os.cpu_count() < 2, reason="one core takes no worker")
def test_workers_end_with_a_parent_that_is_killed():
    script = """
import os, time
from macr.common.processes import in_processes
list(in_processes(lambda _: os.write(1, b"at work") and time.sleep(60), range(2)))
"""
    two_cores = os.environ | {"LOKY_MAX_CPU_COUNT": "2"}
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, env=two_cores) as parent:
        assert parent.stdout.read(7) == b"at work"
        parent.kill()
        parent.wait()
        parent.communicate(timeout=30)  # the pipe stays open for as long as any worker lives
