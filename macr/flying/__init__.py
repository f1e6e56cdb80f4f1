"""A plan as it would be flown."""
