import csv
from itertools import compress

import pytest

import macr
from tests.formats import samples as s


def pairs(path):
    return {
        frozenset(conflict.pair) for conflict in macr.analyse(macr.load(path), separations=9.26, effort=0.01).conflicts
    }


@pytest.mark.parametrize(("name", "count"), [("nosyn-super-8.scn", 28), ("CIRCLE12.SCN", 66), ("testdateline.scn", 1)])
def test_bluesky_conflicts(shared, name, count):
    assert len(pairs(shared / "data/bluesky" / name)) == count


def test_new_york_is_the_same_in_every_layout(shared):
    folder = shared / "data/adsb"
    paths = [folder / f"new_york_{name}" for name in ("traffic.csv", "opensky.csv", "opensky.json")]
    first, *others = map(pairs, paths)
    assert len(first) == 12 and others == [first, first]
    assert {len(macr.load(path)) for path in paths} == {224}


@pytest.mark.parametrize(
    ("name", "options", "aircraft", "conflicts"),
    [
        ("pyopensky_states.csv", {}, 6, 1),
        ("flies_into_region.csv", {"region": "46,8,48,12"}, 2, 1),
        ("frozen_position.csv", {"at": 1785000240}, 1, 0),
        *((name, {}, 1, 0) for name in ("altitude_spike.csv", "ghost_twin.json", "readsb_trace.json")),
        *((name, {}, 2, 0) for name in ("levels_off.csv", "holds_selected_level.json", "captures_level.json")),
        *((name, {}, 2, 0) for name in ("metric_levels.json", "fms_altitude.json")),
        *((name, {}, 2, 1) for name in ("split_messages.jsonl", "basestation.sbs", "climbs_past_floor.json")),
        *((name, {}, 2, 1) for name in ("above_fl410.json", "pandas_to_json.json", "no_vertical_rate.csv")),
        *((name, {}, 2, 1) for name in ("no_data_filler.csv", "readsb_rows.jsonl", "flightradar24.csv")),
        *((name, {}, 2, 1) for name in ("daidalus.daa", "bluesky_log.log")),
    ],
)
def test_reading_cases(shared, name, options, aircraft, conflicts):
    scenario = macr.load(shared / "cases" / name, **options)
    assert (len(scenario), len(s.conflicts(scenario))) == (aircraft, conflicts)


def test_every_file_loads_or_names_syn(shared):
    for path in (shared / "data").glob("*/*"):
        if path.name == "ASAS-SUPER8.scn":
            with pytest.raises(macr.InputError, match="SYN"):
                macr.load(path)
        elif path.suffix.lower() in (".dat", ".scn"):
            assert len(macr.load(path)) >= 2


def test_acrp_horizons_are_those_of_the_reference_costs(shared):
    folder = shared / "data/acrp-lib"
    for row in csv.DictReader((folder / "reference_costs.csv").read_text().splitlines()):
        if not row["instance"].startswith("circle"):
            assert macr.load(folder / f"{row['instance']}.dat").horizon == int(row["horizon_min"])


@pytest.mark.parametrize("options", [{}, {"min_altitude": 10_000}])
def test_the_bystanders_over_new_york_are_those_below_the_floor(shared, options):
    scenario = macr.load(shared / "data/adsb/new_york_readsb.json", **options)
    below = scenario.paths.most(scenario.paths.feet) < options.get("min_altitude", 18_000)
    assert below.any() and scenario.outside == tuple(compress(scenario.ids, below))
