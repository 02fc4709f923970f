import ctypes
import re
from fractions import Fraction

import numpy as np
import pytest

import clfcert
from clfcert.using.controller.feedback import FeedbackLaw
from clfcert.using.controller.kinds import Kind, Precision
from clfcert.using.controller.laws import applicable
from clfcert.using.export import syntax
from clfcert.using.export.folder import export
from tests.clfcert.claims import CLAIMS, basin_of, read, relay, triangle
from tests.clfcert.tools import compile_c, require, run

CASES = [(name, kind) for name in CLAIMS for kind in applicable(basin_of(name).model)]


class Exported:
    """The compiled controller, called as C calls it."""

    def __init__(self, basin, kind, folder):
        header, source, _ = export(basin, kind, folder)
        self.library = ctypes.CDLL(str(compile_c(folder / "controller.so", "-shared", "-fPIC", source)))
        self.prefix, self.size = header.name.removesuffix("controller.h"), len(basin.model.center)
        inputs = len(basin.model.problem.inputs)

        class Memory(ctypes.Structure):
            _fields_ = [
                ("mode", ctypes.c_int),
                ("input", ctypes.c_double * inputs),
                ("hold", ctypes.c_double),
                ("action", ctypes.c_int),
                ("wait", ctypes.c_long),
            ]

        self.memory = Memory()
        self.call("init")

    def call(self, function, *arrays):
        pointers = [array.ctypes.data_as(ctypes.POINTER(ctypes.c_double)) for array in arrays]
        return getattr(self.library, self.prefix + function)(ctypes.byref(self.memory), *pointers)

    def dynamics(self, x):
        self.call("dynamics", x, velocity := np.empty(self.size))
        return velocity


@pytest.mark.parametrize(("name", "kind"), CASES)
def test_in_closed_loop_c_decides_as_python_does(name, kind, tmp_path):
    basin = basin_of(name)
    model, c, python = basin.model, Exported(basin, kind, tmp_path), clfcert.Controller(basin.model, kind)
    x, commands = basin.starts(1, height=0.9)[0] + model.center, set()
    for _ in range(300):
        command, in_basin = python(x), c.call("step", x)
        assert (list(model.problem.modes)[c.memory.mode], in_basin) == (command.mode, command.in_basin)
        assert list(c.memory.input) == pytest.approx(list(command.inputs), abs=1e-9)
        assert c.memory.hold == pytest.approx(command.hold, rel=1e-9)
        z = x - model.center
        if command.action is None:
            assert c.dynamics(x) == pytest.approx(FeedbackLaw(model).solve(z)[1], abs=1e-9)
        else:
            assert c.dynamics(x) == pytest.approx(model.field(z, command.action), rel=1e-12)
        commands.add((command.mode, *command.inputs))
        x = x + c.dynamics(x) * basin.time_scale / 30
    assert len(commands) > 1 or kind is Kind.CONSTANT


def flat_polytope():
    """Three inputs tied by an equality, so that every corner is degenerate."""
    document = triangle()
    document["problem"]["inputs"]["w"] = ["-1", "2"]
    document["problem"]["input_constraints"] += ["u + v + w <= 0", "u + v + w >= 0"]
    for action in document["claim"]["actions"]:
        action["input"]["w"] = str(-sum(map(int, action["input"].values())))
    return document


@pytest.mark.parametrize("document", [triangle(), triangle(is_region=True), flat_polytope(), CLAIMS["hover"]])
def test_the_c_filter_agrees_with_python_inside_and_outside_the_basin(document, tmp_path):
    basin, random = read(document), np.random.default_rng(0)
    model, c, law = basin.model, Exported(basin, Kind.MIN_NORM, tmp_path), FeedbackLaw(basin.model)
    for _ in range(400):
        x = model.center + random.normal(size=len(model.center)) * random.choice([0.15, 0.5, 4])
        wanted = law.inputs.origin + 2 * random.normal(size=len(model.problem.inputs))
        c.call("filter", x, wanted)
        assert list(c.memory.input) == pytest.approx(list(law.filter(x - model.center, wanted)), abs=1e-7)


@pytest.mark.parametrize(("name", "kind"), [("triangle-region", Kind.MIN_NORM), ("relay", Kind.TIMER)])
@pytest.mark.parametrize("reading", [np.nan, np.inf, 1e200])
def test_a_broken_sensor_is_reported_and_the_command_stays_admissible(name, kind, reading, tmp_path):
    basin = basin_of(name)
    c = Exported(basin, kind, tmp_path)
    assert c.call("step", np.full(c.size, reading)) == 0
    assert c.memory.mode in range(len(basin.model.problem.modes))
    assert np.isfinite(c.memory.hold) and all(-1 <= u <= 2 for u in c.memory.input)


@pytest.mark.parametrize(
    ("document", "kind"),
    [
        (relay(name="int", x="int", up="a*/b", down='"??/\\\n<script>$name %s'), Kind.PERIODIC),
        (relay(name="*/ 9 é", x="θ", up="a b", down="a-b"), Kind.TIMER),
        (relay(name="", x="N", up="", down="温"), Kind.EVENT),
        (triangle(), Kind.MIN_NORM),
        (CLAIMS["sine"], Kind.CONSTANT),
    ],
)
def test_the_example_compiles_strictly_and_arrives_whatever_the_names(document, kind, tmp_path):
    _, *sources = export(read(document), kind, tmp_path)
    lines = run(compile_c(tmp_path / "example", *sources)).splitlines()
    assert [line.split()[0] for line in lines] == ["start", "arrived", "end"]
    assert f" {document['problem']['states'][0]} = " in lines[0]


def test_the_code_needs_only_the_maths_library(tmp_path):
    _, source, _ = export(basin_of("hover"), Kind.MIN_NORM, tmp_path)
    symbols = run(require("nm"), "-u", compile_c(tmp_path / "controller.o", "-c", source))
    needed = {name for name in re.findall(r"(\w+)$", symbols, re.MULTILINE) if not name.startswith("_")}
    assert needed <= {"sin", "cos", "sincos", "sqrt", "fmin", "fmax", "memcpy", "memset"}


def test_names_become_distinct_identifiers():
    assert syntax.enumeration("P", ["θ", "é1"]) == "enum {P_theta, P_e1};"
    assert syntax.enumeration("P", ["a b", "a-b"]) == "enum {P_0_a_b, P_1_a_b};"


def test_an_export_replaces_its_own_files_and_no_others(tmp_path):
    export(basin_of("relay"), Kind.EVENT, tmp_path)
    header, _, example = export(basin_of("relay"), Kind.PERIODIC, tmp_path)
    example.write_text("/* Mine. */")
    with pytest.raises(ValueError, match="not written by clfcert"):
        export(basin_of("relay"), Kind.TIMER, tmp_path)
    assert example.read_text() == "/* Mine. */"
    assert "RELAY_PERIOD" in header.read_text()


def test_the_header_states_no_level_above_the_proved_one(tmp_path):
    document = relay()
    document["claim"]["level"] = "10/3"
    assert Fraction(repr(10 / 3)) > Fraction(10, 3)
    header = clfcert.load(document).export(tmp_path)[0].read_text()
    assert "#define RELAY_LEVEL (3.333333333333333)" in header


@pytest.mark.parametrize(("name", "kind"), CASES)
def test_in_single_precision_no_double_is_left_and_the_example_arrives(name, kind, tmp_path):
    header, source, example = export(basin_of(name), kind, tmp_path, Precision.SINGLE)
    lines = run(compile_c(tmp_path / "example", "-Wdouble-promotion", source, example)).splitlines()
    assert [line.split()[0] for line in lines] == ["start", "arrived", "end"]
    assert "double" not in header.read_text() + source.read_text()
    assert "No bound on these errors is proved" in header.read_text()


def test_single_precision_changes_code_and_leaves_names_and_text():
    source = 'double double_x1e5 = sin(2.5e-3) + v[10]; /* 1.0 double */ puts("1.0");'
    expected = 'float double_x1e5 = sinf(0.0025f) + v[10]; /* 1.0 double */ puts("1.0");'
    assert syntax.in_single(source) == expected
    with pytest.raises(ValueError, match="beyond the range of single precision"):
        syntax.in_single("x = 1e-40;")
