"""The kinds of goal. Other code asks what a kind has, and not which one it is."""

from typing import NamedTuple


class Kind(NamedTuple):
    """`sets` must stand in the goal, and `optional` keys may. Not every kind has its `obligations`."""

    name: str
    sets: tuple[str, ...]
    optional: tuple[str, ...]
    obligations: tuple[str, ...]
    noun: str
    is_for_ever: bool = True  # If not, nothing is asked once the target is reached.

    @property
    def converges(self) -> bool:
        return "positive" in self.obligations


ASYMPTOTIC = Kind("asymptotic", (), ("initial", "near"), ("positive",), "a point")
REGION = Kind("region", ("target", "initial"), ("within",), ("target",), "a region")
SAFE = Kind("safe", ("initial",), (), (), "safety")
REACH = Kind("reach", ("target", "initial"), ("within",), ("target",), "a target to reach", False)
KINDS = {kind.name: kind for kind in (ASYMPTOTIC, REGION, SAFE, REACH)}
