import csv
from dataclasses import replace

import numpy as np
import pytest

import clfcert
from clfcert.using.controller.kinds import Kind
from clfcert.using.simulation.closed_loop import simulate
from clfcert.using.simulation.summary import summary
from tests.benchmarks.closed_loop import broken_promises, runs_from_the_edge
from tests.clfcert.claims import CLAIMS, ROOT, basin_of, given, read, relay


@pytest.mark.parametrize("name", CLAIMS)
def test_runs_from_the_edge_keep_every_promise(name):
    results = list(runs_from_the_edge(basin_of(name), starts=2, max_steps=1000))
    assert results
    assert [(kind, broken) for kind, _, broken in results if broken] == []


@pytest.mark.parametrize(
    "name", ["02-dc-motor", "05-linear-3d", "14-heater-9", "19-inverted-pendulum", "22-ducted-fan"]
)
def test_a_sample_of_the_archive_keeps_every_promise(name):
    results = list(
        runs_from_the_edge(clfcert.load(ROOT / f"certs/{name}.json")._use.basin, starts=1, max_steps=3000)
    )
    assert results
    assert [(kind, broken) for kind, _, broken in results if broken] == []


@pytest.mark.parametrize(
    ("change", "kind", "promise"),
    [
        ({"dwell_time": "0.5"}, Kind.EVENT, "keeps the dwell time"),
        ({"dwell_time": "0.5", "period": "0.5"}, Kind.PERIODIC, "stays in the target"),
        ({"lambda": "1/100"}, Kind.EVENT, "falls at the certified rate"),
    ],
)
def test_a_false_claim_is_caught_by_its_runs(change, kind, promise):
    document = relay()
    document["claim"] |= change
    basin = read(document)
    assert promise in broken_promises(basin, simulate(basin, kind, np.array([1.6])))


def test_an_inadmissible_input_is_caught():
    basin = basin_of("triangle")
    run = simulate(basin, Kind.MIN_NORM, np.array([0.5, 0.5]), duration=0.1)
    assert broken_promises(basin, replace(run, inputs=run.inputs * 0 + 0.6)) == ["obeys the input bounds"]


@pytest.mark.parametrize("name", ["relay", "far-relay"])
def test_events_are_located_exactly(name):
    run = simulate(basin_of(name), Kind.EVENT, np.array([1.5]), duration=2.6)
    assert run.arrival_time == pytest.approx(1.3, rel=1e-10)
    assert run.arrival_bound == pytest.approx((2.25 - 0.04) * 5 / 0.3)
    assert run.switch_times == pytest.approx([1.7, 2.1, 2.5], rel=1e-10)
    assert (run.time[-1], run.ending) == (2.6, "finished")


@pytest.mark.parametrize("kind", [Kind.PERIODIC, Kind.TIMER])
def test_a_run_switches_when_the_callable_controller_does(kind):
    controller, time, x, mode, switches = (
        clfcert.Controller(basin_of("relay").model, kind),
        0,
        1.51,
        "down",
        [],
    )
    while time < 4:
        command = controller([x])
        switches += [time] * (command.mode != mode)
        time, x, mode = (
            time + command.hold,
            x + command.hold * (1 if command.mode == "up" else -1),
            command.mode,
        )
    assert len(switches) > 3
    assert simulate(basin_of("relay"), kind, np.array([1.51]), duration=4).switch_times == pytest.approx(
        switches
    )


def test_the_time_bound_is_close_for_a_quadratic_and_follows_higher_powers():
    # V' <= -(epsilon/lambda) V gives a logarithm. Under a quartic alpha, V' = -2 V^2 really takes 1/(2V).
    run = simulate(basin_of("sine"), Kind.CONSTANT, np.array([1.0]))
    assert run.arrival_bound == pytest.approx(np.log(1e4) * 5 / 0.909)
    run = simulate(read(given("cubic-spiral")), Kind.CONSTANT, np.array([0.5, 0]), max_steps=10)
    assert 1 < run.arrival_bound / (1e4 / 0.25 / 2) < 50
    assert (run.ending, run.arrival_time, len(run.time)) == ("step limit", None, 11)


def test_a_start_outside_the_basin_is_pointed_out_and_promised_nothing():
    basin = read(given("tight-basin"))
    run = simulate(basin, Kind.CONSTANT, np.array([1.5]))
    assert (run.starts_in_basin, run.arrival_bound, run.ending) == (False, None, "left the domain")
    assert "OUTSIDE THE BASIN" in summary(basin.model, run)
    assert "at most" not in summary(basin.model, run)


@pytest.mark.parametrize(
    ("document", "kind", "start"),
    [
        (given("tight-basin"), Kind.CONSTANT, [1]),  # A rest point outside the basin.
        (given("linear-modes"), Kind.EVENT, [0, 0]),
        (given("linear-modes"), Kind.TIMER, [1, 1]),
        (given("oscillator"), Kind.MIN_NORM, [0, 0]),
        (relay(), Kind.PERIODIC, [0]),
        (relay(), Kind.EVENT, [0.2]),
    ],
)
def test_awkward_starts_end_with_finite_rows(document, kind, start):
    run = simulate(read(document), kind, np.array(start, dtype=float), max_steps=300)
    assert len(run.time) > 1
    assert np.isfinite(run.states).all() and (np.diff(run.time) >= 0).all()


def test_the_csv_reads_back_exactly_and_names_stay_text(tmp_path):
    basin = read(relay(x="time", up='=1+1,"x"', down="<script>\n@a"))
    run = simulate(basin, Kind.EVENT, np.array([1.0]))
    run.save(tmp_path / "run.csv")
    head, *rows = csv.reader((tmp_path / "run.csv").read_text().splitlines())
    assert head == ["time_", "time", "mode", "V"]
    assert {row[2] for row in rows} == {'\'=1+1,"x"', "<script>\\n@a"}
    assert [float(row[1]) for row in rows] == list(run.states[:, 0])
