"""The problem that a certificate is about."""

# ruff: noqa: F401
from .parts import Ball, Box, Choices, Hardware, Interval, Problem, Rest, Set, Union, Where, parts_of
from .reading import OPTIONAL_KEYS, Reader, read_problem
