"""Each rule: what it concludes, and a near miss for each of its conditions."""

# The tables in the classes are never changed.
# ruff: noqa: RUF012

import math
import random

import mpmath
import pytest
from flint import fmpq

from clfcheck.aids import grams
from clfcheck.core.errors import Rejected, Unreadable
from clfcheck.core.rules import Replay
from tests.clfcheck.core.support import facts_of, model_for

PLANE = {"x": "0", "y": "0"}
# z2, z3 = sin, cos of x;  z4, z5 = sin, cos of 2;  z6 = 1/x.
WAVES = {"x": "sin(x) + sin(2) + 1/x"}
TINY = fmpq(1, 10**30)


def apply(step, known, dynamics=PLANE, center=None):
    """The new facts after one step, or None for a contradiction."""
    replay = Replay(model_for(dynamics, center))
    facts = facts_of(replay, known)
    is_closed = replay.apply(step, facts, 1)
    return None if is_closed else {name: fact for name, fact in facts.items() if name not in known}


def stated(statements, dynamics=PLANE):
    return facts_of(Replay(model_for(dynamics)), statements)


def weighted(*facts, weight="1"):
    return {"facts": list(facts), "weight": weight}


def squares(*terms, basis=(), rows=None, **more):
    remainder = {"basis": list(basis)} | ({"rows": rows} if rows else {})
    return {"rule": "squares", "terms": list(terms), "remainder": remainder, **more}


class TestProof:
    CLOSE = squares(weighted("false"))
    NAME = {"rule": "sum", "name": "one", "terms": [weighted()]}

    def refute(self, steps):
        replay = Replay(model_for(PLANE))
        facts = facts_of(replay, {"false": "0 > 0"})
        replay.refute(facts, steps)
        return facts

    def test_a_proof_leaves_the_facts_it_was_given_unchanged(self):
        assert list(self.refute([self.NAME, self.CLOSE])) == ["false"]

    @pytest.mark.parametrize(
        ("steps", "message"),
        [
            ([], "stops before"),
            ([NAME], "stops before"),
            ([CLOSE, NAME], "step 1 ends the proof"),
            ([NAME, squares(weighted("true"))], r"step 2 \(squares\): no fact is named 'true'"),
            ([squares(weighted("false"), basis=["z3"])], "unknown name 'z3'"),
        ],
    )
    def test_rejected(self, steps, message):
        with pytest.raises(Rejected, match=message):
            self.refute(steps)

    @pytest.mark.parametrize(
        ("steps", "message"),
        [
            (CLOSE, "expected a list"),
            (["squares"], "expected a table"),
            ([NAME, {"rule": "square"}], r"\[1\]: unknown rule 'square'; did you mean 'squares'"),
            ([CLOSE | {"trust": "me"}], "unknown key 'trust'"),
            ([{"rule": "squares", "terms": []}], "'remainder' is missing"),
            ([squares(weighted("false"), basis=["sin(z1)"])], "must be a polynomial"),
            ([squares(weighted("false"), basis=["1/z1"])], "must be a polynomial"),
        ],
    )
    def test_unreadable(self, steps, message):
        with pytest.raises(Unreadable, match=message):
            self.refute(steps)


class TestSum:
    KNOWN = {"p": "z1 > 0", "q": "z2 + 1 > 0", "n": "z2 >= 0", "e": "z1 - z2 = 0"}

    def total(self, *terms):
        return apply({"rule": "sum", "name": "s", "terms": list(terms)}, self.KNOWN)

    @pytest.mark.parametrize(
        ("terms", "conclusion"),
        [
            ([], "0 >= 0"),
            ([weighted(weight="1e-30")], "1e-30 > 0"),
            ([weighted("p", "q", weight="2/3")], "2/3*z1*(z2 + 1) > 0"),
            ([weighted("p", "n")], "z1*z2 >= 0"),
            ([weighted("p", "e")], "z1*(z1 - z2) >= 0"),
            ([weighted("p"), weighted("n")], "z1 + z2 > 0"),
            ([weighted("n"), weighted("n"), weighted("p")], "z1 + 2*z2 > 0"),
            ([{"facts": ["p", "e"], "times": "-z2"}], "-z2*z1*(z1 - z2) >= 0"),
            ([{"facts": ["p"], "gram": {"basis": ["1", "z2"], "rows": ["1", "-1 1"]}}], "z1*(1 - z2)^2 >= 0"),
            ([{"facts": [], "gram": {"basis": ["z1"], "rows": ["-3/2"], "unit": "-1/3"}}], "z1^2/2 >= 0"),
            ([{"facts": [], "gram": {"basis": ["z1", "z1"], "rows": ["1", "-1 1"]}}], "0 >= 0"),
            ([{"facts": ["p"], "gram": {"basis": ["1"]}}], "0 >= 0"),
            ([{"facts": [], "gram": {"basis": ["1"], "rows": ["3"], "unit": "2"}}], "6 >= 0"),
            ([{"facts": [], "gram": {"basis": ["1"], "rows": ["-3"], "unit": "0"}}], "0 >= 0"),
        ],
    )
    def test_concludes(self, terms, conclusion):
        assert self.total(*terms) == stated({"s": conclusion})

    def test_products_of_monomials_are_never_confused(self):
        basis = ["1", "z1", "z2", "z1^2", "z1*z2", "z2^2", "z1^3", "z2^3"]
        rows = [" ".join("1" * (i + 1)) for i in range(len(basis))]
        found = self.total({"facts": [], "gram": {"basis": basis, "rows": rows}})
        assert found == stated({"s": f"({' + '.join(basis)})^2 >= 0"})

    @pytest.mark.parametrize(
        ("term", "message"),
        [
            (weighted("p", weight="0"), "weight must be positive"),
            (weighted("p", weight="-1e-30"), "weight must be positive"),
            ({"facts": ["p", "n"], "times": "1"}, "only an equation"),
            ({"facts": [], "times": "1"}, "only an equation"),
            ({"facts": [], "gram": {"basis": ["1"], "rows": [str(-TINY)]}}, "not positive semidefinite"),
            ({"facts": [], "gram": {"basis": ["1"], "rows": ["-1"], "unit": "2"}}, "not positive semi"),
            ({"facts": [], "gram": {"basis": ["1"], "rows": ["1"], "unit": "-1"}}, "not positive semi"),
            ({"facts": [], "gram": {"basis": ["1", "z1"], "rows": ["1", f"1 {1 - TINY}"]}}, "not positive"),
            ({"facts": [], "gram": {"basis": ["1", "z1"], "rows": ["0", f"{TINY} 1"]}}, "not positive semi"),
            ({"facts": [], "gram": {"basis": ["1 + z1"], "rows": ["1"]}}, "must consist of monomials"),
            ({"facts": [], "gram": {"basis": ["1", "-z1"]}}, "must consist of monomials"),
            ({"facts": [], "gram": {"basis": ["0"]}}, "must consist of monomials"),
        ],
    )
    def test_rejected(self, term, message):
        with pytest.raises(Rejected, match=message):
            self.total(term)

    @pytest.mark.parametrize(
        ("term", "message"),
        [
            ({"facts": ["p"]}, "exactly one of"),
            ({"facts": ["e"], "weight": "1", "times": "-1"}, "exactly one of"),
            ({"facts": [], "gram": {"basis": ["1", "z1"], "rows": ["1"]}}, "a list of 2"),
            ({"facts": [], "gram": {"basis": ["1", "z1"], "rows": ["1 0", "0 1"]}}, "a list of 1"),
            ({"facts": [], "gram": {"basis": ["1", "z1"], "rows": ["1", "0 1 1"]}}, "a list of 2"),
            ({"facts": [], "gram": {"basis": ["1"], "rows": ["1/0"]}}, "neither a whole number"),
            ({"facts": [], "gram": {"basis": ["1", "z1"], "rows": ["1", "0 x"]}}, "neither a whole number"),
            ({"facts": [], "gram": {"basis": ["1"], "rows": ["0.5"]}}, "neither a whole number"),
        ],
    )
    def test_unreadable(self, term, message):
        with pytest.raises(Unreadable, match=message):
            self.total(term)


class TestLemma:
    def lemma(self, positive, steps):
        return apply({"rule": "lemma", "name": "l", "positive": positive, "proof": steps}, {"a": "z1 >= 0"})

    def test_concludes_only_the_lemma(self):
        proof = [squares(weighted("a"), weighted("contrary"), weighted(weight="1e-30"))]
        assert self.lemma("z1 + 1e-30", proof) == stated({"l": "z1 + 1e-30 > 0"})

    def test_the_contrary_is_not_strict(self):
        with pytest.raises(Rejected, match="no term is strictly positive"):
            self.lemma("z1", [squares(weighted("a"), weighted("contrary"))])

    def test_the_lemma_is_not_known_in_its_own_proof(self):
        with pytest.raises(Rejected, match="no fact is named 'l'"):
            self.lemma("z2", [squares(weighted("l"), weighted("contrary"))])

    def test_needs_a_proof(self):
        with pytest.raises(Rejected, match="stops before"):
            self.lemma("1", [])


class TestOffCenter:
    STEP = {"rule": "off_center", "name": "away", "fact": "a"}

    @pytest.mark.parametrize("fact", ["z1 - 2 > 0", "z1 - 2 - 1e-30 >= 0", "z2 + 1e-30 = 0", "z2 - 1 = 0"])
    def test_concludes(self, fact):
        found = apply(self.STEP, {"a": fact}, center={"x": "2"})
        assert found == stated({"away": "(z1 - 2)^2 + z2^2 > 0"})

    @pytest.mark.parametrize("fact", ["z1 - 2 + 1e-30 > 0", "z1 - 2 >= 0", "z1 >= 0", "z1 + z2 - 2 = 0"])
    def test_a_fact_that_holds_at_the_centre(self, fact):
        with pytest.raises(Rejected, match="does not exclude the centre"):
            apply(self.STEP, {"a": fact}, center={"x": "2"})

    def test_atoms_are_not_taken_for_zero(self):
        assert apply(self.STEP, {"a": "z1*z3 > 0"}, WAVES) == stated({"away": "z1^2 > 0"}, WAVES)
        with pytest.raises(Rejected, match="does not exclude the centre"):
            apply(self.STEP, {"a": "z3 - 1/2 > 0"}, WAVES)


class TestTaylor:
    def enclose(self, order, low, radius=None, within=None, atom=None):
        step = {"rule": "taylor", "name": "t", "order": str(order), "low": str(low)}
        step["atom"] = atom or ("z2" if order % 2 else "z3")
        if radius is None:
            return apply(step, {}, WAVES)
        step |= {"radius": str(radius), "within": "near"}
        return apply(step, {"near": within or f"({radius})^2 - z1^2 >= 0"}, WAVES)

    @staticmethod
    def series(order, radius):
        return sum((-(radius**2)) ** j / math.factorial(order + 2 * j) for j in range(12))

    @pytest.mark.parametrize(
        ("order", "low", "upper", "lower", "even"),
        [
            (0, "-1", "1 - z3", "z3 + 1", "1"),
            (1, "-1", "z1 - z2", "z2 + z1", "z1"),
            (2, "-2/3", "z1^2/2 - (1 - z3)", "1 - z3 + 2/3*z1^2", "1"),
            (3, "-1/6", "z1^3/6 - (z1 - z2)", "z1 - z2 + z1^3/6", "z1"),
        ],
    )
    def test_concludes(self, order, low, upper, lower, even):
        expected = {
            "t": f"({upper})*({lower})",
            "t.upper": f"{even}*({upper})",
            "t.lower": f"{even}*({lower})",
        }
        assert self.enclose(order, low) == stated({k: f"{p} >= 0" for k, p in expected.items()}, WAVES)

    @pytest.mark.parametrize("order", [0, 1, 2, 3, 4, 5, 6, 7, 12, 39, 40])
    @pytest.mark.parametrize("radius", [None, fmpq(1, 10), fmpq(314, 100)])
    def test_the_tightest_enclosure_holds_for_mpmath(self, order, radius):
        low = self.series(order, radius) if radius else fmpq(-1, math.factorial(order))
        facts, rng = self.enclose(order, low, radius), random.Random(order)
        with pytest.raises(Rejected, match="'low' is above"):
            self.enclose(order, low + TINY**5, radius)
        with mpmath.workdps(400):
            reach = mpmath.mpf(int(radius.p)) / int(radius.q) if radius else mpmath.mpf(30)
            for angle in [reach, -reach, *(reach * rng.uniform(-1, 1) for _ in range(4))]:
                values = (angle, mpmath.sin(angle), mpmath.cos(angle), 0, 0, 0)
                point = [fmpq(int(value * 10**350), 10**350) for value in values]
                assert all(fact.poly(*point) > 0 for fact in facts.values())

    @pytest.mark.parametrize(
        ("arguments", "message"),
        [
            ({"order": 2, "atom": "z2"}, "odd for a sine"),
            ({"order": 1, "atom": "z3"}, "even for a cosine"),
            ({"order": "1/2", "atom": "z2"}, "the order must"),
            ({"order": -1}, "the order must"),
            ({"order": 41}, "at most 40"),
            ({"order": 1, "atom": "z1"}, "no sine or cosine"),
            ({"order": 0, "atom": "z6"}, "no sine or cosine"),
            ({"order": 0, "atom": "z7"}, "no sine or cosine"),
            ({"order": 1, "radius": fmpq(314, 100) + TINY}, "at most 3.14"),
            ({"order": 1, "radius": -7}, "at most 3.14"),
            ({"order": 1, "radius": 1, "within": "1 + 1e-30 - z1^2 >= 0"}, "'within' must name"),
            ({"order": 1, "radius": 1, "within": "1 - z1 >= 0"}, "'within' must name"),
            ({"order": 1, "radius": 1, "within": "1 - z2^2 >= 0"}, "'within' must name"),
        ],
    )
    def test_rejected(self, arguments, message):
        with pytest.raises(Rejected, match=message):
            self.enclose(low=-1, **arguments)

    def test_a_radius_needs_its_fact(self):
        step = {"rule": "taylor", "name": "t", "atom": "z2", "order": "1", "low": "1/2", "radius": "1"}
        with pytest.raises(Rejected, match="no fact is named"):
            apply(step, {}, WAVES)


class TestConstant:
    def enclose(self, atom, low, high):
        return apply(
            {"rule": "constant", "name": "c", "atom": atom, "low": str(low), "high": str(high)}, {}, WAVES
        )

    @pytest.mark.parametrize(("atom", "function"), [("z4", mpmath.sin), ("z5", mpmath.cos)])
    def test_decides_to_thirty_digits(self, atom, function):
        with mpmath.workdps(60):
            below = int(mpmath.floor(function(2) * 10**30)) * TINY
        expected = f"({below + TINY} - {atom})*({atom} - {below}) >= 0"
        assert self.enclose(atom, below, below + TINY) == stated({"c": expected}, WAVES)
        for low, high in [(below + TINY, 1), (-1, below), (below + TINY, below)]:
            with pytest.raises(Rejected, match="not between the bounds"):
                self.enclose(atom, low, high)

    def test_an_angle_that_varies(self):
        with pytest.raises(Rejected, match="not constant"):
            self.enclose("z2", "-1/2", "1/2")


class TestLeast:
    KNOWN = {"a": "z1 > 0", "b": "z2 > 0", "low": "z1 - z2 > 0", "high": "z2 - z1 > 0"}
    FIRST, SECOND = (
        [squares(weighted(gap), weighted(name))] for gap, name in [("gap2", "low"), ("gap1", "high")]
    )

    def test_each_case_knows_its_gaps(self):
        step = {"rule": "least", "facts": ["a", "b"], "cases": [self.FIRST, self.SECOND]}
        assert apply(step, self.KNOWN) is None

    @pytest.mark.parametrize(
        ("facts", "cases", "message"),
        [
            ([], [], "at least one"),
            (["a", "b"], [FIRST], "one case for each fact"),
            (["a"], [FIRST, SECOND], "one case for each fact"),
            (["a", "b"], [FIRST, FIRST], "the identity is off"),
            (["a", "b"], [SECOND, SECOND], "the identity is off"),
            (["a", "b"], [FIRST, []], "stops before"),
            (["a"], [[squares(weighted("gap1"))]], "no term is strictly positive"),
        ],
    )
    def test_rejected(self, facts, cases, message):
        with pytest.raises(Rejected, match=message):
            apply({"rule": "least", "facts": facts, "cases": cases}, self.KNOWN)


class TestSquares:
    def test_the_remainder_is_fitted(self):
        step = squares(weighted("a"), basis=["1", "z1", "z2"])
        assert apply(step, {"a": "-(z1 - 3*z2 + 1/7)^2 > 0"}) is None

    def test_the_last_entry_of_a_monomial_takes_its_shortfall(self):
        # z1^2 is both z1*z1 and 1*z1^2, and the second comes later: only z1*z1 keeps its written value.
        known, basis = {"a": "-(1 + z1^2)^2 - 4*z1^2 > 0"}, ["1", "z1", "z1^2"]
        assert apply(squares(weighted("a"), basis=basis, rows=["9", "9 4", "9 9 9"]), known) is None
        with pytest.raises(Rejected, match="not positive semidefinite"):
            apply(squares(weighted("a"), basis=basis, rows=["1", "0 3", "1 0 1"]), known)

    @pytest.mark.parametrize(
        ("fact", "basis", "message"),
        [
            ("-z1^2 >= 0", ["z1"], "no term is strictly positive"),
            ("-z1^2 = 0", ["z1"], "no term is strictly positive"),
            ("1e-30 - z1^2 > 0", ["1", "z1"], "not positive semidefinite"),
            ("1e-30*z1 - z1^2 > 0", ["1", "z1"], "not positive semidefinite"),
            ("1e-30*z1*z2 - (z1 - z2)^2 > 0", ["z1", "z2"], "not positive semidefinite"),
            ("1e-30 - z1^2 > 0", ["z1"], "off in the monomial 1"),
            ("1e-30*z2 - z1^2 > 0", ["z1"], "off in the monomial z2"),
            ("1e-30*z2^3 - z1^2 > 0", ["1", "z1"], r"off in the monomial z2\^3"),
            ("z1 > 0", [], "off in the monomial z1"),
        ],
    )
    def test_rejected(self, fact, basis, message):
        with pytest.raises(Rejected, match=message):
            apply(squares(weighted("a"), basis=basis), {"a": fact})

    def test_the_identity_is_checked_whatever_the_fitting_does(self, monkeypatch):
        monkeypatch.setattr(grams, "_fitted", lambda lower, *_: lower)
        step = squares(weighted("a"), basis=["z1"], rows=["1"])
        assert apply(step, {"a": "-z1^2 > 0"}) is None
        with pytest.raises(Rejected, match="the identity does not hold"):
            apply(step, {"a": "1e-30 - z1^2 > 0"})

    def test_a_frame_writes_old_variables_in_new_ones(self):
        step = squares(weighted("a"), basis=["z1"], frame=["z1 + 2*z2 + 3", "z2"])
        assert apply(step, {"a": "-(z1 - 2*z2 - 3)^2 > 0", "unused": "z1 >= 0"}) is None
        with pytest.raises(Rejected, match="no term is strictly positive"):
            apply(step, {"a": "-(z1 - 2*z2 - 3)^2 >= 0"})

    @pytest.mark.parametrize(
        ("frame", "message"),
        [
            (["z1 + z2", "z1 + z2"], "not invertible"),
            (["1", "1"], "not invertible"),
            (["z1"], "one entry for each"),
            (["z1", "z1", "z2"], "one entry for each"),
            (["z1", "z2 + 1e-30*z2^2"], "must be affine"),
        ],
    )
    def test_a_frame_that_loses_points(self, frame, message):
        with pytest.raises(Rejected, match=message):
            apply(squares(weighted("a"), frame=frame), {"a": "z1 - z2 > 0"})


class TestEllipsoid:
    STEP = {"rule": "ellipsoid", "inside": "in", "beyond": "out"}
    # On this ellipse, 3*z1 + 11*z2 reaches 3*(1/3) + 11*2 + 5*(1/7) and no more.
    ELLIPSE, TOUCH = "1/49 - (z1 - 1/3 + z2 - 2)^2 - 4*(z2 - 2)^2", "3*z1 + 11*z2 - 23 - 5/7"

    @pytest.mark.parametrize(
        ("inside", "beyond"),
        [
            (f"{ELLIPSE} >= 0", f"{TOUCH} - 1e-30 >= 0"),
            (f"{ELLIPSE} >= 0", f"{TOUCH} - 1e-90 = 0"),
            (f"{ELLIPSE} > 0", f"{TOUCH} >= 0"),
            (f"{ELLIPSE} >= 0", f"{TOUCH} > 0"),
            (f"{ELLIPSE} >= 0", "-1 >= 0"),
            ("-1 - z1^2 - z2^2 >= 0", "z1 - 1 >= 0"),
        ],
    )
    def test_refutes(self, inside, beyond):
        assert apply(self.STEP, {"in": inside, "out": beyond}) is None

    @pytest.mark.parametrize(
        ("inside", "beyond", "message"),
        [
            (f"{ELLIPSE} >= 0", f"{TOUCH} >= 0", "reaches the half-space"),
            (f"{ELLIPSE} = 0", f"{TOUCH} = 0", "reaches the half-space"),
            ("4 - z1^2 - z2^2 >= 0", "z1 - 2 >= 0", "reaches the half-space"),
            (f"{ELLIPSE} > 0", f"{TOUCH} + 1e-30 > 0", "reaches the half-space"),
            (f"{ELLIPSE} + 1e-90 > 0", f"{TOUCH} > 0", "reaches the half-space"),
            ("9 - z1^2 - z2^2 > 0", "z1 - 2 > 0", "reaches the half-space"),
            ("1 - (z1 + z2)^2 - 1e-90*z2^2 > 0", "z2 - 1e44 > 0", "reaches the half-space"),
            (f"{ELLIPSE} > 0", "z1 + 9 > 0", "the middle of the ellipsoid"),
            ("1e-9 - z1^2 - z2^2 > 0", "z1 + 1/2 > 0", "the middle of the ellipsoid"),
            (f"{ELLIPSE} > 0", "0 >= 0", "the middle of the ellipsoid"),
            ("1 - z1^2 > 0", "z2 - 9 > 0", "no ellipsoid"),
            ("1 - z1^2 + 1e-30*z2^2 > 0", "z1 - 9 > 0", "no ellipsoid"),
            ("1 + z1^2 + z2^2 > 0", "z1 - 9 > 0", "no ellipsoid"),
            (f"{ELLIPSE} + 1e-30*z1^3 > 0", "z1 - 9 > 0", "must be affine"),
            (f"{ELLIPSE} > 0", "z1 - 9 + 1e-30*z1^2 > 0", "must be affine"),
        ],
    )
    def test_rejected(self, inside, beyond, message):
        with pytest.raises(Rejected, match=message):
            apply(self.STEP, {"in": inside, "out": beyond})

    @pytest.mark.parametrize(
        ("inside", "beyond", "message"),
        [("1 - z1^2 + 99*z2", "z1 - 2", "the states only"), ("1 - z1^2", "z1 - 2 + z2", "must be affine")],
    )
    def test_atoms(self, inside, beyond, message):
        with pytest.raises(Rejected, match=message):
            apply(self.STEP, {"in": f"{inside} >= 0", "out": f"{beyond} >= 0"}, WAVES)

    @pytest.mark.parametrize("larger", ["5 - z1^2 - z2^2", "1 - z1^2/5 - z2^2", "1 + 3*z1 - z1^2 - z2^2"])
    def test_an_earlier_ellipsoid_does_not_stand_in_for_a_later_one(self, larger):
        replay = Replay(model_for(PLANE))
        replay.refute(facts_of(replay, {"in": "1 - z1^2 - z2^2 >= 0", "out": "z1 - 2 >= 0"}), [self.STEP])
        with pytest.raises(Rejected, match="reaches the half-space"):
            replay.refute(facts_of(replay, {"in": f"{larger} >= 0", "out": "z1 - 2 >= 0"}), [self.STEP])


@pytest.mark.parametrize(("state", "order"), [("z1", "1"), ("z2", "0")])
def test_a_state_is_never_taken_for_the_sine_or_cosine_that_comes_last(state, order):
    step = {"rule": "taylor", "name": "new", "atom": state, "order": order, "low": "-1"}
    with pytest.raises(Rejected, match="no sine or cosine"):
        apply(step, {}, {"x": "sin(x)", "y": "0"})
