"""The part of the z3 engine that runs in the child process."""

import sys
from collections.abc import Sequence
from typing import NamedTuple

MEMORY_BYTES = 1500 * 2**20
DIGITS = 80


class Coordinate(NamedTuple):
    """A rational; or an approximation, and the coefficients of a polynomial that the value is a root of."""

    value: str
    polynomial: tuple[str, ...] = ()


def solve(query: str, names: Sequence[str], seconds: float) -> tuple[str, list[Coordinate]]:
    """`unsat`, `sat` with the values of `names`, `timeout`, or why there is no answer."""
    try:
        _cap_memory()
        import z3

        z3.set_param("memory_max_size", MEMORY_BYTES // 2**21)  # In megabytes: z3 should notice first.
        context = z3.Context()
        solver = z3.SolverFor("QF_NRA", ctx=context)
        solver.set("timeout", int(min(seconds, 1e6) * 1000) + 1)
        solver.from_string(query)
        outcome = solver.check()
        if outcome == z3.unsat:
            return "unsat", []
        if outcome != z3.sat:
            reason = solver.reason_unknown()
            return ("timeout" if reason in ("timeout", "canceled") else f"it stopped ({reason})"), []
        coordinates = []
        for name in names:
            value = solver.model().eval(z3.Real(name, context), model_completion=True)
            if z3.is_algebraic_value(value):
                polynomial = tuple(coefficient.as_string() for coefficient in value.poly())
                coordinates.append(Coordinate(value.approx(DIGITS).as_string(), polynomial))
            else:
                coordinates.append(Coordinate(value.as_string()))
        return "sat", coordinates
    except Exception as error:  # z3's own exceptions cannot be sent to a parent that never imports it.
        return f"{type(error).__name__}: {error}"[:200], []


def _cap_memory() -> None:
    if sys.platform == "linux":
        import resource

        limits = [
            limit for limit in resource.getrlimit(resource.RLIMIT_AS) if limit != resource.RLIM_INFINITY
        ]
        cap = min([MEMORY_BYTES, *limits])
        resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
