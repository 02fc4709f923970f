"""One nonlinear real query for each goal, put to z3 in a child process with time and memory caps."""

import importlib.util
import math
import time
from collections.abc import Iterator

from flint import arb, fmpq, fmpq_poly, fmpz
from flint import fmpq_mpoly as Poly

from ..core.algebra import constant_of
from ..core.balls import Balls, exactly, precision
from ..core.errors import OutOfTime
from ..core.functions import FUNCTIONS
from ..core.goals import Fact, Goal, Sign
from ..core.model import Model
from ..report import Counterexample
from ..worker import Crashed, Worker
from .answers import HOLDS, Answer, refuted, unknown
from .boxes import involved, is_identity, variables_of
from .counterexamples import Judge
from .functions import is_wave
from .lines import Line, Root
from .numbers import middle_of, rounded
from .z3_child import Coordinate, solve

TAYLOR_ORDERS = (2, 6, 12, 20)
START_SECONDS = 2.0  # Allowed for loading z3, which is not the query's doing.
GRACE_SECONDS = 0.2
RELATIONS = {Sign.ZERO: "=", Sign.NONNEGATIVE: ">=", Sign.POSITIVE: ">"}


class Solver:
    """Keeps one child for many queries, and replaces it when it overruns or dies."""

    def __init__(self, deadline: float) -> None:
        self.deadline = deadline
        self.worker: Worker | None = None

    def close(self) -> None:
        if self.worker is not None:
            self.worker.stop()
        self.worker = None

    def decide(self, goal: Goal, model: Model, seconds: float) -> Answer | None:
        """The answer, or None if more time might give one."""
        if importlib.util.find_spec("z3") is None:
            return unknown("z3 is not installed: install z3-solver")
        end, judge = time.monotonic() + seconds, Judge(goal, model)
        names = model.ring.names()[: len(model.names)]
        has_series = any(is_wave(kind) or kind in ("exp", "log", "tanh") for kind, _ in model.atoms)
        for order in TAYLOR_ORDERS if has_series else TAYLOR_ORDERS[:1]:
            outcome, coordinates = self._ask(query(goal, model, order), names, end - time.monotonic())
            if outcome == "unsat":
                return HOLDS
            if outcome != "sat":
                return None if outcome == "timeout" else unknown(f"z3 gave no answer: {outcome}")
            if (found := _confirmed(judge, coordinates)) is not None:
                return refuted(found)
        return unknown("z3 gave a point that could not be confirmed as a counterexample")

    def _ask(self, text: str, names: tuple[str, ...], seconds: float) -> tuple[str, list[Coordinate]]:
        left = self.deadline - time.monotonic()
        if min(seconds, left) <= 0:
            return "timeout", []
        patience = seconds + GRACE_SECONDS + (START_SECONDS if self.worker is None else 0)
        self.worker = self.worker or Worker()
        try:
            return self.worker.call(solve, text, names, min(seconds, left), seconds=min(patience, left))
        except OutOfTime:
            outcome = "timeout"
        except Crashed:
            outcome = "it crashed, or ran out of memory"
        except OSError as error:
            outcome = f"it could not be started ({error.strerror})"
        self.close()
        return outcome, []


def query(goal: Goal, model: Model, order: int) -> str:
    """SMT-LIB text that every counterexample satisfies. Functions are enclosed to about `order`."""
    named = goal.facts()
    facts = [fact for name, fact in named.items() if not is_identity(name)]
    used = involved([fact.poly for fact in facts], model)
    facts += [f for name, f in named.items() if is_identity(name) and used >= set(variables_of([f.poly]))]
    for index in sorted(used - set(range(len(model.names)))):
        facts += _enclosure(model, index, order)
    lines = [f"(declare-const {name} Real)" for name in model.ring.names()]
    lines += [f"(assert ({RELATIONS[fact.sign]} {_term(fact.poly)} 0))" for fact in facts]
    return "\n".join(lines)


def _enclosure(model: Model, index: int, order: int) -> Iterator[Fact]:
    """For d >= 0 the partial sums of either series lie above and below the function by turns."""
    (kind, d), variable = model.atom(index), model.ring.gen(index)
    parity = FUNCTIONS[kind].parity
    yield from _laws(model, index, order) if parity is None else [Fact(1 - variable**2)]
    if index in model.algebra.atoms_of():
        with precision(256 + constant_of(d).height_bits()):
            ball = Balls(model.algebra, {}).on({})(variable)
            if not abs(ball) < 2**1000:
                return
            middle = fmpq(0) if abs(ball) < arb(2) ** -1000 else rounded(middle_of(ball), 12 * order)
            gap = abs(ball - middle) + arb(2) ** (-12 * order)
            radius = exactly(gap.upper())
        yield from (Fact(variable - middle + radius), Fact(middle + radius - variable))
        return
    if parity is None:
        return
    budget, partial = model.algebra.budget, 0 * d
    for power in range(parity, order + 2, 2):
        sign = (-1) ** (power // 2)
        partial += budget.power(d, power) * fmpq(sign, math.factorial(power))
        if power >= order - 2:
            yield Fact(sign * (partial - variable) * d**parity)
    if parity:  # The bounds above were multiplied by d, so they say nothing at d = 0.
        yield Fact(d**2 - variable**2)


def _laws(model: Model, index: int, order: int) -> list[Fact]:
    """What holds of a function that is no wave, wherever it is defined. A quotient has its identity."""
    (kind, d), z, exact = model.atom(index), model.ring.gen(index), model.algebra.budget

    def exponential(power: Poly, above: Poly, below: Poly) -> list[Fact]:
        """exp(power) = above/below, both positive. A partial sum of odd degree lies below the exponential."""
        series = [exact.power(power, k) / math.factorial(k) for k in range(order + 2)]
        rising, falling = exact.add(series), exact.add([(-1) ** k * term for k, term in enumerate(series)])
        gaps = above - exact.multiply(below, rising), below - exact.multiply(above, falling)
        return [Fact(above, Sign.POSITIVE), Fact(below, Sign.POSITIVE), *map(Fact, gaps)]

    match kind:
        case "exp":
            return exponential(d, z, 0 * z + 1)
        case "log":
            return exponential(z, d, 0 * z + 1)
        case "tanh":
            return exponential(2 * d, 1 + z, 1 - z)
        case "sqrt":
            return [Fact(z), Fact(z**2 - d, Sign.ZERO)]
        case "abs":
            return [Fact(z), Fact(z**2 - exact.power(d, 2), Sign.ZERO)]
        case "sign":
            return [Fact(1 - z**2), Fact(z * d), Fact((1 - z**2) * d, Sign.ZERO)]
        case "atan":  # |z| lies between |d|/(1 + d^2) and |d|, and below pi/2.
            square = exact.power(d, 2)
            return [Fact(exact.multiply(z * d, 1 + square) - square), Fact(square - z**2), Fact(5 - 2 * z**2)]
    return []


def _term(poly: Poly) -> str:
    """A positive multiple of the polynomial, with whole coefficients."""
    denominator = math.lcm(*(int(c.q) for c in poly.coeffs()))
    names, terms = poly.context().names(), []
    for powers, coefficient in poly.terms():
        whole = (coefficient * denominator).p
        factors = [name for name, power in zip(names, powers, strict=True) for _ in range(power)]
        terms.append(f"(* 1 {whole if whole > 0 else f'(- {-whole})'} {' '.join(factors)})")
    return f"(+ 0 0 {' '.join(terms)})"


def _confirmed(judge: Judge, coordinates: list[Coordinate]) -> Counterexample | None:
    point = [fmpq(coordinate.value) for coordinate in coordinates]
    found = judge.at(point)
    for index, coordinate in enumerate(coordinates):
        if found is None and coordinate.polynomial:
            line = Line(
                [fmpq(0) if i == index else x for i, x in enumerate(point)],
                [fmpq(int(i == index)) for i in range(len(point))],
            )
            low, high = (point[index] + side * fmpq(10) ** -60 for side in (-1, 1))
            for factor, _ in fmpq_poly([fmpz(c) for c in coordinate.polynomial]).factor()[1]:
                found = found or judge.at_root(line, Root(factor, low, high))
    return found
