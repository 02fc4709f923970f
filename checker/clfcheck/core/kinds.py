"""The kinds of goal. Other code asks what a kind has, and not which one it is."""

from typing import NamedTuple


class Kind(NamedTuple):
    """`sets` must stand in the goal, and `optional` keys may. Not every kind has its `obligations`."""

    name: str
    sets: tuple[str, ...]
    optional: tuple[str, ...]
    obligations: tuple[str, ...]
    noun: str
    promise: str  # The lines that state what a valid certificate proves.
    is_for_ever: bool = True  # If not, nothing is asked once the target is reached.


ASYMPTOTIC = Kind(
    "asymptotic", (), ("initial", "near"), ("positive",), "a point",
    "From every state in {basin},\nthe state stays in {kept} and converges to {center}.",
)  # fmt: skip
REGION = Kind(
    "region", ("target", "initial"), ("within",), ("target",), "a region",
    "From the initial set ({initial}),\nand from all of {basin}, the state stays in {kept},\n"
    "reaches the target ({target})\nwithin time {time}, and stays there.",
)  # fmt: skip
SAFE = Kind(
    "safe", ("initial",), (), (), "safety",
    "From the initial set ({initial}),\nand from all of {basin}, the state stays in {kept} for ever.",
)  # fmt: skip
REACH = Kind(
    "reach", ("target", "initial"), ("within",), ("target",), "a target to reach",
    "From the initial set ({initial}),\nand from all of {basin}, the state stays in {kept}\n"
    "until it reaches the target ({target}),\nwithin time {time}. Nothing is claimed after that.", False,
)  # fmt: skip
KINDS = {kind.name: kind for kind in (ASYMPTOTIC, REGION, SAFE, REACH)}
