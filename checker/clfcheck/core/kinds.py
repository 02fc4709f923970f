"""The kinds of goal. Other code asks what a kind has, and not which one it is."""

from typing import NamedTuple


class Kind(NamedTuple):
    """`sets` must stand in the goal, and `optional` keys may."""

    name: str
    sets: tuple[str, ...]
    optional: tuple[str, ...]
    noun: str
    converges: bool = False  # To the centre.
    is_for_ever: bool = True  # If not, nothing is asked once the target is reached.


ASYMPTOTIC = Kind("asymptotic", (), ("initial", "near"), "a point", converges=True)
REGION = Kind("region", ("target", "initial"), ("within",), "a region")
SAFE = Kind("safe", ("initial",), (), "safety")
REACH = Kind("reach", ("target", "initial"), ("within",), "a target to reach", is_for_ever=False)
KINDS = {kind.name: kind for kind in (ASYMPTOTIC, REGION, SAFE, REACH)}
