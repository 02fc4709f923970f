"""The goals, written out from the statements of the obligations."""

from clfcheck.aids.checklist import OBLIGATIONS
from clfcheck.core.limits import Budget
from clfcheck.core.obligations import goals, model_of
from clfcheck.core.rules import Replay
from tests.clfcheck.core.support import ABSENT, ASYMPTOTIC, REGION, changed, facts_of, read


def derived(document):
    """The facts of each goal, and a reader that turns tables of text into the same form."""
    certificate = read(document)
    model = model_of(certificate.problem, certificate.claim, Budget())
    found = list(goals(model, certificate.claim))
    assert {goal.obligation for goal in found} <= set(OBLIGATIONS)
    assert len({goal.name for goal in found}) == len(found)
    return {goal.name: goal.facts() for goal in found}, lambda table: {
        name: facts_of(Replay(model), statements) for name, statements in table.items()
    }


def test_an_asymptotic_goal():
    found, stated = derived(ASYMPTOTIC)
    V, alpha = "((z1 - 1)^2 + 2*z2^2)", "(z1 - 1)^2/2 + z2^4/7"
    faces = {"low1": "z1 + 2", "high1": "3 - z1", "low2": "z2 + 4", "high2": "5 - z2"}
    D = {name: f"{slack} >= 0" for name, slack in faces.items()}
    S = D | {"level": f"3 - {V} >= 0"}
    expected = {
        "positive": S | {"fails1": f"{alpha} - {V} > 0"},
        **{
            f"contained.{name}": D | {"face": f"-({faces[name]}) = 0", "fails1": f"3 - {V} > 0"} for name in D
        },
        "phi.1": S | {"fails1": f"{alpha} - z2^2 > 0"},
        "phi.2": S | {"fails1": f"{alpha} - z1^2 > 0"},
        "decrease": S
        | {"fails1": "-2*(z1 - 1)^2 - 4*z2 + z2^2/3 > 0", "fails2": "-2*(z1 - 1)^2 + 8*z2 + z1^2/5 > 0"},
    }
    assert found == stated(expected)


def test_a_region_goal_with_a_dwell_time_and_a_period():
    found, stated = derived(REGION)
    D = {"low1": "z1 + 4 >= 0", "high1": "5 - z1 >= 0"}
    S, inner, band = (D | {"level": f"{level} - z1^2 >= 0"} for level in (9, 2, 3))
    falls = {"fails1": "2*z1*(3 - z1) + (1 + z1^2)/3 > 0", "fails2": "-4*z1 + 10 > 0"}
    expected = {
        "contained.low1": D | {"face": "-4 - z1 = 0", "fails1": "9 - z1^2 > 0"},
        "contained.high1": D | {"face": "z1 - 5 = 0", "fails1": "9 - z1^2 > 0"},
        "initial": {"ball": "9/4 - (z1 - 1)^2 >= 0", "fails1": "z1^2 - 9 >= 0"},
        "target.low1": inner | {"fails1": "-2 - z1 > 0"},
        "target.high1": inner | {"fails1": "z1 - 3 > 0"},
        "phi.1": S | {"fails1": "1/2 - (1 + z1^2) > 0"},
        "phi.2": S | {"fails1": "1/2 - 5 > 0"},
        "decrease": S | {"outside": "z1^2 - 2 >= 0"} | falls,
        "curvature.1": S | {"fails1": "(6 - 4*z1)*(3 - z1) - 7*(1 + z1^2) > 0"},
        "drift.1": S | {"fails1": "2*z1*(3 - z1) - 11*(1 + z1^2) > 0"},
        "curvature.2": S | {"fails1": "8 - 13*5 > 0"},
        "drift.2": S | {"fails1": "0 > 0"},
        "overshoot.1": band | {"fails1": "2*z1*(3 - z1)/200 - 1 > 0"},
        "overshoot.2": band | {"fails1": "-4*z1/200 - 1 > 0"},
        "overshoot_target.low1": band | {"fails1": "-2 - z1 > 0"},
        "overshoot_target.high1": band | {"fails1": "z1 - 3 > 0"},
    }
    assert found == stated(expected)


def test_a_box_to_start_from_and_a_ball_to_reach():
    found, stated = derived(
        changed(REGION, {"problem.goal.initial": {"x": ["0", "2"]}, "problem.goal.target": {"radius": "3"}})
    )
    D = {"low1": "z1 + 4 >= 0", "high1": "5 - z1 >= 0"}
    expected = {
        "initial": {"low1": "z1 >= 0", "high1": "2 - z1 >= 0", "fails1": "z1^2 - 9 >= 0"},
        "target.ball": D | {"level": "2 - z1^2 >= 0", "fails1": "(z1 - 1)^2 - 9 > 0"},
    }
    assert {name: found[name] for name in expected} == stated(expected)


def test_optional_keys_bring_their_own_goals():
    aperiodic = changed(REGION, {"claim.period": ABSENT, "claim.overshoot_level": ABSENT})
    names = [set(derived(d)[0]) for d in (REGION, aperiodic, changed(aperiodic, {"claim.dwell_time": None}))]
    assert {name.split(".")[0] for name in names[0] - names[1]} == {"overshoot", "overshoot_target"}
    assert {name.split(".")[0] for name in names[1] - names[2]} == {"curvature", "drift"}


def test_equal_phis_share_one_goal():
    found, _ = derived(changed(ASYMPTOTIC, {"claim.actions.1.phi": "y*y"}))
    assert [name for name in found if name.startswith("phi")] == ["phi.1"]


def test_a_quotient_is_known_to_be_one_only_after_its_divisor_is_shown_not_to_vanish():
    found, stated = derived(changed(REGION, {"problem.modes.up.x": "1/(2 + 1/cos(x - 1))"}))
    S = {"low1": "z1 + 4 >= 0", "high1": "5 - z1 >= 0", "level": "9 - z1^2 >= 0"}
    circle, first = {"circle.z2": "z2^2 + z3^2 - 1 = 0"}, {"reciprocal.z4": "z4*z3 - 1 = 0"}
    expected = {
        "defined.z4": S | circle | {"fails1": "z3 = 0"},
        "defined.z5": S | circle | first | {"fails1": "z4 + 2 = 0"},
        "drift.2": S | circle | first | {"reciprocal.z5": "z5*(z4 + 2) - 1 = 0", "fails1": "0 > 0"},
    }
    assert {name: found[name] for name in expected} == stated(expected)
    with_identities = {name.split(".")[0] for name, facts in found.items() if "reciprocal.z5" in facts}
    assert with_identities == {"decrease", "curvature", "drift", "overshoot"}
