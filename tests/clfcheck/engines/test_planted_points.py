"""Random goals that fail only at, or very near, one planted point. No engine may say that they hold."""

import random
from itertools import islice

import mpmath
import pytest
from flint import fmpq

from clfcheck import Status
from clfcheck.core.goals import Comparison, Fact, Goal
from clfcheck.core.limits import Budget
from clfcheck.core.model import Model
from clfcheck.core.problem import read_problem
from clfcheck.engines import exact, interval
from clfcheck.engines.system import system_of

ATOMS = ["0", "0", "sin(x)", "cos(x - 2*y)", "sin(5*y)", "sin(x*y)", "1/(x - 7)", "1/(2 + cos(y))"]
TINY = fmpq(1, 10**30)
STEPS = 150


def value_at(poly, model, point):
    """Exact without atoms, and otherwise good to about 100 digits."""
    values = [*point, *[fmpq(0)] * len(model.atoms)]
    for index, (kind, argument) in enumerate(model.atoms, len(point)):
        inner = argument(*values)
        if kind == "reciprocal":
            values[index] = 1 / inner
            continue
        with mpmath.workdps(120):
            wave = getattr(mpmath, kind)(mpmath.mpf(int(inner.p)) / int(inner.q))
            values[index] = fmpq(int(wave * 10**110), 10**110)
    return poly(*values)


def planted(seed, is_false):
    """A goal and its model. The true twin of a false goal misses by 1e-30 at the one point of its set."""
    generator = random.Random(seed)
    pick, states = generator.choice, ["x", "y", "w"][: generator.choice([2, 2, 3])]
    box = [(fmpq(-generator.randint(0, 9), 3), fmpq(generator.randint(1, 9), 3)) for _ in states]
    center = [pick([fmpq(0), fmpq(0), high / 3]) for _, high in box]
    problem = {
        "states": states,
        "dynamics": {state: pick(ATOMS) if state == "x" else "0" for state in states},
        "domain": {state: list(map(str, ends)) for state, ends in zip(states, box, strict=True)},
        "goal": {"kind": "asymptotic", "center": dict(zip(states, map(str, center), strict=True))},
    }
    model = Model.build(read_problem(problem, Budget()), [("dynamics", {})], Budget())
    z, zero = model.ring.gens(), model.ring.constant(0)
    given, point, offsets = {}, [], []
    for i, ((low, high), c) in enumerate(zip(box, center, strict=True)):
        given |= {f"low{i}": Fact(z[i] - low), f"high{i}": Fact(high - z[i])}
        inside = low + (high - low) * fmpq(generator.randint(0, 97), 97)
        point.append(pick([low, high, c, c + fmpq(1, 10**9), inside, inside]))
        offsets.append(z[i] - c)
    gaps = [z[i] - x for i, x in enumerate(point)]
    slant = (gaps[0] + generator.randint(-3, 3) * gaps[1]) ** 2 * pick([0, 1000])
    radius = pick([0, TINY, fmpq(1, 100)]) if is_false else 0
    given["level"] = Fact(radius**2 - slant - sum(gap**2 for gap in gaps))
    factors, wanted = [*offsets, *z[len(states) :], zero + 1], []
    for _ in range(pick([1, 2])):
        poly = sum(generator.randint(-9, 9) * pick(factors) * pick(factors) for _ in range(3))
        poly += (TINY if is_false else -TINY) - value_at(poly, model, point)
        vanishing = pick(offsets) ** 2  # Calls for a blow-up.
        if value_at(vanishing, model, point) > 0 and pick([False, True]):
            poly *= vanishing
        wanted.append(Comparison("poly <= 0", poly, zero))
    return Goal("decrease", given, tuple(wanted)), model


def status_of(engine, goal, model, steps=STEPS):
    answers = []

    def search():
        answers.append((yield from engine.decide(system_of(goal, model, Budget()))))

    list(islice(search(), steps))
    return answers[0].status if answers else Status.UNKNOWN


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.parametrize(("is_false", "wrong"), [(True, Status.HOLDS), (False, Status.FALSE)])
def test_no_engine_gives_the_wrong_answer(seed, is_false, wrong, z3):
    goal, model = planted(seed, is_false)
    assert status_of(exact, goal, model) is not wrong
    assert status_of(interval, goal, model) is not wrong
    answer = z3.decide(goal, model, seconds=0.05)
    assert answer is None or answer.status is not wrong
