"""Time and memory for reading and replaying certificates, as their size grows.

    python -m tests.benchmarks.reading

Prints Markdown tables. Exits 1 if a certificate is not valid, or if the cost of a byte doubles with size.
"""

import json
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import clfcheck
from tests.clfcheck.core.oversized import Outcome, check_under_caps
from tests.clfcheck.core.planted import Document, affine_modes, coupled_waves, dense_squares

ARCHIVE = sorted(Path(__file__).parents[2].glob("certs/*.json"))
SIZES = (70_000, 210_000, 700_000)  # Bytes.


def measure(document: Document, path: Path) -> Outcome:
    path.write_text(json.dumps(document))
    outcome = check_under_caps(path, seconds=120)
    if outcome.code != 0:
        sys.exit(f"not valid: {outcome.output}")
    return outcome


def more_modes(size: int) -> Document:
    return affine_modes(20, 2 * max(1, round(size / 17_000)), 20)


def more_steps(size: int) -> Document:
    document = dense_squares(5, 40)
    steps = document["proof"]["goals"]["decrease"]
    steps[:1] = steps[:1] * max(1, round(size / len(json.dumps(steps[0]))))
    return document


def large_cases() -> Iterator[tuple[str, Document]]:
    yield "99 states, 4 sparse modes, dense V", affine_modes(99, 4, 3)
    document = affine_modes(99, 4, 3)
    steps = document["proof"]["goals"]["curvature.1"]
    steps[:0] = [{"rule": "lemma", "name": "again", "positive": "1", "proof": list(steps)}] * 14
    yield "the same, with 20 Gram matrices of 100 rows, not 6", document
    yield "30 states, 30 dense modes", affine_modes(30, 30, 30)
    yield "12 states, 64 actions, 22 atoms, 63 `sum` steps", coupled_waves(6)
    yield "Gram matrix of 150 rows, dense frame in 10 variables", dense_squares(10, 150)


def main() -> int:
    start = time.process_time()
    are_valid = all(clfcheck.check(path, engine="proof").verdict == "valid" for path in ARCHIVE)
    largest = max(path.stat().st_size for path in ARCHIVE)
    seconds = time.process_time() - start
    print(f"{len(ARCHIVE)} archived certificates: {seconds:.2f} s; the largest has {largest:,} bytes.\n")
    print("| Certificate | Bytes | CPU s | MB |\n|---|---|---|---|")
    outcomes = []
    with tempfile.TemporaryDirectory() as folder:
        path, is_proportional = Path(folder) / "certificate.json", True

        def row(name: str, document: Document) -> tuple[int, Outcome]:
            outcome, size = measure(document, path), path.stat().st_size
            print(f"| {name} | {size:,} | {outcome.seconds:.1f} | {outcome.megabytes:.0f} |", flush=True)
            outcomes.append(outcome)
            return size, outcome

        _, idle = row("one state (start-up)", affine_modes(1, 2, 1))
        for build in (more_modes, more_steps):
            name = build.__name__.replace("_", " ")
            rows = [row(name, build(size)) for size in SIZES]
            (small, before), (large, after) = rows[1:]
            growth = 2 * large / small
            is_proportional &= after.seconds - idle.seconds <= growth * max(
                before.seconds - idle.seconds, 0.1
            )
            is_proportional &= after.megabytes - idle.megabytes <= growth * max(
                before.megabytes - idle.megabytes, 2
            )
        for name, document in large_cases():
            row(name, document)
    seconds, megabytes = max(each.seconds for each in outcomes), max(each.megabytes for each in outcomes)
    print(
        f"\nplanted proofs of up to {SIZES[-1] // 1000} kB, 99 states or 150 Gram rows are checked in "
        f"at most {seconds:.1f} s and {megabytes:.0f} MB."
    )
    return int(not (are_valid and is_proportional))


if __name__ == "__main__":
    sys.exit(main())
