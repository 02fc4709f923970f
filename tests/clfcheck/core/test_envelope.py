"""The envelope of a polynomial, and its use in the `squares` rule."""

import random
from itertools import product

import pytest
from flint import fmpq

from clfcheck.core.algebra import Polynomials, ring_of
from clfcheck.core.envelope import envelope
from clfcheck.core.errors import PastLimit, Rejected, Unreadable
from clfcheck.core.limits import Budget
from clfcheck.core.rules import Replay
from tests.clfcheck.core.support import ABSENT, changed, facts_of, model_for

RADII = {0: fmpq(2), 1: fmpq(1, 3)}  # z3 has no bound.


def polynomial(text):
    algebra = Polynomials(3, Budget())
    return algebra.read(text, algebra.variables)


@pytest.mark.parametrize(
    ("text", "degree", "idle", "expected"),
    [
        ("0", 2, [], "0"),
        ("1 - z1 + z1*z2", 2, [], "1 - z1 + z1*z2"),
        ("1 - z1 + z1*z2", 1, [], "1 - z1 + z1^2/12 + 3*z2^2"),
        ("1 - z1 + z2", -1, [], "1 - z1 + z2"),
        ("z1^3", 2, [], "2*z1^2"),
        ("z1^3", fmpq(5, 2), [], "2*z1^2"),
        ("-z1^3", 2, [], "2*z1^2"),
        ("z1^4/5", 3, [], "4/5*z1^2"),
        ("z1^3 - z1^5", 2, [], "10*z1^2"),
        ("-z1^4/2 - z1^2*z2^2", 2, [], "0"),
        ("-z1^3*z2", 2, [], "z1^2/2 + 6*z2^2"),
        ("-z1^2*z2", 2, [], "2/9*z1^2 + 4*z2^2"),
        ("-z1^2*z2", 2, [1], "z1^2/3"),
        ("z1^2*z2", 2, [0], "z1^2*z2"),
        ("-z1^4", 2, [0], "-z1^4"),
        ("z1^2*z3 - z3^4", 2, [], "z1^2*z3 - z3^4"),
        ("z1^2*z3", 2, [2], "z1^2*z3"),
    ],
)
def test_each_kind_of_term(text, degree, idle, expected):
    assert envelope(polynomial(text), degree, RADII, idle, Budget()) == polynomial(expected)


@pytest.mark.parametrize("seed", range(40))
def test_the_envelope_is_at_least_the_polynomial_on_the_box(seed):
    generator = random.Random(seed)
    reach = [fmpq(generator.randint(1, 30), 10) for _ in range(3)]
    radii = {i: radius for i, radius in enumerate(reach) if generator.random() < 0.9}
    idle = [i for i in range(3) if generator.random() < 0.3]
    shares = [*product((-1, 0, 1), repeat=3)]
    shares += [
        [fmpq(generator.randint(-99, 99), generator.choice((100, 9999))) for _ in reach] for _ in shares
    ]
    for count in (1, 1, 1, 2, 6):  # In a long sum, the slack of one term could hide the fault of another.
        terms = [tuple(generator.randint(0, 4) for _ in reach) for _ in range(count)]
        poly = ring_of(3).from_dict({powers: fmpq(generator.randint(-9, 9), 4) for powers in terms})
        gap = envelope(poly, generator.randint(0, 4), radii, idle, Budget()) - poly
        for share in shares:
            assert gap(*(reach[i] * share[i] * (1 if i in radii else 100) for i in range(3))) >= 0


def test_the_cost_is_admitted_first():
    with pytest.raises(PastLimit, match="limit on number size"):
        envelope(polynomial("z1^100"), 2, {0: fmpq(10) ** 1000}, [], Budget())
    budget = Budget()
    with pytest.raises(PastLimit, match=r"limit on (work|memory)"):
        for _ in range(10_000):
            envelope(ring_of(500).constant(0), 2, {}, [], budget)


def test_a_radius_that_is_not_needed_costs_nothing():
    radii = {0: fmpq(2), 1: fmpq(10) ** 5000}
    assert envelope(polynomial("z1^9"), 2, radii, [], Budget()) == polynomial("128*z1^2")


# Where |z1| <= 2 and |z2| <= 3, z1^2 z2 - z1^3 <= 5 z1^2, with equality at (-2, 3).
KNOWN = {"f": "z1^2*z2 - z1^3 - 5*z1^2 > 0", "a": "4 - z1^2 >= 0", "b": "9 - z2^2 >= 0"}
STEP = {
    "rule": "squares",
    "terms": [{"facts": ["f"], "weight": "1"}],
    "remainder": {"basis": ["z1"]},
    "envelope": {
        "degrees": {"f": "2"},
        "bounds": [
            {"variable": "z1", "radius": "2", "within": "a"},
            {"variable": "z2", "radius": "3", "within": "b"},
        ],
        "idle": ["z2"],
    },
}
FIRST = "envelope.bounds.0"
FRAMED = {"frame": ["z1/2 + 1", "z2"]}
MOVED = {"f": "4*(z1 - 1)^2*(z2 - 2*(z1 - 1) - 5) > 0", "a": "4 - 4*(z1 - 1)^2 >= 0"}


def closes(changes, known):
    replay = Replay(model_for({"x": "0", "y": "0"}))
    facts = facts_of(replay, KNOWN | known)
    is_closed = replay.apply(changed(STEP, changes), facts, 1)
    assert facts == facts_of(replay, KNOWN | known)
    return is_closed


@pytest.mark.parametrize(
    ("changes", "known"),
    [
        ({}, {}),
        ({}, {"a": "4 - z1^2 > 0", "b": "9 - z2^2 = 0"}),
        ({"envelope.idle": ABSENT}, {"f": "z1^3 - 2*z1^2 > 0"}),
        ({f"{FIRST}.radius": "1/2"}, {"f": "z1^3 - z1^2/2 > 0", "a": "1/4 - z1^2 >= 0"}),
        ({"envelope.degrees": {"a": "0", "f": "2"}}, {}),
        ({"envelope.degrees": {}}, {"f": "-z1^2 > 0"}),
        (FRAMED, MOVED),
        (FRAMED | {"envelope.degrees.unused": "2"}, MOVED | {"unused": "z1 >= 0"}),
    ],
)
def test_accepted(changes, known):
    assert closes(changes, known)


@pytest.mark.parametrize(
    ("changes", "known", "message"),
    [
        ({}, {"f": "z1^2*z2 - z1^3 - (5 - 1e-30)*z1^2 > 0"}, "not positive semidefinite"),
        ({}, {"f": "z1^2*z2 - z1^3 - 5*z1^2 >= 0"}, "no term is strictly positive"),
        ({}, {"f": "z1^2*z2 - z1^3 - 5*z1^2 = 0"}, "an equation has no envelope"),
        ({}, {"a": "4 + 1e-30 - z1^2 >= 0"}, "'within' must name"),
        ({}, {"a": "4 + 1e-30*z2 - z1^2 >= 0"}, "'within' must name"),
        ({}, {"b": "9 - z1^2 >= 0"}, "'within' must name"),
        ({f"{FIRST}.radius": "2 - 1e-30"}, {}, "'within' must name"),
        ({f"{FIRST}.radius": "2 + 1e-30"}, {"a": "(2 + 1e-30)^2 - z1^2 >= 0"}, "not positive semidefinite"),
        ({f"{FIRST}.radius": "-2"}, {}, "a positive radius"),
        ({f"{FIRST}.radius": "0"}, {"a": "-z1^2 >= 0"}, "a positive radius"),
        ({f"{FIRST}.within": "c"}, {}, "no fact is named 'c'"),
        ({f"{FIRST}.variable": "z3"}, {}, "no variable is named 'z3'"),
        ({"envelope.idle": ["z2", "x"]}, {}, "no variable is named 'x'"),
        ({"envelope.degrees.g": "2"}, {}, "no fact is named 'g'"),
        ({"envelope.degrees.f": "3"}, {}, "the identity is off"),
        ({"envelope.bounds.1": ABSENT}, {}, "the identity is off"),
        ({"envelope.idle": ["z1", "z2"]}, {}, "the identity is off"),
        ({"envelope": ABSENT}, {}, "the identity is off"),
        (FRAMED, {"f": MOVED["f"]}, "'within' must name"),  # The bound is on the old variable.
    ],
)
def test_rejected(changes, known, message):
    with pytest.raises(Rejected, match=message):
        closes(changes, known)


@pytest.mark.parametrize("frame", [{}, {"frame": ["z1", "z2"]}])
@pytest.mark.parametrize(
    "changes",
    [
        {"envelope": None},
        {"envelope.degrees": ABSENT},
        {"envelope.degrees": ["f"]},
        {"envelope.degrees.f": None},
        {"envelope.bounds": ABSENT},
        {"envelope.bounds": {}},
        {"envelope.idle": "z2"},
        {"envelope.idle": [["z2"]]},
        {"envelope.trust": "me"},
        {FIRST: "z1"},
        {f"{FIRST}.within": ABSENT},
        {f"{FIRST}.variable": ["z1"]},
    ],
)
def test_unreadable(changes, frame):
    with pytest.raises(Unreadable):
        closes(changes | frame, {})
