"""What one run is asked for: its options, merged with the spec's [search] table."""

from dataclasses import dataclass

from flint import fmpq
from flint import fmpq_mpoly as Poly

from clfcert.options import METHODS, Options
from clfcheck.core.algebra import Polynomials, number
from clfcheck.core.errors import Unreadable, at, fault
from clfcheck.core.limits import Budget
from clfcheck.core.problem import Problem

from .stand_in import stand_in


@dataclass(frozen=True)
class Settings:
    """`least_epsilon` and `least_dwell_time` are zero if not asked for. Polynomials are in the states."""

    seed: int
    stop_at_first: bool
    grow: bool
    method: str
    degree: int | None
    candidate: Poly | None
    template: list[Poly] | None
    phi: Poly | None
    lambda_: fmpq | None
    least_epsilon: fmpq
    least_dwell_time: fmpq
    is_stand_in: bool = False  # The candidate is a polynomial close to the user's V.

    @staticmethod
    def of(problem: Problem, options: Options) -> "Settings":
        table, algebra = problem.document.get("search", {}), Polynomials(len(problem.states), Budget())
        names = problem.names(algebra, {})
        with at("candidate"):
            candidate, is_stand_in = _candidate(problem, options.candidate, algebra)
        numbers = {
            key: number(table[key], problem.parameters, Budget())
            for key in ("degree", "lambda", "epsilon", "dwell_time")
            if key in table
        }
        degree = options.degree or (int(numbers["degree"]) if "degree" in numbers else None)
        method = options.method or table.get("method", "auto")
        if degree not in (None, 2, 4, 6):
            raise fault("the degree must be 2, 4 or 6")
        if method not in METHODS:
            raise fault(f"the method must be one of: {', '.join(METHODS)}")
        if options.grow and (candidate is not None or options.stop_at_first or method != "auto"):
            raise fault("growing a basin cannot be combined with a candidate, --first or the paper's method")
        template = [algebra.read(term, names) for term in table["template"]] if "template" in table else None
        phi = algebra.read(table["phi"], names) if "phi" in table else None
        constants = numbers.get("lambda"), numbers.get("epsilon", fmpq(0)), numbers.get("dwell_time", fmpq(0))
        run = options.seed, options.stop_at_first, options.grow, method
        return Settings(*run, degree, candidate, template, phi, *constants, is_stand_in)


def _candidate(problem: Problem, text: str | None, algebra: Polynomials) -> tuple[Poly | None, bool]:
    if text is None:
        return None, False
    try:
        return algebra.read(text, problem.names(algebra, {})), False
    except Unreadable:  # Any other fault than not being a polynomial is met again.
        return stand_in(problem, text), True
