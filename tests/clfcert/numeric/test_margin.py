"""One set of programs for every solver of the relaxation."""

import numpy as np
import pytest

from clfcert.numeric import interior, margin, pencil
from clfcert.numeric.clock import Clock
from clfcert.numeric.margin import Unknown

SOLVERS = {
    "clarabel": margin._by_clarabel,
    "interior": lambda unknowns, equations, clock: interior.widest(unknowns, equations, clock, 0.0),
    "pencil": lambda unknowns, equations, clock: pencil.widest(unknowns[:-1], unknowns[-1], equations, clock),
}


def is_it_a_square(coefficients):
    """-weight * p + z'Qz = 0, for a polynomial in one variable with these rising coefficients."""
    count = len(coefficients)
    powers = np.arange(count // 2 + 1)
    return [
        Unknown(np.arange(count)[None], -np.array([coefficients], float), np.zeros((1, 1), int)),
        Unknown(np.arange(count)[:, None], np.ones((count, 1)), np.add.outer(powers, powers)),
    ]


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("constant", [0.99, 1.01])
def test_the_margin_has_the_sign_of_the_minimum(solver, constant):
    coefficients = [constant, -2, 1] if solver == "pencil" else [constant, 0, -2, 0, 1]
    unknowns = is_it_a_square(coefficients)
    solution = SOLVERS[solver](unknowns, len(coefficients), Clock())
    assert (solution.margin > 0) == (constant > 1)
    if constant > 1:
        weight, gram = solution.values
        expanded = np.bincount(unknowns[1].slots.ravel(), gram.ravel())
        assert expanded == pytest.approx(weight.item() * np.array(coefficients), abs=solution.margin / 100)
        assert np.linalg.eigvalsh(gram)[0] > 0.99 * solution.margin
    else:
        assert solution.moments[2] / solution.moments[0] == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("solver", ["clarabel", "interior"])
def test_free_coefficients_can_cancel_a_term(solver):
    weight, gram = is_it_a_square([1, -50, 1])
    free = Unknown(np.array([[1]]), np.array([[1.0]]), None)
    solution = SOLVERS[solver]([weight, free, gram], 3, Clock())
    assert solution.margin > 0
    assert solution.values[1].item() / solution.values[0].item() == pytest.approx(-50, abs=2)
