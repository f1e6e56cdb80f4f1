"""How a conflict becomes a clearance. Read the modules in this order.

`plans.py`       the whole traffic, a wave of parts at a time. `division.py` cuts it into those, and
                 `surroundings.py` finds the traffic around each.
`part.py`        the method for one part: make the menus, choose, widen them where a pair is left, and choose again.
`aims.py`        what a plan is made for: a separation, or a bound on each pair's risk.
`threats.py`     when each aircraft in conflict is too near another.
`menu.py`        the clearances that it might be given around those times. Each gives one *option*.
`flight.py`      how a clearance becomes a path, by way of the turns and climbs of `manoeuvres.py` and
                 of `speeds.py`, which work on the plain lists of `corners.py`. `curved.py` fits them to wide traffic.
`stock.py`       all the options, as paths with their costs and prices.
`matrix.py`      how close the options of two aircraft pass, worked out only as far as is needed.
`pretence.py`    the options that keep a pair apart only where the study looks, which are barred.
`judge.py`       what each pair is owed, and what an option costs under each objective.
`search.py`      the choice of one option for each aircraft.
`program.py`     that choice, for one group of aircraft, as an integer program, which `highs.py` solves.
`reasons.py`     why a pair is left.
"""
