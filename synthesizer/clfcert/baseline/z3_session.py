"""The child process's side of the search for candidates: one z3 solver, which keeps what it has learnt."""

from collections.abc import Sequence
from functools import cache
from typing import Any

from ..z3_child import MEMORY_MEGABYTES


@cache
def _solver() -> Any:
    import z3

    z3.set_param("memory_max_size", MEMORY_MEGABYTES)
    solver = z3.SimpleSolver()
    solver.set("arith.solver", 2)  # The older simplex was the quicker on these small, dense systems.
    return solver


def extend(assertions: str, names: Sequence[str], afresh: bool) -> list[float] | str:
    """Add SMT-LIB assertions about the named reals. Returns their values, or else "unsat" or "unknown"."""
    import z3

    solver, unknowns = _solver(), {name: z3.Real(name) for name in names}
    try:
        if afresh:
            solver.reset()
        solver.add(z3.parse_smt2_string(assertions, decls=unknowns))
        if (outcome := solver.check()) != z3.sat:
            return str(outcome)
    except z3.Z3Exception:
        return "unknown"
    model = solver.model()
    return [float(model.eval(x, model_completion=True).as_fraction()) for x in unknowns.values()]
