"""The kinds of goal. Other code asks what a kind has, and not which one it is."""

from typing import NamedTuple


class Kind(NamedTuple):
    """`sets` must stand in the goal. `obligations` are those that not every kind has."""

    name: str
    sets: tuple[str, ...]
    obligations: tuple[str, ...]
    noun: str
    promise: str  # Completes "the state ...".


ASYMPTOTIC = Kind("asymptotic", (), ("positive",), "a point", "converges to {center}")
REGION = Kind(
    "region", ("target", "initial"), ("target",), "a region",
    "reaches the target ({target}) within time {time}, and stays there",
)  # fmt: skip
KINDS = {kind.name: kind for kind in (ASYMPTOTIC, REGION)}
