"""`--paths given`: scenarios followed through time."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import macr
from macr import InputError
from macr.export import export
from macr.formats.bluesky.autopilot import UNCERTAIN
from tests.formats import samples as s
from tests.formats.test_bluesky import conflicts
from tests.formats.test_bluesky_flown import flown, misses, timed
from tests.formats.test_bluesky_flown import pytestmark as needs_bluesky
from tests.formats.test_mutations import check, mutated

DAY = timed(
    *("CRE A,B744,0,0,90,FL300,280", "ADDWPT A,0,1", "ADDWPT A,3,1"),
    *("00:10:00.00>CRE B,B744,2.5,1,180,FL300,280", "00:25:00.00>DEL B"),
)


def random_traffic(seed, count):
    """As many aircraft under commands (C), on routes (L) and under VNAV (V). A third are created late."""
    rng, lines = np.random.default_rng(seed), []
    for name in (f"{kind}{i}" for kind in "CLV" for i in range(count)):
        entry, level = rng.choice([0, 0, rng.integers(1, 200)]), rng.integers(8, 35) * 10
        place, track = np.array([50, 8]) + rng.uniform(-1, 1, 2), rng.uniform(0, 360)
        kind = rng.choice(["A320", "B744", "B738", "E190", "A333"])
        own = [f"CRE {name},{kind},{place[0]:.4f},{place[1]:.4f},{track:.0f},FL{level},{rng.integers(220, 290)}"]
        for _ in range(0 if name[0] == "C" else rng.integers(2, 6)):
            track += rng.uniform(-80, 80)
            place += rng.uniform(0.3, 0.6) * np.array([np.cos(np.radians(track)), 1.56 * np.sin(np.radians(track))])
            feet = rng.choice(["", f"FL{np.clip(level + rng.integers(-6, 7) * 10, 50, 340)}"])
            rest = f",{feet},{rng.choice(['', str(rng.integers(220, 290))])}" if name[0] == "V" else ""
            own.append(f"ADDWPT {name},{place[0]:.4f},{place[1]:.4f}{rest.rstrip(',')}")
        commands = [(entry, line) for line in [*own, f"VNAV {name},{'ON' if name[0] == 'V' else 'OFF'}"]]
        for time in rng.integers(entry, 900, 0 if name[0] == "V" else 4):
            choices = [f"SPD {name},{rng.integers(220, 300)}", f"SPD {name},M0.{rng.integers(60, 80)}"]
            choices += [f"ALT {name},FL{rng.integers(8, 36) * 10}", f"VS {name},{rng.integers(5, 25) * 100}"]
            choices += [f"HDG {name},{rng.integers(360)}" if name[0] == "C" else f"DIRECT {name},{name}002"]
            commands.append((time, rng.choice(choices)))
        lines += [f"00:{time // 60:02}:{time % 60:02}.00>{line}" for time, line in commands]
    return timed(*lines)


@needs_bluesky
def test_random_traffic_is_followed(read):
    text = random_traffic(0, 20)
    scenario = read(text, paths="given", horizon=20)
    uncertain = "".join(note for note in scenario.notes if note.startswith(UNCERTAIN))
    found = misses(scenario, flown(text, 20, 0.5))
    km, feet = np.array([miss for name, miss in found.items() if repr(name) not in uncertain]).T
    assert len(km) > 0.8 * len(scenario)
    assert np.median(km) < 0.15 and km.max() < 1.5 and np.median(feet) < 25 and feet.max() < 500
    assert len(scenario.paths.rows) < 40 * len(scenario)


ROUTED = {
    "NAMED": ["ADDWPT {},ALFA1", "ADDWPT {},CHAR1", "{} AFTER ALFA1 ADDWPT BRAV1"],
    "EARLY": ["ADDWPT {},CHAR1", "BEFORE {},CHAR1,ADDWPT,ALFA1"],
    "SHORT": ["ADDWPT {},ALFA1", "ADDWPT {},BRAV1", "ADDWPT {},CHAR1", "00:02:00.00>DIRTO {},CHAR1"],
    "FEWER": ["ADDWPT {},ALFA1", "ADDWPT {},BRAV1", "ADDWPT {},CHAR1", "00:01:00.00>DELWPT {},BRAV1"],
    "NONE": ["ADDWPT {},ALFA1", "ADDWPT {},BRAV1", "00:01:00.00>DELRTE {}"],
    "OVER": ["ADDWPT {},FLYOVER", "ADDWPT {},ALFA1", "ADDWPT {},BRAV1"],
    "STEEP": ["BANK {},35", "ADDWPT {},ALFA1", "ADDWPT {},BRAV1"],
    "BACK": ["ADDWPT {},ALFA1", "ADDWPT {},BRAV1", "00:01:00.00>HDG {},20", "00:03:00.00>LNAV {},ON"],
    "LAND": ["DEST {},50.2,10.4", "ADDWPT {},ALFA1"],
    "BOTH": ["ORIG {},49.9,7.9", "DEST {},50.2,10.4", "ADDWPT {},ALFA1", "ADDWPT {},BRAV1", "VNAV {},OFF"],
    "NUDGED": ["00:02:00.00>MOVE {},50,8.345,FL200,100,260"],
    "GONE": ["00:04:00.00>DEL {}"],
}


@needs_bluesky
def test_each_route_command_is_followed(read):
    lines = ["DEFWPT ALFA1,50.1,8.8", "DEFWPT BRAV1,50.6,9", "DEFWPT CHAR1,50.5,10"]
    for name, commands in ROUTED.items():
        lines += [f"CRE {name},B744,50,8,90,FL200,300", *(command.format(name) for command in commands)]
    lines += ["CRE UP,A320,51,8,90,0,0", "SPD UP,250", "ALT UP,FL100"]
    scenario, flights = read(timed(*lines), paths="given", horizon=15), flown(timed(*lines), 15, 0.5)
    found = misses(scenario, flights)
    allowed = {"UP": (1.5, 150), "NUDGED": (1.0, 20)}
    assert {name: miss for name, miss in found.items() if (np.array(miss) > allowed.get(name, (0.4, 100))).any()} == {}
    np.testing.assert_allclose(scenario.paths.exit, [flights[name][-1, 0] for name in scenario.ids], atol=0.02)
    assert "Not followed" not in s.notes(scenario)


@needs_bluesky
def test_an_exported_plan_loads_back_as_the_plan(read):
    study = macr.analyse("paper-3", separations=10)
    text = export(study, "bluesky")[0]
    assert len(conflicts(read(text))) == 3 and conflicts(read(text, paths="given", horizon=20)) == []


def test_the_whole_file_lasts_until_the_last_route_or_command(read):
    scenario = read(DAY, paths="given")
    assert scenario.ids == ("A", "B") and conflicts(scenario) == [("A", "B")] and conflicts(read(DAY)) == []
    assert scenario.horizon == pytest.approx((4 * 111.19 - 4.8) / 13.49, abs=0.05)  # the turn cuts the corner
    assert (scenario.paths.entry.tolist(), scenario.paths.exit[1]) == ([0, 10], 25)
    assert s.lon_lat(scenario, scenario.end[0]) == pytest.approx((1, 3), abs=1e-3)
    assert read(DAY + "0:50:0>SPD A 250", paths="given").horizon == 50
    assert read(s.SCN + "9:0:0>ECHO done", paths="given").horizon == 20


def test_a_window_is_a_part_of_the_whole(read):
    whole, part = read(DAY, paths="given"), read(DAY, paths="given", at="00:08:00", horizon=10)
    assert (part.horizon, part.paths.entry.tolist(), part.paths.exit.tolist()) == (10, [0, 2], [10, 10])
    there = whole.paths.at(np.arange(2), np.full(2, 18.0))[0]
    np.testing.assert_allclose(s.lon_lat(part, part.end), s.lon_lat(whole, np.c_[there.real, there.imag]), atol=1e-3)
    assert macr.load(part, horizon=20).paths.exit.tolist() == [20, 17]
    assert read(DAY, paths="given", horizon=5).ids == ("A",)
    assert read(DAY, paths="given", at="00:26:00").ids == ("A",)


def test_a_fold_and_a_crop(read):
    assert read(DAY, traffic_factor=2).paths.entry.tolist() == [0, 5]
    assert read(DAY, traffic_factor=2, at=240, horizon=6).paths.entry.tolist() == [0, 1]
    far = DAY + "0:0:0>CRE FAR,B744,40,90,0,FL300,250"
    assert read(far, paths="given", region="1,0,2,2").ids == ("A", "B")


def test_an_id_that_flies_again_is_a_new_flight(read):
    scenario = read(DAY + "0:30:0>CRE B,A320,2,2,0,FL200,250\n0:5:0>MOVE A,0,0", paths="given")
    assert scenario.ids == ("A", "A#2", "B", "B#2") and scenario.paths.entry.tolist() == [0, 5, 10, 30]
    assert "counts as a new flight: 'A#2', 'B#2'" in s.notes(scenario)


def test_a_flight_with_nothing_left_to_do_ends_at_the_rim(read):
    scenario = read(DAY + "9:0:0>CRE C,A320,2,2,0,FL200,250\n9:10:0>DEL C", paths="given")
    assert scenario.horizon == 550 and 80 < scenario.paths.exit[0] < 120
    assert "1,200 km from the centre: 'A'" in s.notes(scenario)


def test_what_is_not_followed_is_named(read):
    rest = timed("DEST A,EHAM", "ADDWPT A,TURNRAD,2", "RTA A,A001,00:09:00", "ALT NOBODY,FL100")
    scenario = read(DAY + rest, paths="given")
    for part in ("line 6: the position 'EHAM' is a name", "mode 'TURNRAD'", "'RTA'", "no aircraft 'NOBODY'"):
        assert part in s.notes(scenario)
    assert "3 commands of the file could not be followed" in scenario.cautions[0] and "'RTA'" in scenario.cautions[1]


@pytest.mark.parametrize(
    ("rest", "options", "cause"),
    [
        ("0:9:0>MCRE 5", {}, "made by MCRE"),
        ("999:0:0>CRE C,A320,2,2,0,FL200,250", {}, "longer than the limit"),
        ("0:20:0>DEL A", {"at": 1800}, "no aircraft flies from 00:30:00 on"),
    ],
)
def test_what_cannot_be_followed_is_refused(read, rest, options, cause):
    with pytest.raises(InputError, match=cause):
        read(DAY + rest, paths="given", **options)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@settings(max_examples=150)
@given(data=st.data(), options=st.sampled_from([{}, {"at": 200}, {"paths": "given"}, {"traffic_factor": 2, "at": 90}]))
def test_an_edited_file_is_read_or_refused(read, data, options):
    rest = "0:1:0>DEFWPT W 1 2;A AFTER A001 ADDWPT W FL250 M.7;VNAV A ON;BANK A 30;DEST A 3 3\n"
    rest += "0:2:0>CRECONFS C A320 A 70 2 400 2000 300 250;MOVE A 0 .2 FL90 3 .5 800;DIRECT A W;DELWPT A W;LNAV A ON\n"
    check(read, mutated(data, DAY + rest), **options)
