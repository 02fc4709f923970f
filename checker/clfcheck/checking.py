"""Checking one certificate: read it, put its obligations to the engines, and give a verdict."""

import time
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from . import wording
from .core.certificate import Certificate, read_certificate
from .core.document import load_json
from .core.errors import OutOfTime, Unreadable
from .core.limits import Budget
from .core.obligations import OBLIGATIONS
from .core.replay import replay_failures
from .report import Finding, Report, Status, Verdict, worst


def check(
    source: str | PathLike[str] | dict[str, Any],
    *,
    engine: str = "auto",
    time_limit: float = 120,
    spec: str | PathLike[str] | None = None,
) -> Report:
    """Check a certificate, given as the path of a file or as its JSON document."""
    import json

    start, budget = time.monotonic(), Budget(time_limit)
    try:
        text = json.dumps(source) if isinstance(source, dict) else Path(source).read_text(encoding="utf-8")
        report = _judge(read_certificate(load_json(text), budget), budget)
    except (Unreadable, OSError, UnicodeError) as error:
        report = Report(Verdict.UNREADABLE, lines=tuple(str(error).split("\n")))
    except OutOfTime:
        report = Report(Verdict.UNKNOWN, lines=("the time limit passed",))
    path = "" if isinstance(source, dict) else str(source)
    return replace(report, path=path, seconds=time.monotonic() - start)


def _judge(certificate: Certificate, budget: Budget) -> Report:
    unproved = Status.UNKNOWN if certificate.proof is None else Status.BROKEN
    findings = [
        Finding(failure.obligation, "proof", unproved if failure.goal else Status.FALSE, failure.reason)
        for failure in replay_failures(certificate, budget)
    ]
    statuses = {name: worst(f.status for f in findings if f.obligation == name) for name in OBLIGATIONS}
    verdict = Verdict.UNKNOWN if findings else Verdict.VALID
    if any(status.is_failure for status in statuses.values()):
        verdict = Verdict.INVALID
    lines = tuple(wording.troubles(statuses, findings) if findings else wording.theorem(certificate))
    return Report(verdict, "", certificate.problem.name, lines, statuses, tuple(findings), 0, certificate)
