"""Run every certificate under each controller from the edge of its basin, and hold the runs to its promises.

    python tests/benchmarks/closed_loop.py [PATH ...] [--starts N]

Prints the dwell times beside the shortest gaps as Markdown. Exits 1 if a run breaks a promise.
"""

import argparse
import math
import statistics
import sys
from pathlib import Path

import numpy as np

import clfcert
from clfcert.numeric.decimals import to_floats
from clfcert.using.controller.kinds import MAX_STEPS, Kind
from clfcert.using.controller.laws import applicable
from clfcert.using.simulation.closed_loop import simulate
from clfcert.using.simulation.summary import resting_level
from clfcheck.core.problem import Ball, Choices

SWITCHING = (Kind.EVENT, Kind.TIMER, Kind.PERIODIC)
SLACK = 1e-6  # Relative: well above the integrator's error.
FEW_SWITCHES, LONGER = 50, 20  # So short a run says little of staying in the target: lengthen it.
OPEN_ENDED_STEPS = 5000  # For those, and for the filter, under which V may fall only at the certified rate.
COSTLY_EVERY = 4  # The sampled laws and the filter take many more steps, so they get fewer of the starts.


def broken_promises(basin, run, must_arrive=True):
    """The promises of the certificate that a run from inside its basin breaks."""
    model, z = basin.model, (run.states - basin.model.center).T
    promises = {
        "starts in the basin": run.starts_in_basin,
        "runs to its end": run.ending in ("finished", "step limit"),
        "stays in the domain": _within(run.states, model.problem.domain),
        "stays in the basin": run.V.max() < model.level,
        "obeys the input bounds": _is_admissible(model.problem, run.inputs),
        "falls at the certified rate": _falls_fast_enough(basin, run, z),
        "keeps the dwell time": (run.gaps >= (model.dwell_time or 0) * (1 - SLACK)).all(),
        "arrives in time": (run.arrival_time or 0) <= run.arrival_bound * (1 + SLACK),
    }
    if model.problem.target is not None and run.arrival_time is None:
        promises["reaches the target"] = not must_arrive
    elif model.problem.target is not None:
        after, target = run.time >= run.arrival_time, model.problem.target
        level = resting_level(model, Kind(run.controller))
        promises["keeps its level"] = run.V[after].max() <= level + SLACK * (level - basin.floor)
        promises["stays in the target"] = (
            np.linalg.norm(z[:, after], axis=0).max() <= float(target.radius) * (1 + SLACK)
            if isinstance(target, Ball)
            else _within(run.states[after], target)
        )
    return [promise for promise, is_kept in promises.items() if not is_kept]


def keeps_sampled_promises(run):
    is_in_time = run.arrival_bound is None or (
        run.arrival_time is not None and run.arrival_time <= run.arrival_bound
    )
    return run.ending == "finished" and not run.fallbacks and is_in_time


def _within(points, box):
    low, high = (to_floats(ends) for ends in zip(*box, strict=True))
    return ((points >= low - SLACK * (high - low)) & (points <= high + SLACK * (high - low))).all()


def _is_admissible(problem, inputs):
    for values, allowed in zip(inputs.T, problem.inputs.values(), strict=True):
        if isinstance(allowed, Choices):
            if not np.isin(values, to_floats(allowed.values)).all():
                return False
        elif values.min() < float(allowed.low) or values.max() > float(allowed.high):
            return False
    for slack in problem.input_constraints:
        terms = [
            float(weight) * (inputs ** list(map(int, powers))).prod(axis=1)
            for powers, weight in slack.terms()
        ]
        if (sum(terms) < -1e-9 * np.abs(terms).max()).any():
            return False
    return True


def _falls_fast_enough(basin, run, z):
    """Over each step above the target level, V falls by at least min_q epsilon_q phi_q / lambda."""
    model = basin.model
    rate = model.demands(z).min(axis=0) / model.lambda_
    owed = 0.98 * np.minimum(rate[:-1], rate[1:]) * np.diff(run.time)  # phi may dip within a step.
    before_arrival = run.time[1:] <= (np.inf if run.arrival_time is None else run.arrival_time)
    return (np.diff(run.V) <= SLACK * (run.V[:-1] - basin.floor) - owed)[before_arrival].all()


def contrary_policy(basin):
    """Sweeps each input past both ends of its range, with no regard for the state."""
    inputs = basin.model.affine.inputs

    def policy(time, _):
        wanted = inputs.origin.copy()
        wanted[inputs.columns] += (
            3 * inputs.unit * np.cos(0.1 * time / basin.time_scale + np.array(inputs.columns))
        )
        return wanted

    return policy


def runs_from_the_edge(basin, starts, max_steps=MAX_STEPS):
    """Each run, with the name of its controller and the promises that it breaks."""
    model, few_steps = basin.model, min(max_steps, OPEN_ENDED_STEPS)
    for index, start in enumerate(basin.starts(starts)):
        runs_everything = index % COSTLY_EVERY == 0
        for kind in applicable(model):
            if kind in (Kind.TIMER, Kind.PERIODIC) and not runs_everything:
                continue
            run = simulate(basin, kind, start, max_steps=max_steps)
            yield kind.value, run, broken_promises(basin, run)
            if model.problem.target is not None and kind in SWITCHING and len(run.gaps) < FEW_SWITCHES:
                run = simulate(basin, kind, start, LONGER * run.time[-1], few_steps)
                yield kind.value, run, broken_promises(basin, run, must_arrive=False)
        if model.affine and runs_everything:
            run = simulate(basin, Kind.MIN_NORM, start, max_steps=few_steps, policy=contrary_policy(basin))
            yield "filter", run, broken_promises(basin, run, must_arrive=False)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("paths", nargs="*", type=Path, default=[Path(__file__).parents[2] / "certs"])
    parser.add_argument("--starts", type=int, default=8, help="points on the edge of each basin")
    options = parser.parse_args()
    files = [
        file for path in options.paths for file in (sorted(path.glob("*.json")) if path.is_dir() else [path])
    ]
    if not files:
        parser.error("there are no certificates")

    print("| System | Dwell time | Shortest gap, event | Ratio | Gap, timer | Gap, periodic |")
    print("|---|--:|--:|--:|--:|--:|")
    ratios, total, cut_short, failures = {}, 0, 0, 0
    for file in files:
        certificate = clfcert.load(file)
        if Kind.SAMPLED in certificate.controllers:
            runs = certificate.simulate().runs
            if broken := sum(not keeps_sampled_promises(run) for run in runs):
                print(f"{file.stem}: {broken} runs break a promise", file=sys.stderr)
            total, failures = total + len(runs), failures + broken
            continue
        basin, gaps = certificate._use.basin, {kind.value: [] for kind in SWITCHING}
        for name, run, broken in runs_from_the_edge(basin, options.starts):
            is_cut_short = run.ending == "step limit" and len(run.time) > MAX_STEPS
            total, cut_short, failures = total + 1, cut_short + is_cut_short, failures + bool(broken)
            if broken or is_cut_short:
                print(f"{file.stem}, {name}, from {run.states[0]}: {broken or run.ending}", file=sys.stderr)
            gaps.get(name, []).extend(run.gaps)
        if Kind.EVENT in applicable(basin.model):
            ratio = ratios[file.stem] = min(gaps["event"], default=math.inf) / basin.model.dwell_time
            event, *sampled = (f"{min(seen):.3g}" if seen else "none" for seen in gaps.values())
            cells = [
                file.stem,
                f"{basin.model.dwell_time:.3g}",
                event,
                f"{ratio:.1f}".replace("inf", ""),
                *sampled,
            ]
            print(f"| {' | '.join(cells)} |", flush=True)

    cut = f" {cut_short} reached the step limit, with every promise kept until then." * bool(cut_short)
    print(f"\nof {total} runs on {len(files)} certificates, {failures} broke a promise.{cut}")
    papers = [ratio for name, ratio in ratios.items() if name[:2].isdigit() and int(name[:2]) <= 14]
    if finite := list(filter(math.isfinite, papers)):
        print(
            f"On the {len(finite)} of systems 01 to 14 where a run switched twice, the shortest gap is "
            f"{min(finite):.1f} to {max(finite):.1f} dwell times, "
            f"with a median of {statistics.median(finite):.1f}."
        )
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
