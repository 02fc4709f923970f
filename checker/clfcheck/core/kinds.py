"""The kinds of goal. Other code asks what a kind has, and not which one it is."""

from typing import NamedTuple


class Kind(NamedTuple):
    """`sets` must stand in the goal. `obligations` are those that not every kind has."""

    name: str
    sets: tuple[str, ...]
    obligations: tuple[str, ...]
    noun: str
    promise: str  # The lines that state what a valid certificate proves.


ASYMPTOTIC = Kind(
    "asymptotic", (), ("positive",), "a point",
    "From every state in {basin},\nthe state stays in the basin and converges to {center}.",
)  # fmt: skip
REGION = Kind(
    "region", ("target", "initial"), ("target",), "a region",
    "From the initial set ({initial}),\nand from all of {basin}, the state stays in the basin,\n"
    "reaches the target ({target})\nwithin time {time}, and stays there.",
)  # fmt: skip
KINDS = {kind.name: kind for kind in (ASYMPTOTIC, REGION)}
