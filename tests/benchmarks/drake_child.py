"""Ask Drake for a region of attraction about the origin, in an interpreter that needs nothing but Drake.

    drake_child.py FIELD.json

A polynomial is a list of [powers, coefficient]. Prints the seconds, and a V whose set V <= 1 is the answer.
"""

# mypy: disable-error-code="import-not-found"

import json
import math
import resource
import sys
import time
from pathlib import Path

from pydrake.symbolic import Polynomial, Variable
from pydrake.systems.analysis import RegionOfAttraction, RegionOfAttractionOptions
from pydrake.systems.primitives import SymbolicVectorSystem

MOST_BYTES = 2 * 10**9  # As for our own runs. Its relaxations soon outgrow any machine.


def main() -> None:
    if sys.platform == "linux":
        resource.setrlimit(resource.RLIMIT_DATA, (MOST_BYTES, MOST_BYTES))
    field = json.loads(Path(sys.argv[1]).read_text())
    x = [Variable(f"x{i}") for i in range(len(field))]
    dynamics = [sum(c * math.prod(map(pow, x, powers)) for powers, c in poly) for poly in field]
    system = SymbolicVectorSystem(state=x, dynamics=dynamics)
    context = system.CreateDefaultContext()
    context.SetContinuousState([0.0] * len(x))
    options = RegionOfAttractionOptions()
    options.state_variables = x
    if not any(sum(powers) == 1 for poly in field for powers, _ in poly):
        # Drake's own candidate comes from the linear part, and there is none.
        options.lyapunov_candidate = sum(state**2 for state in x)
    start = time.perf_counter()
    try:
        V = RegionOfAttraction(system, context, options)
    except RuntimeError as error:
        sys.exit(str(error))
    seconds = time.perf_counter() - start
    terms = Polynomial(V).monomial_to_coefficient_map().items()
    V_terms = [[[monomial.degree(state) for state in x], c.Evaluate()] for monomial, c in terms]
    print(json.dumps({"seconds": seconds, "V": V_terms}))


if __name__ == "__main__":
    main()
