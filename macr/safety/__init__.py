"""Which pairs are in conflict, and whether a plan keeps what it owes them."""
