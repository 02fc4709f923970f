"""The goals of a sampled claim, written out from their definitions in docs/certificate.md."""

import pytest

from clfcheck.aids.checklist import obligations_of
from clfcheck.core.algebra import Polynomials
from clfcheck.core.goals import Fact, Sign
from clfcheck.core.limits import Budget
from clfcheck.core.obligations import goals, model_of
from tests.clfcheck.core.support import ABSENT, PINNED_MOVE, SAMPLED, changed, read

# The state, the input, the unknowns, the memory, the clock, the reading, three errors, 1/R and 1/(x + 9).
NAMES = ["x", "u", "R", "w", "d", "s", "r", "ex", "eu", "ed", "g", "h"]
SPEED = {"on": "u - g*x", "off": "w + h"}


def derived(document):
    certificate = read(document)
    found = list(goals(model_of(certificate.problem, certificate.claim, Budget()), certificate.claim))
    assert {goal.obligation for goal in found} <= set(obligations_of(certificate.problem, certificate.claim))
    assert len({goal.name for goal in found}) == len(found)
    return {goal.name: goal.facts() for goal in found}


def stated(table, names=NAMES):
    algebra = Polynomials(len(names), Budget())

    def fact(statement):
        poly, relation, zero = statement.rsplit(maxsplit=2)
        return Fact(algebra.read(poly, algebra.named(names)), Sign(f"{relation} {zero}"))

    return {goal: {name: fact(text) for name, text in facts.items()} for goal, facts in table.items()}


def box(names=NAMES, **ranges):
    facts = {}
    for name, (low, high) in ranges.items():
        facts[f"low{names.index(name) + 1}"] = f"{name} - ({low}) {'=' if low == high else '>='} 0"
        facts[f"high{names.index(name) + 1}"] = f"{high} - {name} >= 0"
    return facts


def W(k, s="s", r="r", u="u", d="d"):
    return f"({k}*g*x^2 + {k + 1}*({s}) + {r}*({u}) + {d})"


def timing(moment, span, share):
    gaps = {"begun": (moment, span[0]), "unended": (span[1], moment)}
    gaps |= {"opened": (moment, share[0]), "unclosed": (share[1], moment)}
    return {name: f"{later} - {earlier} >= 0" for name, (later, earlier) in gaps.items()}


RANGES = box(R=("1", "2"), w=("-1/5", "1/4"))
UNKNOWNS = RANGES | {"reciprocal.z11": "g*R - 1 = 0"}
EARLY, LATE, ON, OFF, WHOLE = ("0", "3/4"), ("3/4", "1"), ("0", "d"), ("d", "1"), ("0", "1")
# A move: its box, whether it has a share, its hull, and for each phase k of W, the mode, span and share.
START = (
    {"x": ("-3", "4"), "u": ("0", "1"), "d": ("1/3", "1/3")}, True, [],
    [(8, "on", LATE, ON), (9, "off", LATE, OFF)],
)  # fmt: skip
PWM = (
    {"x": ("-2", "3"), "u": ("-1", "1"), "d": ("1/8", "7/8")}, True, ["4 - x - u"],
    [(2, "on", EARLY, ON), (3, "off", EARLY, OFF), (4, "on", LATE, ON), (5, "off", LATE, OFF)],
)  # fmt: skip
PINNED = (
    {"x": ("-4", "5"), "u": ("1/2", "1/2"), "d": ("0", "0")}, False, [],
    [(6, "off", EARLY, WHOLE), (7, "off", LATE, WHOLE)],
)  # fmt: skip
MOVES = {"0.1": START, "1.1": PWM, "1.2": PINNED, "2.1": PINNED}


def during(move, phase, moment):
    ranges, has_share, _, phases = move
    k, _, span, share = phases[phase]
    limits = {"constraint1": "3 - 2*u >= 0"} | (
        {"share1": "d >= 0", "share2": "1 - d >= 0"} if has_share else {}
    )
    facts = UNKNOWNS | box(**ranges, r=ranges["x"], s=WHOLE) | limits | timing(moment, span, share)
    return facts | {"level": f"1 - {W(k, moment)} >= 0"}


def within_moves():
    for name, move in MOVES.items():
        ranges, _, hull, phases = move
        for index, (k, mode, span, _) in enumerate(phases):
            place, given = f"{name}.{index + 1}", during(move, index, "s")
            anywhere = given | box(x=("-4", "5"), r=("-4", "5"))
            yield f"contained.{place}.low1", anywhere | {"fails1": f"{ranges['x'][0]} - x >= 0"}
            yield f"contained.{place}.high1", anywhere | {"fails1": f"x - {ranges['x'][1]} >= 0"}
            for poly in hull:
                yield f"contained.{place}.hull1", anywhere | {"fails1": f"-({poly}) >= 0"}
                given["hull1"] = f"{poly} >= 0"
            yield f"defined.{place}.z12", given | {"fails1": "x + 9 = 0"}
            rises = f"2*{k}*g*x*({SPEED[mode]})/10 + {k + 1} > 0"
            yield f"flow.{place}", given | {"reciprocal.z12": "h*(x + 9) - 1 = 0", "fails1": rises}
            if name == "2.1":
                yield f"target.{place}.ball", given | {"level": f"4/5 - {W(k)} >= 0", "fails1": "x^2 - 4 > 0"}
            if mode == "on":
                jumps = f"{W(k + 1, 'd')} - {W(k, 'd')} > 0"
                yield f"handover.{place}.switch", during(move, index, "d") | {"fails1": jumps}
            if span == EARLY:
                jumps = f"{W(k + len(phases) // 2, '3/4', 'x')} - {W(k, '3/4')} > 0"
                yield f"handover.{place}.reading", during(move, index, "3/4") | {"fails1": jumps}


def at_samples():
    error, u, d = box(ex=("-1/100", "1/100")), "u/2 - (r + ex) + eu", "(r + ex)/3 + d + ed"
    slips, gap = box(eu=("-1/50", "1/50"), ed=("-1/60", "1/60")), "(r + ex + 7 - (r + ex)*u)"
    pwm_limits = {"share1": f"-({d})", "share2": f"{d} - 1", "constraint1": f"2*({u}) - 3"}
    pwm_limits |= {"low2": f"-1 - ({u})", "high2": f"{u} - 1", "low5": f"1/8 - ({d})", "high5": f"{d} - 7/8"}
    pinned = W(6, "0", "x", "1/2", "0"), {"constraint1": "-2"}
    picks = {
        "1.1": (error | slips | {"gap2": f"{gap} + 1/9 >= 0"}, W(2, "0", "x", u, d), pwm_limits),
        "1.2": (error | {"gap1": f"-{gap} + 1/9 >= 0"}, *pinned),
        "2.1": (error, *pinned),
    }
    for old, move in MOVES.items():
        end, before = during(move, -1, "1"), W(move[3][-1][0], "1")
        for new, (picked, after, limits) in picks.items():
            if new[0] == old[0]:
                given, fails = end | picked, f"{after} - {'1/2' if old < '2' else '3/4'}*{before} > 0"
            elif int(new[0]) == int(old[0]) + 1:
                level = {"level": f"{'1' if old < '1' else '2/5'} - {before} >= 0"}
                given, fails = end | level | picked, f"{after} - 1 >= 0"
            else:
                continue
            yield f"sample.{old}.{new}", given | {"fails1": fails}
            for part, excess in limits.items():
                yield f"admissible.{old}.{new}.{part}", given | {"fails1": f"{excess} > 0"}


def test_a_claim_with_every_key():
    basin = UNKNOWNS | box(**START[0] | {"x": ("-4", "5")}) | {"level": "3 - x^2 >= 0"}
    expected = {
        "defined.z11": RANGES | {"fails1": "R = 0"},
        "initial": box(x=WHOLE) | {"fails1": "x^2 - 3 >= 0"},
        "admissible.0.share1": basin | {"fails1": "-d > 0"},
        "admissible.0.share2": basin | {"fails1": "d - 1 > 0"},
        "admissible.0.constraint1": basin | {"fails1": "2*u - 3 > 0"},
        "sample.0.1.1": basin | timing("3/4", LATE, ON) | {"fails1": f"{W(8, '3/4', 'x')} - 1 >= 0"},
        "sample.0.1.2": basin | timing("3/4", LATE, OFF) | {"fails1": f"{W(9, '3/4', 'x')} - 1 >= 0"},
        **dict(within_moves()),
        **dict(at_samples()),
    }
    assert derived(SAMPLED) == stated(expected)


PLANE = {
    "format": "clfcert/2",
    "problem": {
        "states": ["x", "y"],
        "inputs": {"u": ["-9", "9"], "v": ["-8", "8"]},
        "input_constraints": ["u <= 2*v", "v <= 7"],
        "modes": {"a": {"x": "y", "y": "u"}, "b": {"x": "v", "y": "1"}, "c": {"x": "2", "y": "x"}},
        "controller": {"pwm": True, "sensor_error": {"y": "1/3"}},
        "domain": {"x": ["-1", "2"], "y": ["-3", "4"]},
        "goal": {"kind": "asymptotic"},
    },
    "claim": {
        "V": "x^2", "alpha": "x^2 + y^4", "level": "5", "period": "2", "clock": "s", "memory": ["p", "q"],
        "start": {"modes": ["a"], "box": {"x": ["0", "1"], **{name: ["0", "0"] for name in "uvpq"}}, "W": []},
        "stages": [{"samples": "1", "decay": "1/3", "exit_level": "1", "moves": [{
            "modes": ["a", "b", "c"], "shares": ["q", "p"],
            "box": {"u": ["-6", "6"], "v": ["1", "1"], "p": ["1/4", "1/4"], "q": ["1/5", "1/5"]},
            "law": {"u": "x - 2*y"}, "W": ["x*u + s", "x*y + 2*s", "y + 3*s"],
        }]}],
    },
}  # fmt: skip
PLANE_NAMES = ["x", "y", "u", "v", "p", "q", "s", "ey", "eu", "ev", "ep", "eq"]


def test_no_delay_three_modes_and_convergence():
    domain, error = box(PLANE_NAMES, x=("-1", "2"), y=("-3", "4")), box(PLANE_NAMES, ey=("-1/3", "1/3"))
    basin = domain | box(PLANE_NAMES, **dict.fromkeys("uvpq", ("0", "0"))) | {"level": "5 - x^2 >= 0"}
    held = domain | box(PLANE_NAMES, u=("-6", "6"), v=("1", "1"), p=("1/4",) * 2, q=("1/5",) * 2, s=WHOLE)
    held |= {"share1": "q >= 0", "share2": "p >= 0", "share3": "1 - p - q >= 0"}
    held |= {"constraint1": "2*v - u >= 0", "constraint2": "7 - v >= 0"}
    middle = held | timing("s", WHOLE, ("q", "(q + p)")) | {"level": "1 - x*y - 2*s >= 0"}
    switch = held | timing("(q + p)", WHOLE, ("q", "(q + p)")) | {"level": "1 - x*y - 2*(q + p) >= 0"}
    end, u = held | timing("1", WHOLE, ("(q + p)", "1")) | {"level": "-2 - y >= 0"}, "(x - 2*(y + ey))"
    expected = {
        "sample.0.1.1.1": basin | error | {"fails1": f"x*{u} - 1 >= 0"},
        "admissible.0.1.1.1.constraint1": basin | error | {"fails1": f"{u} - 2 > 0"},
        "contained.1.1.2.high2": middle | {"fails1": "y - 4 >= 0"},
        "flow.1.1.2": middle | {"fails1": "2*(v*y + x) + 2 > 0"},
        "positive.1.1.2": middle | {"fails1": "x^2 + y^4 - x*y - 2*s > 0"},
        "handover.1.1.2.switch": switch | {"fails1": "y - x*y + q + p > 0"},
        "sample.1.1.1.1": end | error | {"fails1": f"x*{u} - 2/3*(y + 3) > 0"},
        "admissible.1.1.1.1.constraint2": end | error | {"fails1": "-6 > 0"},
    }
    found = derived(PLANE)
    assert {name: found[name] for name in expected} == stated(expected, PLANE_NAMES)
    assert named(found, "handover") == ["1.1.1.switch", "1.1.2.switch"]
    assert named(found, "positive") == named(found, "flow") == ["1.1.1", "1.1.2", "1.1.3"]


def named(found, obligation):
    return sorted(name.partition(".")[2] for name in found if name.startswith(f"{obligation}."))


def test_a_delay_of_a_whole_period_reads_as_the_move_begins():
    move = PINNED_MOVE | {"W": PINNED_MOVE["W"][:1]}
    stage = SAMPLED["claim"]["stages"][1] | {"moves": [move]}
    found = derived(changed(SAMPLED, {"problem.controller.delay": "1/10", "claim.stages": [stage]}))
    assert (named(found, "flow"), named(found, "handover")) == (["0.1.1", "0.1.2", "1.1.1"], ["0.1.1.switch"])
    expected = {
        "sample.0.1.2": {"fails1": f"{W(9, '0', 'x')} - 1 >= 0"},
        "sample.1.1.1.1": {"fails1": f"{W(6, '0', 'x', '1/2', '0')} - 3/4*{W(6, '1')} > 0"},
    }
    assert {name: {"fails1": found[name]["fails1"]} for name in expected} == stated(expected)


@pytest.mark.parametrize(("samples", "repeats"), [("1", False), ("2", True)])
def test_a_stage_follows_itself_if_it_has_several_samples_or_is_the_last(samples, repeats):
    found = derived(changed(SAMPLED, {"claim.stages.0.samples": samples, "claim.stages.1.samples": "1"}))
    assert ("sample.1.2.1.1" in found, "sample.2.1.2.1" in found) == (repeats, True)


def test_a_memory_may_be_the_share_of_two_modes():
    found = derived(changed(PLANE, {"claim.stages.0.moves.0.shares": ["q", "q"]}))
    assert found["admissible.1.1.1.1.share3"]["fails1"].poly * 5 == -3


def test_each_divisor_of_the_parameters_is_tested_before_any_W_is_assumed():
    parameters = {"R": ["1", "2"], "g": "1/R", "k": "1/(g*(R - 3)^2)", "c": "sin(R)"}
    found = derived(changed(SAMPLED, {"problem.parameters": parameters, "problem.goal.within": ABSENT}))
    divisors = {name: facts for name, facts in found.items() if name.startswith("defined.z")}
    assert [str(facts["fails1"].poly) for facts in divisors.values()] == ["z3", "z11", "z3 - 3"]
    assert not any("level" in facts for facts in divisors.values())
    assert "circle.z14" in found["contained.1.1.1.low1"]


@pytest.mark.parametrize(
    ("divisor", "atoms"),
    [("x*(x + 1)^2", ["z1", "z1 + 1"]), ("(x + 1)^0", []), ("x^-1", ["z1", "z12"]), ("x*0", ["z1", "0"])],
)
def test_each_factor_of_a_divisor_has_its_atom(divisor, atoms):
    certificate = read(changed(SAMPLED, {"problem.modes.off.x": f"1/({divisor})"}))
    model = model_of(certificate.problem, certificate.claim, Budget())
    assert [str(atom.argument) for atom in model.atoms[1:]] == atoms
    expected = {"x*(x + 1)^2": "z12*z13^2", "(x + 1)^0": "1", "x^-1": "z13", "x*0": "z12*z13"}
    assert str(model.fields[1][0]) == expected[divisor]
