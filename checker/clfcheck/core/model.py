"""The dynamics under each action, as polynomials in the states and atoms, and derivatives along them."""

from collections.abc import Mapping, Sequence
from functools import cache, partial

from flint import fmpq
from flint import fmpq_mpoly as Poly

from .algebra import Atom, Lifted, Names, constant_of, lift, variables_in
from .expression import Node
from .functions import FUNCTIONS
from .limits import Budget
from .problem import Problem, Where, parts_of

Setting = tuple[str, Names]  # A mode, and a value for each input.


class Model:
    """The variables are `names`, states first, and then the atoms. `fields[q]` is f under setting q."""

    def __init__(self, problem: Problem, names: Sequence[str], settings: Sequence[Setting], algebra: Lifted):
        self.problem, self.names, self.algebra = problem, names, algebra
        self.ring, self.atoms = algebra.ring, algebra.atoms
        first, known = len(names) + len(self.atoms), problem.true_names(algebra, {})
        parts = parts_of(problem.initial, problem.target, *problem.avoid)
        trees = {text: tree for s in parts if isinstance(s, Where) for text, tree in s.slacks.items()}
        self.slacks = {text: algebra.evaluate(tree, known) for text, tree in trees.items()}
        self.set_atoms = range(first, len(names) + len(self.atoms) if trees else 0)  # With the constants'.
        self.fields = [problem.vector_field(mode, inputs, algebra) for mode, inputs in settings]
        for mode in sorted(problem.modes.keys() - {mode for mode, _ in settings}):
            for tree in problem.modes[mode]:
                self._record_divisors(tree, known)
        if problem.version > 1 and problem.kind.converges and names == problem.states:
            center = dict(zip(names, problem.center, strict=True))
            for mode, inputs in settings:  # So that a proof can name each function's value at the centre.
                problem.vector_field(mode, {**inputs, **center}, algebra)

    @staticmethod
    def build(problem: Problem, settings: Sequence[Setting], budget: Budget) -> "Model":
        return lift(problem.center, budget, partial(Model, problem, problem.states, settings))

    @staticmethod
    def open(problem: Problem, names: Sequence[str], center: Sequence[fmpq], budget: Budget) -> "Model":
        """With a field for each mode. The names must begin with the states, the inputs and the unknowns."""

        def build(algebra: Lifted) -> Model:
            algebra.splits = True
            values = problem.open_names(algebra)
            return Model(problem, names, [(mode, values) for mode in problem.modes], algebra)

        return lift(center, budget, build)

    def atom(self, index: int) -> Atom:
        return self.atoms[index - len(self.names)]

    def _record_divisors(self, node: Node, names: Names) -> bool:
        """`defined` covers unused modes too, but for divisors that involve an input. Is there an input?"""
        has_input = node.kind == "name" and node.text in self.problem.inputs
        for child in node.children:
            has_input |= self._record_divisors(child, names)
        if node.kind in ("reciprocal", "power", "tan", "log", "ln", "sqrt") and not has_input:
            self.algebra.evaluate(node, names)
        return has_input

    def embed(self, poly: Poly) -> Poly:
        """A polynomial in the states, as a member of this ring."""
        return self.algebra.budget.embed(poly, self.ring)

    def signs_in(self, poly: Poly) -> dict[int, Poly]:
        """The atoms that jump. Only slopes bring them in, so none stands in another atom's argument."""
        atoms = (i for i in variables_in(poly) if i >= len(self.names))
        return {i: self.ring.gen(i) for i in atoms if self.atom(i).kind == "sign"}

    def at(self, poly: Poly, point: Mapping[int, fmpq]) -> Poly:
        """Equal to `poly` where some variables have these values, and as simple as is plain. Signs stay."""
        images = [self.ring.constant(point[i]) if i in point else z for i, z in enumerate(self.ring.gens())]
        used = set(variables_in(poly))
        for index in reversed(range(len(self.names), len(images))):  # An atom's argument has earlier ones.
            used.update(variables_in(self.atom(index).argument) if index in used else ())
        for index in sorted(used - {*range(len(self.names))}):
            kind, argument = self.atom(index)
            inner = self.algebra.budget.substitute(argument, images)
            self.algebra.budget.admit_atom(inner, len(self.atoms), False)
            if inner.is_constant() and (value := FUNCTIONS[kind].rational(constant_of(inner))) is not None:
                images[index] = self.ring.constant(value)
            elif (kind, inner) in self.atoms and kind != "sign":
                images[index] = self.algebra.variable(kind, inner)
            elif (parity := FUNCTIONS[kind].parity) is not None and (kind, -inner) in self.atoms:
                images[index] = (-1) ** parity * self.algebra.variable(kind, -inner)
        return self.algebra.budget.substitute(poly, images)

    def rate(self, poly: Poly, q: int) -> Poly:
        """The time derivative of `poly` along setting q."""
        return self.along(poly, dict(enumerate(self.fields[q])))

    def along(self, poly: Poly, speeds: Mapping[int, Poly]) -> Poly:
        """The rate of `poly` by the chain rule, when some variables have these speeds and the rest none."""
        exact, zero = self.algebra.budget, self.ring.constant(0)

        @cache
        def speed(index: int) -> Poly:
            if index in speeds:
                return speeds[index]
            kind, argument = self.atom(index)
            if argument.is_constant():
                return zero
            slope = FUNCTIONS[kind].slope(self.algebra.siblings(argument))
            return exact.multiply(slope, chain_rule(argument))

        def chain_rule(poly: Poly) -> Poly:
            moving = [i for i in variables_in(poly) if i in speeds or i >= len(self.names)]
            slopes = [exact.derivative(poly, i) for i in moving]
            return exact.dot([zero, *slopes], [zero, *map(speed, moving)])

        return exact.keep(partial(chain_rule, poly))
