import numpy as np
import pytest

from macr import InputError
from macr.traffic import atmosphere
from tests.formats import samples as s


def test_speeds_are_calibrated_or_mach(read):
    scenario = read(s.SCN)
    assert (scenario.ids, scenario.types) == (("KL1", "KL2"), ("B744", "A320"))
    np.testing.assert_allclose(s.knots(scenario), [510, 430], rtol=3e-3)
    np.testing.assert_allclose(s.lon_lat(scenario, scenario.start), [[4.25, 8], [52.5, 52.5]])


@pytest.mark.parametrize(
    "text",
    [
        s.SCN.lower(),
        s.SCN.replace(",", " "),
        s.SCN.replace(",", "\t , ").replace(">", " > "),
        s.SCN.replace("388\n00:00:00.00>", "388;").replace("M0.7", ".7 # CRE KL3"),
        s.SCN.replace("M0.7", "M70").replace("CRE", "CREATE").replace(",90,", ",090T,"),
        s.SCN.replace("52.5,4.25", "N52'30'00\",E004'15'"),
        s.SCN.replace("B744,", "B744, \\\n  "),
        s.SCN.replace("00:00:00.00>CRE", " 0:10:00>CRE"),
        s.SCN.replace(">CRE", ">DELAY 1:00 CRE"),
        "# id,type,lat,lon,hdg,alt,speed\nA title\n" + s.SCN,
    ],
    ids=range(10),
)
def test_spellings(read, text):
    s.assert_same(read(text), read(s.SCN))


def test_an_aircraft_at_speed_zero_is_a_fixed_obstacle(read):
    scenario = read(s.SCN.replace("388", "0"))
    assert scenario.fixed.tolist() == [True, False] and scenario.speed[0] == 0


def test_what_is_not_used_is_said(read):
    rest = "0:0:0>WIND 52,4,,270,50;KL1 ADDWPT 52,5\n0:5:0>CRE KL3,B744,52,4,0,FL300,250;MCRE 5\n"
    scenario = read(s.SCN + rest)
    assert len(scenario) == 2
    for part in ("1 aircraft that are created later", "made by MCRE", "routes (ADDWPT)", "wind", "'ASAS'"):
        assert part in s.notes(scenario)


def test_the_traffic_at_a_later_instant(read):
    rest = "0:4:0>ALT KL1 FL260 1000\n0:5:0>CRE KL3,B744,52,4,0,0,250;DEL KL2\n0:5:0>KL3 HDG 180;SPD KL3 300\n"
    scenario, plain = read(s.SCN + rest, at="00:06:00"), read(s.SCN, horizon=6)
    assert scenario.ids == ("KL1", "KL3")
    np.testing.assert_allclose(s.lon_lat(scenario, scenario.start[0]), s.lon_lat(plain, plain.end[0]))
    assert scenario.altitude[0].tolist() == [[0, 22_000], [4, 26_000], [20, 26_000]]
    assert s.lon_lat(scenario, scenario.start[1]) == pytest.approx((4, 52 - 5 / 60), abs=1e-3)
    assert read(s.SCN + rest, at=360, min_altitude=1000).ids == ("KL1",)
    assert read(s.SCN, region="50,6,55,10").ids == ("KL2",)


@pytest.mark.parametrize(
    ("commands", "minutes"),
    [
        ("ALT KL1,np.float64(26000.0)", 4),
        ("VS KL1 2000;ALT KL1 FL260", 3),
        ("ALT KL1 FL260;VS KL1 500", 12),
        ("VS KL1 -500;ALT KL1 FL260", 4),
    ],
)
def test_rates_of_climb(read, commands, minutes):
    assert read(f"{s.SCN}0:0:0>{commands}").altitude[0, 1].tolist() == [minutes, 26_000]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        *((f"0:0:0>{verb} 8", f"made by {verb}") for verb in ("SYN", "MCRE", "CRECONFS", "PCALL", "IC")),
        ("0:0:0>CRE KL3 B744 EHAM/RW18L * 0 0", "'EHAM/RW18L' is a name"),
        ("0:0:0>CRE kl1 B744 52 4 0 0 200", "'KL1' is already in use"),
        ("0:0:0>CRE KL3 B744 52 4 0", "expected CRE id"),
        ("0:0:0>CRE KL3 B744 52,5 4,5 0 FL200 250", "expected CRE id"),
        ("0:0:0>CRE KL3 B744 92 4 0 0 200", "not a latitude"),
        ("0:0:0>CRE KL3 B744 52 4 90M 0 200", "magnetic"),
        ("0:0:0>CRE KL3 B744 52 4 0 FL400 1.5", "knots or Mach"),
        ("0:0:0>CRE KL3 B744 52 4 0 FL400 4000", "wrong unit"),
        ("CRE KL3 B744 52 4 0 0 200", "lacks a time"),
    ],
)
def test_no_traffic_is_dropped_in_silence(read, line, cause):
    with pytest.raises(InputError, match=f"^input, line 5.*{cause}"):
        read(s.SCN + line)


def test_airspeeds_agree_with_bluesky():
    aero = pytest.importorskip("bluesky.tools.aero")
    speed, feet = np.meshgrid(np.linspace(20, 500, 25), np.linspace(-1000, 70_000, 30))
    si, metres = speed * aero.kts, feet * aero.ft
    for ours, theirs in (
        (atmosphere.cas_to_tas(speed, feet), aero.vcas2tas(si, metres) / aero.kts),
        (atmosphere.tas_to_cas(speed, feet), aero.vtas2cas(si, metres) / aero.kts),
        (atmosphere.tas_to_mach(speed, feet), aero.vtas2mach(si, metres)),
        (atmosphere.mach_to_tas(speed / 500, feet), aero.vmach2tas(speed / 500, metres) / aero.kts),
    ):
        np.testing.assert_allclose(ours, theirs, rtol=2e-4)


def test_airspeeds_at_sea_level_and_there_and_back():
    assert atmosphere.cas_to_tas(250, 0) == pytest.approx(250)
    assert atmosphere.mach_to_tas(1, [0, 40_000]) == pytest.approx([661.48, 573.57], abs=0.01)
    assert atmosphere.tas_to_cas(atmosphere.cas_to_tas(280, 39_000), 39_000) == pytest.approx(280)
