"""The three-way choice in words: each stakeholder's own pick, and what the recommendation gives up for what."""

from macr.common.text import counted, listed
from macr.decide.ranking import eligible
from macr.decide.stakeholders import own_picks, who_picks
from macr.findings import Candidate
from macr.study import Study
from macr.views.sections import Section
from macr.views.verdict import Units, losses_text, purpose, stake_text

HEADER = ("pick of", "k", "made for", "expected losses", "price kg", "instructions", "restriction")
TERMS = (
    "Price is for the airline: extra fuel, plus {cost_index:g} kg for each minute of delay. Instructions are for the "
    "controller, and count each resumption. Restriction is for the pilot: the share of nearby tracks, speeds and "
    "levels that are blocked in the minutes before a conflict. Less is better."
)
PAPER_TERMS = (
    "Cost is for the airline: the sum of each aircraft's greatest deviation, squared, where 1,000 ft count as one "
    "minimum. Stability is for the controller: -1 says that no alert remains. Flexibility is for the pilot: the "
    "higher, the more room the least free aircraft has to change speed."
)
DECIMALS = {"price": 1, "workload": 0, "restriction": 3}
LOSSES_WORTH_SAYING = 0.05


def choice_section(study: Study, units: Units) -> Section:
    """A row for the recommendation, and one for each other plan that a stakeholder would pick."""
    picks = own_picks(study)
    if not picks or not study.candidate().plan.moved.any():
        return Section("The choice", HEADER, [])
    pickers = who_picks(study.candidate(), picks)

    has_losses = all(pick.expected_losses is not None for pick in pickers)
    rows = []
    for pick, who in pickers.items():
        losses = [losses_text(pick.expected_losses or 0)] if has_losses else []
        stakes = (stake_text(name, value) for name, value in pick.stakes.items())
        rows.append((who, str(pick.k), purpose(pick, units.length), *losses, *stakes))
    header = [title for title in HEADER if has_losses or title != "expected losses"]
    return Section("The choice", header, rows, trade_off(study))


def trade_off(study: Study) -> str:
    """What the recommendation gives up for what, against the pick of each stakeholder who would choose another."""
    picks = own_picks(study)
    if not picks:
        return ""
    recommended = study.candidate()
    others: dict[Candidate, list[str]] = {}
    for stakeholder, pick in picks.items():
        if pick is not recommended:
            others.setdefault(pick, []).append(f"the {stakeholder}'s")
    if len(eligible(study.candidates, study.settings)) == 1 and not others:
        more = "--objectives" if recommended.pair_risk else "--separations or --pair-risks"
        return f"Only one candidate may be recommended, so there is nothing to choose. Ask for more with {more}."
    if not others:
        return "The airline, the controller and the pilot agree: no plan that may be recommended serves any better."
    clauses = [f"against {listed(who)} pick, {_exchange(recommended, pick)}" for pick, who in others.items()]
    return f"What the recommendation trades: {'; '.join(clauses)}."


def _exchange(recommended: Candidate, pick: Candidate) -> str:
    """The amounts are the differences between the figures in the table, so that a reader can check them."""
    given_up: list[str] = []
    saved: list[str] = []
    for name, value in recommended.stakes.items():
        theirs = pick.stakes[name]
        if value != theirs:
            shown = abs(round(value, DECIMALS[name]) - round(theirs, DECIMALS[name]))
            (given_up if value > theirs else saved).append(_amount(name, shown))

    if recommended.expected_losses is not None and pick.expected_losses is not None:
        more = round(round(recommended.expected_losses, 2) - round(pick.expected_losses, 2), 2)
        if abs(more) >= LOSSES_WORTH_SAYING:
            (given_up if more > 0 else saved).append(f"{losses_text(abs(more))} expected losses")
    return f"it adds {listed(given_up)} " + (f"to save {listed(saved)}" if saved else "and saves none of the three")


def _amount(criterion: str, amount: float) -> str:
    if criterion == "workload":
        return counted(round(amount), "instruction")
    size = amount if criterion == "price" else 100 * amount
    figure = f"{size:,.0f}" if size >= 10 else f"{size:.1f}" if size >= 0.05 else "under 0.1"
    return f"{figure} kg" if criterion == "price" else f"{figure} points of restriction"
