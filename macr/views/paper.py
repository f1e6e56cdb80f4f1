"""The paper's claims, each beside the value that macr computes."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd

from macr.study import Study
from macr.views.charts import PAPER_WEIGHTS


def picks(study: Study) -> dict[str, int | None]:
    """The best k, as the paper defines it, under each of its four weightings."""
    return {name: study.rank(weights).best for name, weights in PAPER_WEIGHTS.items()}


def _ranges(ks: Sequence[int]) -> str:
    runs = np.split(np.array(ks), np.flatnonzero(np.diff(ks) > 1) + 1)
    return ", ".join(f"{run[0]}" if len(run) == 1 else f"{run[0]}-{run[-1]}" for run in runs if len(run))


def _front(study: Study, name: str) -> str:
    fronts = study.pareto()
    return _ranges(list(fronts.index[fronts[name]]))


def _nearest_ideal(study: Study) -> int:
    cost, flexibility = study.table["cost"], study.table["flexibility"]
    return int(np.hypot(cost - cost.min(), flexibility.max() - flexibility).idxmin())


def _rising(study: Study, name: str) -> str:
    gain = study.table[name].diff().dropna()
    return f"k = {_ranges(list(gain.index[gain > 1e-3]))}"


def _dearer(study: Study, base: float) -> str:
    cost = study.table["cost"] - base
    return f"{cost[8] / cost[7] - 1:.2%}"


CLAIMS: list[tuple[str, str, Callable[[Study], object]]] = [
    ("Cost is above that of k - 1 for", "k = 2-20", lambda s: _rising(s, "cost")),
    ("Flexibility is above that of k - 1 for", "k = 2-20", lambda s: _rising(s, "flexibility")),
    ("Stability is -1 at k", "8-20", lambda s: _ranges([c.k for c in s.candidates if c.stability == -1])),
    ("The cost-stability front includes k", "7, 8", lambda s: _front(s, "cost-stability")),
    ("k = 8 costs more than k = 7 by", "18.73%", lambda s: _dearer(s, 0)),
    ("The same, counted from the cost of k = 1", "18.73%", lambda s: _dearer(s, s.candidate(1).cost)),
    ("The stability-flexibility front is k", "20", lambda s: _front(s, "stability-flexibility")),
    ("Nearest the ideal in cost and flexibility is k", "1", _nearest_ideal),
    ("Best k under W2 = 3, 1, 1", "1", lambda s: picks(s)["W2"]),
    ("Best k under W3 = 1, 3, 1", "9", lambda s: picks(s)["W3"]),
    ("Best k under W4 = 1, 1, 3", "16", lambda s: picks(s)["W4"]),
]


def claims(studies: Mapping[int, Study]) -> pd.DataFrame:
    """For studies by their number of aircraft: the paper's value, ours, and for which numbers they are the same."""
    rows = {}
    for claim, stated, measure in CLAIMS:
        ours = {n: str(measure(study)) for n, study in studies.items()}
        same = [f"n = {n}" for n, value in ours.items() if value == stated]
        verdict = "all" if len(same) == len(ours) else ", ".join(same) or "none"
        rows[claim] = {
            "paper": stated,
            **{f"n = {n}": value for n, value in ours.items()},
            "agrees for": verdict,
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("claim")
