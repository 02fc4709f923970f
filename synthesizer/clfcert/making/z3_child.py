"""The z3 queries for candidates. They run in a child process, which loads nothing else."""

from collections.abc import Sequence
from functools import cache
from typing import Any

MEMORY_MEGABYTES = 1000


def satisfy(query: str, names: Sequence[str], steps: int) -> list[float] | None:
    """Values that satisfy a linear SMT-LIB query, or None. `steps` caps the work, repeatably; 0 does not."""
    import z3

    z3.set_param("memory_max_size", MEMORY_MEGABYTES)
    context = z3.Context()
    solver = z3.SolverFor("QF_LRA", ctx=context)
    solver.set("rlimit", steps)
    try:
        solver.from_string(query)
        if solver.check() != z3.sat:
            return None
    except z3.Z3Exception:
        return None
    model = solver.model()
    return [float(model.eval(z3.Real(name, context), model_completion=True).as_fraction()) for name in names]


@cache
def _session() -> Any:
    """One solver for the life of the process, which keeps what it has learnt."""
    import z3

    z3.set_param("memory_max_size", MEMORY_MEGABYTES)
    solver = z3.SimpleSolver()
    solver.set("arith.solver", 2)  # The older simplex was the quicker on these small, dense systems.
    return solver


def extend(assertions: str, names: Sequence[str], afresh: bool) -> list[float] | str:
    """Add SMT-LIB assertions about the named reals. Returns their values, or else "unsat" or "unknown"."""
    import z3

    solver, unknowns = _session(), {name: z3.Real(name) for name in names}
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
