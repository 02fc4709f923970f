"""The two halves of the published loop: candidates, and the relaxation."""

import numpy as np
import pytest

from clfcert.making.baseline.candidates import Candidates
from clfcert.making.baseline.relaxation import Relaxation
from clfcert.making.search.regions import BoxRegion
from clfcert.numeric.clock import Clock
from clfcheck.core.algebra import ring_of


def test_candidates_satisfy_every_clause_until_none_is_left():
    with Candidates(2, Clock(60)) as candidates:
        candidates.require([np.array([[1, 0, 0.5], [-1, 0, 0.5]]), np.array([[1, 1, 1.0]])])
        a, b = candidates.next()
        assert 0.5 <= abs(a) <= 1 and -1 <= b <= -1 - a + 1e-9
        candidates.require([np.array([[-1, 0, -0.25]])])  # Leaves a >= 0.5, which needs b < -1.
        assert candidates.next() is None


def test_the_relaxation_keeps_to_the_hull_and_the_cone():
    x, y = ring_of(2).gens()
    relaxation = Relaxation(BoxRegion(np.array([-1.0, -2.0]), np.array([3.0, 1.0])), 1)
    everywhere = relaxation.vector(1 + 0 * x)
    for poly, greatest in ((x**2 + y**2, 13), (-x * y, 6), (-((x - y) ** 2) - 1, -1)):
        violation = relaxation.worst(relaxation.vector(poly)[None], everywhere)
        assert violation.amount == pytest.approx(greatest, rel=1e-2)
        assert relaxation.vector(poly) @ violation.witness == pytest.approx(greatest, rel=1e-2)


def test_the_dual_is_a_constant_mix_that_proves_the_disjunction():
    (x,) = ring_of(1).gens()
    relaxation = Relaxation(BoxRegion(-np.ones(1), np.ones(1)), 1)
    polys = np.array([relaxation.vector(3 * x - 1), relaxation.vector(-x - 1)])
    violation = relaxation.worst(polys, relaxation.vector(1 + 0 * x))
    assert violation.amount == pytest.approx(-1, rel=1e-2)
    assert violation.mix == pytest.approx([0.25, 0.75], abs=1e-2)
