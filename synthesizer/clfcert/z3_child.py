"""The part of a z3 query for candidates that runs in the child process, which loads nothing else."""

from collections.abc import Sequence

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
