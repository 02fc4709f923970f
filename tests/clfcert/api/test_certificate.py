import pickle
from fractions import Fraction

import control
import matplotlib.pyplot as plt
import numpy as np
import pytest
import sympy

import clfcert
from tests.clfcert.claims import GIVEN, hover, relay


@pytest.fixture(scope="module")
def switched():
    return clfcert.load(relay())


@pytest.fixture(scope="module")
def continuous():
    return clfcert.load(hover())


def test_every_public_name_exists_and_is_documented():
    assert all(getattr(clfcert, name).__doc__ for name in clfcert.__all__)
    assert not hasattr(clfcert, "synthesise")


def test_only_a_valid_certificate_loads():
    with pytest.raises(clfcert.NotValid, match="dwell") as caught:
        clfcert.load(GIVEN / "linear-modes-dwell-too-long.json")
    assert pickle.loads(pickle.dumps(clfcert.NotValid(clfcert.check("absent.json")))).report.exit_code == 2
    assert caught.value.report.failed == ["dwell"]


def test_a_certificate_is_saved_whole_and_cannot_be_changed_from_outside(switched, tmp_path):
    switched.document["claim"]["level"] = "100"
    switched.save(tmp_path / "relay.json")
    assert clfcert.load(tmp_path / "relay.json").document == relay()


def test_numbers_are_exact(switched):
    assert sympy.Symbol("x") ** 2 == switched.V
    assert (switched.level, switched.target_level, switched.dwell_time) == (
        3,
        Fraction(1, 25),
        Fraction(3, 25),
    )


def test_a_periodic_controller_holds_a_new_action_for_the_dwell_time_until_reset(switched):
    controller = switched.controller()
    assert (controller.kind, controller.period) == ("periodic", 0.06)
    assert [controller([x]).mode for x in (1, -1, -1)] == ["down", "down", "up"]
    controller.reset()
    assert controller({"x": 1.9})[::4] == ("down", False)
    with pytest.raises(ValueError, match="found nan"):
        controller([np.nan])


def test_python_control_runs_the_periodic_controller_as_the_simulator_does(switched):
    system = switched.controller().to_control()
    plant = control.nlsys(
        lambda t, x, mode, _: x + system.dt * (1 - 2 * mode),
        inputs="mode",
        states="x",
        outputs="x",
        dt=system.dt,
    )
    loop = control.interconnect([plant, system], inplist=[], outlist=["x"])
    response = control.input_output_response(loop, np.arange(60) * system.dt, initial_state=[1.51, 0, 0])
    run = switched.simulate([1.51], "periodic", duration=3.6)
    assert response.states[0] == pytest.approx(np.interp(response.time, run.time, run.states[:, 0]))


def test_feedback_becomes_a_static_system_and_events_do_not(continuous, switched):
    system = continuous.controller().to_control()
    assert (system.input_labels, system.output_labels, system.nstates) == (["h"], ["thrust"], 0)
    assert system.output(0, [], [100.5]) == continuous.controller()(100.5).inputs
    with pytest.raises(ValueError, match="use the periodic"):
        switched.controller("event").to_control()


def test_the_filter_saves_a_policy_that_would_crash(continuous, switched):
    assert continuous.safety_filter()([100.5], [1.25]) == 1.25
    run = continuous.simulate([99.5], policy=lambda time, state: [0], duration=5)
    assert (np.diff(run.V) < 0).all() and run.inputs.min() > 9.81
    with pytest.raises(ValueError, match="does not apply"):
        switched.safety_filter()


def test_a_plot_shows_the_states_asked_for():
    certificate = clfcert.load(GIVEN / "three-rooms.json")
    figure = certificate.plot(states=["t3", "t1"])
    plt.close(figure)
    assert (figure.axes[0].get_xlabel(), figure.axes[0].get_title()) == ("t3", "Projection onto t3 and t1")
    with pytest.raises(ValueError, match="two of t1, t2, t3"):
        certificate.plot(states=["t1", "t1"])


def test_an_impossible_goal_raises():
    with pytest.raises(clfcert.Impossible):
        clfcert.synthesize(clfcert.Problem(dynamics=["x"], domain={"x": (-1, 1)}), time_limit=20)
