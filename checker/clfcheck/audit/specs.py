"""Pairing certificates with the specs that they must prove."""

import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from .. import sources
from ..checking import unreadable_spec
from ..core.errors import Unreadable, fault
from ..core.problem import Problem
from ..report import Finding, Report, Status, Verdict
from ..spec import read_spec
from ..terminal import printable
from .files import files_of


class Specs:
    """One spec for every certificate, or several matched by name."""

    def __init__(self, paths: Sequence[str]) -> None:
        self.given = ", ".join(paths)
        self.compared: dict[str, str] = {}  # The spec that each certificate was given.
        self.problems: dict[str, Problem | Unreadable] = {}
        self.error: Unreadable | None = None
        files: dict[str, str] = {}  # A file that is given twice counts once.
        for path in paths:
            try:
                files |= {os.path.abspath(file): file for file in files_of(path, ".toml", "specs")}
            except Unreadable as error:
                self.error = fault(f"{printable(path)}: {error}")
        self.by_name = len(files) > 1 or any(map(os.path.isdir, paths))
        for file in files.values():
            try:
                if file not in paths:
                    sources.require_regular(file)
                self.problems[file] = read_spec(file)
            except Unreadable as error:
                self.problems[file] = error

    def match(self, path: str, data: bytes | None) -> Problem | Report | None:
        """The certificate's spec; or why it has none; or None if the certificate cannot be read anyway."""
        if self.error is not None:
            return unreadable_spec(path, self.error)
        files = [file for file in self.problems if not self.by_name or Path(file).stem == Path(path).stem]
        if not files:
            if (name := _problem_name(data)) is None:
                return None
            files = [
                f for f, spec in self.problems.items() if isinstance(spec, Problem) and spec.name == name
            ]
        if not files:
            return _unmatched(path, f"no spec in {self.given} has this file's name, or its problem's")
        # Where subfolders repeat a name, the spec whose path ends most like the certificate's is meant.
        folders = Path(path).parts[-2::-1]
        file = max(files, key=lambda file: list(map(str.__eq__, Path(file).parts[-2::-1], folders)))
        self.compared[path] = file
        problem = self.problems[file]
        return problem if isinstance(problem, Problem) else unreadable_spec(path, problem)

    def left_over(self) -> Iterator[Report]:
        """A failure for each spec that no certificate was matched with."""
        matched = set(self.compared.values())
        for file, problem in self.problems.items():
            if file not in matched and isinstance(problem, Unreadable):
                yield unreadable_spec(file, problem)
            elif file not in matched and self.by_name and self.error is None:
                yield _unmatched(file, "this spec has no certificate")


def _problem_name(data: bytes | None) -> object:
    with suppress(Unreadable, KeyError, AttributeError):
        return None if data is None else sources.parse(data)["problem"].get("name") or ""
    return None


def _unmatched(path: str, reason: str) -> Report:
    finding = Finding("spec", "exact", Status.FALSE, reason)
    return Report(Verdict.INVALID, path, "", (f"spec: {reason}",), {"spec": Status.FALSE}, (finding,))
