"""Published benchmarks and recorded traffic, judged by the independent checker that comes with them."""

import numpy as np
from scipy.optimize import differential_evolution

import macr
from tests.oracles import altitudes


def test_every_file_is_solved_without_fault(shared, faults):
    paths = [p for p in sorted(shared.glob("data/*/*.*")) if p.name not in ("reference_costs.csv", "ASAS-SUPER8.scn")]
    assert len(paths) > 30
    for path in paths:
        assert faults(macr.analyse(path, separations="8,9.26,12", effort=0.1)) == [], path.name


def most_distance(scenario, pair, margin):
    """What a global optimiser can give a pair alone, with any waypoint at any time for each aircraft.

    The limits are the top speed, the least progress along the track, and a turn of 30°.
    """
    aircraft, times = [scenario.ids.index(name) for name in pair], np.linspace(0, 20, 4001)
    times = times[np.abs(np.diff(altitudes(scenario, times)[:, aircraft])[:, 0]) < 1000, None]

    def score(x):
        paths, excess = [], 0
        for i, (turn_time, east, north) in zip(aircraft, x.reshape(2, 3, -1), strict=True):
            velocity, shift = (
                complex(*scenario.velocity[i]),
                (east + 1j * north) * np.minimum(turn_time, 20 - turn_time),
            )
            legs = 1 + shift / np.array([turn_time, turn_time - 20]) / velocity
            over = [
                *(np.abs(legs) - 1 - margin),
                *(1 - margin - legs.real),
                np.abs(np.angle(legs[1] / legs[0])) - np.pi / 6,
            ]
            excess += np.maximum(over, 0).sum(axis=0)
            share = np.minimum(times / turn_time, (20 - times) / (20 - turn_time))
            paths.append(complex(*scenario.start[i]) + velocity * times + shift * share)
        return 1000 * excess - np.abs(paths[0] - paths[1]).min(axis=0)

    bounds = [(0.01, 19.99), (-9, 9), (-9, 9)] * 2
    return -differential_evolution(
        score, bounds, rng=0, tol=1e-5, vectorized=True, updating="deferred", polish=False
    ).fun


def test_new_york_is_cleared_as_far_as_any_waypoint_can(shared, faults):
    study = macr.analyse(shared / "data" / "adsb" / "new_york_traffic.csv")
    assert (len(study.scenario), len(study.conflicts), faults(study)) == (224, 12, [])
    (left,) = study.candidate().unresolved
    assert 9 < most_distance(study.scenario, left.pair, 0.06) < 9.2
    assert "--speed-margin 0.1" in left.reason and most_distance(study.scenario, left.pair, 0.1) > 9.26
    assert not macr.analyse(study.scenario, speed_margin=0.1).candidate().unresolved
