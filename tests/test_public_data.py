"""Published benchmarks and recorded traffic, judged by the independent checker that comes with them."""

import macr


def test_every_file_is_solved_without_fault(shared, faults):
    paths = [p for p in sorted(shared.glob("data/*/*.*")) if p.name not in ("reference_costs.csv", "ASAS-SUPER8.scn")]
    assert len(paths) > 30
    for path in paths:
        assert faults(macr.analyse(path, separations="8,9.26,12", effort=0.1)) == [], path.name


def test_new_york_is_cleared(shared, faults):
    study = macr.analyse(shared / "data" / "adsb" / "new_york_traffic.csv")
    assert (len(study.scenario), len(study.conflicts), faults(study)) == (224, 12, [])
    assert not study.candidate().unresolved
