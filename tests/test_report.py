"""The report's words, tables and figures, for each kind of study."""

import re
from dataclasses import replace
from html import unescape

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from pyproj import Geod

import macr
from macr.common.notes import Kind, Note
from macr.common.text import percent
from macr.views import basemap, html
from macr.views.report import answers, figures, layout, numbered_map, safety, tables
from macr.views.report.encounters import MOST_AIRCRAFT, gather
from macr.views.report.words import passing, period, plain
from macr.views.summary import stated_risk
from tests.oracles import traffic

CROSSING = [-140, 0, 140, 0], [0, -140, 0, 140]
PARTS = "brief", "map", "orders", "encounters", "choice", "appendix"


@pytest.fixture
def read(monkeypatch):
    """The text of these parts of a study's report, with its pictures as [picture]."""
    monkeypatch.setattr(answers, "fuel_remark", lambda study: "")
    monkeypatch.setattr(layout, "DPI", 30)

    def read(study, *parts):
        shown = []
        monkeypatch.setattr(layout, "display", lambda data, **_: shown.append(data.get("text/html", "[picture]")))
        for part in parts or PARTS:
            getattr(layout, f"show_{part}")(study)
        markup = " ".join(shown)
        assert not re.search("<(img|script|b)[ >]", markup)
        return " ".join(unescape(re.sub("<[^>]*>", " ", re.sub("</?span>", "", markup))).split())

    yield read
    plt.close("all")


@pytest.fixture(scope="module")
def sector():
    """Fifteen candidates, on which the stakeholders differ."""
    return macr.analyse("sector-60")


def meeting(latitude, longitude, **settings):
    """Two aircraft at FL350 that meet over a place after 10 min, from 12:00 UTC."""
    rows = []
    for name, track in (("SWR1", 90), ("DLH2", 180)):
        lon, lat, back = Geod(ellps="WGS84").fwd(longitude, latitude, track + 180, 450 * 1852 / 6)
        rows.append((name, lat, lon, 35_000, 450, back % 360))
    table = pd.DataFrame(rows, columns=["callsign", "latitude", "longitude", "altitude_ft", "groundspeed_kt", "track"])
    return macr.analyse(macr.load(table.assign(timestamp="2024-01-01T12:00:00Z")), **settings)


def test_the_report_leads_with_the_risk_and_what_would_meet_five_percent(read):
    study = macr.analyse("paper-5")
    margin, risk = study.margin(0.05), study.risk().loss_probability[9]
    text = read(study, "brief", "orders")
    assert "2.2 losses to expect with the plan 10 to expect with no plan Recommended: candidate 9, planned for" in text
    assert f"loses separation in {risk:.1%} of 10,000" in text and "harsh on long flights" in text
    assert f"Planning for {margin.separation / 1.852:.2f} NM would keep the risk under 5%" in text
    assert f"{margin.cost / study.candidate().cost:.1f} times the cost" in text
    assert f"{study.instructions().extra_nm.sum():.1f} NM of extra flight" in text


def test_the_studys_own_limit_on_risk_is_used_and_an_unmet_one_is_admitted():
    own = macr.analyse(traffic(*CROSSING), separations=10, max_risk=0.2)
    assert f"{own.risk_margin.separation / 1.852:.2f} NM would keep the risk under 20%" in safety.margin_sentence(
        own, 1
    )
    wild = macr.analyse(traffic(*CROSSING), separations=10, speed_error_kt=150)
    assert safety.margin_sentence(wild, stated_risk(wild)).startswith("No separation that was tried is shown to")
    wide = macr.analyse(traffic(*CROSSING), separations=25)
    assert "no wider separation is needed" in safety.margin_sentence(wide, stated_risk(wide))


def test_large_traffic_is_not_solved_again(monkeypatch):
    study = macr.analyse(traffic(*CROSSING), separations="9.3,9.5")
    monkeypatch.setattr(safety, "MOST_SEARCHED", 0)
    monkeypatch.setattr(macr.Study, "margin", None)
    risk = study.risk().loss_probability[2]
    assert f"at 5.13 NM, does not keep the risk under 5% ({risk:.1%})" in safety.margin_sentence(study, 0.9)


def test_clearances_are_spoken_in_utc_over_a_real_map(read):
    study = meeting(47.5, 8.5, manoeuvres="clearances")
    cautious = replace(study, scenario=replace(study.scenario, cautions=("Half was left out (--region).",)))
    text = read(cautious)
    assert "from 2024-01-01 12:00:00 to 12:20:00 UTC" in text
    assert text.index("Caution: Half was left out.") < text.index("The choice")
    assert all(said in text for said in study.instructions().instruction)
    assert "12:10:00 SWR1 and DLH2 FL350 / FL350" in text or "12:10:00 DLH2 and SWR1 FL350 / FL350" in text
    assert text.count("[picture]") == 3 and "--" not in text and " km" not in text
    figure = numbered_map.traffic_map(study, gather(study))
    words = [text.get_text() for text in (*figure.axes[0].texts, *figure.texts)]
    assert "ZRH" in words and basemap.CREDIT in words
    assert any("SWR1 FL350" in word and "DLH2 FL350" in word for word in words)


def test_every_pair_that_is_left_shows_its_distance_and_a_reason_without_flags(read):
    scenario = traffic(*CROSSING, [0, 500, 280, 500], [0, 503.704, 280, 560])
    study = macr.analyse(replace(scenario, guessed={scenario.ids[0]: 0.0}), separations=9.26, speed_margin=0)
    first, second = tables.left(study).rows
    assert first[0].endswith("(guessed level-off)") and first[1:4] == ("00:10:00", "0.00", "0.00")
    assert first[4].startswith("Not cleared: ") and "a speed margin of 10% clears the pair" in first[4]
    assert second[1:4] == ("00:00:00", "2.00", "2.00") and second[4].endswith("can act: start earlier.")
    text = read(study)
    assert "2 pairs not cleared 2 pairs not cleared (1 unavoidable and 1 still in conflict)." in text
    assert "losses to expect" in text and "avoidable losses" not in text  # they count every pair
    assert "--" not in text and text.count("(guessed level-off)") == 2


def test_no_conflict_and_no_safe_candidate(read):
    quiet = macr.analyse(traffic([0, 0, 280, 0], [0, 50, 280, 50]))
    text = read(quiet)
    assert "with no plan No conflict: nobody needs to move." in text and "in 0% of" in text and "Why" not in text
    assert "is not safe" not in read(quiet.compare(quiet.scenario), "brief", "orders", "choice", "appendix")
    assert "No conflict: nobody" in read(macr.analyse(traffic([0, 0, 280, 0])))
    text = read(macr.analyse(traffic(*CROSSING), separations=8))
    assert "No plan is recommended" in text and "every conflict is left: 1" in text and "waypoint" not in text


def test_compared_plans_own_criteria_and_users_text(read):
    scenario = replace(traffic(*CROSSING), ids=("<img src=x>", "$a$ --effort 5 km"))
    study = macr.analyse(scenario, separations="10,12").compare(scenario, "<b>idle")
    study = study.rank({"cost": 1, "<b>flat": 1}, {"<b>flat": lambda plan: 1})
    text = read(study)
    assert "The compared plan <b>idle (candidate 3) is not safe" in text and "<b>flat is the same for all" in text
    assert "<b>idle <img src=x> and $a$ --effort 5 km 0.00" in text
    assert plain("$a$ --effort 5 km needs more --effort", study) == "$a$ --effort 5 km needs more search effort"
    theirs = macr.analyse(scenario, separations=20).compare(study.plan(1), "near").rank({"cost": 1})
    text = read(theirs, "brief", "orders")
    assert "Recommended: candidate 2, the compared plan near." in text and "FL300 by 00:20:00" in text


def test_folded_time_and_bystanders_are_owned_up_to_at_the_top(read):
    text = read(macr.analyse(macr.load("sector-8", traffic_factor=1.5), max_risk=0.9), "brief")
    assert max(text.index("Synthetic traffic"), text.index("they never met like this")) < text.index("losses to expect")
    scenario = traffic(*CROSSING, [0, 500, 280, 500], [0, 503, 280, 560])
    study = macr.analyse(replace(scenario, outside=scenario.ids[2:]), separations=25, fixed=scenario.ids[2:])
    text = read(study, "brief", "orders")
    assert "leaves no conflict in the airspace studied" in text and "1 close pair outside the airspace" in text
    assert "1.61 1.61 Not studied" in text and "--" not in text


def test_a_union_of_groups_is_named(read):
    far = ([x, y + 900, u, v + 900] for x, y, u, v in CROSSING)
    study = macr.analyse(traffic(*CROSSING, *far), separations="10,12", decide="groups")
    text = read(study, "brief", "choice")
    assert "NM or more" in text and "the choices of 2 independent groups" in text


def test_the_first_page_has_the_losses_then_the_choice_and_then_what_to_do(read, sector):
    text = read(sector, "brief", "map", "orders")
    table = sector.table
    allowed = table[table.pair_risk <= 0.02]
    pick = table.loc[sector.recommended]
    parts = [
        f"{pick.expected_losses:.2f} losses to expect with the plan",
        "The choice",
        "trades:",
        "[picture]",
        "What to do",
    ]
    assert sorted(parts, key=text.index) == parts
    for stakeholder, criterion in (("airline", "price"), ("controller", "workload"), ("pilot", "restriction")):
        k = int(re.search(rf"\b{stakeholder}[a-z, ]* (\d+) ", text)[1])
        own = table.loc[k]
        assert own[criterion] == allowed[criterion].min()
        assert f"{own.price:,.1f} {own.workload:.0f} {own.restriction:.1%}" in text


def test_two_leg_plans_have_their_choice_on_the_first_page_too(read):
    study = macr.analyse("paper-5")
    text = read(study, "brief")
    safe = study.table[study.table.meets_standard]
    assert text.index("losses to expect") < text.index("The choice")
    assert f"airline {safe.cost.idxmin()} " in text and f"pilot {safe.flexibility.idxmax()} " in text
    assert f"recommended, controller {study.recommended} " in text  # every safe plan clears every alert


def test_an_encounter_that_an_earlier_clearance_parts_shows_that_clearance():
    study = macr.analyse("sector-60", separations=10)
    for encounter in gather(study):
        assert tables.clearances_for(study, encounter)
    nameless = [given._replace(traffic=()) for given in study.plan().clearances]
    candidate = replace(study.candidate(), plan=replace(study.plan(), clearances=tuple(nameless)))
    study = replace(study, candidates=(candidate,))
    for encounter in gather(study):
        ids = {name for conflict in encounter.conflicts for name in conflict.pair}
        said = tables.clearances_for(study, encounter)
        assert said and all(line.split()[1].rstrip(",") in ids for line in said)


def test_one_candidate_is_not_called_an_agreement(read):
    text = read(meeting(47.5, 8.5, manoeuvres="level", pair_risks=0.02, objectives="instructions"), "brief")
    assert "nothing to choose" in text and "agree" not in text


def test_each_distinct_plan_has_one_row_and_one_bar_under_the_name_of_its_aim(sector):
    firsts = {}
    for candidate in sector.candidates:
        firsts.setdefault(candidate.plan.trajectories().to_csv(), candidate)
    assert len(firsts) < len(sector.candidates) == 15
    rows = tables.ranking(sector).rows
    assert len(rows) == len(firsts) and "least price, risk 2%" in [row[1] for row in rows]

    figure = figures.criteria_figure(sector)
    figure.canvas.draw()
    titles = [ax.get_title("left") for ax in figure.axes]
    assert titles == ["expected losses", "price (kg)", "instructions", "restriction", "closeness"]
    for ax, column in zip(
        figure.axes, ["expected_losses", "price", "workload", "restriction", "closeness"], strict=True
    ):
        assert [bar.get_width() for bar in ax.patches] == pytest.approx(
            [sector.table[column][c.k] for c in firsts.values()]
        )
    names = figure.axes[0].get_yticklabels()
    assert all(name.get_text().startswith(row[1]) for name, row in zip(names, rows, strict=True))
    boxes = [text.get_window_extent() for text in (*names, *(text for ax in figure.axes for text in ax.texts))]
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)
    plt.close("all")


def test_long_tables_go_to_the_end_and_only_the_worst_encounters_are_drawn(read, monkeypatch, sector):
    monkeypatch.setattr(layout, "MOST_ROWS_IN_FRONT", 5)
    monkeypatch.setattr("macr.views.report.encounters.MOST_DRAWN", 2)
    encounters = gather(sector)
    assert sorted(c.pair for e in encounters for c in e.conflicts) == sorted(c.pair for c in sector.conflicts)
    closest = [round(min(c.distance for c in e.conflicts), 6) for e in encounters]
    assert closest == sorted(closest)
    text = read(sector, "orders", "encounters", "appendix")
    assert text.count("[picture]") == 2 and f"Of {len(encounters)} encounters, 2 are drawn" in text
    assert f"{len(encounters) - 2} are left out" in text and "rows" not in text
    assert all(said in text[text.index(": the table") :] for said in sector.instructions().instruction)
    given = tables.clearances_for(sector, encounters[0])
    names = {name for conflict in encounters[0].conflicts for name in conflict.pair}
    assert given and all(f"[picture] {given[0]}" in text and said.split()[1][:-1] in names for said in given)
    crowd = gather(macr.analyse("circle-12", separations=9.26, sides="roundabout"))
    assert sum(len(e.conflicts) for e in crowd) == 66 and max(len(e.aircraft) for e in crowd) <= MOST_AIRCRAFT


def crossings(count, name="F"):
    """So many far-flung pairs, of which the later meet closer."""
    rows = []
    for n in range(count):
        x, y, miss = 400 * (n % 20), 400 * (n // 20), 9 * (1 - n / count)
        rows += [(f"{name}{n}a", x - 140, y, x + 140, y), (f"{name}{n}b", x + 140, y + miss, x - 140, y + miss)]
    return macr.load(pd.DataFrame(rows, columns=["id", "start_x_km", "start_y_km", "end_x_km", "end_y_km"]))


def test_the_report_stops_growing_with_the_traffic_and_says_what_it_leaves_out(read, monkeypatch):
    monkeypatch.setattr(tables, "MOST_ROWS", 10)
    monkeypatch.setattr(html, "MOST_KEPT", 25)
    monkeypatch.setattr("macr.views.report.encounters.MOST_DRAWN", 1)
    monkeypatch.setattr(safety, "stated_risk", None)
    monkeypatch.setattr(safety, "MOST_SIMULATED", 5)
    sizes = []
    for count in (30, 90):
        scenario = crossings(count)
        study = macr.analyse(scenario, separations=9.26, sides="roundabout").compare(scenario, "idle")
        text = read(study)
        assert f"10 first of {2 * count} rows, and {2 * count - 10} are left out" in text and "macr export" in text
        assert f"10 worst of {count} rows" in text and f"10 closest of {count} rows" in text
        assert "is not simulated" in text
        for section in (tables.conflicts(study), tables.compared_losses(study)):
            assert all(f"F{count - 1 - n}a" in " ".join(row) for n, row in enumerate(section.rows))
        assert f"Left out: {count - 25} more" in study._repr_html_()
        sizes.append((len(text), len(study._repr_html_())))
    assert sizes[1] == pytest.approx(sizes[0], rel=0.05)


def test_a_long_id_is_cut_in_the_tables(read):
    study = macr.analyse(crossings(2, "F" * 900), separations=10)
    assert "F" * 500 not in read(study, "appendix") and "F" * 300 in read(study, "appendix")


def test_an_encounter_that_is_left_comes_before_a_closer_one_that_is_cleared():
    study = macr.analyse(traffic(*CROSSING, [0, 500, 280, 500], [0, 508, 280, 560]), separations=10)
    assert [e.conflicts[0].pair for e in gather(study)] == [("C", "D"), ("A", "B")]


@pytest.mark.parametrize(
    ("given", "wanted"),
    [
        ("it: --speed-margin 0.5 --max-turn 90 clears", "it: a speed margin of 50% with a turn limit of 90° clears"),
        ("try a larger --speed-margin or --max-turn", "try a larger speed margin or turn limit"),
        ("end later (--horizon, or other end points)", "end later"),
        ("--horizon 25 clears the pair", "a horizon of 25 min clears the pair"),
        ("try --manoeuvres clearances.", "try using headings, speeds and levels."),
        ("goes from 3.70 to 1,852 km, at 5 km² and 3 km/min", "goes from 2.00 to 1,000.00 NM, at 5 km² and 3 km/min"),
    ],
)
def test_flags_and_km_become_words(given, wanted):
    assert plain(given, macr.analyse("paper-3")) == wanted


def test_rounding_hides_no_loss_and_no_risk():
    study = macr.analyse(traffic(*CROSSING), separations=10)
    assert [passing(km, study) for km in (9.2599, 9.26, np.inf)] == ["4.99", "5.00", "clear"]
    assert list(map(percent, (0, 0.0001, 0.9999, 1))) == ["0%", "0.01%", "99.99%", "100%"]
    assert period(replace(study.scenario, epoch=86_000)) == "from 1970-01-01 23:53:20 to 1970-01-02 00:13:20 UTC"


def test_the_risk_counts_a_pair_that_the_plan_leaves_and_says_so(monkeypatch):
    study = macr.analyse(traffic(*CROSSING), separations=9.26, speed_margin=0)
    monkeypatch.setattr(safety, "MOST_SEARCHED", 0)
    assert study.risk().loss_probability[1] == stated_risk(study) == 1
    assert "That counts the pairs that it leaves in conflict" in safety.risk_sentence(study, 1)
    assert "only candidate, at 5.00 NM, cannot keep the risk under 5%" in safety.margin_sentence(study, 1)


def test_the_report_says_why_it_counts_more_aircraft_than_were_heard():
    study = macr.analyse("paper-5", separations=10)
    for heard, explained in ((4, True), (6, False)):
        note = Note("One of them has no usable track.", Kind.LOST_TRACKS, lost=1, heard=heard)
        (said,) = answers.assumptions(replace(study, notes=(note,)))
        assert said.startswith(note) and ("The other 3 make 5 flights" in said) == explained
