"""The goals about sets, `finish` and discrete time, written out from the format's definition."""

from dataclasses import replace

import pytest
from flint import arb, fmpq

from clfcheck.aids import problems
from clfcheck.aids.checklist import obligations_of
from clfcheck.core.arithmetic import arithmetic_failures
from clfcheck.core.balls import Balls
from clfcheck.core.errors import Unreadable
from clfcheck.core.limits import Budget
from clfcheck.core.obligations import goals, model_of
from clfcheck.core.problem import Union, read_problem
from tests.clfcheck.core.support import ABSENT, changed, model_for, read
from tests.clfcheck.core.test_obligations import derived

D = {"low1": "z1 + 4 >= 0", "high1": "5 - z1 >= 0"}
# Well-formed claims, though not true.
REACH = {
    "format": "clfcert/2",
    "problem": {
        "states": ["x"],
        "parameters": {"c": "sqrt(2)"},
        "dynamics": {"x": "log(x + 9)"},
        "domain": {"x": ["-4", "5"]},
        "goal": {
            "kind": "reach",
            "center": {"x": "1/4"},
            "initial": {
                "any": [
                    {"radius": "1", "center": {"x": "-2"}},
                    {"x": ["-1", "0"]},
                    {"where": ["1/(x + 7) >= c", "x <= 3"]},
                ]
            },
            "target": {"any": [{"x": ["1", "2"]}, {"radius": "1/2"}]},
            "avoid": [{"x": ["3", "4"]}, {"any": [{"radius": "1/3"}, {"where": ["x^2 >= 20"]}]}],
        },
    },
    "claim": {
        "V": "x",
        "level": "9",
        "target_level": "2",
        "finish": "7 - x",
        "alpha": "1/2",
        "lambda": "4",
        "dwell_time": "1/100",
        "period": "1/200",
        "overshoot_level": "3",
        "actions": [{"mode": "dynamics", "epsilon": "1/3", "phi": "x", "lambda1": "7", "lambda2": "11"}],
    },
}
STEPS = {
    "format": "clfcert/2",
    "problem": {
        "time": "discrete",
        "states": ["x"],
        "inputs": {"u": ["-1", "2"]},
        "dynamics": {"x": "u + 1/(x + 9)"},
        "controller": {"delay": "1"},
        "domain": {"x": ["-4", "5"]},
        "goal": {
            "kind": "reach",
            "initial": {"radius": "1"},
            "target": {"radius": "2"},
            "avoid": [{"radius": "3"}],
            "within": "4",
        },
    },
    "claim": {
        "V": "x^2",
        "level": "3",
        "finish": "7 - x",
        "period": "1",
        "clock": "s",
        "readings": ["r"],
        "start": {
            "modes": ["dynamics"],
            "box": {"x": ["-3", "4"], "u": ["0", "1"]},
            "hull": ["6 - x - u"],
            "W": ["2*x^2 + 3*s + r*u"],
        },
        "stages": [{"samples": "3", "decay": "1/2", "exit_level": "2/5", "moves": [{
            "modes": ["dynamics"],
            "box": {"x": ["-2", "3"], "u": ["-1", "1"]},
            "hull": ["8 - x*u"],
            "law": {"u": "u - x"},
            "W": ["4*x^2 + 5*s + r*u"],
        }]}],
    },
}  # fmt: skip


def failures(document, **hardware):
    certificate = read(document)
    problem = replace(certificate.problem, hardware=replace(certificate.problem.hardware, **hardware))
    return {name for name, _ in arithmetic_failures(problem, certificate.claim, Budget())}


def test_an_ideal_claim_with_every_kind_of_set():
    """z2 is sqrt 2, z3 is 1/(x + 7), z4 is log(x + 9) and z5 is its slope."""
    found, stated = derived(REACH)
    S, going = D | {"level": "9 - z1 >= 0"}, {"unfinished": "7 - z1 >= 0"}
    of_sets = {"reciprocal.z3": "z3*(z1 + 7) - 1 = 0"}
    every = of_sets | {"reciprocal.z5": "z5*(z1 + 9) - 1 = 0"}
    high = of_sets | {"fails1": "z1 - 9 >= 0"}
    expected = {
        "defined.z2": S | {"fails1": "-2 >= 0"},
        "defined.z3": S | {"fails1": "z1 + 7 = 0"},
        "defined.z4": S | of_sets | {"fails1": "-z1 - 9 >= 0"},
        "defined.z5": S | of_sets | {"fails1": "z1 + 9 = 0"},
        "defined.sets.z2": D | {"fails1": "-2 >= 0"},
        "defined.sets.z3": D | {"fails1": "z1 + 7 = 0"},
        "contained.low1": D | going | {"face": "-4 - z1 = 0", "fails1": "9 - z1 > 0"},
        "contained.high1": D | going | {"face": "z1 - 5 = 0", "fails1": "9 - z1 > 0"},
        "initial.1": D | high | {"ball": "1 - (z1 + 2)^2 >= 0"},
        "initial.2": high | {"low1": "z1 + 1 >= 0", "high1": "-z1 >= 0"},
        "initial.3": D | high | {"where1": "z3 - z2 >= 0", "where2": "3 - z1 >= 0"},
        "avoid.1.1": S | of_sets | {"fails1": "z1 - 3 >= 0", "fails2": "4 - z1 >= 0"},
        "avoid.2.1": S | of_sets | {"fails1": "1/9 - (z1 - 1/4)^2 >= 0"},
        "avoid.2.2": S | of_sets | {"fails1": "z1^2 - 20 >= 0"},
        "phi.1": S | going | {"fails1": "1/2 - z1 > 0"},
        "decrease": S | going | every | {"outside": "z1 - 2 >= 0", "fails1": "z4 + z1/3 > 0"},
        "curvature.1": S | going | every | {"fails1": "z5*z4 - 7*z1 > 0"},
        "drift.1": S | going | every | {"fails1": "z4 - 11*z1 > 0"},
        "overshoot.1": D | every | {"level": "3 - z1 >= 0", "fails1": "z4/200 - 1 > 0"},
    }
    for name, given in {
        "finish": S | {"finished": "z1 - 7 >= 0"},
        "target": D | {"level": "2 - z1 >= 0"},
        "overshoot_target": D | {"level": "3 - z1 >= 0"},
    }.items():
        for side, beyond in {"low1": "1 - z1 > 0", "high1": "z1 - 2 > 0"}.items():
            outside = {"fails1": beyond, "fails2": "(z1 - 1/4)^2 - 1/4 > 0"}
            expected[f"{name}.{side}.ball"] = given | of_sets | outside
    assert found == stated(expected)


def test_a_claim_in_discrete_time():
    """z2 is u, z3 the clock, z4 the reading and z6 is 1/(x + 9)."""
    found, stated = derived(STEPS)
    going, after, law = {"unfinished": "7 - z1 >= 0"}, "(z2 + z6)", "(z2 - z4)"
    far, near = {"fails1": "z1^2 - 4 > 0"}, {"fails1": "9 - z1^2 >= 0"}

    def timing(t):
        return {
            "begun": f"{t} >= 0",
            "opened": f"{t} >= 0",
            "unended": f"1 - {t} >= 0",
            "unclosed": f"1 - {t} >= 0",
        }

    def ranges(*sides):
        lows = {f"low{k}": f"z{k} - ({low}) >= 0" for k, (low, _) in enumerate(sides, 1)}
        return lows | {f"high{k}": f"{high} - z{k} >= 0" for k, (_, high) in enumerate(sides, 1)}

    def landing(name, given, box, hull, x, u):
        beyond = {
            "low1": f"{box[0]} - {x}",
            "high1": f"{x} - {box[1]}",
            "hull1": f"-({hull.format(x=x, u=u)})",
        }
        return {f"contained.{name}.{side}": given | {"fails1": f"{p} > 0"} for side, p in beyond.items()}

    B = ranges((-4, 5), (0, 1)) | {"level": "3 - z1^2 >= 0"}
    expected = {
        "initial": {"ball": "1 - z1^2 >= 0", "fails1": "z1^2 - 3 >= 0"},
        "avoid.0.1.1": B | near,
        "finish.0.ball": B | far | {"finished": "z1 - 7 >= 0"},
        "sample.0.1.1": B | timing(0) | {"fails1": "2*z1^2 + z1*z2 - 1 >= 0"},
        **landing("0", B | timing(0), (-3, 4), "6 - {x} - {u}", "z1", "z2"),
    }
    moves = [((-3, 4), (0, 1), "6 - {x} - {u}", 2, 3), ((-2, 3), (-1, 1), "8 - {x}*{u}", 4, 5)]
    for k, (box, inputs, hull, a, b) in enumerate(moves):
        p, before, W = f"{k}.1.1", f"({a}*z1^2 + z1*z2)", f"({a}*z1^2 + {b} + z4*z2)"
        K = ranges(box, inputs, (0, 1), box) | {"hull1": f"{hull.format(x='z1', u='z2')} >= 0"}
        K0 = K | timing(0) | going | {"level": f"1 - {before} >= 0"}
        K1 = K | timing(1) | {"level": f"1 - {W} >= 0"}
        defined, E, q = K0 | {"reciprocal.z6": "z6*(z1 + 9) - 1 = 0"}, K1 | going, f"{k}.1.1.1"
        rise = f"4*z1^2 + z1*{law} - " + (f"{W}/2 > 0" if k else "1 >= 0")
        expected |= landing(p, defined, box, hull, after, "z2") | landing(
            q, E, (-2, 3), moves[1][2], "z1", law
        )
        expected |= {
            f"defined.{p}.z6": K0 | {"fails1": "z1 + 9 = 0"},
            f"flow.{p}": defined | {"fails1": f"{a}*{after}^2 + {b} + z1*z2 - {before} > 0"},
            f"avoid.{p}.1.1": K1 | near,
            f"finish.{p}.ball": K1 | far | {"finished": "z1 - 7 >= 0"},
            f"sample.{q}": E | {"fails1": rise},
            f"admissible.{q}.low2": E | {"fails1": f"-1 - {law} > 0"},
            f"admissible.{q}.high2": E | {"fails1": f"{law} - 1 > 0"},
        }
    expected["target.1.1.1.ball"] = E | far | {"level": f"2/5 - {W} >= 0"}
    assert found == stated(expected)


def test_in_continuous_time_a_run_is_over_where_finish_is_zero():
    found, stated = derived(changed(STEPS, {"problem.time": ABSENT}))
    (known,) = stated({"": {"unfinished": "7 - z1 >= 0", "finished": "z1 - 7 >= 0"}}).values()
    for name in ("contained.1.1.1.low1", "flow.1.1.1", "avoid.1.1.1.1.1", "finish.1.1.1.ball"):
        assert found[name]["unfinished"] == known["unfinished"]
    assert found["finish.1.1.1.ball"]["finished"] == known["finished"]
    assert "unfinished" not in found["finish.0.ball"] | found["avoid.0.1.1"]


@pytest.mark.parametrize("document", [REACH, STEPS])
def test_every_goal_belongs_to_a_listed_obligation(document):
    certificate = read(document)
    listed = set(obligations_of(certificate.problem, certificate.claim))
    of_goals = {name.partition(".")[0] for name in derived(document)[0]}
    assert listed - {"form", "dwell", "deadline", "handover"} == of_goals


def test_discrete_time_takes_no_ideal_claim():
    with pytest.raises(Unreadable, match="stages"):
        read(changed(REACH, {"problem.time": "discrete"}))


def test_nothing_lies_in_an_empty_union():
    certificate = read(REACH)
    model = model_of(replace(certificate.problem, target=Union(())), certificate.claim, Budget())
    assert [goal.wanted for goal in goals(model, certificate.claim) if goal.obligation == "target"] == [()]


def test_a_written_period_cannot_stretch_a_step(monkeypatch):
    monkeypatch.setattr(problems, "refuse_timing", lambda *arguments: None)
    changes = {"problem.controller": {"period": "10", "delay": "10"}, "claim.period": "10"}
    assert failures(changed(STEPS, changes | {"problem.goal.within": "1e6"}), delay=fmpq(0)) == {"form"}


def test_a_step_is_whole_and_counts_towards_the_deadline():
    assert failures(STEPS) == failures(STEPS, delay=fmpq(0)) == set()
    assert failures(STEPS, pwm=True) == failures(STEPS, delay=fmpq(1, 2)) == {"form"}
    assert failures(changed(STEPS, {"claim.period": "1/2"})) == {"form"}
    assert failures(changed(STEPS, {"problem.goal.within": "3.99"})) == {"deadline"}


def test_only_a_safe_goal_needs_no_decay():
    still = changed(STEPS, {"claim.stages.0.decay": "0", "claim.stages.0.exit_level": "1"})
    goal = {"kind": "safe", "initial": {"radius": "1"}}
    safe = changed(still, {"problem.goal": goal, "claim.finish": ABSENT})
    assert (failures(still), failures(safe)) == ({"form"}, set())
    assert failures(changed(safe, {"claim.stages.0.decay": "-1e-9"})) == {"form"}


@pytest.mark.parametrize("part", [{"radius": "1", "center": {"x": "4.1"}}, {"x": ["-4.1", "0"]}])
def test_each_part_of_the_initial_set_lies_in_the_domain(part):
    assert "initial" not in failures(REACH)
    assert "initial" in failures(changed(REACH, {"problem.goal.initial.any.2": part}))


@pytest.mark.parametrize("document", [REACH, STEPS])
def test_only_a_reach_goal_may_finish(document):
    with pytest.raises(Unreadable, match="finish"):
        read(changed(document, {"problem.goal.kind": "region"}))


@pytest.mark.parametrize("key", ["initial", "target", "avoid"])
def test_a_function_in_any_set_must_be_defined(key):
    condition = {"where": ["sqrt(x + 7) <= 3"]}
    goal = {"kind": "reach", "initial": {"radius": "1"}, "target": {"radius": "1"}}
    goal[key] = [condition] if key == "avoid" else condition
    certificate = read(changed(REACH, {"problem.goal": goal, "problem.parameters": ABSENT}))
    model = model_of(certificate.problem, certificate.claim, Budget())
    names = [goal.name for goal in goals(model, certificate.claim) if goal.name.startswith("defined.sets")]
    assert names == ["defined.sets.z2", "defined.sets.z3"]  # The root, and the quotient in its slope.


@pytest.mark.parametrize(
    ("edits", "words"),
    [
        ({"time": "Discrete"}, "continuous"),
        ({"controller": {"jitter": "1"}}, "jitter"),
        ({"controller": {"delay": "-1/10"}}, "negative"),
        ({"controller": {"sensor_error": {"x": "-1/10"}}}, "negative"),
        ({"goal": REACH["problem"]["goal"] | {"within": "0"}}, "positive"),
    ],
)
def test_timing_and_errors_that_would_change_the_meaning_are_refused(edits, words):
    with pytest.raises(Unreadable, match=words):
        read_problem(REACH["problem"] | edits, Budget())


def test_a_step_lasts_one_unit_and_a_function_needs_the_second_format():
    assert read_problem(REACH["problem"] | {"time": "discrete"}, Budget()).hardware.period == 1
    plain = {"states": ["x"], "domain": {"x": ["-1", "1"]}, "goal": {"kind": "asymptotic"}}
    versions = [read_problem(plain | {"dynamics": {"x": f}}, Budget()).version for f in ("sin(x)", "tanh(x)")]
    assert versions == [1, 2]


@pytest.mark.parametrize("outer", ["sin", "tanh", "atan", "abs"])
def test_a_bounded_function_of_what_may_be_undefined_has_no_enclosure(outer):
    model = model_for({"x": f"{outer}(log(x + 1))"})
    enclose = Balls(model.algebra, {}).on
    assert enclose({0: arb(1, 1)})(model.fields[0][0]).is_finite()
    assert not enclose({0: arb(-1, 1)})(model.fields[0][0]).is_finite()
