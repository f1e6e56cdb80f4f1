import io

import numpy as np
import pandas as pd
import pytest
from openpyxl import Workbook

from macr import InputError
from macr.formats import load
from tests.formats import samples as s

HEADER, *ROWS = s.ENCOUNTER.splitlines(keepends=True)
BODY = "".join(ROWS)
BARE = "id,start_x_km,start_y_km,end_x_km,end_y_km\n"


def workbook(**sheets):
    book, file = Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
        for cell in page["A"]:
            cell.number_format = "000"
    book.save(file)
    return file.getvalue()


def test_the_clean_table(read):
    scenario = read(s.ENCOUNTER)
    assert scenario.ids == ("3964e3", "007", "NA", "Zürich")
    assert scenario.types == ("A320", "B738", None, "A359")
    assert scenario.fixed.tolist() == [False, True, False, False]
    assert scenario.start[1].tolist() == [0, -1140.75] and scenario.end[0].tolist() == [140.125, 0]
    assert scenario.altitude[2].tolist() == [[0, 36_000], [20, 36_000]]
    assert (scenario.projection, scenario.notes) == (None, ())


SAVED = {
    "semicolons": s.ENCOUNTER.replace(",", ";").replace(".", ","),
    "sep line": "sep=;\n" + s.ENCOUNTER.replace(",", ";"),
    "tabs": s.ENCOUNTER.replace(",", "\t"),
    "padded": s.ENCOUNTER.replace(",", " , "),
    "quoted and padded": "".join('"' + line.replace(",", '" , "') + '"\n' for line in s.ENCOUNTER.splitlines()),
    "markdown": ("|" + HEADER + "|---|---|\n" + "".join("|" + row for row in ROWS)).replace(",", "|"),
    "titles": " ID ,Start X (km),START-Y [km],endXkm,End y km,Altitude (ft),Fixed?,Type\n" + BODY,
    "title above": 'Study "A, 2026\n\n# id, start_x_km and end_x_km are given\n' + s.ENCOUNTER,
    "empty rows": HEADER + ",,,,,,,\n \n" + BODY + ",,\n",
    "two files joined": HEADER + "".join(ROWS[:2]) + HEADER + "".join(ROWS[2:]),
    "remarks": s.ENCOUNTER + "# B1,0,0,100,100,35000,false,\nTotal,1,2,3,200,,,\nFour aircraft\n",
    "trailing commas": HEADER + BODY.replace("\n", ",,\n"),
    "short row": s.ENCOUNTER.replace("36000,false,", "36000"),
    "flight levels": s.ENCOUNTER.replace("35000", "FL350").replace("36000", "fl 360").replace("34000", "34000 ft"),
    "level column": s.ENCOUNTER.replace("altitude_ft", "flight level").replace("000,", "0,"),
    "thousands": s.ENCOUNTER.replace("35000", '"35,000"').replace("-1140.75", '"-1,140.75"'),
    "german thousands": s.ENCOUNTER.replace(",", ";").replace(".", ",").replace("35000", "35.000"),
    "swiss thousands": s.ENCOUNTER.replace("-1140", "−1'140").replace("35000", "35\xa0000"),
    "flags": s.ENCOUNTER.replace("true", "YES").replace("false", "0", 1).replace("false", ""),
    "kept as text": s.ENCOUNTER.replace("007", '="007"'),
    "xlsx": s.saved(s.frame(s.ENCOUNTER), "to_excel", startrow=3, startcol=2),
    "parquet": s.saved(s.frame(s.ENCOUNTER), "to_parquet"),
    "json records": s.frame(s.ENCOUNTER).to_json(orient="records"),
    "json lines": s.frame(s.ENCOUNTER).to_json(orient="records", lines=True),
}


@pytest.mark.parametrize("how", SAVED)
def test_a_table_as_people_save_it(read, how):
    s.assert_same(read(SAVED[how]), read(s.ENCOUNTER))


def test_frames_of_any_dtype(read):
    clean, frame = read(s.ENCOUNTER), s.frame(s.ENCOUNTER)
    for variant in (
        frame.set_index("id"),
        frame.astype(str),
        frame.astype(object),
        frame.astype("category"),
        frame.convert_dtypes(),
        frame.convert_dtypes(dtype_backend="pyarrow"),
        frame.reindex([0, 1, 9, 2, 3]),
    ):
        s.assert_same(load(variant), clean)
    assert load(frame.assign(id=[1.0, 2.0, 3.0, 4.5])).ids == ("1", "2", "3", "4.5")
    with pytest.raises(InputError, match="row 2: the id is empty; pandas reads NA"):
        load(pd.read_csv(io.StringIO(s.ENCOUNTER), dtype={"id": str}))


def test_units_come_from_the_titles(read):
    scenario = read("id start_x_nm  start_y_m end_x_nm end_y_km altitude_m\n A 10 2500 100 3 10668\n")
    np.testing.assert_allclose([*scenario.start[0], *scenario.end[0]], [18.52, 2.5, 185.2, 3])
    assert scenario.altitude[0, 0, 1] == 35_000


def test_a_mark_that_may_be_decimal_or_thousands(read):
    table = BARE.replace(",", ";") + "A;1.100;0;1.200;100\n"
    with pytest.raises(InputError, match=r"line 2, column 'start_x_km': '1.100' .*--decimal"):
        read(table)
    assert read(table, decimal="point").start[0, 0] == 1.1
    assert read(table, decimal="comma").start[0, 0] == 1100
    assert read(table + "B;0,5;0;0;100\n").start[0, 0] == 1100
    assert read(table + "B;0.5;0;0;100\n").start[0, 0] == 1.1
    assert read(table.replace(";", ",")).start[0, 0] == 1.1
    with pytest.raises(InputError, match="--decimal"):
        read(table + "B;0,5;0.5;0;100\n")


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (s.ENCOUNTER.replace("end_y_km", "end_z_km"), "the column end_y_km is missing.*'end_z_km'"),
        (s.ENCOUNTER.replace("start_x_km", "start_x"), "'start_x' has no unit"),
        (s.ENCOUNTER.replace("altitude_ft", "altitude"), "line 2.*no clear unit"),
        (s.ENCOUNTER.replace("altitude_ft", "altitide_ft"), "'altitide_ft' is not understood"),
        (s.ENCOUNTER.replace("type", "Fixed"), "'Fixed' appears twice"),
        (s.ENCOUNTER.replace("NA,", "007,"), "line 4: the id '007' repeats that of line 3"),
        (s.ENCOUNTER.replace("-900.5", "inf"), "line 3, column 'end_y_km': 'inf' is not a finite"),
        (s.ENCOUNTER.replace("-900.5", "NaN"), "line 3, column 'end_y_km'"),
        (s.ENCOUNTER.replace("-900.5", "-9OO"), "line 3.*not a number"),
        (s.ENCOUNTER.replace("-900.5", "-900,5"), "line 3: it has 9 cells under 8 titles"),
        (s.ENCOUNTER.replace("36000", ""), "line 4, column 'altitude_ft': the cell is empty"),
        (s.ENCOUNTER.replace("altitude_ft", "altitude_m"), "line 2.*is the unit right"),
        (s.ENCOUNTER.replace("true", "maybe"), "line 3.*neither true nor false"),
        (s.ENCOUNTER.replace("B738", '"B738'), "line 3: a quotation mark"),
        (BARE + "A,0,0,100,0\nB,0,0,280000,0\n", "line 3, aircraft 'B'.*suggests the wrong unit"),
        (BARE.replace("_km", "_m") + "A,0,0,280,0\n", "line 2, aircraft 'A'.*suggests the wrong unit"),
    ],
    ids=range(16),
)
def test_faults_are_named_with_their_row(read, table, cause):
    with pytest.raises(InputError, match=f"^input.*{cause}"):
        read(table)


def test_what_was_not_used_is_noted(read):
    assert "Columns not used: 'colour'" in s.notes(read(s.ENCOUNTER.replace("type", "colour")))
    assert "Skipped as remarks: 3 of the lines, first line 6" in s.notes(read(SAVED["remarks"]))
    assert "flight levels" in s.notes(read(s.ENCOUNTER.replace("35000", "350")))
    assert read(BARE).cautions == ("The table has no rows.",)


def test_ids_that_look_like_other_things(read):
    ids = ("00:00:00.00>CRE X", "#1", "param n := 1;", "nan", "-", "=1+1", "id")
    assert read(BARE + "".join(f"{name},0,0,100,{i}\n" for i, name in enumerate(ids))).ids == ids


def test_workbooks(read):
    header = BARE.strip().split(",")
    one, other = [["Title"], [], header, [7, 0, 0, "100,5", 0]], [header, ["B", 0, 0, 0, 200]]
    scenario = read(workbook(About=[["nothing"]], Monday=one))
    assert scenario.ids == ("007",) and scenario.end[0, 0] == 100.5
    with pytest.raises(InputError, match=r"'Monday', 'Tuesday' all hold traffic.*--sheet"):
        read(workbook(Monday=one, Tuesday=other))
    assert read(workbook(Monday=one, Tuesday=other), sheet="Tuesday").ids == ("B",)
    with pytest.raises(InputError, match="no sheet 'Friday'"):
        read(workbook(Monday=one), sheet="Friday")
    with pytest.raises(InputError, match="row 2, column 'fixed': '=1>0'"):
        read(workbook(Monday=[[*header, "fixed"], ["B", 0, 0, 0, 200, "=1>0"]]))
