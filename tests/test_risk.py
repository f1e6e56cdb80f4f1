"""Monte Carlo risk against closed forms and a plain simulation."""

import numpy as np
import pytest
from scipy.stats import binomtest, norm

import macr
from tests.oracles import through, traffic

HEAD_ON = [-140, 0, 140, 0], [140, 0, -140, 0]


def test_a_head_on_pair_matches_the_normal_distribution():
    study = macr.analyse(traffic(*HEAD_ON), separations="9.26,10.26")
    risk = study.risk(speed_error_kt=0, cross_track_error_km=0.5, draws=55_000)
    assert list(risk["loss_probability"]) == pytest.approx([0.5, norm.cdf(-np.sqrt(2))], abs=0.006)
    interval = binomtest(round(risk["loss_probability"][2] * 55_000), 55_000).proportion_ci(method="wilson")
    assert (risk["ci_low"][2], risk["ci_high"][2]) == pytest.approx(tuple(interval))


def test_a_speed_error_on_a_bystander_in_trail_counts():
    trail = [0, 500, 280, 500], [11.26, 500, 291.26, 500]
    study = macr.analyse(traffic(*HEAD_ON, *trail), separations=11)
    closing = np.sqrt(2) * 5 * 1.852 / 60 * 20
    assert study.risk(5, 0)["loss_probability"][1] == pytest.approx(norm.cdf(-2 / closing), abs=0.015)


def test_a_crossing_matches_a_plain_simulation():
    study = macr.analyse(traffic(through(np.zeros(2), 0, 6), through(np.zeros(2), 70, 6)), separations=11)
    plan, rng, times = study.plan(), np.random.default_rng(1), np.arange(0, 12, 0.01)
    heading = plan.velocities(times) / np.linalg.norm(plan.velocities(times), axis=-1, keepdims=True)
    left = (plan.scenario.velocity / plan.scenario.speed[:, None]) @ [[0, 1], [-1, 0]]
    speed, offset = rng.normal(size=(2, 3000, 1, 2, 1)) * np.reshape([8 * 1.852 / 60, 0.7], (2, 1, 1, 1, 1))
    flown = plan.positions(times) + speed * np.cumsum(heading, axis=0) * 0.01 + offset * left
    lost = np.linalg.norm(flown[:, :, 0] - flown[:, :, 1], axis=-1).min(axis=1) < 9.26
    assert study.risk(8, 0.7)["loss_probability"][1] == pytest.approx(lost.mean(), abs=0.025)


def test_draws_are_seeded_and_shared():
    study, alone = macr.analyse("paper-3"), macr.analyse("paper-3", separations=12.25)
    assert study.risk()["loss_probability"][20] == alone.risk()["loss_probability"][1]
    assert alone.risk(seed=1)["loss_probability"][1] != alone.risk()["loss_probability"][1]
    assert list(study.risk(0, 0)["loss_probability"]) == [1] * 7 + [0] * 13


def test_unavoidable_pairs_and_other_levels_do_not_count():
    others = [0, 500, 280, 500], [0, 503, 280, 600], [0, -140, 0, 140]
    scenario = traffic(*HEAD_ON, *others, altitude=[30_000] * 4 + [31_000])
    assert macr.analyse(scenario, separations=16).risk()["loss_probability"][1] == 0


@pytest.mark.parametrize(("error", "level"), [(0.5, 0.05), (2, 0.01)])
def test_the_margin_is_the_closed_form_even_past_the_grid(error, level):
    study = macr.analyse(traffic(*HEAD_ON), max_risk=level, speed_error_kt=0, cross_track_error_km=error)
    margin = study.risk_margin
    assert margin.met
    assert margin.separation == pytest.approx(9.26 + norm.isf(level) * error * np.sqrt(2), abs=0.2 * error + 0.05)
    assert margin.cost == pytest.approx(margin.separation**2 / 2, rel=0.01)
    assert study.recommended == macr.analyse(traffic(*HEAD_ON)).recommended


def test_a_risk_that_no_separation_lowers_is_reported():
    abreast = [0, 500, 280, 500], [0, 509.3, 280, 509.3]
    margin = macr.analyse(traffic(*HEAD_ON, *abreast)).margin(0.01)
    assert not margin.met and margin.loss_probability > 0.4


@pytest.mark.parametrize(
    "call",
    [
        lambda s: s.risk(speed_error_kt=-1),
        lambda s: s.risk(cross_track_error_km=float("nan")),
        lambda s: s.risk(draws=0),
        lambda s: s.margin(0),
        lambda s: s.margin(1),
    ],
)
def test_bad_arguments_are_refused(call):
    with pytest.raises(macr.InputError, match="must be"):
        call(macr.analyse("paper-3"))
