import csv

import pytest

import macr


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
    assert len(first) == 11 and others == [first, first]
    assert {len(macr.load(path)) for path in folder.iterdir()} == {224}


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
