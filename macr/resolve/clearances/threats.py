"""When an aircraft is too near others. Those spans of time are what its manoeuvres are timed by."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from itertools import pairwise
from statistics import NormalDist
from typing import NamedTuple

from macr.common.units import SLACK_KM, Km, Mask, Minutes
from macr.resolve.clearances.aims import Aim
from macr.safety.flying_errors import FlyingErrors
from macr.scenario import Scenario
from macr.settings import Settings
from macr.traffic.geometry import span_inside
from macr.traffic.passes import Passes

Link = tuple[int, int]
"""A pair of aircraft, by their places in the scenario, the lower first."""

TOGETHER_MIN = 0.5
"""Threats that follow each other this closely are met as one."""
LONGEST_MIN = 20
"""One manoeuvre serves several conflicts only if they lie within this time."""
MOST_MET_ALONE = 3
MOST_RUNS = 6
"""Later ones wait for a further manoeuvre."""


class Threat(NamedTuple):
    """A span of time in which an aircraft is too near others."""

    first: Minutes
    last: Minutes
    traffic: tuple[int, ...]


def warning_radius(scenario: Scenario, settings: Settings, aims: Sequence[Aim]) -> Km:
    """A pair is too near while it is inside this distance. With no plan, any pair over a bound comes inside it."""
    radius = max(1.3 * settings.standard, *(aim.separation for aim in aims))
    longest_flight = (scenario.paths.exit - scenario.paths.entry).max(initial=0)
    deviation = float(FlyingErrors.of(settings).of_a_gap(longest_flight))
    for aim in aims:
        if aim.pair_risk is not None:
            radius = max(radius, settings.standard - NormalDist().inv_cdf(aim.pair_risk) * deviation)
    return radius + SLACK_KM


def find_threats(passes: Passes, free: Mask, radius: Km) -> dict[int, list[Threat]]:
    """For each free aircraft in these passes, when it is too near the other."""
    enters, leaves = span_inside(passes.origin, passes.step, radius)
    minutes = passes.last - passes.first
    firsts = (passes.first + enters * minutes).tolist()
    lasts = (passes.first + leaves * minutes).tolist()

    found: defaultdict[int, list[Threat]] = defaultdict(list)
    for i, j, first, last in zip(passes.i.tolist(), passes.j.tolist(), firsts, lasts, strict=True):
        for own, other in ((i, j), (j, i)):
            if not free[own]:
                continue
            threats = found[own]
            goes_on = bool(threats) and threats[-1].traffic == (other,) and first < threats[-1].last + 1e-6
            if goes_on:  # a pass ends at every corner, where the threat does not
                first = threats.pop().first
            threats.append(Threat(first, last, (other,)))
    return dict(sorted(found.items()))


def spans_to_meet(threats: Sequence[Threat], *, left: Collection[int] = ()) -> list[Threat]:
    """The spans that one manoeuvre might cover.

    Threats that overlap make a run. A manoeuvre covers one run, two that follow each other, or all of them.
    With aircraft that are `left`, it must meet one of those. It may then also cover all their threats, however far
    apart, or just one, if they are few.
    """
    in_order = sorted(threats)
    runs: list[Threat] = []
    for threat in in_order:
        if runs and threat.first < runs[-1].last + TOGETHER_MIN:
            runs[-1] = _joined([runs[-1], threat])
        else:
            runs.append(threat)

    several = map(_joined, [*pairwise(runs[:MOST_RUNS]), runs])
    spans = [*(span for span in several if span.last - span.first <= LONGEST_MIN), *runs[:MOST_RUNS]]
    if left:
        theirs = [threat for threat in in_order if threat.traffic[0] in left]
        spans = [span for span in spans if any(other in left for other in span.traffic)]
        whole = _joined(theirs)
        if not any(span.first <= whole.first and whole.last <= span.last for span in spans):
            spans.insert(0, whole)
        if len(theirs) <= MOST_MET_ALONE:
            spans += theirs
    distinct = {(span.first, span.last): span for span in spans}
    return list(distinct.values())


def _joined(threats: Sequence[Threat]) -> Threat:
    last = max(threat.last for threat in threats)
    traffic = dict.fromkeys(other for threat in threats for other in threat.traffic)
    return Threat(threats[0].first, last, tuple(traffic))
