import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from typer.testing import CliRunner

import clfcert
from clfcert.api.uses import Trial
from clfcert.cli import app
from clfcert.using.controller.kinds import Kind
from tests.clfcert.claims import relay, triangle
from tests.clfcert.sampled import busy, certified, unchecked


@pytest.mark.parametrize("name", ["late-cart", "thermostat"])
def test_by_default_many_runs_at_the_extremes_keep_the_promises(name):
    worst = certified(name).simulate()
    assert len(worst.runs) == 32 and worst.arrival_time == max(run.arrival_time for run in worst.runs)
    for run in worst.runs:
        assert (run.ending, run.fallbacks, run.outside_proof) == ("finished", 0, ())
        assert 0 <= run.arrival_time <= run.arrival_bound < run.time[-1]


def test_parameters_stay_and_disturbances_change_in_some_runs():
    runs = certified("late-cart").simulate(duration=10).runs

    def values(name):
        return {frozenset(run.unknowns[name].round(9)) for run in runs}

    assert values("gain") == {frozenset([0.9]), frozenset([1.1])}
    assert values("push") == {frozenset([-0.05]), frozenset([0.05]), frozenset([-0.05, 0.05])}
    assert {run.states[0, 0] for run in runs} == {-0.5, 0.5}


def test_a_run_with_pwm_and_a_delay_agrees_with_another_integrator():
    use, trial = unchecked(busy()), Trial({"m": 2.5}, None, 0.07, {"x": 0}, 1)
    run = use.simulate(Kind.SAMPLED, np.array([0.4, 0.1]), 0.5, 1000, None, trial)
    controller, x = use.controller(Kind.SAMPLED), [100.4, 0.1]

    def field(_, x, mode, u, w, k):
        return [x[1] + mode, u / 5 + w * math.cos(x[0]) + k]

    running = controller.first_command
    for _ in range(5):
        following = controller(x)
        for command, since, until in (running, 0.03, 0.1), (following, 0, 0.03):
            for mode, length in enumerate(
                np.diff(np.clip(0.1 * np.cumsum([0, *command.shares]), since, until))
            ):
                x = solve_ivp(field, (0, length), x, args=(mode, *command.inputs), rtol=1e-11, atol=1e-11).y[
                    :, -1
                ]
        running = following
    assert run.time[-1] == pytest.approx(0.5) and run.states[-1] == pytest.approx(x, abs=1e-6)


@pytest.mark.parametrize(
    ("options", "departure"),
    [
        (
            {"parameters": {"gain": 1.1, "push": 0, "rate": 0.5}, "period": 0.1, "sensor_error": {"x": 0}},
            None,
        ),
        ({"parameters": {"gain": 1.2}}, "gain = 1.2 is not in the certified 0.9 to 1.1"),
        ({"parameters": {"rate": 0.6}}, "rate = 0.6 is not the certified value"),
        ({"period": 0.2}, "the period is 0.2, not the certified 0.1"),
        ({"delay": 0}, "the delay is 0, not the certified 0.05"),
        ({"sensor_error": {"x": 0.1}}, "the sensor error of x is 0.1, over the certified 0.005"),
        ({"start": [1.99]}, "the start is outside the basin"),
    ],
)
def test_what_departs_from_the_proof_changes_the_run_and_is_marked(options, departure):
    run, usual = (certified("late-cart").simulate(runs=1, duration=0.4, **given) for given in (options, {}))
    assert run.outside_proof == ((departure,) if departure else ())
    assert (run.arrival_bound is None) == bool(departure) and run.states[-1, 0] != usual.states[-1, 0]


def test_runs_that_fail_say_so():
    certificate = certified("late-cart")
    lost = certificate.simulate(parameters={"gain": -1}, duration=20)
    assert (lost.ending, lost.arrival_time) == ("left the domain", None) and lost.fallbacks > 0
    assert certificate.simulate(max_steps=5).ending == "step limit"


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    certified("late-cart").save("cart.json")
    clfcert.load(relay()).save("relay.json")
    return lambda line: CliRunner().invoke(app, line.split(), catch_exceptions=False)


def test_the_commands_simulate_and_export(command, tmp_path):
    lines = [
        " ".join(line.split())
        for line in command("simulate cart.json -o a.csv --plot a.png").stdout.splitlines()
    ]
    assert "runs that stay in the domain 32 of 32 all" in lines and "OUTSIDE" not in "".join(lines)
    assert any(
        line.startswith("x after the promised time") and line.endswith("-0.15 to 0.15") for line in lines
    )
    assert (tmp_path / "a.csv").read_text().startswith("time,x,u,mode,V,gain,push\n0.0,")
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    departed = command("simulate cart.json --set gain=2,rate=1 --period 0.2 --delay 0 --sensor-error x=0.1")
    assert (departed.exit_code, departed.stdout.count("OUTSIDE THE PROOF")) == (0, 5)
    assert "The proof covers the rounding" in command("export cart.json -o c --precision single").stdout
    assert "about exact arithmetic" in command("export relay.json -o d --precision single").stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("cart.json --set gian=1", "no parameter or disturbance 'gian'"),
        ("cart.json --set 1", "--set needs NAME=VALUE"),
        ("cart.json --set gain=1 --set gain=2", "each name once"),
        ("cart.json --set gain=much", "needs a number for gain"),
        ("cart.json --set gain=nan", "must be a finite number"),
        ("cart.json --period 0", "must be positive"),
        ("cart.json --delay 0.2", "from 0 to one period"),
        ("cart.json --sensor-error y=1", "there is no 'y'"),
        ("cart.json --sensor-error x=-1", "cannot be negative"),
        ("cart.json --runs 0", "from 1 to 1000"),
        ("cart.json --seed -1", "cannot be negative"),
        ("cart.json --from 3", "outside the domain"),
        ("relay.json --period 1", "no tolerances to try"),
    ],
)
def test_bad_options_get_a_plain_error(arguments, message, command):
    result = command(f"simulate {arguments}")
    assert (result.exit_code, message in result.stderr) == (2, True)


def test_a_summary_rounds_an_ideal_controllers_bounds_to_the_true_side():
    document = relay()
    document["claim"] |= {"dwell_time": "0.1", "period": "1/60"}
    certificate = clfcert.load(document)
    assert "every 0.0166666\n" in certificate._use.summary(certificate.simulate(controller="periodic"))
    document = triangle()
    document["problem"]["inputs"]["u"] = ["-4/3", "7/3"]
    certificate = clfcert.load(document)
    assert "-1.33334 to 2.33334" in certificate._use.summary(certificate.simulate())


def test_an_asymptotic_run_ends_soon_after_it_arrives_or_is_given_up():
    problem = {
        "states": ["x"],
        "inputs": {"u": ["-1", "1"]},
        "dynamics": {"x": "u"},
        "domain": {"x": ["-1", "1"]},
    }
    problem |= {"controller": {"period": "0.1"}, "goal": {"kind": "asymptotic"}}
    move = {"modes": ["dynamics"], "box": {"u": ["-1", "1"]}, "law": {"u": "-x"}, "W": ["0"]}
    claim = {"V": "x^2", "alpha": "x^2", "level": "0.25", "period": "0.1", "clock": "s"}
    claim["start"] = {"modes": ["dynamics"], "box": {"u": ["0", "0"]}, "W": []}
    claim["stages"] = [{"samples": "1", "decay": "0.1", "exit_level": "1", "moves": [move]}]
    use = unchecked({"format": "clfcert/2", "problem": problem, "claim": claim})
    exact, noisy = (
        use.simulate(Kind.SAMPLED, None, None, 10**5, None, Trial(sensor_error={"x": e})) for e in (0, 0.1)
    )
    assert (exact.arrival_time, exact.time[-1]) == pytest.approx((4.4, 5.5))  # 0.9^44 is just under 1/100.
    assert (noisy.arrival_time, noisy.ending, noisy.time[-1]) == (None, "finished", pytest.approx(25))
