"""False claims whose sets or equations are degenerate, so that a careless engine finds nothing to refute."""

import pytest

from clfcheck import Verdict, check
from tests.clfcheck.core.support import changed
from tests.clfcheck.engines.claims import asymptotic, region


def with_rate(rate, **more):
    return asymptotic({"x": rate, "y": "-y"}, **more)


CASES = {
    "no action": (changed(with_rate("-x"), {"claim.actions": []}), "form"),
    "a divisor that is zero at the input": (with_rate("x/u", inputs=["0", "0"]), "defined"),
    "an irrational pole of even order": (with_rate("-x + 0/(2*x^2 - 1)^2"), "defined"),
    "a pole at one point": (with_rate("-x + 0/((3*x - 1)^2 + (7*y - 2)^2)"), "defined"),
    "a pole on the boundary": (with_rate("-x + 0/(x - 1)"), "defined"),
    "a pole in a pole": (with_rate("-x + 0/(1/(x + 2) - 1/2)"), "defined"),
    "a negative divisor": (with_rate("-x/(x - 2)"), "decrease"),
    "a centre that moves": (with_rate("-x + 1e-300"), "decrease"),
    "a fault in the seventh order": (with_rate("-x/2 - (sin(x) - x + x^3/6 - x^5/120)"), "decrease"),
    "a linear V": (region("xy", V="x"), "contained"),
    "a constant V": (region("xy", V="4"), "initial"),
    "an initial box that touches the level": (region("xy", level="2", initial=["-1", "1"]), "initial"),
    "a target of one point": (region("xy", target="0", target_level="1e-60"), "target"),
}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.usefixtures("brief_second_opinions")
def test_the_claim_is_refuted_and_no_engine_disagrees(case):
    document, obligation = CASES[case]
    report = check(document, engine="all")
    assert report.verdict is not Verdict.VALID
    assert report.obligations[obligation] in ("false", "unknown")
    assert obligation in check(document).failed
