"""The paper's manoeuvre: one waypoint for each aircraft. `cone.py` states its program."""
