"""The report: a study as a manager and a controller would read it. `layout` holds its parts, in order."""
