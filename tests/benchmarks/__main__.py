"""Run the benchmarks. Prints Markdown, writes every run as JSON, and exits 1 if a target is missed."""

import argparse
import json
import shutil
import sys
import tempfile
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

from . import docs_page
from .bench import ROOT, Bench
from .findings import Findings, Target, target_table
from .sections import answers, commands, drake, growth, periods, quality, release, rivals, scaling, scripts

SECTIONS: dict[str, Callable[[Bench], Findings]] = {
    **{group: partial(answers.known_answers, group) for group in answers.GROUPS},
    "periods": periods.periods,
    "paper": commands.paper,
    "real": commands.real,
    "report": commands.report,
    "basins": quality.basins,
    "grow": growth.grow,
    "search": growth.search,
    "large": growth.large,
    "release": release.release,
    "dwell": quality.dwell,
    "baseline": rivals.baseline,
    "replay": rivals.replay,
    "scaling": scaling.scaling,
    "drake": drake.drake,
    "bare-claims": scripts.bare_claims,
    "closed-loop": scripts.closed_loop,
    "reading": scripts.reading,
    "refusals": scripts.refusals,
}


def read_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m tests.benchmarks", description=__doc__)
    add = parser.add_argument
    add("sections", nargs="*", metavar="SECTION", help=f"any of {', '.join(SECTIONS)}; by default all")
    add(
        "--json", type=Path, default=ROOT / "build/benchmarks.json", metavar="FILE", help="plots go beside it"
    )
    add("--update-docs", action="store_true", help="rewrite these sections' figures in docs/benchmarks.md")
    add("--time-limit", type=float, default=120.0, metavar="SECONDS", help="for each of our commands")
    add("--baseline-limit", type=float, default=30.0, metavar="SECONDS", help="for each baseline search")
    add("--z3-limit", type=float, default=60.0, metavar="SECONDS", help="for each check by z3")
    add("--drake-python", default=sys.executable, metavar="PYTHON", help="an interpreter that has Drake")
    add("--released", type=Path, metavar="FOLDER", help="a checkout of the last release, to compare with")
    options = parser.parse_args()
    if unknown := [name for name in options.sections if name not in SECTIONS]:
        parser.error(f"there is no section {unknown[0]!r}; choose from {', '.join(SECTIONS)}")
    if not min(options.time_limit, options.baseline_limit, options.z3_limit) > 0:
        parser.error("time limits must be positive")
    if (interpreter := shutil.which(options.drake_python)) is None:
        parser.error(f"--drake-python: {options.drake_python} is not a program")
    if options.released and not (options.released / "synthesizer/clfcert").is_dir():
        parser.error(f"--released: {options.released} is not a checkout of clfcert")
    options.drake_python = str(Path(interpreter).absolute())
    return options


def main() -> int:
    options, machine = read_options(), docs_page.machine()
    options.json.parent.mkdir(parents=True, exist_ok=True)
    images = docs_page.IMAGES if options.update_docs else options.json.parent / "images"
    limits = {name: getattr(options, name) for name in ("time_limit", "baseline_limit", "z3_limit")}
    record: dict[str, Any] = {"machine": machine, "limits": limits, "targets": {}}
    targets: list[Target] = []
    print(machine)
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(
            Path(folder), images, drake_python=options.drake_python, released=options.released, **limits
        )
        for name in options.sections or SECTIONS:
            print(f"\n## {name}\n", flush=True)
            findings = SECTIONS[name](bench)
            print(findings.markdown(), flush=True)
            targets += findings.targets
            # Saved after each section, so that an interrupted run keeps what it has.
            record["targets"][name] = list(map(asdict, findings.targets))
            record["runs"] = [
                {k: v for k, v in asdict(run).items() if k != "certificate"} for run in bench.runs
            ]
            options.json.write_text(json.dumps(record, indent=1), encoding="utf-8")
            if options.update_docs and findings.summary:
                docs_page.update("machine", machine)
                docs_page.update(name, "\n\n".join(findings.summary))
    missed = [target for target in targets if not target.is_met]
    print(f"\n## Summary\n\nMet {len(targets) - len(missed)} of {len(targets)} targets.")
    if missed:
        print(f"\n{target_table(missed)}")
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
