"""Systems that the search has never seen. CLFCERT_SEEDS=200 runs more of them."""

import os

import pytest

import clfcert
from tests import planted
from tests.benchmarks.closed_loop import runs_from_the_edge
from tests.clfcert.problems import certified, number

SEEDS = range(int(os.environ.get("CLFCERT_SEEDS", "24")))
IMPROVED = 4  # The other seeds stop at their first certificate, to keep the test quick.


def assert_simulations_agree(document):
    results = list(runs_from_the_edge(clfcert.load(document)._use.basin, starts=1, max_steps=300))
    assert results
    for kind, run, broken in results:
        # A run that the step limit cuts short need not have arrived, but must have fallen at the certified
        # rate.
        excused = {"reaches the target"} if run.ending == "step limit" else set()
        assert set(broken) - excused == set(), kind


@pytest.mark.parametrize("seed", SEEDS)
def test_a_stable_mix_of_unstable_modes_is_certified(seed):
    document = certified(planted.switched(seed), stop_at_first=seed >= IMPROVED)
    assert number(document, "dwell_time") > 0
    if seed < IMPROVED:
        assert_simulations_agree(document)


@pytest.mark.parametrize("seed", SEEDS[::2])
def test_a_controllable_linearisation_is_certified(seed):
    assert_simulations_agree(certified(planted.control_affine(seed // 2), stop_at_first=seed >= IMPROVED))
