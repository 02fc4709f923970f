import numpy as np
import pytest
from scipy.integrate import solve_ivp

from clfcert.using.controller.switching import EventLaw, PeriodicLaw, TimerLaw
from tests.clfcert.claims import basin_of, given, read

UP, DOWN = 0, 1


def at(x):
    return np.array([x])


def test_the_choice_meets_its_own_condition_when_the_steepest_action_does_not():
    document = given("linear-modes")
    z = np.array([0.5, 0.1])
    steepest = int(read(document).model.rates(z).argmin())
    document["claim"]["actions"][steepest]["epsilon"] = "100"
    document["claim"]["actions"].append(document["claim"]["actions"][steepest] | {"epsilon": "1/100"})
    model = read(document).model
    chosen = model.best_action(z)
    assert chosen != steepest
    assert model.rates(z)[chosen] <= -model.demands(z)[chosen]


def test_the_event_law_keeps_any_action_below_the_target_level():
    law = EventLaw(basin_of("relay").model)
    assert [law.decide(at(x), UP).action for x in (-1, 0.19, 0.21)] == [UP, UP, DOWN]


def test_the_period_divides_the_dwell_time_and_is_within_the_proved_one():
    law = PeriodicLaw(basin_of("relay").model)
    assert (law.period, law.samples_per_dwell) == (0.06, 2)
    assert law.decide(at(0.21), UP) == (DOWN, 0.12)
    assert law.decide(at(0.21), DOWN) == (DOWN, 0.06)
    assert law.decide(at(0.01), None) == (DOWN, 0.06)  # No action is proved to descend here.


def test_the_timer_is_exact_when_the_curvature_bound_is():
    # V' = -2 (x - t) rises to -epsilon/lambda = -0.06 at t = x - 0.03.
    assert TimerLaw(basin_of("relay").model).decide(at(1.0), None) == (DOWN, pytest.approx(0.97))


@pytest.mark.parametrize("name", ["linear-modes", "relay"])
def test_the_timer_never_oversleeps_the_trigger(name):
    basin = basin_of(name)
    model, timer, events = basin.model, TimerLaw(basin.model), EventLaw(basin.model)
    for z in basin.starts(12, height=0.5):
        action, hold = timer.decide(z, None)
        assert hold >= model.dwell_time
        times = np.linspace(0, hold, 20)
        path = solve_ivp(lambda _, y, q=action: model.field(y, q), (0, hold), z, t_eval=times, rtol=1e-10).y
        assert max(events.trigger(y, action) for y in path.T) <= 1e-9
