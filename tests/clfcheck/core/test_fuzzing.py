"""A short run of each fuzzer, and a test of the oracle that it leans on."""

import json
import sys
from pathlib import Path

import pytest

from tests.clfcheck.core.fuzzing import run
from tests.clfcheck.core.oracle import violations

CLAIMS = Path(__file__).parents[2] / "cases" / "claims"


@pytest.mark.skipif(sys.platform == "win32", reason="hangs are caught by a POSIX timer")
@pytest.mark.parametrize(
    ("reader", "cases", "outcomes"),
    [
        ("expression", 1000, {"read", "unreadable"}),
        ("spec", 200, {"read", "unreadable"}),
        ("certificate", 120, {"valid", "invalid", "unreadable"}),
    ],
)
def test_damaged_input(reader, cases, outcomes, tmp_path):
    assert set(run(reader, range(cases), tmp_path)) - {"unknown"} == outcomes


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("three-rooms", set()),
        ("sine", set()),
        ("linear-modes-dwell-too-long", {"dwell"}),
        ("oscillator-input-too-strong", {"form"}),
    ],
)
def test_the_oracle_sees_known_faults(name, expected):
    found = violations(json.loads((CLAIMS / f"{name}.json").read_text(encoding="utf-8")))
    assert found >= expected if expected else not found
