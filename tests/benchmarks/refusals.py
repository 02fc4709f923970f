"""Check each oversized file under a cap of 1 GB and 5 s of CPU time.

    python -m tests.benchmarks.refusals

Prints a Markdown table. Exits 1 unless every file is refused with exit 2 and the name of its limit.
"""

import sys
import tempfile
from pathlib import Path

from tests.clfcheck.core.oversized import QUICK, SLOW, check_under_caps, write


def main() -> int:
    print("| Case | Bytes | Limit | CPU s |\n|---|---|---|---|")
    missed, times = 0, []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "oversized.json"
        for case in QUICK | SLOW:
            limit, outcome = write(case, path), check_under_caps(path)
            if outcome.code != 2 or f"past the limit on {limit}:" not in outcome.output:
                missed += 1
                limit = f"MISSED {limit}: exit {outcome.code}, {outcome.output[-150:]!r}"
            print(f"| {case} | {path.stat().st_size:,} | {limit} | {outcome.seconds:.1f} |", flush=True)
            times.append(outcome.seconds)
    print(
        f"\n{len(times) - missed} of {len(times)} oversized files are refused by the name of their limit, "
        f"under a cap of 1 GB, the slowest in {max(times):.1f} s."
    )
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
