"""Time in routed traffic: folding it to make more demand, and cutting a window from it."""

from dataclasses import replace

from macr.common.units import Minutes
from macr.errors import InputError
from macr.formats.options import Options
from macr.scenario import Scenario, between, scenario_of_paths
from macr.traffic.paths import Paths


def folded(name: str, paths: Paths, factor: float) -> tuple[Paths, str]:
    """The paths with their entry times divided by `factor`, and a note. Each keeps its speed and its duration."""
    if factor != 1 and not paths.entry.any():
        raise InputError(f"{name}: every aircraft is there from the start, so --traffic-factor has no time to fold")
    rows = paths.rows.copy()
    rows[:, 0] = (paths.time - paths.entry[paths.owner]) + paths.entry[paths.owner] / factor
    note = f"Entry times are divided by {factor:g} (--traffic-factor), so these flights never met as they do here."
    return Paths(rows, paths.bounds), note


def fold(scenario: Scenario, factor: float | None) -> Scenario:
    """The scenario with `factor` times as many aircraft in the air at once, until the last one leaves."""
    if factor is None or factor == 1:
        return scenario
    paths, note = folded(scenario.name, scenario.paths, factor)
    kept = ("fixed", "types", "speed_range", "projection", "cautions", "guessed", "defaults", "epoch")
    rest = {field: getattr(scenario, field) for field in kept}
    horizon = float(paths.exit.max())
    return scenario_of_paths(scenario.name, horizon, scenario.ids, paths, notes=(*scenario.notes, note), **rest)


def window(scenario: Scenario, begin: Minutes, options: Options) -> Scenario:
    """The scenario folded by `--traffic-factor`, from what was minute `begin` on, for `--horizon` or to its end."""
    whole, start = fold(scenario, options.traffic_factor), begin / (options.traffic_factor or 1)
    if begin >= scenario.horizon or start >= whole.horizon:
        raise InputError(f"{scenario.name}: --at lies past the last time, {scenario.horizon:g} min")
    if whole.epoch is not None:  # the clock of the cut is that of the instant that was asked for
        whole = replace(whole, epoch=whole.epoch + 60 * (begin - start))
    cut = between(whole, start, options.horizon or whole.horizon - start)
    if not len(cut):
        raise InputError(f"{scenario.name}: no aircraft flies in the {cut.horizon:g} min from --at on (--horizon)")
    return cut
