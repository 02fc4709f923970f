"""Claims whose truth is known by construction, each beside a near miss."""

import pytest

from clfcheck import Verdict, check
from tests.clfcheck.engines.claims import asymptotic, heated_rooms, region, squares

NINE = [f"x{i}" for i in range(9)]
CHAIN = {x: f"-{x} + {NINE[i - 1]} - {NINE[(i + 1) % 9]}" for i, x in enumerate(NINE)}
SKEW = " + ".join(f"({x} + {NINE[i - 1]}/2)^2" for i, x in enumerate(NINE[:-1])) + " + x8^2"
SINK = {"x": "-x", "y": "-y"}
SINK3 = {"x": "-x", "y": "-y", "z": "-z"}
CUBIC = {"x": "y^3 - 2*x^3", "y": "-3*x - y^3"}
PENDULUM = {"x": "y - sin(x)", "y": "-x - y"}

# Each entry makes a claim from an excess e. The claim is true for e = 0, and fails the obligation for e > 0.
TIGHT = {
    "ellipse touches a face": (
        "contained",
        lambda e: asymptotic(SINK, V="x^2 + 2/3*x*y + y^2", level=f"8/9 + {e}"),
    ),
    "quartic touches a face": (
        "contained",
        lambda e: asymptotic(SINK, V="x^2 + y^2 + x^4", level=f"1 + {e}"),
    ),
    "quartic touches at an irrational point": (
        "contained",
        lambda e: asymptotic(SINK, V="x^2 + 4*y^2 + (2*y^2 - 1)^2*x^2", level=f"2 + {e}", epsilon="0.01"),
    ),
    "rate of a linear system": ("decrease", lambda e: asymptotic(SINK3, epsilon=f"2 + {e}")),
    "rate in nine states": ("decrease", lambda e: asymptotic(CHAIN, epsilon=f"2 + {e}")),
    "faces in nine states": ("contained", lambda e: asymptotic(CHAIN, level=f"1 + {e}")),
    "alpha meets V along a line": (
        "positive",
        lambda e: asymptotic(
            SINK, V="x^2 + y^2 + (3*x - 7*y)^2", alpha=f"(1 + {e})*(x^2 + y^2)", phi="2*x^2 + 2*y^2"
        ),
    ),
    "rate at an irrational edge": (
        "decrease",
        lambda e: asymptotic({"x": "-x + x^3"}, level="1/2", epsilon=f"1 + {e}"),
    ),
    "rate on a whole circle": (
        "decrease",
        lambda e: asymptotic({s: f"-{s} + {s}*(x^2 + y^2)" for s in "xy"}, level="1/2", epsilon=f"1 + {e}"),
    ),
    "a power for each state": (
        "decrease",
        lambda e: asymptotic(CUBIC, V="6*x^2 + y^4", phi="x^4 + y^6", epsilon=f"4 + {e}"),
    ),
    "three powers": (
        "decrease",
        lambda e: asymptotic(
            {"x": "-x^3 + x*y*z^3/4", "y": "-y + x^3/4", "z": f"-z^5 + {e}*z^3"}, phi="x^4 + y^2 + z^6"
        ),
    ),
    "degenerate along a slanted line": (
        "decrease",
        lambda e: asymptotic(
            {"x": f"-x^3 + {e}*x", "y": f"-(y - x/3) - x^3/3 + {e}*x/3"},
            V="x^2 + (y - x/3)^2",
            level="1/2",
            phi="x^4 + (y - x/3)^2",
            alpha="(x^4 + y^4)/100",
        ),
    ),
    "corners of an input range": (
        "decrease",
        lambda e: asymptotic(
            {"x": f"y - x^3 + {e}*x", "y": "u"}, phi="x^4 + y^2", epsilon="1/2", inputs=["-2", "3"]
        ),
    ),
    "sine at the centre": (
        "decrease",
        lambda e: asymptotic({"x": f"sin(x) - x + {e}*x"}, phi="x^4", epsilon="0.3"),
    ),
    "sine to fifth order": (
        "decrease",
        lambda e: asymptotic({"x": f"x - x^3/6 - sin(x) + {e}*x^3"}, phi="x^6", epsilon="0.016"),
    ),
    "cosine at the centre": (
        "decrease",
        lambda e: asymptotic(
            {"x": f"x*(cos(x) - 1 + {e}) + y", "y": "-x - y"}, phi="x^4 + y^2", epsilon="0.9"
        ),
    ),
    "several angles": (
        "decrease",
        lambda e: asymptotic(
            {"x": f"x*(cos(x) - 1 + {e}) + sin(y)*cos(x*y)", "y": "-sin(x)*cos(x*y) - y"},
            phi="x^4 + y^2",
            epsilon="0.3",
        ),
    ),
    "sine at the edge": (  # 2 sin(1) = 1.6829419696157930133050046432605979992...
        "decrease",
        lambda e: asymptotic(PENDULUM, epsilon=f"1.68294196961579301330500464326 + {e}"),
    ),
    "sine of a constant": (  # 2 cos(1) = 1.0806046117362794348018732148859532074...
        "decrease",
        lambda e: asymptotic({"x": "-cos(1)*x"}, epsilon=f"1.080604611736279434801873214885 + {e}"),
    ),
    "quotient": (
        "decrease",
        lambda e: asymptotic({"x": "y - x/(1 + x^2)", "y": "-x - y"}, epsilon=f"1 + {e}"),
    ),
    "negative divisor": ("decrease", lambda e: asymptotic({"x": "x/(x - 3)"}, epsilon=f"1/2 + {e}")),
    "nested quotient": (
        "decrease",
        lambda e: asymptotic({"x": "-x/(1 + 1/(1 + x^2))", "y": "-y"}, epsilon=f"1 + {e}"),
    ),
    "divisor with a double root": (
        "defined",
        lambda e: asymptotic({"x": f"-x/((2*x^2 - 1)^2 + 1e-30 - {e})"}, epsilon="1/2"),
    ),
    "divisor that vanishes at one point": (
        "defined",
        lambda e: asymptotic(
            {"x": f"-x/((3*x - 1)^2 + (7*y - 2)^2 + 1e-30 - {e})", "y": "-y"}, epsilon="1e-2"
        ),
    ),
    "pole just outside": (
        "defined",
        lambda e: asymptotic({"x": f"-x/(5 + 1e-31 - {e} - 3*x - 4*y)", "y": "-y"}, epsilon="1/10"),
    ),
    "pole of a secant": (  # pi/2 = 1.5707963267948966192313216916397514420...
        "defined",
        lambda e: asymptotic(
            {"x": "-x/cos(x)"}, reach="2", level=f"(1.570796326794896619231321691639 + {e})^2"
        ),
    ),
    "ellipsoid in a ball": (
        "target",
        lambda e: region(
            "xyz", V="x^2 + y^2 + z^2 + (3*x - y + 5*z)^2/7", level="8", target_level=f"4 + {e}"
        ),
    ),
    "ball in a box": ("target", lambda e: region(NINE, target_level=f"1 + {e}", target=["-1", "2"])),
    "ball in a ball": ("target", lambda e: region(NINE, target_level=f"1 + {e}", target="1")),
    "initial ball reaches the level": ("initial", lambda e: region(NINE, initial=f"2 - 1e-30 + {e}")),
    "initial ball reaches an ellipsoid": (
        "initial",
        lambda e: region("xy", V="x^2 + y^2 + (3*x + 4*y)^2/25", level=f"2 + 1e-30 - {e}"),
    ),
    "initial box reaches the level": (
        "initial",
        lambda e: region(NINE, initial=["-1/2", f"2/3 - 1e-30 + {e}"]),
    ),
    "quartic level set in a ball": (
        "target",
        lambda e: region("xy", V="x^2 + y^2 + x^4", target_level=f"1 + {e}", target="1"),
    ),
}


@pytest.mark.parametrize("name", TIGHT)
def test_a_claim_with_no_margin_is_valid(name):
    report = check(TIGHT[name][1]("0"))
    assert report.verdict is Verdict.VALID, report.text


@pytest.mark.parametrize("name", TIGHT)
def test_a_miss_of_1e_30_is_found(name):
    obligation, make = TIGHT[name]
    report = check(make("1e-30"))
    assert obligation in report.failed, report.text
    assert any(finding.counterexample for finding in report.findings if finding.obligation == obligation)


@pytest.mark.parametrize(("epsilon", "failed"), [("1/200", []), ("1/2", ["decrease"])])
def test_nine_rooms_need_a_mix_of_modes(epsilon, failed):
    report = check(heated_rooms(9, epsilon))
    assert (report.failed, report.exit_code) == (failed, len(failed))


@pytest.mark.parametrize(("weight", "failed"), [("1/100", []), ("1/2", ["positive"])])
def test_a_skew_quadratic_in_nine_states(weight, failed):
    decay = {x: f"-{x}" for x in NINE}
    report = check(
        asymptotic(decay, V=SKEW, level="1/100", alpha=f"{weight}*({squares(NINE)})", epsilon="1/50")
    )
    assert (report.failed, report.exit_code) == (failed, len(failed))


@pytest.mark.parametrize(("epsilon", "failed"), [("0.07", []), ("0.08", ["decrease"])])
def test_a_wide_angle(epsilon, failed):
    """x + 4 sin x is least against x near x = 4.49, where the ratio is 0.131; here the angle runs to 20."""
    dynamics = {"x": "-x - 4*sin(x)", "y": "-y"}
    report = check(asymptotic(dynamics, reach="20", level="400", epsilon=f"3.5*{epsilon}"))
    assert (report.failed, report.exit_code) == (failed, len(failed))


@pytest.mark.parametrize(("epsilon", "failed"), [("0.98", []), ("1.02", ["decrease"])])
def test_a_thin_slanted_basin_far_inside_the_domain(epsilon, failed):
    """In u = 1000 (x - 0.97 y) and y, V' = -2 V + 2 u^2 y, and 2 u^2 y / V peaks at 1 when V = 27/16."""
    u = "(1000*(x - 0.97*y))"
    dynamics = {"x": f"-x + {u}*y/1000", "y": "-y"}
    V = f"{u}^2 + y^2"
    claim = asymptotic(
        dynamics, V=V, phi=V, alpha="(x^2 + y^2)/9", level="27/16", epsilon=epsilon, reach="1e6"
    )
    report = check(claim, engine="interval")
    assert (report.failed, report.exit_code) == (failed, len(failed))


def test_inputs_that_tie_along_a_slanted_line_at_a_degenerate_centre():
    dynamics = {"x": "-2*x^3", "y": "-2*y^3 + (1 - cos(y))/2 + y^2/2 + u"}
    V = "x^2 + y^2 + (3*x - 5*y)^2"
    claim = asymptotic(dynamics, V=V, level="1/100", phi="x^6 + y^4", inputs=["-1", "1"])
    assert check(claim).verdict is Verdict.VALID


@pytest.mark.parametrize(
    ("bound", "epsilon", "failed"),
    [("1.21", "1.4", []), ("1.19", "1.4", ["decrease"]), ("9", "2.01", ["decrease"])],
)
def test_a_bounded_input_in_nine_states(bound, epsilon, failed):
    """Along s = (3 x0 + 4 x1)/5, s' = s/2 + u. Across it all decays at rate 1. The edge needs u = 1.2."""
    s = "(3*x0 + 4*x1)/5"
    dynamics = {x: f"-{x}" for x in NINE} | {f"x{i}": f"-x{i} + {3 + i}/5*(3/2*{s} + u)" for i in (0, 1)}
    report = check(asymptotic(dynamics, epsilon=epsilon, inputs=[f"-{bound}", bound]), engine="interval")
    assert (report.failed, report.exit_code) == (failed, len(failed))


def test_a_claim_with_no_action_fails_its_form_and_decrease():
    claim = asymptotic(SINK)
    claim["claim"]["actions"] = []
    assert check(claim).failed == ["form", "decrease"]


def test_a_divisor_that_is_zero_at_an_input_fails_defined():
    assert "defined" in check(asymptotic({"x": "-x/u"}, inputs=["0", "1"])).failed
