import numpy as np
import pytest
import sympy

from clfcert.numeric import polynomials
from clfcert.using.controller.kinds import Kind
from clfcert.using.controller.laws import applicable, choose
from tests.clfcert.claims import CLAIMS, basin_of, hover, read, relay


@pytest.mark.parametrize("name", CLAIMS)
def test_values_and_rates_agree_with_sympy(name):
    basin, document = basin_of(name), CLAIMS[name]
    model, problem = basin.model, document["problem"]
    states = sympy.symbols(problem["states"])
    V = sympy.sympify(document["claim"]["V"], rational=True)
    z = basin.starts(2, height=0.7)[-1]
    point = {
        x: sympy.Rational(str(c)) + sympy.Rational(d)
        for x, c, d in zip(states, model.problem.center, z, strict=True)
    }
    assert model.value(z) == pytest.approx(float(V.subs(point)), rel=1e-13)
    for rate, action in zip(model.rates(z), document["claim"]["actions"], strict=True):
        field = problem.get("dynamics") or problem["modes"][action["mode"]]
        exact = sum(V.diff(x) * sympy.sympify(field[str(x)], rational=True) for x in states)
        assert rate == pytest.approx(float(exact.subs(action.get("input", {})).subs(point)), rel=1e-12)


def test_sparse_tables_and_batches_give_the_same_values(monkeypatch):
    z = np.random.default_rng(0).normal(size=(3, 50))
    one_at_a_time = np.array([basin_of("three-rooms").model.rates(point) for point in z.T]).T
    monkeypatch.setattr(polynomials, "DENSE_ENTRIES", 0)
    monkeypatch.setattr(polynomials, "BATCH_ENTRIES", 30)
    assert read(CLAIMS["three-rooms"]).model.rates(z) == pytest.approx(one_at_a_time)


def test_a_number_that_floats_cannot_hold_is_refused():
    document = relay()
    document["claim"]["dwell_time"] = "1e-400"
    with pytest.raises(ValueError, match="range of floating point"):
        read(document)


def test_the_bottom_of_an_off_centre_V_is_found():
    basin = basin_of("triangle-region")
    assert basin.bottom == pytest.approx([0.05, 0], abs=1e-8)
    assert basin.floor == pytest.approx(-2)


@pytest.mark.parametrize("name", CLAIMS)
def test_starts_lie_just_inside_the_edge(name):
    basin = basin_of(name)
    z = basin.starts(6).T
    assert basin.model.in_basin(z).all()
    assert basin.model.value(z) == pytest.approx(basin.model.level, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "kinds"),
    [
        ("relay", "event periodic timer"),
        ("linear-modes", "event periodic timer"),
        ("three-rooms", "event"),
        ("oscillator", "min-norm"),
        ("sine", "constant"),
    ],
)
def test_only_justified_controllers_apply(name, kinds):
    assert applicable(basin_of(name).model) == kinds.split()


@pytest.mark.parametrize(
    ("name", "kind", "reason"),
    [
        ("three-rooms", "timer", "no period and overshoot_level. Use event"),
        ("oscillator", "event", "no dwell time. Use min-norm"),
        ("relay", "min-norm", "affine in continuous inputs"),
        ("relay", "fuzzy", "the kinds are event, "),
    ],
)
def test_a_refusal_says_why_and_what_would_do(name, kind, reason):
    with pytest.raises(ValueError, match=reason):
        choose(basin_of(name).model, kind)


def test_an_input_that_enters_nonlinearly_stays_at_the_actions_value():
    document = hover()
    document["problem"]["inputs"]["gain"] = ["0", "2"]
    document["problem"]["dynamics"]["h"] += "*gain^2"
    for action in document["claim"]["actions"]:
        action["input"]["gain"] = "1"
    model = read(document).model
    assert applicable(model) == [Kind.MIN_NORM]
    assert list(model.affine.inputs.free) == ["thrust"]
    assert list(model.affine.inputs.origin) == [9.81, 1]
