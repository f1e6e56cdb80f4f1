"""Measurements of macr against its goals and its peers."""
