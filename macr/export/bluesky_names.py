"""Users' text in a BlueSky scenario, where nothing can be quoted and any word may be a command."""

import re
from collections.abc import Sequence
from itertools import count
from urllib.parse import quote

_RESERVED = """
    ADDNODES ADDWAYPOINTS ADDWPT ADDWPTMODE AFTER AIRPORT AIRWAY AIRWAYS ALL ALT AREA ASAS AT ATALT ATDIST
    ATSPD AWY BANK BANKLIM BATCH BEFORE BENCHMARK BGPASAS BLUESKY BOX CALC CALL CASMACHTHR CD CDMETHOD CHDIR
    CIRCLE CLOSE CLRCRECMD COL COLOR COLOUR CONTINUE CRE CREATE CRECMD CRECONFS CRELOG CRUISESPD DATAFEED DATE
    DEBUG DEFWPT DEL DELAY DELETE DELROUTE DELRTE DELWP DELWPT DEST DFFLEVEL DHPZ DIRECT DIRECTTO DIRTO DIST
    DOC DT DTLOOK DTMULT DTNOLOOK DUMPRTE ECHO END ENG EXIT EXP FF FFLEVEL FILTCONF FILTTAMB FILTTRED FIXDT
    FWD GETWIND GRAB GROUP HDG HDGREF HEADING HELP HOLD HRESOFAC HRFAC IC IMPL IMPLEMENT IMPLEMENTATION IMPORT
    INSEDIT INSIDE LEGEND LINE LINES LISTRTE LNAV LOAD LSVAR MAGDEC MAGDECL MAGVAR MAKEDOC MCRE MOVE MOVIE
    NAVDB NEAR NOISE NORESO OP OPEN ORIG PAN PAUSE PCALL PERF PERFDATA PERFINFO PERFSTATS PLOT PLUG-IN
    PLUG-INS PLUGIN PLUGINS POLY POLYALT POLYGON POLYLINE POLYLINES POS PREDASAS PRIORULES PZDH PZHEIGHT PZR
    PZRADIUS Q QUIT REALTIME RENAME RESET RESO RESOFACH RESOFACV RESOOFF RESOZONEDH RESOZONER RETYPE RFACH
    RFACV RMETHH RMETHV RPZ RSZONEDH RSZONER RT RTA RTF RUN RUNWAYS SAVEIC SCEN SCENARIO SCHEDULE SEED
    SIMPLUGIN SPD SPEED STACKAT START STOP SWNLRPASAS SWTOC SWTOD SYN TAXI THR TIME TMX TRAFGEN TRAFLOGDT
    TRAFRECDT TRAIL TRAILS TREACT TURN UNGROUP VAR VNAV VS WIND WINDGRID WITH WITHAC WPTYPE ZONEDH ZONER ZOOM
"""
RESERVED = frozenset(_RESERVED.split())
"""The commands of BlueSky 1.1.1, and common ones of its display and plug-ins."""


def is_word(text: str) -> bool:
    """Whether BlueSky reads the text as one argument, and as no command."""
    return bool(re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,39}", text)) and text.upper() not in RESERVED


def callsigns(ids: Sequence[str]) -> list[str]:
    """Each id, or the next free of AC1, AC2, ... where it is no word or repeats another but for its case."""
    owners = {name.upper(): name for name in reversed(ids) if is_word(name)}
    spare = (f"AC{number}" for number in count(1) if f"AC{number}" not in owners)
    return [name if owners.get(name.upper()) == name else next(spare) for name in ids]


def comment(text: str) -> str:
    """One line of ASCII, with all but plain words and punctuation percent-encoded."""
    return "# " + quote(text, safe=" ,.:()/=", errors="backslashreplace")
