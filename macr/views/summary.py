"""What every display says about a study, as plain sentences."""

from macr.candidate import Candidate, RiskMargin
from macr.conflicts import Pair, close_pairs
from macr.criteria.risk import DRAWS, count_losses
from macr.decide.sensitivity import leeway
from macr.study import Study
from macr.units import KM_PER_NM, SLACK_KM, Km


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def featured(study: Study) -> Candidate:
    """The candidate to illustrate with: the recommended one, or failing that the best."""
    return study.candidate(study.recommended or study.best)


def describe(study: Study, k: int) -> str:
    """A candidate's name, which never hides that it is below the standard."""
    separation = study.candidate(k).separation
    return (
        f"candidate {k} ({separation:g} km{', below the standard' * (not study.settings.meets_standard(separation))})"
    )


def _in_conflict(study: Study, planned: Candidate | RiskMargin) -> dict[Pair, Km]:
    standard = study.settings.standard
    return close_pairs(planned.plan, standard, standard - SLACK_KM) if planned.unresolved else {}


def headline(study: Study) -> str:
    """The decision in one sentence."""
    if not study.conflicts:
        return "No conflict: nobody needs to move."
    if not study.candidates:
        return f"{counted(len(study.conflicts), 'conflict')}, and no waypoint can clear any: nobody moves."
    if study.recommended is None:
        return f"No plan is recommended: every candidate is below the standard of {study.settings.standard:g} km."
    plan = study.candidate()
    left = ""
    if plan.unresolved:
        lost = len(_in_conflict(study, plan))
        left = f", and leaves {counted(len(plan.unresolved), 'pair')} unresolved"
        left += f" ({lost:,} still in conflict)" if lost else " (short of that separation, but outside the standard)"
    return (
        f"Recommended: candidate {plan.k}, separation {plan.separation:g} km ({plan.separation / KM_PER_NM:.2f} NM). "
        f"It moves {plan.plan.moved.sum():,} of {len(study.scenario):,} aircraft{left}."
    )


def remarks(study: Study) -> list[str]:
    """What a reader should know beside the headline."""
    settings, found = study.settings, counted(len(study.conflicts), "conflict")
    unavoidable = f", {len(study.unavoidable):,} unavoidable" if study.unavoidable else ""
    said = [
        f"{study.scenario.name}: {len(study.scenario):,} aircraft over {settings.horizon:g} min; "
        f"{found} at the standard of {settings.standard:g} km{unavoidable}."
    ]
    if study.best != study.recommended:
        best = study.candidate(study.best)
        said.append(
            f"Candidate {best.k} ({best.separation:g} km) has the highest closeness, but it is below the standard: "
            "it is not safe to fly."
        )
    if study.recommended is not None:
        said += _lead(study)
        plan = study.candidate()
        if plan.separation < settings.standard + 0.01 and plan.plan.moved.any():
            said.append("The pairs that the plan clears only touch the standard, so almost any error can break that.")
    return said + margin_remarks(study, study.risk_margin)


def _lead(study: Study) -> list[str]:
    pick, weights = study.candidate(), ", ".join(f"{w:.3g}" for w in study.settings.weights)
    rivals = [
        (c.closeness, -c.k)
        for c in study.candidates
        if c.closeness is not None and c is not pick and study.settings.meets_standard(c.separation)
    ]
    if not rivals or pick.closeness is None:
        return []
    score, k = max(rivals)
    lead = pick.closeness - score
    standing = f"leads candidate {-k} by {lead:.2g}" if lead > 1e-9 else f"ties with candidate {-k}"
    return [f"Under weights {weights} (cost, stability, flexibility), candidate {pick.k} {standing} in closeness."]


def firmness(study: Study) -> str:
    """How far the weights can move before the recommendation changes."""
    if study.recommended is None:
        return ""
    found, share = leeway(study.candidates, study.settings), study.acceptability()[study.recommended]
    if found is None:
        return f"No weighting was found under which another candidate than {study.recommended} is recommended."
    return (
        f"The recommendation holds until {found.share:.1%} of the total weight moves between the criteria: at weights "
        f"{', '.join(f'{w:.3f}' for w in found.weights)} it becomes candidate {found.k}. "
        f"Candidate {study.recommended} is recommended under {share:.0%} of all weightings."
    )


def risk_remark(study: Study) -> str:
    """How often the recommended plan fails when aircraft do not fly it exactly."""
    if study.recommended is None:
        return ""
    (losses,) = count_losses([study.plan()], study.settings, DRAWS, seed=0)
    said = f"{_errors(study)}, some pair loses the standard in {losses / DRAWS:.1%} of {DRAWS:,} simulated flights."
    if _in_conflict(study, study.candidate()):
        said += " That counts the pairs that it leaves in conflict."
    elif losses and study.risk_margin is None:
        said += " The setting --max-risk finds the separation that lowers this."
    return said


def fuel_remark(study: Study) -> str:
    from macr.criteria import fuel

    if study.recommended is None:
        return ""
    if not fuel.available():
        return 'With the optional extra "fuel", this report also gives the extra fuel and CO₂.'
    table = study.fuel()
    burnt, emitted = table[["extra_fuel_kg", "extra_co2_kg"]].sum()
    verb = "saves" if burnt < 0 else "adds"
    said = f"By an estimate, the plan {verb} {abs(burnt):,.1f} kg of fuel and {abs(emitted):,.1f} kg of CO₂."
    if assumed := int(table["type_assumed"].sum()):
        said += f" The type is assumed for {assumed:,} of its {len(table):,} aircraft; far outside that type's"
        said += " envelope the figure means little."
    if past := list(table.index[table["past_speed_limit"]]):
        said += " With ground speed taken as airspeed, which a tailwind makes too high, these are past the speed"
        said += f" limit of the type used: {', '.join(past[:10])}{', …' * (len(past) > 10)}."
    return f"{said} {fuel.assumptions()}"


def _errors(study: Study) -> str:
    speed, offset = study.settings.speed_error_kt, study.settings.cross_track_error_km
    return f"With errors of {speed:g} kt in speed and {offset:g} km across the track"


def margin_remarks(study: Study, margin: RiskMargin | None) -> list[str]:
    if margin is None:
        return []
    errors = _errors(study)
    risk = f"risk {margin.loss_probability:.2g}, 95% interval {margin.interval[0]:.2g} to {margin.interval[1]:.2g}"
    if not margin.met:
        return [
            f"{errors}, no separation tried is shown to keep the risk under {margin.max_risk:g}. "
            f"The least was at {margin.separation:g} km ({risk}).{_obstacle(study, margin)}"
        ]
    left = f" It leaves {counted(len(margin.unresolved), 'pair')} short of that." if margin.unresolved else ""
    more = f", {margin.cost - study.candidate().cost:+,.1f} on the recommended plan" if study.recommended else ""
    return [
        f"{errors}, a separation of {margin.separation:g} km keeps the risk under {margin.max_risk:g} ({risk}). "
        f"It costs {margin.cost:,.1f} km²{more}.{left}"
    ]


def _obstacle(study: Study, margin: RiskMargin) -> str:
    """What keeps the risk up: the closest pair that the plan could not give its separation."""
    for (a, b), distance in close_pairs(margin.plan, study.settings.standard, margin.separation - 0.01).items():
        return f" {a} and {b} pass at {distance:.2f} km, as the limits or their end points allow no more."
    return ""
