"""Specs as people write them, turned into the strict problem form that certificates hold."""

from .reading import problem_from_dict, read_spec

__all__ = ["problem_from_dict", "read_spec"]
