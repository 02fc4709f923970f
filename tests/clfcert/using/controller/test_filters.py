"""The safety filters of `safe` certificates, in Python and in C."""

import ctypes
from functools import cache
from itertools import product

import numpy as np
import pytest
from flint import fmpq

import clfcert
from clfcert.numeric import exact
from clfcert.using.controller.kinds import Kind, Precision
from clfcheck.core.limits import Budget
from clfcheck.core.obligations import model_of
from tests.clfcert.sampled import Compiled, busy, unchecked
from tests.clfcert.tools import compile_c
from tests.clfcheck.core.support import ABSENT, changed
from tests.clfcheck.engines.test_sampled_claims import REGION
from tests.clfcheck.goals import BOXED, GOAL, LATE, MOVE, NOISY, SHUTTLE, STAGE

SAFE = {f"{GOAL}.kind": "safe", f"{GOAL}.target": ABSENT, f"{GOAL}.within": ABSENT}
MODES = {"problem.dynamics": ABSENT, "problem.inputs": ABSENT}
TWO_WAYS = changed(SHUTTLE, MODES | {"problem.modes": {"left": {"x": "x - 2"}, "right": {"x": "x + 2"}}})
for action, mode in zip(TWO_WAYS["claim"]["actions"], ["left", "right"], strict=True):
    action |= {"mode": mode, "input": {}}
CLAIMS = {
    "inputs": SHUTTLE,
    "modes": TWO_WAYS,
    "one action": changed(
        TWO_WAYS, {"problem.modes.left.x": "-2*x", "claim.actions.1": ABSENT, "problem.modes.right.x": "9"}
    ),
    "sampled": changed(REGION, SAFE),
    "discrete": changed(NOISY, SAFE),
    "hull": changed(
        BOXED,
        {
            "problem.inputs": {"u": ["-3", "3"]},
            "problem.dynamics.x": "2*x + u",
            "claim.start.box.u": ["0", "0"],
            MOVE: {"modes": ["dynamics"], "box": {"u": ["-3", "3"]}, "law": {"u": "-2*x"}}
            | {"allowance": {"u": "0.01"}},
            f"{MOVE}.W": ["1.1*((1 - s)*(2*x + u)^2 + s*x^2) - 0.01"],
            f"{MOVE}.hull": ["9.5 - u^2 - x^2/4"],
            f"{STAGE}.decay": "1",
        },
    ),
    "late": changed(
        LATE,
        {
            f"{GOAL}.kind": "safe",
            "claim.alpha": ABSENT,
            "problem.dynamics.x": "x + u/10",
            "claim.start.W": ["x^2 + 200*s*(x - r)^2 - 0.1"],
            f"{MOVE}.law.u": "-x - u/10",
            f"{MOVE}.allowance": {"u": "0.001"},
            f"{MOVE}.W": ["(1 - s)*(x + u/10)^2 + s*((r + u/10)^2 + 200*(x - r - u/10)^2) - 0.1"],
            f"{STAGE}.decay": "0.05",
        },
    ),
    "discrete modes": changed(
        BOXED,
        {
            "problem.dynamics": ABSENT,
            "problem.modes": {"left": {"x": "x - 0.3"}, "right": {"x": "x + 0.3"}},
            "claim.start.modes": ["left"],
            f"{STAGE}.decay": "1",
            f"{STAGE}.tie": "0.01",
            f"{STAGE}.moves": [
                {"modes": [mode], "box": {}, "score": f"{sign}x", "W": [f"2*(x {sign} 0.3*(1 - s))^2 - 1"]}
                for mode, sign in (("left", "-"), ("right", "+"))
            ],
        },
    ),
}
KINDS = [
    *product(["inputs"], ["min-norm", "event", "periodic"]),
    *product(["modes"], ["event", "periodic"]),
    ("one action", "constant"),
    *product(["sampled", "discrete", "hull", "late", "discrete modes"], ["sampled"]),
]


@cache
def certified(name):
    return clfcert.load(CLAIMS[name])


def outwards(certificate):
    return "right" if len(certificate.problem.modes) > 1 else [1.9]


@pytest.mark.parametrize(("name", "kind"), KINDS)
def test_a_reckless_policy_gets_near_the_edge_and_no_further(name, kind):
    certificate = certified(name)
    tries = {"runs": 8, "duration": 60 * certificate.controller().period} if kind == "sampled" else {}
    run = certificate.simulate([0], kind, policy=lambda *_: outwards(certificate), **{"duration": 2} | tries)
    for each in run.runs or [run]:
        assert (each.ending, each.fallbacks) == ("finished", 0)
        assert 0.55 < each.states.max() < 1.13
        assert kind == "sampled" or each.V.max() < certificate.level


@pytest.mark.parametrize(("name", "kind"), KINDS)
def test_a_safe_command_is_left_alone(name, kind):
    certificate = certified(name)
    wanted = "right" if len(certificate.problem.modes) > 1 else [2.0 if kind == "periodic" else 0.123]
    command = certificate.controller(kind).filter([0.1], wanted)
    assert command.in_basin and wanted in (command.mode, list(command.inputs))


def test_the_default_filter_gives_inputs_for_one_mode_and_a_command_for_several():
    assert list(certified("inputs").safety_filter()([0.79], [1.5])) == [1.5]
    assert certified("inputs").safety_filter()([0.999], [1.5])[0] < -0.999
    assert certified("modes").safety_filter()([0.9], "right").mode == "left"
    assert certified("discrete modes").safety_filter()([0.69], {"mode": "right"}).mode == "right"
    assert certified("discrete modes").safety_filter()([0.71], "right").mode == "left"


def test_a_sampled_filter_changes_a_command_little_more_than_it_must():
    """W < 1 asks that |2 x + u| < 0.9582."""
    assert certified("hull").safety_filter()([0.25], [3])[0] == pytest.approx(0.458, abs=3e-3)
    assert certified("hull").safety_filter()([0.25], [-1e9])[0] == pytest.approx(-1.458, abs=3e-3)


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda: certified("modes").safety_filter()([0], "up"), "no mode 'up'"),
        (lambda: certified("modes").safety_filter()([0], [1]), "needs its mode"),
        (lambda: certified("modes").controller("timer").filter([0], "left"), "timer"),
        (lambda: clfcert.load(NOISY).controller().filter([0], [0]), 'only for kind = "safe"'),
        (lambda: clfcert.load(BOXED).safety_filter(), "does not apply"),
    ],
)
def test_what_cannot_be_filtered_is_refused(use, message):
    with pytest.raises(ValueError, match=message):
        use()


@pytest.mark.parametrize(("name", "kind"), KINDS)
def test_c_filters_as_python_does(name, kind, tmp_path):
    certificate, random = certified(name), np.random.default_rng(0)
    problem, python = certificate.problem, certificate.controller(kind)
    header, source, _ = certificate.export(tmp_path, kind)
    library = ctypes.CDLL(str(compile_c(tmp_path / "filter.so", "-shared", "-fPIC", source)))
    init, filtered = (library[header.name.replace("controller.h", word)] for word in ("init", "filter"))

    class Memory(ctypes.Structure):
        _fields_ = [("mode", ctypes.c_int), ("input", ctypes.c_double * len(problem.inputs))]
        _fields_ += [("hold", ctypes.c_double), ("rest", ctypes.c_double * 20)]

    init(ctypes.byref(memory := Memory()))
    for x, u, mode in zip(*random.uniform([[-1.2], [-2.5], [0]], [[1.2], [2.5], [2]], (3, 300)), strict=True):
        wanted = (ctypes.c_double * 1)(u) if problem.inputs else int(mode)
        covered = filtered(ctypes.byref(memory), (ctypes.c_double * 1)(x), wanted)
        command = python.filter([x], [u] if problem.inputs else problem.modes[wanted])
        assert (covered, problem.modes[memory.mode], memory.hold) == (
            command.in_basin,
            command.mode,
            command.hold,
        )
        assert list(memory.input) == pytest.approx(list(command.inputs), abs=1e-9)


@pytest.mark.parametrize("precision", Precision)
def test_whatever_the_c_passes_has_w_below_one_for_every_error(precision, tmp_path):
    """With pwm, memory, constraints, finite inputs and several stages, in exact arithmetic."""
    document = changed(busy(), {f"{GOAL}.kind": "safe", f"{GOAL}.target": ABSENT})
    for move in document["claim"]["stages"][-1]["moves"]:
        move["W"][0] = "9*(x - 100 + u/n + a/5)^2 + (y + w/3)^2*m/3"
    use, random, passed = unchecked(document), np.random.default_rng(0), 0
    c, claim = Compiled(use.export(Kind.SAMPLED, tmp_path, precision), use.model, precision), use.model.claim
    python, moves = use.controller(Kind.SAMPLED), [move for stage in claim.stages for move in stage.moves]
    atoms = model_of(use.model.problem, claim, Budget()).atoms
    for _ in range(150):
        reading = np.float32(random.uniform([99.5, -0.5], [100.5, 0.5])).tolist()
        shares = np.float32(random.dirichlet([1, 1, 1]) if random.random() < 0.8 else [0, 1, 0]).tolist()
        inputs = [*np.float32(random.uniform([-0.8, 0], [0.8, 1])).tolist(), c.real(0.1).value]
        assert c.call("filter", *((c.real * len(values))(*values) for values in (reading, shares, inputs)))
        if precision == "double":
            command = python.filter(reading, dict(zip("uwk", inputs, strict=True)) | {"shares": shares})
            assert np.hstack(c.command()) == pytest.approx(np.hstack([command.shares, command.inputs]))
        assert exact(c.memory.input[0]) + exact(c.memory.input[1]) <= fmpq(9, 10) + fmpq(1, 10**6)
        if list(c.memory.input) != inputs or list(c.memory.share) != pytest.approx(shares, abs=1e-6):
            continue
        passed, W = passed + 1, moves[c.memory.move].W[0]
        assert c.memory.stage == 2
        for error, m in product([fmpq(-1, 100), fmpq(1, 100)], [fmpq(1), fmpq(3)]):
            point = [fmpq(0)] * W.context().nvars()
            point[:2] = exact(reading[0]) + error, exact(reading[1])
            for index, value in zip(claim.variables.registers, c.memory.registers, strict=True):
                point[index] = exact(value)
            point[claim.variables.parameters[0]] = m
            for index, atom in enumerate(atoms, len(claim.variables.names)):
                point[index] = 1 / atom.argument(*point) if atom.kind == "reciprocal" else fmpq(0)
            assert W(*point) < 1
    assert 15 < passed < 135
