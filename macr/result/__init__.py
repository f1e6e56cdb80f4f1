"""The result file: a whole study as strict JSON. docs/reference.md describes its keys."""
