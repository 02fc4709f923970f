"""Pairing certificates with the specs that they must prove."""

import os
from collections.abc import Iterator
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
    """One spec for every certificate, or a folder of them matched by name."""

    def __init__(self, path: str) -> None:
        self.path, self.is_folder = path, os.path.isdir(path)
        self.problems: dict[str, Problem | Unreadable] = {}
        self.matched: set[str] = set()
        self.error: Unreadable | None = None
        try:
            files = files_of(path, ".toml", "specs")
        except Unreadable as error:
            files, self.error = [], fault(f"{printable(path)}: {error}")
        for file in files:
            try:
                if self.is_folder:
                    sources.require_regular(file)
                self.problems[file] = read_spec(file)
            except Unreadable as error:
                self.problems[file] = error

    def match(self, path: str, data: bytes | None) -> Problem | Report | None:
        """The certificate's spec; or why it has none; or None if the certificate cannot be read anyway."""
        if self.error is not None:
            return unreadable_spec(path, self.error)
        files = [file for file in self.problems if not self.is_folder or Path(file).stem == Path(path).stem]
        if not files:
            if (name := _problem_name(data)) is None:
                return None
            files = [
                f for f, spec in self.problems.items() if isinstance(spec, Problem) and spec.name == name
            ]
        if not files:
            return _unmatched(path, f"no spec in {self.path} has this file's name, or its problem's")
        # Where subfolders repeat a name, the spec whose path ends most like the certificate's is meant.
        folders = Path(path).parts[-2::-1]
        file = max(files, key=lambda file: list(map(str.__eq__, Path(file).parts[-2::-1], folders)))
        self.matched.add(file)
        problem = self.problems[file]
        return problem if isinstance(problem, Problem) else unreadable_spec(path, problem)

    def left_over(self) -> Iterator[Report]:
        """A failure for each spec that no certificate was matched with."""
        for file, problem in self.problems.items():
            if file not in self.matched and isinstance(problem, Unreadable):
                yield unreadable_spec(file, problem)
            elif file not in self.matched and self.is_folder:
                yield _unmatched(file, "this spec has no certificate")


def _problem_name(data: bytes | None) -> object:
    with suppress(Unreadable, KeyError, AttributeError):
        return None if data is None else sources.parse(data)["problem"].get("name") or ""
    return None


def _unmatched(path: str, reason: str) -> Report:
    finding = Finding("spec", "exact", Status.FALSE, reason)
    return Report(Verdict.INVALID, path, "", (f"spec: {reason}",), {"spec": Status.FALSE}, (finding,))
