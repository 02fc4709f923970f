import hashlib
import math
import re
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from flint import fmpq

from clfcert.numeric import exact
from clfcert.using.controller.kinds import Kind, Precision
from clfcert.using.controller.rounding import Format
from tests.clfcert.sampled import Compiled, busy, certified, unchecked
from tests.clfcert.tools import compile_c, require, run

# The specs' equations, written again: (x, mode, inputs, parameter, disturbance) to dx/dt.
PLANTS = {
    "buck-500khz": lambda x, mode, u, load, supply: [
        (supply * (mode == 0) - 0.05 * x[0] - x[1]) / 22e-6,
        (x[0] - x[1] / load) / 100e-6,
    ],
    "thermostat": lambda x, mode, u, _, outside: [
        (x[1] - x[0] + (outside - x[0]) / 15 + 6 * mode) / 0.8,
        (x[0] - x[1] + (outside - x[1]) / 8) / 12,
    ],
    "late-cart": lambda x, mode, u, gain, push: [0.5 * math.sin(x[0]) + gain * u[0] + push],
}
CORNERS = {
    "buck-500khz": list(product([1, 3], [4.6, 5.4])),
    "thermostat": [(18, 18), (23, 20)],
    "late-cart": [(-0.5,), (0.5,)],
}
FUSED = ["-mfma", "-ffp-contract=fast"]
HAS_FMA = Path("/proc/cpuinfo").exists() and " fma " in Path("/proc/cpuinfo").read_text()


def compiled(use, precision, folder, *flags):
    return Compiled(use.export(Kind.SAMPLED, folder, precision), use.model, precision, *flags)


def floats(pairs):
    return [[float(value) for value in pair] for pair in pairs]


def runge_kutta(f, x, h, *held):
    def at(step, slope):
        return f([value + step * k for value, k in zip(x, slope, strict=True)], *held)

    a = f(x, *held)
    d = at(h, c := at(h / 2, b := at(h / 2, a)))
    return [x[i] + h * (a[i] + 2 * b[i] + 2 * c[i] + d[i]) / 6 for i in range(len(x))]


def drive(c, f, model, x, parameter, disturbances, error_signs):
    """The times and states at three points of each stretch in one mode."""
    period, delay = model.period, float(model.problem.hardware.delay)
    errors, time = [float(error) for error in model.problem.hardware.sensor_error], 0.0
    c.call("init")
    for sample in range(math.ceil(1.2 * float(model.claim.arrival) / period) + 10):
        running = c.command()
        assert (
            c.step([value + error * error_signs(sample) for value, error in zip(x, errors, strict=True)]) == 1
        )
        for (shares, inputs), since, until in (
            (running, period - delay, period),
            (c.command(), 0, period - delay),
        ):
            assert min(shares) >= 0 and sum(shares) == pytest.approx(1, abs=1e-7)
            assert all(
                low <= exact(u) <= high
                for u, (low, high) in zip(inputs, model.problem.inputs.values(), strict=True)
            )
            edges = np.clip(period * np.cumsum([0, *shares]), since, until)
            for mode, length in enumerate(np.diff(edges).tolist()):
                for _ in range(3 * (length > 0)):
                    x = runge_kutta(f, x, length / 3, mode, inputs, parameter, disturbances(time / period))
                    yield (time := time + length / 3), x


@pytest.mark.parametrize("precision", Precision)
@pytest.mark.parametrize("name", PLANTS)
def test_the_c_keeps_every_promise_at_the_extremes_and_between_samples(name, precision, tmp_path):
    use = certified(name)._use
    c, problem = compiled(use, precision, tmp_path), use.model.problem
    (parameters,), (ends,) = floats(problem.ranges.values()) or [[0]], floats(problem.disturbances.values())
    patterns = [
        (lambda t: ends[0], lambda k: 1),
        (lambda t: ends[1], lambda k: -1),
        (lambda t: ends[int(t / 17.3) % 2], lambda k: (-1) ** (k // 5)),
        (lambda t: ends[int(t / 0.7) % 2], lambda k: (-1) ** k),
    ]
    domain, target = np.array(floats(problem.domain)).T, np.array(floats(problem.target)).T
    for start, parameter, pattern in product(CORNERS[name], parameters, patterns):
        times, states = map(
            np.array, zip(*drive(c, PLANTS[name], use.model, start, parameter, *pattern), strict=True)
        )
        late = states[times >= float(use.model.claim.arrival)]
        assert ((domain[0] <= states) & (states <= domain[1])).all()
        assert len(late) and ((target[0] <= late) & (late <= target[1])).all()


def readings(count):
    """Mostly sound, and now and then wild."""
    random = np.random.default_rng(0)
    for _ in range(count):
        reading = np.array([100, 0]) + random.uniform(-1, 1, 2) * [random.choice([0.7, 0.7, 1.5]), 1]
        if random.random() < 0.05:
            reading[random.integers(2)] = random.choice([np.nan, np.inf, -1e30])
        yield reading


@pytest.mark.parametrize("fallback", [True, False])
def test_c_commands_what_python_does_and_always_admissibly(fallback, tmp_path):
    use = unchecked(busy(fallback))
    c, python, seen = compiled(use, Precision.DOUBLE, tmp_path), use.controller(Kind.SAMPLED), set()
    assert c.command() == (list(python.first_command.shares), list(python.first_command.inputs))
    for reading in readings(1500):
        command = python(reading)
        assert (c.step(reading), "pqr"[c.memory.mode], c.memory.hold) == (command.in_basin, command.mode, 0.1)
        shares, (u, w, k) = c.command()
        assert [*shares, u, w, k] == pytest.approx([*command.shares, *command.inputs], abs=1e-12)
        assert min(shares) >= 0 and sum(shares) == pytest.approx(1, abs=1e-12)
        assert abs(exact(u)) <= fmpq(7, 10) and 0 <= w <= 1 and u + w <= 0.9 + 1e-12 and k in (-1, 0.1)
        seen.add(c.memory.move)
    assert seen == set(range(10))


@pytest.mark.parametrize(
    "flags", [[], pytest.param(FUSED, marks=pytest.mark.skipif(not HAS_FMA, reason="no FMA"))]
)
@pytest.mark.parametrize("precision", Precision)
def test_the_bound_on_rounding_holds_and_is_not_far_above_the_truth(precision, flags, tmp_path):
    use, shares = unchecked(busy()), []
    c, claim, slips = (
        compiled(use, precision, tmp_path, *flags),
        use.model.claim,
        use.model.tables(precision).slips,
    )
    moves = [(k, move) for k, stage in enumerate(claim.stages) for move in stage.moves]
    registers, names = claim.variables.registers, claim.variables.names
    for reading in readings(1000):
        point = [fmpq(0)] * moves[1][1].score.context().nvars()
        for i, value in zip(registers, c.memory.registers, strict=True):
            low, high = moves[c.memory.move][1].box[i]
            point[i] = low if low == high else exact(value)
        if not c.step(reading):
            continue
        point[:2] = (exact(value) * (1 + fmpq(1, 2**55)) for value in reading)  # No format holds these.
        stage, move = moves[c.memory.move]
        errors = {None: move.score(*point) - min(other.score(*point) for other in claim.stages[stage].moves)}
        for i, law in move.law.items():
            if move.box[i].low < law(*point) < move.box[i].high:
                errors[names[i]] = abs(law(*point) - exact(c.memory.registers[registers.index(i)]))
        shares += [
            error / max(s.bound for s in slips if s[:2] == (stage, name)) for name, error in errors.items()
        ]
    assert fmpq(1, 10) < max(shares) <= 1


def test_scores_that_rounding_swaps_are_within_the_bound(tmp_path):
    document = busy()
    for k, move in enumerate(document["claim"]["stages"][0]["moves"]):
        move["score"] = f"{k}*(x - 100.3)"
    use = unchecked(document)
    c, x = compiled(use, Precision.SINGLE, tmp_path), 100.3 - 7e-7
    (bound,) = (slip.bound for slip in use.model.tables(Precision.SINGLE).slips if slip[:2] == (1, None))
    assert c.step([x, 0]) == 1 and c.memory.move == 1  # In exact arithmetic, move 3 has the least score.
    assert 0 < 2 * (fmpq(1003, 10) - exact(x)) <= bound


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"allowance": "1e-7"}, "in stage 1, rounding can move u by"),
        ({"tie": "1e-7"}, "gap between two scores"),
    ],
)
def test_rounding_past_the_allowance_is_refused_and_nothing_is_written(change, message, tmp_path):
    use = unchecked(busy(**change))
    with pytest.raises(ValueError, match=f"{message}.*allows 1e-7. Export in double"):
        use.export(Kind.SAMPLED, tmp_path / "c", Precision.SINGLE)
    assert not (tmp_path / "c").exists()
    assert len(use.export(Kind.SAMPLED, tmp_path / "c", Precision.DOUBLE)) == 3


def test_a_continuous_input_that_no_float_holds_is_refused(tmp_path):
    document = busy()
    document["claim"]["start"]["box"]["u"] = ["0.1", "0.1"]
    with pytest.raises(ValueError, match=r"at the start, rounding can move u by 5\.6e-18"):
        unchecked(document).export(Kind.SAMPLED, tmp_path, Precision.DOUBLE)


@pytest.mark.parametrize("precision", Precision)
@pytest.mark.parametrize("value", [fmpq(1, 10), fmpq(-1, 3), fmpq(3), fmpq(0), fmpq(-1, 10**400)])
def test_directed_rounding_brackets_a_number(precision, value):
    form = Format(precision)
    low, high = exact(form.down(value)), exact(form.up(value))
    assert low <= value <= high and high - low <= 2 * form.unit * abs(value) + form.tiny


COUNTER = """
#include <cmath>
#include <cstdio>
static long count;
struct Real { double v; Real(double value = 0) : v(value) {} };
#define OP(T, o) static inline T operator o(Real a, Real b) { count++; return a.v o b.v; }
OP(Real, +) OP(Real, -) OP(Real, *) OP(Real, /) OP(bool, <) OP(bool, <=) OP(bool, >) OP(bool, >=)
#define SET(o) static inline void operator o##=(Real &a, Real b) { a = a o b; }
SET(+) SET(-) SET(*)
#define sin(a) sin((a).v)
#define double Real
#include "NAME_controller.c"
int main() {
    NAME_controller c;
    long most = 0;
    NAME_init(&c);
    for (int k = 0; k < 3000; k++) {
        Real x[2] = {center[0].v + 0.2 * cos(k), center[1].v + 0.1 * cos(3 * k)};
        count = 0;
        NAME_step(&c, x);
        if (count > most) most = count;
    }
    printf("%ld", most);
}
"""


@pytest.mark.parametrize("name", ["buck-500khz", "busy"])
def test_the_header_counts_the_operations_of_a_step(name, tmp_path):
    use = unchecked(busy()) if name == "busy" else certified(name)._use
    header = use.export(Kind.SAMPLED, tmp_path, Precision.DOUBLE)[0].read_text()
    (source := tmp_path / "count.cpp").write_text(COUNTER.replace("NAME", name.replace("-", "_")))
    run(require("c++"), source, "-o", tmp_path / "count")
    counted, stated = int(run(tmp_path / "count")), int(re.search(r"at most (\d+) floating", header)[1])
    assert 0.8 * stated <= counted <= stated <= 150


def test_the_header_names_the_certificate_and_what_is_covered(tmp_path):
    certificate = certified("late-cart")
    certificate.save(saved := tmp_path / "saved.json")
    header = certificate.export(tmp_path, precision="single")[0].read_text()
    assert hashlib.sha256(saved.read_bytes()).hexdigest() in header and re.search(r"clfcert \d+\.\d", header)
    assert "0.9 <= gain <= 1.1" in header and "exactly 0.05 after" in header
    assert "u: off by at most" in header and "rounding does not matter" not in header


def test_convergence_to_a_point_is_exported_with_its_rounding_assumed(tmp_path):
    document = busy(allowance="0", tie="0")
    document["problem"]["goal"] = {"kind": "asymptotic", "center": {"x": "100"}}
    document["problem"] |= {"name": "*/ θ", "parameters": {"μ": ["1", "3"], "n": "2*μ"}}
    document["claim"]["alpha"] = document["claim"]["V"]
    header, *sources = unchecked(document).export(Kind.SAMPLED, tmp_path, Precision.SINGLE)
    assert (
        "rounding does not matter" in header.read_text() and "covers the rounding" not in header.read_text()
    )
    compile_c(tmp_path / "example", "-Wdouble-promotion", *sources)


@pytest.mark.parametrize("precision", Precision)
@pytest.mark.parametrize("name", PLANTS)
def test_the_example_compiles_strictly_and_arrives(name, precision, tmp_path):
    header, source, example = certified(name).export(tmp_path, precision=precision)
    lines = run(compile_c(tmp_path / "example", "-Wdouble-promotion", source, example)).splitlines()
    assert [line.split()[0] for line in lines] == ["start", "arrived", "end"]
    assert ("double" in header.read_text() + source.read_text()) == (precision == "double")


def test_the_c_model_is_the_nominal_one_averaged_over_the_shares(tmp_path):
    c = compiled(unchecked(busy()), Precision.DOUBLE, tmp_path)
    assert c.step([100.6, 0.2]) == 1
    (_, q, r), (u, w, k) = c.command()
    assert q > 0 and r > 0
    assert c.dynamics([101, 0.5]) == pytest.approx([0.5 + q + 2 * r, u / 4 + w * math.cos(101) + k])
