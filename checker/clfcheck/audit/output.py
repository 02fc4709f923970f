"""Reports as a summary table, as JSON, and as JUnit XML."""

import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict

from ..report import Report, Status, Verdict
from ..terminal import printable
from ..wording import aligned


def summary(reports: Sequence[Report]) -> str:
    rows = [["verdict", "seconds", "file", "failed"]]
    for report in reports:
        rows.append(
            [report.verdict, f"{report.seconds:7.2f}", printable(report.path), ", ".join(report.failed)]
        )
    counts = Counter(report.verdict for report in reports)
    totals = ", ".join(f"{counts[verdict]} {verdict}" for verdict in Verdict if counts[verdict])
    return "\n".join(["", *aligned(rows), f"{len(reports)} files: {totals}"])


def json_line(report: Report, spec: str | None = None) -> str:
    """Text is made printable even here, because a script may print it raw."""
    findings = [
        asdict(finding) | {"obligation": finding.obligation, "reason": printable(finding.reason)}
        for finding in report.findings
    ]
    return json.dumps(
        {
            "path": printable(report.path),
            "verdict": report.verdict,
            "failed": report.failed,
            "name": printable(report.name),
            "spec": spec and printable(spec),
            "obligations": report.obligations,
            "message": [printable(line) for line in report.lines],
            "findings": findings,
            "seconds": round(report.seconds, 3),
        }
    )


def junit(reports: Sequence[Report]) -> bytes:
    """A test case for each file. An unknown is an error, since a skipped test would let a gate pass."""
    from xml.etree import ElementTree

    counts = Counter(report.verdict for report in reports)
    root = ElementTree.Element("testsuites")
    suite = ElementTree.SubElement(
        root,
        "testsuite",
        name="clfcheck",
        tests=str(len(reports)),
        failures=str(counts[Verdict.INVALID]),
        errors=str(counts[Verdict.UNREADABLE] + counts[Verdict.UNKNOWN]),
        time=f"{sum(report.seconds for report in reports):.3f}",
    )
    for report in reports:
        path, seconds = printable(report.path), f"{report.seconds:.3f}"
        case = ElementTree.SubElement(suite, "testcase", classname="clfcheck", name=path, time=seconds)
        if report.verdict is Verdict.VALID:
            ElementTree.SubElement(case, "system-out").text = report.text
            continue
        names = ", ".join(name for name, status in report.obligations.items() if status is not Status.HOLDS)
        message = f"{report.verdict}: {names}" if names else str(report.verdict)
        tag = "failure" if report.verdict is Verdict.INVALID else "error"
        ElementTree.SubElement(case, tag, type=str(report.verdict), message=message).text = report.text
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="utf-8", xml_declaration=True) + b"\n"
