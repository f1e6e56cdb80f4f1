"""Past the paper: the search for the cheapest passing sides and turn times."""
