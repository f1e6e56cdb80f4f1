"""Whatever is done to a valid file, the outcome is a sound scenario or an InputError."""

import copy
import gzip
import io
import re
import zipfile
from contextlib import suppress
from datetime import date, datetime, time, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from macr import InputError
from macr.formats import READING_OPTIONS, load
from tests.formats import samples as s

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
EXAMPLES = settings(max_examples=80)
CHANGES = "0:1:0>ALT KL1 FL250 900;KL2 SPD 250;MOVE KL2 N52'1 5 FL90 3 .5 8;DELAY 5 VS KL1 80\n0:9:0>DEL KL1\n"
TEXTS = {
    "encounter": s.ENCOUNTER,
    "semicolons": s.ENCOUNTER.replace(",", ";").replace(".", ","),
    "traffic": s.TRAFFIC + s.TRAFFIC.replace(s.STAMP, "25/07/2026 12:00:30"),
    "opensky": s.OPENSKY,
    "states": s.STATES,
    "readsb": {**s.READSB, "ac": [{**a, "seen_pos": 1, "nav_altitude_mcp": 36_000} for a in s.READSB["ac"]]},
    "records": s.frame(s.TRAFFIC).to_json(orient="records"),
    "columns": s.frame(s.TRAFFIC).to_json(),
    "pyopensky": s.PYOPENSKY,
    "basestation": s.SBS,
    "flightradar24": s.FLIGHTRADAR,
    "daidalus": s.DAIDALUS,
    "log": s.BLUESKY_LOG,
    "trace": s.TRACE,
    "trajectories": s.TRAJECTORIES,
    "velocities": s.VELOCITIES,
    "parts": s.PARTS,
    "acrp": s.ACRP + "param x0 := 1 0 2 1; param y0 := 1 0 2 1; param l0 := 1 1 2 2;",
    "pelegrin": s.PELEGRIN,
    "bluesky": s.SCN + CHANGES,
}
RECORDING = s.together(s.flown("A", range(0, 130, 10)), s.flown("B", [20, 30, 40], 36_000)).round(3).to_csv(index=False)
WORKBOOK = s.saved(s.frame(s.TRAFFIC), "to_excel")
BINARIES = {
    "gzip": gzip.compress(s.TRAFFIC.encode(), mtime=0),
    "utf-16": s.ENCOUNTER.encode("utf-16"),
    "parquet": s.saved(s.frame(s.TRAFFIC), "to_parquet"),
    "xlsx": WORKBOOK,
}
WORDS = st.sampled_from(
    [
        *(
            "",
            "0",
            "-1",
            "90",
            "1e308",
            "-1e308",
            "1e-320",
            "1e14",
            "nan",
            "inf",
            "9" * 400,
            "9" * 5000,
            "1,234",
        ),
        *(
            "null",
            "true",
            "ground",
            "FL",
            "FL999",
            "M",
            "²",
            "٣",
            "\\ud800",
            "\0",
            "#",
            "\\",
            "99:99",
            "31/02/26 1:00",
        ),
        *"\"',;:{}[]>\n\r\t ",
    ]
) | st.text(max_size=4)
SCALARS = st.none() | st.booleans() | st.floats() | st.integers() | st.just(10**400) | WORDS
VALUES = st.recursive(
    SCALARS,
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(WORDS, inner, max_size=2),
    max_leaves=4,
)
DATES = st.sampled_from([date.min, datetime.max, datetime(2026, 7, 25, 12), time(12), timedelta(-1), b"\xff"])


def check(loader, source, **options):
    with suppress(InputError):
        scenario = loader(source, **options)
        times = scenario.altitude[..., 0]
        assert (times[:, 0] == 0).all() and (times[:, -1] == scenario.horizon).all()
        assert (np.diff(times) >= 0).all() and np.isfinite(scenario.velocity).all()
        assert all(scenario.ids) and " ".join([*scenario.ids, *scenario.notes, scenario.name]).encode()


def mutated(data, text):
    parts = re.findall(r"[\w.]+|.", text, re.DOTALL)
    for _ in range(data.draw(st.integers(1, 3))):
        i = data.draw(st.sampled_from(range(len(parts) + 1)))
        parts[i : i + data.draw(st.sampled_from([1, 1, 1, 0, 9]))] = [data.draw(WORDS | st.sampled_from(parts))]
    return "".join(parts)


@pytest.mark.parametrize("kind", TEXTS)
@EXAMPLES
@given(data=st.data())
def test_edited_text(read, kind, data):
    text = mutated(data, s.as_bytes(TEXTS[kind]).decode())
    check(read, text, **({"at": 300} if kind == "bluesky" else {}))


@pytest.mark.parametrize("kind", [*TEXTS, *BINARIES])
@EXAMPLES
@given(data=st.data())
def test_damaged_bytes(read, kind, data):
    whole = s.as_bytes((TEXTS | BINARIES)[kind])
    i, patch = data.draw(st.sampled_from(range(len(whole)))), data.draw(st.binary(min_size=1, max_size=3))
    check(read, whole[:i] + data.draw(st.sampled_from([patch + whole[i + len(patch) :], whole[i + 1 :], b""])))


@pytest.mark.parametrize(
    "options", [{}, {"paths": "given"}, {"traffic_factor": 2, "region": "46,7,48,9"}], ids=range(3)
)
@EXAMPLES
@given(data=st.data())
def test_edited_recording(read, options, data):
    check(read, mutated(data, RECORDING), **options)


def test_any_damaged_byte_of_a_parquet_footer(read):
    """The footer is parsed in C++, where a fault that nothing catches ends the process."""
    whole = s.saved(s.frame(s.ENCOUNTER).iloc[:, :5], "to_parquet")
    footer = len(whole) - 8 - int.from_bytes(whole[-8:-4], "little")
    for i in range(footer, whole.index(b"pandas", footer)):
        check(read, whole[:i] + bytes([whole[i] ^ 2]) + whole[i + 1 :])


@EXAMPLES
@given(data=st.data())
def test_edited_sheet(read, data):
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(WORKBOOK)) as old, zipfile.ZipFile(file, "w") as new:
        for part in old.namelist():
            text = old.read(part).decode()
            new.writestr(part, mutated(data, text) if part.endswith("sheet1.xml") else text)
    check(read, file.getvalue())


@pytest.mark.parametrize("kind", ["states", "readsb", "trace"])
@EXAMPLES
@given(data=st.data())
def test_any_json_value_anywhere(read, kind, data):
    node = root = copy.deepcopy(TEXTS[kind])
    while True:
        key = data.draw(st.sampled_from(list(node) if isinstance(node, dict) else range(len(node))))
        if not isinstance(node[key], dict | list) or data.draw(st.integers(0, 5)) == 5:
            break
        node = node[key]
    node[key] = data.draw(VALUES)
    check(read, root)


@pytest.mark.parametrize("kind", ["encounter", "opensky", "trajectories"])
@EXAMPLES
@given(data=st.data())
def test_any_value_in_a_frame(kind, data):
    frame = s.frame(TEXTS[kind])
    title, value = data.draw(st.sampled_from(list(frame))), data.draw(VALUES | DATES)
    cells = frame[title].to_numpy(object, copy=True)
    for i in range(data.draw(st.sampled_from([1, len(frame)]))):
        cells[i] = value
    with suppress(OverflowError):  # pandas itself cannot hold every value
        frame = frame.assign(**{title: cells}).infer_objects()
    check(load, data.draw(st.sampled_from([frame, frame.to_dict("list"), frame.to_dict("records")])))


@pytest.mark.parametrize("kind", ["traffic", "bluesky"])
@EXAMPLES
@given(options=st.dictionaries(st.sampled_from(["horizon", *READING_OPTIONS]), VALUES | DATES, max_size=2))
def test_any_option(read, kind, options):
    check(read, TEXTS[kind], **options)
