"""Reasons to refuse a function or pi, and noting that the first format has neither."""

from collections.abc import Collection
from typing import TYPE_CHECKING, Any

from flint import fmpq_mpoly as Poly

from ..core.expression import TOKEN
from ..core.functions import PI
from .faults import Fault, NotRational, fault

if TYPE_CHECKING:
    from ..core.algebra import Polynomials
    from ..core.expression import Node


def admit_call(node: "Node", names: Collection[str], algebra: "Polynomials") -> None:
    """A name that the problem defines is no function, but for the two that the first format has."""
    is_wave = node.kind in ("sin", "cos")
    if node.text in names and not is_wave:
        advice = f"rename it to call the function, or write {node.text}*(...) for a product"
        raise fault(f"{node.text} is a name of this problem: {advice}", node.offset)
    if not (
        is_wave and hasattr(algebra, "atoms")
    ):  # A file of the first format must cost no more than it did.
        algebra.budget.novelties += 1
        algebra.budget.spend(20_000 + 200 * len(names))


def not_rational(node: "Node", argument: Poly) -> NotRational:
    wanted = "an exact rational" if argument.is_constant() else "a polynomial"
    return NotRational(Fault(f"{node.text} is not allowed here: this must be {wanted}", (), node.offset))


def refuse_hidden_pi(expression: str, known: Collection[str], document: dict[str, Any]) -> None:
    """Where the problem's own pi may not be used, or is not yet defined, the name would have two meanings."""
    words = {token[0] for token in TOKEN.finditer(expression)}
    tables = (document.get(key) for key in ("states", "inputs", "disturbances", "parameters"))
    for word in (word for word in PI if word in words and word not in known):
        for table in tables:
            if isinstance(table, list | dict) and word.casefold() in (str(name).casefold() for name in table):
                raise fault(f"{word} is a name of this problem, and is not known here")


def refuse_two_centers(goal: dict[str, Any]) -> None:
    if "center" in goal:
        raise fault("give either center or near, and not both")
