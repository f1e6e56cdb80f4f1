"""The result of an analysis: the conflicts, the scored candidates and the decision."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from macr.common.limits import MAX_CANDIDATES
from macr.common.parsing import shown, whole_number
from macr.criteria.fuel import fuel_table
from macr.criteria.risk import DRAWS, MOST_DRAWS, count_losses, wilson_interval
from macr.criteria.scores import Functions, checked_functions, scored, with_scores
from macr.decide.groups import union_of_picks
from macr.decide.margin import find_margin
from macr.decide.pareto import fronts
from macr.decide.ranking import closest, closest_safe, contenders, merits, with_closeness, without_say
from macr.decide.sensitivity import acceptability
from macr.errors import InputError
from macr.files import write_atomically
from macr.findings import IN_COMPARED, NO_SAY, Candidate, Findings, RiskMargin
from macr.flying.instructions import instruction_table
from macr.formats import load_paths
from macr.plan import Plan
from macr.result.reading import read_findings
from macr.result.writing import result_text
from macr.safety.encounters import OUTSIDE
from macr.safety.given import given_plan, liberties, measured
from macr.scenario import Scenario
from macr.settings import OPTIONS, PAPER_CRITERIA, Settings, parse_settings, with_weights

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Study(Findings):
    """Made by `macr.analyse` or `macr.read_result`. Every plan in it has been verified."""

    functions: Functions = field(default_factory=dict)
    """The user's own criteria, kept so that a plan that is compared later can be scored on them."""

    @property
    def best(self) -> int | None:
        """The k of the highest closeness, as in the paper. It may lie below the standard."""
        return closest(self.candidates)

    @property
    def recommended(self) -> int | None:
        """The k of the highest closeness at or above the standard."""
        return closest_safe(self.candidates, self.settings)

    def candidate(self, k: int | None = None) -> Candidate:
        """Candidate k, by default the recommended one."""
        if not self.candidates:
            raise InputError(f"{self.scenario.name} has no avoidable conflict, so there is no candidate")
        wanted = self.recommended if k is None else whole_number("candidate", k, least=1)
        if wanted is None:
            raise InputError("no candidate is at or above the standard, so none is recommended: name one by its k")
        if wanted > len(self.candidates):
            raise InputError(f"there is no candidate {shown(k)}: k runs from 1 to {len(self.candidates)}")
        return self.candidates[wanted - 1]

    @property
    def table(self) -> "pd.DataFrame":
        """One row per candidate, by k."""
        import pandas as pd

        def column(name: str) -> Any:
            return np.array([getattr(c, name) for c in self.candidates], float)

        others = [name for name in self.settings.criteria if name not in PAPER_CRITERIA]
        columns = {
            "separation_km": column("separation"),
            **{name: column(name) for name in ("cost", "lower_bound", "stability", "flexibility")},
            **{name: np.array([c.score(name) for c in self.candidates], float) for name in others},
            "closeness": column("closeness"),
            "unresolved": np.array([len(c.unresolved) for c in self.candidates], int),
            "meets_standard": np.array([self._meets_standard(c) for c in self.candidates], bool),
        }
        if not self.settings.is_two_leg:
            columns["proven"] = np.array([bool(c.proven) for c in self.candidates], bool)
        if any(c.label for c in self.candidates):
            columns["losses"] = [len(c.losses(self.settings.standard)) for c in self.candidates]
            columns["label"] = [c.label or "" for c in self.candidates]
        return pd.DataFrame(columns, index=_by_k(self.candidates))

    def _meets_standard(self, candidate: Candidate) -> bool:
        """Ours aim at their separation. A compared plan aims at none, so it is judged by what it keeps."""
        return not candidate.unresolved if candidate.is_given else self.settings.meets_standard(candidate.separation)

    def pareto(self) -> "pd.DataFrame":
        """By k, whether each ranked candidate lies on the front of each two criteria, and on that of all together."""
        import pandas as pd

        taking_part = contenders(self.candidates, self.settings)
        return pd.DataFrame(
            fronts(merits(taking_part, self.settings), self.settings.criteria), index=_by_k(taking_part)
        )

    def rank(self, weights: Any, criteria: Functions | None = None) -> "Study":
        """The same candidates under other weights. Nothing is solved.

        `weights` are three numbers, for cost, stability and flexibility; or a dict by the name of each criterion:
        those three, moved, delay, fuel, risk, or one of `criteria`. These are your own functions, by name. Each takes
        a plan and returns a number, of which less is better.
        """
        new = checked_functions(criteria)
        kept = [replace(c, scores={n: v for n, v in c.scores.items() if n not in new}) for c in self.candidates if new]
        study = replace(self, settings=with_weights(self.settings, weights), functions={**self.functions, **new})
        return ranked(study, kept or self.candidates)

    def compare(self, table: Any, label: str | None = None) -> "Study":
        """This study with another resolver's plan as one more candidate: verified, scored and ranked like ours.

        `table` is a trajectory table in any form that `macr.load` takes, or a plan. Aircraft that it omits keep their
        paths. The label defaults to the file's name.
        """
        if label is not None and not (isinstance(label, str) and label.strip()):
            raise InputError(f"label must be a name for the plan, not {shown(label)}")
        if len(self.candidates) >= MAX_CANDIDATES:
            raise InputError(f"one more candidate would pass the limit of {MAX_CANDIDATES:,}")
        if table is None:
            raise InputError("compare needs a plan: a trajectory table, or the path of one, and not None")
        whole = isinstance(table, Plan | Scenario)
        source, aircraft, paths = load_paths(table.trajectories() if whole else table, self.scenario)
        plan, candidates = given_plan(self.scenario, self.settings, source, aircraft, paths), list(self.candidates)
        if not candidates:  # with no conflict to clear, the plan to beat is the one in which nobody moves
            method = "two-leg" if self.settings.is_two_leg else "clearances"
            resolution, encounters = measured(self.plan(), self.settings, method)
            candidates = scored([resolution], encounters)
        resolution, encounters = measured(plan, self.settings)
        (theirs,) = scored([resolution], encounters, first_k=len(candidates) + 1)
        name = label or (source if isinstance(table, str | os.PathLike) else "compared")
        notes = (f"{IN_COMPARED}{name}, {said}" for said in liberties(encounters))
        return ranked(replace(self, notes=(*self.notes, *notes)), [*candidates, replace(theirs, label=name)])

    def plan(self, k: int | None = None) -> Plan:
        """The plan of candidate k, by default the recommended one; nobody moves if there is no candidate."""
        return self.candidate(k).plan if self.candidates or k is not None else self._no_plan()

    def _no_plan(self) -> Plan:
        return Plan.straight(self.scenario) if self.settings.is_two_leg else Plan(self.scenario, clearances=())

    def instructions(self, k: int | None = None) -> "pd.DataFrame":
        """By aircraft, what each one that manoeuvres should fly under `plan(k)`."""
        return instruction_table(self.plan(k))

    def fuel(self, k: int | None = None) -> "pd.DataFrame":
        """By aircraft, the extra fuel and CO₂ of `plan(k)`. Needs the optional extra "fuel"."""
        return fuel_table(self.plan(k))

    def acceptability(self) -> "pd.Series[float]":
        """By k, the share of uniformly drawn weightings under which k is recommended."""
        import pandas as pd

        if self.settings.decide == "groups":
            raise InputError("acceptability is for one decision over the whole traffic: use decide=whole")
        return pd.Series(acceptability(self.candidates, self.settings), self.table.index, name="acceptability")

    def risk(
        self,
        speed_error_kt: float | None = None,
        cross_track_error_km: float | None = None,
        *,
        draws: int = DRAWS,
        seed: int = 0,
    ) -> "pd.DataFrame":
        """By k, the probability that an avoidable pair loses the standard, with its 95% interval.

        The errors are standard deviations, and default to the study's settings.
        """
        settings = self._with(speed_error_kt=speed_error_kt, cross_track_error_km=cross_track_error_km)
        draws, seed = (
            whole_number("draws", draws, least=1, most=MOST_DRAWS),
            whole_number("seed", seed, least=0),
        )
        plans = [c.plan for c in self.candidates]
        losses = count_losses(plans, settings, draws, seed) if plans else np.zeros(0, np.intp)
        low, high = wilson_interval(losses, draws)
        return self.table[["separation_km"]].assign(loss_probability=losses / draws, ci_low=low, ci_high=high)

    def margin(
        self, max_risk: float, speed_error_kt: float | None = None, cross_track_error_km: float | None = None
    ) -> RiskMargin | None:
        """The smallest separation whose risk stays under `max_risk`; None if there is no candidate.

        It solves for further separations where it must.
        """
        settings = self._with(speed_error_kt=speed_error_kt, cross_track_error_km=cross_track_error_km)
        settings = replace(settings, max_risk=OPTIONS["max_risk"].parse("max_risk", max_risk))
        return find_margin(self.ours, settings) if self.candidates else None

    def _with(self, **changes: Any) -> Settings:
        return replace(self.settings, **parse_settings(changes))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the result file, atomically."""
        write_atomically(path, result_text(self))

    def plot(self, ax: "Axes | None" = None, k: int | None = None) -> "Axes":
        """Draw the map of the traffic, its conflicts and candidate k, by default the recommended one."""
        from macr.views.overview import draw_study

        return draw_study(self, ax, k)

    def __repr__(self) -> str:
        counts = f"{len(self.conflicts)} conflicts, {len(self.candidates)} candidates"
        return f"Study({self.scenario.name!r}, {counts}, recommended={self.recommended})"

    def _repr_html_(self) -> str:
        from macr.views.html import study_html

        return study_html(self)


def _by_k(candidates: Sequence[Candidate]) -> "pd.Index[int]":
    import pandas as pd

    return pd.Index([c.k for c in candidates], name="k", dtype=int)


def ranked(study: Study, candidates: Sequence[Candidate]) -> Study:
    """The study with these candidates, scored on its criteria and ranked under its weights."""
    settings, functions = study.settings, study.functions
    candidates = with_scores(candidates, settings, functions)
    if settings.decide == "groups":
        ours, given = ([c for c in candidates if c.is_given == kind and not c.picks] for kind in (False, True))
        if union := union_of_picks(ours, settings, functions, k=len(ours) + 1):
            candidates = with_scores([*ours, union, *given], settings, functions)
    candidates = with_closeness(candidates, settings)
    notes = [note for note in study.notes if not note.startswith(NO_SAY)] + without_say(candidates, study.settings)
    return replace(study, candidates=candidates, notes=tuple(notes))


def read_result(path: str | os.PathLike[str]) -> Study:
    """The study that `Study.save`, `macr solve --json` or `macr run` wrote, with its plans verified again."""
    return Study(**vars(read_findings(path)))


def remaining_conflicts(study: Study) -> int:
    """How many pairs the recommended plan leaves unavoidable or unresolved; all, if there is no such plan.

    Two bystanders of a crop do not count.
    """
    left = len(study.conflicts) if study.recommended is None else len(study.unavoidable + study.candidate().unresolved)
    return left - sum(entry.reason == OUTSIDE for entry in study.unavoidable)
