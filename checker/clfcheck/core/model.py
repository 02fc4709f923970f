"""The dynamics under each action, as polynomials in the states and atoms, and derivatives along them."""

from collections.abc import Mapping, Sequence
from functools import partial

from flint import fmpq
from flint import fmpq_mpoly as Poly

from .algebra import Lifted, lift
from .expression import Node
from .functions import FUNCTIONS
from .limits import Budget
from .problem import Problem

Setting = tuple[str, Mapping[str, fmpq]]  # A mode, and a value for each input.


class Model:
    """Variable i is state i; variable len(states) + k is `atoms[k]`. `fields[q]` is f under setting q."""

    def __init__(self, problem: Problem, settings: Sequence[Setting], algebra: Lifted) -> None:
        self.problem, self.algebra, self.ring, self.atoms = problem, algebra, algebra.ring, algebra.atoms
        self.fields = [problem.vector_field(mode, inputs, algebra) for mode, inputs in settings]
        names = problem.names(algebra, {})
        for mode in sorted(problem.modes.keys() - {mode for mode, _ in settings}):
            for tree in problem.modes[mode]:
                self._record_divisors(tree, names)

    @staticmethod
    def build(problem: Problem, settings: Sequence[Setting], budget: Budget) -> "Model":
        return lift(problem.center, budget, partial(Model, problem, settings))

    def _record_divisors(self, node: Node, names: Mapping[str, Poly | fmpq]) -> bool:
        """`defined` covers unused modes too, but for divisors that involve an input. Is there an input?"""
        has_input = node.kind == "name" and node.text in self.problem.inputs
        for child in node.children:
            has_input |= self._record_divisors(child, names)
        if node.kind in ("reciprocal", "power") and not has_input:
            self.algebra.evaluate(node, names)
        return has_input

    def embed(self, poly: Poly) -> Poly:
        """A polynomial in the states, as a member of this ring."""
        return self.algebra.budget.embed(poly, self.ring)

    def rate(self, poly: Poly, q: int) -> Poly:
        """The time derivative of `poly` along setting q, by the chain rule."""
        exact, zero = self.algebra.budget, self.ring.constant(0)
        used = [index for index, degree in enumerate(poly.degrees()) if degree > 0]
        return exact.keep(
            lambda: exact.dot(
                [zero, *(exact.derivative(poly, index) for index in used)],
                [zero, *(self._speed(index, q) for index in used)],
            )
        )

    def _speed(self, index: int, q: int) -> Poly:
        if index < len(self.problem.states):
            return self.fields[q][index]
        kind, argument = self.atoms[index - len(self.problem.states)]
        slope = FUNCTIONS[kind].slope(self.algebra.siblings(argument))
        return self.algebra.budget.multiply(slope, self.rate(argument, q))
