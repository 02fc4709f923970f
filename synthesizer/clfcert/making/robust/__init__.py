"""Ellipsoids for large plants: a linear system, with what is not linear bounded channel by channel."""
