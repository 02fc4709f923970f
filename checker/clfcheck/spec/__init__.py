"""Specs as people write them, turned into the strict problem form that certificates hold."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..core.errors import fault
from ..core.limits import Budget
from ..core.problem import Problem, read_problem


def read_spec(path: Path, overrides: Mapping[str, str] | None = None) -> Problem:
    """Read a spec file; `overrides` replaces the values of parameters. Raises Unreadable."""
    try:
        document = _as_text(tomllib.loads(path.read_text(encoding="utf-8"), parse_float=str))
    except (OSError, ValueError) as error:
        raise fault(f"{path}: {error}") from None
    document.setdefault("name", path.stem)
    if overrides:
        document["parameters"] = {**document.get("parameters", {}), **overrides}
    return read_problem(document, Budget())


def _as_text(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _as_text(entry) for key, entry in value.items()}
    return [_as_text(entry) for entry in value] if isinstance(value, list) else str(value)
