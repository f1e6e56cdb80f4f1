"""Small made-up files of every format, and ways to load and compare them."""

import io
import json

import numpy as np
import pandas as pd
from pyproj import Geod, Proj

from macr.safety.encounters import find_encounters
from macr.settings import configure

ENCOUNTER = """\
id,start_x_km,start_y_km,end_x_km,end_y_km,altitude_ft,fixed,type
3964e3,-140.5,0.25,140.125,0,35000,false,A320
007,0,-1140.75,0,-900.5,35000,true,B738
NA,100,100,-100.25,-100,36000,false,
Zürich,1200.5,10,1400,-20.5,34000,false,A359
"""
VELOCITIES = "id,x_km,y_km,heading_deg,speed_kt,altitude_ft\nA,-140.5,0,90,450,35000\nB,0,-140,0,440.5,35000\n"
PARTS = "id,x_nm,y_nm,vx_kt,vy_kt\nA,-75.5,0,450,0\nB,0,-75,0,440.5\n"
TRAJECTORIES = """\
id,time_min,x_km,y_km,altitude_ft
A,0,-140.5,0,35000
A,10,0,0,35000
A,20,100,100,37000
B,4.5,0,-80,35000
B,16,0,80,35000
"""

NOON = 1_784_980_800  # 2026-07-25T12:00:00Z
STAMP = "2026-07-25 12:00:00+00:00"
# address, callsign, latitude, longitude, ft, kt, track, ft/min
AIRCRAFT = [
    ("3964e3", "AFR12", 47.0, 6.5, 35_025, 450.5, 90.0, 64),
    ("000007", "SWR3", 47.05, 9.5, 34_975, 440.0, 270.0, 0),
    ("4b1803", "NA", 46.25, 8.125, 24_000, 400.0, 10.5, 1_600),
]
TRAFFIC_HEADER = "timestamp,icao24,callsign,latitude,longitude,altitude,groundspeed,track,vertical_rate\n"
TRAFFIC = TRAFFIC_HEADER + "".join(f"{STAMP},{','.join(map(str, row))}\n" for row in AIRCRAFT)
_METRIC = [
    (address, f"{name:8}", lat, lon, ft * 0.3048, kt * 1852 / 3600, track, rate * 0.00508)
    for address, name, lat, lon, ft, kt, track, rate in AIRCRAFT
]
OPENSKY = "time,icao24,callsign,lat,lon,baroaltitude,velocity,heading,vertrate,onground\n" + "".join(
    f"{NOON},{','.join(map(str, row))},False\n" for row in _METRIC
)
STATES = {
    "time": NOON,
    "states": [
        [address, name, "", NOON, NOON, lon, lat, m, False, speed, track, rate, None, None, None, False, 0]
        for address, name, lat, lon, m, speed, track, rate in _METRIC
    ],
}
_KEYS = ("hex", "flight", "lat", "lon", "alt_baro", "gs", "track", "baro_rate")
READSB = {"now": NOON * 1000, "ac": [dict(zip(_KEYS, row, strict=True)) for row in AIRCRAFT]}
PYOPENSKY = "timestamp,icao24,callsign,latitude,longitude,altitude,groundspeed,track,vertical_rate,origin_country\n"
PYOPENSKY += "".join(f"{STAMP},{','.join(map(str, row))},France\n" for row in _METRIC)
SBS = "".join(
    f"MSG,{kind},1,1,{address.upper()},1,2026/07/25,12:00:00.000,2026/07/25,12:00:00.000,{cells}\n"
    for address, name, lat, lon, ft, kt, track, rate in AIRCRAFT
    for kind, cells in (
        (1, f"{name},,,,,,,,,,,0"),
        (3, f",{ft},,,{lat},{lon},,,0,0,0,0"),
        (4, f",,{kt},{track},,,{rate},,,,,0"),
    )
)
FLIGHTRADAR = "Timestamp,UTC,Callsign,Position,Altitude,Speed,Direction\n" + "".join(
    f'{NOON},2026-07-25T12:00:00Z,{name},"{lat},{lon}",{ft},{kt},{track}\n'
    for _, name, lat, lon, ft, kt, track, _ in AIRCRAFT
)
DAIDALUS = "NAME lat lon alt trk gs vs time\n[none] [deg] [deg] [ft] [deg] [knot] [fpm] [s]\n" + "".join(
    f"{name}, {lat}, {lon}, {ft}, {track}, {kt}, {rate}, 0.0\n" for _, name, lat, lon, ft, kt, track, rate in AIRCRAFT
)
BLUESKY_LOG = "# A log\n# simt, id, lat, lon, alt, gs, trk, vs\n" + "".join(
    f"0.0,{','.join(map(str, row[1:]))}\n" for row in _METRIC
)
TRACE = {
    "icao": "3964e3",
    "t": "A320",
    "timestamp": NOON - 5,
    "trace": [
        [5, 47.0, 6.5, 35_025, 450.5, 90.0, 0, 64, {"flight": "AFR12   "}],
        [15, 47.0, 6.53, 35_600, 450.5, 90.0, 8, 0, None],
    ],
}

ACRP = """\
# Two aircraft, head-on
param d := 0.05;
param n := 2;
param radius := 1.5;
param v0 :=
1 4.5
2 5.5
;
param cap :=
1 3.14159
2 0
;
"""
PELEGRIN = """\
p0={
150 \t 0
0 \t -300
}
V_polar=(v,theta)={
300 \t 0
600 \t -1.5708
}
(Vx,Vy)={
-300 \t 0
0 \t 600
}
"""
SCN = """\
# Two aircraft
00:00:00.00>ASAS ON
00:00:00.00>CRE KL1,B744,52.5,4.25,90,FL200,388
00:00:00.00>CRE KL2,A320,52.5,8,270,20000,M0.7
"""


def frame(text):
    return pd.read_csv(io.StringIO(text), dtype={"id": str, "icao24": str}, keep_default_na=False)


def saved(table, method, **options):
    file = io.BytesIO()
    getattr(table, method)(file, index=False, **options)
    return file.getvalue()


def as_bytes(content):
    if isinstance(content, dict | list):
        content = json.dumps(content)
    return content.encode() if isinstance(content, str) else content


def assert_same(one, other):
    assert (one.ids, one.types, one.horizon) == (other.ids, other.types, other.horizon)
    for field in ("start", "end", "altitude", "fixed"):
        np.testing.assert_allclose(getattr(one, field), getattr(other, field), atol=1e-3, rtol=0)


def lon_lat(scenario, points):
    return Proj(scenario.projection)(*np.transpose(points), inverse=True)


def knots(scenario):
    return scenario.speed * 60 / 1.852


def flown(name, seconds, feet=35_000, *, lat=47, lon=8, track=0, kt=450, rate=0, **more):
    """The reports of an aircraft that flies a geodesic from this place, at these seconds after noon."""
    seconds = np.asarray(seconds)
    lon, lat, back = Geod(ellps="WGS84").fwd(*np.broadcast_arrays(lon, lat, track, kt * 1852 / 3600 * seconds))
    table = {"timestamp": NOON + seconds, "icao24": name.lower(), "callsign": name, "latitude": lat, "longitude": lon}
    table |= {"altitude": feet, "groundspeed": kt, "track": (back + 180) % 360, "vertical_rate": rate}
    return pd.DataFrame(table | more)


def together(*tables):
    return pd.concat(tables, ignore_index=True)


def conflicts(scenario):
    return find_encounters(*configure(scenario, {})).conflicts()


def notes(scenario):
    return " ".join(scenario.notes)
