"""The control laws that a valid certificate justifies, in floating point.

Everything here works on z = x - centre. The shift is made in exact arithmetic, before any rounding.
"""
