"""The relaxation of `margin` for one large quadratic form, by cvxopt.

Scalar multipliers then fix the Gram matrix, so they and the margin are the only variables.
"""

from collections.abc import Sequence

import numpy as np
from cvxopt import matrix, solvers
from scipy import linalg

from .clock import Clock
from .gram import Solution, Unknown
from .interior import coupling

# The sign of the margin is what matters, so a loose gap ends the iteration early.
OPTIONS = {"show_progress": False, "maxiters": 50, "reltol": 0.3, "abstol": 1e-9, "feastol": 1e-8}


def widest(weights: Sequence[Unknown], gram: Unknown, equations: int, clock: Clock) -> Solution | None:
    assert gram.slots is not None
    clock.remaining()
    size, count = len(gram.slots), len(weights)
    columns = np.hstack([coupling(weight, equations).toarray() for weight in weights])
    covered = gram.rows[:, 0]
    shares = 1 / (gram.values[:, 0] * np.bincount(gram.slots.ravel()))
    pencil = (columns[covered] * shares[:, None])[gram.slots.ravel()]
    cone = np.block([[-np.eye(count), np.ones((count, 1))], [pencil, np.eye(size).reshape(-1, 1)]])
    ties = linalg.orth(np.vstack([np.delete(columns, covered, axis=0), np.zeros(count)]).T).T
    equalities = np.hstack([np.vstack([np.ones(count), ties]), np.zeros((len(ties) + 1, 1))])
    try:
        result = solvers.conelp(
            matrix(-np.eye(count + 1)[-1]),
            matrix(cone),
            matrix(np.zeros(len(cone))),
            {"l": count, "q": [], "s": [size]},
            matrix(equalities),
            matrix(np.eye(len(equalities))[0]),
            kktsolver="chol",
            options=OPTIONS,
        )
    except (ArithmeticError, ValueError):
        return None
    if result["x"] is None or result["z"] is None:
        return None
    x, moments = np.array(result["x"]).ravel(), np.zeros(equations)
    moments[covered[gram.slots]] = (
        np.array(result["z"])[count:].reshape(size, size) / gram.values[gram.slots, 0]
    )
    values = [*x[:count].reshape(-1, 1, 1), -(pencil @ x[:count]).reshape(size, size)]
    return Solution(float(x[-1]), values, moments)
